"""The operators that separate objects or regions: `watershed`, `split` and `ultimate_erode`."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Annotated, Any

import numpy as np

from morphcli import stages
from morphcli.base import notify
from morphcli.base.units import SQUARE, Aspect
from morphcli.base.values import Array, Labels, Mask, intersect_masks, reverse, to_smallest_dtype
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale, Labeled, PixelShape, Valid
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, FlatElement, ImageRole, Option, image_option
from morphcli.declare.parsers import require
from morphcli.elements import StructuringElement, as_flat
from morphcli.engine import coloring, reconstruction
from morphcli.engine import distance as distances
from morphcli.engine.grid import full_connectivity
from morphcli.engine.tiled_components import TiledComponents
from morphcli.engine.watershed import flood, prepare_relief, water_level
from morphcli.image.scale import PLAIN
from morphcli.operators.objects.labeling import as_labels
from morphcli.operators.stage_helpers import show_distance_map, show_spread
from morphcli.stages import Content, StageOptions, StageRank, StageSeries

WatershedLines = Annotated[
    bool,
    Option("Separate neighboring regions by a line of background pixels, which have the value 0."),
]


def _show_flood(
    basins: Labels,
    relief: Array,
    markers: Labels,
    connectivity: int,
    levels: Array,
    underlay: Array,
    level_text: Callable[[float], str],
) -> None:
    """Record an animation of a watershed for `--frames`. The basins grow from the markers as the
    water level rises.

    `relief` is the image that was flooded, which keeps only the order of the original values.
    `levels` is the image as the user sees it, and `level_text` formats one of its values for a
    caption. The basins are drawn over `underlay`.
    """
    water = water_level(relief, markers, connectivity)
    water[markers != 0] = water.min()

    def describe(height: Any) -> tuple[str, str]:
        text = level_text(levels.flat[np.argmax(relief == height)].item())
        return f"flooded {text}", f"flood($2, $3) {text}"

    steps = StageSeries(markers, content=Content.LABELS, underlay=underlay, against=None)
    show_spread(steps, basins, water, describe, markers, levels)


def _show_markers(markers: Labels, formula: str, source: Array, underlay: Array) -> None:
    """Record a watershed's markers (its labeled starting regions) as an image for `--frames`, drawn
    over the image `underlay`.

    `formula` says how the markers were derived from `source`.
    """
    traits = StageOptions(name="X₀", content=Content.LABELS, underlay=underlay, points=True)
    stages.show("the markers", markers, formula, source, **traits)


@operator(Input.LUMA, Output.LABELS, "--markers seeds.png --lines relief.png -o out.png")
def watershed(
    image: Array,
    markers: Annotated[
        Array | None,
        image_option(
            "Start the regions from the objects in this label image or mask. By default, each "
            "regional minimum (pit) of the input starts a region.",
            ImageRole.MARKERS,
        ),
    ] = None,
    mask: Annotated[
        Array | None,
        image_option(
            "Flood only inside this mask, and give all other pixels the value 0. By default, the "
            "whole image is flooded.",
            ImageRole.MASK,
        ),
    ] = None,
    lines: WatershedLines = False,
    connectivity: Connectivity = 8,
    *,
    scale: GrayScale = PLAIN,
    valid: Valid = None,
) -> Labels:
    """Segment an image by flooding it as a map of heights.

    Use `watershed` to divide an image into regions along its bright ridges, such as stained cell
    walls or the edges from `gradient`. By default, every dark pit starts a region, so noise gives
    far too many regions. To avoid that, give one starting spot for each region with `--markers`, or
    run `hmin` first. For touching objects in a mask, use `split`.

    `watershed` reads gray values as the heights of a landscape. Water spreads from the markers,
    which are the starting regions, as the water level rises. Each pixel gets the label of the
    marker whose water reaches it first, or of one of them if there is a tie. The water level at
    that moment is called the pixel's flood level.

    In `watershed`, water from several markers can reach a pixel at the same level. The pixel then
    takes the label of its neighbor with the lowest flood level. If several neighbors share that
    level, the first in this order wins: below, left, above, right, lower right, lower left, upper
    left, upper right. If no neighbor has a lower flood level than the pixel itself, the pixel lies
    on a plateau, which has its own rule.

    A plateau is an area with a single flood level, such as a flat area or a pit that has filled
    with water. Water enters it at its markers, and at its pixels that have a lower neighbor.
    `watershed` spreads the labels from these entry points at equal speed, so each plateau pixel
    gets the label of the nearest one.

    If labels reach a plateau pixel from several neighbors at once, the first in this order wins:
    above, right, below, left, then the diagonals. On an extremely long, winding plateau, the
    spreading stops early, and each remaining stretch gets a single label.

    `watershed` breaks ties differently from scikit-image's `watershed`. Pixels on plateaus and
    ridges can therefore get a different label than in scikit-image, even with the same markers and
    connectivity. So can the pixels uphill from them.

    With `--lines`, `watershed` first labels all pixels. It then finds every pair of neighboring
    pixels with different labels, and chooses one pixel of each pair. Finally, it sets all the
    chosen pixels to 0 at once, and these form the lines. A marker pixel becomes 0 only if it
    touches a marker with a different label.

    Where two neighboring pixels belong to different regions, `--lines` sets one of them to 0 to
    form the dividing line. If only one of the two is part of a marker, the other becomes 0.
    Otherwise, the pixel that was flooded at the higher water level becomes 0. If the levels are
    equal, the pixel in the lower row becomes 0, or the right one if both are in the same row.

    >>> morphcli.watershed(np.array([[0, 3, 9, 8, 2, 1]], np.uint8))
    array([[1, 1, 1, 2, 2, 2]], dtype=uint8)
    """
    inside = intersect_masks(mask, valid)
    relief = prepare_relief(image, inside)
    formula, source = ("label(minima($1))", image) if markers is None else ("label($1)", markers)
    if markers is None:
        markers = reconstruction.regional_maxima(reverse(relief), connectivity, inside)
    elif not markers.any():
        notify.note("there are no markers, so nothing is labeled")
    labels = to_smallest_dtype(as_labels(markers, connectivity))
    basins = flood(relief, labels, connectivity, lines)
    if stages.watching():
        _show_markers(labels, formula, source, image)
        direction = "down" if scale.dark else "up"

        def level_text(level: float) -> str:
            return f"{direction} to {scale.level(level):g}"

        _show_flood(basins, relief, labels, connectivity, image, image, level_text)
    return basins


def _separate(mask: Mask, height: float, lines: bool, connectivity: int, aspect: Aspect) -> Labels:
    """Split a mask's touching objects at their narrowest points, and return a label image. The
    method is a watershed of the distance map.

    Peaks of the distance map that are no higher than `height` get no basin of their own.
    """
    if mask.all():
        return mask.astype(np.uint8)
    depth = distances.euclidean(mask, aspect)
    shown = depth.copy() if stages.watching() else depth
    show_distance_map(shown, mask)
    depth[~mask] = -np.inf
    peaks = reconstruction.reconstruct(depth - np.float32(height), depth, connectivity)
    markers = as_labels(reconstruction.regional_maxima(peaks, connectivity, mask), connectivity)
    del peaks
    relief = np.negative(depth, out=depth)
    basins = flood(relief, markers, connectivity, lines)
    if stages.watching():
        _show_markers(markers, f"the peaks of $1 that stand out by over {height:g}", shown, mask)
        _show_flood(basins, relief, markers, connectivity, shown, mask, "down to {:.4g}".format)
    return basins


def _merge_labels(first: Labels, second: Labels) -> Labels:
    """Combine two label images that do not overlap, numbering the second's labels after the
    first's.
    """
    return to_smallest_dtype(np.where(second != 0, second + np.int64(first.max()), first))


@operator(Input.MASK, Output.LABELS, "cells-mask.png -o out.png", labels=OnLabels.NUMBERS)
def split(
    image: Array,
    height: Annotated[
        float,
        Option(
            "Cut at a neck only if its radius is more than H pixels smaller than the radii of the "
            "parts on both sides. A length with a unit, such as `2um`, also works.",
            "H",
            sizes.length,
        ),
    ] = 1,
    lines: WatershedLines = False,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
    aspect: PixelShape = SQUARE,
) -> Labels:
    """Separate round objects that touch.

    Use `split` on a mask of touching cells, grains or coins before you count or measure them. It
    cuts the objects at their narrow necks, and gives a label image with a number for each part. If
    single objects are cut apart, raise `--height`. If touching objects stay joined, lower it.

    `split` computes the distance map, which holds each object pixel's distance to the background.
    It removes the map's peaks that rise at most `--height` above their surroundings, as `hmax`
    does. Each remaining peak starts one part. A watershed then grows the parts downhill on the
    distance map until they meet.

    If the input is a label image, `split` divides each label separately. The parts get new numbers,
    from 1.

    >>> mask = [[1, 1, 1, 0, 0, 1, 1, 1],
    ...         [1, 1, 1, 1, 1, 1, 1, 1],
    ...         [1, 1, 1, 0, 0, 1, 1, 1]]
    >>> morphcli.split(mask)
    array([[1, 1, 1, 0, 0, 2, 2, 2],
           [1, 1, 1, 1, 2, 2, 2, 2],
           [1, 1, 1, 0, 0, 2, 2, 2]], dtype=uint8)
    """
    masks = (stages.alias(mask, image) for mask in (coloring.masks(image) if labeled else [image]))
    basins = (_separate(mask, height, lines, connectivity, aspect) for mask in masks)
    parts = reduce(_merge_labels, basins)
    return TiledComponents.from_image(parts, full_connectivity(parts.ndim)).labels()


@operator(
    Input.MASK,
    Output.SAME,
    "-s disk:2 cells-mask.png -o out.png",
    check=lambda se: require(se.has_origin, "the element must include its origin"),
    labels=OnLabels.EACH,
)
def ultimate_erode(
    image: Array, se: FlatElement = "square:3", connectivity: Connectivity = 8
) -> Array:
    """Keep the last pixels of each object as it is eroded away.

    Use `ultimate-erode` to shrink each round object to a small spot at its center, even where
    objects overlap. The spots can be counted, or used as starting points for `watershed`. An
    irregular object may leave several spots. To separate touching objects in one step, use `split`.

    `ultimate-erode` erodes the mask repeatedly, and keeps each connected component just before it
    vanishes. Let Eₙ be the mask after n erosions by the structuring element. The result is the
    union, over all n from 0, of the connected components of Eₙ that the next erosion removes
    entirely.

    >>> morphcli.ultimate_erode([[0, 1, 1, 1, 1, 1, 0, 1, 1, 0]], "rect:3x1")
    array([[0, 0, 0, 1, 0, 0, 0, 1, 1, 0]])
    """
    element = as_flat(se)
    depth = to_smallest_dtype(reconstruction.erosion_depth(image, element, outside=True))
    remains = reconstruction.regional_maxima(depth, connectivity, image)
    if stages.watching() and remains.any():
        _show_remains(image, element, depth, remains)
    return remains


def _show_remains(mask: Mask, element: StructuringElement, depth: Array, remains: Mask) -> None:
    """Record the steps of an ultimate erosion for `--frames`. The images show each erosion of
    `mask`, and the components that are about to vanish.

    `depth` holds the number of erosions that it takes to remove each pixel.
    """
    eroded, terms = stages.term_of(mask), []
    for n, count in enumerate(np.bincount(depth[remains])[1:].tolist()):
        if n:
            name = f"$2 ⊖ {stages.repeated_element(n)}"
            rank = StageRank.PART if count else StageRank.ITERATION
            traits = StageOptions(name=name, rank=rank, against=eroded, elements=(element,))
            erosion = partial(np.greater, depth, n)
            eroded = stages.show(f"erosion {n}", erosion, "$1 ⊖ B", eroded, mask, **traits)
        if count:
            term = stages.show(
                "what the next erosion removes whole",
                lambda n=n: remains & (depth == n + 1),
                "vanishing($1)",
                eroded,
                name=f"U{stages.sub(n)}",
                rank=StageRank.ITERATION,
                change=3,  # weighs more than the 1 of an erosion that leaves no remains
                underlay=eroded,
                points=True,
            )
            terms.append(term)
    formula = stages.union_formula(len(terms))
    stages.show("all remains", remains, formula, *terms, underlay=mask, points=True)
