"""Adapters that convert any image to booleans for a binary operator, and the result back to
a mask.
"""

from typing import Any, NamedTuple

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.adapt.stage_images import show_conversion
from morphcli.adapt.thresholds import fixed_level, histogram_level, local_level
from morphcli.base import notify
from morphcli.base.tiles import Tile
from morphcli.base.values import Array, Mask, are_integers, gray_levels, is_light
from morphcli.declare.levels import COMPUTED_LEVEL, Local, reach
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.image import bands
from morphcli.image.meaning import BLACK_AND_WHITE, Evidence, Kind, Meaning, paint_mask, true_white
from morphcli.image.metadata import Display
from morphcli.image.model import Image
from morphcli.image.scale import Scale


class Binarization(NamedTuple):
    """The rule that divides an image's pixels into dark and light: a threshold, or a mask's two
    values.
    """

    cut: Any  # the threshold, or an array with one threshold per pixel
    tones: Array | None  # the two values, darker first; None if the image is thresholded

    def light_pixels(self, image: Image, dark: bool) -> Mask:
        """Return a boolean array that is true where the image is light. A pixel that equals the
        threshold counts as light only if the objects are dark (`dark`).

        Such a pixel is therefore always background.
        """
        if self.tones is None:
            gray = image.gray()
            return np.asarray(gray >= self.cut if dark else gray > self.cut)
        if image.pixels.dtype.kind == "b" and not image.has_channels:
            return image.pixels
        return image.differs_from(self.tones[0])


def _common_tones(image: Image, operand: Image | None) -> Array | None:
    """Return the distinct pixel values of the two images, or None if there are more than two."""
    if operand is None or image.tones is None:
        return image.tones
    if operand.tones is None:
        return None
    return Image(np.concatenate([image.tones, operand.tones])[None]).tones


def binarization_by_tones(image: Image, tones: Array) -> Binarization:
    """Return the rule that divides a mask into dark and light pixels. Its threshold lies halfway
    between the mask's two pixel values (`tones`).

    A mask with only one value gets black or white as its second value.
    """
    if len(tones) == 1:
        light = is_light(gray_levels(tones)[0], image.white)
        other = np.full_like(tones, 0 if light else image.white)
        tones = np.concatenate([other, tones] if light else [tones, other])
    return Binarization(gray_levels(tones).mean(dtype=np.float64), tones)


def _note_lone_value(image: Image) -> None:
    """Warn if no object will be found because all valid pixels have the same dark, nonzero value.
    Only images with missing (no-data) pixels are checked.
    """
    if image.valid is None or image.tones is None or len(image.tones) == 2:
        return
    value = gray_levels(image.tones)[0]
    if value and not is_light(value, image.white):
        notify.note(
            f"all valid pixels have the dark value {value:g}, so there are no objects; "
            "give --classes to count these pixels as objects"
        )


def _has_only_integers(image: Image, tile: Tile) -> bool:
    values, valid = image.pixels[tile.inner], image.valid
    if values.dtype.kind != "f":
        return True
    return tile.ask(
        lambda: are_integers(values if valid is None else values[valid[tile.inner]]), all
    )


def _choose_binarization(image: Image, call: Call, is_second: bool = False) -> Binarization:
    """Choose how to divide an image into objects and background: by the two pixel values of a mask,
    or by a threshold.

    An explicit `--threshold` also applies to an image with two values, unless the image is
    certainly a mask. `is_second` is true for a second image (as in `--with`), and changes only
    the wording of a note.
    """
    level, dark = call.threshold, call.read_options.dark
    if image.tones is not None:
        is_certain_mask = image.mask_white is not None or (
            image.kind is Kind.MASK and not image.meaning.guessed
        )
        if is_certain_mask or level == "otsu":
            _note_lone_value(image)
            return binarization_by_tones(image, image.tones)
    call.used.add("threshold")
    if reach(level) != 0:
        call.used.add(COMPUTED_LEVEL)
    scale = Scale(image, dark=dark)
    if isinstance(level, Local):
        cut = local_level(level, image.gray(), scale, image.visible)
    elif isinstance(level, str):
        gray = image.gray()
        cut = histogram_level(
            level, scale.flip(gray) if dark else gray, scale, image.visible, call.tile
        )
    else:
        cut = fixed_level(level, scale)
    if call.read_options.threshold is None:
        _note_default_level(image, call, cut, is_second)
    return Binarization(cut, None)


def _note_default_level(image: Image, call: Call, cut: Any, is_second: bool) -> None:
    """Warn that the image is not a mask and is thresholded by Otsu's method. `cut` is the threshold
    that was found.
    """
    advice = "give --threshold otsu to confirm this"
    if image.has_hidden_pixels:
        advice = "give --channel alpha to use the opaque pixels as the objects instead"
    elif not image.has_channels and _has_only_integers(image, call.tile):
        advice += ", or --classes or --labels if the values are categories or object numbers"
    side = "below" if call.read_options.dark else "above"
    problem = "the second image is not a mask" if is_second else "not a mask"
    notify.note(f"{problem}, so pixels {side} {cut:g} (Otsu's threshold) are the objects; {advice}")


def _needs_booleans(call: Call) -> bool:
    """Tell whether the operator's function gets its input as a boolean array."""
    if call.labeled or not call.prefers_masks:
        return False
    if call.input is Input.MASK:
        return True
    are_masks = all(image.kind is Kind.MASK for image in call.input_and_operand())
    return are_masks and _common_tones(call.image, call.operand) is not None


@wrapper(when=_needs_booleans)
def binarize(call: Call, run: Run) -> Result:
    """Run the operator on boolean versions of its input images, and convert the boolean result back
    to pixel values.

    The result gets the two values of an input mask. After a threshold, the result gets 0 and 255.
    """
    image, dark = call.image, call.read_options.dark
    if call.input is Input.MASK:
        binarization = _choose_binarization(image, call)
    else:
        common = _common_tones(image, call.operand)
        assert common is not None
        binarization = binarization_by_tones(image, common)
    tones = BLACK_AND_WHITE if binarization.tones is None else binarization.tones
    # A mask in unusual tones must be recorded as a mask, or a later --threshold would apply to it.
    is_guess = true_white(tones) is not None or (
        call.input is not Input.MASK and image.meaning.guessed
    )

    def to_booleans(source: Image) -> Image:
        meaning = Meaning(Kind.MASK, Evidence.STEP, is_guess)
        source = source.replace(pixels=binarization.light_pixels(source, dark), meaning=meaning)
        if binarization.tones is not None:
            return source
        return source.replace(
            nodata=None, maxval=None, display=Display(inverted=source.display.inverted)
        )

    def convert(result: ImageResult) -> ImageResult:
        if result.output is Output.RADII:
            style = {"tones": tones.tolist(), "type": tones.dtype.name}
            return result.replace_meaning(origin={**result.image.meaning.origin, **style})
        if not result.output.is_on_scale:
            return result
        if binarization.tones is None:
            return ImageResult(result.image, Output.MASK)
        return result.replace(pixels=paint_mask(result.image.pixels, tones))

    # With a local threshold, a constant border counts as light above the middle of the range.
    is_local = np.ndim(binarization.cut) > 0
    cut = (call.scale.black + call.scale.white) / 2 if is_local else binarization.cut
    binary = call.with_input_and_operand(to_booleans)._replace(scale=call.scale.binarized(cut))
    if binarization.tones is None and stages.watching():
        mask = ImageResult(binary.image.replace_meaning(dark=dark), Output.MASK)
        formula = stages.threshold_formula(str(call.threshold) if is_local else cut, dark)
        show_conversion(call, mask, "threshold", formula, "A")
    return run_and_convert(run, binary, convert)


def _may_create_mask(call: Call) -> bool:
    """Tell whether running the operator could produce a boolean mask, as its result or as an
    intermediate image.

    That is so if the operator takes or returns masks, or if `--frames` is recording.
    """
    runs_on_masks = call.labeled and call.operator.labels is OnLabels.EACH
    is_binary = call.input is Input.MASK or runs_on_masks
    return is_binary or call.output is Output.MASK or stages.watching()


@wrapper(when=_may_create_mask)
def paint_new_masks(call: Call, run: Run) -> Result:
    """Run the operator, and convert the boolean masks that it creates to pixel values. False and
    True become the two values in `call.tones`, normally 0 and 255.
    """

    def convert(result: ImageResult) -> ImageResult:
        is_new = result.output is Output.MASK
        return (
            result.replace(pixels=paint_mask(result.image.pixels, call.tones)) if is_new else result
        )

    return run_and_convert(run, call, convert)


def use_tones_recorded_in_radii(call: Call) -> Call:
    """Make `unskeleton` draw its result with the pixel values of the original mask, such as 0 and
    255. Return the updated `Call`.

    The skeleton's metadata records these two values and the mask's `--fg` setting.
    """
    origin = call.image.meaning.origin
    if not origin or call.input is not Input.IMAGE:
        return call
    fg = call.read_options.fg or ("dark" if origin["dark"] else None)
    return call.with_read_options(fg=fg)._replace(tones=np.array(origin["tones"], origin["type"]))


def objects_of(image: Image, call: Call) -> Mask:
    """Return a boolean array that is true at an image's foreground pixels. `call` supplies the
    `--fg` and `--threshold` options, which decide what is foreground in a gray or color image.

    A note about the threshold calls the image "the second image", so pass the main input only if it
    is a mask or holds labels.
    """
    if not image.is_picture:
        objects: Mask = image.pixels != 0
    elif image.ink is not None:
        return objects_of(bands.take(image, bands.ALPHA), call.with_read_options(fg="light"))
    else:
        binarization = _choose_binarization(image, call, is_second=True)
        light = binarization.light_pixels(image, call.read_options.dark)
        objects = ~light if call.read_options.dark else light
        call.used.add("fg")
    return objects if image.visible is None else objects & image.visible


def as_black_and_white(image: Image, call: Call) -> Image:
    """Return the image's objects as a mask of 0 and 255. With `--fg dark`, the objects are 0."""
    if isinstance(call.threshold, str) and image.tones is not None:
        call = call.with_read_options(threshold=None)  # two values need no histogram

    def as_mask(image: Image) -> Image:
        objects = objects_of(image, call)
        return Image(
            paint_mask(~objects if call.read_options.dark else objects, BLACK_AND_WHITE),
            valid=image.valid,
            space=image.space,
            meaning=Meaning(Kind.MASK, Evidence.STEP, guessed=True),
            is_interpreted=True,
            calibration=image.calibration,
            file=image.file,
        )

    return image.converted(("mask", call.read_options.dark, call.threshold), as_mask)
