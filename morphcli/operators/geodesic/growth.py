"""Code that the geodesic operators share: growing a marker under a mask, and showing the steps.

The growth never passes through missing (no-data) pixels.
"""

from functools import cached_property, partial
from itertools import islice
from typing import Annotated

import numpy as np

from morphcli import stages
from morphcli.base.values import Array, Mask
from morphcli.declare.decorator import operator
from morphcli.declare.operator import Input, Output
from morphcli.declare.options import ImageRole, image_option
from morphcli.elements import StructuringElement
from morphcli.engine import reconstruction
from morphcli.engine.reconstruction import neighborhood
from morphcli.engine.windows.pass_stages import describe_reflection
from morphcli.operators.duality import block_missing
from morphcli.stages import Probe, StageOptions, StageSeries

#: Declares an operator that turns a mask into a mask, and a gray image into a gray image.
geodesic_filter = partial(operator, Input.PLANES, Output.SAME, wants_booleans=True)

Marker = Annotated[
    Mask,
    image_option(
        "Read the marked pixels from this image. In a label image, every pixel other than 0 "
        "is marked. In a mask, the objects are marked, and `--fg` says whether they are light "
        "or dark.",
        ImageRole.SEEDS,
    ),
]

#: `--frames` stops showing a growth after this many steps, or after this many pixel changes in all.
MOST_STEPS, MOST_CHANGES = 2000, 10_000_000


class GrowthStages(StageSeries):
    """A recorder that saves the image after each dilation of a morphological reconstruction, for
    `--frames` to draw.

    `symbol` names the images in formulas (X₁, X₂ and so on), and `letter` names the element. The
    series is cut short after `MOST_STEPS` steps or `MOST_CHANGES` pixel changes.
    """

    def __init__(
        self,
        marker: Array,
        mask: Array,
        element: StructuringElement,
        symbol: str = "X",
        letter: str = "",
    ) -> None:
        super().__init__(marker, symbol, underlay=mask, elements=(element,))
        self.mask, self.letter = mask, letter or stages.letter_of(element)
        self.element, self.changes, self.is_cut_short = element, 0, False

    @cached_property
    def probe(self) -> Probe:
        """Describe how a geodesic dilation computes one pixel, so that `--frames` can illustrate
        it.

        The pixel gets the maximum of the neighbors under the structuring element, limited by the
        mask.
        """
        reflection = describe_reflection(self.element, self.letter)
        rule = f"the {{}} of these{reflection}, limited by the mask"
        return Probe(self.element.without_misses().reflected(), rule, greatest=True)

    def add(self, state: Array, changed: int) -> None:
        """Record the image after one more dilation of a reconstruction (`state`), for `--frames`.
        `changed` counts the pixels that changed. Once the recording is full, nothing more is
        recorded.
        """
        if not stages.watching():
            return
        self.is_cut_short = self.count >= MOST_STEPS or self.changes >= MOST_CHANGES
        if self.is_cut_short:
            return
        self.changes += changed
        formula = f"($1 ⊕ {self.letter}) ∧ $2"
        traits = StageOptions(change=changed, letter=self.letter, probe=self.probe)
        self.show(f"step {self.count + 1}", lambda: state, formula, self.mask, **traits)

    def replay(self, marker: Array, result: Array) -> None:
        """Redo the reconstruction from `marker` to `result` one dilation at a time, only to record
        each intermediate image for `--frames`.
        """
        for changed, state in reconstruction.geodesic_rounds(marker, self.mask, self.element):
            self.add(state, changed)
            if self.is_cut_short:
                break
        self.end(result, f"step {self.count}, the last")

    def end(self, result: Array, caption: str = "") -> Array:
        """Finish recording a reconstruction's dilations for `--frames`, and return `result`. If
        there were too many dilations to record, add `result` as the last image.
        """
        if not self.is_cut_short:
            return super().end(result, caption)
        traits = StageOptions(name=f"{self.symbol}∞", against=self.last, underlay=self.mask)
        caption = "and so on, to the end"
        stages.show(caption, result, "grown($1, $2)", self.last, self.mask, **traits)
        return result


def dilate_stepwise(marker: Array, steps: GrowthStages, limit: int | None = None) -> Array:
    """Dilate a marker image repeatedly inside a mask, and return the result. Stop when nothing
    changes, or after `limit` dilations. `steps` holds the mask and the structuring element.

    `steps` also records each dilation for `--frames`.
    """
    state, rounds = marker, reconstruction.geodesic_rounds(marker, steps.mask, steps.element)
    for changed, state in islice(rounds, limit):
        steps.add(state, changed)
    return steps.end(state, f"step {steps.count}, the last" if limit is None else "")


def clip_marker(marker: Array, mask: Array, valid: Mask | None, symbol: str = "X") -> Array:
    """Return the pixelwise minimum of `marker` and `mask`, from which a morphological
    reconstruction starts. If this changes the marker, record the result for `--frames`.

    The mask must already have passed through `block_missing`.
    """
    result: Array = np.minimum(marker, mask)
    if stages.watching() and not np.array_equal(result, block_missing(marker, valid)):
        traits = StageOptions(name="Y" if symbol == "X" else f"{symbol}₀", underlay=mask)
        stages.show("the marker, clipped", result, "$1 ∧ $2", marker, mask, **traits)
        return result
    return stages.alias(result, marker)


def reconstruct_under(
    marker: Array, mask: Array, connectivity: int, valid: Mask | None, symbol: str = "X"
) -> Array:
    """Return the reconstruction by dilation: the marker, grown under the mask until it is stable.

    The marker is first clipped to the mask, and does not grow through pixels outside `valid`.
    `symbol` names the steps in the formulas of `--frames`.
    """
    mask = block_missing(mask, valid)
    result = reconstruction.reconstruct(marker, mask, connectivity)
    if stages.watching():
        marker = clip_marker(marker, mask, valid, symbol)
        GrowthStages(marker, mask, neighborhood(connectivity), symbol).replay(marker, result)
    return result
