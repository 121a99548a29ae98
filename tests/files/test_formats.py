from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageOps, ImageSequence

from tests.helpers import COPY, hyperstack, listing, pages, photo, read
from tests.strategies import TYPES, noise

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_is_kept_or_refused(morph, dtype, channels):
    image = noise(RNG, (9, 11, *channels), dtype)
    np.save("in.npy", image)
    expected = image * np.uint8(255) if dtype == "bool" and channels else image
    decoders = {"tif": tifffile.imread, "png": imagecodecs.imread, "pam": None}
    for kind, decode in decoders.items():
        if kind != "tif" and dtype not in ("bool", "uint8", "uint16"):
            assert ".tif" in morph(f"{COPY} in.npy -o out.{kind}", status=1).err
            assert not Path(f"out.{kind}").exists()
            continue
        morph(f"{COPY} in.npy -o out.{kind}")
        morph(f"{COPY} out.{kind} -o back.npy")
        assert_array_equal(read("back.npy"), expected, strict=True)
        if expected.dtype == bool:
            assert kind == "pam" or (read(f"out.{kind}") == expected).all()
        elif decode:
            assert_array_equal(decode(f"out.{kind}"), expected, strict=True)


@pytest.mark.parametrize("kind", ["bmp", "gif", "webp", "ppm", "apng"])
@pytest.mark.parametrize("shape", [(9, 11), (9, 11, 3)])
def test_other_lossless_formats(morph, kind, shape):
    image = photo("in.png", shape)
    morph(f"{COPY} in.png -o out.{kind}")
    assert_array_equal(
        Image.open(f"out.{kind}").convert("RGB"), Image.fromarray(image).convert("RGB")
    )


@pytest.mark.parametrize(
    ("shape", "kind", "words"),
    [
        ((5, 5, 3), "pgm", "color"),
        ((5, 5, 3), "txt", "color"),
        ((5, 5), "pbm", "gray levels"),
        ((5, 5, 4), "jpg", "transparency"),
        ((30, 30, 3), "gif", "256 colors"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(morph, shape, kind, words):
    photo("in.png", shape)
    assert words in morph(f"{COPY} in.png -o out.{kind}", status=1).err
    assert listing() == ["in.png"]


def test_lossy_masks_warn_and_lossy_labels_are_refused(morph, samples):
    assert "lossy" in morph("erode shapes.png -o out.jpg").err
    assert "labels" in morph("label shapes.png -o labels.jpg", status=1).err


def test_many_labels_stay_distinct(morph):
    dots = np.zeros((520, 520), bool)
    dots[::2, ::2] = True
    np.save("many.npy", dots)
    np.save("some.npy", dots[:40, :40])
    morph("label some.npy -o some.png")
    assert len(np.unique(read("some.png"))) == 401
    assert ".tif" in morph("label many.npy -o many.png", status=1).err
    morph("label many.npy -o many.tif")
    assert len(np.unique(tifffile.imread("many.tif"))) == 67601
    assert morph("count many.tif").out == "67600\n"


def test_label_numbers_survive_a_maxval_and_a_palette(morph):
    Path("in.pgm").write_text("P2 3 1 9 0 5 9")
    morph(f"{COPY} --labels in.pgm -o out.gif")
    assert morph(f"{COPY} out.gif --to txt").out == "0 5 9\n"


def test_content_decides_and_not_the_name(morph):
    image = photo("in.tif")
    Path("in.tif").rename("in.png")
    morph(f"{COPY} in.png -o out.npy")
    assert_array_equal(read("out.npy"), image)


def test_palettes_keys_and_small_depths(morph):
    indices = RNG.integers(0, 4, (6, 7), np.uint8)
    colors = np.array([[9, 0, 0], [0, 200, 0], [0, 0, 90], [7, 7, 7]], np.uint8)
    image = Image.fromarray(indices).convert("P")
    image.putpalette(colors.tobytes())
    for name, options in (
        ("p.png", {"bits": 2}),
        ("p.tif", {}),
        ("p.bmp", {}),
        ("p.gif", {"optimize": False}),
    ):
        image.save(name, **options)
        assert_array_equal(pages(name)[0].pixels, colors[indices])
        morph(f"{COPY} --labels {name} -o labels.npy")
        assert_array_equal(read("labels.npy"), indices)
    Image.fromarray(indices).save("key.png", transparency=2)
    assert_array_equal(pages("key.png")[0].alpha, (indices != 2) * 255)


def test_tiff_samples_are_read_as_a_viewer_shows_them(morph):
    gray, rgb = noise(RNG, (40, 50), "uint16"), noise(RNG, (40, 50, 3), "uint16")
    tifffile.imwrite("white.tif", gray, photometric="miniswhite", byteorder=">")
    assert_array_equal(pages("white.tif")[0].pixels, 65535 - gray)
    tifffile.imwrite(
        "planar.tif",
        np.moveaxis(rgb, 2, 0),
        photometric="rgb",
        planarconfig="separate",
        tile=(16, 16),
        compression="lzw",
    )
    assert_array_equal(pages("planar.tif")[0].pixels, rgb)
    tifffile.imwrite(
        "cmyk.tif", np.array([[[255, 0, 0, 0], [0, 0, 0, 155]]], np.uint8), photometric="separated"
    )
    assert "CMYK" in morph(f"{COPY} cmyk.tif -o out.png").err
    assert read("out.png").tolist() == [[[0, 255, 255], [100, 100, 100]]]
    tifffile.imwrite(
        "premultiplied.tif",
        np.array([[[50, 0, 0, 51]]], np.uint8),
        photometric="rgb",
        extrasamples=[1],
    )
    assert pages("premultiplied.tif")[0].stacked().tolist() == [[[250, 0, 0, 51]]]
    tifffile.imwrite(
        "bands.tif", np.zeros((4, 4, 7), np.uint8), photometric="minisblack", planarconfig="contig"
    )
    assert pages("bands.tif")[0].kind == "bands"


def test_rarer_formats_are_not_misread(morph):
    Path("in.xbm").write_text(
        "#define a_width 2\n#define a_height 1\nstatic char a_bits[] = {\n0x01};\n"
    )
    assert morph(f"{COPY} in.xbm --to txt").out == "0 1\n"
    header = b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 15\nTUPLTYPE CMYK\nENDHDR\n"
    Path("in.pam").write_bytes(header + bytes([15, 0, 0, 0]))
    assert "CMYK" in morph(f"{COPY} in.pam -o out.png").err
    assert read("out.png").tolist() == [[[0, 255, 255]]]
    Image.new("RGB", (2, 2)).save("in.sgi", bpc=2)
    assert "8 bits" in morph("info in.sgi").err


def test_a_fax_stays_one_bit_and_small(morph, samples):
    Image.open("text.png").point(lambda v: 255 * (v > 128)).convert("1").resize((2400, 1800)).save(
        "fax.tif", compression="group4", dpi=(204, 196)
    )
    morph(f"{COPY} fax.tif -o out.tif")
    result = Image.open("out.tif")
    assert (result.mode, result.info["compression"], result.info["dpi"]) == (
        "1",
        "group4",
        (204, 196),
    )
    assert_array_equal(result, read("fax.tif"))
    assert Path("out.tif").stat().st_size < 1.1 * Path("fax.tif").stat().st_size


@pytest.mark.parametrize("kind", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(morph, kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(noise(RNG, (6, 9, 3), "uint8")).save(f"in.{kind}", exif=exif)
    morph(f"{COPY} in.{kind} -o out.tif")
    with open(f"in.{kind}", "rb") as file:
        assert_array_equal(
            ImageOps.exif_transpose(Image.open("out.tif")),
            ImageOps.exif_transpose(Image.open(file)),
        )


def test_resolution_and_profile_are_carried_while_they_hold(morph):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(noise(RNG, (6, 9, 3), "uint8")).save(
        "0.png", dpi=(300, 150), icc_profile=profile
    )
    for source, target in (("0.png", "1.tif"), ("1.tif", "2.jpg"), ("2.jpg", "3.png")):
        morph(f"open {source} -o {target}")
        info = Image.open(target).info
        assert info["icc_profile"] == profile and tuple(map(float, info["dpi"])) == pytest.approx(
            (300, 150), abs=0.1
        )
    morph("gray 0.png -o gray.png")
    assert "icc_profile" not in Image.open("gray.png").info


@pytest.mark.parametrize(("dtype", "nodata"), [("int16", -9999), ("float32", -3.4e38)])
def test_geotiff_placement_and_no_data(morph, dtype, nodata):
    tags = [
        (33550, "d", 3, (30.0, 30.0, 0.0)),
        (34737, "s", 0, "UTM 11|"),
        (42113, "s", 0, str(nodata)),
    ]
    tifffile.imwrite("in.tif", np.array([[5, nodata, 7, 6, 9]], dtype), extratags=tags)
    morph("erode -s 111 in.tif -o out.tif")
    assert "GeoTIFF" in morph("erode in.tif -o out.npy").err
    with tifffile.TiffFile("out.tif") as tiff:
        assert_array_equal(tiff.asarray(), np.array([[5, nodata, 6, 6, 6]], dtype))
        found = tiff.pages[0].tags
        assert (found[33550].value, found[34737].value) == ((30, 30, 0), "UTM 11|")
        assert float(found[42113].value) == pytest.approx(nodata)


def test_all_pages_are_processed_and_written(morph):
    stack = [noise(RNG, (5 + n, 8), "uint8") for n in range(3)]
    for page in stack:
        tifffile.imwrite("in.tif", page, append=True)
    morph("invert in.tif -o out.tif")
    assert [np.array(page).tolist() for page in ImageSequence.Iterator(Image.open("out.tif"))] == [
        (~page).tolist() for page in stack
    ]
    assert "several pages" in morph("invert in.tif -o out.png", status=1).err
    assert morph("invert in.tif").data[:2] == b"II"
    assert [line.split(",")[1] for line in morph("count -q in.tif").out.split()] == [
        "page",
        "1",
        "2",
        "3",
    ]
    morph("xor --with in.tif in.tif -o zero.tif")
    assert not any(page.pixels.any() for page in pages("zero.tif"))
    tifffile.imwrite("one.tif", stack[0])
    assert "has 3 pages" in morph("xor --with in.tif one.tif -o zero.tif", status=1).err


@pytest.mark.parametrize("kind", ["bmp", "webp", "gif"])
def test_alpha_is_written(morph, kind):
    image = noise(RNG, (5, 6, 4), "uint8")
    image[..., 3] = (image[..., 3] > 100) * 255
    np.save("in.npy", image)
    morph(f"{COPY} in.npy -o out.{kind}")
    result = np.array(Image.open(f"out.{kind}").convert("RGBA"))
    assert_array_equal(result * (result[..., 3:] > 0), image * (image[..., 3:] > 0))


def test_numpys_default_integers_fit_a_png_and_masks_a_pbm(morph):
    np.save("in.npy", np.array([[0, 300, 0]]))
    morph(f"{COPY} in.npy -o out.png")
    morph(f"{COPY} in.npy -o out.pbm")
    assert read("out.png").tolist() == [[0, 300, 0]]
    assert read("out.pbm").tolist() == pages("out.pbm")[0].pixels.tolist() == [[0, 1, 0]]


def test_a_lab_tiff_becomes_rgb(here):
    Image.new("LAB", (2, 2), (138, 208, 198)).save("in.tif")
    assert pages("in.tif")[0].pixels[0, 0].tolist() == pytest.approx([255, 0, 0], abs=12)


STAMPS = [
    ('{"version": 1, "role": "labels"}', "count", "2\n"),
    (
        '{"version": 1, "role": "radii", "origin": {"method": "distance", '
        '"element": {"version": 1, "origin": [1, 1], '
        '"members": [[0, 1, 0], [1, 1, 1], [0, 1, 0]]}, '
        '"tones": [0, 9], "type": "uint8", "dark": true}}',
        "unskeleton --to txt",
        "9 0 0 0 9\n",
    ),
]


@pytest.mark.parametrize(("stamp", "command", "expected"), STAMPS)
def test_version_1_metadata_is_read(morph, stamp, command, expected):
    tifffile.imwrite(
        "in.tif", np.array([[0, 1, 2, 0, 0]], np.uint8), description=f"morph {stamp}", metadata=None
    )
    assert morph(f"{command} in.tif").out == expected


def test_a_png_run_loads_no_other_format(shell):
    photo("in.png")
    script = "import sys; from morphcli.cli.main import run; run(sys.argv[1:]); print(*sys.modules)"
    loaded = shell(f"python -c '{script}' erode in.png -o out.png").out.split()
    prefix = "morphcli.files.formats."
    assert {name.split(".")[3] for name in loaded if name.startswith(prefix)} == {"png"}


def test_a_refusal_suggests_only_formats_that_keep_four_bands(morph):
    bands = noise(RNG, (6, 7, 4), "uint8")
    tifffile.imwrite("in.tif", bands, photometric="minisblack", planarconfig="contig")
    message = morph("erode in.tif -o out.jpg", status=1).err
    assert message.endswith("JPEG cannot hold 4 bands; use .tif or .npy\n")


def test_a_refused_hyperstack_is_described_by_its_axes(morph):
    hyperstack("in.tif", noise(RNG, (3, 2, 6, 7), "uint8"), "ZCYX")
    refusal = "cannot hold a stack of 3 slices by 2 channels"
    assert f"PNG {refusal}; use .tif" in morph("erode in.tif -o out.png", status=1).err
    message = morph("erode --volume in.tif -o out.npy", status=1).err
    assert f"{refusal}, only a 2-D image or a single volume" in message
    assert "pick --slice" not in message  # one slice would still have two channels


def test_a_note_says_whether_morph_loses_the_pixel_size_too(morph):
    hyperstack("in.tif", noise(RNG, (6, 7), "uint8"), "YX")
    assert "other programs will not find the pixel size" in morph("erode in.tif -o out.png").err
    morph("erode -s disk:1um out.png -o again.tif")
    assert "BMP cannot store the pixel size" in morph("erode in.tif -o out.bmp").err
    assert "needs a pixel size" in morph("erode -s disk:1um out.bmp -o again.tif", status=1).err
    hyperstack("in.tif", noise(RNG, (3, 6, 7), "uint8"), "ZYX")
    assert "GIF cannot store the axes ZYX" in morph("erode in.tif -o out.gif").err
