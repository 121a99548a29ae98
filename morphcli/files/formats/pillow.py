"""Reads the formats that Pillow handles unaided, and supports the other formats that use Pillow.

BMP, GIF, JPEG, JPEG 2000 and WebP are subclasses of `PillowFormat`.
"""

import io
import math
import struct
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import PIL.Image

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.files import photo, stamp
from morphcli.files.declaration import DTYPES_8_BIT, Format, OpenInput
from morphcli.files.decoding import Layout, Page, Trailing, check_pages
from morphcli.files.safe import Destination
from morphcli.files.samples import apply_orientation, from_cmyk
from morphcli.files.text import looks_like_text
from morphcli.image import display
from morphcli.image.calibration import Calibration, Resolution
from morphcli.image.metadata import DEFAULT_DURATION, Display, FileFacts, Palette, PhotoMetadata
from morphcli.image.model import Image

#: The plugins that morph does not use. They start another program, or recognize a format without
#: decoding it, or (FITS) misread the values.
_REFUSED_PLUGINS = ("EPS", "WMF", "BUFR", "GRIB", "HDF5", "MPEG", "IPTC", "FITS")
_8_BIT_PLUGINS = ("SGI", "AVIF")
_ANIMATED_PLUGINS = ("AVIF", "FLI")
_ORIENTATION = 0x0112  # the EXIF tag
_SHORTEST_HEADER = 18  # in bytes; TGA has the shortest header of Pillow's formats
DENSITY_TOLERANCE = 0.01  # the relative error up to which a resolution is rounded and kept


def open_with_pillow(file: BinaryIO) -> PIL.Image.Image:
    """Open an image file with Pillow without decoding the pixels, or raise `MorphError`.

    The common plugins are tried first, because loading all the plugins is slow.
    """
    saved_limit = PIL.Image.MAX_IMAGE_PIXELS
    PIL.Image.MAX_IMAGE_PIXELS = None  # `Source` applies --max-pixels instead
    try:
        for load_plugins in (PIL.Image.preinit, PIL.Image.init):
            load_plugins()
            plugins = [name for name in PIL.Image.ID if name not in _REFUSED_PLUGINS]
            with suppress(PIL.UnidentifiedImageError):
                return PIL.Image.open(file, formats=plugins)
            file.seek(0)
    finally:
        PIL.Image.MAX_IMAGE_PIXELS = saved_limit
    raise MorphError(
        "not an image that morph reads, nor a text grid of numbers; "
        "the file is damaged or in an unknown format"
    )


def _find_orientation(image: PIL.Image.Image) -> Any:
    """Return the EXIF orientation of a Pillow image, or None if it is absent or unreadable."""
    with warnings.catch_warnings(action="ignore"), suppress(SyntaxError, ValueError, struct.error):
        return image.getexif().get(_ORIENTATION)
    return None


def parse_orientation(exif: bytes) -> Any:
    """Return the orientation tag of a block of EXIF data, or None if the block has none.

    If damage may have hidden the tag, the user gets a note.
    """
    tags = PIL.Image.Exif()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            tags.load(exif)
            orientation = tags.get(_ORIENTATION)
            is_damaged = bool(caught)
        except (SyntaxError, ValueError, struct.error):
            orientation, is_damaged = None, True
    if is_damaged and orientation is None:
        notify.note(
            "the EXIF data is damaged, so the orientation is unknown and the image may appear "
            "rotated"
        )
    return orientation


def _from_pillow(image: PIL.Image.Image) -> Image:
    """Decode a Pillow image into an `Image`, converting color spaces such as CMYK to RGB."""
    if image.mode == "P":
        image.apply_transparency()
        palette = np.array(image.getpalette("RGBA"), np.uint8).reshape(-1, 4)
        indices = np.asarray(image)
        colors = Palette(palette).padded(int(indices.max()) + 1)
        return display.from_palette(indices, Palette(colors))
    if image.mode == "CMYK":
        return Image(from_cmyk(np.asarray(image)))
    if image.mode in ("L", "RGB") and "transparency" in image.info:
        image = image.convert(image.mode + "A")
    elif image.mode in ("PA", "La", "RGBa", "RGBX", "YCbCr", "LAB", "HSV"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    return Image.from_array(np.asarray(image))


def read_tiff_page(file: BinaryIO, index: int) -> Image:
    """Decode a TIFF page with Pillow, which converts color spaces such as YCbCr to RGB."""
    image = open_with_pillow(file)
    image.seek(index)
    return _from_pillow(image)


def frame_duration(frame: Image) -> int:
    """Return the milliseconds for which a frame of an animation is shown."""
    return round(DEFAULT_DURATION if frame.file.duration is None else frame.file.duration)


def to_palette_image(frame: Image) -> PIL.Image.Image:
    """Convert an 8-bit image that has a palette to a Pillow image of mode "P"."""
    assert frame.display.palette is not None
    image = PIL.Image.frombytes("P", frame.pixels.shape[::-1], frame.pixels.tobytes())
    image.putpalette(frame.display.palette.padded(256)[:256, :3].tobytes())
    return image


def save_to_bytes(image: PIL.Image.Image, plugin: str, **options: Any) -> bytes:
    """Encode a Pillow image in the format named by `plugin`, such as "JPEG", and return the file's
    bytes.
    """
    buffer = io.BytesIO()
    image.save(buffer, plugin, **options)
    return buffer.getvalue()


def rounding_error(densities: Sequence[float], maximum: int) -> float:
    """Return the largest relative error from rounding resolutions (`densities`), such as dots per
    inch, to integers. If one is not positive or rounds to more than `maximum`, return infinity.
    """
    if not all(0 < density < maximum + 0.5 for density in densities):
        return math.inf
    return max(abs(round(density) - density) / density for density in densities)


class PillowFormat(Format):
    """An image format that a Pillow plugin reads. Writable subclasses implement `encode`."""

    title = "this format"
    dtypes = DTYPES_8_BIT
    holds_color = is_picture = True
    longest_side: int  # the greatest width or height that can be written
    stores_gray_as_color = False  # a file whose channels are all equal is read as gray
    has_durations = False  # several frames are an animation

    def stamp_from_header(self, image: PIL.Image.Image) -> bytes | None:
        """Return morph's own metadata text from a file that Pillow has opened, or None if it has
        none.
        """
        return None

    def file_facts(self, image: PIL.Image.Image) -> FileFacts:
        """Return the format's name, the number of pages, and how often an animation plays."""
        count = 1 if image.format == "PSD" else getattr(image, "n_frames", 1)  # PSD counts layers
        return FileFacts((image.format or "").lower(), count, plays=image.info.get("loop") or 0)

    def repair(self, image: PIL.Image.Image, file: BinaryIO) -> PIL.Image.Image:
        """Return the Pillow image to decode, which by default is `image` itself. If Pillow would
        misread the file, a subclass reopens it here.
        """
        return image

    def extract_metadata(self, file: BinaryIO) -> PhotoMetadata:
        """Return the EXIF, XMP, IPTC and comments that a file holds."""
        info = open_with_pillow(file).info
        return PhotoMetadata(info.get("exif", b""), info.get("xmp", b""))

    def encode(self, frames: list[Image]) -> bytes | bytearray:
        """Encode images of equal size as one file of this format, and return the file's bytes."""
        raise NotImplementedError

    def _correct_quirks(self, picture: Image, plugin: str | None, has_profile: bool) -> Image:
        """Correct a decoded image for the quirks of its file format, such as XBM's inverted bits.
        `plugin` is Pillow's name for the format.

        `has_profile` says whether the file has an ICC profile.

        XBM is inverted, and gray that had to be stored as color becomes gray again unless the file
        has an ICC profile. A plugin that drops bits causes a note.
        """
        pixels = picture.pixels
        if plugin == "XBM":  # a set bit is black
            return picture.replace(pixels=~pixels)
        if plugin in _8_BIT_PLUGINS and pixels.itemsize == 1:
            advice = "if the file has more bits, convert it to TIFF first"
            notify.note(f"{plugin} is read at 8 bits per channel; {advice}")
        may_be_gray = self.stores_gray_as_color and pixels.ndim == 3 and not has_profile
        if may_be_gray and (pixels == pixels[..., :1]).all():
            return picture.replace(pixels=pixels[..., 0], display=Display())
        return picture

    def open(self, input: OpenInput) -> Iterator[Page]:
        metadata = None
        input.file.seek(0)
        if input.reads_metadata:
            metadata = photo.from_input(self.extract_metadata(input.file))
            input.file.seek(0)
        image = open_with_pillow(input.file)
        facts = self.file_facts(image)._replace(metadata=metadata)
        count = facts.pages or 0
        check_pages(count)
        text, icc = self.stamp_from_header(image), image.info.get("icc_profile")
        is_animated = count > 1 and (self.has_durations or image.format in _ANIMATED_PLUGINS)
        resolution = None
        if (dpi := image.info.get("dpi")) and min(dpi) > 0:
            resolution = Resolution(float(dpi[0]), float(dpi[1]), "inch")

        def decode() -> Image:
            """Decode the current frame of the Pillow image, and add the file's metadata."""
            frame = self.repair(image, input.file)
            picture = self._correct_quirks(_from_pillow(frame), image.format, has_profile=bool(icc))
            duration = frame.info.get("duration", 0) if is_animated else None
            picture = picture.replace(
                file=facts._replace(duration=duration),
                calibration=Calibration(resolution),
                display=picture.display._replace(icc=icc),
            )
            return apply_orientation(stamp.apply(picture, text), _find_orientation(frame))

        for index in range(count):
            if index:
                image.seek(index)
            yield Page(Layout(image.height, image.width, len(image.getbands())), decode)

    def find_stamp(self, input: OpenInput) -> bytes | None:
        return self.stamp_from_header(open_with_pillow(input.file))

    def find_trailing(self, file: BinaryIO, pages: Iterable[Page]) -> Trailing:
        """Guess whether another image is concatenated to the first one in a file. The test is
        whether the file's first 18 bytes occur again.

        This is the test for formats in which morph cannot find the end of the image. Frames that
        one program wrote usually start alike.
        """
        data = file.read()
        header = data[:_SHORTEST_HEADER]
        return Trailing(not looks_like_text(data[:1024]) and data.find(header, len(header)) > 0)

    def write(self, pages: Iterable[Image], destination: Destination) -> None:
        frames = list(pages)
        name, limit = self.name.upper(), self.longest_side
        if max(frames[0].shape) > limit:
            raise MorphError(f"{name} holds at most {limit} pixels per side; use .png")
        if any(frame.shape != frames[0].shape for frame in frames):
            raise MorphError("an animation cannot hold pages of different sizes; use .tif")
        destination.file.write(self.encode(frames))  # Pillow's own writes can miss a full disk

    def note_lost_resolution(self) -> None:
        """Warn the user that the resolution is left out because the format cannot hold it."""
        notify.note(f"{self.title} cannot hold this resolution, so it is left out; .tif keeps it")
