"""Valid files that are out of the ordinary, and the damage that they must not be confused with."""

import errno
import io
import os
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageSequence

from morphcli import MorphError
from morphcli.base import watch
from morphcli.files import png, text
from morphcli.files.source import Source
from tests.helpers import listing, photo, read

COPY = "erode -s square:1"


def decoded(data, notes=()):
    """The pages in these bytes, which come with one note for each of the given words."""
    said = []
    with watch.setting(watch.listener, said.append):
        found = list(Source(io.BytesIO(data)).pages())
    assert len(said) == len(notes) and all(map(str.__contains__, said, notes)), said
    return found


def samples(data, notes=()):
    (page,) = decoded(data, notes)
    return page.stacked()


def noise(shape, low, high, dtype):
    return np.random.default_rng(0).integers(low, high, shape, dtype, endpoint=True)


def saved(image, kind, **options):
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


# JPEG 2000


def jpeg2000(array, bits, **options):
    return imagecodecs.jpeg2k_encode(array, level=0, bitspersample=bits, planar=False, **options)


def box(kind, body):
    return (8 + len(body)).to_bytes(4) + kind + body


def jp2(array, bits, *boxes):
    """A file with these boxes in its header."""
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
            array = noise(shape, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1, dtype)
            data = jpeg2000(array, bits, codecformat=container)
            assert_array_equal(samples(data), array, strict=True)
        for bits, dtype in ((1, "u1"), (4, "u1"), (8, "u1"), (12, "u2"), (16, "u2")):
            array = noise(shape, 0, 2**bits - 1, dtype)
            stretched = np.rint(array / (2**bits - 1) * np.iinfo(dtype).max).astype(dtype)
            data = jpeg2000(array, bits, codecformat=container)
            assert_array_equal(samples(data), stretched, strict=True)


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
    rgb = noise((4, 4, 3), 0, 65535, "u2")
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    resolution = box(b"res ", box(b"resc", struct.pack(">4H2b", 3, 2, 5, 1, 4, 3)))
    (page,) = decoded(jp2(rgb, 16, box(b"colr", b"\2\0\0" + icc), resolution))
    assert_array_equal(page.pixels, rgb)
    assert page.display.icc == icc and page.calibration.resolution == (50, 150, "cm")
    reversed_order = box(b"cdef", struct.pack(">10H", 3, 0, 0, 3, 1, 0, 2, 2, 0, 1))
    assert_array_equal(samples(jp2(rgb, 16, color_space(16), reversed_order)), rgb[..., ::-1])
    cyan = np.full((2, 2, 4), [4095, 0, 0, 0], np.uint16)
    assert samples(jp2(cyan, 12, color_space(12)), ["CMYK"])[0, 0].tolist() == [0, 65535, 65535]
    table, indices = rgb.reshape(16, 3), noise((4, 4), 0, 15, "u1")
    palette = box(b"pclr", b"\0\x10\3\x0f\x0f\x0f" + table.astype(">u2").tobytes())
    mapping = box(b"cmap", bytes([0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1, 2]))
    assert_array_equal(samples(jp2(indices, 8, color_space(16), palette, mapping)), table[indices])


@pytest.mark.parametrize("step", [1, 2])
def test_deep_jpeg_2000_in_luma_and_chroma(step):
    """Neutral chroma is coded as nothing at all, so the header alone decides its size."""
    luma = noise((5, 7), 0, 65535, "u2")
    neutral = np.full_like(luma, 32768)
    data = bytearray(jp2(np.dstack([luma, neutral, neutral]), 16, color_space(18)))
    at = data.index(b"jp2c") + 4 + 45
    data[at : at + 6] = [15, step, step] * 2
    assert_array_equal(samples(data), np.dstack([luma] * 3))


def test_jpeg_2000_with_channels_of_different_depths():
    """Samples are coded as their distance from mid-gray, so a changed depth only shifts them."""
    array = np.array([[[9, 127], [200, 128]]] * 2, np.uint8)
    data = bytearray(jpeg2000(array, 8, codecformat="j2k"))
    data[45] = 0  # one bit of alpha
    assert samples(data)[0].tolist() == [[9, 0], [200, 255]]
    data[42] = 11
    decoded(data, ["8 bits"])
    data[42] = 0x87
    with pytest.raises(MorphError, match="differ in depth"):
        decoded(data)


# BMP and JPEG


def bitmap(indices, levels, bits, layout):
    height, width = indices.shape
    if layout == "rle":
        runs = (b"".join(bytes([1, index << (8 - bits)]) for index in row) for row in indices[::-1])
        body = b"\0\0".join(runs) + b"\0\1"
    else:
        rows = np.unpackbits(indices[::-1, :, None], axis=2)[..., -bits:].reshape(height, -1)
        body = np.packbits(np.pad(rows, ((0, 0), (0, -rows.shape[1] % 32))), axis=1).tobytes()
    if layout == "os2":
        head = struct.pack("<I4H", 12, width, height, 1, bits) + bytes(
            np.repeat(levels, 3).tolist()
        )
    else:
        coding = {8: 1, 4: 2}[bits] if layout == "rle" else 0
        head = struct.pack(
            "<3I2H2I8xI4x", 40, width, height, 1, bits, coding, len(body), len(levels)
        )
        head += b"".join(bytes([level] * 3 + [0]) for level in levels)
    start = struct.pack("<2sI4xI", b"BM", 14 + len(head) + len(body), 14 + len(head))
    return (b"" if layout == "dib" else start) + head + body


@pytest.mark.parametrize("layout", ["plain", "rle", "dib"])
def test_bmps_with_gray_palettes(layout):
    for bits in (4, 8):
        for levels in ([0, 255], [255, 0], [0, 1, 2], list(range(16))):
            indices = noise((3, 9), 0, len(levels) - 1, "u1")
            shown = np.array(levels, np.uint8)[indices]
            expected = shown > 0 if len(levels) == 2 else shown
            data = bitmap(indices, levels, bits, layout)
            assert_array_equal(samples(data), expected, strict=True)


def test_an_os2_bmp_with_a_gray_ramp():
    indices = noise((3, 9), 0, 15, "u1")
    assert_array_equal(samples(bitmap(indices, range(16), 4, "os2")), indices)


@pytest.mark.parametrize(
    ("resolution", "unit", "in_jpeg", "in_bmp"),
    [
        ((300, 600), "INCH", (1, 300, 600), (11811, 23622)),
        ((40000, 30000), "CENTIMETER", (2, 40000, 30000), (4000000, 3000000)),
        ((10, 10), "CENTIMETER", (2, 10, 10), (1000, 1000)),
        ((70000, 5), "CENTIMETER", None, (7000000, 500)),
        ((3e7, 3e7), "CENTIMETER", None, None),
        ((0.014, 0.014), "CENTIMETER", None, None),
    ],
)
def test_a_resolution_is_right_or_left_out(morph, resolution, unit, in_jpeg, in_bmp):
    rgba = noise((3, 5, 4), 0, 255, "u1")
    for name, array in (("rgb.tif", rgba[..., :3]), ("rgba.tif", rgba)):
        tifffile.imwrite(name, array, photometric="rgb", resolution=resolution, resolutionunit=unit)
    assert ("left out" in morph(f"{COPY} rgb.tif -o out.jpg").err) == (in_jpeg is None)
    with Image.open("out.jpg") as image:
        assert (image.info["jfif_unit"], *image.info["jfif_density"]) == (in_jpeg or (0, 1, 1))
    for name in ("rgb.tif", "rgba.tif"):
        assert ("left out" in morph(f"{COPY} {name} -o out.bmp").err) == (in_bmp is None)
        assert struct.unpack_from("<ii", Path("out.bmp").read_bytes(), 38) == (in_bmp or (0, 0))


@pytest.mark.parametrize("channels", [2, 4])
def test_a_bmp_keeps_alpha_and_resolution(morph, channels):
    source = Image.fromarray(noise((3, 5, channels), 1, 255, "u1"))
    source.save("in.png", dpi=(254, 508))
    morph(f"{COPY} in.png -o out.bmp")
    with Image.open("out.bmp") as image:
        assert_array_equal(image, source.convert("RGBA"))
        assert image.info["dpi"] == pytest.approx((254, 508))
    (page,) = decoded(Path("out.bmp").read_bytes())
    assert_array_equal(page.stacked(), source.convert("RGBA"))
    assert page.calibration.resolution.per("inch") == pytest.approx((254, 508))


# GIF

RAMP = np.arange(256, dtype=np.uint8).reshape(16, 16)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0), (0, 0, 1)])
def test_gray_animations_read_back(morph, order):
    stack = np.stack([RAMP, RAMP // 64 * 50 + 100, RAMP // 128 * 255])[list(order)]
    tifffile.imwrite("in.tif", stack, photometric="minisblack")
    morph(f"{COPY} in.tif -o out.gif")
    assert_array_equal([page.stacked() for page in decoded(Path("out.gif").read_bytes())], stack)


def test_transparency_after_a_frame_of_256_grays(morph):
    holes = RAMP % 3 > 0
    stack = np.stack([np.dstack([RAMP, RAMP | 255]), np.dstack([holes * 9, holes * 255])] * 2)
    options = {"photometric": "minisblack", "extrasamples": ["unassalpha"]}
    tifffile.imwrite("in.tif", stack.astype(np.uint8), **options)
    morph(f"{COPY} in.tif -o out.gif")
    assert_array_equal([page.stacked() for page in decoded(Path("out.gif").read_bytes())], stack)


@pytest.mark.parametrize("disposal", [1, 2, [1, 3, 1]])
def test_partial_frames_are_composed_as_by_pillow(disposal):
    stack = np.stack([noise((20, 20, 3), 0, 3, "u1") * 80] * 3)
    stack[1, 2:5, 3:9], stack[2, 10:, 11] = (255, 0, 0), (0, 0, 255)
    first, *rest = map(Image.fromarray, stack)
    options = {"duration": [10, 20, 30], "loop": 2, "disposal": disposal, "interlace": True}
    data = saved(first, "GIF", save_all=True, append_images=rest, **options)
    expected = [
        np.array(f.convert("RGB")) for f in ImageSequence.Iterator(Image.open(io.BytesIO(data)))
    ]
    found = decoded(data)
    assert_array_equal([page.pixels for page in found], expected)
    assert [(page.file.duration, page.file.plays) for page in found] == [(10, 3), (20, 3), (30, 3)]


@pytest.mark.parametrize("padding", [bytes(128), b"\x1a" * 70, b"\nmade by hand, " * 9])
def test_padding_after_a_gif(padding):
    first, second = Image.fromarray(RAMP // 2), Image.fromarray(RAMP // 3)
    assert_array_equal(samples(saved(first, "GIF") + padding), first)
    data = saved(first, "GIF", save_all=True, append_images=[second])
    assert_array_equal([page.pixels for page in decoded(data + padding)], [first, second])


def test_a_gif_cut_between_frames_is_refused_whatever_it_holds():
    screen = b"GIF89a\1\0\1\0\x80\0\0" + b"\0;;\0;;"  # colors that look like the file's end
    frame = b",\0\0\0\0\1\0\1\0\0\2\2D\1\0"
    assert len(decoded(screen + frame + frame + b";")) == 2
    for padding in (b"", bytes(100)):
        with pytest.raises(MorphError, match="truncated"):
            decoded(screen + frame + padding)


# PNG


def chunk(kind, body=b""):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def portable(width, height, depth, color_type, rows, extra=b""):
    header = chunk(b"IHDR", struct.pack(">IIBB3x", width, height, depth, color_type))
    body = chunk(b"IDAT", zlib.compress(rows, 0))
    return b"\x89PNG\r\n\x1a\n" + header + extra + body + chunk(b"IEND")


def with_chunk(extra):
    return portable(2, 1, 8, 0, b"\0\5\6", extra)


def test_pngs_over_a_million_pixels_a_side():
    line = np.resize(np.arange(251, dtype=np.uint8), 1_000_001)
    tall = np.column_stack([np.zeros_like(line), line]).tobytes()
    assert np.array_equal(samples(portable(1, len(line), 8, 0, tall))[:, 0], line)
    deep = line * np.uint16(259)
    wide = b"\0" + deep.astype(">u2").tobytes()
    assert np.array_equal(samples(portable(len(line), 1, 16, 0, wide))[0], deep)
    for depth in (8, 16):
        with pytest.raises(MorphError, match="truncated"):
            decoded(portable(len(line), 1, depth, 0, wide[:999]))


def test_the_decoder_of_large_pngs_agrees_with_libpng(monkeypatch):
    files = []
    for color_type, channels in ((0, 1), (2, 3), (3, 1), (4, 2), (6, 4)):
        for depth in {0: (1, 2, 4, 8, 16), 3: (1, 2, 4, 8)}.get(color_type, (8, 16)):
            rows = noise((10, 1 + depth * channels), 0, 255, "u1")
            rows[:, 0], rows[0, 1:7] = np.arange(10) % 5, 0  # every filter, and the keyed color
            palette = chunk(b"PLTE", noise(3 << depth, 0, 255, "u1").tobytes() * (color_type == 3))
            key = chunk(b"tRNS", bytes(2 * channels)) if color_type < 4 else b""
            for extra in (b"", key):
                extra = palette + extra if color_type == 3 else extra
                files.append(portable(8, 10, depth, color_type, rows.tobytes(), extra))
    expected = list(map(samples, files))
    monkeypatch.setattr(png, "_LONGEST_SIDE_IN_LIBPNG", 0)
    for data, array in zip(files, expected, strict=True):
        assert_array_equal(samples(data), array, strict=True)


def test_the_decoder_of_large_pngs_on_interlaced_files(data, monkeypatch):
    files = [path.read_bytes() for path in sorted((data / "pngsuite").glob("[bs]??i*.png"))]
    expected = list(map(samples, files))
    monkeypatch.setattr(png, "_LONGEST_SIDE_IN_LIBPNG", 0)
    assert files
    for content, array in zip(files, expected, strict=True):
        assert_array_equal(samples(content), array, strict=True)


def spoiled(whole, at=-1):
    data = bytearray(whole)
    data[at] ^= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("extra", "notes"),
    [
        (spoiled(chunk(b"tEXt", b"Comment\0x")), []),
        (spoiled(chunk(b"tIME", bytes(7))), []),
        (spoiled(chunk(b"prVt", b"x")), ["prVt"]),
        (spoiled(chunk(b"pHYs", b"\0\0\1\0\0\0\1\0\1")), ["resolution"]),
        (chunk(b"pHYs", b"\0\0\1\0"), ["resolution"]),
        (chunk(b"pHYs", b"\0\0\1\0\0\0\1\0\7"), ["resolution"]),
        (chunk(b"gAMA", b"\1"), ["gamma"]),
        (chunk(b"iCCP", b"name\0\0not deflated"), ["profile"]),
        (chunk(b"iCCP", b"name\0\0" + zlib.compress(bytes(range(200)))[:-30]), ["profile"]),
        (chunk(b"iCCP"), ["profile"]),
        (chunk(b"eXIf", b"no TIFF header"), ["may lie turned"]),
        (chunk(b"eXIf", b"MM\0*\0\0\0\x08\0\1\x01\x12\0"), ["may lie turned"]),
    ],
)
def test_a_damaged_ancillary_chunk_is_passed_over(extra, notes):
    (page,) = decoded(with_chunk(extra), notes)
    assert page.stacked().tolist() == [[5, 6]]
    assert not (page.calibration.resolution or page.display.icc or page.display.color_chunks)


STAMP = chunk(b"tEXt", b'morph\0{"version": 1, "role": "labels"}')
KEY = chunk(b"tRNS", b"\0\5")


@pytest.mark.parametrize(
    "whole",
    [
        KEY,
        STAMP,
        chunk(b"eXIf", b"MM\0*\0\0\0\x08\0\1\x01\x12\0\3\0\0\0\1\0\3\0\0\0\0\0\0"),
        chunk(b"vaLD", bytes(5) + zlib.compress(b"\x80")),
        chunk(b"acTL", struct.pack(">II", 1, 0)),
        chunk(b"fcTL", struct.pack(">3I14x", 0, 2, 1)),
    ],
    ids=lambda whole: whole[4:8].decode(),
)
def test_no_byte_of_a_deciding_chunk_may_be_wrong(whole):
    decoded(with_chunk(whole))
    for at in range(len(whole)):
        with pytest.raises(MorphError, match="damaged"):
            decoded(with_chunk(spoiled(whole, at)))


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
def test_a_deciding_chunk_is_never_dropped(extra):
    with pytest.raises(MorphError, match="damaged"):
        decoded(with_chunk(extra))


# Netpbm and text


@pytest.mark.parametrize("end", [b"\n\0\0\0", b"\0\0", b"\x1a", b" the end", b"\nPage 1\nof 2\n"])
def test_padding_after_a_plain_pbm(end):
    (page,) = decoded(b"P1 2 2\n0 1\n10" + end)
    assert page.pixels.tolist() == [[True, False], [False, True]] and page.file.pages == 1


def test_filler_between_plain_frames_loses_none():
    found = decoded(b"P2 1 1 255\n7\n\0\0P2 1 1 255\n8\x1a")
    assert [page.pixels.item() for page in found] == [7, 8]


@pytest.mark.parametrize(
    "data",
    [
        b"P1 2 1\n0 1 1",
        b"P1 2 1\n0 1\n1 0\n",
        b"P1 2 1\n0\0\0\0",
        b"P1 2 1\n0 1\nP",
        b"P1 2 1\n0 1\nremark\nP1 2 1\n0 1\n",
        b"P2 1 1 255\n7\nremark",
        b"P4 8 1\nA\0\0",
        b"P5 1 1 255\nAremark",
    ],
)
def test_what_is_no_padding_in_netpbm(data):
    with pytest.raises(MorphError, match="damaged"):
        decoded(data)


@pytest.mark.parametrize(
    "lines", [b"TUPLTYPE HEIGHT MAP", b"TUPLTYPE A\nTUPLTYPE WIDTH 9 ENDHDR", b"TUPLTYPE"]
)
def test_a_tuple_type_is_the_rest_of_its_lines(lines):
    data = b"P7\nWIDTH 2\nHEIGHT 1\n%b\nDEPTH 1\nMAXVAL 255\nENDHDR\nAB" % lines
    assert samples(data).tolist() == [[65, 66]]


def test_further_words_leave_a_tuple_type_its_meaning():
    head = b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE CMYK\nTUPLTYPE coated\nENDHDR\n"
    assert samples(head + b"\xff\0\0\0", ["CMYK"]).tolist() == [[[0, 255, 255]]]


@pytest.mark.parametrize(
    "line",
    [
        "#NOTE!\n1,2",
        "#NOTE!,,\n1,2",
        "#TODO? 3 rows are missing\n1 2",
        "#N/A is written as 0\n1 2",
        "1 2 #NOTE!",
        "1\t2\t#CHECK! this row",
    ],
)
def test_a_comment_is_no_spreadsheet_error(line):
    assert text.parse_grid(line).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "line",
    ["#REF!", "#WERT!", "1 #N/A", "#NUM! 2", '"#N/A","2"', "#ARVO!;2", "1;#ARVO!", "#N/A,#N/A"],
)
def test_a_spreadsheet_error_is_no_comment(line):
    with pytest.raises(MorphError, match="line 2 holds the spreadsheet error #"):
        text.parse_grid(f"1\n{line}")


# What the oldest Pillow and matplotlib that are allowed must do


def test_avif_is_read():
    data = imagecodecs.avif_encode(np.dstack([RAMP] * 3), level=100, numthreads=1)
    assert np.abs(samples(data, ["8 bits"]) - RAMP[..., None].astype(int)).max() <= 1


def test_an_odd_run_of_literal_pixels_in_a_4_bit_bmp():
    data = bitmap(np.zeros((1, 5), np.uint8), [0, 9, 50], 4, "rle")
    data = data[:-12] + bytes([0, 3, 0x12, 0x10, 2, 0x22, 0, 0, 0, 1])
    assert samples(data).tolist() == [[9, 50, 9, 50, 50]]


def test_a_legend_names_a_file_that_starts_with_an_underscore(morph):
    photo("_DSC1.png", (3, 3))
    morph("profile --row 1 _DSC1.png --plot chart.svg")
    assert "_DSC1.png" in Path("chart.svg").read_text()


# Replacing a file


def failing(code):
    def call(*arguments):
        raise OSError(code, os.strerror(code))

    return call


@pytest.mark.parametrize(
    ("call", "code"), [("fchown", errno.EINVAL), ("fchmod", errno.ENOTSUP), ("fchmod", errno.EPERM)]
)
def test_replacing_where_owners_or_modes_cannot_be_set(morph, monkeypatch, call, code):
    before = photo("in.png")
    os.chmod("in.png", 0o604)
    monkeypatch.setattr(os, call, failing(code))
    morph("invert in.png --in-place")
    assert_array_equal(read("in.png"), ~before)
    assert call == "fchmod" or os.stat("in.png").st_mode & 0o777 == 0o604


def test_a_failing_disk_is_not_taken_for_one_without_modes(morph, monkeypatch):
    before = photo("in.png")
    monkeypatch.setattr(os, "fchmod", failing(errno.EIO))
    morph("invert in.png --in-place", status=1)
    assert_array_equal(read("in.png"), before)
    assert listing() == ["in.png"]
