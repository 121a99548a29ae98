"""The gray values under each object."""

from functools import cached_property

import numpy as np

from morphcli.base.values import Array
from morphcli.engine.components import Regions


class Intensity:
    """A method a column. NaN stands for a missing pixel, and is skipped."""

    def __init__(self, regions: Regions, values: Array) -> None:
        """`values` are those of the object pixels in raster order, so run by run."""
        self._regions = regions
        self._values = values.view(np.uint8) if values.dtype.kind == "b" else values
        self._starts = np.cumsum(regions.runs.lengths) - regions.runs.lengths

    def _total(self, terms: Array) -> Array:
        known = np.where(np.isnan(self._values), 0, terms) if terms.dtype.kind == "f" else terms
        return self._regions.total(np.add.reduceat(known, self._starts, dtype=np.float64))

    @cached_property
    def _counts(self) -> Array:
        return self._total(self._values == self._values).astype(np.int64)

    @cached_property
    def _sums(self) -> Array:
        return self._total(self._values)

    def _per_pixel(self, totals: Array) -> Array:
        return np.asarray(totals / np.where(self._counts, self._counts, np.nan))

    def _at_pixels(self, values: Array) -> Array:
        return np.repeat(values[self._regions.owner], self._regions.runs.lengths)

    def min(self) -> Array:
        return self._regions.extreme(np.fmin, np.fmin.reduceat(self._values, self._starts))

    def mean(self) -> Array:
        return self._per_pixel(self._sums)

    def max(self) -> Array:
        return self._regions.extreme(np.fmax, np.fmax.reduceat(self._values, self._starts))

    def sum(self) -> Array:
        is_exact = self._values.dtype.kind != "f" and (np.abs(self._sums) < 2**53).all()
        return self._sums.astype(np.int64) if is_exact else self._sums

    def std(self) -> Array:
        with np.errstate(invalid="ignore"):
            squares = (self._values - self._at_pixels(self.mean())) ** 2
        return np.asarray(np.sqrt(self._per_pixel(self._total(squares))))

    def _sorted(self) -> Array:
        """By object, and then by value with NaN last. Sorting one key is ten times as fast."""
        values, owner = self._values, self._at_pixels(np.arange(self._regions.count))
        if values.dtype.kind == "f" or values.itemsize > 2:
            return np.asarray(values[np.lexsort((values, owner))])
        least = np.iinfo(values.dtype).min
        owner <<= 16
        owner += values
        owner -= least
        owner.sort()
        return np.asarray((owner & 0xFFFF) + least)

    def median(self) -> Array:
        areas, counts, values = self._regions.areas(), self._counts, self._sorted()
        firsts = np.cumsum(areas) - areas
        low, high = (values[firsts + at] for at in (np.maximum(counts - 1, 0) // 2, counts // 2))
        with np.errstate(invalid="ignore"):
            return np.asarray((low.astype(np.float64) + high) / 2)
