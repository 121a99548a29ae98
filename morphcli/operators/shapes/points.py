"""The ends and junctions of thin lines."""

from functools import partial

import numpy as np

from morphcli import stages
from morphcli.adapt.publish import operator
from morphcli.base.values import Array, Mask
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.engine import thinning
from morphcli.operators.shapes import topology
from morphcli.operators.showing import deciding
from morphcli.stages import Content, Rank

_shapes = partial(operator, Family.SHAPES, Input.MASK, Output.SAME)


def _points(mask: Mask, table: Array, caption: str, condition: str) -> Mask:
    links = stages.show(
        "each pixel's links",
        lambda: topology.DEGREE[thinning.codes(mask)] * mask,
        "links($1)",
        mask,
        name="n",
        rank=Rank.DETAIL,
        content=Content.AMOUNTS,
        probe=deciding("the links among these"),
    )
    found: Mask = np.logical_and(mask, table[thinning.codes(mask)])
    stages.show(caption, found, f"$1 where $2 {condition}", mask, links, ground=mask, points=True)
    return found


@_shapes("strokes.png -o out.png", reach=lambda: 1, labels=OnLabels.EACH)
def endpoints(image: Mask) -> Mask:
    """Find the ends of thin lines.

    The object pixels with exactly one link. A pixel is linked to its neighbors at the sides, and to
    one at a corner if neither pixel between them is set. junctions, branches and prune, but for
    its textbook method, count links the same way.

    >>> endpoints(np.array([[1, 1, 1, 0]], np.uint8))
    array([[1, 0, 1, 0]], dtype=uint8)
    """
    return _points(image, topology.IS_END, "end points", "= 1")


@_shapes("strokes.png -o out.png", reach=lambda: 1, labels=OnLabels.EACH)
def junctions(image: Mask) -> Mask:
    """Find where three or more thin lines meet.

    The object pixels with three or more links, as endpoints counts them. A staircase has no
    junctions, and a T has one.
    """
    return _points(image, topology.IS_JUNCTION, "junctions", "≥ 3")
