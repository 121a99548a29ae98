"""Finds the pages of a TIFF, checks them, and decodes them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import tifffile

from morphcli.base import threads
from morphcli.base.errors import MorphError
from morphcli.base.values import Array
from morphcli.files.decoding import Admit, Layout, check_pages
from morphcli.files.samples import upright
from morphcli.files.tiff import tags
from morphcli.files.tiff.meaning import Directory, described, interpret
from morphcli.image.image import Image
from morphcli.image.metadata import FileFacts

_JPEG = (6, 7)


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and carries on, which would drop pages silently."""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.ERROR or ("invalid" in message and "offset" in message):
            raise ValueError(message.rpartition("> ")[2])


def _directories(pages: list[Any]) -> list[Directory]:
    """Previews are passed over, and a mask belongs to the page before it."""
    images, masks = list[Any](), dict[int, Any]()
    for page in pages:
        if not page.subfiletype & (tags.PREVIEW | tags.OF_VALIDITY):
            images.append(page)
        elif images and _is_mask_of(images[-1], page):
            masks.setdefault(len(images) - 1, page)
    images = images or pages
    description = str(images[0].description)
    is_flat = all(page.samplesperpixel == 1 for page in images)
    channels = tags.channels(description if is_flat else "", len(images))
    return [
        Directory(
            page,
            masks.get(n),
            FileFacts("tiff", len(images), channels[n]),
            tags.is_imagej(description),
        )
        for n, page in enumerate(images)
    ]


def _is_mask_of(image: Any, page: Any) -> bool:
    is_as_large = (page.imagelength, page.imagewidth) == (image.imagelength, image.imagewidth)
    has_its_samples = page.samplesperpixel in (1, image.samplesperpixel)
    return bool(page.subfiletype & tags.OF_VALIDITY and is_as_large and has_its_samples)


@contextmanager
def opened(file: BinaryIO) -> Iterator[list[Directory]]:
    """The file's full-size pages, checked to lie within it."""
    logger, handler = logging.getLogger("tifffile"), _Complaints()
    logger.addHandler(handler)
    try:
        with tifffile.TiffFile(file, name="input.tif", is_lsm=False, is_scanimage=False) as tiff:
            pages: list[Any] = []
            for page in tiff.pages:
                pages.append(page)
                check_pages(len(pages))
            if not pages:
                raise ValueError("it holds no page")
            directories = _directories(pages)
            if (tiff.imagej_metadata or {}).get("images", 1) > len(directories):
                raise MorphError("this ImageJ stack lacks its page directories; save it as BigTIFF")
            for page in (
                page for one in directories for page in (one.page, one.mask) if page is not None
            ):
                ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
                if max(ends, default=np.inf) > tiff.filehandle.size:
                    raise ValueError("it ends before the image does")
            yield directories
    finally:
        logger.removeHandler(handler)


def layout(page: Any) -> Layout:
    if page.dtype is None or page.imagedepth > 1:
        raise MorphError(
            f"cannot read a TIFF with {page.samplesperpixel} samples of {page.bitspersample} bits "
            f"and a depth of {page.imagedepth}; save each slice as a page"
        )
    channels = 3 if page.photometric == tags.PALETTE else page.samplesperpixel
    return Layout(page.imagelength, page.imagewidth, channels * page.dtype.itemsize)


def is_plain(page: Any) -> bool:
    """Whether `interpret` understands the page's samples."""
    if page.photometric == tags.YCBCR:
        return page.compression in _JPEG
    return page.photometric in (
        tags.MIN_IS_WHITE,
        tags.MIN_IS_BLACK,
        tags.RGB,
        tags.PALETTE,
        tags.CMYK,
    )


def orientation(page: Any) -> int:
    return int(page.tags.valueof(tags.ORIENTATION, 1))


def check_complete(page: Any) -> None:
    if len(page.dataoffsets) < np.prod(page.chunked):
        raise ValueError("it has fewer strips or tiles than its size needs")


def find_stamp(file: BinaryIO) -> str:
    with opened(file) as directories:
        return str(directories[0].page.description)


def _samples(page: Any) -> Array:
    """As (rows, columns, samples), however they are laid out."""
    check_complete(page)
    samples: Array = page.asarray(squeeze=False, maxworkers=threads.count())[:, 0]
    return np.moveaxis(samples, 0, 2).reshape(*samples.shape[1:3], -1)


def read(file: BinaryIO, admit: Admit) -> Iterator[Image]:
    with opened(file) as directories:
        for directory in directories:
            page = directory.page
            admit(layout(page))
            if is_plain(page):
                mask = None if directory.mask is None else _samples(directory.mask)
                yield upright(interpret(directory, _samples(page), mask), orientation(page))
            else:
                from morphcli.files import pillow

                check_complete(page)
                image = pillow.read_tiff_page(file, page.index)
                yield described(image, directory).but(display=image.display)
