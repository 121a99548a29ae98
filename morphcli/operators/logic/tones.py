"""Operators that change each pixel's value by itself: the negative, and conversion to gray."""

from functools import partial

from morphcli import stages
from morphcli.adapt.call import Call
from morphcli.base.values import Array
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale
from morphcli.declare.operator import Input, Output, Phase
from morphcli.image.scale import PLAIN
from morphcli.stages import Content

_logic = partial(operator, reach=lambda: 0, tonal=True)


def _drop_value_scale(call: Call) -> Call:
    """Remove the input image's mapping from pixel values to physical quantities, such as heights in
    meters. Return a copy of the operator's `Call` with that image.

    Inverting the pixels would make that mapping's scale, offset and unit wrong.
    """
    return call._replace(image=call.image.replace(quantities=()))


@_logic(
    Input.PIXELS,
    Output.DIFFERENCE,
    "cells.png -o out.png",
    uses_fg=False,
    chooses_objects=True,
    adapters={Phase.VALUES: _drop_value_scale},
)
def invert(image: Array, *, scale: GrayScale = PLAIN) -> Array:
    """Swap light and dark.

    Use `invert` to make the negative of an image, or to swap the objects and the background of a
    mask. You do not need `invert` to process dark objects on a light background: give `--fg dark`
    to the command that processes them.

    `invert` replaces each value by white minus that value. White is the maximum of the pixel type,
    such as 255 for `uint8`. For a float image, and for a mask of 0 and 1, white is 1.

    In an image of signed integers, `invert` replaces each value v by −1 − v, which swaps the
    minimum and the maximum of the pixel type.

    >>> morphcli.invert([[0, 1, 1]])
    array([[1, 0, 0]])
    """
    result = scale.complement(image)
    white = "−1" if image.dtype.kind == "i" else "white"
    formula = "$1ᶜ" if stages.term_of(image).is_set else f"{white} − $1"
    stages.show("complement", result, formula, image, content=Content.DIFFERENCE)
    return result


@_logic(Input.LUMA, Output.SAME, "balloons.png -o out.png", uses_fg=False, wants_colors=True)
def gray(image: Array) -> Array:
    """Convert a color image to gray.

    Use `gray` before a filter such as `tophat` when only the brightness matters, and you do not
    want each color channel filtered separately. A command that needs a gray image, such as
    `threshold`, converts color by itself. To take a single color channel instead, use `pick`.

    The gray value is a weighted mean of the red (R), green (G) and blue (B) values: (299 R + 587
    G + 114 B) / 1000. In an integer image, the gray value is rounded to the nearest integer.

    >>> red, green, blue = [100, 0, 0], [0, 100, 0], [0, 0, 100]
    >>> morphcli.gray(np.array([[red, green, blue]], np.uint8))
    array([[30, 59, 11]], dtype=uint8)
    """
    return image
