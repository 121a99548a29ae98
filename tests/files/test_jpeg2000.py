"""Tests JPEG 2000 files with signed or deep samples, and the JP2 boxes around the samples."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import ImageCms

from morphcli import MorphError
from tests.files.in_memory import between, decoded, pixels_in
from tests.helpers import COPY


def jpeg2000(array, bits, **options):
    return imagecodecs.jpeg2k_encode(array, level=0, bitspersample=bits, planar=False, **options)


def box(kind, body):
    return (8 + len(body)).to_bytes(4) + kind + body


def jp2(array, bits, *boxes):
    """Return a JP2 file of an array, with these boxes in its header."""
    size = struct.pack(">IIHBB2x", *np.atleast_3d(array).shape, bits - 1, 7)
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    stream = jpeg2000(array, bits, codecformat="j2k", mct=False)
    return start + box(b"jp2h", box(b"ihdr", size) + b"".join(boxes)) + box(b"jp2c", stream)


def color_space(number):
    return box(b"colr", b"\1\0\0" + number.to_bytes(4))


@pytest.mark.parametrize("container", ["jp2", "j2k"])
def test_signed_and_deep_jpeg_2000(container):
    for shape in ((5, 6), (5, 6, 2), (5, 6, 3), (5, 6, 4), (5, 6, 5)):
        for bits, dtype in ((8, "i1"), (12, "i2"), (16, "i2")):
            array = between(shape, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1, dtype)
            data = jpeg2000(array, bits, codecformat=container)
            assert_array_equal(pixels_in(data), array, strict=True)
        for bits, dtype in ((1, "u1"), (4, "u1"), (8, "u1"), (12, "u2"), (16, "u2")):
            array = between(shape, 0, 2**bits - 1, dtype)
            stretched = np.rint(array / (2**bits - 1) * np.iinfo(dtype).max).astype(dtype)
            data = jpeg2000(array, bits, codecformat=container)
            assert_array_equal(pixels_in(data), stretched, strict=True)


def test_jpeg_2000_labels_limits_and_cuts(morph):
    data = jpeg2000(np.array([[0, 7, 4000]] * 2, np.uint16), 12)
    Path("in.jp2").write_bytes(data)
    assert morph(f"{COPY} --labels in.jp2 --to txt").out == "0 7 4000\n" * 2
    Path("cut.jp2").write_bytes(data[:-9])
    assert "damaged" in morph("info cut.jp2", status=1).err
    assert "3x2, over the limit" in morph("erode --max-pixels 5 cut.jp2 -o a.tif", status=1).err
    for length in range(12, len(data) - 2, 5):
        with pytest.raises(MorphError):
            decoded(data[:length])


def test_the_boxes_of_a_deep_jp2():
    rgb = between((4, 4, 3), 0, 65535, "u2")
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    resolution = box(b"res ", box(b"resc", struct.pack(">4H2b", 3, 2, 5, 1, 4, 3)))
    (page,) = decoded(jp2(rgb, 16, box(b"colr", b"\2\0\0" + icc), resolution))
    assert_array_equal(page.pixels, rgb)
    assert page.display.icc == icc and page.calibration.resolution == (50, 150, "cm")
    reversed_order = box(b"cdef", struct.pack(">10H", 3, 0, 0, 3, 1, 0, 2, 2, 0, 1))
    assert_array_equal(pixels_in(jp2(rgb, 16, color_space(16), reversed_order)), rgb[..., ::-1])
    cyan = np.full((2, 2, 4), [4095, 0, 0, 0], np.uint16)
    assert pixels_in(jp2(cyan, 12, color_space(12)), ["CMYK"])[0, 0].tolist() == [0, 65535, 65535]
    table, indices = rgb.reshape(16, 3), between((4, 4), 0, 15, "u1")
    palette = box(b"pclr", b"\0\x10\3\x0f\x0f\x0f" + table.astype(">u2").tobytes())
    mapping = box(b"cmap", bytes([0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1, 2]))
    assert_array_equal(
        pixels_in(jp2(indices, 8, color_space(16), palette, mapping)), table[indices]
    )


@pytest.mark.parametrize("step", [1, 2])
def test_deep_jpeg_2000_in_luma_and_chroma(step):
    """Neutral chroma encodes to no data, so editing the header is enough to subsample it."""
    luma = between((5, 7), 0, 65535, "u2")
    neutral = np.full_like(luma, 32768)
    data = bytearray(jp2(np.dstack([luma, neutral, neutral]), 16, color_space(18)))
    at = data.index(b"jp2c") + 4 + 45
    data[at : at + 6] = [15, step, step] * 2
    assert_array_equal(pixels_in(data), np.dstack([luma] * 3))


def test_jpeg_2000_with_channels_of_different_depths():
    """Samples are coded as their distance from mid-gray, so a changed depth only shifts them."""
    array = np.array([[[9, 127], [200, 128]]] * 2, np.uint8)
    data = bytearray(jpeg2000(array, 8, codecformat="j2k"))
    data[45] = 0  # one bit of alpha
    assert pixels_in(data)[0].tolist() == [[9, 0], [200, 255]]
    data[42] = 11
    decoded(data, ["8 bits"])
    data[42] = 0x87
    with pytest.raises(MorphError, match="differ in bit depth"):
        decoded(data)
