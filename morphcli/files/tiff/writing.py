"""Writes TIFF pages, each followed by its internal mask if it needs one."""

import io
import math
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
import tifffile

from morphcli.base import threads
from morphcli.base.values import Array, Mask
from morphcli.files import samples as shared
from morphcli.files import stamp
from morphcli.files.one_type import OneType
from morphcli.files.tiff import bigtiff, finishing, gdal, reading, tags
from morphcli.files.tiff.records import Written
from morphcli.image import bands, display, validity
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.metadata import Quantity

_BIG = 3_500_000_000  # bytes, with the next page's pixels, from which a file may pass 4 GB
_STRIP_BYTES = 1 << 18


def _alpha_sample(image: Image) -> int:
    before_bands = image.file.alpha_sample
    return image.channel_count if before_bands is None or not image.has_bands else before_bands


def _is_bilevel(image: Image) -> bool:
    return image.pixels.dtype.kind == "b" and not image.has_channels and image.alpha is None


def _polarity(image: Image, is_tiled: bool) -> int:
    """The photometric tag of a 1-bit page: a 1-bit input's, or else the coding's usual one."""
    for photometric, dialect in tags.POLARITIES.items():
        if image.file.dialect == dialect:
            return photometric
    return tags.MIN_IS_BLACK if is_tiled else tags.MIN_IS_WHITE


def _stored(image: Image, is_tiled: bool) -> Image:
    """One bit a pixel is stored as it looks, in either polarity, and the stamp tells the rest."""
    if not _is_bilevel(image):
        return shared.to_store(image)
    is_min_white = _polarity(image, is_tiled) == tags.MIN_IS_WHITE
    return image if is_min_white == image.display.inverted else display.negative(image)


def samples_of(image: Image, is_tiled: bool) -> Array:
    """What a page stores."""
    image = _stored(image, is_tiled)
    if image.alpha is not None and _alpha_sample(image) < image.channel_count:
        return np.insert(image.pixels, _alpha_sample(image), image.alpha, axis=-1)
    return image.stacked()


def mask_of(image: Image) -> Mask:
    """The validity of each pixel or, for bands, of each sample."""
    valid = np.ones(image.pixels.shape if image.has_bands else image.shape, bool)
    valid = valid if image.valid is None else image.valid
    if image.has_bands and image.alpha is not None:
        return np.insert(valid, _alpha_sample(image), valid.any(axis=-1), axis=-1)
    return valid


def is_by_pixel(mask: Mask) -> bool:
    """Whether all bands lack the same pixels, so that one plane serves as the mask."""
    return mask.ndim == 2 or bool((mask == mask[..., :1]).all())


def deflated(block: Array) -> bytes:
    """A strip or tile. A mask of one plane takes a bit a pixel, and one of several a byte."""
    import imagecodecs

    if block.dtype.kind == "b":
        block = np.packbits(block, axis=1) if block.ndim == 2 else block * np.uint8(255)
    return bytes(imagecodecs.deflate_encode(block.tobytes(), level=1))


class Output:
    """A TIFF being written to a seekable file. It becomes BigTIFF when it has to.

    tifffile compresses neither a 1-bit page nor a mask, so those go in as plain 8-bit pages, and
    their tags are put right at the end.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.is_big = file, False
        self.writer: Any = None
        self.corrections: list[dict[str, int]] = []  # of each directory
        self.added: list[finishing.Added] = []

    def _make_room(self, size: int) -> None:
        """Have a writer that can take `size` more bytes."""
        is_begun = self.writer is not None
        needs_big = self.file.seek(0, io.SEEK_END) + size > _BIG
        if is_begun and (self.is_big or not needs_big):
            return
        if is_begun:
            self.writer.close()
            bigtiff.convert(self.file)
        self.file.seek(0)
        self.is_big = needs_big
        handle = tifffile.FileHandle(self.file, "wb", name="output.tif")
        self.writer = tifffile.TiffWriter(handle, bigtiff=needs_big, byteorder="<", append=is_begun)

    def add(self, image: Image, data: Any, shape: tuple[int, ...], **layout: Any) -> None:
        """Add a page like `image`, from its samples or from an iterator of coded segments."""
        is_tiled = "tile" in layout
        stored = _stored(image.mapped(_corner), is_tiled)
        dtype, correction = stored.pixels.dtype, {}
        if dtype.kind == "b":
            dtype = np.dtype(np.uint8)
            correction = {
                "BitsPerSample": 1,
                "PhotometricInterpretation": _polarity(image, is_tiled),
            }
        if layout.pop("fax", False):
            correction["Compression"] = 4
        self._make_room(math.prod(shape) * dtype.itemsize)
        text = stamp.make(image, in_tiff=True, in_full=is_tiled or validity.needs_mask(image)) or ""
        options: dict[str, Any] = _describe(image, stored.nodata) | layout
        if image.file.stack and not self.added:
            options["extratags"] += finishing.reserved_tags(image)
        options["description"] = text or ("morph" if image.file.stack and not self.added else None)
        samples, model = math.prod(shape[2:]), image.mapped(_corner).but(stored=None)
        written = Written(
            finishing.plane_of(image), shape[0], shape[1], samples, stored.pixels.dtype.name
        )
        self.added.append(finishing.Added(model, written, text, len(self.corrections)))
        self.corrections.append(correction)
        self.writer.write(data, shape=shape, dtype=dtype, compression="zlib", **options)

    def add_mask(self, segments: Iterator[bytes], shape: tuple[int, ...], **layout: Any) -> None:
        """Add the internal mask of the last page, as GDAL writes it."""
        self.added[-1] = self.added[-1]._replace(has_mask=True)
        correction = {"NewSubfileType": tags.OF_VALIDITY, "PhotometricInterpretation": tags.MASK}
        self.corrections.append(correction | ({"BitsPerSample": 1} if len(shape) == 2 else {}))
        layout |= {"photometric": "minisblack", "subfiletype": 2, "metadata": None}
        layout |= {"planarconfig": "contig"} if len(shape) == 3 else {}
        self.writer.write(segments, shape=shape, dtype=np.uint8, compression="zlib", **layout)

    def close(self) -> None:
        if self.writer is not None:
            self.writer.close()
        stack = self.added[0].model.file.stack if self.added else None
        is_whole_stack = stack is not None and stack.pages == len(self.added)
        if not any(self.corrections) and not is_whole_stack:
            return
        self.file.seek(0)
        with tifffile.TiffFile(self.file, name="output.tif") as tiff:
            directories = [page.aspage() for page in tiff.pages]
            for page, correction in zip(directories, self.corrections, strict=True):
                for name, value in correction.items():
                    page.tags[name].overwrite(value)
            if stack and is_whole_stack:
                finishing.describe(tiff, directories, stack, self.added)

    def take_back(self) -> Iterator[Image]:
        """Empty the file, and give the pages that it had. Meanwhile they are held compressed."""
        self.close()
        self.file.seek(0)
        held = io.BytesIO(self.file.read())
        self.file.truncate(0)
        return (
            added.model.but(pixels=page.pixels, alpha=page.alpha, valid=page.valid)
            for added, page in zip(self.added, reading.read(held, lambda _: None), strict=True)
        )


def _corner(layer: Array) -> Array:
    return layer[:1, :1].copy()


def _with_lut(image: Image) -> dict[str, Any]:
    """The lookup table of a lone channel. For deep pixels, ImageJ has one of 256 entries too."""
    lut, stack = image.display.lut, image.file.arrangement
    if lut is None or stack.flavor != "imagej" or "C" in stack.sizes or image.has_channels:
        return {}
    colormap = np.frombuffer(lut, np.uint8).reshape(3, 256) * np.uint16(256)
    if image.pixels.dtype == np.uint8:
        return {"photometric": "palette", "colormap": colormap}
    return {"extratags": [(tags.COLORMAP, "H", colormap.size, colormap.ravel(), False)]}


def _describe(image: Image, nodata: float | None) -> dict[str, Any]:
    """The arguments of `TiffWriter.write` that say what a page's samples mean."""
    is_color = image.has_channels and image.meaning.kind is not Kind.BANDS
    extras = [tags.UNSPECIFIED] * (image.channel_count - (3 if is_color else 1))
    names, more = list(image.names[: image.channel_count]), list(image.calibration.geo_tags)
    is_imagej = image.file.arrangement.flavor == "imagej" and not image.has_channels
    quantities = [Quantity() if is_imagej or one.curve else one for one in bands.quantities(image)]
    if image.alpha is not None:
        quantities.insert(_alpha_sample(image), Quantity())
        extras.insert(_alpha_sample(image) - (3 if is_color else 1), tags.STRAIGHT)
        names.insert(_alpha_sample(image), "".join(image.names[image.channel_count :]))
    if nodata is not None:
        more.append((tags.NODATA, "s", 0, repr(nodata), False))
    if text := gdal.metadata(names, quantities):
        more.append((tags.GDAL_METADATA, "s", 0, text, False))
    arguments: dict[str, Any] = {
        "photometric": "rgb" if is_color else "minisblack",
        "iccprofile": shared.fitting_profile(image),
        "extratags": more,
        "metadata": None,
        "software": "morph",
    }
    if image.display.palette and not image.has_channels:
        colormap = tags.colormap(image.display.palette, image.pixels.dtype)
        arguments |= {"photometric": "palette", "colormap": colormap}
    elif image.display.min_is_white or (image.display.inverted and image.pixels.dtype.kind != "b"):
        arguments["photometric"] = "miniswhite"
    elif table := _with_lut(image):
        more += table.pop("extratags", [])
        arguments |= table
    if extras:
        arguments |= {"extrasamples": extras, "planarconfig": "contig"}
    if resolution := finishing.resolution_of(image):
        unit = {"inch": 2, "cm": 3, None: 1}[resolution.unit]
        arguments |= {"resolution": resolution[:2], "resolutionunit": unit}
    return arguments


def _group4(bits: Mask) -> bytes:
    """Stored bits as one strip in fax coding, which only Pillow's libtiff writes."""
    import PIL.Image

    buffer = io.BytesIO()
    ink = PIL.Image.frombytes("1", bits.shape[::-1], np.packbits(bits, axis=1).tobytes())
    ink.save(buffer, "TIFF", compression="group4", strip_size=2**62)
    buffer.seek(0)
    with tifffile.TiffFile(buffer, name="strip.tif") as tiff:
        page = tiff.pages.first
        return buffer.getvalue()[page.dataoffsets[0] :][: page.databytecounts[0]]


def _palette_of_its_input(image: Image) -> dict[str, Any]:
    """For a color image from an 8-bit palette TIFF, if that palette still holds it."""
    palette = image.display.palette
    if palette is None or palette.colormap is None or len(palette.colors) != 256:
        return {}
    indices = None if image.alpha is not None else display.palette_indices(image)
    if indices is None:
        return {}
    return {
        "data": indices,
        "shape": indices.shape,
        "photometric": "palette",
        "colormap": palette.colormap,
    }


def _add(output: Output, page: Image) -> None:
    samples = samples_of(page, is_tiled=False)
    if samples.dtype.kind == "b":
        strips = iter([_group4(samples)])
        output.add(page, strips, samples.shape, fax=True, rowsperstrip=len(samples))
    elif paletted := _palette_of_its_input(page):
        output.add(page, **paletted)
    else:
        # ImageJ 1.53 passes over the predictor of a deflated TIFF, and shows the differences.
        is_map = bool(page.calibration.geo_tags)
        predictor = is_map and samples.dtype.kind in "ui" and samples.itemsize < 8
        options = {"compressionargs": {"level": 2}, "maxworkers": threads.count()}
        output.add(page, samples, samples.shape, predictor=predictor, **options)
    if validity.needs_mask(page):
        mask = mask_of(page)
        mask = np.atleast_3d(mask)[..., 0] if is_by_pixel(mask) else mask
        rows = max(_STRIP_BYTES // mask[0].size, 1)
        strips = (deflated(mask[top : top + rows]) for top in range(0, len(mask), rows))
        output.add_mask(strips, mask.shape, rowsperstrip=rows)


def write(pages: Iterable[Image], file: BinaryIO, name: str) -> None:
    output, common = Output(file), OneType()
    for page in pages:
        if common.grows_for(page):
            earlier, output = output.take_back(), Output(file)
            for narrow in earlier:
                _add(output, common.fitted(narrow))
        _add(output, common.fitted(page))
    output.close()
