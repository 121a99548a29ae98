"""Reads and writes GIF, keeping every frame and every color.

Pillow decodes each frame, but this module composites an animation, because Pillow:

- fails after a frame whose palette is the 256 grays,
- loses transparency after an opaque frame, and
- takes a file that is truncated between two frames for a shorter animation.

Pillow also encodes each frame, but this module assembles the file. Pillow's own writer requantizes
the colors and merges equal frames, which are common after an erosion.
"""

import io
import re
import struct
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import PIL.Image
from PIL import GifImagePlugin

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, few_values
from morphcli.files import concatenated, decoding, photo, stamp
from morphcli.files.declaration import OpenInput
from morphcli.files.decoding import CUT_SHORT, Layout, Page, Trailing
from morphcli.files.formats import pillow
from morphcli.files.photo import comments
from morphcli.files.samples import bool_to_uint8
from morphcli.image import display
from morphcli.image.metadata import FileFacts, Palette, PhotoMetadata
from morphcli.image.model import Image

#: The first byte of an extension, a frame or the trailer. Stray bytes between blocks are common.
_INTRODUCER = re.compile(rb"[!,;]")
_CONTROL, _COMMENT, _APPLICATION = 0xF9, 0xFE, 0xFF  # the labels of extensions
_HAS_TABLE, _INTERLACED, _TABLE_SIZE = 0x80, 0x40, 0x07  # bit masks for a descriptor's flags
_KEEP, _TO_BACKGROUND, _TO_PREVIOUS = 1, 2, 3  # the disposal methods
_8_BIT_COLORS = 0x70  # the color resolution in the flags of the screen descriptor
_LONGEST_DURATION, _LONGEST_SUB_BLOCK = 10 * 0xFFFF, 255  # in milliseconds, and in bytes
_TRANSPARENT = 1 << 24  # stands for transparency among packed RGB colors, and sorts after them all
_XMP_OPENING = b"!\xff\x0bXMP DataXMP"
_XMP_CLOSING = bytes([1, *range(255, -1, -1), 0])  # lets a reader skip the packet as sub-blocks
_GRAY_TABLE = bytes(level for level in range(256) for _ in "rgb")


class _GraphicControl(NamedTuple):
    """A frame's duration, disposal method and transparency, from its graphic control extension."""

    duration: int = 0  # in milliseconds
    disposal: int = 0  # what happens to the frame's area before the next frame is drawn
    transparent_index: int | None = None


class _Frame(NamedTuple):
    """A frame of a GIF that is not yet decoded, with its rectangle on the canvas."""

    left: int
    top: int
    width: int
    height: int
    interlaced: bool
    table: bytes  # the color table, as RGB triples
    lzw: memoryview  # the compressed color indices
    control: _GraphicControl


class _ParsedGif:
    """The frames, comments and loop count of a GIF file, parsed without decoding any pixels.

    Parsing stops at the trailer, and `offset` is then the first byte after the trailer.
    """

    def __init__(self, data: bytes) -> None:
        self.data, self.offset = data, 0
        self.frames: list[_Frame] = []
        self.comments: list[bytes] = []
        self.xmp = b""
        self.plays = 1
        self.width, self.height, flags, self.background = struct.unpack("<6xHHBBx", self._read(13))
        self.table = self._read_color_table(flags)
        control = _GraphicControl()
        while (introducer := self._next_block()) != b";":
            if introducer == b",":
                self.frames.append(self._read_frame(control))
                decoding.check_pages(len(self.frames))
                control = _GraphicControl()
            else:
                control = self._read_extension() or control

    def _read(self, count: int) -> bytes:
        """Return the next `count` bytes, or raise `ValueError` if the file ends before them."""
        self.offset += count
        if self.offset > len(self.data):
            raise ValueError(CUT_SHORT)
        return self.data[self.offset - count : self.offset]

    def _next_block(self) -> bytes:
        """Advance to the GIF file's next block, and return its first byte: "!" for an extension,
        "," for a frame, or ";" for the end.
        """
        found = _INTRODUCER.search(self.data, self.offset)
        if not found:
            raise ValueError(CUT_SHORT)
        self.offset = found.end()
        return found[0]

    def _read_color_table(self, flags: int) -> bytes:
        """Read the color table at the current position in the GIF file, or return b"" if there is
        none. `flags` is the byte that gives the table's presence and size.
        """
        colors = 2 << (flags & _TABLE_SIZE)
        return self._read(3 * colors) if flags & _HAS_TABLE else b""

    def _read_sub_blocks(self) -> list[bytes]:
        """Read a sequence of length-prefixed GIF sub-blocks, and return the data of each."""
        parts = []
        while size := self._read(1)[0]:
            parts.append(self._read(size))
        return parts

    def _read_frame(self, control: _GraphicControl) -> _Frame:
        """Read a frame's image descriptor, color table and compressed pixels."""
        left, top, width, height, flags = struct.unpack("<4HB", self._read(9))
        table = self._read_color_table(flags) or self.table or _GRAY_TABLE
        start = self.offset
        self._read(1)  # the minimum LZW code size
        self._read_sub_blocks()
        lzw = memoryview(self.data)[start : self.offset]
        return _Frame(left, top, width, height, bool(flags & _INTERLACED), table, lzw, control)

    def _read_extension(self) -> _GraphicControl | None:
        """Read a GIF extension block. If it is a graphic control extension, return the frame
        duration, disposal method and transparency that it sets.

        Comments, XMP and the loop count are stored in the attributes. Other extensions are skipped.
        """
        start = self.offset
        label, body = self._read(1)[0], b"".join(self._read_sub_blocks())
        if label == _CONTROL and body:
            flags, hundredths, index = struct.unpack_from("<BHB", body)
            disposal, has_transparency = flags >> 2 & 7, flags & 1
            return _GraphicControl(10 * hundredths, disposal, index if has_transparency else None)
        if label == _COMMENT:
            self.comments.append(body)
        elif self.data.startswith(_XMP_OPENING[1:], start):  # XMP has no sub-blocks
            self.xmp = self.data[start + len(_XMP_OPENING) - 1 : self.offset - len(_XMP_CLOSING)]
        elif label == _APPLICATION and body.startswith(b"NETSCAPE2.0\x01"):
            repeats = int.from_bytes(body[12:14], "little")
            self.plays = repeats + 1 if repeats else 0
        return None


def _decode_indices(frame: _Frame) -> Array:
    """Decompress a GIF frame with Pillow, and return its 2-D array of palette indices."""
    size = struct.pack("<HH", frame.width, frame.height)
    screen = b"GIF89a" + size + bytes(3)
    descriptor = b"," + bytes(4) + size + bytes([_INTERLACED * frame.interlaced])
    single_frame = io.BytesIO(b"".join([screen, descriptor, frame.lzw, b";"]))
    return np.asarray(GifImagePlugin.GifImageFile(single_frame))


def _rgba_lookup_table(table: bytes) -> Array:
    """Convert a GIF color table to 256 opaque RGBA colors, each packed into a uint32."""
    rgb = Palette(np.frombuffer(table, np.uint8).reshape(-1, 3)).padded(256)
    return np.column_stack([rgb, np.full(256, 255, np.uint8)]).view(np.uint32)[:, 0]


def _needs_alpha(frames: list[_Frame], height: int, width: int) -> bool:
    """Tell whether a decoded GIF animation needs an alpha channel. `height` and `width` are the
    size of its canvas.

    Many animations use the transparent index only to let the previous frame show through.
    """
    first = frames[0]
    if all(frame.control.transparent_index is None for frame in frames):
        return False
    return (
        first.control.transparent_index is not None
        or first.control.disposal == _TO_PREVIOUS
        or (first.height, first.width) != (height, width)
        or any(frame.control.disposal == _TO_BACKGROUND for frame in frames[:-1])
    )


def _composite(gif: _ParsedGif, height: int, width: int, facts: FileFacts) -> Iterator[Image]:
    """Yield the full picture for each frame of a GIF, by drawing the frame over the earlier ones.
    Each picture gets `facts` as its file metadata.
    """
    frames, text = gif.frames, stamp.find_in_comments(gif.comments)
    has_alpha = _needs_alpha(frames, height, width)
    background = 0 if has_alpha else _rgba_lookup_table(gif.table)[gif.background]
    canvas = np.full((height, width), background, np.uint32)
    rgba = canvas.view(np.uint8).reshape(height, width, 4)
    for frame in frames:
        duration, disposal, transparent_index = frame.control
        region = canvas[frame.top :, frame.left :][: frame.height, : frame.width]
        restored = region.copy() if disposal == _TO_PREVIOUS else background
        indices = _decode_indices(frame)
        is_opaque = transparent_index is None or indices != transparent_index
        np.copyto(region, _rgba_lookup_table(frame.table)[indices], where=is_opaque)
        red, green, blue, alpha = np.moveaxis(rgba, 2, 0)
        is_gray = np.array_equal(red, green) and np.array_equal(red, blue)
        pixels = red if is_gray else rgba[..., :3]
        page = Image(pixels.copy(), alpha.copy() if has_alpha else None)
        yield stamp.apply(page.replace(file=facts._replace(duration=duration)), text)
        if disposal in (_TO_BACKGROUND, _TO_PREVIOUS):
            region[:] = restored


def _to_palette_image(frame: Image, has_alpha: bool) -> tuple[PIL.Image.Image, int | None]:
    """Convert a GIF frame to a Pillow palette image, without changing any color. Return the image
    and its transparent palette index, which can be None.

    `has_alpha` says that some frame of the file has alpha. An opaque frame then gets a transparent
    entry too, if the palette has room.
    """
    if display.has_lookup_table(frame):
        return pillow.to_palette_image(frame), None
    rgb = np.broadcast_to(np.atleast_3d(frame.pixels), (*frame.pixels.shape[:2], 3))
    packed = display.pack_rgb(rgb)
    if frame.alpha is not None:
        if not np.isin(frame.alpha, (0, 255)).all():
            raise MorphError("GIF cannot hold partial transparency; use .png or .webp")
        packed[frame.alpha == 0] = _TRANSPARENT
    colors = np.unique(packed)
    if has_alpha and len(colors) < 256:
        colors = np.union1d(colors, [_TRANSPARENT])
    if len(colors) > 256:
        raise MorphError("GIF cannot hold more than 256 colors; use .png or .webp")
    indices = np.searchsorted(colors, packed).astype(np.uint8)
    image = PIL.Image.frombytes("P", indices.shape[::-1], indices.tobytes())
    palette = colors.astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:]
    image.putpalette(palette.tobytes().ljust(3 * 256, b"\0"))
    return image, len(colors) - 1 if colors[-1] == _TRANSPARENT else None


def _comment_block(text: bytes) -> bytes:
    """Return a GIF comment extension that holds the text."""
    parts = (text[i : i + _LONGEST_SUB_BLOCK] for i in range(0, len(text), _LONGEST_SUB_BLOCK))
    return b"!\xfe" + b"".join(bytes([len(part)]) + part for part in parts) + b"\0"


def _opening_blocks(first: Image, is_animated: bool) -> Iterator[bytes]:
    """Yield the bytes that precede the first frame of a GIF file. They hold the header, the loop
    count and the metadata, all taken from the image `first`.

    Some readers look for comments only before the first frame.
    """
    yield b"GIF89a" + struct.pack("<HHB2x", *first.shape[::-1], _8_BIT_COLORS)
    if is_animated and first.file.plays != 1:
        repeats = min(max(first.file.plays - 1, 0), 0xFFFF)
        yield b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<Hx", repeats)
    if text := stamp.make(first):
        yield _comment_block(text.encode())
    if metadata := photo.for_result(first):
        yield from map(_comment_block, comments.encode(metadata.comments))
        if metadata.xmp:
            yield _XMP_OPENING + metadata.xmp.replace(b"\0", b"") + _XMP_CLOSING


class Gif(pillow.PillowFormat):
    """The GIF format, for pictures and animations."""

    title = "GIF"
    holds_alpha = holds_pages = holds_stamp = True
    palette_dtypes = ("uint8",)
    photo_fields = ("xmp", "comments")
    longest_side = 65535
    stores_gray_as_color = True

    def open(self, input: OpenInput) -> Iterator[Page]:
        gif = _ParsedGif(input.file.read())
        if not (frames := gif.frames):
            raise ValueError("it holds no image")
        found = PhotoMetadata(xmp=gif.xmp, comments=comments.decode(gif.comments))
        metadata = photo.from_input(found) if input.reads_metadata else None
        facts = FileFacts(self.name, len(frames), plays=gif.plays, metadata=metadata)
        if len(frames) == 1:  # there is nothing to composite, so the palette can be kept
            page = next(super().open(input._replace(reads_metadata=False)))
            yield page._replace(decode=lambda: _add_file_facts(page.decode(), facts))
            return
        height = max(gif.height, *(frame.top + frame.height for frame in frames))
        width = max(gif.width, *(frame.left + frame.width for frame in frames))
        composited = _composite(gif, height, width, facts)
        yield from decoding.frames_of_one_size(Layout(height, width, 4), composited)

    def stamp_from_header(self, image: PIL.Image.Image) -> bytes | None:
        # Pillow joins the comments with line breaks.
        return stamp.find_in_comments(image.info.get("comment", b"").splitlines())

    def find_stamp(self, input: OpenInput) -> bytes | None:
        return stamp.find_in_comments(_ParsedGif(input.file.read()).comments)

    def find_trailing(self, file: BinaryIO, pages: Iterable[Page]) -> Trailing:
        gif = _ParsedGif(file.read())
        rest = gif.data[gif.offset :]
        # In ffmpeg's streams, the later frames have no header and start with their control block.
        return Trailing(rest.startswith(b"!\xf9\x04") or concatenated.starts_image(rest))

    def note_losses(self, image: Image, is_piped: bool) -> None:
        alpha = image.alpha
        if alpha is not None and len(few_values(image.pixels, image.ndim, alpha == 0)) > 1:
            notify.note("GIF does not keep the colors of transparent pixels; use .png to keep them")

    def encode(self, frames: list[Image]) -> bytes:
        frames = list(map(bool_to_uint8, frames))
        has_alpha, is_animated = any(frame.alpha is not None for frame in frames), len(frames) > 1
        parts = list(_opening_blocks(frames[0], is_animated))
        disposal = _TO_BACKGROUND if has_alpha else _KEEP
        options: dict[str, Any] = {"include_color_table": True, "disposal": disposal}
        for frame in frames:
            image, transparent_index = _to_palette_image(frame, has_alpha)
            duration = min(pillow.frame_duration(frame), _LONGEST_DURATION) if is_animated else 0
            options |= {"duration": duration, "transparency": transparent_index}
            parts += GifImagePlugin.getdata(image, **options)
        return b"".join([*parts, b";"])


def _add_file_facts(page: Image, facts: FileFacts) -> Image:
    """Copy a GIF file's loop count, XMP and comments (`facts`) to a decoded frame (`page`). Return
    the new image.
    """
    return page.replace(file=page.file._replace(plays=facts.plays, metadata=facts.metadata))
