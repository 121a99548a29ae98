"""The rows that run a command tile by tile, against the same command in memory."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from benchmarks import images
from benchmarks.commands import MORPH
from benchmarks.measuring import Command, Race, Row, row
from morphcli.base.values import Array

TILE = 512
OBJECTS = "threshold otsu | open | measure"


def _mosaic(folder: Path, make: Callable[[int], Array], side: int) -> Path:
    """A tiled and deflated TIFF that repeats an image of 4096²."""
    path = folder / f"{make.__name__}-{side}.tif"
    if not path.exists():
        image, starts = make(4096), [start % 4096 for start in range(0, side, TILE)]
        tiles = (image[y : y + TILE, x : x + TILE] for y in starts for x in starts)
        how: dict[str, Any] = {"compression": "zlib", "compressionargs": {"level": 1}}
        tifffile.imwrite(path, tiles, shape=(side, side), dtype="u1", tile=(TILE, TILE), **how)
    return path


def _both_ways(source: Path, recipe: str, extension: str, *options: str) -> Race:
    def command(name: str, *more: str) -> Command:
        target = source.with_name(f"{name}.{extension}")
        read = target.read_text if extension == "csv" else partial(tifffile.imread, target)
        words = [MORPH, "pipeline", "-q", recipe, str(source), "-o", str(target), *options]
        return Command([*words, *more], read)

    return Race(
        command("tiles", "--memory", "300M"),
        command("whole", "--memory", "99G", "--max-pixels", "2e9"),
        lambda a, b: np.all(a == b),
    )


def _plane(
    folder: Path, make: Callable[[int], Array], side: int, recipe: str, extension: str
) -> Race:
    return _both_ways(_mosaic(folder, make, side), recipe, extension)


def _volume(folder: Path, depth: int) -> Race:
    source, photo = folder / "volume.tif", images.photo(2048)
    slices = (photo[z % 1024 :, :1024][:1024] for z in range(depth))
    tifffile.imwrite(source, slices, shape=(depth, 1024, 1024), dtype="u1")
    return _both_ways(source, "open sphere:2", "tif")


def rows(folder: Path) -> Iterator[Row]:
    """Each job also has a row for about a tenth of the pixels."""
    for side in (10752, 32768):
        for recipe, make, extension in (
            ("open disk:9", images.photo, "tif"),
            (OBJECTS, images.dots, "csv"),
            (OBJECTS, images.photo, "csv"),
            ("threshold otsu | fill-holes | label", images.dots, "tif"),
        ):
            job = f"{recipe.replace('|', '→')}, {side}² {make.__name__}"
            yield row(job, "itself, whole", None, _plane, folder, make, side, recipe, extension)
    for depth in (110, 1100):
        yield row(f"open sphere:2, 1024² × {depth}", "itself, whole", None, _volume, folder, depth)
