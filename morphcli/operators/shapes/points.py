"""The operators `endpoints` and `junctions`, which find where thin lines end and meet."""

from collections.abc import Callable

from morphcli import stages
from morphcli.base.values import Array, Mask
from morphcli.declare.decorator import operator
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.operators.shapes.skeleton_graph import degrees
from morphcli.operators.stage_helpers import neighbor_probe
from morphcli.stages import Content, StageOptions, StageRank


def _find_points(mask: Mask, test: Callable[[Array], Mask], caption: str, condition: str) -> Mask:
    """Select the pixels of a skeleton by their number of neighbors, and return them as a mask.
    `test` checks the neighbor counts, as in `counts == 1` for end points.

    `caption` and `condition` describe the result and the test in the stage for `--frames`.
    """
    counts = degrees(mask)
    probe = neighbor_probe("the links among these")
    traits = StageOptions(name="n", rank=StageRank.DETAIL, content=Content.AMOUNTS, probe=probe)
    links = stages.show("each pixel's links", counts, "links($1)", mask, **traits)
    result, formula = test(counts), f"$1 where $2 {condition}"
    stages.show(caption, result, formula, mask, links, underlay=mask, points=True)
    return result


@operator(Input.MASK, Output.SAME, "strokes.png -o out.png", reach=lambda: 1, labels=OnLabels.EACH)
def endpoints(image: Mask) -> Mask:
    """Find the ends of thin lines.

    Use `endpoints` on the output of `skeleton` to find the tips of roots, fibers or pen strokes.
    The result is a mask with one pixel at each tip. The lines must be one pixel wide. To find where
    lines meet, use `junctions`.

    An end point is an object pixel that is linked to exactly one other object pixel. Two object
    pixels are linked if they share a side. Two diagonal neighbors are linked only if no other
    object pixel shares a side with both.

    `endpoints` finds the ends of a line by counting each pixel's links to its neighbors. The
    commands `junctions`, `branches` and `prune` count links in the same way, except for
    `prune --method textbook`.

    >>> morphcli.endpoints([[True, True, True, False]])
    array([[ True, False,  True, False]])
    """
    return _find_points(image, lambda links: links == 1, "end points", "= 1")


@operator(Input.MASK, Output.SAME, "strokes.png -o out.png", reach=lambda: 1, labels=OnLabels.EACH)
def junctions(image: Mask) -> Mask:
    """Find where three or more thin lines meet.

    Use `junctions` on the output of `skeleton` to find the forks and crossings in a network, such
    as vessels or roads. The result is a mask of the junction pixels. The lines must be one pixel
    wide. To find the tips of the lines, use `endpoints`.

    A junction is an object pixel that is linked to three or more other object pixels. Two object
    pixels are linked if they share a side. If they touch only at a corner, they are linked only if
    the other two pixels at that corner are both background. So a line that climbs like a staircase
    has no junctions, and a T has one.

    >>> lines = [[1, 1, 1, 1, 1],
    ...          [0, 0, 1, 0, 0]]
    >>> morphcli.junctions(lines)
    array([[0, 0, 1, 0, 0],
           [0, 0, 0, 0, 0]])
    """
    return _find_points(image, lambda links: links >= 3, "junctions", "≥ 3")
