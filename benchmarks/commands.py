"""The rows that time whole commands, from the start of the process to the finished file."""

import compileall
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import tifffile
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


def _gigapixel(folder: Path) -> Race:
    source, ours, theirs = (folder / f"{name}.tif" for name in ("huge", "pieces", "whole"))
    side, photo = 32768, images.photo(4096)
    corners = ((y % 4096, x % 4096) for y in range(0, side, 512) for x in range(0, side, 512))
    tiles = (photo[y : y + 512, x : x + 512] for y, x in corners)
    options = {"tile": (512, 512), "compression": "zlib", "compressionargs": {"level": 1}}
    tifffile.imwrite(source, tiles, shape=(side, side), dtype=np.uint8, **options)  # type: ignore[arg-type]
    return Race(
        Command(_open(9, source, ours, "--memory", "300M"), partial(tifffile.imread, ours)),
        Command(
            _open(9, source, theirs, "--memory", "8G", "--max-pixels", "2e9"),
            partial(tifffile.imread, theirs),
        ),
    )


def rows(folder: Path) -> Iterator[Row]:
    compileall.compile_dir(Path(m.__file__).parent, quiet=1)  # as an ordinary install does
    job = "open -s disk:7, 4096² PNG"
    yield Row(job, "Python with OpenCV", 1, partial(_large, folder, "OpenCV"))
    yield Row("open -s disk:7, 512² PNG", "the bare imports", 0.7, partial(_small, folder))
    if shutil.which("convert") and shutil.which("mogrify"):
        yield Row(job, "ImageMagick", 30, partial(_large, folder, "ImageMagick"))
        yield Row("open -s disk:3, 500 PNGs of 512²", "mogrify", 10, partial(_folder, folder))
    else:
        print("ImageMagick is not installed, so its rows are left out", file=sys.stderr)
    yield Row(
        "open -s disk:9 --memory 300M, 32768² TIFF",
        "itself, whole",
        None,
        partial(_gigapixel, folder),
    )
