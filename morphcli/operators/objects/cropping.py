"""The operator `crop`, which finds the boxes to cut out. `run/outputs.py` writes the files."""

from typing import Annotated

import numpy as np

from morphcli.adapt.call import Call, Result, Run, wrapper
from morphcli.base.table import Table
from morphcli.base.units import SQUARE, snap_to_integer
from morphcli.base.values import Array
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import PixelShape
from morphcli.declare.operator import Input, OnLabels, Output, Phase
from morphcli.declare.options import Connectivity, ImageRole, Option, image_option
from morphcli.engine.components import Regions
from morphcli.image.picking import BOX_COLUMNS, CropTable
from morphcli.operators.stage_helpers import show_objects


@wrapper()
def _attach_image_to_cut(call: Call, run: Run) -> Result:
    """Run the `crop` operator, and pair its table of bounding boxes with the image to crop. That
    image is the one given with `--of`, or else the input.

    The image is taken before the later adapters change its colors or channels.
    """
    table = run(call._replace(options=call.options | {"of": None}))
    assert isinstance(table, Table)
    return CropTable(call.options["of"] or call.image, table)


@operator(
    Input.MASK,
    Output.BOXES,
    "--margin 4 --of cells.png cells-mask.png -o 'out/{stem}-{label}.png'",
    labels=OnLabels.OBJECTS,
    adapters={Phase.APPEARANCE: _attach_image_to_cut},
)
def crop(
    image: Array,
    margin: Annotated[
        float,
        Option(
            "Enlarge each box by N pixels on every side. A length with a unit, such as `2um`, "
            "also works.",
            "N",
            sizes.whole_length,
        ),
    ] = 0,
    of: Annotated[
        Array | None,
        image_option(
            "Cut the boxes out of this image. By default, they are cut out of the input.",
            ImageRole.UNCHANGED,
        ),
    ] = None,
    connectivity: Connectivity = 8,
    *,
    aspect: PixelShape = SQUARE,
) -> Table:
    """Find each object's bounding box, to cut it out.

    Use `crop` to cut out each cell, character or particle as a small image. The input is a mask or
    a label image that says where the objects are. Give `--of` to cut the boxes from the original
    photo or scan. Give `-o FOLDER/` to write each box to a file of its own.

    To write the crops, give `-o` a folder, as in `-o out/`, or a file name that contains `{label}`,
    as in `-o 'cell-{label}.png'`. `{label}` stands for the object's number, and `{label:04}` pads
    it to four digits, as in `0007`. The name may also contain `{class}` for the object's class in a
    class map, and `{band}` and `{page}` for the numbers of the band and page that the object is in.

    A crop shows everything inside the object's bounding box, including parts of other objects.
    `--margin` enlarges the box, but never beyond the edge of the image.

    Without `-o`, or with a table file such as `-o boxes.csv`, `crop` writes no images. It gives a
    table instead, with one row for each bounding box.

    In Python, the result is a table with one row for each bounding box. Cut out a box with
    `image[y:y+height, x:x+width]`, or write all the boxes to files with
    `morphcli.pipeline(image, "crop | save out/")`. `--of` does not change the table.

    Column:
    - `label`: The number of the object.
    - `x`, `y`: The top left pixel of the box, including the margin.
    - `width`, `height`: The size of the box in pixels, including the margin.

    Conditional column:
    - `z`, `depth`: In a volume, the first slice of the box, from 0, and the number of its slices.
    - `class`: In a class map, the class of the object.
    - `band`: If bands are processed separately, the number of the band, from 1.
    - `time`: In a time series of volumes, the number of the time point, from 1.

    >>> morphcli.crop(np.array([[0, 0, 0, 1, 0]], np.uint8), margin=2).rows()
    [{'label': 1, 'x': 1, 'y': 0, 'width': 4, 'height': 1}]
    """
    show_objects(image, connectivity)
    regions, corners, sides = Regions(image, connectivity), {}, {}
    axes = zip(BOX_COLUMNS[-image.ndim :], *regions.boxes(), image.shape, aspect, strict=True)
    for (corner, side), starts, stops, length, step in reversed(list(axes)):
        padding = min(int(snap_to_integer(margin / step)), length)
        corners[corner] = np.maximum(starts.astype(np.int64) - padding, 0)
        sides[side] = np.minimum(stops.astype(np.int64) + padding, length) - corners[corner]
    return Table(label=regions.names, **corners, **sides)
