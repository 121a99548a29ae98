"""The operators `measure` and `keep`, which measure objects and select them by their measures."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np

from morphcli import stages
from morphcli.base import notify
from morphcli.base.table import Table
from morphcli.base.tiles import WHOLE, Tile
from morphcli.base.units import PIXELS
from morphcli.base.values import Array, Mask
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Classes, CurrentTile, Planes, Units
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, ImageRole, Option, image_option
from morphcli.declare.parsers import integer, require
from morphcli.engine.tiled_components import TiledComponents, objects_in
from morphcli.operators.objects.properties import conditions
from morphcli.operators.objects.properties.columns import is_statistic, parse, to_measure
from morphcli.operators.objects.properties.measurer import Measurer
from morphcli.operators.stage_helpers import show_objects, show_selection
from morphcli.stages import Content, StageOptions, StageRank

_objects = partial(operator, Input.MASK, labels=OnLabels.OBJECTS)


def _require_intensity(names: Sequence[str], intensity: Any) -> None:
    """Raise a usage error if `names` asks for an intensity statistic, such as mean, but no
    `--intensity` image was given.
    """
    for name in filter(is_statistic, names):
        require(intensity is not None, f"{name} needs --intensity IMAGE")


def _by_suffix(intensity: Array | None, planes: Planes) -> Mapping[str, Array]:
    """Return the channels of the `--intensity` image, keyed by column suffix. For example, "_2"
    gives the channel for the table column mean_2.

    Without an `--intensity` image, the result is empty.

    The gray plane has the suffix "", and the bands have "_1", "_2" and so on.
    """
    return {} if intensity is None else planes or {"": intensity}


@_objects(
    Output.TABLE,
    "--intensity cells.png cells-mask.png",
    check=lambda columns, intensity: _require_intensity(to_measure(columns, False), intensity),
)
def measure(
    image: Array,
    intensity: Annotated[
        Array | None,
        image_option(
            "Measure this image's values within each object, and add the columns `min`, `mean` "
            "and `max`.",
            ImageRole.BANDS,
        ),
    ] = None,
    connectivity: Connectivity = 8,
    columns: Annotated[
        str | Sequence[str] | None,
        Option(
            "Output only `label` and the listed columns, as in `area,feret`, or give `--columns "
            "all` for every column. By default, the table has the common measurements. "
            "`--help-all` describes the columns.",
            "LIST|all",
            parse,
        ),
    ] = None,
    *,
    planes: Planes = None,
    unit: Units = PIXELS,
    tile: CurrentTile = WHOLE,
) -> Table:
    """List each object's size, position and shape in a table.

    Use `measure` on a mask or a label image to get one row for each object, ready for a
    spreadsheet. Add `--intensity` to measure each object's brightness in the original image, and
    `--units` for sizes in physical units. `--columns` chooses the measurements. To remove objects
    by a measurement, use `keep`.

    Default column:
    - `label`: The number of the object.
    - `area`: The number of pixels in the object.
    - `x`, `y`: The top left pixel of the bounding box, counted from 0.
    - `width`, `height`: The size of the bounding box.
    - `cx`, `cy`: The centroid, which is the mean position of the object's pixels.
    - `perimeter`: The length of the path through the centers of the object's border pixels.
    - `diameter`: The diameter of a disk with the same area as the object.
    - `eccentricity`: The eccentricity of the ellipse with the same second moments as the object. It
      is 0 for a disk, and 1 for a straight line.
    - `orientation`: The direction of the object's long axis, taken from the same ellipse as
      `eccentricity`. It is in degrees counterclockwise from the right, between −90 and 90.
    - `solidity`: The object's area divided by the area of its convex hull.
    - `holes`: The number of holes in the object.
    - `touches_border`: Whether the object touches the edge of the image.

    Optional column:
    - `feret`, `feret_min`: The maximum and minimum width of the object over all directions (Feret
      diameters), measured between pixel corners.
    - `major`, `minor`: The lengths of the long and the short axis of the ellipse with the same
      second moments as the object.
    - `circularity`: 4π · area / P², where P is Crofton's estimate of the perimeter, not the
      `perimeter` column. The value is near 1 for a disk, and above 1 for tiny specks.
    - `hull_area`: The number of pixels whose centers lie in the object's convex hull.

    Column in a volume:
    - `label`: The number of the object.
    - `volume`: The number of voxels in the object.
    - `x`, `y`, `z`: The first column, row and slice of the bounding box, counted from 0.
    - `width`, `height`, `depth`: The size of the bounding box.
    - `cx`, `cy`, `cz`: The centroid, which is the mean position of the object's voxels.
    - `surface`: The surface area, estimated by Crofton's formula in 13 directions.
    - `diameter`: The diameter of a sphere with the same volume as the object.
    - `sphericity`: The surface area of a sphere with the same volume, divided by the object's
      surface area.
    - `euler`: The Euler number, which is components − tunnels + cavities.
    - `touches_border`: Whether the object touches a face of the volume.

    Intensity column:
    - `min`, `mean`, `max`: The minimum, mean and maximum of the `--intensity` image within the
      object.
    - `sum`, `median`: The sum and the median of the object's intensities. Request them with
      `--columns`.
    - `std`: The standard deviation of the object's intensities, which divides by the number of
      pixels n, not by n − 1. Request it with `--columns`.

    Conditional column:
    - `unit`: With `--units`, the unit of length.
    - `class`: In a class map, the class of the object.
    - `band`: If bands are processed separately, the number of the band, from 1.
    - `time`: In a time series of volumes, the number of the time point, from 1.

    If the `--intensity` image has several bands (channels), `measure` gives a set of columns for
    each: `min_1`, `mean_1` and `max_1` for band 1, `min_2` and so on for band 2. For a color image,
    bands 1 to 3 are red, green and blue. Their columns follow a plain `min`, `mean` and `max`,
    which measure the image converted to gray.

    With `--units`, `measure` gives lengths, areas and volumes in the file's unit instead of pixels.
    Positions, such as `x` and `cx`, stay in pixels.

    `--connectivity` says which object pixels are connected. With the default of 8, the pixels of a
    hole are connected only at their sides. With 4, they are also connected at their corners.

    >>> morphcli.measure(np.array([[1, 1, 0, 1]], np.uint8))["area"]
    array([2, 1])
    """
    show_objects(image, connectivity)
    measurer = Measurer(image, _by_suffix(intensity, planes), connectivity, tile)
    return Table(**measurer.table(to_measure(columns, intensity is not None, image.ndim), unit))


def _check_keep(
    min_area: int | None, max_area: int | None, largest: int | None, where: Any, intensity: Any
) -> None:
    """Raise a usage error if `morph keep` was given no criterion for choosing objects, or if its
    options conflict.
    """
    limits = (min_area, max_area, largest)
    require(where or limits != (None,) * 3, "give --min-area, --max-area, --largest or --where")
    require(max_area is None or (min_area or 0) <= max_area, "--min-area is above --max-area")
    _require_intensity([condition.column for condition in where], intensity)


@_objects(Output.SAME, "--largest 3 shapes.png -o out.png", check=_check_keep)
def keep(
    image: Array,
    min_area: Annotated[
        int | None,
        Option(
            "Keep only objects of at least N pixels. An area with a unit, such as `5um2`, also "
            "works.",
            "N",
            sizes.area,
        ),
    ] = None,
    max_area: Annotated[
        int | None,
        Option(
            "Keep only objects of at most N pixels. An area with a unit, such as `5um2`, also "
            "works.",
            "N",
            sizes.area,
        ),
    ] = None,
    largest: Annotated[
        int | None,
        Option(
            "Keep only this many objects: the largest of those that meet the other conditions.",
            "N",
            integer(1),
        ),
    ] = None,
    connectivity: Connectivity = 8,
    where: Annotated[
        Sequence[Any],
        Option(
            "Keep only objects that meet this condition on a column of `measure`, such as "
            "`'circularity>0.8'`. Repeat the option for more conditions.",
            "CONDITION",
            conditions.parse,
            many=True,
            python_types=("str", "Sequence[str]"),
        ),
    ] = (),
    intensity: Annotated[
        Array | None,
        image_option(
            "Measure brightness in this image, for conditions such as `'mean>90'`.", ImageRole.BANDS
        ),
    ] = None,
    *,
    planes: Planes = None,
    classes: Classes = None,
    unit: Units = PIXELS,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Keep objects by their size, or by any measure.

    Use `keep` to remove specks, clumps or objects of the wrong shape from a mask or a label image.
    Select by area with `--min-area`, `--max-area` or `--largest`. Select by any other measurement
    with `--where`, as in `--where 'circularity>0.8'`. Run `measure` first to find suitable limits.

    `keep` retains an object only if it meets the area limits and all `--where` conditions. An
    object whose area equals `--min-area` or `--max-area` stays. In a label image, the remaining
    objects keep their numbers.

    `keep` applies `--largest` last, to the objects that meet all other conditions. Among objects of
    equal area, `--largest` prefers the object that `measure` lists first.

    A `--where` condition, such as `'feret<20'`, compares a column of the `measure` command with a
    number, using `<`, `<=`, `=`, `!=`, `>=` or `>`. Sizes are in pixels by default. If you give
    `--units`, they are in the unit that the image file records. You can also write a unit after the
    number, as in `'feret<20um'`.

    >>> morphcli.keep(np.array([[1, 1, 0, 1]], np.uint8), where="width>1")
    array([[1, 1, 0, 0]], dtype=uint8)
    """
    if intensity is not None and not any(is_statistic(rule.column) for rule in where):
        notify.note("--intensity has no effect without a condition such as --where 'mean>90'")
    measurer = Measurer(image, _by_suffix(intensity, planes), connectivity, tile) if where else None
    objects = measurer.parts if measurer else objects_in(image, connectivity, tile)
    areas = objects.areas()
    stays = (areas >= (min_area or 0)) & (areas <= (np.inf if max_area is None else max_area))
    for condition in where:
        assert measurer
        values = conditions.column_values(condition, measurer, unit, classes)
        stays &= condition.holds(values)
        _show_column(image, measurer.parts, condition.column, values)
    if largest is not None:
        stays[stays] = _are_largest(areas[stays], objects.keys[stays], largest, tile)
    result: Array = np.multiply(image, objects.paint(stays))
    limits = {"$2 ≥ {:.10g}": min_area, "$2 ≤ {:.10g}": max_area, "$2 is in the top {}": largest}
    terms = [*map(str, where), *(text.format(n) for text, n in limits.items() if n is not None)]
    show_selection(image, connectivity, result, " and ".join(terms))
    return result


def _are_largest(areas: Array, keys: Array, count: int, tile: Tile) -> Mask:
    """Tell which objects in `tile` are among the `count` largest of the whole image. `areas` and
    `keys` hold each object's area and identifier.

    An object has the same key in every tile. Among equal areas, the lower key wins.
    """

    def largest(areas: Array, keys: Array) -> tuple[Array, Array]:
        """Return the areas and the identifiers (`keys`) of the `count` largest objects, largest
        first.
        """
        # An object may have several pieces, even within one tile.
        keys, index = np.unique(keys, return_index=True)
        order = np.argsort(-areas[index], kind="stable")[:count]
        return areas[index][order], keys[order]

    def combine(candidates: Iterator[tuple[Array, Array]]) -> Array:
        """Return the identifiers of the largest objects in the whole image. `candidates` yields the
        areas and identifiers of each tile's largest objects.
        """
        return largest(*map(np.concatenate, zip(*candidates, strict=True)))[1]

    return np.isin(keys, tile.ask(partial(largest, areas, keys), combine))


def _show_column(image: Array, parts: TiledComponents, name: str, values: Array) -> None:
    """Record an image for `--frames` in which each object is filled with its entry in `values`.
    `name` says what was measured, such as "circularity".
    """

    def painted() -> Array:
        return parts.paint(np.nan_to_num(values.astype(np.float32)))

    traits = StageOptions(name=name, content=Content.AMOUNTS, rank=StageRank.DETAIL, underlay=image)
    stages.show(f"each object's {name}", painted, f"{name}($1)", image, **traits)
