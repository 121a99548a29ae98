"""Opens an input, recognizes its format from its content, and reads its pages whole or in parts."""

import io
import operator
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, nullcontext, suppress
from functools import cached_property, partial
from itertools import count, islice
from typing import TYPE_CHECKING, Any, BinaryIO, cast

import numpy as np

from morphcli.base import limits, notify
from morphcli.base.errors import MorphError, UsageError, error_context
from morphcli.base.values import Array
from morphcli.files import concatenated, formats, stamp
from morphcli.files.declaration import BareArray, Format, OpenInput
from morphcli.files.decoding import (
    HEAD,
    Admit,
    BoxReader,
    Layout,
    Page,
    Trailing,
    check_pixels,
    decoding,
)
from morphcli.files.safe import STANDARD
from morphcli.image.model import Image
from morphcli.image.volumes import depth_axis

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

#: A function that decodes the page with a given index (from 0). It returns None past the last page.
PageReader = Callable[[int], Image | None]


class _ResumedPipe(io.RawIOBase):
    """A readable stream that first returns `head`, the bytes that were already read from a pipe,
    and then the rest of the pipe.
    """

    def __init__(self, head: bytes, rest: Any) -> None:
        self.head, self.rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if count := self.head.readinto(buffer):
            return count
        view = memoryview(buffer)
        data = self.rest.read1(len(view))
        view[: len(data)] = data
        return len(data)


def _read_to_end(head: bytes, pipe: BinaryIO) -> io.BytesIO:
    """Read a pipe to its end, and return all its bytes as a seekable file. `head` holds the bytes
    that were read from the pipe earlier.
    """
    copy = io.BytesIO()
    copy.write(head)
    while copy.write(pipe.read(1 << 20)):
        if copy.tell() > limits.PIPE_BYTES:
            raise MorphError(concatenated.TOO_LONG)
    return copy


class SourcePage:
    """A page of an open input, which can be decoded whole or, in some formats, one rectangle at a
    time.

    `grain` is the height and width of the smallest block that can be decoded. It is None for a page
    that can only be read whole. `facts` are the fields of `FileFacts` to set on each decoded image.
    """

    def __init__(self, page: Page, max_pixels: int, **facts: Any) -> None:
        self._page, self._max_pixels, self._facts = page, max_pixels, facts
        self.layout, self.grain = page.layout, page.boxes and page.boxes.grain

    def _with_facts(self, image: Image) -> Image:
        """Return a copy of a decoded image with its file format, page number and dtype added to its
        metadata.
        """
        facts: dict[str, Any] = self._facts | {"type": image.pixels.dtype.name}
        facts["format"] = image.file.format or facts["format"]  # a reader may name a variant
        return image.replace(file=image.file._replace(**facts))

    def read(self, admit: Admit | None = None) -> Image:
        """Decode the whole page, after checking its size against the pixel limit. `admit` is an
        optional further check of the size, which raises an error to refuse the page.
        """
        check_pixels(self.layout, self._max_pixels)
        if admit:
            admit(self.layout)
        with decoding():
            image = self._page.decode()
        return self._with_facts(image)

    def read_boxes(self, rows: list[slice], columns: list[slice]) -> Image:
        """Decode selected rows and columns of a file's page, and join them into one image. `rows`
        and `columns` are lists of slices.
        """

        def assemble(read: BoxReader) -> Array:
            if len(rows) == len(columns) == 1:
                return read(rows[0], columns[0])
            return np.vstack([np.hstack([read(y, x) for x in columns]) for y in rows])

        boxes = self._page.boxes
        assert boxes
        with decoding():
            image = boxes.interpret(*map(assemble, boxes.layers))
        return self._with_facts(image)

    @cached_property
    def corner(self) -> Image:
        """Return the page's top left pixel as an image that has all the page's metadata."""
        return self.read_boxes([slice(0, 1)], [slice(0, 1)])

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the height and the width that the decoded page will have."""
        return self.layout[1::-1] if self._page.is_transposed else self.layout[:2]


class Source:
    """An open image file or pipe, which knows its format and decodes its pages on demand.

    - `volume` is True under `--volume` and False under `--slices`. It decides the axes of a bare
      array.
    - `is_piped` treats a file as a pipe, for standard input that is redirected from a file.
    - `is_live` assumes that a piped PNG or JPEG starts a stream of images. Otherwise the
      constructor waits until a second image starts or the pipe ends.
    - `reads_metadata` adds EXIF, XMP, IPTC and comments to the pages.
    - `path` lets the format find the other files that belong to the input.
    - `format` is given if the input is a folder. `file` is then the folder's marker file.

    A pipe is read to its end first, unless its format can be decoded as the images arrive.
    """

    def __init__(
        self,
        file: BinaryIO,
        max_pixels: int = limits.PIXELS,
        volume: bool | None = None,
        is_piped: bool = False,
        is_live: bool = False,
        reads_metadata: bool = False,
        path: str | None = None,
        format: Format | None = None,
    ) -> None:
        head = file.read(concatenated.START_BYTES)
        if not (head or format):
            raise MorphError("the file is empty" if file.seekable() else "the pipe is empty")
        self._stream = None  # set for a pipe whose images can be cut apart, even if it has one
        self.is_stream = False  # the pipe has, or may have, more than one image
        if (is_piped or not file.seekable()) and concatenated.can_split(head):
            self._stream = concatenated.Stream(file, head)
            self.is_stream = is_live or self._stream.has_next()
            file = self._stream.first
            file.seek(len(head))
        pipe_format = None if file.seekable() else formats.by_signature(head)
        if pipe_format and pipe_format.is_live:
            file, format = cast(BinaryIO, io.BufferedReader(_ResumedPipe(head, file))), pipe_format
        else:
            if not file.seekable() or file.tell() != len(head):
                file = _read_to_end(head, file)
            file.seek(0)
            format = format or formats.recognize(file.read(HEAD))
        self.format, self.max_pixels = format, max_pixels
        self.trailing = Trailing()  # known once the pages have been opened
        self._input = OpenInput(file, path, volume, reads_metadata, ExitStack())

    def close(self) -> None:
        """Close whatever was opened to decode the input image, and forget its parsed headers. They
        are read again if pages are needed later.
        """
        self._input.resources.close()
        for cached in ("_pages", "all_pages"):
            vars(self).pop(cached, None)

    def restart(self, volume: bool | None) -> None:
        """Rewind the input file, and set whether an array in it is read as a 3-D volume. `volume`
        is True for `--volume`, False for `--slices`, and None for neither.
        """
        self.close()
        self._input = self._input._replace(volume=volume)

    def _rewind(self) -> OpenInput:
        """Seek to the start of the input file if it is seekable, and return the `OpenInput` that
        holds the file.
        """
        if self._input.file.seekable():
            self._input.file.seek(0)
        return self._input

    @cached_property
    def _pages(self) -> Iterable[Page]:
        """Read the input file's headers and return its undecoded pages. If another image is
        appended to the file, warn that it is not read.
        """
        file = self._rewind().file
        with decoding():
            pages = self.format.open(self._input)
        if isinstance(pages, Sequence) and not pages:
            raise MorphError("the image has no pixels")
        if self._stream is None and file.seekable():
            position = file.tell()
            file.seek(0)
            with suppress(MorphError), decoding():  # the decoder reports damage
                self.trailing = self.format.find_trailing(file, pages)
            file.seek(position)
            concatenated.note_unread(self.trailing)
        return pages

    @property
    def is_in_any_order(self) -> bool:
        """Tell whether any page can be read at any time, without decoding the pages before it."""
        return isinstance(self._pages, Sequence)

    def _source_page(self, format: Format, page: Page, index: int, **facts: Any) -> SourcePage:
        """Wrap an undecoded `Page` in a `SourcePage`, ready for decoding. `index` is the page's
        position in the file, from 0. `facts` holds further metadata fields for the decoded image.
        """
        with decoding():  # a damaged header may hold anything in the place of a size
            page = page._replace(layout=Layout(*map(operator.index, page.layout)))
        facts |= {"format": format.name, "is_lossy": format.is_lossy}
        return SourcePage(page, self.max_pixels, page_index=index, input_page=index + 1, **facts)

    def page(self, index: int) -> SourcePage | None:
        """Return the input file's undecoded page with this index (from 0), or None past the last
        page. The file must allow random access; see `is_in_any_order`.
        """
        pages = self._pages
        assert isinstance(pages, Sequence)
        if index >= len(pages):
            return None
        with decoding():
            page = pages[index]
        return self._source_page(self.format, page, index, pages=len(pages))

    @cached_property
    def all_pages(self) -> list[SourcePage]:
        """List all the pages of the input file, without decoding any. The file must allow random
        access; see `is_in_any_order`.
        """
        pages: list[SourcePage] = []
        while page := self.page(len(pages)):
            pages.append(page)
        return pages

    def _decode_in_order(
        self, format: Format, pages: Iterable[Page], admit: Admit | None, indices: Iterator[int]
    ) -> Iterator[Image]:
        """Decode and yield pages from first to last. `indices` supplies each page's index in the
        input. `admit` is an optional size check that raises an error to refuse a page.
        """
        remaining = iter(pages)
        while True:
            with decoding():
                page = next(remaining, None)
            if page is None:
                return
            yield self._source_page(format, page, next(indices)).read(admit)

    def _decode_all(self, admit: Admit | None) -> Iterator[Image]:
        """Return an iterator that decodes the input file's pages one by one. `admit` is an optional
        size check that raises an error to refuse a page.
        """
        indices = count()

        def decode_frame(file: io.BytesIO) -> Iterator[Image]:
            format = formats.recognize(file.getvalue()[:HEAD])
            file.seek(0)
            with decoding():
                pages = format.open(self._input._replace(file=file))
            return self._decode_in_order(format, pages, admit, indices)

        if self._stream and self.is_stream:
            return self._stream.pages(decode_frame)
        if self.is_in_any_order:
            return (page.read(admit) for page in self.all_pages)
        return self._decode_in_order(self.format, self._pages, admit, indices)

    def pages(self) -> Iterator[Image]:
        """Decode and yield the input file's pages from first to last, and then close whatever the
        decoder opened.
        """
        try:
            yield from self._decode_all(None)
        finally:
            self.close()

    def reader(
        self, name: str | None = None, admit: Admit | None = None, full_range: bool = False
    ) -> PageReader:
        """Return a function that decodes a page of the input file, given its index. Past the last
        page, the function returns None. If the file has no random access, the indices must
        increase.

        Error messages start with `name`, if it is given. `admit` may refuse a page before it is
        decoded. `full_range` rescales a Netpbm image with an unusual maxval to the range of its
        dtype. The function keeps no page in memory.
        """
        context = partial(error_context, name) if name else nullcontext
        with context():
            images = None if self.is_in_any_order else self._decode_all(admit)
        next_index = 0

        def decode(index: int) -> Image | None:
            nonlocal next_index
            if images is None:
                page = self.page(index)
                return page.read(admit) if page else None
            if index < next_index:
                raise MorphError(
                    "this command reads the pages more than once, but this file can only be read "
                    "in order; convert it to TIFF"
                )
            skipped, next_index = index - next_index, index + 1
            return next(islice(images, skipped, None), None)

        def read(index: int) -> Image | None:
            with context():
                image = decode(index)
            return image.at_full_range() if image and full_range else image

        return read

    def bare_array(self) -> BareArray | None:
        """If the input file is a plain array with unnamed axes, such as .npy, return a description
        of that array. For other formats, return None.

        Such a format does not say which axes are slices or channels.
        """
        with decoding():
            return self.format.bare_array(self._rewind().file)

    def is_single_plane(self) -> bool:
        """Tell whether the input file is 2-D rather than a stack of slices. A streamed pipe always
        counts as 2-D. The test can consume the first page, so call `restart` afterwards.
        """
        if self.is_stream or not self._input.file.seekable():
            return True
        if array := self.bare_array():
            return not array.has_slices(volume=False)
        first = self.all_pages[0].corner if self.format.reads_boxes else self.reader()(0)
        assert first
        stack = first.file.arrangement
        return stack.size(depth_axis(stack)) == 1

    def digest(self) -> str:
        """Return the hash that morph stored in the input file for `--update`, or "" if there is
        none. The hash identifies the processing that produced the file.

        No pixels are decoded.
        """
        with decoding():
            return str(stamp.parse(self.format.find_stamp(self._rewind())).get("digest", ""))


def open_source(
    files: ExitStack,
    path: str,
    max_pixels: int = limits.PIXELS,
    name: str | None = None,
    volume: bool | None = None,
    *,
    is_live: bool = False,
    reads_metadata: bool = False,
) -> Source:
    """Open an image file, an image folder or standard input as a `Source`. The source stays open
    until the `ExitStack` (`files`) is closed.

    Error messages start with `name`, or else with the path. `Source` explains the other arguments.
    """
    if path == STANDARD and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("nothing is piped in; name an image file")
    with error_context(name or ("standard input" if path == STANDARD else path)):
        folder = None if path == STANDARD else formats.recognize_folder(path)
        format, marker = folder or (None, path)
        file = sys.stdin.buffer if path == STANDARD else files.enter_context(open(marker, "rb"))  # noqa: SIM115
        is_piped = path in (STANDARD, "/dev/stdin")
        stored = None if is_piped or not file.seekable() else path
        source = Source(file, max_pixels, volume, is_piped, is_live, reads_metadata, stored, format)
    files.callback(source.close)
    return source


def digest_of(path: str) -> str:
    """Return the hash that morph stored in a file for `--update`. The hash identifies the
    processing that produced the file. If the file has none or is unreadable, return "".
    """
    with suppress(OSError, MorphError), ExitStack() as files, notify.suppress_notes():
        return open_source(files, path).digest()
    return ""
