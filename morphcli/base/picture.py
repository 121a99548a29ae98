"""One page of an image: its pixels, what they mean, and the metadata that travels with them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.values import (
    Array,
    bounds,
    clamp,
    differs,
    distinct_places,
    full_scale,
    rescale,
    tones_of,
)

Role = Literal["image", "labels", "radii"]


class Resolution(NamedTuple):
    """Pixels per unit; with no unit, only the ratio of the two counts."""

    x: float
    y: float
    unit: Literal["inch", "cm"] | None

    def per(self, unit: Literal["inch", "cm"]) -> tuple[float, float]:
        factor = 1.0 if unit == self.unit else 2.54 if unit == "inch" else 1 / 2.54
        return self.x * factor, self.y * factor


class Meta(NamedTuple):
    """What a file says about a page, beside its pixels."""

    format: str = ""
    pages: int | None = 1  # None for a stream, whose end is not known yet
    resolution: Resolution | None = None
    icc: bytes | None = None
    color_chunks: tuple[tuple[bytes, bytes], ...] = ()  # PNG's gAMA, cHRM, sRGB and cICP
    geo_tags: tuple[tuple[Any, ...], ...] = ()
    colormap: tuple[tuple[int, ...], ...] | None = None  # a palette TIFF's, in 16 bits
    duration: float | None = None  # milliseconds, for a frame of an animation
    plays: int = 0  # how often an animation plays; 0 is forever
    dialect: str = ""  # Netpbm's magic number, or a text grid's separator
    digest: str = ""  # of the steps that made the file


@dataclass(frozen=True, eq=False)
class Picture:
    """Pixels of shape (height, width) or (height, width, 3), as a viewer would show them."""

    pixels: Array
    alpha: Array | None = None
    role: Role = "image"
    dark: bool = False  # made with --fg dark
    origin: Mapping[str, Any] = field(default_factory=dict)  # how radii turn back into a mask
    maxval: int | None = None  # white, in a Netpbm file whose white is not the type's greatest
    nodata: float | None = None
    indices: Array | None = None  # the numbers in the file, if a palette or a maxval changed them
    meta: Meta = field(default_factory=Meta)
    whole: "Callable[[], Picture] | None" = None  # for a piece: gives a `sample` of the full image

    @classmethod
    def of(cls, array: Any, **fields: Any) -> Self:
        """Wrap an array whose last axis, if it has three, is gray or RGB with optional alpha."""
        array = np.asarray(array)
        if array.dtype.kind not in "buif" or array.itemsize > 8:
            raise MorphError(f"pixels must be whole numbers, floats or booleans, not {array.dtype}")
        if array.ndim not in (2, 3) or (array.ndim == 3 and not 1 <= array.shape[2] <= 4):
            raise MorphError(
                "an image has the shape (height, width) or (height, width, 1 to 4 channels), "
                f"not {array.shape}"
            )
        if not array.size:
            raise MorphError("the image has no pixels")
        if array.dtype.kind == "b" and array.view(np.uint8).max() > 1:
            array = array.view(np.uint8) != 0  # Pillow stores True as the byte 255
        native = np.float32 if array.dtype.name == "float16" else array.dtype.newbyteorder("=")
        array = array.astype(native, copy=False)
        if array.ndim == 2:
            return cls(array, **fields)
        channels = array.shape[2]
        pixels = array[..., :3] if channels > 2 else array[..., 0]
        return cls(pixels, array[..., -1] if channels % 2 == 0 else None, **fields)

    def stacked(self) -> Array:
        """The pixels with alpha, if there is any, as their last channel."""
        return self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])

    def crop(self, where: Any) -> "Picture":
        """The part of the picture that a NumPy index selects."""
        alpha, indices = (None if a is None else a[where] for a in (self.alpha, self.indices))
        return replace(self, pixels=self.pixels[where], alpha=alpha, indices=indices)

    def whole_after(self, change: "Callable[[Picture], Picture]") -> "Callable[[], Picture] | None":
        """The `whole` for this piece once `change` has been made to it."""
        whole = self.whole
        return whole and (lambda: change(whole()))

    def channel(self, name: str) -> "Picture":
        """One of r, g, b and alpha as a gray picture."""
        if self.alpha is not None and name == "alpha":
            plane = self.alpha
        elif self.pixels.ndim == 3 and name != "alpha":
            plane = self.pixels[..., "rgb".index(name)]
        else:
            raise MorphError(f"the image has no {name} channel; leave out --channel")
        whole = self.whole_after(lambda sample: sample.channel(name))
        nodata = None if name == "alpha" else self.nodata
        return replace(self, pixels=plane, alpha=None, indices=None, nodata=nodata, whole=whole)

    def alpha_at(self, white: Any, dtype: np.dtype[Any]) -> Array | None:
        """The alpha, as opaque as it is, on another scale."""
        if self.alpha is None or (self.alpha.dtype == dtype and white == self.white):
            return self.alpha
        return clamp(self.alpha * (float(white) / self.white), dtype)

    def at_full_range(self) -> "Picture":
        """The picture with an odd Netpbm maxval stretched to its type's range."""
        if self.maxval is None or self.role != "image":
            return self
        white = bounds(self.pixels.dtype)[1]
        alpha = None if self.alpha is None else rescale(self.alpha, self.maxval, white)
        pixels = rescale(self.pixels, self.maxval, white)
        return replace(self, pixels=pixels, alpha=alpha, maxval=None, indices=self.pixels)

    def as_labels(self) -> "Picture":
        """The picture with its values, or palette indices, read as object numbers."""
        values = self.pixels if self.indices is None else self.indices
        if self.outside is not None and values.ndim == 2:
            values = np.where(self.outside, 0, values)
        fractions = values.dtype.kind == "f" and not np.isin(np.modf(values)[0], 0).all()
        if (
            values.ndim == 3
            or fractions
            or not 0 <= values.min().item() <= values.max().item() < 2**63
        ):
            raise MorphError("labels must be a gray or palette image of whole numbers from 0 up")
        whole = {"b": np.uint8, "f": np.uint32 if values.max() < 2.0**32 else np.uint64}
        numbers = values.astype(whole.get(values.dtype.kind, values.dtype), copy=False)
        return Picture(numbers, role="labels", meta=self.meta)

    @property
    def white(self) -> Any:
        return self.maxval or full_scale(self.pixels.dtype)

    @cached_property
    def outside(self) -> Array | None:
        """The pixels that hold NaN or the no-data value, or None if there are none."""
        missing = None
        if self.pixels.dtype.kind == "f" and np.isnan(self.pixels.min()):
            missing = differs(np.isnan(self.pixels), False)
        if self.nodata is not None:
            marked = ~differs(self.pixels, self.nodata)
            missing = marked if missing is None else missing | marked
        return missing if missing is not None and missing.any() else None

    @property
    def visible(self) -> Array | None:
        """The pixels that hold data and are not fully transparent, or None for all."""
        inside = None if self.outside is None else ~self.outside
        if self.alpha is None:
            return inside
        shown: Array = self.alpha != 0
        return shown if inside is None else inside & shown

    @cached_property
    def tones(self) -> Array | None:
        """The one or two values that a mask shows, darker first; None for any other picture."""
        if self.whole:
            return self.whole().tones
        if self.pixels.dtype.kind == "b" and self.pixels.ndim == 2:
            return np.array([False, True])
        return tones_of(self.pixels, self.visible) if self.role == "image" else None

    @cached_property
    def ink(self) -> Any:
        """The color of a shape of one color on transparency; None for any other picture."""
        if self.alpha is None:
            return None
        if self.whole:
            return self.whole().ink
        if self.alpha.all() or not self.alpha.any():
            return None
        tones = tones_of(self.pixels, self.visible)
        return tones[0] if tones is not None and len(tones) == 1 else None

    def sample(self) -> "Picture":
        """A row of a few pixels with the same `tones` and `ink`, overall and in each channel."""
        stack = np.atleast_3d(self.stacked())
        inside = None if self.outside is None else ~self.outside
        places = [(0, 0), *distinct_places(self.pixels, self.visible)]
        for channel in range(stack.shape[2]):
            places += distinct_places(stack[..., channel], inside)
        if self.alpha is not None:
            places += distinct_places(self.alpha == 0)
        if self.pixels.dtype.kind == "f":  # they have no range but their own
            values = np.atleast_3d(self.pixels)
            values = values if inside is None else np.where(inside[..., None], values, 0)
            for at in (values.argmin(), values.argmax()):
                places.append(divmod(int(at) // values.shape[2], values.shape[1]))
        ys, xs = np.array(sorted(set(places))).T
        return replace(self.crop((ys[None], xs[None])), whole=None)
