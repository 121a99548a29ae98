"""Two estimates of the length of an object's outline, in a pixel's shorter side."""

import math

import numpy as np

from morphcli.base.units import Aspect
from morphcli.base.values import Array
from morphcli.engine import components
from morphcli.engine.components import Regions
from morphcli.engine.grid import RING, Grid, spans
from morphcli.engine.runs import Runs


def _shares(aspect: Aspect) -> Array:
    """A border pixel's share, by its neighbors on the border: across, up or down, and diagonal."""
    tall, wide = aspect
    across, upright = np.indices((3, 3))
    sides, diagonal = across + upright, math.hypot(tall, wide)
    straight = (across * wide + upright * tall) / np.maximum(sides, 1)
    shares = np.zeros((3, 3, 5))
    shares[..., :3] = np.where((sides == 2) | (sides == 3), straight, 0)[..., None]
    shares[sides == 1, 1:3] = ((straight + diagonal) / 2)[sides == 1, None]
    shares[sides == 0, 2] = shares[sides == 1, 3] = diagonal
    return shares


def through_centers(regions: Regions, aspect: Aspect) -> Array:
    """In bands of rows, each with the two more that its border pixels' neighbors depend on."""
    (height, width), total = regions.runs.shape, np.zeros(regions.count + 1)
    numbers = (regions.owner + 1).astype(np.min_scalar_type(regions.count))
    shares = _shares(aspect)
    for rows in spans(height, max(components.BAND_PIXELS // width, 1)):
        top, bottom = max(rows.start - 2, 0), min(rows.stop + 2, height)
        band, grid = slice(*np.searchsorted(regions.ys, [top, bottom])), Grid((bottom - top, width))
        starts, stops = (ends[band] - top * regions.runs.strides[0] for ends in regions.runs[1:])
        flat = grid.flat(Runs((bottom - top, width), starts, stops).paint(numbers[band]))
        steps, on_border = grid.steps(RING), np.zeros(grid.size, bool)
        for step in steps[::2]:
            grid.shifted(on_border)[grid.shifted(flat) != grid.shifted(flat, step)] = True
        flat *= on_border
        first, last = ((y - top + 1) * grid.strides[0] for y in (rows.start, rows.stop))
        places = np.flatnonzero(flat[first:last]) + first
        own = flat[places]
        across, upright, corners = (
            np.sum([flat[places + step] == own for step in some], axis=0, dtype=np.uint8)
            for some in (steps[0::4], steps[2::4], steps[1::2])
        )
        np.add.at(total, own, shares[across, upright, corners])
    return total[1:]


def crofton(regions: Regions, aspect: Aspect) -> Array:
    """From how often the rows, the columns and both kinds of diagonals enter each object.

    Each direction counts by the gap between its lines, and by the angles that are nearest to it.
    """
    owner, left, area = regions.owner, regions.xs, regions.areas()
    right, (upper, lower) = left + regions.runs.lengths, regions.links(8)

    def entries(slant: int) -> Array:
        """An object's pixels, less those that continue a line from the row above."""
        stop = np.minimum(right[upper] + slant, right[lower])
        shared = (stop - np.maximum(left[upper] + slant, left[lower])).clip(0)
        return np.asarray(area - np.bincount(owner[upper], shared, regions.count))

    tall, wide = aspect
    angle = math.atan2(tall, wide)
    rows = np.bincount(owner, minlength=regions.count) * tall * angle
    columns = entries(0) * wide * (math.pi / 2 - angle)
    diagonals = (entries(-1) + entries(1)) * tall * wide / math.hypot(tall, wide) * math.pi / 4
    return np.asarray(rows + columns + diagonals)
