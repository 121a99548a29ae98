"""The rows that time one operator on an array in memory."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cv2
import diplib
import numpy as np
from rasterio import features
from scipy import ndimage
from skimage import data, filters, measure, morphology, segmentation

import morphcli as m
from benchmarks import images
from benchmarks.measuring import Race, Row, row
from morphcli.base.values import Array

SIDE = 2048
EIGHT = np.ones((3, 3), bool)
Maker = Callable[[int], Array]


def _kernel(spec: str) -> Array:
    return m.as_element(spec).members.astype(np.uint8)


def _erode(make: Maker, spec: str) -> Race:
    image, element = make(4096), m.as_element(spec)
    return Race(
        partial(m.erode, image, element), partial(cv2.erode, image.view(np.uint8), _kernel(spec))
    )


def _ball() -> Race:
    image, element = images.photo(SIDE), m.as_element("ball:7")
    assert element.heights is not None
    options = {
        "footprint": element.members,
        "structure": np.rint(element.heights),
        "mode": "constant",
        "cval": 999,
    }
    theirs = partial(ndimage.grey_erosion, image.astype(np.int16), **options)
    return Race(
        partial(m.erode, image, element), theirs, lambda a, b: np.array_equal(a, np.clip(b, 0, 255))
    )


def _color() -> Race:
    image, kernel = images.color(SIDE), _kernel("disk:7")
    value = cv2.erode(image.max(axis=2), kernel)
    ours = partial(m.color_erode, image, "disk:7", order="hsv-v")
    return Race(
        ours, partial(cv2.erode, image, kernel), lambda a, _: np.array_equal(a.max(axis=2), value)
    )


def _reconstruct(marker: Array, mask: Array, peer: str) -> Race:
    theirs = partial(morphology.reconstruction, marker, mask)
    if peer == "DIPlib":
        theirs = partial(diplib.MorphologicalReconstruction, marker, mask, 2)
    return Race(partial(m.reconstruct, marker, mask), theirs)


def _domes(peer: str) -> Race:
    return _reconstruct(np.maximum(images.photo(SIDE), 30) - 30, images.photo(SIDE), peer)


def _opening(spec: str) -> Race:
    return _reconstruct(m.erode(images.gravel(SIDE), spec), images.gravel(SIDE), "DIPlib")


def _corridor(make: Maker) -> Race:
    mask = make(SIDE) * np.maximum(images.photo(SIDE), 20)
    marker = np.zeros_like(mask)
    marker[0, 0] = mask[0, 0]
    return _reconstruct(marker, mask, "scikit-image")


def _same_parts(a: Array, b: Array) -> bool:
    """Whether two label images differ in their numbering at most."""
    pairs = np.unique(a.astype(np.int64) << 32 | np.asarray(b).astype(np.int64))
    return len(pairs) == len(np.unique(a)) == len(np.unique(b))


def _label_by_sides() -> Race:
    mask = images.checkerboard(SIDE)
    return Race(partial(m.label, mask, connectivity=4), lambda: ndimage.label(mask)[0])


def _label(make: Maker, peer: str) -> Race:
    mask = make(SIDE)
    if peer == "OpenCV":
        return Race(
            partial(m.label, mask),
            lambda: cv2.connectedComponents(mask.view(np.uint8))[1],
            _same_parts,
        )
    return Race(partial(m.label, mask), lambda: ndimage.label(mask, EIGHT)[0])


def _skeleton(make: Maker) -> Race:
    """`skeletonize` follows another rule, so the pixels are checked against `thin` on a corner."""
    mask = make(SIDE)
    corner = mask[:400, :400]

    def agree(ours: Array, theirs: Array) -> bool:
        return np.array_equal(m.skeleton(corner), morphology.thin(corner)) and measure.euler_number(
            ours
        ) == measure.euler_number(mask)

    return Race(partial(m.skeleton, mask), partial(morphology.skeletonize, mask), agree)


def _distance(make: Maker, peer: str) -> Race:
    mask = make(SIDE)
    theirs = partial(ndimage.distance_transform_edt, mask)
    if peer == "OpenCV":
        theirs = partial(
            cv2.distanceTransform, mask.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
        )
    return Race(partial(m.distance, mask), theirs, np.allclose)


def _watershed(make: Maker, peer: str, share: float = 0.95) -> Race:
    """Ties fall differently in each library, so a `share` of the pixels must be scikit-image's."""
    image, markers = make(SIDE), images.markers(SIDE)
    theirs = partial(segmentation.watershed, image, markers, 2)
    expected = theirs()
    if peer == "DIPlib":
        options = {"connectivity": 2, "maxDepth": -1, "flags": {"labels", "no gaps"}}
        theirs = partial(diplib.SeededWatershed, image, markers, **options)
    return Race(
        partial(m.watershed, image, markers), theirs, lambda a, _: np.mean(a == expected) > share
    )


def _area_open(make: Maker, side: int, peer: str) -> Race:
    image = make(side)
    theirs = partial(morphology.area_opening, image, 500, 2)
    if peer == "DIPlib":
        theirs = partial(diplib.AreaOpening, image, None, 500, 2)
    return Race(partial(m.area_open, image, 500), theirs)


def _fill_holes(make: Maker) -> Race:
    walls = ~make(SIDE)
    walls[SIDE // 2 - 9 : SIDE // 2 + 9, SIDE // 2 - 9 : SIDE // 2 + 9] |= (
        m.as_element("ring:5,7").framed(9, 8, 9, 8).members
    )
    return Race(partial(m.fill_holes, walls), partial(ndimage.binary_fill_holes, walls))


def _measure() -> Race:
    labels = ndimage.label(np.random.default_rng(0).random((512, 512)) < 0.2, EIGHT)[0]
    wanted = ("area", "bbox", "centroid", "perimeter", "eccentricity")
    theirs = partial(measure.regionprops_table, labels, properties=wanted)
    return Race(
        partial(m.measure, labels > 0),
        theirs,
        lambda a, b: np.allclose(a["perimeter"], b["perimeter"]),
    )


def _further_columns() -> Race:
    """scikit-image's Feret diameter is of a rasterized hull, and so within a pixel of ours."""
    gray = data.gravel()
    labels = ndimage.label(gray > 150, EIGHT)[0]
    wanted = ("feret_diameter_max", "axis_major_length", "perimeter_crofton", "intensity_median")

    def agree(ours: Any, theirs: Any) -> bool:
        excess = ours["feret"] - theirs["feret_diameter_max"]
        return bool(
            np.allclose(ours["major"], theirs["axis_major_length"])
            and np.array_equal(ours["median"], theirs["intensity_median"])
            and (np.abs(excess) < 1).all()
        )

    return Race(
        partial(m.measure, labels > 0, gray, columns="feret,major,circularity,median"),
        partial(measure.regionprops_table, labels, gray, properties=wanted),
        agree,
    )


def _stretched_distance() -> Race:
    mask = images.gravel(SIDE) > 110
    sized = diplib.Image(mask)
    sized.SetPixelSize([1.0, 2.5])
    return Race(
        partial(m.distance, mask, spacing="1,2.5um"),
        lambda: np.asarray(diplib.EuclideanDistanceTransform(sized, "object")),
        np.allclose,
    )


def _contours() -> Race:
    mask = images.mask(SIDE)
    theirs = partial(cv2.findContours, mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    return Race(
        partial(m.contours, mask),
        theirs,
        lambda a, b: sorted(max(len(c), 1) for c in a["chain"]) == sorted(map(len, b[0])),
    )


def _hull() -> Race:
    mask = images.mask(SIDE) & images.disk(SIDE)
    return Race(
        partial(m.hull, mask), partial(morphology.convex_hull_image, mask, offset_coordinates=False)
    )


def _prune() -> Race:
    """No peer prunes, so the measure is the time that the skeleton itself takes there."""
    body = images.disk(SIDE) & (images.relief(SIDE) > 60)
    return Race(partial(m.prune, m.skeleton(body), 50), partial(morphology.skeletonize, body), None)


def _maxima() -> Race:
    image = images.photo(SIDE)
    return Race(
        partial(m.maxima, image),
        partial(morphology.local_maxima, image),
        lambda a, b: np.array_equal(a > 0, b),
    )


def _expand(by: int) -> Race:
    """Which of two equally near labels wins is open, so pixels may differ where both are."""
    labels = ndimage.label(images.gravel(SIDE) > 170, EIGHT)[0]

    def agree(ours: Array, theirs: Array) -> bool:
        y, x = np.nonzero(ours != theirs)
        padded, nearest = np.pad(labels, by), np.full((2, len(y)), np.inf)
        for dy, dx in m.as_element(f"disk:{by}").offsets:
            is_it = padded[y + by + dy, x + by + dx] == [ours[y, x], theirs[y, x]]
            nearest[is_it] = np.minimum(nearest[is_it], dy * dy + dx * dx)
        return np.array_equal(ours > 0, theirs > 0) and np.array_equal(*nearest)

    theirs = partial(segmentation.expand_labels, labels, by)
    return Race(partial(m.expand_labels, labels, by), theirs, agree)


def _residues() -> Race:
    mask, kernel = images.mask(SIDE), _kernel("square:3")

    def loop() -> Array:
        left, found = np.pad(mask, 1).view(np.uint8), np.zeros((SIDE + 2, SIDE + 2), np.uint8)
        while cv2.countNonZero(left):
            eroded = cv2.erode(left, kernel)
            found |= left - cv2.dilate(eroded, kernel)
            left = eroded
        return found[1:-1, 1:-1]

    return Race(partial(m.skeleton, mask, "lantuejoul"), loop)


def _gray_thin() -> Race:
    mask = images.mask(1024)
    return Race(
        partial(m.thin, mask * np.uint8(9), gray=True),
        partial(m.thin, mask),
        lambda a, b: np.array_equal(a > 0, b),
    )


def _window_order() -> Race:
    erode = partial(m.color_erode, images.color(1024), "square:7")
    return Race(partial(erode, order="cumulative-distance"), erode, None)


def _sieve(make: Maker) -> Race:
    classes = make(SIDE)
    return Race(partial(m.sieve, classes, 10), partial(features.sieve, classes, 10, connectivity=8))


def _page() -> Array:
    return np.ascontiguousarray(np.tile(data.page(), (11, 6))[:SIDE, :SIDE])


def _sauvola(side: int) -> Race:
    """The two extend the image differently, so only the inside is compared."""
    page, inside = _page(), np.s_[side:-side, side:-side]
    return Race(
        partial(m.threshold, page, f"sauvola:{side}"),
        lambda: page > filters.threshold_sauvola(page, side, 0.2),
        lambda a, b: np.array_equal(a[inside] > 0, b[inside]),
    )


def _local_mean() -> Race:
    """OpenCV rounds the mean, which comes to half a level."""
    page, how = _page(), (cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY)
    theirs = partial(cv2.adaptiveThreshold, page, 255, *how, 25, 20)
    return Race(partial(m.threshold, page, "local:25,19.5"), theirs)


def _polygons() -> Race:
    mask = images.gravel(SIDE) > 140
    return Race(
        lambda: m.contours(mask, 4).features(),
        lambda: list(features.shapes(mask.view(np.uint8), mask, 4)),
        lambda a, b: np.array_equal(
            *(features.rasterize(one, mask.shape) for one in ([f["geometry"] for f in a], b))
        ),
    )


def ordinary() -> Iterator[Row]:
    for spec, target in {
        "square:3": 1,
        "square:15": 1,
        "square:101": 2,
        "disk:7": 2.5,
        "disk:25": 10,
        "disk:50": 20,
    }.items():
        yield row(f"erode 4096² gray, {spec}", "OpenCV", target, _erode, images.photo, spec)
    for spec, target in {"disk:7": 3, "disk:25": 12}.items():
        yield row(f"erode 4096² mask, {spec}", "OpenCV", target, _erode, images.mask, spec)
    yield row("erode, ball:7", "SciPy", 12, _ball)
    yield row("color-erode hsv-v, disk:7", "OpenCV, by channel", 0.4, _color)
    yield row("reconstruct from 30 levels lower", "DIPlib", 2, _domes, "DIPlib")
    for spec, goal in {"disk:3": None, "disk:10": 2, "disk:20": None}.items():
        yield row(f"reconstruct gravel from its erosion by {spec}", "DIPlib", goal, _opening, spec)
    yield row("skeleton", "scikit-image", 1.5, _skeleton, images.mask)
    yield row("label", "OpenCV", 0.5, _label, images.mask, "OpenCV")
    yield row("label 50% noise", "OpenCV", 0.15, _label, images.noise, "OpenCV")
    yield row("Euclidean distance", "OpenCV", 0.5, _distance, images.mask, "OpenCV")
    yield row("watershed", "DIPlib", 1.3, _watershed, images.photo, "DIPlib")
    yield row("gray area opening", "DIPlib", 0.5, _area_open, images.photo, SIDE, "DIPlib")
    yield row("measure 19,000 objects in 512²", "scikit-image", None, _measure)
    yield row(
        "measure feret, major, circularity, median of gravel",
        "scikit-image",
        None,
        _further_columns,
    )
    yield row("distance in gravel, pixels of 1 by 2.5", "DIPlib", None, _stretched_distance)
    yield row("contours", "OpenCV", None, _contours)
    yield row("polygons of gravel", "GDAL", None, _polygons)
    for side in (25, 501):
        yield row(f"threshold a page, sauvola:{side}", "scikit-image", None, _sauvola, side)
    yield row("threshold a page, local:25", "OpenCV", None, _local_mean)
    yield row("convex hull", "scikit-image", None, _hull)
    yield row("regional maxima", "scikit-image", None, _maxima)
    for by, goal in {5: 3, 60: None}.items():
        yield row(f"expand-labels of gravel --by {by}", "scikit-image", goal, _expand, by)
    yield row("sieve 6 classes", "GDAL", None, _sieve, images.classes)
    yield row("sieve, a million patches", "GDAL", None, _sieve, images.confetti)
    yield row("Lantuéjoul's skeleton", "a loop on OpenCV", None, _residues)
    yield row("thin --gray, 1024²", "morph on a mask", None, _gray_thin)
    yield row("cumulative-distance, 1024², square:7", "morph with hsv-v", None, _window_order)


def worst() -> Iterator[Row]:
    """The target of 0.2 is five times the peer's time."""
    for make in (images.spiral, images.serpentine):
        yield row(f"gray reconstruction, {make.__name__}", "scikit-image", 0.2, _corridor, make)
    for make in (images.spiral, images.serpentine, images.checkerboard, images.noise):
        yield row(f"fill-holes, {make.__name__}", "SciPy", 0.2, _fill_holes, make)
        yield row(f"label, {make.__name__}", "SciPy", 0.2, _label, make, "SciPy")
    yield row("label, 4-connected checkerboard", "SciPy", 0.2, _label_by_sides)
    yield row("distance, one huge object", "SciPy", 0.2, _distance, images.disk, "SciPy")
    yield row("skeleton, one huge object", "scikit-image", 0.2, _skeleton, images.disk)
    yield row(
        "area opening, 1024² checkerboard",
        "scikit-image",
        0.2,
        _area_open,
        lambda n: images.checkerboard(n) * images.photo(n),
        1024,
        "scikit-image",
    )
    yield row("skeleton, noise", "scikit-image", 0.2, _skeleton, images.noise)
    yield row("prune, one huge object", "scikit-image's skeleton", 0.2, _prune)
    for name, make in (("16-bit", images.deep), ("float", images.relief)):
        yield row(
            f"area opening, 1024² {name}",
            "scikit-image",
            0.2,
            _area_open,
            make,
            1024,
            "scikit-image",
        )
        yield row(f"watershed, {name}", "scikit-image", 0.2, _watershed, make, "scikit-image")
    yield row(
        "watershed, wide plateaus",
        "scikit-image",
        0.2,
        _watershed,
        lambda n: images.photo(n) // 64,
        "scikit-image",
    )


def growth() -> Iterator[Row]:
    """Each operator against itself on a tenth of the pixels, so 0.1 is linear growth."""
    jobs: dict[str, Callable[[int], Callable[[], Any]]] = {
        "median, disk:25": lambda n: partial(m.median, images.photo(n), "disk:25"),
        "median of a mask, disk:15": lambda n: partial(m.median, images.mask(n), "disk:15"),
        "expand-labels --by 5": lambda n: partial(m.expand_labels, images.markers(n), 5),
        "gray reconstruction": lambda n: partial(m.hmax, images.photo(n), 30),
        "label, spiral": lambda n: partial(m.label, images.spiral(n)),
        "distance, one huge object": lambda n: partial(m.distance, images.disk(n)),
        "skeleton, one huge object": lambda n: partial(m.skeleton, images.disk(n)),
        "watershed": lambda n: partial(m.watershed, images.photo(n), images.markers(n)),
        "area opening, 16-bit": lambda n: partial(m.area_open, images.deep(n), 500),
    }
    for name, job in jobs.items():
        yield row(
            f"{name}, 4096²",
            "itself, 1295²",
            None,
            lambda job: Race(job(4096), job(1295), None),
            job,
        )
