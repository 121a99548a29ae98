"""Implements `boolean=True`, which returns a mask as an array of True and False."""

import numpy as np

from morphcli.adapt.binary import binarization_by_tones
from morphcli.base.errors import UsageError
from morphcli.base.values import Mask
from morphcli.declare.options import Option
from morphcli.image import bands
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Evidence, Kind, Meaning
from morphcli.image.model import Image

BOOLEAN = Option(
    "Return a mask as a boolean array that is True at the objects, even under `--fg dark`. Such an "
    "array can index an image. If the result is a gray or color image, this raises an error.",
    name="boolean",
    default=None,
)


def _objects(image: Image) -> Mask:
    """Return a boolean array that is true at the objects of a mask or of a label image."""
    if image.ink is not None:  # the shape is in the alpha channel
        return _objects(bands.take(image, bands.ALPHA))
    if not image.is_picture:
        objects = np.asarray(image.pixels != 0)
    elif image.kind is Kind.MASK and image.tones is not None:
        light = binarization_by_tones(image, image.tones).light_pixels(image, dark=False)
        objects = ~light if image.meaning.dark else light
    else:
        raise UsageError(
            f"boolean=True needs a mask, but the result is a {image.kind} image; "
            "make a mask with morphcli.threshold"
        )
    return objects if image.visible is None else objects & image.visible


def as_booleans(image: Image, channel: str | None) -> Image:
    """Convert a result to a boolean mask whose objects are true.

    `channel` is the value of the keyword `channel`. A result that still has the other channels is
    reduced to that channel.
    """
    if channel and (image.has_channels or image.alpha is not None):
        image = interpret(bands.take(image, bands.find(image, channel)))
    parts = [bands.take(image, band) for band in bands.indices(image)] if image.has_bands else []
    if parts:
        return bands.join(image, [as_booleans(part, None) for part in parts], guessed=False)
    return image.with_bare_pixels(
        _objects(image),
        valid=image.valid,
        meaning=Meaning(Kind.MASK, Evidence.STEP, guessed=True),
        is_interpreted=True,
        calibration=image.calibration,
        file=image.file,
    )
