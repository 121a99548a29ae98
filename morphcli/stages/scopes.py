"""The viewer, and the blocks that change what it gets to see."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import Any

from morphcli.base.values import reverse
from morphcli.base.watch import setting
from morphcli.stages import notation
from morphcli.stages.stage import Stage, Term

#: Gets each stage, and says what it is called from now on.
viewer: ContextVar[Callable[[Stage], Term] | None] = ContextVar("viewer", default=None)


def watching() -> bool:
    return viewer.get() is not None


def unwatched() -> AbstractContextManager[None]:
    """A block whose stages are not shown."""
    return setting(viewer, None)


def edited(edit: Callable[[Stage], Stage]) -> AbstractContextManager[None]:
    """A block whose stages are changed before they are shown."""
    view = viewer.get()
    return nullcontext() if view is None else setting(viewer, lambda stage: view(edit(stage)))


def seen_through(convert: Callable[[Any], Any]) -> AbstractContextManager[None]:
    """A block whose stages' images are converted."""
    return edited(lambda stage: stage._replace(image=lambda: convert(stage.image())))


def within(part: str) -> AbstractContextManager[None]:
    """A block whose stages belong to one step, band or channel."""
    return edited(
        lambda stage: stage._replace(part=f"{part} · {stage.part}" if stage.part else part)
    )


def dual() -> AbstractContextManager[None]:
    """A block that works on reversed values, so that its dilations are shown as erosions."""

    def turned(stage: Stage) -> Stage:
        return stage._replace(
            image=lambda: reverse(stage.image()),
            formula=notation.dual(stage.formula),
            elements=tuple(element.reflected() for element in stage.elements),
            probe=stage.probe and stage.probe.reversed(reverse),
        )

    return edited(turned)
