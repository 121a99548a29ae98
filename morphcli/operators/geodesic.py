"""Reconstruction and what is made of it, for masks and gray images.

Each operator by erosion is its twin by dilation on the reversed values.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from types import SimpleNamespace
from typing import Annotated, Any, Literal

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import UsageError
from morphcli.base.values import Array, bounds, reverse, size_text
from morphcli.elements import ElementLike, StructuringElement, as_flat
from morphcli.engine import basins, extremes, propagation, runs
from morphcli.engine.propagation import neighborhood
from morphcli.operators import basic
from morphcli.operators.core.declare import Family, Gives, Takes, operator
from morphcli.operators.core.options import (
    Connectivity,
    Element,
    Iterations,
    Option,
    Second,
    element_option,
    image_option,
    number,
    point,
    require,
    whole,
)
from morphcli.operators.core.scene import scene
from morphcli.operators.windows.window import subtract

Mask = Annotated[Array, image_option("The image that limits the result.", Second.PEER)]
Step = Annotated[ElementLike | None, element_option("The element; by default a pixel's neighbors.")]
Height = Annotated[float, Option("The height, in gray levels.", "H", number(0))]
Area = Annotated[int, Option("The smallest area that stays, in pixels.", "N", whole())]
Seeds = Annotated[
    Sequence[tuple[int, int]], Option("A pixel to start from; repeatable.", "X,Y", point, many=True)
]

_geodesic = partial(operator, Family.GEODESIC)
_either = partial(_geodesic, Takes.PLANES, Gives.SAME, masks=True)
_SEEDED = "--mask shapes.png seeds.png -o out.png"


def _dual(function: Callable[..., Array], *images: Array, **options: Any) -> Array:
    with watch.seen_through(reverse):
        return reverse(function(*map(reverse, images), **options))


def _walled(image: Array) -> Array:
    """The image with the least value where it has no data, so that nothing passes there."""
    outside = scene().outside
    return (
        image
        if outside is None
        else np.where(outside, image.dtype.type(bounds(image.dtype)[0]), image)
    )


def _rim(image: Array, connectivity: int) -> Array:
    """The pixels on the image's edge, or beside missing data."""
    outside = scene().outside
    rim = (
        np.zeros(image.shape, bool)
        if outside is None
        else extremes.dilate(outside, neighborhood(connectivity))
    )
    rim[0] = rim[-1] = rim[:, 0] = rim[:, -1] = True
    return rim


def _only(where: Array, image: Array) -> Array:
    """A marker that is the image at some pixels and the least value elsewhere."""
    return (
        where & image
        if image.dtype.kind == "b"
        else np.where(where, image, image.dtype.type(bounds(image.dtype)[0]))
    )


def _rounds(
    marker: Array, mask: Array, element: StructuringElement, most: int | None = None
) -> Array:
    """The textbook's iterations, each shown as a stage."""
    state = marker
    for step, (_, state) in enumerate(
        islice(propagation.geodesic_rounds(marker, mask, element), most), 1
    ):
        watch.stage(f"step {step}", state)
    return state


def rebuilt(marker: Array, mask: Array, connectivity: int) -> Array:
    """Reconstruction by dilation, of a marker that is clipped to the mask first."""
    mask = _walled(mask)
    marker = np.minimum(marker, mask)
    if watch.watching():
        watch.stage("marker", marker)
        _rounds(marker, mask, neighborhood(connectivity))
    return propagation.reconstruct(marker, mask, connectivity)


def _step_element(se: ElementLike | None, connectivity: int) -> StructuringElement:
    return neighborhood(connectivity) if se is None else as_flat(se)


def _dilated_under(marker: Array, mask: Array, element: StructuringElement, times: int) -> Array:
    marker, mask = _walled(marker), _walled(mask)
    for step in range(1, times + 1):
        if step > 16 and element.has_origin:  # from here on, follow only what still changes
            return _rounds(marker, mask, element, times - 16)
        marker = np.minimum(extremes.dilate(marker, element), mask)
        watch.stage(f"step {step}", marker)
    return marker


def _reach_of_steps(options: SimpleNamespace) -> int:
    return int(options.iterations) * max(_step_element(options.se, options.connectivity).reach)


@_either(f"-n 30 {_SEEDED}", reach=_reach_of_steps)
def geodesic_dilate(
    image: Array,
    mask: Mask,
    se: Step = None,
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
) -> Array:
    """Grow a marker some steps inside a mask.

    N times min(f ⊕ B, mask).
    """
    return _dilated_under(image, mask, _step_element(se, connectivity), iterations)


@_either("-n 10 --mask hand-mask.png shapes.png -o out.png", reach=_reach_of_steps)
def geodesic_erode(
    image: Array,
    mask: Mask,
    se: Step = None,
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
) -> Array:
    """Shrink a marker some steps, but not below a mask.

    N times max(f ⊖ B, mask).
    """
    element = _step_element(se, connectivity).reflected()
    return _dual(_dilated_under, image, mask, element=element, times=iterations)


def _check_reconstruct(options: SimpleNamespace) -> None:
    require((options.mask is None) != (options.start is None), "give either --mask or --marker")
    require(options.se is None or options.se.has_origin, "the element must hold its origin")


@_either(_SEEDED, check=_check_reconstruct)
def reconstruct(
    marker: Array,
    mask: Annotated[
        Array | None, image_option("The mask; the input is the marker.", Second.PEER)
    ] = None,
    *,
    start: Annotated[
        Array | None, image_option("The marker; the input is the mask.", Second.PEER, "marker")
    ] = None,
    by: Annotated[
        Literal["dilation", "erosion"], Option("Which way the marker moves.")
    ] = "dilation",
    se: Step = None,
    connectivity: Connectivity = 8,
) -> Array:
    """Grow a marker inside a mask as far as it goes.

    min(f ⊕ B, mask), or by erosion max(f ⊖ B, mask), until nothing changes. A marker beyond its
    mask is clipped first, with a warning.

    >>> reconstruct(np.array([[0, 4, 0, 0, 0]]), np.array([[3, 5, 4, 0, 7]]))
    array([[3, 4, 4, 0, 0]])
    """
    marker, limit = (marker, mask) if start is None else (start, marker)
    assert limit is not None
    element = _step_element(se, connectivity)

    def grown(marker: Array, mask: Array, element: StructuringElement) -> Array:
        if (_walled(marker) > _walled(mask)).any():
            watch.note("the marker goes beyond the mask, and was clipped to it")
        for neighbors in (4, 8):
            if np.array_equal(element.offsets, neighborhood(neighbors).offsets):
                return rebuilt(marker, mask, neighbors)
        return _rounds(np.minimum(marker, _walled(mask)), _walled(mask), element)

    if by == "dilation":
        return grown(marker, limit, element)
    return _dual(grown, marker, limit, element=element.reflected())


@_either("-s disk:22 shapes.png -o out.png")
def open_rec(
    image: Array,
    se: Element = "square:3",
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
) -> Array:
    """Remove what the element does not fit into, and keep the exact shape of the rest.

    The reconstruction of f ⊖ B under f.
    """
    return rebuilt(basic.erode(image, se, iterations=iterations), image, connectivity)


@_either("-s disk:6 textures.png -o out.png")
def close_rec(
    image: Array,
    se: Element = "square:3",
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
) -> Array:
    """Fill the hollows that the element does not fit into, and keep the shape of the rest.

    The reconstruction by erosion of f ⊕ B over f.
    """
    dilated = basic.dilate(image, se, iterations=iterations)
    return _dual(rebuilt, dilated, image, connectivity=connectivity)


@_geodesic(Takes.LUMA, Gives.MASK, "--weak 90 --strong 190 cells.png -o out.png")
def hysteresis(
    image: Array,
    weak: Annotated[float, Option("The level that all of an object passes.", "W", number())],
    strong: Annotated[float, Option("The level that some of it must pass.", "S", number())],
    connectivity: Connectivity = 8,
) -> Array:
    """Threshold at two levels.

    What is above W and connected to something above S; with --fg dark, below.

    >>> hysteresis(np.array([[5, 9, 0, 5, 5]], np.uint8), weak=3, strong=7)
    array([[255, 255,   0,   0,   0]], dtype=uint8)
    """
    low, high = scene().level(weak), scene().level(strong)
    if low > high:
        raise UsageError(f"--weak must not be {'below' if scene().dark else 'above'} --strong")
    return rebuilt(image > high, image > low, connectivity)


@_either("shapes.png -o out.png", labels=True)
def fill_holes(
    image: Array,
    max_area: Annotated[
        int | None, Option("Fill only holes of at most N pixels.", "N", whole())
    ] = None,
    connectivity: Connectivity = 8,
) -> Array:
    """Fill the holes in the objects.

    Adds the background that the image's edge cannot reach. In gray, raises each basin to its rim.

    >>> fill_holes(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.uint8))[1]
    array([1, 1, 1], dtype=uint8)
    """
    other = 12 - connectivity
    if image.dtype.kind != "b" and not scene().labels:
        filled = _dual(lambda f: rebuilt(_only(_rim(f, other), f), f, other), image)
        if max_area is None:
            return filled
        return np.minimum(filled, _dual(_area_opened, image, area=max_area + 1, connectivity=other))
    gaps = runs.Components(_walled(image == 0), other)
    is_hole = ~gaps.touching(_rim(image, other))
    if max_area is not None:
        is_hole &= gaps.areas() <= max_area
    if scene().labels:
        return _filled_labels(image, gaps, is_hole)
    holes = gaps.paint(is_hole)
    if watch.watching():  # the textbook grows each hole from one of its pixels
        first = np.zeros(image.shape, bool)
        first.flat[np.unique(gaps.labels(), return_index=True)[1]] = True
        with watch.seen_through(lambda grown: image | grown):
            _rounds(first & holes, holes, neighborhood(other))
    return np.logical_or(image, holes)


def _filled_labels(labels: Array, gaps: runs.Components, is_hole: Array) -> Array:
    """A hole takes the label around it, if that is a single one."""
    gap, top = gaps.labels(), bounds(labels.dtype)[1]
    high, low = np.zeros(gaps.count + 1, labels.dtype), np.full(gaps.count + 1, top, labels.dtype)
    sides = neighborhood(4)
    np.maximum.at(high, gap.ravel(), extremes.dilate(labels, sides).ravel())
    np.minimum.at(
        low, gap.ravel(), extremes.erode(np.where(labels == 0, top, labels), sides).ravel()
    )
    return np.maximum(labels, gaps.paint(high[1:] * (is_hole & (high == low)[1:])))


def _marks(image: Array, seeds: Sequence[tuple[int, int]]) -> Array:
    marks = np.zeros(image.shape, bool)
    for x, y in seeds:
        if not (0 <= y < len(image) and 0 <= x < image.shape[1]):
            raise UsageError(
                f"the seed {x},{y} is outside the {size_text(image)} image: "
                f"x goes from 0 to {image.shape[1] - 1} and y from 0 to {len(image) - 1}"
            )
        marks[y, x] = True
    return marks


@_geodesic(Takes.MASK, Gives.SAME, "--seed 70,70 shapes.png -o out.png")
def fill(image: Array, seed: Seeds, connectivity: Connectivity = 8) -> Array:
    """Fill the region of background at a seed.

    A, united with the reconstruction of the seeds inside Aᶜ.
    """
    marks = _marks(image, seed)
    if (marks & image).any():
        watch.note("a seed lies on an object, so it fills nothing")
    with watch.seen_through(lambda grown: image | grown):
        return np.logical_or(image, rebuilt(marks, ~image, 12 - connectivity))


def _labels_at(marks: Array, labels: Array) -> Array:
    return np.isin(labels, labels[marks])


@_geodesic(Takes.MASK, Gives.SAME, "--seed 30,70 shapes.png -o out.png", labels=True)
def component(image: Array, seed: Seeds, connectivity: Connectivity = 8) -> Array:
    """Keep only the object at a seed.

    The reconstruction of the seeds inside A.
    """
    marks = _marks(image, seed)
    if not image[marks].all():
        watch.note("a seed lies on the background, so it selects nothing")
    return (
        image * _labels_at(marks, image) if scene().labels else rebuilt(marks, image, connectivity)
    )


@_geodesic(Takes.PLANES, Gives.DIFFERENCE, "cells-mask.png -o out.png", masks=True, labels=True)
def clear_border(image: Array, connectivity: Connectivity = 8) -> Array:
    """Remove the objects that touch the image's edge.

    f less the reconstruction of its edge pixels under f.
    """
    rim = _rim(image, connectivity)
    if scene().labels:
        return image * ~_labels_at(rim, image)
    with watch.seen_through(lambda grown: subtract(image, grown)):
        return subtract(image, rebuilt(_only(rim, image), image, connectivity))


def without_peaks(image: Array, height: float, connectivity: int) -> Array:
    """`hmax`: the reconstruction of f − H, which stops at the type's least value."""
    if image.dtype.kind == "f":
        return rebuilt(image - image.dtype.type(height), image, connectivity)
    if image.dtype.kind == "b":
        return image & (height < 1)
    least, greatest = bounds(image.dtype)
    drop = min(math.floor(height), greatest - least)
    lowered = np.maximum(image, least + drop).view(f"u{image.itemsize}") - drop
    return rebuilt(lowered.view(image.dtype), image, connectivity)


@_geodesic(Takes.PLANES, Gives.SAME, "--height 60 cells.png -o out.png")
def hmax(image: Array, height: Height, connectivity: Connectivity = 8) -> Array:
    """Remove the peaks no higher than H, and lower the others by H.

    The reconstruction of f − H under f.

    >>> hmax(np.array([[2, 4, 2, 9, 2]], np.uint8), 3)
    array([[2, 2, 2, 6, 2]], dtype=uint8)
    """
    return without_peaks(image, height, connectivity)


@_geodesic(Takes.PLANES, Gives.SAME, "--height 60 textures.png -o out.png")
def hmin(image: Array, height: Height, connectivity: Connectivity = 8) -> Array:
    """Fill the pits no deeper than H, and raise the others by H.

    The reconstruction by erosion of f + H over f.
    """
    return _dual(without_peaks, image, height=height, connectivity=connectivity)


def _peaks(image: Array, height: float, connectivity: int) -> Array:
    image = without_peaks(image, height, connectivity) if height else image
    return propagation.regional_maxima(_walled(image), connectivity, scene().inside)


@_geodesic(Takes.LUMA, Gives.MASK, "--height 40 cells.png -o out.png")
def maxima(image: Array, height: Height = 0, connectivity: Connectivity = 8) -> Array:
    """Find the regional maxima.

    The plateaus with no higher neighbor, after hmax by H.

    >>> maxima(np.array([[1, 3, 3, 2, 5]], np.uint8))
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """
    return _peaks(image, height, connectivity)


@_geodesic(Takes.LUMA, Gives.MASK, "--height 60 textures.png -o out.png")
def minima(image: Array, height: Height = 0, connectivity: Connectivity = 8) -> Array:
    """Find the regional minima.

    The plateaus with no lower neighbor, after hmin by H.
    """
    with watch.seen_through(reverse):
        return _peaks(reverse(image), height, connectivity)


def _area_opened(image: Array, area: int, connectivity: int) -> Array:
    if image.dtype.kind == "b":
        objects = runs.Components(_walled(image), connectivity)
        return objects.paint(objects.areas() >= area)
    opened = basins.area_open(_walled(image), area, connectivity)
    if scene().outside is None:
        return opened
    return np.asarray(np.maximum(opened, image[scene().inside].min(initial=image.max())))


@_either("--area 2500 shapes.png -o out.png", labels=True)
def area_open(image: Array, area: Area, connectivity: Connectivity = 8) -> Array:
    """Remove the light components of fewer than N pixels, whatever their shape.

    In gray, at every level.

    >>> area_open(np.array([[1, 9, 1, 7, 8, 1]], np.uint8), 2)
    array([[1, 1, 1, 7, 7, 1]], dtype=uint8)
    """
    if scene().labels:
        regions = runs.Regions(image, connectivity)
        return regions.paint(regions.names * (regions.areas() >= area))
    return _area_opened(image, area, connectivity)


@_either("--area 200 textures.png -o out.png")
def area_close(image: Array, area: Area, connectivity: Connectivity = 8) -> Array:
    """Fill the dark components of fewer than N pixels, whatever their shape.

    The dual of area-open; --connectivity is that of the dark components.
    """
    return _dual(_area_opened, image, area=area, connectivity=connectivity)
