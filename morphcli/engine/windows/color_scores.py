"""The scores by which the color orders compare colors.

A total order gives each color a list of scores, computed from its own R, G and B. A window order
gives each color one score, computed from the other colors in the window. Under both, remaining ties
are broken by R, then G, then B. docs/reference/color.md defines each order.

A flat erosion under `cumulative-distance` is the vector median of J. Astola, P. Haavisto and Y.
Neuvo (1990), "Vector median filters", Proceedings of the IEEE.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from morphcli.base.values import Array, Mask
from morphcli.engine.windows.settings import WHOLE_COLORS, Order
from morphcli.image.colors import hue_sixths

#: Maps the R, G and B planes to a list of scores, of which the first is compared first.
Scores = Callable[[Array, Array, Array], list[Array]]


def _widen(plane: Array) -> Array:
    """Convert an integer channel to a signed dtype with room for sums and squares. Floats are
    returned unchanged.
    """
    if plane.dtype.kind == "f":
        return plane
    return plane.astype(np.int32 if plane.itemsize == 1 else np.int64)


def _hsv_value(red: Array, green: Array, blue: Array) -> Array:
    """Return the V of the HSV color model, which is the largest of R, G and B."""
    return np.maximum(np.maximum(red, green), blue)


def _hsv_scores(red: Array, green: Array, blue: Array) -> list[Array]:
    """Return integer sort keys that order colors by increasing V, then decreasing S, then
    increasing H.

    At equal V, a lower S means a larger minimum channel. At equal V and S the chroma is equal too,
    so the hue needs no division by the chroma.
    """
    least = np.minimum(np.minimum(red, green), blue)
    hue = hue_sixths(_widen(red), _widen(green), _widen(blue))
    return [_hsv_value(red, green, blue), least, hue]


def _bitmix_scores(white: int) -> Scores:
    """Return a function that scores a color by interleaving the bits of R, G and B, from the
    highest bit down. `white` is the largest channel value.
    """
    levels = np.arange(white + 1)
    spread = sum((levels >> bit & 1) << 3 * bit for bit in range(white.bit_length()))

    def scores(*planes: Array) -> list[Array]:
        red, green, blue = (np.take(spread, p.astype(np.intp), mode="clip") for p in planes)
        return [red << 2 | green << 1 | blue]

    return scores


def _distance_scores(reference: Any, image: Array, valid: Mask | None) -> Scores:
    """Return a function that scores colors by their distance from `reference`. The reference is an
    RGB color, None for black, or "mean" for the mean of the image's valid pixels.

    The score of a color c is |c − total / count|², multiplied by the count and less a constant, so
    that it stays an integer.
    """
    count, total = 1, [0, 0, 0]
    if reference == "mean":
        colors = image if valid is None else image[valid][None]
        count = colors[..., 0].size
        total = [int(colors[..., channel].sum(dtype=np.int64)) for channel in range(3)]
        excess = max(count.bit_length() - 28, 0)  # more bits overflow for 16-bit color
        count, total = count >> excess, [part >> excess for part in total]
    elif reference:
        total = reference

    def scores(*planes: Array) -> list[Array]:
        wide = [plane.astype(np.int64) if count > 1 else _widen(plane) for plane in planes]
        return [sum(p * (count * p - 2 * t) for p, t in zip(wide, total, strict=True))]  # type: ignore[list-item]

    return scores


def total_scores(order: Order, image: Array, valid: Mask | None) -> Scores:
    """Return the function that computes sort keys from R, G and B for a total color order, such as
    `luma` or `hsv`.

    The image supplies the dtype for `bitmix`, and the mean color for `distance:mean`.
    """
    if order.name == "lex" or order == WHOLE_COLORS:
        first = [] if order.argument in (None, "rgb") else order.argument[:2]
        return lambda *planes: [planes["rgb".index(channel)] for channel in first]
    if order.name == "luma":
        return lambda r, g, b: [299 * _widen(r) + 587 * _widen(g) + 114 * _widen(b)]
    if order.name == "distance":
        return _distance_scores(order.argument, image, valid)
    if order.name == "bitmix":
        return _bitmix_scores(np.iinfo(image.dtype).max)
    if order.name == "hsv":
        return _hsv_scores
    return lambda *planes: [_hsv_value(*planes)]  # hsv-v


def _norm(x: Array, y: Array, z: Array) -> Array:
    return np.asarray(np.sqrt(x * x + y * y + z * z))


def _distance(a: Array, b: Array) -> Array:
    """Return the Euclidean distance between colors. The channels lie along the first axis."""
    return _norm(*(a - b))


def _angle(a: Array, b: Array) -> Array:
    """Return the angle between RGB vectors, in radians. The channels lie along the first axis.

    The arc tangent is used because it gives exactly 0 for parallel colors and for black.
    """
    cross = (a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1)))
    # Adding 0.0 turns −0.0 into 0.0, where the arc tangent would give π.
    return np.asarray(np.arctan2(_norm(*cross), a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + 0.0))


def _dominance(a: Array, b: Array) -> Array:
    """Compare colors by Pareto dominance. Return 1 where `a` is at least `b` in every channel, −1
    for the reverse, and 0 where the colors are equal or neither dominates.
    """
    return np.subtract((a >= b).all(axis=0), (a <= b).all(axis=0), dtype=np.float64)


class WindowPairs(Protocol):
    """An interface for comparing each color in a filter window with the window's other colors."""

    def pair_sums(self, measure: Callable[[Array, Array], Array], signed: bool = False) -> Array:
        """Score each color in a filter window by summing `measure(color, other)` over the window's
        other colors. `signed` says that swapping the two colors negates the measure.
        """


def window_score(order: Order, windows: WindowPairs) -> Array:
    """Score each color against the other colors in its window, for a color order such as
    `cumulative-distance` or `pareto`.
    """
    if order.name == "pareto":
        return windows.pair_sums(_dominance, signed=True)
    weight = {"cumulative-distance": 0, "cumulative-angle": 1}.get(order.name, order.argument)
    if weight in (0, 1):
        return windows.pair_sums(_angle if weight else _distance)
    distances, angles = windows.pair_sums(_distance), windows.pair_sums(_angle)
    if weight is None:
        return np.asarray(np.sqrt(distances * angles))
    return np.asarray(np.multiply(distances ** (1 - weight), angles**weight))
