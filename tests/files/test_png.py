"""Tests unusual PNG files, and tells them from damaged files that look similar."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from morphcli import MorphError
from morphcli.files.formats.png import png_decoder
from tests.files.in_memory import between, decoded, pixels_in
from tests.helpers import COPY, photo


def chunk(kind, body=b""):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def png_file(width, height, depth, color_type, rows, extra=b""):
    """Return a PNG of these filtered rows, with the chunks `extra` before the pixels."""
    header = chunk(b"IHDR", struct.pack(">IIBB3x", width, height, depth, color_type))
    body = chunk(b"IDAT", zlib.compress(rows, 0))
    return b"\x89PNG\r\n\x1a\n" + header + extra + body + chunk(b"IEND")


def with_chunk(extra):
    """Return a gray PNG of the two pixels 5 and 6 that also holds the chunks `extra`."""
    return png_file(2, 1, 8, 0, b"\0\5\6", extra)


def test_pngs_over_a_million_pixels_a_side():
    line = np.resize(np.arange(251, dtype=np.uint8), 1_000_001)
    tall = np.column_stack([np.zeros_like(line), line]).tobytes()
    assert np.array_equal(pixels_in(png_file(1, len(line), 8, 0, tall))[:, 0], line)
    deep = line * np.uint16(259)
    wide = b"\0" + deep.astype(">u2").tobytes()
    assert np.array_equal(pixels_in(png_file(len(line), 1, 16, 0, wide))[0], deep)
    for depth in (8, 16):
        with pytest.raises(MorphError, match="truncated"):
            decoded(png_file(len(line), 1, depth, 0, wide[:999]))


def test_the_decoder_of_large_pngs_agrees_with_libpng(monkeypatch):
    files = []
    for color_type, channels in ((0, 1), (2, 3), (3, 1), (4, 2), (6, 4)):
        for depth in {0: (1, 2, 4, 8, 16), 3: (1, 2, 4, 8)}.get(color_type, (8, 16)):
            rows = between((10, 1 + depth * channels), 0, 255, "u1")
            rows[:, 0], rows[0, 1:7] = np.arange(10) % 5, 0  # every filter, and the keyed color
            palette = chunk(
                b"PLTE", between(3 << depth, 0, 255, "u1").tobytes() * (color_type == 3)
            )
            key = chunk(b"tRNS", bytes(2 * channels)) if color_type < 4 else b""
            for extra in (b"", key):
                extra = palette + extra if color_type == 3 else extra
                files.append(png_file(8, 10, depth, color_type, rows.tobytes(), extra))
    expected = list(map(pixels_in, files))
    monkeypatch.setattr(png_decoder, "_LONGEST_SIDE_IN_LIBPNG", 0)
    for data, array in zip(files, expected, strict=True):
        assert_array_equal(pixels_in(data), array, strict=True)


def test_the_decoder_of_large_pngs_on_interlaced_files(data, monkeypatch):
    files = [path.read_bytes() for path in sorted((data / "pngsuite").glob("[bs]??i*.png"))]
    expected = list(map(pixels_in, files))
    monkeypatch.setattr(png_decoder, "_LONGEST_SIDE_IN_LIBPNG", 0)
    assert files
    for content, array in zip(files, expected, strict=True):
        assert_array_equal(pixels_in(content), array, strict=True)


def flip_bit(encoded, offset=-1):
    data = bytearray(encoded)
    data[offset] ^= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("extra", "notes"),
    [
        (flip_bit(chunk(b"tEXt", b"Comment\0x")), []),
        (flip_bit(chunk(b"tIME", bytes(7))), []),
        (flip_bit(chunk(b"prVt", b"x")), ["prVt"]),
        (flip_bit(chunk(b"pHYs", b"\0\0\1\0\0\0\1\0\1")), ["resolution"]),
        (chunk(b"pHYs", b"\0\0\1\0"), ["resolution"]),
        (chunk(b"pHYs", b"\0\0\1\0\0\0\1\0\7"), ["resolution"]),
        (chunk(b"gAMA", b"\1"), ["gamma"]),
        (chunk(b"iCCP", b"name\0\0not deflated"), ["profile"]),
        (chunk(b"iCCP", b"name\0\0" + zlib.compress(bytes(range(200)))[:-30]), ["profile"]),
        (chunk(b"iCCP"), ["profile"]),
        (chunk(b"eXIf", b"no TIFF header"), ["may appear rotated"]),
        (chunk(b"eXIf", b"MM\0*\0\0\0\x08\0\1\x01\x12\0"), ["may appear rotated"]),
    ],
)
def test_a_damaged_ancillary_chunk_is_passed_over(extra, notes):
    (page,) = decoded(with_chunk(extra), notes)
    assert page.stacked().tolist() == [[5, 6]]
    assert not (page.calibration.resolution or page.display.icc or page.display.color_chunks)


STAMP = chunk(b"tEXt", b'morph\0{"version": 1, "role": "labels"}')
KEY = chunk(b"tRNS", b"\0\5")


@pytest.mark.parametrize(
    "encoded",
    [
        KEY,
        STAMP,
        chunk(b"eXIf", b"MM\0*\0\0\0\x08\0\1\x01\x12\0\3\0\0\0\1\0\3\0\0\0\0\0\0"),
        chunk(b"vaLD", bytes(5) + zlib.compress(b"\x80")),
        chunk(b"acTL", struct.pack(">II", 1, 0)),
        chunk(b"fcTL", struct.pack(">3I14x", 0, 2, 1)),
    ],
    ids=lambda encoded: encoded[4:8].decode(),
)
def test_no_byte_of_an_essential_chunk_may_be_wrong(encoded):
    decoded(with_chunk(encoded))
    for offset in range(len(encoded)):
        with pytest.raises(MorphError, match="damaged"):
            decoded(with_chunk(flip_bit(encoded, offset)))


@pytest.mark.parametrize(
    "extra",
    [
        chunk(b"tRNS", b"\5"),
        chunk(b"acTL", b"\0"),
        chunk(b"vaLD", bytes(4)),
        chunk(b"tEXt", STAMP[8:-9]),
        len(KEY).to_bytes(4) + chunk(b"tEXt")[4:] + KEY,  # a wrong length that hides the key
    ],
)
def test_an_essential_chunk_is_never_dropped(extra):
    with pytest.raises(MorphError, match="damaged"):
        decoded(with_chunk(extra))


def test_a_large_png_is_one_valid_stream(morph):
    image = photo("in.png", (1500, 1500))
    morph(f"{COPY} in.png -o one.png -j 1")
    morph(f"{COPY} in.png -o two.png -j 2")
    assert_array_equal(imagecodecs.imread("one.png"), image)
    assert Path("one.png").read_bytes() == Path("two.png").read_bytes()


def test_gamma_is_carried(morph):
    photo("in.png")
    data, chunk = Path("in.png").read_bytes(), b"gAMA" + struct.pack(">I", 70000)
    Path("in.png").write_bytes(
        data[:33] + struct.pack(">I", 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) + data[33:]
    )
    morph("erode in.png -o out.png")
    assert Image.open("out.png").info["gamma"] == 0.7
