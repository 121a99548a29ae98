"""Converts between the NumPy arrays of a Python caller and `Image` objects."""

import os
import sys
from typing import Any

import numpy as np

from morphcli.api.annotated import AnnotatedArray, Annotation, annotate, annotation_of
from morphcli.api.file_record import FileRecord
from morphcli.base import notify
from morphcli.base.errors import MorphError, UsageError
from morphcli.base.table import Table
from morphcli.base.values import Array, can_hold
from morphcli.image import validity
from morphcli.image.interpretation import is_evident, with_recorded_meaning
from morphcli.image.model import PLANE, VOLUME, Image
from morphcli.image.validity import NoData


def _is_masked(array: Any) -> bool:
    """Tell whether the array is a `numpy.ma` masked array.

    This avoids importing `numpy.ma`, which takes as long as a small operator.
    """
    return "numpy.ma" in sys.modules and isinstance(array, np.ma.MaskedArray)


def _annotation(array: Any) -> Annotation:
    """Return what is known about an array, which may be a masked array.

    For a copy that NumPy made, this compares all the pixels with the original's.
    """
    return annotation_of(array.data if _is_masked(array) else array)


def record_of(array: Any) -> FileRecord | None:
    """Return the metadata of the file that an array comes from, or None for any other array."""
    return _annotation(array).record


def path_of(array: Any) -> str:
    """Return the path of the file that an array comes from, or "" for any other array."""
    record = record_of(array)
    return record.path if record else ""


def note_lost_calibration(array: Any) -> None:
    """Warn if an array has lost the placement or the pixel size of the file that it comes from."""
    if (record := record_of(array)) and record.has_lost_calibration:
        notify.note(
            f"the array no longer has the placement and the pixel size of {record.path}, because "
            "it was flipped, resampled or rebuilt; if its pixels still line up with the original, "
            "write it with like=original"
        )


def _known_space(array: Any, record: FileRecord | None) -> str | None:
    """Return `PLANE` or `VOLUME` if the array's shape or its file's `record` says which it is.
    Otherwise return None, because an array with three axes could be either.
    """
    if np.ndim(array) == 2:
        return PLANE
    if record is None or record.is_volume is None:
        return None
    return VOLUME if record.is_volume else PLANE


def could_be_plane(array: Any) -> bool:
    """Tell whether an array could be a 2-D image. Unless the array's file says so, its shape must
    be (H, W), or (H, W, C) with at most four channels.
    """
    if space := _known_space(array, record_of(array)):
        return space == PLANE
    return np.ndim(array) == 3 and np.shape(array)[2] <= 4


def _check_is_array(array: Any) -> None:
    """Raise an error with advice if the caller passed a path, a table or None for an array."""
    if isinstance(array, str | os.PathLike):
        raise MorphError(
            f"expected an array, not the text {os.fspath(array)!r}; "
            f"to load a file, pass morphcli.read({os.fspath(array)!r})"
        )
    if array is None or isinstance(array, Table):
        raise MorphError(f"expected an array, not {'None' if array is None else 'a table'}")


def _valid_samples(image: Image, pixels: Array) -> Array:
    """Return an array of the shape of `pixels` that is false at the image's missing pixels."""
    valid = np.array(True) if image.valid is None else image.valid
    if 0 < valid.ndim < pixels.ndim:
        valid = valid[..., None]
    elif valid.ndim and valid.shape != pixels.shape:  # the last band is alpha
        valid = np.concatenate([valid, valid.any(axis=-1, keepdims=True)], axis=-1)
    return np.broadcast_to(valid, pixels.shape)


def _with_marked_samples(image: Image, nodata: NoData) -> Image:
    """Store the no-data value in the image's missing samples, if there is such a value.

    Unlike `validity.mark_missing`, this does not need to know yet whether the channels are bands.
    """
    if image.valid is None or nodata is None or isinstance(nodata, str):
        return image
    if not can_hold(image.pixels.dtype, nodata):
        return image  # the adapters report this
    samples = image.stacked()
    samples = np.where(_valid_samples(image, samples), samples, samples.dtype.type(nodata))
    if image.alpha is None:
        return image.replace(pixels=samples)
    pixels = samples[..., :-1].reshape(image.pixels.shape)
    return image.replace(pixels=pixels, alpha=samples[..., -1])


def _annotated_image(array: Any, annotation: Annotation, space: str) -> Image:
    """Wrap an array as an `Image`, and add what its annotation and its `numpy.ma` mask say."""
    if _is_masked(array):
        image = _annotated_image(array.data, annotation, space)
        if not np.ma.is_masked(array):
            return image
        unmasked = ~np.ma.getmaskarray(array)
        if image.valid is not None or image.nodata is not None:
            unmasked &= _valid_samples(validity.with_validity(image), array)
        return _with_marked_samples(image.replace(valid=unmasked), image.nodata)
    image = Image.from_array(array, space)
    if not isinstance(array, AnnotatedArray):
        return image
    meaning, nodata, valid, record = annotation
    image = record.add_metadata(image) if record else image
    fits = nodata is None or can_hold(array.dtype, nodata)
    image = image.replace(valid=valid, nodata=nodata if fits else None)
    return with_recorded_meaning(image, meaning) if meaning.kind else image


def to_image(array: Any, is_volume: bool | None = None, nodata: NoData = None) -> Image:
    """Wrap a caller's array as an `Image`, with the metadata that the array carries.

    If `is_volume` is true, a 2-D image becomes a volume of one slice. If `is_volume` is None, the
    file's metadata decides, and an array without a file is 2-D.

    `nodata` is the caller's keyword. The adapters later look for missing pixels only by that value,
    so the value is stored in the pixels that are already missing, such as masked ones.
    """
    _check_is_array(array)
    annotation = _annotation(array)
    space = _known_space(array, annotation.record) or (VOLUME if is_volume else PLANE)
    if space == VOLUME and is_volume is False:
        raise UsageError("the image is a volume; to work in 2-D, process each slice in a loop")
    image = _with_marked_samples(_annotated_image(array, annotation, space), nodata)
    if is_volume and space == PLANE:
        return image.map_layers(lambda layer: layer[None], VOLUME)
    return image


def _unmarked_validity(image: Image, pixels: Array) -> Array | None:
    """Return the mask of valid samples, or None if NaN or the no-data value already marks the
    missing pixels. Without a mask, a missing pixel becomes valid when the caller overwrites it.
    """
    if image.valid is None:
        return None
    marked = validity.with_validity(image.replace(valid=None)).valid
    is_marked = marked is not None and np.array_equal(marked, image.valid)
    return None if is_marked else _valid_samples(image, pixels)


def with_record(image: Image, pixels: Array, record: FileRecord) -> Array:
    """Attach all of an image's metadata to `pixels`, which holds its values and its alpha."""
    valid = _unmarked_validity(image, pixels)
    return annotate(pixels, Annotation(image.meaning, image.nodata, valid, record))


def _annotated_if_needed(image: Image, pixels: Array, is_masked: bool) -> Array:
    """Attach an image's kind and missing pixels to `pixels`, unless morph can infer both from the
    pixel values.
    """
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
    source_record = record_of(source)
    if image.is_volume and _known_space(source, source_record) == PLANE:
        image = image.map_layers(lambda layer: layer[0], PLANE)
    pixels = image.stacked()
    if np.may_share_memory(pixels, source) or not pixels.flags.c_contiguous:
        pixels = pixels.copy()
    if source_record:
        record = FileRecord.of(source_record.path, image, pixels)
        record = record._replace(has_lost_calibration=source_record.has_lost_calibration)
        pixels = with_record(image, pixels, record)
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
    if result.tracers:  # the polygons would have map coordinates
        note_lost_calibration(source)
    return result if result.number is None else result.number
