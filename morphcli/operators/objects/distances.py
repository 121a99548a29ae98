"""The operators built on the distance transform: `distance`, `thickness` and `expand_labels`.

Local thickness is from Hildebrand and Rüegsegger, "A new method for the model-independent
assessment of thickness in three-dimensional images", Journal of Microscopy 185, 1997.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Annotated, Any, Literal

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call
from morphcli.adapt.labels import could_be_labels
from morphcli.base import notify
from morphcli.base.threads import parallel_map
from morphcli.base.units import PIXELS, SQUARE, Aspect, Spacing, is_square
from morphcli.base.values import Array, Labels, Mask, clamp, dtype_range, row_chunks
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Labeled, PixelShape, Units, Valid
from morphcli.declare.operator import Input, OnLabels, Output, Phase
from morphcli.declare.options import Connectivity, Option
from morphcli.engine import coloring, largest_balls
from morphcli.engine import distance as distances
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Kind
from morphcli.operators.objects.labeling import as_labels
from morphcli.operators.stage_helpers import show_distance_map, show_objects, show_spread
from morphcli.stages import Content, StageSeries, StageSource

#: For 2-D and 3-D: the distance in pixels up to which growing labels by erosions is faster than a
#: full distance transform.
SHORT_REACH = {2: 50, 3: 35}


def _output_of_distance(metric: str, normalize: bool, signed: bool, in_units: bool) -> Output:
    """Decide from its options whether `morph distance` outputs floats or integers.

    Distances that are Euclidean, signed or in physical units are floats unless `normalize` is set.
    All others are integers.
    """
    has_fractions = metric == "euclidean" or in_units or signed
    return Output.FLOATS if has_fractions and not normalize else Output.PICTURE


def _mask_distances(mask: Mask, metric: str, unit: Spacing) -> Array:
    """Return each pixel's distance to the background, in units of the shortest side of a pixel.

    If the mask has no background, every distance is the dtype's maximum, or infinity for floats.
    """
    is_integer = metric != "euclidean" and not unit.unit
    if mask.all():
        dtype: Any = distances.integer_dtype(mask) if is_integer else np.float32
        return np.full(mask.shape, dtype_range(dtype)[1], dtype)
    if metric == "euclidean":
        return distances.euclidean(mask, unit.aspect)
    if not is_square(unit.aspect):
        return distances.anisotropic(mask, metric, unit.aspect)
    steps = distances.cityblock_or_chessboard(mask, metric == "chessboard")
    return steps if is_integer else steps.astype(np.float32)


def _label_distances(
    labels: Labels, transform: Callable[[Mask], Array], valid: Mask | None
) -> Array:
    """Return each labeled pixel's distance to the nearest valid pixel outside its own label.

    `transform` computes the distance transform of a mask. Without missing pixels, it is enough to
    separate the labels that touch. With them, the nearest other label may lie across a gap of
    missing pixels, so every pair of labels must be separated.
    """
    if valid is None:
        return reduce(np.maximum, map(transform, coloring.masks(labels)))
    nearest = transform((labels != 0) | ~valid)
    for mask in coloring.separating_masks(labels):
        np.minimum(nearest, transform(mask | ~valid), out=nearest, where=mask)
    return nearest


@operator(
    Input.MASK, _output_of_distance, "--normalize hand-mask.png -o out.png", labels=OnLabels.NUMBERS
)
def distance(
    image: Array,
    metric: Annotated[
        Literal["euclidean", "cityblock", "chessboard"],
        Option(
            "Measure along a straight line (`euclidean`), in horizontal and vertical steps "
            "(`cityblock`), or in steps that may also be diagonal (`chessboard`)."
        ),
    ] = "euclidean",
    normalize: Annotated[
        bool,
        Option(
            "Scale the distances to the range from 0 to 255, and output an 8-bit image for viewing."
        ),
    ] = False,
    signed: Annotated[
        bool,
        Option(
            "Also measure each background pixel's distance to the nearest object, and store it as "
            "a negative number."
        ),
    ] = False,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
    unit: Units = PIXELS,
) -> Array:
    """Measure each object pixel's distance to the background.

    Use `distance` to get a distance map, whose values are highest in the middle of each object. The
    maximum in an object is about the radius of the largest disk that fits inside. Add `--normalize`
    to view the map. For the local width of an object, use `thickness`.

    `distance` gives each object pixel its distance to the nearest background pixel inside the
    image. The area beyond the image's edge does not count as background. In a label image, each
    label treats all other labels as background.

    Metric:
    - `euclidean`: The exact straight-line distance, stored as `float32`.
    - `cityblock`: The number of horizontal and vertical steps. The result holds integers, except
      with `--units` or `--signed`.
    - `chessboard`: The number of steps if diagonal steps are also allowed. The result holds
      integers, except with `--units` or `--signed`.

    With `--signed`, `distance` gives each background pixel a negative value: minus its distance to
    the nearest object. The result is `float32` for every metric.

    With both `--signed` and `--normalize`, `distance` gives an 8-bit signed distance field, as used
    for fonts and games. The outline of the objects is at 128, the objects are above 128, and the
    background is below 128. Both sides have the same scale.

    >>> morphcli.distance(np.array([[0, 1, 1, 1, 0]], np.uint8))
    array([[0., 1., 2., 1., 0.]], dtype=float32)
    """
    transform = partial(_mask_distances, metric=metric, unit=unit)
    if labeled:
        result = _label_distances(image, transform, valid)
    else:
        result = transform(image if valid is None else image | ~valid)
    if valid is not None:
        result[~valid] = 0
    if signed:
        return _signed_distances(image, result, transform, normalize, valid, unit)
    longest = result.max()
    if longest == dtype_range(result.dtype)[1]:
        result = (result > 0) * np.uint8(255) if normalize else result
        notify.note(f"the image has no background, so every distance is {result.max()}")
        return result
    in_units = unit.to_length(result)
    if stages.watching():
        _show_rings(image, in_units, np.ceil(result), unit)
    return clamp(result * np.float32(255 / max(longest, 1)), np.uint8) if normalize else in_units


def _signed_distances(
    image: Array,
    inside: Array,
    transform: Callable[[Mask], Array],
    normalize: bool,
    valid: Mask | None,
    unit: Spacing,
) -> Array:
    """Return a distance map that is positive in the objects and negative in the background.

    `inside` holds the distances within the objects, and `transform` computes the distance transform
    of a mask. `normalize` scales the result to 8 bits around 128.
    """

    def to_float(steps: Array) -> Array:
        """Convert distances to float32, turning the dtype's maximum into infinity."""
        return np.where(steps == dtype_range(steps.dtype)[1], np.inf, steps.astype(np.float32))

    inside, outside = to_float(inside), to_float(transform(image == 0))
    if valid is not None:
        outside[~valid] = 0
    result = inside - outside
    longest = max(result.max(), -result.min(), 1)
    if longest == np.inf:
        lacking = "background" if result.max() > 0 else "objects"
        notify.note(f"the image has no {lacking}, so every distance is infinite")
    elif stages.watching():
        _show_signed(image, unit.to_length(inside), unit.to_length(outside))
    if not normalize:
        return np.asarray(unit.to_length(result))
    fraction = np.abs(result) / longest if longest < np.inf else np.float32(1)
    # Rounding away from 128 leaves that value for the edge, which lies between the pixels.
    return clamp(128 + np.sign(result) * np.ceil(127 * fraction), np.uint8)


def _show_signed(image: Array, inside: Array, outside: Array) -> None:
    """Record three images for `--frames`: the distance map inside the objects, the one outside
    them, and their difference.
    """
    stages.show("inside", inside, "distance($1)", image, name="d₁", content=Content.AMOUNTS)
    stages.show("outside", outside, "distance($1ᶜ)", image, name="d₂", content=Content.AMOUNTS)
    stages.show("signed", inside - outside, "$1 − $2", inside, outside, content=Content.AMOUNTS)


def _show_rings(image: Array, distances: Array, ring_of: Array, unit: Spacing) -> None:
    """Record an animation of a distance map for `--frames`. The map fills in ring by ring, from the
    objects' edges inward.

    `ring_of` holds each pixel's distance rounded up to a whole number of pixels.
    """

    def describe(ring: float) -> tuple[str, str]:
        return f"ring {ring:g}", f"distance($2) up to {unit.to_length(ring):g}{unit.unit}"

    rings = StageSeries(image, "D", content=Content.AMOUNTS, underlay=image)
    show_spread(rings, distances, ring_of, describe, image)


@operator(
    Input.MASK, Output.FLOATS, "hand-mask.png -o out.tif", labels=OnLabels.NUMBERS, work=lambda: 60
)
def thickness(
    image: Array, *, labeled: Labeled = False, valid: Valid = None, unit: Units = PIXELS
) -> Array:
    """Measure how thick the object is at each of its pixels.

    Use `thickness` to map the local width of vessels, fibers, walls or bone. Unlike `distance`, it
    gives the full width at the edge of an object as well as in the middle. Use `--fg dark` to
    measure pores and gaps instead.

    The local thickness at a pixel is the diameter of the largest disk that fits inside the object
    and covers the pixel. In a volume, a sphere replaces the disk. The result is stored as
    `float32`.

    `thickness` centers a disk on each object pixel. If the pixel is at distance d from the
    background, the disk consists of all pixels nearer than d, and its diameter counts as 2d − 1. A
    bar of even width therefore measures one pixel too thin: a bar 4 pixels wide has a thickness of
    3.

    With `--units`, `thickness` computes a diameter as 2d − s, where d is the distance to the
    background and s is the shortest side of a pixel. If the pixels are not square, a wall can
    therefore measure too thick. For example, take voxels of 1×1×3 µm, so that the slices are 3 µm
    apart. A wall one slice thick has d = 3 µm and s = 1 µm, so it measures 5 µm, not 3 µm.

    For `thickness`, missing (no-data) pixels do not count as background. The disks that measure an
    object may therefore extend over missing pixels, but no disk is centered on one.

    >>> morphcli.thickness(np.array([[0, 1, 0, 1, 1, 1, 0]], np.uint8))
    array([[0., 1., 0., 3., 3., 3., 0.]], dtype=float32)
    """
    with stages.unwatched():
        depth = distance(image, labeled=labeled, valid=valid, unit=unit._replace(unit=""))
    if depth.max() == np.inf:
        return depth
    radii = largest_balls.radii(depth, unit.aspect)
    result: Array = unit.to_length(np.maximum(2 * radii - 1, 0))
    if stages.watching():
        _show_disks(image, unit.to_length(depth), result, unit)
    return result


def _show_disks(image: Array, depth: Array, diameters: Array, unit: Spacing) -> None:
    """Record an animation of a local thickness map (`diameters`) for `--frames`, with the thickest
    parts first. Before it, record the distance map (`depth`).
    """

    def describe(negated_diameter: float) -> tuple[str, str]:
        size = f"{-negated_diameter:.4g}{unit.unit}"
        return f"down to a diameter of {size}", f"disks($2) of {size} and more"

    show_distance_map(depth, image)
    steps = StageSeries(depth, "T", content=Content.AMOUNTS, underlay=image, against=None)
    show_spread(steps, diameters, -diameters, describe, depth)


def _assume_labels(call: Call) -> Call:
    """Make an operator treat its input as a label image, even without `--labels`, and return the
    updated `Call`. If the input is a mask or cannot be labels, change nothing.

    Pixels that were missing stay missing, because the user has not declared 0 to be background.
    """
    image = call.image
    if image.is_numbered or image.tones is not None or not could_be_labels(image):
        return call
    if image.nodata == 0 and image.valid is not None:
        notify.note(
            "0 is the no-data value, so the objects cannot grow into pixels that are 0; "
            "give --labels to treat 0 as the background"
        )
        image = image.replace(nodata=None)
    return call._replace(image=interpret(image, Kind.LABELS))


def _output_of_expansion(labeled: bool = False) -> Output:
    return Output.SAME if labeled else Output.LABELS


@operator(
    Input.MASK,
    _output_of_expansion,
    "--by 12 seeds.png -o out.png",
    labels=OnLabels.NUMBERS,
    adapters={Phase.VALUES: _assume_labels},
)
def expand_labels(
    image: Array,
    by: Annotated[
        float | None,
        Option(
            "Grow the objects by at most D pixels. A length with a unit, such as `2um`, also "
            "works. By default, the objects grow until they fill the image.",
            "D",
            sizes.length,
        ),
    ] = None,
    connectivity: Connectivity = 8,
    *,
    aspect: PixelShape = SQUARE,
) -> Array:
    """Grow labeled objects into the background without overlap.

    Use `expand-labels` to approximate cells from their nuclei, or to give each object a surrounding
    zone. Set `--by` to the width of the zone. Without `--by`, the objects grow until they fill the
    image. Unlike objects in a dilated mask, the grown objects stay distinct where they meet.

    `expand-labels` gives each background pixel the label of the nearest object, by Euclidean
    distance. A pixel that is farther than `--by` from every object stays background.

    If the input is a mask, `expand-labels` first numbers its connected objects, as `label` does.
    Any other image of integers is treated as a label image.

    >>> morphcli.expand_labels(np.array([[1, 0, 0, 0, 0, 1]], np.uint8), by=1)
    array([[1, 1, 0, 0, 2, 2]], dtype=uint8)
    """
    labels = as_labels(image, connectivity)
    if not labels.any():
        return labels
    if by is not None and by <= SHORT_REACH[labels.ndim] and is_square(aspect):
        grown = distances.nearest_within(labels, by)
    else:
        grown = _expand_by_distance_map(labels, by, aspect)
    if stages.watching():
        _show_expansion(labels, show_objects(image, connectivity), grown, aspect)
    return grown


def _expand_by_distance_map(labels: Labels, by: float | None, aspect: Aspect) -> Labels:
    """Give each background pixel the nearest label within the distance `by`, using a full distance
    transform. If `by` is None, there is no limit.
    """
    nearest = distances.nearest(labels == 0, aspect)
    grown = np.empty_like(labels)

    def fill(rows: slice) -> None:
        sources = [along[rows] for along in nearest]
        grown[rows] = labels[*sources]
        if by is not None:
            targets = np.ogrid[rows, *map(slice, labels.shape[1:])]
            steps = zip(sources, targets, aspect, strict=True)
            squares = sum(((there - here) * side) ** 2 for there, here, side in steps)
            # The tolerance keeps a distance that equals the limit, despite rounding errors.
            grown[rows] *= np.sqrt(squares) <= by + (0 if is_square(aspect) else 1e-9)

    parallel_map(fill, row_chunks(labels))
    return grown


def _show_expansion(labels: Labels, source: StageSource, grown: Labels, aspect: Aspect) -> None:
    """Record an animation for `--frames` in which `labels` grow outward, one pixel at a time.
    `grown` is the final label image.
    """

    def describe(reach: float) -> tuple[str, str]:
        return f"grown by {reach:g}", f"the nearest of $2 within {reach:g}"

    steps = StageSeries(source, content=Content.LABELS)
    arrival = np.ceil(distances.euclidean(labels == 0, aspect)).clip(1)
    show_spread(steps, grown, arrival, describe, source)
