"""An object's surface and Euler number in a volume, from its blocks of 2×2×2 voxels.

Both are sums over those blocks of a number that depends only on which of the eight voxels belong
to the object. So each is a table of 256 entries, and only the blocks on a surface need be counted.
"""

import math
from itertools import combinations, product

import numpy as np

from morphcli.base.threads import each
from morphcli.base.units import Aspect
from morphcli.base.values import Array, row_chunks
from morphcli.engine.components import Regions
from morphcli.engine.grid import Grid, neighbors

_CORNERS = np.array(list(product((0, 1), repeat=3)))  # of a block, by their bits in its code
_IS_SET = (np.arange(256)[:, None] >> np.arange(8) & 1).reshape(256, 2, 2, 2).astype(bool)


def totals(regions: Regions, table: Array) -> Array:
    """For each object, the sum of the table's entries for the blocks that it fills in part."""
    count = regions.count
    numbers = regions.paint(np.arange(1, count + 1, dtype=np.min_scalar_type(count)))
    grid = Grid(numbers.shape)
    steps, found = grid.steps(_CORNERS), np.zeros(count + 1)
    flat = grid.flat(numbers)
    del numbers

    def in_band(slices: slice) -> tuple[Array, Array]:
        start = slices.start * grid.strides[0]
        stop = min(slices.stop * grid.strides[0], grid.size - steps[-1])
        is_mixed = np.zeros(max(stop - start, 0), bool)
        for step in steps[1:]:
            is_mixed |= flat[start:stop] != flat[start + step : stop + step]
        blocks = flat[np.flatnonzero(is_mixed) + start + np.array(steps)[:, None]]
        owners, entries = [], []
        for corner, own in enumerate(blocks):
            codes = np.packbits(blocks == own, axis=0, bitorder="little")[0]
            is_first = (codes & (1 << corner) - 1 == 0) & (own != 0)  # each object counts once
            owners.append(own[is_first])
            entries.append(table[codes[is_first]])
        present, index = np.unique(np.concatenate(owners), return_inverse=True)
        return present, np.bincount(index, np.concatenate(entries), len(present))

    for present, sums in each(in_band, row_chunks(flat.reshape(grid.framed))):
        found[present] += sums
    return found[1:]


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
