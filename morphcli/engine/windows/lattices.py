"""One pass of a window filter over gray levels or labels.

A *lattice* encodes a strip of pixels as values of which any set has a minimum and a maximum. The
lattice filters these values and converts them back to pixels. Gray levels and labels need almost
no encoding. The lattices for colors are in `color_lattices`.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from morphcli.base.errors import UsageError
from morphcli.base.values import Array, Labels, Mask, clamp, dtype_range, smallest_dtype
from morphcli.elements import StructuringElement
from morphcli.engine import minmax


class Statistic(NamedTuple):
    """The choice of which value a filter takes from the pixels under a structuring element.
    Examples are the minimum, the third largest, a percentile and the most frequent value.
    """

    element: StructuringElement  # as it lies on the image, so reflected for a dilation
    greatest: bool = False  # the maximum instead of the minimum
    soft: int = 1
    core: Mask | None = None  # the element's cells that count `soft` times
    percentile: float | None = None
    is_majority: bool = False

    def sorted_index(self, counts: Array) -> Array:
        """Return the index of the value that a rank filter, such as the median, takes from each
        sorted window. `counts` holds the number of values in each window.
        """
        if self.percentile is None:
            return np.full_like(counts, self.soft - 1)
        # Integer arithmetic keeps 29% of 100 from being 28.99…, and two parts prevent overflow.
        high, low = divmod(round(self.percentile * 10**9), 10**5)
        last = np.maximum(counts.astype(np.int64) - 1, 0)
        return np.asarray((last * high + last * low // 10**5) // 10**6, counts.dtype)


class Lattice(Protocol):
    """An interface to image rows that are prepared for erosion and dilation. For example, colors
    may be replaced by integer sort keys, so that they have a minimum and a maximum.
    """

    values: Array

    def pixels(self, values: Array) -> Array:
        """Convert filtered `values` back to ordinary pixels of the image's dtype. During filtering,
        an image may use a wider dtype, or integer sort keys in place of colors.
        """

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        """Filter the image `values`: replace each pixel by a statistic, such as the minimum, of the
        values under the structuring element. Pixels in the mask `missing` are left out.
        """


class GrayLattice:
    """A gray image, or one whose channels are filtered separately, held in a dtype in which erosion
    and dilation cannot overflow.

    `headroom` is the most that the element's heights can add to or subtract from a value over all
    passes. If it is not 0, integers are converted to a wider signed dtype. An empty window then
    gives one of `limits`, which are by default the bounds of the image's dtype.
    """

    def __init__(
        self, strip: Array, headroom: float = 0, limits: tuple[Any, Any] | None = None
    ) -> None:
        self.dtype, self.values = strip.dtype, strip
        self.limits = limits or dtype_range(strip.dtype)
        self.is_widened = bool(headroom) and strip.dtype.kind != "f"
        if self.is_widened:
            low, high = (strip.min(), strip.max()) if strip.itemsize == 8 else self.limits
            # The factors leave room for differences as well.
            bound = 4 * (max(-int(low), int(high)) + 4 * int(headroom) + 2)
            self.values = strip.astype(smallest_dtype(-bound, bound))
            self.limits = limits or (int(low), int(high))

    def pixels(self, values: Array) -> Array:
        return clamp(values, self.dtype)

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        element, greatest = statistic.element, statistic.greatest
        if statistic.is_majority:
            from morphcli.engine.majority import majority_filter

            return majority_filter(values, element, missing)
        neutral = minmax.neutral(values.dtype, element, greatest)
        if missing is not None:
            values = values.copy()
            values[missing] = neutral
        if statistic.percentile is not None:
            from morphcli.engine.ranks.selection import kth_least

            return kth_least(values, element, statistic.sorted_index, missing)
        if statistic.core is None:
            result = minmax.extreme(values, element, greatest)
        else:
            result = _soft_extreme(values, statistic, missing)
        may_have_empty_windows = statistic.core is not None or not element.has_origin
        if self.is_widened and may_have_empty_windows:
            # A window without data gives the neutral value, changed by at most one height.
            cutoff = neutral + (neutral - dtype_range(values.dtype)[not greatest])
            is_empty = result <= cutoff if greatest else result >= cutoff
            result[is_empty] = self.limits[not greatest]
        return result


def _soft_extreme(values: Array, statistic: Statistic, missing: Mask | None) -> Array:
    """Return a soft erosion or dilation, which takes each window's K-th smallest or largest value.
    K is `statistic.soft`.

    The pixels under the element's core, `statistic.core`, count K times.

    One value under the core fills all K ranks, so only the other cells need a rank filter.
    """
    from morphcli.engine.ranks.selection import kth_greatest, kth_least

    element, greatest = statistic.element, statistic.greatest
    assert statistic.core is not None
    core, rest = (
        StructuringElement(cells, element.origin, element.heights)
        for cells in (statistic.core, element.members & ~statistic.core)
    )
    kth, combine = (kth_greatest, np.maximum) if greatest else (kth_least, np.minimum)
    ranked = kth(values, rest, statistic.soft - 1, missing)
    return np.asarray(combine(minmax.extreme(values, core, greatest), ranked))


class LabelLattice:
    """A label image in which each label is eroded or dilated as a separate object.

    Where the dilations of two labels meet, a pixel gets the nearer label.
    """

    def __init__(self, strip: Array) -> None:
        self.values = strip

    def pixels(self, values: Array) -> Array:
        return values

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        element = statistic.element
        if element.heights is not None or statistic.core is not None:
            raise UsageError(
                "labels need a flat element, such as disk:3, and cannot be used with --soft"
            )
        if statistic.is_majority:
            return GrayLattice(values).filter(values, statistic, missing)
        values = values if missing is None else values * ~missing
        maxima = minmax.extreme(values, element, greatest=True)
        if not statistic.greatest:  # A label survives where it fills the whole window.
            minima = GrayLattice(values).filter(values, statistic, missing)
            return np.asarray(maxima * (maxima == minima))
        if values.itemsize == 8 and values.max() >= 2**32:
            # Renumber the labels, so that a label and a distance fit into one 64-bit key.
            labels, ranks = np.unique(np.append(values, values.dtype.type(0)), return_inverse=True)
            return labels.take(self.filter(ranks[:-1].reshape(values.shape), statistic, missing))
        return _nearest_labels(values, element, maxima)


def _nearest_labels(labels: Labels, element: StructuringElement, maxima: Labels) -> Labels:
    """Dilate a label image by giving each pixel the nearest label under the structuring element. On
    a tie, the smallest label wins.

    `maxima` holds the largest label under the element, or 0 where there is none.

    This takes one non-flat erosion of the keys `distance_rank * label_count + label`.
    """
    label_count = int(labels.max()) + 1
    offsets = np.ix_(*(np.arange(-before, after + 1) for before, after in element.margins))
    squares = sum(offset**2 for offset in offsets)
    distance_rank = np.unique(squares, return_inverse=True)[1].reshape(element.members.shape) + 1
    no_label = (int(distance_rank.max()) + 1) * label_count
    keys = GrayLattice(np.where(labels > 0, labels.astype(np.int64), no_label), no_label).values
    weighted = element.with_heights(-distance_rank * label_count)
    nearest = minmax.extreme(keys, weighted, greatest=False)
    return np.where(maxima > 0, nearest % label_count, 0).astype(labels.dtype)
