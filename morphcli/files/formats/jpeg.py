"""Reads and writes JPEG. Pillow handles the pixels, and this module the segments around them.

EXIF, XMP, IPTC and comments each have their own segments before the pixels. A camera may also
append further pictures to a file, such as previews. It announces them in an XMP segment or in a
Multi-Picture Format (MPF) segment.
"""

import io
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import BinaryIO, Literal

import PIL.Image

from morphcli.base import notify
from morphcli.files import concatenated, photo, stamp
from morphcli.files.concatenated import Splitter
from morphcli.files.decoding import CUT_SHORT, Page, Trailing
from morphcli.files.formats import pillow
from morphcli.files.photo import comments, exif
from morphcli.files.samples import bool_to_uint8, matching_icc_profile
from morphcli.image.metadata import FileFacts, PhotoMetadata
from morphcli.image.model import Image

_DEFAULT_QUALITY = 95
_SIGNATURE = b"\xff\xd8\xff"
_START_OF_IMAGE, _END_OF_IMAGE, _START_OF_SCAN = 0xD8, 0xD9, 0xDA  # markers
_APP0, _APP1, _APP2, _APP13, _COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xFE
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")  # except the markers that occur inside a scan
#: The prefixes that say what a segment holds.
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_XMP_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
_PHOTOSHOP = b"Photoshop 3.0\0"
_MAX_SEGMENT_BYTES = 0xFFFF - 2  # the content of one segment
_APPLICATION_MARKERS = range(0xE0, 0xF0)
#: The prefixes of the application segments that morph either keeps or writes anew.
_COMMON_SEGMENT = re.compile(rb"JF|Exif|http://ns\.adobe\.com/|ICC_|Photoshop|Adobe|Ducky")
_SIZE_IN_XMP = re.compile(rb'(?:Item|Container):Length(?:="|>)(\d{1,12})')
_MP_ENTRIES = 0xB002  # the tag of an MPF segment that lists the pictures
_MAX_PADDING = 256  # bytes by which a declared size may exceed the picture
_JFIF_UNIT_OFFSET, _JFIF_INCH, _JFIF_CM = 13, 1, 2  # the byte offset of the unit, and its two codes


def _read_segments(splitter: Splitter) -> Iterator[tuple[int, bytes, int]]:
    """Read a JPEG file from the buffered reader `splitter`, and yield the marker, content and end
    offset of each segment.

    More bytes are read only when they are needed. The iteration stops at the end of the file.
    """
    offset, buffer = 2, splitter.buffer
    while True:
        if not (found := _MARKER.search(buffer, offset)):
            offset = max(offset, len(buffer) - 1)
            if not splitter.has(len(buffer) + 1):
                return
            continue
        marker, offset = found[0][1], found.end()
        end = offset
        if marker not in (_START_OF_IMAGE, _END_OF_IMAGE):  # these two have no length
            splitter.has(offset + 2)
            end += int.from_bytes(buffer[offset : offset + 2])
            if not splitter.has(end):
                return
        yield marker, bytes(buffer[offset + 2 : end]), end
        offset = end


def _header_segments(data: bytes | bytearray) -> list[tuple[int, bytes, int]]:
    """Return the marker, content and end offset of each JPEG segment that precedes the pixels."""
    segments = _read_segments(Splitter(io.BytesIO(data)))
    return list(takewhile(lambda segment: segment[0] != _START_OF_SCAN, segments))


def _find_end(splitter: Splitter, inspect: Callable[[int, bytes], None] | None) -> int | None:
    """Return the length in bytes of the JPEG file at the start of `splitter.buffer`, or None if the
    JPEG is truncated.

    `inspect` is called with the marker and the content of each segment.
    """
    for marker, content, end in _read_segments(splitter):
        if marker == _END_OF_IMAGE:
            return end
        if marker == _START_OF_IMAGE:
            raise ValueError(CUT_SHORT)
        if inspect:
            inspect(marker, content)
    return None


def _sizes_in_mpf(block: bytes) -> Iterator[int]:
    """Yield the size in bytes of each picture appended to a JPEG, such as a preview. `block` is the
    Multi-Picture Format (MPF) segment that lists them.
    """
    with suppress(ValueError, KeyError):
        entries = exif.parse(io.BytesIO(block)).fields[_MP_ENTRIES].data
        byte_order: Literal["big", "little"] = "big" if block[:2] == b"MM" else "little"
        for offset in range(16, len(entries), 16):  # the first entry is the main picture
            yield int.from_bytes(entries[offset + 4 : offset + 8], byte_order)


class _AttachedPictures:
    """A helper that skips the pictures appended to a JPEG's main image, such as a camera's
    previews.

    The MPF and the XMP segments may both list the same picture.
    """

    def __init__(self, splitter: Splitter) -> None:
        self.splitter = splitter
        self.mpf_sizes: list[int] = []
        self.xmp_sizes: list[int] = []
        self.has_skipped_any = False

    def inspect(self, marker: int, segment: bytes) -> None:
        """If a JPEG segment lists appended pictures such as previews, remember their sizes in
        bytes.

        For a vendor-specific segment, record only that it is present.
        """
        if marker == _APP2 and segment.startswith(b"MPF\0"):
            self.mpf_sizes.extend(_sizes_in_mpf(segment[4:]))
        elif marker in _APPLICATION_MARKERS and not _COMMON_SEGMENT.match(segment):
            self.splitter.attachments["the camera's or editor's own segments"] = None
        elif marker == _APP1:
            self.xmp_sizes.extend(map(int, _SIZE_IN_XMP.findall(segment)))

    def skip(self) -> bool:
        """Skip the next JPEG in the stream if it belongs to the previous one, as a camera's preview
        does. Return True if it was skipped.

        An editor may have removed the pictures and left the announcement, so the first picture must
        have an announced size. The later pictures are only counted, because Pillow writes wrong
        sizes for them.
        """
        sizes, buffer = self.mpf_sizes + self.xmp_sizes, self.splitter.buffer
        if not sizes or not buffer.startswith(_SIGNATURE):
            return False
        end = _find_end(self.splitter, inspect=None) or len(buffer)
        has_announced_size = any(0 <= size - end <= _MAX_PADDING for size in sizes)
        if not has_announced_size and not (self.mpf_sizes and self.has_skipped_any):
            return False
        self.has_skipped_any = True
        self.splitter.attachments["the extra pictures"] = None
        del self.mpf_sizes[:1], buffer[:end]
        return True


def _make_segments(marker: int, prefix: bytes, content: bytes) -> bytes:
    """Encode `content` as JPEG segments of the type `marker`, splitting it if it is too long for
    one. The data of each segment starts with `prefix`.
    """
    capacity = _MAX_SEGMENT_BYTES - len(prefix)
    parts = (prefix + content[i : i + capacity] for i in range(0, len(content), capacity))
    return b"".join(bytes([0xFF, marker]) + (len(part) + 2).to_bytes(2) + part for part in parts)


def _insert_metadata(data: bytearray, metadata: PhotoMetadata) -> bytes:
    """Insert segments for EXIF, XMP, IPTC and comments into the encoded JPEG `data`, and return the
    new bytes.

    The first three follow the JFIF segment. The comments follow morph's stamp, because most
    programs show only the last comment.
    """
    if len(_XMP + metadata.xmp) > _MAX_SEGMENT_BYTES:
        notify.note("the XMP data is too long for JPEG, so it is left out; .png and .tif keep it")
        metadata = metadata._replace(xmp=b"")
    ends = {marker: end for marker, _, end in _header_segments(data)}
    jfif_end = ends[_APP0]
    stamp_end = ends.get(_COMMENT, jfif_end)
    records = bytearray(_make_segments(_APP1, photo.EXIF_PREFIX, metadata.exif))
    records += _make_segments(_APP1, _XMP, metadata.xmp)
    for part in metadata.xmp_extension:
        records += _make_segments(_APP1, _XMP_EXTENSION, part)
    records += _make_segments(_APP13, _PHOTOSHOP, metadata.iptc)
    texts = (_make_segments(_COMMENT, b"", text) for text in comments.encode(metadata.comments))
    return b"".join([data[:jfif_end], records, data[jfif_end:stamp_end], *texts, data[stamp_end:]])


class Jpeg(pillow.PillowFormat):
    """The JPEG format. morph's metadata stamp is stored as a comment segment."""

    title = "JPEG"
    is_lossy = holds_stamp = holds_resolution = can_stream = True
    photo_fields = ("exif", "xmp", "iptc", "comments", "xmp_extension")
    longest_side = 65500

    def file_facts(self, image: PIL.Image.Image) -> FileFacts:
        return FileFacts(self.name)  # Pillow would call a camera's previews the frames of an MPO

    def stamp_from_header(self, image: PIL.Image.Image) -> bytes | None:
        segments = getattr(image, "applist", ())
        return stamp.find_in_comments(data for name, data in segments if name == "COM")

    def extract_metadata(self, file: BinaryIO) -> PhotoMetadata:
        segments = _header_segments(file.read())

        def contents(marker: int, prefix: bytes) -> list[bytes]:
            """Find the JPEG segments that have this marker and start with `prefix`, and return
            their contents without the prefix.
            """
            found = (content for code, content, _ in segments if code == marker)
            return [content[len(prefix) :] for content in found if content.startswith(prefix)]

        return PhotoMetadata(
            exif=b"".join(contents(_APP1, photo.EXIF_PREFIX)),
            xmp=next(iter(contents(_APP1, _XMP)), b""),
            iptc=b"".join(contents(_APP13, _PHOTOSHOP)),
            comments=comments.decode(contents(_COMMENT, b"")),
            xmp_extension=tuple(contents(_APP1, _XMP_EXTENSION)),
        )

    def find_trailing(self, file: BinaryIO, pages: Iterable[Page]) -> Trailing:
        return concatenated.find_trailing(file)

    def find_end(self, splitter: Splitter) -> int | None:
        attached = _AttachedPictures(splitter)
        splitter.skip_attached_picture = attached.skip
        return _find_end(splitter, attached.inspect)

    def _store_resolution(self, data: bytearray, picture: Image) -> None:
        """Write the resolution of `picture` into the JFIF segment of the encoded JPEG `data`, in
        place.

        The unit is inches or centimeters, whichever has the smaller rounding error. Inches win a
        tie.
        """
        resolution = picture.calibration.resolution
        if not resolution or not resolution.unit:
            return
        densities = {_JFIF_INCH: resolution.per("inch"), _JFIF_CM: resolution.per("cm")}
        errors = [round(pillow.rounding_error(pair, 0xFFFF), 6) for pair in densities.values()]
        error, unit = min(zip(errors, densities, strict=True))
        if error > pillow.DENSITY_TOLERANCE:
            self.note_lost_resolution()
        else:
            struct.pack_into(">BHH", data, _JFIF_UNIT_OFFSET, unit, *map(round, densities[unit]))

    def encode(self, frames: list[Image]) -> bytes | bytearray:
        (picture,) = frames
        image = PIL.Image.fromarray(bool_to_uint8(picture).pixels)
        options = {"comment": stamp.make(picture), "icc_profile": matching_icc_profile(picture)}
        quality = picture.file.quality or _DEFAULT_QUALITY
        encoded = pillow.save_to_bytes(image, "JPEG", quality=quality, subsampling=0, **options)
        data = bytearray(encoded)
        self._store_resolution(data, picture)  # Pillow knows only inches
        metadata = photo.for_result(picture)
        return _insert_metadata(data, metadata) if metadata else data
