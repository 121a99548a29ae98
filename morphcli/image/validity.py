"""Finds an image's missing pixels, and marks them again for storage in a file.

When an image is read, NaN and the no-data value are turned into the mask `Image.valid`. Before it
is written, that mask is turned back into the no-data value, or into NaN in a float image.
"""

import math
from typing import Literal

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.values import Mask, can_hold, dtype_range, intersect_masks, select
from morphcli.image.meaning import Kind
from morphcli.image.model import Image

#: The value of `--nodata`, or None if the option is not given.
NoData = float | Literal["none"] | None


def _reduce_colors(image: Image, samples: Mask, combine: np.ufunc) -> Mask:
    """Merge a boolean array's R, G and B channels with a ufunc (`combine`), such as
    `np.logical_or`. If `image` is not a color image, return the array (`samples`) unchanged.

    In RGB with further bands, all three color channels get the merged value, and the other bands
    keep their own.
    """
    if not image.has_channels or image.meaning.kind is Kind.BANDS:
        return samples
    color: Mask = combine(combine(samples[..., 0], samples[..., 1]), samples[..., 2])
    if not image.has_bands:
        return color
    return np.concatenate([np.stack([color] * 3, axis=-1), samples[..., 3:]], axis=-1)


def is_nodata_background(image: Image) -> bool:
    """Tell whether this is a label image whose no-data value is 0. Its zeros then count as
    background, not as missing pixels.

    GIS programs tag labels in this way so that the map shows through the background.
    """
    return image.nodata == 0 and image.meaning.kind is Kind.LABELS


def is_marked_by_nan(image: Image) -> bool:
    """Tell whether NaN alone marks the missing pixels: the image has floats, and no other no-data
    value.
    """
    return image.pixels.dtype.kind == "f" and (image.nodata is None or math.isnan(image.nodata))


def _differs_from_nodata(image: Image) -> Mask | None:
    """Return a mask of the pixels that differ from the no-data value, or None if that value is
    unset or NaN.
    """
    if image.nodata is None or math.isnan(image.nodata):
        return None
    return _reduce_colors(image, image.pixels != image.nodata, np.logical_or)


def override_nodata(image: Image, nodata: NoData) -> Image:
    """Return the image with the no-data value that `--nodata` gives, and discard its mask of valid
    pixels. If `nodata` is None, return the image unchanged.

    The text "none" removes the no-data value.
    """
    if nodata is None:
        return image
    if nodata == "none":
        return image.replace(nodata=None, valid=None)
    dtype = image.pixels.dtype
    if not can_hold(dtype, nodata) or (image.maxval and nodata > image.maxval):
        possible = "not that large"
        if dtype.kind != "f":
            low, high = map(int, dtype_range(dtype))
            possible = f"whole numbers from {low} to {image.maxval or high}"
        raise MorphError(
            f"--nodata {nodata} is not a possible value: {dtype} pixels are {possible}"
        )
    value = dtype.type(nodata).item() + 0  # adding 0 turns True into 1, and -0.0 into 0.0
    return image.replace(nodata=value, valid=None)


def with_validity(image: Image) -> Image:
    """Return the image with its missing pixels recorded in its `valid` mask. They are found from
    NaN and from the no-data value. A mask from the file takes precedence over that value.

    GDAL uses the same precedence.
    """
    if image.valid is None and (differs := _differs_from_nodata(image)) is not None:
        image = image.replace(valid=differs)
    is_unmarked = image.valid is None and image.nodata is None
    image = normalize_validity(image)
    return image.replace(nodata=math.nan) if is_unmarked and image.valid is not None else image


def normalize_validity(image: Image) -> Image:
    """Return the image with its boolean mask of valid pixels in standard form. For example, an
    all-true mask becomes None.

    A standard mask is also false at NaN, and has a channel axis only in a multiband image.

    A color with NaN in any channel is missing, because it cannot be compared with other colors.
    """
    valid = image.valid
    if valid is not None and valid.ndim > image.ndim:
        by_sample = valid[..., : image.channel_count] if image.has_channels else valid[..., 0]
        valid = _reduce_colors(image, by_sample, np.logical_or)
    elif valid is not None and image.has_bands:
        valid = np.broadcast_to(valid[..., None], image.pixels.shape)
    if image.pixels.dtype.kind == "f" and np.isnan(image.pixels.min()):
        has_no_nan = _reduce_colors(image, ~np.isnan(image.pixels), np.logical_and)
        valid = intersect_masks(valid, has_no_nan)
    valid = None if valid is None or valid.all() else valid
    return image if valid is image.valid else image.replace(valid=valid)


def mark_missing(image: Image) -> Image:
    """Write the no-data value into the image's missing pixels, and return the result. Without a
    no-data value, a float image gets NaN, and any other image keeps its pixels.

    A no-data value is dropped if the dtype cannot hold it, or if it is the background of labels
    that have missing pixels.
    """
    cannot_mark = is_nodata_background(image) and image.valid is not None
    if image.nodata is not None and (cannot_mark or not can_hold(image.pixels.dtype, image.nodata)):
        image = image.replace(nodata=None)
    if image.valid is None or (image.nodata is None and image.pixels.dtype.kind != "f"):
        return image
    marker = math.nan if image.nodata is None else image.nodata
    return image.replace(pixels=select(image.valid, image.pixels, marker))


def has_nodata_collision(image: Image) -> bool:
    """Tell whether any valid pixel equals the no-data value, and so would be read back as
    missing.
    """
    if is_nodata_background(image) or (differs := _differs_from_nodata(image)) is None:
        return False
    return not (differs if image.valid is None else differs | ~image.valid).all()


def without_nodata(image: Image) -> Image:
    """Return the image without its no-data value, for a file that stores a validity mask instead.
    In a float image, the missing pixels become NaN.

    In masks, labels, classes and radii, they become background.
    """
    if image.nodata is None:
        return image
    image = mark_missing(image.replace(nodata=None))
    has_background = image.meaning.kind is Kind.MASK or not image.is_picture
    if image.valid is None or image.pixels.dtype.kind == "f" or not has_background:
        return image
    background = image.white if image.meaning.dark else 0
    return image.replace(pixels=select(image.valid, image.pixels, background))


def for_storage(image: Image) -> Image:
    """Prepare an image's no-data value for writing to a file. If a valid pixel equals that value,
    return the image without a no-data value.

    That pixel would otherwise be read back as missing.
    """
    return without_nodata(image) if has_nodata_collision(image) else image


def needs_mask(image: Image) -> bool:
    """Tell whether the image has missing pixels but lacks a no-data value. Its file must then store
    a separate validity mask.

    The image must have passed through `for_storage`.
    """
    return image.valid is not None and image.nodata is None
