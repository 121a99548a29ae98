"""Reads PNG and APNG. libpng decodes the pixels, because Pillow reduces 16-bit color to 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from morphcli.base import notify
from morphcli.base.values import Array
from morphcli.files import stamp
from morphcli.files.declaration import OpenInput
from morphcli.files.decoding import CUT_SHORT, Layout, Page, check_pages, frames_of_one_size
from morphcli.files.formats.png import png_chunks
from morphcli.files.formats.png.png_chunks import GRAY, PALETTE, RGB, VALIDITY, Chunks, make_chunk
from morphcli.files.samples import apply_orientation, inflated_bits
from morphcli.image import display
from morphcli.image.calibration import Calibration, Resolution
from morphcli.image.meaning import Evidence
from morphcli.image.metadata import FileFacts, Palette
from morphcli.image.model import Image

_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_DECODED_CHANNELS = {**png_chunks.CHANNELS, PALETTE: 3}
_COLOR_KEY_BYTES = {
    GRAY: 2,
    RGB: 6,
}  # the length of tRNS, for the color types with a transparent color
_TO_PREVIOUS = 2  # the disposal that restores the canvas; 1 clears the frame, and 0 leaves it
_LONGEST_SIDE_IN_LIBPNG = 1_000_000
_VOC_VOID = 255  # the class of unlabeled pixels in Pascal VOC
#: For each pass of Adam7 interlacing: the first column and row, and the column and row steps.
_ADAM7 = (
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
)

_ByName = dict[bytes, bytes]  # the data of each chunk except IDAT and fdAT, by the chunk's name


def find_stamp(chunks: Chunks) -> bytes | None:
    """Return the text of morph's metadata stamp, if one of the chunks holds it."""
    keyword = png_chunks.STAMP_KEYWORD
    texts = (bytes(body) for name, body in chunks if name == b"tEXt")
    text = next((text for text in texts if text.startswith(keyword)), None)
    if text and text.startswith(keyword + b"{") and not text.rstrip().endswith(b"}"):
        raise ValueError("the metadata that morph stored in it is cut short")
    return text and text.replace(b"\0", b" ", 1)


def read_pages(input: OpenInput) -> Iterator[Page]:
    """Yield a page for each frame of a PNG file. Only the header is read until a page is
    decoded.
    """
    width, height, depth, color_type = struct.unpack(">IIBB", input.file.read(26)[16:])
    layout = Layout(height, width, _DECODED_CHANNELS.get(color_type, 1) * max(depth // 8, 1))
    yield from frames_of_one_size(layout, _decode_file(input, width, height))


def _decode_file(input: OpenInput, width: int, height: int) -> Iterator[Image]:
    """Yield the decoded frames of a PNG file, each with the metadata from the file's chunks."""
    input.file.seek(0)
    chunks, damaged = png_chunks.split(input.file.read())
    metadata = None
    if input.reads_metadata:
        from morphcli.files.formats.png import photo_chunks

        metadata = photo_chunks.extract(chunks)
    for name in dict.fromkeys(damaged):
        notify.note(png_chunks.describe_loss(name))
    by_name = {name: bytes(body) for name, body in chunks if name not in (b"IDAT", b"fdAT")}
    color_chunks = tuple((name, by_name[name]) for name in _COLOR_CHUNKS if name in by_name)
    icc = _parse_profile(by_name[b"iCCP"]) if b"iCCP" in by_name else None
    resolution = _parse_resolution(by_name[b"pHYs"]) if b"pHYs" in by_name else None
    masks = {int.from_bytes(body[:4]): bytes(body[4:]) for name, body in chunks if name == VALIDITY}
    text = find_stamp(chunks)
    orientation = _parse_orientation(by_name[b"eXIf"]) if b"eXIf" in by_name else None
    if b"acTL" in by_name and b"fcTL" in by_name:
        frames = _decode_animation(chunks, by_name)
    else:
        stream = [body for name, body in chunks if name == b"IDAT"]
        frames = iter([_decode_frame(by_name, width, height, stream)])
        del stream
    del chunks
    for index, page in enumerate(frames):
        page = page.replace(
            valid=_parse_validity(masks[index], page.shape) if index in masks else None,
            display=page.display._replace(icc=icc, color_chunks=color_chunks),
            calibration=Calibration(resolution),
            file=page.file._replace(metadata=metadata),
        )
        yield _detect_voc_classes(apply_orientation(stamp.apply(page, text), orientation))


def _parse_profile(body: bytes) -> bytes | None:
    """Return the ICC profile in an iCCP chunk. If the chunk is damaged, warn and return None.

    The chunk holds a name, a zero byte, the compression method (0 for deflate) and the profile.
    """
    compressed = body.partition(b"\0")[2]
    if compressed.startswith(b"\0"):
        with suppress(ValueError):
            return png_chunks.inflate(compressed[1:])
    notify.note(png_chunks.describe_loss(b"iCCP"))
    return None


def _parse_orientation(exif: bytes) -> object:
    """Return the EXIF orientation in the data of a PNG's eXIf chunk, or None if it has none. Pillow
    is imported here so that other PNG files do not load it.
    """
    from morphcli.files.formats import pillow

    return pillow.parse_orientation(exif)


def _parse_resolution(body: bytes) -> Resolution | None:
    """Return the resolution in a pHYs chunk, or None if the chunk holds no valid resolution."""
    x, y, unit = struct.unpack(">IIB", body)
    if unit > 1:
        notify.note(png_chunks.describe_loss(b"pHYs"))
        return None
    if not (x and y):
        return None
    return Resolution(x / 100, y / 100, "cm") if unit else Resolution(x, y, None)


def _detect_voc_classes(image: Image) -> Image:
    """If an image has the Pascal VOC segmentation palette, mark its pixel values as class numbers.
    The class 255 becomes no-data.

    An image whose kind, such as mask or labels, is already known is returned unchanged.
    """
    palette = image.display.palette
    if image.meaning.kind or not palette or not display.is_voc(palette):
        return image
    return display.as_classes(image, Evidence.VOC).replace(nodata=_VOC_VOID)


def _parse_validity(body: bytes, shape: tuple[int, ...]) -> Array:
    """Decode morph's private PNG chunk vaLD into a boolean array that is False at no-data pixels.
    `body` is the chunk's data after the frame index.

    The first byte is the number of bands if each band has its own mask, and otherwise 0.
    """
    shape = (*shape, body[0]) if 0 < body[0] <= 4 else shape
    return inflated_bits(body[1:], shape)


def _decode_samples(header: bytes, stream: list[memoryview], color_key: bytes | None) -> Array:
    """Decode the samples of a PNG frame. `header` is the data of the IHDR chunk, `stream` holds the
    compressed pixels, and `color_key` is the transparent color from the tRNS chunk, if any.

    libpng gets a file that holds only these chunks.
    """
    import imagecodecs

    width, height, interlace = struct.unpack(">II4xB", header)
    if max(width, height) > _LONGEST_SIDE_IN_LIBPNG:
        return _decode_huge(header, b"".join(stream), color_key)
    if interlace:  # libpng logs a needless warning for every interlaced file
        import logging

        logging.getLogger("imagecodecs").setLevel(logging.ERROR)
    chunks = [make_chunk(b"tRNS", color_key) if color_key else b"", make_chunk(b"IDAT", *stream)]
    return imagecodecs.png_decode(png_chunks.minimal_file(header, *chunks))


def _decode_huge(header: bytes, stream: bytes, color_key: bytes | None) -> Array:
    """Decode a PNG whose width or height exceeds libpng's limit. `header` is the data of the IHDR
    chunk, `stream` holds the compressed pixels, and `color_key` is the transparent color, if any.

    The result matches libpng's: depths below 8 bits are scaled to 0-255, and a transparent color
    becomes an alpha channel.

    libspng has no size limit, but imagecodecs offers only some of its pixel types. PNG's filters
    predict each byte of a pixel from the same byte of the neighboring pixels. So any pixel type can
    be decoded as several 8-bit gray images, one for each byte of a pixel.
    """
    width, height, depth, color_type, interlace = struct.unpack(">IIBB2xB", header)
    depths = (1, 2, 4, 8, 16) if color_type == GRAY else (8, 16)
    if color_type not in png_chunks.CHANNELS or depth not in depths:
        raise ValueError("its pixel type does not exist")
    if color_type == GRAY and depth <= 8:
        samples = _decode_gray(header, stream)
    else:
        pixel_bytes = png_chunks.CHANNELS[color_type] * depth // 8
        passes = _filtered_rows(stream, width, height, pixel_bytes, bool(interlace))
        gray_header = header[:8] + bytes([8, GRAY]) + header[10:]
        samples = np.empty((height, width, pixel_bytes), np.uint8)
        for byte in range(pixel_bytes):
            parts = (np.hstack([rows[:, :1], rows[:, 1 + byte :: pixel_bytes]]) for rows in passes)
            plane = b"".join(part.tobytes() for part in parts)
            samples[..., byte] = _decode_gray(gray_header, zlib.compress(plane, 0))
        if depth == 16:
            samples = samples.view(">u2").astype(np.uint16)
    samples = np.atleast_3d(samples)
    if color_key:
        white, stored_max = np.iinfo(samples.dtype).max, 2**depth - 1
        transparent = (np.frombuffer(color_key, ">u2") & stored_max) * (white // stored_max)
        alpha = (samples != transparent).any(axis=2) * samples.dtype.type(white)
        samples = np.dstack([samples, alpha])
    return samples[..., 0] if samples.shape[2] == 1 else samples


def _decode_gray(header: bytes, stream: bytes) -> Array:
    """Decode a gray PNG with libspng, given the data of its IHDR and IDAT chunks."""
    import imagecodecs

    return imagecodecs.spng_decode(png_chunks.minimal_file(header, make_chunk(b"IDAT", stream)))


def _filtered_rows(
    stream: bytes, width: int, height: int, pixel_bytes: int, interlaced: bool
) -> list[Array]:
    """Decompress a PNG's pixel data into one array of filtered rows for each interlacing pass.

    The first byte of each row is its filter type.
    """
    shapes = [
        (len(range(top, height, y_step)), 1 + len(range(left, width, x_step)) * pixel_bytes)
        for left, top, x_step, y_step in (_ADAM7 if interlaced else [(0, 0, 1, 1)])
        if left < width and top < height
    ]
    ends = np.cumsum([rows * length for rows, length in shapes])
    data = zlib.decompressobj().decompress(stream, int(ends[-1]))
    if len(data) < ends[-1]:
        raise ValueError(CUT_SHORT)
    parts = np.split(np.frombuffer(data, np.uint8), ends[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


def _to_stored_range(samples: Array, depth: int) -> Array:
    """Scale samples from libpng's range of 0-255 back to the range of the file's bit depth, such as
    0-15 for a `depth` of 4.
    """
    return samples // (255 // ((1 << depth) - 1))


def _decode_frame(by_name: _ByName, width: int, height: int, stream: list[memoryview]) -> Image:
    """Decode one PNG frame from its compressed pixel data (`stream`), and apply the palette and
    transparency. `by_name` maps the file's chunk names to their data.
    """
    depth, color_type, *rest = by_name[b"IHDR"][8:]
    has_palette = color_type == PALETTE  # decoded as gray, which gives the palette indices
    header = struct.pack(">IIBB", width, height, depth, GRAY if has_palette else color_type)
    color_key = by_name.get(b"tRNS") if color_type in _COLOR_KEY_BYTES else None
    if color_key is not None and len(color_key) != _COLOR_KEY_BYTES[color_type]:
        raise png_chunks.malformed_error(b"tRNS")
    samples = _decode_samples(header + bytes(rest), stream, color_key)
    if has_palette:
        colors = np.frombuffer(by_name[b"PLTE"], np.uint8).reshape(-1, 3)
        opacity = np.frombuffer(by_name.get(b"tRNS", b"").ljust(len(colors), b"\xff"), np.uint8)
        palette = np.column_stack([colors, opacity[: len(colors)]])
        return display.from_palette(_to_stored_range(samples, depth), Palette(palette))
    if depth == 1 and not color_key:
        samples &= 1
        return Image(samples.view(bool))
    image = Image.from_array(samples)
    if depth >= 8:
        return image
    return image.replace(stored=Image(_to_stored_range(image.pixels, depth)))


def _decode_animation(chunks: Chunks, by_name: _ByName) -> Iterator[Image]:
    """Yield the frames of an APNG, each drawn over the earlier ones as its fcTL chunk says."""
    frames: list[tuple[tuple[int, ...], list[memoryview]]] = []
    for name, body in chunks:
        if name == b"fcTL":
            frames.append((struct.unpack(">IIIIHHBB", body[4:]), []))
        elif frames and name in (b"IDAT", b"fdAT"):
            frames[-1][1].append(body[4:] if name == b"fdAT" else body)  # skip the sequence number
    check_pages(len(frames))
    facts = FileFacts("png", len(frames), plays=int.from_bytes(by_name[b"acTL"][4:]))
    full_width, full_height = struct.unpack(">II", by_name[b"IHDR"][:8])
    canvas = None
    for (width, height, x, y, ticks, rate, dispose, blend), stream in frames:
        if x + width > full_width or y + height > full_height:
            raise ValueError("a frame lies outside the image")
        frame = _decode_frame(by_name, width, height, stream)
        patch = np.atleast_3d(frame.stacked())
        if canvas is None:
            canvas = np.zeros((full_height, full_width, patch.shape[2]), patch.dtype)
        region = canvas[y : y + height, x : x + width]
        before = region.copy()
        is_blended = blend and frame.alpha is not None
        region[:] = _alpha_composite(patch, before, frame.white) if is_blended else patch
        duration = 1000 * ticks / (rate or 100)
        yield Image.from_array(canvas.copy(), file=facts._replace(duration=duration))
        if dispose:
            region[:] = before if dispose == _TO_PREVIOUS else 0


def _alpha_composite(top: Array, bottom: Array, white: int) -> Array:
    """Blend `top` over `bottom`. Alpha is the last channel of both, and the value `white` is
    opaque.
    """
    top_alpha = top[..., -1:] / white
    bottom_alpha = bottom[..., -1:] / white * (1 - top_alpha)
    mixed = (top * top_alpha + bottom * bottom_alpha) / np.maximum(top_alpha + bottom_alpha, 1e-12)
    mixed[..., -1:] = (top_alpha + bottom_alpha) * white
    return np.rint(mixed)
