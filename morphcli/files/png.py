"""PNG and APNG.

libpng decodes, since Pillow cuts 16-bit color to 8 bits. Encoding is done here so that it can
use all cores: rows are differenced with the Up filter, and fixed bands of them are deflated
separately with zlib's run-length strategy, which on images is about as tight as its default and
many times faster. The bands do not depend on the thread count, so neither do the bytes.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import MorphError
from morphcli.base.threads import each
from morphcli.base.values import Array, row_chunks
from morphcli.files import png_chunks, stamp
from morphcli.files.decoding import Admit, Layout, check_pages
from morphcli.files.png_chunks import SIGNATURE, STAMP_KEYWORD, VALIDITY, Chunks, chunk
from morphcli.files.samples import deflated_bits, fitting_profile, inflated_bits, to_store, upright
from morphcli.image import display, validity
from morphcli.image.calibration import Calibration, Resolution
from morphcli.image.image import Image
from morphcli.image.meaning import Why
from morphcli.image.metadata import FileFacts, Palette

BAND_BYTES = 1 << 20
_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the number of channels
_PALETTE = 3
_KEY_BYTES = {0: 2, 2: 6}  # by the color types that can have a transparent color
_LONGEST_SIDE_IN_LIBPNG = 1_000_000
_VOC_VOID = 255
_MOST_PROFILE_BYTES = 1 << 26


def _stamp_in(chunks: Chunks) -> bytes | None:
    texts = (bytes(body) for kind, body in chunks if kind == b"tEXt")
    text = next((text for text in texts if text.startswith(STAMP_KEYWORD)), None)
    if text and text.startswith(STAMP_KEYWORD + b"{") and not text.rstrip().endswith(b"}"):
        raise ValueError("the line of metadata that starts with morph is cut short")
    return text and text.replace(b"\0", b" ")


def find_stamp(file: BinaryIO) -> bytes | None:
    return _stamp_in(png_chunks.split(file.read()).chunks)


def read(file: BinaryIO, admit: Admit) -> Iterator[Image]:
    width, height, depth, color_type = struct.unpack(">IIBB", file.read(26)[16:])
    admit(Layout(height, width, (1, 1, 3, 3, 2, 1, 4)[min(color_type, 6)] * max(depth // 8, 1)))
    file.seek(0)
    chunks, lost = png_chunks.split(file.read())
    for kind in dict.fromkeys(lost):
        watch.note(png_chunks.describe_loss(kind))
    found = {kind: bytes(body) for kind, body in chunks if kind not in (b"IDAT", b"fdAT")}
    color_chunks = tuple((kind, found[kind]) for kind in _COLOR_CHUNKS if kind in found)
    icc = _profile(found[b"iCCP"]) if b"iCCP" in found else None
    resolution = _resolution(found[b"pHYs"]) if b"pHYs" in found else None
    masks = {int.from_bytes(body[:4]): bytes(body[4:]) for kind, body in chunks if kind == VALIDITY}
    text, orientation = _stamp_in(chunks), None
    if b"eXIf" in found:
        from morphcli.files import pillow

        orientation = pillow.orientation_in(found[b"eXIf"])
    if b"acTL" in found and b"fcTL" in found:
        pages = _animation(chunks, found)
    else:
        stream = [body for kind, body in chunks if kind == b"IDAT"]
        pages = iter([_decode(found, width, height, stream).but(file=FileFacts("png"))])
        del stream
    del chunks
    for number, page in enumerate(pages):
        page = page.but(
            valid=_valid_from(masks[number], page.shape) if number in masks else None,
            display=page.display._replace(icc=icc, color_chunks=color_chunks),
            calibration=Calibration(resolution),
        )
        yield _with_voc_classes(stamp.apply(upright(page, orientation), text))


def _profile(body: bytes) -> bytes | None:
    """After the profile's name and a zero comes another zero, which stands for deflate."""
    packed, unpacker = body.partition(b"\0")[2], zlib.decompressobj()
    with suppress(zlib.error):
        icc = unpacker.decompress(packed[1:], _MOST_PROFILE_BYTES)
        if unpacker.eof and packed[0] == 0:
            return icc
    watch.note(png_chunks.describe_loss(b"iCCP"))
    return None


def _resolution(body: bytes) -> Resolution | None:
    x, y, metric = struct.unpack(">IIB", body)
    if metric > 1:
        watch.note(png_chunks.describe_loss(b"pHYs"))
        return None
    if not (x and y):
        return None
    return Resolution(x / 100, y / 100, "cm") if metric else Resolution(x, y, None)


def _with_voc_classes(image: Image) -> Image:
    palette = image.display.palette
    if image.meaning.kind or not palette or not display.is_voc(palette):
        return image
    return display.as_classes(image, Why.VOC).but(nodata=_VOC_VOID)


def _valid_from(body: bytes, shape: tuple[int, ...]) -> Array:
    """After the frame's number comes that of the bands, or 0 for one mask of whole pixels."""
    shape = (*shape, body[0]) if 0 < body[0] <= 4 else shape
    return inflated_bits(body[1:], shape)


def _validity_chunks(number: int, page: Image) -> list[bytes]:
    if page.valid is None or not validity.needs_mask(page):
        return []
    head = struct.pack(">IB", number, page.valid.shape[2] if page.valid.ndim == 3 else 0)
    return [chunk(VALIDITY, head, deflated_bits(page.valid))]


def _samples(header: bytes, stream: list[memoryview], key: bytes | None) -> Array:
    """Decode one zlib stream by handing libpng a file that holds only what it needs."""
    import imagecodecs

    width, height, interlace = struct.unpack(">II4xB", header)
    if max(width, height) > _LONGEST_SIDE_IN_LIBPNG:
        from morphcli.files import png_large

        return png_large.decode(header, b"".join(stream), key)
    if interlace:  # libpng logs a needless warning for every interlaced file
        import logging

        logging.getLogger("imagecodecs").setLevel(logging.ERROR)
    keyed = [chunk(b"tRNS", key)] if key else []
    parts = [SIGNATURE, chunk(b"IHDR", header), *keyed, chunk(b"IDAT", *stream), chunk(b"IEND")]
    return imagecodecs.png_decode(b"".join(parts))


def _decode(found: dict[bytes, bytes], width: int, height: int, stream: list[memoryview]) -> Image:
    depth, color_type, *rest = found[b"IHDR"][8:]
    paletted = color_type == _PALETTE  # read as gray, which gives the indices
    header = struct.pack(">IIBB", width, height, depth, 0 if paletted else color_type) + bytes(rest)
    key = found.get(b"tRNS") if color_type in _KEY_BYTES else None
    if key is not None and len(key) != _KEY_BYTES[color_type]:
        raise png_chunks.malformed(b"tRNS")
    samples = _samples(header, stream, key)
    if paletted:
        colors = np.frombuffer(found[b"PLTE"], np.uint8).reshape(-1, 3)
        opacity = np.frombuffer(found.get(b"tRNS", b"").ljust(len(colors), b"\xff"), np.uint8)
        palette = np.column_stack([colors, opacity[: len(colors)]])
        return display.from_palette(samples // (255 // (2**depth - 1)), Palette(palette))
    if depth == 1 and not key:
        samples &= 1
        return Image(samples.view(bool))
    image = Image.of(samples)
    return image if depth >= 8 else image.but(stored=Image(image.pixels // (255 // (2**depth - 1))))


def _animation(chunks: Chunks, found: dict[bytes, bytes]) -> Iterator[Image]:
    """The frames of an APNG, each composed onto the ones before."""
    frames: list[tuple[tuple[int, ...], list[memoryview]]] = []
    for kind, body in chunks:
        if kind == b"fcTL":
            frames.append((struct.unpack(">IIIIHHBB", body[4:]), []))
        elif frames and kind in (b"IDAT", b"fdAT"):
            frames[-1][1].append(body[4 * (kind == b"fdAT") :])
    check_pages(len(frames))
    facts = FileFacts("png", len(frames), plays=int.from_bytes(found[b"acTL"][4:]))
    full_width, full_height = struct.unpack(">II", found[b"IHDR"][:8])
    canvas = None
    for (width, height, x, y, ticks, rate, dispose, blend), stream in frames:
        if x + width > full_width or y + height > full_height:
            raise ValueError("a frame lies outside the image")
        frame = _decode(found, width, height, stream)
        patch = np.atleast_3d(frame.stacked())
        if canvas is None:
            canvas = np.zeros((full_height, full_width, patch.shape[2]), patch.dtype)
        region = canvas[y : y + height, x : x + width]
        before = region.copy()
        region[:] = (
            _over(patch, before, frame.white) if blend and frame.alpha is not None else patch
        )
        yield Image.of(canvas.copy(), file=facts._replace(duration=1000 * ticks / (rate or 100)))
        if dispose:
            region[:] = before if dispose == 2 else 0


def _over(top: Array, bottom: Array, white: int) -> Array:
    cover = top[..., -1:] / white
    through = bottom[..., -1:] / white * (1 - cover)
    mixed = (top * cover + bottom * through) / np.maximum(cover + through, 1e-12)
    mixed[..., -1:] = (cover + through) * white
    return np.rint(mixed)


def _deflate(samples: Array) -> list[bytes]:
    """The zlib stream of an image's filtered rows, in parts."""

    def band(rows: slice) -> tuple[bytes, int, int]:
        part = samples[max(rows.start - 1, 0) : rows.stop]
        if part.dtype.kind == "b":
            part = np.packbits(part, axis=1)
        part = np.ascontiguousarray(part, part.dtype.newbyteorder(">"))
        raw = part.reshape(len(part), -1).view(np.uint8)
        lines = np.empty((rows.stop - rows.start, raw.shape[1] + 1), np.uint8)
        lines[:, 0], lines[0, 1:] = 2, raw[0]
        np.subtract(raw[1:], raw[:-1], out=lines[int(rows.start == 0) :, 1:])
        packer = zlib.compressobj(1, zlib.DEFLATED, -15, 8, zlib.Z_RLE)
        end = zlib.Z_FINISH if rows.stop == len(samples) else zlib.Z_SYNC_FLUSH
        return packer.compress(lines.data) + packer.flush(end), zlib.adler32(lines.data), lines.size

    bands = each(band, row_chunks(samples, BAND_BYTES // samples.itemsize))
    low, high = 1, 0  # the two halves of the Adler-32 checksum, joined from the bands' own
    for _, checksum, size in bands:
        high = (high + (checksum >> 16) + size * (low - 1)) % 65521
        low = (low + (checksum & 0xFFFF) - 1) % 65521
    parts = [packed for packed, _, _ in bands]
    parts[0] = b"\x78\x01" + parts[0]
    parts[-1] += (high << 16 | low).to_bytes(4)
    return parts


def _header(samples: Array, paletted: bool) -> bytes:
    depth = 1 if samples.dtype.kind == "b" else 8 * samples.itemsize
    color_type = _PALETTE if paletted else _COLOR_TYPES[samples[0, 0].size]
    return struct.pack(">IIBB3x", samples.shape[1], len(samples), depth, color_type)


def _metadata(picture: Image) -> Iterator[bytes]:
    icc = fitting_profile(picture)
    for kind, body in picture.display.color_chunks:
        if kind != b"sRGB" or not icc:
            yield chunk(kind, body)
    if icc:
        yield chunk(b"iCCP", b"ICC profile\0\0", zlib.compress(icc))
    if picture.display.palette and not picture.has_channels:
        colors = picture.display.palette.padded(int(picture.pixels.max()) + 1)[:256]
        yield chunk(b"PLTE", colors[:, :3].tobytes())
        if opacity := colors[:, 3:].tobytes().rstrip(b"\xff"):
            yield chunk(b"tRNS", opacity)
    if resolution := picture.calibration.resolution:
        x, y = (100 * n for n in resolution.per("cm")) if resolution.unit else resolution[:2]
        if min(x, y) >= 1 and max(x, y) < 2**31 and (resolution.unit or x != y):
            yield chunk(b"pHYs", struct.pack(">IIB", round(x), round(y), bool(resolution.unit)))
    if text := stamp.make(picture):
        yield chunk(b"tEXt", text.replace(" ", "\0", 1).encode())


def write(pages: Iterable[Image], file: BinaryIO, name: str) -> None:
    frames: list[tuple[float | None, list[bytes]]] = []
    opening, header, plays = [], b"", 0
    for page in pages:
        page = to_store(page)
        samples, paletted = page.stacked(), display.has_table(page)
        if not frames:
            header, opening, plays = (
                _header(samples, paletted),
                list(_metadata(page)),
                page.file.plays,
            )
        elif _header(samples, paletted) != header:
            raise MorphError("an animation cannot hold pages of different size or type; use .tif")
        opening += _validity_chunks(len(frames), page)
        frames.append((page.file.duration, _deflate(samples)))
    animated = len(frames) > 1 or name == "apng"
    file.writelines([SIGNATURE, chunk(b"IHDR", header), *opening])
    if animated:
        file.write(chunk(b"acTL", struct.pack(">II", len(frames), plays)))
    sequence = iter(range(1 << 31))
    for number, (duration, parts) in enumerate(frames):
        if animated:
            delay = round(100 if duration is None else duration)
            timing = (delay, 1000) if delay < 2**16 else (min(delay // 1000, 2**16 - 1), 1)
            control = header[:8] + struct.pack(">8xHH2x", *timing)
            file.write(chunk(b"fcTL", next(sequence).to_bytes(4), control))
        for part in parts:
            numbered = (b"fdAT", next(sequence).to_bytes(4)) if number else (b"IDAT",)
            file.write(chunk(*numbered, part))
    file.write(chunk(b"IEND"))
