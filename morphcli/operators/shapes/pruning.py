"""Three ways to remove the spurs of a skeleton."""

from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from morphcli.adapt.publish import operator
from morphcli.base import limits, watch
from morphcli.base.values import Array, Mask
from morphcli.declare.facts import Levels
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.declare.options import Gray, Option
from morphcli.declare.parsers import require, whole
from morphcli.engine import gray_thinning, reconstruction
from morphcli.engine.borders import Border
from morphcli.image.scale import PLAIN
from morphcli.operators.shapes import patterns
from morphcli.operators.shapes.lines import Lines


def _check_prune(length: int, method: str | None, gray: bool) -> None:
    require(not gray or method in (None, "textbook"), "--gray needs --method textbook")
    by_rounds = gray or method == "textbook"
    most = limits.ITERATIONS
    require(not by_rounds or length <= most, f"--length is at most {most:,} for this method")


@operator(
    Family.SHAPES,
    Input.MASK,
    Output.SAME,
    "--length 25 strokes.png -o out.png",
    check=_check_prune,
    labels=OnLabels.EACH,
)
def prune(
    image: Array,
    length: Annotated[int, Option("The longest spur that goes, in pixels.", "N", whole())],
    method: Annotated[
        Literal["branches", "shortest", "textbook"] | None,
        Option("By default branches, or textbook in gray."),
    ] = None,
    gray: Gray = False,
    *,
    scale: Levels = PLAIN,
) -> Array:
    """Remove the short spurs of a skeleton.

    A spur is a branch that leads from a junction to a free end. branches removes all those of at
    most N pixels at once, so a line that ends in a short fork loses both prongs. shortest removes
    the shortest one at a junction, joins what is left there and looks again, so a main line keeps
    its length. textbook strips the end points N times, by eight patterns, then grows the surviving
    ends back N steps inside the original.
    """
    if method == "textbook" or gray:
        return _pruned_by_rounds(image, length, scale.background) if length else image
    if method == "shortest":
        return _shortest_first(image, length)
    lines, result = Lines(image), image.copy()
    result[lines.pixels_of(lines.spurs(length))] = False
    return result


def _shortest_first(mask: Mask, length: int) -> Mask:
    """Spurs of one length go together: what they leave joins into longer ones."""
    result = mask.copy()
    while (spurs := (lines := Lines(result)).spurs(length)).any():
        shortest = spurs & (lines.sizes == lines.sizes[spurs].min())
        result[lines.pixels_of(lines.one_at_each_junction(shortest))] = False
    return result


def _pruned_by_rounds(image: Array, length: int, background: Any) -> Array:
    ends = [*patterns.turns(".00/110/.00", 4), *patterns.turns("100/010/000", 4)]
    border = Border("constant", background)
    core = patterns.thinned(image, [ends], length, border)
    with watch.unwatched():
        is_tip = gray_thinning.lower(core, [ends], 1, border) != core
    grown = tips = np.where(is_tip, core, image.min())
    rounds = reconstruction.geodesic_rounds(tips, image, reconstruction.neighborhood(8))
    for step, (_, grown) in zip(range(1, length + 1), rounds, strict=False):
        watch.stage(f"grow back {step}", partial(np.maximum, core, grown))
    return np.maximum(core, grown)
