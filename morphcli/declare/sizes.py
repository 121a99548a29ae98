"""Parsers for sizes, which are a number of pixels or a length, area or volume such as `2um`.

A size with a unit is parsed to a `Physical`, which is converted when the pixel size is known.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from morphcli.base import limits, units
from morphcli.base.errors import MorphError, UsageError
from morphcli.base.units import Physical, Size, Spacing
from morphcli.declare.parsers import Parser, integer, number, point

Rounding = Callable[[float], float]


def _check_dimension(size: Size, spacing: Spacing) -> None:
    """Raise an error if `size` has the wrong kind of unit for the image. An area such as `5um2` is
    wrong in 3-D, and a volume such as `5um3` is wrong in 2-D.
    """
    if size.power == 2 and spacing.z:
        raise MorphError(
            f"this size is an area, but the image is a volume; write the size in {size.unit}3"
        )
    if size.power == 3 and not spacing.z:
        raise MorphError(
            "this size is a volume, but the image is read as 2-D; "
            "give --volume, or an area such as 5um2"
        )


def _in_pixels(size: Size, rounding: Rounding, spacing: Spacing) -> float:
    _check_dimension(size, spacing)
    pixel = spacing.side if size.power == 1 else spacing.size
    return rounding(units.snap_to_integer(min(size.in_unit(spacing.unit) / pixel, 2**62)))


def _size_parser(parse_pixels: Parser, power: int, rounding: Rounding) -> Parser:
    """Return a parser for a size in pixels, such as `5`, or with a unit, such as `2um`. `power` is
    1 for a length, and 2 for an area or a volume.

    `rounding` is applied after the conversion to pixels.
    """

    def parse(value: Any) -> Any:
        if (size := units.parse_size(value)) is None:
            return parse_pixels(value)
        if min(size.power, 2) != power or size.value < 0:
            wanted = "a length such as 2um" if power == 1 else "a size such as 5um2 or 5um3"
            raise UsageError(f"expected {wanted}, or a number of pixels, not {value!r}")
        return Physical(str(size), partial(_in_pixels, size, rounding), 1)

    return parse


def _as_radius(length: float) -> int:
    if not 1 <= length < limits.ELEMENT_SIDE // 2:
        most = limits.ELEMENT_SIDE // 2 - 1
        raise MorphError(
            f"this is {length:.3g} pixels, but a radius must be from 1 to {most:,} pixels"
        )
    return math.floor(length)


def _at_least_one(length: float) -> int:
    return max(math.ceil(length), 1)


least_area = _size_parser(integer(), 2, math.ceil)
greatest_area = _size_parser(integer(), 2, math.floor)
area = _size_parser(integer(), 2, float)
length = _size_parser(number(0), 1, float)
whole_length = _size_parser(integer(), 1, float)
least_length = _size_parser(integer(1), 1, _at_least_one)
line_length = _size_parser(integer(1, limits.ELEMENT_SIDE), 1, float)
radius = _size_parser(integer(1, limits.ELEMENT_SIDE // 2 - 1), 1, _as_radius)


def _nearest_offset(sizes: list[Size], spacing: Spacing) -> tuple[int, ...]:
    pairs = zip(sizes, spacing.sides[::-1], strict=False)
    return point([round(size.in_unit(spacing.unit) / side) for size, side in pairs])


def offset(value: Any) -> tuple[int, ...] | Physical:
    """Parse a shift along X, Y and optionally Z, in pixels or with a unit."""
    sizes = units.parse_lengths(value.split(",")) if isinstance(value, str) else None
    if sizes is None or len(sizes) not in (2, 3):
        return point(value)
    return Physical(",".join(map(str, sizes)), partial(_nearest_offset, sizes), (1,) * len(sizes))


def accepts_units(parser: Parser | None) -> bool:
    """Tell whether a parser is one of this module's, which accept text such as `2um`."""
    return getattr(parser, "__module__", "") == __name__


def _spacing_text(value: Any) -> str:
    """Convert a pair of numbers and a unit, such as `((1, 1, 3), "um")`, to text."""
    match value:
        case [sides, str(unit)]:
            return ",".join(f"{number()(side):.15g}{unit}" for side in np.ravel(sides).tolist())
    raise UsageError(
        "expected text such as '0.5um', or sizes in the order X, Y, Z with a unit, such as "
        f"((0.5, 0.5, 2), 'um'), not {value!r}"
    )


def pixel_size(value: Any) -> Spacing:
    """Parse the value of `--spacing`, such as `0.5um` or `1,1,3um`."""
    text = value if isinstance(value, str) else _spacing_text(value)
    sizes = units.parse_lengths(text.split(","))
    if sizes is None or len(sizes) > 3:
        raise UsageError(f"expected X[,Y[,Z]] and a unit, as in 0.5um or 1,1,3um, not {value!r}")
    unit = sizes[-1].unit
    x, *others = (size.in_unit(unit) for size in sizes)
    if not all(1e-15 <= size.in_unit("m") <= 1e7 for size in sizes):
        raise UsageError(f"a pixel's sides must be more than 0 and at most 10000km, not {value!r}")
    return Spacing(x, (*others, x)[0], unit, others[1] if len(others) == 2 else None)


def find_physical(values: Mapping[str, Any]) -> dict[str, Physical]:
    """Return the option values that have a physical unit, such as `2um`, keyed by option name. For
    a repeated option, only the first such value is returned.
    """
    return {
        name: one
        for name, value in values.items()
        for one in (value[::-1] if isinstance(value, list) else [value])
        if isinstance(one, Physical)
    }


def to_pixels(value: Any, spacing: Spacing | None) -> Any:
    """If an option's value has a unit, as in `2um`, convert it to pixels. If the pixel size
    (`spacing`) is None, such a value becomes a small dummy size.
    """
    if isinstance(value, list):
        return [to_pixels(one, spacing) for one in value]
    if not isinstance(value, Physical):
        return value
    return value.in_pixels(spacing) if spacing else value.stand_in


def with_placeholders(values: Mapping[str, Any]) -> dict[str, Any]:
    """Replace physical sizes such as `2um` by small dummy sizes in pixels. Return a new dictionary
    of all the option `values`.

    This lets a plan be examined before any image, and so any pixel size, is known.
    """
    return {name: to_pixels(value, None) for name, value in values.items()}
