"""An image as an operator sees it, and the way back from the operator's result to a picture.

Polarity, binarizing, transparency and missing data are settled here, so an operator's function
deals with light objects on a dark ground and nothing else.
"""

from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import MorphError
from morphcli.base.picture import Picture, Role
from morphcli.base.values import Array, bounds, differs, full_scale, is_light, luma, otsu
from morphcli.operators.core.operator import Gives, Takes

BLACK_AND_WHITE = np.array([0, 255], np.uint8)
MASK_SCALES = (1, 255, 65535)


class Reading(NamedTuple):
    """The values of `options.READING`."""

    fg: str | None = None
    threshold: float | str = "otsu"
    labels: bool = False
    channel: str | None = None


def mask_scale(tones: Array | None) -> Any:
    """For a mask of 0 and one of `MASK_SCALES`, that value; 0 if all is 0; else None."""
    if tones is None or (tones.ndim == 2 and (tones != tones[:, :1]).any()):
        return None
    levels = tones.reshape(len(tones), -1)[:, 0].tolist()
    return levels[-1] if not any(levels[:-1]) and levels[-1] in (0, *MASK_SCALES) else None


def paint(light: Array, tones: Array) -> Array:
    """A boolean image in two tones, the second where it is true."""
    if tones.ndim == 2 or tones.dtype.kind == "f":
        return np.asarray(
            np.where(light[..., None] if tones.ndim == 2 else light, tones[1], tones[0])
        )
    if tones.dtype.kind == "b":
        return light
    painted = np.multiply(light, np.diff(tones)[0], dtype=tones.dtype)
    return np.asarray(np.add(painted, tones[0], out=painted) if tones[0] else painted)


class Scene:
    """`values` is the array that the operator gets; `dress` turns its result into a picture.

    `peer` is an image on the same scale that the operator combines with this one.
    """

    def __init__(
        self,
        picture: Picture,
        takes: Takes,
        reading: Reading,
        labels: bool = False,
        masks: bool = False,
        peer: Picture | None = None,
    ) -> None:
        self.picture, self.takes, self.reading, self._peer = picture, takes, reading, peer
        self.labels = labels and picture.role == "labels"
        self.dark = reading.fg == "dark" and picture.role == "image"
        self.outside = picture.outside
        self.origin: dict[str, Any] = {}  # what a result in radii should record
        self.tones: Array | None = None  # in which a boolean result is painted, darker first
        self.cut: Any = None  # the level between them
        self.thresholded = False
        if self.labels or takes is Takes.WHOLE:
            self.values = picture.stacked()
        elif takes is Takes.MASK or (masks and self._joint_tones() is not None):
            self.values = self._binarized()
        else:
            values = luma(picture.pixels) if takes is Takes.LUMA else picture.pixels
            self.values = self.flip(values) if self.dark else values
            if self.outside is not None:
                self.values = self.values.copy()
                self.values[self.outside] = 0

    def _joint_tones(self) -> Array | None:
        own, other = self.picture.tones, self._peer and self._peer.tones
        if self._peer is None or own is None:
            return own
        return None if other is None else Picture(np.concatenate([own, other])[None]).tones

    @property
    def inside(self) -> Array | None:
        return None if self.outside is None else ~self.outside

    @property
    def white(self) -> Any:
        """The top of the image's scale: a mask's own, or else the type's."""
        scales = [mask_scale(one.tones) for one in (self.picture, self._peer) if one]
        own = None if None in scales or self.picture.maxval else max(scales)
        return own or self.picture.white

    def complement(self, values: Array) -> Array:
        """White for black and black for white."""
        white = self.white
        if values.dtype.kind == "f":
            return np.asarray(np.subtract(white, values))
        if white == self.picture.white and not self.picture.maxval:
            return ~values
        return np.asarray(np.subtract(white, np.clip(values, 0, white), dtype=values.dtype))

    def flip(self, values: Array) -> Array:
        """The complement, except that floats are negated, which loses no precision."""
        return -values if values.dtype.kind == "f" else self.complement(values)

    def level(self, value: float) -> Any:
        """A gray level from an option, on the scale of `values`."""
        if self.cut is not None:
            return value < self.cut if self.dark else value > self.cut
        if not self.dark:
            return value
        return self.flip(np.zeros(1, self.picture.pixels.dtype)).item() - value

    @property
    def background(self) -> Any:
        """Black, or white under `--fg dark`, on the scale of `values`."""
        return self.level(self.white) if self.dark and self.cut is None else 0

    def _binarized(self) -> Array:
        picture, tones = self.picture, self._joint_tones()
        if tones is None:
            mask = self._thresholded()
        else:
            if len(tones) == 1:
                light = is_light(luma(tones[None])[0, 0], picture.white)
                other = np.full_like(tones, 0 if light else picture.white)
                tones = np.concatenate([other, tones] if light else [tones, other])
            self.tones, self.cut = tones, luma(tones[None]).mean(dtype=np.float64)
            if tones.dtype.kind == "b" and tones.ndim == 1:
                mask = ~picture.pixels if self.dark else picture.pixels
            else:
                mask = differs(picture.pixels, tones[int(self.dark)])
        return mask if picture.visible is None else mask & picture.visible

    def _thresholded(self) -> Array:
        gray, cut = luma(self.picture.pixels), self.reading.threshold
        if cut == "otsu":
            if self.picture.whole:
                raise MorphError("Otsu's level needs the whole image; give --threshold a number")
            cut = self.level(otsu(self.flip(gray) if self.dark else gray, self.picture.visible))
        method = " (Otsu)" if self.reading.threshold == "otsu" else ""
        watch.note(
            f"not a mask, so objects are {'below' if self.dark else 'above'} {cut:g}{method}"
        )
        self.tones, self.cut, self.thresholded = BLACK_AND_WHITE, cut, True
        return np.less(gray, cut) if self.dark else np.greater(gray, cut)

    def dress(self, result: Array, gives: Gives) -> Picture:
        """The picture for an operator's result, with the metadata that still holds."""
        picture, dark = self.picture, self.reading.fg == "dark"
        if gives in (Gives.LABELS, Gives.RADII, Gives.PICTURE, Gives.FLOATS):
            return self._fresh(result, gives)
        if gives is Gives.MASK or self.thresholded:
            tones = BLACK_AND_WHITE
            if self.takes is Takes.WHOLE and picture.origin:  # the mask that radii were made from
                tones = np.array(picture.origin["tones"], picture.origin["type"])
                dark = dark if self.reading.fg else picture.origin["dark"]
            mask = paint(~result if dark else result, tones)
            alpha = picture.alpha_at(full_scale(mask.dtype), mask.dtype)
            return replace(self._fresh(mask, gives), alpha=alpha, dark=dark)
        if self.takes is Takes.WHOLE:
            moved = Picture.of(result)
            return replace(picture, pixels=moved.pixels, alpha=moved.alpha, indices=None)
        pixels, maxval = self._on_own_scale(result, gives), picture.maxval
        if gives is Gives.SIGNED:
            maxval = None
        elif maxval:
            pixels = np.minimum(pixels, maxval)
        if self.outside is not None:
            missing = (picture.pixels if pixels.ndim == 3 else luma(picture.pixels))[self.outside]
            pixels = pixels.copy()
            pixels[self.outside] = missing
            if self._peer and (picture.nodata is not None or pixels.dtype.kind == "f"):
                pixels[self.outside] = np.nan if picture.nodata is None else picture.nodata
        role: Role = "labels" if self.labels else "image"
        alpha = picture.alpha_at(maxval or full_scale(pixels.dtype), pixels.dtype)
        nodata = picture.nodata
        return Picture(pixels, alpha, role, self.dark, {}, maxval, nodata, meta=picture.meta)

    def _on_own_scale(self, result: Array, gives: Gives) -> Array:
        if self.tones is not None:
            return paint(~result if self.dark else result, self.tones)
        if not self.dark:
            return result
        if gives is Gives.SIGNED:
            return -result
        return self.flip(result) if gives is Gives.SAME else self.complement(result)

    def _fresh(self, result: Array, gives: Gives) -> Picture:
        """A result that is not on the input's scale, so that its color profile does not hold."""
        meta = self.picture.meta._replace(icc=None, color_chunks=())
        if gives is Gives.RADII:
            assert self.tones is not None
            origin = {
                "tones": self.tones.tolist(),
                "type": self.tones.dtype.name,
                "dark": self.dark,
            }
            return Picture(result, role="radii", origin=self.origin | origin, meta=meta)
        if gives is Gives.LABELS:
            return Picture(result, role="labels", meta=meta)
        return Picture.of(result, meta=self.picture.meta if self.takes is Takes.WHOLE else meta)

    def constant(self, value: float) -> Any:
        """`level`, for a value that will stand among the pixels and must fit their type."""
        dtype = self.picture.pixels.dtype
        if self.cut is not None or dtype.kind == "f":
            return self.level(value)
        low, high = (0, 65535) if dtype.kind == "b" else bounds(dtype)
        if not low <= value <= high or value != int(value):
            raise MorphError(
                f"{dtype} pixels are whole numbers from {low} to {high}, not {value:g}"
            )
        return bool(value) != self.dark if dtype.kind == "b" else max(self.level(int(value)), low)


current: ContextVar[Scene] = ContextVar("scene")


def scene() -> Scene:
    """The scene of the operator that is running."""
    return current.get()
