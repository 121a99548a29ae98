"""Metadata in JPEG: one segment for each kind, before the pixels."""

import re
from collections.abc import Iterator

from morphcli.base import watch
from morphcli.files import comments
from morphcli.image.metadata import PhotoMetadata

_APP0, _APP1, _APP13, _COMMENT, _START_OF_SCAN = 0xE0, 0xE1, 0xED, 0xFE, 0xDA  # markers
#: The prefixes that say what a segment holds.
EXIF = b"Exif\0\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_XMP_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
_PHOTOSHOP = b"Photoshop 3.0\0"
_MOST_BYTES = 0xFFFF - 2  # in one segment
_HEADER = re.compile(rb"(?s)\xff([\xc0-\xfe])(..)")


def _segments(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    """Yield the marker, the content and the end of each segment before the first scan."""
    at = 2
    while (header := _HEADER.search(data, at)) and header[1][0] != _START_OF_SCAN:
        at = header.start(2) + int.from_bytes(header[2])
        yield header[1][0], data[header.end() : at], at


def extract(data: bytes) -> PhotoMetadata:
    segments = list(_segments(data))

    def contents(marker: int, prefix: bytes) -> list[bytes]:
        found = (content for own, content, _ in segments if own == marker)
        return [content[len(prefix) :] for content in found if content.startswith(prefix)]

    return PhotoMetadata(
        exif=b"".join(contents(_APP1, EXIF)),
        xmp=next(iter(contents(_APP1, _XMP)), b""),
        iptc=b"".join(contents(_APP13, _PHOTOSHOP)),
        comments=comments.decoded(contents(_COMMENT, b"")),
        xmp_extension=tuple(contents(_APP1, _XMP_EXTENSION)),
    )


def _stored(marker: int, prefix: bytes, content: bytes) -> bytes:
    """Return the content in as many segments as it needs."""
    room = _MOST_BYTES - len(prefix)
    parts = (prefix + content[at : at + room] for at in range(0, len(content), room))
    return b"".join(bytes([0xFF, marker]) + (len(part) + 2).to_bytes(2) + part for part in parts)


def embed(data: bytes, metadata: PhotoMetadata) -> bytes:
    """Put the metadata after the JFIF segment, and the comments after morph's stamp.

    Of several comments, most programs show the last.
    """
    if len(_XMP + metadata.xmp) > _MOST_BYTES:
        watch.note("the XMP data is too long for JPEG, so it is left out; .png and .tif keep it")
        metadata = metadata._replace(xmp=b"")
    ends = {marker: end for marker, _, end in _segments(data)}
    records_at = ends[_APP0]
    comments_at = ends.get(_COMMENT, records_at)
    return b"".join(
        [
            data[:records_at],
            _stored(_APP1, EXIF, metadata.exif),
            _stored(_APP1, _XMP, metadata.xmp),
            *(_stored(_APP1, _XMP_EXTENSION, part) for part in metadata.xmp_extension),
            _stored(_APP13, _PHOTOSHOP, metadata.iptc),
            data[records_at:comments_at],
            *(_stored(_COMMENT, b"", text) for text in comments.encoded(metadata.comments)),
            data[comments_at:],
        ]
    )
