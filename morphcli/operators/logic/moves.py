"""Operators that move a whole image: a shift and a reflection through the center."""

from typing import Annotated

import numpy as np

from morphcli.base.values import Array
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Dimensions, Fill
from morphcli.declare.operator import Input, OnLabels, Output, two_images
from morphcli.declare.options import Option
from morphcli.engine.grid import copy_padded


@operator(
    Input.LAYERS,
    Output.SAME,
    "--by 40,-20 shapes.png -o out.png",
    reach=lambda by: max(map(abs, by)),
    labels=OnLabels.NUMBERS,
)
def shift(
    image: Array,
    by: Annotated[
        tuple[int, ...],
        Option(
            "With `--by DX,DY`, move the image DX pixels to the right and DY pixels down. In a "
            "volume, a third number moves it toward the last slice. Negative numbers move it the "
            "other way. Lengths with a unit, such as `2,-1um`, also work.",
            "DX,DY[,DZ]",
            sizes.offset,
        ),
    ],
    *,
    fill: Fill = 0,
    ndim: Dimensions = 2,
) -> Array:
    """Shift the image horizontally and vertically.

    Use `shift` to line up an image with another image before you compare or combine them. For
    example, `--by 40,-20` moves the content 40 pixels to the right and 20 pixels up. The image
    keeps its size, so content that moves past the edge is lost.

    After `shift --by DX,DY`, the pixel at (x, y) has the value that the input had at (x − DX,
    y − DY). The alpha channel and the missing (no-data) pixels move with the image.

    The pixels that `shift` uncovers along the edges become background: 0, or white with
    `--fg dark`. If the image has an alpha channel, the uncovered pixels are transparent.

    >>> morphcli.shift(np.array([[1, 2, 3], [4, 5, 6]], np.uint8), by=(1, 0))
    array([[0, 1, 2],
           [0, 4, 5]], dtype=uint8)
    """
    moved = np.empty_like(image)
    copy_padded(moved, image, [-steps for steps in (*by, 0)[:ndim]][::-1], fill)
    return moved


@operator(
    Input.LAYERS,
    Output.SAME,
    "hand-mask.png -o out.png",
    uses_fg=False,
    work=two_images,
    labels=OnLabels.NUMBERS,
)
def reflect(image: Array, *, ndim: Dimensions = 2) -> Array:
    """Reflect the image through its center (a 180° turn).

    Use `reflect` to turn an upside-down scan the right way up, or to get the reflection of a set as
    textbooks define it. The result is not a mirror image, because it is flipped both horizontally
    and vertically. To reflect a structuring element instead, put `reflect:` before it, as in
    `-s reflect:011`.

    `reflect` moves each pixel to the opposite side of the image's center. For the image f, with
    coordinates measured from the center, the result at (x, y) is f(−x, −y). In a volume, the result
    at (x, y, z) is f(−x, −y, −z). The alpha channel and the missing (no-data) pixels move with the
    image.

    >>> morphcli.reflect([[1, 2, 3], [4, 5, 6]])
    array([[6, 5, 4],
           [3, 2, 1]])
    """
    return np.flip(image, tuple(range(ndim)))
