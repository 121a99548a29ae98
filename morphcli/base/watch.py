"""Hooks through which a caller watches a run: notes and progress.

The mathematics only reports here. With nobody listening, a note is a Python warning and progress
costs nothing.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

from morphcli.base.errors import MorphWarning

T = TypeVar("T")
Meter = Callable[[int, str], AbstractContextManager[Callable[[], object]]]


listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
meter: ContextVar[Meter | None] = ContextVar("meter", default=None)
follower: ContextVar[Callable[[str], None] | None] = ContextVar("follower", default=None)


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a context variable a value for the length of a `with` block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def note(message: str) -> None:
    """Tell the user something that does not stop the work."""
    if listen := listener.get():
        listen(message)
    else:
        warnings.warn(message, MorphWarning, stacklevel=2)


def silenced() -> AbstractContextManager[None]:
    """Return a block in which notes are discarded."""
    return setting(listener, lambda _: None)


def notes_about(subject: str) -> AbstractContextManager[None]:
    """Return a block whose notes begin with this subject."""
    listen = listener.get()
    return setting(listener, listen and (lambda message: listen(f"{subject}: {message}")))


def doing(activity: str) -> None:
    """Name the current activity. An empty name clears it, before output goes to the terminal."""
    if follow := follower.get():
        follow(activity)


def prefixed(prefix: str) -> AbstractContextManager[None]:
    """A block whose activities begin with these words."""
    follow = follower.get()
    return setting(follower, follow and (lambda activity: follow(prefix + activity)))


def progress(total: int, unit: str) -> AbstractContextManager[Callable[[], object]]:
    """A block that gets a function to call after each of `total` units of work."""
    start = meter.get()
    return start(total, unit) if start and unit and total > 1 else nullcontext(lambda: None)
