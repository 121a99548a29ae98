"""The k-th smallest value under a window, where k may differ from pixel to pixel.

Both methods work block by block, so the windows are never all in memory. For 8-bit pixels the
answer is found a bit at a time, by counting the window's values below a guess: 16 SIMD passes a
cell. Wider pixels are gathered a few thousand windows at a time and sorted.
"""

from collections.abc import Callable
from operator import add
from typing import Any

import numpy as np

from morphcli.base.threads import each
from morphcli.base.values import Array
from morphcli.elements import StructuringElement
from morphcli.engine.blocks import Block, Halo, blocks
from morphcli.engine.minmax import neutral

COUNTING_PIXELS = 1 << 18
SORTING_VALUES = 1 << 17


def by_window_size(
    shape: tuple[int, ...],
    outside: Array | None,
    element: StructuringElement,
    function: Callable[[Array], Array],
) -> Array:
    """For each pixel, a function of how many cells of its window hold data."""
    if outside is not None:
        return function(_window_sizes(~outside, element))
    # Away from the edges all windows are alike, so one place on each axis stands for the rest.
    small = [
        min(length, 2 * reach + 1) for length, reach in zip(shape, element.reach, strict=False)
    ]
    result = function(_window_sizes(np.ones(small, bool), element))
    for axis in reversed(range(element.ndim)):
        repeats = np.ones(small[axis], int)
        repeats[small[axis] // 2] += shape[axis] - small[axis]
        result = result.repeat(repeats, axis)
    return result


def _window_sizes(inside: Array, element: StructuringElement) -> Array:
    """How many of each window's cells fall on a pixel of the mask `inside`."""
    return window_sums(np.pad(inside, element.margins), element)


def window_sums(padded: Array, element: StructuringElement) -> Array:
    """How many pixels of a mask lie under the element, wherever its whole grid fits inside."""
    shape = (np.subtract(padded.shape, element.members.shape) + 1).tolist()
    dtype = np.min_scalar_type(element.count)  # sums wrap around, and their differences are right
    sums = np.zeros((*padded.shape[:-1], padded.shape[-1] + 1), dtype)
    np.cumsum(padded, axis=-1, dtype=dtype, out=sums[..., 1:])
    counts = np.zeros(shape, dtype)

    def from_corner(corner: list[int]) -> Array:
        return sums[tuple(map(slice, corner, map(add, corner, shape)))]

    ends = np.argwhere(np.diff(element.members, axis=-1, prepend=False, append=False)).tolist()
    for start, stop in zip(ends[::2], ends[1::2], strict=True):
        counts += from_corner(stop)
        counts -= from_corner(start)
    return counts


def kth_least(image: Array, element: StructuringElement, index: Array | int) -> Array:
    """The value at a sorted index among f(x + b) − h(b); beyond the edge, values sort last."""
    if image.ndim > element.ndim:
        planes = np.moveaxis(image, -1, 0)
        return np.stack([kth_least(plane, element, index) for plane in planes], axis=-1)
    if image.dtype.kind == "b":
        return np.asarray(kth_least(image.view(np.uint8), element, index) != 0)
    fill = neutral(image.dtype, element, greatest=False)
    element = element.within(image.shape)
    count, out = element.count, np.empty_like(image, order="C")
    if not count or (isinstance(index, int) and index >= count):
        return np.full_like(image, fill)
    indices = np.broadcast_to(np.asarray(index, np.min_scalar_type(count)), image.shape)
    counting = image.dtype == np.uint8
    pixels = COUNTING_PIXELS if counting else max(SORTING_VALUES // count, 1 << 15)
    heights = element.heights
    heights = None if heights is None else heights[element.members].astype(image.dtype)

    def work(block: Block) -> None:
        halo = Halo(block, element)
        padded = halo.loaded(image, fill).ravel()
        if counting:
            wanted = np.zeros(halo.length, indices.dtype)
            halo.own(wanted)[...] = indices[block]
            out[block] = halo.own(_by_counting(padded, halo.steps.tolist(), wanted))
        else:
            found = _by_sorting(padded, halo.corners(), halo.steps, heights, indices[block].ravel())
            out[block] = found.reshape(halo.inner)

    columns = min(image.shape[-1], 2048)
    each(work, blocks(image.shape, element.members.shape, pixels // columns, columns), "tile")
    return out


def _by_counting(padded: Array, steps: list[int], wanted: Array) -> Array:
    size = len(wanted)
    found, is_below = np.zeros(size, np.uint8), np.empty(size, bool)
    ones, batch = is_below.view(np.uint8), np.empty(size, np.uint8)
    for bit in (128, 64, 32, 16, 8, 4, 2, 1):
        guess, below = found | bit, batch if len(steps) <= 255 else np.zeros_like(wanted)
        for first in range(0, len(steps), 255):  # as many as a byte can count
            batch[:] = 0
            for step in steps[first : first + 255]:
                np.less(padded[step : step + size], guess, out=is_below)
                batch += ones
            if below is not batch:
                below += batch
        np.less_equal(below, wanted, out=is_below)
        found |= ones * np.uint8(bit)
    return found


def _by_sorting(
    padded: Array, corners: Array, steps: Array, heights: Array | None, wanted: Array
) -> Array:
    sortable: Any = np.int32 if padded.itemsize < 4 else padded.dtype  # has a SIMD sort
    padded, found = padded.astype(sortable, copy=False), np.empty(len(corners), sortable)
    batch = max(1, SORTING_VALUES // len(steps))
    for first in range(0, len(corners), batch):
        part = slice(first, first + batch)
        windows = padded.take(corners[part, None] + steps)
        if heights is not None:
            windows -= heights
        windows.sort(axis=1)
        found[part] = windows[np.arange(len(windows)), wanted[part]]
    return found


def kth_greatest(image: Array, element: StructuringElement, index: int) -> Array:
    """The value at an index from the top among f(x + b) + h(b)."""
    if image.dtype.kind == "f":
        return -kth_least(-image, element, index)
    return ~kth_least(~image, element, index)
