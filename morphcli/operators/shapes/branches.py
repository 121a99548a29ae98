"""The branches of a skeleton, as a table."""

from typing import Annotated

import numpy as np

from morphcli.adapt.publish import operator
from morphcli.base.table import Table
from morphcli.base.units import PIXELS, Aspect
from morphcli.base.values import Array
from morphcli.declare.facts import Labeled, Units
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.declare.options import Second, image_option
from morphcli.engine import coloring
from morphcli.engine.components import Regions
from morphcli.operators.shapes.lines import Lines, show_branches


def _facts(mask: Array, is_input: bool, aspect: Aspect) -> tuple[Array, ...]:
    lines = Lines(mask, aspect)
    if is_input:
        show_branches(mask, lines)
    return *lines.first_pixels(), lines.sizes, lines.lengths(), *lines.ends()


@operator(Family.SHAPES, Input.MASK, Output.TABLE, "strokes.png", labels=OnLabels.OBJECTS)
def branches(
    image: Array,
    about: Annotated[
        Array | None, image_option("Take angles about this mask's centroid.", Second.MASK)
    ] = None,
    *,
    labeled: Labeled = False,
    unit: Units = PIXELS,
) -> Table:
    """List the branches of a skeleton.

    A row has a branch's two ends and their kinds (end, junction or loop), its pixels, and its
    length with diagonal steps as √2. The second end is the free one, or else the farther one. Its
    angle about the centroid is in degrees counterclockwise from the right, in quadrant 1 to 4.
    A pixel that stands alone is a branch of length 0 with both ends on it, though it is no end
    point. Each label is a skeleton by itself, with its own centroid.
    """
    masks, (tall, wide) = coloring.masks(image) if labeled else [image], unit.aspect
    found = [_facts(mask, not labeled, unit.aspect) for mask in masks]
    columns = [np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True)]
    order = np.lexsort((columns[1], columns[0]))
    top, left, pixels, length, y, x, kind = (column[..., order] for column in columns)
    if labeled and about is None:
        regions = Regions(image, 8)
        own = np.searchsorted(regions.names, image[top, left])
        cy, cx = (place[own] for place in regions.centroids())
    else:
        weights = image if about is None else about
        total = max(np.count_nonzero(weights), 1)
        cy, cx = (weights.sum(axis=1 - a) @ np.arange(weights.shape[a]) / total for a in (0, 1))
    priority = np.hypot((y - cy) * tall, (x - cx) * wide)
    priority += (kind == "end") * sum(image.shape) * max(tall, wide)
    turned = priority[0] > priority[1]
    y, x, kind = (np.where(turned, a[::-1], a) for a in (y, x, kind))
    angle = np.degrees(np.arctan2((cy - y[1]) * tall, (x[1] - cx) * wide)).round(9) % 360
    table = Table(
        branch=np.arange(1, len(order) + 1),
        x1=x[0],
        y1=y[0],
        kind1=kind[0],
        x2=x[1],
        y2=y[1],
        kind2=kind[1],
        pixels=pixels,
        length=unit.scaled(length),
        angle=angle,
        quadrant=(angle // 90).astype(int) + 1,
    )
    if labeled:
        table["label"] = image[top, left]
    return table
