"""The codes and values of the TIFF tags that morph uses, and parsers for the simple tags."""

import math
from typing import Any

import numpy as np

from morphcli.base import notify
from morphcli.base.values import Array, can_hold, clamp, dtype_range
from morphcli.image import georeference
from morphcli.image.calibration import Calibration, Resolution
from morphcli.image.metadata import Palette

# Values of the PhotometricInterpretation tag.
MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, MASK, CMYK, YCBCR = range(7)
CAMERA_RAW = (32803, 34892)  # a color filter array, and DNG's linear raw

# Values of the Compression tag.
UNCOMPRESSED, GROUP_4, OLD_JPEG, JPEG, LERC = 1, 4, 6, 7, 34887
FAX = (2, 3, GROUP_4)

PREVIEW_BIT, MASK_BIT = 1, 4  # of the NewSubfileType tag
UNSPECIFIED, PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA = range(3)  # values of the ExtraSamples tag
NO_UNIT, INCH, CENTIMETER = 1, 2, 3  # values of the ResolutionUnit tag

# Tag codes.
PHOTOMETRIC = 262
DESCRIPTION = 270
STRIP_OFFSETS = 273
ORIENTATION = 274
RESOLUTIONS = (282, 283)  # XResolution and YResolution
RESOLUTION_UNIT = 296
COLORMAP = 320
STK_PLANES = 33629  # MetaMorph's UIC2 tag, whose count is the number of planes
ICC = 34675
GDAL_METADATA = 42112
NODATA = 42113
IMAGEJ_SIZES = 50838  # IJMetadataByteCounts
IMAGEJ_METADATA = 50839  # IJMetadata
BYTE_COUNTS = (279, 325, 514)  # of strips, of tiles, and of old-style JPEG

#: The tags that say how the samples are stored and what the samples mean.
ESSENTIAL = (
    *(254, 256, 257, 258, 259, PHOTOMETRIC, 266, STRIP_OFFSETS, 277, 278, 284),
    *(317, COLORMAP, 322, 323, 324, 338, 339, 347, *BYTE_COUNTS),
)

#: The `FileFacts.dialect` of a 1-bit page, by its photometric interpretation.
POLARITIES = {MIN_IS_WHITE: "min-is-white", MIN_IS_BLACK: "min-is-black"}


def resolution(page: Any) -> Resolution | None:
    """Return a TIFF page's print resolution, such as 300 pixels per inch, or None if it has none.

    1 by 1 without a unit counts as none, because writers store that as a placeholder.
    """
    if not all(code in page.tags for code in RESOLUTIONS):
        return None
    x, y = (count / (length or 1) for count, length in map(page.tags.valueof, RESOLUTIONS))
    unit: Any = {INCH: "inch", CENTIMETER: "cm"}.get(page.tags.valueof(RESOLUTION_UNIT, INCH))
    return Resolution(x, y, unit) if x and y and (unit or (x, y) != (1, 1)) else None


def calibration(page: Any) -> Calibration:
    """Return a TIFF page's print resolution and raw GeoTIFF tags as a `Calibration`."""
    present = (page.tags[code] for code in georeference.TAGS if code in page.tags)
    geo_tags = tuple((tag.code, int(tag.dtype), tag.count, tag.value, False) for tag in present)
    return Calibration(resolution(page), geo_tags)


def polarity(page: Any) -> str:
    """Return "min-is-white" or "min-is-black" to say how a 1-bit TIFF page is displayed. For any
    other page, return "".
    """
    return POLARITIES.get(page.photometric, "") if page.bitspersample == 1 else ""


def _nodata_number(page: Any) -> float | None:
    """Return the number in a TIFF page's GDAL no-data tag, or None if the tag is absent. If the tag
    is not a number, warn and return None.
    """
    if (text := page.tags.valueof(NODATA)) is None:
        return None
    try:
        is_integer = text.strip().removeprefix("-").isdigit()
        return int(text) if is_integer else float(text.replace(",", "."))
    except (ValueError, AttributeError):
        notify.note(f"the no-data tag holds {text!r}, which is not a number; give --nodata VALUE")
        return None


def fill_value(page: Any) -> float:
    """Return the pixel value with which to fill the missing strips or tiles of a sparse TIFF page.

    As in GDAL, this is the value of the dtype that is nearest to the no-data value, or else 0.
    """
    if (exact := nodata(page, page.dtype)) is not None:
        return exact
    value = _nodata_number(page)
    if value is None or math.isnan(value) or page.dtype.kind not in "bui":
        return 0
    low, high = dtype_range(page.dtype)
    if low < value < high:
        return math.floor(value + 0.5)
    return int(low if value <= low else high)


def nodata(page: Any, dtype: np.dtype[Any]) -> float | None:
    """Return a TIFF page's no-data value, converted to `dtype`. If the page has none, or `dtype`
    cannot hold it, return None.
    """
    if (value := _nodata_number(page)) is None:
        return None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(value))
    return int(value) if can_hold(dtype, value) else None


def palette(colormap: Array) -> Palette:
    """Convert the 16-bit values of a ColorMap tag to a palette of 8-bit colors.

    Writers store 8-bit colors unscaled, times 256, or times 257, so the scale is inferred.
    """
    scale = 1
    if colormap.max() >= 256:
        scale = 257 if (colormap % 256).any() else 256
    return Palette(clamp(colormap.T / scale, np.uint8), colormap)


def colormap(palette: Palette, dtype: np.dtype[Any]) -> Array:
    """Convert a palette to the values of a ColorMap tag, with one color for each value of
    `dtype`.
    """
    length = 1 << 8 * dtype.itemsize
    if palette.colormap is not None and palette.colormap.shape[1] == length:
        return palette.colormap
    return palette.padded(length)[:length, :3].T * np.uint16(257)


def has_short_colormap(page: Any) -> bool:
    """Tell whether a page of more than 8 bits has a ColorMap of only 256 colors.

    ImageJ stores its lookup table in this way, and stretches the table over the display range.
    """
    return bool(
        page.colormap is not None and page.colormap.shape == (3, 256) and page.bitspersample > 8
    )


def parse_finite(text: Any) -> float | None:
    """Convert a value to a float, or return None if it is not a finite number."""
    try:
        return float(text) if math.isfinite(float(text)) else None
    except (TypeError, ValueError):
        return None
