"""Metadata in WebP: an EXIF chunk and an XMP chunk after the pixels."""

from collections.abc import Iterator

from morphcli.files import xmp
from morphcli.image.metadata import PhotoMetadata

_EXIF, _XMP = b"EXIF", b"XMP "
_FLAGS = {_EXIF: 0x08, _XMP: 0x04}  # the bits in the VP8X chunk that announce EXIF and XMP
_FIRST_CHUNK, _FLAGS_AT = 12, 20  # offsets in the file


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the name and the content of each chunk."""
    at, end = _FIRST_CHUNK, min(len(data), 8 + int.from_bytes(data[4:8], "little"))
    while at + 8 <= end:
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        yield data[at : at + 4], data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2


def _stored(name: bytes, content: bytes) -> bytes:
    return name + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def extract(data: bytes) -> PhotoMetadata:
    chunks = dict(_chunks(data))
    return PhotoMetadata(exif=chunks.get(_EXIF, b""), xmp=chunks.get(_XMP, b""))


def embed(data: bytes, metadata: PhotoMetadata) -> bytes:
    """Add the metadata. A file has one XMP packet, so the stamp moves into the input's packet."""
    chunks = list(_chunks(data))
    packet = dict(chunks).get(_XMP, b"")
    if metadata.xmp:
        stamp = xmp.stamp_in(packet)
        packet = xmp.with_stamp(metadata.xmp, stamp) if stamp else metadata.xmp
    added = [
        (name, content) for name, content in ((_EXIF, metadata.exif), (_XMP, packet)) if content
    ]
    chunks = [one for one in chunks if one[0] != _XMP] + added
    result = bytearray(_stored(b"RIFF", b"WEBP" + b"".join(_stored(*one) for one in chunks)))
    for name, _ in added:
        result[_FLAGS_AT] |= _FLAGS[name]
    return bytes(result)
