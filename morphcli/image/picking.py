"""Selects parts of an image: channels, slices and pages for `pick`, and bounding boxes for
`crop`.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from morphcli.base.errors import MorphError, UsageError
from morphcli.base.table import Table
from morphcli.image import bands, extent, validity
from morphcli.image.interpretation import interpret_values
from morphcli.image.meaning import Evidence, Kind, Meaning
from morphcli.image.model import Image
from morphcli.image.stack import AXIS_NAMES, PAGES, Stack

#: The ImageJ metadata that stays valid for a subset of the pages. No OME metadata does.
_VALID_FOR_SUBSET = ("Info", "mode", "loop", "fps", "xorigin", "yorigin")


class NumberRange(NamedTuple):
    """An inclusive range of page, slice or channel numbers, which count from 1."""

    first: int
    last: int | None  # None if the range has no end

    def among(self, count: int, noun: str) -> range:
        """Convert this 1-based range of pages, slices or channels to 0-based indices. For example,
        `2..4` gives `range(1, 4)`. If the range goes beyond `count`, raise an error.

        `noun` names an item in the error message.
        """
        if (highest := max(self.first, self.last or 0)) > count:
            there_are = f"1 to {count}" if count > 1 else "only one"
            raise MorphError(f"there is no {noun} {highest}: the image has {there_are}")
        return range(self.first - 1, self.last or count)


def parse_range(value: Any) -> NumberRange:
    """Parse a range of numbers written as `N`, `A..B`, `A..` or `..B`."""
    match = re.fullmatch(r"(\d{0,15})\s*(\.\.\s*(\d{0,15}))?", str(value).strip(), re.A)
    if not match or not (match[1] or match[3]):
        raise UsageError(f"expected a number or a range such as 2..5, not {value!r}")
    last = match[3] if match[2] else match[1]
    chosen = NumberRange(int(match[1] or 1), int(last) if last else None)
    if 0 in chosen:
        raise UsageError("numbering starts at 1, not 0")
    if chosen.last and chosen.last < chosen.first:
        raise UsageError(f"the range {value} is empty")
    return chosen


def parse_range_or_name(value: Any) -> NumberRange | str:
    """Parse a `--channel` value as a range such as `2..4`, or else return it as text.

    A single number is also returned as text, because it may be a band's name.
    """
    text = str(value).strip()
    return parse_range(text) if re.fullmatch(r"\d*\s*\.\.\s*\d*|0?", text) else text


def selects_pages(wanted: object, stack: Stack) -> bool:
    """Tell whether a `--channel` value (`wanted`) selects whole pages of a multi-page file. This
    requires a file that stores one channel per page.

    Even then, a value such as "r" selects a color within each page, unless the file has a channel
    of that name.
    """
    word = str(wanted).lower()
    is_color = word in ("r", "g", "b", "alpha") and word not in map(str.lower, stack.names)
    return wanted is not None and not is_color and ("C" in stack.sizes or stack.is_uneven)


def channels_of(image: Image, wanted: NumberRange | str) -> Image:
    """Return an image that holds only the channels that `--channel` selects. `wanted` is a range
    such as `2..4`, a number or a name.

    Alpha can be selected like any other channel, so the result has no alpha of its own.
    """
    count = image.channel_count + (image.alpha is not None)
    words = [wanted] if isinstance(wanted, str) else [n + 1 for n in wanted.among(count, "channel")]
    indices = [bands.find(image, str(word)) for word in words]
    if indices == [0, 1, 2] and image.has_channels and image.meaning.kind is not Kind.BANDS:
        picked = bands.take(image, bands.RGB if image.has_bands else slice(None))
        picked = interpret_values(picked.replace(alpha=None), None)
    elif len(indices) == 1:
        picked = _extract_channel(image, indices[0])
    else:
        planes = [_extract_channel(image, index) for index in indices]
        picked = bands.join(image, planes, guessed=False).replace_meaning(evidence=Evidence.SAMPLES)
    names = tuple(_channel_name(image, index) for index in indices)
    joined = tuple(lut for index, lut in enumerate(image.file.channel_luts) if index in indices)
    if picked.has_bands and image.file.stack and not (joined or image.file.channel):
        # ImageJ allows several samples per pixel only for RGB, so these bands are written as pages.
        joined = (None,) * len(indices)
    file = image.file._replace(alpha_sample=None, channel_luts=joined)
    return picked.replace(names=names if any(names) else (), file=file)


def slices_of(volume: Image, wanted: NumberRange | None) -> Image:
    """Cut a volume down to a range of its slices (`wanted`). If `wanted` is None, return the whole
    volume.
    """
    if wanted is None:
        return volume
    taken = wanted.among(len(volume.pixels), AXIS_NAMES["Z"])
    return extent.cut(volume, [slice(taken.start, taken.stop)])


def _channel_name(image: Image, index: int) -> str:
    """Return the name of a channel or of alpha, or an empty string if it has no name."""
    position = image.channel_count if index == bands.ALPHA else index
    return image.names[position] if position < len(image.names) else ""


def _extract_channel(image: Image, index: int) -> Image:
    """Return channel `index` of an image as a separate single-channel image.

    `index` may also select alpha. The result is opaque, and its values decide whether it counts as
    a mask or as gray.
    """
    plane = validity.normalize_validity(bands.take(image, index).replace(alpha=None))
    if index == bands.ALPHA:
        plane = plane.replace(meaning=Meaning())
    return interpret_values(plane, None)


class Selection(NamedTuple):
    """A subset of the input's pages, and their arrangement along time, depth and channel axes."""

    numbers: Sequence[int]  # the pages' indices in the input, from 0 and in ascending order
    stack: Stack

    @classmethod
    def whole(cls, stack: Stack) -> "Selection":
        """Return the selection of all the pages of a stack."""
        return cls(range(stack.pages), stack)

    def along(self, axis: str, chosen: NumberRange) -> "Selection":
        """Narrow this selection of a file's pages to a range (`chosen`) along one axis. `axis` is
        "T" for time points, "Z" for slices or "C" for channels.

        Pages without a declared axis count as slices or as time points, whichever is asked for.
        """
        stack = self.stack
        if stack.is_uneven and axis not in stack.sizes:
            raise MorphError(
                f"the file's {AXIS_NAMES[axis]}s are not stored in a regular order; "
                "choose pages by number with pick --page"
            )
        if stack.axes == PAGES and axis != "C":
            return self.by_page(chosen, AXIS_NAMES[axis])
        taken = chosen.among(stack.size(axis), AXIS_NAMES[axis])
        if len(taken) == stack.size(axis):
            return self
        ranges = {name: range(size) for name, size in stack.sizes.items()} | {axis: taken}
        positions = (dict(zip(ranges, point, strict=True)) for point in product(*ranges.values()))
        sizes = {name: len(indices) for name, indices in ranges.items()}
        part = stack_for_subset(stack).resized(sizes)
        if axis == "C":
            part = part._replace(names=stack.names[taken.start : taken.stop])
        return Selection([self.numbers[stack.page_index(position)] for position in positions], part)

    def by_channel(self, wanted: NumberRange | str) -> "Selection":
        """Narrow this selection of a file's pages to those that hold the `wanted` channels, given
        as a range, a number or a name.
        """
        if self.stack.is_uneven and "C" not in self.stack.sizes:
            wanted = NumberRange(1, None)  # `along` then raises its error about uneven stacks
        if isinstance(wanted, str):
            number = bands.find_among(self.stack.channel_names, wanted) + 1
            wanted = NumberRange(number, number)
        return self.along("C", wanted)

    def by_page(self, chosen: NumberRange, noun: str = "page") -> "Selection":
        """Narrow this selection of a file's pages to a range of page numbers. `noun` is the word
        for a page in error messages.

        A range of a hyperstack's pages need not form a regular block, so the result has plain pages
        without time, depth or channel axes.
        """
        stack = self.stack
        if len(stack.sizes) == 1 and stack.axes != PAGES:
            return self.along(stack.axes, chosen)
        taken = chosen.among(stack.pages, noun)
        if len(taken) == stack.pages:
            return self
        part = stack_for_subset(stack).resized({PAGES: len(taken)})
        part = part._replace(is_uneven=stack.is_uneven and len(taken) > 1)
        if len(taken) > 1 and stack.axes != PAGES:
            part = part._replace(names=(), interval=None)
        elif "C" in stack.sizes:
            part = part._replace(names=stack.names[stack.position(taken[0])["C"] :][:1])
        return Selection(self.numbers[taken.start : taken.stop], part)


def stack_for_subset(stack: Stack) -> Stack:
    """Copy a multi-page file's metadata for use with only some of its pages. Drop the ImageJ and
    OME entries that would become wrong.
    """
    return stack._replace(kept={k: v for k, v in stack.kept.items() if k in _VALID_FOR_SUBSET})


def as_only_page(page: Image) -> Image:
    """Return one page of a multi-page result as a standalone, single-page image."""
    file, stack = page.file, page.file.stack
    if stack:
        names = (stack.names[stack.position(file.page_index).get("C", 0)],) if stack.names else ()
        stack = stack_for_subset(stack)._replace(sizes={}, names=names, is_uneven=False)
    file = file._replace(pages=1, page_index=0, stack=stack, duration=None, declares_volume=None)
    return page.replace(file=file._replace(in_stream=False))


#: The names of the table columns that hold a bounding box's start and size, for each axis.
BOX_COLUMNS = (("z", "depth"), ("y", "height"), ("x", "width"))


class CropTable(Table):
    """The result of `crop`: a table with one bounding box per row, and the image to cut
    them from.
    """

    def __init__(self, source: Image, table: Table) -> None:
        super().__init__(**table)
        self.source = source

    def images(self) -> Iterator[Image]:
        """Yield the part of the source image inside each bounding box, as a single-page image or a
        single volume.
        """
        file = self.source.file
        stack = file.stack and stack_for_subset(file.stack).resized({})._replace(names=())
        file = file._replace(pages=1, page_index=0, stack=stack, duration=None, digest="")
        source = self.source.replace(file=file)
        axes = [pair for pair in BOX_COLUMNS if pair[0] in self]
        for row in self.rows():
            box = [slice(row[start], row[start] + row[size]) for start, size in axes]
            yield extent.cut(source, box)
