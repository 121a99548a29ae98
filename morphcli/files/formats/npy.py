"""Reads and writes NumPy's `.npy`.

Only the header is parsed and the bytes are copied, so nothing is ever unpickled. The file does not
name its axes. The first of three or four axes is Z only if `--volume` or `--slices` says so.
"""

import io
import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, row_chunks
from morphcli.files import concatenated, decoding
from morphcli.files.declaration import BareArray, Format, OpenInput, TiledPage
from morphcli.files.decoding import CUT_SHORT, HEAD, BoxAccess, Layout, LazyPages, Page, Trailing
from morphcli.files.safe import Destination
from morphcli.files.samples import read_part, write_part
from morphcli.image.metadata import FileFacts
from morphcli.image.model import PLANE, VOLUME, Image, check_shape

_MISMATCHED_SLICES = ".npy cannot hold slices of different sizes or types; use .tif"


class _StoredArray(NamedTuple):
    """The shape, dtype and byte offset of an array in a `.npy` file, or of one slice of
    that array.
    """

    file: BinaryIO
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    offset: int
    end: int  # the byte offset at which the whole array ends, even if this is only a slice

    @property
    def layout(self) -> Layout:
        """Return the height, width and bytes per pixel of the stored array. Raise an error if the
        array does not have the shape of a 2-D image.
        """
        check_shape(self.shape, PLANE)
        height, width, *channels = self.shape
        return Layout(height, width, math.prod(channels) * self.dtype.itemsize)

    def _check_complete(self) -> None:
        """Raise `ValueError` if the file ends before the array does."""
        if self.file.seek(0, io.SEEK_END) < self.end:
            raise ValueError(CUT_SHORT)

    def read(self) -> Array:
        """Read the whole array from the `.npy` file, and return it in C order."""
        self._check_complete()
        raw = np.empty(math.prod(self.shape) * self.dtype.itemsize, np.uint8)
        self.file.seek(self.offset)
        self.file.readinto(raw)  # type: ignore[attr-defined]
        samples = raw.view(self.dtype).reshape(self.shape, order="F" if self.is_fortran else "C")
        return np.ascontiguousarray(samples)

    def read_box(self, rows: slice, columns: slice) -> Array:
        """Read a rectangle of a 2-D image from the `.npy` file, as an array of (rows, columns,
        channels).

        A memory map is not used, because mapped pages count toward the memory of the process.
        """
        self._check_complete()
        (height, width), channels = self.shape[:2], math.prod(self.shape[2:])
        size = rows.stop - rows.start, columns.stop - columns.start
        if not self.is_fortran:
            box = np.empty((*size, channels), self.dtype)
            read_part(self.file, self.offset, width, rows.start, columns.start, box)
            return box
        planes = np.empty((channels, *size[::-1]), self.dtype)
        for channel, plane in enumerate(planes):
            start = self.offset + channel * height * width * self.dtype.itemsize
            read_part(self.file, start, height, columns.start, rows.start, plane)
        return np.dstack(list(planes)).swapaxes(0, 1)


def _read_header(file: BinaryIO) -> _StoredArray:
    """Parse a `.npy` header, and refuse an array that does not hold numbers."""
    npy = np.lib.format
    parse = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, is_fortran, dtype = parse(file)
    if dtype.kind not in "buif":
        raise MorphError(f"the array holds {dtype}, not numbers; pickled objects are never loaded")
    if min(shape, default=0) < 0:
        raise ValueError("a side is negative")
    offset = file.tell()
    end = offset + math.prod(shape) * dtype.itemsize
    return _StoredArray(file, shape, is_fortran, dtype, offset, end)


def _to_image(facts: FileFacts, samples: Array) -> Image:
    """Wrap the array `samples` in an `Image` with the file metadata `facts`. If the array has two
    channels, warn that they are taken as gray and alpha.
    """
    if samples.shape[2:] == (2,):
        notify.note(
            "the array's two channels are read as gray and alpha, unless you give --read-as bands"
        )
    return Image.from_array(samples, file=facts)


def _make_page(plane: _StoredArray, facts: FileFacts) -> Page:
    """Create a `Page` that reads a 2-D image from a `.npy` file on demand, whole or in rectangles.
    `plane` says where the image is stored.
    """
    interpret = partial(_to_image, facts)
    boxes = BoxAccess([plane.read_box], interpret)
    return Page(plane.layout, lambda: interpret(plane.read()), boxes)


def _slice_pages(array: _StoredArray) -> Sequence[Page]:
    """Return a lazily read `Page` for each slice of a volume in a `.npy` file. The slices are taken
    along the first axis.

    In Fortran order the slices are interleaved, so reading any slice reads the whole array.
    """
    check_shape(array.shape, VOLUME)
    depth, first = array.shape[0], array._replace(shape=array.shape[1:])
    decoding.check_pages(depth)
    layout, facts, read_all = first.layout, FileFacts.of_volume(depth), cache(array.read)

    def make_slice(z: int) -> Page:
        if not array.is_fortran:
            offset = first.offset + z * layout.pixels * layout.pixel_bytes
            return _make_page(first._replace(offset=offset), facts)
        interpret = partial(_to_image, facts)
        boxes = BoxAccess([first.read_box], interpret, grain=None)
        return Page(layout._replace(depth=depth), lambda: interpret(read_all()[z]), boxes)

    return LazyPages(depth, make_slice)


def _write_header(file: BinaryIO, first: Image, shape: tuple[int, ...], depth: int) -> None:
    """Write the `.npy` header for a stack of `depth` images. `shape` is the array shape of one
    image, and the image `first` gives the dtype.

    A single page gets a Z axis only if its input declares a volume.
    """
    is_volume = depth > 1 or first.file.declares_volume
    shape = (depth, *shape) if is_volume else shape
    fields = {"descr": first.pixels.dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, fields)


class Npy(Format):
    """The `.npy` format, which holds one 2-D image or the slices of one volume."""

    title = ".npy"
    holds_color = holds_alpha = holds_bands = holds_3d_elements = True
    axes = "Z"
    reads_boxes = writes_tiles = True

    def open(self, input: OpenInput) -> Sequence[Page]:
        array = _read_header(input.file)
        if BareArray(array.shape, array.dtype, array.read).has_slices(input.volume):
            return _slice_pages(array)
        return [_make_page(array, FileFacts())]

    def bare_array(self, file: BinaryIO) -> BareArray:
        array = _read_header(file)
        return BareArray(array.shape, array.dtype, array.read)

    def find_trailing(self, file: BinaryIO, pages: Iterable[Page]) -> Trailing:
        """Check whether another array or image follows the first array in a `.npy` file.

        This happens after several calls of `numpy.save` on one file.
        """
        file.seek(_read_header(file).end)
        return Trailing(concatenated.starts_image(file.read(HEAD)))

    def write(self, pages: Iterable[Image], destination: Destination) -> None:
        slices = list(pages)
        shape, dtype = slices[0].stacked().shape, slices[0].pixels.dtype
        _write_header(destination.file, slices[0], shape, len(slices))
        for page in slices:
            samples = page.stacked()
            if (samples.shape, samples.dtype) != (shape, dtype):
                raise MorphError(_MISMATCHED_SLICES)
            destination.file.writelines(samples[rows].tobytes() for rows in row_chunks(samples))

    def write_tiles(self, pages: Iterable[TiledPage], destination: Destination) -> None:
        file, expected = destination.file, None
        for size, model, tiles in pages:
            shape = (*size, *model.stacked().shape[2:])
            shape_and_dtype = shape, model.pixels.dtype
            if expected is None:
                _write_header(file, model, shape, model.file.arrangement.pages)
            elif shape_and_dtype != expected:
                raise MorphError(_MISMATCHED_SLICES)
            expected, start = shape_and_dtype, file.seek(0, io.SEEK_END)
            for tile in tiles:
                write_part(file, start, shape, tile.top, tile.left, tile.image.stacked())
