"""Lists the pages of a TIFF by following and checking its chain of IFDs.

tifffile only logs a broken link or an unreadable tag and carries on, which would drop pages or
misread them. A process may have its logging switched off, so the structure is checked here.

In a contiguous stack, several planes lie one after another behind a single IFD. ImageJ writes such
stacks above 4 GB, MetaMorph always (STK), and tifffile on request.
"""

import copy
import json
import math
import re
import struct
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from typing import Any

import tifffile

from morphcli.base.errors import MorphError
from morphcli.files.decoding import check_pages
from morphcli.files.formats.tiff import segments, tags
from morphcli.image import georeference


def read_all(tiff: Any) -> list[Any]:
    """Return the IFDs of an open `TiffFile` in order, as tifffile pages.

    A preview is followed by its SubIFDs, which may hold the full-size image.
    """
    pages: list[Any] = []
    visited: set[int] = set()
    first = tiff.pages.first.offset if tiff.pages else 0
    for page in _follow_chain(tiff, first, (), visited):
        pages.append(page)
        if page.subfiletype & tags.PREVIEW_BIT:
            for offset in page.subifds or ():
                if offset not in visited:  # SubIFDs may be both listed and linked
                    pages.extend(_follow_chain(tiff, offset, page.treeindex, visited))
    if not pages:
        raise ValueError("it holds no page")
    return pages


def link_offset(page: Any) -> int:
    """Return the byte offset at which a page's IFD stores the link to the next IFD."""
    tiff_format = page.parent.tiff
    return int(page.offset + tiff_format.tagnosize + len(page.tags) * tiff_format.tagsize)


def _follow_chain(
    tiff: Any, offset: int, parent: tuple[int, ...], visited: set[int]
) -> Iterator[Any]:
    """Yield a tifffile page for each image file directory (IFD) in a TIFF's linked list. The first
    IFD is at byte `offset`. Raise `ValueError` if the list or a required tag is damaged.

    `parent` is tifffile's tree index of the page that owns these SubIFDs, or () for the main chain.
    Each offset is added to `visited`, in order to detect cycles.
    """
    index = 0
    while offset:
        if offset in visited:
            raise ValueError("its chain of pages runs in a circle")
        visited.add(offset)
        check_pages(len(visited))
        entries, next_offset = _read_entries(tiff, offset)
        if index or parent:
            tiff.filehandle.seek(offset)
            page = tifffile.TiffPage(tiff, index=(*parent, index))
        else:
            page = tiff.pages.first
        _check_tags(page, entries)
        _repair_tags(page)
        yield page
        offset, index = next_offset, index + 1


def _read_entries(tiff: Any, offset: int) -> tuple[list[tuple[int, int]], int]:
    """Return the code and data type of each tag in the IFD at `offset`, and the next IFD's
    offset.
    """
    tiff_format, handle = tiff.tiff, tiff.filehandle

    def read(start: int, size: int) -> bytes:
        if start + size > handle.size:
            raise ValueError("it ends before its chain of pages does")
        handle.seek(start)
        return bytes(handle.read(size))

    (count,) = struct.unpack(tiff_format.tagnoformat, read(offset, tiff_format.tagnosize))
    start, size = offset + tiff_format.tagnosize, count * tiff_format.tagsize
    (next_offset,) = struct.unpack(
        tiff_format.offsetformat, read(start + size, tiff_format.offsetsize)
    )
    entries = struct.iter_unpack(tiff_format.tagheaderformat, read(start, size))
    return [entry[:2] for entry in entries], next_offset


def _check_tags(page: Any, entries: list[tuple[int, int]]) -> None:
    """Raise ValueError if tifffile failed to load a required tag of a TIFF page. `entries` lists
    each stored tag as (code, data type).

    A tag of an unknown type is skipped, as TIFF 6.0 asks, unless the pixels depend on it. `imagej`
    deals with a damaged IJMetadata tag.
    """
    loaded = {tag.code for tag in page.tags.values()}
    for code, datatype in entries:
        is_skippable = datatype not in tifffile.TIFF.DATA_FORMATS and code not in tags.ESSENTIAL
        if code not in loaded and not is_skippable and code != tags.IMAGEJ_METADATA:
            raise ValueError(f"its field {code} cannot be read")


def _repair_tags(page: Any) -> None:
    """Correct tifffile's reading of a TIFF page's photometric interpretation and GeoTIFF text, in
    place.

    If the photometric tag is absent, its value is inferred. The decoded GeoTIFF text is replaced by
    its raw bytes.

    tifffile assumes min-is-white. morph reads a fax in that way, as libtiff does, and reads
    anything else as GDAL does.
    """
    if tags.PHOTOMETRIC not in page.tags and page.photometric == tags.MIN_IS_WHITE:
        if page.compression not in tags.FAX:
            page.photometric = tags.MIN_IS_BLACK if page.colormap is None else tags.PALETTE
        undeclared = page.samplesperpixel - 1 - len(page.extrasamples)
        page.extrasamples = (tags.UNSPECIFIED,) * undeclared + page.extrasamples
    if text := page.tags.get(georeference.TEXT):  # GeoTIFF's keys point into the raw bytes
        page.parent.filehandle.seek(text.valueoffset)
        text.value = page.parent.filehandle.read(text.valuebytecount)


def expand_contiguous_stacks(pages: list[Any]) -> list[Any]:
    """Return one tifffile page for each 2-D image of a TIFF. If a page holds several images, as in
    a large ImageJ stack, it is split.
    """
    ifd_offsets = sorted(page.offset for page in pages)
    capacities = [_plane_capacity(page, ifd_offsets) for page in pages]
    is_only_page = len(pages) == 1
    counts = list(map(partial(_tifffile_count, is_only_page=is_only_page), pages, capacities))
    if is_only_page:
        counts = [max(counts[0], _imagej_or_stk_count(pages[0], capacities[0]))]
    check_pages(sum(counts))
    return [plane for stack in map(_split_planes, pages, counts, capacities) for plane in stack]


def _plane_capacity(page: Any, ifd_offsets: list[int]) -> int:
    """Count how many 2-D images would fit in the file space of one TIFF page.

    The space starts at the page's pixel data, and ends at the next image file directory (IFD) or at
    the end of the file. Each image has the page's size.

    `ifd_offsets` must be sorted. The result is 0 if the page's samples are not contiguous.
    """
    if not segments.is_contiguous(page) or not page.nbytes:
        return 0
    start = page.dataoffsets[0]
    next_index = bisect_left(ifd_offsets, start)
    end = ifd_offsets[next_index] if next_index < len(ifd_offsets) else page.parent.filehandle.size
    return int((end - start) // page.nbytes)


def _imagej_or_stk_count(first: Any, capacity: int) -> int:
    """Return the number of 2-D images in a one-page TIFF, according to its ImageJ or MetaMorph
    metadata. `first` is that page.

    `capacity` is the number of planes that the file has space for. If no second plane fits,
    ImageJ's description was copied from a stack, and `stacks.read` gives a note.
    """
    if match := re.search(r"(?m)^images=(\d{1,18})\s*$", first.imagej_description or ""):
        return int(match[1]) if capacity > 1 else 1
    return int(first.tags[tags.STK_PLANES].count) if tags.STK_PLANES in first.tags else 1


def _tifffile_count(page: Any, capacity: int, is_only_page: bool) -> int:
    """Return the number of 2-D images stored in one TIFF page. The number comes from the array
    shape that tifffile wrote into the page's description.

    `capacity` is the number of planes that the file has space for. Other programs copy the
    description to a single page, so it counts only if it says that the series is truncated, or if a
    file's only page is followed by enough bytes.
    """
    if not capacity or not page.shaped_description:
        return 1
    try:
        series = json.loads(page.shaped_description)
        count, rest = divmod(math.prod(map(int, series["shape"])), page.size)
    except (ValueError, TypeError, KeyError):
        return 1
    is_truncated = series.get("truncated", is_only_page and count <= capacity)
    return int(count) if is_truncated and count > 1 and not rest else 1


def _split_planes(page: Any, count: int, capacity: int) -> list[Any]:
    """Split a TIFF page that holds `count` 2-D images into `count` separate pages.

    Raise ValueError if `count` exceeds `capacity`, the number of planes that the file has space
    for.
    """
    if count == 1:
        return [page]
    if not segments.is_contiguous(page) or not segments.is_plain(page):
        raise MorphError(
            f"cannot read {count:,} planes that share one TIFF directory unless they are "
            "uncompressed gray or RGB; save each plane as a page"
        )
    if count > capacity:
        raise ValueError(f"it has room for {capacity:,} of its {count:,} planes")
    planes = [copy.copy(page) for _ in range(count)]
    for index, plane in enumerate(planes):
        plane.dataoffsets = tuple(offset + index * page.nbytes for offset in page.dataoffsets)
    return planes
