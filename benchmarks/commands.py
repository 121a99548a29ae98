"""The rows that time whole commands, from the start of the process to the finished file."""

import compileall
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import morphcli as m
from benchmarks import images
from benchmarks.measuring import Command, Race, Row
from morphcli.base.values import Array

MORPH = str(Path(sys.executable).with_name("morph"))
OPENCV_SCRIPT = """
import sys, cv2, numpy as np
y, x = np.ogrid[-7:8, -7:8]
disk = (x * x + y * y <= 49).astype(np.uint8)
image = cv2.imread(sys.argv[1], cv2.IMREAD_UNCHANGED)
cv2.imwrite(sys.argv[2], cv2.morphologyEx(image, cv2.MORPH_OPEN, disk))
"""


def _pixels(*paths: Path) -> Array:
    return np.array([cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in paths])


def _open(radius: int, source: Path, target: Path | str, *more: str) -> list[str]:
    return [MORPH, "open", "-q", "-s", f"disk:{radius}", str(source), "-o", str(target), *more]


def _large(folder: Path, peer: str) -> Race:
    source, ours, theirs = (folder / f"{name}.png" for name in ("large", "ours", "theirs"))
    if not source.exists():
        Image.fromarray(images.photo(4096)).save(source)
    words = [sys.executable, "-c", OPENCV_SCRIPT, str(source), str(theirs)]
    if peer == "ImageMagick":
        words = ["convert", str(source), "-morphology", "Open", "Disk:7", str(theirs)]
    return Race(
        Command(_open(7, source, ours), partial(_pixels, ours)),
        Command(words, partial(_pixels, theirs)),
    )


def _small(folder: Path) -> Race:
    source, target = folder / "small.png", folder / "ours.png"
    Image.fromarray(images.photo(512)).save(source)
    ours = Command(_open(7, source, target), partial(_pixels, target))
    expected = cv2.morphologyEx(
        images.photo(512), cv2.MORPH_OPEN, m.as_element("disk:7").members.view("u1")
    )
    imports = Command([sys.executable, "-c", "import numpy, click, PIL.Image"], lambda: [expected])
    return Race(ours, imports)


def _folder(folder: Path) -> Race:
    source, ours, theirs = (folder / name for name in ("many", "ours", "theirs"))
    names = [f"{number}.png" for number in range(500)]
    source.mkdir(), theirs.mkdir()  # type: ignore[func-returns-value]
    for number, name in enumerate(names):
        y, x = divmod(number, 23)
        Image.fromarray(images.photo(4096)[150 * y :, 150 * x :][:512, :512]).save(source / name)
    words = [
        "mogrify",
        "-path",
        str(theirs),
        "-morphology",
        "Open",
        "Disk:3",
        *(str(source / n) for n in names),
    ]
    return Race(
        Command(_open(3, source, f"{ours}/"), partial(_pixels, *(ours / name for name in names))),
        Command(words, partial(_pixels, *(theirs / name for name in names))),
    )


def _vips(folder: Path, suffix: str, ours: list[str], theirs: list[str]) -> Race:
    """On 12 megapixels of color. JPEG is lossy, so there the pixels are compared through PPM."""
    source = folder / f"color.{suffix}"
    Image.fromarray(images.color(4096)[:3000, :4000]).save(source, quality=90)

    def morph(target: Path) -> list[str]:
        return [MORPH, *ours, "--border", "replicate", str(source), "-o", str(target)]

    def vips(target: Path) -> list[str]:
        as_ours = "[Q=95,subsample-mode=off]" * (target.suffix == ".jpg")
        return ["vips", theirs[0], str(source), f"{target}{as_ours}", *theirs[1:]]

    def pixels(words: Callable[[Path], list[str]]) -> Array:
        subprocess.run(words(folder / "check.ppm"), check=True)
        return np.array(Image.open(folder / "check.ppm"))

    target = folder / f"result.{suffix}"
    first, second = (Command(words(target), partial(pixels, words)) for words in (morph, vips))
    return Race(first, second)


def rows(folder: Path) -> Iterator[Row]:
    compileall.compile_dir(Path(m.__file__).parent, quiet=1)  # as an ordinary install does
    job = "open -s disk:7, 4096² PNG"
    yield Row(job, "Python with OpenCV", 1, partial(_large, folder, "OpenCV"))
    yield Row(
        "open -s disk:7, 512² PNG",
        "Python, only importing morph's libraries",
        0.7,
        partial(_small, folder),
    )
    if shutil.which("convert") and shutil.which("mogrify"):
        yield Row(job, "ImageMagick", 30, partial(_large, folder, "ImageMagick"))
        yield Row("open -s disk:3, 500 PNGs of 512²", "mogrify", 10, partial(_folder, folder))
    else:
        print("ImageMagick is not installed, so its rows are left out", file=sys.stderr)
    if not shutil.which("vips"):
        print("libvips' command is not installed, so its rows are left out", file=sys.stderr)
        return
    median = ["median"], ["rank", "3", "3", "4"]
    yield Row("median, 12-megapixel JPEG", "vips", 1.2, partial(_vips, folder, "jpg", *median))
    erosion = ["erode", "-s", "square:9"], ["rank", "9", "9", "0"]
    job = "erode -s square:9, 12-megapixel PNG"
    yield Row(job, "vips", None, partial(_vips, folder, "png", *erosion))
