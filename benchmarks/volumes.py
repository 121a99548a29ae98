"""The rows that time one operator on a volume in memory."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import cc3d
import diplib
import numpy as np
from scipy import ndimage
from skimage import measure, morphology, segmentation

import morphcli as m
from benchmarks.measuring import Race, Row, row
from morphcli.base.values import Array

SIDE = 256


def _cloud(sigma: float, seed: int) -> Array:
    """Smooth noise with a deviation of 1."""
    noise = np.random.default_rng(seed).standard_normal((SIDE,) * 3, np.float32)
    smooth = ndimage.gaussian_filter(noise, sigma)
    return np.asarray(smooth / smooth.std())


@cache
def scan() -> Array:
    """8 bits with detail at every scale, and a little grain."""
    layers = [(16, 36), (4, 16), (1, 4), (0.3, 1)]
    relief = sum(weight * _cloud(sigma, seed) for seed, (sigma, weight) in enumerate(layers))
    return np.asarray(np.clip(128 + relief, 0, 255), np.uint8)


@cache
def blobs() -> Array:
    """A third of the volume: one sponge, and some objects beside it."""
    return _cloud(4, 9) > 0.43


def noise() -> Array:
    return np.random.default_rng(2).random((SIDE,) * 3) < 0.3


def ball() -> Array:
    z, y, x = np.ogrid[:SIDE, :SIDE, :SIDE]
    return np.asarray(sum((along - SIDE / 2) ** 2 for along in (z, y, x)) < (SIDE / 2 - 2) ** 2)


def _erode(spec: str) -> Race:
    element = m.as_element(spec)
    theirs = partial(diplib.Erosion, scan(), diplib.SE(diplib.Image(element.members)))
    return Race(partial(m.erode, scan(), element), theirs)


def _label(make: Callable[[], Array]) -> Race:
    mask = make()
    return Race(partial(m.label, mask, volume=True), partial(cc3d.connected_components, mask))


def _distance(make: Callable[[], Array], depth: float = 1) -> Race:
    mask = make()
    sized = diplib.Image(mask)
    sized.SetPixelSize([1.0, 1.0, depth])
    return Race(
        partial(m.distance, mask, volume=True, spacing=f"1,1,{depth}um"),
        lambda: np.asarray(diplib.EuclideanDistanceTransform(sized, "object")),
        np.allclose,
    )


def _skeleton(make: Callable[[], Array]) -> Race:
    """The two peel in another order, so ours must keep the objects and the Euler number."""
    mask = make()

    def agree(ours: Array, _: Array) -> bool:
        counts = {(measure.label(one).max(), measure.euler_number(one)) for one in (ours, mask)}
        return len(counts) == 1

    return Race(
        partial(m.skeleton, mask, volume=True), partial(morphology.skeletonize, mask), agree
    )


def _reconstruct() -> Race:
    marker = np.maximum(scan(), 30) - 30
    theirs = partial(diplib.MorphologicalReconstruction, marker, scan(), 3)
    return Race(partial(m.reconstruct, marker, scan(), volume=True), theirs)


def _watershed() -> Race:
    """Ties fall differently in each library, so most of the voxels must be scikit-image's."""
    markers = np.zeros(scan().shape, np.uint32)
    places = np.random.default_rng(3).choice(markers.size, 1000, replace=False)
    markers.flat[places] = np.arange(1, len(places) + 1)
    expected = segmentation.watershed(scan(), markers, 3)
    options = {"connectivity": 3, "maxDepth": -1, "flags": {"labels", "no gaps"}}
    return Race(
        partial(m.watershed, scan(), markers, volume=True),
        partial(diplib.SeededWatershed, scan(), markers, **options),
        lambda ours, _: np.mean(ours == expected) > 0.9,
    )


def _measure() -> Race:
    labels = measure.label(_cloud(3, 5) > 1.5)
    wanted = ("area", "bbox", "centroid", "euler_number")
    return Race(
        partial(m.measure, labels, labels=True, volume=True),
        partial(measure.regionprops_table, labels, properties=wanted),
        lambda ours, theirs: np.array_equal(ours["euler"], theirs["euler_number"]),
    )


def rows() -> Iterator[Row]:
    labeler = "connected-components-3d"
    yield row("erode 8-bit, sphere:2", "DIPlib", 8, _erode, "sphere:2")
    yield row("erode 8-bit, sphere:5", "DIPlib", 40, _erode, "sphere:5")
    yield row("label blobs", labeler, 0.5, _label, blobs)
    yield row("Euclidean distance in blobs", "DIPlib", 3, _distance, blobs)
    yield row("the same in slices 3 apart", "DIPlib", None, _distance, blobs, 3)
    yield row("skeleton of blobs", "scikit-image", 1.2, _skeleton, blobs)
    yield row("gray reconstruction", "DIPlib", None, _reconstruct)
    yield row("watershed from 1,000 markers", "DIPlib", None, _watershed)
    yield row("measure separate blobs", "scikit-image", None, _measure)
    yield row("label 30% noise", labeler, None, _label, noise)
    yield row("distance, one huge ball", "DIPlib", None, _distance, ball)
    yield row("skeleton, one huge ball", "scikit-image", None, _skeleton, ball)
