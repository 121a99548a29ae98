"""One pass of a window filter over colors, under any order except `marginal`.

Each `…Lattice` class implements `lattices.Lattice`, and `choose_color_lattice` picks one. Wherever
possible, a color becomes one integer key that sorts as the order does. The fast gray filters then
run on the keys. Only the orders that no key can express use the slower `vector_ranks`.

`show_sort_key` shows in `--frames` the values by which the colors are compared.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from morphcli import stages
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Mask, clamp, dtype_range
from morphcli.elements import StructuringElement
from morphcli.engine import vector_ranks
from morphcli.engine.grid import copy_padded
from morphcli.engine.windows.color_scores import Scores, total_scores, window_score
from morphcli.engine.windows.lattices import GrayLattice, Lattice, Statistic
from morphcli.engine.windows.settings import BY_CHANNEL, BY_WINDOW, TOTAL, WHOLE_COLORS, Order
from morphcli.image import colors


def _split_channels(strip: Array) -> list[Array]:
    """Return the R, G and B planes of a color image as contiguous arrays."""
    return [np.ascontiguousarray(strip[..., channel]) for channel in range(3)]


def _black_and_white(dtype: np.dtype[Any]) -> Array:
    """Return the darkest and the lightest RGB color of a dtype."""
    return np.array([[level] * 3 for level in dtype_range(dtype)], dtype)


def _unique_colors(strip: Array) -> tuple[Array, Array]:
    """Return the distinct colors of an 8- or 16-bit image, sorted by R, G and B, and each pixel's
    index into that table.
    """
    bits = 8 * strip.itemsize
    wide: Any = np.uint32 if bits == 8 else np.uint64
    red, green, blue = (plane.astype(wide) for plane in _split_channels(strip))
    packed, index = np.unique(red << 2 * bits | green << bits | blue, return_inverse=True)
    table = np.stack([(packed >> shift * bits).astype(strip.dtype) for shift in (2, 1, 0)], -1)
    return table, index.reshape(strip.shape[:-1])


def _sort_table(
    table: Array, index: Array, scores: list[Array], extremes: Array
) -> tuple[Array, Array]:
    """Sort a color palette (`table`) by `scores`, and renumber the image of palette indices
    (`index`) to match. Return both. The two colors in `extremes` are added as the palette's first
    and last row.

    The first score is the primary sort key. The added rows are the results for empty windows.
    """
    order = np.lexsort(scores[::-1])
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(1, len(order) + 1)
    return np.vstack([extremes[0], table[order], extremes[1]]), rank[index]


class KeyLattice:
    """A color image with each color replaced by an integer sort key, so that gray filters with a
    flat structuring element can erode and dilate it.

    A key holds the order's scores in its high bits, and R, G and B in its low bits. If that takes
    more than 64 bits, the key is the color's rank among the colors of the strip.
    """

    def __init__(self, strip: Array, scores: Scores) -> None:
        self.dtype, self.bits = strip.dtype, 8 * strip.itemsize
        self.table: Array | None = None
        planes = _split_channels(strip)
        # The bit fields of the key, from the highest: the scores, made non-negative, then R, G, B.
        fields = [s if s.dtype == strip.dtype else s - s.min() for s in scores(*planes)] + planes
        widths = [
            self.bits if f.dtype == strip.dtype else int(f.max()).bit_length() for f in fields
        ]
        if sum(widths) <= 64:
            keys: Array = fields[0].astype(np.uint32 if sum(widths) <= 32 else np.uint64)
            for field, width in zip(fields[1:], widths[1:], strict=True):
                keys <<= width
                np.bitwise_or(keys, field, out=keys, dtype=keys.dtype, casting="unsafe")
            self.values = keys
        else:
            table, index = _unique_colors(strip)
            extremes = _black_and_white(strip.dtype)
            self.table, self.values = _sort_table(table, index, scores(*table.T), extremes)
        self.filter = GrayLattice(self.values).filter

    def pixels(self, values: Array) -> Array:
        if self.table is not None:
            return self.table.take(values, axis=0, mode="clip")
        out = np.empty((*values.shape, 3), self.dtype)
        for channel in range(3):
            out[..., channel] = values >> (2 - channel) * self.bits
        return out


class _IndexLattice:
    """A color image of any dtype with each color replaced by its index in a sorted palette, so that
    gray filters can process it.

    The table has no entry for an empty window, so the filter must always return a color of the
    input, as the majority filter does.
    """

    def __init__(self, strip: Array) -> None:
        self.table, index = np.unique(strip.reshape(-1, 3), axis=0, return_inverse=True)
        self.values = index.reshape(strip.shape[:-1])
        self.filter = GrayLattice(self.values).filter

    def pixels(self, values: Array) -> Array:
        return np.asarray(self.table[values])


class _HsvValueLattice:
    """A color image stored as integer keys that sort by brightness (the V of HSV) first. It is used
    when a non-flat structuring element adds its heights to V only.

    It is used under `--order hsv` or `hsv-v`, with a non-flat structuring element.

    A *tint* is a color divided by its V, so it holds the hue and the saturation. A key is `V *
    tint_count + rank of the tint`.
    """

    def __init__(self, strip: Array, order: Order, headroom: float) -> None:
        self.dtype, self.white = strip.dtype, dtype_range(strip.dtype)[1]
        table, index = _unique_colors(strip)
        value = table.max(axis=1).astype(np.int64)
        tints = np.where(value[:, None] > 0, table / np.maximum(value, 1)[:, None], 1)
        hue, saturation, _ = colors.to_hsv(table).T
        scores = [-saturation, hue] if order.name == "hsv" else list(tints.T)
        self.tints, rank = _sort_table(tints, index, scores, np.ones((2, 3)))
        self.tint_count = len(self.tints)
        limits = (0, (self.white + 1) * self.tint_count - 1)
        keys = value[index] * self.tint_count + rank
        self.keys = GrayLattice(keys, headroom * self.tint_count, limits)
        self.values = self.keys.values

    def pixels(self, values: Array) -> Array:
        value, rank = np.divmod(values, self.tint_count)
        return clamp(self.tints[rank] * np.clip(value, 0, self.white)[..., None], self.dtype)

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        assert statistic.element.heights is not None
        element = statistic.element.with_heights(statistic.element.heights * self.tint_count)
        return self.keys.filter(values, statistic._replace(element=element), missing)


class _HsiLattice:
    """A color image converted to hue, saturation and intensity planes for filtering. With
    `all_channels` each plane is filtered separately, and otherwise only the intensity is.

    An element's heights apply only to the intensity.
    """

    def __init__(self, strip: Array, all_channels: bool) -> None:
        self.dtype, self.values = strip.dtype, colors.to_hsi(strip)
        self.channels = (0, 1, 2) if all_channels else (2,)

    def pixels(self, values: Array) -> Array:
        tops = (2 * np.pi, 1, dtype_range(self.dtype)[1])
        return clamp(colors.from_hsi(np.clip(values, 0, tops)), self.dtype)

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        result = values.copy()
        flat = statistic._replace(element=statistic.element.with_heights(None))
        for channel in self.channels:
            plane = values[..., channel]
            plane_statistic = statistic if channel == 2 else flat
            result[..., channel] = GrayLattice(plane).filter(plane, plane_statistic, missing)
        return result


class _VectorLattice:
    """RGB colors that are filtered by comparing the colors in each window directly. This is slow,
    but works for any color order.

    `order_scores` returns the scores to compare first. An element's height is added to R, G and B
    alike.
    """

    def __init__(
        self, strip: Array, order_scores: Callable[[vector_ranks.BlockWindows], list[Array]]
    ) -> None:
        self.dtype, self.values, self.order_scores = strip.dtype, strip, order_scores
        self.extremes = _black_and_white(strip.dtype)

    def pixels(self, values: Array) -> Array:
        return clamp(values, self.dtype)

    def criteria(self, windows: vector_ranks.BlockWindows) -> Iterator[Array]:
        """Yield the keys by which to sort the colors in each filter window: first those of the
        chosen `--order`, and then R, G and B to break ties.
        """
        yield from self.order_scores(windows)
        yield from map(windows.channel, range(3))

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        element, greatest = statistic.element, statistic.greatest
        shifts = np.zeros((element.count, 3))
        if element.heights is not None:
            shifts += element.heights[element.members].reshape(element.count, -1)
        repeats = np.ones(element.count, int)
        if statistic.core is not None:
            repeats[statistic.core[element.members]] = statistic.soft
        valid = None if missing is None else ~missing
        shifts *= 1 if greatest else -1
        result = vector_ranks.select_colors(
            values, valid, element, shifts, self.criteria, repeats, statistic.sorted_index, greatest
        )
        result[np.isnan(result[..., 0])] = self.extremes[int(not greatest)]
        return result


class _HsvTripleLattice(_VectorLattice):
    """A color image converted to HSV for erosion and dilation. It is used when a non-flat
    structuring element adds separate heights to H, S and V.

    It is used under `--order hsv` or `hsv-v`, if the structuring element's heights are (H, S, V)
    triples.

    After a triple is added or subtracted, H wraps around and S is clamped.
    """

    def __init__(self, strip: Array, order: Order) -> None:
        self.dtype, self.values, self.order = strip.dtype, colors.to_hsv(strip), order
        self.extremes = np.array([[0, 0, level] for level in dtype_range(strip.dtype)])

    def pixels(self, values: Array) -> Array:
        hue, saturation, value = np.moveaxis(values, -1, 0)
        value = np.clip(value, *dtype_range(self.dtype))[..., None]
        return clamp(np.stack(colors.tints(hue, saturation), -1) * value, self.dtype)

    def criteria(self, windows: vector_ranks.BlockWindows) -> Iterator[Array]:
        yield windows.channel(2)
        hue, saturation = windows.channel(0) % 360, np.clip(windows.channel(1), 0, 1)
        yield from (-saturation, hue) if self.order.name == "hsv" else colors.tints(hue, saturation)

    def filter(self, values: Array, statistic: Statistic, missing: Mask | None) -> Array:
        result = super().filter(values, statistic, missing)
        result[..., 0] %= 360
        np.clip(result[..., 1], 0, 1, out=result[..., 1])
        return result


def choose_color_lattice(
    image: Array, valid: Mask | None, order: Order, element: StructuringElement, headroom: float
) -> Callable[[Array], Lattice]:
    """Return a function that converts rows of a color image to a form that can be eroded and
    dilated. For example, it may replace each color by an integer sort key.

    `order` is the rule for comparing colors.

    `headroom` is the most that a non-flat structuring element can add to a value in total.

    The order `marginal` is not handled here, because it treats each channel as gray.
    """
    if image.dtype not in (np.uint8, np.uint16):
        if order == WHOLE_COLORS:
            return _IndexLattice
        raise MorphError(
            f"the order {order.name} needs 8- or 16-bit color, not {image.dtype}; "
            "use --order marginal"
        )
    if order.name in BY_CHANNEL:
        return lambda strip: _HsiLattice(strip, all_channels=order.name == "marginal-hsi")
    if order.name in BY_WINDOW:
        return lambda strip: _VectorLattice(strip, lambda windows: [window_score(order, windows)])
    if element.heights is not None and order.name in ("hsv", "hsv-v"):
        if element.has_triples:
            return lambda strip: _HsvTripleLattice(strip, order)
        return lambda strip: _HsvValueLattice(strip, order, headroom)
    scores = total_scores(order, image, valid)
    if element.heights is None:
        return lambda strip: KeyLattice(strip, scores)
    return lambda strip: _VectorLattice(strip, lambda w: scores(*map(w.channel, range(3))))


class _CenterPairs:
    """A helper that scores each pixel's color against its neighbors under the structuring element.
    One such score is the sum of the color distances.

    It implements `WindowPairs`, and gives one score per pixel, which `--frames` can show as an
    image.
    """

    def __init__(self, image: Array, valid: Mask | None, element: StructuringElement) -> None:
        self.colors, self.offsets = image.astype(np.float64), element.offsets
        self.valid = np.ones(image.shape[:-1], bool) if valid is None else valid

    def pair_sums(self, measure: Callable[[Array, Array], Array], signed: bool = False) -> Array:
        sums = np.zeros(self.valid.shape)
        neighbors, valid = np.empty_like(self.colors), np.empty_like(self.valid)
        for offset in self.offsets.tolist():
            copy_padded(neighbors, self.colors, offset, 0)
            copy_padded(valid, self.valid, offset, False)
            sums += measure(np.moveaxis(self.colors, -1, 0), np.moveaxis(neighbors, -1, 0)) * valid
        return sums


def show_sort_key(
    image: Array, valid: Mask | None, order: Order, element: StructuringElement
) -> None:
    """Record each pixel's color sort key as an intermediate image for `--frames`. Depending on
    `order`, the key is for example the color's rank or its intensity.
    """

    show = partial(stages.show, content=stages.Content.AMOUNTS)

    def ranks() -> Array:
        keys = KeyLattice(image, total_scores(order, image, valid)).values
        return np.unique(keys, return_inverse=True)[1].reshape(keys.shape).astype(np.uint32)

    def hsi(channel: int) -> Array:
        return colors.to_hsi(image)[..., channel]

    if order.name in TOTAL:
        show(f"key: each color's place in {order.name}", ranks, "place($1)", image, name="k")
    elif order.name in BY_WINDOW:
        score = partial(window_score, order, _CenterPairs(image, valid, element))
        show(f"key: {order.name} in each pixel's window", score, "score($1)", image, name="k")
    elif order.name in BY_CHANNEL:
        for channel, word in enumerate(("hue", "saturation", "intensity")):
            if order.name == "marginal-hsi" or word == order.name:
                name = word[0].upper()
                show(f"key: {word}", partial(hsi, channel), f"{word}($1)", image, name=name)
