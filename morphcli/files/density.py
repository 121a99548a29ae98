"""Fits a resolution to the whole numbers that JPEG and BMP have for it, or leaves it out."""

import math
from collections.abc import Sequence

from morphcli.base import watch
from morphcli.image.calibration import Resolution

_TOLERANCE = 0.01
_JFIF_INCH, _JFIF_CM = 1, 2


def _rounding_error(counts: Sequence[float], most: int) -> float:
    """Relative to the counts, and infinite if one does not fit."""
    if not all(0 < count < most + 0.5 for count in counts):
        return math.inf
    return max(abs(round(count) - count) / count for count in counts)


def _note_loss(title: str) -> None:
    watch.note(f"{title} cannot hold this resolution, so it is left out; .tif keeps it")


def for_jpeg(resolution: Resolution | None) -> tuple[int, int, int] | None:
    """JFIF's unit and its two counts. Inches are the better known, and win a tie."""
    if not resolution or not resolution.unit:
        return None
    counts = {_JFIF_INCH: resolution.per("inch"), _JFIF_CM: resolution.per("cm")}
    error, unit = min((round(_rounding_error(counts[unit], 0xFFFF), 6), unit) for unit in counts)
    if error > _TOLERANCE:
        _note_loss("JPEG")
        return None
    x, y = counts[unit]
    return unit, round(x), round(y)


def for_bmp(resolution: Resolution | None) -> tuple[int, int]:
    """Pixels per meter, which are 0 if they are not known."""
    if not resolution or not resolution.unit:
        return 0, 0
    x, y = (100 * count for count in resolution.per("cm"))
    if _rounding_error((x, y), 2**31 - 1) > _TOLERANCE:
        _note_loss("BMP")
        return 0, 0
    return round(x), round(y)
