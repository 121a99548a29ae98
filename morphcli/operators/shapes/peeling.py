"""The operators `thin` and `thicken`, and the thinning loops that `skeleton` and `prune` share.

A *pass* removes or adds, all at once, the pixels that match a rule. A *cycle* runs each pass once.
"""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from morphcli import stages
from morphcli.base.values import Array, Mask
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale
from morphcli.declare.operator import Input, OnLabels, Output, always
from morphcli.declare.options import BorderRule, Gray, Option, iterations_option
from morphcli.declare.parsers import require
from morphcli.declare.window_options import border_of
from morphcli.elements import StructuringElement
from morphcli.engine import gray_thinning, volume_thinning
from morphcli.engine.borders import Border
from morphcli.engine.thinning import Pass, Report, Thinning
from morphcli.image.scale import PLAIN
from morphcli.operators.shapes import topology
from morphcli.operators.shapes.patterns import Pattern, lookup_table, swap_hits_and_misses, turns
from morphcli.operators.stage_helpers import PassDescription, neighbor_probe, pass_reporter
from morphcli.stages import StageSeries

_shapes = partial(operator, Input.MASK, Output.SAME, planar=always)

Turns = Annotated[
    Literal[1, 4, 8] | None,
    Option(
        "Use this many rotations of the pattern: 4 in steps of 90°, or 8 in steps of 45°. By "
        "default, a centered 3×3 pattern has 8 rotations, and any other pattern has 4."
    ),
]
Cycles = Annotated[
    int | None,
    iterations_option(
        "Stop after N cycles. A cycle applies each rotation of the pattern, or each pass of "
        "the method, once. By default, the cycles repeat until nothing changes."
    ),
]


def thin_by_patterns(
    image: Array,
    passes: list[list[StructuringElement]],
    cycles: int | None,
    border: Border,
    report: Report | None = None,
) -> Array:
    """Thin an image by repeatedly removing the pixels that match hit-or-miss patterns. In a gray
    image, a matching pixel is darkened instead.

    Each item of `passes` lists the patterns that are applied together. The passes run in order,
    `cycles` times, or until nothing changes if `cycles` is None. `report` is called after each
    pass.
    """
    is_3x3 = all(max(pattern.reach) <= 1 for group in passes for pattern in group)
    if image.dtype.kind == "b" and is_3x3 and border.rule == "constant":
        tables = [Pass(np.any(list(map(lookup_table, group)), axis=0)) for group in passes]
        return Thinning(image, bool(border.value)).run(tables, cycles, report).result()
    return gray_thinning.thin(image, passes, cycles, border, report)


def _describe_passes(
    patterns: list[StructuringElement], formula: str, verb: str, border: Border, first: int = 1
) -> list[PassDescription]:
    """Build the `--frames` caption and formula for each pass of a thinning or thickening. Each pass
    applies one of the hit-or-miss `patterns`.

    The letter B in `formula` stands for the pattern, and gets the pattern's number, counted from
    `first`. `verb` says what happens to a matching pixel, such as "removed".
    """
    rules = []
    for number, pattern in enumerate(patterns, first):
        letter = f"B{stages.sup(number)}"
        probe = neighbor_probe(f"{verb} if the pattern fits these", pattern, border)
        caption, numbered = f"pattern {number}", formula.replace("B", letter)
        rules.append(PassDescription(caption, numbered, probe, letter, (pattern,)))
    return rules


def thicken_by_patterns(
    mask: Array,
    patterns: list[StructuringElement],
    cycles: int | None,
    border: Border,
    first: int = 1,
) -> Array:
    """Thicken a mask by repeatedly adding the pixels that match each hit-or-miss pattern in turn.

    This is the dual of thinning: the background is thinned with the hits and misses swapped. The
    stages for `--frames` number the patterns from `first`.
    """
    passes, steps = [[swap_hits_and_misses(pattern)] for pattern in patterns], StageSeries(mask)
    inverse = border._replace(value=not border.value)
    rules = _describe_passes(patterns, "$1 ∪ ($1 ⊛ B)", "added", border, first)
    report = pass_reporter(steps, rules)
    with stages.converting_images(np.logical_not):
        background = thin_by_patterns(~mask, passes, cycles, inverse, report)
    return steps.end(~background)


def _report_passes(steps: StageSeries, captions: list[str]) -> Report | None:
    """Return a callback that records the image after each thinning pass, for `--frames` to draw. If
    `--frames` is off, return None.

    `captions` holds one caption per pass.
    """
    probe = neighbor_probe("kept or removed by these")
    rules = [PassDescription(caption, "$1 − removable($1)", probe) for caption in captions]
    return pass_reporter(steps, rules)


def _subfield_text(rule: Pass) -> str:
    """Describe which pixels a thinning pass visits, as a caption suffix such as ": even rows, odd
    columns". If the pass visits all pixels, return "".
    """
    if rule.field is None:
        return ""
    return ": {} rows, {} columns".format(*(("even", "odd")[parity] for parity in rule.field))


def thin_by_tables(
    mask: Mask, passes: list[Pass], cycles: int | None = None, symbol: str = "X", noun: str = "pass"
) -> Mask:
    """Thin a 2-D mask by a series of passes, and return the thinned mask. Each pass has a lookup
    table that decides from a pixel's eight neighbors whether to remove it.

    The passes run `cycles` times, or until nothing changes if `cycles` is None. In the stages for
    `--frames`, `symbol` names the image and `noun` is the word for a pass.
    """
    steps = StageSeries(mask, symbol, underlay=mask)
    captions = [f"{noun} {n} of {len(passes)}{_subfield_text(p)}" for n, p in enumerate(passes, 1)]
    return steps.end(Thinning(mask).run(passes, cycles, _report_passes(steps, captions)).result())


def thin_volume(mask: Mask, cycles: int | None) -> Mask:
    """Thin a 3-D mask to curves that are one voxel wide. Each cycle peels voxels from all six
    directions, and `cycles` limits the number of cycles unless it is None.
    """
    steps = StageSeries(mask, underlay=mask)
    report = _report_passes(steps, [f"from the {face}" for face in volume_thinning.FACES])
    return steps.end(volume_thinning.VolumeThinning(mask).run(cycles, report).result())


def _reach_of_cycles(
    se: StructuringElement,
    iterations: int | None,
    rotate: int | None,
    m_connect: bool = False,
    gray: bool = False,
) -> int | None:
    """Return how far, in pixels, an input pixel can affect the result of `thin` or `thicken`. None
    means that there is no limit.

    There is no limit if `iterations` is None, or if `m_connect` or `gray` is set.
    """
    if iterations is None or m_connect or gray:
        return None
    return iterations * len(turns(se, rotate)) * max(se.reach)


def _check_thin(se: StructuringElement, rotate: int | None, m_connect: bool, gray: bool) -> None:
    """Raise a usage error if the options of `morph thin` conflict.

    The hit-or-miss pattern `se` must also allow the number of rotations in `rotate`.
    """
    turns(se, rotate)
    require(not (gray and m_connect), "--m-connect does not go with --gray")


@_shapes(
    "--m-connect hand-mask.png -o out.png",
    reach=_reach_of_cycles,
    check=_check_thin,
    labels=OnLabels.EACH,
)
def thin(
    image: Array,
    se: Pattern = "000/.1./111",
    iterations: Cycles = None,
    rotate: Turns = None,
    m_connect: Annotated[
        bool,
        Option(
            "After thinning, remove the pixels that a line does not need to stay 8-connected, "
            "such as the corner pixels of a staircase."
        ),
    ] = False,
    gray: Gray = False,
    border: BorderRule = "background",
    *,
    scale: GrayScale = PLAIN,
) -> Array:
    """Thin objects by removing pixels that match a pattern.

    Use `thin` for the textbook thinning by a hit-or-miss pattern, or to thin with a pattern of your
    own. The default pattern peels objects down to thin lines without breaking them. Give `-n` to
    stop early. If you only need center lines, use `skeleton`.

    `thin` makes one pass over the mask for each rotation of the pattern, turning the pattern
    clockwise between passes. A pass removes all pixels at which the rotated pattern matches. For
    the mask A, this gives A − hitmiss(A), where hitmiss is the hit-or-miss transform. One round
    through all the rotations is a cycle, and the cycles repeat until nothing changes.

    With `--gray`, `thin` places the pattern on each pixel and reads the gray values under it. The
    pixel matches if it is lighter than every value under the pattern's 0s, and no lighter than any
    value under its 1s. A matching pixel is lowered to the largest value under the 0s. For example,
    a pixel of 80 becomes 30 if the 0s cover 10, 20 and 30, and the 1s cover only values of 80 or
    more.

    >>> mask = [[0, 1, 1, 1, 0],
    ...         [1, 1, 1, 1, 1]]
    >>> morphcli.thin(mask)
    array([[0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1]])
    """
    patterns, padding = turns(se, rotate), border_of(border, scale)
    steps = StageSeries(image, underlay=None if gray else image)
    formula, verb = ("$1 ⊗ B", "lowered") if gray else ("$1 − ($1 ⊛ B)", "removed")
    report = pass_reporter(steps, _describe_passes(patterns, formula, verb, padding))
    cycle = [[pattern] for pattern in patterns]
    result = steps.end(thin_by_patterns(image, cycle, iterations, padding, report))
    if m_connect:
        return thin_by_tables(result, topology.M_CONNECT_PASSES, symbol="Y", noun="m-connect")
    return result


@_shapes(
    "-n 12 cells-mask.png -o out.png",
    reach=_reach_of_cycles,
    check=lambda se, rotate: turns(se, rotate),
)
def thicken(
    image: Array,
    se: Pattern = "111/.0./000",
    iterations: Cycles = None,
    rotate: Turns = None,
    border: BorderRule = "background",
    *,
    scale: GrayScale = PLAIN,
) -> Array:
    """Thicken objects by adding pixels that match a pattern.

    Use `thicken` to grow objects without merging them, which the default pattern ensures. Give `-n`
    to limit the growth. To grow objects by an exact distance, use `expand-labels`, or use `dilate`
    if the objects may merge.

    `thicken` looks for a small pattern of object and background pixels, which `-s` sets. One pass
    adds to the objects every pixel where the pattern matches. For the mask A, this is A ∪
    hitmiss(A), the union of A and its hit-or-miss transform. The pattern is then rotated clockwise
    for the next pass. A full turn of the pattern is one cycle, and the cycles repeat until nothing
    changes.

    >>> bars = [[1, 1, 1],
    ...         [0, 0, 0],
    ...         [0, 0, 0],
    ...         [1, 1, 1]]
    >>> morphcli.thicken(bars)  # the upper bar grows first, and a gap remains
    array([[1, 1, 1],
           [1, 1, 1],
           [0, 0, 0],
           [1, 1, 1]])
    """
    return thicken_by_patterns(image, turns(se, rotate), iterations, border_of(border, scale))
