"""Converts between the NumPy arrays of a Python caller and `Image` objects."""

import os
import sys
from typing import Any

import numpy as np

from morphcli.api.annotated import AnnotatedArray, Annotation, annotate, annotation_of
from morphcli.api.file_record import FileRecord
from morphcli.base.errors import MorphError, UsageError
from morphcli.base.table import Table
from morphcli.base.values import Array, can_hold
from morphcli.image import validity
from morphcli.image.interpretation import is_evident, with_recorded_meaning
from morphcli.image.model import PLANE, VOLUME, Image


def _is_masked(array: Any) -> bool:
    """Tell whether the array is a `numpy.ma` masked array.

    This avoids importing `numpy.ma`, which takes as long as a small operator.
    """
    return "numpy.ma" in sys.modules and isinstance(array, np.ma.MaskedArray)


def file_of(array: Any) -> FileRecord | None:
    """Return the metadata of the file that an array comes from, or None for any other array."""
    return annotation_of(array.data if _is_masked(array) else array).file


def path_of(array: Any) -> str:
    """Return the path of the file that an array comes from, or "" for any other array."""
    file = file_of(array)
    return file.path if file else ""


def _is_known_plane(array: Any) -> bool:
    """Tell whether an array is certainly a 2-D image, possibly with channels."""
    file = file_of(array)
    return np.ndim(array) == 2 or (file is not None and not file.model.is_volume)


def could_be_plane(array: Any) -> bool:
    """Tell whether an array could be a 2-D image. Unless the array comes from a file, its shape
    must be (H, W), or (H, W, C) with at most four channels.
    """
    if file := file_of(array):
        return not file.model.is_volume
    shape = np.shape(array)
    return len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4)


def _check_is_array(array: Any) -> None:
    """Raise an error with advice if the caller passed a path or a table instead of an array."""
    if isinstance(array, str | os.PathLike):
        raise MorphError(
            f"expected an array, not the text {os.fspath(array)!r}; "
            f"to load a file, pass morphcli.read({os.fspath(array)!r})"
        )
    if isinstance(array, Table):
        raise MorphError("expected an array, not a table of measurements")


def to_image(array: Any, is_volume: bool | None = None) -> Image:
    """Wrap a caller's array as an `Image`, with the metadata that the array carries.

    The masked values of a `numpy.ma` array become missing pixels. If `is_volume` is true, a 2-D
    image becomes a volume of one slice. If it is None, only an array from a file can be a volume.
    """
    _check_is_array(array)
    if is_volume and _is_known_plane(array):
        return to_image(array).map_layers(lambda layer: layer[None], VOLUME)
    if _is_masked(array):
        image = to_image(array.data, is_volume)
        return image.replace(valid=~np.ma.getmaskarray(array)) if np.ma.is_masked(array) else image
    meaning, nodata, valid, file = annotation_of(array)
    if file and file.model.is_volume and is_volume is False:
        raise UsageError("the image is a volume; to work in 2-D, process each slice in a loop")
    space = VOLUME if is_volume or (file and file.model.is_volume) else PLANE
    image = Image.from_array(array, space)
    if not isinstance(array, AnnotatedArray):
        return image
    image = file.apply_to(image) if file else image
    fits = nodata is None or can_hold(array.dtype, nodata)
    image = image.replace(valid=valid, nodata=nodata if fits else None)
    return with_recorded_meaning(image, meaning) if meaning.kind else image


def _valid_samples(image: Image, pixels: Array) -> Array:
    """Return an array of the shape of `pixels` that is false at the image's missing pixels."""
    valid = np.array(True) if image.valid is None else image.valid
    if 0 < valid.ndim < pixels.ndim:
        valid = valid[..., None]
    elif valid.ndim and valid.shape != pixels.shape:  # the bands are followed by alpha
        valid = np.concatenate([valid, valid.any(axis=-1, keepdims=True)], axis=-1)
    return np.broadcast_to(valid, pixels.shape)


def _unmarked_validity(image: Image, pixels: Array) -> Array | None:
    """Return the mask of valid samples, or None if NaN or the no-data value already marks the
    missing pixels. An array without the mask stays correct when the caller changes its values.
    """
    if image.valid is None:
        return None
    marked = validity.with_validity(image.replace(valid=None)).valid
    is_marked = marked is not None and np.array_equal(marked, image.valid)
    return None if is_marked else _valid_samples(image, pixels)


def with_file_metadata(image: Image, pixels: Array, file: FileRecord) -> Array:
    """Attach all of an image's metadata to `pixels`, which holds its values and its alpha."""
    valid, record = _unmarked_validity(image, pixels), file.for_image(image, pixels)
    return annotate(pixels, Annotation(image.meaning, image.nodata, valid, record))


def _annotated_if_needed(image: Image, pixels: Array, is_masked: bool) -> Array:
    """Attach an image's kind and missing pixels to `pixels`, unless the values reveal both."""
    is_complete = image.valid is None and image.nodata is None
    needs_no_validity = is_complete or validity.is_marked_by_nan(image) or is_masked
    meaning = image.meaning._replace(dark=False)
    if needs_no_validity:
        return pixels if is_evident(image) else annotate(pixels, Annotation(meaning))
    return annotate(pixels, Annotation(meaning, image.nodata, _unmarked_validity(image, pixels)))


def _to_array(image: Image, source: Any) -> Array:
    """Convert an operator's result to an array. `source` is the array that the caller passed in.

    The array shares no memory with `source`, and it is a masked array if `source` is one.
    """
    image = validity.for_storage(image)
    if image.is_volume and _is_known_plane(source):
        image = image.map_layers(lambda layer: layer[0], PLANE)
    pixels = image.stacked()
    if np.may_share_memory(pixels, source) or not pixels.flags.c_contiguous:
        pixels = pixels.copy()
    if file := file_of(source):
        pixels = with_file_metadata(image, pixels, file)
    else:
        pixels = _annotated_if_needed(image, pixels, _is_masked(source))
    if not _is_masked(source):
        return pixels
    from morphcli.api.masked import AnnotatedMaskedArray

    array_type = AnnotatedMaskedArray if isinstance(pixels, AnnotatedArray) else np.ma.MaskedArray
    return array_type(pixels, ~_valid_samples(image, pixels))


def to_result(result: Image | Table, source: Any) -> Any:
    """Convert an operator's result to what a Python caller gets: an array, a table or a count.
    `source` is the array that the caller passed in.
    """
    if isinstance(result, Image):
        return _to_array(result, source)
    result.path = path_of(source)
    return result if result.number is None else result.number
