"""Adapters for second images, which are the images that options such as `--with` or
`--mask` name.
"""

from typing import Any

import numpy as np

from morphcli.adapt.binary import objects_of
from morphcli.adapt.call import Call
from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Mask, are_integers, dtype_range, size_text
from morphcli.declare.operator import OnLabels
from morphcli.declare.options import ImageRole, Option
from morphcli.image import bands
from morphcli.image.interpretation import label_array
from morphcli.image.meaning import Kind, paint_mask, true_white
from morphcli.image.model import Image
from morphcli.image.scale import Scale

_MIN_TRANSPARENT_SHARE = 0.01  # with more transparent pixels, a picture counts as a cutout
_MAX_SEED_SHARE = 0.9  # with more seed pixels, the marker's background was probably misread


def check_sizes(call: Call) -> None:
    """Raise an error if an image given to an option such as `--with` differs in size from the main
    input.
    """
    for second, option in call.second_images():
        if second.shape != call.image.shape:
            raise MorphError(
                f"the --{option.name} image is {size_text(second.shape)} but the input is "
                f"{size_text(call.image.shape)}; they must be the same size"
            )


def note_ignored_metadata(call: Call) -> None:
    """Warn if the operator ignores metadata of a second image (as in `--with`). For example, its
    map coordinates may differ from the input's.

    The other case is a scale or offset for the values of an image that is measured.
    """
    calibration = call.image.calibration
    for second, option in call.second_images():
        name = f"the --{option.name} image"
        if second.calibration.lies_elsewhere(calibration):
            where = "on the map" if calibration.geo_tags else "in space"
            notify.note(
                f"{name} has a different position {where} than the input; "
                "the images are combined pixel by pixel, without aligning them"
            )
        is_scaled = any(one.curve or (one.scale, one.offset) != (1, 0) for one in second.quantities)
        if is_scaled and option.image and option.image.is_measured:
            notify.note(
                f"{name} has a scale or offset, which is not applied; "
                "the stored values are measured"
            )


def convert_to_arrays(call: Call) -> Call:
    """Convert each second image (as in `--mask`) to the pixel type that its option expects, such as
    booleans. Return the updated `Call`.

    The second input of a pixel-by-pixel operator such as `and` is left unchanged.
    """
    for second, option in call.second_images():
        if option.image is ImageRole.BANDS:
            call = call._replace(planes=_planes_by_suffix(second))

    def read(second: Image, option: Option) -> Image:
        if option.image is ImageRole.OPERAND:
            return second
        return second.with_bare_pixels(_array_for_role(second, option.image, call))

    return call.with_second_images(read)


def _array_for_role(image: Image, role: ImageRole | None, call: Call) -> Array:
    match role:
        case ImageRole.GRAY:
            return _gray_or_nan(image)
        case ImageRole.MATTE:
            return _opacity(image, call)
        case ImageRole.BANDS if call.planes:
            return next(iter(call.planes.values()))
        case ImageRole.OBJECTS if image.is_numbered:
            return label_array(image)
        case ImageRole.MARKERS if image.tones is None:
            return label_array(image)
        case ImageRole.SEEDS:
            return _seed_mask(image, call)
    return objects_of(image, call)


def _may_hold_labels(image: Image) -> bool:
    """Tell whether a gray image could hold label numbers.

    An image from a lossy file does not qualify, because its compression noise would count as
    labels.
    """
    if image.has_channels or image.file.is_lossy:
        return False
    values = image.visible_values()
    return are_integers(values) and values.min(initial=0) >= 0


def _seed_mask(image: Image, call: Call) -> Mask:
    """Return a boolean array of the pixels that a marker image marks. Warn if the marker is not a
    mask or labels, or if it marks nearly all pixels.
    """
    advice = ""
    has_levels = image.is_picture and image.tones is None
    if has_levels and _may_hold_labels(image):
        notify.note(
            "the marker image is not a mask, so it is read as labels: every nonzero pixel is a "
            "marker"
        )
        seeds: Mask = label_array(image) != 0
    else:
        if has_levels and call.read_options.threshold is None:
            notify.note(
                "the marker image is neither a mask nor labels, so it is thresholded; "
                "give --threshold to choose the threshold"
            )
        seeds = objects_of(image, call)
        advice = (
            "; with --fg dark, the dark pixels are the markers" if call.read_options.dark else ""
        )
    if seeds.mean() > _MAX_SEED_SHARE:
        notify.note(f"the markers cover {seeds.mean():.1%} of the image{advice}")
    return seeds


def _has_shape_in_alpha(image: Image) -> bool:
    """Tell whether the objects in the image are outlined by its alpha channel instead of its
    colors.

    A mask with two values that merely inherited an alpha channel is outlined by those values.
    """
    if image.alpha is None or (image.mask_white and len(image.first_values) == 2):
        return False
    is_clear = image.alpha < image.white / 2
    has_one_color = len(image.first_values) == 1
    return bool(is_clear.any() if has_one_color else is_clear.mean() > _MIN_TRANSPARENT_SHARE)


def _opacity(image: Image, call: Call) -> Array:
    """Convert a mask or gray image to the opacity of each pixel, as floats from 0 to 1. Masks,
    labels and thresholded images give booleans instead.
    """
    if _has_shape_in_alpha(image):
        return _opacity(bands.take(image, bands.ALPHA), call.with_read_options(fg="light"))
    if not image.is_picture or image.tones is not None or call.read_options.threshold is not None:
        return objects_of(image, call)
    opacity = image.gray() / np.float32(image.white)
    opacity = 1 - opacity if call.read_options.dark else opacity
    opacity = (opacity if image.visible is None else np.where(image.visible, opacity, 0)).clip(0, 1)
    call.used.add("fg")
    if opacity.max() < 0.5:
        notify.note(
            "the mask's values are all below 50%, so the whole result is mostly transparent; "
            "give --threshold or --labels to make the objects opaque"
        )
    elif image.file.is_lossy:
        notify.note(
            "the mask is in a lossy format, so its compression noise becomes partial "
            "transparency; give --threshold 50% for a clean cutout"
        )
    return np.asarray(opacity)


def _gray_or_nan(image: Image) -> Array:
    """Return the image's gray values, with NaN in the missing and fully transparent pixels."""
    gray = image.gray()
    return gray if image.visible is None else np.where(image.visible, gray, np.nan)


def _planes_by_suffix(image: Image) -> dict[str, Array]:
    """Split an image into one-channel arrays for measuring intensities. The keys are suffixes for
    table columns, such as "_1" for the first channel.

    The gray version has the suffix "", and the channels have "_1", "_2" and so on.
    """
    if not image.has_channels:
        return {"": _gray_or_nan(image)}
    planes = {}
    if image.meaning.kind is not Kind.BANDS:
        planes[""] = _gray_or_nan(bands.take(image, bands.RGB) if image.has_bands else image)
    for index in range(image.channel_count):
        planes[f"_{bands.number(image, index)}"] = _gray_or_nan(bands.take(image, index))
    return planes


def match_operand_scale(call: Call) -> Call:
    """Convert the two inputs of a pixel-by-pixel operator such as `and` to the same dtype and value
    range, and record that range in `call.scale`.

    A black and white mask takes the dtype, the range and the channels of the other image.
    """
    image, operand = call.image, call.operand
    if operand is not None and not call.labeled:
        name = next(option.name for one, option in call.second_images() if one is operand)
        if call.operator.labels is OnLabels.UNITES:
            _note_two_tones(image, operand)
        image, matched = _on_common_scale(image, operand, name)
        call = call._replace(image=image).with_operand(lambda _: matched)
    return call._replace(scale=Scale(image, call.operand))


def _note_two_tones(first: Image, second: Image) -> None:
    """Warn if the two masks of a union use different pixel values for their foreground."""
    true_masks = sum(bool(one.mask_white) for one in (first, second))
    if true_masks == 2 or not (_is_mask_on_black(first) and _is_mask_on_black(second)):
        return
    if true_masks:
        notify.note(
            "the two masks use different values for their objects, and the result uses only one "
            "of these values"
        )
    elif not np.array_equal(np.asarray(first.tones), np.asarray(second.tones)):
        notify.note(
            "the two masks use different values for their objects, so they are combined as gray "
            "images; run morph threshold on each first"
        )


def _is_mask_on_black(image: Image) -> bool:
    tones = image.tones if image.kind is Kind.MASK else None
    return tones is not None and len(tones) == 2 and not tones[0].any()


def true_mask_whites(first: Image, second: Image) -> tuple[Any, Any]:
    """Return a pair that gives each image's white value if that image is a black and white mask.
    For an 8-bit mask and a photograph, the result is (255, None). An all-black image gives 0.

    If the dtypes differ, one image has to be a mask. A gray image that happens to hold only a
    mask's values then counts as a mask too.
    """
    if (first.has_channels, first.pixels.dtype) == (second.has_channels, second.pixels.dtype):
        return first.mask_white, second.mask_white
    return true_white(first.tones), true_white(second.tones)


def _on_common_scale(first: Image, second: Image, option: str) -> tuple[Image, Image]:
    """Give two images the same dtype and value range, and return both. If one is a black and white
    mask, it is rescaled to match the other. If their types differ and neither is such a mask, raise
    an error.

    `option` is the name of the option that gave `second`, for the error message.
    """
    if first.maxval != second.maxval:
        first, second = first.at_full_range(), second.at_full_range()
    types = [f"{'color' if i.has_channels else 'gray'} {i.pixels.dtype}" for i in (first, second)]
    have_same_type = types[0] == types[1]
    first_white, second_white = true_mask_whites(first, second)
    is_first_empty, is_second_empty = first_white == 0, second_white == 0
    if have_same_type and (is_first_empty or is_second_empty):  # zeros are the same on any scale
        return first, second
    # Of two masks the second is rescaled, unless only the first is empty and so has no scale.
    if second_white is not None and (is_second_empty or not is_first_empty):
        return first, _rescale_mask(first, second)
    if first_white is not None:
        return _rescale_mask(second, first), second
    if not have_same_type:
        raise MorphError(
            f"the --{option} image is {types[1]} but the input is {types[0]}; "
            "they must have the same type, unless one is a mask of 0 and 255"
        )
    return first, second


def _extremes(image: Image) -> Array:
    values = image.visible_values()
    return np.array([values.min(initial=0), values.max(initial=1)])


def tones_for_mask(picture: Image) -> Array:
    """Return the pair [dark, light] of pixel values for a mask that will be combined with an image
    (`picture`). For an 8-bit gray image, this is [0, 255].

    These are the picture's own two values if it is a mask, and otherwise the ends of its range.
    """
    pair = np.zeros((2, 3) if picture.has_channels else 2, picture.pixels.dtype)
    if picture.tones is not None and (picture.mask_white or _is_mask_on_black(picture)):
        pair[1] = picture.tones[-1]
    elif pair.dtype.kind != "f":
        pair[0], pair[1] = dtype_range(pair.dtype)[0], picture.white
    else:
        pair[0], pair[1] = picture.gather(_extremes)[[0, -1]]
    return pair


def _rescale_mask(picture: Image, mask: Image) -> Image:
    """Convert a black and white mask to the dtype, value range and channel count of another image
    (`picture`).
    """
    pair = tones_for_mask(picture)

    def rescale(mask: Image) -> Image:
        keeps_display = mask.pixels.dtype == pair.dtype and picture.kind is Kind.MASK
        return mask.replace(
            pixels=paint_mask(mask.gray() != 0, pair),
            alpha=mask.alpha_at(picture.white, pair.dtype),
            nodata=picture.nodata
            if picture.nodata is not None or not keeps_display
            else mask.nodata,
            maxval=picture.maxval,
            stored=None,
            display=(mask if keeps_display else picture).display,
        )

    return mask.converted(("in tones", pair.dtype.name, str(pair.tolist())), rescale)
