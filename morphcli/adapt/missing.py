"""Adapters for missing and fully transparent pixels.

No operator sees the values of such pixels, and missing pixels stay missing in the result.
"""

from typing import Any

import numpy as np

from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.adapt.compute import call_function
from morphcli.base import notify
from morphcli.base.values import Array, intersect_masks, select
from morphcli.declare.operator import Input, Output
from morphcli.image.meaning import Evidence
from morphcli.image.model import Image
from morphcli.image.validity import mark_missing, with_validity


@wrapper(when=lambda call: call.input is Input.LAYERS)
def run_on_each_layer(call: Call, run: Run) -> Result:
    """Run a geometric operator such as `shift` on an image's pixels, alpha channel and validity
    mask alike.
    """
    image = call.image

    def move(layer: Array | None, fill: Any) -> Any:
        if layer is None:
            return None
        return call_function(call._replace(image=image.with_bare_pixels(layer), fill=fill))

    is_dark = call.read_options.dark and image.is_picture
    if is_dark:
        call.used.add("fg")
    result = image.replace(
        pixels=move(image.pixels, call.scale.white if is_dark else 0),
        alpha=move(image.alpha, 0),
        valid=move(image.valid, True),
        meaning=image.meaning._replace(evidence=Evidence.STEP),
        stored=None,
        whole=None,
    )
    return ImageResult(result, call.output)


@wrapper(when=lambda call: any(image.valid is not None for image in call.input_and_operand()))
def keep_missing_pixels(call: Call, run: Run) -> Result:
    """Run the operator, and mark the input's missing (no-data) pixels as missing in the result too.

    For a two-image operator such as `and`, the missing pixels of both inputs count.
    """
    source = call.image
    valid = intersect_masks(source.valid, call.operand.valid if call.operand else None)

    def convert(result: ImageResult) -> ImageResult:
        image = mark_missing(result.image.replace(valid=valid))
        is_like_input = result.output.is_on_scale and image.pixels.shape == source.pixels.shape
        if is_like_input and image.pixels.dtype.kind == source.pixels.dtype.kind == "f":
            # NaN stays NaN, even if the image has another no-data value.
            image = image.replace(pixels=select(~np.isnan(source.pixels), image.pixels, np.nan))
        return ImageResult(image, result.output)

    return run_and_convert(run, call, convert)


@wrapper(when=lambda call: call.output is Output.FLOATS)
def mark_nan_as_missing(call: Call, run: Run) -> Result:
    """Mark the NaN pixels of a float result, such as unreachable distances, as missing."""
    result = run(call)
    assert isinstance(result, ImageResult)
    image = with_validity(result.image)
    if image.valid is not None and not image.valid.any():
        notify.note(
            f"{call.operator.name} gives no value for any pixel, so the whole result is marked as "
            "missing"
        )
    return ImageResult(image, result.output)


def _has_hidden_pixels(call: Call) -> bool:
    return any(image.visible is not None for image in call.input_and_operand())


@wrapper(when=lambda call: call.input is not Input.IMAGE and _has_hidden_pixels(call))
def clear_hidden_pixels(call: Call, run: Run) -> Result:
    """Set the missing and fully transparent pixels to 0, and then run the operator. The operator
    gets the mask of usable pixels as `call.valid`.

    A gray operator treats transparent pixels as outside the image. A binary operator treats them as
    background.
    """
    image, operand = call.image, call.operand
    inside = image.valid if call.is_binarized else image.visible
    valid = intersect_masks(inside, operand.valid if operand else None)

    def clear(source: Image, value: Any) -> Image:
        if source.visible is None:
            return source
        return source.replace(pixels=select(source.visible, source.pixels, value))

    def convert(result: ImageResult) -> ImageResult:
        if valid is None:
            return result
        return result.replace(pixels=select(valid, result.image.pixels, 0))

    call = call._replace(image=clear(image, 0), valid=valid)
    call = call.with_operand(lambda second: clear(second, call.scale.background))
    return run_and_convert(run, call, convert)
