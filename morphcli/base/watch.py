"""Hooks through which a caller watches a run: notes, progress and the stages of an operator.

The mathematics only reports here. With nobody listening, a note is a Python warning and the
rest costs nothing.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from morphcli.base.errors import MorphWarning
from morphcli.base.values import Array

T = TypeVar("T")
Meter = Callable[[int, str], AbstractContextManager[Callable[[], object]]]


class Stage(NamedTuple):
    """A step on the way to a result. Images are made on demand, as most of a long run is dropped.

    `source` and `offsets` are set when the step is one pass of a window over an image.
    """

    caption: str
    image: Callable[[], Any]
    source: Callable[[], Any] | None = None
    offsets: Array | None = None


listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
viewer: ContextVar[Callable[[Stage], None] | None] = ContextVar("viewer", default=None)
meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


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


def progress(total: int, unit: str) -> AbstractContextManager[Callable[[], object]]:
    """A block that gets a function to call after each of `total` units of work."""
    start = meter.get()
    return start(total, unit) if start and unit and total > 1 else nullcontext(lambda: None)


def watching() -> bool:
    return viewer.get() is not None


def stage(caption: str, image: Any) -> None:
    """Show an intermediate image, or a function that makes it. It may change afterward."""
    if view := viewer.get():
        view(Stage(caption, image if callable(image) else lambda: image))


def unwatched() -> AbstractContextManager[None]:
    """A block whose stages are not shown."""
    return setting(viewer, None)


def seen_through(convert: Callable[[Any], Any]) -> AbstractContextManager[None]:
    """A block whose stages are converted before they are shown."""
    view = viewer.get()
    if view is None:
        return nullcontext()

    def show(shown: Stage) -> None:
        source = shown.source
        view(
            shown._replace(
                image=lambda: convert(shown.image()), source=source and (lambda: convert(source()))
            )
        )

    return setting(viewer, show)
