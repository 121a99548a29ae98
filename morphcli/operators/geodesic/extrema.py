"""Operators that find, remove or impose the peaks and pits (regional extrema) of an image.

See Soille, "Morphological Image Analysis: Principles and Applications", 2nd edition, 2003, chapter
6.
"""

import math
from typing import Annotated, Any

import numpy as np

from morphcli import stages
from morphcli.base import notify
from morphcli.base.values import Array, Mask, dtype_range
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Valid
from morphcli.declare.operator import Input, Output
from morphcli.declare.options import Connectivity, Option
from morphcli.declare.parsers import number
from morphcli.engine import reconstruction
from morphcli.operators.duality import block_missing, dual, reversed_values
from morphcli.operators.geodesic.growth import Marker, reconstruct_under

Height = Annotated[
    float,
    Option(
        "Flatten the peaks or pits whose height or depth is at most H gray levels.", "H", number(0)
    ),
]


def _lowered_marker(image: Array, height: float) -> Array:
    """Return the image minus `height`, clipped at the dtype's minimum. The h-maxima transform
    starts its reconstruction from this image.
    """
    caption = "the marker"
    if image.dtype.kind == "b":
        marker = image & (height < 1)
    elif image.dtype.kind == "f":
        marker = image - image.dtype.type(height)
    else:
        least, greatest = dtype_range(image.dtype)
        caption += ", within the type's range"
        height = min(math.floor(height), greatest - least)
        lowered = np.maximum(image, least + height).view(f"u{image.itemsize}") - height
        marker = lowered.view(image.dtype)
    stages.show(caption, marker, f"$1 − {height:g}", image, name="X₀", underlay=image)
    return marker


def _remove_peaks(image: Array, height: float, connectivity: int, valid: Mask | None) -> Array:
    """Return the h-maxima transform: the image with every peak lowered by up to `height`.

    A mask needs no reconstruction, because its marker is either the whole mask or empty.
    """
    if image.dtype.kind == "b":
        return _lowered_marker(image, height)
    return reconstruct_under(_lowered_marker(image, height), image, connectivity, valid)


@operator(Input.PLANES, Output.SAME, "--height 60 cells.png -o out.png")
def hmax(
    image: Array, height: Height, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Remove peaks no higher than H, and lower the others by H.

    Use `hmax` to flatten small bright bumps, such as noise, before you look for peaks. It selects
    peaks by their contrast, whatever their width. Set `--height` above the noise, and below the
    contrast of the peaks that you want to keep. To get the remaining peaks as a mask, use
    `maxima --height` instead.

    `hmax` computes the h-maxima transform. It lowers the image f by the height H, which gives
    f − H. It then dilates the lowered image repeatedly, never letting it rise above f, until
    nothing changes. This is the reconstruction by dilation of f − H under f.

    >>> morphcli.hmax(np.array([[2, 4, 2, 9, 2]], np.uint8), 3)
    array([[2, 2, 2, 6, 2]], dtype=uint8)
    """
    return _remove_peaks(image, height, connectivity, valid)


@operator(Input.PLANES, Output.SAME, "--height 60 textures.png -o out.png")
def hmin(
    image: Array, height: Height, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Fill pits no deeper than H, and raise the others by H.

    Use `hmin` to fill shallow dark pits, such as noise, so that `watershed` finds fewer regions. It
    selects pits by their depth, whatever their width. Set `--height` above the noise, and below the
    depth of the pits that you want to keep. To get the remaining pits as a mask, use
    `minima --height` instead.

    `hmin` computes the h-minima transform. It raises the image f by the height H, which gives
    f + H. It then erodes the raised image repeatedly, never letting it fall below f, until nothing
    changes. This is the reconstruction by erosion of f + H over f.

    >>> morphcli.hmin(np.array([[7, 5, 7, 1, 7]], np.uint8), height=3)
    array([[7, 7, 7, 4, 7]], dtype=uint8)
    """
    return dual(_remove_peaks, image, height=height, connectivity=connectivity, valid=valid)


def _find_peaks(
    image: Array, connectivity: int, valid: Mask | None, name: str, original: Array
) -> Mask:
    """Return a mask of the image's regional maxima. For `--frames`, the mask is captioned with
    `name` ("maxima" or "minima") and drawn over `original`, the operator's input.
    """
    found = reconstruction.regional_maxima(block_missing(image, valid), connectivity, valid)
    stages.show(f"regional {name}", found, f"{name}($1)", image, underlay=original, points=True)
    return found


@operator(Input.LUMA, Output.MASK, "--height 40 cells.png -o out.png")
def maxima(
    image: Array, height: Height = 0, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Find the peaks (regional maxima) of an image.

    Use `maxima` to get a mask with one spot on each bright object, for counting or as starting
    points for `watershed`. In a noisy image, every small bump is a peak. Raise `--height` until
    only the real peaks remain. For dark objects, use `minima`.

    A regional maximum is a connected group of pixels of equal value that has no higher neighbor.
    The group may be a single pixel. With `--height H`, `maxima` first applies `hmax`, which removes
    the peaks that rise at most H above their surroundings.

    >>> morphcli.maxima(np.array([[1, 3, 3, 2, 5]], np.uint8))
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """
    leveled = _remove_peaks(image, height, connectivity, valid) if height else image
    return _find_peaks(leveled, connectivity, valid, "maxima", image)


@operator(Input.LUMA, Output.MASK, "--height 60 textures.png -o out.png")
def minima(
    image: Array, height: Height = 0, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Find the pits (regional minima) of an image.

    Use `minima` to get a mask with one spot in each dark region, for counting or as starting points
    for `watershed`. In a noisy image, every small dip is a pit. Raise `--height` until only the
    real pits remain. For bright objects, use `maxima`.

    A regional minimum is a connected group of pixels of equal value that has no lower neighbor. The
    group may be a single pixel. With `--height H`, `minima` first applies `hmin`, which fills the
    pits that lie at most H below their surroundings.

    >>> morphcli.minima(np.array([[5, 2, 2, 4, 1]], np.uint8))
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """
    leveled = hmin(image, height, connectivity, valid=valid) if height else image
    return _find_peaks(reversed_values(leveled), connectivity, valid, "minima", image)


def _marker_levels(values: Array) -> tuple[Any, Any]:
    """Choose two gray levels for forcing an image's minima to lie at marked pixels. Return the
    level for those pixels, and a lower bound for all others. For uint8 `values`, this is (0, 1).
    """
    if values.dtype.kind != "f":
        least = values.dtype.type(dtype_range(values.dtype)[0])
        return least, values.dtype.type(int(least) + 1)
    least = values.min(initial=np.finfo(values.dtype).max, where=np.isfinite(values))
    with np.errstate(over="ignore"):
        return min(least - 1, np.nextafter(least, -np.inf)), least


@operator(Input.PLANES, Output.SAME, "--marker seeds.png textures.png -o out.png")
def impose_minima(
    image: Array, marker: Marker, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Make the marked pixels the image's only minima.

    Use `impose-minima` to prepare an image for a watershed that should find one region for each
    spot that you marked. The marked spots become the deepest pits, and all other pits are filled up
    to their rims. If you only need the regions, `watershed --markers` finds them in one step.

    `impose-minima` first gives the marked pixels a value below all other pixels. In an integer
    image, this value is the type's minimum, and unmarked pixels that already have that value rise
    by 1. In a float image, the value is the image's minimum minus 1.

    `impose-minima` fills each unmarked pit up to its rim. For example, with only the second pixel
    marked, the 8-bit row `5 3 6 2 7` becomes `5 0 6 6 7`. The method is a reconstruction by
    erosion. It starts from a helper image that is low on the marked pixels and high everywhere
    else. It erodes this image until nothing changes, never letting an unmarked pixel fall below its
    value in the input.

    >>> morphcli.impose_minima(np.array([[5, 3, 6, 2, 7]], np.uint8), np.array([[0, 1, 0, 0, 0]]))
    array([[5, 0, 6, 6, 7]], dtype=uint8)
    """
    values = image if valid is None else image[valid]
    if not (marker if valid is None else marker[valid]).any():
        notify.note("there are no markers, so the result is flat")
    marker_level, least = _marker_levels(values)
    start = np.where(marker, marker_level, values.max(initial=least))
    limit = np.minimum(np.maximum(image, least), start)
    stages.show("the marker in gray", start, "low on $1", marker, name="Y₀")
    stages.show("the image, with a pit at the marker", limit, "$1 ∧ $2", image, start, name="g")
    return dual(reconstruct_under, start, limit, connectivity=connectivity, valid=valid)
