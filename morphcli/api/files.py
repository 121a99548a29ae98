"""The functions `read` and `write`, which use the readers and writers of the command."""

import os
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morphcli.adapt.kinds import interpret_checked
from morphcli.adapt.physical_sizes import with_spacing_option
from morphcli.api import arrays
from morphcli.api.file_record import FileRecord
from morphcli.api.functions import parse_count, parse_keywords
from morphcli.api.loading import load_image
from morphcli.api.messages import PythonMessages
from morphcli.api.signatures import SHARED
from morphcli.base import notify
from morphcli.base.errors import MorphError, UsageError, error_context
from morphcli.base.table import Table
from morphcli.base.values import size_text
from morphcli.declare.read_options import ReadOptions
from morphcli.image.model import Image
from morphcli.image.stack import Stack
from morphcli.operators import OPERATORS
from morphcli.recipe.plan import Plan
from morphcli.run import targets
from morphcli.run.outputs import JobOutputs
from morphcli.run.request import InputFile, Job, JobContext, Request, Target
from morphcli.run.results import JobRecord

Path = str | os.PathLike[str]
KindName = Literal["mask", "gray", "color", "bands", "labels", "classes"]
PixelSize = str | tuple[ArrayLike, str]


def path_text(path: Any, usage: str) -> str:
    """Return a caller's path as text. If it is no path, raise a `TypeError` that shows `usage`."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"expected a path, not {type(path).__name__}; write {usage}")
    text = os.fsdecode(path)
    return "./-" if text == "-" else text  # for the command, "-" is a standard stream


def _read_options(**given: Any) -> ReadOptions:
    return ReadOptions.of(parse_keywords(given, SHARED))


def read(
    path: Path,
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
        Accept an image of up to this many pixels, instead of the command's default limit.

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
    with PythonMessages(SHARED | picking, [name]):
        parts = {"channel": channel, "slice": slice, "time": time, "page": page}
        options = _read_options(
            volume=volume,
            read_as=read_as,
            labels=labels,
            classes=classes,
            nodata=nodata,
            spacing=spacing,
        )
        limit = parse_count("max_pixels", max_pixels, 1)
        image = load_image(name, options, parse_keywords(parts, picking), limit)
        pixels = np.require(image.stacked(), requirements=["C_CONTIGUOUS", "WRITEABLE"])
        return arrays.with_file_metadata(image, pixels, FileRecord(name, image, (), ""))


def _placed_like(image: Image, like: Any) -> Image:
    """Return the image with the placement and the pixel size of the array `like`."""
    file = arrays.file_of(like)
    if file is None or file.has_lost_calibration:
        raise UsageError("like: this array has no placement; pass an array from morphcli.read")
    model = file.model
    if model.shape != image.shape:
        raise MorphError(
            f"the image is {size_text(image.shape)} but `like` is {size_text(model.shape)}; "
            "they must be the same size"
        )
    stack = model.file.stack and model.file.stack._replace(names=())
    facts = image.file._replace(stack=stack or image.file.stack, slices=model.file.slices)
    return image.replace(calibration=model.calibration, file=facts)


def _image_to_write(array: Any, like: Any, options: ReadOptions) -> Image:
    """Convert the array that is passed to `write` to an image with all its metadata."""
    model = arrays.file_of(like)
    is_volume = model.model.is_volume if model and options.volume is None else options.volume
    image = arrays.to_image(array, is_volume)
    if image.is_volume and not image.file.slices.total:  # so that the file says that it has slices
        image = image.replace(file=image.file._replace(stack=Stack.of_axes({})))
    if like is not None:
        image = _placed_like(image, like)
    elif (file := arrays.file_of(array)) and file.has_lost_calibration:
        notify.note(
            f"the placement and the pixel size of {file.path} are not written, because the array "
            "is not a plain crop of that image; if it has the same grid, pass the image as `like`"
        )
    return with_spacing_option(interpret_checked(image, options.kind, options.nodata), options)


def write(
    path: Path,
    image: ArrayLike | Table,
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
        The pixels, or a table of measurements.
    like : ndarray, optional
        Copy the placement and the pixel size from this array, which must come from `read` and have
        the same size. Use this for a result of NumPy or of another library.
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
    source = InputFile(image.path if isinstance(image, Table) else arrays.path_of(image))
    with PythonMessages(SHARED, [name, source.path]), ExitStack() as files:
        options = _read_options(
            volume=volume,
            read_as=read_as,
            labels=labels,
            classes=classes,
            nodata=nodata,
            spacing=spacing,
        )
        quality = parse_count("quality", quality, 1, 100)
        context = JobContext(files, Request(Plan((), output=0)), Job(source))
        if isinstance(image, Table):
            with error_context(name):
                target = Target(name, targets.table_format(name, format, bool(image.tracers)))
            context = context._replace(job=Job(source, table=target))
            JobOutputs(context, JobRecord(), ()).write_tables([(1, image)])
            return
        target = Target(name, targets.image_format(name, format), quality=quality)
        outputs = JobOutputs(context, JobRecord(), ())
        outputs.write_images(target, outputs.pages_of([(1, _image_to_write(image, like, options))]))
