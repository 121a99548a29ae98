"""Values that spread from pixel to pixel: gray reconstruction, and the rounds of an erosion.

Only the frontier, the pixels that changed in the last round, is ever looked at. Reconstruction
first sweeps the image in four directions, which settles nearly everything in a natural picture.
In a winding corridor the frontier stays thin for as many rounds as there are pixels, so a run
that takes too long is finished on the graph of `basins`.
"""

from collections.abc import Iterator

import numpy as np

from morphcli.base.values import Array, bounds
from morphcli.elements import StructuringElement
from morphcli.engine import basins, extremes, runs
from morphcli.engine.grid import Grid, neighbors, tiles

ROUND_COST = 500  # a round's fixed cost, in frontier pixels


def neighborhood(connectivity: int) -> StructuringElement:
    corner = connectivity == 8
    return StructuringElement([[corner, 1, corner], [1, 1, 1], [corner, 1, corner]])


def transposed(image: Array) -> Array:
    """A contiguous transpose, copied in blocks that fit the cache."""
    out = np.empty(image.shape[::-1], image.dtype)
    for rows, columns in tiles(image.shape, 256, 256):
        out[columns, rows] = image[rows, columns].T
    return out


def reconstruct(marker: Array, mask: Array, connectivity: int) -> Array:
    """Dilate the marker under the mask until nothing changes. The marker is at most the mask."""
    if mask.dtype.kind == "b":
        return runs.connected_to(marker, mask, connectivity)
    if min(mask.shape) < 16:  # rows this short make sweeping slower than the graph
        return basins.reconstruct(marker, mask, connectivity)
    state, across = marker.copy(), transposed(mask)
    for _ in range(2):
        state = transposed(_swept(transposed(_swept(state, mask)), across))
    del across
    budget = mask.size // 2
    for changed, state in geodesic_rounds(state, mask, neighborhood(connectivity)):  # noqa: B020
        budget -= changed + ROUND_COST
        if budget < 0:
            return basins.reconstruct(state, mask, connectivity)
    return np.ascontiguousarray(state)


def _swept(state: Array, mask: Array) -> Array:
    """Carry the values down all rows and up again, in place."""
    rows, limits, carried = list(state), list(mask), np.empty_like(state[0])
    for order in (slice(None), slice(None, None, -1)):
        for before, row, limit in zip(
            rows[order], rows[order][1:], limits[order][1:], strict=False
        ):
            np.minimum(before, limit, out=carried)
            np.maximum(row, carried, out=row)
    return state


def geodesic_rounds(
    marker: Array, mask: Array, element: StructuringElement
) -> Iterator[tuple[int, Array]]:
    """The textbook's iterations of min(f ⊕ B, mask), for a flat B that holds its origin.

    Yields how many pixels changed, and the state, which the next round overwrites.
    """
    element = element.within(mask.shape)
    grid, least = Grid(mask.shape, element.reach), bounds(mask.dtype)[0]
    grown = np.minimum(extremes.dilate(marker, element), mask)
    frontier = np.flatnonzero(grid.flat(grown != marker))
    state, limit = grid.flat(grown, least), grid.flat(mask, least)
    del grown
    steps, queued = [s for s in grid.steps(element.offsets) if s], np.zeros(grid.size, bool)
    while len(frontier):
        yield len(frontier), grid.image(state)
        values, changed = state.take(frontier), [frontier[:0]]
        for step in steps:
            there = frontier + step
            offered = np.minimum(values, limit.take(there))
            better = np.flatnonzero(offered > state.take(there))
            there = there.take(better)
            state[there] = offered.take(better)
            changed.append(there.compress(~queued.take(there)))
            queued[there] = True
        frontier = np.concatenate(changed)
        queued[frontier] = False


class Growth:
    """A mask that is dilated again and again, by a flat element that holds its origin."""

    def __init__(self, mask: Array, element: StructuringElement) -> None:
        self.element = element.within(mask.shape)
        self.grid = Grid(mask.shape, self.element.reach)
        self.free = self.grid.flat(~mask, False)
        self.frontier: Array | None = None  # None until the first round: all of the mask

    def add(self, places: Array) -> None:
        """Add pixels, given as flat indices into `grid`."""
        fresh = places.compress(self.free.take(places))
        self.free[fresh] = False
        if self.frontier is not None:
            self.frontier = np.concatenate([self.frontier, fresh])

    def dilate(self) -> Array:
        """One round, whose new pixels are returned."""
        if self.frontier is None or len(self.frontier) * self.element.count > self.grid.size:
            free = self.grid.image(self.free)
            reached = extremes.dilate(~free, self.element) & free
            self.frontier = np.flatnonzero(self.grid.flat(reached))
            self.free[self.frontier] = False
            return self.frontier
        found = []
        for step in self.grid.steps(self.element.offsets):
            there = self.frontier + step
            found.append(there.compress(self.free.take(there)))
            self.free[found[-1]] = False
        self.frontier = np.concatenate(found)
        return self.frontier


def erosion_depth(mask: Array, element: StructuringElement, outside: bool) -> Array:
    """How many erosions it takes to remove each pixel; the pixels that never go get one more."""
    background = Growth(~extremes.erode(mask, element, outside), element.reflected())
    flat, rounds = background.grid.flat(mask, 0, np.uint32), 2
    while len(gone := background.dilate()):
        flat[gone] = rounds
        rounds += 1
    flat[background.free] = rounds
    return background.grid.image(flat)


def regional_maxima(image: Array, connectivity: int, inside: Array | None = None) -> Array:
    """The plateaus with no higher neighbor. Pixels not `inside` must hold the least value."""
    around = neighborhood(connectivity)
    tops = extremes.dilate(image, around) == image
    if inside is not None:
        tops &= inside
    grid = Grid(image.shape)
    values = grid.flat(image)
    slopes = grid.flat(~tops if inside is None else inside & ~tops)
    leaking = np.zeros(grid.size, bool)  # level with a neighbor that has a higher one
    inner = grid.shifted(leaking)
    for step in grid.steps(neighbors(connectivity)):
        inner |= (grid.shifted(values, step) == grid.shifted(values)) & grid.shifted(slopes, step)
    plateaus = runs.Components(tops, connectivity)
    return plateaus.paint(~plateaus.touching(grid.image(leaking)))
