"""Tests pipes and files that hold several images, one after another."""

import io
import os
import select
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image

from morphcli.files.concatenated import Splitter
from tests.files.in_memory import saved
from tests.helpers import COPY, column, listing, read

PNG = b"\x89PNG\r\n\x1a\n"
VIDEO = b"\0\0\0\x10ftypmp42\0\0\0\0" + b"\0\0\0\x14mdat" + b"\xff\xd8\xff\xe0\0\x10JFIF\0\0"


def squares(count, shape=(16, 64)):
    """Return a mask with `count` squares, which are aligned so that JPEG compression preserves
    them.
    """
    pixels = np.zeros(shape, np.uint8)
    for number in range(count):
        pixels[:8, 16 * number : 16 * number + 8] = 255
    return pixels


def frame(count, kind="PNG", **options):
    """Return the bytes of an image file with `count` squares, in the Pillow format `kind`."""
    return saved(Image.fromarray(squares(count)), kind, **options)


def phone_photo(count):
    """Return a JPEG with `count` squares and an attached second picture, as phones write."""
    further = Image.fromarray(squares(1, (8, 16)))
    return frame(count, "MPO", save_all=True, append_images=[further])


def counts(pipe, data, **options):
    """Pipe the bytes into `morph count`, and return the count of each frame and the notes."""
    Path("in").write_bytes(data)
    done = pipe("cat in | morph count --threshold 128 --to csv", **options)
    notes = [line for line in done.err.splitlines() if "--threshold" not in line]
    return column(done, "count", int), "\n".join(notes)


@pytest.mark.parametrize("kinds", ["PNG PNG PNG", "JPEG JPEG JPEG", "PNG JPEG PNG"])
@pytest.mark.parametrize("padding", [b"", b"\0" * 21, b"\r\n", b"\xff"])
def test_every_frame_is_read(pipe, kinds, padding):
    data = b"".join(frame(n, kind) + padding for n, kind in enumerate(kinds.split(), 1))
    assert counts(pipe, data) == ([1, 2, 3], "")


@pytest.mark.parametrize(
    ("kind", "to", "signature"),
    [
        ("PNG", "", PNG),
        ("JPEG", "", PNG),
        ("PNG", "--to jpeg", b"\xff\xd8\xff"),
        ("PPM", "--to png", PNG),
    ],
)
def test_a_stream_is_answered_with_a_stream(pipe, kind, to, signature):
    Path("in").write_bytes(b"".join(frame(count, kind) for count in (1, 2, 3)))
    answers = pipe(f"cat in | morph {COPY} {to}".strip()).data.split(signature)[1:]
    assert len(answers) == 3
    for count, answer in enumerate(answers, 1):
        assert_array_equal(
            np.array(Image.open(io.BytesIO(signature + answer))) > 127, squares(count) > 0
        )


def test_a_stream_into_a_file_and_through_several_commands(pipe, shell):
    Path("in").write_bytes(b"".join(frame(count, "JPEG") for count in (1, 2, 3)))
    pipe("cat in | morph erode -o out.tif")
    assert len(tifffile.TiffFile("out.tif").pages) == 3
    done = pipe("cat in | morph threshold | morph pick --page 2..3 | morph label | morph count")
    assert column(done, "count") == [2, 3]
    assert column(shell("morph count -q < in"), "page") == [1, 2, 3]
    assert "{page}" in pipe("cat in | morph erode -o out.png", status=1).err


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_each_frame_is_answered_before_the_next_arrives(installed, kind):
    with subprocess.Popen(["morph", "invert"], stdin=-1, stdout=-1, bufsize=0) as process:
        for count in (1, 2):
            process.stdin.write(frame(count, kind))
            answer = b""
            while not answer.endswith(b"IEND\xaeB`\x82"):
                assert select.select([process.stdout], [], [], 60)[0]
                answer += os.read(process.stdout.fileno(), 1 << 16)
            assert_array_equal(np.array(Image.open(io.BytesIO(answer))) < 128, squares(count) > 0)
    assert process.returncode == 0


def test_one_piped_image_is_no_stream(pipe):
    Path("in.png").write_bytes(frame(2))
    assert column(pipe("cat in.png | morph info"), "pages") == [1]
    assert pipe("cat in.png | morph count").out == "2\n"
    assert pipe("cat in.png | morph label").data == pipe("morph label in.png").data


def test_a_phones_further_pictures_and_video_are_no_frames(pipe, morph):
    depth_map = frame(4, "JPEG")
    declared = frame(1, "JPEG", xmp=b'<Container:Item Item:Length="%d"/>' % len(depth_map))
    for photo in (
        phone_photo(1),
        frame(1, "JPEG") + b"MotionPhoto_Data" + VIDEO,
        declared + depth_map,
    ):
        assert counts(pipe, photo) == ([1], "")
        assert morph("erode in -o out.png").err == ""
        assert "--in-place drops the" in morph("erode in --in-place").err
    assert counts(pipe, phone_photo(1) + VIDEO + phone_photo(2)) == ([1, 2], "")


def test_a_frame_is_not_taken_for_a_declared_picture_that_is_gone(pipe):
    photo = phone_photo(1)
    main_picture = photo[: photo.rindex(b"\xff\xd8\xff")]
    assert counts(pipe, main_picture + frame(4, "JPEG", quality=100)) == ([1, 4], "")


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
@pytest.mark.parametrize("length", [2, 5, 40, -20, -1])
def test_a_truncated_later_frame_is_an_error(pipe, kind, length):
    for following in (b"", frame(3, kind))[: 1 + (length == -20)]:
        Path("in").write_bytes(frame(1, kind) + frame(2, kind)[:length] + following)
        assert "truncated" in pipe("cat in | morph erode -o out.tif", status=1).err
        assert listing() == ["in"]


def array_file(count):
    np.save(file := io.BytesIO(), squares(count))
    return file.getvalue()


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "BMP", "WEBP", "TIFF", "TGA", "PCX", "npy"])
def test_a_further_image_that_is_not_read_gets_a_note(morph, kind):
    first, second = (array_file(n) if kind == "npy" else frame(n, kind) for n in (1, 2))
    Path("in").write_bytes(first + bytes(3))
    assert morph(f"{COPY} in -o out.png").err == ""
    Path("in").write_bytes(first + second)
    assert "the file has more images" in morph(f"{COPY} in -o out.png").err
    assert_array_equal(read("out.png") > 127, squares(1) > 0)
    assert "would lose" in morph(f"{COPY} in --in-place", status=1).err
    assert Path("in").read_bytes() == first + second


@pytest.mark.parametrize("rest", [frame(2, "GIF"), frame(2, "PPM"), b"--boundary\r\n" + frame(2)])
def test_an_image_that_cannot_be_a_frame_gets_a_note(pipe, rest):
    found, notes = counts(pipe, frame(1) + rest)
    assert found == [1] and "the file has more images" in notes


class SlowPipe(io.BytesIO):
    """A pipe that returns at most `size` bytes for each read."""

    def __init__(self, data, size):
        super().__init__(data)
        self.size = size

    def read1(self, size):
        return super().read1(self.size)


THUMBNAIL = b"Exif\0\0" + frame(1, "JPEG")
FRAMES = [
    frame(1),
    frame(2, "JPEG", progressive=True),
    frame(3, "JPEG", exif=THUMBNAIL, restart_marker_rows=1),
]


@given(st.lists(st.sampled_from(FRAMES), min_size=1, max_size=4), st.integers(1, 300))
def test_frames_are_cut_alike_however_their_bytes_arrive(frames, size):
    splitter, found = Splitter(SlowPipe(b"".join(frames), size)), []
    while splitter.has_next():
        found.append(splitter.take())
    assert found == frames


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_a_frame_whose_start_is_lost_does_not_vanish(pipe, kind):
    damaged = b"X" + frame(3, kind)[1:]
    assert "the file has more images" in counts(pipe, frame(1, kind) + damaged)[1]
    assert "image 3" in counts(pipe, frame(1, kind) * 2 + damaged, status=1)[1]


def test_several_declared_pictures(pipe):
    further = [Image.fromarray(squares(1, (8, 16)))] * 3
    photo = frame(1, "MPO", save_all=True, append_images=further)
    assert counts(pipe, photo + frame(2, "JPEG")) == ([1, 2], "")


def test_ffmpegs_gif_frames_without_a_header_get_a_note(morph):
    gif = frame(1, "GIF", duration=100)
    Path("in.gif").write_bytes(gif + gif[gif.index(b"!\xf9\x04") :])
    assert "the file has more images" in morph("count in.gif").err


def test_a_text_format_may_repeat_its_first_words(morph):
    Path("in.xbm").write_bytes(
        saved(Image.new("1", (8, 2)), "XBM").replace(b"im_", b"companylogo_")
    )
    assert morph("info in.xbm").err == ""


def test_in_place_says_that_it_drops_unknown_data(morph):
    jpeg = frame(1, "JPEG")
    for data in (
        frame(1) + b"a" * 99,
        jpeg + b"a" * 99,
        jpeg[:2] + b"\xff\xe1\0\x08FLIR\0\0" + jpeg[2:],
    ):
        Path("in").write_bytes(data)
        assert morph("erode in -o out.png").err == ""
        assert "--in-place drops" in morph("erode in --in-place --strict", status=1).err
        assert Path("in").read_bytes() == data


def test_a_note_about_a_second_image_names_that_file(morph):
    Path("one.png").write_bytes(frame(1)), Path("two.png").write_bytes(frame(1) * 2)
    assert "two.png: the file has more images" in morph("and --with two.png one.png").err
