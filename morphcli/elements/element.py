"""A structuring element: a set of cells around an origin, with optional heights."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from morphcli.base import limits
from morphcli.base.errors import UsageError
from morphcli.base.values import Array, size_text

#: How many cells a grid extends before and after its origin, along each of its axes.
Margins = Sequence[tuple[int, int]]


def check_size(*sides: float) -> None:
    if max(sides) > limits.ELEMENT_SIDE:
        raise UsageError(f"an element's side may be at most {limits.ELEMENT_SIDE:,} cells")
    if math.prod(sides) > limits.ELEMENT_CELLS:
        raise UsageError(f"an element's grid may have at most {limits.ELEMENT_CELLS:,} cells")


class StructuringElement:
    """The window of an operator.

    `members` is a 2-D boolean grid. `origin` is (x, y), by default (width // 2, height // 2).
    For a volume, the grid may have the axes Z, Y, X, and the origin is then (x, y, z).
    `heights` makes the element non-flat: a number a cell, or an (H, S, V) triple a cell.
    `misses` are the cells of a hit-or-miss pattern that must be background.

    >>> StructuringElement([[1, 1, 0]], origin=(0, 0)).offsets.tolist()
    [[0, 0], [0, 1]]
    """

    def __init__(
        self,
        members: Any,
        origin: Sequence[int] | None = None,
        heights: Any = None,
        misses: Any = None,
    ) -> None:
        self.members: Array = np.asarray(members) != 0
        shape = self.members.shape
        if len(shape) not in (2, 3) or not self.members.size:
            raise UsageError(f"an element is a 2-D or 3-D grid, not of shape {shape}")
        check_size(*shape)
        sides = shape[::-1]
        self.origin = tuple(side // 2 for side in sides) if origin is None else tuple(origin)
        fits = all(0 <= at < side for at, side in zip(self.origin, sides, strict=False))
        if not fits or len(self.origin) != len(sides):
            spans = (f"{axis} from 0 to {n - 1}" for axis, n in zip("xyz", sides, strict=False))
            raise UsageError(f"the origin must lie in the grid: {', '.join(spans)}")
        self.misses: Array | None = None if misses is None else np.asarray(misses) != 0
        self.heights: Array | None = None if heights is None else self._checked(heights)
        self.path: str | None = None  # the file that it was read from
        self.name = ""  # of the shape that its spec names
        #: For a file that can be read in two ways: the 2-D element that a single plane gets.
        self.as_plane: StructuringElement | None = None
        self.doubt = ""  # a note that is given if such a file is used in this form

    def _checked(self, heights: Any) -> Array | None:
        values = np.array(heights, np.float64)
        if values.shape not in (self.members.shape, (*self.members.shape, 3)):
            raise UsageError("an element needs one height, or one (H, S, V) triple, a cell")
        values[~self.members] = 0
        if not (np.abs(values) <= limits.HEIGHT).all():
            raise UsageError(f"heights must be numbers within ±{limits.HEIGHT:,}")
        return values if values.any() else None

    def __repr__(self) -> str:
        size = size_text(self.members.shape)
        return f"<StructuringElement {size}, {self.count} cells, origin {self.origin}>"

    @property
    def ndim(self) -> int:
        return int(self.members.ndim)

    @property
    def has_triples(self) -> bool:
        return self.heights is not None and self.heights.ndim > self.ndim

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.members))

    @property
    def anchor(self) -> tuple[int, ...]:
        """The origin as an index into the grid."""
        return self.origin[::-1]

    @property
    def has_origin(self) -> bool:
        return bool(self.members[self.anchor])

    @property
    def offsets(self) -> Array:
        """The members as rows of (dy, dx) or (dz, dy, dx) from the origin, in raster order."""
        return np.subtract(np.argwhere(self.members), self.anchor)

    @property
    def margins(self) -> Margins:
        shape = self.members.shape
        return [(at, side - 1 - at) for at, side in zip(self.anchor, shape, strict=True)]

    @property
    def reach(self) -> tuple[int, ...]:
        """How far the grid extends from the origin along each axis, in either direction."""
        return tuple(map(max, self.margins))

    def _mapped(
        self, change: Callable[[Array], Array], origin: Sequence[int]
    ) -> "StructuringElement":
        heights, misses = (None if g is None else change(g) for g in (self.heights, self.misses))
        return StructuringElement(change(self.members), origin, heights, misses)

    def with_heights(self, heights: Array | None) -> "StructuringElement":
        return StructuringElement(self.members, self.origin, heights)

    def without_misses(self) -> "StructuringElement":
        """The element for operators other than hit-or-miss, where a 0 is just no member."""
        return self if self.misses is None else self.with_heights(self.heights)

    def moved(self, origin: Sequence[int]) -> "StructuringElement":
        """The same grid with another origin."""
        return self._mapped(lambda grid: grid, origin)

    def lifted(self, ndim: int) -> "StructuringElement":
        """For an image of so many dimensions. In a volume, a 2-D element is one slice thick."""
        if self.ndim >= ndim:
            return self
        return self._mapped(lambda grid: grid[None], (*self.origin, 0))

    def turned(self) -> "StructuringElement":
        """The element after a clockwise quarter turn about its origin, within the slices."""
        x, y, *z = self.origin
        axes = self.ndim - 2, self.ndim - 1
        origin = self.members.shape[-2] - 1 - y, x, *z
        return self._mapped(lambda grid: np.rot90(grid, -1, axes), origin)

    def reflected(self) -> "StructuringElement":
        """The element mirrored through its origin, which in a plane is a half turn."""
        origin = [after for _, after in self.margins][::-1]
        return self._mapped(lambda grid: np.flip(grid, tuple(range(self.ndim))), origin)

    def with_margins(self, margins: Margins) -> "StructuringElement":
        """The element cut or padded to these margins."""
        shared = np.minimum(margins, self.margins).tolist()
        anchor = [before for before, _ in margins]

        def around(middle: Sequence[int]) -> tuple[slice, ...]:
            return tuple(slice(n - a, n + b + 1) for n, (a, b) in zip(middle, shared, strict=True))

        def frame(grid: Array) -> Array:
            shape = [before + after + 1 for before, after in margins]
            framed = np.zeros((*shape, *grid.shape[self.ndim :]), grid.dtype)
            framed[around(anchor)] = grid[around(self.anchor)]
            return framed

        return self._mapped(frame, anchor[::-1])

    def framed(self, top: int, bottom: int, left: int, right: int) -> "StructuringElement":
        """The element cut or padded to extend so many cells from its origin on each side."""
        return self.with_margins([*self.margins[:-2], (top, bottom), (left, right)])

    def reaching(self, reach: Sequence[int]) -> "StructuringElement":
        """The element framed by equal margins on both sides."""
        return self.with_margins([(cells, cells) for cells in reach])

    def within(self, shape: tuple[int, ...]) -> "StructuringElement":
        """The element without the cells that can never fall on an image of this shape."""
        margins = [
            (min(before, side - 1), min(after, side - 1))
            for (before, after), side in zip(self.margins, shape, strict=False)
        ]
        return self if margins == self.margins else self.with_margins(margins)

    def centered(self) -> "StructuringElement":
        """The element padded so that its origin is the default one."""
        return self.with_margins([(max(a, b), max(b, a - 1)) for a, b in self.margins])
