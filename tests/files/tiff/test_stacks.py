"""Tests that ImageJ, OME and GDAL metadata reaches the result, read by tifffile and rasterio."""

import io
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from rasterio.rpc import RPC
from scipy import ndimage

import morphcli as m
from morphcli.files.formats.tiff import ome, tiff_writing
from morphcli.image.model import Image as Page
from morphcli.image.stack import Stack
from tests.helpers import column, gdal_tags, hyperstack, pages, rows, series

RNG = np.random.default_rng(0)
STACK = RNG.integers(0, 999, (2, 3, 2, 6, 7), np.uint16)
LUTS = list(RNG.integers(0, 256, (2, 3, 256), np.uint8))
RECORDS = {
    "spacing": 1.5,
    "finterval": 30.0,
    "tunit": "min",
    "mode": "composite",
    "LUTs": LUTS,
    "Ranges": (1.0, 900.0, 2.0, 800.0),
    "Labels": ["DAPI", "Grün"] * 6,
    "Info": "objective = 63×",
    "ROI": b"Iout\0\1",
}
OME_RECORDS = {
    "PhysicalSizeZ": 1.5,
    "TimeIncrement": 30.0,
    "Channel": {"Name": ["DAPI", "<Grün & co>"], "Color": [0x0000FFFF, -16776961]},
}
BOTH_WAYS = pytest.mark.parametrize("way", ["", "--memory 1K"], ids=["whole", "tiles"])


def eroded(stack):
    return ndimage.minimum_filter(stack, 3, mode="nearest", axes=(-2, -1))


def imagej(path):
    with tifffile.TiffFile(path) as tiff:
        return tiff.imagej_metadata | {"resolution": tiff.pages.first.resolution}


def ome_pixels(path):
    """Return the attributes of an OME-TIFF's first `Pixels` element and of its channels."""
    with tifffile.TiffFile(path) as tiff:
        pixels = ElementTree.fromstring(tiff.ome_metadata).find("{*}Image/{*}Pixels")
    return pixels.attrib | {"channels": [one.attrib for one in pixels.findall("{*}Channel")]}


def through_a_pipe(morph, first, second):
    Path("piped").write_bytes(morph(first).data)
    return morph(second, "piped")


@BOTH_WAYS
def test_an_imagej_hyperstack_keeps_all_that_it_records(morph, way):
    hyperstack("in.tif", STACK, "TZCYX", (4, 2), **RECORDS)
    before = imagej("in.tif")
    morph(f"erode in.tif --in-place {way}")
    after = imagej("in.tif")
    assert series("in.tif")[0] == "TZCYX"
    assert_array_equal(series("in.tif")[1], eroded(STACK), strict=True)
    with tifffile.TiffFile("in.tif") as tiff:  # as ImageJ reads it: one block after the first page
        start = tiff.pages.first.dataoffsets[0]
    assert Path("in.tif").read_bytes()[start:].startswith(eroded(STACK).astype("<u2").tobytes())
    for key in before:
        assert_array_equal(after[key], before[key], key)


def test_a_real_hyperstack_is_replaced_without_a_word(morph, data):
    Path("a.tif").write_bytes((data / "science/test_still_stack.tif").read_bytes())
    before = imagej("a.tif")
    assert morph("tophat -s disk:15 a.tif --in-place").err == ""
    after = imagej("a.tif")
    assert series("a.tif")[0] == "CYX"
    for key in ("unit", "LUTs", "Labels", "Info", "finterval", "resolution"):
        assert_array_equal(after[key], before[key])


@BOTH_WAYS
@pytest.mark.parametrize("axes", ["TZCYX", "ZTCYX", "CTZYX"])
def test_ome_survives_a_pipe_in_its_own_order(morph, axes, way):
    stack = np.moveaxis(STACK, 2, axes.index("C"))
    hyperstack("in.ome.tif", stack, axes, **OME_RECORDS)
    assert through_a_pipe(morph, "erode in.ome.tif", f"erode -s 1 {way} -o out.tif").err == ""
    assert series("out.tif")[0] == axes
    assert_array_equal(series("out.tif")[1], eroded(stack))
    assert ome_pixels("out.tif") == ome_pixels("in.ome.tif")


def test_the_rest_of_an_ome_document_stays_and_its_type_follows(morph, data):
    hyperstack("in.ome.tif", STACK, "TZCYX", Name="well A1", Plane={"PositionX": [7.0] * 12})
    morph("threshold in.ome.tif -o out.ome.tif")
    text = tifffile.tiffcomment("out.ome.tif")
    assert 'Name="well A1"' in text and text.count('PositionX="7.0"') == 12 and "UUID" not in text
    assert ome_pixels("out.ome.tif")["Type"] == "uint8"
    morph("erode -s 1 -o real.tif", data / "science/multi-channel.ome.tif")
    assert_array_equal(
        series("real.tif")[1], tifffile.imread(data / "science/multi-channel.ome.tif")
    )


def test_imagej_becomes_ome_by_the_name(morph):
    ramps = [np.outer(color, np.arange(256)).astype(np.uint8) for color in ((0, 0, 1), (1, 0, 0))]
    hyperstack("in.tif", STACK, "TZCYX", **RECORDS | {"LUTs": ramps})
    morph("erode in.tif -o out.ome.tif")
    found = ome_pixels("out.ome.tif")
    assert series("out.ome.tif")[0] == "TZCYX"
    assert [found[f"PhysicalSize{axis}"] for axis in "XYZ"] == ["0.25", "0.25", "1.5"]
    assert (found["TimeIncrement"], found["TimeIncrementUnit"]) == ("30.0", "min")
    named = [(one["Name"], int(one["Color"])) for one in found["channels"]]
    assert named == [("DAPI", 0x0000FFFF), ("Grün", -16776961)]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_one_plane_keeps_its_records_through_a_pipe(pipe, dtype):
    hyperstack("in.tif", STACK.astype(dtype), "TZCYX", **RECORDS)
    picking = "morph pick --time 2 --slice 1 --channel 2 in.tif"
    assert pipe(picking).data.startswith(b"\x89PNG")
    assert pipe(f"{picking} | morph erode -o out.tif").err == ""
    found = imagej("out.tif")
    assert (found["unit"], found["spacing"], found["resolution"]) == ("micron", 1.5, (4, 4))
    assert (found["min"], found["max"], *np.ravel(found["Labels"])) == (2, 800, "Grün")
    assert found["Info"] == RECORDS["Info"] and "ROI" not in found
    with tifffile.TiffFile("out.tif") as tiff:
        assert_array_equal(tiff.pages.first.colormap >> 8, LUTS[1])
    assert_array_equal(pages("out.tif")[0].pixels, eroded(STACK.astype(dtype))[1, 0, 1])


def test_what_a_step_makes_untrue_is_dropped(morph):
    hyperstack("in.tif", STACK, "TZCYX", **RECORDS, cf=0, c0=-5.0, c1=2.0, vunit="K")

    def after(step):
        morph(f"{step} in.tif -o out.tif")
        found = imagej("out.tif")
        assert found["unit"] == "micron" and found["Labels"] == RECORDS["Labels"]
        return "LUTs" in found, "Ranges" in found, "max" in found, found.get("c0"), found.get("c1")

    assert after("open") == (True, True, True, -5, 2)
    assert after("tophat") == (True, False, False, 0, 2)
    assert after("invert") == (True, False, False, None, None)
    assert after("threshold") == after("distance") == (False, False, False, None, None)
    after("threshold --channel 1")
    assert_array_equal(imagej("out.tif")["LUTs"], [[np.arange(256)] * 3, LUTS[1]])


@BOTH_WAYS
@pytest.mark.parametrize("name", ["in.tif", "in.ome.tif"])
def test_missing_pixels_add_no_planes_to_a_stack(morph, name, way):
    stack = np.where(RNG.random(STACK.shape) < 0.2, np.nan, STACK).astype(np.float32)
    stack[0, 1] = 7
    hyperstack(name, stack, "TZCYX")
    morph(f"threshold --at 500 {name} -o out.tif {way}")
    assert_array_equal(series("out.tif")[1], (stack > 500) * 255)
    found = [np.ones((6, 7), bool) if p.valid is None else p.valid for p in pages("out.tif")]
    assert_array_equal(found, ~np.isnan(stack).reshape(-1, 6, 7))


def test_a_stack_has_one_type(morph):
    stack = np.zeros((3, 40, 40), np.float32)
    stack[0, 0, 0] = stack[1, ::2, ::2] = stack[2, 5, 5] = 1
    stack[0, 9, 9] = np.nan
    hyperstack("in.tif", stack, "ZYX")
    morph("pipeline 'threshold 0.5 | label' in.tif -o out.tif")
    expected = np.array([ndimage.label(plane > 0.5)[0] for plane in stack], np.uint16)
    assert_array_equal(series("out.tif")[1], expected, strict=True)
    first = pages("out.tif")[0]
    assert first.kind == "labels" and np.argwhere(~first.valid).tolist() == [[9, 9]]
    assert imagej("out.tif")["slices"] == 3
    morph("pipeline 'threshold 0.5 | label' in.tif -o out.apng")
    assert_array_equal([page.pixels for page in pages("out.apng")], expected)


@BOTH_WAYS
def test_a_wider_channel_widens_the_others_but_unlike_pages_stay_so(morph, way):
    hyperstack("in.tif", STACK[0, 0], "CYX")
    morph(f"laplacian --channel 2 in.tif -o out.tif {way}")
    result = series("out.tif")[1]
    assert result.dtype == np.int32 and result.min() < 0 and (result[0] == STACK[0, 0, 0]).all()
    with tifffile.TiffWriter("mixed.tif") as tiff:
        for dtype in (np.uint8, np.uint16, np.uint8):
            tiff.write(STACK[0, 0, 0].astype(dtype), metadata=None)
    morph(f"erode mixed.tif -o out.tif {way}")
    assert [page.pixels.itemsize for page in pages("out.tif")] == [1, 2, 1]


def test_no_predictor_hides_the_values_from_imagej(morph):
    hyperstack("in.tif", STACK, "TZCYX")
    np.save("in.npy", STACK[0, 0, 0])
    for name in ("in.tif", "in.npy"):
        morph(f"erode {name} -o out.tif")
        assert tifffile.TiffFile("out.tif").pages.first.predictor == 1


def test_several_ome_images_stay_apart(morph):
    for last in (STACK[1], STACK[1, :2, :, :4]):
        with tifffile.TiffWriter("in.ome.tif") as tiff:
            for size, pixels in ((0.5, STACK[0]), (2.0, last)):
                metadata = {"axes": "ZCYX", "PhysicalSizeX": size, "PhysicalSizeY": size}
                tiff.write(pixels, photometric="minisblack", metadata=metadata)
        assert morph("erode --slices in.ome.tif --in-place").err == ""
        with tifffile.TiffFile("in.ome.tif") as tiff:
            assert [one.axes for one in tiff.series] == ["ZCYX"] * 2
            assert_array_equal(tiff.series[1].asarray(), eroded(last))
        assert column(morph("info in.ome.tif"), "spacing", str)[5:7] == ["0.5,0.5", "2,2"]
        morph("pick --channel 2 in.ome.tif -o out.tif")
        assert_array_equal(pages("out.tif")[-1].pixels, eroded(last)[-1, 1])
    assert "--page" in morph("pick --slice 1 in.ome.tif -o out.tif", status=1).err


def test_planes_in_another_order_than_declared_are_found(morph):
    blocks = "".join(
        f'<TiffData IFD="{2 * z + c}" FirstZ="{z}" FirstC="{c}"/>'
        for z in range(3)
        for c in range(2)
    )
    tifffile.imwrite(
        "in.tif", STACK[0].reshape(6, 6, 7), metadata=None, description=document(blocks=blocks)
    )
    morph("pick --channel 2 in.tif -o out.tif")
    assert_array_equal(series("out.tif")[1], STACK[0, :, 1])


def test_an_ome_image_that_is_turned_upright_gets_its_new_size(morph):
    turned = {"extratags": [(274, "H", 1, 6, False)], "metadata": {"axes": "ZCYX"}}
    tifffile.imwrite("in.tif", STACK[0], ome=True, **turned)
    morph("erode in.tif --in-place")
    assert series("in.tif")[1].shape == (3, 2, 7, 6)


def test_the_axes_that_tifffile_was_told_are_kept(morph):
    tifffile.imwrite("in.tif", STACK, photometric="minisblack", metadata={"axes": "TZCYX"})
    morph("erode in.tif --in-place")
    assert series("in.tif")[0] == "TZCYX"


def document(head="", blocks="", **attributes):
    """Return a small OME-XML document, with `head` before its root and `blocks` inside `Pixels`."""
    pixels = {"DimensionOrder": "XYZCT", "Type": "uint16", "SizeX": 7, "SizeY": 6, "SizeZ": 3}
    pixels |= {"SizeC": 2, "SizeT": 1, **attributes}
    text = " ".join(f'{key}="{value}"' for key, value in pixels.items())
    return f'<?xml version="1.0"?>{head}<OME><Image><Pixels {text}>{blocks}</Pixels></Image></OME>'


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
UNUSABLE = {
    "entities": document(f'<!DOCTYPE OME [<!ENTITY e0 "ha">{LAUGHS}]>', Name="&e12;"),
    "a file": document('<!DOCTYPE OME [<!ENTITY e SYSTEM "secret.txt">]>', "&e;"),
    "cut off": document()[:-20],
    "too long": document(blocks=" " * 5000),
    "deep": document(blocks="<a>" * 200 + "</a>" * 200),
    "vast": document(SizeT=10**11),
    "too few": document(SizeC=1),
    "no number": document(SizeZ="three"),
    "no order": document(DimensionOrder="XY"),
    "no size": document(PhysicalSizeX="NaN"),
    "another size": document(SizeX=70),
    "one page for all": document(blocks='<TiffData IFD="0"/>'),
    "other files": document(blocks="".join(f"<TiffData><UUID>{n}</UUID></TiffData>" for n in "ab")),
    "ImageJ, vast": "ImageJ=1.53\nslices=1e300\nframes=1e300\n",
    "ImageJ, more images": "ImageJ=1.53\nimages=999999999999\n",
    "ImageJ, too many": "ImageJ=1.53\nimages=6\nchannels=4\n",
    "ImageJ, no number": "ImageJ=1.53\nspacing=much\n",
    "ImageJ, too long": "ImageJ=1.53\n" + "a=b\n" * 300_000,
}


@pytest.mark.parametrize("fault", UNUSABLE)
def test_an_unusable_description_gives_a_note_and_the_pixels(morph, monkeypatch, fault):
    monkeypatch.setattr(ome, "_MAX_CHARACTERS", 4000)
    stack = STACK[0].reshape(6, 6, 7)
    tifffile.imwrite("in.tif", stack, metadata=None, description=UNUSABLE[fault])
    stored = Path("in.tif").read_bytes()
    note = morph("erode in.tif -o out.tif").err
    assert "cannot be used" in note and ("not valid XML: " in note) == (fault == "cut off")
    assert_array_equal(tifffile.imread("out.tif"), eroded(stack))
    assert "would lose" in morph("erode in.tif --in-place", status=1).err
    assert Path("in.tif").read_bytes() == stored


def test_damaged_lookup_tables_leave_the_axes(morph):
    hyperstack("in.tif", STACK, "TZCYX", **RECORDS)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes().replace(b"JIJI", b"JUNK"))
    assert "damaged" in morph("erode in.tif -o out.tif").err
    assert series("out.tif")[0] == "TZCYX"


@pytest.mark.parametrize(
    "step", ["pick --slice 1", "label --channel 1", "pipeline 'pick 1 | open'"]
)
def test_in_place_loses_no_planes(morph, step):
    hyperstack("in.tif", STACK, "TZCYX")
    assert "would lose" in morph(f"{step} in.tif --in-place", status=1).err
    assert_array_equal(tifffile.imread("in.tif"), STACK)


def test_a_makers_own_calibration_is_not_lost_in_silence(morph):
    text = "Aperio Image Library\n7x6|MPP = 0.499"
    tifffile.imwrite("in.tif", STACK[0, 0, 0], metadata=None, description=text)
    assert "Aperio" in morph("erode in.tif -o out.tif").err
    assert "Aperio" in morph("erode in.tif --in-place --memory 1K", status=1).err


def test_a_picture_gets_a_note_and_none_of_the_instruments_records(morph):
    hyperstack("in.tif", STACK, "TZCYX", **RECORDS)
    assert "axes TZCYX" in morph("threshold in.tif -o out.gif").err
    assert "size" in morph("pick --page 1 in.tif -o out.png").err
    assert b"objective" not in Path("out.png").read_bytes()
    assert rows(morph("info out.png"))[0]["spacing"] == "0.25,0.25,1.5"
    text = PngInfo()
    text.add_text("morph", Image.open("out.png").info["morph"])
    Image.open("out.png").resize((14, 12)).save("larger.png", pnginfo=text)
    assert rows(morph("info larger.png"))[0]["spacing"] == ""


@pytest.mark.parametrize("facts", [{"spacing": [0, 1, "um", None]}, {"spacing": 3}, {"stack": 1}])
def test_a_malformed_stamp_is_an_error(morph, facts):
    Path("in.pgm").write_text(f"P2\n# morph {json.dumps({'version': 1, **facts})}\n1 1 9\n4\n")
    assert "malformed" in morph("info in.pgm", status=1).err


def test_twelve_bits_in_sixteen_can_be_seen(morph, samples):
    assert len(set(morph("show --width 40 nuclei.tif").out.rpartition("nuclei")[0])) > 6


def test_info_tells_axes_spacing_unit_and_no_data(morph, samples):
    found = morph("info nuclei.tif survey.tif rice.png")
    assert found.out.splitlines()[0].endswith(",mean,axes,spacing,unit,nodata")
    assert [list(row.values())[-4:] for row in rows(found)[5:]] == [
        ["ZCYX", "0.5,0.5,2", "um", ""],
        ["YXS", "20,20", "m", "0"],
        ["YX", "", "", ""],
    ]
    hyperstack("in.tif", STACK[0, 0, 0], "YX", unit="@SUM(A1)")
    assert rows(morph("info in.tif"))[0]["unit"] == "SUM(A1)"


@BOTH_WAYS
def test_band_names_scales_and_rpcs_survive(morph, way):
    rpcs = RPC(*(1.0,) * 4, [1.0] * 20, [2.0] * 20, *(3.0,) * 4, [4.0] * 20, [5.0] * 20, 6.0, 7.0)
    with rasterio.open("in.tif", "w", "GTiff", 7, 6, 2, dtype="uint16", rpcs=rpcs) as file:
        file.write(STACK[0, 0])
        file.descriptions, file.units = ("Höhe <m>", "温度"), ("m", "°C")
        file.scales, file.offsets = (0.01, 2.0), (-3.0, 273.15)
        rpcs = file.rpcs

    def after(step):
        morph(f"{step} in.tif -o out.tif {way}")
        with rasterio.open("out.tif") as file:
            assert (file.rpcs.line_num_coeff, file.rpcs.samp_off) == (rpcs.line_num_coeff, 6)
            return file.descriptions, file.units, file.scales, file.offsets

    names, units = ("Höhe <m>", "温度"), ("m", "°C")
    assert after("erode") == (names, units, (0.01, 2), (-3, 273.15))
    assert after("gradient") == (names, units, (0.01, 2), (0, 0))
    assert after("threshold --at 9") == (names, (None, None), (1, 1), (0, 0))
    assert after("threshold --at 9 --channel 1") == (names, (None, "°C"), (1, 2), (0, 273.15))
    assert after("pick --channel 温度") == (("温度",), ("°C",), (2,), (273.15,))


def test_a_scale_goes_through_a_pipe_and_a_mask(morph):
    scale = '<GDALMetadata><Item role="scale" sample="0" name="SCALE">0.5</Item></GDALMetadata>'
    tifffile.imwrite("in.tif", STACK[0, 0, 0], extratags=[(42112, "s", 0, scale, True)])
    tifffile.imwrite("mask.tif", STACK[0, 0, 0] > 500, **gdal_tags())
    assert through_a_pipe(morph, "erode in.tif", "and --with mask.tif -o out.tif").err == ""
    assert rasterio.open("out.tif").scales == (0.5,)


def test_one_imagej_plane_with_missing_pixels_is_one_page(morph):
    hyperstack("in.tif", np.array([[1, np.nan, 5, 9]], np.float32), "YX")
    morph("threshold --at 3 in.tif -o out.tif")
    assert tifffile.imread("out.tif").tolist() == [[0, 0, 255, 255]]
    assert pages("out.tif")[0].valid.tolist() == [[True, False, True, True]]


def test_a_kymograph_keeps_its_two_units(morph):
    hyperstack("in.tif", STACK[0, 0, 0], "YX", (4, 2), yunit="sec")
    assert morph("erode in.tif --in-place").err == ""
    found = imagej("in.tif")
    assert (found["unit"], found["yunit"], found["resolution"]) == ("micron", "sec", (4, 2))
    assert "--spacing" in morph("measure --units in.tif", status=1).err


def test_color_in_a_hyperstack_goes_by_letters_and_its_channels_by_numbers(morph):
    colors = RNG.integers(0, 256, (2, 6, 7, 3), np.uint8)
    hyperstack("in.tif", colors, "CYXS")
    for wanted, expected in (("2", colors[1]), ("g", colors[..., 1])):
        morph(f"pick --channel {wanted} in.tif -o out.tif")
        assert_array_equal(series("out.tif")[1], expected)
    morph("pipeline 'pick 2 | pick 1..2' in.tif -o out.tif")
    assert series("out.tif")[0] == "CYX"
    assert_array_equal(np.dstack(series("out.tif")[1]), colors[1, ..., :2])


def test_what_could_mislead_about_a_map_gets_a_note(morph):
    def write(name, east=0, **options):
        place = rasterio.Affine(10, 0, east, 0, -10, 0)
        with rasterio.open(
            name, "w", "GTiff", 7, 6, 1, "EPSG:32633", place, "uint16", **options
        ) as f:
            f.write(STACK[0, 0, :1])
            f.scales = (0.1,) if east else (1,)

    write("a.tif"), write("b.tif", east=500), write("c.tif", nbits=12)
    assert morph("subtract --with a.tif a.tif -o out.tif").err == ""
    assert "different position" in morph("subtract --with b.tif a.tif -o out.tif").err
    assert "stored values are measured" in morph("measure --intensity b.tif b.tif").err
    assert "full range" in morph("erode c.tif -o out.tif").err


def test_imagej_is_not_promised_a_block_of_48_bit_color(morph):
    hyperstack("in.tif", STACK[0, :, 0] * 60, "ZYX")
    morph("pipeline 'm = threshold; input | overlay m' in.tif -o out.tif")
    assert series("out.tif")[0] == "ZYXS" and "images" not in imagej("out.tif")


@BOTH_WAYS
@pytest.mark.parametrize("name", ["in.tif", "in.ome.tif"])
@pytest.mark.parametrize("channel", [0, 1])
def test_a_mask_of_one_channel_stays_in_color_beside_the_others(morph, name, channel, way):
    colors = RNG.integers(0, 256, (2, 16, 17, 3), np.uint8)
    tifffile.imwrite(
        name, colors, imagej=name == "in.tif", photometric="rgb", metadata={"axes": "CYXS"}
    )
    morph(f"threshold --at 99 --channel {channel + 1} {name} -o out.tif {way}")
    colors[channel] = m.threshold(colors[channel], 99)[..., None]
    assert_array_equal(series("out.tif")[1], colors)


def test_unlike_pages_are_never_written_over_each_other_in_a_block():
    stack = Stack({"Z": 2}, "imagej")
    unlike = [Page(np.zeros(shape, np.uint8)) for shape in ((4, 4), (4, 4, 3))]
    unlike = [page.replace(file=page.file._replace(stack=stack, pages=2)) for page in unlike]
    with pytest.raises(m.MorphError, match="both gray and color"):
        tiff_writing.write(unlike, io.BytesIO())
