"""The connected patches of equal value in an image, and GDAL's sieve on them.

The runs of equal pixels are the nodes of a graph. Touching runs of one value join into a patch,
and those of two values make their patches neighbors.
"""

import numpy as np

from morphcli.base.values import Array, Labels, Mask, differs, type_holding
from morphcli.engine import graphs
from morphcli.engine.components import Runs
from morphcli.engine.grid import index_type


def _runs(image: Array, inside: Mask | None) -> Runs:
    height, width = image.shape[:2]
    edges = np.ones((height, width + 1), bool)
    edges[:, 1:-1] = differs(image[:, 1:], image[:, :-1])
    is_open = np.zeros_like(edges)
    is_open[:, :-1] = True if inside is None else inside
    edges[:, 1:] |= is_open[:, 1:] != is_open[:, :-1]
    places = np.flatnonzero(edges).astype(index_type(2 * edges.size))
    opens = is_open.ravel().take(places)
    return Runs((height, width), places[opens], places[1:][opens[:-1]])


class Patches:
    """Numbered from 0 in raster order of their first pixels. Only pixels `inside` belong to one."""

    def __init__(self, image: Array, connectivity: int, inside: Mask | None = None) -> None:
        self.runs, self.connectivity = _runs(image, inside), connectivity
        values = image[self.runs.places()]
        upper, lower = self.runs.links(connectivity)
        unequal = differs(values[upper][None], values[lower][None])[0]
        self.owner, self.count = graphs.components(len(values), upper[~unequal], lower[~unequal])
        self._upper, self._lower = upper[unequal], lower[unequal]
        self.values = np.empty((self.count, *values.shape[1:]), values.dtype)
        self.values[self.owner] = values

    def labels(self) -> Labels:
        return self.runs.paint((self.owner + 1).astype(type_holding(0, self.count)))

    def areas(self) -> Array:
        return np.bincount(self.owner, self.runs.lengths, self.count).astype(np.int64)

    def contacts(self) -> tuple[Array, Array, Array]:
        """Pairs of patches that touch, and when a scan of the rows comes upon each contact.

        At each pixel, the scan looks up, up and left, up and right, and then left.
        """
        _, starts, stops = self.runs
        begin, end = starts[self._upper] + self.runs.stride, stops[self._upper] + self.runs.stride
        pixel = np.maximum(starts[self._lower], begin - (self.connectivity == 8)).astype(np.int64)
        look = (pixel == end) + 2 * (pixel < begin)
        beside = np.flatnonzero(starts[1:] == stops[:-1])
        when = np.concatenate([4 * pixel + look, 4 * stops[beside].astype(np.int64) + 3])
        first, second = np.r_[self._upper, beside], np.r_[self._lower, beside + 1]
        return self.owner[first], self.owner[second], when


def _largest_neighbors(patches: Patches, areas: Array, wanted: Mask) -> Array:
    """For the `wanted` patches; of equally large ones, the first met. The others get themselves."""
    first, second, when = patches.contacts()
    directions = [
        (a[wanted[a]], b[wanted[a]], when[wanted[a]]) for a, b in ((first, second), (second, first))
    ]
    own, other, when = (np.concatenate(parts) for parts in zip(*directions, strict=True))
    largest = np.zeros(patches.count, np.int64)
    np.maximum.at(largest, own, areas[other])
    tied = areas[other] == largest[own]
    own, other, when = own[tied], other[tied], when[tied]
    earliest = np.full(patches.count, np.iinfo(np.int64).max)
    np.minimum.at(earliest, own, when)
    neighbors, is_first = np.arange(patches.count), when == earliest[own]
    neighbors[own[is_first]] = other[is_first]
    return neighbors


def sieve(image: Array, area: int, connectivity: int, inside: Mask | None) -> Array:
    """Give each smaller patch the value of the first large one along its largest neighbors.

    A patch whose links run in a circle of small ones stays.
    """
    patches = Patches(image, connectivity, inside)
    if not patches.count:
        return image
    areas = patches.areas()
    is_small = areas < area
    target = _largest_neighbors(patches, areas, is_small)
    for _ in range(patches.count.bit_length()):  # each round doubles the links followed
        further = target[target]
        if np.array_equal(further, target):
            break
        target = further
    values = patches.values[np.where(is_small[target], np.arange(patches.count), target)]
    if image.ndim == 2:
        return patches.runs.paint(values[patches.owner])
    return np.dstack([patches.runs.paint(channel[patches.owner]) for channel in values.T])
