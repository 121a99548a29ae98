"""Tests that damaged, hostile and oversized input quickly gives a result or a clean error, and that
bugs are not reported as damage.
"""

import io
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from morphcli import MorphError
from morphcli.base import limits
from morphcli.cli.main import run
from morphcli.files import text
from morphcli.files.declaration import Format
from morphcli.files.formats import npy
from morphcli.files.source import Source
from tests.effort import examples
from tests.helpers import listing, pages, photo

KINDS = ["png", "tif", "jpg", "bmp", "gif", "webp", "pgm", "pam", "npy", "apng"]
MEMORY_LIMIT = "ulimit -v 2000000;"


def decode_pages(data):
    """Decode the bytes of an image file, and return an array for each page."""
    return [page.stacked() for page in Source(io.BytesIO(data), max_pixels=10**6).pages()]


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_is_never_misread(morph, kind):
    photo("in.png")
    morph(f"invert in.png -o whole.{kind}")
    data = Path(f"whole.{kind}").read_bytes()
    for length in {*range(0, len(data), 13), *range(len(data) - 9, len(data))}:
        try:
            result = decode_pages(data[:length])
        except MorphError:
            continue
        assert np.array_equal(result, decode_pages(data)), length
    Path("cut").write_bytes(data[: len(data) // 2])
    done = morph("erode cut -o made/out.png", status=1)
    assert (
        done.err.startswith("morph: cut: ")
        and done.err.count("\n") == 1
        and not Path("made").exists()
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
def test_changed_bytes_give_a_result_or_a_clean_error(morph, kind):
    photo("in.png", (9, 9))
    morph(f"invert in.png -o whole.{kind}")
    rng, data = np.random.default_rng(0), np.fromfile(f"whole.{kind}", np.uint8)
    for _ in range(30):
        changed = data.copy()
        changed[rng.integers(0, min(len(data), 220), 2)] = rng.integers(0, 256, 2)
        changed.tofile("changed")
        assert morph("erode --max-pixels 100000 changed -o out.tif", status=None).status in (0, 1)


@pytest.mark.parametrize("kind", ["gif", "webp", "apng", "tif"])
def test_no_cut_turns_several_pages_into_fewer(morph, kind):
    stack = np.random.default_rng(0).integers(0, 255, (3, 4, 4), np.uint8)
    tifffile.imwrite("in.tif", stack, photometric="minisblack")
    morph(f"invert in.tif -o whole.{kind}")
    data = Path(f"whole.{kind}").read_bytes()
    for length in range(len(data)):
        with suppress(MorphError):
            assert np.array_equal(decode_pages(data[:length]), ~stack), length


def test_a_broken_chain_of_pages_is_an_error(here):
    tifffile.imwrite("in.tif", np.zeros((5, 8, 8), np.uint8), photometric="minisblack")
    data = Path("in.tif").read_bytes()
    for cut in (150, 300, 450):
        with pytest.raises(MorphError, match="truncated"):
            decode_pages(data[:-cut])


NETPBM = [
    b"P1",
    b"P2",
    b"P4",
    b"P5",
    b"P6",
    b"P7",
    b"\n",
    b" ",
    b"#",
    b"1",
    b"2",
    b"0",
    b"255",
    b"70000",
    b"-1",
    b"\xff",
    b"WIDTH 1\n",
    b"HEIGHT 1\n",
    b"DEPTH 1\n",
    b"MAXVAL 9\n",
    b"ENDHDR\n",
    b"9" * 30,
]


@examples(33)
@given(st.sampled_from(NETPBM[:6]), st.lists(st.sampled_from(NETPBM), max_size=12))
def test_fuzzed_netpbm(magic, pieces):
    try:
        assert all(page.size for page in decode_pages(b" ".join([magic, *pieces])))
    except MorphError as error:
        assert error.__cause__ is None or type(error.__cause__) is ValueError


@examples(33)
@given(
    st.text('01.9e-+ ,;\t\n\r#"[]nan\ufeffé٣', max_size=16),
    st.sampled_from(["utf-8", "utf-16", "utf-16-be"]),
    st.booleans(),
)
def test_fuzzed_grids(content, encoding, element):
    try:
        assert text.parse_grid(text.decode(content.encode(encoding)), element, element).ndim == 2
    except MorphError as error:
        assert str(error)


class CreatesFileWhenUnpickled:
    def __reduce__(self):
        return open, ("unpickled", "w")


def test_npy_never_unpickles_and_no_reader_starts_a_program(morph):
    np.save("in.npy", np.array([[CreatesFileWhenUnpickled()]], object), allow_pickle=True)
    assert "never loaded" in morph("info in.npy", status=1).err
    Image.new("L", (2, 2)).save("in.eps")
    assert "this is PostScript" in morph("info in.eps", status=1).err
    assert listing() == ["in.eps", "in.npy"]


def test_limits_refuse_from_the_header(shell):
    header = b"IHDR" + struct.pack(">IIBB3x", 50000, 50000, 8, 0)
    Path("a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    )
    Path("b.pgm").write_bytes(b"P5 50000 50000 255\n")
    Path("c.gif").write_bytes(
        b"GIF89a" + struct.pack("<HH3x", 50000, 50000) + b",\0\0\0\0\1\0\1\0\0\2\2D\1\0;"
    )
    done = shell(f"{MEMORY_LIMIT} morph erode a.png b.pgm c.gif -o out/", status=1)
    assert done.err.count("50000x50000") == 3 and "--max-pixels" in done.err


def test_the_page_limit(morph, monkeypatch):
    monkeypatch.setattr(limits, "PAGES", 4)
    tifffile.imwrite("in.tif", np.zeros((5, 8, 8), np.uint8), photometric="minisblack")
    assert "more than 4 pages" in morph("info in.tif", status=1).err


def test_a_large_scan_works_under_a_cap_and_running_out_is_a_message(shell):
    scan = Image.new("1", (14000, 14000), 1)
    scan.paste(0, (100, 100, 200, 200))
    scan.save("scan.tif", compression="group4")
    assert shell(f"{MEMORY_LIMIT} morph dilate --fg dark scan.tif -o out.png").err == ""
    result = pages("out.png")[0].pixels
    assert result.size - np.count_nonzero(result) == 102**2
    done = shell("ulimit -v 900000; morph distance scan.tif -o far.tif", status=1)
    assert "out of memory" in done.err and not Path("far.tif").exists()


@pytest.mark.parametrize("kind", [*KINDS, "txt"])
@pytest.mark.filterwarnings("ignore:the file has more images")
def test_a_bug_in_the_memory_check_is_not_called_damage(morph, kind):
    def admit(layout):
        raise ZeroDivisionError

    photo("in.png")
    morph(f"invert in.png -o out.{kind}")
    data = Path(f"out.{kind}").read_bytes()
    for copies in (1, 2):  # two PNG or JPEG images are a stream
        source = Source(io.BytesIO(data * copies), is_piped=True)
        with pytest.raises(ZeroDivisionError):
            source.reader(admit=admit)(0)


def test_a_name_error_in_a_reader_is_not_called_damage(monkeypatch):
    np.save(file := io.BytesIO(), np.zeros((2, 2), np.uint8))
    monkeypatch.delattr(npy, "Page")
    with pytest.raises(NameError):
        decode_pages(file.getvalue())


def test_a_format_without_a_reader_is_not_called_damage(monkeypatch):
    np.save(file := io.BytesIO(), np.zeros((2, 2), np.uint8))
    monkeypatch.setattr(npy.Npy, "open", Format.open)
    with pytest.raises(NotImplementedError):
        decode_pages(file.getvalue())


@pytest.mark.parametrize("error", [NameError, NotImplementedError])
def test_any_exception_from_a_library_is_damage(morph, monkeypatch, error):
    def fail(*arguments, **options):
        raise error

    photo("in.bmp")
    monkeypatch.setattr(Image, "open", fail)
    assert "truncated or damaged" in morph("erode in.bmp -o out.png", status=1).err


def test_a_decoders_own_words_are_marked_as_such(morph):
    np.save("in.npy", np.zeros((4, 4)))
    Path("in.npy").write_bytes(Path("in.npy").read_bytes()[:20])
    assert "damaged (the decoder reports: EOF" in morph("info in.npy", status=1).err


def test_a_tiff_tag_of_the_wrong_type_is_damage(here):
    """A color map whose type is ASCII raises `AttributeError` in morph's own code."""
    tifffile.imwrite("in.tif", np.zeros((8, 8), np.uint8), colormap=np.zeros((3, 256), np.uint16))
    data = Path("in.tif").read_bytes()
    as_shorts, as_text = (struct.pack("<HH", 320, tag_type) for tag_type in (3, 2))
    with pytest.raises(MorphError, match="truncated or damaged"):
        decode_pages(data.replace(as_shorts, as_text))


@pytest.mark.parametrize("layout", [{}, {"tile": (16, 16)}], ids=["strips", "tiles"])
@pytest.mark.parametrize("memory", ["", "--memory 1G"])
def test_no_tiff_tag_with_a_wrong_type_or_count_is_an_internal_error(here, capfd, layout, memory):
    tifffile.imwrite("good.tif", np.arange(600, dtype=np.uint16).reshape(20, 30), **layout)
    data = Path("good.tif").read_bytes()
    with tifffile.TiffFile("good.tif") as file:
        offsets = [tag.offset for tag in file.pages[0].tags]
    for offset in offsets:
        for tag_type, count in [(2, 1), (3, 0), (3, 2), (5, 1), (7, 3), (11, 1)]:
            entry = struct.pack("<HI", tag_type, count)
            Path("in.tif").write_bytes(data[: offset + 2] + entry + data[offset + 8 :])
            assert run(f"erode in.tif -o out.tif {memory}".split()) in (0, 1)
            assert "internal error" not in capfd.readouterr().err, (offset, tag_type, count)
