"""Works out which part of an array a NumPy view shows, from the view's address and strides.

A view can be made in many ways: by slicing, `.T`, `np.flip`, `np.split` and others. Its address and
strides say which elements it shows, however it was made.
"""

from typing import NamedTuple

import numpy as np

from morphcli.base.values import Array


class View(NamedTuple):
    """The position of a view in the memory of a C-contiguous array, which is called the whole.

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
        return tuple(map(int, np.unravel_index(self.offset, self.whole_shape)))

    def runs_along(self, axis: int, whole_axis: int) -> bool:
        """Tell whether an axis of the view shows consecutive elements of an axis of the whole."""
        if axis >= len(self.shape) or self.strides[axis] != self.whole_strides[whole_axis]:
            return False
        return self.starts[whole_axis] + self.shape[axis] <= self.whole_shape[whole_axis]

    def apply_to(self, other: Array) -> Array:
        """Return the same view of another C-contiguous array that has the shape of the whole."""
        strides = [stride * other.itemsize for stride in self.strides]
        return np.ndarray(self.shape, other.dtype, other, self.offset * other.itemsize, strides)


def _address(array: Array) -> int:
    return int(array.__array_interface__["data"][0])


def locate(array: Array, whole: Array) -> View | None:
    """Return the position of `array` in `whole`, or None if `array` is not a view of `whole`."""
    if array.dtype != whole.dtype or not whole.flags.c_contiguous or not array.size:
        return None
    offset = _address(array) - _address(whole)
    if not 0 <= offset < whole.nbytes:
        return None
    strides, whole_strides = (tuple(n // a.itemsize for n in a.strides) for a in (array, whole))
    return View(offset // whole.itemsize, array.shape, strides, whole.shape, whole_strides)
