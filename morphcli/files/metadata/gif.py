"""Metadata in GIF: comment blocks, and an application block for XMP."""

from morphcli.files import comments
from morphcli.files.gif import XMP_CLOSING, XMP_OPENING, Contents
from morphcli.image.metadata import PhotoMetadata

_LONGEST_SUB_BLOCK = 255


def extract(data: bytes) -> PhotoMetadata:
    contents = Contents(data)
    return PhotoMetadata(xmp=contents.xmp, comments=comments.decoded(contents.comments))


def _comment_block(text: bytes) -> bytes:
    parts = (text[at : at + _LONGEST_SUB_BLOCK] for at in range(0, len(text), _LONGEST_SUB_BLOCK))
    return b"!\xfe" + b"".join(bytes([len(part)]) + part for part in parts) + b"\0"


def embed(data: bytes, metadata: PhotoMetadata) -> bytes:
    """Put the metadata before the first frame, where all readers look for comments."""
    at = Contents(data).first_frame_at
    blocks = [_comment_block(text) for text in comments.encoded(metadata.comments)]
    if metadata.xmp:
        blocks.append(XMP_OPENING + metadata.xmp.replace(b"\0", b"") + XMP_CLOSING)
    return b"".join([data[:at], *blocks, data[at:]])
