"""Converts an `Image` to the samples, the internal mask and the tags of a TIFF page."""

from typing import Any

import numpy as np

from morphcli.base.units import Spacing
from morphcli.base.values import Array, Mask
from morphcli.files.formats.tiff import gdal, imagej, tags
from morphcli.files.formats.tiff.descriptions import PlaneMetadata
from morphcli.files.samples import bool_to_uint8_unless_gray, matching_icc_profile
from morphcli.image import bands, display
from morphcli.image.calibration import Resolution
from morphcli.image.meaning import Kind
from morphcli.image.metadata import Quantity
from morphcli.image.model import Image
from morphcli.image.stack import IMAGEJ


def _alpha_index(image: Image) -> int:
    """Return the index of alpha among the samples of a TIFF pixel that is being written. Alpha is
    last, except that a multiband image keeps the index from its input file.
    """
    input_index = image.file.alpha_sample
    return image.channel_count if input_index is None or not image.has_bands else input_index


def bilevel_photometric(image: Image, is_tiled: bool) -> int:
    """Return the PhotometricInterpretation value to write for a 1-bit TIFF page. This value says
    whether a 0 bit is white or black.

    A 1-bit TIFF's choice is kept. A single page from any other 1-bit file gets min-is-white, as is
    usual for scans. Everything else gets min-is-black, because GDAL, tifffile and the readers of
    stacks take the stored bits as they are.
    """
    for photometric, dialect in tags.POLARITIES.items():
        if image.file.dialect == dialect:
            return photometric
    is_scan = image.file.type == "bool" and not (is_tiled or image.file.stack)
    return tags.MIN_IS_WHITE if is_scan else tags.MIN_IS_BLACK


def as_stored(image: Image, is_tiled: bool) -> Image:
    """Return the image with the pixel values that a TIFF file will store. A boolean image may be
    inverted or converted to `uint8`, and any other image is unchanged.

    A 1-bit page is inverted if necessary, so that it looks right under its photometric
    interpretation. morph's metadata stamp records what the bits mean.
    """
    is_bilevel = image.pixels.dtype.kind == "b" and not image.has_channels and image.alpha is None
    if not is_bilevel:
        return bool_to_uint8_unless_gray(image)
    is_min_white = bilevel_photometric(image, is_tiled) == tags.MIN_IS_WHITE
    return image if is_min_white == image.display.inverted else display.negative(image)


def page_samples(image: Image, is_tiled: bool) -> Array:
    """Return the array of samples that a TIFF page stores for an image, including alpha."""
    image = as_stored(image, is_tiled)
    if image.alpha is not None and _alpha_index(image) < image.channel_count:
        return np.insert(image.pixels, _alpha_index(image), image.alpha, axis=-1)
    return image.stacked()


def page_mask(image: Image) -> Mask:
    """Return the boolean mask that a TIFF stores beside an image with no-data pixels: True for each
    valid pixel.

    An image with bands gets a value for each sample.
    """
    valid = image.valid
    assert valid is not None
    if image.has_bands and image.alpha is not None:
        return np.insert(valid, _alpha_index(image), valid.any(axis=-1), axis=-1)
    return valid


def is_same_in_all_bands(mask: Mask) -> bool:
    """Tell whether a boolean mask of valid pixels is the same in every channel."""
    return mask.ndim == 2 or bool((mask == mask[..., :1]).all())


def deflate(block: Array) -> bytes:
    """Compress one strip or tile with Deflate.

    A boolean array takes one bit per pixel if it is 2-D, and one byte per sample otherwise.
    """
    import imagecodecs

    if block.dtype.kind == "b":
        block = np.packbits(block, axis=1) if block.ndim == 2 else block * np.uint8(255)
    return bytes(imagecodecs.deflate_encode(block.tobytes(), level=1))


def _gdal_metadata(image: Image) -> bytes:
    """Return the GDAL_METADATA tag with the name, scale, offset and unit of each band.

    A calibration that belongs in ImageJ's description is left out.
    """
    names = list(image.names[: image.channel_count])
    is_imagej = image.file.arrangement.flavor == IMAGEJ and not image.has_channels
    per_band = bands.quantities(image)
    quantities = [Quantity() if is_imagej or band.curve else band for band in per_band]
    if image.alpha is not None:
        quantities.insert(_alpha_index(image), Quantity())
        names.insert(_alpha_index(image), "".join(image.names[image.channel_count :]))
    return gdal.to_xml(names, quantities, image.file.metadata)


def _extra_samples(image: Image, is_color: bool) -> list[int]:
    """Return the values of the ExtraSamples tag: one for each sample after the gray or RGB ones."""
    color_samples = 3 if is_color else 1
    extras = [tags.UNSPECIFIED] * (image.channel_count - color_samples)
    if image.alpha is not None:
        extras.insert(_alpha_index(image) - color_samples, tags.STRAIGHT_ALPHA)
    return extras


def write_arguments(image: Image, nodata: float | None) -> dict[str, Any]:
    """Return the keyword arguments that make `TiffWriter.write` store an image's color model and
    metadata.
    """
    is_color = image.has_channels and image.meaning.kind is not Kind.BANDS
    extratags = list(image.calibration.geo_tags)
    if nodata is not None:
        extratags.append((tags.NODATA, "s", 0, repr(nodata), False))
    if text := _gdal_metadata(image):
        extratags.append((tags.GDAL_METADATA, "s", 0, text, False))
    arguments: dict[str, Any] = {
        "photometric": "rgb" if is_color else "minisblack",
        "iccprofile": matching_icc_profile(image),
        "extratags": extratags,
        "metadata": None,
        "software": "morph",
    }
    lut, stack = image.display.lut, image.file.arrangement
    is_imagej_gray = stack.flavor == IMAGEJ and not ("C" in stack.sizes or image.has_channels)
    if image.display.palette and not image.has_channels:
        colormap = tags.colormap(image.display.palette, image.pixels.dtype)
        arguments |= {"photometric": "palette", "colormap": colormap}
    elif image.display.min_is_white or (image.display.inverted and image.pixels.dtype.kind != "b"):
        arguments["photometric"] = "miniswhite"
    elif lut is not None and is_imagej_gray:
        colormap = np.frombuffer(lut, np.uint8).reshape(3, 256) * np.uint16(256)
        if image.pixels.dtype == np.uint8:
            arguments |= {"photometric": "palette", "colormap": colormap}
        else:  # ImageJ's lookup table has 256 entries for deeper pixels too
            extratags.append((tags.COLORMAP, "H", colormap.size, colormap.ravel(), False))
    if extras := _extra_samples(image, is_color):
        arguments |= {"extrasamples": extras, "planarconfig": "contig"}
    if resolution := _resolution(image):
        unit = {"inch": tags.INCH, "cm": tags.CENTIMETER, None: tags.NO_UNIT}[resolution.unit]
        arguments |= {"resolution": resolution[:2], "resolutionunit": unit}
    return arguments


def _fits_rational(spacing: Spacing) -> bool:
    """Tell whether TIFF's resolution tags can hold a physical pixel size precisely. Its width and
    height must be between 1e-6 and 1e6.
    """
    return 1e-6 <= min(spacing.x, spacing.y) <= max(spacing.x, spacing.y) <= 1e6


def _storable_spacing(image: Image) -> Spacing | None:
    """Return the physical pixel size to write to a TIFF. For an ImageJ file, a size that is too
    small or too large for the resolution tags is converted to another unit.
    """
    spacing = image.calibration.spacing
    if not (spacing and spacing.standard()) or image.file.arrangement.flavor != IMAGEJ:
        return spacing
    converted = map(spacing.in_unit, ("um", "pm", "m", "km"))
    return next(filter(_fits_rational, (spacing, *converted)), spacing)


def plane_metadata(image: Image) -> PlaneMetadata:
    """Collect the calibration, display settings and label that ImageJ or OME records for a page."""
    lut, limits = image.display.lut, image.display.limits
    quantity = image.quantities[0] if len(image.quantities) == 1 else None
    return PlaneMetadata(_storable_spacing(image), lut, limits, image.file.label, quantity)


def _is_close(first: Resolution, second: Resolution) -> bool:
    """Tell whether two resolutions differ by less than 0.01% on both axes."""
    return abs(first.x / second.x - 1) < 1e-4 and abs(first.y / second.y - 1) < 1e-4


def _resolution(image: Image) -> Resolution | None:
    """Return the values for a page's resolution tags, or None to leave the tags at their default.

    ImageJ reads the pixel size from these tags, in the unit that its description names. For other
    programs, a pixel size is converted to pixels per centimeter.
    """
    resolution, spacing = image.calibration.resolution, _storable_spacing(image)
    flavor = image.file.arrangement.flavor
    if spacing and flavor == IMAGEJ and _fits_rational(spacing):
        from_spacing = Resolution(1 / spacing.x, 1 / spacing.y, None)
        return resolution if resolution and _is_close(resolution, from_spacing) else from_spacing
    if resolution or flavor or image.calibration.geo_tags or not (spacing and spacing.standard()):
        return resolution
    return Resolution.from_spacing(spacing, 1e9)


def imagej_placeholders(image: Image) -> list[tuple[Any, ...]]:
    """Return empty TIFF tags that reserve room for ImageJ's slice labels and channel colors. If the
    file gets no such tags, return [].

    The tags belong to the first page, which is written before the other pages are known.

    `TiffBuilder.close` fills the tags once all the pages are known.
    """
    stack = image.file.arrangement
    if stack.flavor != IMAGEJ or not imagej.may_need_metadata_tag(stack, plane_metadata(image)):
        return []
    size = len(imagej.EMPTY_METADATA)
    return [
        (tags.IMAGEJ_SIZES, "I", 1, size, False),
        (tags.IMAGEJ_METADATA, "B", size, imagej.EMPTY_METADATA, False),
    ]
