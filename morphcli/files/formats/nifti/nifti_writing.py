"""Writes pages as a NIfTI file. Pages that came from a NIfTI file keep that file's header."""

import gzip
import io
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any, BinaryIO

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, clamp
from morphcli.files import stamp
from morphcli.files.formats.nifti import headers
from morphcli.image import validity, volumes
from morphcli.image.calibration import Calibration, Placement
from morphcli.image.meaning import Kind
from morphcli.image.metadata import Display, FileFacts
from morphcli.image.model import Image
from morphcli.image.stack import PAGES, Stack

_NIFTI_1_MAX_SIZE = 2**15 - 1  # a longer axis needs NIfTI-2
_UNIT_CODES = {unit: code for code, unit in (headers.UNITS | headers.TIME_UNITS).items()}


def _order_pages(pages: list[Image]) -> tuple[list[Image], tuple[int, ...]]:
    """Sort 2-D images into NIfTI's order, in which Z changes fastest, then time, then channel.
    Return the sorted list and the sizes of these three axes.
    """
    stack = pages[0].file.arrangement
    if stack.pages != len(pages) or stack.axes == PAGES:
        return pages, (len(pages), 1, 1)
    if PAGES in stack.sizes:
        raise MorphError("NIfTI holds one image, and this file has several; use .tif")
    order = Stack({axis: stack.size(axis) for axis in "CTZ"})
    indices = (stack.page_index(order.position(page_index)) for page_index in range(len(pages)))
    return [pages[page_index] for page_index in indices], tuple(map(stack.size, "ZTC"))


def _new_header(image: Image, shape: tuple[int, ...]) -> Any:
    """Create a NIfTI header for an image that was read from another format. It is NIfTI-2 if an
    axis in `shape` is longer than 32767, and otherwise NIfTI-1.
    """
    nibabel = headers.import_nibabel()
    header = nibabel.Nifti2Header() if max(shape) > _NIFTI_1_MAX_SIZE else nibabel.Nifti1Header()
    interval, unit = image.file.arrangement.interval or (1, "")
    header["xyzt_units"], header["pixdim"][4] = _UNIT_CODES.get(unit, 0), interval
    return header


def _shift_origin(header: Any, placement: Placement) -> None:
    """Move the origin in a NIfTI header to the first voxel of a cropped volume. `placement` says
    where the crop starts.

    Both the sform and the qform are updated, and the time offset moves to the first remaining time
    point.
    """
    for axis in "xyz":
        header[f"srow_{axis}"][3] += header[f"srow_{axis}"][:3] @ placement.start
    if any(placement.start) and header["qform_code"]:
        for axis, step in zip("xyz", header.get_qform()[:3, :3] @ placement.start, strict=True):
            header[f"qoffset_{axis}"] += step
    if placement.time:
        header["toffset"] += placement.time * header["pixdim"][4]


def _set_voxel_size(header: Any, calibration: Calibration, depth: int) -> None:
    """Update the voxel size in a NIfTI header to the one in `calibration`, and scale the header's
    voxel-to-world matrix (sform) to match.

    `depth` is the number of slices.
    """
    spacing, placement = calibration.true_spacing(), calibration.placement
    spacing = spacing and spacing.standard()
    if not spacing or (placement and not placement.has_unit):
        return
    if not headers.length_code(header):
        header["xyzt_units"] += _UNIT_CODES[spacing.unit]
    current = headers.voxel_size(header)
    if current is None or (target := spacing.in_unit(current.unit)) == current:
        return
    if target.z is None and depth > 1:
        notify.note(
            f"NIfTI needs a distance between the slices, so {current.z:g}{current.unit} is "
            "written; give --spacing X,Y,Z to set the true distance"
        )
    header["pixdim"][1:4] = sides = target.x, target.y, target.z or current.sides[0]
    for axis in "xyz":
        header[f"srow_{axis}"][:3] *= np.divide(sides, current.sides[::-1])


def _encode_values(values: Array, header: Any) -> Array:
    """Return the voxel values to store in a NIfTI file. If it is lossless, undo the header's slope
    and intercept on float `values`. Otherwise keep the values, and reset the header to slope 1 and
    intercept 0.

    Values whose scaling is undone get the header's dtype.
    """
    slope, offset = header.get_slope_inter()
    if slope is not None and values.dtype.kind == "f":
        dtype = header.get_data_dtype().newbyteorder("=")
        with np.errstate(all="ignore"):
            unscaled = ((plane.astype(float) - offset) / slope for plane in values)
            stored = np.stack([clamp(plane, dtype) for plane in unscaled])
        pairs = zip((headers.apply_scaling(plane, header) for plane in stored), values, strict=True)
        if all(a.dtype == b.dtype and (a == b).all() for a, b in pairs):
            return stored
    header.set_slope_inter(1, 0)
    return values.view(np.uint8) if values.dtype.kind == "b" else values


def _make_stamp(volume: Image, header: Any) -> str | None:
    """Build the text in which morph stores its own metadata in a NIfTI file, such as the no-data
    voxels. If there is nothing to store, return None.

    The text holds only what NIfTI's header fields cannot.
    """
    file = FileFacts(digest=volume.file.digest)
    plain = volume.replace(calibration=Calibration(), display=Display(), quantities=(), file=file)
    record = {}
    if volume.valid is not None and volume.nodata is None and not validity.is_marked_by_nan(volume):
        valid = np.asarray(volume.with_channel_axis(volume.valid).any(axis=-1))
        record = headers.record_missing(valid, volume.pixels, header)
    is_by_slice = volume.file.declares_volume is False and volume.file.is_z_stack
    return stamp.make(plain, slices=is_by_slice, **record)


def _complete_header(header: Any, volume: Image, shape: tuple[int, ...]) -> None:
    """Set a header's shape, intent code and display range, and append morph's metadata stamp."""
    if header.get_data_shape()[2:3] != shape[2:3]:  # the timing of the slices no longer fits
        header["slice_code"] = header["slice_start"] = header["slice_end"] = 0
    pixdim = header["pixdim"].copy()
    header.set_data_shape(shape)
    header["pixdim"] = pixdim
    keeps_intent = volume.kind is Kind.GRAY and volume.display.intent not in (0, headers.LABELS)
    if volume.is_numbered:
        header.set_intent(headers.LABELS)
    elif not keeps_intent:
        header.set_intent(headers.VECTORS if len(shape) > 4 else 0)
    header["cal_min"], header["cal_max"] = volume.display.limits or (0, 0)
    if text := _make_stamp(volume, header):
        extension = headers.import_nibabel().nifti1.Nifti1Extension(headers.COMMENT, text.encode())
        header.extensions.append(extension)


def _open_gzip(file: BinaryIO) -> gzip.GzipFile:
    """Open a gzip stream without a file name or timestamp, so that the output is reproducible."""
    return gzip.GzipFile(filename="", mode="wb", compresslevel=2, fileobj=file, mtime=0)


def write(pages: Iterable[Image], file: BinaryIO, is_gzipped: bool) -> None:
    """Write the pages as one NIfTI image of up to five axes."""
    ordered, sizes = _order_pages(list(pages))
    volume = volumes.join_slices(ordered)
    del ordered  # frees the slices
    if volume.has_channels and volume.pixels.dtype != np.uint8:
        raise MorphError(f"NIfTI cannot hold {volume.pixels.dtype} color pixels; use .tif")
    _, height, width = volume.shape
    shape = (width, height, *sizes)
    while len(shape) > 3 and shape[-1] == 1:
        shape = shape[:-1]
    if placement := volume.calibration.placement:
        header = headers.read(io.BytesIO(placement.header))
        _shift_origin(header, placement)
    else:
        header = _new_header(volume, shape)
    if header.get_data_shape() == shape[:2] and sizes == (1, 1, 1):
        shape = shape[:2]
    _set_voxel_size(header, volume.calibration, sizes[0])
    stored = _encode_values(volume.pixels, header)
    header.set_data_dtype("RGB" if volume.has_channels else stored.dtype)
    _complete_header(header, volume, shape)
    dtype = stored.dtype.newbyteorder(header.endianness)
    with _open_gzip(file) if is_gzipped else nullcontext(file) as stream:
        stream.write(headers.to_bytes(header))
        for plane in stored:
            stream.write(plane.astype(dtype, copy=False).tobytes())
