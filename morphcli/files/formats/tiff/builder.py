"""Assembles a TIFF file from pages, and patches the IFDs that tifffile cannot write directly.

tifffile compresses neither a 1-bit page nor an internal mask. Such pages are therefore encoded
beforehand, declared to tifffile as ordinary 8-bit pages, and get their true tags when the file is
closed. Closing also orders the chain of IFDs and writes the ImageJ or OME description, which depend
on all the pages.
"""

import io
import math
import struct
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array
from morphcli.files import stamp
from morphcli.files.formats.tiff import ifds, imagej, storing, tags
from morphcli.files.formats.tiff.descriptions import WrittenPage
from morphcli.files.formats.tiff.photo_tags import PageMetadata
from morphcli.files.samples import Part, corner, write_part
from morphcli.image import validity
from morphcli.image.model import Image
from morphcli.image.stack import IMAGEJ, PAGES, Stack

#: A file becomes BigTIFF if the next page's pixels would take it beyond this many bytes.
_BIGTIFF_THRESHOLD = 3_500_000_000
_BIGTIFF_SIGNATURE = b"II+\0\x08\0\0\0"  # little-endian, with offsets of 8 bytes


class _AddedPage(NamedTuple):
    """A record of one page already written to a TIFF file. It is used to update the page's tags
    when the file is closed.
    """

    model: Image  # one pixel, with the page's metadata
    written: WrittenPage
    stamp: str
    ifd_index: int  # the IFDs of masks count too
    metadata: PageMetadata
    has_mask: bool = False


class TiffBuilder:
    """A TIFF that is being written to a seekable file, and becomes BigTIFF if it nears 4 GB."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.is_bigtiff = file, False
        self.writer: Any = None
        self.corrections: list[dict[str, int]] = []  # for each IFD, the tags to overwrite
        self.pages: list[_AddedPage] = []
        self.block_offset: int | None = None  # see `reserve_block`

    def _ensure_capacity(self, size: int) -> None:
        """Prepare the TIFF file for writing `size` more bytes. Start the writer on first use, and
        switch to BigTIFF if the file would exceed 3.5 GB.
        """
        is_started = self.writer is not None
        needs_bigtiff = self.file.seek(0, io.SEEK_END) + size > _BIGTIFF_THRESHOLD
        if is_started and (self.is_bigtiff or not needs_bigtiff):
            return
        if is_started:
            self.writer.close()
            _convert_to_bigtiff(self.file)
        self.file.seek(0)
        self.is_bigtiff = needs_bigtiff
        file = tifffile.FileHandle(self.file, "wb", name="output.tif")
        self.writer = tifffile.TiffWriter(
            file, bigtiff=needs_bigtiff, byteorder="<", append=is_started
        )

    def add(
        self,
        image: Image,
        data: Array | Iterator[bytes],
        shape: tuple[int, ...],
        compression: int | None = None,
        **layout: Any,
    ) -> None:
        """Append a page to the TIFF file, with the pixels in `data` and the metadata of `image`.

        `data` is an array of samples, or yields strips or tiles that are already encoded. Their
        encoding is Deflate, unless `compression` gives another value of the Compression tag.
        `layout` holds further arguments for `TiffWriter.write`.
        """
        is_tiled = "tile" in layout
        model = corner(image).replace(stored=None)
        stored = storing.as_stored(model, is_tiled)
        dtype = stored.pixels.dtype
        correction = {}
        if dtype.kind == "b":
            dtype = np.dtype(np.uint8)
            photometric = storing.bilevel_photometric(image, is_tiled)
            correction = {"BitsPerSample": 1, "PhotometricInterpretation": photometric}
        if compression:
            correction["Compression"] = compression
        self._ensure_capacity(math.prod(shape) * dtype.itemsize)
        in_full = is_tiled or self.block_offset is not None or validity.needs_mask(image)
        text = stamp.make(image, in_tiff=True, in_full=in_full, size=shape[:2]) or ""
        options: dict[str, Any] = storing.write_arguments(image, stored.nodata) | layout
        metadata = PageMetadata(image.file.metadata, *shape[:2])
        options["extratags"] += metadata.extratags()
        options["description"] = _plain_description(text, metadata) or None
        if image.file.stack and not self.pages:  # placeholders, which `_describe_stack` overwrites
            options["extratags"] += storing.imagej_placeholders(image)
            options["description"] = text or "morph"
            if metadata.caption():
                notify.note(
                    "an ImageJ or OME TIFF cannot store the input's description, so the "
                    "description is left out"
                )
        plane, samples = storing.plane_metadata(image), math.prod(shape[2:])
        written = WrittenPage(plane, shape[0], shape[1], samples, stored.pixels.dtype.name)
        self.pages.append(_AddedPage(model, written, text, len(self.corrections), metadata))
        self.corrections.append(correction)
        self.writer.write(data, shape=shape, dtype=dtype, compression="zlib", **options)

    def reserve_block(self, image: Image, shape: tuple[int, ...]) -> bool:
        """Reserve one contiguous byte range in the output TIFF for the pixels of all its pages.
        This is done only for a multi-page ImageJ stack that is under 3.5 GB and not 1-bit. Return
        True if the file has such a range.

        The pixels in the range are uncompressed. The range is reserved before the first page is
        written, and every page then goes to `add_to_block`. ImageJ needs this layout to show a
        stack's labels and selections, and to read 48-bit color.
        """
        stack, dtype = image.file.arrangement, image.pixels.dtype
        size = stack.pages * math.prod(shape) * dtype.itemsize
        is_imagej_stack = stack.flavor == IMAGEJ and stack.pages > 1
        if is_imagej_stack and dtype.kind != "b" and size < _BIGTIFF_THRESHOLD and not self.pages:
            self._ensure_capacity(size)
            self.block_offset = self.file.seek(0, io.SEEK_END)
            self.file.seek(self.block_offset + size - 1)
            self.file.write(b"\0")
        return self.block_offset is not None

    def add_to_block(self, image: Image, shape: tuple[int, ...], parts: Iterable[Part]) -> None:
        """Write one page of an ImageJ stack into the TIFF file's reserved byte range. `parts`
        yields rectangles of the page as (top, left, samples).

        tifffile gets a dummy strip, and `close` points the page's IFD to the block.
        """
        assert self.block_offset is not None
        size = math.prod(shape) * image.pixels.itemsize
        if self.pages and self.corrections[0]["StripByteCounts"] != size:
            raise MorphError("an ImageJ stack cannot hold both gray and color pages")
        start = self.block_offset + _index_in_file(image.file.arrangement, len(self.pages)) * size
        for top, left, samples in parts:
            write_part(self.file, start, shape, top, left, samples)
        self.add(image, iter([b"\0"]), shape, tags.UNCOMPRESSED, rowsperstrip=shape[0])
        self.corrections[-1] |= {"StripOffsets": start, "StripByteCounts": size}

    def add_mask(self, segments: Iterator[bytes], shape: tuple[int, ...], **layout: Any) -> None:
        """Append a GDAL-style no-data mask for the last page written to the TIFF file. `segments`
        yields the mask's Deflate-compressed strips or tiles.
        """
        self.pages[-1] = self.pages[-1]._replace(has_mask=True)
        correction = {"NewSubfileType": tags.MASK_BIT, "PhotometricInterpretation": tags.MASK}
        layout |= {"photometric": "minisblack", "subfiletype": 2, "metadata": None}
        if len(shape) == 2:
            correction["BitsPerSample"] = 1
        else:
            layout["planarconfig"] = "contig"
        self.corrections.append(correction)
        self.writer.write(segments, shape=shape, dtype=np.uint8, compression="zlib", **layout)

    def close(self) -> None:
        """Finish the TIFF file: fill in the final tag values, link the pages in order, and write
        any ImageJ or OME metadata.
        """
        if not self.pages:
            return
        self.writer.close()
        stack = self.pages[0].model.file.stack
        if stack and stack.pages != len(self.pages):
            stack = None
        has_subdirectories = any(page.metadata.directory.subdirectories for page in self.pages)
        if not (any(self.corrections) or stack or has_subdirectories):
            return
        self.file.seek(0)
        with tifffile.TiffFile(self.file, name="output.tif") as tiff:
            directories = [page.aspage() for page in tiff.pages]
            for ifd, correction in zip(directories, self.corrections, strict=True):
                for name, value in correction.items():
                    dtype = "I" if name.startswith("Strip") else None  # may need more than 16 bits
                    ifd.tags[name].overwrite(value, dtype=dtype)
            _arrange_pages(directories, stack, self.pages)
            for page in self.pages:
                page.metadata.link_subdirectories(self.file, directories[page.ifd_index])


def _plain_description(stamp_text: str, metadata: PageMetadata) -> bytes:
    """Build the ImageDescription text for a TIFF page without ImageJ or OME metadata. It is morph's
    own metadata line, `stamp_text`, followed by any caption.
    """
    return b"\n".join(filter(None, (stamp_text.encode(), metadata.caption())))


def _in_file_order(stack: Stack) -> Stack:
    """Reorder the time, Z and channel axes of a multi-page image (`stack`) as the output TIFF
    stores them. Only an ImageJ TIFF needs this; for any other, `stack` is returned unchanged.

    ImageJ takes every stack to be in the order of channels, slices and frames, with the channels
    changing fastest. OME-XML can describe any order.
    """
    if stack.flavor != IMAGEJ:
        return stack
    axes = sorted(stack.sizes, key=f"T{PAGES}ZC".index)
    return stack.resized({axis: stack.sizes[axis] for axis in axes})


def _index_in_file(stack: Stack, page_index: int) -> int:
    """Convert a page's index in a multi-page image to its index in the output TIFF. `stack` gives
    the image's time, Z and channel axes, which the file may order differently.
    """
    return _in_file_order(stack).page_index(stack.position(page_index))


def _arrange_pages(directories: list[Any], stack: Stack | None, pages: list[_AddedPage]) -> None:
    """Link the image file directories (IFDs) of a written TIFF in their final page order. If the
    pages have axes such as time and Z (`stack`), also write the ImageJ or OME metadata.

    Most programs take an internal mask for a page, or fail on it. So masks stay in the chain of
    IFDs only for GDAL: in a map, and in a single page that is not ImageJ's. Any other mask is
    unlinked, and its page's stamp records its byte offset.
    """
    if stack:
        order = np.argsort([_index_in_file(stack, index) for index in range(len(pages))])
        pages, stack = [pages[index] for index in order], _in_file_order(stack)
    is_plain_map = stack is None and bool(pages[0].model.calibration.geo_tags)
    is_single = len(pages) == 1 and not (stack and stack.flavor == IMAGEJ)
    chain, stamps = [], []
    for page in pages:
        ifd, *mask = directories[page.ifd_index : page.ifd_index + 1 + page.has_mask]
        chain.append(ifd)
        stamps.append(page.stamp)
        if is_plain_map or is_single:
            chain += mask
        elif mask:
            stamps[-1] = stamp.with_mask_at(page.stamp, mask[0].offset)
            ifd.tags[tags.DESCRIPTION].overwrite(_plain_description(stamps[-1], page.metadata))
    tiff = directories[0].parent
    for ifd, next_offset in zip(chain, [*(ifd.offset for ifd in chain[1:]), 0], strict=True):
        tiff.filehandle.seek(ifds.link_offset(ifd))
        tiff.filehandle.write(struct.pack(tiff.tiff.offsetformat, next_offset))
    if stack:
        _describe_stack(directories[0], stack, [page.written for page in pages], stamps[0])


def _describe_stack(first: Any, stack: Stack, pages: list[WrittenPage], stamp_text: str) -> None:
    """Write the ImageJ or OME metadata of a multi-page TIFF into the tags of its `first` page.
    `stamp_text` is morph's own metadata, which is stored with it.

    `stack` gives the time, Z and channel axes.
    """
    if stack.flavor == IMAGEJ:
        text = imagej.build_description(stack, pages) + stamp_text
    else:
        from morphcli.files.formats.tiff import ome

        text = ome.build_description(stack, pages, stamp_text)
    first.tags[tags.DESCRIPTION].overwrite(text.encode(errors="replace"))
    if tags.IMAGEJ_METADATA in first.tags:
        content, sizes = imagej.build_metadata_tag(stack, pages)
        first.tags[tags.IMAGEJ_METADATA].overwrite(content)
        first.tags[tags.IMAGEJ_SIZES].overwrite(sizes)


def _convert_to_bigtiff(file: BinaryIO) -> None:
    """Turn a classic TIFF into BigTIFF in place, by appending new IFDs and rewriting the header.

    The file must be little-endian and have no SubIFDs. The pixels do not move.
    """
    file.seek(0)
    with tifffile.TiffFile(file, name="output.tif") as tiff:
        directories = [_bigtiff_ifd(file, page) for page in tiff.pages]
    first_offset = file.seek(0, io.SEEK_END)
    first_offset += file.write(bytes(-first_offset % 8))
    for number, ifd in enumerate(directories, 1):
        file.write(ifd)
        next_offset = file.tell() + 8 if number < len(directories) else 0
        file.write(struct.pack("<Q", next_offset))
    file.seek(0)
    file.write(_BIGTIFF_SIGNATURE + struct.pack("<Q", first_offset))


def _bigtiff_ifd(file: BinaryIO, page: Any) -> bytes:
    """Encode the tags of a classic TIFF page as a BigTIFF IFD, without the link to the next IFD."""
    entries = []
    for tag in page.tags.values():
        if tag.valuebytecount <= 8:  # BigTIFF stores such a value in the entry itself
            file.seek(tag.valueoffset)
            value = file.read(tag.valuebytecount)
        else:
            value = struct.pack("<Q", tag.valueoffset)
        entries.append(struct.pack("<HHQ8s", tag.code, tag.dtype, tag.count, value))
    return struct.pack("<Q", len(entries)) + b"".join(entries)
