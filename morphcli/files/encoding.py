"""Writes a result in an image format, whether its pages arrive whole or tile by tile.

Writing begins before all the pages are known. A later page or tile may not fit the dtype or the
no-data value that the file began with. `write` then empties the file and starts again.
"""

import io
import math
import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice, starmap
from typing import Any, BinaryIO, cast

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.files import fitting, formats, safe
from morphcli.files.declaration import Format, PlacedTile, TiledPage
from morphcli.files.fitting import CommonDtype
from morphcli.files.safe import Destination
from morphcli.files.samples import corner, draining, peek
from morphcli.files.source import Source
from morphcli.image import display, validity
from morphcli.image.model import Image

#: A generator that yields, for each page, its (height, width) and an iterator of its tiles.
TileStream = Generator[tuple[tuple[int, ...], Iterator[PlacedTile]], None, None]
#: The default output formats: for what PNG can hold, for everything else, and for medical volumes.
DEFAULT_FORMAT, FALLBACK_FORMAT, SCANNER_FORMAT = "png", "tiff", "nii"
_SPOOLED_BYTES = 1 << 26  # a temporary copy of a file stays in memory up to this size


class _Restart(Exception):
    """Raised when the file must be emptied and written again from its first page."""


class _WholePages:
    """A writer for an image file whose pages arrive as whole images rather than as tiles.

    If the write must start again, the pages that were already written are read back from the file.
    """

    def __init__(self, format: Format, pages: Iterable[Image], is_piped: bool) -> None:
        if not format.holds_pages:
            (first, *more), pages = peek(pages)
            if more:
                fitting.check_holds_several(format, first)
        self.format, self.common = format, CommonDtype()
        self.pages: Iterator[Image] = (
            fitting.fit_page(format, page, is_piped) for page in format.before_fitting(pages)
        )
        if format.axes and not format.reads_back:
            self.pages = draining(fitting.to_common_dtype(list(self.pages)))

    def write(self, destination: Destination) -> None:
        """Write all the pages to `destination`. Raise `_Restart` if a page needs a wider dtype than
        the pages that were already written.
        """
        models: list[Image] = []  # one pixel of each written page, with its metadata
        too_wide: list[Image] = []

        def until_too_wide() -> Iterator[Image]:
            """Yield the pages to write, each converted to the output file's dtype. Stop before the
            first page that needs a wider dtype.
            """
            for page in self.pages:
                if self.common.grows_for(page):
                    too_wide.append(page)
                    return
                page = self.common.fitted(page)
                models.append(corner(page).replace(stored=None))
                yield page

        self.format.write(until_too_wide() if self.format.reads_back else self.pages, destination)
        if too_wide:
            self.pages = chain(_read_back(destination.file, models), draining(too_wide), self.pages)
            raise _Restart


def _read_back(file: BinaryIO, models: list[Image]) -> Iterator[Image]:
    """Read back the pages of a partly written output file, so that they can be rewritten. `models`
    holds one image per page, which supplies that page's metadata.

    The pages are read from a temporary copy, so the caller may empty `file`.
    """
    import shutil
    import tempfile

    copy = cast(BinaryIO, tempfile.SpooledTemporaryFile(_SPOOLED_BYTES))  # noqa: SIM115
    file.seek(0)
    shutil.copyfileobj(file, copy)
    copy.seek(0)

    def pages() -> Iterator[Image]:
        with copy:
            for model, page in zip(models, Source(copy, sys.maxsize).pages(), strict=True):
                yield model.replace(pixels=page.pixels, alpha=page.alpha, valid=page.valid)

    return pages()


class _TiledPages:
    """A writer for an image file whose pages are computed tile by tile.

    If the write must start again, the tiles are computed again. The first tile of a page decides
    whether the page has a no-data value.
    """

    def __init__(self, format: Format, compute: Callable[[], TileStream]) -> None:
        self.format, self.compute = format, compute
        # What the earlier attempts have found out:
        self.dtype: np.dtype[Any] | None = None  # the common dtype, if the first tile's is narrower
        self.keeps_nodata = True  # no valid pixel has the no-data value
        self.nodata: float | None = None  # NaN, if only some of the tiles have missing pixels

    def write(self, destination: Destination) -> None:
        """Write all the tiles to `destination`. Raise `_Restart` if a tile needs a different dtype
        or no-data value than the tiles that were already written.
        """
        common = CommonDtype(self.dtype)

        def fit_page(size: tuple[int, ...], tiles: Iterator[PlacedTile]) -> TiledPage:
            tiles = self._fit_tiles(tiles, common)
            first = [next(tiles)]
            model = corner(first[0].image)
            if model.file.arrangement.pages > 1:
                fitting.check_holds_several(self.format, model, advises=False)
            return TiledPage(size, model, chain(draining(first), tiles))

        with closing(self.compute()) as pages:
            self.format.write_tiles(starmap(fit_page, pages), destination)

    def _fit_tiles(self, tiles: Iterator[PlacedTile], common: CommonDtype) -> Iterator[PlacedTile]:
        """Convert the tiles of one output page to pixels that the file format can store. All tiles
        get the same dtype and no-data value.

        `common` tracks the dtype that all pages share.
        """
        is_first, began_without_nodata, keeps_nodata = True, False, self.keeps_nodata

        def fit(tile: PlacedTile) -> PlacedTile:
            nonlocal is_first, began_without_nodata, keeps_nodata
            if common.grows_for(tile.image):
                self.dtype = common.dtype
                raise _Restart
            image = fitting.fit_palette(self.format, common.fitted(tile.image))
            if image.nodata is None and image.pixels.dtype.kind == "f":
                image = image.replace(nodata=self.nodata)
            if is_first and image.nodata is None:
                keeps_nodata, began_without_nodata = False, True
            if began_without_nodata and self.nodata is None and math.isnan(image.nodata or 0):
                self.nodata = image.nodata
                raise _Restart
            if keeps_nodata and validity.has_nodata_collision(image):
                if not is_first or image.file.declares_volume:  # slices share one no-data value
                    self.keeps_nodata = False
                    raise _Restart
                keeps_nodata = False
            is_first = False
            image = image if keeps_nodata else validity.without_nodata(image)
            return tile._replace(image=fitting.fit_part(self.format, image, is_piped=False))

        return map(fit, tiles)


def write(
    format: Format, pages: Iterable[Image] | Callable[[], TileStream], destination: Destination
) -> None:
    """Encode 2-D images (`pages`) in a file format, and write them to `destination`. Raise
    `MorphError` if the format cannot hold them.

    `pages` is either an iterable of whole pages, or a function that computes pages tile by tile.
    """
    if destination.path is None and (format.is_folder or format.output_companions(format.name)):
        raise MorphError(
            f"{format.title} consists of several files, so it cannot be written to a pipe or device"
        )
    is_piped = destination.is_piped
    result = _TiledPages(format, pages) if callable(pages) else _WholePages(format, pages, is_piped)
    while True:
        try:
            return result.write(destination)
        except _Restart:
            destination.clear()


def write_concatenated(format: Format, pages: Iterable[Image], destination: Destination) -> None:
    """Write each page as a complete image file, back to back. Each is flushed at once, so that the
    next program in a pipe need not wait.
    """
    for page in pages:
        write(format, [page.replace(file=page.file._replace(pages=1))], destination)
        destination.file.flush()


@contextmanager
def creating(
    format: Format, path: str, live: bool = False, durable: bool = False
) -> Iterator[Destination]:
    """Open the files that an output image needs in the given format, and yield them as a
    `Destination`. A regular file or folder appears at `path` only if the `with` block succeeds.

    `safe.writing` explains `live` and `durable`. An existing folder is replaced only if it is an
    image in the same format.
    """
    if path == safe.STANDARD or safe.is_device(path):
        with safe.writing(path, live) as file:
            yield Destination(file, is_piped=not safe.is_stored(path))
    elif format.is_folder:
        found = formats.recognize_folder(path)
        if os.path.lexists(path) and not (found and found[0] is format):
            raise MorphError(f"this path exists and is not {format.title}, so it is not replaced")
        with safe.writing_folder(path, durable) as folder:
            yield Destination(io.BytesIO(), path, folder=folder)
    else:
        companions = format.output_companions(path)
        if companions and os.path.islink(path):  # the link's target would get the wrong companions
            raise MorphError(
                f"{format.title} consists of several files, so it cannot be written through a "
                "link; give the real path"
            )
        with safe.writing_together([path, *companions], durable) as files:
            yield Destination(files[0], path, companions=files[1:])


def default_format(pages: Iterable[Image]) -> tuple[Format, Iterator[Image]]:
    """Choose PNG or TIFF for an output whose format was not given. Return the format and an
    iterator over all the pages.

    TIFF is chosen if PNG cannot hold the pixels or several pages, and for map metadata, a 16-bit
    palette, or bands that do not number three. A piped stream of images is judged by its first
    image alone.
    """
    rest = iter(pages)
    first = next(rest)
    is_stream = first.file.in_stream and not first.file.declares_volume
    more = [] if is_stream else list(islice(rest, 1))
    png = formats.named(DEFAULT_FORMAT)
    loses_palette = display.has_lookup_table(first) and first.pixels.dtype.name == "uint16"
    fits = fitting.holds(png, first) and not (
        fitting.is_for_gis(first, any_nodata=True)
        or loses_palette
        or (first.has_bands and first.channel_count != 3)
        or (more and not png.holds_several(first))
    )
    return (png if fits else formats.named(FALLBACK_FORMAT)), chain([first], more, rest)
