"""Tests morph's metadata stamp in files that another program has changed or copied."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
import rasterio.shutil
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, PngImagePlugin

from tests.helpers import COPY, column, pages

LABELS = 'morph {"version": 1, "role": "labels"}'
SQUARE = np.pad(np.full((10, 10), 255, np.uint8), ((10, 20), (30, 10)))


@pytest.mark.parametrize("tiles", ["", "--memory 1K"])
@pytest.mark.parametrize(
    ("change", "area", "is_stale"),
    [("", 40_000, False), ("?srcwin=20,0,30,30", 40_000, False), ("?tr=10,10", 90_000, True)],
)
def test_a_maps_pixel_size_after_gdal(morph, tiles, change, area, is_stale):
    transform = rasterio.Affine(30, 0, 5e5, 0, -30, 5e6)
    with rasterio.open("in.tif", "w", "GTiff", 50, 40, 1, "EPSG:32632", transform, "uint8") as file:
        file.write(SQUARE, 1)
    morph(f"{COPY} {tiles} --spacing 20m in.tif -o made.tif")
    rasterio.shutil.copy(f"vrt://made.tif{change}", "changed.tif", driver="GTiff")
    done = morph(f"measure {tiles} --units --columns area changed.tif")
    assert column(done, "area") == [area] and ("was resampled" in done.err) == is_stale


@pytest.mark.parametrize("tiles", ["", "--memory 1K"])
def test_a_plain_tiffs_pixel_size_after_resizing(morph, tiles):
    tifffile.imwrite("in.tif", np.tile(SQUARE, (8, 8)), metadata=None)
    morph(f"{COPY} {tiles} --spacing 2um in.tif -o made.tif")
    assert set(column(morph(f"measure {tiles} --units made.tif"), "area")) == {400}
    output = tifffile.TiffFile("made.tif").pages[0]
    copied = {
        "description": output.description,
        "resolution": output.resolution,
        "resolutionunit": output.resolutionunit,
    }
    tifffile.imwrite("small.tif", SQUARE[::2, ::2], metadata=None, **copied)
    message = morph("measure --units small.tif", status=1).err
    assert "was resampled" in message and "needs a pixel size" in message
    assert pages("made.tif")[0].calibration.spacing.x == 2


def test_a_pngs_pixel_size_after_resizing_and_after_an_orientation_tag(morph):
    Image.fromarray(SQUARE).save("in.png")
    morph(f"{COPY} --spacing 1,3um in.png -o made.png")
    output, texts, orientation = Image.open("made.png"), PngImagePlugin.PngInfo(), Image.Exif()
    texts.add_text("morph", output.text["morph"])
    orientation[274] = 6
    output.resize((25, 20)).save("small.png", pnginfo=texts)
    output.save("turned.png", pnginfo=texts, exif=orientation)
    assert "was resampled" in morph("info small.png").err
    assert pages("turned.png")[0].calibration.spacing[:2] == (3, 1)


def with_data(image, change):
    """Return a copy of a NIfTI image with `change` applied to its voxels, and with the same
    header.
    """
    return nibabel.Nifti1Image(change(np.asarray(image.dataobj)), image.affine, image.header)


CHANGES = {
    "reoriented": nibabel.as_closest_canonical,
    "cropped": lambda image: image.slicer[10:],
    "flipped": lambda image: with_data(image, lambda data: data[::-1]),
    "saved again": lambda image: image,
    "halved": lambda image: with_data(image, lambda data: data // 2),
}


@pytest.mark.parametrize("name", CHANGES)
def test_missing_voxels_after_nibabel(morph, name):
    scan = np.full((20, 16, 12), 50, np.uint8)
    scan[:8], scan[12:16, 4:8, 4:8] = 0, 200
    nibabel.save(nibabel.Nifti1Image(scan, np.diag([-1.0, 1, 1, 1])), "in.nii")
    morph("threshold --nodata 0 --at 100 in.nii -o made.nii")
    nibabel.save(CHANGES[name](nibabel.load("made.nii")), "changed.nii")
    done = morph("count changed.nii")
    assert done.out == "1\n"
    if name in ("saved again", "halved"):
        assert done.err == ""
        assert_array_equal(pages("changed.nii")[0].valid, scan[..., 0].T != 0)
    else:
        assert "all voxels count as valid" in done.err


def test_an_old_stamp_inside_ome_xml_is_not_the_results(morph):
    labels = SQUARE // 255 + np.roll(SQUARE, 25, axis=1) // 127
    metadata = {"axes": "YX", "Description": LABELS, "Channel": {"Name": "c{1}"}}
    tifffile.imwrite("in.ome.tif", labels, metadata=metadata)
    assert pages("in.ome.tif")[0].kind == "gray"
    morph("threshold --at 0 in.ome.tif -o out.ome.tif")
    assert morph("count out.ome.tif")[1:] == (b"2\n", "")


@pytest.mark.parametrize(
    ("text", "kind"),
    [(LABELS, "labels"), (LABELS + ' {"more": 1}', "labels"), (f"made from {LABELS}", "mask")],
)
def test_a_stamp_counts_only_at_the_start_of_its_place(here, text, kind):
    image = Image.fromarray(SQUARE)
    tifffile.imwrite("in.tif", SQUARE, description=text, metadata=None)
    image.save("in.gif", comment=text)
    image.save("in.webp", lossless=True, xmp=f"<x:xmpmeta><!-- {text} --></x:xmpmeta>".encode())
    Path("in.pgm").write_bytes(f"P5\n# {text}\n50 40\n255\n".encode() + SQUARE.tobytes())
    assert {pages(f"in.{name}")[0].kind for name in ("tif", "gif", "webp", "pgm")} == {kind}
