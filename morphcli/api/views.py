"""Works out which part of an array a NumPy view shows, from the view's address and strides.

A view can be made in many ways: by slicing, `.T`, `np.flip`, `np.split` and others. Its address and
strides say which elements it shows, however it was made.
"""

from typing import NamedTuple

import numpy as np

from morphcli.base.values import Array


class View(NamedTuple):
    """The position of a view in the memory of an array without gaps, which is called the whole.

    The offset and the strides count elements, and not bytes.
    """

    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    whole_shape: tuple[int, ...]
    whole_strides: tuple[int, ...]

    @property
    def starts(self) -> tuple[int, ...]:
        """The index in the whole of the view's first element."""
        axes = zip(self.whole_strides, self.whole_shape, strict=True)
        return tuple(self.offset // stride % size if size > 1 else 0 for stride, size in axes)

    def indices_along(self, axis: int, whole_axis: int) -> range | None:
        """Return the indices along an axis of the whole that an axis of the view shows. Return None
        if the view's axis runs in another direction.
        """
        if axis >= len(self.shape):
            return None
        start, count = self.starts[whole_axis], self.shape[axis]
        if count == 1:  # the stride of such an axis has no meaning
            return range(start, start + 1)
        step, rest = divmod(self.strides[axis], self.whole_strides[whole_axis] or 1)
        if rest or not step or not 0 <= start + step * (count - 1) < self.whole_shape[whole_axis]:
            return None
        return range(start, start + step * count, step)

    def taken_from(self, other: Array) -> Array:
        """Return the same view of another array that has the shape and the layout of the whole."""
        strides = [stride * other.itemsize for stride in self.strides]
        offset = self.offset * other.itemsize
        return np.ndarray(self.shape, other.dtype, other.ravel("K"), offset, strides)


def _address(array: Array) -> int:
    return int(array.__array_interface__["data"][0])


def locate(array: Array, whole: Array) -> View | None:
    """Return the position of `array` in `whole`, or None if `array` is not a part of `whole`.

    An exact copy of the whole counts as a view of all of it. `np.ma.masked_equal` makes one.
    """
    if array.dtype != whole.dtype or not array.size:
        return None
    offset = _address(array) - _address(whole)
    if not 0 <= offset < whole.nbytes:
        return locate(whole, whole) if np.array_equal(array, whole, equal_nan=True) else None
    strides, whole_strides = (tuple(n // a.itemsize for n in a.strides) for a in (array, whole))
    return View(offset // whole.itemsize, array.shape, strides, whole.shape, whole_strides)
