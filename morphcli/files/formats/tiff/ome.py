"""Reads and writes OME-XML, the description of an OME-TIFF.

A document holds one or more series (`Image` elements), such as the positions on a slide. A result
that has all of its input's pages gets the input's document with the pixel type and size updated, so
that instruments, positions and annotations are kept. Any other result gets a new document.
"""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from morphcli.base.units import Spacing, parse_unit
from morphcli.base.values import Array
from morphcli.files.formats.tiff import descriptions, tags
from morphcli.files.formats.tiff.descriptions import PlaneMetadata, UnusableDescription, WrittenPage
from morphcli.image.stack import OME, PAGES, Stack

_NAMESPACE = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_DOCUMENT = "OME-XML"  # the key of the input's document in `Stack.kept`
_MAX_CHARACTERS = 1 << 25
_MAX_TAGS = 500_000
_MAX_DEPTH = 100
_MICROMETER = "\u00b5m"
_LENGTH_SYMBOLS = {"um": _MICROMETER, "angstrom": "\u00c5", None: "pixel"}
_PIXEL_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}
_TIME_SYMBOLS = ("ns", "\u00b5s", "ms", "s", "min", "h", "d")


def _parse_xml(text: str) -> Element:
    """Parse OME-XML within limits on size and depth, and strip OME's namespace from the tag
    names.
    """
    if len(text) > _MAX_CHARACTERS or text.count("<") > _MAX_TAGS:
        raise UnusableDescription("it is too long")
    if "<!DOCTYPE" in text:  # it can declare entities, which may expand without limit
        raise UnusableDescription("it has a DOCTYPE")
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise UnusableDescription(f"it is not valid XML: {error}") from None
    prefix, level = root.tag.removesuffix("OME"), [root]
    for _ in range(_MAX_DEPTH):
        for element in level:
            element.tag = element.tag.removeprefix(prefix)
        level = [child for element in level for child in element]
    if level:
        raise UnusableDescription("it is nested too deeply")
    root.set("xmlns", prefix.strip("{}") or _NAMESPACE)
    return root


def _integer(element: Element, name: str, default: int | None = None) -> int:
    """Return an XML attribute as a non-negative integer, or raise `UnusableDescription`."""
    text = element.get(name, str(default)).strip()
    if not re.fullmatch(r"[0-9]{1,12}", text):
        raise UnusableDescription(f"{name} is {element.get(name, 'missing')[:20]!r}")
    return int(text)


def _measurement(pixels: Element, name: str, unit: str) -> tuple[float, str] | None:
    """Read a number and its unit from the attribute `name` of an OME `Pixels` element. Return None
    if the number is absent or 0.

    `unit` is the default for a document that names no unit.
    """
    if (text := pixels.get(name)) is None:
        return None
    if (size := tags.parse_finite(text)) is None or size < 0:
        raise UnusableDescription(f"{name} is {text[:20]!r}")
    return (size, pixels.get(f"{name}Unit", unit)) if size else None


def _spacing(pixels: Element) -> Spacing | None:
    """Return the physical pixel size that an OME `Pixels` element gives, or None if it
    gives none.
    """
    x, y, z = (_measurement(pixels, f"PhysicalSize{axis}", _MICROMETER) for axis in "XYZ")
    if x is None:
        return None
    width, unit = x
    height = descriptions.convert_length(*(y or x), unit)
    return Spacing(width, height, unit, z and descriptions.convert_length(*z, unit))


def _color_to_lut(channel: Element) -> bytes | None:
    """Return a lookup table from black to an OME channel's color, or None if it has no color."""
    if not re.fullmatch(r"-?[0-9]{1,10}", text := channel.get("Color", "")):
        return None
    color = np.frombuffer((int(text) % 2**32).to_bytes(4), np.uint8)[:3]
    return bytes(np.rint(color[:, None] * np.linspace(0, 1, 256)).astype(np.uint8))


def _lut_to_color(lut: bytes) -> str:
    """Return a lookup table's last color in OME's form: opaque RGBA as a signed 32-bit integer."""
    return str(int.from_bytes(lut[255::256] + b"\xff", signed=True))


class _Series:
    """One image (series) of an OME-TIFF: its XML metadata, and the TIFF page index of each 2-D
    plane.
    """

    def __init__(self, pixels: Element, first: int, count: int) -> None:
        """Parse the `Pixels` element that describes one image of an OME-TIFF. `count` is the number
        of pages in the whole file.

        `first` is the number of planes in the earlier series. Without `TiffData` elements, the
        pages of this series start at that index.
        """
        self.pixels, self.first, self.channels = pixels, first, pixels.findall("Channel")
        samples = _integer(self.channels[0], "SamplesPerPixel", 1) if self.channels else 1
        self.samples = max(samples, 1)
        order = pixels.get("DimensionOrder", "")[2:][::-1]  # without XY, and the slowest first
        if sorted(order) != sorted("TZC"):
            raise UnusableDescription("its DimensionOrder is wrong")
        sizes = {axis: _integer(pixels, f"Size{axis}") for axis in order}
        self.declared = Stack(sizes | {"C": max(sizes["C"] // self.samples, 1)})
        if not 0 < (planes := self.declared.pages) <= count:
            raise UnusableDescription(f"it describes {planes:,} planes, and the file has {count:,}")
        self.pages = self._page_indices().reshape(list(self.declared.sizes.values()))

    def _page_indices(self) -> Array:
        """Return the TIFF page index of each 2-D plane of this OME image. A plane without a page
        gets -1.

        The planes are in the order that the OME-XML declares.
        """
        planes, blocks = self.declared.pages, self.pixels.findall("TiffData")
        pages = np.full(planes, -1) if blocks else self.first + np.arange(planes)
        for block in blocks:
            position = {axis: _integer(block, f"First{axis}", 0) for axis in "TZC"}
            start = self.declared.page_index(position)
            length = _integer(block, "PlaneCount", 1 if "IFD" in block.attrib else planes)
            part = pages[start : start + length]
            part[:] = _integer(block, "IFD", 0) + np.arange(len(part))
        return pages

    def stack(self) -> Stack | None:
        """Return the time, Z and channel axes of this OME image, in the order in which the TIFF
        file stores the pages.

        That order may differ from the declared one. Return None if no order of the axes fits.
        """
        axes, sizes = self.declared.axes, self.declared.sizes
        for order in permutations(range(3)):
            pages = self.pages.transpose(order).ravel()
            if (pages == self.first + np.arange(len(pages))).all():
                names = tuple(channel.get("Name", "") for channel in self.channels)
                interval = _measurement(self.pixels, "TimeIncrement", "s")
                return Stack(
                    flavor=OME,
                    names=names if len(names) == sizes["C"] and any(names) else (),
                    interval=interval and (interval[0], descriptions.time_symbol(interval[1])),
                ).resized({axes[n]: sizes[axes[n]] for n in order})
        return None

    def channel_pages(self, channel: int) -> Array:
        """Return the indices of the TIFF pages that hold one channel of this OME image."""
        return np.ravel(self.pages.take(channel, self.declared.axes.index("C")))


def _read_series(root: Element, count: int) -> list[_Series]:
    """Parse each `Image` element (series) of an OME-XML document. Together, they must use each of
    the TIFF's `count` pages exactly once.
    """
    all_series, first = [], 0
    for pixels in root.findall("Image/Pixels"):
        all_series.append(_Series(pixels, first, count))
        first += all_series[-1].declared.pages
        if first > count:
            break
    if first != count:
        raise UnusableDescription(f"it describes {first:,} planes, and the file has {count:,}")
    indices = np.concatenate([series.pages.ravel() for series in all_series])
    if (np.sort(indices) != np.arange(count)).any():
        raise UnusableDescription("its planes are not this file's pages")
    return all_series


def _combine_stacks(stacks: list[Stack | None], count: int) -> Stack:
    """Describe the time, Z and channel axes of a whole OME-TIFF as one `Stack`. `stacks` holds the
    axes of each image (series) in the file, and `count` is the number of pages.

    If the series differ in their axes, the result has only plain pages and any common channels.
    None stands for a series whose pages are in no regular order.
    """
    regular = [stack for stack in stacks if stack is not None]
    common = Stack(flavor=OME)
    if len(regular) < len(stacks):
        return common._replace(is_uneven=True).resized({PAGES: count})
    first = regular[0]
    if all(stack.names == first.names for stack in regular):
        common = common._replace(names=first.names)
    if all(stack.interval == first.interval for stack in regular):
        common = common._replace(interval=first.interval)
    if all(list(stack.sizes.items()) == list(first.sizes.items()) for stack in regular):
        return common.resized({PAGES: len(regular), **first.sizes})
    channels = first.size("C")
    if not all(stack.axes.endswith("C") and stack.size("C") == channels for stack in regular):
        common, channels = common._replace(names=()), 1
    return common._replace(is_uneven=True).resized({PAGES: count // channels, "C": channels})


def read(pages: Sequence[Any]) -> tuple[Stack, list[PlaneMetadata]]:
    """Return the time, Z and channel axes of an OME-TIFF, and the metadata of each of its pages.

    Raise `UnusableDescription` if the OME-XML is malformed or does not match the pages.
    """
    root = _parse_xml(pages[0].description)
    files = {element.text for element in root.iter("UUID")} | {root.get("UUID")}
    if len(files - {None}) > 1 or root.find("BinaryOnly") is not None:
        raise UnusableDescription("it describes a set of several files")
    if any(page.index != number for number, page in enumerate(pages)):
        raise UnusableDescription("its planes are not this file's pages")
    all_series = _read_series(root, len(pages))
    planes = [PlaneMetadata()] * len(pages)
    for series in all_series:
        size = _integer(series.pixels, "SizeY"), _integer(series.pixels, "SizeX")
        if any((pages[n].imagelength, pages[n].imagewidth) != size for n in series.pages.flat):
            raise UnusableDescription("its image size differs from the size of the pages")
        channels = series.channels
        for channel in range(series.declared.size("C")):
            lut = _color_to_lut(channels[channel]) if channel < len(channels) else None
            plane = PlaneMetadata(_spacing(series.pixels), lut)
            for number in series.channel_pages(channel):
                planes[number] = plane
    stack = _combine_stacks([series.stack() for series in all_series], len(pages))
    return stack._replace(kept={_DOCUMENT: ElementTree.tostring(root, "unicode")}), planes


def read_spacing(description: str) -> Spacing | None:
    """Return the physical pixel size of the first image in an OME-XML text, or None. This is the
    fallback when the rest of the XML does not match the TIFF file.
    """
    try:
        pixels = _parse_xml(description).find("Image/Pixels")
        return None if pixels is None else _spacing(pixels)
    except UnusableDescription:
        return None


def _new_document(stack: Stack, pages: Sequence[WrittenPage]) -> Element:
    """Build a minimal OME-XML tree for the written pages. `_update_series` completes it."""
    root = Element("OME", xmlns=_NAMESPACE, Creator="morph")
    image_stack = stack.resized({**stack.sizes, PAGES: 1})
    order = "".join(dict.fromkeys([*reversed(image_stack.axes), *"CZT"]))
    for number, first in enumerate(range(0, len(pages), image_stack.pages)):
        page = pages[first]
        image = SubElement(root, "Image", ID=f"Image:{number}")
        sizes = {"X": page.width, "Y": page.height, **{axis: stack.size(axis) for axis in "ZCT"}}
        sizes["C"] *= page.samples
        pixels = SubElement(image, "Pixels", ID=f"Pixels:{number}", DimensionOrder=f"XY{order}")
        pixels.attrib |= {f"Size{axis}": str(size) for axis, size in sizes.items()}
        if stack.interval and stack.interval[1] in _TIME_SYMBOLS:
            pixels.set("TimeIncrement", repr(stack.interval[0]))
            pixels.set("TimeIncrementUnit", stack.interval[1])
        for index, name in enumerate(image_stack.channel_names):
            channel = SubElement(pixels, "Channel", ID=f"Channel:{number}:{index}")
            channel.set("SamplesPerPixel", str(page.samples))
            if name:
                channel.set("Name", re.sub(r"[\0-\x1f\ud800-\udfff]", " ", name))
        SubElement(pixels, "TiffData", IFD=str(first), PlaneCount=str(image_stack.pages))
    return root


def _input_document(stack: Stack, pages: Sequence[WrittenPage]) -> Element | None:
    """Return the input file's parsed OME-XML, for reuse in the output TIFF. The XML comes from the
    multi-page metadata (`stack`). If it is absent or does not match the written `pages`, return
    None.
    """
    try:
        root = _parse_xml(stack.kept[_DOCUMENT])
        all_series = _read_series(root, len(pages))
    except (KeyError, UnusableDescription):
        return None
    fits = all(series.samples == pages[series.pages.min()].samples for series in all_series)
    return root if fits else None


def _update_series(series: _Series, pages: Sequence[WrittenPage]) -> None:
    """Update the XML of one OME image, `series`, to match the TIFF `pages` that were written. This
    sets the pixel type, the size, the spacing and the channel colors.
    """
    pixels, page = series.pixels, pages[series.pages.min()]
    if pixels.get("Type") != (name := _PIXEL_TYPES.get(page.dtype, page.dtype)):
        pixels.attrib.pop("SignificantBits", None)
    pixels.attrib |= {"Type": name, "SizeX": str(page.width), "SizeY": str(page.height)}
    for key, value in (("BigEndian", False), ("Interleaved", page.samples > 1)):
        if key in pixels.attrib:
            pixels.set(key, str(value).lower())
    for block in pixels.findall("TiffData"):
        del block[:]  # the UUID child names the input file
    if (spacing := page.plane.spacing) and spacing != _spacing(pixels):
        unit = parse_unit(spacing.unit)
        for axis, size in zip("XYZ", (spacing.x, spacing.y, spacing.z), strict=True):
            if size:
                pixels.set(f"PhysicalSize{axis}", repr(size))
                pixels.set(f"PhysicalSize{axis}Unit", _LENGTH_SYMBOLS.get(unit, str(unit)))
    for index, channel in enumerate(series.channels[: series.declared.size("C")]):
        if (lut := pages[series.channel_pages(index)[0]].plane.lut) is None:
            channel.attrib.pop("Color", None)
        elif lut != _color_to_lut(channel):
            channel.set("Color", _lut_to_color(lut))


def build_description(stack: Stack, pages: Sequence[WrittenPage], comment: str) -> str:
    """Build the OME-XML text that describes the written pages of an OME-TIFF. `stack` gives their
    time, Z and channel axes. The text `comment` becomes an XML comment at the top.
    """
    if (root := _input_document(stack, pages)) is None:
        root = _new_document(stack, pages)
    root.attrib.pop("UUID", None)  # the UUID identifies the input file
    for series in _read_series(root, len(pages)):
        _update_series(series, pages)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n' + (f"<!-- {comment} -->\n" if comment else "")
    return head + ElementTree.tostring(root, "unicode")
