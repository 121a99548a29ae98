"""Pages as a NIfTI file, with the header of the one that they came from if there is one."""

import gzip
import io
from base64 import b64encode
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any, BinaryIO

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.values import Array, clamp
from morphcli.files import stamp
from morphcli.files.nifti import headers
from morphcli.files.one_type import of_one_type
from morphcli.files.samples import deflated_bits
from morphcli.image import validity, volumes
from morphcli.image.calibration import Calibration
from morphcli.image.image import Image
from morphcli.image.metadata import Display, FileFacts
from morphcli.image.stack import PLAIN, Stack

_SHORT_SIDE = 2**15 - 1  # the longest in NIfTI-1


def _in_order(pages: list[Image]) -> tuple[list[Image], tuple[int, ...]]:
    """The pages as NIfTI has them, and the numbers of slices, time points and channels."""
    stack = pages[0].file.arrangement
    if stack.pages != len(pages) or stack.axes == PLAIN:
        return pages, (len(pages), 1, 1)
    if PLAIN in stack.sizes:
        raise MorphError("NIfTI holds one image, and this file has several; use .tif")
    order = Stack({axis: stack.size(axis) for axis in "CTZ"})
    places = (stack.place(order.position(place)) for place in range(len(pages)))
    return [pages[place] for place in places], tuple(map(stack.size, "ZTC"))


def _new_header(image: Image, shape: tuple[int, ...]) -> Any:
    nibabel = headers.library()
    header = nibabel.Nifti2Header() if max(shape) > _SHORT_SIDE else nibabel.Nifti1Header()
    header.set_sform(np.eye(4), "aligned")
    spacing = image.calibration.any_spacing()
    unit = (standard := spacing and spacing.standard()) and standard.unit
    interval, time_unit = image.file.arrangement.interval or (1, "")
    codes = (headers.UNITS | headers.TIME_UNITS).items()
    header["xyzt_units"] = sum(code for code, name in codes if name in (unit, time_unit))
    header["pixdim"][4] = interval
    return header


def _place(header: Any, calibration: Calibration) -> None:
    """Move the origin to the first slice that is left, and take on any other voxel size."""
    first = calibration.placement.slice if calibration.placement else 0
    rows = [header[f"srow_{axis}"] for axis in "xyz"]
    for row in rows:
        row[3] += first * row[2]
    if first and header["qform_code"]:
        for axis, step in zip("xyz", header.get_qform()[:3, 2], strict=True):
            header[f"qoffset_{axis}"] += first * step
    own, spacing = headers.spacing_of(header), calibration.any_spacing()
    if own and spacing and spacing.standard() and (wanted := spacing.in_unit(own.unit)) != own:
        header["pixdim"][1:4] = sides = wanted.x, wanted.y, wanted.z or own.sides[0]
        for row in rows:
            row[:3] *= np.divide(sides, own.sides[::-1])


def _to_store(values: Array, header: Any) -> Array:
    """In the input's stored type and scaling, if those hold the values exactly."""
    slope, offset = header.get_slope_inter()
    if slope is not None and values.dtype.kind == "f":
        dtype = header.get_data_dtype().newbyteorder("=")
        with np.errstate(all="ignore"):
            stored = np.stack(
                [clamp((part.astype(float) - offset) / slope, dtype) for part in values]
            )
        again = (headers.scaled(part, header) for part in stored)
        if all(a.dtype == b.dtype and (a == b).all() for a, b in zip(again, values, strict=True)):
            return stored
    header.set_slope_inter(1, 0)
    return values.view(np.uint8) if values.dtype.kind == "b" else values


def _stamp_of(volume: Image) -> str | None:
    """Of only what the header has no place for."""
    file = FileFacts(digest=volume.file.digest)
    plain = volume.but(calibration=Calibration(), display=Display(), quantities=(), file=file)
    if not validity.needs_mask(volume) or volume.valid is None or validity.is_marked_by_nan(volume):
        return stamp.make(plain)
    valid = np.asarray(volume.by_sample(volume.valid).any(axis=-1))
    return stamp.make(plain, valid=b64encode(deflated_bits(valid)).decode())


def _describe(header: Any, volume: Image, shape: tuple[int, ...]) -> None:
    if header.get_data_shape()[2:3] != shape[2:3]:  # the timing of the slices no longer fits
        header["slice_code"] = header["slice_start"] = header["slice_end"] = 0
    steps = header["pixdim"].copy()
    header.set_data_shape(shape)
    header["pixdim"] = steps
    header.set_intent(headers.LABELS if volume.is_numbered else headers.VECTORS * (len(shape) > 4))
    header["cal_min"], header["cal_max"] = volume.display.limits or (0, 0)
    if text := _stamp_of(volume):
        extension = headers.library().nifti1.Nifti1Extension(headers.COMMENT, text.encode())
        header.extensions.append(extension)


def write(pages: Iterable[Image], file: BinaryIO, name: str) -> None:
    held, sizes = _in_order(of_one_type(list(pages)))
    volume = volumes.joined(held)
    del held
    if volume.has_channels and volume.pixels.dtype != np.uint8:
        raise MorphError(f"NIfTI cannot hold color of {volume.pixels.dtype}; use .tif")
    shape, placement = (*volume.shape[:0:-1], *sizes), volume.calibration.placement
    while len(shape) > 3 and shape[-1] == 1:
        shape = shape[:-1]
    header = (
        headers.parsed(io.BytesIO(placement.header)) if placement else _new_header(volume, shape)
    )
    if header.get_data_shape() == shape[:2] and sizes == (1, 1, 1):
        shape = shape[:2]
    _place(header, volume.calibration)
    stored = _to_store(volume.pixels, header)
    header.set_data_dtype("RGB" if volume.has_channels else stored.dtype)
    _describe(header, volume, shape)
    dtype = stored.dtype.newbyteorder(header.endianness)
    packed = gzip.GzipFile("", "wb", 2, file, mtime=0) if name == "nii.gz" else nullcontext(file)
    with packed as stream:
        stream.write(headers.as_bytes(header))
        for plane in stored:
            stream.write(plane.astype(dtype, copy=False).tobytes())
