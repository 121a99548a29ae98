"""The operators `label` and `count`, which number and count connected components."""

import re
from typing import Annotated, Any

from morphcli.base.errors import UsageError
from morphcli.base.tiles import WHOLE
from morphcli.base.values import Array
from morphcli.declare.decorator import operator
from morphcli.declare.facts import CurrentTile
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, Option
from morphcli.declare.parsers import require
from morphcli.engine import components
from morphcli.engine.tiled_components import objects_in
from morphcli.image.colors import label_colors
from morphcli.operators.stage_helpers import show_objects


def as_labels(image: Array, connectivity: int) -> Array:
    """Label the connected components of a boolean mask. Return any other image unchanged."""
    return components.Components(image, connectivity).labels() if image.dtype.kind == "b" else image


@operator(
    Input.MASK,
    lambda color: Output.PICTURE if color else Output.LABELS,
    "--color shapes.png -o out.png",
    labels=OnLabels.OBJECTS,
)
def label(
    image: Array,
    color: Annotated[
        bool,
        Option(
            "Output a color image for viewing, in which the objects have different colors instead "
            "of numbers."
        ),
    ] = False,
    connectivity: Connectivity = 8,
    *,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Give each connected object its own number, from 1 up.

    Use `label` to turn a mask into a label image, in which each pixel holds the number of its
    object and the background is 0. Small numbers look almost black in a viewer, so add `--color` to
    see the objects. Objects that touch get one number; to separate them, use `split` instead.

    `label` numbers the connected components of a mask from 1. The components are numbered in the
    order in which a scan meets them, row by row from the top left. The result has the smallest
    unsigned integer type that holds all the numbers.

    In Python, the result is a label image, in which each object has its own number and 0 is
    background. With `--color`, it is an RGB image.

    >>> morphcli.label([[1, 0, 1, 1]])
    array([[1, 0, 2, 2]], dtype=uint8)
    """
    show_objects(image, connectivity)
    numbers = objects_in(image, connectivity, tile).labels()
    return label_colors(numbers) if color else numbers


class Count(int):
    """The integer result of `morph count`. If it is outside the range that `--expect` demands, the
    attribute `unmet` holds the error message.
    """

    unmet: str | None = None


def _format_range(ends: tuple[int | None, ...]) -> str:
    """Format the two ends of a range as MIN..MAX, leaving out an end that is None."""
    return "..".join("" if end is None else str(end) for end in ends)


def _parse_range(value: Any) -> tuple[int, int | None]:
    """Parse the value of `--expect` into an inclusive minimum and maximum. The maximum is None if
    there is no upper limit.
    """
    text = _format_range(value) if isinstance(value, tuple) else str(value)
    match = re.fullmatch(r"\s*(\d{0,18})\s*(\.\.\s*(\d{0,18}))?\s*", text, re.A)
    if not match or not (match[1] or match[3]):
        raise UsageError(f"expected N or MIN..MAX, not {text!r}")
    low, high = int(match[1] or 0), match[3] if match[2] else match[1]
    require(not high or low <= int(high), f"the range {text} is empty")
    return low, int(high) if high else None


@operator(Input.MASK, Output.TABLE, "shapes.png", labels=OnLabels.OBJECTS)
def count(
    image: Array,
    expect: Annotated[
        int | str | tuple[int, int | None] | None,
        Option(
            "Check that the count is this number, or lies in a range, as in `--expect 5..9`. You "
            "can leave out one end of the range, as in `5..`. On the command line, a failed check "
            "gives the exit status 3.",
            "N|MIN..MAX",
            _parse_range,
        ),
    ] = None,
    connectivity: Connectivity = 8,
    *,
    tile: CurrentTile = WHOLE,
) -> Count:
    """Count the objects.

    Use `count` to get the number of cells, grains or other objects in an image. Every speck counts,
    and touching objects in a mask count as one, so you may need `keep` or `split` first. In a
    script, `--expect` checks the number. For a table with a row for each object, use `measure`.

    In a mask, `count` gives the number of connected components. In a label image, `count` gives the
    number of different labels other than 0.

    On the command line, `count` prints only the number for a single image. For several files, pages
    or bands, or with a format such as `--to csv`, `count` writes a table.

    In Python, the result is the number of objects, or a `Table` for a multiband image. If the check
    of `--expect` fails, the result's attribute `unmet` says why. Otherwise `unmet` is None.

    Column:
    - `count`: The number of objects.
    - `band`: Only if bands are processed separately, the number of the band, from 1.
    - `time`: Only in a time series of volumes, the number of the time point, from 1.

    >>> morphcli.count([[1, 0, 1, 1]])
    2
    """
    show_objects(image, connectivity)
    number = Count(objects_in(image, connectivity, tile).count)
    if expect is not None:
        low, high = _parse_range(expect)
        if number < low or (high is not None and number > high):
            expected = low if low == high else _format_range((low, high))
            number.unmet = f"counted {number}, but expected {expected}"
    return number
