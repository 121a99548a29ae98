"""Parses a *spec*, the text that describes a structuring element.

A spec is a named shape (`disk:3`), a grid (`010/111/010`), a grid of heights (`heights:1,2,1`) or a
file's path. It may start with `reflect:` and end with an origin (`@1,0`).
"""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from morphcli.base import notify, units
from morphcli.base.errors import UsageError, pointing_at, unknown_name_message
from morphcli.base.units import Physical, Spacing
from morphcli.base.values import Array
from morphcli.elements import store
from morphcli.elements.element import StructuringElement
from morphcli.elements.named_shapes import SHAPES, stretched

ElementLike = str | os.PathLike[str] | Array | Sequence[Sequence[int]] | StructuringElement

_NUMBER = r"\s*[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*"
_ORIGIN = r"@(\s*-?\d{1,9}\s*(,\s*-?\d{1,9}\s*){1,2})$"
_ORIGIN_USAGE = "the origin is written @X,Y, as in rect:4x2@0,0"
_PREFIXES = ("reflect", "heights", "file")
_SHAPE_ALIASES = {"circle": "disk", "plus": "cross", "rectangle": "rect"}


class _NeedsSpacing(UsageError):
    """Raised when a structuring element such as `disk:2um` has a physical unit and the pixel size
    is not known yet.
    """

    ndim = 2  # the number of axes of the shape that the spec names


def as_element(element: ElementLike, may_be_empty: bool = False) -> StructuringElement:
    """Convert text such as "disk:3", a file's path or a two-valued array to a `StructuringElement`.
    An empty element raises `UsageError`, unless `may_be_empty` is true.
    """
    if isinstance(element, os.PathLike):
        element = f"file:{os.fspath(element)}"
    if isinstance(element, str):
        element = _parse_2d_and_3d(element)
    elif not isinstance(element, StructuringElement):
        try:
            values = np.asarray(element)
        except ValueError:  # as for the decomposed footprints of scikit-image
            raise UsageError(
                "an element must be a single array, whose rows are equally long"
            ) from None
        element = store.from_values(values)
    if not may_be_empty and not element.members.any():
        raise UsageError("the element is empty: at least one cell must be 1")
    return element


def _parse_2d_and_3d(spec: str) -> StructuringElement:
    """Build a structuring element from text such as "disk:3" or a file's path. If the file can be
    read as both 2-D and 3-D, the result's `as_plane` attribute holds the 2-D version.

    If only the 2-D version is a valid element, return that version.
    """

    def parse_as_2d() -> StructuringElement | None:
        """Load the structuring element's file as a 2-D image instead of a volume. Return None if
        that fails or the element is empty.
        """
        with suppress(UsageError), notify.suppress_notes():
            plane = _SpecParser(spec, as_plane=True).parse()
            return plane if plane.members.any() else None
        return None

    try:
        element = _SpecParser(spec).parse()
    except UsageError:
        if (plane := parse_as_2d()) is None:
            raise
        return plane
    if element.path:
        element.as_plane = parse_as_2d()
    return element


def as_flat(element: ElementLike, may_be_empty: bool = False) -> StructuringElement:
    """Convert text, a path or an array to a flat `StructuringElement`. Raise `UsageError` if the
    element has heights.
    """
    element = as_element(element, may_be_empty)
    if element.heights is not None:
        raise UsageError("this operator needs a flat element (one without heights), such as disk:3")
    return element


def with_units(
    check: Callable[[ElementLike], StructuringElement], element: ElementLike
) -> StructuringElement | Physical:
    """Convert an option's value to a structuring element by calling `check`. If the value has a
    unit, as in `disk:2um`, return a placeholder that builds the element once the pixel size is
    known.
    """
    try:
        return check(element)
    except _NeedsSpacing as error:
        stand_in = as_element("1").lifted(error.ndim)
        return Physical(str(element), partial(_build_with_spacing, check, str(element)), stand_in)


def _build_with_spacing(
    check: Callable[[ElementLike], StructuringElement], spec: str, spacing: Spacing
) -> StructuringElement:
    """Build a structuring element such as `disk:2um` for the pixel size `spacing`, and validate it
    with `check`. Warn if the element is a single pixel, or is 3-D but only one slice thick.
    """
    element = check(_SpecParser(spec, spacing).parse())
    if element.members.size == 1:
        notify.note(
            f"{spec} is a single pixel, because the pixel size is {spacing.side:.6g}{spacing.unit}"
        )
    elif element.ndim == 3 and len(element.members) == 1:
        notify.note(
            f"{spec} is only one slice thick, because the slices are {spacing.z:.6g}{spacing.unit} "
            "apart"
        )
    return element


class _SpecParser:
    """A parser for the text of one structuring element, such as `disk:3` or `010/111@1,0`.

    `column` is the current position in the text, which error messages point to. `spacing` is the
    pixel size, for lengths with a unit. `as_plane` reads an ambiguous file as 2-D.
    """

    def __init__(self, text: str, spacing: Spacing | None = None, as_plane: bool = False) -> None:
        self.text, self.spacing = text, spacing
        self.load = partial(store.load, as_plane=as_plane)
        self.column = 0
        self.name = ""  # the name of the shape, once it has been parsed

    def parse(self) -> StructuringElement:
        """Return the structuring element that the parser's text describes, or raise a `UsageError`
        that points at the mistake.
        """
        try:
            is_reflected = False
            while prefix := re.compile(r"\s*reflect\s*:", re.I).match(self.text, self.column):
                self.column = prefix.end()
                is_reflected = not is_reflected
            element = self._parse_with_origin()
        except UsageError as error:
            if error.located or self.spacing or isinstance(error, _NeedsSpacing):
                raise
            raise UsageError(f"{error}{pointing_at(self.text, self.column)}") from None
        result = element.reflected() if is_reflected else element
        result.path, result.name, result.doubt = element.path, self.name, element.doubt
        return result

    def _parse_with_origin(self) -> StructuringElement:
        """Parse the remaining text as a structuring element, with an optional `@X,Y` origin at the
        end.
        """
        origin = re.search(_ORIGIN, self.text)
        if origin is None or os.path.isfile(self.text[self.column :]):
            return self._parse_body(self.text[self.column :])
        element = self._parse_body(self.text[self.column : origin.start()])
        self.column = origin.start() + 1
        moved = element.moved([int(at) for at in origin[1].split(",")])
        moved.path, moved.doubt = element.path, element.doubt
        return moved

    def _parse_body(self, body: str) -> StructuringElement:
        """Build a structuring element from the text `body`, which is a named shape such as
        `disk:3`, rows such as `010/111`, a size such as `5x5`, or a file's path.

        The `reflect:` prefix and the origin have already been removed.
        """
        head, colon, rest = body.partition(":")
        name = head.strip().lower()
        name = name if os.path.exists(body) else _SHAPE_ALIASES.get(name, name)
        if colon and (name in SHAPES or name in _PREFIXES):
            self.column += len(head) + 1
            return self._parse_arguments(name, head.strip(), rest)
        if re.fullmatch(r"[01./\s]+", body) and not (os.path.isfile(body) and "/" in body):
            return self._parse_grid(body)
        if os.path.exists(_clean_path(body)):
            return self.load(_clean_path(body))
        if sides := re.fullmatch(r"\s*\d+[xX×]\d+([xX×]\d+)?\s*", body, re.A):
            return self._parse_shape("box" if sides[1] else "rect", body)
        if "@" in body:
            self.column += body.index("@")
            raise UsageError(_ORIGIN_USAGE)
        if name in SHAPES:
            self.column += len(body)
            raise UsageError(f"{name} needs a size, as in {name}:{SHAPES[name].usage}")
        if stray := re.fullmatch(r"([01./\s]*)[^01./\s][\d./\s]*", body):
            self.column += stray.end(1)
            raise UsageError("write a shape such as disk:3, or rows of 1, 0 and . as in 010/111")
        if not colon and re.search(r"[./\\]", body):
            return self.load(_clean_path(body))
        problem = unknown_name_message("shape", head.strip(), [*SHAPES, *_PREFIXES])
        hint = "; write one such as disk:3, 5x5 or 010/111/010, or see 'morph se --help'"
        raise UsageError(problem if problem.endswith("?") else problem + hint)

    def _parse_arguments(self, name: str, spelled: str, rest: str) -> StructuringElement:
        """Build a structuring element from text of the form `name:rest`, such as `disk:3` or
        `file:a.png`. `spelled` is the name as the user typed it, which may be an alias of `name`.
        """
        if name == "file":
            return self.load(_clean_path(rest))
        if name == "heights":
            return self._parse_heights(rest)
        if spelled.lower() == "rectangle":
            return self._parse_rectangle(rest)
        element = self._parse_shape(name, rest)
        _note_imagemagick_difference(spelled, rest.strip())
        return element

    def _parse_numbers(self, words: list[str], blank: str | None = None) -> list[float]:
        """Convert the strings `words` to floats, with NaN for a word equal to `blank`.

        The parser's position moves past each word, so that an error message can point at the bad
        one.
        """
        numbers = []
        for word in words:
            if "@" in word:
                self.column += word.index("@")
                raise UsageError(_ORIGIN_USAGE)
            if word.strip() != blank and not re.fullmatch(_NUMBER, word, re.A):
                raise UsageError(f"expected a number, not {word.strip()!r}")
            numbers.append(np.nan if word.strip() == blank else float(word))
            self.column += len(word) + 1
        return numbers

    def _parse_shape(self, name: str, arguments: str) -> StructuringElement:
        """Build the structuring element shape `name`, such as "disk", from the text of its
        arguments, such as "3", "5x2" or "2um".
        """
        self.name = name
        shape, start = SHAPES[name], self.column
        words = re.split("[,X×]|(?<!p)(?<!pi)x", arguments)  # keeps "px" whole, to report it
        count = shape.lengths
        sizes = units.parse_lengths(words[:count])
        if sizes:
            self.column += sum(len(word) + 1 for word in words[:count])
        numbers = self._parse_numbers(words[count:] if sizes else words)
        self.column = start
        if not count <= len(words) <= count + shape.usage.count("["):
            raise UsageError(f"{name} is written {name}:{shape.usage}")
        if not sizes:
            return shape.build(*numbers)
        if min(size.value for size in sizes) < 0:
            raise UsageError("a length cannot be negative")
        if (spacing := self.spacing) is None:
            error = _NeedsSpacing(
                f"{self.text} has a unit, so it needs an image's pixel size; "
                "give the size in pixels here"
            )
            error.ndim = shape.ndim
            raise error
        spacing = spacing.planar() if shape.ndim == 2 else spacing
        lengths = (size.in_unit(spacing.unit) / spacing.side for size in sizes)
        return stretched(name, spacing.aspect, *map(units.snap_to_integer, lengths), *numbers)

    def _parse_rectangle(self, arguments: str) -> StructuringElement:
        """Build a rectangular structuring element from ImageMagick's syntax `WxH+X+Y`, where +X+Y
        is an optional origin.

        As in ImageMagick, the default origin on an even side lies just before the middle.
        """
        sides, *origin = arguments.split("+")
        size = sides if re.search("[,xX×]", sides) else f"{sides}x{sides}"
        element = self._parse_shape("rect", size)
        if origin and (len(origin) != 2 or not all(at.strip().isdecimal() for at in origin)):
            raise UsageError("a rectangle is written Rectangle:WxH or Rectangle:WxH+X+Y")
        middle = [(side - 1) // 2 for side in element.members.shape[::-1]]
        return element.moved(list(map(int, origin)) or middle)

    def _check_rows(self, text: str, lengths: list[int]) -> None:
        """Raise `UsageError` if the "/"-separated rows of a structuring element's `text` differ in
        length or are empty. `lengths` holds the number of entries in each row.
        """
        start = self.column
        for row, length in zip(text.split("/"), lengths, strict=True):
            if length != lengths[0] or not length:
                raise UsageError("the rows must be equally long, and none empty")
            self.column += len(row) + 1
        self.column = start

    def _parse_grid(self, text: str) -> StructuringElement:
        """Build a structuring element from rows such as `010/1.1`. A 1 belongs to the element, a 0
        must be background in a hit-or-miss pattern, and a dot is ignored.
        """
        rows = ["".join(row.split()) for row in text.split("/")]
        self._check_rows(text, [len(row) for row in rows])
        cells = np.array([list(row) for row in rows])
        return StructuringElement(cells == "1", misses=cells == "0")

    def _parse_heights(self, text: str) -> StructuringElement:
        """Build a structuring element with gray heights from the text after `heights:`, which is a
        file's path or rows of numbers such as `1,2,1/.,1,.`.
        """
        if os.path.isfile(_clean_path(text)) or re.search(r"\.[A-Za-z]\w+\s*$", text):
            return self.load(_clean_path(text), heights=True)
        start = self.column
        rows = [self._parse_numbers(row.split(","), blank=".") for row in text.split("/")]
        self.column = start
        self._check_rows(text, [len(row) for row in rows])
        return store.from_heights(np.array(rows))


def _note_imagemagick_difference(name: str, size: str) -> None:
    """Warn if the user wrote `Square:N` or `Cross:N` as ImageMagick spells them, because those
    names mean different shapes in morph.
    """
    if name == "Square" and size.isdecimal():
        ours, theirs = f"{size}×{size} pixels", f"square:{2 * int(size) + 1}"
    elif name == "Cross" and size.isdecimal():
        ours, theirs = "an upright plus", f"x:{size}"
    else:
        return
    notify.note(f"{name}:{size} is {ours} here; for ImageMagick's {name}:{size}, write {theirs}")


def _clean_path(text: str) -> str:
    """Strip the whitespace around a path, unless a file with exactly that name exists."""
    return text if os.path.exists(text) else text.strip()
