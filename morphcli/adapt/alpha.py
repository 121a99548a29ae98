"""Adapters for transparency.

The result normally keeps the input's alpha channel. If all visible pixels have the same color, as
in an icon, the operator works on the alpha channel instead.
"""

import numpy as np

from morphcli.adapt import channels
from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.base import notify
from morphcli.base.values import select
from morphcli.declare.operator import Input
from morphcli.image.bands import ALPHA


def _could_work_on_alpha(call: Call) -> bool:
    """Tell whether the operator could run on the input's alpha channel instead of its colors.

    That is so for an operator that changes the outlines of objects, such as `erode`, if the input
    has alpha and `--channel` is not given.
    """
    changes_shapes = call.input.has_light_objects and not call.operator.tonal
    return call.image.alpha is not None and not call.read_options.channel and changes_shapes


def note_unchanged_outline(call: Call) -> None:
    """If the input is a multicolored object on a transparent background, warn that the operator
    will not change its outline.
    """
    image = call.image
    has_many_colors = _could_work_on_alpha(call) and image.ink is None
    if has_many_colors and call.output.is_on_scale and image.has_hidden_pixels:
        notify.note(
            "only the colors are processed, so the outline of the opaque shape does not change; "
            "give --channel alpha to work on the outline"
        )


@wrapper(when=lambda call: _could_work_on_alpha(call) and call.image.ink is not None)
def run_on_alpha_of_shape(call: Call, run: Run) -> Result:
    """Run the operator on the alpha channel of an image whose visible pixels have one color."""
    image = call.image
    call = channels.select_in_second_images(call.with_read_options(fg="light"), "alpha", ALPHA)
    result = channels.run_on_channel(call, run, ALPHA)
    if not isinstance(result, ImageResult) or not result.output.replaces_pixels:
        return result
    # A pixel that becomes visible gets the shape's color, whatever color was hidden there.
    keeps_color = np.logical_or(image.alpha != 0, result.image.alpha == 0)
    return result.replace(pixels=select(keeps_color, result.image.pixels, image.ink))


@wrapper(when=lambda call: call.image.alpha is not None)
def keep_alpha(call: Call, run: Run) -> Result:
    """Run the operator, and copy the input's alpha channel to the result. Results such as labels or
    distances get no alpha.

    Fully transparent pixels also get their original values back, if the result has the input's
    dtype, shape and units.

    An `Input.IMAGE` operator handles transparent pixels itself, so its values are kept.
    """
    image = call.image
    assert image.alpha is not None
    visible = image.alpha != 0

    def convert(result: ImageResult) -> ImageResult:
        if not result.output.replaces_pixels:
            return result
        pixels = result.image.pixels
        fits = (pixels.dtype, pixels.shape) == (image.pixels.dtype, image.pixels.shape)
        restores_hidden = fits and call.input is not Input.IMAGE and result.output.is_on_scale
        if restores_hidden and not visible.all():
            pixels = select(visible, pixels, image.pixels)
        return result.replace(pixels=pixels, alpha=image.alpha_at(result.image.white, pixels.dtype))

    return run_and_convert(run, call, convert)
