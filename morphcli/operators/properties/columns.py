"""The columns of `measure`: their names, and the table for a choice of them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from morphcli.base.errors import MorphError, UsageError, unknown
from morphcli.base.units import Spacing
from morphcli.base.values import Array
from morphcli.engine.components import Regions
from morphcli.operators.properties.geometry import Planar, Solid
from morphcli.operators.properties.intensity import Intensity

#: Each column of `Planar` and of `Solid`, and the power of a length that it is.
_OF_PLANES = {
    "label": 0,
    "area": 2,
    "x": 0,
    "y": 0,
    "width": 1,
    "height": 1,
    "cx": 0,
    "cy": 0,
    "perimeter": 1,
    "diameter": 1,
    "eccentricity": 0,
    "orientation": 0,
    "solidity": 0,
    "holes": 0,
    "touches_border": 0,
    "feret": 1,
    "feret_min": 1,
    "major": 1,
    "minor": 1,
    "circularity": 0,
    "hull_area": 2,
}
_OF_VOLUMES = {
    "label": 0,
    "volume": 3,
    "x": 0,
    "y": 0,
    "z": 0,
    "width": 1,
    "height": 1,
    "depth": 1,
    "cx": 0,
    "cy": 0,
    "cz": 0,
    "surface": 2,
    "diameter": 1,
    "sphericity": 0,
    "euler": 0,
    "touches_border": 0,
}
POWERS = _OF_PLANES | _OF_VOLUMES
_OF_INTENSITY = ("min", "mean", "max", "sum", "std", "median")
_ADDED = ("file", "page", "class", "band", "unit", "time")  # to any table that they apply to


def is_of_intensity(name: str) -> bool:
    """Also with a band's number, as in mean_2."""
    return re.sub(r"_[1-9][0-9]{0,5}$", "", name) in _OF_INTENSITY


def checked(name: str) -> str:
    statistic = name.partition("_")[0]
    if statistic in _OF_INTENSITY and not is_of_intensity(name):
        raise UsageError(f"in a column's name, a band has its number, as in {statistic}_2")
    if name not in POWERS and not is_of_intensity(name):
        raise UsageError(
            unknown("column", name, [*POWERS, *_OF_INTENSITY])
            + " (morph measure --help lists them)"
        )
    return name


def parse(value: Any) -> str | tuple[str, ...]:
    """`all`, or some names."""
    words = value.split(",") if isinstance(value, str) else value
    names = [str(word).strip().lower() for word in words]
    if names == ["all"]:
        return "all"
    return tuple(checked(name) for name in names if name not in _ADDED)


def chosen(columns: str | Iterable[str] | None, has_intensity: bool, ndim: int = 2) -> list[str]:
    if columns is not None and columns != "all":
        return ["label", *parse(columns)]
    shape = list(_OF_PLANES if ndim == 2 else _OF_VOLUMES)
    usual = shape.index("touches_border") + 1
    names = [*shape[:usual], *_OF_INTENSITY[:3]]
    names += [*shape[usual:], *_OF_INTENSITY[3:]] if columns else []
    return [name for name in names if has_intensity or name in POWERS]


class Measurer:
    """`planes` has the intensity image's gray under the suffix "", and its bands under _1, _2, …"""

    def __init__(self, image: Array, planes: Mapping[str, Array], connectivity: int) -> None:
        self.regions = Regions(image, connectivity)
        self._image, self._planes, self._connectivity = image, planes, connectivity

    def columns(self, names: Iterable[str], unit: Spacing) -> dict[str, Array]:
        """A statistic without a band's number stands for that of each plane."""
        kind = Planar if self._image.ndim == 2 else Solid
        geometry, found = kind(self.regions, self._connectivity, unit), dict[str, Array]()
        for are_statistics, some in groupby(names, is_of_intensity):
            if are_statistics:
                found.update(self._of_intensity(list(some)))
            else:
                found.update({name: getattr(geometry, self._suited(name))() for name in some})
        return found

    def _suited(self, name: str) -> str:
        if self._image.ndim == 2 and name not in _OF_PLANES:
            raise UsageError(f"{name} is a measure of volumes; give --volume")
        if self._image.ndim == 3 and name not in _OF_VOLUMES:
            raise UsageError(
                f"{name} is a measure of planes; a volume has {', '.join(_OF_VOLUMES)}"
            )
        return name

    def _of_intensity(self, names: list[str]) -> Iterator[tuple[str, Array]]:
        for name in names:
            if "_" in name and name[name.index("_") :] not in self._planes:
                count = len(self._planes.keys() - {""})
                has = f"{count} bands" if count else "no more bands than the objects"
                raise MorphError(f"there is no column {name}: the --intensity image has {has}")
        for suffix, plane in self._planes.items():
            wanted = [name.removesuffix(suffix) for name in names]
            if wanted := [name for name in wanted if name in _OF_INTENSITY]:
                intensity = Intensity(self.regions, plane[self._image != 0])
                yield from ((name + suffix, getattr(intensity, name)()) for name in wanted)
