"""`read` and `write` agree with the command and with other programs."""

import copy
import json
import operator
import pickle
from pathlib import Path

import nibabel
import numpy as np
import PIL.Image
import pytest
import rasterio
import tifffile
from hypothesis import given
from hypothesis.extra.numpy import basic_indices
from hypothesis.strategies import permutations
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine, xy

import morphcli as m
from morphcli.api.arrays import record_of
from tests.calls import noted
from tests.conftest import ROOT
from tests.helpers import hyperstack, listing, same_files, series

pytestmark = pytest.mark.filterwarnings("error::morphcli.MorphWarning")
SAMPLES = sorted(p.name for p in (ROOT / "samples").iterdir() if p.suffix in (".png", ".tif"))
TRANSFORM = Affine(10, 0, 500_000, 0, -10, 4_000_000)
AFFINE = np.array([[0, -2, 0, 30], [1.5, 0, 0, -7], [0, 0, 3, 11], [0, 0, 0, 1]])


def geotiff(path, bands, **profile):
    """Write a map with GDAL. `bands` has the axes (band, Y, X)."""
    count, height, width = bands.shape
    profile |= {"crs": "EPSG:32633", "transform": TRANSFORM, "photometric": "minisblack"}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **profile) as f:
        f.write(bands)
    return m.read(path)


def scan(path="scan.nii.gz", shape=(7, 6, 5)):
    nibabel.save(
        nibabel.Nifti1Image(np.arange(np.prod(shape), dtype="i2").reshape(shape), AFFINE), path
    )
    return path


@pytest.mark.parametrize("name", SAMPLES)
def test_python_writes_what_the_command_writes(morph, samples, name):
    image = m.read(name)
    is_volume = "Z" in m.info(image)["axes"][0]
    morph(f"dilate -q {'--volume' * is_volume} {name} -o shell.tif")
    m.write("python.tif", pickle.loads(pickle.dumps(noted(m.dilate, image)[0])))
    same_files("python.tif", "shell.tif")


def test_a_map_keeps_its_place_and_its_colors(samples):
    land = m.read("landcover.tif")
    m.write(Path("new/o.tif"), m.pipeline(land, "sieve --area 5000m2"))
    with rasterio.open("landcover.tif") as a, rasterio.open("new/o.tif") as b:
        assert (a.transform, a.crs, a.colormap(1)) == (b.transform, b.crs, b.colormap(1))
        assert_array_equal(a.read(1), land)
        assert_array_equal(b.read(1), m.sieve(land, "5000m2"))


@given(basic_indices((6, 8), min_dims=2, max_dims=2))
def test_a_slice_is_written_at_its_own_place_or_nowhere(here, index):
    numbers = geotiff("a.tif", np.arange(48, dtype=np.uint8).reshape(1, 6, 8))
    for part in (numbers[index], numbers[index].T, numbers[index].copy(), numbers.copy()[index]):
        if part.size:
            _, note = noted(m.write, "b.tif", part)
            with rasterio.open("b.tif") as file:
                assert bool(file.crs) != ("placement" in note)
                for (y, x), number in np.ndenumerate(part) if file.crs else ():
                    assert file.xy(y, x) == xy(TRANSFORM, number // 8, number % 8)


@pytest.mark.parametrize(
    "crop",
    [
        lambda a: a[2:5, 3:],
        lambda a: a[1:][1:, 3:].copy(),
        lambda a: m.erode(a[2:, 3:], "square:1"),
        lambda a: copy.deepcopy(a)[-4:, -5:].astype(np.float32),
        lambda a: a.copy("F")[2:, 3:],
        lambda a: a[None, 2:, 3:].squeeze(),
        lambda a: a[2:, 3:, None],
        lambda a: copy.deepcopy(np.ma.masked_equal(a[2:, 3:].copy(), 20)),
        lambda a: operator.iadd(a[2:, 3:], 1),
        lambda a: np.split(a[2:], [3], axis=1)[1],
    ],
)
def test_a_crop_has_its_own_placement(here, crop):
    m.write("b.tif", crop(geotiff("a.tif", np.arange(48, dtype=np.uint8).reshape(1, 6, 8))))
    with rasterio.open("b.tif") as file:
        assert (
            file.transform == Affine(10, 0, 500_030, 0, -10, 3_999_980) and file.crs == "EPSG:32633"
        )


@pytest.mark.parametrize(
    "move",
    [
        lambda a: a.T,
        lambda a: a[::-1],
        lambda a: a[::2, ::2],
        lambda a: a[[1, 0, 2, 3]],
        lambda a: a.reshape(2, 8),
        lambda a: np.rot90(a).copy(),
        lambda a: np.roll(a, 1),
        lambda a: m.erode(a[:, ::-1]),
        lambda a: np.ma.masked_array(a, a == 3)[::-1],
        lambda a: np.zeros_like(a),
    ],
)
def test_moved_pixels_are_written_without_a_placement(here, move):
    moved = move(geotiff("a.tif", np.arange(16, dtype=np.uint8).reshape(1, 4, 4)))
    with pytest.warns(m.MorphWarning, match="no longer has the placement .* of a.tif"):
        m.write("b.tif", moved)
    with rasterio.open("b.tif") as file:
        assert file.crs is None and file.transform.is_identity


def test_a_band_keeps_the_placement_and_its_own_scale(here):
    geotiff("a.tif", np.arange(5 * 12, dtype=np.int16).reshape(5, 3, 4), nodata=-1)
    with rasterio.open("a.tif", "r+") as file:
        file.scales, file.descriptions = (1, 2, 3, 4, 5), tuple("vwxyz")
    bands = m.read("a.tif")
    m.write("one.tif", bands[..., 3])
    m.write("reversed.tif", bands[..., ::-1])
    with rasterio.open("one.tif") as one, rasterio.open("reversed.tif") as other:
        assert (one.transform, one.scales, one.nodata) == (TRANSFORM, (4,), -1)
        assert other.transform == TRANSFORM and other.descriptions == tuple("zyxwv")
        assert one.descriptions == ("y",) and other.scales == (5, 4, 3, 2, 1)


def test_like_places_a_result_of_arithmetic(here):
    heights = geotiff("a.tif", np.arange(12, dtype=np.float32).reshape(1, 3, 4))
    m.write("b.tif", heights[1:] * 2, like=heights[1:], nodata=8)
    with rasterio.open("b.tif") as file:
        assert (file.transform, file.nodata) == (Affine(10, 0, 500_000, 0, -10, 3_999_990), 8)
    with pytest.raises(m.MorphError, match="same size"):
        m.write("c.tif", heights[1:] * 2, like=heights)
    for unplaced in (heights * 1, heights[::-1], m.read(ROOT / "samples/rice.png"), "a.tif"):
        with pytest.raises(m.UsageError, match=r"^like: "):
            m.write("c.tif", heights * 2, like=unplaced)
    assert listing() == ["a.tif", "b.tif"]


def test_bands_stay_bands(samples):
    survey = m.read("survey.tif")
    counts = m.count(survey, threshold=170)["count"]
    for index in (np.s_[1:], np.s_[:2], np.s_[::-2], [3, 0]):
        assert_array_equal(m.count(survey[..., index], threshold=170)["count"], counts[index])
    with pytest.warns(m.MorphWarning, match="`like` has missing pixels"):
        m.write("a.tif", survey // 2, like=survey)
    with rasterio.open("a.tif") as file, rasterio.open("survey.tif") as original:
        assert file.descriptions == original.descriptions
        assert "alpha" not in [color.name for color in file.colorinterp]
    nuclei = m.read("nuclei.tif")
    m.write("b.tif", nuclei // 2, like=nuclei)
    assert series("b.tif")[0] == "ZCYX"
    assert type(survey.argmax(-1)) is np.ndarray


@given(basic_indices((3, 4, 5, 2), min_dims=3, max_dims=3), permutations(range(3)))
def test_a_part_of_a_stack_is_a_volume_when_the_caller_says_so(here, index, order):
    hyperstack("a.tif", np.arange(120, dtype=np.uint8).reshape(3, 2, 4, 5), "ZCYX")
    part = m.read("a.tif")[index].transpose(order)
    record = record_of(part)
    if part.size and record.is_volume is False:  # one slice with its channels
        assert np.ptp(np.asarray(part) // 40) == 0
    elif part.size:
        assert_array_equal(m.erode(part, volume=True), m.erode(np.asarray(part), volume=True))


def test_the_loss_of_a_placement_gets_a_warning_on_every_route(samples):
    flipped = m.read("landcover.tif", classes=True)[::-1]
    for call in (lambda: m.pipeline(flipped, "save a.tif"), lambda: m.contours(flipped)):
        with pytest.warns(m.MorphWarning, match="no longer has the placement"):
            call()


def test_a_masked_array_is_written_with_its_nodata_value(here):
    m.write("a.tif", np.ma.masked_greater(np.float32([[1, 5, 250, 7]]), 100), nodata=-9999)
    with rasterio.open("a.tif") as file:
        assert (file.read(1).tolist(), file.nodata) == ([[1, 5, -9999, 7]], -9999)


def test_folders_and_pages_are_named_as_by_the_command(samples):
    m.write("new/", m.read("rice.png"))
    m.write("new/{page}.png", np.ones((2, 3, 5), np.uint8), volume=True)
    assert listing("new") == ["1.png", "2.png", "rice.png"]


def test_a_table_can_be_extended(here):
    table = m.measure([[1, 0, 1]], columns="area")
    table["name"], table["=x"] = "rice", ["=1+1", "-2"]
    for columns in (table, table.copy()):
        m.write("a.csv", columns)
        lines = ["file,page,label,area,name,'=x", ",1,1,1,rice,'=1+1", ",1,2,1,rice,-2"]
        assert Path("a.csv").read_text().splitlines() == lines
    assert table._repr_html_().count("rice") == 2
    with pytest.raises(m.MorphError, match="must have 3 values"):
        m.write("a.csv", table | {"more": [1, 2, 3]})
    with pytest.raises(m.UsageError, match="leave out every keyword except `format`"):
        m.write("a.csv", table, spacing="1um")


def test_missing_pixels_are_passed_on(here):
    heights = geotiff("a.tif", np.int16([[[5, -9999, 7, 6]]]), nodata=-9999)
    m.write("b.tif", m.erode(heights, "rect:3x1"))
    m.write("c.tif", m.threshold(heights, 5, boolean=True))
    with rasterio.open("b.tif") as eroded, rasterio.open("c.tif") as mask:
        assert eroded.read(1, masked=True).tolist() == [[5, None, 6, 6]]
        assert mask.read(1, masked=True).astype(bool).tolist() == [[False, None, True, True]]
        assert mask.transform == TRANSFORM


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (np.s_[:], (0, 0, 0)),
        (np.s_[1:4, 2:, 3:], (3, 2, 1)),
        (np.s_[3], (0, 0, 3)),
        (np.s_[2, 1:, 4:], (4, 1, 2)),
    ],
)
def test_a_part_of_a_scan_keeps_its_place(here, index, start):
    part = m.read(scan())[index]
    m.write("part.nii", part)
    m.write("like.nii", part + 0, like=part)
    for written in map(nibabel.load, ("part.nii", "like.nii")):
        assert_allclose(written.affine[:, :3], AFFINE[:, :3])
        assert_allclose(written.affine[:, 3], AFFINE @ [*start, 1])
        assert_array_equal(written.get_fdata().T.squeeze(), part)


def test_a_volume_from_a_file_is_processed_in_3d(here):
    volume = m.read(scan(shape=(3, 6, 5)))  # an array of this shape would be RGB
    assert_array_equal(m.erode(volume), m.erode(np.asarray(volume), "cube:3"))
    assert_array_equal(m.erode(volume[2]), m.erode(np.asarray(volume)[2]))
    with pytest.raises(m.UsageError, match="is a volume"):
        m.erode(volume, volume=False)
    with pytest.warns(m.MorphWarning, match="placement"):
        m.write("side.nii", volume[:, 2])


@pytest.mark.parametrize("path", ["a.tif", "a.ome.tif"])
def test_the_parts_of_a_hyperstack(here, path):
    pixels = hyperstack(path, np.arange(720, dtype=np.uint16).reshape(2, 3, 4, 5, 6), "TZCYX")
    with pytest.raises(m.MorphError, match=r"2 time points.*time=1"):
        m.read(path)
    assert_array_equal(m.read(path, time=2), np.moveaxis(pixels[1], 1, -1))
    assert_array_equal(m.read(path, time=2, channel=3), pixels[1, :, 2])
    assert_array_equal(m.read(path, time=1, slice=2), np.moveaxis(pixels[0, 1], 0, -1))
    assert_array_equal(m.read(path, time=1, slice="2..3", channel=1), pixels[0, 1:, 0])
    assert_array_equal(m.read(path, page=6), pixels[0, 1, 1])
    stack = m.read(path, time=2)
    for part, axes, expected in (
        (stack, "ZCYX", pixels[1]),
        (stack[1], "CYX", pixels[1, 1]),
        (stack[1:, 2:], "ZCYX", pixels[1, 1:, :, 2:]),
        (stack[..., 1:], "ZCYX", pixels[1, :, 1:]),
        (stack[..., 2], "ZYX", pixels[1, :, 2]),
    ):
        m.write(f"out-{path}", part)
        assert series(f"out-{path}")[0] == axes
        assert_array_equal(series(f"out-{path}")[1], expected)
        assert m.info(m.read(f"out-{path}"))["spacing"][0].startswith("0.25,0.25")


def test_plain_pages_are_a_volume_with_a_warning(here):
    pixels = np.arange(60, dtype=np.uint8).reshape(2, 5, 6)
    tifffile.imwrite("a.tif", pixels, photometric="minisblack", metadata=None)
    with pytest.warns(m.MorphWarning, match="volume=True to confirm this.*page=1"):
        assert_array_equal(m.read("a.tif"), pixels)
    assert_array_equal(m.read("a.tif", volume=True), pixels)
    assert_array_equal(m.read("a.tif", page=2), pixels[1])
    np.save("a.npy", pixels)
    with pytest.raises(m.MorphError, match="volume=True if its first axis is Z"):
        m.read("a.npy")
    assert m.read("a.npy", volume=True).flags.writeable


def test_a_palette_gives_colors_or_classes(here):
    picture = PIL.Image.fromarray(np.uint8([[0, 1, 1, 2]]), "P")
    picture.putpalette([9, 9, 200, 200, 0, 0, 0, 200, 0])
    picture.save("a.png")
    colors = m.read("a.png")
    assert_array_equal(colors, picture.convert("RGB"))
    assert m.read("a.png", classes=True).tolist() == [[0, 1, 1, 2]]
    assert m.measure(colors[:, 1:].copy(), classes=True)["class"].tolist() == [1, 2]
    colors[0, 0] = 50  # the indices no longer describe the array
    with pytest.raises(m.MorphError, match="this image is color"):
        m.measure(colors, classes=True)
    m.write("b.png", colors)
    assert_array_equal(PIL.Image.open("b.png").convert("RGB"), colors)


def test_the_keywords_describe_an_array(here):
    m.write("a.tif", np.uint8([[1, 2, 2, 0]]), labels=True, spacing=((2, 3), "um"))
    assert m.measure(m.read("a.tif"), units=True)["area"].tolist() == [6, 12]
    assert m.measure(m.read("a.tif", spacing="1um"), units=True)["area"].tolist() == [1, 2]
    m.write("b.tif", np.ones((2, 3, 4), np.uint8), volume=True)
    assert m.count(m.read("b.tif")) == 1 and series("b.tif")[1].shape == (2, 3, 4)


def test_tables_are_written_as_the_command_writes_them(morph, samples):
    land = m.read("landcover.tif", classes=True)
    for function, extension in (("measure", "csv"), ("measure", "json"), ("contours", "geojson")):
        morph(f"{function} --classes landcover.tif -o shell.{extension}")
        m.write(f"python.{extension}", getattr(m, function)(land))
        assert Path(f"python.{extension}").read_text() == Path(f"shell.{extension}").read_text()
    m.write("coco.json", m.contours(land), format="coco")
    assert json.loads(Path("coco.json").read_text())["images"][0]["file_name"] == "landcover.tif"


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("a.png", np.float32([[0.5, 2, 3]]), "cannot hold"),
        ("a.xyz", np.eye(2), "unknown image format"),
        ("a.png", m.Table(area=[1]), "cannot write it as png"),
        ("a.png", np.zeros(3), "must have the shape"),
    ],
)
def test_a_refused_write_leaves_the_old_file(here, path, value, message):
    Path(path).write_text("old")
    with pytest.raises(m.MorphError, match=message):
        m.write(path, value)
    assert listing() == [path] and Path(path).read_text() == "old"


def test_a_bad_file_is_refused(samples):
    Path("cut.png").write_bytes(Path("rice.png").read_bytes()[:300])
    with pytest.raises(m.MorphError, match=r"^cut\.png: .*truncated"):
        m.read("cut.png")
    with pytest.raises(m.MorphError, match="raise `max_pixels`"):
        m.read("rice.png", max_pixels=100)


def test_a_boolean_tiff_means_the_same_to_every_reader(here):
    mask = np.eye(3, 4, dtype=bool)
    m.write("a.tif", mask)
    for pixels in (tifffile.imread("a.tif"), PIL.Image.open("a.tif"), m.read("a.tif")):
        assert_array_equal(pixels, mask)
