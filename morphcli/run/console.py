"""Messages and progress bars, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from morphcli.base.errors import escaped

BAR_AFTER_SECONDS = 0.3  # shorter work gets no bar, and does not pay for importing tqdm

_bars: list[Any] = []


def say(message: str) -> None:
    """One message, above any bar. Control characters from a file's name are made harmless."""
    text = "\n".join(map(escaped, f"morph: {message}".split("\n")))
    if _bars:
        _bars[0].write(text, file=sys.stderr)
    elif sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)


def is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def bar(total: int, unit: str) -> Iterator[Callable[[], object]]:
    """A `watch.Meter`. A bar that counts files shows at once and stays; others pass."""
    import threading

    start, lock, done, shown = time.monotonic(), threading.Lock(), 0, None

    def advance(steps: int = 1) -> None:
        nonlocal done, shown
        with lock:
            done += steps
            if shown is not None:
                shown.update(steps)
            elif unit == "file" or time.monotonic() - start > BAR_AFTER_SECONDS:
                from tqdm import tqdm

                tqdm.monitor_interval = 0  # no thread, since workers are forked
                shown = tqdm(
                    total=total, initial=done, unit=unit, leave=unit == "file", file=sys.stderr
                )
                _bars.append(shown)

    advance(0)
    try:
        yield advance
    finally:
        if shown is not None:
            _bars.pop().close()
