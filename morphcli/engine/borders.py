"""What stands beyond the edge of an image."""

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
        """For a copying rule: the rows or columns that stand at these places."""
        if self.rule == "replicate":
            return np.clip(places, 0, length - 1)
        if self.rule == "wrap":
            return places % length
        folded = places % (2 * length)
        return np.asarray(np.minimum(folded, 2 * length - 1 - folded))

    def extended(self, image: Array, top: int, bottom: int, margin: int) -> Array:
        """Rows `top` to `bottom` of the extended image, with `margin` more columns on each side."""
        height, width = image.shape[:2]
        out = np.empty((bottom - top, width + 2 * margin, *image.shape[2:]), image.dtype)
        if self.rule not in COPYING:
            load(out, image, top, -margin, self.value)
            return out
        out[:, margin : margin + width] = image[self.source(np.arange(top, bottom), height)]
        beside = np.r_[-margin:0, width : width + margin]
        out[:, beside + margin] = out[:, self.source(beside, width) + margin]
        return out


BACKGROUND = Border("constant", 0)
