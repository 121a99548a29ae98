"""Computes the gray level that a threshold option stands for in a given image.

The level is a number, or an array with one number per pixel, on the input's own scale. Light
objects lie above the level, and dark objects lie below it.
"""

from typing import Any

import numpy as np

from morphcli.base import notify
from morphcli.base.tiles import Tile
from morphcli.base.values import Array, Mask
from morphcli.declare.levels import Local, Percent
from morphcli.engine import histograms
from morphcli.image.meaning import Kind
from morphcli.image.model import Image
from morphcli.image.scale import Scale


def fixed_level(level: float | Percent, scale: Scale) -> Any:
    """Return the gray level for a threshold that is given as a number or as a percentage."""
    if isinstance(level, Percent):
        return scale.black + _percent_of_range(level, scale)
    _note_fraction(level, scale.image)
    return level


def histogram_level(
    method: str, light_objects: Array, scale: Scale, valid: Mask | None, tile: Tile
) -> Any:
    """Compute a threshold with a histogram method such as "otsu", and return it as a gray level of
    the original image. `light_objects` holds the pixel values, already inverted if the objects are
    dark.
    """
    return scale.level(histograms.METHODS[method](light_objects, valid, tile))


def local_level(level: Local, gray: Array, scale: Scale, valid: Mask | None) -> Array:
    """Return a threshold for each pixel, computed from the window around that pixel.

    `gray` is not inverted for dark objects. The levels are raised by one step instead, so that
    `--fg dark` and `--fg light` divide the pixels in the same way.
    """
    levels = _levels_from_windows(level, gray, scale, valid)
    if not scale.dark:
        return levels
    return np.asarray(np.nextafter(levels, np.inf) if gray.dtype.kind == "f" else levels + 1)


def _levels_from_windows(level: Local, gray: Array, scale: Scale, valid: Mask | None) -> Array:
    from morphcli.engine.local_thresholds import local_thresholds

    if isinstance(level.amount, Percent):
        return local_thresholds(
            gray, valid, level.side, less=_percent_of_range(level.amount, scale)
        )
    if level.method == "local":
        return local_thresholds(gray, valid, level.side, less=level.amount)
    return local_thresholds(
        gray, valid, level.side, k=level.amount, r=_percent_of_range(Percent(50), scale)
    )


def _percent_of_range(percent: Percent, scale: Scale) -> float:
    """Convert a percentage of the range from black to white to a number of gray levels. Warn if the
    image's values have a very different range.
    """
    if mismatch := _range_mismatch(scale.image):
        notify.note(
            f"the threshold is relative to the data type's range, {scale.black:g} to "
            f"{scale.white:g}, but the values {mismatch}; "
            "use gray levels, as in 120 or local:25,10, or use otsu"
        )
    return percent.number * float(scale.white - scale.black) / 100


def _range_mismatch(image: Image) -> str | None:
    """Check whether the image's values suit their dtype's range, which 12-bit data in 16 bits do
    not. Return None if they do, and otherwise a phrase for a warning.

    Floats are unsuitable if they go far beyond 0 to 1.
    """
    if image.pixels.itemsize == 1 or image.mask_white is not None:
        return None
    if image.pixels.dtype.kind == "f":
        return "go far beyond that range" if _has_magnitude(image, 2) else None
    return None if len(image.gather(_find_bright_value, enough=1)) else "fill little of that range"


def _has_magnitude(image: Image, size: float) -> bool:
    values = image.visible_values()
    return bool(values.max(initial=0) >= size or values.min(initial=0) <= -size)


def _find_bright_value(image: Image) -> Array:
    """Test whether any pixel is at least 1/8 as bright as white. The result is an array of length 1
    for yes and 0 for no.

    A 12-bit image in a 16-bit dtype has no such pixel. The result is an array because
    `Image.gather` needs one.
    """
    return np.zeros(int(_has_magnitude(image, image.white / 8)))


def _note_fraction(level: float, image: Image) -> None:
    """Warn if a threshold between 0 and 1 is applied to an image of integers."""
    if 0 < level < 1 and image.pixels.dtype.kind in "ui" and image.kind is not Kind.MASK:
        notify.note(
            f"the threshold {level:g} is a pixel value between 0 and 1, but the pixels are whole "
            f"numbers; for a percentage of their range, write {100 * level:g}%"
        )
