"""Opens a TIFF, finds its full-size pages and their masks, and decodes them on demand."""

import logging
import operator
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, BinaryIO

import tifffile

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.files import foreign, stamp
from morphcli.files.declaration import OpenInput
from morphcli.files.decoding import HEAD, BoxAccess, Layout, LazyPages, Page
from morphcli.files.formats.tiff import descriptions, ifds, photo_tags, segments, stacks, tags
from morphcli.files.formats.tiff.interpreting import PageRecord, attach_metadata, interpret
from morphcli.files.samples import TRANSPOSING, apply_orientation
from morphcli.image.metadata import FileFacts
from morphcli.image.model import Image


def _page_records(pages: list[Any]) -> list[PageRecord]:
    """Return a `PageRecord` for each full-size image in a TIFF, without decoding any pixels. A
    record holds the page, its no-data mask and its metadata.

    `pages` holds all the file's directories, as tifffile pages.

    Previews are skipped. An internal mask belongs to the image before it.
    """
    images: list[Any] = []
    masks: dict[int, Any] = {}  # by the offset of their image's IFD
    for page in pages:
        if not page.subfiletype & (tags.PREVIEW_BIT | tags.MASK_BIT):
            images.append(page)
        elif images and _is_mask_of(images[-1], page):
            masks.setdefault(images[-1].offset, page)
    images = images or [page for page in pages if not page.is_subifd]
    for page in (*images, *masks.values()):
        segments.check_within_file(page)
    images = ifds.expand_contiguous_stacks(images)
    stack, planes, unread = stacks.read(images)
    is_imagej = descriptions.is_imagej(str(images[0].description))
    unnamed_axes = tuple(stacks.unnamed_axes(images[0], len(images)))
    file = FileFacts("tiff", len(images), stack=stack, unread=unread, unnamed_axes=unnamed_axes)
    records = []
    for index, (page, plane) in enumerate(zip(images, planes, strict=True)):
        mask = masks.get(page.offset) or _unlinked_mask(page)
        facts = file._replace(page_index=index, label=plane.label, dialect=tags.polarity(page))
        records.append(PageRecord(page, mask, facts, is_imagej, plane))
    return records


def _unlinked_mask(page: Any) -> Any:
    """Return the hidden TIFF page that holds the no-data mask of `page`, or None if none is found.

    morph stores the mask's byte offset in the description tag of `page`.

    morph leaves such a mask out of the chain of IFDs, so that other programs do not show it.
    """
    if (offset := stamp.parse(descriptions.stamp_text(page.description)).get("mask")) is None:
        return None
    with suppress(Exception):  # another program may have copied the stamp without the mask
        page.parent.filehandle.seek(offset)
        mask = tifffile.TiffPage(page.parent, index=page.index)
        if _is_mask_of(page, mask):
            segments.check_within_file(mask)
            return mask
    notify.note(
        "morph's record of the missing pixels is no longer in the file, so all pixels count as "
        "valid"
    )
    return None


def _is_mask_of(image: Any, page: Any) -> bool:
    """Tell whether one TIFF page (`page`) is a transparency mask that fits another TIFF page
    (`image`).
    """
    is_same_size = (page.imagelength, page.imagewidth) == (image.imagelength, image.imagewidth)
    samples_match = page.samplesperpixel in (1, image.samplesperpixel)
    return bool(page.subfiletype & tags.MASK_BIT and is_same_size and samples_match)


@contextmanager
def open_records(file: BinaryIO, reads_metadata: bool = False) -> Iterator[list[PageRecord]]:
    """Open a TIFF for a `with` block, and yield a list of its undecoded pages with their masks and
    metadata. Previews are left out.
    """
    logger, quiet = logging.getLogger("tifffile"), logging.NullHandler()
    logger.addHandler(quiet)  # with no handler, Python would print what tifffile logs
    try:
        with tifffile.TiffFile(file, name="input.tif", is_lsm=False, is_scanimage=False) as tiff:
            records = _page_records(ifds.read_all(tiff))
            if reads_metadata:
                for index, record in enumerate(records):
                    facts = record.file._replace(metadata=photo_tags.read(file, record.page))
                    records[index] = record._replace(file=facts)
            yield records
    finally:
        logger.removeHandler(quiet)


def has_further_image(file: BinaryIO, records: list[PageRecord]) -> bool:
    """Tell whether a further TIFF or PNG file is appended after the data of the last page."""
    page = records[-1].page
    end = max(
        ifds.link_offset(page) + page.parent.tiff.offsetsize,
        *(tag.valueoffset + tag.valuebytecount for tag in page.tags.values()),
        *map(operator.add, page.dataoffsets, page.databytecounts),
    )
    file.seek(end)
    return bool(re.match(rb"\0*(II\*\0|MM\0\*|II\+\0\x08|\x89PNG)", file.read(HEAD)))


def _layout(page: Any) -> Layout:
    """Return a page's size and bytes per pixel, or raise `MorphError` if morph cannot read it."""
    if page.photometric in tags.CAMERA_RAW:
        raise MorphError("cannot read a camera's raw data; develop it to an ordinary TIFF first")
    if page.is_subifd and not segments.is_plain(page):
        raise MorphError("cannot read this color space in a TIFF's SubIFD; save the image as RGB")
    if page.dtype is None or page.imagedepth > 1:
        raise MorphError(
            f"cannot read a TIFF with {page.samplesperpixel} samples of {page.bitspersample} bits "
            f"and a depth of {page.imagedepth}; save each slice as a page"
        )
    channels = 3 if page.photometric == tags.PALETTE else page.samplesperpixel
    return Layout(page.imagelength, page.imagewidth, channels * page.dtype.itemsize)


def _orientation(page: Any) -> int:
    """Return the value of a page's Orientation tag, where 1 means upright."""
    return int(page.tags.valueof(tags.ORIENTATION, 1))


def find_stamp(file: BinaryIO) -> str:
    """Return the text that holds morph's metadata stamp in a TIFF, without decoding any pixels."""
    with open_records(file) as records:
        return descriptions.stamp_text(records[0].page.description)


def decode(file: BinaryIO, record: PageRecord) -> Image:
    """Decode a whole TIFF page into an `Image` with its metadata. `record` holds the undecoded
    page.

    The page's internal mask and Orientation tag are applied here, except in a color space that
    Pillow must convert, such as CIELAB.
    """
    page = record.page
    if segments.is_plain(page):
        mask = None if record.mask is None else segments.read_page(file, record.mask)
        image = interpret(record, segments.read_page(file, page), mask)
        return apply_orientation(image, _orientation(page))
    from morphcli.files.formats import pillow

    segments.check_segment_count(page)
    image = pillow.read_tiff_page(file, page.index)
    return attach_metadata(image, record).replace(display=image.display)


class TiffPages(LazyPages):
    """The pages of an open TIFF, each of which can be decoded whole or one rectangle at a time."""

    def __init__(self, input: OpenInput) -> None:
        self.file = input.file
        try:
            self.records = input.resources.enter_context(
                open_records(self.file, input.reads_metadata)
            )
        except ValueError:
            self.file.seek(0)
            if message := foreign.refusal(self.file.read(HEAD)):  # DICOM may start as a TIFF does
                raise MorphError(message) from None
            raise
        super().__init__(len(self.records), self._page)

    def _page(self, index: int) -> Page:
        file, record = self.file, self.records[index]
        page, mask = record.page, record.mask
        layout, orientation = _layout(page), _orientation(page)
        layers = [partial(segments.read_box, file, ifd) for ifd in (page, mask) if ifd is not None]
        grain = segments.grain(page) if segments.is_plain(page) and orientation == 1 else None
        boxes = BoxAccess(layers, partial(interpret, record), grain)
        return Page(layout, partial(decode, file, record), boxes, orientation in TRANSPOSING)
