"""What stands beyond the edge of an image."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from morphcli.base.values import Array
from morphcli.engine.grid import load

COPYING = ("replicate", "reflect", "wrap")


class Border(NamedTuple):
    """`ignore`, `constant` with its value, or one of the rules that copy the image's pixels."""

    rule: str = "ignore"
    value: Any = 0

    @property
    def words(self) -> str:
        """How the image goes on beyond its edge, if it does."""
        if self.rule == "constant":
            return "with a constant" if self.value else "as background"
        return "" if self.rule == "ignore" else f"by --border {self.rule}"

    def source(self, places: Array, length: int) -> Array:
        """For a copying rule: the places in the image whose pixels stand at these."""
        if self.rule == "replicate":
            return np.clip(places, 0, length - 1)
        if self.rule == "wrap":
            return places % length
        folded = places % (2 * length)
        return np.asarray(np.minimum(folded, 2 * length - 1 - folded))

    def extended(self, image: Array, rows: slice, margins: Sequence[int]) -> Array:
        """These rows or slices of the extended image, with margins along its further axes."""
        sides = list(zip(margins, image.shape[1:], strict=False))
        shape = [length + 2 * margin for margin, length in sides]
        out = np.empty(
            (rows.stop - rows.start, *shape, *image.shape[len(shape) + 1 :]), image.dtype
        )
        if self.rule not in COPYING:
            load(out, image, [rows.start, *(-margin for margin in margins)], self.value)
            return out
        inside = (slice(margin, margin + length) for margin, length in sides)
        out[:, *inside] = image[self.source(np.arange(rows.start, rows.stop), len(image))]
        for axis, (margin, length) in enumerate(sides, 1):
            beside, along = np.r_[-margin:0, length : length + margin], out.swapaxes(1, axis)
            along[:, beside + margin] = along[:, self.source(beside, length) + margin]
        return out


BACKGROUND = Border("constant", 0)
