"""Finding, choosing and separating objects."""

import re
from functools import partial
from types import SimpleNamespace
from typing import Annotated, Any, Literal

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import UsageError
from morphcli.base.values import Array, bounds, clamp, compact, reverse, row_chunks
from morphcli.elements import as_flat
from morphcli.engine import components, reconstruction
from morphcli.engine import distance as distances
from morphcli.engine.watershed import flood, water_level, with_walls
from morphcli.operators.core.declare import Family, Gives, Takes, operator
from morphcli.operators.core.options import (
    Connectivity,
    FlatElement,
    Option,
    Second,
    image_option,
    number,
    require,
    whole,
)
from morphcli.operators.core.scene import scene
from morphcli.operators.windows.colors import label_colors

Lines = Annotated[bool, Option("Leave a line of background between the regions.")]

_objects = partial(operator, Family.OBJECTS)


def labels_of(image: Array, connectivity: int) -> Array:
    """Labels as they are, or a mask's objects numbered."""
    return components.Components(image, connectivity).labels() if image.dtype.kind == "b" else image


@_objects(
    Takes.MASK,
    lambda options: Gives.PICTURE if options.color else Gives.LABELS,
    "--color shapes.png -o out.png",
    labels=True,
)
def label(
    image: Array,
    color: Annotated[bool, Option("Give a picture with a color an object.")] = False,
    connectivity: Connectivity = 8,
) -> Array:
    """Number the objects.

    Connected components count from 1 in raster order of their first pixels, in the smallest
    unsigned type that holds them.

    >>> label(np.array([[1, 0, 1, 1]], np.uint8))
    array([[1, 0, 2, 2]], dtype=uint8)
    """
    numbers = (
        components.Regions(image, 8).numbered()
        if scene().labels
        else labels_of(image, connectivity)
    )
    return label_colors(numbers) if color else numbers


class Count(int):
    """A number of objects. `unmet` says how it misses what was expected, if it does."""

    unmet: str | None = None


def _expectation(value: Any) -> tuple[int, int | None]:
    text = (
        "..".join("" if n is None else str(n) for n in value)
        if isinstance(value, tuple)
        else str(value)
    )
    found = re.fullmatch(r"\s*(\d{0,18})\s*(\.\.\s*(\d{0,18}))?\s*", text, re.A)
    if not found or not (found[1] or found[3]):
        raise UsageError(f"expected N or MIN..MAX, not {text!r}")
    low, high = int(found[1] or 0), found[3] if found[2] else found[1]
    require(not high or low <= int(high), f"the range {text} is empty")
    return low, int(high) if high else None


@_objects(Takes.MASK, Gives.TABLE, "shapes.png", labels=True)
def count(
    image: Array,
    expect: Annotated[
        int | str | tuple[int, int | None] | None,
        Option("Exit with status 3 unless the count is this.", "N|MIN..MAX", _expectation),
    ] = None,
    connectivity: Connectivity = 8,
) -> int:
    """Count the objects.

    The number of connected components, or of different labels.

    >>> count(np.array([[1, 0, 1, 1]], np.uint8))
    2
    """
    found = Count(
        (components.Regions if scene().labels else components.Components)(image, connectivity).count
    )
    if expect is not None:
        low, high = _expectation(expect)
        if found < low or (high is not None and found > high):
            wanted = low if low == high else f"{low}..{'' if high is None else high}"
            found.unmet = f"counted {found}, but expected {wanted}"
    return found


def _check_keep(o: SimpleNamespace) -> None:
    given = (o.min_area, o.max_area, o.largest)
    require(given != (None,) * 3, "give --min-area, --max-area or --largest")
    require(o.max_area is None or (o.min_area or 0) <= o.max_area, "--min-area is above --max-area")


@_objects(
    Takes.MASK, Gives.SAME, "--largest 3 shapes.png -o out.png", labels=True, check=_check_keep
)
def keep(
    image: Array,
    min_area: Annotated[int | None, Option("The smallest area that stays.", "N", whole())] = None,
    max_area: Annotated[int | None, Option("The largest area that stays.", "N", whole())] = None,
    largest: Annotated[int | None, Option("Of those, keep the N largest.", "N", whole(1))] = None,
    connectivity: Connectivity = 8,
) -> Array:
    """Keep objects by their size.

    The bounds are included. Of equally large objects, the earlier stays. Labels keep their numbers.
    """
    objects = (components.Regions if scene().labels else components.Components)(image, connectivity)
    areas = objects.areas()
    kept = (areas >= (min_area or 0)) & (areas <= (image.size if max_area is None else max_area))
    if largest is not None:
        kept[np.argsort(-areas * kept, kind="stable")[largest:]] = False
    return np.multiply(image, objects.paint(kept))


def _distance_gives(options: SimpleNamespace) -> Gives:
    return (
        Gives.FLOATS if options.metric == "euclidean" and not options.normalize else Gives.PICTURE
    )


@_objects(Takes.MASK, _distance_gives, "--normalize hand-mask.png -o out.png")
def distance(
    image: Array,
    metric: Annotated[
        Literal["euclidean", "cityblock", "chessboard"], Option("How distance is measured.")
    ] = "euclidean",
    normalize: Annotated[bool, Option("Stretch the result over 8 bits, to look at.")] = False,
) -> Array:
    """Measure each object pixel's distance to the background.

    To the nearest background pixel in the image. Euclidean distances are exact, in float32; the
    others are whole numbers.

    >>> distance(np.array([[0, 1, 1, 1, 0]], np.uint8))
    array([[0., 1., 2., 1., 0.]], dtype=float32)
    """
    outside = scene().outside
    mask = image if outside is None else image | outside
    if mask.all():
        dtype: Any = (
            np.uint8
            if normalize
            else np.float32
            if metric == "euclidean"
            else distances.step_type(mask)
        )
        watch.note(f"the image has no background, so every distance is {bounds(dtype)[1]}")
        return np.full(mask.shape, bounds(dtype)[1], dtype)
    result = (
        distances.euclidean(mask)
        if metric == "euclidean"
        else distances.stepwise(mask, metric == "chessboard")
    )
    if outside is not None:
        result[outside] = np.nan if result.dtype.kind == "f" and not normalize else 0
    return clamp(result * np.float32(255 / max(result.max(), 1)), np.uint8) if normalize else result


@_objects(Takes.MASK, Gives.LABELS, "--by 12 seeds.png -o out.png", labels=True, numbered=True)
def expand_labels(
    image: Array,
    by: Annotated[
        float | None, Option("How far; by default, until they meet.", "D", number(0))
    ] = None,
    connectivity: Connectivity = 8,
) -> Array:
    """Grow the labels without overlap.

    Each background pixel within the Euclidean distance D of an object takes the nearest label.
    A mask is labeled first, and any other image of whole numbers is taken as labels.

    >>> expand_labels(np.array([[1, 0, 0, 0, 0, 1]], np.uint8), by=1)
    array([[1, 1, 0, 0, 2, 2]], dtype=uint8)
    """
    labels = labels_of(image, connectivity)
    if not labels.any():
        return labels
    y, x = distances.nearest(labels == 0)
    grown = np.empty_like(labels)
    for rows in row_chunks(labels):
        grown[rows] = labels[y[rows], x[rows]]
        if by is not None:
            down, across = (
                y[rows] - np.arange(rows.start, rows.stop)[:, None],
                x[rows] - np.arange(x.shape[1]),
            )
            grown[rows] *= np.sqrt(down**2 + across**2) <= by
    return grown


def _flooded(image: Array, relief: Array, markers: Array, connectivity: int, lines: bool) -> Array:
    """`relief` has the order of the image's values, but may hold their ranks instead."""
    basins = flood(relief, markers, connectivity, lines)
    if watch.watching():
        watch.stage("markers", markers)
        water = water_level(relief, markers, connectivity)
        levels = np.unique(water[basins != 0])
        for level in levels[:: len(levels) // 256 + 1].tolist():
            caption = f"flood to {image.flat[np.argmax(relief == level)].item():g}"
            watch.stage(caption, lambda t=level: basins * ((water <= t) | (markers != 0)))
    return basins


@_objects(Takes.LUMA, Gives.LABELS, "--markers seeds.png --lines relief.png -o out.png")
def watershed(
    image: Array,
    markers: Annotated[
        Array | None,
        image_option("Labels or a mask; by default the regional minima.", Second.MARKERS),
    ] = None,
    mask: Annotated[Array | None, image_option("Flood only inside this mask.", Second.MASK)] = None,
    lines: Lines = False,
    connectivity: Connectivity = 8,
) -> Array:
    """Divide a relief into basins.

    Each pixel joins a marker that it reaches over the lowest pass. A plateau is shared evenly.

    >>> watershed(np.array([[0, 3, 9, 8, 2, 1]], np.uint8))
    array([[1, 1, 1, 2, 2, 2]], dtype=uint8)
    """
    inside = scene().inside
    inside = inside if mask is None else mask if inside is None else mask & inside
    relief = with_walls(image, inside)
    if markers is None:
        markers = reconstruction.regional_maxima(reverse(relief), connectivity, inside)
    elif not markers.any():
        watch.note("there are no markers, so nothing is labeled")
    return _flooded(image, relief, compact(labels_of(markers, connectivity)), connectivity, lines)


@_objects(Takes.MASK, Gives.LABELS, "cells-mask.png -o out.png")
def split(
    image: Array,
    height: Annotated[
        float, Option("How much narrower a waist must be, in pixels of radius.", "H", number(0))
    ] = 1,
    lines: Lines = False,
    connectivity: Connectivity = 8,
) -> Array:
    """Separate round objects that touch.

    The watershed of the distance map from its maxima, after hmax by H. Gives labels.
    """
    if image.all():
        return image.astype(np.uint8)
    depth = distances.euclidean(image)
    watch.stage("distance", depth)
    depth[~image] = -np.inf
    peaks = reconstruction.reconstruct(depth - np.float32(height), depth, connectivity)
    markers = labels_of(reconstruction.regional_maxima(peaks, connectivity, image), connectivity)
    del peaks
    relief = np.negative(depth, out=depth)
    return components.Regions(_flooded(relief, relief, markers, connectivity, lines), 8).numbered()


@_objects(
    Takes.MASK,
    Gives.SAME,
    "-s disk:2 cells-mask.png -o out.png",
    check=lambda o: require(o.se.has_origin, "the element must hold its origin"),
)
def ultimate_erode(
    image: Array, se: FlatElement = "square:3", connectivity: Connectivity = 8
) -> Array:
    """Keep the last remains of each object under repeated erosion.

    The union over n of the components of A ⊖ nB that the next erosion removes entirely.
    """
    depth = compact(reconstruction.erosion_depth(image, as_flat(se), outside=True))
    remains = reconstruction.regional_maxima(depth, connectivity, image)
    for n in range(1, int(depth.max())) if watch.watching() else ():
        watch.stage(f"erode {n}", lambda n=n: remains | (depth > n))
    return remains
