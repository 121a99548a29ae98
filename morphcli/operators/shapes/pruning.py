"""The operator `prune`, with its three methods of removing the short spurs of a skeleton."""

from typing import Annotated, Any, Literal

import numpy as np

from morphcli import stages
from morphcli.base import limits
from morphcli.base.errors import MorphError
from morphcli.base.units import SQUARE, Aspect, is_square
from morphcli.base.values import Array, Mask
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale, PixelShape
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import Gray, Option
from morphcli.declare.parsers import require
from morphcli.engine import gray_thinning, reconstruction, thinning, volume_thinning
from morphcli.engine.borders import Border
from morphcli.image.scale import PLAIN
from morphcli.operators.geodesic.growth import GrowthStages, dilate_stepwise
from morphcli.operators.shapes import patterns, peeling, topology
from morphcli.operators.shapes.skeleton_graph import Coordinates, SkeletonGraph, show_branches
from morphcli.operators.stage_helpers import PassDescription, neighbor_probe, pass_reporter
from morphcli.stages import Content, StageOptions, StageSeries


def _check_prune(length: int, method: str | None, gray: bool) -> None:
    """Raise a usage error if `--gray` or `--length` does not suit the pruning method."""
    require(not gray or method in (None, "textbook"), "--gray needs --method textbook")
    is_textbook = gray or method == "textbook"
    limit = limits.ITERATIONS
    require(not is_textbook or length <= limit, f"--length is at most {limit:,} for this method")


@operator(
    Input.MASK,
    Output.SAME,
    "--length 25 strokes.png -o out.png",
    check=_check_prune,
    planar=lambda method, gray: (gray or method == "textbook") and "textbook pruning",
    labels=OnLabels.EACH,
)
def prune(
    image: Array,
    length: Annotated[
        float,
        Option(
            "Remove spurs of at most N pixels. A length with a unit, such as `2um`, also works.",
            "N",
            sizes.whole_length,
        ),
    ],
    method: Annotated[
        Literal["branches", "shortest", "textbook"] | None,
        Option(
            "Choose how spurs are removed. `shortest` keeps main lines at their full length. By "
            "default, the method is `branches`, or `textbook` with `--gray`."
        ),
    ] = None,
    gray: Gray = False,
    *,
    scale: GrayScale = PLAIN,
    aspect: PixelShape = SQUARE,
) -> Array:
    """Remove the short spurs of a skeleton.

    Use `prune` after `skeleton` to remove spurs, the short side branches that a rough outline
    causes. Set `--length` above the length of the spurs, and below that of the shortest real
    branch. The `pixels` column of `branches` shows these lengths.

    For `prune`, a spur is a branch of a skeleton that leads from a junction to a free end. A line
    without any junction is not a spur.

    Method:
    - `branches`: Removes all short spurs at once. Choose it for a quick cleanup. This is the
      default.
    - `shortest`: Removes the shortest spurs first. Choose it when main lines must keep their
      length.
    - `textbook`: Shortens all lines, and regrows the remaining ends. Choose it to follow the
      textbook algorithm, or for a gray image.

    The `branches` method removes, in a single step, all spurs that are no longer than `--length`. A
    line that ends in a short fork therefore loses both prongs.

    The `shortest` method removes spurs in order of length, shortest first, until all remaining
    spurs are longer than `--length`. When a removal leaves only two branches at a junction, they
    count as one longer branch from then on. A line that ends in a short fork therefore loses the
    shorter prong, and the longer prong becomes part of the line. The more different lengths the
    spurs have, the longer the method takes.

    The `textbook` method removes one pixel from every free end of the skeleton, and does so
    `--length` times. It finds the ends with eight hit-or-miss patterns. This erases the short
    spurs, but also shortens the main lines. The method therefore grows the remaining ends back
    along the original skeleton, by up to `--length` pixels.

    >>> lines = [[0, 0, 1, 0, 0],
    ...          [1, 1, 1, 1, 1]]
    >>> morphcli.prune(lines, length=1)
    array([[0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1]])
    """
    if isinstance(length, int):  # a length without a unit counts pixels, whatever their shape
        aspect = (1.0,) * image.ndim
    if method == "textbook" or gray:
        if not is_square(aspect):
            raise MorphError(
                "the pixels are not square, so --method textbook needs --length in pixels"
            )
        return _prune_textbook(image, int(length), scale.background) if length >= 1 else image
    remove_spurs = _prune_shortest_first if method == "shortest" else _prune_at_once
    return remove_spurs(image, length, aspect)


def _prune_at_once(mask: Mask, length: float, aspect: Aspect) -> Mask:
    """Remove all spurs (dead-end side branches) of a skeleton that are no longer than `length`, in
    a single pass.
    """
    graph, result = SkeletonGraph(mask, aspect), mask.copy()
    result[graph.pixels_of(graph.spurs(length))] = False
    caption, branches = f"the spurs of at most {length:g} pixels", show_branches(mask, graph)
    traits = StageOptions(name="S", content=Content.MASK, underlay=mask)
    spurs = stages.show(caption, lambda: mask & ~result, "spurs($1)", branches, **traits)
    stages.show("without them", result, "$1 − $2", mask, spurs, against=mask)
    return result


def _are_redundant(mask: Mask, junctions: Coordinates) -> Mask:
    """Tell which junction pixels a pruned skeleton (`mask`) no longer needs to stay connected.
    `junctions` holds the coordinates to test, and the result has one boolean for each pixel tested.

    In 2-D, such a pixel is the corner of a 2×2 block in which two diagonals crossed. In 3-D, where
    lines often meet in a triangle, it is any simple voxel that is not the end of a line.
    """
    if mask.ndim == 2:
        return np.asarray(topology.IS_BLOCK_CORNER[thinning.codes(mask)[junctions]])
    volume = volume_thinning.VolumeThinning(mask)
    return volume.are_removable(volume.grid.indices(junctions))


def _prune_shortest_first(mask: Mask, length: float, aspect: Aspect) -> Mask:
    """Remove a skeleton's spurs (dead-end side branches) up to the given `length`, shortest first.

    The branches are measured again after each removal, because the two that met at a spur become
    one.

    Spurs of equal length are removed in the same round, one per junction, because the branches that
    they leave join into longer ones. A junction pixel that becomes redundant is removed with its
    spur; otherwise the other branches at that junction would never join.
    """
    graph, result, steps = SkeletonGraph(mask, aspect), mask.copy(), StageSeries(mask)
    show_branches(mask, graph)
    while (spurs := graph.spurs(length)).any():
        lengths = graph.spur_lengths()
        size = lengths[spurs].min()
        shortest = graph.first_at_each_junction(spurs & (lengths == size))
        result[graph.pixels_of(shortest)] = False
        junctions = graph.junctions_of(shortest)
        result[junctions] = ~_are_redundant(result, junctions)
        change = int(graph.sizes[shortest].sum())
        steps.show(f"spurs of length {size:g}", lambda: result, "$1 − shortest($1)", change=change)
        graph = SkeletonGraph(result, aspect)
    return steps.end(result)


def _prune_textbook(image: Array, length: int, background: Any) -> Array:
    """Prune a skeleton by stripping its end points `length` times, and then growing the surviving
    ends back inside the original. `background` is the value beyond the image's edge.
    """
    ends = (*patterns.turns(".00/110/.00", 4), *patterns.turns("100/010/000", 4))
    border, element = Border("constant", background), reconstruction.neighborhood(8)
    steps = StageSeries(image, "T")
    probe = neighbor_probe("removed if a pattern fits these", border=border)
    report = pass_reporter(steps, [PassDescription("without the ends", "$1 ⊗ B", probe, "B", ends)])
    core = peeling.thin_by_patterns(image, [list(ends)], length, border, report)
    stages.rename(steps.end(core), f"the ends stripped {length} times", "X₁", image)

    is_tip = gray_thinning.thin(core, [list(ends)], 1, border) != core
    tips = np.where(is_tip, core, image.min())
    traits = StageOptions(name="X₂", underlay=core, points=True, patterns=ends)
    stages.show("its end points", tips, "$1 ⊛ B", core, **traits)

    grown = dilate_stepwise(tips, GrowthStages(tips, image, element, "G", "H"), length)
    if grown is not tips:
        stages.rename(grown, "the ends grown back", "X₃")

    result: Array = np.maximum(core, grown)
    stages.show("pruned", result, "$1 ∨ $2", core, grown, name="X₄", against=image)
    return result
