"""Reads, edits and writes the TIFF directories that EXIF data is made of.

Values are kept as the bytes that were stored. Pillow's `Exif` class would decode them and write
other bytes back: it replaces "©" with "?" in a text, and it guesses the type of a field anew.
"""

import io
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np

from morphcli.base import notify

EXIF_DIRECTORY, GPS_DIRECTORY, _INTEROPERABILITY_DIRECTORY = 34665, 34853, 40965
_POINTERS = (EXIF_DIRECTORY, GPS_DIRECTORY, _INTEROPERABILITY_DIRECTORY)
_ORIENTATION, _WIDTH, _HEIGHT = 274, 40962, 40963
#: The tags of a thumbnail's offsets and sizes, for a JPEG and for uncompressed strips.
_THUMBNAIL_FIELDS = ((513, 514), (273, 279))
BYTE, ASCII, SHORT, LONG, LONG8 = 1, 2, 3, 4, 16  # field types
#: For each field type, the bytes per number and the numbers per value. A fraction has two numbers.
_TYPES = {
    **dict.fromkeys((1, 2, 6, 7, 129), (1, 1)),
    **dict.fromkeys((3, 8), (2, 1)),
    **dict.fromkeys((4, 9, 11, 13), (4, 1)),
    **dict.fromkeys((5, 10), (4, 2)),
    **dict.fromkeys((12, 16, 17, 18), (8, 1)),
}
_MAX_FIELDS = 4096
_MAX_DEPTH = 2  # the EXIF directory may hold the interoperability directory


class Field(NamedTuple):
    """The type and the undecoded values of one tag in a TIFF directory."""

    type: int
    data: bytes  # the values, in little-endian order
    offset: int = 0  # the byte offset from which the values were read

    @property
    def length(self) -> int:
        """Return the number of values that the TIFF tag holds."""
        size, numbers = _TYPES[self.type]
        return len(self.data) // (size * numbers)

    def numbers(self) -> list[int]:
        """Decode the TIFF tag's values as unsigned integers."""
        return list(np.frombuffer(self.data, f"<u{_TYPES[self.type][0]}").tolist())


class Directory(NamedTuple):
    """A TIFF image file directory (IFD), with its fields and subdirectories keyed by tag code."""

    fields: Mapping[int, Field]
    subdirectories: Mapping[int, "Directory"]
    link: int = 0  # the byte offset of the pointer to the next directory


class _DirectoryReader:
    """A bounds-checked reader of the directories in TIFF or BigTIFF data of either byte order."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.size = file, file.seek(0, io.SEEK_END)
        head = self.read(0, 4)
        if head not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise ValueError("it has no TIFF header")
        self.order = "<" if head.startswith(b"II") else ">"
        self.is_big = b"+" in head
        self.offset_bytes = 8 if self.is_big else 4

    def read(self, offset: int, size: int) -> bytes:
        """Return `size` bytes from a byte offset, or raise `ValueError` if the data is shorter."""
        if offset + size > self.size:
            raise ValueError("a field lies outside the data")
        self.file.seek(offset)
        return self.file.read(size)

    def read_integer(self, offset: int, size: int) -> int:
        """Read an unsigned integer of `size` bytes at a byte offset, in the file's byte order."""
        return int.from_bytes(self.read(offset, size), "little" if self.order == "<" else "big")

    def _read_field(self, entry: int, field_type: int) -> Field:
        """Read the field whose directory entry starts at the byte offset `entry`.

        Short values are stored inside the entry, and longer ones at an offset that the entry gives.
        """
        size, numbers = _TYPES[field_type]
        length = self.read_integer(entry + 4, self.offset_bytes) * size * numbers
        offset = entry + 4 + self.offset_bytes
        if length > self.offset_bytes:
            offset = self.read_integer(offset, self.offset_bytes)
        values = np.frombuffer(self.read(offset, length), f"{self.order}u{size}")
        return Field(field_type, values.astype(f"<u{size}").tobytes(), offset)

    def read_directory(self, offset: int, depth: int = 0) -> Directory:
        """Read the TIFF directory at a byte offset, with its subdirectories. Unreadable fields are
        skipped.
        """
        count_bytes, entry_bytes = (8 if self.is_big else 2), 4 + 2 * self.offset_bytes
        count = self.read_integer(offset, count_bytes)
        if count > _MAX_FIELDS:
            raise ValueError("a directory has too many fields")
        start = offset + count_bytes
        entries = range(start, start + count * entry_bytes, entry_bytes)
        fields, subdirectories = {}, {}
        for entry in entries:
            code, field_type = self.read_integer(entry, 2), self.read_integer(entry + 2, 2)
            with suppress(KeyError, ValueError):
                field = self._read_field(entry, field_type)
                if code not in _POINTERS:
                    fields[code] = field
                elif depth < _MAX_DEPTH and any(field.data):
                    subdirectories[code] = self.read_directory(field.numbers()[0], depth + 1)
        return Directory(fields, subdirectories, entries.stop)


def parse(file: IO[bytes], offset: int | None = None) -> Directory:
    """Read the TIFF directory at a byte offset, or the file's first directory if `offset` is None.

    Raise `ValueError` if the directory is damaged.
    """
    reader = _DirectoryReader(file)
    if offset is None:
        offset = reader.read_integer(reader.offset_bytes, reader.offset_bytes)
    return reader.read_directory(offset)


def serialize(directory: Directory, offset: int, is_big: bool = False) -> bytes:
    """Encode a TIFF directory and its subdirectories as little-endian bytes. `offset` is the even
    position in the file at which the bytes will be written, and `is_big` selects BigTIFF.
    """
    count_format, offset_format, inline = ("Q", "Q", 8) if is_big else ("H", "I", 4)
    codes = sorted([*directory.fields, *directory.subdirectories])
    head = struct.pack(f"<{count_format}", len(codes))
    values_offset = offset + len(head) + len(codes) * (4 + 2 * inline) + inline
    entries, values = [head], b""
    for code in codes:
        pointer = struct.pack(f"<{offset_format}", values_offset + len(values))
        if code in directory.subdirectories:
            field = Field(LONG8 if is_big else LONG, pointer)
            values += serialize(directory.subdirectories[code], values_offset + len(values), is_big)
        elif len((field := directory.fields[code]).data) > inline:
            values += field.data + bytes(len(field.data) % 2)
        value = field.data.ljust(inline, b"\0") if len(field.data) <= inline else pointer
        entries.append(struct.pack(f"<HH{offset_format}", code, field.type, field.length) + value)
    return b"".join([*entries, bytes(inline), values])


def serialize_block(directory: Directory) -> bytes:
    """Return a whole block of EXIF data: a TIFF header, followed by the directory."""
    return b"II*\0\x08\0\0\0" + serialize(directory, 8)


def refresh(block: bytes, size: tuple[int, ...], keeps_orientation: bool = False) -> bytes:
    """Return a copy of an EXIF block with the output image's (height, width), `size`, and without
    the thumbnail. The orientation is reset unless `keeps_orientation` is set.

    No data is moved, because cameras' maker notes hold offsets that only the maker can update. A
    block whose main directory cannot be read is dropped with a note.
    """
    try:
        return block and _edit_block(block, size, keeps_orientation)
    except ValueError as error:
        notify.note(f"the EXIF data is damaged, so it is left out (the decoder reports: {error})")
        return b""


def _edit_block(block: bytes, size: tuple[int, ...], keeps_orientation: bool) -> bytes:
    """Copy an EXIF block, set its image height and width to `size`, and erase its thumbnail. Also
    reset the orientation, unless `keeps_orientation` is set.

    Raise `ValueError` if the main directory is damaged.
    """
    height, width = size
    reader, edited = _DirectoryReader(io.BytesIO(block)), bytearray(block)
    main = parse(reader.file)
    camera = main.subdirectories.get(EXIF_DIRECTORY, Directory({}, {}))
    updates = [] if keeps_orientation else [(main.fields.get(_ORIENTATION), 1)]
    updates += [(camera.fields.get(_WIDTH), width), (camera.fields.get(_HEIGHT), height)]
    for field, value in updates:
        if field and field.data and field.type in (SHORT, LONG):
            format_code, maximum = ("H", 0xFFFF) if field.type == SHORT else ("I", 0xFFFFFFFF)
            struct.pack_into(reader.order + format_code, edited, field.offset, min(value, maximum))
    if main.link + 4 > len(block) or not (next_offset := reader.read_integer(main.link, 4)):
        return bytes(edited)
    edited[main.link : main.link + 4] = bytes(4)
    for start, end in _thumbnail_spans(reader, next_offset):
        edited[start:end] = b"" if end >= len(edited) - 1 else bytes(end - start)
    return bytes(edited)


def _thumbnail_spans(reader: _DirectoryReader, offset: int) -> list[tuple[int, int]]:
    """Find the (start, end) byte ranges that hold an EXIF thumbnail's pixels. `offset` is the
    position of the thumbnail's directory.

    The last range comes first. A damaged directory gives no ranges.
    """
    try:
        fields = reader.read_directory(offset).fields
    except ValueError:
        return []
    spans = [
        (start, start + size)
        for starts, sizes in _THUMBNAIL_FIELDS
        if starts in fields and sizes in fields
        for start, size in zip(fields[starts].numbers(), fields[sizes].numbers(), strict=False)
        if start >= 8
    ]
    return sorted(spans, reverse=True)
