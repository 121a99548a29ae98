"""A thin mask as a graph: junction pixels, and the branches between them."""

import numpy as np

from morphcli import stages
from morphcli.base.units import SQUARE, Aspect
from morphcli.base.values import Array
from morphcli.engine import graphs, thinning
from morphcli.engine.components import Components
from morphcli.engine.grid import RING, index_type
from morphcli.operators.shapes import topology
from morphcli.stages import Content, Term


class Lines:
    """Branches are numbered from 0 in raster order. Junction pixels belong to none."""

    def __init__(self, mask: Array, aspect: Aspect = SQUARE) -> None:
        self._shape, self._aspect = mask.shape, aspect
        width, index = mask.shape[1], index_type(mask.size)
        places = np.flatnonzero(mask).astype(index)
        self._y, self._x = np.divmod(places, width)
        codes = thinning.codes(mask)[mask]
        self._is_alone = codes == 0
        self._is_end, is_junction = topology.IS_END[codes], topology.IS_JUNCTION[codes]
        links = []
        for direction in range(4):
            here, (dy, dx) = np.flatnonzero(topology.LINKS[direction][codes]), RING[direction]
            there = np.searchsorted(places, places[here] + (dy * width + dx))
            on_branch = ~(is_junction[here] & is_junction[there])
            links.append(np.array([here[on_branch], there[on_branch]], index))
        pairs: Array = np.hstack(links)
        a, b = pairs[0], pairs[1]
        del links, pairs, here, there
        turned = is_junction[a]  # so that `a` is on a branch
        self._a = np.asarray(np.where(turned, b, a))
        self._b = np.asarray(np.where(turned, a, b))
        del a, b
        self._meets = is_junction[self._b]
        self._on_branch = np.flatnonzero(~is_junction).astype(index)
        number = np.cumsum(~is_junction, dtype=index) - 1
        within = number[self._a[~self._meets]], number[self._b[~self._meets]]
        self._branch = np.full(len(places), -1, index)
        self._branch[self._on_branch], self.count = graphs.components(len(self._on_branch), *within)
        self.sizes = self._tally(self._on_branch)
        self.junction_ends = self._tally(self._a[self._meets])

    def _tally(self, pixels: Array, weights: Array | None = None) -> Array:
        return np.bincount(self._branch[pixels], weights, self.count)

    def _steps(self) -> tuple[Array, Array]:
        """How far each link goes down and across, in a pixel's shorter side."""
        (a, b), (tall, wide) = (self._a, self._b), self._aspect
        return np.abs(self._y[a] - self._y[b]) * tall, np.abs(self._x[a] - self._x[b]) * wide

    def spur_lengths(self) -> Array:
        """A spur has a step for each pixel, which counts as the longer of its two parts."""
        if self._aspect == SQUARE:
            return self.sizes
        return self._tally(self._a, np.maximum(*self._steps())).round(6)

    def spurs(self, length: float) -> Array:
        """Which branches lead from a junction to a free end, and are at most so long."""
        return np.asarray((self.junction_ends == 1) & (self.spur_lengths() <= length))

    def one_at_each_junction(self, chosen: Array) -> Array:
        """Of the chosen spurs, the first at each junction, or group of junctions that touch."""
        at_junction = np.zeros(self._shape, bool)
        at_junction[self._y, self._x] = self._branch < 0
        groups, ends = Components(at_junction, 8), self._b[self._meets]
        junction = groups.labels()[self._y[ends], self._x[ends]]
        branch = self._branch[self._a[self._meets]]
        first = np.full(groups.count + 1, self.count)
        np.minimum.at(first, junction[chosen[branch]], branch[chosen[branch]])
        return np.isin(np.arange(self.count), first)

    def junctions_of(self, chosen: Array) -> tuple[Array, Array]:
        """The (y, x) of the junction pixels that the chosen branches lead to."""
        pixels = self._b[self._meets][chosen[self._branch[self._a[self._meets]]]]
        return self._y[pixels], self._x[pixels]

    def labels(self) -> Array:
        """An image of the branches, numbered from 1."""
        image = np.zeros(self._shape, np.uint32)
        image[self._y, self._x] = self._branch + 1
        return image

    def pixels_of(self, chosen: Array) -> tuple[Array, Array]:
        """The (y, x) of the pixels of the chosen branches."""
        pixels = self._on_branch[chosen[self._branch[self._on_branch]]]
        return self._y[pixels], self._x[pixels]

    def lengths(self) -> Array:
        """Each branch's length from center to center, with the steps onto its junctions."""
        return self._tally(self._a, np.hypot(*self._steps())).astype(np.float64)

    def _firsts(self) -> Array:
        first = np.full(self.count, len(self._y))
        np.minimum.at(first, self._branch[self._on_branch], self._on_branch)
        return first

    def first_pixels(self) -> tuple[Array, Array]:
        """The (y, x) of each branch's first pixel."""
        first = self._firsts()
        return self._y[first], self._x[first]

    def ends(self) -> tuple[Array, Array, Array]:
        """The y, x and kind of both ends of each branch, as arrays of shape (2, branches)."""
        first = self._firsts()
        dots = np.flatnonzero(self._is_alone)
        free = np.concatenate([np.flatnonzero(self._is_end), dots, dots])
        loops = first[self._tally(free) + self.junction_ends == 0]
        owners = np.concatenate([free, self._a[self._meets], loops, loops])
        pixels = np.concatenate([free, self._b[self._meets], loops, loops])
        kinds = np.repeat(
            ["end", "junction", "loop"], [len(free), self._meets.sum(), 2 * len(loops)]
        )
        order = np.argsort(self._branch[owners], kind="stable").reshape(-1, 2).T
        return self._y[pixels[order]], self._x[pixels[order]], kinds[order]


def show_branches(mask: Array, lines: Lines) -> Term:
    """Show a thin mask's junctions, and the branches that remain without them."""
    junctions = stages.show(
        "junctions",
        lambda: mask & topology.IS_JUNCTION[thinning.codes(mask)],
        "junctions($1)",
        mask,
        name="J",
        content=Content.MASK,
        ground=mask,
        points=True,
    )
    formula, content = "branches($1 − $2)", Content.LABELS
    return stages.show(
        "branches", lines.labels, formula, mask, junctions, name="L", content=content
    )
