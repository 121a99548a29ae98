"""The ways to name a threshold, and the level that each comes to on an image."""

from typing import Any, Literal, NamedTuple

import numpy as np

from morphcli.base import watch
from morphcli.base.threads import each
from morphcli.base.values import Array, Mask, both, row_chunks, select
from morphcli.engine import histograms
from morphcli.engine.box_sums import box_sums
from morphcli.image.meaning import Kind
from morphcli.image.scale import Scale


class Percent(NamedTuple):
    """Of the way from black to white."""

    number: float

    def __str__(self) -> str:
        return f"{self.number:g}%"

    def of(self, scale: Scale) -> float:
        return self.number * float(scale.white - scale.black) / 100


class Local(NamedTuple):
    """A level for each pixel, from the window of `side` pixels around it."""

    method: Literal["sauvola", "local"]
    side: int
    amount: float | Percent  # Sauvola's K, or what is taken from the mean

    def __str__(self) -> str:
        return f"{self.method}:{self.side},{self.amount}"


#: A string names one of `histograms.METHODS`.
GlobalLevel = float | Percent | str
Level = GlobalLevel | Local


def reach(level: Level) -> int | None:
    """How far from a pixel its level looks; None if at the whole image."""
    if isinstance(level, str):
        return None
    return level.side // 2 if isinstance(level, Local) else 0


def resolved(level: Level, gray: Array, scale: Scale, valid: Mask | None) -> Any:
    """The number, or the array, that objects are above; or below, if the scale's are dark.

    `gray` holds the input's own values, and the result is on their scale. The histogram is that of
    light objects. Local levels part the values in the same way for dark objects as for light ones.
    """
    if isinstance(level, Percent):
        return scale.black + level.of(scale)
    if isinstance(level, str):
        found = histograms.METHODS[level](scale.flip(gray) if scale.dark else gray, valid)
        return scale.level(found)
    if isinstance(level, Local):
        levels = _local(level, gray, scale, valid)
        if not scale.dark:
            return levels
        return np.nextafter(levels, np.inf) if gray.dtype.kind == "f" else levels + 1
    _note_fraction(level, scale)
    return level


def _note_fraction(level: float, scale: Scale) -> None:
    image = scale.image
    if 0 < level < 1 and image.pixels.dtype.kind in "ui" and image.kind is not Kind.MASK:
        watch.note(
            f"the pixels are whole numbers, so the level {level:g} lies between 0 and 1; "
            f"for a share of their range, write {100 * level:g}%"
        )


def _local(level: Local, gray: Array, scale: Scale, valid: Mask | None) -> Array:
    """Pixels that are missing or infinite take no part."""
    if gray.dtype.kind == "f" and not (finite := np.isfinite(gray)).all():
        valid = both(valid, finite)
    values = gray if valid is None else select(valid, gray, 0)
    counts = None if valid is None else box_sums(valid, level.side)
    amount = level.amount.of(scale) if isinstance(level.amount, Percent) else level.amount
    half_range = Percent(50).of(scale)
    levels = np.empty(gray.shape, np.result_type(gray, np.float32))
    with np.errstate(over="ignore", invalid="ignore"):
        sums = box_sums(values, level.side)
        squares = box_sums(values, level.side, 2) if level.method == "sauvola" else None

    @np.errstate(over="ignore", invalid="ignore")
    def fill(rows: slice) -> None:
        count = float(level.side**gray.ndim) if counts is None else np.maximum(counts[rows], 1)
        mean = sums[rows] / count
        if squares is None:
            found = mean - amount
        else:
            deviation = np.sqrt(np.maximum(squares[rows] / count - mean * mean, 0))
            found = mean * (1 - amount + deviation * (amount / half_range))
        if gray.dtype.kind == "f":  # so that no rounding lifts a flat area above its own mean
            levels[rows] = found + np.abs(found) * 1e-13
        else:
            levels[rows] = np.floor(found)

    each(fill, row_chunks(gray, 1 << 16))
    return levels
