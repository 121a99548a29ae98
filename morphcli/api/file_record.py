"""Defines `FileRecord`, the metadata that an array keeps from the file that it was read from."""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from morphcli.api.views import View
from morphcli.base.values import Array
from morphcli.image import extent, picking
from morphcli.image.calibration import Calibration
from morphcli.image.metadata import Display, Slices
from morphcli.image.model import PLANE, VOLUME, Image


def _placeholder(shape: tuple[int, ...]) -> Array:
    """Return an array that can be cropped like an image of this shape, but takes no memory."""
    return np.empty((*shape, 0))


class FileRecord(NamedTuple):
    """The metadata of a file, such as its placement and its palette, for one array."""

    path: str
    #: An image with the metadata. Its pixels and alpha are placeholders, except when the image has
    #: `stored` values. Then its pixels are a copy, which reveals later changes to the array.
    model: Image
    shape: tuple[int, ...]  # the array's shape, including the channels
    dtype: str
    #: The file had a placement or a pixel size, which no longer fits the array.
    has_lost_calibration: bool = False

    def for_image(self, image: Image, array: Array) -> "FileRecord":
        """Return the record for an image that was computed from this record's file. `array` holds
        the image's pixels and alpha.
        """
        empty = _placeholder(image.shape)
        model = image.replace(
            pixels=image.pixels.copy() if image.stored else empty,
            alpha=None if image.alpha is None else empty,
            valid=None,
            is_interpreted=False,
        )
        return self._replace(model=model, shape=array.shape, dtype=array.dtype.name)

    def apply_to(self, image: Image) -> Image:
        """Give the recorded metadata to an image that was made from this record's array."""
        model = self.model
        if model.alpha is not None and image.alpha is None:  # the alpha follows many bands
            image = image.replace(pixels=image.pixels[..., :-1], alpha=image.pixels[..., -1])
        if image.pixels.dtype.name != self.dtype:
            model = model.replace(display=model.display._replace(palette=None, limits=None))
        if model.stored and not np.array_equal(model.pixels, image.pixels):
            model = model.replace(stored=None)
        return model.replace(pixels=image.pixels, alpha=image.alpha, meaning=image.meaning)

    def for_part(self, array: Array, view: View | None) -> "FileRecord":
        """Return the record for an array that NumPy derived from this record's array.

        `view` is the position of `array` in the original, or None if `array` is no view of it. Only
        a rectangular crop keeps the placement, which is moved to the crop's corner.
        """
        if view is None or (model := self._cropped(view)) is None:
            return self._rearranged(array)
        has_channels = len(self.shape) > self.model.ndim
        has_same_channels = array.shape[model.ndim :] == self.shape[self.model.ndim :] and (
            not has_channels or view.runs_along(array.ndim - 1, len(self.shape) - 1)
        )
        if not has_same_channels:
            is_one_band = has_channels and array.ndim == model.ndim
            model = _with_other_channels(model, view.starts[-1] if is_one_band else None)
        return self._replace(model=model, shape=array.shape)

    def _cropped(self, view: View) -> Image | None:
        """Return the model cut to the box that a view shows, or None if the view is no box.

        One slice of a volume, as in `volume[3]`, becomes a 2-D image.
        """
        model, starts = self.model, view.starts
        if all(view.runs_along(axis, axis) for axis in range(model.ndim)):
            sides = view.shape[: model.ndim]
            if sides == model.shape:
                return model
            box = [slice(start, start + side) for start, side in zip(starts, sides, strict=False)]
            return picking.as_only_page(extent.cut(model, box))
        is_in_one_slice = model.is_volume and view.runs_along(0, 1) and view.runs_along(1, 2)
        if not is_in_one_slice:
            return None
        sides = (1, *view.shape[:2])
        box = [slice(start, start + side) for start, side in zip(starts, sides, strict=False)]
        plane = picking.as_only_page(extent.cut(model, box)).map_layers(itemgetter(0), PLANE)
        return plane.replace(file=plane.file._replace(slices=Slices()))

    def _rearranged(self, array: Array) -> "FileRecord":
        """Return the record for an array whose pixels may have moved, as after a flip or a step.

        The record keeps only what does not depend on the pixels' positions.
        """
        old = self.model
        space = VOLUME if old.is_volume and array.ndim == len(self.shape) else PLANE
        model = Image(_placeholder(array.shape[: len(space)]), space=space)
        if len(self.shape) == old.ndim and array.ndim == model.ndim:  # neither has channels
            model = model.replace(display=old.display, quantities=old.quantities)
        has_lost = self.has_lost_calibration or old.calibration != Calibration()
        return self._replace(model=model, shape=array.shape, has_lost_calibration=has_lost)


def _with_other_channels(model: Image, band: int | None) -> Image:
    """Remove the metadata that describes an image's channels. If the array now holds a single
    channel, `band` is that channel's index, and its scale and offset are kept.
    """
    stack = model.file.stack and model.file.stack._replace(names=())
    return model.replace(
        alpha=None,
        stored=None,
        names=(),
        quantities=() if band is None else model.quantities[band : band + 1],
        display=Display(),
        file=model.file._replace(channel_luts=(), alpha_sample=None, stack=stack),
    )
