"""The `pick` operator, which extracts channels, slices, time points or pages from a file."""

from typing import Annotated, Any

from morphcli.base.values import Array
from morphcli.declare.decorator import operator
from morphcli.declare.facts import SUPPLIED, InputImage
from morphcli.declare.operator import Input, OnLabels, Output, two_images
from morphcli.declare.options import Option
from morphcli.declare.parsers import require
from morphcli.image.picking import channels_of, parse_range, parse_range_or_name, slices_of


def _check_pick(channel: Any, slice: Any, time: Any, page: Any) -> None:
    require(channel or slice or time or page, "give --channel, --slice, --time or --page")
    require(not (page and (slice or time)), "--page cannot be combined with --slice or --time")


@operator(
    Input.PAGES,
    Output.SAME,
    "--channel GFP --slice 2 nuclei.tif -o out.tif",
    check=_check_pick,
    reach=lambda: 0,
    uses_fg=False,
    labels=OnLabels.NUMBERS,
    work=two_images,
)
def pick(
    image: Array,
    channel: Annotated[
        Any,
        Option(
            "Extract a channel or band by its number or name, or a range, as in `--channel 1..3`. "
            "A color image has the channels `r`, `g`, `b` and `alpha`. By default, all channels "
            "are kept.",
            "N|A..B|NAME",
            parse_range_or_name,
            python_types=("int", "str"),
        ),
    ] = None,
    slice: Annotated[
        Any,
        Option(
            "Extract this slice along the Z axis, or a range, as in `--slice 2..4`. By default, "
            "all slices are kept.",
            "N|A..B",
            parse_range,
            python_types=("int", "str"),
        ),
    ] = None,
    time: Annotated[
        Any,
        Option(
            "Extract this time point, or a range, as in `--time 2..4`. By default, all time points "
            "are kept.",
            "N|A..B",
            parse_range,
            python_types=("int", "str"),
        ),
    ] = None,
    page: Annotated[
        Any,
        Option(
            "Extract this page of the file, or a range, as in `--page 2..4`. This option cannot be "
            "combined with `--slice` or `--time`. By default, all pages are kept.",
            "N|A..B",
            parse_range,
            python_types=("int", "str"),
        ),
    ] = None,
    *,
    subject: InputImage = SUPPLIED,
) -> Any:
    """Extract channels, slices, time points or pages.

    Use `pick` to take one part out of a microscope stack, a multiband map or a multipage file. For
    example, `--channel 'GFP' --slice 2` extracts the second slice of the channel named GFP. The
    pixel values do not change. To see which axes a file has, run `morph info`.

    `pick` counts channels, slices, time points and pages from 1. A range includes both of its ends,
    so `--slice 2..4` picks 2, 3 and 4. The range `2..` picks everything from 2 to the last.

    Some multipage files do not say whether their pages are slices or time points. In such a file,
    `pick --slice 3` and `pick --time 3` both extract page 3, as `pick --page 3` does.

    >>> rgb = np.array([[[1, 2, 3], [4, 5, 6]]], np.uint8)  # one row of two pixels
    >>> morphcli.pick(rgb, channel="g")
    array([[2, 5]], dtype=uint8)
    """
    if subject.is_volume:
        subject, slice, page = slices_of(subject, slice or page), None, None
    for name, selection in (("slice", slice), ("time point", time), ("page", page)):
        # `recipe/paging.py` has already selected a file's pages. A selection that is still here
        # applies to a single array, so only check that it includes number 1.
        if selection:
            selection.among(1, name)
    return channels_of(subject, channel) if channel else subject
