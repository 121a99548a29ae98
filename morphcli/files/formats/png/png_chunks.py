"""Splits a PNG into chunks, builds chunks, and decides what to do about a damaged chunk.

An *essential* chunk determines the pixels or their meaning, so damage to it makes the file
unreadable. Any other damaged chunk is skipped.
"""

import re
import zlib
from contextlib import suppress

from morphcli.files.decoding import CUT_SHORT

SIGNATURE = b"\x89PNG\r\n\x1a\n"
#: morph's private chunk, which holds a frame's index and its mask of valid pixels as deflated bits.
#: The upper-case last letter tells other programs to drop the chunk when they change the image.
VALIDITY = b"vaLD"
STAMP_KEYWORD = b"morph\0"
GRAY, RGB, PALETTE, GRAY_ALPHA, RGB_ALPHA = 0, 2, 3, 4, 6  # the header's color types
CHANNELS = {GRAY: 1, GRAY_ALPHA: 2, RGB: 3, RGB_ALPHA: 4}

#: The chunks that determine the pixels or their meaning.
_ESSENTIAL = (b"IDAT", b"PLTE", b"tRNS", b"acTL", b"fcTL", b"fdAT", b"eXIf", VALIDITY)
#: The chunks that are skipped without a note if they are damaged.
_DISPENSABLE = (b"tEXt", b"zTXt", b"iTXt", b"tIME", b"bKGD", b"hIST", b"sBIT", b"sPLT")
#: What the image loses if a chunk is damaged.
_CONTENTS = {
    b"iCCP": "color profile",
    b"pHYs": "resolution",
    b"gAMA": "gamma",
    b"cHRM": "primary colors",
    b"sRGB": "color space",
    b"cICP": "color space",
}
_LENGTHS = {b"pHYs": 9, b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4, b"acTL": 8, b"fcTL": 26}
_MAX_INFLATED_BYTES = 1 << 26
_MIN_LENGTHS = {b"fdAT": 4, VALIDITY: 5}

Chunks = list[tuple[bytes, memoryview]]  # the name and the data of each chunk


def make_chunk(name: bytes, *parts: bytes | memoryview) -> bytes:
    """Return a PNG chunk, with its length and CRC, whose data is the concatenated `parts`."""
    checksum = zlib.crc32(name)
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([sum(map(len, parts)).to_bytes(4), name, *parts, checksum.to_bytes(4)])


def minimal_file(header: bytes, *chunks: bytes) -> bytes:
    """Assemble the bytes of a PNG file. `header` is the data of its IHDR chunk, and `chunks` are
    the encoded chunks between IHDR and IEND.
    """
    return b"".join([SIGNATURE, make_chunk(b"IHDR", header), *chunks, make_chunk(b"IEND")])


def inflate(data: bytes) -> bytes:
    """Decompress the zlib data of a PNG's text or color profile. Raise `ValueError` if it is
    damaged or expands beyond 64 MiB.
    """
    inflater = zlib.decompressobj()
    with suppress(zlib.error):
        content = inflater.decompress(data, _MAX_INFLATED_BYTES)
        if inflater.eof:
            return content
    raise ValueError("a compressed chunk is damaged or too long")


def split(data: bytes) -> tuple[Chunks, list[bytes]]:
    """Split a PNG file into chunks. Return the intact chunks, and the names of the damaged ones
    that the user should be warned about.

    Raise `ValueError` if the file is truncated or an essential chunk is damaged.
    """
    if not data.startswith(SIGNATURE):
        raise ValueError("the PNG signature is broken")
    view, offset = memoryview(data), len(SIGNATURE)
    chunks: Chunks = []
    damaged = []
    while not chunks or chunks[-1][0] != b"IEND":
        length = int.from_bytes(view[offset : offset + 4])
        if offset + 12 + length > len(data):
            raise ValueError(CUT_SHORT)
        name_and_body = view[offset + 4 : offset + 8 + length]
        name, body = bytes(name_and_body[:4]), name_and_body[4:]
        checksum = int.from_bytes(view[offset + 8 + length : offset + 12 + length])
        if zlib.crc32(name_and_body) != checksum:
            if _may_be_essential(name, bytes(body), checksum):
                which = f"its {name.decode()} chunk" if name.isalpha() else "a chunk"
                raise ValueError(f"the checksum of {which} is wrong")
            if name not in _DISPENSABLE:
                damaged.append(name)
        elif _is_valid_length(name, length):
            chunks.append((name, body))
        elif name in _ESSENTIAL:
            raise malformed_error(name)
        else:
            damaged.append(name)
        offset += 12 + length
    return chunks, damaged


def _is_valid_length(name: bytes, length: int) -> bool:
    """Tell whether `length` bytes is a valid data size for a PNG chunk of the type `name`."""
    if name in _LENGTHS:
        return length == _LENGTHS[name]
    return length >= _MIN_LENGTHS.get(name, 0)


def _may_be_essential(name: bytes, body: bytes, checksum: int) -> bool:
    """Tell whether a damaged PNG chunk could affect the pixels or their meaning. Such a chunk is
    unsafe to skip.

    The damage may be in the name or the length as well as in the data. A wrong length can make a
    chunk swallow the next one.
    """
    is_ancillary = re.fullmatch(rb"[a-z][A-Za-z]{3}", name)
    if not is_ancillary or name in _ESSENTIAL:
        return True
    is_stamp = body.startswith(STAMP_KEYWORD) or b'{"version": ' in body
    was_renamed = any(zlib.crc32(body, zlib.crc32(other)) == checksum for other in _ESSENTIAL)
    contains_essential = any(other in body for other in _ESSENTIAL)
    return is_stamp or was_renamed or contains_essential


def malformed_error(name: bytes) -> ValueError:
    """Return the exception to raise for a PNG chunk whose length is invalid for its type,
    `name`.
    """
    return ValueError(f"its {name.decode()} chunk is malformed")


def describe_loss(name: bytes) -> str:
    """Return the warning that tells the user what is lost when a damaged chunk is skipped."""
    loss = _CONTENTS.get(name)
    outcome = f"so the image loses its {loss}" if loss else "and is skipped"
    return f"the {name.decode()} chunk is damaged, {outcome}"
