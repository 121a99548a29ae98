"""An image as one flat array inside a frame, so that a 2-D offset is a plain index offset."""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from morphcli.base import threads
from morphcli.base.values import Array

#: The eight neighbors as (dy, dx): east first, then counterclockwise as seen (Freeman's order).
RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


def neighbors(connectivity: int) -> tuple[tuple[int, int], ...]:
    return RING if connectivity == 8 else RING[::2]


def complementary(connectivity: int) -> int:
    """The connectivity of the background, so that a closed curve parts inside from outside."""
    return 4 if connectivity == 8 else 8


def index_type(count: int) -> type[np.signedinteger[Any]]:
    return np.int32 if count < 2**31 else np.int64


def load(buffer: Array, image: Array, top: int, left: int, fill: Any) -> None:
    """Copy the part of the image at (top, left) into the buffer; `fill` stands outside it."""
    rows, columns = buffer.shape[:2]
    y0, y1 = (min(max(y - top, 0), rows) for y in (0, len(image)))
    x0, x1 = (min(max(x - left, 0), columns) for x in (0, image.shape[1]))
    buffer[:y0] = buffer[y1:] = fill
    buffer[y0:y1, :x0] = buffer[y0:y1, x1:] = fill
    if y0 < y1 and x0 < x1:
        buffer[y0:y1, x0:x1] = image[top + y0 : top + y1, left + x0 : left + x1]


class Grid:
    """The frame around images of one shape, `margin` rows and columns wide."""

    def __init__(self, shape: tuple[int, ...], margin: tuple[int, int] = (1, 1)) -> None:
        self.height, self.width = shape[:2]
        self.top, self.left = margin
        self.stride = self.width + 2 * self.left
        self.size = (self.height + 2 * self.top) * self.stride

    def flat(self, image: Array, fill: Any = 0, dtype: DTypeLike | None = None) -> Array:
        """A framed, flat copy of the image."""
        framed = np.empty(self.size, dtype or image.dtype)
        load(framed.reshape(-1, self.stride), image, -self.top, -self.left, fill)
        return framed

    def image(self, flat: Array) -> Array:
        """A 2-D view of a flat array, without the frame."""
        rows = flat.reshape(-1, self.stride)[self.top : self.top + self.height]
        return rows[:, self.left : self.left + self.width]

    def steps(self, offsets: Any) -> list[int]:
        """The index offsets for (dy, dx) pairs."""
        return [int(dy) * self.stride + int(dx) for dy, dx in offsets]

    def shifted(self, flat: Array, step: int = 0) -> Array:
        """The stretch from the first pixel to the last, moved by an index offset."""
        first = self.top * self.stride + self.left
        return flat[first + step : self.size - first + step]

    def places(self, indices: Array) -> tuple[Array, Array]:
        """The (y, x) in the image of flat indices."""
        y, x = np.divmod(indices, self.stride)
        return y - self.top, x - self.left


class Tile(NamedTuple):
    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


def spans(length: int, most: int) -> list[slice]:
    """Cut a length into nearly equal parts of at most `most`."""
    parts = -(-length // max(1, most))
    return [slice(length * i // parts, length * (i + 1) // parts) for i in range(parts)]


def shares(length: int, most: int) -> list[slice]:
    """`spans` whose number, if above one, divides evenly among the threads."""
    parts, workers = -(-length // max(1, most)), threads.count()
    even = -(-parts // workers) * workers if parts > workers else parts
    return spans(length, -(-length // even))


def tiles(shape: tuple[int, ...], rows: int, columns: int) -> Iterator[Tile]:
    return (Tile(y, x) for y in shares(shape[0], rows) for x in spans(shape[1], columns))


class Scratch(threading.local):
    """Numbered work buffers, each thread's own, reused from one tile to the next."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self.buffers: dict[int, Array] = {}

    def get(self, number: int, size: int) -> Array:
        buffer = self.buffers.get(number)
        if buffer is None or len(buffer) < size:
            raw = np.empty((size + size // 16) * self.dtype.itemsize + 64, np.uint8)
            start = -raw.ctypes.data % 64  # stores that straddle cache lines are much slower
            usable = (len(raw) - 64) // self.dtype.itemsize * self.dtype.itemsize
            buffer = self.buffers[number] = raw[start : start + usable].view(self.dtype)
        return buffer[:size]


def lookup(table: Array, indices: Array, out: Array | None = None) -> Array:
    """`table[indices]` for a flat array of indices, without a 64-bit copy of all of them."""
    out = np.empty(len(indices), table.dtype) if out is None else out
    for start in range(0, len(indices), 1 << 16):
        part = slice(start, start + (1 << 16))
        out[part] = table.take(indices[part])
    return out


def ragged(starts: Array, counts: Array) -> Array:
    """The ranges start, start + 1, … of the given lengths, one after another."""
    ends = np.cumsum(counts, dtype=starts.dtype)
    result = np.repeat(starts - (ends - counts), counts)
    result += np.arange(len(result), dtype=result.dtype)
    return result


def group_starts(*keys: Array) -> Array:
    """Where a new stretch of equal keys begins."""
    first = np.zeros(len(keys[0]), bool)
    first[:1] = True
    for key in keys:
        first[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(first)
