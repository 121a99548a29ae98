"""The `profile` operator, which lists the values along one row or column of an image."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from morphcli.base.errors import UsageError
from morphcli.base.table import Table
from morphcli.base.values import Array, size_text
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Valid
from morphcli.declare.operator import Input, Output, always, two_images
from morphcli.declare.options import ImageRole, Option, image_option
from morphcli.declare.parsers import integer, require


@operator(
    Input.LUMA,
    Output.TABLE,
    "--row 100 rice.png",
    uses_fg=False,
    planar=always,
    plot="lines",
    check=lambda row, column: require(
        (row is None) != (column is None), "give either --row or --column"
    ),
    work=two_images,
)
def profile(
    image: Array,
    row: Annotated[
        int | None,
        Option("List the values along this row, counted from 0 at the top.", "Y", integer()),
    ] = None,
    column: Annotated[
        int | None,
        Option("List the values along this column, counted from 0 at the left.", "X", integer()),
    ] = None,
    others: Annotated[
        Sequence[Array],
        image_option(
            "Also list the values of this image along the same line. Repeat the option for more "
            "images.",
            ImageRole.GRAY,
            "with",
            True,
        ),
    ] = (),
    *,
    valid: Valid = None,
) -> Table:
    """List the gray values along a row or a column.

    Use `profile` to read the width and contrast of objects along a line, for example to choose a
    threshold or the size of a structuring element. Give either `--row` or `--column`. To see what a
    filter has changed, give the filtered image as `--with`. `--plot` draws the curves.

    `profile` gives a table with one row for each pixel along the chosen line. A color image is
    first converted to gray.

    Column:
    - `x`, `y`: The position of the pixel, counted from 0 at the top left corner of the image.
    - `value`: The gray value of the input at the pixel, or `nan` if the pixel is missing (no-data).
    - `value2`, `value3`, ...: The gray value of the first `--with` image, of the second, and so on.
      Only with `--with`.
    - `band`: The number of the band or channel. Only for a multiband image or a stack with several
      channels.

    >>> morphcli.profile([[1, 2, 3], [4, 5, 6]], row=1)["value"]
    array([4, 5, 6])
    """
    axis, index = (0, row) if column is None else (1, column)
    assert index is not None
    if index >= image.shape[axis]:
        raise UsageError(
            f"the {size_text(image.shape)} image has {('rows', 'columns')[axis]} "
            f"0 to {image.shape[axis] - 1}, not {index}"
        )
    if valid is not None:
        image = np.where(valid, image, np.nan)
    lines = [plane.take(index, axis) for plane in (image, *others)]
    lines = [line.view(np.uint8) if line.dtype.kind == "b" else line for line in lines]
    along, across = np.arange(len(lines[0])), np.full(len(lines[0]), index)
    x, y = (across, along) if axis else (along, across)
    values = {f"value{n if n > 1 else ''}": line for n, line in enumerate(lines, 1)}
    return Table(x=x, y=y, **values)
