"""Global thresholds that are chosen from an image's histogram.

Each method returns a threshold that separates the values above it from the rest. The main cost is
counting the pixels, which takes one pass for 8- and 16-bit unsigned integers, and a sort for exact
counts of other dtypes. In a tiled run, the histograms of all tiles are merged first.

- N. Otsu (1979), "A threshold selection method from gray-level histograms", IEEE Transactions on
  Systems, Man, and Cybernetics.
- G. W. Zack, W. E. Rogers and S. A. Latt (1977), "Automatic measurement of sister chromatid
  exchange frequency", Journal of Histochemistry and Cytochemistry.
- C. H. Li and P. K. S. Tam (1998), "An iterative algorithm for minimum cross entropy thresholding",
  Pattern Recognition Letters.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from morphcli.base.tiles import WHOLE, NeedsWholeImage, Tile
from morphcli.base.values import Array, Mask, row_chunks
from morphcli.engine.grid import group_starts

BINS = 256  # the number of bins when the values cannot have one bin each
MAX_BINS = 1 << 16  # the widest range of integers that gets one bin per value
MAX_LEVELS = 1 << 20  # the most distinct values that are collected from tiles

Histogram = tuple[Array, Array]  # levels in ascending order, and how often each occurs


def _count_values(values: Array) -> Histogram:
    """Return the distinct values of an array in ascending order, and how often each occurs."""
    if values.dtype.kind != "u" or values.itemsize > 2:
        return np.unique(values, return_counts=True)
    counts = np.zeros(256**values.itemsize, np.int64)
    for rows in row_chunks(values):
        counts += np.bincount(values[rows].ravel(), minlength=len(counts))
    levels = np.flatnonzero(counts)
    return levels, counts[levels]


def _merge_histograms(parts: list[Histogram]) -> Histogram:
    """Merge several histograms into one, adding the counts of equal values."""
    levels, counts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(levels, kind="stable")  # The stable sort is fast on sorted runs.
    levels = levels[order]
    starts = group_starts(levels)
    return levels[starts], np.add.reduceat(counts[order], starts)


def _merge_up_to_limit(histograms: Iterator[Histogram]) -> Histogram | None:
    """Merge a stream of histograms into one. Give up and return None once the result is found to
    have more than `MAX_LEVELS` distinct values.

    New histograms are held back until together they are as long as the merged one, so that few
    sorts are needed.
    """
    merged, pending = next(histograms), list[Histogram]()
    for histogram in histograms:
        pending.append(histogram)
        if sum(len(levels) for levels, _ in pending) >= len(merged[0]):
            merged, pending = _merge_histograms([merged, *pending]), []
            if len(merged[0]) > MAX_LEVELS:
                return None
    return _merge_histograms([merged, *pending]) if pending else merged


def _sum_arrays(parts: Iterator[Array]) -> Array:
    return np.asarray(sum(parts))


def _min_and_max(values: Array) -> Array:
    """Return the minimum and the maximum as an array, or an empty array if there are no values."""
    return np.array([values.min(), values.max()] if values.size else [], values.dtype)


class _PixelSample:
    """The finite pixel values from which a threshold is chosen. If the mask `among` is given, only
    its pixels are included.

    In a tiled run the object holds the values of one tile, but its methods return results for the
    whole image.
    """

    def __init__(self, gray: Array, among: Mask | None, tile: Tile) -> None:
        self.tile = tile
        self.are_floats = gray.dtype.kind == "f"
        pixels = gray[tile.inner]
        if among is not None:
            pixels = pixels[among[tile.inner]][:, None]
        self.pixels = pixels[np.isfinite(pixels)][:, None] if self.are_floats else pixels

    def exact_histogram(self) -> Histogram | None:
        """Return a histogram of the image with one bin per distinct value. If the image is
        processed in tiles and has too many distinct values, return None.

        Merging the tiles' histograms stops once it finds more than `MAX_LEVELS` values.
        """
        return self.tile.ask(partial(_count_values, self.pixels), _merge_up_to_limit)

    def value_range(self) -> Array:
        """Return the lowest and the highest pixel value of the whole image, or an empty array if
        there are no values.
        """
        return self.tile.ask(
            partial(_min_and_max, self.pixels), lambda parts: _min_and_max(np.hstack(list(parts)))
        )

    def sum_over_tiles(self, summarize: Callable[[Array], Array]) -> Array:
        """Call `summarize` on the pixel values of each tile of the image, as float64, and return
        the sum of the results.
        """
        return self.tile.ask(lambda: summarize(self.pixels.astype(np.float64)), _sum_arrays)

    def binned_histogram(self) -> Histogram:
        """Return a histogram of the image's pixel values, as bin centers and counts.

        There are `BINS` equal bins between the minimum and the maximum. A constant image gets one
        bin, and an empty image gets none.
        """
        value_range = self.value_range()
        if not len(value_range) or value_range[0] == value_range[1]:
            return _count_values(value_range[:1])
        limits = float(value_range[0]), float(value_range[1])
        counts = self.sum_over_tiles(lambda values: np.histogram(values, BINS, limits)[0])
        edges = np.histogram_bin_edges([], BINS, limits)
        return (edges[:-1] + edges[1:]) / 2, counts


def _single_level(levels: Array) -> Any:
    """Return the threshold for an image with fewer than two distinct values: its only value, or 0
    if it has none.
    """
    return levels[0].item() if len(levels) else 0


def otsu(gray: Array, among: Mask | None = None, tile: Tile = WHOLE) -> Any:
    """Return Otsu's threshold, which maximizes the variance between the dark and the light class.
    If the mask `among` is given, only its pixels count.
    """
    values = _PixelSample(gray, among, tile)
    histogram = values.binned_histogram() if values.are_floats else values.exact_histogram()
    if histogram is None:
        raise NeedsWholeImage.of("with over a million distinct integer values, Otsu's threshold")
    levels, counts = histogram
    if len(levels) < 2:
        return _single_level(levels)
    total = np.cumsum(counts * levels.astype(np.float64))
    below = np.cumsum(counts, dtype=np.float64)
    above = below[-1] - below[:-1]
    gap = total[:-1] / below[:-1] - (total[-1] - total[:-1]) / above
    return levels[np.argmax(below[:-1] * above * gap**2)].item()


def _evenly_spaced_histogram(values: _PixelSample) -> Histogram:
    """Return a histogram with evenly spaced bins, including the empty ones.

    Integers are spaced by the greatest common divisor of their differences, because 8-bit values
    that were stretched to 16 bits leave gaps.
    """
    if values.are_floats or (histogram := values.exact_histogram()) is None:
        return values.binned_histogram()
    levels, counts = histogram
    if len(levels) < 2:
        return levels, counts
    if int(levels[-1]) - int(levels[0]) >= MAX_BINS:
        return values.binned_histogram()
    offsets = levels.astype(np.int64) - levels[:1].astype(np.int64)
    step = int(np.gcd.reduce(offsets))
    filled = np.bincount(offsets // step, counts)
    return float(levels[0]) + step * np.arange(len(filled)), filled


def triangle(gray: Array, among: Mask | None = None, tile: Tile = WHOLE) -> Any:
    """Return a threshold for the gray image by Zack's triangle method. If the mask `among` is
    given, only its pixels count.

    The method draws a line from the histogram's peak to the end of its longer tail. The threshold
    is the value at which the histogram lies farthest below that line.
    """
    levels, counts = _evenly_spaced_histogram(_PixelSample(gray, among, tile))
    if len(levels) < 2:
        return _single_level(levels)
    peak, last = int(np.argmax(counts)), len(counts) - 1
    tail = np.arange(last, peak, -1) if last - peak > peak else np.arange(peak)
    depth = counts[peak] * np.arange(len(tail)) - len(tail) * counts[tail]
    return levels[min(tail[np.argmax(depth)], last - 1)].item()


def _least_cross_entropy(sums_up_to: Callable[[float], Array], tolerance: float) -> float:
    """Find the minimum cross entropy threshold by Li and Tam's iteration. `sums_up_to(t)` returns
    the sum and the count of the pixel values up to t.

    The iteration stops when the threshold changes by at most `tolerance`.

    The values must have been shifted so that their minimum is 0. The iteration starts at their
    mean.
    """
    total, count = sums_up_to(math.inf)
    level, change = total / count, math.inf
    while change > tolerance:
        dark_total, dark_count = sums_up_to(level)
        dark_mean = dark_total / dark_count
        light_mean = (total - dark_total) / max(count - dark_count, 1)
        if not 0 < dark_mean < light_mean:
            break
        next_level = (light_mean - dark_mean) / math.log(light_mean / dark_mean)
        level, change = next_level, abs(next_level - level)
    return float(level)


def _li_without_histogram(values: _PixelSample) -> float:
    """Return Li's minimum cross entropy threshold for an image that is processed in tiles and has
    too many distinct values for a histogram.
    """
    least = float(values.value_range()[0])

    def sums_up_to(level: float) -> Array:
        def dark_sums(floats: Array) -> Array:
            floats -= least
            dark = floats[floats <= level]
            return np.array([dark.sum(), len(dark)])

        return values.sum_over_tiles(dark_sums)

    return least + _least_cross_entropy(sums_up_to, 0 if values.are_floats else 0.5)


def li(gray: Array, among: Mask | None = None, tile: Tile = WHOLE) -> Any:
    """Return Li's threshold, which minimizes the cross entropy between the image and its two-level
    version. If the mask `among` is given, only its pixels count.
    """
    values = _PixelSample(gray, among, tile)
    if (histogram := values.exact_histogram()) is None:
        return _li_without_histogram(values)
    levels, counts = histogram
    if len(levels) < 2:
        return _single_level(levels)
    offsets = levels.astype(np.float64) - float(levels[0])
    total, below = np.cumsum(counts * offsets), np.cumsum(counts)

    def sums_up_to(level: float) -> Array:
        last = np.searchsorted(offsets, level, "right") - 1
        return np.array([total[last], below[last]])

    tolerance = 0.5
    if values.are_floats:
        # Use half the smallest gap between values. Tiles cannot find that gap among very many
        # values, so whole images do without it then too.
        tolerance = np.diff(offsets).min() / 2 if len(levels) <= MAX_LEVELS else 0
    return float(levels[0]) + _least_cross_entropy(sums_up_to, tolerance)


METHODS = {"otsu": otsu, "triangle": triangle, "li": li}
