"""Volumes from file to file: stacks, arrays, pipes, notes and refusals."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import morphcli as m
from morphcli.files.formats.tiff import tiff_reading
from tests.helpers import column, gdal_tags, hyperstack, listing, pages, rows, series

RNG = np.random.default_rng(0)
GRAY = RNG.integers(1, 250, (2, 4, 3, 6, 7), np.uint8)  # T, Z, C, Y, X
VOLUME = GRAY[0, :, 0]
EVERY = np.ones((3, 3, 3))


def plain(path, pixels=VOLUME, **more):
    tifffile.imwrite(path, pixels, **{"photometric": "minisblack", "metadata": None} | more)


def eroded(volume):
    return ndimage.minimum_filter(volume, 3)


@pytest.mark.parametrize(("path", "axes"), [("in.tif", "TZCYX"), ("in.ome.tif", "CZTYX")])
def test_each_time_point_and_channel_is_a_volume(morph, path, axes):
    hyperstack(path, GRAY, axes, spacing=2, PhysicalSizeZ=2)
    assert morph(f"erode --3d {path} -o out.tif").err == ""
    expected = ndimage.minimum_filter(GRAY, (1, 3, 1, 3, 3))
    assert series("out.tif")[0] == axes
    assert_array_equal(series("out.tif")[1], expected)
    assert pages("out.tif")[0].calibration.spacing.z == 2
    morph(f"erode --volume --channel 2 {path} -o out.tif")
    channel = (slice(None),) * axes.index("C") + (1,)
    one = GRAY.copy()
    one[channel] = expected[channel]
    assert_array_equal(series("out.tif")[1], one)
    done = morph(f"count --volume --threshold 230 {path}")
    counts = [ndimage.label(GRAY[a, :, b] > 230, EVERY)[1] for a in (0, 1) for b in (0, 1, 2)]
    assert column(done, "count") == counts and column(done, "page") == [1, 2, 3, 13, 14, 15]
    slow, fast = ("time", "band") if axes[0] == "T" else ("band", "time")
    assert column(done, slow) == [1, 1, 1, 2, 2, 2] and column(done, fast) == [1, 2, 3] * 2


def test_second_images_and_picks_go_by_volumes(morph):
    hyperstack("in.tif", GRAY, "TZCYX", Labels=["a", "b", "c"] * 8)
    mask = VOLUME > 120
    plain("mask.tif", mask * np.uint8(255))
    np.save("mask.npy", mask)
    for second in ("mask.tif", "mask.npy"):
        morph(f"and --volume --with {second} in.tif -o out.tif")
        assert_array_equal(series("out.tif")[1], GRAY * mask[:, None])
    recipe = (
        "pick b --time 2 --slice 2..3 | threshold 99 | keep --largest 1 | measure --intensity input"
    )
    (row,) = rows(morph("pipeline --volume", recipe, "in.tif"))
    part = GRAY[1, 1:3]
    inside = m.keep(part[:, 1] > 99, largest=1, volume=True)
    assert_allclose(
        [float(row[f"mean_{n + 1}"]) for n in range(3)],
        [part[:, n][inside].mean() for n in range(3)],
    )
    morph("pipeline 'erode cube:3 | pick --slice 3..4 --channel 2..3' in.tif -o out.tif")
    assert_array_equal(
        series("out.tif")[1], ndimage.minimum_filter(GRAY, (1, 3, 1, 3, 3))[:, 2:, 1:]
    )
    assert pages("out.tif")[0].file.stack.names == ("b", "c")
    hyperstack("mask.tif", mask * np.uint8(255), "ZYX")
    hyperstack("bands.tif", GRAY[0], "ZCYX")
    morph("and --volume --with bands.tif mask.tif -o out.tif")
    assert series("out.tif")[0] == "ZCYX"
    assert_array_equal(series("out.tif")[1], GRAY[0] * mask[:, None])


@pytest.mark.parametrize("name", ["in.tif", "in.npy", "fortran.npy", "in.pgm", "in.gif"])
def test_any_file_of_pages_is_a_volume(morph, name):
    plain("in.tif")
    np.save("in.npy", VOLUME)
    np.save("fortran.npy", np.asfortranarray(VOLUME))
    with open("in.pgm", "wb") as file:
        for plane in VOLUME:
            Image.fromarray(plane).save(file, "PPM")
    first, *more = map(Image.fromarray, VOLUME)
    first.save("in.gif", save_all=True, append_images=more, duration=[10, 20, 30, 40])
    assert morph(f"erode -s cube:3 {name} -o out.npy").err == ""
    assert_array_equal(np.load("out.npy"), eroded(VOLUME), strict=True)
    morph(f"erode --volume {name} -o out{name[-4:]}")
    if name.endswith("gif"):
        assert [page.file.duration for page in pages("out.gif")] == [10, 20, 30, 40]
    morph(f"compare --volume --with out.npy out{name[-4:]}")


def test_arrays(morph):
    color = np.moveaxis(GRAY[0], 1, -1)
    for array, how, expected in (
        (color, "--volume", ndimage.minimum_filter(color, (3, 3, 3, 1))),
        (VOLUME[:1], "--volume", eroded(VOLUME[:1])),
        (VOLUME[0], "--volume", eroded(VOLUME[0])),
        (VOLUME, "--slices", ndimage.minimum_filter(VOLUME, (1, 3, 3))),
        (color[0], "--slices", ndimage.minimum_filter(color[0], (3, 3, 1))),
    ):
        np.save("in.npy", array)
        morph(f"erode {how} in.npy -o out.npy")
        assert_array_equal(np.load("out.npy"), expected, strict=True)
    for array in (VOLUME, color):
        np.save("in.npy", array)
        assert "--volume" in morph("erode in.npy -o out.npy", status=1).err
    np.save("in.npy", VOLUME)
    morph("distance --volume --threshold 9 --spacing 1,1,3um in.npy -o out.tif")
    assert series("out.tif")[0] == "ZYX" and pages("out.tif")[0].calibration.spacing.z == 3
    assert "pick --slice" in morph("erode --volume in.npy -o out.png", status=1).err
    morph("pipeline 'erode cube:3 | pick --slice 2' in.npy -o out.png")
    assert_array_equal(Image.open("out.png"), eroded(VOLUME)[1])
    np.save("other.npy", eroded(VOLUME))
    morph("compare --volume --with other.npy in.npy -o where.tif", status=3)
    assert tifffile.imread("where.tif").shape == (*VOLUME.shape, 3)


@pytest.mark.parametrize("dtype", ["bool", "int16", "uint32", "float64"])
def test_an_array_of_any_type_comes_back(morph, dtype):
    np.save("in.npy", array := (VOLUME % 3).astype(dtype))
    for name in ("out.tif", "out.ome.tif", "out.nii"):
        morph(f"erode --volume -s 1 in.npy -o {name}")
        morph(f"erode --volume -s 1 {name} -o out.npy")
        assert_array_equal(np.load("out.npy"), array)
        if "tif" in name:
            assert_array_equal(tifffile.imread(name), array, strict=True)


def test_a_kind_and_a_level_hold_for_the_whole_volume(morph):
    volume = VOLUME.copy()
    volume[0], volume[1] = 0, (volume[1] > 99) * 7
    plain("in.tif", volume)
    morph("threshold --volume in.tif -o out.tif")
    assert_array_equal(
        tifffile.imread("out.tif"), m.threshold(volume.reshape(-1, 7)).reshape(4, 6, 7)
    )
    morph("label --volume --threshold 200 in.tif -o labels.tif")
    assert column(morph("info --volume labels.tif"), "kind", str) == ["labels"]
    assert int(morph("count --volume labels.tif").out) == ndimage.label(volume > 200, EVERY)[1]


def test_missing_voxels_stay_missing(morph):
    volume = VOLUME.copy()
    volume[2, 1:3, 2:5] = 0
    plain("in.tif", volume)
    for step in ("tophat", "erode", "threshold", "distance --threshold 50"):
        morph(f"{step} --volume --nodata 0 in.tif -o out.tif")
        morph("dilate --volume out.tif -o again.tif")
        valid = [np.ones((6, 7), bool) if p.valid is None else p.valid for p in pages("again.tif")]
        assert_array_equal(valid, volume != 0)


def test_a_pipe_stays_a_volume_and_a_file_does_not(pipe, morph):
    hyperstack("in.tif", (VOLUME > 215) * np.uint8(255), "ZYX")
    count = ndimage.label(VOLUME > 215, EVERY)[1]
    done = pipe("morph erode --volume -s 1 in.tif | morph erode -s 1 | morph count")
    assert (done.out, done.err) == (f"{count}\n", "")
    morph("erode --volume -s 1 in.tif -o out.tif")
    assert len(rows(morph("count out.tif"))) == 4


@pytest.mark.parametrize(
    ("line", "is_noted"),
    [
        *((line, True) for line in ("erode", "threshold", "reflect", "asf", "count --threshold 9")),
        *((line, True) for line in ("boundary -s disk:1", "endpoints --threshold 9")),
        *((line, False) for line in ("erode -s disk:1", "threshold --at 9", "invert", "info")),
        *((line, False) for line in ("shift --by 1,1", "hull --threshold 9", "erode --slices")),
        *((line, False) for line in ("pick --slice 2..3", "pipeline 'pick --slice 2 | erode'")),
    ],
)
def test_a_note_names_the_volume_where_that_would_differ(morph, line, is_noted):
    hyperstack("in.tif", VOLUME, "ZYX")
    hyperstack("times.tif", VOLUME, "TYX")
    plain("plain.tif")
    assert morph(f"{line} in.tif -o out/").err.count("--volume") == is_noted
    if "--slice " not in line:
        assert "--volume" not in morph(f"{line} plain.tif times.tif -o out/ -j 1").err
    if line.split()[0] not in ("count", "info", "hull", "pipeline") and "--slices" not in line:
        morph(f"{line} --volume in.tif -o whole.tif")
        assert np.array_equal(*map(tifffile.imread, ("out/in.tif", "whole.tif"))) != is_noted


@pytest.mark.parametrize("step", ["clear-border | count", "measure", "count --connectivity 4"])
def test_a_picked_slice_is_a_plane_as_it_is_in_a_file(morph, step):
    hyperstack("in.tif", np.pad(VOLUME > 150, 1) * np.uint8(255), "ZYX")
    morph("pipeline 'dilate box:1x1x2 | pick --slice 3' in.tif -o slice.tif")
    whole = rows(morph(f"pipeline 'dilate box:1x1x2 | pick --slice 3 | {step}' in.tif --to csv"))
    alone = rows(morph(f"pipeline '{step}' slice.tif --to csv"))
    assert [row | {"file": ""} for row in whole] == [row | {"file": ""} for row in alone]
    assert whole[0].get("count") != "0"


def test_what_the_slices_have_each_for_itself(morph):
    hyperstack("in.tif", VOLUME, "ZYX", Labels=list("abcd"))
    morph("pipeline 'erode cube:3 --fg dark | pick --slice 3..' in.tif -o out.tif")
    assert [page.file.label for page in pages("out.tif")] == ["c", "d"]
    assert "--fg dark" in morph("erode --volume out.tif -o again.tif").err
    colors = RNG.integers(0, 256, (4, 3, 256), np.uint16) * np.uint16(257)
    with tifffile.TiffWriter("marked.tif") as marked, tifffile.TiffWriter("colored.tif") as colored:
        for z, plane in enumerate(VOLUME):
            marked.write(plane, resolution=(100 + z, 100), **gdal_tags(plane[0, 0]))
            colored.write(plane, colormap=colors[z], metadata=None)
    assert "resolution" in morph("erode --volume -s 1 marked.tif -o out.tif").err
    assert_array_equal([p.valid for p in pages("out.tif")], VOLUME[:, :1, :1] != VOLUME)
    assert "palette" not in morph("erode --volume -s 1 colored.tif -o out.tif").err
    shown = [(colors[z] // 257).T[plane] for z, plane in enumerate(VOLUME)]
    assert_array_equal([page.pixels for page in pages("out.tif")], shown)


def test_a_doubtful_volume_gets_a_note(morph):
    plain("one.tif", VOLUME[0])
    plain("four.tif", GRAY[0], metadata={})
    plain("three.tif", metadata={})
    assert "the image is 2-D" in morph("erode -s sphere:1 one.tif -o out.tif").err
    assert "4 by 3 pages" in morph("erode --volume four.tif -o out.tif").err
    assert morph("erode --volume three.tif -o out.tif").err == ""
    hyperstack("times.tif", GRAY[:, :, 0], "TZYX")
    assert "2 volumes" in morph("or --volume --with times.tif three.tif -o out.tif", status=1).err


def test_time_points_are_not_taken_for_slices_in_silence(morph):
    hyperstack("in.tif", VOLUME, "TYX")
    assert "no slices" in morph("erode --volume in.tif -o out.tif").err
    assert_array_equal(series("out.tif")[1], ndimage.minimum_filter(VOLUME, (1, 3, 3)))


def test_refusals_come_after_one_page_at_most(morph, monkeypatch):
    decoded, decode = [], tiff_reading.decode
    monkeypatch.setattr(tiff_reading, "decode", lambda *a: decoded.append(1) or decode(*a))
    plain("in.tif")
    with tifffile.TiffWriter("uneven.tif") as tiff:
        for plane in (*VOLUME, VOLUME[0, :4]):
            tiff.write(plane, metadata=None)
    for line, words in (
        ("uneven.tif", "same size, but there are 7x6 and 7x4"),
        ("in.tif --max-pixels 167", "volume is 7x6x4, over the limit of 167"),
        ("in.tif --memory 1K", "7x6x4"),
    ):
        decoded.clear()
        assert words in morph(f"skeleton --volume {line} -o out.tif", status=1).err
        assert len(decoded) == 1
    morph("label --volume in.tif --max-pixels 168 -o fits.tif")
    for line in (
        "erode --volume --slices",
        "erode --slices -s sphere:1",
        "pipeline 'erode --slices | label --connectivity 6'",
        "erode --volume --frames f.png --frames-sweep",
    ):
        morph(f"{line} in.tif -o out.tif", status=2)
    assert listing() == ["fits.tif", "in.tif", "uneven.tif"]


def test_update_knows_a_volume_from_its_slices(morph):
    plain("in.tif")
    for how, sides in (("--volume", 3), ("--volume -s square:3", (1, 3, 3)), ("--3d", 3)):
        morph(f"erode {how} in.tif -o out.tif --update")
        assert_array_equal(tifffile.imread("out.tif"), ndimage.minimum_filter(VOLUME, sides))


def test_imagej_leaves_out_a_slice_spacing_of_one(morph):
    hyperstack("in.tif", np.pad([[[255]]], 1).astype(np.uint8), "ZYX")
    done = morph("measure --volume --units in.tif")
    assert column(done, "volume") == [0.0625] and "1um apart" in done.err


def test_the_sample_has_twelve_round_nuclei(morph, samples):
    recipe = "median sphere:1 | threshold | split | measure"
    assert (
        len(found := column(morph("pipeline --units", recipe, "spheroid.tif"), "sphericity")) == 12
    )
    assert 0.95 < min(found) < max(found) < 1.01


def test_real_volumes(morph, data):
    cochlea, science = data / "formats/tiff/bat-cochlea_sub25.tif", data / "science"
    assert morph("count --volume", cochlea).out == "1\n"
    assert "--volume" in morph("count", cochlea).err
    morph("open -s sphere:1 -o out.tif", cochlea)
    assert np.count_nonzero(tifffile.imread("out.tif")) == 1191
    assert "sphere" in morph("open -s ball:1 -o out.tif", cochlea).err
    ellipsoid = science / "ellipsoid_A30_B20_C10_T30_P30.tif"
    morph("distance --volume -o out.tif", ellipsoid)
    expected = ndimage.distance_transform_edt(tifffile.imread(ellipsoid))
    assert_allclose(tifffile.imread("out.tif"), expected, 1e-6)
    done = morph(
        "pipeline --volume 'threshold otsu | measure --units'", science / "mini-t1-head.tif"
    )
    assert len(column(done, "volume")) == 4
    assert_allclose(sum(column(done, "volume")), 23680 * 1.5**3)


def test_thick_slices(morph):
    np.save("in.npy", mask := np.pad(np.ones((5, 9, 9), np.uint8), 1))
    morph("distance --volume --spacing 1,1,3um in.npy -o out.npy")
    assert_allclose(np.load("out.npy"), ndimage.distance_transform_edt(mask, (3, 1, 1)))


def test_a_tube_is_no_hole_but_a_cavity_is(morph):
    block = np.ones((5, 5, 9), np.uint8)
    block[:, 2, 2] = block[2, 2, 6] = 0
    np.save("in.npy", block)
    morph("fill-holes --volume in.npy -o out.npy")
    assert np.argwhere(np.load("out.npy") != block).tolist() == [[2, 2, 6]]


@pytest.mark.parametrize("memory", ["", "--memory 20K"])
def test_one_plane_of_bands_serves_every_slice(morph, memory):
    rng = np.random.default_rng(0)
    volume, plane = (rng.integers(0, 256, shape, np.uint8) for shape in ((3, 20, 30), (20, 30, 5)))
    np.save("volume.npy", volume)
    tifffile.imwrite("bands.tif", plane, photometric="minisblack", planarconfig="contig")
    morph(f"and --volume --with bands.tif volume.npy -o out.tif {memory}")
    assert np.array_equal(tifffile.imread("out.tif"), np.minimum(volume[..., None], plane))
