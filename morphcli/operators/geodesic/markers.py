"""Operators that grow a marker inside a mask, and the filters that are built on this growth.

Levelings are from Meyer, "From connected operators to levelings", ISMM 1998. Hysteresis
thresholding is from Canny, "A computational approach to edge detection", IEEE Transactions on
Pattern Analysis and Machine Intelligence 8, 1986.
"""

from typing import Annotated, Literal

import numpy as np

from morphcli import stages
from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.base.units import PIXELS
from morphcli.base.values import Array, Mask
from morphcli.declare import options
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale, Units, Valid
from morphcli.declare.levels import GlobalLevel, global_level_option
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Connectivity, Element, ImageRole, Iterations, image_option
from morphcli.declare.parsers import require
from morphcli.elements import ElementLike, StructuringElement, as_flat
from morphcli.engine import minmax, shortest_paths
from morphcli.engine.reconstruction import neighborhood
from morphcli.image.scale import PLAIN
from morphcli.operators import basic
from morphcli.operators.duality import block_missing, dual
from morphcli.operators.geodesic import growth
from morphcli.operators.geodesic.growth import Marker, geodesic_filter, reconstruct_under
from morphcli.operators.logic import thresholding
from morphcli.operators.stage_helpers import show_spread

LimitImage = Annotated[
    Array,
    image_option(
        "Limit the result by this image. A dilation never rises above it, and an erosion "
        "never falls below it.",
        ImageRole.OPERAND,
    ),
]
StepElement = Annotated[
    ElementLike | None,
    options.element_option(
        "Use this structuring element in each step. By default, the element is a pixel and "
        "its neighbors, as set by `--connectivity`."
    ),
]

Direction = Annotated[
    Literal["dilation", "erosion"],
    options.Option(
        "Grow the marker under the mask by `dilation`, or shrink it down toward the mask by "
        "`erosion`."
    ),
]


_EXAMPLE_FILES = "--mask shapes.png seeds.png -o out.png"


def _step_element(se: ElementLike | None, connectivity: int) -> StructuringElement:
    """Return the flat structuring element for a geodesic dilation or erosion: `se` if given, or
    else the standard neighborhood for `connectivity`.
    """
    return neighborhood(connectivity) if se is None else as_flat(se)


def _dilate_under_mask(
    marker: Array, mask: Array, element: StructuringElement, times: int, valid: Mask | None
) -> Array:
    """Dilate the marker `times` times, and limit it to the mask after each dilation."""
    marker, mask = block_missing(marker, valid), block_missing(mask, valid)
    steps = growth.GrowthStages(marker, mask, element)
    for done in range(times):
        if done >= 16 and element.has_origin:  # from here on, visit only pixels that still change
            return growth.dilate_stepwise(marker, steps, times - done)
        grown = minmax.dilate(marker, element)
        np.minimum(grown, mask, out=grown)
        if stages.watching():
            steps.add(grown, int(np.count_nonzero(grown != marker)))
        marker = grown
    return steps.end(marker)


def _reach_of_steps(se: ElementLike | None, iterations: int, connectivity: int) -> int:
    """Return how many pixels a value can spread in `iterations` geodesic dilations or erosions."""
    return iterations * max(_step_element(se, connectivity).reach)


@geodesic_filter(f"-n 30 {_EXAMPLE_FILES}", reach=_reach_of_steps)
def geodesic_dilate(
    image: Array,
    mask: LimitImage,
    se: StepElement = None,
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
) -> Array:
    """Dilate a marker image N times, but only inside a mask.

    Use `geodesic-dilate` to grow seeds by a limited number of steps without leaving a region. The
    input holds the seeds, and is called the marker. `--mask` gives the region, and `-n` gives the
    number of steps. To grow the seeds until nothing changes, use `reconstruct`.

    Each step of `geodesic-dilate` dilates the input, and then takes the pixelwise minimum with the
    `--mask` image. For the input f and the structuring element B, one step gives min(f ⊕ B, mask),
    where ⊕ is dilation. For binary images, the minimum is the intersection.

    >>> marker = [[0, 1, 0, 0, 0, 0]]
    >>> mask = [[0, 1, 1, 1, 1, 0]]
    >>> morphcli.geodesic_dilate(marker, mask, iterations=2)
    array([[0, 1, 1, 1, 0, 0]])
    """
    return _dilate_under_mask(image, mask, _step_element(se, connectivity), iterations, valid)


@geodesic_filter("-n 14 --mask strokes.png hand-mask.png -o out.png", reach=_reach_of_steps)
def geodesic_erode(
    image: Array,
    mask: LimitImage,
    se: StepElement = None,
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
) -> Array:
    """Erode a marker image N times, but never below a mask.

    Use `geodesic-erode` to shrink objects by a limited number of steps while you protect some
    parts. The input is the image to shrink, and is called the marker. `--mask` gives the parts that
    must stay, and `-n` gives the number of steps. To shrink until nothing changes, use
    `reconstruct --by erosion`.

    Each step of `geodesic-erode` erodes the input, and then takes the pixelwise maximum with the
    `--mask` image. For the input f and the structuring element B, one step gives max(f ⊖ B, mask),
    where ⊖ is erosion. For binary images, the maximum is the union.

    >>> marker = [[0, 1, 1, 1, 1, 0]]
    >>> mask = [[0, 1, 0, 0, 0, 0]]
    >>> morphcli.geodesic_erode(marker, mask)
    array([[0, 1, 1, 1, 0, 0]])
    """
    element = _step_element(se, connectivity).reflected()
    return dual(_dilate_under_mask, image, mask, element=element, times=iterations, valid=valid)


def _check_reconstruct(mask: object, start: object, se: StructuringElement | None) -> None:
    require((mask is None) != (start is None), "give either --mask or --marker")
    require(se is None or se.has_origin, "the element must include its origin")


@geodesic_filter(_EXAMPLE_FILES, check=_check_reconstruct)
def reconstruct(
    marker: Array,
    mask: Annotated[
        Array | None,
        image_option(
            "Use this image as the mask, which limits the growth. The input is then the marker. "
            "Give either `--mask` or `--marker`.",
            ImageRole.OPERAND,
        ),
    ] = None,
    *,
    start: Annotated[
        Array | None,
        image_option(
            "Use this image as the marker, from which the growth starts. The input is then the "
            "mask.",
            ImageRole.OPERAND,
            "marker",
        ),
    ] = None,
    by: Direction = "dilation",
    se: StepElement = None,
    connectivity: Connectivity = 8,
    valid: Valid = None,
) -> Array:
    """Grow a marker image inside a mask until it is stable.

    Use `reconstruct` to keep the whole objects that contain a seed, such as the cells that contain
    a nucleus. The image of seeds is called the marker, and the image of objects is called the mask.
    Give one as the input, and the other with `--mask` or `--marker`. Both may also be gray images.

    Reconstruction by dilation repeats one step until nothing changes. The step dilates the marker
    (the image that grows), and takes the pixelwise minimum with the mask (the image that limits
    it). For the marker f and the structuring element B, the step gives min(f ⊕ B, mask).

    With `--by erosion`, each step of `reconstruct` erodes the marker (the image that shrinks), and
    takes the pixelwise maximum with the mask (the image that limits it). For the marker f and the
    structuring element B, the step gives max(f ⊖ B, mask).

    `reconstruct` expects each pixel of the marker (the starting image) to be no brighter than the
    same pixel of the mask. With `--by erosion`, it expects each to be no darker. If any marker
    pixels break this rule, `reconstruct` first sets them to the mask's values, and gives a
    warning.

    >>> marker = [[0, 4, 0, 0, 0]]
    >>> mask = [[3, 5, 4, 0, 7]]
    >>> morphcli.reconstruct(marker, mask)
    array([[3, 4, 4, 0, 0]])
    """
    marker, limit = (marker, mask) if start is None else (start, marker)
    assert limit is not None
    element = _step_element(se, connectivity)

    def grow(marker: Array, mask: Array, element: StructuringElement) -> Array:
        """Return the reconstruction by dilation of `marker` under `mask`. A faster algorithm is
        used if `element` is a standard neighborhood, such as the 4- or 8-connected one.
        """
        mask = block_missing(mask, valid)
        if (block_missing(marker, valid) > mask).any():
            notify.note("the marker goes beyond the mask, so it was clipped to the mask")
        for neighbors in (4, 8) if mask.ndim == 2 else (6, 18, 26):
            if np.array_equal(element.offsets, neighborhood(neighbors).offsets):
                return reconstruct_under(marker, mask, neighbors, valid)
        marker = growth.clip_marker(marker, mask, valid)
        return growth.dilate_stepwise(marker, growth.GrowthStages(marker, mask, element))

    if by == "dilation":
        return grow(marker, limit, element)
    return dual(grow, marker, limit, element=element.reflected())


@geodesic_filter("-s disk:22 shapes.png -o out.png", labels=OnLabels.EACH)
def open_rec(
    image: Array,
    se: Element = "square:3",
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
) -> Array:
    """Remove small objects, and keep the others' exact shape.

    Use `open-rec` to remove specks or small bright spots without rounding the remaining objects, as
    `open` would. Choose a structuring element that fits inside every object that you want to keep,
    but inside none of the specks. To select objects by their area instead, use `area-open`.

    `open-rec` is the opening by reconstruction. It erodes the image by the structuring element. It
    then dilates the result repeatedly, never letting it rise above the original image, until
    nothing changes. For the image f and the element B, this is the reconstruction of the erosion
    f ⊖ B under f.

    In a mask, `open-rec` removes an object only if the structuring element fits nowhere inside the
    object. Every other object stays whole, including its thin parts.

    >>> mask = [[1, 1, 1, 0, 0, 0, 0],
    ...         [1, 1, 1, 1, 0, 1, 0],
    ...         [1, 1, 1, 0, 0, 0, 0]]
    >>> morphcli.open_rec(mask, "square:3")
    array([[1, 1, 1, 0, 0, 0, 0],
           [1, 1, 1, 1, 0, 0, 0],
           [1, 1, 1, 0, 0, 0, 0]])
    """
    eroded = basic.erode(image, se, iterations=iterations, valid=valid)
    stages.rename(eroded, "the marker: an erosion", "X₀")
    return reconstruct_under(eroded, image, connectivity, valid)


@geodesic_filter("-s disk:6 textures.png -o out.png")
def close_rec(
    image: Array,
    se: Element = "square:3",
    iterations: Iterations = 1,
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
) -> Array:
    """Fill small holes and dark spots; keep larger ones intact.

    Use `close-rec` to fill small holes or dark spots. Unlike `close`, it does not change the
    outlines of the larger ones. Choose a structuring element that fits inside every hole that you
    want to keep, but is too large for the holes that you want to fill. To select holes by their
    area instead, use `area-close`.

    `close-rec` is the closing by reconstruction. It dilates the image by the structuring element.
    It then erodes the result repeatedly, never letting it fall below the original image, until
    nothing changes. For the image f and the element B, this is the reconstruction by erosion of the
    dilation f ⊕ B over f.

    `close-rec` fills a hole or dark spot only if the structuring element fits nowhere inside it.
    For `close-rec`, `--connectivity` says which dark pixels belong to the same hole or spot.

    >>> mask = [[0, 0, 0, 1, 1, 1, 1],
    ...         [0, 0, 0, 0, 1, 0, 1],
    ...         [0, 0, 0, 1, 1, 1, 1]]
    >>> morphcli.close_rec(mask, "square:3")
    array([[0, 0, 0, 1, 1, 1, 1],
           [0, 0, 0, 0, 1, 1, 1],
           [0, 0, 0, 1, 1, 1, 1]])
    """
    dilated = basic.dilate(image, se, iterations=iterations, valid=valid)
    stages.rename(dilated, "the marker: a dilation", "X₀")
    return dual(reconstruct_under, dilated, image, connectivity=connectivity, valid=valid)


@geodesic_filter("--marker rice-blurred.png rice.png -o out.png")
def leveling(
    image: Array,
    marker: Annotated[
        Array,
        image_option(
            "Use this simplified copy of the input, such as a blurred one, to decide which "
            "details are flattened.",
            ImageRole.OPERAND,
        ),
    ],
    connectivity: Connectivity = 8,
    *,
    valid: Valid = None,
) -> Array:
    """Flatten details that a blurred copy lacks, keeping edges.

    Use `leveling` to remove both bright and dark texture before a segmentation, without blurring
    the outlines. Give a blurred or smoothed copy of the input as `--marker`. The smoother that copy
    is, the more detail disappears. No edge moves, and no new edge appears.

    `leveling` applies two reconstructions to the `--marker` image. First, the marker is dilated
    repeatedly, never rising above the input, until nothing changes. Second, the original marker is
    eroded repeatedly, never falling below the first result, until nothing changes. The second
    result is the leveling.

    >>> morphcli.leveling([[1, 9, 1, 1, 8, 8]], marker=[[3, 3, 3, 3, 6, 8]])
    array([[3, 3, 3, 3, 8, 8]])
    """
    raised = reconstruct_under(marker, image, connectivity, valid)
    return dual(
        reconstruct_under, marker, raised, connectivity=connectivity, valid=valid, symbol="Z"
    )


@operator(
    Input.MASK,
    Output.FLOATS,
    "--marker seeds.png shapes.png -o out.tif",
    labels=OnLabels.EACH,
    work=lambda: 45,
)
def geodesic_distance(
    image: Mask, marker: Marker, connectivity: Connectivity = 8, *, unit: Units = PIXELS
) -> Array:
    """Measure distances from marked pixels, within the objects.

    Use `geodesic-distance` to measure how far each pixel is from a starting point along a winding
    shape, such as a vessel, a river or a maze. Give the starting points with `--marker`. For the
    straight-line distance to the background, use `distance`.

    The geodesic distance of a pixel is the length of the shortest path from it to any marked pixel.
    The path must stay inside the objects. It steps from neighbor to neighbor, and `--connectivity`
    says which steps are allowed. Each step counts its true length: if the pixels are square, a
    horizontal or vertical step counts as 1, and a diagonal step as √2.

    The result of `geodesic-distance` is a `float32` image. Distances are in pixels, or with
    `--units` in the file's unit. The background gets NaN, which means a missing value. An object
    pixel also gets NaN if no path connects it to a marked pixel.

    >>> mask = [[1, 0, 1],
    ...         [1, 1, 1]]
    >>> marker = [[1, 0, 0],
    ...           [0, 0, 0]]
    >>> morphcli.geodesic_distance(mask, marker, connectivity=4)
    array([[ 0., nan,  4.],
           [ 1.,  2.,  3.]], dtype=float32)
    """
    lengths = shortest_paths.lengths(image, marker, connectivity, unit.aspect)
    result: Array = unit.to_length(lengths)
    if stages.watching():

        def describe(distance: float) -> tuple[str, str]:
            within = f"within {unit.to_length(distance):g}{unit.unit}"
            return within, f"distance($2, in $3) {within}"

        steps = stages.StageSeries(marker, "D", content=stages.Content.AMOUNTS, underlay=image)
        show_spread(steps, result, np.ceil(lengths), describe, marker, image)
    return result


@operator(Input.LUMA, Output.MASK, "--weak 90 --strong 190 cells.png -o out.png")
def hysteresis(
    image: Array,
    weak: Annotated[
        GlobalLevel,
        global_level_option(
            "Set the threshold that every pixel of an object must pass. Give a number, a "
            "percentage such as `40%`, `otsu`, `triangle` or `li`.",
            "W",
        ),
    ],
    strong: Annotated[
        GlobalLevel,
        global_level_option(
            "Set the threshold that at least one pixel of an object must pass. It takes the same "
            "forms as `--weak`.",
            "S",
        ),
    ],
    connectivity: Connectivity = 8,
    *,
    scale: GrayScale = PLAIN,
    valid: Valid = None,
) -> Mask:
    """Keep regions above a low threshold that reach a high one.

    Use `hysteresis` when a single threshold either breaks faint objects apart or lets noise
    through. Set `--weak` low enough to cover the whole of each object. Set `--strong` so high that
    real objects exceed it somewhere, but noise does not.

    `hysteresis` finds the connected regions of pixels above the `--weak` threshold. It keeps each
    region that contains a pixel above the `--strong` threshold. With `--fg dark`, it finds the
    regions below `--weak`, and keeps those that contain a pixel below `--strong`.

    Each threshold of `hysteresis` is a number, a percentage such as `40%`, or one of the automatic
    methods `otsu`, `triangle` and `li`. These forms mean the same as in the `threshold` command.

    >>> morphcli.hysteresis(np.array([[5, 9, 0, 5, 5]], np.uint8), weak=3, strong=7)
    array([[255, 255,   0,   0,   0]], dtype=uint8)
    """
    side = "below" if scale.dark else "above"
    low, high = (thresholding.resolve_level(image, at, scale, valid) for at in (weak, strong))
    if scale.level(low) > scale.level(high):
        if not isinstance(weak, str) and not isinstance(strong, str):
            raise UsageError(f"--weak must not be {side} --strong")
        if ((image > scale.level(high)) != (image > scale.level(low))).any():
            notify.note(f"--weak ({low:g}) is {side} --strong, so both thresholds are {high:g}")
        low = high
    mask = thresholding.mask_above(image, low, scale, "the weak threshold: the mask", "M")
    marker = thresholding.mask_above(image, high, scale, "the strong threshold: the marker", "X₀")
    if not (marker if valid is None else marker & valid).any():
        notify.note(f"no pixel is {side} the --strong threshold {high:g}, so there are no objects")
    return reconstruct_under(marker, mask, connectivity, valid)
