"""Decodes text files in the common encodings, and parses grids of numbers.

The parser accepts what spreadsheets, NumPy and MATLAB write. It refuses text that could be misread,
such as numbers with decimal commas.
"""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.base.values import Array, to_smallest_dtype

_NUMBER = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf(?:inity)?)"
_ERROR_PATTERN = r"#(?:N/A|N/D|NV|[¡¿]?[A-ZÀ-Þ]{3,}(?:/0)?[!?])"
#: The error values of Excel and Google Sheets, in English and in several other languages.
_ERROR_NAMES = (
    "N/A|DIV/0|NAME|NULL|NUM|REF|VALUE|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON|ERROR"
    "|NV|WERT|BEZUG|ZAHL|VALEUR|NOM|NOMBRE|NUL|N/D|VALOR|NULO|NÚM|NOME|VALORE|RIF"
    "|WAARDE|VERW|GETAL|NAAM|DEEL/0"
)
_SEPARATOR_HINT = r'"?sep=.?"?[\s,;]*'  # a line that tells Excel what separates the cells
_BOOLEANS = {"true": "1", "false": "0"}
UNDECODABLE = "[\udc80-\udcff]"  # matches what `decode` returns for a byte that is not UTF-8


def _guess_encoding(head: bytes) -> str:
    """Return the Unicode encoding of text that starts with the bytes `head`, judged by its
    byte-order mark or its zero bytes.
    """
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8"


def looks_like_text(head: bytes) -> bool:
    """Tell whether `head`, the start of a file, is text without unusual control characters."""
    start = head.decode(_guess_encoding(head), "ignore")
    return bool(start) and not re.search(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", start)


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 text, remove any byte-order mark, and convert all line endings
    to newlines.

    Bytes from a legacy code page become surrogate characters that match `UNDECODABLE`. They are
    harmless in a comment, and are refused elsewhere.
    """
    encoding = _guess_encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise MorphError(f"the text is not valid {encoding.upper()}; save it as UTF-8") from None
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a")
    return re.sub("\r+\n?|[\x85\u2028\u2029]", "\n", text)


def _split_cells(line: str, number: int) -> list[str]:
    """Split one line of a text grid of numbers into a list of lowercase entries. `number` is the
    line number for error messages.

    Quotes, brackets and the empty cells with which a spreadsheet pads a row are dropped.
    """
    line = re.sub(r"[\"'\[\]]", "", line).replace("−", "-").lower()
    line = re.sub(r"[\s,;]+$", "", line).lstrip(" \xa0")
    advice = "if the commas are decimal commas, replace them with points"
    if re.search(r"[0-9] +[0-9]", line) and re.search(r"[0-9] *[,;] *[0-9]", line):
        raise MorphError(f"line {number} mixes spaces with another separator; {advice}")
    if re.search(r"[0-9],[0-9]", line) and re.search(r"[0-9] *[;\t]|[0-9] +[-+]", line):
        raise MorphError(f"line {number} mixes commas with another separator; {advice}")
    return re.split(r"\s*[,;]\s*|[ \xa0]*\t[ \xa0]*|\s+", line) if line else []


def _spreadsheet_error(line: str) -> str | None:
    """Return the spreadsheet error value, such as `#DIV/0!`, in a line of a grid, or None if there
    is none.

    A comment such as `#NOTE!` can look like an error value. So a value counts only if it has a
    known name or stands among cells, and is not followed by prose.
    """
    found = re.match(rf"([^#]*)({_ERROR_PATTERN})(.*)", line.replace('"', ""))
    if not found:
        return None
    before, error, after = found.groups()
    cells = re.findall(r"[^\s,;\]]+", re.sub(_ERROR_PATTERN, "0", after).partition("#")[0])
    is_in_prose = not all(re.fullmatch(rf"{_NUMBER}|true|false|\.", c, re.I) for c in cells)
    if is_in_prose and not after.startswith((",", ";", "\t")):
        return None
    is_among_cells = before.endswith((",", ";")) or (bool(cells) and not is_in_prose)
    return error if is_among_cells or re.fullmatch(_ERROR_NAMES, error.strip("#¡¿!?")) else None


def _split_rows(text: str) -> Iterator[tuple[int, str]]:
    """Yield a tuple (line number, text) for each row of a text grid of numbers. Comments are
    removed.

    After an opening bracket, one line may hold several rows, as in the output of MATLAB and NumPy.
    """
    bracketed = False
    for number, line in enumerate(text.split("\n"), 1):
        if "#" in line and (error := _spreadsheet_error(line)):
            raise MorphError(f"line {number} holds the spreadsheet error {error}")
        line = line.partition("#")[0]
        if re.search(r'"[-+]?[0-9.]+,[0-9][0-9,.]*"', line):
            raise MorphError(
                f"line {number} has a comma in a number; "
                "use a decimal point and no thousands separator, as in 1234.5"
            )
        bracketed = bracketed or "[" in line
        for row in re.split(r";|\]\s*,?", line) if bracketed else [line]:
            yield number, row


def _is_packed_row(cell: str) -> bool:
    """Tell whether a word in a text grid is a row of one-character cells, such as `010`. The
    characters may be `0`, `1` and `.`, but a number such as `1.000` does not count.
    """
    return bool(re.fullmatch(r"[01.]+", cell)) and not re.fullmatch(r"[01]\.0{3,}", cell)


def _not_a_number(cell: str, number: int, is_first_row: bool) -> MorphError:
    """Return the error for an entry of a text grid (`cell`) that is empty or not a number. `number`
    is the entry's line number.
    """
    found = f"{cell[:20]!r} is not a number" if cell else "a cell is empty"
    advice = "; start a title or header with #" if cell and is_first_row else ""
    return MorphError(f"not an image or a grid of numbers: line {number}: {found}{advice}")


def parse_grid(text: str, element: bool = False, packed: bool = False) -> Array:
    """Parse a text grid of numbers into a 2-D array. Integers get the smallest dtype that holds
    them, and other numbers get `float64`.

    `element` is for structuring elements, and reads the cell `.` as NaN. `packed` reads a row such
    as `010` as three cells.
    """
    rows: list[Array] = []
    valid = re.compile(rf"{_NUMBER}|\." if element else _NUMBER)
    for number, line in _split_rows(text):
        if re.fullmatch(_SEPARATOR_HINT, line, re.I) or not (cells := _split_cells(line, number)):
            continue
        if packed and len(cells) == 1 and _is_packed_row(cells[0]):
            cells = list(cells[0])
        cells = [_BOOLEANS.get(cell, cell) for cell in cells]
        for cell in dict.fromkeys(cells):
            if not valid.fullmatch(cell):
                raise _not_a_number(cell, number, is_first_row=not rows)
        if rows and len(cells) != (width := len(rows[0])):
            raise MorphError(f"line {number} has {len(cells)} cells, but the first row has {width}")
        rows.append(np.array([np.nan if cell == "." else float(cell) for cell in cells]))
    if not rows:
        raise MorphError("the file is empty: it has no row of numbers")
    grid = np.array(rows)
    if (np.abs(grid) <= 2**53).all() and (grid == np.rint(grid)).all():
        return to_smallest_dtype(grid)
    return grid
