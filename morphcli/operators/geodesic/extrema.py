"""Peaks and pits, by their height and by their area."""

import math
from typing import Annotated

import numpy as np

from morphcli import stages
from morphcli.base.tiles import WHOLE, NeedsWhole, Tile
from morphcli.base.values import Array, Mask, bounds
from morphcli.declare import sizes
from morphcli.declare.facts import Labeled, Tiled, Valid
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, Option
from morphcli.declare.parsers import number
from morphcli.engine import peak_graph, reconstruction
from morphcli.engine.parts import Parts, objects_in
from morphcli.operators.geodesic.growth import (
    dual,
    either,
    geodesic,
    rebuilt,
    reversed_values,
    walled,
)
from morphcli.operators.showing import show_choice

Height = Annotated[float, Option("The height, in gray levels.", "H", number(0))]
Area = Annotated[
    int, Option("The smallest area that stays, in pixels or as 5um2.", "N", sizes.least_area)
]


def _lowered(image: Array, height: float) -> Array:
    """f − H, which stops at the type's least value."""
    caption = "the marker"
    if image.dtype.kind == "b":
        marker = image & (height < 1)
    elif image.dtype.kind == "f":
        marker = image - image.dtype.type(height)
    else:
        least, greatest = bounds(image.dtype)
        caption, height = (
            f"{caption}, within the type's range",
            min(math.floor(height), greatest - least),
        )
        lowered = np.maximum(image, least + height).view(f"u{image.itemsize}") - height
        marker = lowered.view(image.dtype)
    stages.show(caption, marker, f"$1 − {height:g}", image, name="X₀", ground=image)
    return marker


def _without_peaks(image: Array, height: float, connectivity: int, valid: Mask | None) -> Array:
    """`hmax`. On a mask, the marker is all or nothing, and has nowhere to grow."""
    if image.dtype.kind == "b":
        return _lowered(image, height)
    return rebuilt(_lowered(image, height), image, connectivity, valid)


@geodesic(Input.PLANES, Output.SAME, "--height 60 cells.png -o out.png")
def hmax(
    image: Array, height: Height, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Remove the peaks no higher than H, and lower the others by H.

    The reconstruction of f − H under f.

    >>> hmax(np.array([[2, 4, 2, 9, 2]], np.uint8), 3)
    array([[2, 2, 2, 6, 2]], dtype=uint8)
    """
    return _without_peaks(image, height, connectivity, valid)


@geodesic(Input.PLANES, Output.SAME, "--height 60 textures.png -o out.png")
def hmin(
    image: Array, height: Height, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Fill the pits no deeper than H, and raise the others by H.

    The reconstruction by erosion of f + H over f.
    """
    return dual(_without_peaks, image, height=height, connectivity=connectivity, valid=valid)


def _peaks(image: Array, connectivity: int, valid: Mask | None, word: str, source: Array) -> Mask:
    """`source` is the operator's input, on which the stage is drawn."""
    found = reconstruction.regional_maxima(walled(image, valid), connectivity, valid)
    stages.show(f"regional {word}", found, f"{word}($1)", image, ground=source, points=True)
    return found


@geodesic(Input.LUMA, Output.MASK, "--height 40 cells.png -o out.png")
def maxima(
    image: Array, height: Height = 0, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Find the regional maxima.

    The plateaus with no higher neighbor, after hmax by H.

    >>> maxima(np.array([[1, 3, 3, 2, 5]], np.uint8))
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """
    leveled = _without_peaks(image, height, connectivity, valid) if height else image
    return _peaks(leveled, connectivity, valid, "maxima", image)


@geodesic(Input.LUMA, Output.MASK, "--height 60 textures.png -o out.png")
def minima(
    image: Array, height: Height = 0, connectivity: Connectivity = 8, *, valid: Valid = None
) -> Array:
    """Find the regional minima.

    The plateaus with no lower neighbor, after hmin by H.
    """
    leveled = hmin.plain(image, height, connectivity, valid=valid) if height else image
    return _peaks(reversed_values(leveled), connectivity, valid, "minima", image)


def area_opened(
    image: Array, area: int, connectivity: int, valid: Mask | None, tile: Tile = WHOLE
) -> Array:
    if image.dtype.kind == "b":
        objects = objects_in(walled(image, valid), connectivity, tile)
        return objects.paint(objects.areas() >= area)
    if not tile.is_whole:
        raise NeedsWhole.of("on gray levels, an area opening or closing")
    opened = peak_graph.area_open(walled(image, valid), area, connectivity)
    if valid is None:
        return opened
    return np.asarray(np.maximum(opened, image[valid].min(initial=image.max())))


@either("--area 2500 shapes.png -o out.png", labels=OnLabels.OBJECTS)
def area_open(
    image: Array,
    area: Area,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
    tile: Tiled = WHOLE,
) -> Array:
    """Remove the light components of fewer than N pixels, whatever their shape.

    In gray, at every level.

    >>> area_open(np.array([[1, 9, 1, 7, 8, 1]], np.uint8), 2)
    array([[1, 1, 1, 7, 7, 1]], dtype=uint8)
    """
    if labeled:
        parts = Parts.of(image, connectivity, tile)
        opened = parts.paint(parts.pieces.names * (parts.areas() >= area))
    else:
        opened = area_opened(image, area, connectivity, valid, tile)
    if labeled or image.dtype.kind == "b":
        show_choice(image, connectivity, opened, f"$2 ≥ {area}")
    return opened


@either("--area 200 textures.png -o out.png")
def area_close(
    image: Array,
    area: Area,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
    tile: Tiled = WHOLE,
) -> Array:
    """Fill the dark components of fewer than N pixels, whatever their shape.

    The dual of area-open; --connectivity is that of the dark components.
    """
    return dual(area_opened, image, area=area, connectivity=connectivity, valid=valid, tile=tile)
