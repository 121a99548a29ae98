"""The functions `read` and `write`, which use the readers and writers of the command."""

from __future__ import annotations  # so that `help` shows the types by their short names

import os
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morphcli.api import arrays, saving
from morphcli.api.file_record import FileRecord
from morphcli.api.functions import parse_integer, parse_keywords
from morphcli.api.loading import load_image
from morphcli.api.messages import PythonMessages
from morphcli.api.signatures import SHARED_KEYWORDS
from morphcli.base.errors import UsageError
from morphcli.declare.read_options import ReadOptions
from morphcli.operators import OPERATORS

AnyPath = str | os.PathLike[str]
KindName = Literal["mask", "gray", "color", "bands", "labels", "classes"]
PixelSize = str | tuple[ArrayLike, str]


def path_text(path: Any, usage: str) -> str:
    """Return a caller's path as text. For another value, raise a `TypeError` that shows `usage`."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"expected a path, not {type(path).__name__}; write {usage}")
    text = os.fsdecode(path)
    return "./-" if text == "-" else text  # for the command, "-" is a standard stream


def _read_options(**given: Any) -> ReadOptions:
    return ReadOptions.of(parse_keywords(given, SHARED_KEYWORDS))


def read(
    path: AnyPath,
    *,
    channel: int | str | None = None,
    slice: int | str | None = None,
    time: int | str | None = None,
    page: int | str | None = None,
    volume: bool | None = None,
    read_as: KindName | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: float | Literal["none"] | None = None,
    spacing: PixelSize | None = None,
    max_pixels: int | None = None,
) -> NDArray[Any]:
    """Read an image file into an array that remembers the file's metadata.

    The array knows its kind (such as mask or labels), its missing pixels, its pixel size, and its
    position on a map or in a scanner. The operators pass all of this on to their results, and
    `write` stores it.

    Parameters
    ----------
    path : str or path
        A file in any format that the ``morph`` command reads.
    channel, slice, time, page : int or str, optional
        Read only a part of the file, as `pick` does. The numbers count from 1, and a range is
        written as ``'2..4'``. A channel can also be given by its name. For a file with several time
        points, `time` is required.
    volume : bool, optional
        Read the image as a volume, which the operators process in 3-D. By default, a file with
        several slices or pages is a volume. A 3-D ``.npy`` array needs ``volume=True``.
    read_as : {'mask', 'gray', 'color', 'bands', 'labels', 'classes'}, optional
        Say what the pixel values mean.
    labels, classes : bool, optional
        Short for ``read_as='labels'`` and ``read_as='classes'``. A palette image then gives its
        indices instead of its colors.
    nodata : float or {'none'}, optional
        The value that marks missing pixels. This overrides the file's no-data value.
    spacing : str or tuple, optional
        The size of a pixel along X, Y and Z, such as ``'0.5um'`` or ``((1, 1, 3), 'um')``. This
        overrides the file's pixel size.
    max_pixels : int, optional
        Raise or lower the limit on the number of pixels, which protects against damaged files.

    Returns
    -------
    ndarray
        The pixels, with the axes (Y, X), or (Z, Y, X) for a volume. Colors, bands and alpha add a
        last axis. Missing pixels hold the file's no-data value.

    Examples
    --------
    The files are in the project's ``samples`` folder.

    >>> land = morphcli.read("landcover.tif")
    >>> morphcli.info(land)["kind"].item(), morphcli.info(land)["spacing"].item()
    ('classes', '10,10')
    >>> morphcli.read("nuclei.tif", channel="DAPI").ndim
    3
    """
    name = path_text(path, "morphcli.read(path)")
    picking = OPERATORS["pick"].options
    with PythonMessages(SHARED_KEYWORDS | picking, [name]):
        parts = {"channel": channel, "slice": slice, "time": time, "page": page}
        options = _read_options(
            volume=volume,
            read_as=read_as,
            labels=labels,
            classes=classes,
            nodata=nodata,
            spacing=spacing,
        )
        limit = parse_integer("max_pixels", max_pixels, 1)
        image = load_image(name, options, parse_keywords(parts, picking), limit)
        pixels = np.require(image.stacked(), requirements=["C_CONTIGUOUS", "WRITEABLE"])
        return arrays.with_record(image, pixels, FileRecord.of(name, image, pixels))


def write(
    path: AnyPath,
    image: ArrayLike | Mapping[str, Any],
    *,
    like: NDArray[Any] | None = None,
    volume: bool | None = None,
    read_as: KindName | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: float | Literal["none"] | None = None,
    spacing: PixelSize | None = None,
    format: str | None = None,
    quality: int | None = None,
) -> None:
    """Write an array or a table to a file, with the metadata that the array carries.

    The file is replaced only when the new one is complete, and missing folders are created. If the
    format cannot hold the pixels, nothing is written. If it cannot hold some metadata, you get a
    warning.

    Parameters
    ----------
    path : str or path
        The file to write. Its extension chooses the format, such as ``.png``, ``.tif`` or
        ``.nii.gz``. A table can be ``.csv``, ``.tsv`` or ``.json``, and the table of `contours` can
        also be ``.geojson`` or ``.svg``.
    image : array_like or Table
        The pixels, or a table of measurements. A table can also be a dictionary of columns or a
        pandas data frame. The file gets two more columns, ``file`` and ``page``. In CSV and TSV, a
        text that a spreadsheet would take for a formula gets an apostrophe in front. The polygons
        of `contours` ignore changes to the table, so choose the objects beforehand with `keep`.
    like : ndarray, optional
        Copy the placement, the pixel size and the arrangement of the bands from this array, which
        must come from `read` and have the same size. Use this for a result of NumPy or of another
        library. The missing pixels are not copied; mark them with `nodata`.
    volume : bool, optional
        Say that the first axis is Z. An array from `read` already knows this.
    read_as : {'mask', 'gray', 'color', 'bands', 'labels', 'classes'}, optional
        Say what the pixel values mean. The file records this.
    labels, classes : bool, optional
        Short for ``read_as='labels'`` and ``read_as='classes'``.
    nodata : float or {'none'}, optional
        The value that marks missing pixels.
    spacing : str or tuple, optional
        The size of a pixel along X, Y and Z, such as ``'0.5um'`` or ``((1, 1, 3), 'um')``.
    format : str, optional
        The format's name, such as ``'tiff'`` or ``'coco'``. This overrides the extension.
    quality : int, optional
        The quality of a JPEG file, from 1 to 100.

    Returns
    -------
    None

    Examples
    --------
    The files are in the project's ``samples`` folder.

    >>> land = morphcli.read("landcover.tif")
    >>> morphcli.write("out/corner.tif", morphcli.majority(land)[:50, :50])
    >>> morphcli.write("out/forest.tif", land == 2, like=land)
    >>> morphcli.write("out/patches.csv", morphcli.measure(land, classes=True))
    """
    name = path_text(path, "morphcli.write(path, image)")
    with PythonMessages(SHARED_KEYWORDS, [name, arrays.path_of(image)]):
        options = _read_options(
            volume=volume,
            read_as=read_as,
            labels=labels,
            classes=classes,
            nodata=nodata,
            spacing=spacing,
        )
        quality = parse_integer("quality", quality, 1, 100)
        if not hasattr(image, "keys"):
            saving.save_image(name, image, like, options, format, quality)
        elif like is None and quality is None and options == ReadOptions():
            saving.save_table(name, image, format)
        else:
            raise UsageError("for a table, leave out every keyword except `format`")
