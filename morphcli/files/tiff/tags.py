"""The tags that morph reads and writes, and what GDAL, ImageJ and OME keep in them."""

import math
import re
from html import escape, unescape
from typing import Any

import numpy as np

from morphcli.base import watch
from morphcli.base.values import Array, bounds, can_hold, clamp
from morphcli.image.calibration import Calibration, Resolution
from morphcli.image.metadata import Channel, Palette

MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, MASK, CMYK, YCBCR = range(7)  # photometric
CAMERA_RAW = (32803, 34892)  # photometric too: a color filter array, and DNG's linear raw
PREVIEW, OF_VALIDITY = 1, 4  # bits of the subfile type
UNSPECIFIED, PREMULTIPLIED, STRAIGHT = range(3)  # extra samples; the last two are alpha
GEO_TEXT = 34737
GEO = (33550, 33922, 34264, 34735, 34736, GEO_TEXT)
GDAL_METADATA, NODATA, ICC, ORIENTATION = 42112, 42113, 34675, 274
PHOTOMETRIC, STRIP_OFFSETS, STK_PLANES = 262, 273, 33629
BYTE_COUNTS = (279, 325, 514)  # of strips, of tiles, and of old-style JPEG

#: The fields that say how samples are stored and what they stand for.
ESSENTIAL = (
    *(254, 256, 257, 258, 259, PHOTOMETRIC, 266, STRIP_OFFSETS, 277, 278, 284),
    *(317, 320, 322, 323, 324, 338, 339, 347, *BYTE_COUNTS),
)

#: The dialects of a 1-bit TIFF, by its photometric tag.
POLARITIES = {MIN_IS_WHITE: "min-is-white", MIN_IS_BLACK: "min-is-black"}

_NAME = r'<Item name="DESCRIPTION" sample="(\d{1,5})"[^>]*>([^<]*)<'


def calibration(page: Any) -> Calibration:
    resolution = None
    if 282 in page.tags and 283 in page.tags:
        x, y = (top / (bottom or 1) for top, bottom in map(page.tags.valueof, (282, 283)))
        unit: Any = {2: "inch", 3: "cm"}.get(page.tags.valueof(296, 2))
        resolution = Resolution(x, y, unit) if x and y and (unit or (x, y) != (1, 1)) else None
    found = [page.tags[code] for code in GEO if code in page.tags]
    return Calibration(
        resolution, tuple((t.code, int(t.dtype), t.count, t.value, False) for t in found)
    )


def polarity(page: Any) -> str:
    """The dialect of a 1-bit page, which a 1-bit result is stored in too."""
    return POLARITIES.get(page.photometric, "") if page.bitspersample == 1 else ""


def _nodata_number(page: Any) -> float | None:
    if (text := page.tags.valueof(NODATA)) is None:
        return None
    try:
        is_whole = text.strip().removeprefix("-").isdigit()
        return int(text) if is_whole else float(text.replace(",", "."))
    except (ValueError, AttributeError):
        watch.note(f"the no-data tag holds {text!r}, which is no number; give --nodata VALUE")
        return None


def filler(page: Any) -> float:
    """The samples of a strip or tile that is left out: as in GDAL, the nearest to no-data, or 0."""
    if (held := nodata(page, page.dtype)) is not None:
        return held
    value = _nodata_number(page)
    if value is None or math.isnan(value) or page.dtype.kind not in "bui":
        return 0
    low, high = bounds(page.dtype)
    if low < value < high:
        return math.floor(value + 0.5)
    return int(low if value <= low else high)


def nodata(page: Any, dtype: np.dtype[Any]) -> float | None:
    """The no-data value as the pixel type holds it, if it can."""
    if (value := _nodata_number(page)) is None:
        return None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(value))
    return int(value) if can_hold(dtype, value) else None


def palette(colormap: Array) -> Palette:
    """Writers store 8-bit colors as they are, times 256, or times 257."""
    scale = 257 if (colormap % 256).any() else 256
    return Palette(clamp(colormap.T / (1 if colormap.max() < 256 else scale), np.uint8), colormap)


def colormap(palette: Palette, dtype: np.dtype[Any]) -> Array:
    """With an entry for each value of the type."""
    length = 1 << 8 * dtype.itemsize
    if palette.colormap is not None and palette.colormap.shape[1] == length:
        return palette.colormap
    return palette.padded(length)[:length, :3].T * np.uint16(257)


def band_names(page: Any) -> list[str]:
    """GDAL's descriptions, a sample each. It escapes them twice."""
    found = dict(re.findall(_NAME, str(page.tags.valueof(GDAL_METADATA, ""))))
    return [unescape(unescape(found.get(str(n), ""))) for n in range(page.samplesperpixel)]


def for_band_names(names: list[str]) -> bytes:
    item = '<Item name="DESCRIPTION" sample="{}" role="description">{}</Item>'
    items = (item.format(n, escape(escape(name, False))) for n, name in enumerate(names) if name)
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>".encode(errors="replace")


def is_imagej(description: str) -> bool:
    return description.startswith("ImageJ=")


def channels(description: str, pages: int) -> list[Channel | None]:
    """Each page's channel, if the first page's description says that they are a hyperstack."""
    count, stride, names = 1, 1, list[str]()
    if is_imagej(description):
        found = re.search(r"(?m)^channels=(\d{1,6})$", description)
        count = int(found[1]) if found else 1
    elif found := re.search(r"<(?:\w+:)?Pixels ([^<>]*)>", description):
        sizes = {axis: int(n) for axis, n in re.findall(r'Size([ZCT])="(\d{1,6})"', found[1])}
        order = re.search(r'DimensionOrder="XY([ZT]*)C', found[1])
        if order and len(sizes) == 3 and math.prod(sizes.values()) == pages:
            count, stride = sizes["C"], math.prod(sizes[axis] for axis in order[1])
            inside = description[found.end() :].partition("Pixels>")[0]
            named = re.findall(r'<(?:\w+:)?Channel\b(?:[^<>]*? Name="([^"]*)")?', inside)
            names = list(map(unescape, named))
    if count < 2 or pages % count:
        return [None] * pages
    known = tuple(names if len(names) == count else [""] * count)
    return [Channel(page // stride % count + 1, known) for page in range(pages)]
