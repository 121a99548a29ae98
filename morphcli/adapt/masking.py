"""Sets the pixels outside a mask when `and`, `subtract` or `xor` combines the mask with a picture.

The operators see a mask as the picture's black and white. For a signed picture, black is a negative
number, and arithmetic with that number would change the pixels outside the mask. So these pixels
are set here, after the operator has run.
"""

from typing import Any

import numpy as np

from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.adapt.second_images import tones_for_mask, true_mask_whites
from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Mask, can_hold, intersect_masks
from morphcli.declare.operator import OnLabels, Output
from morphcli.image.model import Image
from morphcli.image.validity import mark_missing, with_validity


def _picture_and_mask(call: Call) -> tuple[Image, Image] | None:
    """Work out which of the two inputs of an operator such as `and` is the mask. Return the image
    being masked and the mask, or None if neither input can serve as the mask.
    """
    image, operand = call.input_and_operand()
    if call.labeled:  # the second image has already become the boolean mask of its objects
        return (image, operand) if operand.pixels.dtype.kind == "b" else None
    input_white, operand_white = true_mask_whites(image, operand)
    if operand_white is not None:
        return image, operand
    is_symmetric = call.operator.labels is not OnLabels.SUBTRACTS
    return (operand, image) if input_white is not None and is_symmetric else None


def _outside_pixels(mask: Image, call: Call) -> Mask:
    """Return a boolean array that is true where the mask is background, missing or fully
    transparent.
    """
    if call.labeled:
        return ~mask.pixels
    outside: Mask = (mask.gray() != 0) == call.read_options.dark
    return outside if mask.visible is None else outside | ~mask.visible


def _fill_outside(image: Image, outside: Mask, values: Any) -> Image:
    """Return a copy of the image with `values` written wherever the boolean mask `outside` is true.
    Missing pixels are left unchanged.
    """
    where = outside if image.valid is None else outside & image.valid
    pixels = image.pixels.copy()
    np.copyto(pixels, values, "unsafe", where[..., None] if image.has_channels else where)
    return image.replace(pixels=pixels)


def _least_value(image: Image) -> Array:
    values = image.visible_values()
    return np.atleast_1d(values.min()) if values.size else values.ravel()


def _outside_value(choice: Any, picture: Image) -> Any:
    if choice == "min":
        return next(iter(picture.gather(_least_value)), 0)
    dtype = picture.pixels.dtype
    if not can_hold(dtype, choice):
        raise MorphError(f"--outside {choice} cannot be stored in the image's {dtype} pixels")
    return choice


@wrapper(when=lambda call: call.operand and call.options.get("outside") is not None)
def fill_outside_mask(call: Call, run: Run) -> Result:
    """Run the `and` operator on an image and a mask, and set the pixels outside the mask to the
    value that `--outside` gives.
    """
    if (found := _picture_and_mask(call)) is None:
        notify.note(
            "--outside has no effect, because neither image is a black and white mask; "
            "make a mask with morph threshold"
        )
        return run(call)
    picture, mask = found
    choice, outside = call.options["outside"], _outside_pixels(mask, call)
    value = None if choice == "nodata" else _outside_value(choice, picture)
    result = run(call)
    assert isinstance(result, ImageResult)
    image = result.image
    if value is None:
        image = with_validity(image.replace(valid=intersect_masks(image.valid, ~outside)))
        return ImageResult(mark_missing(image), result.output)
    if image.pixels.dtype != picture.pixels.dtype:  # an all-zero picture takes the mask's dtype
        image = image.replace(pixels=image.pixels.astype(picture.pixels.dtype))
    return ImageResult(_fill_outside(image, outside, value), result.output)


def _background_of_mask(picture: Image, is_dark: bool) -> Any:
    """Return the background value for a mask that will be combined with an image (`picture`). This
    is the image's black, or its white under `--fg dark` (`is_dark`).
    """
    return tones_for_mask(picture)[int(is_dark)].flat[0].item()


def _changes_values(picture: Image, is_dark: bool) -> bool:
    """Tell whether subtracting a mask from an image (`picture`) would also change the pixels
    outside the mask. This happens if the image's black is not 0, as with signed integers.
    """
    if picture.pixels.dtype.kind != "f":
        return bool(picture.pixels.dtype.kind == "i")
    return bool(_background_of_mask(picture, is_dark) != (1 if is_dark else 0))


def _masks_signed_or_scaled_values(call: Call) -> bool:
    """Tell whether the operator is `and`, `subtract` or `xor` on an image whose black may not be 0.
    Such an image has signed, float or physically scaled values.
    """
    rule, images = call.operator.labels, call.input_and_operand()
    if len(images) < 2 or call.labeled or call.options.get("outside") is not None:
        return False
    is_masking = rule is OnLabels.INTERSECTS or (rule.combines and call.output is Output.DIFFERENCE)
    return is_masking and any(i.pixels.dtype.kind in "if" or i.quantities for i in images)


@wrapper(when=_masks_signed_or_scaled_values)
def keep_values_outside_mask(call: Call, run: Run) -> Result:
    """Run an operator that combines an image with a mask. After `subtract` or `xor`, restore the
    image's original values outside the mask. For `and`, only warn if those pixels get an unexpected
    value.
    """
    found = _picture_and_mask(call)
    if found is None or found[0].mask_white is not None:  # no mask, or two masks
        return run(call)
    picture, mask = found
    changes_values = _changes_values(picture, call.read_options.dark)

    def restore_outside(result: ImageResult) -> ImageResult:
        if result.output is not Output.DIFFERENCE:
            return result
        image = result.image
        if changes_values:
            image = _fill_outside(image, _outside_pixels(mask, call), picture.pixels)
        # As `Output.SAME`, the result keeps the picture's scale, offset and display range.
        return ImageResult(image, Output.SAME)

    if call.output is Output.DIFFERENCE:
        return run_and_convert(run, call, restore_outside)
    if changes_values:
        value = _background_of_mask(picture, call.read_options.dark)
        notify.note(
            f"the pixels outside the mask become {value:g}; "
            "to choose their value, give --outside with a number, min or nodata"
        )
    return run(call)
