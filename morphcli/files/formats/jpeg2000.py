"""Reads JPEG 2000, as a JP2 file or as a bare codestream.

Pillow shifts signed samples and reduces deep color to 8 bits. So Pillow decodes only the files with
unsigned 8-bit samples, and the files that imagecodecs cannot decode.
"""

import struct
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import ceil_div, rescale
from morphcli.files.declaration import OpenInput
from morphcli.files.decoding import CUT_SHORT, Layout, Page
from morphcli.files.formats.pillow import PillowFormat
from morphcli.files.samples import from_cmyk
from morphcli.image.calibration import Calibration, Resolution
from morphcli.image.metadata import Display, FileFacts
from morphcli.image.model import Image

_CODESTREAM = b"\xff\x4f\xff\x51"
#: The byte offset in the codestream at which each component has its depth and its subsampling.
_COMPONENTS_OFFSET = 42
_SUPERBOXES = (b"jp2h", b"res ")  # the boxes that hold further boxes
#: The ways in which a `colr` box names the color space.
_BY_NUMBER, _BY_PROFILE, _UNKNOWN_METHOD = 1, 2, 0xFF
_CMYK = 12  # the number of the color space
#: The subsampling of luma and chroma in 4:2:2 and 4:2:0, which imagecodecs turns into RGB.
_CHROMA_LAYOUTS = ([(1, 1), (2, 1), (2, 1)], [(1, 1), (2, 2), (2, 2)])

_BoxesByType = dict[bytes, memoryview]


class _Depth(NamedTuple):
    """The sample type of a JPEG 2000 channel: its number of bits, and whether it is signed."""

    bits: int
    signed: bool


def _parse_depth(byte: int) -> _Depth:
    """Decode the byte that gives a JPEG 2000 channel's sample type. For example, 0x07 means 8 bits,
    unsigned.
    """
    return _Depth((byte & 0x7F) + 1, byte >= 0x80)


_UINT8 = _Depth(8, signed=False)


class _CodestreamHeader(NamedTuple):
    """The image size and the sample types that a JPEG 2000 codestream declares."""

    height: int
    width: int
    components: list[_Depth]  # as they are coded
    channels: list[_Depth]  # after the palette, if there is one
    subsampling: list[tuple[int, int]]  # of each component, horizontally and vertically


def _parse_boxes(data: memoryview) -> _BoxesByType:
    """Split a JPEG 2000 file into its boxes (tagged sections). The result maps each box type to the
    box's content.

    If a type repeats, the first box counts. Parsing stops after the box that holds the pixels.
    """
    found: _BoxesByType = {}
    while len(data) >= 8 and b"jp2c" not in found:
        length, box_type = struct.unpack_from(">I4s", data)
        start = 8
        if length == 1:  # the true length follows, in 64 bits
            length, start = int.from_bytes(data[8:16]), 16
        length = length or len(data)
        if length < start:
            raise ValueError("a box is shorter than its header")
        body, data = data[start:length], data[length:]
        found = (_parse_boxes(body) if box_type in _SUPERBOXES else {box_type: body}) | found
    return found


def _parse_codestream(boxes: _BoxesByType) -> _CodestreamHeader:
    """Read the image size and the sample types from a JP2 file's codestream and palette boxes."""
    stream = boxes.get(b"jp2c", b"")
    if stream[:4] != _CODESTREAM or len(stream) < _COMPONENTS_OFFSET + 3:
        raise ValueError(CUT_SHORT)
    right, bottom, left, top, count = struct.unpack_from(">8x4I16xH", stream)
    if right < left or bottom < top or not count:
        raise ValueError("its size is impossible")
    fields = list(struct.iter_unpack("3B", stream[_COMPONENTS_OFFSET:][: 3 * count]))
    channels = components = [_parse_depth(depth) for depth, _, _ in fields]
    if palette := boxes.get(b"pclr"):
        channels = [*map(_parse_depth, palette[3 : 3 + palette[2]]), *components[1:]]
    subsampling = [(across, down) for _, across, down in fields]
    return _CodestreamHeader(bottom - top, right - left, components, channels, subsampling)


def _parse_resolution(box: memoryview | None) -> Resolution | None:
    """Return the resolution in a JP2 `resc` box, or None if the box is absent or invalid.

    For each axis, the box holds the pixels per meter as a fraction and a power of ten.
    """
    if box is None or len(box) != 10:
        return None
    y, y_divisor, x, x_divisor, y_power, x_power = struct.unpack(">4H2b", box)
    if not (x and y and x_divisor and y_divisor):
        return None
    return Resolution(x / x_divisor * 10**x_power / 100, y / y_divisor * 10**y_power / 100, "cm")


def _decode_with_imagecodecs(data: bytearray, boxes: _BoxesByType, depth: _Depth) -> Image:
    """Decode the bytes of a JPEG 2000 file to an image. All channels must have the same bit depth
    and signedness (`depth`).

    `boxes` must be views of `data`, because the color box is edited before decoding.
    """
    import imagecodecs

    color, icc = boxes.get(b"colr"), None
    if color and color[0] == _BY_PROFILE:  # hide it, or the decoder would apply it
        icc, color[0] = bytes(color[3:]), _UNKNOWN_METHOD
    samples = imagecodecs.jpeg2k_decode(data, planar=False)
    is_shallow = not depth.signed and depth.bits < min(8 * samples.itemsize, 16)
    maxval = 2**depth.bits - 1 if is_shallow else None
    if color and color[0] == _BY_NUMBER and int.from_bytes(color[3:7]) == _CMYK:
        inks = Image(samples, maxval=maxval).at_full_range().pixels
        samples, maxval = np.dstack([from_cmyk(inks[..., :4]), inks[..., 4:]]), None
    return Image.from_array(
        samples,
        maxval=maxval,
        display=Display(icc=icc),
        calibration=Calibration(_parse_resolution(boxes.get(b"resc"))),
        file=FileFacts("jpeg2000"),
    ).at_full_range()


def _check_pillow_support(header: _CodestreamHeader) -> None:
    """Raise `MorphError` if a JPEG 2000 file has channels that Pillow would decode wrongly."""
    depths = header.channels
    has_odd_palette = depths != header.components and {*depths, *header.components} != {_UINT8}
    if any(depth.signed for depth in depths) or len(depths) > 4 or has_odd_palette:
        raise MorphError(
            "morph cannot read this JPEG 2000, whose channels differ in bit depth or size; "
            "convert it to TIFF first"
        )


def _decode_with_pillow(page: Page, depths: list[_Depth]) -> Image:
    """Decode a JPEG 2000 image with Pillow, and scale channels of fewer than 8 bits up to 0-255.
    `depths` gives each channel's bit depth.
    """
    image = page.decode()
    if max(depths).bits > 8 * image.pixels.itemsize:
        notify.note("this JPEG 2000's channels differ in depth or size, so it is read at 8 bits")
    if min(depths).bits >= 8:
        return image
    samples = np.atleast_3d(image.stacked()).copy()
    for channel, (bits, _) in enumerate(depths):
        if bits < 8:  # Pillow pads the low bits with zeros, so white would be gray
            samples[..., channel] = rescale(samples[..., channel] >> (8 - bits), 2**bits - 1, 255)
    return Image.from_array(samples, calibration=image.calibration, file=image.file)


class Jpeg2000(PillowFormat):
    """The JPEG 2000 format, which morph reads but does not write."""

    title = "JPEG 2000"

    def open(self, input: OpenInput) -> Iterator[Page]:
        data = bytearray(input.file.read())
        view = memoryview(data)
        boxes = {b"jp2c": view} if data[:4] == _CODESTREAM else _parse_boxes(view)
        header = _parse_codestream(boxes)
        depth, count = max(header.channels), len(header.channels)
        layout = Layout(header.height, header.width, count * ceil_div(depth.bits, 8))
        is_uint8 = {*header.components, *header.channels} == {_UINT8} and count <= 4
        can_upsample = {*header.subsampling} == {(1, 1)} or header.subsampling in _CHROMA_LAYOUTS
        if not is_uint8 and can_upsample and len(set(header.channels)) == 1:
            yield Page(layout, partial(_decode_with_imagecodecs, data, boxes, depth))
            return
        del data, view, boxes
        _check_pillow_support(header)
        page = next(super().open(input._replace(reads_metadata=False)))
        # Pillow takes the size from another box, which may disagree with the codestream.
        layout = max(layout, page.layout, key=lambda layout: layout.pixels)
        yield Page(layout, partial(_decode_with_pillow, page, header.channels))
