"""Finds where one image ends and the next begins, in a pipe or a file that holds several images.

Images of a format that has a `stream_start` in the registry (PNG and JPEG) are cut apart without
being decoded. A pipe of such images is called a stream, and each image is a frame of the stream.
For other formats, this module only tells whether another image follows.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import BinaryIO, cast

from morphcli.base import limits, notify
from morphcli.base.errors import MorphError, error_context
from morphcli.files import formats
from morphcli.files.decoding import CUT_SHORT, Trailing, decoding
from morphcli.image.model import Image

START_BYTES = 3  # the number of first bytes that `can_split` needs
NOT_READ = "the file has more images after the first, which are not read"
TOO_LONG = f"a pipe may hold at most {limits.PIPE_BYTES >> 30} GB; name a file"

_READ_BYTES = 1 << 20
_PADDING = b"\0\xff \t\r\n"
_LONG_PADDING = re.compile(rb"[\0\xff]{8,}")
_VIDEO_BOXES = (b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"uuid", b"meta", b"moof")

#: Signatures that are too long to occur by chance, so they can be searched for in any data.
_LONG_SIGNATURES = (
    rb"\x89PNG\r\n\x1a\n|\xff\xd8\xff(?:[\xe0\xe1]..(?:JFIF|Exif)|\xdb\0[\x43\x84]|\xfe\0.Lavc)"
    rb"|GIF8[79]a|RIFF....WEBP|\x93NUMPY|BM....\0{4}..\0\0[\x0c\x28\x6c\x7c]\0{3}"
)
_IMAGE_OR_VIDEO = re.compile(rb"(?s)\0\0..ftyp|" + _LONG_SIGNATURES)
_IMAGE_START = re.compile(
    rb"(?s)[\0\s]*(?:II[*+]\0|MM\0[*+]|P[1-7]\s+[#\dW]|\xff\xd8\xff|" + _LONG_SIGNATURES + b")"
)
_LONGEST_SIGNATURE = 32
_IMAGE_ENDS = (b"IEND\xaeB`\x82", b"\xff\xd9")


def _stream_formats() -> list[formats.Registration]:
    """List the image formats, such as PNG, in which a pipe may carry several files back to back."""
    return [row for row in formats.REGISTRY if row.stream_start]


def can_split(head: bytes) -> bool:
    """Tell whether the data on a pipe can be cut into separate image files. `head` holds the first
    `START_BYTES` bytes of the data.
    """
    return any(row.stream_start[:START_BYTES] == head for row in _stream_formats())


def starts_image(data: bytes) -> bool:
    """Tell whether `data` starts with the signature of an image, after any zeros and white
    space.
    """
    return bool(_IMAGE_START.match(data))


class Splitter:
    """A buffered reader that splits a pipe or a file of concatenated images into single images.

    `take` never waits for a byte after the end of an image, so each frame of a live stream can be
    processed at once.
    """

    def __init__(self, file: BinaryIO, head: bytes = b"") -> None:
        self.file = cast(io.BufferedIOBase, file)
        self.buffer = bytearray(head)  # the bytes that have been read but not yet consumed
        self.attachments: dict[str, None] = {}  # an ordered set of phrases for the skipped data
        self.has_unread_image = False  # an image was found that cannot be a frame of the stream
        #: Drops a picture that belongs to the last image, such as a depth map, from the buffer, and
        #: tells whether there was one. `Format.find_end` may set this. `bool()` returns False.
        self.skip_attached_picture: Callable[[], bool] = bool

    def has(self, size: int) -> bool:
        """Read until the buffer holds `size` bytes. Return False if the file ends before that."""
        while len(self.buffer) < size:
            if not (data := self.file.read1(_READ_BYTES)):
                return False
            self.buffer += data
            if len(self.buffer) > limits.PIPE_BYTES:
                raise MorphError(TOO_LONG)
        return True

    def _starting_format(self) -> formats.Registration | None:
        """Return the `Registration` of the image format whose signature is at the start of the read
        buffer, or None.

        Only the first two bytes are compared, and only with formats that can be cut apart.
        """
        self.has(2)
        rows = _stream_formats()
        return next((row for row in rows if self.buffer.startswith(row.stream_start[:2])), None)

    def take(self, must_be_whole: bool = True) -> bytes:
        """Consume the next image file from a stream of concatenated files, and return its bytes.

        A truncated image raises `ValueError` if `must_be_whole` is set. Otherwise its bytes are
        returned as far as they go.
        """
        self.skip_attached_picture = bool
        row = self._starting_format()
        end = row.load().find_end(self) if row else None
        if end is None and must_be_whole:
            raise ValueError(CUT_SHORT)
        image = bytes(memoryview(self.buffer)[:end])
        del self.buffer[:end]
        return image

    def _is_at_video(self) -> bool:
        """Tell whether the buffer starts with an MP4 video, which phones append to motion
        photos.
        """
        return self.has(8) and self.buffer[4:8] == b"ftyp"

    def _skip_padding(self) -> None:
        """Drop zeros, white space and JPEG fill bytes from the start of the buffer.

        The zeros with which an MP4 video starts are kept.
        """
        while self.has(1) and not self._is_at_video():
            if self.buffer[0] not in _PADDING or self._starting_format():
                return
            long_run = _LONG_PADDING.match(self.buffer)
            del self.buffer[: long_run.end() - 4 if long_run else 1]

    def _skip_video(self) -> None:
        """Drop an MP4 video from the start of the buffer.

        The video is a series of boxes, each of which starts with its size and its name.
        """
        self.attachments["the video"] = None
        while self.has(8) and self.buffer[4:8] in _VIDEO_BOXES:
            size = int.from_bytes(self.buffer[:4])
            if size == 1 and self.has(16):  # the real size follows the name
                size = int.from_bytes(self.buffer[8:16])
            if size < 8:  # the box runs to the end of the file
                size = limits.PIPE_BYTES
            self.has(size)
            del self.buffer[:size]

    def _skip_unknown_data(self) -> None:
        """Drop bytes from the read buffer up to the start of the next image or video. If the
        dropped bytes end as a PNG or JPEG does, set `has_unread_image`.
        """
        self.attachments["the appended data"] = None
        while not (found := _IMAGE_OR_VIDEO.search(self.buffer, 1)):
            del self.buffer[:-_LONGEST_SIGNATURE]
            if not self.has(len(self.buffer) + 1):
                break
        end = found.start() if found else len(self.buffer)
        self.has_unread_image |= self.buffer[:end].endswith(_IMAGE_ENDS)
        del self.buffer[:end]

    def _is_at_frame(self) -> bool:
        """Tell whether the unconsumed input starts with a PNG or JPEG signature. A signature that
        is cut short by the end of the file counts too.
        """
        starts = [row.stream_start for row in _stream_formats()]
        self.has(max(map(len, starts)))
        return any(start.startswith(self.buffer[: len(start)]) for start in starts)

    def has_next(self) -> bool:
        """Skip any padding and attached data after the image that was just read, and tell whether
        another PNG or JPEG can be read next.
        """
        follows_directly = True
        while not self.has_unread_image:
            self._skip_padding()
            if not self.buffer:
                return False
            if self._is_at_video():
                self._skip_video()
            elif self.skip_attached_picture():
                pass
            elif follows_directly and self._is_at_frame():
                return True
            elif starts_image(bytes(self.buffer[:_LONGEST_SIGNATURE])):
                self.has_unread_image = True
            else:
                self._skip_unknown_data()
                follows_directly = False
        return False


def find_trailing(file: BinaryIO) -> Trailing:
    """Return a description of the data after the first image in a PNG or JPEG file."""
    splitter = Splitter(file)
    splitter.take(must_be_whole=False)
    is_stream = splitter.has_next()
    return Trailing(is_stream or splitter.has_unread_image, is_stream, tuple(splitter.attachments))


def note_unread(trailing: Trailing) -> None:
    """Warn the user if an input file holds a further image that morph does not read. `trailing`
    describes the data after the file's first image.
    """
    if trailing.is_stream:
        notify.note(f"{NOT_READ}; to read all the images, pipe the file in")
    elif trailing.has_image:
        notify.note(NOT_READ)


def _as_frame(page: Image) -> Image:
    """Return a copy of an image whose metadata says that it came from a stream of images on
    a pipe.
    """
    file = page.file._replace(pages=None, stack=None, duration=None, in_stream=True)
    return page.replace(file=file)


class Stream:
    """A pipe of concatenated PNG or JPEG images, which are read as the pages of one input.

    `head` holds the bytes that have already been read from the pipe. `first` holds the first
    image's bytes.
    """

    def __init__(self, pipe: BinaryIO, head: bytes) -> None:
        self._splitter = Splitter(pipe, head)
        self._frames_taken = 1
        with decoding():
            self.first = io.BytesIO(self._splitter.take(must_be_whole=False))

    def has_next(self) -> bool:
        """Tell whether another image follows on the pipe. This blocks until the image starts or the
        pipe ends.
        """
        with decoding():
            has_next = self._splitter.has_next()
            if self._splitter.has_unread_image and self._frames_taken > 1:
                raise ValueError("it does not start as a PNG or JPEG does")
        if self._splitter.has_unread_image:
            notify.note(
                f"{NOT_READ}; in a stream, each PNG or JPEG must start right after the previous one"
            )
        return has_next

    def pages(self, decode: Callable[[io.BytesIO], Iterator[Image]]) -> Iterator[Image]:
        """Yield the pages of each image as it arrives on the pipe. `decode` turns the bytes of one
        image into its pages.
        """
        pages = decode(self.first)
        first = [next(pages)]  # in a list, so that this generator does not keep the page alive
        # A lone animation or microscope image is not made a frame, which would drop its metadata.
        is_plain = first[0].file.pages == 1 and first[0].file.stack is None
        if not is_plain and not self.has_next():
            yield first.pop()
            yield from pages
            return
        yield _as_frame(first.pop())
        yield from map(_as_frame, pages)
        while True:
            with error_context(f"image {self._frames_taken + 1} of the stream", locates=False):
                if not self.has_next():
                    return
                self._frames_taken += 1
                with decoding():
                    image = io.BytesIO(self._splitter.take())
                yield from map(_as_frame, decode(image))
