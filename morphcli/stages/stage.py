"""What a stage knows about itself."""

from collections.abc import Callable
from enum import Enum, IntEnum, auto
from typing import Any, NamedTuple

from morphcli.elements import StructuringElement


class Rank(IntEnum):
    """Which stages stay when there is no room for all: the first of these, then the second…"""

    RESULT = auto()  # the input, and each step's result
    NAMED = auto()  # what the textbook has a name for
    DETAIL = auto()  # a step toward one of those
    ITERATION = auto()
    PART = auto()  # of the next iteration, with which it stays or goes


class Content(Enum):
    """What the values stand for. An array of booleans is a mask, whatever its stage says."""

    LIKE_INPUT = auto()  # in a wider type, if heights took them out of range
    DIFFERENCE = auto()
    SIGNED = auto()
    MASK = auto()
    LABELS = auto()
    AMOUNTS = auto()  # of something else than light: distances, areas, keys


class Term(NamedTuple):
    """A stage as later ones refer to it."""

    number: int
    name: str
    is_set: bool = False


class Probe(NamedTuple):
    """How each pixel comes from a window on the stage's first source."""

    element: StructuringElement  # as it lies on the image, so reflected for a dilation
    rule: str  # in words, such as "the least of these"
    picks: bool = True  # the result is one of the window's values
    edge: str = "which is left out"  # what holds beyond the image

    def dual(self) -> "Probe":
        """The same on reversed values."""
        swapped = {"least": "greatest", "greatest": "least"}
        return self._replace(rule=" ".join(swapped.get(word, word) for word in self.rule.split()))


class Stage(NamedTuple):
    """A step on the way to a result. Its image is made on demand, as most of a long run is dropped.

    In `formula` and `name`, $1, $2 and so on stand for the sources.
    """

    caption: str
    image: Callable[[], Any]
    formula: str = ""
    sources: tuple[Term, ...] = ()
    name: str = ""  # what later formulas call it; by default its formula
    rank: Rank = Rank.NAMED
    change: float = 1  # how much an iteration does, usually in pixels
    content: Content = Content.LIKE_INPUT
    against: Term | None = None  # the stage that it is marked against, where that means something
    ground: Term | None = None  # drawn faintly under it: the mask that confines it, or the input
    points: bool = False  # single pixels, which get rings
    elements: tuple[StructuringElement, ...] = ()
    letter: str = "B"  # what the formula calls the elements
    probe: Probe | None = None
    part: str = ""  # the step, band or channel that it belongs to
    dark: bool = False  # its objects are dark, so that the formula is about the negative
    given: bool = False  # an operand, which may have been shown already
    renames: Term | None = None  # no new image, but a new name and rank for this one
