"""The names of the columns of `measure`, and the parsing and checking of `--columns`."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from morphcli.base.errors import MorphError, UsageError, unknown_name_message

#: The default columns of `PlaneColumns` and of `VolumeColumns`, by the number of dimensions.
_DEFAULTS = {
    2: "label area x y width height cx cy perimeter diameter eccentricity orientation solidity "
    "holes touches_border",
    3: "label volume x y z width height depth cx cy cz surface diameter sphericity euler "
    "touches_border",
}
#: The further columns that `--columns` can ask for, by the number of dimensions.
_EXTRAS = {2: "feret feret_min major minor circularity hull_area", 3: ""}
_GEOMETRIC = {ndim: _DEFAULTS[ndim].split() + _EXTRAS[ndim].split() for ndim in (2, 3)}
_LENGTHS = "width height depth perimeter diameter feret feret_min major minor"
#: The power of each column's unit: 0 for no unit, 1 for a length, 2 for an area and 3 for a volume.
POWERS = dict.fromkeys(_GEOMETRIC[2] + _GEOMETRIC[3], 0) | dict.fromkeys(_LENGTHS.split(), 1)
POWERS |= {"area": 2, "hull_area": 2, "surface": 2, "volume": 3}
_DEFAULT_STATISTICS, _EXTRA_STATISTICS = ("min", "mean", "max"), ("sum", "std", "median")
STATISTICS = _DEFAULT_STATISTICS + _EXTRA_STATISTICS
#: Columns that morph adds to any table that they apply to. `--columns` accepts and ignores them.
_AUTOMATIC = ("file", "page", "class", "band", "unit", "time")


def is_statistic(name: str) -> bool:
    """Tell whether the table column `name` is an intensity statistic, such as mean or mean_2 (for
    channel 2).
    """
    return re.sub(r"_[1-9][0-9]{0,5}$", "", name) in STATISTICS


def check_name(name: str) -> str:
    """Return `name` if it is a column that `morph measure` can compute, and raise `UsageError`
    otherwise.
    """
    statistic = name.partition("_")[0]
    if statistic in STATISTICS and not is_statistic(name):
        raise UsageError(f"write the band's number after the column's name, as in {statistic}_2")
    if name not in POWERS and not is_statistic(name):
        problem = unknown_name_message("column", name, [*POWERS, *STATISTICS])
        raise UsageError(f"{problem} (morph measure --help-all lists the columns)")
    return name


def parse(value: Any) -> str | tuple[str, ...]:
    """Parse `--columns`, a comma-separated string or a sequence, into "all" or a tuple of names."""
    words = value.split(",") if isinstance(value, str) else value
    names = [str(word).strip().lower() for word in words]
    if names == ["all"]:
        return "all"
    return tuple(check_name(name) for name in names if name not in _AUTOMATIC)


def to_measure(
    columns: str | Iterable[str] | None, has_intensity: bool, ndim: int = 2
) -> list[str]:
    """Return the names of the columns to measure, given the value of `--columns`.

    `columns` lists the names, or is "all", or is None for the default columns.
    """
    if columns is not None and columns != "all":
        return ["label", *parse(columns)]
    names = [*_DEFAULTS[ndim].split(), *_DEFAULT_STATISTICS]
    if columns == "all":
        names += [*_EXTRAS[ndim].split(), *_EXTRA_STATISTICS]
    return [name for name in names if has_intensity or name in POWERS]


def check_available(name: str, ndim: int, suffixes: Collection[str]) -> None:
    """Raise an error if the measurement `name` cannot be computed for this input. For example, some
    measurements need a volume (`ndim` 3).

    It is also an error if `name` refers to a channel that the `--intensity` image lacks.

    `suffixes` are the column suffixes of the intensity image's planes: "", "_1", "_2" and so on.
    """
    if is_statistic(name):
        if "_" in name and name[name.index("_") :] not in suffixes:
            count = len(set(suffixes) - {""})
            bands = f"{count} bands" if count else "no more bands than the objects"
            raise MorphError(f"there is no column {name}: the --intensity image has {bands}")
    elif ndim == 2 and name not in _GEOMETRIC[2]:
        raise UsageError(f"the column {name} exists only for volumes; give --volume")
    elif ndim == 3 and name not in _GEOMETRIC[3]:
        raise UsageError(f"{name} exists only in 2-D; a volume has {', '.join(_GEOMETRIC[3])}")
