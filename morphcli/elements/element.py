"""A structuring element: a set of cells around an origin, with optional heights."""

from typing import Any

import numpy as np

from morphcli.base import limits
from morphcli.base.errors import UsageError
from morphcli.base.values import Array


def check_side(side: float) -> None:
    if side > limits.ELEMENT_SIDE:
        raise UsageError(f"an element's side may be at most {limits.ELEMENT_SIDE:,} cells")


class StructuringElement:
    """The window of an operator.

    `members` is a 2-D boolean grid. `origin` is (x, y), by default (width // 2, height // 2).
    `heights` makes the element non-flat: a number a cell, or an (H, S, V) triple a cell.
    `misses` are the cells of a hit-or-miss pattern that must be background.

    >>> StructuringElement([[1, 1, 0]], origin=(0, 0)).offsets.tolist()
    [[0, 0], [0, 1]]
    """

    def __init__(
        self,
        members: Any,
        origin: tuple[int, int] | None = None,
        heights: Any = None,
        misses: Any = None,
    ) -> None:
        self.members: Array = np.asarray(members) != 0
        if self.members.ndim != 2 or not self.members.size:
            raise UsageError(f"an element is a 2-D grid, not of shape {self.members.shape}")
        height, width = self.members.shape
        check_side(max(height, width))
        self.origin = (width // 2, height // 2) if origin is None else (origin[0], origin[1])
        if not (0 <= self.origin[0] < width and 0 <= self.origin[1] < height):
            raise UsageError(
                f"the origin must lie in the grid: x from 0 to {width - 1}, "
                f"y from 0 to {height - 1}"
            )
        self.misses: Array | None = None if misses is None else np.asarray(misses) != 0
        self.heights: Array | None = None if heights is None else self._checked(heights)
        self.path: str | None = None  # the file that it was read from

    def _checked(self, heights: Any) -> Array | None:
        values = np.array(heights, np.float64)
        if values.shape not in (self.members.shape, (*self.members.shape, 3)):
            raise UsageError("an element needs one height, or one (H, S, V) triple, a cell")
        values[~self.members] = 0
        if not (np.abs(values) <= limits.HEIGHT).all():
            raise UsageError(f"heights must be numbers within ±{limits.HEIGHT:,}")
        return values if values.any() else None

    def __repr__(self) -> str:
        height, width = self.members.shape
        return f"<StructuringElement {width}x{height}, {self.count} cells, origin {self.origin}>"

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.members))

    @property
    def has_origin(self) -> bool:
        return bool(self.members[self.origin[::-1]])

    @property
    def offsets(self) -> Array:
        """The members as rows of (dy, dx) from the origin, in raster order."""
        return np.subtract(np.argwhere(self.members), self.origin[::-1])

    @property
    def reach(self) -> tuple[int, int]:
        """How many rows and columns the grid extends from the origin, in either direction."""
        (x, y), (height, width) = self.origin, self.members.shape
        return max(y, height - 1 - y), max(x, width - 1 - x)

    def _mapped(self, change: Any, origin: tuple[int, int]) -> "StructuringElement":
        heights, misses = (None if g is None else change(g) for g in (self.heights, self.misses))
        return StructuringElement(change(self.members), origin, heights, misses)

    def with_heights(self, heights: Array | None) -> "StructuringElement":
        return StructuringElement(self.members, self.origin, heights)

    def without_misses(self) -> "StructuringElement":
        """The element as all but the pattern operators take it, to whom a 0 is just no member."""
        return self if self.misses is None else self.with_heights(self.heights)

    def moved(self, origin: tuple[int, int]) -> "StructuringElement":
        """The same grid with another origin."""
        return self._mapped(lambda grid: grid, origin)

    def turned(self) -> "StructuringElement":
        """The element after a clockwise quarter turn about its origin."""
        x, y = self.origin
        return self._mapped(lambda grid: np.rot90(grid, -1), (len(self.members) - 1 - y, x))

    def reflected(self) -> "StructuringElement":
        """The element after a half turn about its origin."""
        (x, y), (height, width) = self.origin, self.members.shape
        return self._mapped(lambda grid: grid[::-1, ::-1], (width - 1 - x, height - 1 - y))

    def framed(self, top: int, bottom: int, left: int, right: int) -> "StructuringElement":
        """The element cut or padded to extend so many cells from its origin on each side."""
        x, y = self.origin

        def frame(grid: Array) -> Array:
            kept = grid[max(0, y - top) : y + bottom + 1, max(0, x - left) : x + right + 1]
            framed = np.zeros((top + bottom + 1, left + right + 1, *grid.shape[2:]), grid.dtype)
            framed[max(0, top - y) :, max(0, left - x) :][: len(kept), : kept.shape[1]] = kept
            return framed

        return self._mapped(frame, (left, top))

    def _margins(self) -> tuple[int, int, int, int]:
        (x, y), (height, width) = self.origin, self.members.shape
        return y, height - 1 - y, x, width - 1 - x

    def within(self, shape: tuple[int, ...]) -> "StructuringElement":
        """The element without the cells that can never fall on an image of this shape."""
        most = (shape[0] - 1, shape[0] - 1, shape[1] - 1, shape[1] - 1)
        margins = tuple(map(min, self._margins(), most))
        return self if margins == self._margins() else self.framed(*margins)

    def centered(self) -> "StructuringElement":
        """The element padded so that its origin is the default one."""
        top, bottom, left, right = self._margins()
        return self.framed(
            max(top, bottom), max(bottom, top - 1), max(left, right), max(right, left - 1)
        )
