"""Tests that EXIF, XMP, IPTC and comments reach the result.

Pillow, tifffile and rasterio read the results back, and so does ExifTool if it is installed.
"""

import json
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps, IptcImagePlugin, PngImagePlugin

from morphcli.base import notify
from morphcli.files.formats.tiff import builder
from morphcli.files.photo import exif
from tests.files.in_memory import saved
from tests.helpers import COPY, gdal_tags, listing, pages, photo

PIXELS = np.random.default_rng(0).integers(0, 200, (20, 30), np.uint8)
OWNER, DATE = "© Example owner".encode(), "2025:07:01 10:00:00"
THUMBNAIL = saved(Image.new("L", (8, 8), 77), "JPEG", comment="old thumbnail")
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"'
    b' tiff:Orientation="6" xmp:Label="Harbor"><xmp:Thumbnails>old thumbnail</xmp:Thumbnails>'
    b"</rdf:Description></rdf:RDF></x:xmpmeta>"
)
IPTC = b"\x1c\x02\x00\x00\x02\x00\x04" + b"\x1c\x02\x5a\x00\x06Lisbon"


def exif_block(order):
    tags = Image.Exif()
    tags.endian = order
    tags.update({33432: OWNER, 274: 6})
    tags.get_ifd(34665).update({36867: DATE, 40962: 30, 40963: 20})
    tags.get_ifd(34853).update({1: "N", 2: (38.0, 42.0, 30.0)})
    block = bytearray(tags.tobytes()[6:])
    link = 10 + 12 * struct.unpack_from(f"{order}H", block, 8)[0]
    struct.pack_into(f"{order}I", block, link, len(block))
    entries = (513, 4, 1, len(block) + 30, 514, 4, 1, len(THUMBNAIL))
    return bytes(block) + struct.pack(f"{order}HHHIIHHIII", 2, *entries, 0) + THUMBNAIL


def photograph(path="in.jpg", order=">"):
    """Write a JPEG with a rotated orientation, every kind of metadata and three thumbnails."""
    data = saved(
        Image.fromarray(PIXELS),
        "JPEG",
        exif=b"Exif\0\0" + exif_block(order),
        xmp=XMP,
        comment="A remark",
    )
    resources = b"".join(
        b"8BIM" + struct.pack(">HHI", code, 0, len(content)) + content
        for code, content in ((0x040C, b"old thumbnail."), (0x0404, IPTC))
    )
    segment = b"\xff\xed" + struct.pack(">H", len(resources) + 16) + b"Photoshop 3.0\0" + resources
    Path(path).write_bytes(data[:20] + segment + data[20:])


def check_exif(path):
    image = Image.open(path)
    tags = image.getexif()
    assert (
        tags[33432].encode("latin-1") == OWNER and tags.get(274, 1) == 1 and image.size == (20, 30)
    )
    camera = tags.get_ifd(34665)
    assert (camera[36867], camera[40962], camera[40963]) == (DATE, 20, 30)
    assert tags.get_ifd(34853) == {1: "N", 2: (38, 42, 30)}


def check_all(path):
    check_exif(path)
    data = Path(path).read_bytes()
    assert b'tiff:Orientation="1" xmp:Label="Harbor"' in data and b"old thumbnail" not in data
    assert data.count(b"A remark") == 1


def is_bare(path):
    data = Path(path).read_bytes()
    return not any(word in data for word in (OWNER, DATE.encode(), b"Harbor", b"Lisbon", b"remark"))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["jpg", "png", "tif"])
def test_everything_is_kept_in_place_and_back_to_jpeg(morph, kind, order):
    photograph(order=order)
    assert morph(f"median --keep-metadata in.jpg -o kept.{kind}").err == ""
    check_all(f"kept.{kind}")
    assert morph(f"median --in-place kept.{kind} in.jpg").err == ""  # a batch adds a stamp
    morph(f"median --keep-metadata kept.{kind} -o back.jpg")
    for path in ("in.jpg", f"kept.{kind}", "back.jpg"):
        check_all(path)
    assert IptcImagePlugin.getiptcinfo(Image.open("back.jpg"))[2, 90] == b"Lisbon"
    assert Image.open("in.jpg").info["comment"] == b"A remark"


@pytest.mark.skipif(not shutil.which("exiftool"), reason="ExifTool is absent")
def test_exiftool_finds_the_metadata(morph):
    photograph()
    everything = {"Copyright", "DateTimeOriginal", "GPSLatitude", "Label", "City"}
    expected = dict.fromkeys(("jpg", "png", "tif"), everything)
    expected |= {"webp": everything - {"City"}, "gif": {"Label"}}
    for kind in expected:
        morph(f"threshold --keep-metadata in.jpg -o out.{kind}")
    asked = [f"-{tag}" for tag in (*everything, "ThumbnailImage", "Error")]
    found = json.loads(
        subprocess.check_output(["exiftool", "-j", *asked, *(f"out.{kind}" for kind in expected)])
    )
    assert [set(one) - {"SourceFile"} for one in found] == list(expected.values())


def test_other_outputs_get_no_metadata_unless_asked(morph):
    photograph()
    morph("median in.jpg -o plain.jpg")
    morph("pipeline --in-place 'median | save saved.png' in.jpg --frames frames/")
    assert all(is_bare(path) for path in listing() if path != "in.jpg") and len(listing()) > 3
    morph("median --in-place in.jpg -o in.jpg")
    check_all("in.jpg")
    morph("median --in-place --no-keep-metadata in.jpg")
    assert is_bare("in.jpg")
    morph("median --keep-metadata --no-keep-metadata in.jpg -o out.png", status=2)


def test_what_a_format_cannot_hold_gets_a_note(morph):
    photograph()
    assert "IPTC data or comments" in morph("median --keep-metadata in.jpg -o out.webp").err
    check_exif("out.webp")
    assert "EXIF data or XMP data" in morph("median --keep-metadata in.jpg -o out.bmp").err


@pytest.mark.parametrize("kind", ["png", "tif", "webp", "gif", "pgm"])
def test_the_stamp_is_replaced_and_the_metadata_stays(morph, kind):
    photograph()
    morph(f"label --keep-metadata in.jpg -o out.{kind}")
    assert pages(f"out.{kind}")[0].kind == "labels"
    morph(f"boundary --in-place --read-as mask out.{kind}")
    assert pages(f"out.{kind}")[0].kind == "mask"
    data = Path(f"out.{kind}").read_bytes()
    assert b'"labels"' not in data and data.count(b"Harbor" if kind == "webp" else b"A remark") == 1


def test_the_texts_of_a_png(morph):
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Author", "Café")
    texts.add_text("Description", "long " * 99, zip=True)
    texts.add_itxt("Title", "港", lang="ja", tkey="題", zip=True)
    Image.fromarray(PIXELS).save("in.png", pnginfo=texts)
    before = Image.open("in.png").text
    morph("erode --in-place in.png")
    after = Image.open("in.png").text
    assert after == before and (after["Title"].lang, after["Title"].tkey) == ("ja", "題")


@pytest.mark.parametrize(
    "content", [b"P2\n# scanned in May\n2 1\n255\n3 4\n", b"# scanned in May\n3 4\n"]
)
def test_the_comments_of_netpbm_and_text(morph, content):
    Path("in").write_bytes(content)
    assert b"May" not in morph(f"{COPY} in --to pgm").data
    morph(f"{COPY} --in-place in")
    assert Path("in").read_bytes() == content


@pytest.mark.parametrize(
    "options", ["--slices", "--volume", "--slices --memory 1K", "--volume --memory 1K"]
)
@pytest.mark.parametrize("is_big", [False, True])
def test_each_page_of_a_tiff_keeps_its_own_tags(morph, monkeypatch, options, is_big):
    photograph()
    morph(f"{COPY} --keep-metadata in.jpg -o in.tif")
    tags = [(285, "s", 0, "Page two", False), *gdal_tags(5)["extratags"][2:]]
    tifffile.imwrite(
        "in.tif", PIXELS.T, append=True, description="Back", metadata=None, extratags=tags
    )
    if is_big:
        monkeypatch.setattr(builder, "_BIGTIFF_THRESHOLD", 0)
    morph(f"erode {options} --in-place in.tif")
    with tifffile.TiffFile("in.tif") as tiff:
        first, second = tiff.pages
        assert tiff.is_bigtiff == is_big
        assert (
            first.tags["ExifTag"].value["DateTimeOriginal"] == DATE and "ExifTag" not in second.tags
        )
        assert first.description.endswith("A remark") and second.description.endswith("Back")
        assert second.tags["PageName"].value == "Page two"


def test_a_maps_free_tags(morph):
    tifffile.imwrite("in.tif", PIXELS, **gdal_tags())
    with rasterio.open("in.tif", "r+") as file:
        file.update_tags(LICENSE='CC <BY> & "co"', TIFFTAG_COPYRIGHT="Example owner")
        before = file.tags()
    morph("erode --in-place in.tif")
    assert (
        before.items() - {("TIFFTAG_SOFTWARE", "tifffile.py")}
        <= rasterio.open("in.tif").tags().items()
    )


@given(st.integers(0, 300), st.binary(min_size=1, max_size=6))
def test_damaged_exif_data_is_kept_or_dropped_with_a_note(at, damage):
    block, notes = bytearray(exif_block(">")), []
    block[at : at + len(damage)] = damage
    with notify.scoped_value(notify.note_handler, notes.append):
        kept = exif.refresh(bytes(block), (30, 20))
    assert bool(kept) != bool(notes)


def test_jpeg_quality(morph):
    photo("in.png", (64, 64))
    morph(f"{COPY} in.png -o default.jpg")
    morph(f"{COPY} in.png --quality 40 --update -o low.jpg")
    for path, quality in (("default.jpg", 95), ("low.jpg", 40)):
        Image.open("in.png").save("peer.jpg", quality=quality)
        assert Image.open(path).quantization == Image.open("peer.jpg").quantization
    assert "skipped" not in morph(f"{COPY} in.png --quality 50 --update -o low.jpg").err


@pytest.mark.parametrize("name", ["iptc", "IPTC profile"])  # ImageMagick's and ExifTool's
def test_iptc_in_a_png(morph, name):
    wrapped, texts = b"8BIM\4\4\0\0" + struct.pack(">I", len(IPTC)) + IPTC, PngImagePlugin.PngInfo()
    texts.add_text(
        "Raw profile type iptc", f"\n{name}\n{len(wrapped):8}\n{wrapped.hex()}\n", zip=True
    )
    Image.fromarray(PIXELS).save("in.png", pnginfo=texts)
    morph("erode --keep-metadata in.png -o out.jpg")
    assert IptcImagePlugin.getiptcinfo(Image.open("out.jpg"))[2, 90] == b"Lisbon"


@pytest.mark.parametrize("place", ["XML:com.adobe.xmp", "Raw profile type exif"])
def test_an_orientation_that_was_not_applied_is_not_reset(morph, place):
    block, texts = b"Exif\0\0" + exif_block("<"), PngImagePlugin.PngInfo()
    texts.add_itxt(
        place, XMP.decode() if "xmp" in place else f"\nexif\n{len(block)}\n{block.hex()}\n"
    )
    Image.fromarray(PIXELS).save("in.png", pnginfo=texts)
    before = ImageOps.exif_transpose(Image.open("in.png"))
    morph(f"{COPY} --in-place in.png")
    assert (
        before.size == (20, 30)
        and ImageOps.exif_transpose(Image.open("in.png")).tobytes() == before.tobytes()
    )


def test_a_motion_photo_no_longer_announces_its_video(morph):
    packet = XMP.replace(
        b" xmp:Label", b' GCamera:MicroVideo="1" GCamera:MicroVideoOffset="9" xmp:Label'
    )
    Image.fromarray(PIXELS).save("in.jpg", xmp=packet)
    morph("erode --in-place in.jpg")
    assert (
        b"Video" not in Image.open("in.jpg").info["xmp"]
        and b"Harbor" in Image.open("in.jpg").info["xmp"]
    )


def test_a_date_in_the_main_directory_and_the_tags_of_bands(morph):
    tags = [(36867, "s", 0, DATE, False), *gdal_tags()["extratags"]]
    tifffile.imwrite(
        "in.tif", np.dstack([PIXELS] * 2), extratags=tags, metadata=None, planarconfig="contig"
    )
    morph("erode --in-place in.tif")
    assert tifffile.TiffFile("in.tif").pages[0].tags[36867].value == DATE
    with rasterio.open("in.tif", "r+") as file:
        file.update_tags(2, WAVELENGTH="490 <nm>", STATISTICS_MEAN="7")
        file.update_tags(ns="IMAGERY", CLOUDCOVER="3")
    assert morph("erode --in-place in.tif").err == ""
    with rasterio.open("in.tif") as file:
        assert (file.tags(2), file.tags(ns="IMAGERY")) == (
            {"WAVELENGTH": "490 <nm>"},
            {"CLOUDCOVER": "3"},
        )
    assert "per-band metadata" in morph("pick --channel 1 --keep-metadata in.tif -o out.tif").err


def test_the_frames_of_a_volume_get_no_metadata(morph):
    tags = [(33432, "s", 0, OWNER, False)]
    tifffile.imwrite("in.tif", [PIXELS] * 2, extratags=tags, metadata=None)
    morph("erode --volume --in-place in.tif --frames frames/")
    assert not is_bare("in.tif") and listing("frames")
    assert all(is_bare(Path("frames", name)) for name in listing("frames"))
