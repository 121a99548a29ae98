"""What a stage knows about itself."""

from collections.abc import Callable
from enum import Enum, IntEnum, auto
from typing import Any, NamedTuple

from morphcli.base.values import Array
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
    rule: str  # in words, such as "the {} of these", where {} is "least" or "greatest"
    greatest: bool = False  # and so the element's heights are added, not subtracted
    picks: bool = True  # the result is one of the window's values
    edge: str = ""  # how the input goes on beyond its edge, unless that is left out
    #: The source with a margin of the element's reach, or the one value of all that margin.
    beyond: Callable[[], Array] | None = None

    @property
    def words(self) -> str:
        return self.rule.format("greatest" if self.greatest else "least")

    def reversed(self, flip: Callable[[Array], Array]) -> "Probe":
        """The same on values whose order `flip` turns round."""
        beyond = self.beyond
        return self._replace(greatest=not self.greatest, beyond=beyond and (lambda: flip(beyond())))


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
    given: str = ""  # "input" or the option of an operand, which may have been shown already
    likely: Term | None = None  # the stage that such an operand is, unless an adapter changed it
    renames: Term | None = None  # no new image, but a new name and rank for this one
