"""Units of length, option values that have a unit, and the physical size of a pixel."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from morphcli.base.errors import UsageError


class _Unit(NamedTuple):
    """The size and the names of one unit of length."""

    meters: float
    standard: str  # the unit that tables use in its place
    spellings: str  # a regular expression, in lower case


_UNITS = {
    "pm": _Unit(1e-12, "um", "pm"),
    "angstrom": _Unit(1e-10, "um", "[\u00e5\u212b]|angstroms?"),
    "nm": _Unit(1e-9, "um", "nm|nanomet(er|re)s?"),
    "um": _Unit(1e-6, "um", "[u\u00b5\u03bc]m|microns?|micromet(er|re)s?"),
    "mm": _Unit(1e-3, "mm", "mm|millimet(er|re)s?"),
    "cm": _Unit(1e-2, "mm", "cm|centimet(er|re)s?"),
    "in": _Unit(0.0254, "mm", "in|inch(es)?"),
    "ft": _Unit(0.3048, "m", "ft|f(oo|ee)t"),
    "m": _Unit(1.0, "m", "m|met(er|re)s?"),
    "km": _Unit(1e3, "m", "km|kilomet(er|re)s?"),
}
CHOICES = "nm, um, mm, cm, in, ft, m or km"
_SIZE_PATTERN = (
    r"\s*(?P<number>[-+]?([0-9]{1,30}\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?)"
    r" ?(?P<unit>[^\W\d_²³]+)\^?(?P<power>[23²³]?)\s*"
)
_TOLERANCE = 1e-6

#: A pixel's (height, width) or a voxel's (depth, height, width), divided by the shortest side.
Aspect = tuple[float, ...]
SQUARE: Aspect = (1.0, 1.0)


def is_square(aspect: Aspect) -> bool:
    """Tell whether all sides of a pixel or voxel are equally long."""
    return max(aspect) == 1


def parse_unit(word: str) -> str | None:
    """Return the symbol for a spelling of a unit of length, such as "um" for "Microns", or None if
    the word is no known unit.
    """
    word = word.strip().lower()
    return next((name for name, unit in _UNITS.items() if re.fullmatch(unit.spellings, word)), None)


def convert_unit(value: float, unit: str, to: str, power: int = 1) -> float:
    """Convert a value from `unit` to the unit `to`. Both are symbols such as "mm". `power` is 2 for
    an area and 3 for a volume.

    The result is rounded to 14 significant digits, to drop floating-point noise.
    """
    return float(f"{value * (_UNITS[unit].meters / _UNITS[to].meters) ** power:.14g}")


def snap_to_integer(number: float) -> float:
    """Return the nearest integer if `number` is within a millionth of it, and otherwise `number`.

    For example, 0.3 mm at 0.1 mm per pixel is 3 pixels, although the division gives slightly less.
    """
    return round(number) if abs(number - round(number)) <= _TOLERANCE else number


class Spacing(NamedTuple):
    """The physical width `x` and height `y` of a pixel, and the slice distance `z` if it is known.

    A file may spell the unit in any way, or name a unit that is not a length. An operator gets `z`
    only for a volume.
    """

    x: float
    y: float
    unit: str
    z: float | None = None

    def in_unit(self, unit: str) -> "Spacing":
        """Convert the physical pixel size to another unit of length, given by a symbol such as
        "mm".
        """
        current = parse_unit(self.unit)
        assert current is not None
        x, y, z = (n and convert_unit(n, current, unit) for n in (self.x, self.y, self.z or 0))
        return Spacing(x, y, unit, z or None)

    def standard(self) -> "Spacing | None":
        """Return the pixel size converted to um, mm or m, or None if its unit is not a length."""
        unit = parse_unit(self.unit)
        return None if unit is None else self.in_unit(_UNITS[unit].standard)

    def planar(self) -> "Spacing":
        """Return the pixel size without the distance `z` between slices."""
        return self._replace(z=None)

    @property
    def sides(self) -> tuple[float, ...]:
        """Return the pixel's side lengths in the order of array axes: (y, x) or (z, y, x)."""
        return (self.y, self.x) if self.z is None else (self.z, self.y, self.x)

    @property
    def side(self) -> float:
        """Return the pixel's shortest side. Operators count lengths in multiples of this side."""
        return min(self.sides)

    @property
    def size(self) -> float:
        """Return the area of a pixel, or the volume of a voxel."""
        return math.prod(self.sides)

    @property
    def aspect(self) -> Aspect:
        """Return the pixel's side lengths divided by the shortest side, in the order of
        array axes.
        """
        ratios = (side / self.side for side in self.sides)
        return tuple(1.0 if ratio - 1 <= _TOLERANCE else ratio for ratio in ratios)

    def to_length(self, lengths: Any) -> Any:
        """Convert lengths from multiples of the pixel's shortest side to the physical unit.

        If the spacing has no unit, the lengths are returned unchanged, so integers stay integers.
        """
        return lengths * self.side if self.unit else lengths

    def to_size(self, counts: Any) -> Any:
        """Convert counts of pixels to physical areas, or counts of voxels to physical volumes."""
        return counts * self.size if self.unit else counts


#: The spacings for measuring in plain pixels or voxels, with no physical unit.
PIXELS, VOXELS = Spacing(1, 1, ""), Spacing(1, 1, "", 1)


class Size(NamedTuple):
    """A physical length, area (`power` 2) or volume (`power` 3), with its unit."""

    value: float
    unit: str
    power: int = 1

    def __str__(self) -> str:
        return f"{self.value:.15g}{self.unit}{self.power if self.power > 1 else ''}"

    def in_unit(self, unit: str) -> float:
        """Convert this length, area or volume to a unit such as "mm", and return the bare
        number.
        """
        return convert_unit(self.value, self.unit, unit, self.power)


def parse_size(text: Any) -> Size | None:
    """Parse text such as "2um" or "5mm2" as a `Size`. Return None if it is not a number with a
    unit.
    """
    match = re.fullmatch(_SIZE_PATTERN, text) if isinstance(text, str) else None
    if not match or match["unit"] in "eE":  # 1e2 is a number
        return None
    if (unit := parse_unit(match["unit"])) is None:
        raise UsageError(
            f"unknown unit {match['unit']!r}; write {CHOICES}, or leave out the unit for pixels"
        )
    power = {"": 1, "2": 2, "²": 2}.get(match["power"], 3)
    return Size(float(match["number"]), unit, power)


def parse_lengths(words: list[str]) -> list[Size] | None:
    """Parse words such as ["3", "4mm"] as physical lengths. A word without a unit takes the unit of
    the last word. Return None if no word has a unit.
    """
    sizes = [parse_size(word) for word in words]
    if not any(sizes):
        return None
    if (last := sizes[-1]) is None:
        raise UsageError(f"{words[-1].strip()} needs a unit too")
    lengths = []
    for word, size in zip(words, sizes, strict=True):
        size = size or parse_size(word + last.unit)
        if size is None or size.power != 1:
            raise UsageError(f"expected a length such as 2um, not {word.strip()!r}")
        lengths.append(size)
    return lengths


class Physical(NamedTuple):
    """An option value with a physical unit, such as `disk:2um`, that is converted to pixels once
    the image's pixel size is known.
    """

    text: str  # as the user wrote it
    in_pixels: Callable[[Spacing], Any]  # converts the value; picklable, for worker processes
    stand_in: Any  # a small placeholder in pixels, for checks made before an image is read

    def __repr__(self) -> str:
        return self.text
