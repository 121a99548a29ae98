"""Reads and writes TIFF and `.npy` a piece at a time, for images larger than memory.

Plain reads and writes are used rather than memory maps, whose pages count as the process's own.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, product
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.picture import Picture
from morphcli.base.threads import each
from morphcli.base.values import Array
from morphcli.files import npy, viewing
from morphcli.files.decoding import Layout, decoding
from morphcli.files.source import Source

TILE = 256  # the side of a written TIFF's tiles


class Page(NamedTuple):
    """A page that is not in memory.

    `grain` is the rows and columns that are decoded together, whatever part of them is asked for;
    None for a page that can only be read whole.
    """

    layout: Layout
    grain: tuple[int, int] | None
    samples: Callable[[slice, slice], Array]
    interpret: Callable[[Array], Picture]

    def read(self, rows: list[slice], columns: list[slice]) -> Picture:
        """The picture made of these stretches of rows and columns, put side by side."""
        with decoding():
            blocks = [[self.samples(y, x) for x in columns] for y in rows]
            if len(rows) == len(columns) == 1:
                return self.interpret(blocks[0][0])
            return self.interpret(np.vstack([np.hstack(row) for row in blocks]))


@contextmanager
def opened(source: Source) -> Iterator[list[Page]]:
    """The pages of a source that is TIFF or `.npy`."""
    source.file.seek(0)
    if source.coder == "npy":
        with decoding():
            header = npy.read_header(source.file)
            header.check_complete(source.file)
        yield [_npy_page(source.file, header)]
        return
    from morphcli.files import tiff

    with ExitStack() as stack:
        with decoding():
            stored = stack.enter_context(tiff.opened(source.file))
            pages = [_tiff_page(source.file, page, len(stored)) for page in stored]
        yield pages


def _raw_block(
    file: BinaryIO, offset: int, width: int, dtype: np.dtype[Any], rows: slice, columns: slice
) -> Array:
    """A block of an uncompressed 2-D array in the file. `dtype` covers a whole pixel."""
    raw = np.empty((rows.stop - rows.start, (columns.stop - columns.start) * dtype.itemsize), "u1")
    whole_rows = columns.stop - columns.start == width
    for y, part in enumerate([raw.ravel()] if whole_rows else raw, rows.start):
        file.seek(offset + (y * width + columns.start) * dtype.itemsize)
        if file.readinto(part) != len(part):  # type: ignore[attr-defined]
            raise ValueError("it ends before the image does")
    return raw.view(dtype.base).reshape(len(raw), columns.stop - columns.start, -1)


def _npy_page(file: BinaryIO, header: npy.Header) -> Page:
    (height, width), channels = header.shape[:2], math.prod(header.shape[2:])

    def samples(rows: slice, columns: slice) -> Array:
        if not header.fortran:
            pixel = np.dtype((header.dtype, (channels,)))
            return _raw_block(file, header.offset, width, pixel, rows, columns)
        starts = header.offset + np.arange(channels) * height * width * header.dtype.itemsize
        planes = [_raw_block(file, int(at), height, header.dtype, columns, rows) for at in starts]
        return np.dstack(planes).swapaxes(0, 1)

    return Page(header.layout, (1, 1), samples, npy.interpret)


def _tiff_page(file: BinaryIO, page: Any, count: int) -> Page:
    from morphcli.files import tiff

    layout = tiff.layout(page)
    tiff.check_complete(page)
    planes, _, height, width, channels = page.shaped
    grain = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    down, across, lock = -(-height // grain[0]), -(-width // grain[1]), threading.Lock()

    def stored(rows: slice, columns: slice) -> Array:
        pixel = np.dtype((page.dtype.newbyteorder(page.parent.byteorder), (channels,)))
        starts = page.dataoffsets[0] + np.arange(planes) * height * width * pixel.itemsize
        blocks = [_raw_block(file, at, width, pixel, rows, columns) for at in starts]
        return (np.dstack(blocks) if planes > 1 else blocks[0]).astype(page.dtype, copy=False)

    def decoded(rows: slice, columns: slice) -> Array:
        shape = (rows.stop - rows.start, columns.stop - columns.start, planes * channels)
        out = np.empty(shape, page.dtype)

        def place(segment: tuple[int, ...]) -> None:
            plane, y, x = segment
            index = (plane * down + y) * across + x
            with lock:
                file.seek(page.dataoffsets[index])
                data = file.read(page.databytecounts[index])
            block = page.decode(data or None, index, jpegtables=page.jpegtables)[0]
            top, left = y * grain[0] - rows.start, x * grain[1] - columns.start
            target = out[max(top, 0) : top + grain[0], max(left, 0) : left + grain[1]]
            target = target[..., plane * channels : (plane + 1) * channels]
            if block is None:
                target[:] = page.nodata
            else:
                block = block[0, max(-top, 0) :, max(-left, 0) :]
                target[:] = block[: len(target), : target.shape[1]]

        ys = range(rows.start // grain[0], -(-rows.stop // grain[0]))
        xs = range(columns.start // grain[1], -(-columns.stop // grain[1]))
        page.decode  # noqa: B018  (built once here, before the threads race to it)
        each(place, product(range(planes), ys, xs))
        return out

    def interpret(samples: Array) -> Picture:
        return tiff.interpret(page, samples, count)

    if not tiff.is_plain(page) or tiff.orientation(page) != 1:
        return Page(layout, None, decoded, interpret)
    if page.is_final or (page.is_contiguous and page.fillorder == page.predictor == 1):
        return Page(layout, (1, 1), stored, interpret)
    return Page(layout, grain, decoded, interpret)


class Piece(NamedTuple):
    """A finished part of a page. Pieces come in raster order, and their corners lie on tiles."""

    top: int
    left: int
    picture: Picture


def write(coder: str, pages: Iterable[tuple[Layout, Iterator[Piece]]], file: BinaryIO) -> None:
    """Write pages to a seekable file."""
    output = None
    for layout, pieces in pages:
        first = [next(pieces)]
        model = first[0].picture.crop(np.ix_([0], [0]))  # a copy of one pixel, so the piece can go
        pieces = chain(_once(first), pieces)
        samples = model.stacked() if coder == "npy" else viewing.samples_of(model)
        shape = (layout.height, layout.width, *samples.shape[2:])
        if coder == "npy":
            _write_npy(file, shape, samples.dtype, pieces)
            continue
        from morphcli.files import tiff

        size = math.prod(shape) * samples.itemsize * (model.meta.pages or 1)
        output = output or tiff.Output(file, size)
        output.add(model, _tiles(pieces), shape, tile=(TILE, TILE))
    if output:
        output.close()


def _once(held: list[Piece]) -> Iterator[Piece]:
    yield held.pop()


def _write_npy(
    file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any], pieces: Iterable[Piece]
) -> None:
    if file.tell():
        raise MorphError(".npy cannot hold several pages; use .tif")
    npy.write_header(file, shape, dtype)
    start, pixel_bytes = file.tell(), math.prod(shape[2:]) * dtype.itemsize
    for piece in pieces:
        for y, row in enumerate(piece.picture.stacked(), piece.top):
            file.seek(start + (y * shape[1] + piece.left) * pixel_bytes)
            file.write(row.tobytes())


def _tiles(pieces: Iterable[Piece]) -> Iterator[bytes]:
    import imagecodecs

    def encode(block: Array) -> bytes:
        tile = np.zeros((TILE, TILE, *block.shape[2:]), block.dtype.newbyteorder("<"))
        tile[: len(block), : block.shape[1]] = block
        tile = np.packbits(tile, axis=1) if tile.dtype == bool else tile
        return bytes(imagecodecs.deflate_encode(tile.tobytes(), level=1))

    for piece in pieces:
        samples = viewing.samples_of(piece.picture)
        for y in range(0, len(samples), TILE):
            row = samples[y : y + TILE]
            yield from each(encode, [row[:, x : x + TILE] for x in range(0, row.shape[1], TILE)])
