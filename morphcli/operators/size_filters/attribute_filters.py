"""Openings and closings that remove whole connected components, by their area or diameter.

The area filters are from Vincent, "Grayscale area openings and closings, their efficient
implementation and applications", EURASIP Workshop on Mathematical Morphology, 1993. The diameter
filters are from Walter and Klein, "Automatic detection of microaneurysms in color fundus images of
the human retina by means of the bounding box closing", Medical Data Analysis, 2002.
"""

from functools import partial
from typing import Annotated

import numpy as np

from morphcli.base.tiles import WHOLE, NeedsWholeImage, Tile
from morphcli.base.units import SQUARE, Aspect
from morphcli.base.values import Array, Mask
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import CurrentTile, Labeled, PixelShape, Valid
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, Option
from morphcli.engine import attributes
from morphcli.engine.components import Regions
from morphcli.engine.tiled_components import TiledComponents, objects_in
from morphcli.operators.duality import block_missing, clip_to_input_min, dual
from morphcli.operators.stage_helpers import show_selection

Area = Annotated[
    int,
    Option(
        "Keep only the components of at least N pixels. An area with a unit, such as `5um2`, "
        "also works.",
        "N",
        sizes.least_area,
    ),
]
Diameter = Annotated[
    float,
    Option(
        "Keep only the components that are at least N pixels wide or high. A length with a "
        "unit, such as `5um`, also works.",
        "N",
        sizes.whole_length,
    ),
]

_by_size = partial(operator, Input.PLANES, Output.SAME, wants_booleans=True)


def _gray_attribute_opening(
    image: Array, attribute: attributes.Attribute, connectivity: int, valid: Mask | None
) -> Array:
    """Remove the small bright regions of a gray image by lowering them to the surrounding level.
    `attribute` gives the measure, such as area or diameter, and its limit.

    Regions do not extend through pixels where `valid` is false.
    """
    opened = attributes.opening(block_missing(image, valid), attribute, connectivity)
    return opened if valid is None else clip_to_input_min(opened, image, valid)


def area_opening(
    image: Array, area: int, connectivity: int, valid: Mask | None, tile: Tile = WHOLE
) -> Array:
    """Remove the light components of fewer than `area` pixels from a mask or a gray image.

    Only a mask can be processed tile by tile.
    """
    if image.dtype.kind == "b":
        objects = objects_in(block_missing(image, valid), connectivity, tile)
        return objects.paint(objects.areas() >= area)
    if not tile.is_whole:
        raise NeedsWholeImage.of("on gray levels, an area opening or closing")
    return _gray_attribute_opening(image, attributes.area(area), connectivity, valid)


@_by_size("--area 2500 shapes.png -o out.png", labels=OnLabels.OBJECTS)
def area_open(
    image: Array,
    area: Area,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Remove the light components of fewer than N pixels.

    Use `area-open` to remove small light specks without changing the outlines of the larger
    objects. Set `--area` to the area of the smallest object that you want to keep. Unlike `open`,
    it keeps thin lines if they have enough pixels. For dark specks or small holes, use
    `area-close`.

    In a mask, the area opening removes each connected component that has fewer pixels than
    `--area`. The shape of the component does not matter.

    In a gray image, the area opening darkens each small light spot to the value of its
    surroundings. Each pixel gets the highest value t at which it still belongs to a large enough
    region: at least `--area` connected pixels with values of t or more. For example, `--area 3`
    turns the row `10 50 90 60 10` into `10 50 50 50 10`.

    >>> morphcli.area_open(np.array([[1, 9, 1, 7, 8, 1]], np.uint8), 2)
    array([[1, 1, 1, 7, 7, 1]], dtype=uint8)
    """
    if labeled:
        parts = TiledComponents.from_image(image, connectivity, tile)
        opened = parts.paint(parts.pieces.names * (parts.areas() >= area))
    else:
        opened = area_opening(image, area, connectivity, valid, tile)
    if labeled or image.dtype.kind == "b":
        show_selection(image, connectivity, opened, f"$2 ≥ {area}")
    return opened


@_by_size("--area 200 textures.png -o out.png")
def area_close(
    image: Array,
    area: Area,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Fill the dark components of fewer than N pixels.

    Use `area-close` to fill small holes in light objects, or to remove dark specks such as dust on
    a scan. Set `--area` to the area of the smallest dark region that you want to keep. Unlike
    `close`, it does not change the outlines of the larger dark regions. For light specks, use
    `area-open`.

    In a mask, the area closing fills each dark connected component that has fewer pixels than
    `--area`. `--connectivity` says which dark pixels are connected.

    In a gray image, the area closing lightens each small dark spot to the value of its
    surroundings. The result is that of `area-open` with light and dark swapped.

    >>> morphcli.area_close(np.array([[9, 1, 9, 3, 2, 9]], np.uint8), area=2)
    array([[9, 9, 9, 3, 3, 9]], dtype=uint8)
    """
    return dual(area_opening, image, area=area, connectivity=connectivity, valid=valid, tile=tile)


def _keep_long_objects(image: Array, length: float, connectivity: int, aspect: Aspect) -> Array:
    """Keep the objects of a mask or label image whose bounding box has a side of at least
    `length`.
    """
    objects = Regions(image, connectivity)
    starts, stops = objects.boxes()
    is_long = attributes.longest_side(np.subtract(stops, starts), aspect) >= length
    return image * objects.paint(is_long)


@_by_size("--length 110 shapes.png -o out.png", labels=OnLabels.OBJECTS)
def diameter_open(
    image: Array,
    length: Diameter,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
    aspect: PixelShape = SQUARE,
) -> Array:
    """Remove the light components less than N pixels across.

    Use `diameter-open` to remove short light specks and keep long objects, however thin. Set
    `--length` above the width and the height of the largest speck. A long, thin line stays even if
    it has so few pixels that `area-open` would remove it. For dark specks, use `diameter-close`.

    In a mask, the diameter opening removes each connected component whose diameter is less than
    `--length`. The diameter of a component is the longest side of its bounding box.

    In a gray image, the diameter opening darkens each light spot that is less than `--length`
    pixels wide and high, until the spot matches its surroundings. For example, with `--length 5`, a
    2×2 spot of value 200 on a background of 50 becomes 50.

    To find a pixel's value after `diameter-open`, imagine a threshold that starts at the pixel's
    value and falls. The pixels at or above the threshold form connected regions, which grow as it
    falls. The new value is the first threshold at which the pixel's region is at least `--length`
    pixels wide or high.

    >>> image = [[8, 8, 1, 1, 1, 1],
    ...          [8, 8, 1, 9, 9, 9]]
    >>> morphcli.diameter_open(image, length=3)
    array([[1, 1, 1, 1, 1, 1],
           [1, 1, 1, 9, 9, 9]])
    """
    if labeled or image.dtype.kind == "b":
        opened = _keep_long_objects(block_missing(image, valid), length, connectivity, aspect)
        show_selection(image, connectivity, opened, f"diameter ≥ {length:g}")
        return opened
    diameter = attributes.diameter(length, image.shape, aspect)
    return _gray_attribute_opening(image, diameter, connectivity, valid)


@_by_size("--length 16 textures.png -o out.png")
def diameter_close(
    image: Array,
    length: Diameter,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
    aspect: PixelShape = SQUARE,
) -> Array:
    """Fill the dark components less than N pixels across.

    Use `diameter-close` to fill small holes and dark spots, and keep long dark lines such as cracks
    or vessels. Set `--length` above the width and the height of the largest spot. A long, thin line
    stays even if it has so few pixels that `area-close` would fill it. For light spots, use
    `diameter-open`.

    In a mask, the diameter closing fills each dark connected component whose diameter is less than
    `--length`. The diameter of a component is the longest side of its bounding box.
    `--connectivity` says which dark pixels are connected.

    In a gray image, the diameter closing lightens each short dark spot to the value of its
    surroundings. The result is that of `diameter-open` with light and dark swapped.

    >>> image = [[2, 2, 9, 9, 9, 9],
    ...          [2, 2, 9, 1, 1, 1]]
    >>> morphcli.diameter_close(image, length=3)
    array([[9, 9, 9, 9, 9, 9],
           [9, 9, 9, 1, 1, 1]])
    """
    options = {"connectivity": connectivity, "valid": valid, "aspect": aspect}
    return dual(diameter_open, image, length=length, **options)
