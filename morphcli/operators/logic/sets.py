"""Set operations on two images: intersection, union, symmetric difference and difference."""

from functools import partial
from typing import Annotated

import numpy as np

from morphcli import stages
from morphcli.base.values import Array, saturating_subtract
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Labeled
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import ImageRole, Option, image_option
from morphcli.declare.parsers import pixel_value_or
from morphcli.stages import Content

Other = Annotated[
    Array,
    image_option(
        "Combine the input with this second image, which must have the same size.",
        ImageRole.OPERAND,
        "with",
    ),
]


#: `adapt/masking.py` applies this option, because only the adapters know which image is a mask.
Outside = Annotated[
    float | str | None,
    Option(
        "Set the pixels outside the mask to this value, or to the image's minimum (`min`), or mark "
        "them as missing (`nodata`). By default, they become black, or white with `--fg dark`.",
        "VALUE|min|nodata",
        pixel_value_or("min", "nodata"),
        words=("min", "nodata"),
    ),
]

_logic = partial(operator, reach=lambda: 0, tonal=True)
_EXAMPLE = "--with hand-mask.png shapes.png -o out.png"


@_logic(
    Input.PIXELS,
    Output.SAME,
    "--with hand-mask.png balloons.png -o out.png",
    labels=OnLabels.INTERSECTS,
)
def and_(image: Array, other: Other, outside: Outside = None, *, labeled: Labeled = False) -> Array:
    """Keep what is in both images, or apply a mask.

    Use `and` to find where two masks overlap, or to blank out a photograph, scan or map outside a
    region of interest. Give the mask of that region as `--with`. To blank out the inside of the
    mask instead, use `subtract`. To make the outside transparent, use `cutout`.

    For two masks A and B, `and` gives the intersection A ∩ B. For two gray images, `and` gives the
    minimum of the two values at each pixel.

    When `and` combines an image with a mask, the pixels inside the mask keep their values. Outside
    the mask, an integer image gets the minimum of its type, which is 0 for `uint8` and −32768 for
    `int16`. A float image gets 0, or the image's own minimum if that is negative. Use `--outside`
    to choose another value.

    If the input of `and` is a label image, its labels keep their numbers. If the `--with` image is
    a label image too, all its objects together act as the mask.

    >>> morphcli.and_([[1, 1, 0, 0]], [[1, 0, 1, 0]])
    array([[1, 0, 0, 0]])
    >>> morphcli.and_(np.array([[5, 6, 7, 8]], np.uint8), [[1, 0, 1, 0]])
    array([[5, 0, 7, 0]], dtype=uint8)
    """
    result = np.asarray(image * other) if labeled else np.minimum(image, other)
    formula = "$1 inside $2" if labeled else "$1 ∧ $2"
    if outside is None:  # with --outside, an adapter still changes the result
        stages.show("what is in both", result, formula, image, other, against=image)
    return result


@_logic(Input.PIXELS, Output.SAME, _EXAMPLE, labels=OnLabels.UNITES)
def or_(image: Array, other: Other, *, labeled: Labeled = False) -> Array:
    """Keep what is in either image.

    Use `or` to merge two masks into one, for example the objects found in two channels or by two
    methods. You can also use it to add the objects of one label image to another. To keep only the
    overlap of two masks, use `and`.

    For two masks A and B, `or` gives the union A ∪ B. For two gray images, `or` gives the maximum
    of the two values at each pixel.

    If one mask has objects of value 255 and the other has objects of value 128, `or` gives all
    objects the value 128, whichever mask is the input. The same goes for other gray values in place
    of 128. The exception is a mask of 0 and 1: combined with a mask of 0 and 255, the result uses
    the input's values.

    For two label images, `or` keeps the input's labels, and copies the labels of the `--with` image
    onto the input's background. If any label number occurs in both images, the labels of the
    `--with` image are renumbered to lie above the input's highest label.

    >>> morphcli.or_([[1, 1, 0, 0]], [[1, 0, 1, 0]])
    array([[1, 1, 1, 0]])
    """
    result = np.where(image != 0, image, other) if labeled else np.maximum(image, other)
    formula = "$1, or else $2" if labeled else "$1 ∨ $2"
    stages.show("what is in either", result, formula, image, other, against=image)
    return result


@_logic(Input.PIXELS, Output.DIFFERENCE, _EXAMPLE, labels=OnLabels.UNITES)
def xor(image: Array, other: Other, *, labeled: Labeled = False) -> Array:
    """Keep what is in only one of two images.

    Use `xor` to see where two masks disagree, or what a filter has changed in an image. Pixels that
    are equal in both images become 0. To see the changes in one direction only, use `subtract`. To
    measure the difference in numbers, use `compare`.

    For two masks A and B, `xor` gives the union minus the intersection: (A ∪ B) − (A ∩ B). For two
    gray images f and g, `xor` gives the absolute difference |f − g| at each pixel.

    When `xor` combines a gray or color image with a mask, the pixels outside the mask keep their
    values. Inside the mask, each value becomes white minus that value. For example, 200 becomes 55
    in an 8-bit image.

    For two label images, `xor` keeps the pixels that have a label in exactly one of the images. All
    other pixels become 0. The labels keep their numbers, unless the two images have a number in
    common. In that case, all labels of the `--with` image get new numbers, above the input's
    highest label.

    >>> morphcli.xor([[1, 1, 0, 0]], [[1, 0, 1, 0]])
    array([[0, 1, 1, 0]])
    """
    if labeled:
        return np.where(image != 0, image * (other == 0), other)
    either, both = np.maximum(image, other), np.minimum(image, other)
    result = saturating_subtract(either, both)
    stages.show("what is in either", either, "$1 ∨ $2", image, other, against=image)
    stages.show("what is in both", both, "$1 ∧ $2", image, other, against=image)
    stages.show("what is in one", result, "$1 − $2", either, both, content=Content.DIFFERENCE)
    return result


@_logic(Input.PIXELS, Output.DIFFERENCE, _EXAMPLE, labels=OnLabels.SUBTRACTS)
def subtract(image: Array, other: Other, *, labeled: Labeled = False) -> Array:
    """Subtract the second image from the first.

    Use `subtract` to remove the objects of one mask from another mask, or to remove an estimated
    background from a gray image. The `--with` image is subtracted from the input, and negative
    differences become 0. For the absolute difference, use `xor`.

    For the input mask A and the `--with` mask B, `subtract` gives the set difference A − B: the
    pixels of A that are not in B. For the gray input f and the gray `--with` image g, `subtract`
    gives f − g at each pixel, or 0 where f − g is negative.

    When a mask is subtracted from a gray or color image, the pixels inside the mask become 0. The
    pixels outside the mask do not change, even if their values are negative.

    If the input of `subtract` is a label image, the pixels under the objects of the `--with` image
    become 0. All other pixels keep their label numbers.

    >>> morphcli.subtract(np.array([[9, 5, 1]], np.uint8), np.array([[2, 3, 4]], np.uint8))
    array([[7, 2, 0]], dtype=uint8)
    """
    result = np.asarray(image * ~other) if labeled else saturating_subtract(image, other)
    stages.show(
        "difference", result, "$1 − $2", image, other, content=Content.DIFFERENCE, against=image
    )
    return result
