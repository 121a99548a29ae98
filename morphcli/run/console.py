"""Messages and progress bars, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from morphcli.base.errors import escaped

BAR_AFTER_SECONDS = 0.3  # shorter work gets no bar, and does not pay for importing tqdm
CLOCK_AFTER_SECONDS = 1.5
TICK_SECONDS = 0.5

_bars: list[Any] = []


def say(message: str) -> None:
    """One message, above any bar. Control characters from a file's name are made harmless."""
    text = "\n".join(map(escaped, f"morph: {message}".split("\n")))
    if _bars:
        _bars[0].write(text, file=sys.stderr)
    elif sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)


def note(message: str) -> None:
    """Print a message that is not an error."""
    say(f"note: {message}")


def is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _opened(**how: Any) -> Any:
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no thread, since workers are forked
    _bars.append(shown := tqdm(file=sys.stderr, **how))
    return shown


def _close(shown: Any) -> None:
    _bars[:] = [other for other in _bars if other is not shown]
    shown.close()
    if shown.pos:  # after any line but the first, tqdm leaves the cursor in the middle
        print(end="\r", file=sys.stderr, flush=True)


def refresh() -> None:
    """Let the bars' clocks run on."""
    for shown in _bars:
        shown.refresh()


@contextmanager
def bar(total: int, unit: str) -> Iterator[Callable[[], object]]:
    """A `watch.Meter`. A bar that counts files shows at once and stays; others are erased."""
    start = time.monotonic()
    lock = threading.Lock()
    done = 0
    shown = None

    def advance(steps: int = 1) -> None:
        nonlocal done, shown
        with lock:
            done += steps
            if shown is not None:
                shown.update(steps)
            elif unit == "file" or time.monotonic() - start > BAR_AFTER_SECONDS:
                shown = _opened(total=total, initial=done, unit=unit, leave=unit == "file")

    advance(0)
    try:
        yield advance
    finally:
        if shown is not None:
            _close(shown)


@contextmanager
def clock() -> Iterator[Callable[[str], None]]:
    """A `watch.follower`, for work that cannot be counted: a line with its name and the time.

    That starts with the first activity, and is hidden while there is none. It runs on a thread, so
    no process may be forked meanwhile.
    """
    lock, ended = threading.Lock(), threading.Event()
    start = 0.0
    activity = ""
    shown = None

    def follow(now: str) -> None:
        nonlocal start, activity, shown
        with lock:
            start = start or time.monotonic()
            activity = now
            if not now and shown is not None:
                _close(shown)
                shown = None

    def tick() -> None:
        nonlocal shown
        while not ended.wait(TICK_SECONDS):
            with lock:
                if activity and (seconds := time.monotonic() - start) > CLOCK_AFTER_SECONDS:
                    if shown is None:
                        shown = _opened(bar_format="{desc}", leave=False)
                    shown.set_description_str(f"{seconds:.0f} s: {escaped(activity)}")

    with suppress(RuntimeError):  # under a memory cap, the work goes on without it
        threading.Thread(target=tick, daemon=True).start()
    try:
        yield follow
    finally:
        ended.set()
        follow("")
