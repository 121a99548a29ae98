"""Finds where one image ends and the next begins, in a pipe or a file that holds several.

Concatenated PNG and JPEG images are cut apart here without decoding them. For the other formats,
this module only tells whether a further image follows.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple, cast

from morphcli.base import limits
from morphcli.base.errors import MorphError
from morphcli.files import exif, text
from morphcli.files.decoding import CUT_SHORT
from morphcli.files.png_chunks import SIGNATURE as PNG_SIGNATURE

JPEG_SIGNATURE = b"\xff\xd8\xff"
SPLITTABLE = (PNG_SIGNATURE[:3], JPEG_SIGNATURE)  # the first three bytes of PNG and JPEG
NOT_READ = "a further image follows the first and is not read"
TOO_LONG = f"a pipe may hold at most {limits.PIPE_BYTES >> 30} GB; name a file"

_READ_BYTES = 1 << 20
_START_OF_IMAGE, _END_OF_IMAGE, _APP1, _APP2 = 0xD8, 0xD9, 0xE1, 0xE2  # JPEG markers
_JPEG_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")  # not those that may occur inside a scan
_APPLICATION_MARKERS = range(0xE0, 0xF0)
#: The starts of the segments that morph either keeps or writes anew.
_COMMON_SEGMENTS = (
    b"JF",
    b"Exif",
    b"http://ns.adobe.com/",
    b"ICC_",
    b"Photoshop",
    b"Adobe",
    b"Ducky",
)
_SIZE_IN_XMP = re.compile(rb'(?:Item|Container):Length(?:="|>)(\d{1,12})')
_MP_ENTRIES = 0xB002  # the field of an MPF segment that lists the pictures
_MOST_PADDING = 256  # bytes by which a declared size may exceed the picture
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
_SHORTEST_HEADER = 18  # bytes, in TGA
_IMAGE_ENDS = (b"IEND\xaeB`\x82", b"\xff\xd9")


def starts_image(data: bytes) -> bool:
    """Tell whether the bytes after the end of an image are the start of another image."""
    return bool(_IMAGE_START.match(data))


def repeats_header(file: BinaryIO) -> bool:
    """Tell whether a binary file's first bytes occur again, as in frames from one program.

    This is the test for formats in which morph cannot find the end of the image.
    """
    file.seek(0)
    data = file.read()
    header = data[:_SHORTEST_HEADER]
    return not text.looks_like_text(data[:1024]) and data.find(header, len(header)) > 0


class _Declared(NamedTuple):
    """The sizes of the further pictures that a JPEG announces. Both lists may name one picture."""

    in_mpf: list[int]
    in_xmp: list[int]


def _sizes_in_mpf(block: bytes) -> Iterator[int]:
    with suppress(ValueError, KeyError):
        entries = exif.parse(io.BytesIO(block)).fields[_MP_ENTRIES].data
        for at in range(16, len(entries), 16):  # the first entry is the main picture
            yield int.from_bytes(
                entries[at + 4 : at + 8], "big" if block[:2] == b"MM" else "little"
            )


class Splitter:
    """Cuts concatenated PNG and JPEG images apart.

    `take` waits for no byte after the end of an image, so a live stream is answered at once.
    """

    def __init__(self, file: BinaryIO, head: bytes = b"") -> None:
        self.file = cast(io.BufferedIOBase, file)
        self.buffer = bytearray(head)  # what has been read from the file but not yet taken
        self.attachments: dict[str, None] = {}  # names the data that no result keeps, in order
        self.has_unread_image = False  # an image was found that cannot be a frame of the stream
        self._declared = _Declared([], [])  # by the last image that was taken
        self._has_found_declared = False  # one of those pictures was there

    def _has(self, size: int) -> bool:
        """Read until the buffer holds `size` bytes. Return False if the file ends before that."""
        while len(self.buffer) < size:
            if not (data := self.file.read1(_READ_BYTES)):
                return False
            self.buffer += data
            if len(self.buffer) > limits.PIPE_BYTES:
                raise MorphError(TOO_LONG)
        return True

    def _png_end(self) -> int | None:
        at = len(PNG_SIGNATURE)
        while self._has(at + 8):
            kind = self.buffer[at + 4 : at + 8]
            at += 12 + int.from_bytes(self.buffer[at : at + 4])
            if kind == b"IEND" and self._has(at):
                return at
        return None

    def _inspect(self, marker: int, segment: bytes) -> None:
        """Record the pictures that a JPEG segment announces, and any segment of a camera maker."""
        if marker == _APP2 and segment.startswith(b"MPF\0"):
            self._declared.in_mpf.extend(_sizes_in_mpf(segment[4:]))
        elif marker in _APPLICATION_MARKERS and not segment.startswith(_COMMON_SEGMENTS):
            self.attachments["the camera's or editor's own segments"] = None
        elif marker == _APP1:
            self._declared.in_xmp.extend(map(int, _SIZE_IN_XMP.findall(segment)))

    def _jpeg_end(self, inspects: bool) -> int | None:
        """Return the length of the JPEG that starts the buffer, or None if the file ends in it."""
        at = 2
        while True:
            if not (found := _JPEG_MARKER.search(self.buffer, at)):
                at = max(at, len(self.buffer) - 1)
                if not self._has(len(self.buffer) + 1):
                    return None
                continue
            marker, at = found[0][1], found.end()
            if marker == _END_OF_IMAGE:
                return at
            if marker == _START_OF_IMAGE:
                raise ValueError(CUT_SHORT)
            self._has(at + 2)
            end = at + int.from_bytes(self.buffer[at : at + 2])
            if not self._has(end):
                return None
            if inspects:
                self._inspect(marker, bytes(self.buffer[at + 2 : end]))
            at = end

    def take(self, must_be_whole: bool = True) -> bytes:
        """Return the image at the start of the buffer.

        If the image is truncated and `must_be_whole` is set, raise `ValueError`. Otherwise return
        the bytes that were read.
        """
        self._declared, self._has_found_declared = _Declared([], []), False
        is_jpeg = self._has(2) and self.buffer.startswith(JPEG_SIGNATURE[:2])
        end = self._jpeg_end(inspects=True) if is_jpeg else self._png_end()
        if end is None and must_be_whole:
            raise ValueError(CUT_SHORT)
        image = bytes(memoryview(self.buffer)[:end])
        del self.buffer[:end]
        return image

    def _is_at_video(self) -> bool:
        return self._has(8) and self.buffer[4:8] == b"ftyp"

    def _skip_padding(self) -> None:
        """Drop zeros, white space and JPEG's fill bytes. A video starts with zeros of its own."""
        while self._has(1) and not self._is_at_video():
            if self.buffer[0] not in _PADDING or self.buffer.startswith(JPEG_SIGNATURE[:2]):
                return
            long_run = _LONG_PADDING.match(self.buffer)
            del self.buffer[: long_run.end() - 4 if long_run else 1]

    def _skip_video(self) -> None:
        """Drop the boxes of an MP4 file, each of which starts with its size and its name."""
        self.attachments["the video"] = None
        while self._has(8) and self.buffer[4:8] in _VIDEO_BOXES:
            size = int.from_bytes(self.buffer[:4])
            if size == 1 and self._has(16):  # the real size follows the name
                size = int.from_bytes(self.buffer[8:16])
            if size < 8:  # the box runs to the end of the file
                size = limits.PIPE_BYTES
            self._has(size)
            del self.buffer[:size]

    def _skip_declared_picture(self) -> bool:
        """Drop the JPEG at the start of the buffer if the image before it has announced it.

        An editor may have removed the pictures and left the announcement, so the first picture must
        have an announced size. The later ones are only counted, because Pillow miscalculates those.
        """
        in_mpf, in_xmp = self._declared
        if not (in_mpf or in_xmp) or not self.buffer.startswith(JPEG_SIGNATURE):
            return False
        end = self._jpeg_end(inspects=False) or len(self.buffer)
        has_declared_size = any(0 <= size - end <= _MOST_PADDING for size in in_mpf + in_xmp)
        if not has_declared_size and not (in_mpf and self._has_found_declared):
            return False
        self._has_found_declared = True
        self.attachments["the further pictures"] = None
        del in_mpf[:1], self.buffer[:end]
        return True

    def _skip_unknown_data(self) -> None:
        """Drop bytes up to the next image or video, and notice if they are the rest of an image."""
        self.attachments["the appended data"] = None
        while not (found := _IMAGE_OR_VIDEO.search(self.buffer, 1)):
            del self.buffer[:-_LONGEST_SIGNATURE]
            if not self._has(len(self.buffer) + 1):
                break
        end = found.start() if found else len(self.buffer)
        self.has_unread_image |= self.buffer[:end].endswith(_IMAGE_ENDS)
        del self.buffer[:end]

    def _is_at_frame(self) -> bool:
        """Tell whether the buffer starts with a PNG or JPEG, even with a truncated signature."""
        self._has(len(PNG_SIGNATURE))
        head = bytes(self.buffer[: len(PNG_SIGNATURE)])
        return PNG_SIGNATURE.startswith(head) or JPEG_SIGNATURE.startswith(head[:3])

    def has_next(self) -> bool:
        """Skip what belongs to the last image, and tell whether another frame follows."""
        follows_directly = True
        while not self.has_unread_image:
            self._skip_padding()
            if not self.buffer:
                return False
            if self._is_at_video():
                self._skip_video()
            elif self._skip_declared_picture():
                pass
            elif follows_directly and self._is_at_frame():
                return True
            elif starts_image(bytes(self.buffer[:_LONGEST_SIGNATURE])):
                self.has_unread_image = True
            else:
                self._skip_unknown_data()
                follows_directly = False
        return False
