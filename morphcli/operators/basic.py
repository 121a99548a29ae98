"""Erosion, dilation and the filters that are built from them, for masks, gray and color images.

Each operator hands a formula to the window engine. The formula gets a `Window` (`w`), which erodes
and dilates with the structuring element, and the image (`f`). The integer before the formula is the
number of erosions and dilations that the formula applies in a row.

Toggle contrast is from Kramer and Bruckner, "Iterations of a non-linear transformation for
enhancement of digital images", Pattern Recognition 7, 1975.
"""

from functools import partial
from typing import Annotated, Literal, Unpack

import numpy as np

from morphcli import stages
from morphcli.base.units import SQUARE
from morphcli.base.values import Array, clamp, dtype_range, smallest_dtype
from morphcli.declare.decorator import operator
from morphcli.declare.facts import PixelShape
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import (
    Element,
    FlatElement,
    Option,
    SizedShape,
    element_of_radius,
    radius_option,
)
from morphcli.declare.parsers import number
from morphcli.declare.window_options import (
    RankOptions,
    WindowOptions,
    check_window,
    reach_of_passes,
    settings_of,
)
from morphcli.elements import StructuringElement
from morphcli.engine.windows import window
from morphcli.engine.windows.settings import Order
from morphcli.engine.windows.window import Percentile, Window, by_extremes, windowed
from morphcli.stages import Content

First = Annotated[
    Literal["open", "close"], Option("Choose whether the opening or the closing is applied first.")
]

_basic = partial(operator, Input.PIXELS, check=check_window, labels=OnLabels.NUMBERS)
#: The `reach` of an operator that erodes or dilates once, twice or four times in a row.
_ONE_PASS, _TWO_PASSES, _FOUR_PASSES = map(reach_of_passes, (1, 2, 4))


@_basic(Output.SAME, "-s disk:4 cells.png -o out.png", reach=_ONE_PASS)
def erode(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Shrink the objects: take the minimum value nearby.

    Use `erode` to make light objects thinner, to break thin bridges between them, or to make dark
    print bolder. For example, `-s disk:4` takes 4 pixels off every side of a light object. To
    remove small objects without shrinking the large ones, use `open`.

    The erosion places the structuring element on each pixel, and takes the minimum of the values
    under the element. A non-flat element has heights, which are first subtracted from those values.

    For the image f and the structuring element B, the erosion at the pixel x is (f ⊖ B)(x) = min of
    f(x + b) − h(b). The minimum is taken over all offsets b in B. The height h(b) is 0 for a flat
    element.

    >>> morphcli.erode(np.array([[0, 9, 9, 9, 0]], np.uint8), "rect:3x1")
    array([[0, 0, 9, 0, 0]], dtype=uint8)
    """
    return by_extremes(image, se, settings_of(options), 1, window.erosion)


@_basic(Output.SAME, "-s disk:4 cells.png -o out.png", reach=_ONE_PASS)
def dilate(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Grow the objects: take the maximum value nearby.

    Use `dilate` to make light objects thicker, to join objects that lie close together, or to add a
    margin to a mask. For example, `-s disk:4` adds 4 pixels on every side of a light object. To
    fill gaps without making the objects larger, use `close`.

    The dilation places the structuring element on each pixel of the input, and spreads that pixel's
    value to all pixels under the element. Each pixel of the result takes the largest value that
    reaches it. In a non-flat element, each cell also has a number, called its height, which is
    added to the value spread through that cell.

    For the image f and the structuring element B, the dilation at the pixel x is written (f ⊕
    B)(x). It is the largest value of f(x − b) + h(b), where b is the offset of any pixel of B from
    the element's origin. h(b) is the height that the element adds at that offset, which is 0 for a
    flat element.

    >>> morphcli.dilate(np.array([[0, 0, 9, 0, 0]], np.uint8), "rect:3x1")
    array([[0, 9, 9, 9, 0]], dtype=uint8)
    """
    return by_extremes(image, se, settings_of(options), 1, window.dilation)


@_basic(Output.SAME, "-s disk:12 shapes.png -o out.png", "open", reach=_TWO_PASSES)
def opening(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Remove light details that the element does not fit into.

    Use `open` to remove light specks, thin lines and narrow bridges without shrinking the large
    objects. Choose a structuring element that is too large to fit into those details, but fits into
    the objects that you want to keep. An opening can also round off corners. To keep the exact
    shape of the remaining objects, use `open-rec` or `area-open`.

    The opening is an erosion (⊖) followed by a dilation (⊕). For the image f and the structuring
    element B, the opening is f ∘ B = (f ⊖ B) ⊕ B. With `-n N`, the opening applies N erosions and
    then N dilations.

    >>> morphcli.opening(np.array([[0, 9, 0, 9, 9, 9, 0]], np.uint8), "rect:3x1")
    array([[0, 0, 0, 9, 9, 9, 0]], dtype=uint8)
    """
    return by_extremes(image, se, settings_of(options), 2, lambda w, f: w.pixels(w.open(f)))


@_basic(Output.SAME, "-s disk:12 shapes.png -o out.png", "close", reach=_TWO_PASSES)
def closing(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Fill dark gaps that the element does not fit into.

    Use `close` to fill small holes, cracks and gaps in light objects, or to remove dark specks.
    Choose a structuring element that is wider than the gaps. To mend broken strokes of dark print,
    add `--fg dark`. To fill enclosed holes of any size without joining nearby objects, use
    `fill-holes`.

    The closing is a dilation (⊕) followed by an erosion (⊖). For the image f and the structuring
    element B, the closing is f • B = (f ⊕ B) ⊖ B. With `-n N`, the closing applies N dilations and
    then N erosions.

    >>> morphcli.closing(np.array([[9, 9, 0, 9, 9]], np.uint8), "rect:3x1")
    array([[9, 9, 9, 9, 9]], dtype=uint8)
    """
    return by_extremes(image, se, settings_of(options), 2, lambda w, f: w.pixels(w.close(f)))


@_basic(Output.DIFFERENCE, "-s disk:2 cells.png -o out.png", reach=_ONE_PASS)
def gradient(
    image: Array,
    se: Element = "square:3",
    kind: Annotated[
        Literal["both", "inner", "outer"],
        Option(
            "Mark both sides of each edge, only its light side (`inner`), or only its dark side "
            "(`outer`)."
        ),
    ] = "both",
    **options: Unpack[WindowOptions],
) -> Array:
    """Find edges by how much the values differ nearby.

    Use `gradient` to get an image in which edges are light and flat areas are black, for example as
    the input of `watershed`. A larger structuring element gives thicker edges. For the outlines of
    the objects in a mask, you can also use `boundary`.

    The morphological gradient is the dilation (⊕) minus the erosion (⊖). For the image f and the
    structuring element B, the gradient is (f ⊕ B) − (f ⊖ B).

    Kind:
    - `both`: The dilation minus the erosion, which marks both sides of an edge.
    - `inner`: The image minus its erosion, which marks the light side of an edge.
    - `outer`: The dilation minus the image, which marks the dark side of an edge.

    >>> morphcli.gradient(np.array([[1, 1, 5, 5]], np.uint8), "rect:3x1")
    array([[0, 4, 4, 0]], dtype=uint8)
    """

    def formula(w: Window, f: Array) -> Array:
        high = f if kind == "inner" else w.dilate(f)
        low = f if kind == "outer" else w.erode(f)
        return w.difference(high, low, "gradient")

    return by_extremes(image, se, settings_of(options), 1, formula)


@_basic(Output.DIFFERENCE, "-s disk:15 rice.png -o out.png", reach=_TWO_PASSES)
def tophat(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Keep light details that the element does not fit into.

    Use `tophat` to remove an unevenly lit background from behind light objects, for example before
    `threshold`. Choose a structuring element that is wider than the widest object, so that it fits
    into none of them. For dark objects on a light background, use `blackhat`.

    The top-hat, also called the white top-hat, is the image minus its opening (∘). For the image f
    and the structuring element B, the top-hat is f − (f ∘ B).

    >>> morphcli.tophat(np.array([[10, 10, 200, 10, 10]], np.uint8), "rect:3x1")
    array([[  0,   0, 190,   0,   0]], dtype=uint8)
    """

    def formula(w: Window, f: Array) -> Array:
        return w.difference(f, w.open(f), "top-hat")

    return by_extremes(image, se, settings_of(options), 2, formula)


@_basic(Output.DIFFERENCE, "-s disk:6 textures.png -o out.png", reach=_TWO_PASSES)
def blackhat(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Keep dark details that the element does not fit into.

    Use `blackhat` to extract dark print, cracks or spots from a light background, even if the
    lighting is uneven. The dark details come out light on black. Choose a structuring element that
    is wider than those details. For light details, use `tophat`.

    The black top-hat, also called the bottom-hat, is the closing (•) of the image minus the image.
    For the image f and the structuring element B, the black top-hat is (f • B) − f.

    >>> morphcli.blackhat(np.array([[9, 9, 2, 9, 9]], np.uint8), "rect:3x1")
    array([[0, 0, 7, 0, 0]], dtype=uint8)
    """

    def formula(w: Window, f: Array) -> Array:
        return w.difference(w.close(f), f, "black top-hat")

    return by_extremes(image, se, settings_of(options), 2, formula)


@_basic(Output.SAME, "-s square:3 noisy.png -o out.png", reach=_FOUR_PASSES)
def smooth(
    image: Array, se: Element = "square:3", first: First = "open", **options: Unpack[WindowOptions]
) -> Array:
    """Remove small details, both light and dark.

    Use `smooth` to remove light and dark specks in one step, such as salt-and-pepper noise. Choose
    a structuring element that is slightly larger than the specks. Lines that are thinner than the
    element are removed too. For dense noise with specks of several sizes, use `asf`.

    `smooth` applies an opening (∘) and then a closing (•). For the image f and the structuring
    element B, the result is (f ∘ B) • B. With `--first close`, the closing comes first, and the
    result is (f • B) ∘ B.

    >>> row = np.array([[1, 1, 9, 1, 1, 7, 7, 7, 0, 7, 7, 7]], np.uint8)
    >>> morphcli.smooth(row, "rect:3x1")
    array([[1, 1, 1, 1, 1, 7, 7, 7, 7, 7, 7, 7]], dtype=uint8)
    """
    settings = settings_of(options)
    return by_extremes(image, se, settings, 4, lambda w, f: w.pixels(w.smooth(f, first)))


def _reach_of_asf(radius: int, shape: str, iterations: int, order: Order) -> int | None:
    """Return how many pixels away the alternating sequential filter looks from each output pixel.
    None means that there is no limit.
    """
    return reach_of_passes(2 * (radius + 1))(element_of_radius(shape, radius), iterations, order)


def _check_asf(shape: str, order: Order, soft: int, core: StructuringElement | None) -> None:
    """Raise a usage error if the options of the alternating sequential filter (`--shape`,
    `--order`, `--soft` and `--core`) conflict.
    """
    check_window(element_of_radius(shape, 1), order, soft, core)


@_basic(Output.SAME, "--radius 3 cells.png -o out.png", reach=_reach_of_asf, check=_check_asf)
def asf(
    image: Array,
    radius: Annotated[
        int,
        radius_option(
            "Smooth with each radius from 1 to R pixels. A length with a unit, such as `2um`, "
            "also works."
        ),
    ] = 3,
    shape: Annotated[
        SizedShape, Option("Use a structuring element of this shape at each radius.")
    ] = "disk",
    first: First = "open",
    *,
    aspect: PixelShape = SQUARE,
    **options: Unpack[WindowOptions],
) -> Array:
    """Smooth gently, with an alternating sequential filter.

    Use `asf` to remove light and dark noise or texture of several sizes. Set `--radius` slightly
    above the radius of the largest details to remove. The filter removes the smallest details
    first, so dense noise distorts the objects less than with `smooth` and one large structuring
    element.

    The alternating sequential filter opens and then closes the image with a structuring element of
    radius 1. The filter repeats both steps on the result with radius 2, then 3, and so on up to
    `--radius`. With `--first close`, the closing comes before the opening at each radius.

    >>> row = np.array([[1, 9, 1, 1, 1, 5, 5, 5, 1, 1, 1]], np.uint8)
    >>> morphcli.asf(row, radius=1)
    array([[1, 1, 1, 1, 1, 5, 5, 5, 1, 1, 1]], dtype=uint8)
    >>> morphcli.asf(row, radius=2)
    array([[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]], dtype=uint8)
    """

    def formula(w: Window, f: Array) -> Array:
        for step in range(1, radius + 1):
            f = w.with_element(element_of_radius(shape, step, aspect)).smooth(f, first)
            stages.rename(f, f"smoothed at radius {step}", f"X{stages.sub(step)}")
        return w.pixels(f)

    largest = element_of_radius(shape, radius, aspect)
    # Four passes at each radius from 1 to R reach as far as 2 (R + 1) passes at radius R.
    return windowed(image, largest, settings_of(options), 2 * (radius + 1), formula)


@_basic(
    Output.SIGNED,
    "-s disk:2 cells.png -o out.tif",
    reach=_ONE_PASS,
    labels=OnLabels.IGNORES,
)
def laplacian(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Measure curvature with the morphological Laplacian.

    Use `laplacian` to tell the two sides of an edge apart, or ridges from valleys. The result is
    positive in dark valleys and on the dark side of an edge, and negative on light ridges and on
    the light side. To save the result, choose a format that stores negative values, such as TIFF.
    For the strength of edges, use `gradient`.

    The morphological Laplacian is the dilation (⊕) plus the erosion (⊖) minus twice the image. For
    the image f and the structuring element B, the Laplacian is (f ⊕ B) + (f ⊖ B) − 2f. The result
    has a signed pixel type.

    >>> morphcli.laplacian(np.array([[0, 0, 9, 9]], np.uint8), "rect:3x1")
    array([[ 0,  9, -9,  0]], dtype=int16)
    """
    signed = image.dtype
    if signed.kind != "f":
        low, high = (image.min(), image.max()) if image.itemsize == 8 else dtype_range(signed)
        span = 2 * (int(high) - int(low))
        signed = np.promote_types(smallest_dtype(-span - 1, span), f"i{image.itemsize}")

    def formula(w: Window, f: Array) -> Array:
        sources = w.dilate(f), w.erode(f), f
        high, low, center = map(w.levels, sources)
        wide = signed if center.dtype == image.dtype else np.promote_types(signed, center.dtype)
        with np.errstate(invalid="ignore"):
            rise, fall = (side.astype(wide) - center.astype(wide) for side in (high, low))
            result = clamp(rise + fall, signed)
        stages.show("Laplacian", result, "$1 + $2 − 2·$3", *sources, content=Content.SIGNED)
        return result

    return by_extremes(image, se, settings_of(options), 1, formula)


@_basic(Output.SAME, "-s disk:4 cells.png -o out.png", reach=_ONE_PASS, labels=OnLabels.IGNORES)
def toggle(image: Array, se: Element = "square:3", **options: Unpack[WindowOptions]) -> Array:
    """Sharpen edges: snap values to the local min or max.

    Use `toggle` to turn blurred edges into sharp steps, for example in a scan that is slightly out
    of focus. Choose a structuring element about as wide as the blurred edges. A larger element also
    wipes out fine detail.

    Toggle contrast gives each pixel its value in the erosion or its value in the dilation,
    whichever is nearer to the pixel's own value. If both are equally near, the pixel keeps its
    value. For example, with a local minimum of 0 and a local maximum of 10, a 3 becomes 0, a 7
    becomes 10, and a 5 stays 5.

    >>> morphcli.toggle(np.array([[0, 2, 7, 9]], np.uint8), "rect:3x1")
    array([[0, 0, 9, 9]], dtype=uint8)
    """
    settings = settings_of(options)
    return by_extremes(image, se, settings, 1, lambda w, f: w.nearer(f, w.erode(f), w.dilate(f)))


@operator(
    Input.PIXELS, Output.SAME, "--percentile 25 -s disk:4 cells.png -o out.png", reach=_ONE_PASS
)
def rank(
    image: Array,
    se: FlatElement = "square:3",
    *,
    percentile: Annotated[
        float,
        Option(
            "Take this percentile of the values under the structuring element. The percentile 0 is "
            "the minimum, 50 is the median, and 100 is the maximum.",
            "P",
            number(0, 100),
        ),
    ],
    **options: Unpack[RankOptions],
) -> Array:
    """Replace each pixel by a percentile of the values nearby.

    Use `rank` as an erosion or a dilation that ignores a few outliers. A low percentile, such as
    10, shrinks light objects as `erode` does, but isolated dark pixels do not spread. A high
    percentile, such as 90, grows light objects. The percentile 50 is the median filter, `median`.

    The rank filter sorts the values under the structuring element in ascending order, and takes one
    of them without interpolation. For n values and the percentile P, the filter takes the value at
    the index floor(P/100 · (n − 1)), counted from 0. For example, the percentile 25 of nine values
    is the third smallest value.

    >>> row = np.array([[9, 9, 9, 9, 0, 9, 9, 9, 9, 1, 1]], np.uint8)
    >>> morphcli.rank(row, "rect:5x1", percentile=25)  # the second smallest of five values
    array([[9, 9, 9, 9, 9, 9, 9, 9, 1, 1, 1]], dtype=uint8)
    """
    return windowed(image, se, settings_of(options), 1, Percentile(percentile))


@_basic(Output.SAME, "-s disk:2 noisy.png -o out.png", reach=_ONE_PASS, check=None)
def median(image: Array, se: FlatElement = "square:3", **options: Unpack[RankOptions]) -> Array:
    """Remove outliers: take the middle value nearby.

    Use `median` to remove salt-and-pepper noise or hot pixels while edges stay sharp. A speck
    disappears if it covers less than half of the structuring element, so choose an element with
    more than twice the area of the specks. Thin lines and sharp corners can disappear too.

    The median filter sorts the values under the structuring element, and takes the middle value. If
    the number of values is even, the filter takes the lower of the two middle values.

    In a label image or a class map, `median` takes the most common value under the structuring
    element, as `majority` does.

    >>> morphcli.median(np.array([[5, 5, 90, 5, 5]], np.uint8), "rect:3x1")
    array([[5, 5, 5, 5, 5]], dtype=uint8)
    """
    if options.get("labeled"):
        return windowed(image, se, settings_of(options), 1, Window.majority)
    return rank(image, se, percentile=50, **options)
