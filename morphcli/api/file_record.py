"""Defines `FileRecord`, the metadata that an array keeps from the file that it was read from."""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from morphcli.api.views import View
from morphcli.base.values import Array
from morphcli.image import extent, picking
from morphcli.image.calibration import Calibration
from morphcli.image.meaning import Evidence, Kind, Meaning
from morphcli.image.metadata import Display, Slices
from morphcli.image.model import PLANE, Image

T = TypeVar("T")


def _placeholder(shape: tuple[int, ...]) -> Array:
    """Return an array that can be cropped like an image of this shape, but takes no memory."""
    return np.empty((*shape, 0))


class FileRecord(NamedTuple):
    """The metadata of a file, such as its placement and its palette, for one array."""

    path: str
    #: An image that holds only metadata. If the image has `stored` values, such as palette indices,
    #: its pixels are a real copy, so that `add_metadata` can detect edits to the array.
    template: Image
    shape: tuple[int, ...]  # the array's shape, including the channels
    is_volume: bool | None  # None if the array's axes are unknown
    #: The file had a placement or a pixel size, which no longer fits the array.
    has_lost_calibration: bool = False

    @classmethod
    def of(cls, path: str, image: Image, array: Array) -> "FileRecord":
        """Return the record for an image from the file at `path`, or for a result of that image.
        `array` holds the image's pixels and alpha.
        """
        empty = _placeholder(image.shape)
        template = image.replace(
            pixels=image.pixels.copy() if image.stored else empty,
            alpha=None if image.alpha is None else empty,
            valid=None,
            is_interpreted=False,
        )
        return cls(path, template, array.shape, image.is_volume)

    def add_metadata(self, image: Image) -> Image:
        """Return an image that was made from this record's array, with the recorded metadata."""
        template = self.template
        if template.alpha is not None and image.alpha is None:  # the last band is alpha
            image = image.replace(pixels=image.pixels[..., :-1], alpha=image.pixels[..., -1])
        is_edited = template.stored and not np.array_equal(template.pixels, image.pixels)
        return template.replace(
            pixels=image.pixels,
            alpha=image.alpha,
            space=image.space,
            meaning=image.meaning,
            stored=None if is_edited else template.stored,
        )

    def for_other_dtype(self) -> "FileRecord":
        """Return the record without its palette and display range, which suit only one dtype."""
        display = self.template.display._replace(palette=None, limits=None)
        return self._replace(template=self.template.replace(display=display))

    def for_derived_array(self, array: Array, view: View | None) -> "FileRecord":
        """Return the record for an array that NumPy derived from this record's array.

        `view` is the position of `array` in the original, or None if `array` is not a part of it.
        Only a rectangular crop keeps the placement, which is moved to the crop's corner.
        """
        template = None if view is None or self.is_volume is None else self._cropped(view)
        if view is None or template is None:
            return self._rearranged(array)
        channels = self._channels_shown(view, template.ndim)
        if channels is None:
            return self._rearranged(array)
        if self._has_channels and channels != range(self.shape[-1]):
            template = _with_channels(template, channels)
        return self._replace(template=template, shape=array.shape, is_volume=template.is_volume)

    @property
    def _has_channels(self) -> bool:
        return len(self.shape) > self.template.ndim

    def _cropped(self, view: View) -> Image | None:
        """Return the template cut to the box that a view shows, or None if the view is not a box.

        One slice of a volume, as in `volume[3]`, becomes a 2-D image.
        """
        template = self.template
        for dropped in range(template.ndim - 1):  # the number of leading axes that the view lacks
            box = [range(start, start + 1) for start in view.starts[:dropped]]
            for axis in range(dropped, template.ndim):
                box.append(view.indices_along(axis - dropped, axis) or range(0))
            if all(side and side.step == 1 for side in box):
                break
        else:
            return None
        if tuple(map(len, box)) != template.shape:
            slices = [slice(side.start, side.stop) for side in box]
            template = picking.as_only_page(extent.cut(template, slices))
        if not dropped:
            return template
        plane = template.map_layers(itemgetter(0), PLANE)
        return plane.replace(file=plane.file._replace(slices=Slices()))

    def _channels_shown(self, view: View, spatial_axes: int) -> range | None:
        """Return the indices of the channels that a view of a box shows. Return None if the view
        has a further axis that is not the channel axis.
        """
        further = view.shape[spatial_axes:]
        if further in ((), (1,)):
            first = view.starts[-1] if self._has_channels else 0
            return range(first, first + 1)
        is_possible = self._has_channels and len(further) == 1
        return view.indices_along(spatial_axes, len(self.shape) - 1) if is_possible else None

    def _rearranged(self, array: Array) -> "FileRecord":
        """Return the record for an array whose pixels may have moved, as after a flip or a step.

        The record keeps only what does not depend on the pixels' positions.
        """
        old, has_same_axes = self.template, array.ndim == len(self.shape)
        template = Image(_placeholder(array.shape), space=old.space, meaning=old.meaning)
        if has_same_axes and old.meaning.kind is Kind.BANDS:
            template = template.replace(meaning=bands_meaning(array.shape[-1]))
        elif not self._has_channels and array.ndim <= len(self.shape):
            template = template.replace(display=old.display, quantities=old.quantities)
        is_volume = True if self.is_volume and has_same_axes else None
        has_lost = self.has_lost_calibration or old.calibration != Calibration()
        return FileRecord(self.path, template, array.shape, is_volume, has_lost)


def bands_meaning(count: int) -> Meaning:
    """Return the meaning of an array whose last axis certainly holds `count` bands."""
    return Meaning.of_bands(count, Evidence.SAMPLES)._replace(guessed=False)


def _with_channels(template: Image, channels: range) -> Image:
    """Return the metadata for some of an image's channels. Several bands remain bands."""

    def chosen(values: Sequence[T]) -> tuple[T, ...]:
        return tuple(values[n] for n in channels) if max(channels) < len(values) else ()

    meaning, file = Meaning(), template.file
    if template.meaning.kind is Kind.BANDS:
        parts = chosen(template.meaning.parts) or (Meaning(),) * len(channels)
        meaning = bands_meaning(len(parts))._replace(parts=parts) if parts[1:] else parts[0]
    stack = file.stack and file.stack._replace(names=chosen(file.stack.names))
    return template.replace(
        alpha=None,
        stored=None,
        meaning=meaning,
        names=chosen(template.names),
        quantities=chosen(template.quantities),
        display=Display(),
        file=file._replace(channel_luts=chosen(file.channel_luts), alpha_sample=None, stack=stack),
    )
