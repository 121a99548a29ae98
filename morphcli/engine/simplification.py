"""Douglas and Peucker's thinning of polygons, on all rings at once, and never into invalid ones.

A shortcut stands for the points between two that are kept, and is cut at the farthest of them while
that is too far. By Saalfeld's argument, shortcuts cannot cross each other or pass over a ring if no
other kept point lies in the hull of what one leaves out. A rectangle stands in for that hull.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from morphcli.base.polygons import Rings
from morphcli.base.units import Aspect
from morphcli.base.values import Array, Labels, Mask, ragged
from morphcli.engine.grid import spans

ROWS = 8  # of a band, in which kept points are sorted by x to be found
SHORTCUTS = 1 << 14  # that are checked at once


class _Shortcuts(NamedTuple):
    """The indices of their ends among the points."""

    first: Array
    last: Array

    def where(self, chosen: Mask | slice) -> "_Shortcuts":
        return _Shortcuts(self.first[chosen], self.last[chosen])

    def points(self) -> tuple[Array, Array, Array]:
        """The points from end to end, the shortcut of each, and where each shortcut's begin."""
        counts = self.last - self.first + 1
        owner = np.repeat(np.arange(len(counts)), counts)
        return ragged(self.first, counts), owner, np.cumsum(counts) - counts

    def measures(self, points: Array, indices: Array, owner: Array) -> tuple[Array, Array]:
        """How far some points lie along and across their shortcuts, times the shortcut's length."""
        start = points[self.first]
        x, y = (points[indices] - start[owner]).T
        dx, dy = (points[self.last] - start)[owner].T
        return x * dx + y * dy, x * dy - y * dx


def _farthest(points: Array, cuts: _Shortcuts) -> tuple[Array, Array]:
    """Each shortcut's farthest point and its distance. Of equals, that nearest the middle."""
    indices, owner, starts = cuts.points()
    offset = points[indices] - points[cuts.first][owner]
    step = (points[cuts.last] - points[cuts.first])[owner]
    share = (offset * step).sum(1) / np.maximum((step * step).sum(1), 1e-9)
    distance = np.hypot(*(offset - share.clip(0, 1)[:, None] * step).T).round(9)
    greatest = np.maximum.reduceat(distance, starts)
    off_middle = np.abs(2 * indices - (cuts.first + cuts.last)[owner])
    rank = np.where(distance == greatest[owner], off_middle, len(points)) * len(points) + indices
    return np.minimum.reduceat(rank, starts) % len(points), greatest


def _cut(points: Array, cuts: _Shortcuts, tolerance: float, kept: Mask) -> None:
    """Keep the farthest point of each shortcut, and then more until all the others are near."""
    limit = -1.0  # so that the first round cuts them all
    while len(cuts.first):
        middle, distance = _farthest(points, cuts)
        cuts, middle = cuts.where(distance > limit), middle[distance > limit]
        kept[middle] = True
        limit = tolerance
        cuts = _Shortcuts(np.concatenate([cuts.first, middle]), np.concatenate([middle, cuts.last]))
        cuts = cuts.where(cuts.last - cuts.first > 1)


class _Kept:
    """The kept points, sorted so that those of one object in a box are quickly found."""

    def __init__(self, points: Array, objects: Array, kept: Mask) -> None:
        self.points, self.width = points, int(points[:, 0].max()) + 1
        self.bands = objects * (int(points[:, 1].max()) // ROWS + 1)  # each object's first
        indices = np.flatnonzero(kept)
        x, y = points[indices].T
        keys = (self.bands[indices] + y // ROWS) * self.width + x
        order = np.argsort(keys)
        self.keys, self.indices = keys[order], indices[order]

    def _near(self, own: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The kept points in the bands of some boxes, and the box of each.

        A box only looks at the object that its point in `own` belongs to.
        """
        counts = high[:, 1] // ROWS - low[:, 1] // ROWS + 1
        box = np.repeat(np.arange(len(own)), counts)
        rows = ragged(self.bands[own] + low[:, 1] // ROWS, counts) * self.width
        begin = np.searchsorted(self.keys, rows + low[box, 0])
        found = np.searchsorted(self.keys, rows + high[box, 0], "right") - begin
        return self.indices[ragged(begin, found)], np.repeat(box, found)

    def are_in_the_way(self, cuts: _Shortcuts) -> Mask:
        """For each shortcut, whether a kept point lies in the rectangle around what it skips."""
        points = self.points
        indices, owner, starts = cuts.points()

        def extent(values: Array) -> tuple[Array, Array]:
            return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

        near, shortcut = self._near(cuts.first, *extent(points[indices]))
        inside = np.ones(len(near), bool)
        for end in cuts:
            inside &= (points[near] != points[end[shortcut]]).any(axis=1)
        own, others = cuts.measures(points, indices, owner), cuts.measures(points, near, shortcut)
        for (least, most), measure in zip(map(extent, own), others, strict=True):
            inside &= (least[shortcut] <= measure) & (measure <= most[shortcut])
        return np.bincount(shortcut[inside], minlength=len(starts)) > 0


def _doubled(points: Array, objects: Array, cuts: _Shortcuts) -> Mask:
    """The shortcuts that have the same ends as another of their object."""
    ends = np.sort([points[end, 1] << 32 | points[end, 0] for end in cuts], axis=0)
    keys = np.vstack([ends, objects[cuts.first]])
    order, doubled = np.lexsort(keys), np.zeros(len(cuts.first), bool)
    repeats = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
    doubled[order[1:][repeats]] = doubled[order[:-1][repeats]] = True
    return doubled


def separates_neighbors(rings: Rings, kept: Mask, labels: Labels) -> bool:
    """Tell whether two objects that touch no longer share their border if only `kept` is left.

    That happens if a shortcut skips a corner next to another object, and no other ring takes the
    same shortcut in the opposite direction.
    """
    skipped, ends = np.flatnonzero(~kept), np.flatnonzero(kept)
    x, y = rings.points[skipped].T
    own = np.repeat(rings.label, np.diff(rings.bounds))[skipped]
    padded = np.pad(labels, 1)
    around = np.array([padded[y + dy, x + dx] for dy in (0, 1) for dx in (0, 1)])
    is_shared = ((around != 0) & (around != own)).any(axis=0)
    corners = [tuple(point) for point in rings.points[ends].tolist()]
    edges = set(pairwise(corners))
    shortcut_ends = np.unique(np.searchsorted(ends, skipped[is_shared])).tolist()
    return any((corners[end], corners[end - 1]) not in edges for end in shortcut_ends)


def kept_points(rings: Rings, tolerance: float, aspect: Aspect) -> Mask:
    """Choose some of the points, so that each of the others is within the tolerance of its ring."""
    if not len(rings.label):
        return np.zeros(0, bool)
    points = rings.points.astype(np.int64)
    objects = np.repeat(np.unique(rings.label, return_inverse=True)[1], np.diff(rings.bounds))
    stretched = points * np.array(aspect[::-1])
    kept, is_last = np.zeros((2, len(points)), bool)
    wrong = _Shortcuts(rings.bounds[:-1], rings.bounds[1:] - 1)
    kept[wrong.first] = kept[wrong.last] = is_last[wrong.last] = True
    while len(wrong.first):
        _cut(stretched, wrong, tolerance, kept)
        in_doubt = kept & np.isin(objects, objects[wrong.first], kind="table")
        ends = np.flatnonzero(in_doubt)
        cuts = _Shortcuts(ends[:-1], ends[1:]).where(~is_last[ends[:-1]])
        are_long = cuts.last - cuts.first > 1
        is_wrong, cuts = _doubled(points, objects, cuts)[are_long], cuts.where(are_long)
        obstacles = _Kept(points, objects, in_doubt)
        for part in spans(len(is_wrong), SHORTCUTS):
            is_wrong[part] |= obstacles.are_in_the_way(cuts.where(part))
        wrong = cuts.where(is_wrong)
    return np.asarray(kept)
