"""Converts an image to what an output format can hold.

An image whose pixels the format cannot hold is refused with an error. Metadata that the format
cannot hold is left out with a note.
"""

from typing import Any

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import full_scale, rescale, to_smallest_dtype
from morphcli.files import formats
from morphcli.files.declaration import Format
from morphcli.files.samples import bool_to_uint8
from morphcli.image import display, validity
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Kind
from morphcli.image.model import Image
from morphcli.image.stack import AXIS_NAMES, PAGES

_SUGGESTED = ("png", "tif", "npy")  # the extensions that a refusal may suggest
_METADATA_TITLES = {
    "exif": "EXIF data",
    "xmp": "XMP data",
    "xmp_extension": "extended XMP data",
    "iptc": "IPTC data",
    "comments": "comments",
    "gdal_items": "GDAL tags",
}


def _unsupported_feature(format: Format, image: Image) -> str | None:
    """Name the first feature of an image that a file format cannot hold, such as "transparency".
    Return None if the format can hold the image.
    """
    numbered = [part.kind for part in (image.meaning, *image.meaning.parts) if not part.is_picture]
    if numbered and (format.is_lossy or format.is_bilevel):
        return numbered[0]
    if format.dtypes and image.pixels.dtype.name not in format.dtypes:
        return f"{image.pixels.dtype.name} pixels"
    if image.has_bands and not format.holds_bands:
        needs_alpha = image.channel_count != 3
        has_room = format.holds_alpha and image.alpha is None and image.channel_count <= 4
        if not format.holds_color or (needs_alpha and not has_room):
            return f"{image.channel_count} bands"
    elif image.has_channels and not (image.has_bands or format.holds_color):
        return "color"
    if image.alpha is not None and not format.holds_alpha and (image.alpha != image.white).any():
        return "transparency"
    return "gray levels" if format.is_bilevel and image.tones is None else None


def holds(format: Format, image: Image) -> bool:
    """Tell whether a file format can store the pixels of an image."""
    return not _unsupported_feature(format, image)


def _stores_band_as_alpha(format: Format, image: Image) -> bool:
    """Tell whether a file format has room for the image's last band only in its alpha channel."""
    return image.has_bands and image.channel_count != 3 and not format.holds_bands


def _suits(format: Format, image: Image) -> bool:
    """Tell whether a refusal may suggest a file format for an image."""
    return holds(format, image) and not _stores_band_as_alpha(format, image)


def check_holds_several(format: Format, first: Image, advises: bool = True) -> None:
    """Raise `MorphError` if a file format cannot hold a multi-page result in one file. `first` is
    the result's first page.

    With `advises`, the message also says how to write one page per file, which a tiled run cannot
    do.
    """
    if format.holds_several(first):
        return
    stack, problem = first.file.arrangement, "cannot hold several pages"
    if stack.axes not in ("", PAGES):
        counts = (f"{size} {AXIS_NAMES[axis]}s" for axis, size in stack.sizes.items())
        problem = f"cannot hold a stack of {' by '.join(counts)}"
    if "Z" in format.axes:
        problem += ", only a 2-D image or a single volume"
    is_volume = first.file.declares_volume and first.file.is_one_volume
    advice = ", or choose a slice with pick --slice N" if is_volume else ""
    advice += ", or a name such as 'page-{page}." + format.extensions[0] + "' for a file per page"
    raise MorphError(f"{format.title} {problem}; use .tif{advice * advises}")


def is_for_gis(image: Image, any_nodata: bool = False) -> bool:
    """Tell whether an image has map metadata, such as GeoTIFF coordinates.

    A geographic information system (GIS) needs two such things: georeferencing, and a no-data value
    that was read from a map format.

    A no-data value of NaN needs no tag, so it counts only with `any_nodata`.
    """
    has_nodata = image.nodata is not None and (any_nodata or not validity.is_marked_by_nan(image))
    origin = formats.of_page(image) if has_nodata else None
    return bool(image.calibration.geo_tags or (origin and origin.holds_map))


def _narrow_64_bit(format: Format, image: Image) -> Image:
    """If the file format lacks 64-bit integers, convert such an image to a smaller dtype. The pixel
    values do not change.

    The image is returned unchanged if it has another dtype, if the format has its dtype, or if the
    format lacks the smallest dtype that holds its values. 64-bit integers are NumPy's default, so
    they rarely mean that an image needs the range.
    """
    if not format.dtypes or image.pixels.dtype.name not in {"int64", "uint64"} - {*format.dtypes}:
        return image
    dtype = to_smallest_dtype(image.stacked()).dtype
    if dtype.name not in format.dtypes:
        return image
    alpha = None if image.alpha is None else image.alpha.astype(dtype)
    return validity.mark_missing(image.replace(pixels=image.pixels.astype(dtype), alpha=alpha))


def fit_palette(format: Format, image: Image) -> Image:
    """Remove an image's palette if the output format cannot store it, and return the image. In a
    format meant for viewing, an 8-bit picture then gets the palette's colors as its pixels.

    Any other image, such as labels, keeps its values.
    """
    if not display.has_lookup_table(image):
        return image
    has_room = format.describes_each_page or image.file.pages == 1
    if has_room and image.pixels.dtype.name in format.palette_dtypes and image.alpha is None:
        return image
    title, may_be_colors = format.title, image.is_picture or image.meaning.guessed
    if format.shows_palette_colors and may_be_colors and image.pixels.dtype.name == "uint8":
        notify.note(
            f"{title} cannot store this image's palette, so the colors are written instead of the "
            "values; use .tif to keep the values"
        )
        return display.apply_lookup_table(image)
    if format.shows_palette_colors:
        notify.note(
            f"{title} cannot store the palette for these values, so the palette is left out"
        )
    return image.replace(display=image.display._replace(palette=None))


def fit_page(format: Format, image: Image, is_piped: bool) -> Image:
    """Convert a whole 2-D image to what a file format can store, or raise `MorphError` if the
    format cannot hold its pixels. `is_piped` is true if the output goes to a pipe.
    """
    image = interpret(image if format.holds_maxval else image.at_full_range())
    if image.file.duration is not None and not format.describes_each_page:
        image = validity.without_nodata(image)  # all frames share one stamp
    image = _narrow_64_bit(format, fit_palette(format, validity.for_storage(image)))
    return fit_part(format, image, is_piped)


def fit_part(format: Format, image: Image, is_piped: bool) -> Image:
    """Return an image or tile without the features that a file format cannot store. Warn about the
    losses. If the format cannot hold the pixels, raise `MorphError`.

    The image's dtype, palette and no-data value must already be final.
    """
    if feature := _unsupported_feature(format, image):
        alternatives = [f".{name}" for name in _SUGGESTED if _suits(formats.named(name), image)]
        raise MorphError(f"{format.title} cannot hold {feature}; use {' or '.join(alternatives)}")
    _note_losses(format, image, is_piped)
    file = image.file
    if file.stack and not format.keeps_instrument_records(is_piped):
        file = file._replace(stack=file.stack._replace(kept={}))
    if format.holds_stamp and not is_piped:  # stored slices are a volume only if a command says so
        file = file._replace(declares_volume=None)
    image = image.replace(file=file)
    is_lossy_mask = format.is_lossy and image.kind is Kind.MASK
    if is_lossy_mask and image.tones is not None and len(image.tones) == 2:
        notify.note(f"{format.title} is lossy, so this mask will not read back exactly; use .png")
    if image.display.inverted and format.is_picture and not format.holds_inversion:
        if not format.holds_stamp:
            notify.note(
                f"{format.title} cannot mark the image as inverted, so the objects are stored as "
                "dark pixels; read the result with --fg dark"
            )
        image = image.replace(pixels=display.negative(image).pixels)  # `stamp.apply` undoes this
    if format.is_lossy:
        image = image.replace(nodata=None)
    if not format.holds_alpha:
        image = image.replace(alpha=None)
    if _stores_band_as_alpha(format, image):
        notify.note(
            f"{format.title} cannot hold {image.channel_count} bands, so the last band is stored "
            "as alpha (transparency); use .tif to keep the bands"
        )
        picture = Image.from_array(image.pixels)
        image = image.replace(pixels=picture.pixels, alpha=picture.alpha)
    return image


def _note_losses(format: Format, image: Image, is_piped: bool) -> None:
    """Warn about image metadata that other programs will not find in the output format.

    The format either leaves such metadata out, or stores it where only morph finds it.
    """
    title, metadata, placement = format.title, image.file.metadata, image.calibration.placement
    lost = [
        description
        for field, description in _METADATA_TITLES.items()
        if metadata and getattr(metadata, field) and field not in format.photo_fields
    ]
    if lost:
        notify.note(f"{title} cannot store the input's {' or '.join(lost)}")
    if placement and placement.affine and not format.holds_affine:
        notify.note(
            f"{title} cannot store the affine (the position and orientation in the scanner); "
            "use .nii or .nii.gz to keep it"
        )
    _note_lost_calibration(format, image, is_piped)
    format.note_losses(image, is_piped)
    if not format.holds_map and is_for_gis(image):
        notify.note(
            f"a GIS will not find the GeoTIFF georeferencing or no-data value in {title}; "
            "use .tif to keep them"
        )
    is_in_stamp = format.holds_stamp and not format.is_lossy and image.nodata is not None
    keeps_missing = format.holds_missing or is_in_stamp or validity.is_marked_by_nan(image)
    if image.valid is not None and not keeps_missing:
        notify.note(
            f"{title} cannot record which pixels are missing; "
            "use .tif or .png to keep that information"
        )


def _note_lost_calibration(format: Format, image: Image, is_piped: bool) -> None:
    """Warn if other programs will not find an image's calibration in the output format. The
    calibration is the pixel size, the scale of the values, and axes such as time and Z.

    In a pipe, the next morph command finds the pixel size and the value scale in the stamp, so
    these two get no warning there.
    """
    stack, spacing = image.file.stack, image.calibration.spacing
    lost = []
    is_in_stamp = format.holds_stamp
    if stack and stack.axes != PAGES and not set(stack.axes) <= set(format.axes):
        lost.append(f"the axes {stack.axes}YX")
        is_in_stamp = False  # a stamp does not record the axes of several pages
    if not (is_piped and format.holds_stamp):
        if spacing and spacing.unit != "pixel" and not format.holds_spacing(image):
            lost.append("the pixel size")
        if image.quantities and not format.holds_quantities:
            lost.append("the scale of the values")
    if lost and is_in_stamp:
        notify.note(
            f"other programs will not find {' or '.join(lost)} in {format.title}; "
            "use .tif if they need this information"
        )
    elif lost:
        notify.note(
            f"{format.title} cannot store {' or '.join(lost)}; use .tif to keep this information"
        )


def _widen(image: Image, dtype: np.dtype[Any]) -> Image:
    """Convert an image to a wider dtype, such as uint8 to uint16. If `dtype` is unsigned, a color
    image is rescaled so that it looks the same.

    Other pixel values are unchanged.
    """
    if image.pixels.dtype == dtype:
        return image
    image = bool_to_uint8(image)
    pixels = image.pixels.astype(dtype)
    if image.has_channels and not image.has_bands and dtype.kind == "u":
        pixels = rescale(image.pixels, image.white, full_scale(dtype))
    alpha = image.alpha_at(full_scale(dtype), dtype)
    new_display = image.display if dtype.name == "uint16" else image.display._replace(palette=None)
    return image.replace(pixels=pixels, alpha=alpha, display=new_display)


class CommonDtype:
    """A tracker of the smallest dtype that holds all the output pages seen so far.

    Without a common dtype, a page of 300 labels would have 16 bits and a page of 200 labels only 8,
    and no program would read the two pages as a stack. If the input's pages had different dtypes,
    the output's pages keep theirs.
    """

    def __init__(self, dtype: np.dtype[Any] | None = None) -> None:
        self.dtype = dtype
        self.input_dtypes: set[str] = set()  # the dtypes that the pages had in the input file

    def grows_for(self, page: Image) -> bool:
        """Widen the common dtype of a multi-page output to hold `page` too. Return True if the
        earlier pages must now be converted.
        """
        self.input_dtypes.add(page.file.type)
        previous, dtype = self.dtype, page.pixels.dtype
        self.dtype = dtype if previous is None else np.result_type(previous, dtype)
        return len(self.input_dtypes) == 1 and previous is not None and previous != self.dtype

    def fitted(self, page: Image) -> Image:
        """Convert an output page to the dtype that holds all the pages seen so far. If the input
        file's own pages had different dtypes, return the page unchanged.
        """
        is_mixed = len(self.input_dtypes) > 1
        return page if self.dtype is None or is_mixed else _widen(page, self.dtype)


def to_common_dtype(pages: list[Image]) -> list[Image]:
    """Convert the pages to one dtype that holds all of them. If they had different dtypes in the
    input file, return them unchanged.
    """
    common = CommonDtype()
    for page in pages:
        common.grows_for(page)
    return list(map(common.fitted, pages))
