"""The border rules, which say what values a filter finds beyond the edge of an image."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from morphcli.base.values import Array
from morphcli.engine.grid import copy_padded

#: The border rules that pad an image with copies of its own pixels.
COPYING_RULES = ("replicate", "reflect", "wrap")

#: A range of a buffer along one axis, and the image indices whose pixels fill that range.
_Segment = tuple[slice, slice | Array]


class Border(NamedTuple):
    """A rule for padding an image: `ignore`, `constant` with its `value`, `replicate`, `reflect` or
    `wrap`.
    """

    rule: str = "ignore"
    value: Any = 0

    @property
    def description(self) -> str:
        """Return a phrase for `--frames` that says how the image is padded, such as "with a
        constant". Return "" if pixels beyond the edge are ignored.
        """
        if self.rule == "constant":
            return "with a constant" if self.value else "with background"
        return "" if self.rule == "ignore" else f"by --border {self.rule}"

    def source_indices(self, indices: Array, length: int) -> Array:
        """Map out-of-range `indices` to the image pixels that supply the padding. With the rule
        `wrap`, the index -1 becomes `length - 1`.

        `length` is the length of the image axis. Indices inside the image stay unchanged.

        The padding rule must be `replicate`, `reflect` or `wrap`.
        """
        if self.rule == "replicate":
            return np.clip(indices, 0, length - 1)
        if self.rule == "wrap":
            return indices % length
        folded = indices % (2 * length)
        return np.asarray(np.minimum(folded, 2 * length - 1 - folded))

    def load(self, buffer: Array, image: Array, corner: Sequence[int]) -> None:
        """Copy the region of `image` that starts at the coordinates `corner` into `buffer`. Any
        part of the region beyond the image's edge is filled by this `Border`'s padding rule.
        """
        if self.rule not in COPYING_RULES:
            copy_padded(buffer, image, corner, self.value)
            return
        sides = zip(corner, buffer.shape, image.shape, strict=False)
        for segments in product(*(self._segments(*side) for side in sides)):
            targets, sources = zip(*segments, strict=True)
            # Slicing first leaves less for the indexing by arrays to copy.
            part = image[tuple(s if isinstance(s, slice) else slice(None) for s in sources)]
            for axis, source in enumerate(sources):
                if not isinstance(source, slice):
                    part = part[*[slice(None)] * axis, source]
            buffer[targets] = part

    def _segments(self, start: int, count: int, length: int) -> Iterator[_Segment]:
        """Work out where a padded array gets its pixels from, along one axis. Yield pairs of (slice
        of the padded array, indices into the image).

        The padded array covers `count` positions from `start`, and the image has `length`
        positions. There are up to three pairs, for the parts inside, before and after the image.
        """
        first, last = min(max(-start, 0), count), min(max(length - start, 0), count)
        if first < last:
            yield slice(first, last), slice(start + first, start + last)
        for low, high in ((0, first), (last, count)):
            if low < high:
                sources = self.source_indices(np.arange(start + low, start + high), length)
                yield slice(low, high), sources

    def extended(self, image: Array, rows: slice, margins: Sequence[int]) -> Array:
        """Return a padded copy of a range of image rows, which may extend beyond the image.
        `margins` gives the padding's width along each other spatial axis.

        The padding is added on both sides. In a volume, `rows` selects slices.
        """
        sides = zip(margins, image.shape[1:], strict=False)
        space = (rows.stop - rows.start, *(length + 2 * margin for margin, length in sides))
        out = np.empty((*space, *image.shape[len(space) :]), image.dtype)
        self.load(out, image, [rows.start, *(-margin for margin in margins)])
        return out


IGNORE = Border()
BACKGROUND = Border("constant", 0)
