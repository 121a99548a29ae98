"""Sets the pixels outside a mask when `and`, `subtract` or `xor` combines the mask with a picture.

The operators see a mask as the picture's black and white. For a signed picture, black is a negative
number, and arithmetic with that number would change the pixels outside the mask. So these pixels
are set here, after the operator has run.
"""

from typing import Any

import numpy as np

from morphcli.adapt.call import Call, Made, Result, Run, finished
from morphcli.adapt.seconds import tones_for_mask, true_mask_whites
from morphcli.base import watch
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Mask, both, can_hold
from morphcli.declare.operator import OnLabels, Output
from morphcli.image.image import Image
from morphcli.image.validity import marked, with_validity


def _picture_and_outside(call: Call, peer: Image) -> tuple[Image, Mask] | None:
    """Return the image that is being masked and the pixels outside the mask, if there is a mask."""
    image = call.image
    if call.labeled:  # the second image has already become the boolean mask of its objects
        return (image, ~peer.pixels) if peer.pixels.dtype.kind == "b" else None
    own_white, peers_white = true_mask_whites(image, peer)
    is_symmetric = call.operator.labels is not OnLabels.SUBTRACTS
    if peers_white is not None:
        picture, mask = image, peer
    elif own_white is not None and is_symmetric:
        picture, mask = peer, image
    else:
        return None
    outside = (mask.gray() != 0) == call.reading.dark
    return picture, outside if mask.visible is None else outside | ~mask.visible


def _filled(image: Image, outside: Mask, values: Any) -> Image:
    """Return the image with these values in the pixels outside the mask that are not missing."""
    where = outside if image.valid is None else outside & image.valid
    pixels = image.pixels.copy()
    np.copyto(pixels, values, "unsafe", where[..., None] if image.has_channels else where)
    return image.but(pixels=pixels)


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


def _and_with_outside(call: Call, run: Run, picture: Image, outside: Mask) -> Result:
    choice = call.options["outside"]
    value = None if choice == "nodata" else _outside_value(choice, picture)
    result = run(call)
    assert isinstance(result, Made)
    image = result.image
    if value is None:
        image = with_validity(image.but(valid=both(image.valid, ~outside)))
        return Made(marked(image), result.output)
    if image.pixels.dtype != picture.pixels.dtype:  # with an empty mask, it has the mask's dtype
        image = image.but(pixels=image.pixels.astype(picture.pixels.dtype))
    return Made(_filled(image, outside, value), result.output)


def _background_of_mask(picture: Image, is_dark: bool) -> Any:
    """Return the value that a mask's background gets on the picture's scale."""
    return tones_for_mask(picture)[int(is_dark)].flat[0].item()


def _changes_values(picture: Image, is_dark: bool) -> bool:
    """Tell whether a difference with the mask's background would change the picture's values."""
    if picture.pixels.dtype.kind != "f":
        return bool(picture.pixels.dtype.kind == "i")
    return bool(_background_of_mask(picture, is_dark) != (1 if is_dark else 0))


def set_outside(call: Call, run: Run) -> Result:
    """Apply `and --outside`, and let `subtract` and `xor` keep the values outside the mask."""
    peer, is_and = call.peer, call.operator.labels is OnLabels.INTERSECTS
    is_difference = call.operator.labels.combines and call.output is Output.DIFFERENCE
    has_choice = call.options.get("outside") is not None
    if peer is None or not (is_and or is_difference):
        return run(call)
    is_signed = any(one.pixels.dtype.kind in "if" for one in (call.image, peer))
    has_scale = any(one.quantities for one in (call.image, peer))
    if not has_choice and (call.labeled or not (is_signed or has_scale)):
        return run(call)
    if (found := _picture_and_outside(call, peer)) is None:
        if has_choice:
            watch.note(
                "--outside has no effect without a black and white mask; morph threshold makes one"
            )
        return run(call)
    (picture, outside), is_dark = found, call.reading.dark
    if has_choice:
        return _and_with_outside(call, run, picture, outside)
    if picture.mask_white is not None:  # two masks are combined as sets
        return run(call)
    if is_and:
        if _changes_values(picture, is_dark):
            watch.note(
                f"the pixels outside the mask become {_background_of_mask(picture, is_dark):g}; "
                "to choose their value, give --outside with a number, min or nodata"
            )
        return run(call)

    def finish(made: Made) -> Made:
        if made.output is not Output.DIFFERENCE:
            return made
        image = made.image
        if _changes_values(picture, is_dark):
            image = _filled(image, outside, picture.pixels)
        # As `Output.SAME`, the result keeps the picture's scale, offset and display range.
        return Made(image, Output.SAME)

    return finished(run, call, finish)
