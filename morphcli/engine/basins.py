"""A gray image reduced to a graph of its hills, and the two operators solved on that graph.

Every pixel climbs to its highest neighbor until it reaches a summit; the pixels of one summit
are a hill, and two hills meet at a saddle. At any level, a connected component is a set of hills
joined by saddles above that level. So a question about all levels at once becomes one number a
hill, whatever the pixel type or the shape of the paths.
"""

from typing import NamedTuple

import numpy as np

from morphcli.base.threads import each
from morphcli.base.values import Array, bounds, row_chunks
from morphcli.engine import graphs
from morphcli.engine.grid import Grid, group_starts, index_type, neighbors

BAND_PIXELS = 1 << 18


class Hills(NamedTuple):
    """Each pixel's hill, and the saddles: hills `a` and `b` meet at the height `saddle`."""

    of_pixel: Array
    total: int
    a: Array
    b: Array
    saddle: Array


def steepest(grid: Grid, flat: Array, steps: list[int], greatest: bool) -> Array:
    """For each pixel, the number of the last of `steps` that leads to the most extreme value."""
    fold = np.maximum if greatest else np.minimum
    best = grid.shifted(flat, steps[0]).copy()
    for step in steps[1:]:
        fold(best, grid.shifted(flat, step), out=best)
    choice = np.zeros(grid.size, np.uint8)
    inner = grid.shifted(choice)
    for number, step in enumerate(steps[1:], 1):
        reaches = (grid.shifted(flat, step) == best).view(np.uint8)
        np.maximum(inner, reaches * np.uint8(number), out=inner)
    return choice


def hills(image: Array, connectivity: int) -> Hills:
    """Bands of rows climb on their own: a hill cut by a seam is two, with a saddle between."""
    of_pixel = np.empty(image.shape, index_type(image.size))
    bands = list(row_chunks(image, BAND_PIXELS))

    def climb(rows: slice) -> int:
        grid = Grid(image[rows].shape)
        flat = grid.flat(image[rows], bounds(image.dtype)[0])
        # Ties go to the earliest pixel, so that no path can circle on a plateau.
        offsets = np.array(sorted([(0, 0), *neighbors(connectivity)], reverse=True))
        choice = grid.image(steepest(grid, flat, grid.steps(offsets), greatest=True))
        still = len(offsets) // 2
        for edge, axis, outward in (
            (choice[0], 0, -1),
            (choice[-1], 0, 1),
            (choice[:, 0], 1, -1),
            (choice[:, -1], 1, 1),
        ):
            edge[offsets[edge, axis] == outward] = still  # the frame ties with the least value
        parent = (offsets @ (grid.width, 1)).take(choice).ravel()
        parent += np.arange(len(parent))
        tree, count = graphs.trees(parent)
        of_pixel[rows] = tree.reshape(choice.shape)
        return count

    firsts = np.cumsum([0, *each(climb, bands)]).tolist()
    for rows, first in zip(bands, firsts, strict=False):
        of_pixel[rows] += first

    def meet(rows: slice) -> tuple[Array, Array, Array]:
        reach = slice(rows.start, rows.stop + 1)
        return _saddles(image[reach], of_pixel[reach], connectivity)

    a, b, saddle = (np.concatenate(parts) for parts in zip(*each(meet, bands), strict=True))
    return Hills(of_pixel, firsts[-1], a, b, saddle)


def _saddles(image: Array, hill: Array, connectivity: int) -> tuple[Array, Array, Array]:
    """The highest meeting point of each pair of neighboring hills."""
    width, values, hill = image.shape[1], image.ravel(), hill.ravel()
    base = int(hill.min())
    span = int(hill.max()) - base + 1
    pairs, heights = [], []
    for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1))[: connectivity // 2]:
        if dx and width == 1:
            continue
        step = dy * width + dx
        count = max(len(values) - step, 0)
        height = np.minimum(values[:count], values[step : step + count])
        meets = hill[:count] != hill[step : step + count]
        if dx:
            meets[(width - 1 if dx > 0 else 0) :: width] = False
        if dx and dy:  # a diagonal matters only where both ways around its corner are lower
            first = int(dx < 0)
            for corner in (dx, width):
                around = values[first + corner : count + corner]
                meets[first:][: len(around)] &= around < height[first:][: len(around)]
        at = np.flatnonzero(meets)
        a, b = hill.take(at) - base, hill.take(at + step) - base
        pairs.append(np.minimum(a, b).astype(np.int64) * span + np.maximum(a, b))
        heights.append(height.take(at))
    pair, height = np.concatenate(pairs), np.concatenate(heights)
    bits = len(pair).bit_length()
    if (span * span) << bits < 2**63:  # sorting values is several times faster than `argsort`
        tagged = np.sort(pair << bits | np.arange(len(pair)))
        order, pair = tagged & (1 << bits) - 1, tagged >> bits
    else:
        order = np.argsort(pair)
        pair = pair.take(order)
    starts = group_starts(pair)
    a, b = (end.astype(hill.dtype) + base for end in np.divmod(pair.take(starts), span))
    return a, b, np.maximum.reduceat(height.take(order), starts)


def _cut_to(levels: Array, land: Hills, image: Array) -> Array:
    """The image with each hill cut down to its level."""
    out = np.empty(image.shape, image.dtype)

    def cut(rows: slice) -> None:
        np.minimum(image[rows], levels.take(land.of_pixel[rows]), out=out[rows])

    each(cut, row_chunks(image))
    return out


def reconstruct(marker: Array, mask: Array, connectivity: int) -> Array:
    """Reconstruction by dilation, as widest paths between the mask's hills."""
    land = hills(mask, connectivity)
    supply = np.full(land.total, bounds(mask.dtype)[0], mask.dtype)
    for rows in row_chunks(mask):
        np.maximum.at(supply, land.of_pixel[rows].ravel(), marker[rows].ravel())
    return _cut_to(graphs.widest(supply, land.a, land.b, land.saddle), land, mask)


def area_open(image: Array, area: int, connectivity: int) -> Array:
    """Cut each hill to the highest level at which its component has `area` pixels.

    All hills search for that level together, by bisection, one bit of its rank a round.
    """
    land = hills(image, connectivity)
    if image.dtype.kind == "u" and image.itemsize <= 2:
        levels = np.arange(int(image.min()), int(image.max()) + 1).astype(image.dtype)
    else:
        levels = np.unique(image)
    rank = np.zeros(land.total, land.a.dtype)
    settled = np.zeros(land.total)  # the pixels above every level that is still in question
    pixels = [(land.of_pixel[rows].ravel(), image[rows].ravel()) for rows in row_chunks(image)]
    a, b, saddle = land.a, land.b, land.saddle
    for bit in reversed(range((len(levels) - 1).bit_length())):
        trial = rank | 1 << bit
        level = levels.take(trial, mode="clip")
        rank_a, rank_b = rank.take(a), rank.take(b)
        lower = np.where(rank_a <= rank_b, a, b)
        passable = saddle >= level.take(lower)
        peers = rank_a == rank_b
        joins = np.flatnonzero(passable & peers)
        component, count = graphs.components(len(rank), a.take(joins), b.take(joins))

        above = each(lambda part, level=level: part[1] >= level.take(part[0]), pixels)
        gained = np.zeros(len(rank))
        for (owners, _), high in zip(pixels, above, strict=True):
            np.add.at(gained, owners.compress(high), 1.0)
        large = np.bincount(component, settled + gained, count) >= area
        large[component.take(lower.compress(passable & ~peers))] = True  # joined to a larger one
        rises = large.take(component) & (trial < len(levels))

        rank = np.where(rises, trial, rank)
        settled += gained * ~rises

        def undecided(
            entry: tuple[tuple[Array, Array], Array], rises: Array = rises
        ) -> tuple[Array, Array]:
            (owners, values), high = entry
            kept = np.flatnonzero(high == rises.take(owners))
            return owners.take(kept), values.take(kept)

        pixels = each(undecided, zip(pixels, above, strict=True))
        relevant = np.flatnonzero(passable | ~rises.take(lower) | ~rises.take(a + b - lower))
        a, b, saddle = a.take(relevant), b.take(relevant), saddle.take(relevant)
    return _cut_to(levels.take(rank), land, image)
