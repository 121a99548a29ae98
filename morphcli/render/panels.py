"""Draws one frame: the picture at a readable size, what changed, and a caption."""

import math
from functools import cache
from typing import Any

import numpy as np
import PIL.Image
from PIL import ImageDraw, ImageFont

from morphcli.base.values import Array, differs, luma
from morphcli.elements import as_element
from morphcli.engine import minmax
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.viewing import ADDED, REMOVED, to_look_at
from morphcli.render.frames import Frame, Sweep

PAPER, INK, RULE, PENDING, ELEMENT = (250,) * 3, (20,) * 3, (128,) * 3, (200,) * 3, (0, 170, 90)
MARGIN, CAPTION, LARGEST_CELL, NARROWEST = 8, 46, 44, 230


@cache
def font(size: int) -> Any:
    return ImageFont.load_default(size)


def _changes(before: Image, after: Image, dark: bool) -> tuple[Array, Array] | None:
    """The pixels added to the objects and removed from them, if two frames can be compared."""
    if before.has_bands or after.has_bands or after.kind is Kind.CLASSES:
        return None
    old, new = before.pixels, after.pixels
    if (after.is_numbered and before.is_numbered) or (
        before.tones is not None and after.tones is not None
    ):
        if before.tones is not None and old.dtype != new.dtype and len(before.tones) == 2:
            old, new = (
                differs(p.pixels, p.tones[0]) for p in (before, after) if p.tones is not None
            )
    elif (
        before.is_picture != after.is_picture
        or before.is_numbered != after.is_numbered
        or (before.tones is None) != (after.tones is None)
    ):
        return None
    if old.shape != new.shape or (old.dtype != new.dtype and not after.is_numbered):
        return None
    if before.alpha is not None and after.alpha is not None and (before.alpha != after.alpha).any():
        old, new, dark = before.alpha, after.alpha, False
    changed, lighter = differs(new, old) & ~differs(new != new, False), luma(new) > luma(old)
    return changed & (lighter != dark), changed & (lighter == dark)


class Painter:
    """Draws the frames of one run at one size, each against the one before."""

    def __init__(self, shape: tuple[int, ...], side: int, paired: bool = False) -> None:
        height, width = shape[:2]
        self.zoom = min(max(side // max(height, width), 1), LARGEST_CELL)
        self.shrink = math.ceil(max(height, width) / side / 1.5)
        self.size = tuple(-(-n // self.shrink) * self.zoom for n in (width, height))
        self.paired = paired  # two panels, for a sweep
        self.before: Image | None = None
        self.top = 1
        self.marked = False  # the last frame has marks on it

    def _panel(self, picture: Image, changes: tuple[Array, Array] | None = None) -> PIL.Image.Image:
        """Masks, and other images with few changes, get the changed pixels filled in color."""
        top = picture.pixels.max()
        if self.zoom >= 24 and picture.pixels.dtype == np.uint8 and max(top, self.top) < 16:
            self.top = max(int(top), self.top)  # a grid of digits keeps one scale throughout
            picture = picture.but(maxval=self.top)
        stretch = picture.pixels.dtype == np.uint16 and top < 4096
        panel = PIL.Image.fromarray(to_look_at(picture, stretch)).reduce(self.shrink)
        numbered = self.zoom >= 24 and picture.pixels.ndim == 2 and picture.tones is None
        if changes and not numbered:
            share = sum(map(np.count_nonzero, changes)) / changes[0].size
            for where, color in zip(changes, (ADDED, REMOVED), strict=True):
                if picture.tones is not None or (share < 0.02 and picture.is_picture):
                    panel.paste(color, mask=self._visible(where))
                    self.marked |= share > 0
        panel = panel.resize((self.size[0], self.size[1]), PIL.Image.Resampling.NEAREST)
        draw = ImageDraw.Draw(panel)
        if self.zoom >= 6:
            for x in range(0, panel.width, self.zoom):
                draw.line([x, 0, x, panel.height], RULE)
            for y in range(0, panel.height, self.zoom):
                draw.line([0, y, panel.width, y], RULE)
        if numbered:
            self._number(panel, picture.pixels)
            for where, color in zip(changes or (), (ADDED, REMOVED), strict=False):
                self._outline(panel, np.argwhere(where), color)
                self.marked |= bool(where.any())
        return panel

    def _visible(self, where: Array) -> PIL.Image.Image:
        """A mark that survives shrinking, with a ring around it if it would be a lone speck."""
        if self.shrink > 1:
            where = minmax.dilate(
                where, as_element(f"square:{self.shrink}").moved((0, 0)).reflected()
            )
            where = where[:: self.shrink, :: self.shrink]
        if self.zoom < 4 and 0 < np.count_nonzero(where) <= 12:
            where = where | minmax.dilate(where, as_element("ring:6,8"))
        return PIL.Image.fromarray(where)

    def _number(self, panel: PIL.Image.Image, values: Array) -> None:
        draw = ImageDraw.Draw(panel)
        for (y, x), value in np.ndenumerate(values):
            center = ((x + 0.5) * self.zoom, (y + 0.5) * self.zoom)
            ground = np.mean(np.array(panel.getpixel((x * self.zoom + 2, y * self.zoom + 2))))
            text = f"{value:.3g}" if values.dtype.kind == "f" else str(value)
            size = min(self.zoom * 2 // 5, self.zoom * 3 // (2 * len(text)))
            draw.text(center, text, INK if ground > 120 else PAPER, font(max(size, 6)), "mm")

    def _outline(self, panel: PIL.Image.Image, cells: Array, color: tuple[int, ...]) -> None:
        draw, zoom = ImageDraw.Draw(panel), self.zoom
        for y, x in (cells * zoom).tolist():
            draw.rectangle(
                [x + 1, y + 1, x + zoom - 1, y + zoom - 1], None, color, max(zoom // 12, 2)
            )

    def _sweep(self, picture: Image, sweep: Sweep) -> list[PIL.Image.Image]:
        left = self._panel(sweep.source)
        right = self._panel(picture, _changes(sweep.source, picture, picture.meaning.dark))
        draw, zoom = ImageDraw.Draw(right), self.zoom
        for y, x in (np.argwhere(~sweep.done) * zoom).tolist():
            draw.rectangle([x + 1, y + 1, x + zoom - 1, y + zoom - 1], PENDING)
        here = np.array([divmod(sweep.pixel, picture.pixels.shape[1])])
        self._outline(left, here + sweep.offsets, ELEMENT)
        self._outline(right, here, ELEMENT)
        y, x = (here[0] * zoom + 2).tolist()
        ImageDraw.Draw(left).polygon([x, y, x + zoom // 3, y, x, y + zoom // 3], ELEMENT)
        return [left, right]

    def draw(self, frame: Frame, marks: bool = True) -> PIL.Image.Image:
        picture, before = frame.picture, self.before
        changes = _changes(before, picture, picture.meaning.dark) if before and marks else None
        self.before, self.marked = picture, frame.sweep is not None
        if frame.sweep:
            panels, changes = self._sweep(picture, frame.sweep), None
        else:
            panels = [self._panel(before or picture)] if self.paired else []
            panels.append(self._panel(picture, changes))
        pitch = self.size[0] + MARGIN
        size = (max(len(panels) * pitch + MARGIN, NARROWEST), self.size[1] + CAPTION + MARGIN)
        canvas = PIL.Image.new("RGB", size, PAPER)
        draw = ImageDraw.Draw(canvas)
        for number, panel in enumerate(panels):
            left = MARGIN + number * pitch
            canvas.paste(panel, (left, CAPTION))
            draw.rectangle(
                [left - 1, CAPTION - 1, left + panel.width, CAPTION + panel.height], None, RULE
            )
        caption = "".join(c if " " <= c <= "\xff" else "?" for c in frame.caption[:200])
        while draw.textlength(caption, font(16)) > size[0] - 2 * MARGIN:
            caption = caption[:-4] + "..."
        draw.text((MARGIN, 4), caption, INK, font(16))
        is_gray = picture.tones is None and picture.is_picture
        words = (
            ("lighter", "darker")[:: -1 if picture.meaning.dark else 1]
            if is_gray
            else ("added", "removed")
        )
        at = MARGIN
        for where, color, word in zip(changes or (), (ADDED, REMOVED), words, strict=False):
            if count := np.count_nonzero(where):
                draw.rectangle([at, 28, at + 9, 37], color)
                draw.text((at + 14, 25), text := f"{count:,} {word}", INK, font(13))
                at += 24 + round(draw.textlength(text, font(13)))
        return canvas


def sheet(panels: list[PIL.Image.Image], columns: int | None = None) -> PIL.Image.Image:
    """The panels in rows, on a page that is a little wider than high."""
    width, height = (max(sizes) for sizes in zip(*(panel.size for panel in panels), strict=True))
    columns = columns or min(
        len(panels), max(math.ceil(math.sqrt(1.4 * len(panels) * height / width)), 1200 // width)
    )
    page = PIL.Image.new("RGB", (columns * width, -(-len(panels) // columns) * height), PAPER)
    for number, panel in enumerate(panels):
        page.paste(panel, (number % columns * width, number // columns * height))
    return page
