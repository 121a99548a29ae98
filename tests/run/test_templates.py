import os
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.helpers import COPY, hyperstack, listing, pages, read

PAGES = np.arange(5 * 16, dtype=np.uint8).reshape(5, 4, 4)


@pytest.fixture(autouse=True)
def stack(here):
    tifffile.imwrite("in.tif", PAGES, photometric="minisblack", metadata=None)


@pytest.mark.parametrize("volume", ["", "--volume"])
@pytest.mark.parametrize(
    ("line", "name", "numbers"),
    [
        ("invert -o out/p-{page:02}.png", "p-{:02}.png", range(1, 6)),
        ("invert -o out/{page}/ --to npy", "{}/in.npy", range(1, 6)),
        ("pipeline 'invert | pick --page 3..4' -o out/{stem}-{page}.png", "in-{}.png", (3, 4)),
        ("pipeline 'invert | save out/{page}.png | erode' -o all.tif", "{}.png", range(1, 6)),
    ],
)
def test_a_file_for_each_page(morph, volume, line, name, numbers):
    assert morph(f"{line} {volume} in.tif").err == ""
    assert listing("out") == [name.format(number) for number in numbers]
    for number in numbers:
        assert_array_equal(read(f"out/{name.format(number)}"), ~PAGES[number - 1], strict=True)


def test_a_table_for_each_page(morph):
    morph("count --threshold 40 in.tif -o out/{page}.txt")
    assert [Path("out", name).read_text() for name in listing("out")] == ["0\n"] * 2 + ["1\n"] * 3


def test_each_file_keeps_its_channel_and_its_place(morph):
    hyperstack("in.ome.tif", PAGES[:4].reshape(2, 2, 4, 4), "ZCYX", Channel={"Name": ["a", "b"]})
    morph(f"{COPY} in.ome.tif -o p{{page}}.tif")
    (page,) = pages("p4.tif")
    assert page.file.stack.names == ("b",) and page.calibration.spacing.x == 0.25
    nibabel.save(nibabel.Nifti1Image(PAGES.T, np.diag([1, 1, 3, 1])), "in.nii")
    morph(f"{COPY} in.nii -o p{{page}}.nii")
    assert nibabel.load("p3.nii").affine[2, 3] == 6


def test_no_file_is_lost(morph):
    Path("p-2.tif").write_bytes(Path("in.tif").read_bytes())
    assert "could replace p-2.tif" in morph("invert p-2.tif -o p-{page}.tif", status=2).err
    morph("invert in.tif p-2.tif -o {page}.png", status=2)
    morph("measure in.tif p-2.tif -o {page}.csv", status=2)
    morph("invert in.tif p-2.tif -o out/{stem}{page}.png", status=2)
    os.symlink("in.tif", "link-1.tif")
    assert "is a link" in morph("invert in.tif -o link-{page}.tif", status=1).err
    assert listing() == ["in.tif", "link-1.tif", "p-2.tif"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("invert -o {stme}.tif", "did you mean '{stem}'"),
        ("invert -o {label}.tif", "unknown field"),
        ("measure -o {label}-{page}.csv", "unknown field"),
        ("invert -o p%03d.tif", "{page:03}"),
        ("invert -o {page:3}.tif", "{page:03}"),
        ("invert -o out.tif --frames {page}.png", "unknown field"),
        ("pipeline \"invert | save '{nme}.tif'\" -o out.tif", "{name}"),
    ],
)
def test_an_unknown_field_gets_a_note(morph, line, words):
    assert words in morph(f"{line} in.tif").err


def test_a_folder_as_the_second_image_gets_a_template_that_works(morph, samples):
    err = morph("compare --with grids/ grids/", status=2).err
    assert err.count("\n") == 1
    assert morph(f"compare --with {err.split()[-1]} grids/").out.count("true") == 4
