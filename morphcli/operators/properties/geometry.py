"""The size and shape of each object."""

from functools import cached_property

import numpy as np

from morphcli.base.units import Spacing
from morphcli.base.values import Array
from morphcli.engine import calipers, graphs, hulls
from morphcli.engine.components import Regions
from morphcli.operators.properties import perimeters, surfaces


class Geometry:
    """A method a column. What several of them need is worked out once, and only if asked for.

    These are the columns that planes and volumes share.
    """

    def __init__(self, regions: Regions, connectivity: int, unit: Spacing) -> None:
        self._regions, self._connectivity, self._unit = regions, connectivity, unit
        self._pixels = regions.areas()

    @cached_property
    def _boxes(self) -> tuple[list[Array], list[Array]]:
        return self._regions.boxes()

    @cached_property
    def _centroids(self) -> list[Array]:
        return self._regions.centroids()

    def _extent(self, axis: int) -> Array:
        starts, stops = self._boxes
        return np.asarray((stops[axis] - starts[axis]) * self._unit.sides[axis])

    def _size(self, pixels: Array) -> Array:
        return np.asarray(self._unit.sized(pixels))

    def label(self) -> Array:
        return self._regions.names

    def x(self) -> Array:
        return self._boxes[0][-1]

    def y(self) -> Array:
        return self._boxes[0][-2]

    def width(self) -> Array:
        return self._extent(-1)

    def height(self) -> Array:
        return self._extent(-2)

    def cx(self) -> Array:
        return self._centroids[-1]

    def cy(self) -> Array:
        return self._centroids[-2]

    def touches_border(self) -> Array:
        sides = zip(*self._boxes, self._regions.runs.shape, strict=True)
        return np.asarray(np.any([(a == 0) | (b == side) for a, b, side in sides], axis=0))


class Solid(Geometry):
    """The columns of a volume."""

    @cached_property
    def _blocks(self) -> surfaces.Blocks:
        return surfaces.Blocks(self._regions)

    def volume(self) -> Array:
        return self._size(self._pixels)

    def z(self) -> Array:
        return self._boxes[0][0]

    def depth(self) -> Array:
        return self._extent(0)

    def cz(self) -> Array:
        return self._centroids[0]

    def surface(self) -> Array:
        table = surfaces.crofton_table(self._unit.aspect)
        return np.asarray(self._blocks.totals(table) * self._unit.side**2)

    def diameter(self) -> Array:
        return np.asarray(np.cbrt(6 * self.volume() / np.pi))

    def sphericity(self) -> Array:
        return np.asarray(np.pi * self.diameter() ** 2 / self.surface())

    def euler(self) -> Array:
        table = surfaces.euler_table(self._connectivity)
        return np.rint(self._blocks.totals(table)).astype(np.int64)


class Planar(Geometry):
    """The columns of a plane."""

    @cached_property
    def _hull_pixels(self) -> Array:
        hull = hulls.of_regions(self._regions)
        sums = np.bincount(hull.owner, hull.right - hull.left + 1, self._regions.count)
        return sums.astype(np.int64)

    @cached_property
    def _widths(self) -> tuple[Array, Array]:
        return calipers.widths(self._regions, self._unit.aspect)

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array]:
        """The sum of the two central moments, their difference, and the mixed one doubled."""
        regions, (cy, cx), (tall, wide) = self._regions, self._centroids, self._unit.aspect
        n = regions.runs.lengths
        dx, dy = regions.xs + (n - 1) / 2 - cx[regions.owner], regions.ys - cy[regions.owner]
        xx = regions.total(n * (dx**2 + (n**2.0 - 1) / 12)) * wide**2
        yy, xy = regions.total(n * dy**2) * tall**2, regions.total(n * dx * dy) * tall * wide
        noise = 1e-12 * (xx + yy)
        stretch, shear = (np.where(np.abs(v) > noise, v, 0.0) for v in (xx - yy, -2 * xy))
        return xx + yy, stretch, shear

    def _length(self, values: Array) -> Array:
        return np.asarray(self._unit.scaled(values))

    def area(self) -> Array:
        return self._size(self._pixels)

    def perimeter(self) -> Array:
        return self._length(perimeters.through_centers(self._regions, self._unit.aspect))

    def diameter(self) -> Array:
        return np.asarray(np.sqrt(4 * self.area() / np.pi))

    def eccentricity(self) -> Array:
        total, spread = self._moments[0], np.hypot(*self._moments[1:])
        return np.asarray(np.sqrt(np.minimum(2 * spread / np.maximum(total + spread, 1e-300), 1)))

    def orientation(self) -> Array:
        _, stretch, shear = self._moments
        return np.asarray(np.degrees(np.arctan2(shear, stretch)) / 2)

    def solidity(self) -> Array:
        return np.asarray(self._pixels / self._hull_pixels)

    def holes(self) -> Array:
        """Each hole closes one cycle in the graph of an object's runs."""
        owner, count = self._regions.owner, self._regions.count
        upper, lower = self._regions.links(self._connectivity)
        part, part_count = graphs.components(len(owner), upper, lower)
        owner_of_part = np.empty(part_count, np.intp)
        owner_of_part[part] = owner
        links, nodes, parts = (
            np.bincount(o, minlength=count) for o in (owner[upper], owner, owner_of_part)
        )
        return np.asarray(links - nodes + parts)

    def feret(self) -> Array:
        return self._length(self._widths[0])

    def feret_min(self) -> Array:
        return self._length(self._widths[1])

    def _axis(self, sign: int) -> Array:
        total = self._moments[0]
        moment = total + sign * np.hypot(*self._moments[1:])
        moment = np.where(moment > 1e-12 * total, moment, 0)
        return self._length(np.sqrt(8 * moment / self._pixels))

    def major(self) -> Array:
        return self._axis(1)

    def minor(self) -> Array:
        return self._axis(-1)

    def circularity(self) -> Array:
        tall, wide = aspect = self._unit.aspect
        outline = perimeters.crofton(self._regions, aspect)
        return np.asarray(4 * np.pi * self._pixels * tall * wide / outline**2)

    def hull_area(self) -> Array:
        return self._size(self._hull_pixels)
