"""Levels chosen from an image's histogram. Each parts the values above it from the rest."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from morphcli.base.values import Array, Mask, row_chunks

BINS = 256  # for values that cannot each have one
MOST_BINS = 1 << 16


def _among(gray: Array, among: Mask | None) -> Array:
    values = gray if among is None else gray[among][:, None]
    return values[np.isfinite(values)][:, None] if values.dtype.kind == "f" else values


def _counted(values: Array) -> tuple[Array, Array]:
    """The different values in ascending order, and how often each occurs."""
    if values.dtype.kind != "u" or values.itemsize > 2:
        return np.unique(values, return_counts=True)
    counts = np.zeros(1 << 8 * values.itemsize, np.int64)
    for rows in row_chunks(values):
        counts += np.bincount(values[rows].ravel(), minlength=len(counts))
    levels = np.flatnonzero(counts)
    return levels, counts[levels]


def _binned(values: Array) -> tuple[Array, Array]:
    """The middles of `BINS` equal bins over the values, and their counts."""
    if not values.size or values.min() == values.max():
        return _counted(values.flat[:1])
    counts, edges = np.histogram(values.astype(np.float64), BINS)
    return (edges[:-1] + edges[1:]) / 2, counts


def _only(levels: Array) -> Any:
    return levels[0].item() if len(levels) else 0


def otsu(gray: Array, among: Mask | None = None) -> Any:
    """The level with the greatest variance between the two classes."""
    values = _among(gray, among)
    levels, counts = (_binned if values.dtype.kind == "f" else _counted)(values)
    if len(levels) < 2:
        return _only(levels)
    mass = np.cumsum(counts * levels.astype(np.float64))
    below = np.cumsum(counts, dtype=np.float64)
    above = below[-1] - below[:-1]
    gap = mass[:-1] / below[:-1] - (mass[-1] - mass[:-1]) / above
    return levels[np.argmax(below[:-1] * above * gap**2)].item()


def _evenly_spaced(values: Array) -> tuple[Array, Array]:
    """A histogram with its empty bins.

    Whole numbers go in their common step, since 8 bits that were stretched to 16 leave gaps.
    """
    if values.dtype.kind == "f":
        return _binned(values)
    levels, counts = _counted(values)
    if len(levels) < 2:
        return levels, counts
    if int(levels[-1]) - int(levels[0]) >= MOST_BINS:
        return _binned(values)
    offsets = levels.astype(np.int64) - levels[:1].astype(np.int64)
    step = int(np.gcd.reduce(offsets))
    filled = np.bincount(offsets // step, counts)
    return float(levels[0]) + step * np.arange(len(filled)), filled


def triangle(gray: Array, among: Mask | None = None) -> Any:
    """Zack's level: where the histogram is deepest under the line from its peak to its far end."""
    levels, counts = _evenly_spaced(_among(gray, among))
    if len(levels) < 2:
        return _only(levels)
    peak, last = int(np.argmax(counts)), len(counts) - 1
    tail = np.arange(last, peak, -1) if last - peak > peak else np.arange(peak)
    depth = counts[peak] * np.arange(len(tail)) - len(tail) * counts[tail]
    return levels[min(tail[np.argmax(depth)], last - 1)].item()


def li(gray: Array, among: Mask | None = None) -> Any:
    """The level of least cross entropy, by Li and Tam's iteration from the mean."""
    values = _among(gray, among)
    levels, counts = _counted(values)
    if len(levels) < 2:
        return _only(levels)
    heights = levels.astype(np.float64) - float(levels[0])
    mass, below = np.cumsum(counts * heights), np.cumsum(counts)
    close_enough = np.diff(heights).min() / 2 if values.dtype.kind == "f" else 0.5
    level, moved = mass[-1] / below[-1], math.inf
    while moved > close_enough:
        last_dark = np.searchsorted(heights[:-1], level, "right") - 1
        dark = mass[last_dark] / below[last_dark]
        light = (mass[-1] - mass[last_dark]) / (below[-1] - below[last_dark])
        if not 0 < dark < light:
            break
        between = (light - dark) / math.log(light / dark)
        level, moved = between, abs(between - level)
    return float(level) + float(levels[0])


METHODS: dict[str, Callable[[Array, Mask | None], Any]] = {
    "otsu": otsu,
    "triangle": triangle,
    "li": li,
}
