"""TIFF, through tifffile, which returns samples as stored; what they mean is worked out here."""

import io
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile

from morphcli.base import threads, watch
from morphcli.base.errors import MorphError
from morphcli.base.picture import Meta, Picture, Resolution
from morphcli.base.values import Array, bounds, clamp, full_scale, rescale
from morphcli.files import stamp, viewing
from morphcli.files.decoding import Admit, Layout, check_pages

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)
_NODATA, _ICC, _ORIENTATION = 42113, 34675, 274
_JPEG = (6, 7)
_BIG = 3_500_000_000  # bytes of pixels from which a file may pass the classic format's 4 GB


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and carries on, which would drop pages silently."""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.ERROR or ("invalid" in message and "offset" in message):
            raise ValueError(message.rpartition("> ")[2])


@contextmanager
def opened(file: BinaryIO) -> Iterator[list[Any]]:
    """The file's full-size pages, checked to lie within it."""
    logger, handler = logging.getLogger("tifffile"), _Complaints()
    logger.addHandler(handler)
    try:
        with tifffile.TiffFile(file, name="input.tif", is_lsm=False, is_scanimage=False) as tiff:
            pages: list[Any] = []
            for page in tiff.pages:
                pages.append(page)
                check_pages(len(pages))
            pages = [page for page in pages if not page.subfiletype & 0b101] or pages
            if not pages:
                raise ValueError("it holds no page")
            if (tiff.imagej_metadata or {}).get("images", 1) > len(pages):
                raise MorphError("this ImageJ stack lacks its page directories; save it as BigTIFF")
            for page in pages:
                ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
                if max(ends, default=np.inf) > tiff.filehandle.size:
                    raise ValueError("it ends before the image does")
            yield pages
    finally:
        logger.removeHandler(handler)


def layout(page: Any) -> Layout:
    if page.dtype is None or page.imagedepth > 1 or page.samplesperpixel > 4 + _is_cmyk(page):
        raise MorphError(
            f"cannot read a TIFF with {page.samplesperpixel} samples of {page.bitspersample} bits "
            f"and a depth of {page.imagedepth}; save each band or slice as a page"
        )
    channels = 3 if page.photometric == _PALETTE else page.samplesperpixel
    return Layout(page.imagelength, page.imagewidth, channels * page.dtype.itemsize)


def _is_cmyk(page: Any) -> bool:
    return bool(page.photometric == _CMYK)


def is_plain(page: Any) -> bool:
    """Whether `interpret` understands the page's samples."""
    if page.photometric == _YCBCR:
        return page.compression in _JPEG
    return page.photometric in (_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK)


def orientation(page: Any) -> int:
    return int(page.tags.valueof(_ORIENTATION, 1))


def check_complete(page: Any) -> None:
    if len(page.dataoffsets) < np.prod(page.chunked):
        raise ValueError("it has fewer strips or tiles than its size needs")


def find_stamp(file: BinaryIO) -> str:
    with opened(file) as pages:
        return str(pages[0].description)


def read(file: BinaryIO, admit: Admit) -> Iterator[Picture]:
    with opened(file) as pages:
        for page in pages:
            admit(layout(page))
            check_complete(page)
            if is_plain(page):
                samples = page.asarray(squeeze=False, maxworkers=threads.count())[:, 0]
                samples = np.moveaxis(samples, 0, 2).reshape(*samples.shape[1:3], -1)
                yield viewing.upright(interpret(page, samples, len(pages)), orientation(page))
            else:
                from morphcli.files import pillow

                picture = pillow.read_tiff_page(file, page.index)
                yield replace(picture, meta=_meta(page, len(pages))._replace(icc=None))


def interpret(page: Any, samples: Array, pages: int) -> Picture:
    """The picture that (rows, columns, samples) of a page show."""
    if page.photometric == _PALETTE:
        palette = _palette(page.colormap)
        picture = viewing.from_palette(samples[..., 0].astype(f"u{samples.itemsize}"), palette)
        if samples.shape[2] > 1:
            picture = viewing.in_bytes(picture)
            alpha = rescale(samples[..., 1], 2**page.bitspersample - 1, picture.white)
            picture = replace(picture, alpha=alpha)
    else:
        picture = _from_samples(page, samples)
    nodata = page.tags.valueof(_NODATA)
    if nodata is not None and page.photometric != _PALETTE:
        picture = replace(picture, nodata=_nodata(nodata, picture.pixels.dtype))
    return stamp.apply(replace(picture, meta=_meta(page, pages)), page.description)


def _palette(colormap: Array) -> Array:
    """Rows of 8-bit RGB. Writers store 8-bit colors as they are, times 256, or times 257."""
    scale = 1 if colormap.max() < 256 else 257 if (colormap % 256).any() else 256
    return clamp(colormap.T / scale, np.uint8)


def _indices(picture: Picture) -> Array | None:
    """The picture in its input's color map, if that still holds all of its colors."""
    if picture.meta.colormap is None or picture.alpha is not None:
        return None
    if picture.pixels.dtype != np.uint8 or picture.pixels.ndim != 3:
        return None
    palette = _palette(np.array(picture.meta.colormap))
    known, first = np.unique(viewing.packed(palette), return_index=True)
    colors = viewing.packed(picture.pixels)
    at = np.minimum(np.searchsorted(known, colors), len(known) - 1)
    return first.astype(np.uint8)[at] if (known[at] == colors).all() else None


def _from_samples(page: Any, samples: Array) -> Picture:
    bits = page.bitspersample
    if samples.dtype.kind == "u" and isinstance(bits, int) and bits < min(8 * samples.itemsize, 16):
        samples = rescale(samples, 2**bits - 1, bounds(samples.dtype)[1])
    if _is_cmyk(page):
        samples = np.dstack([viewing.from_cmyk(samples[..., :4]), samples[..., 4:]])
    picture = Picture.of(samples)
    if page.photometric == _MIN_IS_WHITE:
        pixels = picture.pixels
        picture = replace(picture, pixels=1 - pixels if pixels.dtype.kind == "f" else ~pixels)
    if picture.alpha is None:
        return picture
    kind = page.extrasamples[-1] if page.extrasamples else 2
    if kind == 0:
        watch.note("the last band is taken as alpha, and changes only with --channel alpha")
    elif kind == 1:  # the colors are stored multiplied by alpha
        cover = picture.alpha / full_scale(samples.dtype)
        cover = cover[..., None] if picture.pixels.ndim == 3 else cover
        straight = picture.pixels / np.where(cover > 0, cover, 1)
        picture = replace(picture, pixels=clamp(straight, samples.dtype))
    return picture


def _nodata(text: str, dtype: np.dtype[Any]) -> float | None:
    """The no-data value as the pixel type holds it, if it can."""
    value = float(text.replace(",", "."))
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(value))
    low, high = bounds(dtype)
    return int(value) if low <= value <= high and value.is_integer() else None


def _meta(page: Any, pages: int) -> Meta:
    resolution = None
    if 282 in page.tags and 283 in page.tags:
        x, y = (top / (bottom or 1) for top, bottom in map(page.tags.valueof, (282, 283)))
        unit: Any = {2: "inch", 3: "cm"}.get(page.tags.valueof(296, 2))
        resolution = Resolution(x, y, unit) if x and y and (unit or (x, y) != (1, 1)) else None
    tags = [page.tags[code] for code in _GEO_TAGS if code in page.tags]
    geo = tuple((tag.code, int(tag.dtype), tag.count, tag.value, False) for tag in tags)
    meta = Meta("tiff", pages, resolution, page.tags.valueof(_ICC), geo_tags=geo)
    if page.photometric == _PALETTE and page.bitspersample == 8:
        return meta._replace(colormap=tuple(map(tuple, page.colormap.tolist())))
    return meta


class Output:
    """A TIFF being written to a seekable file, for about `size` bytes of pixels."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file = file
        handle = tifffile.FileHandle(file, "wb", name="output.tif")
        self.writer = tifffile.TiffWriter(handle, bigtiff=size > _BIG, byteorder="<")
        self.corrections: list[dict[str, int]] = []

    def add(self, picture: Picture, data: Any, shape: tuple[int, ...], **layout: Any) -> None:
        """Add a page like `picture`, from its samples or from an iterator of coded segments.

        tifffile compresses no 1-bit page, so that goes in as 8-bit and its tags are put right.
        """
        dtype, correction = viewing.samples_of(picture.crop(np.s_[:1, :1])).dtype, {}
        if dtype.kind == "b":
            dtype, correction = np.dtype(np.uint8), {"BitsPerSample": 1}
        if layout.pop("fax", False):
            correction |= {"Compression": 4, "PhotometricInterpretation": _MIN_IS_WHITE}
        self.corrections.append(correction)
        options = _describe(picture) | layout
        self.writer.write(data, shape=shape, dtype=dtype, compression="zlib", **options)

    def close(self) -> None:
        self.writer.close()
        if any(self.corrections):
            self.file.seek(0)
            with tifffile.TiffFile(self.file, name="output.tif") as tiff:
                for page, correction in zip(list(tiff.pages), self.corrections, strict=True):
                    for name, value in correction.items():
                        page.aspage().tags[name].overwrite(value)


def _describe(picture: Picture) -> dict[str, Any]:
    """The arguments of `TiffWriter.write` that say what a page's samples mean."""
    meta, tags = picture.meta, list(picture.meta.geo_tags)
    if picture.nodata is not None:
        tags.append((_NODATA, "s", 0, repr(picture.nodata), False))
    arguments: dict[str, Any] = {
        "photometric": "rgb" if picture.pixels.ndim == 3 else "minisblack",
        "description": stamp.make(picture, timing=True),
        "iccprofile": viewing.fitting_profile(picture),
        "extratags": tags,
        "metadata": None,
        "software": "morph",
    }
    if picture.alpha is not None:
        arguments |= {"extrasamples": ["unassalpha"], "planarconfig": "contig"}
    if meta.resolution:
        unit = {"inch": 2, "cm": 3, None: 1}[meta.resolution.unit]
        arguments |= {"resolution": meta.resolution[:2], "resolutionunit": unit}
    return arguments


def _group4(mask: Array) -> bytes:
    """A 1-bit image as one min-is-white strip in fax coding, which only Pillow's libtiff writes."""
    from PIL import Image

    buffer = io.BytesIO()
    ink = Image.frombytes("1", mask.shape[::-1], (~np.packbits(mask, axis=1)).tobytes())
    ink.save(buffer, "TIFF", compression="group4", strip_size=2**62)
    buffer.seek(0)
    with opened(buffer) as (page,):
        return buffer.getvalue()[page.dataoffsets[0] :][: page.databytecounts[0]]


def write(pages: Iterable[Picture], file: BinaryIO, name: str) -> None:
    output = None
    for page in pages:
        samples = viewing.samples_of(page)
        output = output or Output(file, samples.nbytes * (page.meta.pages or 1))
        if samples.dtype.kind == "b":
            strips = iter([_group4(samples)])
            output.add(page, strips, samples.shape, fax=True, rowsperstrip=len(samples))
        elif (indices := _indices(page)) is not None:
            colormap = np.array(page.meta.colormap, np.uint16)
            output.add(page, indices, indices.shape, photometric="palette", colormap=colormap)
        else:
            predictor = samples.dtype.kind in "ui" and samples.itemsize < 8
            options = {"compressionargs": {"level": 2}, "maxworkers": threads.count()}
            output.add(page, samples, samples.shape, predictor=predictor, **options)
    if output:
        output.close()
