"""Numbers about each object."""

from typing import Annotated

import numpy as np

from morphcli.adapt.publish import operator
from morphcli.base.table import Table
from morphcli.base.values import Array
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.declare.options import Connectivity, Second, image_option
from morphcli.engine import components, graphs, hulls
from morphcli.engine.grid import RING, Grid, spans
from morphcli.operators.showing import show_objects

#: A border pixel's share of the perimeter, by its neighbors on the border at sides and corners.
_SHARES = np.zeros((5, 5))
_SHARES[2:4, 0:3] = 1
_SHARES[0, 2] = _SHARES[1, 3] = 2**0.5
_SHARES[1, 1:3] = (1 + 2**0.5) / 2


@operator(
    Family.OBJECTS,
    Input.MASK,
    Output.TABLE,
    "--intensity cells.png cells-mask.png",
    labels=OnLabels.OBJECTS,
)
def measure(
    image: Array,
    intensity: Annotated[
        Array | None, image_option("Add the min, mean and max of this image.", Second.GRAY)
    ] = None,
    connectivity: Connectivity = 8,
) -> Table:
    """Measure each object.

    x, y, width and height are the bounding box, and cx, cy the centroid. The perimeter runs
    through the centers of the border pixels. The diameter is that of a disk of equal area.
    Eccentricity and orientation are those of the ellipse with the same moments, in degrees
    counterclockwise from the right. Solidity is the area over that of the hull.

    >>> measure(np.array([[1, 1, 0, 1]], np.uint8))["area"]
    array([2, 1])
    """
    show_objects(image, connectivity)
    regions = components.Regions(image, connectivity)
    ys, xs, lengths = regions.ys, regions.xs, regions.runs.lengths
    area = regions.areas()
    left, top, right, bottom = regions.boxes()
    middles = xs + (lengths - 1) / 2
    cy, cx = regions.centroids()
    eccentricity, orientation = _ellipses(
        regions, middles - cx[regions.owner], ys - cy[regions.owner]
    )
    hull = hulls.of_regions(regions)
    table = Table(
        label=regions.names,
        area=area,
        x=left,
        y=top,
        width=right - left,
        height=bottom - top,
        cx=cx,
        cy=cy,
        perimeter=_perimeters(regions),
        diameter=np.sqrt(4 * area / np.pi),
        eccentricity=eccentricity,
        orientation=orientation,
        solidity=area / np.bincount(hull.owner, hull.right - hull.left + 1, regions.count),
        holes=_holes(regions, connectivity),
        touches_border=(left == 0)
        | (top == 0)
        | (right == image.shape[1])
        | (bottom == len(image)),
    )
    if intensity is not None:
        table.update(_intensities(regions, intensity[image != 0]))
    return table


def _ellipses(regions: components.Regions, dx: Array, dy: Array) -> tuple[Array, Array]:
    """Eccentricity and orientation, from each run's offset from its object's centroid."""
    n = regions.runs.lengths
    xx = regions.total(n * (dx**2 + (n**2.0 - 1) / 12))
    yy, xy = regions.total(n * dy**2), regions.total(n * dx * dy)
    noise = 1e-12 * (xx + yy)
    stretch, shear = (np.where(np.abs(v) > noise, v, 0.0) for v in (xx - yy, -2 * xy))
    spread = np.hypot(stretch, shear)
    eccentricity = np.sqrt(np.minimum(2 * spread / np.maximum(xx + yy + spread, 1e-300), 1))
    return eccentricity, np.degrees(np.arctan2(shear, stretch)) / 2


def _perimeters(regions: components.Regions) -> Array:
    """In bands of rows, each with the two more that its border pixels' neighbors depend on."""
    (height, width), total = regions.runs.shape, np.zeros(regions.count + 1)
    numbers = (regions.owner + 1).astype(np.min_scalar_type(regions.count))
    for rows in spans(height, max(components.BAND_PIXELS // width, 1)):
        top, bottom = max(rows.start - 2, 0), min(rows.stop + 2, height)
        band, grid = slice(*np.searchsorted(regions.ys, [top, bottom])), Grid((bottom - top, width))
        starts, stops = (ends[band] - top * regions.runs.stride for ends in regions.runs[1:])
        flat = grid.flat(components.Runs((bottom - top, width), starts, stops).paint(numbers[band]))
        steps, on_border = grid.steps(RING), np.zeros(grid.size, bool)
        for step in steps[::2]:
            grid.shifted(on_border)[grid.shifted(flat) != grid.shifted(flat, step)] = True
        flat *= on_border
        first, last = ((y - top + 1) * grid.stride for y in (rows.start, rows.stop))
        places = np.flatnonzero(flat[first:last]) + first
        own = flat[places]
        sides, corners = (
            np.sum([flat[places + step] == own for step in steps[k::2]], axis=0, dtype=np.uint8)
            for k in (0, 1)
        )
        np.add.at(total, own, _SHARES[sides, corners])
    return total[1:]


def _holes(regions: components.Regions, connectivity: int) -> Array:
    """Each hole closes one cycle in the graph of an object's runs."""
    owner = regions.owner
    upper, lower = regions.runs.links(connectivity)
    own = owner[upper] == owner[lower]
    part, count = graphs.components(len(owner), upper[own], lower[own])
    owner_of_part = np.empty(count, np.intp)
    owner_of_part[part] = owner
    links, nodes, parts = (
        np.bincount(o, minlength=regions.count) for o in (owner[upper[own]], owner, owner_of_part)
    )
    return np.asarray(links - nodes + parts)


def _intensities(regions: components.Regions, values: Array) -> dict[str, Array]:
    """`values` are those of the object pixels in raster order, so run by run. NaN is skipped."""
    values = values.view(np.uint8) if values.dtype.kind == "b" else values
    starts = np.cumsum(regions.runs.lengths) - regions.runs.lengths
    known = values == values
    sums = regions.total(np.add.reduceat(np.where(known, values, 0), starts, dtype=np.float64))
    counts = regions.total(np.add.reduceat(known, starts, dtype=np.int64))
    return {
        "min": regions.extreme(np.fmin, np.fmin.reduceat(values, starts)),
        "mean": sums / np.where(counts, counts, np.nan),
        "max": regions.extreme(np.fmax, np.fmax.reduceat(values, starts)),
    }
