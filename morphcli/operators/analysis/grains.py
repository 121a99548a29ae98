"""Operators that measure the sizes of grains, and that separate fine textures from coarse ones.

The column `removed` of `granulometry` is the pattern spectrum of Maragos, "Pattern spectrum and
multiscale shape representation", IEEE Transactions on Pattern Analysis and Machine Intelligence
11(7), 1989.
"""

from typing import Annotated, Any

import numpy as np

from morphcli import stages
from morphcli.base import notify
from morphcli.base.table import Table
from morphcli.base.units import PIXELS, SQUARE
from morphcli.base.values import Array, Mask
from morphcli.declare import options
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale, PixelShape, Units, Valid
from morphcli.declare.operator import Input, Output, two_images
from morphcli.declare.options import Option, SizedShape, element_option, radius_option
from morphcli.elements import ElementLike, as_element
from morphcli.image.scale import PLAIN
from morphcli.operators import basic
from morphcli.operators.logic import thresholding
from morphcli.stages import StageOptions


@operator(
    Input.LUMA,
    Output.TABLE,
    "--shape disk --radius 16 --fg dark textures.png",
    wants_booleans=True,
    plot="bars",
    work=two_images,
)
def granulometry(
    image: Array,
    radius: Annotated[
        int,
        radius_option(
            "Measure the sizes from 0 up to a radius of R pixels. A length with a unit, such as "
            "`20um`, also works."
        ),
    ] = 15,
    shape: Annotated[
        SizedShape, Option("Open the image with structuring elements of this shape.")
    ] = "octagon",
    se: Annotated[
        ElementLike | None,
        element_option(
            "Use this structuring element instead of `--shape`. The opening of size k then erodes "
            "k times and dilates k times with the element. By default, `--shape` is used."
        ),
    ] = None,
    *,
    scale: GrayScale = PLAIN,
    valid: Valid = None,
    aspect: PixelShape = SQUARE,
    unit: Units = PIXELS,
) -> Table:
    """Measure grain sizes, with openings of growing size.

    Use `granulometry` to find the typical sizes of light grains without segmenting them, even if
    they touch. A peak in the column `removed` marks a common grain radius. Set `--radius` above the
    radius of the largest grain, and add `--fg dark` for dark grains. For the size of each separate
    object, use `measure`.

    `granulometry` opens the image with structuring elements of growing size, and measures how much
    of the image remains after each opening. The table has one row for each size from 0 to
    `--radius`. Size 0 is the unchanged image.

    Column:
    - `radius`: The size of the opening, which is the radius of the structuring element in pixels.
      With `-s`, the size is the number of times that the element is applied.
    - `remaining`: What remains after the opening: the area of the objects in a mask, or the sum of
      the values in a gray image.
    - `removed`: The amount that the next larger opening removes: `remaining` at this size minus
      `remaining` at the next size. This column is also called the pattern spectrum.
    - `fraction`: `removed` divided by the total of the unchanged image, which is `remaining` at
      size 0.
    - `unit`: The unit of length, such as `um`. Only with `--units`.
    - `band`: The number of the band or channel. Only for a multiband image or a stack with several
      channels.
    - `time`: The number of the time point. Only for a time series that is read with `--volume`.

    With `--units`, `granulometry` multiplies the columns `remaining` and `removed` by the physical
    area of one pixel, or by the volume of one voxel. The column `radius` becomes a physical length,
    such as micrometers. With `-s`, however, `radius` is still the number of times that the
    structuring element is applied.

    With `granulometry --shape disk`, the column `removed` can be negative, because an opening with
    a larger disk can keep pixels that an opening with a smaller disk removes. Disks made of pixels
    are not perfectly round, so the smaller disk cannot always reach every pixel of the larger one
    without sticking out of it.

    In the table of `granulometry`, the column `removed` is never negative if `--shape` is `square`,
    `diamond`, `octagon`, `cube` or `octahedron`, or if you give a structuring element with `-s`
    instead. With any other `--shape`, negative values are possible.

    >>> grains = [[0, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0]]  # one of radius 0, two of radius 1
    >>> table = morphcli.granulometry(grains, radius=2)
    >>> table["radius"], table["removed"]
    (array([0, 1, 2]), array([1, 6, 0]))
    """
    total_type = np.float64 if image.dtype.kind == "f" else np.int64
    floor = scale.background if image.dtype.kind == "f" else 0

    def total(opened: Array) -> Any:
        """Sum the pixel values of an opened image, skipping no-data pixels. For a mask, this is its
        area. Float values are measured from the background level.
        """
        values = opened if valid is None else opened[valid]
        return values.sum(dtype=total_type) - floor * values.size

    sums, steps = [total(image)], stages.StageSeries(image)
    with notify.progress(radius + 1, "size") as advance:
        for size in range(1, radius + 2):
            element = options.element_of_radius(shape, size, aspect) if se is None else se
            times = 1 if se is None else size
            with stages.unwatched(), notify.scoped_value(notify.progress_handler, None):
                opened = basic.opening(image, element, iterations=times, valid=valid)
            sums.append(total(opened))
            if stages.watching():
                letter = f"B{stages.sub(size)}" if se is None else "B"
                caption = f"opening by size {size}: {sums[-1].item():,.10g} remaining"
                formula = f"$2 ∘ {stages.repeated_element(times, letter)}"
                change = abs(float(sums[-2] - sums[-1]))
                traits = StageOptions(change=change, elements=(as_element(element),), letter=letter)
                steps.show(caption, opened, formula, image, **traits)
            advance()
            if opened.min() == opened.max():  # nothing is left for a larger size to remove
                sums += sums[-1:] * (radius + 1 - size)
                break
    removed = -np.diff(sums)
    return Table(
        radius=unit.to_length(np.arange(radius + 1)) if se is None else np.arange(radius + 1),
        remaining=unit.to_size(np.array(sums[:-1])),
        removed=unit.to_size(removed),
        fraction=removed / (sums[0] or 1),
    )


@operator(
    Input.LUMA,
    Output.MASK,
    "--close disk:7 --open disk:30 textures.png -o out.png",
    work=two_images,
)
def texture(
    image: Array,
    close: Annotated[
        ElementLike,
        element_option(
            "Remove the small grains by a closing with this structuring element, such as "
            "`disk:7`. The element must be larger than the small grains, but fit into the large "
            "grains.",
            "",
            as_element,
        ),
    ],
    open: Annotated[
        ElementLike,
        element_option(
            "Join the large grains by an opening with this structuring element, such as "
            "`disk:30`. The element must be larger than the gaps between the large grains.",
            "",
            as_element,
        ),
    ],
    *,
    scale: GrayScale = PLAIN,
    valid: Valid = None,
) -> Mask:
    """Separate a fine texture of dark grains from a coarse one.

    Use `texture` on an image that has small dark grains in one part and large dark grains in
    another. The result is a mask that is white in the first part and black in the second. For
    `--close`, give a structuring element that is larger than the small grains but fits into the
    large grains. For `--open`, give one that is larger than the gaps between the large grains. To
    find the grain sizes, use `granulometry --fg dark`.

    `texture` works in three steps. A closing with the `--close` element removes the small dark
    grains, which leaves their region light. An opening with the `--open` element then removes the
    light gaps between the large grains, which leaves their region dark. Finally, Otsu's method
    thresholds the image. In the resulting mask, the fine texture is white and the coarse texture is
    black.

    >>> row = np.array([[9, 0, 9, 0, 9, 0, 0, 0, 9, 0, 0, 0]], np.uint8)
    >>> morphcli.texture(row, close="rect:3x1", open="rect:3x1").tolist()
    [[255, 255, 255, 255, 255, 0, 0, 0, 0, 0, 0, 0]]
    """
    closed = basic.closing(image, close, valid=valid)
    opened = basic.opening(closed, open, valid=valid)
    return thresholding.threshold(opened, "otsu", scale=scale, valid=valid)
