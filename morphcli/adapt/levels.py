"""What a threshold comes to on an image.

That is the number or the array, on the input's own scale, that objects are above; or below, if the
scale's are dark.
"""

from typing import Any

import numpy as np

from morphcli.base import watch
from morphcli.base.tiles import Tile
from morphcli.base.values import Array, Mask
from morphcli.declare.levels import Local, Percent
from morphcli.engine import histograms
from morphcli.engine.local_levels import local_levels
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.scale import Scale


def fixed(level: float | Percent, scale: Scale) -> Any:
    if isinstance(level, Percent):
        return scale.black + _share(level, scale)
    _note_fraction(level, scale.image)
    return level


def from_histogram(
    method: str, light_objects: Array, scale: Scale, valid: Mask | None, tile: Tile
) -> Any:
    """For values that have been flipped if the objects are dark."""
    return scale.level(histograms.METHODS[method](light_objects, valid, tile))


def from_windows(level: Local, gray: Array, scale: Scale, valid: Mask | None) -> Array:
    """For the input's own values, which part in the same way for dark objects as for light ones."""
    levels = _local(level, gray, scale, valid)
    if not scale.dark:
        return levels
    return np.asarray(np.nextafter(levels, np.inf) if gray.dtype.kind == "f" else levels + 1)


def _local(level: Local, gray: Array, scale: Scale, valid: Mask | None) -> Array:
    if isinstance(level.amount, Percent):
        return local_levels(gray, valid, level.side, less=_share(level.amount, scale))
    if level.method == "local":
        return local_levels(gray, valid, level.side, less=level.amount)
    return local_levels(gray, valid, level.side, k=level.amount, r=_share(Percent(50), scale))


def _share(percent: Percent, scale: Scale) -> float:
    """Of the range, with a note if the values have quite another."""
    if misfit := _misfit(scale.image):
        watch.note(
            f"the level goes by the type's range, {scale.black:g} to {scale.white:g}, and the "
            f"values {misfit}; give one in gray levels, as in 120 or local:25,10, or take otsu"
        )
    return percent.number * float(scale.white - scale.black) / 100


def _misfit(image: Image) -> str | None:
    if image.pixels.itemsize == 1 or image.mask_white is not None:
        return None
    if image.pixels.dtype.kind == "f":
        return "go far beyond it" if _reaches(image, 2) else None
    return None if len(image.gather(_bright, enough=1)) else "fill little of it"


def _reaches(image: Image, size: float) -> bool:
    values = image.visible_values()
    return bool(values.max(initial=0) >= size or values.min(initial=0) <= -size)


def _bright(image: Image) -> Array:
    """One value if any is an eighth of white, which 12 bits in 16 are not."""
    return np.zeros(int(_reaches(image, image.white / 8)))


def _note_fraction(level: float, image: Image) -> None:
    if 0 < level < 1 and image.pixels.dtype.kind in "ui" and image.kind is not Kind.MASK:
        watch.note(
            f"the pixels are whole numbers, so the level {level:g} lies between 0 and 1; "
            f"for a share of their range, write {100 * level:g}%"
        )
