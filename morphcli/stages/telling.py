"""How the mathematics tells its stages.

An array that has been shown is recognized again, so that a function can name it as a source without
knowing where it came from. It must not be changed in place after that; an image that does change
is shown as a function.
"""

import weakref
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np

from morphcli.base.values import Array
from morphcli.base.watch import setting
from morphcli.elements import StructuringElement
from morphcli.stages.notation import sub
from morphcli.stages.scopes import viewer, watching
from morphcli.stages.stage import Content, Probe, Rank, Stage, Term

Source = Array | Term
UNKNOWN = Term(-1, "?")


class Traits(TypedDict, total=False):
    """The optional fields of `Stage`, which explains them."""

    name: str
    rank: Rank
    change: float
    content: Content
    against: Source | None
    ground: Source | None
    points: bool
    elements: tuple[StructuringElement, ...]
    patterns: tuple[StructuringElement, ...]  # elements whose misses count
    letter: str
    probe: Probe | None
    dark: bool
    given: str


class _Names(NamedTuple):
    arrays: dict[int, tuple[Callable[[], object], Term]]  # by id, with a weak reference
    elements: dict[Hashable, str]


_names: ContextVar[_Names | None] = ContextVar("names", default=None)


def of_an_operator() -> AbstractContextManager[None]:
    """A block in which arrays and elements keep their names."""
    return setting(_names, _Names({}, {}))


def term_of(source: Source) -> Term:
    if isinstance(source, Term):
        return source
    names = _names.get()
    if names is None or id(source) not in names.arrays:
        return UNKNOWN
    array, term = names.arrays[id(source)]
    return term if array() is source else UNKNOWN


def alias(array: Array, source: Source) -> Array:
    """Gives the array back, and takes it for the same stage as `source` from now on."""
    if names := _names.get():
        names.arrays[id(array)] = weakref.ref(array), term_of(source)
    return array


def letter_of(element: StructuringElement) -> str:
    """B for an operator's first element, B₂ for its second, and so on."""
    names = _names.get()
    if names is None:
        return "B"
    heights = None if element.heights is None else element.heights.tobytes()
    count = len(names.elements)
    letter = f"B{sub(count + 1)}" if count else "B"
    return names.elements.setdefault((element.offsets.tobytes(), heights), letter)


def show(
    caption: str, image: Any, formula: str = "", *sources: Source, **traits: Unpack[Traits]
) -> Term:
    """Show an image, or a function that makes it. `formula` has $1, $2… for the sources."""
    view = viewer.get()
    if view is None:
        return UNKNOWN
    fields: dict[str, Any] = dict(traits)
    for key in ("against", "ground"):
        if fields.get(key) is not None:
            fields[key] = term_of(fields[key])
    plain = tuple(element.without_misses() for element in fields.get("elements", ()))
    fields["elements"] = fields.pop("patterns", plain)
    is_array = isinstance(image, np.ndarray)
    if is_array and image.dtype.kind == "b":
        fields["content"] = Content.MASK
    make = image if callable(image) else lambda: image
    term = view(Stage(caption, make, formula, tuple(map(term_of, sources)), **fields))
    if is_array:
        alias(image, term)
    return term


def rename(
    shown: Source, caption: str = "", name: str = "", *sources: Source, rank: Rank = Rank.NAMED
) -> Term:
    """Say what a stage amounts to. If that has sources, it is marked against the first."""
    view = viewer.get()
    if view is None:
        return UNKNOWN
    terms = tuple(map(term_of, sources))
    stage = Stage(caption, lambda: None, "", terms, name, rank, renames=term_of(shown))
    term = view(stage._replace(against=terms[0] if terms else None))
    if not isinstance(shown, Term):
        alias(shown, term)
    return term


class Iterations:
    """The stages X₁, X₂ and so on after `start`, each with the one before as its $1."""

    def __init__(self, start: Source, symbol: str = "X", **traits: Unpack[Traits]) -> None:
        self.last, self.symbol, self.count = term_of(start), symbol, 0
        self.traits = traits

    def show(
        self, caption: str, image: Any, formula: str, *others: Source, **traits: Unpack[Traits]
    ) -> None:
        if not watching():
            return
        self.count += 1
        name = f"{self.symbol}{sub(self.count)}"
        usual = Traits(name=name, rank=Rank.ITERATION, against=self.last)
        self.last = show(
            caption, image, formula, self.last, *others, **usual | self.traits | traits
        )

    def end(self, result: Array, caption: str = "") -> Array:
        """Gives back the result, which is the last of these stages."""
        if self.count:
            self.last = rename(self.last, caption)
        return alias(result, self.last)
