"""Tests of NIfTI files, which nibabel writes as inputs and reads back as results."""

import gzip
import sys
from functools import partial
from pathlib import Path

import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.helpers import column, hyperstack, listing, rows, series

XYZ = np.random.default_rng(0).integers(-99, 999, (7, 6, 5), np.int16)
AFFINE = np.array([[0, -0.7, 0, 30], [0.5, 0, 0, -12], [0, 0, 2, 5], [0, 0, 0, 1]])
EVERY = np.ones((3, 3, 3))


def save(path, array=XYZ, kind=nibabel.Nifti1Image, order="<", scaling=None, unit="mm", **fields):
    """Write a NIfTI file with nibabel, setting the given header fields, and return it as loaded."""
    image = kind(array, AFFINE, kind.header_class(endianness=order), dtype=array.dtype)
    image.set_qform(AFFINE, 1)
    image.header.set_xyzt_units(unit, "sec")
    if scaling:
        image.header.set_slope_inter(*scaling)
    for name, value in fields.items():
        image.header[name] = value
    image.to_filename(path)
    return nibabel.load(path)


def values(path):
    return np.asarray(nibabel.load(path, mmap=False).dataobj)


def eroded(array):
    return ndimage.minimum_filter(array, (3, 3, 3, 1, 1)[: array.ndim])


@pytest.mark.parametrize(
    ("name", "kind", "order", "dtype"),
    [
        ("in.nii", nibabel.Nifti1Image, "<", "int16"),
        ("in.nii.gz", nibabel.Nifti1Image, ">", "float32"),
        ("in.nii", nibabel.Nifti2Image, ">", "int64"),
        ("IN.NII.GZ", nibabel.Nifti2Image, "<", "float64"),
    ],
)
def test_a_result_keeps_its_place_and_header(morph, name, kind, order, dtype):
    before = save(name, XYZ.astype(dtype), kind, order, descrip=b"mine", cal_max=500)
    assert morph(f"erode {name} -o out/{{stem}}-small.{{ext}}").err == ""
    after = nibabel.load(path := f"out/{name[:2]}-small{name[2:]}")
    assert type(after) is kind and after.header == before.header
    assert_array_equal(values(path), eroded(XYZ))
    morph(f"erode {name} --in-place")
    assert Path(name).read_bytes() == Path(path).read_bytes()


def test_x_is_the_first_axis_and_sizes_have_the_files_unit(morph):
    mask = np.zeros((7, 6, 5), np.uint8)
    mask[1:5, 2:5, 3:5] = 1
    for unit, symbol in (("mm", "mm"), ("micron", "um"), ("unknown", "mm")):
        save("in.nii", mask, unit=unit)
        (row,) = rows(done := morph("measure --units in.nii"))
        assert [row[name] for name in ("x", "y", "z", "unit")] == ["1", "2", "3", symbol]
        assert [float(row[name]) for name in ("width", "height", "depth")] == [2, 2.1, 4]
        assert ("no unit" in done.err) == (unit == "unknown")
    morph("distance --spacing 1,1,3mm in.nii -o out/")
    assert_allclose(values("out/in.nii"), ndimage.distance_transform_edt(mask, (1, 1, 3)))
    after = nibabel.load("out/in.nii").header
    for affine in (after.get_sform(), after.get_qform()):
        assert_allclose(affine, AFFINE * [2, 1 / 0.7, 1.5, 1], atol=1e-6)


@pytest.mark.parametrize("scaling", [(1, -1024), (0.037, 5.5), (-2, 0)])
def test_operators_see_the_scaled_values(morph, scaling):
    real = save("in.nii", scaling=scaling).get_fdata()
    level = float(np.median(real)) + 0.001
    morph(f"threshold --at {level} in.nii -o out.nii")
    assert_array_equal(values("out.nii"), (real > level) * 255)
    morph("erode in.nii -o out.nii")
    assert nibabel.load("out.nii").get_data_dtype() == np.int16
    assert_array_equal(values("out.nii"), eroded(real))
    morph("gradient in.nii -o out.nii")
    assert_allclose(values("out.nii"), -eroded(-real) - eroded(real), 1e-6)


def test_time_points_and_channels(morph):
    array = np.stack([[XYZ, XYZ[::-1]], [-XYZ, XYZ // 2], [XYZ, -XYZ]]).transpose(2, 3, 4, 0, 1)
    for part in (array[..., 0], array):
        save("in.nii.gz", part, pixdim=[1, 0.5, 0.7, 2, 1.5, 1, 1, 1])
        morph("erode in.nii.gz -o out.nii")
        assert_array_equal(values("out.nii"), eroded(part))
        assert nibabel.load("out.nii").header.get_zooms()[3] == 1.5
    save("mask.nii.gz", (XYZ > 0).astype(np.uint8))
    for how in ("", "--slices"):
        morph(f"pipeline {how} 'pick --time 2 | and mask.nii.gz' in.nii.gz -o out.nii")
        expected = np.where((XYZ > 0)[..., None, None], array[..., 1:2, :], -(2**15))
        assert_array_equal(values("out.nii"), expected)


def test_picked_slices_stay_where_they_were(morph):
    before = save("in.nii")
    for how, part in (("3..4", slice(2, 4)), ("2 --slices", slice(1, 2)), ("5", slice(4, 5))):
        morph(f"pick --slice {how} in.nii -o out.nii")
        after, expected = nibabel.load("out.nii"), before.slicer[:, :, part]
        assert_array_equal(values("out.nii"), expected.dataobj)
        assert_allclose([after.get_sform(), after.get_qform()], [expected.affine] * 2, atol=1e-6)
    assert len(rows(morph("pipeline 'pick --slice 2 | threshold 500 | contours' in.nii"))) > 1
    assert len(rows(morph("count --slices --threshold 500 in.nii"))) == 5


def test_labels_color_and_missing_voxels_survive(morph, pipe):
    holed = np.where(XYZ < 0, np.nan, XYZ).astype(np.float32)
    save("in.nii", holed)
    done = pipe("morph threshold --at 900 in.nii | morph label -o labels.nii.gz")
    assert done.err == "" and nibabel.load("labels.nii.gz").header.get_intent()[0] == "label"
    assert_allclose(nibabel.load("labels.nii.gz").affine, AFFINE)
    assert_array_equal(values("labels.nii.gz").T, ndimage.label(XYZ.T > 900, EVERY)[0])
    morph("distance labels.nii.gz -o out.nii")
    assert_array_equal(np.isnan(values("out.nii")), XYZ < 0)
    save("atlas.nii", np.abs(XYZ) % 4, intent_code=1002)
    assert morph("count atlas.nii").out == "3\n"
    morph("label --color atlas.nii -o color.nii")
    morph("dilate color.nii -o out.nii")
    assert_array_equal(values("out.nii")["G"], ndimage.maximum_filter(values("color.nii")["G"], 3))


def test_to_and_from_tiff(morph):
    stack = np.stack([XYZ.T, -XYZ.T], axis=1).astype(np.float32)
    hyperstack("in.tif", stack, "ZCYX", spacing=2)
    morph("erode --volume in.tif -o out.nii")
    header = nibabel.load("out.nii").header
    assert header.get_zooms()[:3] == (0.25, 0.25, 2) and header.get_xyzt_units()[0] == "micron"
    assert header["sform_code"] == header["qform_code"] == 0
    assert_array_equal(values("out.nii")[..., 0, 1], eroded(-XYZ))
    save("in.nii")
    assert "affine" in morph("erode in.nii -o out.tif").err
    assert series("out.tif")[0] == "ZYX"
    assert_array_equal(series("out.tif")[1], eroded(XYZ).T)
    assert column(morph("info --volume out.tif"), "spacing", str) == ["0.5,0.7,2"]


def test_sizes_are_never_guessed_in_silence(morph):
    mask = (XYZ > 900).astype(np.uint8)
    depths = partial(column, name="depth")
    save("in.nii", np.ones_like(mask), unit="unknown")
    done = morph("measure --spacing 0.5um in.nii")
    assert depths(done) == [2.5] and "0.5um apart" in done.err
    morph("erode --spacing 1,1,3um in.nii -o out.nii")
    done = morph("measure --units out.nii")
    assert (depths(done), column(done, "unit", str), done.err) == ([15], ["um"], "")
    done = morph("measure --spacing 2um out.nii")
    assert depths(done) == [15] and "stay 3um apart" in done.err
    for row in ([0, -1.4, 0, 30], [0, -0.7, 0.5, 30]):
        header = save("in.nii", mask).header
        header["srow_x"] = row
        nibabel.Nifti1Image(mask, None, header).to_filename("odd.nii")
        assert "affine" in morph("measure --units odd.nii").err
    hyperstack("in.ome.tif", mask, "ZYX")
    assert "1um is written" in morph("erode --volume in.ome.tif -o out.nii").err


def test_the_header_follows_the_result(morph):
    timed = {"pixdim": [1, 0.5, 0.7, 2, 1.5, 1, 1, 1], "slice_code": 1, "slice_end": 4}
    series = np.stack([XYZ, -XYZ], axis=-1)
    save("in.nii", series, intent_code=3, intent_p1=12, cal_max=9, **timed)
    names = ("intent_code", "intent_p1", "cal_max", "slice_end", "toffset")
    for step, expected in {
        "median": [3, 12, 9, 4, 0],
        "threshold": [0, 0, 0, 4, 0],
        "pick --time 2 --slice 2..3": [3, 12, 9, 0, 1.5],
    }.items():
        morph(f"{step} in.nii -o out.nii")
        assert [nibabel.load("out.nii").header[name] for name in names] == expected
    hyperstack("in.tif", series.T, "TZYX", spacing=1, finterval=0.25)
    morph("erode --volume in.tif -o out.nii")
    header = nibabel.load("out.nii").header
    assert (header.get_zooms()[3], header.get_xyzt_units()[1]) == (0.25, "sec")
    np.save("wide.npy", np.ones((2, 1, 2**15), np.uint8))
    morph("erode --volume wide.npy -o out.nii")
    assert type(nibabel.load("out.nii")) is nibabel.Nifti2Image


def test_slices_stay_slices_in_a_pipe(pipe):
    save("in.nii", (XYZ > 900).astype(np.uint8))
    assert len(rows(pipe("morph label --slices in.nii | morph count"))) == 5


def test_a_second_image_that_lies_elsewhere_gets_a_note(morph):
    save("in.nii")
    nibabel.Nifti1Image(XYZ, np.eye(4)).to_filename("other.nii")
    assert "different position" in morph("or --with other.nii in.nii -o out.nii").err
    assert morph("or --with in.nii out.nii -o again.nii").err == ""


def test_damage_is_refused(morph):
    save("whole.nii")
    data = Path("whole.nii").read_bytes()
    packed = gzip.compress(data, 0)
    huge = data[:42] + b"\xff\x7f" * 3 + data[48:]
    for content in (
        data[:-1],
        data[:348],
        packed[:-30],
        packed[:500] + bytes([packed[500] ^ 1]) + packed[501:],
        huge,
        gzip.compress(huge),
        data[:70] + b"\x63\0" + data[72:],  # no such type
        data[:42] + b"\xff\xff" + data[44:],  # a negative side
    ):
        Path("in.nii").write_bytes(content)
        morph("erode in.nii -o out.nii", status=1)
    nibabel.Nifti1Pair(XYZ, AFFINE).to_filename("pair.img")
    assert "one .nii" in morph("info pair.hdr", status=1).err
    assert "out.nii" not in listing()


def test_what_cannot_be_read_says_what_it_takes(morph, monkeypatch):
    save("in.nii.gz")
    np.save("in.npy", XYZ)
    monkeypatch.setitem(sys.modules, "nibabel", None)
    assert "morphcli[nifti]" in morph("count in.nii.gz", status=1).err
    assert "morphcli[nifti]" in morph("erode --volume in.npy -o out.nii", status=1).err
    Path("series").mkdir()
    Path("series/IM1").write_bytes(bytes(128) + b"DICM\x02\0\0\0UL")
    for path in ("series/IM1", "series"):
        message = morph(f"count {path}", status=1).err
        assert "DICOM" in message and "dcm2niix" in message


def test_a_real_scan(morph, data):
    scan = data / "science/anatomical.nii"
    morph("threshold --at 10000 -o out.nii.gz", scan)
    assert morph("count out.nii.gz").out == "53\n"
    assert_allclose(nibabel.load("out.nii.gz").affine, nibabel.load(scan).affine)
    assert_array_equal(values("out.nii.gz") > 0, values(scan) > 10000)
