"""What the geodesic operators share: reconstruction around missing data, its stages, its dual.

Each operator by erosion is its twin by dilation on the reversed values.
"""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from morphcli import stages
from morphcli.adapt.publish import operator
from morphcli.base.values import Array, Mask, bounds, reverse, select
from morphcli.declare.operator import Family, Input, Output
from morphcli.elements import StructuringElement
from morphcli.engine import reconstruction
from morphcli.engine.reconstruction import neighborhood
from morphcli.stages import Iterations, Probe

geodesic = partial(operator, Family.GEODESIC)
either = partial(geodesic, Input.PLANES, Output.SAME, masks=True)


def dual(function: Callable[..., Array], *images: Array, **options: Any) -> Array:
    with stages.dual():
        result = function(*map(reversed_values, images), **options)
    return reversed_values(result)


def reversed_values(image: Array) -> Array:
    """The same stage, for a block under `stages.dual`."""
    return stages.alias(reverse(image), image)


def walled(image: Array, valid: Mask | None) -> Array:
    """The image with the least value where it has no data, so that nothing passes there."""
    if valid is None:
        return image
    return stages.alias(select(valid, image, bounds(image.dtype)[0]), image)


class Steps(Iterations):
    """The stages of a marker that grows inside a mask."""

    def __init__(
        self,
        marker: Array,
        mask: Array,
        element: StructuringElement,
        symbol: str = "X",
        letter: str = "",
    ) -> None:
        super().__init__(marker, symbol, ground=mask, elements=(element,))
        self.mask, self.letter = mask, letter or stages.letter_of(element)
        rule = "the greatest of these, limited by the mask"
        self.probe = Probe(element.without_misses().reflected(), rule)

    def add(self, state: Array, changed: int) -> None:
        self.show(
            f"step {self.count + 1}",
            lambda: state,
            f"($1 ⊕ {self.letter}) ∧ $2",
            self.mask,
            change=changed,
            letter=self.letter,
            probe=self.probe,
        )


def rounds(
    marker: Array, mask: Array, element: StructuringElement, steps: Steps, most: int | None = None
) -> Array:
    """The textbook's iterations: so many, or until nothing changes."""
    state = marker
    for changed, state in islice(reconstruction.geodesic_rounds(marker, mask, element), most):
        steps.add(state, changed)
    return steps.end(state, f"step {steps.count}, the last" if most is None else "")


def clipped(marker: Array, mask: Array) -> Array:
    inside: Array = np.minimum(marker, mask)
    if stages.watching() and not np.array_equal(inside, marker):
        name = "Y₀" if stages.term_of(marker).name == "X₀" else "X₀"
        stages.show("the marker, clipped", inside, "$1 ∧ $2", marker, mask, name=name, ground=mask)
        return inside
    return stages.alias(inside, marker)


def rebuilt(marker: Array, mask: Array, connectivity: int, valid: Mask | None) -> Array:
    """Reconstruction by dilation, of a marker that is clipped to the mask first."""
    mask = walled(mask, valid)
    marker = clipped(walled(marker, valid), mask)
    result = reconstruction.reconstruct(marker, mask, connectivity)
    if stages.watching():
        element = neighborhood(connectivity)
        stages.alias(result, rounds(marker, mask, element, Steps(marker, mask, element)))
    return result
