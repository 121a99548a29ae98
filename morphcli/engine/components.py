"""Connected components, through the runs of equal pixels in each row.

Runs are found by one comparison of the flat image with itself, linked to the runs they touch in
the row above by binary search, merged as a graph, and painted back with `repeat`. Past the first
step, time follows the number of runs and not the number of pixels.
"""

from typing import NamedTuple

import numpy as np

from morphcli.base.threads import each
from morphcli.base.values import Array, row_chunks, type_holding
from morphcli.engine import graphs
from morphcli.engine.grid import index_type, lookup, ragged

BAND_PIXELS = 1 << 21
BAND_RUNS = 1 << 17
DENSE = 12  # pixels a run


class Runs(NamedTuple):
    """The nonzero runs in raster order. Positions count along rows of `width + 1` cells."""

    shape: tuple[int, ...]
    starts: Array
    stops: Array

    @property
    def stride(self) -> int:
        return self.shape[1] + 1

    @property
    def lengths(self) -> Array:
        return np.subtract(self.stops, self.starts)

    def places(self) -> tuple[Array, Array]:
        """The (y, x) of each run's first pixel."""
        y = self.starts // self.stride
        return y, self.starts - y * self.stride

    def _touched(self, connectivity: int) -> tuple[Array, Array]:
        """For each run, the range of runs that it touches in the row above."""
        slack, index = int(connectivity == 8), self.starts.dtype
        first = np.searchsorted(self.stops, self.starts - (self.stride + slack), "right")
        beyond = np.searchsorted(self.starts, self.stops - (self.stride - slack))
        return first.astype(index), beyond.astype(index)

    def _touched_in_mask(self, connectivity: int) -> tuple[Array, Array]:
        """The same. Where runs are many, counting the edges before each place beats searching."""
        slack, size = int(connectivity == 8), self.shape[0] * self.stride
        if len(self.starts) * DENSE < size:
            return self._touched(connectivity)
        edges = np.zeros(size + self.stride + 2, np.uint8)
        edges[self.stride + 1 :][self.starts] = edges[self.stride + 1 :][self.stops] = 1
        passed = np.cumsum(edges, dtype=self.starts.dtype)
        first, last = lookup(passed[1 - slack :], self.starts), lookup(passed[slack:], self.stops)
        return first >> 1, (last + 1) >> 1

    def links(self, connectivity: int) -> tuple[Array, Array]:
        """Every pair of touching runs in neighboring rows, the upper one first."""
        first, beyond = self._touched(connectivity)
        counts = beyond - first
        return ragged(first, counts), np.repeat(np.arange(len(first), dtype=first.dtype), counts)

    def components(self, connectivity: int) -> tuple[Array, int]:
        """For the runs of a mask: each one's component in raster order, and their number."""
        first, beyond = self._touched_in_mask(connectivity)
        counts = beyond - first
        parent = np.where(counts > 0, first, np.arange(len(first), dtype=first.dtype))
        # A run that touches several above joins each of them to the next.
        wide = np.flatnonzero(counts > 2)
        further = ragged(first.take(wide) + 1, counts.take(wide) - 2)
        joins = np.concatenate([first.compress(counts > 1), further])
        return graphs.joined(parent, joins, joins + 1)

    def paint(self, values: Array) -> Array:
        """An image with each run in its value, on 0."""
        row = self.starts // self.stride
        edges = np.empty(2 * len(values) + 2, np.intp)
        edges[0], edges[-1] = 0, self.shape[0] * self.shape[1]
        np.subtract(self.starts, row, out=edges[1:-1:2])
        np.subtract(self.stops, row, out=edges[2:-1:2])
        colors = np.zeros(len(edges) - 1, values.dtype)
        colors[1::2] = values
        return np.repeat(colors, np.diff(edges)).reshape(self.shape)


def find(image: Array) -> Runs:
    """The runs of a mask, or of equal nonzero values in a label image."""
    height, width = image.shape
    flat = np.zeros(height * (width + 1) + 1, image.dtype)
    flat[1:].reshape(height, width + 1)[:, :width] = image
    edges, index = np.flatnonzero(flat[1:] != flat[:-1]), index_type(2 * len(flat))
    if image.dtype.kind == "b":
        return Runs(image.shape, edges[::2].astype(index), edges[1::2].astype(index))
    opens, edges = flat[1:].take(edges) != 0, edges.astype(index)
    return Runs(image.shape, edges[opens], edges[1:][opens[:-1]])


def _bridged(mask: Array) -> Array:
    """The mask without the one-pixel gaps in its rows that are closed above or below anyway.

    That joins nothing under 8-connectivity, and leaves far fewer runs in noise and halftones.
    """
    closed = np.zeros_like(mask)
    closed[1:] = mask[:-1]
    closed[:-1] |= mask[1:]
    closed[:, 1:] &= mask[:, :-1]
    closed[:, :-1] &= mask[:, 1:]
    closed[:, 0] = closed[:, -1] = False
    closed |= mask
    return closed


def _pixels_a_run(mask: Array) -> int:
    probe = mask[:: len(mask) // 16 + 1]
    return probe.size // (int(np.count_nonzero(probe[:, 1:] > probe[:, :-1])) + 1)


class Components:
    """The objects of a mask, numbered from 0 in raster order of their first pixels.

    Bands of rows are solved on separate threads and then joined along their seams.
    """

    def __init__(self, mask: Array, connectivity: int) -> None:
        def solve(rows: slice) -> tuple[Runs, Array, int]:
            runs = find(mask[rows])
            return runs, *runs.components(connectivity)

        self._mask = mask
        self._is_bridged = connectivity == 8 and _pixels_a_run(mask) < DENSE
        mask = _bridged(mask) if self._is_bridged else mask
        self._rows = list(row_chunks(mask, min(BAND_PIXELS, BAND_RUNS * _pixels_a_run(mask))))
        self._bands = each(solve, self._rows)
        self._firsts = np.cumsum([0] + [count for _, _, count in self._bands])
        seams = [np.empty((2, 0), np.intp)]
        for below, rows in enumerate(self._rows[1:], 1):
            upper, lower = find(mask[rows.start - 1 : rows.start + 1]).links(connectivity)
            in_upper = len(find(mask[rows.start - 1 : rows.start]).starts)
            above_parts, below_parts = self._bands[below - 1][1], self._bands[below][1]
            ends = (above_parts[upper - in_upper], below_parts[lower - in_upper])
            seams.append(np.stack(ends) + self._firsts[below - 1 : below + 1, None])
        self._number, self.count = graphs.components(self._firsts[-1], *np.hstack(seams))

    def _of_band(self, values: Array, band: int) -> Array:
        parts = self._number[self._firsts[band] : self._firsts[band + 1]]
        return values.take(parts).take(self._bands[band][1])

    def _total(self, weights: list[Array]) -> Array:
        """The sum, for each object, of a weight for each run."""
        sums = [
            np.bincount(part, weight, count)
            for (_, part, count), weight in zip(self._bands, weights, strict=True)
        ]
        return np.bincount(self._number, np.concatenate(sums), self.count).astype(np.int64)

    def _over_runs(self, fold: np.ufunc, marks: Array) -> Array:
        """For each object, the sum over its runs of a fold of the marks on its pixels there."""

        def folded(band: int) -> Array:
            runs, rows = self._bands[band][0], self._rows[band]
            flat = np.zeros((runs.shape[0], runs.stride), bool)
            np.logical_and(marks[rows], self._mask[rows], out=flat[:, :-1])
            edges = np.stack([runs.starts, runs.stops], axis=1).ravel()
            return fold.reduceat(flat.ravel(), edges)[::2]

        return self._total(each(folded, range(len(self._bands))))

    def areas(self) -> Array:
        if self._is_bridged:
            return self._over_runs(np.add, self._mask)
        return self._total([runs.lengths for runs, _, _ in self._bands])

    def touching(self, marks: Array) -> Array:
        """For each object, whether the mask `marks` holds one of its pixels."""
        return self._over_runs(np.logical_or, marks) > 0

    def paint(self, values: Array) -> Array:
        """An image with each object in its value, on 0."""
        out = np.empty(self._mask.shape, values.dtype)

        def fill(band: int) -> None:
            rows = self._rows[band]
            out[rows] = self._bands[band][0].paint(self._of_band(values, band))
            if self._is_bridged:
                out[rows] *= self._mask[rows]

        each(fill, range(len(self._bands)))
        return out

    def labels(self) -> Array:
        return self.paint(np.arange(1, self.count + 1, dtype=type_holding(0, self.count)))


def connected_to(marks: Array, mask: Array, connectivity: int) -> Array:
    """The objects of the mask that hold a marked pixel."""
    objects = Components(mask, connectivity)
    return objects.paint(objects.touching(marks))


class Regions:
    """The objects of a mask or a label image as runs, each knowing its object's index.

    `names` holds the objects' labels in ascending order.
    """

    def __init__(self, image: Array, connectivity: int) -> None:
        self.runs = find(image)
        self.ys, self.xs = self.runs.places()
        if image.dtype.kind == "b":
            self.owner, count = self.runs.components(connectivity)
            self.names = np.arange(1, count + 1, dtype=type_holding(0, count))
        else:
            self.names, self.owner = np.unique(image[self.ys, self.xs], return_inverse=True)
        self.count = len(self.names)

    def total(self, weights: Array) -> Array:
        """The sum, for each object, of a weight for each run."""
        return np.bincount(self.owner, weights, self.count)

    def extreme(self, fold: np.ufunc, values: Array) -> Array:
        """The minimum or maximum, for each object, of a value for each run."""
        result = np.empty(self.count, values.dtype)
        result[self.owner] = values
        fold.at(result, self.owner, values)
        return result

    def areas(self) -> Array:
        return self.total(self.runs.lengths).astype(np.int64)

    def links(self, connectivity: int) -> tuple[Array, Array]:
        """Every pair of touching runs of one object, the upper one first."""
        upper, lower = self.runs.links(connectivity)
        own = self.owner[upper] == self.owner[lower]
        return upper[own], lower[own]

    def boxes(self) -> tuple[Array, Array, Array, Array]:
        """Each object's left, top, right and bottom; the last two lie just beyond it."""
        left, top = (self.extreme(np.minimum, starts) for starts in (self.xs, self.ys))
        right = self.extreme(np.maximum, self.xs + self.runs.lengths)
        return left, top, right, self.extreme(np.maximum, self.ys + 1)

    def centroids(self) -> tuple[Array, Array]:
        """Each object's y and x."""
        lengths = self.runs.lengths.astype(np.float64)
        area, middles = self.total(lengths), self.xs + (lengths - 1) / 2
        return self.total(self.ys * lengths) / area, self.total(middles * lengths) / area

    def paint(self, values: Array) -> Array:
        """An image with each object in its value, on 0."""
        return self.runs.paint(values.take(self.owner))

    def numbered(self) -> Array:
        """The label image, counting from 1 in raster order of each object's first pixel."""
        first_run = self.extreme(np.minimum, np.arange(len(self.owner)))
        numbers = np.empty(self.count, type_holding(0, self.count))
        numbers[np.argsort(first_run)] = np.arange(1, self.count + 1)
        return self.paint(numbers)
