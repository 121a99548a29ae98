"""Holes, and the regions at a seed or at the image's edge."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import UsageError
from morphcli.base.values import Array, bounds, size_text
from morphcli.engine import components, minmax
from morphcli.engine.grid import complementary
from morphcli.engine.reconstruction import neighborhood
from morphcli.operators.core.declare import Gives, Takes
from morphcli.operators.core.options import (
    Connectivity,
    Option,
    point,
    whole,
)
from morphcli.operators.core.scene import scene
from morphcli.operators.geodesic.extrema import area_opened
from morphcli.operators.geodesic.growth import dual, either, geodesic, rebuilt, rounds, walled
from morphcli.operators.windows.window import subtract

Seeds = Annotated[
    Sequence[tuple[int, int]], Option("A pixel to start from; repeatable.", "X,Y", point, many=True)
]


def _rim(image: Array, connectivity: int) -> Array:
    """The pixels on the image's edge, or beside missing data."""
    outside = scene().outside
    rim = (
        np.zeros(image.shape, bool)
        if outside is None
        else minmax.dilate(outside, neighborhood(connectivity))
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


@either("shapes.png -o out.png", labels=True)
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
    other = complementary(connectivity)
    if image.dtype.kind != "b" and not scene().labels:
        filled = dual(lambda f: rebuilt(_only(_rim(f, other), f), f, other), image)
        if max_area is None:
            return filled
        return np.minimum(filled, dual(area_opened, image, area=max_area + 1, connectivity=other))
    gaps = components.Components(walled(image == 0), other)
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
            rounds(first & holes, holes, neighborhood(other))
    return np.logical_or(image, holes)


def _filled_labels(labels: Array, gaps: components.Components, is_hole: Array) -> Array:
    """A hole takes the label around it, if that is a single one."""
    gap, top = gaps.labels(), bounds(labels.dtype)[1]
    high, low = np.zeros(gaps.count + 1, labels.dtype), np.full(gaps.count + 1, top, labels.dtype)
    sides = neighborhood(4)
    np.maximum.at(high, gap.ravel(), minmax.dilate(labels, sides).ravel())
    np.minimum.at(low, gap.ravel(), minmax.erode(np.where(labels == 0, top, labels), sides).ravel())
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


@geodesic(Takes.MASK, Gives.SAME, "--seed 70,70 shapes.png -o out.png")
def fill(image: Array, seed: Seeds, connectivity: Connectivity = 8) -> Array:
    """Fill the region of background at a seed.

    A, united with the reconstruction of the seeds inside Aᶜ.
    """
    marks = _marks(image, seed)
    if (marks & image).any():
        watch.note("a seed lies on an object, so it fills nothing")
    with watch.seen_through(lambda grown: image | grown):
        return np.logical_or(image, rebuilt(marks, ~image, complementary(connectivity)))


def _labels_at(marks: Array, labels: Array) -> Array:
    return np.isin(labels, labels[marks])


@geodesic(Takes.MASK, Gives.SAME, "--seed 30,70 shapes.png -o out.png", labels=True)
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


@geodesic(Takes.PLANES, Gives.DIFFERENCE, "cells-mask.png -o out.png", masks=True, labels=True)
def clear_border(image: Array, connectivity: Connectivity = 8) -> Array:
    """Remove the objects that touch the image's edge.

    f less the reconstruction of its edge pixels under f.
    """
    rim = _rim(image, connectivity)
    if scene().labels:
        return image * ~_labels_at(rim, image)
    with watch.seen_through(lambda grown: subtract(image, grown)):
        return subtract(image, rebuilt(_only(rim, image), image, connectivity))
