"""Writes GIF and WebP with every frame and every color kept.

Pillow codes each frame, but the file is put together here: its own writers merge frames that
are equal, as they often are after an erosion, and requantize a GIF's colors.
"""

import io
import struct
from typing import Any

import numpy as np
import PIL.Image
from PIL import GifImagePlugin

from morphcli.base.errors import MorphError
from morphcli.files import stamp
from morphcli.files.samples import fitting_profile
from morphcli.image import display
from morphcli.image.image import Image

DEFAULT_DURATION = 100


def _duration(frame: Image) -> int:
    return round(DEFAULT_DURATION if frame.file.duration is None else frame.file.duration)


def with_palette(frame: Image) -> PIL.Image.Image:
    """An image of 8-bit numbers that has a lookup table, for Pillow."""
    assert frame.display.palette is not None
    image = PIL.Image.frombytes("P", frame.pixels.shape[::-1], frame.pixels.tobytes())
    image.putpalette(frame.display.palette.padded(256)[:256, :3].tobytes())
    return image


def _paletted(frame: Image, keyed: bool) -> tuple[PIL.Image.Image, int | None]:
    """The frame with an exact palette, and the index of its transparent entry if `keyed`."""
    if display.has_table(frame):
        return with_palette(frame), None
    packed = display.packed(
        np.broadcast_to(np.atleast_3d(frame.pixels), (*frame.pixels.shape[:2], 3))
    )
    clear = 1 << 24
    if frame.alpha is not None:
        if not np.isin(frame.alpha, (0, 255)).all():
            raise MorphError("GIF cannot hold partial transparency; use .png or .webp")
        packed[frame.alpha == 0] = clear
    colors = np.unique(packed)
    if keyed and len(colors) < 256:
        colors = np.union1d(colors, [clear])
    if len(colors) > 256:
        raise MorphError("GIF cannot hold more than 256 colors; use .png or .webp")
    indices = np.searchsorted(colors, packed).astype(np.uint8)
    image = PIL.Image.frombytes("P", indices.shape[::-1], indices.tobytes())
    image.putpalette(
        colors.astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes().ljust(768, b"\0")
    )
    return image, len(colors) - 1 if colors[-1] == clear else None


def gif(frames: list[Image]) -> bytes:
    first, keyed = frames[0], any(frame.alpha is not None for frame in frames)
    parts = [b"GIF89a", struct.pack("<HHB2x", *first.pixels.shape[1::-1], 0x70)]
    if len(frames) > 1 and first.file.plays != 1:
        repeats = min(max(first.file.plays - 1, 0), 0xFFFF)
        parts.append(b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<Hx", repeats))
    if text := stamp.make(first):
        blocks = (text.encode()[at : at + 255] for at in range(0, len(text), 255))
        parts += [b"!\xfe", *(bytes([len(block)]) + block for block in blocks), b"\0"]
    for frame in frames:
        image, key = _paletted(frame, keyed)
        options: dict[str, Any] = {"include_color_table": True, "disposal": 2 if keyed else 1}
        if len(frames) > 1:
            options["duration"] = min(_duration(frame), 655350)
        if key is not None:
            options["transparency"] = key
        parts += GifImagePlugin.getdata(image, **options)
    return b"".join([*parts, b";"])


def _riff(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def _24_bit(*numbers: int) -> bytes:
    return b"".join(min(number, 2**24 - 1).to_bytes(3, "little") for number in numbers)


def webp(frames: list[Image]) -> bytes:
    first, animated = frames[0], len(frames) > 1
    size = _24_bit(first.pixels.shape[1] - 1, len(first.pixels) - 1)
    text = stamp.make(first)
    icc = fitting_profile(first) if first.pixels.ndim == 3 else None
    clear = any(frame.alpha is not None for frame in frames)
    flags = 0x20 * bool(icc) | 0x10 * clear | 0x04 * bool(text) | 0x02 * animated
    parts = [_riff(b"VP8X", struct.pack("<I", flags) + size)]
    if icc:
        parts.append(_riff(b"ICCP", icc))
    if animated:
        parts.append(_riff(b"ANIM", struct.pack("<4xH", min(first.file.plays, 0xFFFF))))
    for frame in frames:
        buffer = io.BytesIO()
        PIL.Image.fromarray(frame.stacked()).save(
            buffer, "WEBP", lossless=True, exact=True, quality=30
        )
        coded = buffer.getvalue()[12:]  # the one VP8L chunk of a plain lossless file
        placed = _24_bit(0, 0) + size + _24_bit(_duration(frame)) + b"\x03"  # no blend, and dispose
        parts.append(_riff(b"ANMF", placed + coded) if animated else coded)
    if text:
        packet = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><!-- {text} --></x:xmpmeta>'
        parts.append(_riff(b"XMP ", packet.encode()))
    return _riff(b"RIFF", b"WEBP" + b"".join(parts))
