"""An object's surface and Euler number in a volume, from its blocks of 2×2×2 voxels.

Both are sums over those blocks of a number that depends only on which of the eight voxels belong
to the object. So each is a table of 256 entries, and only the blocks on a surface need be counted.
"""

import math
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from morphcli.base.threads import each
from morphcli.base.units import Aspect
from morphcli.base.values import Array, row_chunks
from morphcli.engine.components import Regions
from morphcli.engine.grid import Grid, neighbors

_CORNERS = np.array(list(product((0, 1), repeat=3)))  # of a block, by their bits in its code
_IS_SET = (np.arange(256)[:, None] >> np.arange(8) & 1).reshape(256, 2, 2, 2).astype(bool)


class Blocks:
    """How often each object fills a block in each of the ways that leave some of it empty."""

    def __init__(self, regions: Regions) -> None:
        self.count, grid = regions.count, Grid(regions.runs.shape)
        numbers = np.arange(1, self.count + 1, dtype=np.min_scalar_type(self.count))
        flat, steps = grid.flat(regions.paint(numbers)), grid.steps(_CORNERS)

        def tally(slices: slice) -> tuple[Array, Array]:
            part = flat[slices.start * grid.strides[0] : slices.stop * grid.strides[0] + steps[-1]]
            return np.unique(_keys(part, steps), return_counts=True)

        self._tallies = each(tally, row_chunks(flat.reshape(grid.framed)[:-1]))

    def totals(self, table: Array) -> Array:
        """For each object, the sum of the table's entries for its blocks."""
        found = np.zeros(self.count + 1)
        for keys, counts in self._tallies:
            np.add.at(found, keys >> 8, counts * table[keys & 0xFF])
        return found[1:]


def _keys(flat: Array, steps: list[int]) -> Array:
    """For each object in each block that it does not fill: its number, and then its eight bits."""
    first, *others = (flat[step : len(flat) - steps[-1] + step] for step in steps)
    is_mixed = np.zeros(len(first), bool)
    for other in others:
        is_mixed |= other != first
    places = np.flatnonzero(is_mixed)
    corners, keys = np.array([corner.take(places) for corner in (first, *others)]), [places[:0]]
    while corners.size:  # a round for each of the objects that share a block
        own, codes = corners.max(axis=0), np.zeros(corners.shape[1], np.uint8)
        for corner in corners[::-1]:
            codes += codes + (is_own := corner == own)
            corner *= ~is_own
        keys.append(own.astype(np.int64) << 8 | codes)
        corners = corners[:, corners.any(axis=0)]
    return np.concatenate(keys)


def euler_table(connectivity: int) -> Array:
    """Vertices − edges + faces − cubes, each shared among the blocks that it lies in."""
    if connectivity == 6:  # voxels are vertices, which span an edge, face or cube if all are set
        holds, signs = np.all, (1, -1, 1, -1)
    else:  # voxels are closed cubes, and a face, edge or vertex is there if any around it is set
        holds, signs = np.any, (-1, 1, -1, 1)
    table = np.zeros(256)
    for size, sign in enumerate(signs):
        for axes in combinations((1, 2, 3), size):
            table += sign * holds(_IS_SET, axis=axes).reshape(256, -1).mean(axis=1)
    if connectivity == 18:  # two voxels that meet only in a corner are apart
        table[[1 << bit | 1 << 7 - bit for bit in range(4)]] += 1
    return table


def _solid_angles(directions: Array) -> Array:
    """For each of some unit vectors, the share of the sphere that is nearest to it."""
    a, b, c = directions[np.transpose(list(combinations(range(len(directions)), 3)))]
    normals = np.cross(b - a, c - a)
    normals = np.vstack([normals, -normals]) / np.tile(np.linalg.norm(normals, axis=1), 2)[:, None]
    nearness = normals @ directions.T
    is_nearest = nearness >= nearness.max(axis=1, keepdims=True) - 1e-12
    shares = []
    for middle, own in zip(directions, is_nearest.T, strict=True):
        corners = normals[own & (is_nearest.sum(axis=1) >= 3)]  # of its cell
        east = np.cross(middle, corners[0])
        corners = corners[np.argsort(np.arctan2(corners @ np.cross(middle, east), corners @ east))]
        following = np.roll(corners, -1, axis=0)
        volumes = np.abs(np.cross(corners, following) @ middle)
        cosines = 1 + (corners + following) @ middle + (corners * following).sum(axis=1)
        shares.append(np.arctan2(volumes, cosines).sum() / (2 * math.pi))
    return np.array(shares)


@lru_cache(maxsize=4)
def crofton_table(aspect: Aspect) -> Array:
    """The surface, from how often lines in 13 directions enter and leave an object.

    Each direction counts by the area that one of its lines stands for, and by the angles that are
    nearest to it.
    """
    offsets = neighbors(26)
    lengths = np.linalg.norm(np.multiply(offsets, aspect), axis=1)
    angles = _solid_angles(np.multiply(offsets, aspect) / lengths[:, None])
    weights = dict(zip(offsets, 4 * angles * math.prod(aspect) / lengths, strict=True))
    table, is_set = np.zeros(256), _IS_SET.reshape(256, 8)
    for a, b in combinations(range(8), 2):
        offset = _CORNERS[b] - _CORNERS[a]
        shared_by = 2 ** (3 - np.count_nonzero(offset))  # so many blocks hold this pair
        table += (is_set[:, a] != is_set[:, b]) * weights[tuple(offset)] / shared_by
    return table
