"""Decides how a frame looks in any output format: its gray range, underlay, marks, rings and
legend.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import PIL.Image

from morphcli.base.values import Array, clamp, luma
from morphcli.engine.components import Regions
from morphcli.image.meaning import Kind
from morphcli.image.model import Image
from morphcli.image.viewing import GrayRange, as_picture, to_display_rgb
from morphcli.render.canvas_tools import DrawColor, number_text
from morphcli.render.frames import Frame, Snapshot
from morphcli.render.marks import Mark, change_marks, component_centers, has_objects, object_mask
from morphcli.render.sections import TICK
from morphcli.stages import Content, count_text

UNDERLAY = (150, 110, 230)
RING = (255, 70, 130)
_MIN_AMOUNT_GRAY = np.uint8(48)  # over an underlay, every nonzero amount is at least this bright
_MAX_RINGS = 1000
_MAX_RINGED_SIZE = 12  # in picture pixels; larger groups of points get no ring


class LegendItem(NamedTuple):
    """One item of a frame's legend: its text, and the color of its swatch if it has one."""

    color: DrawColor | None
    words: str


class Appearance(NamedTuple):
    """An intermediate image that is ready to draw for `--frames`: its RGB picture, the highlights
    on changed pixels, the circles around isolated points, and the legend.
    """

    picture: PIL.Image.Image  # with the underlay painted in
    marks: list[Mark]
    rings: Array  # rows of (x, y, size), as from `component_centers`
    keys: list[LegendItem]
    has_underlay: bool


def _value_range(picture: Image) -> GrayRange | None:
    """Return the (low, high) pixel values for displaying an image, ignoring a few outliers in large
    images of over 8 bits. If no pixel is finite and visible, return None.

    In a large image of more than 8 bits, a few outliers are ignored if they would leave the rest
    dark.
    """
    values = picture.visible_values()
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    low, high = float(values.min()), float(values.max())
    if values.itemsize > 1 and values.size > 10_000:
        sample = values[:: values.size // 100_000 + 1]
        near, far = map(float, np.percentile(sample, (0.1, 99.9), method="nearest"))
        if 0 < far - near < (high - low) / 4:
            return near, far
    return low, high


def mask_opacity(where: Array, size: tuple[int, int]) -> PIL.Image.Image:
    """Resize a boolean mask (`where`) to an 8-bit opacity image of `size` = (width, height). In a
    sparse mask, isolated pixels stay fully opaque so that they remain visible.
    """
    image = PIL.Image.fromarray(where.astype(np.float32)).resize(size, PIL.Image.Resampling.BOX)
    cover = np.asarray(image)
    is_sparse = np.count_nonzero(cover) < 0.02 * cover.size
    opacity = cover > 0 if is_sparse else np.sqrt(cover)
    return PIL.Image.fromarray(clamp(opacity * np.float32(255), np.uint8))


class FrameStyler:
    """Converts a sequence of intermediate images to RGB pictures with highlights and legends, for
    `--frames`. All the pictures have one `size` (width, height), no larger than the images.

    The gray range is kept from frame to frame while the values fit in it, so that frames can be
    compared. A difference or a measurement gets its own range. `is_grid` says that the image is
    small enough to show its values.
    """

    def __init__(self, size: tuple[int, int], is_grid: bool = False) -> None:
        self.size, self.is_grid = size, is_grid
        self._ranges: dict[object, GrayRange] = {}  # the last gray range, by dtype

    def _gray_range(self, picture: Image, content: Content) -> GrayRange | None:
        """Choose the two pixel values to draw as black and white for an intermediate image. Return
        None for a mask, for numbered regions such as labels, and for an image with no finite
        visible value.

        An image that is comparable with the input reuses the last range for its dtype if its values
        fit in that range.
        """
        needs_range = not picture.is_numbered and picture.kind is not Kind.MASK
        if not needs_range or not (extent := _value_range(picture)):
            return None
        low, high = extent
        dtype = picture.pixels.dtype
        if content is Content.AMOUNTS:
            return (low, high) if low < high else (min(low, 0), max(high, 1))
        previous = self._ranges.get(dtype)
        is_comparable = content is Content.LIKE_INPUT or self.is_grid
        if previous and is_comparable and previous[0] <= low and high <= previous[1]:
            return previous
        white = picture.white
        has_contrast = dtype == np.uint8 and high >= white / 2 and high - low >= white / 4
        if has_contrast and picture.is_picture:
            low, high = 0, white
        elif low == high:
            low, high = min(low, 0), max(high, white if dtype == np.uint8 else 1)
        self._ranges[dtype] = low, high
        return low, high

    def _to_rgb(self, snapshot: Snapshot) -> tuple[Array, GrayRange | None]:
        """Convert an intermediate image to 8-bit RGB. Return the RGB array, and the pixel values
        that were mapped to black and white, if any.
        """
        picture = as_picture(snapshot.picture)
        span = self._gray_range(picture, snapshot.entry.stage.content)
        is_dim_mask = picture.kind is Kind.MASK and not picture.has_channels
        return to_display_rgb(picture, stretch=is_dim_mask, span=span), span

    def _shrink(self, layer: Array) -> PIL.Image.Image:
        return PIL.Image.fromarray(layer).resize(self.size, PIL.Image.Resampling.BOX)

    def _underlay_opacity(
        self, snapshot: Snapshot, rgb: Array, span: GrayRange | None, underlay: Snapshot
    ) -> PIL.Image.Image:
        """Compute the per-pixel opacity for drawing an earlier image (`underlay`) faintly behind
        the current intermediate image (`snapshot`).

        `rgb` is the picture of `snapshot`, and `span` holds the values drawn as black and white.
        """
        dark = snapshot.entry.stage.dark
        if not has_objects(snapshot):
            under = luma(to_display_rgb(underlay.picture, span=span))
            weights = np.maximum(under, luma(rgb)) - np.minimum(under, luma(rgb))
        elif underlay.picture.kind is Kind.MASK or not underlay.picture.is_picture:
            probe = snapshot.entry.stage.probe
            shrinks_onto_it = probe is not None and probe.picks and probe.greatest == dark
            hidden = False if shrinks_onto_it else object_mask(snapshot, dark)
            weights = np.greater(object_mask(underlay, dark), hidden) * np.uint8(255)
        else:
            under = luma(to_display_rgb(underlay.picture, stretch=True))
            is_flipped = dark and underlay.entry.stage.content is not Content.AMOUNTS
            weights = (~under if is_flipped else under) * ~object_mask(snapshot, dark)
        is_thin = np.count_nonzero(weights) < 0.03 * weights.size and not self.is_grid
        shrunk = self._shrink(weights)
        return shrunk.point(_thin_line_lut(dark=False) if is_thin else lambda weight: weight // 2)

    def _point_rings(self, snapshot: Snapshot) -> tuple[Array, LegendItem]:
        """Find an image's isolated foreground points, so that they can be circled. Return one row
        (x, y, size) for each circle, and a legend item that counts the foreground pixels.

        On a grid, each pixel gets a ring. Otherwise, each connected group that is small enough to
        be overlooked gets one, unless there are too many.
        """
        all_objects = object_mask(snapshot.unsliced, snapshot.entry.stage.dark)
        objects = snapshot.section.cut_mask(all_objects) if snapshot.section else all_objects
        groups = component_centers(objects)
        count = int(np.count_nonzero(objects))
        rings = groups[groups[:, 2] * self.size[0] <= _MAX_RINGED_SIZE * objects.shape[1]]
        if self.is_grid:
            rings = np.column_stack([np.argwhere(objects)[:, ::-1] + 0.5, np.ones(count)])
        elif len(rings) > _MAX_RINGS or count > 0.05 * objects.size:
            rings = rings[:0]
        total = int(np.count_nonzero(all_objects))
        group_count = Regions(all_objects).count if snapshot.section else len(groups)
        words = count_text(total, "voxel" if snapshot.section else "pixel")
        if total > group_count:
            words += f" in {count_text(group_count, 'group')}"
        return rings, LegendItem(RING if len(rings) else None, words)

    def style(self, frame: Frame) -> Appearance:
        """Convert one intermediate image to an RGB picture for `--frames`, and return it with its
        legend and annotations.

        The annotations are highlights on changed pixels, and circles around isolated points.
        """
        snapshot, stage = frame.snapshot, frame.snapshot.entry.stage
        rgb, span = self._to_rgb(snapshot)
        if stage.content is Content.AMOUNTS and frame.underlay:
            rgb = np.maximum(rgb, object_mask(snapshot, dark=False)[..., None] * _MIN_AMOUNT_GRAY)
        picture = self._shrink(rgb)
        is_shrunk = (picture.height, picture.width) != rgb.shape[:2]
        if snapshot.picture.kind is Kind.MASK and is_shrunk:
            picture = picture.point(_thin_line_lut(dark=bool(rgb[::4, ::4].mean() > 128)) * 3)
        marks = change_marks(snapshot, frame.against, self.is_grid) if frame.against else []
        keys = [LegendItem(mark.color if mark.is_drawn else None, mark.words) for mark in marks]
        rings = np.zeros((0, 3))
        if stage.points and has_objects(snapshot):
            rings, key = self._point_rings(snapshot)
            keys.append(key)
        opacity = frame.underlay and self._underlay_opacity(snapshot, rgb, span, frame.underlay)
        has_underlay = bool(opacity and opacity.getbbox())
        if frame.underlay and has_underlay:
            picture.paste(UNDERLAY, mask=opacity)
            keys.append(LegendItem(UNDERLAY, f"{frame.underlay.entry.term.name}, drawn faintly"))
        keys += (LegendItem(None, words) for words in _display_remarks(snapshot.picture, span))
        if snapshot.section:
            snapshot.section.paint_gaps(picture)
            keys.append(LegendItem(TICK, snapshot.section.words))
        return Appearance(picture, marks, rings, keys, has_underlay)


def _display_remarks(picture: Image, span: GrayRange | None) -> Iterator[str]:
    """Yield legend phrases that explain how an image is displayed. `span` holds the pixel values
    that are drawn as black and white.
    """
    if span and (span != (0, 255) or picture.pixels.dtype != np.uint8):
        yield _range_text(span)
    if picture.valid is not None:
        yield "missing pixels are checkered"
    if picture.has_bands:
        yield "the first three bands" if as_picture(picture).has_channels else "the first band"


def _range_text(span: GrayRange) -> str:
    """Format a gray range as "LOW is drawn black, HIGH white", with enough digits to tell the
    ends apart.
    """
    for texts in (map(number_text, span), map("{:.8g}".format, span), map(repr, span)):
        low, high = texts
        if low != high:
            break
    return f"{low} is drawn black, {high} white"


def _thin_line_lut(dark: bool) -> list[int]:
    """Return a 256-entry lookup table that keeps thin lines visible in a downscaled mask. It
    brightens gray pixels, or darkens them if the objects are `dark`.
    """
    cover = np.linspace(0, 1, 256)
    levels = 1 - np.sqrt(1 - cover) if dark else np.sqrt(cover)
    return list(map(round, 255 * levels))
