"""Element files: text grids, JSON, `.npy` and images, read and written.

A grid may carry the comments `# origin: X,Y` and `# heights`. A JSON element is a list of rows,
or an object with `version`, `origin` and one of `members` and `heights`; `null` is no member.
"""

import io
import json
import os
import re
from typing import Any

import numpy as np

from morphcli.base import limits
from morphcli.base.errors import MorphError, UsageError, explain
from morphcli.base.values import Array, is_light, luma
from morphcli.elements.element import StructuringElement
from morphcli.files import encoding, formats, text
from morphcli.files.source import Source
from morphcli.image.image import Image
from morphcli.image.viewing import as_picture

JSON_VERSION = 1


def from_values(values: Array) -> StructuringElement:
    """A flat element from a grid of two values, the greater marking members; NaN is neither."""
    if values.dtype.kind not in "buif":
        raise UsageError("an element is a spec, a 2-D boolean array or a StructuringElement")
    found = np.array([False, True]) if values.dtype.kind == "b" else np.unique(values)
    found = found[found == found]
    if len(found) > 2:
        raise UsageError(
            f"a flat element holds two values, but this has {len(found)}; "
            "to use the numbers as heights, write heights:PATH"
        )
    member = found[-1] if len(found) == 2 or found.any() else np.nan
    members = values == member
    return StructuringElement(members, misses=~members & (values == values))


def from_heights(values: Array) -> StructuringElement:
    """A non-flat element from a grid of heights or of triples, in which NaN is no member."""
    absent = np.isnan(values)
    if values.ndim == 3 and (absent.any(2) != absent.all(2)).any():
        raise UsageError("an (H, S, V) triple lacks a number")
    return StructuringElement(~(absent.any(2) if values.ndim == 3 else absent), heights=values)


def load(path: str, heights: bool = False) -> StructuringElement:
    """Read an element file of any kind."""
    try:
        with open(path, "rb") as file:
            data = file.read(limits.ELEMENT_FILE_BYTES + 1)
        if len(data) > limits.ELEMENT_FILE_BYTES:
            raise MorphError("the file is too large for an element")
        if formats.recognize(data[: formats.HEAD]) != "text":
            element = _from_image(data, heights)
        elif re.match(
            r"\s*(\{|\[\s*\[[^]]*,|\[\s*\[\s*\w+\s*\]\s*,)", content := text.decode(data)
        ):
            element = _from_json(content, heights)
        else:
            element = _from_grid(content, heights)
    except (OSError, MorphError) as error:
        problem = UsageError(f"{path}: {explain(error)}")
        problem.located = True
        raise problem from None
    except ValueError:
        raise UsageError(f"{path!r} cannot be a file's name") from None
    element.path = path
    return element


def _from_image(data: bytes, heights: bool) -> StructuringElement:
    picture = as_picture(next(Source(io.BytesIO(data), limits.ELEMENT_SIDE**2).pages()))
    values = luma(picture.pixels)
    if heights:
        return from_heights(values.astype(np.float64))
    if picture.alpha is not None and picture.ink is not None:
        values = picture.alpha
    elif picture.tones is not None and len(picture.tones) == 1:
        values = np.full(values.shape, is_light(values.flat[0], picture.white))
    return from_values(values)


def _from_grid(content: str, heights: bool) -> StructuringElement:
    heights = heights or bool(re.search(r"(?im)^\W*#\s*heights\W*$", content))
    values = text.parse_grid(content, element=True, packed=not heights)
    element = from_heights(values.astype(np.float64)) if heights else from_values(values)
    origin = re.search(r"(?im)^\W*#\s*origin\W+(\d{1,9})\W+(\d{1,9})\W*$", content)
    return element.moved((int(origin[1]), int(origin[2]))) if origin else element


def _from_json(content: str, heights: bool) -> StructuringElement:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise MorphError(f"not valid JSON: {error}") from None
    return from_document(document, heights)


def from_document(document: Any, heights: bool = False) -> StructuringElement:
    """The element that a parsed JSON document describes."""
    if not isinstance(document, dict):
        document = {"heights" if heights else "members": document}
    if document.get("version", JSON_VERSION) != JSON_VERSION:
        raise MorphError("the element was written by a newer morph; upgrade to read it")
    keys = set(document) - {"version", "origin"}
    if keys not in ({"members"}, {"heights"}):
        raise MorphError('a JSON element has "members" or "heights", and optionally "origin"')
    key = keys.pop()
    try:
        rows = document[key]
        if any(isinstance(cell, list) for row in rows for cell in row):
            rows = [[[None] * 3 if cell is None else cell for cell in row] for row in rows]
        values = np.array(rows, np.float64)
        x, y = document.get("origin", (values.shape[1] // 2, len(values) // 2))
        if type(x) is not int or type(y) is not int:
            raise TypeError
    except (TypeError, ValueError, IndexError, OverflowError):
        raise MorphError(
            "a JSON element is equally long rows of numbers, [H, S, V] triples or null, "
            "and its origin is [x, y]"
        ) from None
    non_flat = heights or key == "heights" or values.ndim == 3
    return (from_heights(values) if non_flat else from_values(values)).moved((x, y))


def _cells(element: StructuringElement) -> list[list[Any]]:
    """The grid as numbers or triples, with None where a cell is neither member nor miss."""
    if element.heights is None:
        values, known = element.members.astype(int), element.members | _misses(element)
    else:
        values, known = element.heights, element.members
        values = values.astype(int) if (values == np.rint(values)).all() else values
    return [
        [value if there else None for value, there in zip(*row, strict=True)]
        for row in zip(values.tolist(), known.tolist(), strict=True)
    ]


def _misses(element: StructuringElement) -> Array:
    return ~element.members if element.misses is None else element.misses


def to_document(element: StructuringElement) -> dict[str, Any]:
    key = "members" if element.heights is None else "heights"
    return {"version": JSON_VERSION, "origin": list(element.origin), key: _cells(element)}


def to_text(element: StructuringElement, separator: str = " ", pretty: bool = False) -> str:
    """The element as a commented grid. `pretty` is for the eye: dots and short numbers."""
    if element.heights is not None and element.heights.ndim == 3 and not pretty:
        raise UsageError("only a .json file holds an element of (H, S, V) triples")

    def word(cell: Any) -> str:
        if cell is None or (pretty and cell == 0 and element.heights is element.misses is None):
            return "."
        if isinstance(cell, list):
            return f"({','.join(f'{part:g}' for part in cell)})"
        return f"{cell:.3g}" if pretty and isinstance(cell, float) else repr(cell)

    rows = [[word(cell) for cell in row] for row in _cells(element)]
    width = max(len(cell) for row in rows for cell in row) if separator == " " else 0
    lines = [
        f"# size: {len(rows[0])}x{len(rows)}",
        f"# count: {element.count}",
        "# origin: {},{}".format(*element.origin),
        *([] if element.heights is None else ["# heights"]),
        *(separator.join(cell.rjust(width) for cell in row) for row in rows),
    ]
    return "\n".join(lines) + "\n"


def to_bytes(element: StructuringElement, path: str, to: str | None = None) -> bytes:
    """The content of an element file, in the format that `to` or the path's extension names."""
    kind = (to or os.path.splitext(path)[1][1:] or "txt").lower()
    if kind == "json":
        return json.dumps(to_document(element)).encode() + b"\n"
    if kind in ("txt", "csv"):
        return to_text(element, " " if kind == "txt" else ",").encode()
    target = formats.named(kind)
    if element.heights is not None or target.lossy:
        raise UsageError(f"{target.title} cannot hold this element; use .txt or .json")
    file = io.BytesIO()  # an image has no place for the origin, so the grid is padded around it
    encoding.write(target, [Image(element.centered().members)], file)
    return file.getvalue()
