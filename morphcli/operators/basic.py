"""Erosion, dilation and what is made of them, for masks, gray and color."""

from functools import partial
from types import SimpleNamespace
from typing import Annotated, Literal, Unpack

import numpy as np

from morphcli.base.values import Array, bounds, clamp, type_holding
from morphcli.elements import as_element
from morphcli.operators.core.declare import Family, Gives, Takes, operator
from morphcli.operators.core.options import (
    Element,
    FlatElement,
    Option,
    SizedShape,
    number,
    of_radius,
    radius_option,
)
from morphcli.operators.windows.window import (
    RankOptions,
    Window,
    WindowOptions,
    check_window,
    dilation,
    erosion,
    passes,
    windowed,
)

First = Annotated[Literal["open", "close"], Option("Which of the two comes first.")]

_basic = partial(operator, Family.BASIC, Takes.PIXELS, check=check_window)


@_basic(Gives.SAME, "-s disk:4 cells.png -o out.png", reach=passes(1), labels=True)
def erode(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Shrink the objects: each pixel takes the least value under the element.

    (f ⊖ B)(x) = min of f(x + b) − h(b), over the element's offsets b and heights h.

    >>> erode(np.array([[0, 9, 9, 9, 0]], np.uint8), "rect:3x1")
    array([[0, 0, 9, 0, 0]], dtype=uint8)
    """
    return windowed(image, se, options, 1, erosion)


@_basic(Gives.SAME, "-s disk:4 cells.png -o out.png", reach=passes(1), labels=True)
def dilate(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Grow the objects: each pixel stamps the element around itself.

    (f ⊕ B)(x) = max of f(x − b) + h(b), over the element's offsets b and heights h.

    >>> dilate(np.array([[0, 0, 9, 0, 0]], np.uint8), "011")
    array([[0, 0, 9, 9, 0]], dtype=uint8)
    """
    return windowed(image, se, options, 1, dilation)


@_basic(Gives.SAME, "-s disk:12 shapes.png -o out.png", "open", reach=passes(2), labels=True)
def opening(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Remove the light details that the element does not fit into.

    f ∘ B = (f ⊖ B) ⊕ B. With -n N, N erosions and then N dilations.

    >>> opening(np.array([[9, 0, 9, 9, 0]], np.uint8), "rect:2x1", border="background")
    array([[0, 0, 9, 9, 0]], dtype=uint8)
    """
    return windowed(image, se, options, 2, lambda w, f: w.pixels(w.open(f)))


@_basic(Gives.SAME, "-s disk:12 shapes.png -o out.png", "close", reach=passes(2), labels=True)
def closing(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Fill the dark gaps that the element does not fit into.

    f • B = (f ⊕ B) ⊖ B. With -n N, N dilations and then N erosions.

    >>> closing(np.array([[9, 9, 0, 9, 9]], np.uint8), "rect:3x1")
    array([[9, 9, 9, 9, 9]], dtype=uint8)
    """
    return windowed(image, se, options, 2, lambda w, f: w.pixels(w.close(f)))


@_basic(Gives.DIFFERENCE, "-s disk:2 cells.png -o out.png", reach=passes(1))
def gradient(
    image: Array,
    se: Element = "square:3",
    kind: Annotated[Literal["both", "inner", "outer"], Option("The side of the edge.")] = "both",
    **options: Unpack[WindowOptions],
) -> Array:
    """Find the edges: how much the values differ under the element.

    Both: (f ⊕ B) − (f ⊖ B). Inner: f − (f ⊖ B). Outer: (f ⊕ B) − f.

    >>> gradient(np.array([[1, 1, 5, 5]], np.uint8), "rect:3x1")
    array([[0, 4, 4, 0]], dtype=uint8)
    """

    def formula(w: Window, f: Array) -> Array:
        return w.difference(
            f if kind == "inner" else w.dilate(f), f if kind == "outer" else w.erode(f)
        )

    return windowed(image, se, options, 1, formula)


@_basic(Gives.DIFFERENCE, "-s disk:15 rice.png -o out.png", reach=passes(2))
def tophat(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Keep the light details that the element does not fit into.

    f − (f ∘ B). With a large element, this evens out the lighting.

    >>> tophat(np.array([[10, 10, 200, 10, 10]], np.uint8), "rect:3x1")
    array([[  0,   0, 190,   0,   0]], dtype=uint8)
    """
    return windowed(image, se, options, 2, lambda w, f: w.difference(f, w.open(f)))


@_basic(Gives.DIFFERENCE, "-s disk:6 textures.png -o out.png", reach=passes(2))
def blackhat(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Keep the dark details that the element does not fit into.

    (f • B) − f.

    >>> blackhat(np.array([[9, 9, 2, 9, 9]], np.uint8), "rect:3x1")
    array([[0, 0, 7, 0, 0]], dtype=uint8)
    """
    return windowed(image, se, options, 2, lambda w, f: w.difference(w.close(f), f))


@_basic(Gives.SAME, "-s square:3 noisy.png -o out.png", reach=passes(4))
def smooth(
    image: Array, se: Element = "square:3", first: First = "open", **options: Unpack[WindowOptions]
) -> Array:
    """Remove small details, both light and dark.

    (f ∘ B) • B, or (f • B) ∘ B with --first close.
    """
    return windowed(image, se, options, 4, lambda w, f: w.pixels(w.smooth(f, first)))


def _as_window(options: SimpleNamespace, radius: int) -> SimpleNamespace:
    return SimpleNamespace(**vars(options), se=as_element(of_radius(options.shape, radius)))


@_basic(
    Gives.SAME,
    "--radius 3 cells.png -o out.png",
    reach=lambda o: passes(2 * (o.radius + 1))(_as_window(o, o.radius)),
    check=lambda o: check_window(_as_window(o, 1)),
)
def asf(
    image: Array,
    radius: Annotated[int, radius_option("The last and largest radius.")] = 3,
    shape: Annotated[SizedShape, Option("The element's shape.")] = "disk",
    first: First = "open",
    **options: Unpack[WindowOptions],
) -> Array:
    """Smooth gently, by an alternating sequential filter.

    Smooth with the shape at radius 1, 2, … R.
    """

    def formula(w: Window, f: Array) -> Array:
        for step in range(1, radius + 1):
            f = w.using(as_element(of_radius(shape, step))).smooth(f, first)
        return w.pixels(f)

    # Four passes at each radius reach as far as 2 (R + 1) passes at the last.
    return windowed(image, of_radius(shape, radius), options, 2 * (radius + 1), formula)


@_basic(Gives.SIGNED, "-s disk:2 cells.png -o out.tif", reach=passes(1))
def laplacian(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Measure curvature: positive in hollows and negative on ridges.

    (f ⊕ B) + (f ⊖ B) − 2f, in a signed type.

    >>> laplacian(np.array([[0, 0, 9, 9]], np.uint8), "rect:3x1")
    array([[ 0,  9, -9,  0]], dtype=int16)
    """
    signed = image.dtype
    if signed.kind != "f":
        low, high = (image.min(), image.max()) if image.itemsize == 8 else bounds(signed)
        span = 2 * (int(high) - int(low))
        signed = np.promote_types(type_holding(-span - 1, span), f"i{image.itemsize}")

    def formula(w: Window, f: Array) -> Array:
        own, high, low = (w.levels(values) for values in (f, w.dilate(f), w.erode(f)))
        wide = signed if own.dtype == image.dtype else np.promote_types(signed, own.dtype)
        with np.errstate(invalid="ignore"):
            return clamp(
                (high.astype(wide) - own.astype(wide)) + (low.astype(wide) - own.astype(wide)),
                signed,
            )

    return windowed(image, se, options, 1, formula)


@_basic(Gives.SAME, "-s disk:4 cells.png -o out.png", reach=passes(1))
def toggle(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Sharpen edges by toggle contrast.

    Whichever of f ⊖ B and f ⊕ B is nearer to f, and f on a tie.

    >>> toggle(np.array([[0, 2, 7, 9]], np.uint8), "rect:3x1")
    array([[0, 0, 9, 9]], dtype=uint8)
    """
    return windowed(image, se, options, 1, lambda w, f: w.nearer(f, w.erode(f), w.dilate(f)))


@_basic(Gives.SAME, "--percentile 25 -s disk:4 cells.png -o out.png", reach=passes(1), check=None)
def rank(
    image: Array,
    se: FlatElement = "square:3",
    *,
    percentile: Annotated[
        float, Option("0 is the least value and 100 the greatest.", "P", number(0, 100))
    ],
    **options: Unpack[RankOptions],
) -> Array:
    """Take a percentile of the values under the element.

    Of the window's n values, the one at sorted index floor(P/100 · (n − 1)).
    """
    return windowed(image, se, options, 1, lambda w, f: w.pixels(w.rank(f, percentile)))


@_basic(Gives.SAME, "-s disk:2 noisy.png -o out.png", reach=passes(1), check=None)
def median(image: Array, se: FlatElement = "square:3", **options: Unpack[RankOptions]) -> Array:
    """Remove outliers: take the middle value under the element.

    Of the window's n values, the one at sorted index floor((n − 1) / 2).

    >>> median(np.array([[5, 5, 90, 5, 5]], np.uint8), "rect:3x1")
    array([[5, 5, 5, 5, 5]], dtype=uint8)
    """
    return rank(image, se, percentile=50, **options)
