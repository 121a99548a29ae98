"""Objects that are joined across tiles, against the same job in memory and against SciPy."""

import os
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scipy import ndimage

from morphcli.base import limits
from morphcli.engine import histograms
from morphcli.files.formats.tiff import tiled_pages
from morphcli.run.tiled import tiling
from tests.effort import EXAMPLES, IS_THOROUGH, some, spread
from tests.helpers import column, gdal_tags, hyperstack, listing, same_files, series

SHAPE, NINE_TILES = (35, 51), (35, 34)
RNG = np.random.default_rng(EXAMPLES if IS_THOROUGH else 1)
SMOOTH = ndimage.gaussian_filter(RNG.normal(size=SHAPE), 1.5)
GRAY = np.clip(128 + 300 * SMOOTH, 0, 255).astype(np.uint8)
GONE = ndimage.gaussian_filter(RNG.normal(size=SHAPE), 2) > 0.15
CLASSES = np.digitize(SMOOTH, [-0.1, 0, 0.15]).astype(np.uint8) * 3


def spiral():
    y, x = np.ogrid[:47, :47]
    corridor = np.minimum(np.minimum(y, 46 - y), np.minimum(x, 46 - x)) % 2 == 0
    turns = np.arange(0, 21, 2)
    corridor[turns + 1, turns], corridor[turns + 2, turns + 1] = False, True
    return corridor


def corners():
    """Pairs of pixels that touch only across the corner of four tiles, and rings closed there."""
    mask = np.zeros(SHAPE, bool)
    mask[[15, 16, 15, 16], [15, 16, 32, 31]] = True
    mask[[30, 31, 31, 32], [16, 15, 17, 16]] = mask[[31, 32, 32, 33], [47, 46, 48, 47]] = True
    return mask


def hook():
    """A U whose arms are two pieces of one tile, and beside them the second largest object."""
    mask = np.zeros(SHAPE, bool)
    mask[2:25, [2, 5]] = mask[24, 2:6] = mask[2:6, 8:12] = mask[30, 40] = mask[30, 44:46] = True
    return mask


MASKS = {
    "hook": hook(),
    "spiral": spiral(),
    "corners": corners(),
    "checkerboard": np.indices(NINE_TILES).sum(axis=0) % 2 == 0,
    "noise": RNG.random(SHAPE) < 0.5,
    "blobs": GRAY > 120,
    "full": np.ones(NINE_TILES, bool),
    "empty": np.zeros(NINE_TILES, bool),
}
TRICKY = [("hook", 8), ("spiral", 8), ("corners", 8), ("corners", 4), ("noise", 8)]
OTHERS = [("noise", 4), ("checkerboard", 8), ("blobs", 8), ("full", 8), ("empty", 8)]
ALL_STEPS = """
    label | save a.tif; input | count --expect 0..
    input | keep --largest 2 | save b.tif
    input | keep --min-area 2 --where 'solidity<0.9' --where 'label!=2' | save c.tif
    input | area-open 5 | save d.tif; input | clear-border | save e.tif
"""


@pytest.fixture
def both_ways(morph, monkeypatch, computed):
    """Checks that a recipe's tables, images and notes are the same in tiles of 16 as whole."""
    for module in (tiling, tiled_pages):
        monkeypatch.setattr(module, "BLOCK", 16)
    monkeypatch.setattr(tiling, "LEAST_SIDE", 6)

    def check(recipe, line="in.tif"):
        done = {}
        for way, budget in (("whole", ""), ("tiles", "--memory 1K")):
            computed.clear()
            Path("recipe").write_text(recipe.replace("save ", f"save {way}/"))
            output = f"-o {way}/out.tif" * (recipe.split()[-2] == "save")
            done[way] = morph(f"pipeline -f recipe {line} {budget} {output}")
            assert len(computed) >= 9 if budget else not computed
        assert done["tiles"].out == done["whole"].out
        assert set(done["tiles"].err.splitlines()) == set(done["whole"].err.splitlines())
        assert listing("tiles") == listing("whole")
        for name in listing("whole"):
            if name.endswith(".tif"):
                same_files(f"tiles/{name}", f"whole/{name}")
            else:
                assert Path("tiles", name).read_bytes() == Path("whole", name).read_bytes()
        return done["tiles"]

    return check


@pytest.mark.parametrize(("name", "connectivity"), [*TRICKY, *some(OTHERS, 2, "masks")])
def test_masks(both_ways, name, connectivity):
    mask = MASKS[name]
    tifffile.imwrite("in.tif", mask * np.uint8(255))
    np.save("gray.npy", np.resize(GRAY, mask.shape))
    recipe = ALL_STEPS + "input | fill-holes | save f.tif\n"
    recipe += "input | measure --columns all --intensity gray.npy"
    for step in ("label", "count", "keep", "area-open", "clear-border", "fill-holes", "measure"):
        recipe = recipe.replace(f" {step} ", f" {step} --connectivity {connectivity} ")
    done = both_ways(recipe)
    labels = ndimage.label(mask, ndimage.generate_binary_structure(2, connectivity // 4))[0]
    assert_array_equal(tifffile.imread("tiles/a.tif"), labels)
    assert column(done, "area") == np.bincount(labels.ravel())[1:].tolist()


@pytest.mark.parametrize("kind", ["labels", "classes"])
def test_labels_and_classes(both_ways, kind):
    """A label is one object, however many parts it has. Each patch of a class is one."""
    tifffile.imwrite("in.tif", np.where(GONE, 99, CLASSES).astype(np.uint8), **gdal_tags(99))
    where = "input | keep --where 'class=6' --connectivity 4 | save g.tif\n" * (kind == "classes")
    done = both_ways(f"{ALL_STEPS}{where}input | measure --columns all", f"in.tif --{kind}")
    assert (column(done, "label") == [3, 6, 9]) == (kind == "labels")


GRAY_JOBS = [
    ("tophat disk:5 | threshold otsu | open | measure --intensity input --columns all", ""),
    ("threshold li | fill-holes 9 | dilate --border wrap | clear-border | save a.tif", ""),
    ("threshold triangle | area-close 9 | label --color | save a.tif", "--fg dark"),
    ("count; input | measure", "--threshold sauvola:9"),
    ("boundary | save a.tif | label | keep 4 | measure", ""),
    ("measure --columns all", "--spacing 0.3,0.7um --units"),
]


@pytest.mark.parametrize(("job", "dtype"), spread(GRAY_JOBS, ["u1", "f4"]))
def test_gray_with_missing_pixels(both_ways, job, dtype):
    recipe, options = job
    values = (
        np.where(GONE, 255, GRAY % 255).astype(dtype) if dtype == "u1" else SMOOTH.astype(dtype)
    )
    values[GONE] = 255 if dtype == "u1" else np.nan
    tifffile.imwrite("in.tif", values, tile=(16, 16), **(gdal_tags(255) if dtype == "u1" else {}))
    both_ways(recipe, f"in.tif {options}")


def test_bands_colors_and_pages(both_ways):
    two = np.stack([GRAY, GRAY[::-1]])
    tifffile.imwrite("bands.tif", two, photometric="minisblack", planarconfig="separate")
    tifffile.imwrite("color.tif", np.dstack([*two, ~GRAY]))
    hyperstack("stack.tif", np.stack([two, ~two])[..., :20, :35], "TCYX")
    for name in ("bands", "color", "stack"):
        both_ways("threshold | keep 9 | save a.tif | measure --intensity input", f"{name}.tif")


def test_an_image_of_one_value_and_one_of_too_many(both_ways, monkeypatch, morph):
    recipe = "\n".join(f"input | threshold {way} | save {way}.tif" for way in histograms.METHODS)
    for values in (np.full(SHAPE, 200, np.uint8), np.full(SHAPE, 0.1)):
        tifffile.imwrite("in.tif", values)
        both_ways(recipe)
    monkeypatch.setattr(histograms, "MAX_LEVELS", 400)
    tifffile.imwrite("in.tif", SMOOTH)
    both_ways(recipe)
    tifffile.imwrite("in.tif", (SMOOTH * 1e7).astype(np.int32))
    both_ways(recipe.partition("\n")[2])
    assert "distinct integer values" in morph("count in.tif --memory 1K", status=1).err


VOLUME = np.clip(128 + 500 * ndimage.gaussian_filter(RNG.normal(size=(11, 20, 13)), 1), 0, 255)
VOLUME = VOLUME.astype(np.uint8)


@pytest.mark.parametrize(
    "recipe",
    [
        "open sphere:1 | save a.tif | median cube:3 --border wrap | save a.npy",
        "erode sphere:1um --spacing 1,1,0.4um | and plane.npy | or input | save a.tif",
        "invert | shift 1,2,3 | erode disk:2 | save a.tif",
        "threshold | fill-holes | keep 3 | save a.tif | measure --intensity input",
        "label --threshold 170 --connectivity 6 | save a.tif | measure --connectivity 18",
    ],
)
def test_volumes_go_in_blocks(both_ways, recipe):
    tifffile.imwrite("in.tif", VOLUME, photometric="minisblack", compression="zlib")
    np.save("plane.npy", VOLUME[:1])
    both_ways(recipe, "in.tif --volume")


def test_the_axes_of_volumes_stay(both_ways, morph):
    channels = np.stack([VOLUME, ~VOLUME], axis=1)[:7, :, :11, :11]
    hyperstack("in.ome.tif", np.stack([channels, channels[::-1]]), "TZCYX", PhysicalSizeZ=2)
    both_ways("erode sphere:1 | save a.ome.tif | count --threshold 99", "in.ome.tif")
    assert series("tiles/a.ome.tif")[0] == "TZCYX"
    np.save("in.npy", VOLUME)
    for way in ("--volume", "--slices"):
        both_ways("erode | save b.npy", f"in.npy {way}")
    expected = ndimage.grey_erosion(VOLUME, (1, 3, 3))
    assert_array_equal(np.load("tiles/b.npy"), expected)


def test_a_volume_whose_slices_are_interleaved_is_refused(morph):
    np.save("in.npy", np.asfortranarray(VOLUME))
    assert "C order" in morph("count --volume in.npy --memory 1K", status=1).err


def test_a_failed_expectation_is_told(morph):
    np.save("in.npy", np.tile(MASKS["corners"], (9, 9)))
    done = morph(
        "pipeline 'count --expect 5; input | erode' in.npy -o out.npy --memory 9K", status=3
    )
    assert "counted 324, but expected 5" in done.err


@pytest.mark.parametrize("step", ["fill-holes", "erode | label"])
def test_without_a_budget_what_tiles_cannot_do_is_tried_whole(morph, monkeypatch, computed, step):
    """The one step refuses gray, and the other finds no temporary folder."""
    np.save("in.npy", GRAY)
    line = f"pipeline '{step} | save out.npy; input | count' in.npy"
    expected, pixels = morph(line).out, np.load("out.npy")
    assert not computed
    os.remove("out.npy")
    monkeypatch.setattr(limits, "memory", lambda **_: 4 * GRAY.size)
    monkeypatch.setenv("TMPDIR", "gone")
    done = morph(line)
    assert computed and done.out == expected and ("TMPDIR" in done.err) == (step != "fill-holes")
    assert_array_equal(np.load("out.npy"), pixels)


def test_memory_does_not_follow_the_pixels_of_one_huge_object(morph):
    """A comb, with 250,000 runs and a million pixels."""
    comb = np.zeros((1000, 1000), np.uint8)
    comb[0] = comb[:, ::4] = 200
    comb[1, 1] = 1
    np.save("in.npy", comb)
    line = "pipeline 'threshold | measure --intensity input --columns all' in.npy --memory 4M"
    tracemalloc.start()
    done = morph(line)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert column(done, "area") == [np.count_nonzero(comb == 200)] and peak < 8 << 20


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_temporary_disk_is_an_error_and_leaves_nothing(morph, monkeypatch):
    np.save("in.npy", np.tile(GRAY, (9, 6)))
    Path("out.tif").write_text("earlier")
    opened = []

    def full(**_):
        opened.append(open("/dev/full", "r+b"))  # noqa: SIM115
        return opened[-1]

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    done = morph("pipeline 'open | threshold | label' in.npy -o out.tif --memory 99K", status=1)
    assert "no space left on device; set TMPDIR" in done.err and all(f.closed for f in opened)
    assert listing() == ["in.npy", "out.tif"] and Path("out.tif").read_text() == "earlier"
