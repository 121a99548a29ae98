"""Operators that fill holes, and that select the regions at a seed or at the image's edge."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from morphcli import stages
from morphcli.base import notify, values
from morphcli.base.errors import UsageError
from morphcli.base.tiles import WHOLE, NeedsWholeImage
from morphcli.base.values import Array, Labels, Mask, dtype_range, select, size_text
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import CurrentTile, Labeled, Valid
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, Option
from morphcli.declare.parsers import point
from morphcli.engine import coloring, components, minmax
from morphcli.engine.grid import complementary, face_connectivity, index_type, strides_of
from morphcli.engine.reconstruction import neighborhood
from morphcli.engine.tiled_components import objects_in
from morphcli.operators.duality import block_missing, dual
from morphcli.operators.geodesic.growth import geodesic_filter, reconstruct_under
from morphcli.operators.size_filters.attribute_filters import area_opening
from morphcli.operators.stage_helpers import complement
from morphcli.stages import Content

Seeds = Annotated[
    Sequence[tuple[int, ...]],
    Option(
        "With `--seed X,Y`, start from the pixel in column X and row Y, counted from 0 at the top "
        "left. In a volume, add the slice as a third number. Repeat the option for more points.",
        "X,Y[,Z]",
        point,
        many=True,
        python_types=("str", "ArrayLike"),
    ),
]


def _edge_mask(image: Array, connectivity: int, valid: Mask | None) -> Mask:
    """Return a mask of the pixels that are on the image's edge, missing, or next to a missing
    pixel.
    """
    edge = np.zeros(image.shape, bool)
    if valid is not None:
        edge = minmax.dilate(~valid, neighborhood(connectivity))
    for axis in range(image.ndim):
        edge.swapaxes(0, axis)[[0, -1]] = True
    return edge


def _reconstruct_from_edge(image: Array, connectivity: int, valid: Mask | None) -> Array:
    """Return the parts of the image that are connected to its edge or to missing pixels.

    This is a reconstruction under the image. The marker equals the image on the edge, and has the
    dtype's minimum elsewhere.
    """
    edge = _edge_mask(image, connectivity, valid)
    least = dtype_range(image.dtype)[0]
    marker = edge & image if image.dtype.kind == "b" else select(edge, image, least)
    stages.show("the marker", marker, "$1 on the edge", image, name="X₀", underlay=image)
    return reconstruct_under(marker, image, connectivity, valid)


@geodesic_filter("shapes.png -o out.png", labels=OnLabels.NUMBERS)
def fill_holes(
    image: Array,
    max_area: Annotated[
        int | None,
        Option(
            "Fill only holes of at most N pixels. An area with a unit, such as `5um2`, also "
            "works. By default, all holes are filled.",
            "N",
            sizes.greatest_area,
        ),
    ] = None,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Fill the holes in the objects.

    Use `fill-holes` to make objects solid after thresholding, without changing their outer
    outlines. Give `--max-area` to leave large holes open. To fill one chosen region, use `fill`. To
    fill gaps that are open to the outside, use `close`.

    In a mask, a hole is a region of background that cannot be reached from the image's edge without
    crossing an object. `fill-holes` adds all holes to the objects.

    In a gray image, `fill-holes` raises each dark basin to the lowest point of its rim, as if the
    basin were filled with water.

    In a label image, `fill-holes` fills each hole with the label of the object that surrounds it.
    Only background pixels change. For example, if a ring with label 1 surrounds a dot with label 2,
    the background between them becomes 1, and the dot stays 2. A gap that is enclosed only by
    several labels together is not filled.

    `--connectivity` says which object pixels are connected. With the default of 8, the pixels of a
    hole are connected only at their sides. With 4, they are also connected at their corners.

    >>> ring = [[0, 1, 0],
    ...         [1, 0, 1],
    ...         [0, 1, 0]]
    >>> morphcli.fill_holes(ring)
    array([[0, 1, 0],
           [1, 1, 1],
           [0, 1, 0]])
    """
    if image.dtype.kind != "b" and not tile.is_whole:
        raise NeedsWholeImage.of("on anything but a mask, fill-holes")
    neighbors = complementary(connectivity)  # the connectivity of the background
    if image.dtype.kind != "b" and not labeled:
        filled = dual(_reconstruct_from_edge, image, connectivity=neighbors, valid=valid)
        if max_area is None:
            return filled
        closed = dual(area_opening, image, area=max_area + 1, connectivity=neighbors, valid=valid)
        return np.minimum(filled, closed)
    gaps = objects_in(block_missing(image == 0, valid), neighbors, tile)
    is_hole = ~gaps.touching(_edge_mask(image, neighbors, valid))
    if max_area is not None:
        is_hole &= gaps.areas() <= max_area
    holes = gaps.paint(is_hole)
    if labeled:
        return _fill_label_holes(image, holes, valid)
    filled = np.logical_or(image, holes)
    if stages.watching():
        background = complement(image, "the background")
        reached = _reconstruct_from_edge(background, neighbors, valid)
        formula = "$1 − $2" if max_area is None else f"$1 − $2, up to {max_area} pixels"
        stages.show("the holes", holes, formula, background, reached, name="H", underlay=image)
        stages.show("filled", filled, "$1 ∪ $2", image, holes, against=image)
    return filled


def _fill_label_holes(labels: Labels, fillable: Mask, valid: Mask | None) -> Labels:
    """Fill each hole in a label image with the innermost label around it. Only pixels where
    `fillable` is true can change.

    The pixel above a hole's first pixel belongs to the label around the hole. Of two nested holes,
    the inner hole starts at the greater flat index.
    """
    width, connectivity = labels.shape[-1], face_connectivity(labels.ndim)
    edge, strides = _edge_mask(labels, connectivity, valid), strides_of(labels.shape)
    # For each pixel, the flat index of the first pixel of the innermost hole that contains it.
    hole_start = np.zeros(labels.shape, index_type(labels.size))
    for mask in coloring.masks(labels) if fillable.any() else ():
        outside = block_missing(~mask, valid)
        gaps = components.Regions(outside, connectivity)
        run_starts = np.dot(strides, gaps.coordinates).astype(hole_start.dtype)
        gap_starts = gaps.extreme(np.minimum, run_starts)
        gap_starts[gaps.paint(gaps.names)[edge & outside] - 1] = 0  # a gap at the edge is no hole
        np.maximum(hole_start, gaps.paint(gap_starts), out=hole_start)
    filled, is_enclosed = labels.copy(), fillable & (hole_start > 0)
    filled[is_enclosed] = labels.ravel()[hole_start[is_enclosed] - width]
    return filled


def _seed_mask(image: Array, seeds: Sequence[tuple[int, ...]]) -> Array:
    """Return a mask that is true at the seeds, which are (x, y) or (x, y, z) positions in the
    image.
    """
    marker = np.zeros(image.shape, bool)
    for seed in seeds:
        text, sides = ",".join(map(str, seed)), image.shape[::-1]
        if len(seed) != image.ndim:
            raise UsageError(f"a seed in a volume is X,Y,Z, not {text}")
        if not all(0 <= at < side for at, side in zip(seed, sides, strict=True)):
            x, *more = (f"from 0 to {side - 1}" for side in sides)
            others = "".join(f" and {axis} {span}" for axis, span in zip("yz", more, strict=False))
            raise UsageError(
                f"the seed {text} is outside the {size_text(image.shape)} image: x goes {x}{others}"
            )
        marker[seed[::-1]] = True
    stages.show("the seeds", marker, name="X₀", underlay=image, points=True)
    return marker


@operator(Input.MASK, Output.SAME, "--seed 70,70 shapes.png -o out.png")
def fill(image: Mask, seed: Seeds, connectivity: Connectivity = 8, *, valid: Valid = None) -> Array:
    """Fill the background region that contains a given point.

    Use `fill` like the paint bucket of a drawing program, to fill one hole or one closed outline in
    a mask. Give a background pixel inside the region with `--seed`. If the outline has a gap, the
    fill leaks out. To fill all holes at once, use `fill-holes`.

    `fill` starts at each `--seed` pixel, and spreads through the background without crossing an
    object. Every pixel that it reaches becomes an object pixel. In terms of morphology, the filled
    region is a reconstruction (see `reconstruct`) that grows the seeds inside the inverted mask.

    `--connectivity` says which object pixels are connected. With the default of 8, the pixels of a
    hole are connected only at their sides. With 4, they are also connected at their corners.

    >>> morphcli.fill([[0, 1, 0, 0, 1, 0]], seed=(2, 0))  # x = 2, y = 0
    array([[0, 1, 1, 1, 1, 0]])
    """
    marker = _seed_mask(image, seed)
    if (marker & image).any():
        notify.note("a seed lies on an object, so it fills nothing")
    background = complement(image, "the background")
    region = reconstruct_under(marker, background, complementary(connectivity), valid)
    filled: Mask = np.logical_or(image, region)
    stages.show("filled", filled, "$1 ∪ $2", image, region, against=image)
    return filled


@operator(Input.MASK, Output.SAME, "--seed 30,70 shapes.png -o out.png", labels=OnLabels.OBJECTS)
def component(
    image: Array, seed: Seeds, connectivity: Connectivity = 8, *, labeled: Labeled = False
) -> Array:
    """Keep only the object that contains a given point.

    Use `component` to pick an object out of a mask or a label image by its position. Give any pixel
    of the object with `--seed`, or one seed for each of several objects. To choose objects by size
    or shape, use `keep`. If the seeds are in an image, use `reconstruct`.

    In a mask, `component` keeps every object pixel that is connected to a `--seed` pixel. This is
    the reconstruction of the seeds inside the objects. In a label image, `component` keeps all
    pixels that have the same label as a seed.

    >>> morphcli.component([[1, 0, 1, 1, 0, 1]], seed=(2, 0))  # x = 2, y = 0
    array([[0, 0, 1, 1, 0, 0]])
    """
    marker = _seed_mask(image, seed)
    if not image[marker].all():
        notify.note("a seed lies on the background, so it selects nothing")
    if labeled:
        return image * np.isin(image, image[marker])
    return reconstruct_under(marker, image, connectivity, None)


@operator(
    Input.PLANES,
    Output.DIFFERENCE,
    "cells-mask.png -o out.png",
    wants_booleans=True,
    labels=OnLabels.OBJECTS,
)
def clear_border(
    image: Array,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Remove the objects that touch the image's edge.

    Use `clear-border` before `measure` or `count`, so that objects cut off by the edge of the image
    do not distort the results. In a gray image, it removes the bright areas that are connected to
    the edge, and keeps the peaks that stand apart.

    `clear-border` subtracts from the image everything that is connected to the image's edge. To
    find that part, it dilates the edge pixels inward until nothing changes, never letting a pixel
    exceed its value in the input. This is called a reconstruction. For example, in a gray image
    with a background of 50, the background becomes 0, and an isolated spot of 200 becomes 150.

    `clear-border` treats missing (no-data) pixels as part of the image's edge, so an object that
    touches a missing pixel is removed. In a gray image, fully transparent pixels also count as the
    edge.

    >>> mask = [[0, 0, 0, 0, 0],
    ...         [1, 1, 0, 1, 0],
    ...         [0, 0, 0, 0, 0]]
    >>> morphcli.clear_border(mask)
    array([[0, 0, 0, 0, 0],
           [0, 0, 0, 1, 0],
           [0, 0, 0, 0, 0]])
    """
    if labeled or (image.dtype.kind == "b" and not stages.watching()):
        edge = _edge_mask(image, connectivity, valid)
        objects = objects_in(image, connectivity, tile)
        return np.asarray(image * objects.paint(~objects.touching(edge)))
    if not tile.is_whole:
        raise NeedsWholeImage.of("on gray levels, clear-border")
    reached = _reconstruct_from_edge(image, connectivity, valid)
    rest = values.saturating_subtract(image, reached)
    stages.show(
        "the rest", rest, "$1 − $2", image, reached, content=Content.DIFFERENCE, against=image
    )
    return rest
