"""The image formats: how each is recognized, what it holds, and which module codes it."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

from morphcli.base import watch
from morphcli.base.errors import MorphError, UsageError, unknown
from morphcli.base.picture import Picture
from morphcli.base.values import compact
from morphcli.files import text

HEAD = 512  # bytes that `recognize` wants to see

_8_BIT = ("bool", "uint8")
_16_BIT = (*_8_BIT, "uint16")


class Format(NamedTuple):
    name: str
    title: str
    extensions: tuple[str, ...]
    coder: str  # the module beside this one that has `read` and `write`
    types: tuple[str, ...] | None = None  # None for all
    color: bool = True
    alpha: bool = False
    pages: bool = False
    lossy: bool = False


_FORMATS = (
    Format("png", "PNG", ("png",), "png", _16_BIT, alpha=True),
    Format("tiff", "TIFF", ("tif", "tiff"), "tiff", alpha=True, pages=True),
    Format("npy", ".npy", ("npy",), "npy", alpha=True),
    Format("apng", "APNG", ("apng",), "png", _16_BIT, alpha=True, pages=True),
    Format("pnm", "Netpbm", ("pnm",), "netpbm", _16_BIT, alpha=True, pages=True),
    Format("pbm", "PBM", ("pbm",), "netpbm", color=False, pages=True),
    Format("pgm", "PGM", ("pgm",), "netpbm", _16_BIT, color=False, pages=True),
    Format("ppm", "PPM", ("ppm",), "netpbm", _16_BIT, pages=True),
    Format("pam", "PAM", ("pam",), "netpbm", _16_BIT, alpha=True, pages=True),
    Format("txt", "a text grid", ("txt",), "text", color=False),
    Format("csv", "a text grid", ("csv",), "text", color=False),
    Format("jpeg", "JPEG", ("jpg", "jpeg", "jpe", "jfif"), "pillow", _8_BIT, lossy=True),
    Format("bmp", "BMP", ("bmp",), "pillow", _8_BIT, alpha=True),
    Format("gif", "GIF", ("gif",), "pillow", _8_BIT, alpha=True, pages=True),
    Format("webp", "WebP", ("webp",), "pillow", _8_BIT, alpha=True, pages=True),
)
FORMATS = {name: one for one in _FORMATS for name in (one.name, *one.extensions)}

_SIGNATURES = (
    (rb"\x89PNG", "png"),
    (rb"II[*+]\0|MM\0[*+]", "tiff"),
    (rb"P[1-7][\s#]", "netpbm"),
    (rb"\x93NUMPY", "npy"),
    (rb"\s*#define |/\* XPM|SIMPLE  =|%!PS|Image type:|P[Ff]\s|GIF8", "pillow"),
)


def recognize(head: bytes) -> str:
    """The coder for a file that starts with these bytes."""
    for signature, coder in _SIGNATURES:
        if re.match(signature, head):
            return coder
    return "text" if text.looks_like_text(head) else "pillow"


def extension(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def named(name: str) -> Format:
    """The format with this name or extension."""
    if found := FORMATS.get(name.lower().lstrip(".")):
        return found
    raise UsageError(unknown("image format", name, (one.extensions[0] for one in _FORMATS)))


def _obstacle(target: Format, picture: Picture) -> str | None:
    """What of the picture the format cannot hold."""
    if picture.role != "image" and (target.lossy or target.name == "pbm"):
        return picture.role
    if target.types and picture.pixels.dtype.name not in target.types:
        return f"{picture.pixels.dtype.name} pixels"
    if picture.pixels.ndim == 3 and not target.color:
        return "color"
    if picture.alpha is not None and not target.alpha and (picture.alpha != picture.white).any():
        return "transparency"
    return "gray levels" if target.name == "pbm" and picture.tones is None else None


def _narrowed(target: Format, picture: Picture) -> Picture:
    """NumPy's default of 64-bit integers says nothing about an image, so it may shrink to fit."""
    if target.types and picture.pixels.dtype.name in ("int64", "uint64"):
        narrow = Picture.of(compact(picture.stacked()))
        if narrow.pixels.dtype.name in target.types:
            return replace(picture, pixels=narrow.pixels, alpha=narrow.alpha)
    return picture


def holds(target: Format, picture: Picture) -> bool:
    return not _obstacle(target, picture)


def _fitted(target: Format, picture: Picture) -> Picture:
    picture = _narrowed(target, picture if target.coder == "netpbm" else picture.at_full_range())
    if obstacle := _obstacle(target, picture):
        able = [f".{one.extensions[0]}" for one in _FORMATS[:3] if not _obstacle(one, picture)]
        raise MorphError(f"{target.title} cannot hold {obstacle}; use {' or '.join(able)}")
    if target.coder != "tiff" and (picture.meta.geo_tags or picture.nodata is not None):
        watch.note(f"{target.title} carries no GeoTIFF placement or no-data value; .tif does")
    if target.lossy and picture.tones is not None and len(picture.tones) == 2:
        watch.note(f"{target.title} is lossy, so this mask will not read back exactly; use .png")
    return picture if target.alpha else replace(picture, alpha=None)


def _peek(pages: Iterable[Picture]) -> tuple[list[Picture], Iterator[Picture]]:
    """The first two pages, and an iterator that still yields all of them."""
    rest = iter(pages)
    first = list(islice(rest, 2))
    return first, chain(first, rest)


def for_standard_output(pages: Iterable[Picture]) -> tuple[Format, Iterator[Picture]]:
    """PNG if it can hold these pages, and TIFF if not."""
    (first, *more), pages = _peek(pages)
    png = FORMATS["png"]
    fits = holds(png, first) and not first.meta.geo_tags
    fits = fits and first.nodata is None and (not more or first.meta.duration is not None)
    return (png if fits else FORMATS["tiff"]), pages


def write(target: Format, pages: Iterable[Picture], file: BinaryIO) -> None:
    """Encode the pages, or refuse if the format cannot hold them."""
    if not target.pages:
        (first, *more), pages = _peek(pages)
        if more and (target.name != "png" or first.meta.duration is None):
            raise MorphError(f"{target.title} cannot hold several pages; use .tif")
    coder = import_module(f"morphcli.files.{target.coder}")
    coder.write((_fitted(target, page) for page in pages), file, target.name)
