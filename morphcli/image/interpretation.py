"""Decides an image's kind (mask, gray, labels and so on) and which of its pixels are missing.

The sources for the kind are, from strongest to weakest:

1. an option, such as `--labels`
2. morph's metadata stamp in the file
3. what the file's format declares
4. the pixel values

The file readers have already put the second and third into the image's `meaning`.
"""

from functools import partial

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Labels, are_integers, can_hold, few_values, select
from morphcli.image import display, validity
from morphcli.image.meaning import BLACK_AND_WHITE, NUMBERED, Evidence, Kind, Meaning, paint_mask
from morphcli.image.model import Image
from morphcli.image.validity import NoData

_EVIDENCE_FROM_VALUES = {Kind.MASK: Evidence.FEW_VALUES, Kind.COLOR: Evidence.CHANNELS}


def interpret(image: Image, kind: Kind | None = None, nodata: NoData = None) -> Image:
    """Work out an image's type (mask, gray, labels and so on) and find its missing pixels. Return a
    copy of the image that records both.

    `kind` and `nodata` are the values of `--read-as` and `--nodata`, or None if not given. On a
    tile, this can start a pass over the whole file.
    """
    if image.is_interpreted and kind is None and nodata is None:
        return image
    apply_options = partial(_apply_options, kind=kind, nodata=nodata)
    image = image.converted(("read as", kind, nodata), apply_options)
    if _is_mask_on_nodata(image):
        drop_nodata = partial(_apply_options, kind=None, nodata="none")
        image = image.converted("without no-data", drop_nodata)
        if image.meaning.evidence is not Evidence.OPTION and not image.has_bands:
            evidence = Evidence.ZERO_NODATA
            image = image.replace_meaning(kind=Kind.MASK, evidence=evidence, guessed=True)
    return image.replace(is_interpreted=True) if image.has_bands else interpret_values(image, kind)


def interpret_values(image: Image, kind: Kind | None) -> Image:
    """Return the image with its type (mask, gray, labels and so on) decided. If a type is declared,
    convert the pixels to fit it. Otherwise infer the type from the pixels.

    `kind` is the value of `--read-as`.
    """
    if kind is Kind.GRAY and image.has_channels:
        image = image.converted("gray", _to_gray)
    if validity.is_nodata_background(image):
        image = image.converted("on background", _with_zeros_valid)
    if kind is Kind.MASK and image.tones is None:
        image = image.converted("nonzero", _nonzero_to_mask)
    if not image.is_picture:
        image = image.converted("whole numbers", _to_integers)
    if image.meaning.kind is None:
        kind = image.kind
        evidence = _EVIDENCE_FROM_VALUES.get(kind, Evidence.MANY_VALUES)
        image = image.replace_meaning(kind=kind, evidence=evidence, guessed=kind is Kind.MASK)
    return image.replace(is_interpreted=True)


def _apply_options(image: Image, kind: Kind | None, nodata: NoData) -> Image:
    """Apply `--read-as` and `--nodata` to an image, and compute its mask of valid pixels."""
    if kind is not None:
        image = _with_declared_kind(image, kind)
    if image.is_interpreted and nodata is None:  # `valid` is known, and now overrules `nodata`
        return validity.normalize_validity(image)
    return validity.with_validity(validity.override_nodata(image, nodata))


def _with_declared_kind(image: Image, kind: Kind) -> Image:
    """Return the image reinterpreted as `kind` (mask, color, labels and so on), as `--read-as`
    requests.
    """
    meaning = Meaning(kind, Evidence.OPTION, dark=image.meaning.dark)
    if kind is Kind.BANDS:
        return _as_bands(image)
    if kind is Kind.COLOR:
        return _as_color(image)
    if image.meaning.kind is Kind.BANDS or (image.has_bands and kind not in NUMBERED):
        image = display.as_stored(image) if kind in NUMBERED else image
        parts = (meaning,) * len(image.meaning.parts)
        return image.replace_meaning(evidence=Evidence.OPTION, guessed=False, parts=parts)
    if kind in NUMBERED:
        image = display.as_stored(image)
        if image.has_channels:
            raise MorphError(
                f"{kind} must be whole numbers in a gray or palette image, but this image is "
                "color; use the file that holds the numbers, not a colored rendering"
            )
        uninverted = image.display._replace(inverted=False)
        return image.replace(meaning=meaning._replace(dark=False), display=uninverted, maxval=None)
    if kind is Kind.GRAY and image.has_channels and image.stored and image.display.palette:
        image = display.as_stored(image)
    return image.replace(meaning=meaning)


def _as_bands(image: Image) -> Image:
    """Reinterpret an image's channels as independent bands, as in a satellite image. If the image
    was gray or RGB, its alpha becomes one more band.
    """
    old_parts = image.meaning.parts if image.meaning.kind is Kind.BANDS else ()
    if not image.has_bands:
        image = image.replace(pixels=image.stacked(), alpha=None, stored=None)
    if not image.has_channels:
        return image
    meaning = Meaning.of_bands(image.channel_count, Evidence.OPTION)
    meaning = meaning._replace(guessed=False, parts=old_parts or meaning.parts)
    return image.replace(meaning=meaning, display=image.display._replace(palette=None))


def _as_color(image: Image) -> Image:
    """Reinterpret an image as color: apply its palette, or treat its first three bands as RGB."""
    if display.has_lookup_table(image):
        image = image if image.is_interpreted else validity.with_validity(image)
        image = display.apply_lookup_table(image)
    if image.channel_count < 3:
        return image
    if image.channel_count > 3:
        meaning = Meaning.of_bands(image.channel_count, Evidence.OPTION, color=True)
        return image.replace(meaning=meaning)
    return image.replace(meaning=Meaning(Kind.COLOR, Evidence.OPTION, dark=image.meaning.dark))


def _to_gray(image: Image) -> Image:
    return image.replace(pixels=image.gray(), stored=None, names=(), quantities=())


def _is_mask_on_nodata(image: Image) -> bool:
    """Tell whether an image looks like a binary mask whose background is tagged as no-data. Such an
    image has the no-data value 0 and exactly one other value.

    GIS programs tag masks in this way so that the map shows through the background.
    """
    meaning = image.meaning
    if image.nodata != 0 or meaning.evidence in (Evidence.STEP, Evidence.STAMP):
        return False
    if image.has_bands:
        has_other_kind = any(part.kind not in (None, Kind.MASK) for part in meaning.parts)
        return not has_other_kind and len(image.gather(_first_samples, enough=2)) == 1
    has_other_kind = meaning.evidence is Evidence.OPTION and meaning.kind is not Kind.MASK
    return not has_other_kind and len(image.first_values) == 1


def _first_samples(image: Image) -> Array:
    """Return up to three distinct values from all the bands of a multiband image. Missing pixels
    are skipped.
    """
    rows = len(image.pixels)
    valid = None if image.valid is None else image.valid.reshape(rows, -1)
    return few_values(image.pixels.reshape(rows, -1), 2, valid)


def _with_zeros_valid(image: Image) -> Image:
    """Return a copy of the image in which pixels of value 0 do not count as missing."""
    if image.valid is None:
        return image
    return validity.normalize_validity(image.replace(valid=image.valid | (image.pixels == 0)))


def _nonzero_to_mask(image: Image) -> Image:
    """Return an 8-bit mask that is 255 wherever the image is valid and not 0."""
    pixels = paint_mask(image.differs_from(0), BLACK_AND_WHITE)
    return image.replace(
        pixels=pixels if image.valid is None else select(image.valid, pixels, 0),
        alpha=image.alpha_at(255, pixels.dtype),
        nodata=None,
        maxval=None,
        stored=None,
        display=image.display._replace(palette=None),
    )


def _to_integers(image: Image) -> Image:
    """Convert an image of labels, class numbers or skeleton radii to an integer dtype, and drop its
    alpha. Fully transparent pixels become 0.
    """
    numbers = label_array(image)
    if numbers is image.pixels:
        return image if image.alpha is None else image.replace(alpha=None)
    nodata = None
    if image.nodata is not None and can_hold(numbers.dtype, image.nodata):
        nodata = int(image.nodata)
    return validity.mark_missing(image.replace(pixels=numbers, alpha=None, nodata=nodata))


def label_array(image: Image) -> Labels:
    """Return the pixels as an array of integer labels, with 0 at missing and fully transparent
    pixels.

    Raises `MorphError` if the image has color, fractions, negative values, or values of 2⁶³ or
    more.
    """
    values = image.pixels if image.visible is None else select(image.visible, image.pixels, 0)
    if image.has_channels or not are_integers(values):
        problem = "color" if image.has_channels else "fractions"
    elif values.dtype.kind in "if" and values.min() < 0:
        problem = f"the value {values.min():g}; if that marks missing pixels, give it as --nodata"
    elif values.itemsize == 8 and values.max().item() >= 2**63:
        problem = f"the value {values.max():g}"
    elif values.dtype.kind == "f":
        return values.astype(np.uint32 if values.max() < 2.0**32 else np.uint64)
    else:
        return values.astype(np.uint8) if values.dtype.kind == "b" else values
    what = "labels" if image.is_picture else image.meaning.kind
    raise MorphError(f"{what} must be whole numbers from 0 up, but the image has {problem}")


def with_recorded_meaning(image: Image, meaning: Meaning) -> Image:
    """Return the image marked with its saved type `meaning`, such as mask or labels. If that type
    does not fit the image's channels or dtype, leave the image unmarked.

    A record may not fit because another program changed the image and kept the metadata.
    """
    if meaning.parts:
        count = len(meaning.parts) + 2 * (meaning.kind is Kind.COLOR)
        is_last_band_alpha = image.alpha is not None and count == image.channel_count + 1
        if is_last_band_alpha:
            image = image.replace(pixels=image.stacked(), alpha=None)
        fits = image.has_channels and image.channel_count == count
    elif not meaning.is_picture:
        fits = not image.has_channels and image.pixels.dtype.kind in "ui"
    else:
        fits = not image.has_bands
    return image.replace(meaning=meaning) if fits else image


def is_evident(image: Image) -> bool:
    """Tell whether the image's type (mask, gray, color and so on) can be inferred from its pixels
    alone, and so need not be saved as metadata.
    """
    meaning = image.meaning
    if meaning.kind is None:
        return True
    if image.has_bands or not image.is_picture:
        return False
    if meaning.kind is Kind.MASK:
        return meaning.guessed and image.nodata != 0
    return image.tones is None
