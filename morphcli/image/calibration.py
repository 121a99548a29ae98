"""How large an image's pixels are, and where they lie."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from morphcli.base.units import Spacing

_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION = 33550, 33922, 34264
_GEO_KEYS, _GEO_NUMBERS = 34735, 34736
_MODEL, _PROJECTION, _LINEAR_UNIT, _LINEAR_UNIT_SIZE = 1024, 3072, 3076, 3077  # geo keys
_GEOGRAPHIC = 2
_METERS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000.0}  # by EPSG's code
_METRIC_PROJECTIONS = (range(3857, 3858), range(25828, 25839), range(32601, 32762))  # web, UTM


class Resolution(NamedTuple):
    """Pixels per unit; with no unit, only the ratio of the two counts."""

    x: float
    y: float
    unit: Literal["inch", "cm"] | None

    @classmethod
    def of(cls, spacing: Spacing, limit: float) -> "Resolution | None":
        """Per centimeter, unless a side is more than `limit` times larger or smaller than one."""
        x, y, *_ = spacing.in_unit("cm")
        return cls(1 / x, 1 / y, "cm") if 1 / limit < min(x, y) <= max(x, y) < limit else None

    def per(self, unit: Literal["inch", "cm"]) -> tuple[float, float]:
        factor = 1.0 if unit == self.unit else 2.54 if unit == "inch" else 1 / 2.54
        return self.x * factor, self.y * factor


class Placement(NamedTuple):
    """Where a NIfTI file's voxels lie in space."""

    affine: tuple[float, ...]  # three rows of four, if the file has one
    header: bytes  # which is handed on
    has_unit: bool = True
    fits_spacing: bool = True  # the affine's steps are the voxel's sides, at right angles
    slice: int = 0  # of the file, at which this image starts
    time: int = 0


class Calibration(NamedTuple):
    resolution: Resolution | None = None
    geo_tags: tuple[tuple[Any, ...], ...] = ()  # code, type, count, value, as tifffile takes them
    spacing: Spacing | None = None  # from a microscope, or from --spacing
    placement: Placement | None = None

    def moved_by(self, slices: int) -> "Calibration":
        """For a part of a volume that starts so many slices further on."""
        if not self.placement:
            return self
        return self._replace(placement=self.placement._replace(slice=self.placement.slice + slices))

    def true_spacing(self) -> Spacing | None:
        """What was measured, as a resolution that is only meant for printing may not be."""
        return self.spacing or _on_the_map({tag[0]: tag[3] for tag in self.geo_tags})

    def any_spacing(self) -> Spacing | None:
        resolution = self.resolution
        if self.spacing or self.geo_tags or not (resolution and resolution.unit):
            return self.true_spacing()
        x, y = (float(f"{25.4 / _unrounded(dpi):.12g}") for dpi in resolution.per("inch"))
        return Spacing(x, y, "mm")

    def with_spacing(self, spacing: Spacing) -> "Calibration":
        """Slices stay as far apart as they were, unless the new spacing says otherwise.

        A scan's spacing is also its resolution. A microscope's would print the image as a dot.
        """
        before, placement = self.spacing and self.spacing.standard(), self.placement
        if before and spacing.z is None and (placement is None or placement.has_unit):
            spacing = spacing._replace(z=before.in_unit(spacing.unit).z)
        standard = spacing.standard()
        resolution = Resolution.of(spacing, 1e6) if standard and standard.unit == "mm" else None
        placement = placement and placement._replace(has_unit=True, fits_spacing=True)
        return self._replace(resolution=resolution, spacing=spacing, placement=placement)

    def lies_elsewhere(self, other: "Calibration") -> bool:
        """Whether both have the same kind of placement, and their numbers differ."""
        affines = [one.placement and one.placement.affine for one in (self, other)]
        if affines[0] and affines[1]:
            return not np.allclose(affines[0], affines[1], rtol=1e-4, atol=1e-3)
        own, others = ({tag[0]: tag[3] for tag in one.geo_tags} for one in (self, other))
        shared = own.keys() & others.keys() & {_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION}
        return any(
            np.shape(own[code]) != np.shape(others[code])
            or not np.allclose(own[code], others[code], rtol=1e-7, atol=1e-9)
            for code in shared
        )

    def transposed(self) -> "Calibration":
        resolution, spacing = (
            one and one._replace(x=one.y, y=one.x) for one in (self.resolution, self.spacing)
        )
        return self._replace(resolution=resolution, spacing=spacing)  # type: ignore[arg-type]


def _unrounded(dpi: float) -> float:
    """PNG and BMP store whole pixels a meter, so that 300 dpi comes back as 299.9994."""
    return round(dpi) if dpi > 1 and abs(dpi - round(dpi)) <= 0.0254 / 2 else dpi


def _on_the_map(tags: dict[int, Any]) -> Spacing | None:
    """None unless the pixels are rectangles. The unit may be degrees, or unknown."""
    try:
        if _PIXEL_SCALE in tags:
            x, y = map(abs, tags[_PIXEL_SCALE][:2])
        else:
            a, b, _, _, e, f = tags[_TRANSFORMATION][:6]
            x, y = math.hypot(a, e), math.hypot(b, f)
            if abs(a * b + e * f) > 1e-6 * x * y:
                return None
        factor, unit = _map_unit(tags)
        spacing = Spacing(x * factor, y * factor, unit)
    except (LookupError, TypeError, ValueError):
        return None
    return spacing if 0 < spacing.size < math.inf else None


def _map_unit(tags: dict[int, Any]) -> tuple[float, str]:
    entries = tags.get(_GEO_KEYS, ())
    keys = dict(zip(entries[4::4], entries[7::4], strict=False))
    if keys.get(_MODEL) == _GEOGRAPHIC:
        return 1, "degree"
    if keys.get(_LINEAR_UNIT) in _METERS:
        return _METERS[keys[_LINEAR_UNIT]], "m"
    if _LINEAR_UNIT_SIZE in keys:
        numbers = tags[_GEO_NUMBERS]
        return (numbers if isinstance(numbers, float) else numbers[keys[_LINEAR_UNIT_SIZE]]), "m"
    is_metric = any(keys.get(_PROJECTION) in codes for codes in _METRIC_PROJECTIONS)
    return 1, "m" if is_metric and _LINEAR_UNIT not in keys else "map unit"
