"""The hit-or-miss transform and what is made of it."""

from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Any, Literal

import numpy as np

from morphcli import stages
from morphcli.adapt.publish import operator
from morphcli.base.errors import UsageError
from morphcli.base.values import Array, Mask
from morphcli.declare.facts import Levels, Valid
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.declare.options import BorderRule, Gray, Option, element_option, iterations_option
from morphcli.declare.parsers import require
from morphcli.declare.windows import border_of
from morphcli.elements import ElementLike, StructuringElement, as_flat
from morphcli.engine import gray_thinning, thinning
from morphcli.engine.borders import Border
from morphcli.engine.grid import RING
from morphcli.engine.thinning import Pass, Report, Thinning
from morphcli.engine.windows.settings import Settings
from morphcli.engine.windows.window import Window, windowed
from morphcli.image.scale import PLAIN
from morphcli.operators.shapes import topology
from morphcli.operators.showing import Rule, deciding, reporter
from morphcli.stages import Content, Iterations, Rank, Traits

_RING_CELLS = tuple(np.array(RING).T + 1)


def as_pattern(spec: Any) -> StructuringElement:
    """An element with its `misses`, which a named shape has none of."""
    given = as_flat(spec, may_be_empty=True)
    misses = np.zeros_like(given.members) if given.misses is None else given.misses
    pattern = StructuringElement(given.members, given.origin, misses=misses)
    pattern.path = given.path
    return pattern


Pattern = Annotated[
    ElementLike,
    element_option("The pattern: 1 is object, 0 is background and . is either.", parse=as_pattern),
]
Turns = Annotated[
    Literal[1, 4, 8] | None, Option("Turns of the pattern; by default 8 if it is 3×3, else 4.")
]
Cycles = Annotated[int | None, iterations_option("Stop after N cycles, not when nothing changes.")]

_shapes = partial(operator, Family.SHAPES, Input.MASK, Output.SAME)


def _misses(pattern: StructuringElement) -> Array:
    assert pattern.misses is not None
    return pattern.misses


def swapped(pattern: StructuringElement) -> StructuringElement:
    """The pattern for the complement: its hits are the misses."""
    return StructuringElement(_misses(pattern), pattern.origin, misses=pattern.members)


def turns(spec: ElementLike, count: int | None = None) -> list[StructuringElement]:
    """A pattern in 1, 4 or 8 clockwise turns."""
    found = [as_pattern(spec)]
    require(found[0].members.any() or _misses(found[0]).any(), "the pattern is empty")
    is_ring = found[0].members.shape == (3, 3) and found[0].origin == (1, 1)
    count = count or (8 if is_ring else 4)
    if count == 8 and not is_ring:
        raise UsageError("eight turns of 45° need a 3×3 pattern with its origin in the middle")
    while len(found) < count:
        if count == 4:
            found.append(found[-1].turned())
        else:
            hits, misses = found[-1].members.copy(), _misses(found[-1]).copy()
            for grid in (hits, misses):
                grid[_RING_CELLS] = np.roll(grid[_RING_CELLS], -1)
            found.append(StructuringElement(hits, misses=misses))
    return found


def table_of(pattern: StructuringElement) -> Array:
    """The neighbor codes at which a pattern within 3×3 fits an object pixel."""
    pattern = pattern.framed(1, 1, 1, 1)
    hits, misses = (
        int(grid[_RING_CELLS] @ (1 << np.arange(8))) for grid in (pattern.members, _misses(pattern))
    )
    codes = np.arange(256)
    return np.asarray((codes & hits == hits) & (codes & misses == 0) & ~_misses(pattern)[1, 1])


def thinned(
    image: Array,
    passes: list[list[StructuringElement]],
    cycles: int | None,
    border: Border,
    report: Report | None = None,
) -> Array:
    """Remove the pixels where any pattern of a pass fits, pass after pass."""
    small = all(max(pattern.reach) <= 1 for one in passes for pattern in one)
    if image.dtype.kind == "b" and small and border.rule == "constant":
        tables = [Pass(np.any([table_of(pattern) for pattern in one], axis=0)) for one in passes]
        return Thinning(image, bool(border.value)).run(tables, cycles, report).result()
    return gray_thinning.lower(image, passes, cycles, border, report)


def _rules(
    patterns: list[StructuringElement], formula: str, verb: str, border: Border, first: int = 1
) -> list[Rule]:
    """For the stages of one pattern after another, in a formula that calls each B."""
    rules = []
    for number, pattern in enumerate(patterns, first):
        letter, probe = (
            f"B{stages.sup(number)}",
            deciding(f"{verb} if the pattern fits these", pattern, border),
        )
        caption = f"pattern {number}"
        rules.append(Rule(caption, formula.replace("B", letter), probe, letter, (pattern,)))
    return rules


def thickened(
    mask: Array,
    patterns: list[StructuringElement],
    cycles: int | None,
    border: Border,
    first: int = 1,
) -> Array:
    """The dual: thin the background by the swapped patterns. Stages number them from `first`."""
    passes, steps = [[swapped(pattern)] for pattern in patterns], Iterations(mask)
    report = reporter(steps, _rules(patterns, "$1 ∪ ($1 ⊛ B)", "added", border, first))
    with stages.seen_through(np.logical_not):
        background = thinned(~mask, passes, cycles, border._replace(value=not border.value), report)
    return steps.end(~background)


def _fields_of(one: Pass) -> str:
    if one.field is None:
        return ""
    return ": {} rows, {} columns".format(*(("even", "odd")[parity] for parity in one.field))


def peeled(
    mask: Mask, passes: list[Pass], cycles: int | None = None, symbol: str = "X", what: str = "pass"
) -> Mask:
    """Thin by tables of neighbor codes."""
    steps, probe = Iterations(mask, symbol, ground=mask), deciding("kept or removed by these")
    rules = [
        Rule(f"{what} {number} of {len(passes)}{_fields_of(one)}", "$1 − removable($1)", probe)
        for number, one in enumerate(passes, 1)
    ]
    return steps.end(Thinning(mask).run(passes, cycles, reporter(steps, rules)).result())


def _with_miss(se: ElementLike, miss: ElementLike | None) -> StructuringElement:
    hits = as_pattern(se)
    if miss is None:
        return hits
    misses = as_flat(miss, may_be_empty=True)
    rows, columns = map(max, hits.reach, misses.reach)
    grids = (one.framed(rows, rows, columns, columns).members for one in (hits, misses))
    return StructuringElement(next(grids), misses=next(grids))


def _complement(mask: Mask) -> Mask:
    background = ~mask
    stages.show("complement", background, "$1ᶜ", mask, rank=Rank.DETAIL)
    return background


def _fits(
    w: Window, f: Mask, complement: Callable[[], Mask], pattern: StructuringElement, turn: str
) -> Mask:
    """`turn` is what the stages add to the names of the pattern and its halves."""
    hits, misses = (
        StructuringElement(c, pattern.origin) for c in (pattern.members, _misses(pattern))
    )
    inside = w.using(hits, f"hits{turn}").erode(f)
    outside = w.using(misses, f"misses{turn}").erode(complement())
    fits, letter = inside & outside, f"B{turn}"
    traits = Traits(
        name=f"$3 ⊛ {letter}", letter=letter, patterns=(pattern,), ground=f, points=True
    )
    stages.show("where the pattern fits", fits, "$1 ∩ $2", inside, outside, f, **traits)
    return fits


@_shapes(
    "-s 000/.1./111 shapes.png -o out.png",
    reach=lambda se, miss: max(_with_miss(se, miss).reach),
    check=lambda se, miss, rotate: turns(_with_miss(se, miss), rotate),
)
def hitmiss(
    image: Array,
    se: Pattern = "square:3",
    miss: Annotated[
        ElementLike | None,
        element_option("The cells that must be background, instead of the 0s.", "", as_pattern),
    ] = None,
    rotate: Annotated[Literal[1, 4, 8], Option("Unite the results of so many turns.")] = 1,
    border: BorderRule = "background",
    *,
    scale: Levels = PLAIN,
    valid: Valid = None,
) -> Mask:
    """Find the places where a pattern of object and background fits.

    (A ⊖ hits) ∩ (Aᶜ ⊖ misses).

    >>> hitmiss(np.array([[1, 1, 0, 1, 0]], np.uint8), "010")
    array([[0, 0, 0, 1, 0]], dtype=uint8)
    """
    patterns = turns(_with_miss(se, miss), rotate)
    reach = max(patterns[0].reach)

    def formula(w: Window, f: Array) -> Array:
        found, shown = np.zeros_like(f), []
        complement = cache(partial(_complement, f))
        for number, pattern in enumerate(patterns, 1):
            turn = stages.sup(number) if len(patterns) > 1 else ""
            fits = _fits(w, f, complement, pattern, turn)
            found |= fits
            shown.append(stages.term_of(fits))
            del fits
        if len(shown) > 1:
            union = stages.united(len(shown))
            stages.show("where any turn fits", found, union, *shown, ground=f, points=True)
        return found

    settings = Settings(border=border_of(border, scale), valid=valid)
    return windowed(image, patterns[0].framed(*[reach] * 4), settings, 1, formula)


@_shapes("blocks.png -o out.png", reach=lambda: 1)
def corners(image: Mask) -> Mask:
    """Find the convex right-angle corners.

    The hit-or-miss transform by .1./011/00. in four turns.
    """
    return hitmiss.plain(image, ".1./011/00.", rotate=4)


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


def _reach_of_cycles(
    se: StructuringElement,
    iterations: int | None,
    rotate: int | None,
    m_connect: bool = False,
    gray: bool = False,
) -> int | None:
    if iterations is None or m_connect or gray:
        return None
    return iterations * len(turns(se, rotate)) * max(se.reach)


def _check_thin(se: StructuringElement, rotate: int | None, m_connect: bool, gray: bool) -> None:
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
        bool, Option("Then remove the pixels that only give a second path.")
    ] = False,
    gray: Gray = False,
    border: BorderRule = "background",
    *,
    scale: Levels = PLAIN,
) -> Array:
    """Peel objects by a pattern, down to lines.

    A − hitmiss(A), for each clockwise turn of the pattern in sequence, until nothing changes. In
    gray, a pixel is lowered to the maximum under the misses where that maximum < f ≤ the minimum
    under the hits.
    """
    patterns, beyond = turns(se, rotate), border_of(border, scale)
    steps = Iterations(image, ground=None if gray else image)
    formula, verb = ("$1 ⊗ B", "lowered") if gray else ("$1 − ($1 ⊛ B)", "removed")
    report = reporter(steps, _rules(patterns, formula, verb, beyond))
    cycle = [[pattern] for pattern in patterns]
    result = steps.end(thinned(image, cycle, iterations, beyond, report))
    return peeled(result, topology.REDUNDANT, symbol="Y", what="m-connect") if m_connect else result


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
    scale: Levels = PLAIN,
) -> Array:
    """Grow objects by a pattern; the dual of thin.

    A ∪ hitmiss(A), for each clockwise turn of the pattern in sequence, until nothing changes.
    """
    return thickened(image, turns(se, rotate), iterations, border_of(border, scale))
