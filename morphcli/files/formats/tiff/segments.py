"""Reads any rectangle of a TIFF page's samples.

A segment is a strip or a tile. Only the segments that overlap the rectangle are decoded, on several
threads. An uncompressed page is read directly.
"""

import math
import threading
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, BinaryIO

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.threads import parallel_map
from morphcli.base.values import Array, ceil_div
from morphcli.files.decoding import CUT_SHORT
from morphcli.files.formats.tiff import tags
from morphcli.files.samples import read_part

_BATCH_BYTES = 1 << 18  # one thread decodes small segments in batches of about this size
_PLAIN_PHOTOMETRICS = (tags.MIN_IS_WHITE, tags.MIN_IS_BLACK, tags.RGB, tags.PALETTE, tags.CMYK)


def is_plain(page: Any) -> bool:
    """Tell whether a TIFF page decodes to gray, RGB, CMYK or palette indices without Pillow's help.

    Pillow converts the other color spaces, such as CIELAB.
    """
    if page.photometric == tags.YCBCR:
        is_interleaved = page.shaped[0] == 1
        return page.compression in (tags.OLD_JPEG, tags.JPEG) and is_interleaved
    return page.photometric in _PLAIN_PHOTOMETRICS


def is_contiguous(page: Any) -> bool:
    """Tell whether a page's samples lie in the file as one uncompressed array."""
    is_raw = page.is_contiguous and page.fillorder == page.predictor == 1
    return bool(is_raw and page.dataoffsets[0])


def check_within_file(page: Any) -> None:
    """Raise ValueError if a TIFF page's list of strips or tiles is missing, is inconsistent, or
    points past the end of the file.
    """
    if not any(code in page.tags for code in tags.BYTE_COUNTS) or not page.dataoffsets:
        raise ValueError("it does not say where its pixels are")
    if len(page.dataoffsets) != len(page.databytecounts):
        raise ValueError("its lists of strips or tiles differ in length")
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends) > page.parent.filehandle.size:
        raise ValueError(CUT_SHORT)


def check_segment_count(page: Any) -> None:
    """Raise ValueError if the number of a page's strips or tiles does not match the page's size."""
    needed = math.prod(page.chunked)
    if len(page.dataoffsets) < needed:
        raise ValueError("it has fewer strips or tiles than its size needs")
    strips = page.tags.get(tags.STRIP_OFFSETS)
    if strips and strips.count > needed and not (page.is_tiled or page.is_lsm or page.is_stk):
        raise ValueError("it has more strips than its size needs")


def grain(page: Any) -> tuple[int, int]:
    """Return the height and width of the smallest part of a page that can be decoded alone."""
    if is_contiguous(page):
        return 1, 1
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    return page.rowsperstrip, page.imagewidth


def read_box(file: BinaryIO, page: Any, rows: slice, columns: slice) -> Array:
    """Read a rectangle of a page as an array of shape (rows, columns, samples)."""
    check_segment_count(page)
    planes, _, _, _, samples = page.shaped
    size = (rows.stop - rows.start, columns.stop - columns.start)
    out = np.empty((planes, *size, samples), page.dtype)
    (_read_contiguous if is_contiguous(page) else _decode_segments)(file, page, rows, columns, out)
    # Either `planes` or `samples` is 1, so interleaving needs no copy.
    return out[0] if planes == 1 else np.moveaxis(out[..., 0], 0, -1)


def read_page(file: BinaryIO, page: Any) -> Array:
    """Read a whole page as an array of shape (rows, columns, samples)."""
    return read_box(file, page, slice(0, page.imagelength), slice(0, page.imagewidth))


def _read_contiguous(file: BinaryIO, page: Any, rows: slice, columns: slice, out: Array) -> None:
    """Read a rectangle of an uncompressed TIFF page into `out`, whose shape is (planes, rows,
    columns, samples).
    """
    plane_bytes = page.nbytes // len(out)
    for index, plane in enumerate(out):
        start = page.dataoffsets[0] + index * plane_bytes
        read_part(file, start, page.imagewidth, rows.start, columns.start, plane)
    if not page.dtype.newbyteorder(page.parent.byteorder).isnative:
        out.byteswap(inplace=True)


def _decode_segments(file: BinaryIO, page: Any, rows: slice, columns: slice, out: Array) -> None:
    """Decode a rectangle of a TIFF page from its strips or tiles into `out`, whose shape is
    (planes, rows, columns, samples).
    """
    height, width = grain(page)
    down, across = ceil_div(page.imagelength, height), ceil_div(page.imagewidth, width)
    decode, fill_value = _choose_decoder(page), tags.fill_value(page)
    lock = threading.Lock()  # the threads share the file's position

    def decode_segment(plane: int, y: int, x: int) -> None:
        """Decode one strip or tile of a TIFF page, and copy the requested part into the output
        array. `y` and `x` are its row and column in the grid of strips or tiles. `plane` is the
        index of a separately stored channel.
        """
        index = (plane * down + y) * across + x
        top, left = y * height - rows.start, x * width - columns.start
        target = out[plane, max(top, 0) : top + height, max(left, 0) : left + width]
        offset, size = page.dataoffsets[index], page.databytecounts[index]
        if not offset or not size:  # a sparse file omits this segment
            target[:] = fill_value
            return
        with lock:
            file.seek(offset)
            data = file.read(size)
        block = decode(data, index)[max(-top, 0) :, max(-left, 0) :]
        block = block[: len(target), : target.shape[1]]
        if block.shape != target.shape:
            raise ValueError("a strip or tile does not have the size that it should")
        target[:] = block

    def decode_batch(batch: list[tuple[int, int, int]]) -> None:
        """Decode several strips or tiles of a TIFF page into the output array. `batch` lists their
        (plane, row, column) positions.
        """
        for segment in batch:
            decode_segment(*segment)

    ys = range(rows.start // height, ceil_div(rows.stop, height))
    xs = range(columns.start // width, ceil_div(columns.stop, width))
    positions = list(product(range(len(out)), ys, xs))
    batch_size = max(_BATCH_BYTES // (height * width * out[0, 0, 0].nbytes), 1)
    starts = range(0, len(positions), batch_size)
    parallel_map(decode_batch, [positions[start : start + batch_size] for start in starts])


def _choose_decoder(page: Any) -> Callable[[bytes, int], Array]:
    """Return a function that decodes a strip or tile, given its bytes and its index in the page.

    The function returns an array of shape (rows, columns, samples).
    """
    if page.compression == tags.LERC and page.predictor == 1:
        return partial(_decode_lerc, page)
    if page.compression == tags.JPEG and _is_unconverted_jpeg(page):
        return partial(_decode_unconverted_jpeg, page)
    decode = partial(page.decode, jpegtables=page.jpegtables, jpegheader=page.jpegheader)
    return lambda data, index: decode(data, index)[0][0]


def _is_unconverted_jpeg(page: Any) -> bool:
    """Tell whether a JPEG-compressed page must be decoded without converting YCbCr to RGB.

    That holds for separate planes and for three samples stored as RGB, which libjpeg cannot detect.
    In TIFF, only the photometric interpretation makes samples YCbCr, but some writers say so by a
    JFIF header.
    """
    planes, _, _, _, channels = page.shaped
    is_ycbcr = page.photometric == tags.YCBCR or page.is_jfif
    return bool(planes > 1 or (channels == 3 and not is_ycbcr))


def _decode_unconverted_jpeg(page: Any, data: bytes, index: int) -> Array:
    """Decode a JPEG strip or tile without any color conversion."""
    import imagecodecs

    space = "GRAYSCALE" if page.shaped[-1] == 1 else "RGB"
    options = {"tables": page.jpegtables, "header": page.jpegheader, "shape": grain(page)}
    # libjpeg converts nothing if the input and the output have the same color space.
    samples = imagecodecs.jpeg_decode(data, colorspace=space, outcolorspace=space, **options)
    return np.atleast_3d(samples)


def _decode_lerc(page: Any, data: bytes, index: int) -> Array:
    """Decode a LERC-compressed strip or tile, and fill in the pixels that it marks as invalid.

    LERC stores no values for invalid pixels. libtiff uses that for NaN, and for alpha that is only
    on or off.
    """
    import imagecodecs

    values, valid = imagecodecs.lerc_decode(data, masks=True)
    if values.dtype != page.dtype:
        raise ValueError("a strip or tile does not have the pixel type that it should")
    if valid is not None and valid.ndim == 3:  # separate bands, each with its own mask
        values, valid = np.moveaxis(values, 0, -1), np.moveaxis(valid, 0, -1)
    values = np.atleast_3d(values).view(page.dtype.newbyteorder(page.parent.byteorder))
    valid = np.atleast_3d(np.ones(values.shape[:2], bool) if valid is None else valid)
    has_alpha = page.dtype == np.uint8 and page.extrasamples[-1:] == (tags.STRAIGHT_ALPHA,)
    if has_alpha and values.shape[2] == page.shaped[-1] - 1:
        return np.dstack([values * valid, valid * np.uint8(255)])
    if valid.all():
        return np.asarray(values)
    marker = math.nan if page.dtype.kind == "f" else tags.nodata(page, page.dtype)
    if marker is None:
        raise MorphError(
            "cannot read integer LERC data with missing pixels unless the file has a no-data "
            "value; set one with gdal_edit -a_nodata"
        )
    return np.where(valid, values, marker)
