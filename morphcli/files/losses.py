"""Notes on what a format leaves out of an image, or keeps where only morph finds it."""

from morphcli.base import watch
from morphcli.base.values import few_values
from morphcli.files.formats import Format
from morphcli.image import validity
from morphcli.image.image import Image
from morphcli.image.stack import PAGES

_METADATA_TITLES = {
    "exif": "EXIF data",
    "xmp": "XMP data",
    "xmp_extension": "extended XMP data",
    "iptc": "IPTC data",
    "comments": "comments",
    "gdal_items": "tags of GDAL",
}


def note_losses(target: Format, image: Image, is_piped: bool = False) -> None:
    """For an image that is ready for storage."""
    _note_lost_metadata(target, image)
    placement = image.calibration.placement
    if placement and placement.affine and target.coder != "nifti":
        watch.note(f"{target.title} has no place for the affine; .nii and .nii.gz keep it")
    if target.coder == "tiff":
        _note_lost_in_tiff(image)
        if not is_piped:
            _note_unreadable_stack(image)
        return
    _note_lost_science(target, image, is_piped)
    if target.name == "gif" and _has_hidden_colors(image):
        watch.note("GIF keeps no colors under its transparent pixels; .png does")
    _note_lost_validity(target, image)


def _note_lost_metadata(target: Format, image: Image) -> None:
    kept = image.file.metadata
    lost = [
        title
        for field, title in _METADATA_TITLES.items()
        if kept and getattr(kept, field) and field not in target.metadata
    ]
    if lost:
        watch.note(f"{target.title} has no place for the input's {' or '.join(lost)}")


def _note_lost_in_tiff(image: Image) -> None:
    if image.calibration.geo_tags and image.calibration.spacing:
        watch.note("only morph takes the size of this map's pixels from --spacing")
    if image.file.unread:
        watch.note(f"the result lacks {image.file.unread}")


def _note_unreadable_stack(image: Image) -> None:
    """Give a note if the program that an ImageJ or OME file is meant for cannot open its pixels."""
    flavor, name = image.file.arrangement.flavor, image.pixels.dtype.name
    samples = image.channel_count + (image.alpha is not None)
    if flavor and name in ("int64", "uint64"):
        watch.note(f"neither ImageJ nor Bio-Formats opens {name} pixels; tifffile does")
    elif flavor == "imagej":
        is_plain_color = (name, samples) in (("uint8", 3), ("uint8", 4), ("uint16", 3))
        what = f"{name} pixels" if name in ("float64", "int8") else ""
        if samples > 1 and not is_plain_color:
            what = f"{samples} samples of {name} in a pixel"
        if what:
            watch.note(
                f"ImageJ cannot read {what}; open the file with Bio-Formats, or name it .ome.tif"
            )


def _note_lost_science(target: Format, image: Image, is_piped: bool) -> None:
    """The next command in a pipe finds in the stamp whatever that can hold."""
    stack = image.file.stack
    lost = []
    holds_axes = target.coder == "nifti" or (target.coder == "npy" and image.file.is_one_volume)
    if stack and stack.axes not in ("", PAGES) and not holds_axes:
        lost.append(f"the axes {stack.axes}YX")
    if not (is_piped and target.stamp):
        if _loses_spacing(target, image):
            lost.append("the pixels' size")
        if image.quantities:
            lost.append("the values' scale")
    if lost:
        watch.note(f"other programs will not find {' or '.join(lost)} in {target.title}; use .tif")


def _loses_spacing(target: Format, image: Image) -> bool:
    spacing = image.calibration.spacing
    if spacing is None or spacing.unit == "pixel":
        return False
    if target.coder == "nifti":
        return spacing.standard() is None
    has_resolution = image.calibration.resolution and target.name in ("png", "apng", "jpeg", "bmp")
    return image.file.stack is not None or not has_resolution


def _has_hidden_colors(image: Image) -> bool:
    """Whether the transparent pixels differ in color."""
    if image.alpha is None:
        return False
    return len(few_values(image.pixels, image.ndim, image.alpha == 0)) > 1


def _note_lost_validity(target: Format, image: Image) -> None:
    is_in_values = validity.is_marked_by_nan(image)
    had_tag = image.file.format == "tiff" and image.nodata is not None and not is_in_values
    if image.calibration.geo_tags or had_tag:
        watch.note(f"a GIS finds no GeoTIFF placement or no-data value in {target.title}; use .tif")
    is_in_stamp = target.stamp and not target.lossy and image.nodata is not None
    is_kept = is_in_values or is_in_stamp or target.coder in ("png", "nifti")
    if image.valid is not None and not is_kept:
        watch.note(f"{target.title} cannot say which pixels are missing; .tif and .png can")
