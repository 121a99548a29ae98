"""Reads and writes structuring elements as text grids, JSON, `.npy` files and images.

A text grid may have the comments `# origin: X,Y` and `# heights`, and `# z = N` before each slice.

A JSON element is a list of rows, or an object with `version`, `origin` and either `members` or
`heights`. A cell that is `null` is not a member. If the origin has three numbers, the rows are
grouped into slices.
"""

import io
import json
import os
import re
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from morphcli.base import limits, notify
from morphcli.base.errors import MorphError, UsageError, explain
from morphcli.base.values import Array, full_scale, is_light, size_text
from morphcli.elements.element import StructuringElement, check_size
from morphcli.files import encoding, formats, text
from morphcli.files.declaration import BareArray
from morphcli.files.decoding import HEAD, decoding
from morphcli.files.safe import Destination
from morphcli.files.source import Source
from morphcli.image import volumes
from morphcli.image.metadata import FileFacts
from morphcli.image.model import VOLUME, Image
from morphcli.image.viewing import as_picture

JSON_VERSION = 1
_AS_CHANNELS = (
    "the last axis of the element's array is read as color channels; "
    "for a 3-D element, give --volume"
)
_AS_PICTURE = (
    "the element's array is read as a color picture; for a 3-D element, save the array as booleans"
)
_ONE_READING = "the element's file cannot be read as a 2-D image"
#: Matches the start of a JSON element: an object, or nested lists with commas. NumPy and MATLAB
#: print grids in brackets too, but without commas.
_JSON_START = r"\s*(\{|\[\s*\[[^]]*,|\[\s*\[\s*\w+\s*\]\s*,)"


def from_values(values: Array) -> StructuringElement:
    """Build a flat structuring element from a two-valued array. The greater value marks the
    element's pixels.

    The smaller value marks the misses for hit-or-miss, and NaN marks cells that are neither. If the
    array has only one value, that value marks the element's pixels unless it is 0.
    """
    if values.dtype.kind not in "buif":
        raise UsageError(
            "an element must be text such as disk:3, a boolean array or a StructuringElement"
        )
    found = np.array([False, True]) if values.dtype.kind == "b" else np.unique(values)
    found = found[~np.isnan(found)]
    if len(found) > 2:
        raise UsageError(
            f"a flat element may have only two different values, but this one has {len(found)}; "
            "to use the numbers as heights, write heights:PATH"
        )
    member = found[-1] if len(found) == 2 or found.any() else np.nan
    members = values == member
    return StructuringElement(members, misses=~members & ~np.isnan(values))


def from_heights(values: Array, ndim: int = 2) -> StructuringElement:
    """Build a non-flat structuring element with `ndim` axes from an array of heights, in which NaN
    marks the positions outside the element.

    An extra last axis holds (H, S, V) triples, for color morphology.
    """
    absent = np.isnan(values).reshape(*values.shape[:ndim], -1)
    if (absent.any(-1) != absent.all(-1)).any():
        raise UsageError("an (H, S, V) triple lacks a number")
    return StructuringElement(~absent.any(-1), heights=values)


def load(path: str, heights: bool = False, as_plane: bool = False) -> StructuringElement:
    """Read a structuring element from a file in any supported format. With `heights`, the numbers
    are the heights of a non-flat element.

    Some files can be read as either a 2-D or a 3-D element; see `_read_plane`. `as_plane` asks for
    the 2-D reading, and is an error for any other file.
    """
    try:
        if as_plane and not os.path.isfile(path):  # a pipe cannot be read a second time
            raise MorphError(_ONE_READING)
        with open(path, "rb") as file:
            data = file.read(limits.ELEMENT_FILE_BYTES + 1)
        if len(data) > limits.ELEMENT_FILE_BYTES:
            raise MorphError("the file is too large for an element")
        if as_plane:
            element = _from_picture(_read_plane(data), heights)
            element.doubt = _AS_CHANNELS if _may_be_saved_box(data) else ""
        elif not formats.recognize(data[:HEAD]).is_text:
            element = _from_picture(_read_picture(data), heights)
            element.doubt = _AS_PICTURE if element.ndim == 2 else ""
        elif re.match(_JSON_START, content := text.decode(data)):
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


def _open_bytes(data: bytes, volume: bool | None = None) -> Source:
    """Open the bytes of an image file for reading, with a limit on the pixel count that suits a
    structuring element.
    """
    return Source(io.BytesIO(data), limits.ELEMENT_CELLS, volume)


def _decode_array(array: BareArray) -> Array:
    """Read an array from a file, and report any failure as damage to the file."""
    with decoding():
        return array.read()


def _has_slices(array: BareArray) -> bool:
    """Guess whether an array in a structuring element's file is a 3-D volume rather than a 2-D
    picture.

    An array of three axes is 3-D unless it looks like a color picture: `uint8` with values above 1,
    a last axis of 3 or 4, and not a cube.
    """
    shape = array.shape
    if len(shape) != 3:
        return False
    could_be_color = array.dtype == np.uint8 and shape[2] in (3, 4) and len(set(shape)) > 1
    is_picture = could_be_color and (values := _decode_array(array)).max(initial=0) > 1
    # If the channels are equal, `load` stores the note in the element's `doubt` instead.
    if is_picture and not _is_gray_in_channels(values):
        notify.note(_AS_PICTURE)
    return not is_picture


def _read_picture(data: bytes) -> Image:
    """Decode the bytes of an image file that holds a structuring element. If the format can hold
    stacks, several pages become the slices of a volume.
    """
    array = _open_bytes(data).bare_array()
    as_stack = array is not None and _has_slices(array)
    with closing(_open_bytes(data, as_stack or None)) as source:
        page = source.reader()
        first = page(0)
        assert first
        if not (as_stack or (source.format.axes and first.file.pages != 1)):
            return as_picture(first)
        depth = first.file.pages or 1
        check_size(*first.shape, depth)
        return as_picture(volumes.join_slices([first, *filter(None, map(page, range(1, depth)))]))


def _is_gray_in_channels(array: Array) -> bool:
    """Tell whether a 3-D array is a gray image in disguise: its last axis holds up to four channels
    that are all equal, apart from any opaque alpha.
    """
    if array.ndim != 3 or array.shape[2] > 4:
        return False
    has_opaque_alpha = array.shape[2] % 2 == 0 and (array[..., -1] == full_scale(array.dtype)).all()
    channels = array[..., :-1] if has_opaque_alpha else array
    return bool((channels == channels[..., :1]).all())


def _may_be_saved_box(data: bytes) -> bool:
    """Guess whether an array file holds a solid 3-D structuring element rather than a picture with
    channels. `data` is the file's content.

    `morph se` saves box-shaped elements in this form.

    Such a box is a boolean array that is true everywhere, and whose last axis is longer than 1. A
    cube is excluded, because its 2-D and 3-D readings have the same effect on a 2-D image.
    """
    if not (stored := _open_bytes(data).bare_array()):
        return False
    array = _decode_array(stored)
    is_full = array.dtype == bool and array.all()
    return bool(is_full and array.shape[2] > 1 and len(set(array.shape)) > 1)


def _read_plane(data: bytes) -> Image:
    """Decode a structuring element's file as a 2-D image instead of a volume. Raise `MorphError`
    unless the file can be read both ways.

    Such a file is an array with equal channels, or a TIFF of several pages without a Z axis.
    """
    source = _open_bytes(data)
    array = source.bare_array()
    with decoding():
        may_be_pictures = source.format.may_hold_separate_pictures(io.BytesIO(data))
    if array or may_be_pictures:
        first = next(source.pages())
        has_other_pages = first.file.pages != 1 and not first.file.is_z_stack
        if _is_gray_in_channels(_decode_array(array)) if array else has_other_pages:
            return as_picture(first)
    raise MorphError(_ONE_READING)


def _from_picture(picture: Image, heights: bool) -> StructuringElement:
    """Build a structuring element from an image. If `heights` is true, the gray values become the
    heights of a non-flat element.

    Otherwise the element consists of the image's light pixels. For a one-colored figure on a
    transparent background, it consists of the opaque pixels.
    """
    values = picture.gray()
    if heights:
        return from_heights(values.astype(np.float64), picture.ndim)
    if picture.alpha is not None and picture.ink is not None:
        values = picture.alpha
    elif picture.tones is not None and len(picture.tones) == 1:
        values = np.full(values.shape, is_light(values.flat[0], picture.white))
    return from_values(values)


def _from_grid(content: str, heights: bool) -> StructuringElement:
    """Parse a structuring element from a text grid. With `heights`, or the comment `# heights`, the
    numbers are the heights of a non-flat element.
    """
    heights = heights or bool(re.search(r"(?im)^\W*#\s*heights\W*$", content))
    values = text.parse_grid(content, element=True, packed=not heights)
    if depth := len(re.findall(r"(?m)^\W*# z = \d+\W*$", content)):
        if len(values) % depth:
            raise MorphError("the slices must have equally many rows")
        values = values.reshape(depth, -1, values.shape[1])
    element = from_heights(values.astype(float), values.ndim) if heights else from_values(values)
    origin = re.search(r"(?im)^\W*#\s*origin\W+(\d{1,9})\W+(\d{1,9})(?:,(\d{1,9}))?\W*$", content)
    return element.moved([int(n) for n in origin.groups() if n]) if origin else element


def _from_json(content: str, heights: bool) -> StructuringElement:
    """Parse a structuring element from JSON text. With `heights`, the numbers are the heights of a
    non-flat element.
    """
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise MorphError(f"not valid JSON: {error}") from None
    return from_document(document, heights)


def _json_grid(cells: Any, ndim: int) -> Array:
    """Convert the nested lists of a JSON structuring element with `ndim` axes to a float array,
    with NaN for null.

    If the cells are (H, S, V) triples, a null cell becomes three NaNs.
    """
    slices = cells if ndim == 3 else [cells]
    has_triples = any(isinstance(cell, list) for rows in slices for row in rows for cell in row)
    if has_triples:
        slices = [
            [[[None] * 3 if cell is None else cell for cell in row] for row in rows]
            for rows in slices
        ]
    return np.array(slices if ndim == 3 else slices[0], np.float64)


def from_document(document: Any, heights: bool = False) -> StructuringElement:
    """Build a structuring element from parsed JSON. With `heights`, the numbers are always the
    heights of a non-flat element.
    """
    if not isinstance(document, dict):
        document = {"heights" if heights else "members": document}
    if document.get("version", JSON_VERSION) != JSON_VERSION:
        raise MorphError("the element was written by a newer morph; upgrade to read it")
    keys = set(document) - {"version", "origin"}
    if keys not in ({"members"}, {"heights"}):
        raise MorphError('a JSON element has "members" or "heights", and optionally "origin"')
    key = keys.pop()
    try:
        origin = document.get("origin")
        ndim = 3 if origin and len(origin) == 3 else 2
        values = _json_grid(document[key], ndim)
        origin = document.get("origin", (values.shape[1] // 2, len(values) // 2))
        if len(origin) != ndim or any(type(coordinate) is not int for coordinate in origin):
            raise TypeError
    except (TypeError, ValueError, IndexError, OverflowError):
        raise MorphError(
            "a JSON element must have equally long rows of numbers, [H, S, V] triples or null, "
            "and its origin must be [x, y], or [x, y, z] in 3-D"
        ) from None
    non_flat = heights or key == "heights" or values.ndim > ndim
    return (from_heights(values, ndim) if non_flat else from_values(values)).moved(origin)


def _cell_lists(element: StructuringElement) -> list[Any]:
    """Return a structuring element's array as nested lists: 1 and 0 for a flat element, and
    otherwise its heights. A position that the element ignores holds None.
    """
    if element.heights is None:
        misses = ~element.members if element.misses is None else element.misses
        values, known = element.members.astype(int), element.members | misses
    else:
        values, known = element.heights, element.members
        values = values.astype(int) if (values == np.rint(values)).all() else values
    return list(_none_where_unknown(values.tolist(), known.tolist()))


def _none_where_unknown(values: Any, known: Any) -> Any:
    """Return a copy of the nested lists `values`, with None wherever the parallel nested lists
    `known` hold False.
    """
    if isinstance(known, list):
        return list(map(_none_where_unknown, values, known))
    return values if known else None


def to_document(element: StructuringElement) -> dict[str, Any]:
    """Return a structuring element as a dictionary for JSON, which `from_document` can read."""
    key = "members" if element.heights is None else "heights"
    return {"version": JSON_VERSION, "origin": list(element.origin), key: _cell_lists(element)}


def to_text(element: StructuringElement, separator: str = " ", pretty: bool = False) -> str:
    """Format a structuring element as rows of numbers, with its size and origin in comments.
    `pretty` is for display: it rounds the heights, and prints dots for positions outside the
    element.
    """
    if element.has_triples and not pretty:
        raise UsageError("only a .json file holds an element of (H, S, V) triples")
    zeros_are_dots = pretty and element.heights is None and element.misses is None

    def format_cell(cell: Any) -> str:
        if cell is None or (zeros_are_dots and cell == 0):
            return "."
        if isinstance(cell, list):
            return f"({','.join(f'{part:g}' for part in cell)})"
        return f"{cell:.3g}" if pretty and isinstance(cell, float) else repr(cell)

    slices = [
        [list(map(format_cell, row)) for row in rows] for rows in _cell_lists(element.lifted(3))
    ]
    widest = max(len(cell) for rows in slices for row in rows for cell in row)
    width = widest if separator == " " else 0
    lines = [
        f"# size: {size_text(element.members.shape)}",
        f"# count: {element.count}",
        f"# origin: {','.join(map(str, element.origin))}",
    ]
    if element.heights is not None:
        lines.append("# heights")
    for z, rows in enumerate(slices):
        if element.ndim == 3:
            lines.append(f"# z = {z}")
        lines += (separator.join(cell.rjust(width) for cell in row) for row in rows)
    return "\n".join(lines) + "\n"


#: The text formats of element files, each with the function that writes it.
TEXT_FORMATS: dict[str, Callable[[StructuringElement], str]] = {
    "txt": to_text,
    "csv": lambda element: to_text(element, ","),
    "json": lambda element: json.dumps(to_document(element)) + "\n",
}


def to_bytes(element: StructuringElement, path: str, to: str | None = None) -> bytes:
    """Encode a structuring element as the content of a file. The format is `to` if given, or else
    the extension of `path`, or plain text if there is neither.
    """
    kind = (to or os.path.splitext(path)[1][1:] or "txt").lower()
    if kind in TEXT_FORMATS:
        return TEXT_FORMATS[kind](element).encode()
    target = formats.named(kind)
    if element.heights is not None or target.is_lossy:
        raise UsageError(f"{target.title} cannot hold this element; use .txt or .json")
    if element.ndim == 3 and not target.holds_3d_elements:
        raise UsageError(f"{target.title} cannot hold a 3-D element; use .txt, .json, .npy or .tif")
    cells = Image(element.centered().members)  # padded, since an image cannot record the origin
    if element.ndim == 3:
        cells = cells.replace(space=VOLUME, file=FileFacts(declares_volume=True))
    file = io.BytesIO()
    encoding.write(target, volumes.split_into_slices([cells]), Destination(file))
    return file.getvalue()
