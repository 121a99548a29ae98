"""NumPy's `.npy`. Only the header is parsed and the bytes are copied, so nothing is unpickled."""

import io
import math
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, row_chunks
from morphcli.files.decoding import Admit, Layout
from morphcli.image.image import Image
from morphcli.image.metadata import FileFacts


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]
    offset: int

    @property
    def layout(self) -> Layout:
        height, width, *channels = self.shape
        return Layout(height, width, math.prod(channels) * self.dtype.itemsize)

    def check_complete(self, file: BinaryIO) -> None:
        if file.seek(0, io.SEEK_END) < self.offset + math.prod(self.shape) * self.dtype.itemsize:
            raise ValueError("it ends before the image does")


def read_header(file: BinaryIO) -> Header:
    npy = np.lib.format
    parse = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, fortran, dtype = parse(file)
    if dtype.kind not in "buif":
        raise MorphError(f"the array holds {dtype}, not numbers; pickled objects are never loaded")
    if len(shape) not in (2, 3) or min(shape) < 0:
        raise MorphError(
            f"an image has the shape (height, width) or (height, width, channels), not {shape}; "
            "save a stack as a TIFF with several pages"
        )
    return Header(shape, fortran, dtype, file.tell())


def interpret(samples: Array) -> Image:
    if samples.shape[2:] == (2,):
        watch.note("the array's two channels are taken as gray and alpha, unless --read-as bands")
    return Image.of(samples, file=FileFacts("npy"))


def read(file: BinaryIO, admit: Admit) -> Iterator[Image]:
    header = read_header(file)
    admit(header.layout)
    header.check_complete(file)
    raw = np.empty(math.prod(header.shape) * header.dtype.itemsize, np.uint8)
    file.seek(header.offset)
    file.readinto(raw)  # type: ignore[attr-defined]
    samples = raw.view(header.dtype).reshape(header.shape, order="F" if header.fortran else "C")
    yield interpret(np.ascontiguousarray(samples))


def write_header(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, fields)


def write(pages: Iterable[Image], file: BinaryIO, name: str) -> None:
    for page in pages:
        samples = page.stacked()
        write_header(file, samples.shape, samples.dtype)
        file.writelines(samples[rows].tobytes() for rows in row_chunks(samples))
