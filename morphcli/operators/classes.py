"""Operators for class maps: images whose values are categories, such as types of land cover."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Unpack

import numpy as np

from morphcli.base.errors import MorphError, UsageError
from morphcli.base.values import Array, Mask
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Dimensions, Valid
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, FlatElement, Option
from morphcli.declare.parsers import pixel_value, require
from morphcli.declare.window_options import PassOptions, reach_of_passes, settings_of
from morphcli.engine import patches
from morphcli.engine.windows.settings import WHOLE_COLORS
from morphcli.engine.windows.window import windowed

ValueRange = tuple[float, float]  # (low, high), with both ends included

_class_operator = partial(operator, Input.VALUES, labels=OnLabels.NUMBERS, chooses_objects=True)


def _parse_range(part: Any) -> ValueRange:
    """Parse one item of `--values` into a (low, high) tuple. For example, "5..7" gives (5, 7), and
    3 gives (3, 3). The item may also be such a tuple.

    An end that is left out or None becomes infinite.
    """
    if isinstance(part, str) and ".." in part:
        part = tuple(end.strip() or None for end in part.split("..", 1))
    low, high = part if isinstance(part, tuple) and len(part) == 2 else (part, part)
    require((low, high) != (None, None), "a range needs at least one end, as in 200..")
    low = -math.inf if low is None else pixel_value(low)
    high = math.inf if high is None else pixel_value(high)
    require(low <= high, f"the range {low}..{high} is empty")
    return low, high


def _parse_ranges(value: Any) -> list[ValueRange]:
    """Parse the `--values` option into a list of (low, high) ranges.

    The option is a text such as `3,5..7,200..`, a number, or a list of numbers and (low, high)
    pairs.
    """
    if isinstance(value, str):
        value = value.split(",")
    try:
        return [_parse_range(part) for part in (value if isinstance(value, Iterable) else [value])]
    except UsageError as error:
        raise UsageError(f"{error}; write a list such as 3,5..7,200..") from None


@_class_operator(Output.MASK, "--values 2,4..5 landcover.tif -o out.tif", reach=lambda: 0)
def select(
    image: Array,
    values: Annotated[
        str | float | Iterable[float | tuple[float | None, float | None]],
        Option(
            "Select these values and ranges, separated by commas. For example, `3,5..7,200..` "
            "selects 3, 5 to 7, and everything from 200 up.",
            "LIST",
            _parse_ranges,
        ),
    ],
    *,
    ndim: Dimensions = 2,
) -> Mask:
    """Make a mask of the pixels that have the given values.

    Use `select` to take some classes out of a class map, some objects out of a label image, or a
    range of values out of a gray image. For example, `--values 2,4..5` selects the classes 2, 4 and
    5. To split a gray image at an automatically chosen value, use `threshold`.

    `select` gives 255 where a pixel's value is in the `--values` list, and 0 elsewhere. A range in
    the list includes both of its ends, so `--values 5..7` selects 5, 6 and 7. Either end may be
    left out: `--values 200..` selects 200 and above, and `--values ..9` selects 9 and below.

    >>> morphcli.select(np.array([[1, 3, 6, 8, 250]], np.uint8), "3,5..7,200..")
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """
    if image.ndim > ndim:
        raise MorphError(
            "select needs one value for each pixel, but this is a color image; give --classes to "
            "use the indices of its palette, or choose a --channel"
        )
    image = image.view(np.uint8) if image.dtype.kind == "b" else image
    selected = np.zeros(image.shape, bool)
    with np.errstate(over="ignore"):
        for low, high in _parse_ranges(values):
            selected |= (image >= low) & (image <= high)
    return selected


@_class_operator(
    Output.SAME, "-s disk:3 landcover.tif -o out.tif", reach=reach_of_passes(1), uses_fg=False
)
def majority(image: Array, se: FlatElement = "square:3", **options: Unpack[PassOptions]) -> Array:
    """Smooth a class map: take the most common value nearby.

    Use `majority` to remove stray pixels and to smooth ragged borders in a class map, such as a map
    of land cover. A larger structuring element smooths more, but also removes narrow features such
    as rivers. To remove only the small patches and leave all other borders unchanged, use `sieve`.

    The majority filter gives each pixel the most common value under the structuring element. The
    value 0 counts like any other value. If several values tie and the pixel's own value is one of
    them, the pixel keeps its value. In any other tie, the pixel takes the smallest of the tied
    values.

    >>> morphcli.majority(np.array([[1, 1, 9, 1, 5, 5]], np.uint8), "rect:3x1")
    array([[1, 1, 1, 1, 5, 5]], dtype=uint8)
    """
    settings = settings_of(options)._replace(order=WHOLE_COLORS)
    return windowed(image, se, settings, 1, lambda w, f: w.pixels(w.majority(f)))


@_class_operator(Output.SAME, "--area 60 landcover.tif -o out.tif", uses_fg=False)
def sieve(
    image: Array,
    area: Annotated[
        int,
        Option(
            "Merge the patches of fewer than N pixels. An area with a unit, such as `500m2`, also "
            "works.",
            "N",
            sizes.least_area,
        ),
    ],
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
) -> Array:
    """Merge a class map's small patches into their neighbors.

    Use `sieve` to remove specks from a class map, such as a map of land cover. Set `--area` to the
    smallest patch that you want to keep (the minimum mapping unit). The borders between large
    patches do not move. To smooth ragged borders too, use `majority`.

    `sieve` works on patches, which are connected regions of one value. Regions of 0 are patches
    too. A patch is small if it has fewer pixels than `--area`.

    As in GDAL's sieve filter, each small patch takes the value of its largest neighboring patch. If
    that neighbor is also small, the search moves on to the neighbor's largest neighbor, and so on
    until it reaches a patch that is not small. If the search reaches no such patch, the small patch
    keeps its value.

    >>> morphcli.sieve(np.array([[4, 4, 4, 0, 7, 7]], np.uint8), 2)
    array([[4, 4, 4, 4, 7, 7]], dtype=uint8)
    """
    return patches.sieve(image, area, connectivity, valid)
