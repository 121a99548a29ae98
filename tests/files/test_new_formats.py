"""Tests that a new format works everywhere once it has one module and one row in the registry."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scipy import ndimage

from morphcli.files import formats
from morphcli.files.formats import Registration
from morphcli.run.tiled.output import TiledJob
from tests.helpers import COPY, column, gdal_tags, listing, photo, read, rows

TOY_ROWS = [
    Registration("toy", "toy.Toy", ("toy",), rb"TOY\{"),
    Registration("pair", "toy_pair.ToyPair", ("pair",), rb"PAIR\{"),
    Registration("dir", "toy_folder.ToyFolder", ("dir",), rb"\{", folder_marker=r"index\.json"),
]
VOLUME = np.random.default_rng(0).integers(0, 256, (4, 6, 7), np.uint8)
ERODED = ndimage.minimum_filter(VOLUME, 3, mode="nearest")


@pytest.fixture(autouse=True)
def toy_formats(monkeypatch):
    """Register the toy formats as if their modules were in `formats/`."""
    folder = Path(__file__).with_name("toy_formats")
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(folder)])
    monkeypatch.setattr(formats, "REGISTRY", [*formats.REGISTRY, *TOY_ROWS])
    formats.writable.cache_clear()
    yield
    formats.writable.cache_clear()


@pytest.fixture
def quiet(morph):
    """Return a function that runs a morph command and checks that it prints no note."""

    def call(line):
        done = morph(line)
        assert done.err == ""
        return done

    return call


@pytest.fixture
def pixels(quiet):
    """Return a function that reads the pixels of a file in any format."""

    def call(path):
        quiet(f"{COPY} {path} -o pixels.npy")
        found = np.load("pixels.npy")
        os.remove("pixels.npy")
        return found

    return call


def contents():
    """Return the bytes of every file below the current folder, by path."""
    return {path: Path(path).read_bytes() for path in listing()}


@pytest.mark.parametrize("kind", ["toy", "pair", "dir"])
def test_a_plane_goes_through_outputs_folders_and_in_place(quiet, pixels, kind):
    original = photo("in.png")
    quiet(f"invert in.png -o images/a.{kind}")
    quiet(f"{COPY} in.png --to {kind} -o images/")
    assert column(quiet("info images -j 1"), "format", str) == [kind, kind]
    quiet("invert images -j 1 -o out/")
    assert_array_equal(pixels(f"out/a.{kind}").squeeze(), original)
    before = listing()
    quiet(f"invert --in-place images/in.{kind}")
    assert listing() == before
    assert_array_equal(pixels(f"images/in.{kind}").squeeze(), ~original)


@pytest.mark.parametrize("kind", ["toy", "dir"])
def test_a_volume_stays_one(quiet, pixels, kind):
    np.save("in.npy", VOLUME)
    quiet(f"{COPY} --volume in.npy -o in.{kind}")
    (row,) = rows(quiet(f"info in.{kind}"))
    assert (row["format"], row["axes"], row["depth"]) == (kind, "ZYX", "4")
    quiet(f"erode -s cube:3 in.{kind} -o out.{kind}")
    assert_array_equal(pixels(f"out.{kind}"), ERODED)
    quiet(f"erode -s cube:3 in.{kind} -o out.tif")
    assert_array_equal(tifffile.imread("out.tif"), ERODED)
    assert_array_equal(pixels(f"in.{kind} --slices"), VOLUME)


def test_a_format_of_one_file_goes_through_pipes(pipe):
    original = photo("in.png")
    assert pipe("morph invert in.png --to toy | morph invert -o out.png").err == ""
    assert_array_equal(read("out.png"), original)


def test_slices_arrive_in_one_dtype(quiet, pixels):
    dots = np.zeros((2, 40, 40), bool)
    dots[0, 0, 0] = dots[1, ::2, ::2] = True
    np.save("in.npy", dots)
    quiet("label --slices in.npy -o out.toy")
    assert pixels("out.toy").max() == 400


def test_what_a_format_does_not_declare_is_refused_or_noted_under_its_name(morph):
    photo("color.png", (9, 9, 3))
    assert "Toy cannot hold color" in morph("erode color.png -o out.toy", status=1).err
    tifffile.imwrite("pages.tif", VOLUME, photometric="minisblack", metadata=None)
    assert "Toy cannot hold several pages" in morph("erode pages.tif -o out.toy", status=1).err
    tifffile.imwrite("map.tif", VOLUME[0], **gdal_tags())
    assert "no-data value in Toy" in morph("erode map.tif -o out.toy").err
    Path("cut.toy").write_bytes(Path("out.toy").read_bytes()[:-1])
    assert "truncated or damaged" in morph("info cut.toy", status=1).err


@pytest.mark.parametrize("kind", ["pair", "dir"])
def test_several_files_are_written_all_or_not_at_all(morph, quiet, kind):
    photo("in.png")
    quiet(f"invert in.png -o out.{kind}")
    Path("blocked").touch()
    before = contents()
    for name in ("out", "new"):  # the save fails after the output has been encoded
        morph(f"pipeline 'save blocked/x.png | erode' in.png -o {name}.{kind}", status=1)
        morph(f"pipeline 'threshold | save x.jpg' --strict in.png -o {name}.{kind}", status=1)
    assert "several files" in morph(f"erode in.png --to {kind}", status=1).err
    assert contents() == before and not list(Path().glob(".morph*"))


def test_a_companion_takes_part_in_conflicts(morph, quiet):
    photo("in.png")
    quiet("invert in.png -o a.pair")
    os.rename("a.pair", "b.pair")  # which still names a.raw
    before = contents()
    assert "a.raw is also an input" in morph("erode b.pair -o a.pair", status=2).err
    assert "a.raw is also an input" in morph("or in.png --with b.pair -o a.pair", status=2).err
    line = "pipeline 'save c.pair' in.png --to npy -o c.raw"
    assert "c.raw would be written twice" in morph(line, status=2).err
    assert contents() == before


def test_a_changed_companion_makes_an_output_outdated(morph, quiet):
    photo("in.png")
    quiet("invert in.png -o a.pair")
    quiet("erode --update a.pair -o b.pair")
    assert "up to date" in morph("erode --update --dry-run a.pair -o b.pair").out
    os.utime("a.raw", (2**32, 2**32))
    assert "up to date" not in morph("erode --update --dry-run a.pair -o b.pair").out


@pytest.mark.parametrize(
    ("name", "words"), [("b.raw", "'b.raw': no such"), ("../a.raw", "outside")]
)
def test_a_companion_must_lie_in_the_headers_folder(morph, quiet, name, words):
    photo("in.png")
    quiet("invert in.png -o a.pair")
    Path("sub").mkdir()
    Path("sub/b.pair").write_text(Path("a.pair").read_text().replace("a.raw", name))
    assert words in morph("info sub/b.pair", status=1).err


def test_a_folder_is_replaced_whole_and_only_if_it_is_an_image(morph, quiet):
    np.save("in.npy", VOLUME)
    photo("mine.dir/holiday.png")
    assert "not replaced" in morph("erode --volume in.npy -o mine.dir", status=1).err
    assert listing("mine.dir") == ["holiday.png"]
    quiet("erode --volume in.npy -o out.dir")
    assert "also an input" in morph("erode out.dir/slices/3.npy -o out.dir", status=2).err
    assert "use --in-place" in morph("erode out.dir/ -o out.dir", status=2).err
    quiet("erode mine.dir/holiday.png -o out.dir")
    assert listing("out.dir") == ["index.json", "slices/0.npy"]


@pytest.mark.parametrize(
    "line",
    [
        "erode in.png -o out.dir --frames out.dir/steps.png",
        "erode in.png -o new.dir --report new.dir/run.json",
        "erode out.dir --in-place --frames out.dir/steps/",
    ],
)
def test_no_output_goes_into_a_folder_that_is_replaced(morph, quiet, line):
    photo("in.png")
    quiet("invert in.png -o out.dir")
    before = contents()
    assert "lies inside the output" in morph(line, status=2).err
    assert contents() == before


def test_a_header_is_not_written_through_a_link(morph, quiet):
    photo("in.png")
    quiet("invert in.png -o real/a.pair")
    os.symlink("real/a.pair", "link.pair")
    before = contents()
    assert "through a link" in morph("erode in.png -o link.pair", status=1).err
    assert contents() == before


def test_64_bit_integers_are_narrowed_only_for_a_format_that_lacks_them(quiet, pixels, monkeypatch):
    np.save("in.npy", VOLUME[0].astype(np.int64))
    for dtypes, expected in (("uint8", "int64"), np.int64), (("uint8",), np.uint8):
        monkeypatch.setattr(formats.named("toy"), "dtypes", dtypes)
        quiet(f"{COPY} in.npy -o out.toy")
        assert pixels("out.toy").dtype == expected


def test_a_new_format_is_read_and_written_in_tiles(quiet, pixels, monkeypatch):
    original = photo("in.png", (300, 600))
    quiet(f"{COPY} in.png -o in.pair")
    calls, write = [], TiledJob.write
    monkeypatch.setattr(TiledJob, "write", lambda *given: calls.append(1) or write(*given))
    quiet("erode -s square:3 --memory 100K in.pair -o out.pair")
    assert calls
    assert_array_equal(pixels("out.pair"), ndimage.minimum_filter(original, 3, mode="nearest"))
