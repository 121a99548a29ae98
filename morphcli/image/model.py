"""Defines `Image`, which holds one 2-D page or one 3-D volume with everything known about it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from morphcli.base import values
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Mask
from morphcli.image.calibration import Calibration
from morphcli.image.meaning import NUMBERED, Evidence, Kind, Meaning, true_white
from morphcli.image.metadata import Display, FileFacts, Quantity

PLANE, VOLUME = "YX", "ZYX"
#: The fields that the cached properties of an `Image` depend on.
_CACHE_INPUTS = frozenset(("pixels", "alpha", "valid", "whole", "space"))


class FullImage(NamedTuple):
    """A tile's link to the full image from which it was cut. The link gives access to all the
    tiles, for example to find the image's distinct values.
    """

    #: Reads or computes all the tiles, one after another.
    tiles: Callable[[], Iterator["Image"]]
    #: Identifies the image, and the conversions applied to it, in the keys of `answers`.
    name: Hashable
    #: The cached results of `Image.gather`, which all tiles share.
    answers: dict[Hashable, Array]
    #: Applies a function to all the tiles, possibly on a cluster. If None, `tiles` is used.
    spread: Callable[[Callable[["Image"], Array]], Iterator[Array]] | None = None


@dataclass(frozen=True, eq=False)
class Image:
    """One 2-D page or 3-D volume: an array of pixels with its alpha, missing pixels and metadata.

    An `Image` is immutable; `replace` returns a changed copy. A file reader fills in what the file
    declares, and `interpret` then decides the image's kind and which pixels are missing. After
    that, only `valid` tells which pixels are missing.

    An `Image` may be one tile of a larger image. Properties that depend on the pixel values, such
    as `kind` and `tones`, then describe the full image, so their first use can read or compute
    every tile. Their docstrings say "expensive". `meaning.kind` is always cheap.
    """

    #: The values, along the axes in `space`. Color and bands add a last axis of channels.
    pixels: Array
    #: Each pixel's opacity, from 0 to `white`. None if the image has no alpha channel.
    alpha: Array | None = None
    #: False at missing pixels, or None if none is missing. With bands, it has a channel axis too.
    valid: Mask | None = None
    #: The value that a file stores for missing pixels.
    nodata: float | None = None
    #: The value of white, if it is below the dtype's maximum. Only Netpbm files set it.
    maxval: int | None = None
    #: The names of the spatial axes: `PLANE` or `VOLUME`.
    space: str = PLANE
    #: The names of the channels, followed by the name of alpha. Empty if the file has no names.
    names: tuple[str, ...] = ()
    #: The scale, offset and unit of each channel's values. Empty if the file has none.
    quantities: tuple[Quantity, ...] = ()
    #: What the values stand for: a mask, gray levels, labels and so on.
    meaning: Meaning = Meaning()
    #: Whether `interpret` has decided `meaning` and `valid`.
    is_interpreted: bool = False
    #: The values as the file stores them, if `pixels` were looked up in a palette or rescaled.
    stored: "Image | None" = None
    #: How a viewer shows the values: the palette, the lookup table and the color profile.
    display: Display = Display()
    #: The pixel size, the print resolution, and the position on a map or in a scanner.
    calibration: Calibration = Calibration()
    #: The format and metadata of the source file, and this page's position in the file.
    file: FileFacts = FileFacts()
    #: The full image, if this image is only one tile of it.
    whole: FullImage | None = None

    @classmethod
    def from_array(cls, array: Any, space: str = PLANE, **fields: Any) -> "Image":
        """Build an image from an array. `space` names the array's spatial axes, such as "ZYX". A
        further last axis, if any, holds the channels.

        The length of that last axis decides what the channels are:

        - 1: gray
        - 2: gray and alpha
        - 3: RGB
        - 4: RGB and alpha
        - 5 or more: bands
        """
        array = np.asarray(array)
        fields["space"] = space
        if array.dtype.kind not in "buif" or array.itemsize > 8:
            raise MorphError(f"pixels must be whole numbers, floats or booleans, not {array.dtype}")
        check_shape(array.shape, space)
        if not array.size:
            raise MorphError("the image has no pixels")
        array = values.native(array)
        if array.ndim == len(space):
            return cls(array, **fields)
        channels = array.shape[-1]
        if channels > 4:
            return cls(array, meaning=Meaning.of_bands(channels, Evidence.LAST_AXIS), **fields)
        pixels = array[..., :3] if channels > 2 else array[..., 0]
        return cls(pixels, array[..., -1] if channels % 2 == 0 else None, **fields)

    def replace(self, **changes: Any) -> "Image":
        """Return a copy with the given fields changed.

        The copy keeps the cached properties unless a field that they depend on changes.
        """
        assert changes.keys() <= self.__dataclass_fields__.keys()
        copy = object.__new__(Image)  # `dataclasses.replace` doubles a small operator's run time
        vars(copy).update(vars(self), **changes)
        if not _CACHE_INPUTS.isdisjoint(changes) or copy.has_bands != self.has_bands:
            for cached in ("visible", "first_values"):
                vars(copy).pop(cached, None)
        return copy

    def replace_meaning(self, **changes: Any) -> "Image":
        """Return a copy of the image with `changes` made to its `Meaning`, which records whether
        the image is a mask, labels and so on.
        """
        return self.replace(meaning=self.meaning._replace(**changes))

    def with_bare_pixels(self, pixels: Array, **fields: Any) -> "Image":
        """Wrap `pixels` in a new `Image` that is 2-D or 3-D like this image, but has none of its
        metadata. `fields` sets any other attributes.
        """
        return Image(pixels, space=self.space, **fields)

    def map_layers(self, change: Callable[[Array], Array], space: str | None = None) -> "Image":
        """Return a copy of the image with `change` applied to its pixels, alpha and other per-pixel
        arrays.

        If `change` adds or drops an axis, `space` names the new axes, such as "ZYX".
        """
        alpha, valid = (None if a is None else change(a) for a in (self.alpha, self.valid))
        stored = self.stored and self.stored.map_layers(change, space)
        layers = {"pixels": change(self.pixels), "alpha": alpha, "valid": valid, "stored": stored}
        return self.replace(space=space or self.space, **layers)

    def converted(self, name: Hashable, change: Callable[["Image"], "Image"]) -> "Image":
        """Apply the function `change` to this image, and return the result. If the image is a tile,
        `change` is also applied to any other tile that is later read through the result.

        `name` identifies the conversion in the cache of `gather`, so different conversions need
        different names.
        """
        whole = self.whole
        if whole is None:
            return change(self)

        def tiles() -> Iterator[Image]:
            return (tile.converted(name, change) for tile in whole.tiles())

        return change(self).replace(whole=FullImage(tiles, (whole.name, name), whole.answers))

    def gather(self, collect: Callable[["Image"], Array], enough: int | None = None) -> Array:
        """Collect values from the whole image with the function `collect`. If this image is a tile,
        call `collect` on every tile and return the distinct values.

        The search through the tiles stops once `enough` distinct values are found.

        This is expensive on a tile. The result is cached under the qualified name of `collect`, so
        `collect` must depend on nothing but the image.
        """
        if (whole := self.whole) is None:
            return collect(self)
        key = (whole.name, collect.__qualname__)
        if key not in whole.answers:
            found = collect(self)[:0]
            for more in whole.spread(collect) if whole.spread else map(collect, whole.tiles()):
                found = np.unique(np.concatenate([found, more]), axis=0)
                if enough and len(found) >= enough:
                    break
            whole.answers[key] = found
        return whole.answers[key]

    @property
    def ndim(self) -> int:
        """The number of spatial axes: 2, or 3 for a volume."""
        return len(self.space)

    @property
    def is_volume(self) -> bool:
        return self.space == VOLUME

    @property
    def shape(self) -> tuple[int, ...]:
        """The size along each spatial axis, without the channel axis."""
        return tuple(self.pixels.shape[: self.ndim])

    @property
    def has_channels(self) -> bool:
        """Whether `pixels` has a channel axis, for color or for bands."""
        return bool(self.pixels.ndim > self.ndim)

    @property
    def channel_count(self) -> int:
        """The number of color channels or bands, not counting alpha."""
        return int(self.pixels.shape[-1]) if self.has_channels else 1

    @property
    def has_bands(self) -> bool:
        """Whether the channels are independent bands, as in a satellite image, and not just RGB."""
        return bool(self.meaning.parts)

    @property
    def is_numbered(self) -> bool:
        """Whether the values are label or class numbers."""
        return self.meaning.kind in NUMBERED

    @property
    def is_picture(self) -> bool:
        """Whether the values are brightnesses, as opposed to labels, classes or skeleton radii."""
        return self.meaning.is_picture

    @property
    def kind(self) -> Kind:
        """What the image holds (a mask, gray levels, color, labels and so on), as declared or else
        as inferred from its pixel values.

        This differs from `meaning.kind` in two cases: an image without a declared kind gets one
        from its values, and a mask with more than two values counts as gray or color. It is
        expensive in those cases; see `first_values`.
        """
        kind = self.meaning.kind
        if kind and (self.has_bands or not self.is_picture):
            return kind
        if kind in (None, Kind.MASK) and self.tones is not None:
            return Kind.MASK
        return Kind.COLOR if self.has_channels else Kind.GRAY

    @property
    def white(self) -> Any:
        """The pixel value that stands for white: `maxval` if set, or else the dtype's full
        scale.
        """
        return self.maxval or values.full_scale(self.pixels.dtype)

    @property
    def mask_white(self) -> Any:
        """The white value of a black and white mask: 1, 255 or 65535. It is 0 for an all-black
        mask, and None for any other image.

        This can be expensive; see `first_values`.
        """
        return true_white(self.tones) if self.kind is Kind.MASK else None

    @cached_property
    def visible(self) -> Mask | None:
        """A boolean array that is false at the image's missing and fully transparent pixels. None
        stands for an array that is true everywhere.
        """
        if self.alpha is None or self.alpha.all():
            return self.valid
        opaque = self.alpha != 0
        return values.intersect_masks(self.valid, opaque[..., None] if self.has_bands else opaque)

    @cached_property
    def first_values(self) -> Array:
        """Up to three distinct pixel values or colors of the image, which is enough to tell whether
        it is binary. Missing and fully transparent pixels are skipped.

        The first use is expensive: it may scan all pixels and, on a tile, start a pass over the
        whole file.
        """
        return self.gather(_first_values, enough=3)

    @property
    def tones(self) -> Array | None:
        """The one or two distinct pixel values of a binary image, darker first. If the image is not
        binary, this is None.

        The values can be colors. An image of independent bands, labels, classes or skeleton radii
        never counts as binary.

        This can be expensive; see `first_values`.
        """
        if self.has_bands or not self.is_picture:
            return None
        if self.pixels.dtype.kind == "b" and not self.has_channels:
            return np.array([False, True])
        found = self.first_values
        if not len(found):
            return np.zeros((1, *found.shape[1:]), found.dtype)
        return values.darker_first(found) if len(found) < 3 else None

    @property
    def has_hidden_pixels(self) -> bool:
        """Whether any pixel of the image is fully transparent. If the image is a tile of a larger
        image, this may read all the other tiles.
        """
        return self.alpha is not None and bool(len(self.gather(_zero_alpha, enough=1)))

    @property
    def ink(self) -> Any:
        """If the image is a one-color drawing on a transparent background, that color. Otherwise
        None.

        This can be expensive; see `first_values`.
        """
        if self.alpha is None or self.has_bands or len(self.first_values) != 1:
            return None
        return self.first_values[0] if self.has_hidden_pixels else None

    def gray(self) -> Array:
        """Return the pixels as gray levels: the luma of a color image, or else the pixels
        unchanged.
        """
        return values.luma(self.pixels) if self.has_channels else self.pixels

    def visible_values(self) -> Array:
        """Return the values of the pixels that are neither missing nor fully transparent, in an
        array of unspecified shape.
        """
        return self.pixels if self.visible is None else self.pixels[self.visible]

    def differs_from(self, value: Any) -> Mask:
        """Return a mask of the pixels that differ from `value` in any channel."""
        return values.differs(self.pixels, value, self.ndim)

    def with_channel_axis(self, layer: Array) -> Array:
        """Give an array of this image's size (`layer`) a last axis of length 1, unless it already
        has a channel axis.
        """
        return layer if layer.ndim > self.ndim else layer[..., None]

    def stacked(self) -> Array:
        """Return the image's pixels and alpha as one array, in which alpha is the last channel. An
        image without alpha gives just its pixels.
        """
        if self.alpha is None:
            return self.pixels
        return np.concatenate([self.with_channel_axis(self.pixels), self.alpha[..., None]], axis=-1)

    def alpha_at(self, white: Any, dtype: np.dtype[Any]) -> Array | None:
        """Convert the image's alpha channel to `dtype`, rescaled so that `white` means fully
        opaque. Return None if the image has no alpha.
        """
        if self.alpha is None or (self.alpha.dtype == dtype and white == self.white):
            return self.alpha
        return values.clamp(self.alpha * (float(white) / self.white), dtype)

    def at_full_range(self) -> "Image":
        """Return the image rescaled so that white is the dtype's maximum. Only an image of
        brightnesses with a Netpbm `maxval` changes.

        Labels, classes and radii are never rescaled.
        """
        if self.maxval is None or not self.is_picture:
            return self
        greatest = values.dtype_range(self.pixels.dtype)[1]
        levels = values.rescale(np.arange(self.maxval + 1), self.maxval, greatest)
        return self.replace(
            pixels=levels[self.pixels],
            alpha=None if self.alpha is None else levels[self.alpha],
            nodata=None if self.nodata is None else levels[int(self.nodata)].item(),
            maxval=None,
            stored=self.with_bare_pixels(self.pixels, nodata=self.nodata),
        )


def check_shape(shape: tuple[int, ...], space: str) -> None:
    """Raise an error unless an array's shape has the expected spatial axes and at most one channel
    axis. `space` names the spatial axes, such as "ZYX".
    """
    if len(shape) - len(space) in (0, 1):
        return
    what = "an image" if space == PLANE else "a volume"
    sides = "height, width" if space == PLANE else "depth, height, width"
    hint = "; a volume with channels needs --volume" if len(shape) == 4 else ""
    raise MorphError(
        f"{what} must have the shape ({sides}) or ({sides}, channels), not {shape}{hint}"
    )


def _first_values(image: Image) -> Array:
    return values.few_values(image.pixels, image.ndim, image.visible)


def _zero_alpha(image: Image) -> Array:
    """Return the array [0] if any pixel is fully transparent, and an empty array otherwise."""
    assert image.alpha is not None
    return np.zeros(0 if image.alpha.all() else 1)
