"""PBM, PGM, PPM and PAM, plain and raw, one frame after another.

No byte past a frame's end is waited for, so a live stream is answered frame by frame.
"""

import io
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from morphcli.base.values import Array, bounds, is_light
from morphcli.files import stamp
from morphcli.files.decoding import Admit, Layout
from morphcli.files.samples import from_cmyk, in_bytes
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.metadata import FileFacts

_TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}
_MOST_HEADER_BYTES = 1 << 20
_FILLER = b"\0\x1a"  # what fills a file's last block, and ends a text under DOS
#: What is no mere remark after a plain PBM: more pixels, or all or the start of a magic number.
_MORE_IMAGE = rb"[0-9]|P[0-9]|P$"


class _Header:
    """One frame's header, read up to and including the byte that ends it."""

    def __init__(self, file: BinaryIO, magic: bytes) -> None:
        self.file, self.comments, self.budget = file, b"", _MOST_HEADER_BYTES
        if not re.fullmatch(rb"P[1-7]", magic):
            raise ValueError("something other than a frame follows the image")
        self.kind, self.tuple_type, self.at_line_end = int(magic[1:]), b"", False
        if self.kind == 7:
            fields, type_words = {}, []
            while (key := self._word()) != b"ENDHDR":
                if key == b"TUPLTYPE":  # its value is the rest of the line, and may go on in others
                    type_words += [] if self.at_line_end else self._line().split()
                else:
                    fields[key] = self._word()
            words = [fields.get(key, b"") for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")]
            self.tuple_type = type_words[0] if type_words else b""
        else:
            words = [self._word(), self._word(), b"3" if self.kind in (3, 6) else b"1"]
            words.append(b"1" if self.kind in (1, 4) else self._word())
        if not all(word.isdigit() and len(word) < 19 for word in words):
            raise ValueError("its header lacks a number")
        self.width, self.height, self.channels, self.maxval = map(int, words)
        if not (0 < self.maxval < 65536 and self.channels in _TUPLE_TYPES):
            raise ValueError("the maxval must be 1 to 65535 and the depth 1 to 4")
        self.dtype = np.dtype(">u2" if self.maxval > 255 else "u1")

    def _word(self) -> bytes:
        word = b""
        while (byte := self.file.read(1)) and self.budget > 0:
            self.budget -= 1
            if byte == b"#":
                self.comments += self._line() + b"\n"
                byte = b"\n"
            if not byte.isspace():
                word += byte
            elif word:
                self.at_line_end = byte in b"\r\n"
                return word
        raise ValueError("it ends in its header")

    def _line(self) -> bytes:
        """The rest of the line."""
        line = bytearray()
        while (byte := self.file.read(1)) not in b"\r\n" and len(line) < self.budget:
            line += byte
        self.budget -= len(line)
        if not byte or self.budget <= 0:
            raise ValueError("it ends in its header")
        return bytes(line)


def find_stamp(file: BinaryIO) -> bytes:
    return _Header(file, file.read(2)).comments


def _raw(file: BinaryIO, size: int) -> Array:
    parts = []  # in pieces, so that a false size in the header allocates nothing
    while size and (part := file.read(min(size, 1 << 26))):
        parts.append(part)
        size -= len(part)
    if size:
        raise ValueError("it ends before the image does")
    return np.frombuffer(b"".join(parts), np.uint8)


def _plain(file: BinaryIO, count: int, bits: bool) -> Array:
    words: list[bytes] = []
    while len(words) < count and (line := file.readline()):
        line = re.sub(rb"#[^\r\n]*", b" ", line).rstrip(_FILLER + b" \t\r\n")
        words += re.findall(rb"\S", line) if bits else line.split()
    if bits and not re.match(_MORE_IMAGE, b"".join(words[count : count + 2])):
        del words[count:]
    if len(words) != count:
        raise ValueError(f"it holds {len(words)} values where its header promises {count}")
    if not all(word.isdigit() and len(word) < 19 for word in words):
        raise ValueError("a value is not a whole number")
    return np.fromiter(map(int, words), np.int64, count)


def _next_magic(file: BinaryIO, after: int | None = None) -> bytes:
    """The start of the frame `after` one of this kind, or nothing at the end.

    Filler may follow a plain frame, and by its specification any text may follow a plain PBM.
    """
    skipped = b"#" + _FILLER if after in (1, 2, 3) else b"#"
    while (byte := file.read(1)) and (byte.isspace() or byte in skipped):
        if byte == b"#":
            file.readline()
    magic = byte + file.read(1)
    if after == 1 and not re.match(_MORE_IMAGE, magic):
        hides_a_frame = any(re.match(rb"P[1-7]\s", line) for line in file)
        return magic if hides_a_frame else b""
    return magic


def read(file: BinaryIO, admit: Admit) -> Iterator[Image]:
    first, kind = True, None
    while magic := _next_magic(file, kind):
        header = _Header(file, magic)
        height, width, kind = header.height, header.width, header.kind
        admit(Layout(height, width, header.channels * header.dtype.itemsize))
        count = height * width * header.channels
        if kind <= 3:
            samples = _plain(file, count, bits=kind == 1)
        elif kind == 4:
            packed = _raw(file, height * -(-width // 8)).reshape(height, -1)
            samples = np.unpackbits(packed, axis=1, count=width)
        else:
            samples = _raw(file, count * header.dtype.itemsize).view(header.dtype)
        if samples.max() > header.maxval:
            raise ValueError(f"a value is above its maxval of {header.maxval}")
        samples, maxval = samples.reshape(height, width, -1), None
        if kind in (1, 4):
            samples = samples == 0
        elif header.tuple_type == b"BLACKANDWHITE" and header.maxval == 1:
            samples = samples != 0
        else:
            samples = samples.astype(header.dtype.newbyteorder("="), copy=False)
            maxval = None if header.maxval == bounds(samples.dtype)[1] else header.maxval
        if header.tuple_type == b"CMYK" and header.channels == 4:
            samples, maxval = (
                from_cmyk(Image(samples, maxval=maxval).at_full_range().pixels),
                None,
            )
        alone = first and file.seekable() and _at_end(file, kind)
        facts = FileFacts("netpbm", pages=1 if alone else None, dialect=magic.decode())
        yield stamp.apply(Image.of(samples, maxval=maxval, file=facts), header.comments)
        first = False


def _at_end(file: BinaryIO, after: int) -> bool:
    here = file.tell()
    ended = not _next_magic(file, after)
    file.seek(here, io.SEEK_SET)
    return ended


def _kind(page: Image, name: str) -> int:
    """The magic number's digit. What arrived as plain text or as PAM leaves so."""
    arrived = int(page.file.dialect[1]) if page.file.format == "netpbm" else 0
    if name == "pnm":
        if arrived == 7 or page.alpha is not None:
            return 7
        name = "ppm" if page.pixels.ndim == 3 else "pbm" if page.pixels.dtype == bool else "pgm"
    raw = {"pbm": 4, "pgm": 5, "ppm": 6, "pam": 7}[name]
    return raw - 3 if arrived in (1, 2, 3) and raw != 7 else raw


def _ink(page: Image) -> Array:
    assert page.tones is not None
    if len(page.tones) == 1:
        return np.full(page.pixels.shape, not is_light(page.tones[0], page.white))
    return np.asarray(np.not_equal(page.pixels, page.tones[1]))


def write(pages: Iterable[Image], file: BinaryIO, name: str) -> None:
    for page in pages:
        kind, (height, width) = _kind(page, name), page.pixels.shape[:2]
        # Hand-written readers seldom expect a comment, so a blank frame does not get one.
        is_plain = page.meaning.kind in (Kind.GRAY, Kind.COLOR) and not page.has_bands
        text = stamp.make(page.meant(kind=None) if is_plain else page)
        head = f"P{kind}\n" + (f"# {text}\n" if text else "")
        bilevel = kind == 7 and page.pixels.dtype == bool and page.stacked().ndim == 2
        if kind in (1, 4):
            samples, head = _ink(page), f"{head}{width} {height}\n"
        else:
            page = page if bilevel else in_bytes(page)
            samples = np.atleast_3d(page.stacked())
            if kind in (3, 6) and samples.shape[2] == 1:
                samples = samples.repeat(3, axis=2)
            maxval = int(page.white)
            if kind == 7:
                tuple_type = "BLACKANDWHITE" if bilevel else _TUPLE_TYPES[samples.shape[2]]
                head += f"WIDTH {width}\nHEIGHT {height}\nDEPTH {samples.shape[2]}\n"
                head += f"MAXVAL {maxval}\nTUPLTYPE {tuple_type}\nENDHDR\n"
            else:
                head += f"{width} {height}\n{maxval}\n"
        file.write(head.encode())
        if kind <= 3:
            per_line = 35 if kind == 1 else 70 // (len(str(maxval)) + 1)  # the format's limit
            for row in samples.reshape(height, -1).astype(np.uint16).tolist():
                for at in range(0, len(row), per_line):
                    file.write(" ".join(map(str, row[at : at + per_line])).encode() + b"\n")
        elif kind == 4:
            file.write(np.packbits(samples, axis=1).tobytes())
        else:
            file.write(samples.astype(">u2" if maxval > 255 else "u1", copy=False).tobytes())
        file.flush()
