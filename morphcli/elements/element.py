"""`StructuringElement`: a set of cells around an origin, with optional heights."""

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
    """Raise `UsageError` if a structuring element with these side lengths would be too large."""
    if max(sides) > limits.ELEMENT_SIDE:
        raise UsageError(f"an element's side may be at most {limits.ELEMENT_SIDE:,} cells")
    if math.prod(sides) > limits.ELEMENT_CELLS:
        raise UsageError(f"an element's grid may have at most {limits.ELEMENT_CELLS:,} cells")


class StructuringElement:
    """The neighborhood that a morphological operator examines around each pixel.

    ``np.asarray(element)`` gives the element's footprint, as a boolean array.

    Parameters
    ----------
    members : array_like
        A 2-D grid that is not 0 on the element's cells. For a volume, the grid may have the axes Z,
        Y and X.
    origin : sequence of int, optional
        The position (x, y) of the origin in the grid, or (x, y, z) in a 3-D grid. By default, it is
        (width // 2, height // 2).
    heights : array_like, optional
        One number, or one (H, S, V) triple, for each cell. Heights make the element non-flat.
    misses : array_like, optional
        For a hit-or-miss pattern, a grid that is not 0 on the cells that must be background.

    Examples
    --------
    >>> morphcli.StructuringElement([[1, 1, 0]], origin=(0, 0)).offsets.tolist()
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
            raise UsageError(f"an element must be a 2-D or 3-D grid, not of shape {shape}")
        check_size(*shape)
        sides = shape[::-1]
        self.origin = tuple(side // 2 for side in sides) if origin is None else tuple(origin)
        fits = all(0 <= index < side for index, side in zip(self.origin, sides, strict=False))
        if not fits or len(self.origin) != len(sides):
            spans = (f"{axis} from 0 to {n - 1}" for axis, n in zip("xyz", sides, strict=False))
            raise UsageError(f"the origin must lie in the grid: {', '.join(spans)}")
        self.misses: Array | None = None if misses is None else np.asarray(misses) != 0
        self.heights: Array | None = None if heights is None else self._validate_heights(heights)
        self.path: str | None = None  # the file that it was read from
        self.name = ""  # the shape's name in its spec, such as "disk"
        #: If the element's file can be read as 2-D or as 3-D: the version to use on a 2-D image.
        self.as_plane: StructuringElement | None = None
        self.doubt = ""  # a warning to print if this version of an ambiguous file is used

    def _validate_heights(self, heights: Any) -> Array | None:
        """Check the shape and range of a structuring element's `heights`, and return them as
        floats, with 0 outside the element. Return None for a flat element, whose heights are all 0.
        """
        values = np.array(heights, np.float64)
        if values.shape not in (self.members.shape, (*self.members.shape, 3)):
            raise UsageError("an element needs one height, or one (H, S, V) triple, for each cell")
        values[~self.members] = 0
        if not (np.abs(values) <= limits.HEIGHT).all():
            raise UsageError(f"heights must be numbers within ±{limits.HEIGHT:,}")
        return values if values.any() else None

    def __repr__(self) -> str:
        size = size_text(self.members.shape)
        return f"<StructuringElement {size}, {self.count} cells, origin {self.origin}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """Return the element's footprint for `np.asarray`: a boolean array that is true on the
        element's cells. The footprint has neither the origin nor the heights.
        """
        return np.array(self.members, dtype, copy=copy is not False)

    @property
    def ndim(self) -> int:
        return int(self.members.ndim)

    @property
    def has_triples(self) -> bool:
        """Tell whether the structuring element's heights are (hue, saturation, value) triples for
        color images, instead of single numbers.
        """
        return self.heights is not None and self.heights.ndim > self.ndim

    @property
    def count(self) -> int:
        """Return the number of pixels that belong to the structuring element."""
        return int(np.count_nonzero(self.members))

    @property
    def anchor(self) -> tuple[int, ...]:
        """Return the structuring element's origin in array index order: (y, x) or (z, y, x)."""
        return self.origin[::-1]

    @property
    def has_origin(self) -> bool:
        """Tell whether the structuring element includes the pixel at its own origin."""
        return bool(self.members[self.anchor])

    @property
    def offsets(self) -> Array:
        """Return the offset of each of the structuring element's pixels from its origin, as rows of
        (dy, dx) or (dz, dy, dx) in raster order.
        """
        return np.subtract(np.argwhere(self.members), self.anchor)

    @property
    def margins(self) -> Margins:
        """Return, for each axis, how many pixels the structuring element's array extends before and
        after its origin.
        """
        shape = self.members.shape
        return [(index, side - 1 - index) for index, side in zip(self.anchor, shape, strict=True)]

    @property
    def reach(self) -> tuple[int, ...]:
        """Return, for each axis, the greatest distance in pixels from the structuring element's
        origin to the edge of its array.
        """
        return tuple(map(max, self.margins))

    def _map_grids(
        self, f: Callable[[Array], Array], origin: Sequence[int]
    ) -> "StructuringElement":
        """Apply `f` to each of the structuring element's arrays, such as `heights`. Return a new
        element with the resulting arrays and the given origin.
        """
        heights, misses = (None if g is None else f(g) for g in (self.heights, self.misses))
        return StructuringElement(f(self.members), origin, heights, misses)

    def with_heights(self, heights: Array | None) -> "StructuringElement":
        """Return a copy of the structuring element with the given gray heights. The copy drops the
        background positions of a hit-or-miss pattern (`misses`).
        """
        return StructuringElement(self.members, self.origin, heights)

    def without_misses(self) -> "StructuringElement":
        """Return the structuring element without its `misses`, the positions that a hit-or-miss
        pattern requires to be background.

        For all other operators, a 0 in the grid only means that the cell is not a member.
        """
        return self if self.misses is None else self.with_heights(self.heights)

    def moved(self, origin: Sequence[int]) -> "StructuringElement":
        """Return a copy of the structuring element with another origin, given as (x, y) or (x, y,
        z).
        """
        return self._map_grids(lambda grid: grid, origin)

    def lifted(self, ndim: int) -> "StructuringElement":
        """Return the structuring element with at least `ndim` axes: if `ndim` is 3, a 2-D element
        becomes a 3-D element that is one slice thick.
        """
        if self.ndim >= ndim:
            return self
        return self._map_grids(lambda grid: grid[None], (*self.origin, 0))

    def turned(self) -> "StructuringElement":
        """Return the structuring element rotated 90° clockwise about its origin, in the XY
        plane.
        """
        x, y, *z = self.origin
        axes = self.ndim - 2, self.ndim - 1
        origin = self.members.shape[-2] - 1 - y, x, *z
        return self._map_grids(lambda grid: np.rot90(grid, -1, axes), origin)

    def reflected(self) -> "StructuringElement":
        """Return the structuring element reflected through its origin, which in 2-D is a rotation
        by 180°.
        """
        origin = [after for _, after in self.margins][::-1]
        return self._map_grids(lambda grid: np.flip(grid, tuple(range(self.ndim))), origin)

    def with_margins(self, margins: Margins) -> "StructuringElement":
        """Crop or pad the structuring element to a new size, and return the copy. `margins` gives,
        for each axis, the numbers of pixels before and after the origin.
        """
        shared = np.minimum(margins, self.margins).tolist()
        anchor = [before for before, _ in margins]

        def overlap(center: Sequence[int]) -> tuple[slice, ...]:
            """Return the slices that select the overlap of a structuring element and its resized
            copy. `center` is the origin's index in the array to be sliced.
            """
            return tuple(slice(n - a, n + b + 1) for n, (a, b) in zip(center, shared, strict=True))

        def crop_or_pad(grid: Array) -> Array:
            shape = [before + after + 1 for before, after in margins]
            result = np.zeros((*shape, *grid.shape[self.ndim :]), grid.dtype)
            result[overlap(anchor)] = grid[overlap(self.anchor)]
            return result

        return self._map_grids(crop_or_pad, anchor[::-1])

    def framed(self, top: int, bottom: int, left: int, right: int) -> "StructuringElement":
        """Crop or pad the structuring element, and return a copy that extends the given numbers of
        pixels above, below, left and right of its origin.
        """
        return self.with_margins([*self.margins[:-2], (top, bottom), (left, right)])

    def reaching(self, reach: Sequence[int]) -> "StructuringElement":
        """Crop or pad the structuring element, and return a copy that extends `reach[axis]` pixels
        on both sides of its origin.
        """
        return self.with_margins([(cells, cells) for cells in reach])

    def within(self, shape: tuple[int, ...]) -> "StructuringElement":
        """Crop a structuring element that is too large for an image of the given shape, and return
        the result. Only parts that can never overlap the image are removed.
        """
        margins = [
            (min(before, side - 1), min(after, side - 1))
            for (before, after), side in zip(self.margins, shape, strict=False)
        ]
        return self if margins == self.margins else self.with_margins(margins)

    def centered(self) -> "StructuringElement":
        """Return the structuring element padded so that its origin lies in the middle of its array.

        The middle is the default origin, (width // 2, height // 2).
        """
        return self.with_margins([(max(a, b), max(b, a - 1)) for a, b in self.margins])
