"""Distances, and the zones of influence that follow from them."""

from functools import partial, reduce
from typing import Annotated, Any, Literal

import numpy as np

from morphcli import stages
from morphcli.adapt.publish import operator
from morphcli.base import watch
from morphcli.base.values import (
    Array,
    Labels,
    Mask,
    bounds,
    clamp,
    row_chunks,
)
from morphcli.declare.facts import Labeled, Valid
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.declare.options import (
    Connectivity,
    Option,
)
from morphcli.declare.parsers import number
from morphcli.engine import coloring
from morphcli.engine import distance as distances
from morphcli.operators.objects import labels_of
from morphcli.operators.showing import show_objects, show_spread
from morphcli.stages import Content, Iterations, Source

_objects = partial(operator, Family.OBJECTS)


def _output_of_distance(metric: str, normalize: bool) -> Output:
    return Output.FLOATS if metric == "euclidean" and not normalize else Output.PICTURE


def _distances(mask: Mask, metric: str) -> Array:
    """With no background, each is the type's greatest value."""
    if mask.all():
        dtype: Any = np.float32 if metric == "euclidean" else distances.step_type(mask)
        return np.full(mask.shape, bounds(dtype)[1], dtype)
    if metric == "euclidean":
        return distances.euclidean(mask)
    return distances.stepwise(mask, metric == "chessboard")


def _distances_in_labels(labels: Labels, metric: str, valid: Mask | None) -> Array:
    """Across missing pixels, the nearest other label need not be a neighbor."""
    if valid is None:
        return reduce(np.maximum, (_distances(mask, metric) for mask in coloring.masks(labels)))
    nearest = _distances((labels != 0) | ~valid, metric)
    for mask in coloring.separating(labels):
        np.minimum(nearest, _distances(mask | ~valid, metric), out=nearest, where=mask)
    return nearest


@_objects(
    Input.MASK, _output_of_distance, "--normalize hand-mask.png -o out.png", labels=OnLabels.NUMBERS
)
def distance(
    image: Array,
    metric: Annotated[
        Literal["euclidean", "cityblock", "chessboard"], Option("How distance is measured.")
    ] = "euclidean",
    normalize: Annotated[bool, Option("Stretch the result over 8 bits, to look at.")] = False,
    *,
    labeled: Labeled = False,
    valid: Valid = None,
) -> Array:
    """Measure each object pixel's distance to the background.

    To the nearest background pixel in the image. Euclidean distances are exact, in float32; the
    others are whole numbers. To a label, all others are background.

    >>> distance(np.array([[0, 1, 1, 1, 0]], np.uint8))
    array([[0., 1., 2., 1., 0.]], dtype=float32)
    """
    if labeled:
        result = _distances_in_labels(image, metric, valid)
    else:
        result = _distances(image if valid is None else image | ~valid, metric)
    if valid is not None:
        result[~valid] = 0
    longest = result.max()
    if longest == bounds(result.dtype)[1]:
        result = (result > 0) * np.uint8(255) if normalize else result
        watch.note(f"the image has no background, so every distance is {result.max()}")
        return result
    if stages.watching():
        _show_rings(image, result)
    return clamp(result * np.float32(255 / max(longest, 1)), np.uint8) if normalize else result


def _show_rings(image: Array, distances: Array) -> None:
    def words(ring: float) -> tuple[str, str]:
        return f"ring {ring:g}", f"distance($2) up to {ring:g}"

    rings = Iterations(image, "D", content=Content.AMOUNTS, ground=image)
    show_spread(rings, distances, np.ceil(distances), words, image)


def _output_of_expansion(labeled: bool = False) -> Output:
    return Output.SAME if labeled else Output.LABELS


@_objects(
    Input.MASK,
    _output_of_expansion,
    "--by 12 seeds.png -o out.png",
    labels=OnLabels.NUMBERS,
    assumes_labels=True,
)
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
    if stages.watching():
        _show_expansion(labels, show_objects(image, connectivity), grown)
    return grown


def _show_expansion(labels: Labels, shown: Source, grown: Labels) -> None:
    def words(reach: float) -> tuple[str, str]:
        return f"grown by {reach:g}", f"the nearest of $2 within {reach:g}"

    steps = Iterations(shown, content=Content.LABELS)
    show_spread(steps, grown, np.ceil(distances.euclidean(labels == 0)).clip(1), words, shown)
