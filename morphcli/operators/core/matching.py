"""Brings two images that an operator combines to one scale."""

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.picture import Picture
from morphcli.base.values import Array, bounds, luma
from morphcli.operators.core.scene import mask_scale, paint


def match(first: Picture, second: Picture, option: str) -> tuple[Picture, Picture]:
    """Bring two images to one type, scale and number of channels, where one of them is a mask."""
    if first.maxval != second.maxval:
        first, second = first.at_full_range(), second.at_full_range()
    own, other = mask_scale(first.tones), mask_scale(second.tones)
    alike = first.pixels.dtype == second.pixels.dtype and first.pixels.ndim == second.pixels.ndim
    if alike and 0 in (own, other):  # zeros are the same on any scale
        return first, second
    if other is not None and (own != 0 or other == 0):
        return first, _on_scale_of(first, second)
    if own is not None:
        return _on_scale_of(second, first), second
    kinds = [
        f"{'color' if p.pixels.ndim == 3 else 'gray'} {p.pixels.dtype}" for p in (first, second)
    ]
    if kinds[0] != kinds[1]:
        raise MorphError(
            f"the --{option} image is {kinds[1]} but the input is {kinds[0]}; "
            "they must be of one type, unless one is a mask"
        )
    return first, second


def _range_of(model: Picture) -> Array:
    """The two tones for a mask that meets this image: another mask's, or a picture's full range."""
    tones, pixels = model.tones, model.pixels
    pair = np.zeros((2, *pixels.shape[2:]), pixels.dtype)
    if tones is not None and (mask_scale(tones) or (len(tones) == 2 and not tones[0].any())):
        pair[1] = tones[-1]
    elif pixels.dtype.kind != "f":
        pair[0], pair[1] = bounds(pixels.dtype)[0], model.white
    else:
        model = model.whole() if model.whole else model
        data = model.pixels if model.outside is None else model.pixels[~model.outside]
        pair[0], pair[1] = data.min(initial=0), data.max(initial=1)
    return pair


def _on_scale_of(model: Picture, mask: Picture) -> Picture:
    pair = _range_of(model)
    alpha = mask.alpha_at(model.white, pair.dtype)
    pixels = paint(luma(mask.pixels) != 0, pair)
    whole = mask.whole_after(lambda sample: _on_scale_of(model, sample))
    return Picture(pixels, alpha, dark=mask.dark, maxval=model.maxval, meta=mask.meta, whole=whole)
