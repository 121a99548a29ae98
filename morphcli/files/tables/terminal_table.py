"""Lays out a table for a terminal, so that its lines do not wrap."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from morphcli.base.errors import escaped
from morphcli.files.tables import PageTable
from morphcli.files.tables.rows import rows_of

_GAP = "  "  # between two columns
_LEAST_WIDTH = 12  # cells of this length, which includes ordinary numbers, are never shortened


class _TextColumn(NamedTuple):
    """A table column whose cells are formatted as text."""

    name: str
    cells: list[str]
    is_numeric: bool
    width: int

    def padded(self) -> list[str]:
        """Return the name and the cells at equal width: numbers aligned right, and words left."""
        pad = str.rjust if self.is_numeric else str.ljust
        return [pad(text, self.width) for text in (self.name, *self.cells)]

    def shortened(self, width: int) -> "_TextColumn":
        """Return the column with "…" in place of the middle of each cell that exceeds `width`."""
        width = max(width, len(self.name), _LEAST_WIDTH)
        half = (width - 1) // 2
        cells = [one if len(one) <= width else f"{one[:half]}…{one[-half:]}" for one in self.cells]
        return self._replace(cells=cells, width=min(self.width, width))


def _cell_text(cell: Any) -> str:
    """Format one cell, with floats rounded to a few digits and control characters escaped."""
    if isinstance(cell, float):
        return f"{cell:.4g}" if abs(cell) < 10 else f"{cell:.2f}".rstrip("0").rstrip(".")
    if isinstance(cell, str):
        return escaped(cell)
    return "" if cell is None else str(cell).lower()


def _text_column(name: str, values: Sequence[Any]) -> _TextColumn:
    cells = list(map(_cell_text, values))
    is_numeric = not any(isinstance(value, str | bool) for value in values)
    return _TextColumn(name, cells, is_numeric, max(map(len, [name, *cells])))


def _total_width(columns: list[_TextColumn]) -> int:
    return sum(column.width for column in columns) + len(_GAP) * (len(columns) - 1)


def _as_table(columns: list[_TextColumn]) -> str:
    lines = zip(*(column.padded() for column in columns), strict=True)
    return "".join(_GAP.join(line).rstrip() + "\n" for line in lines)


def _as_list(columns: list[_TextColumn]) -> str:
    """Return a line with the name and the first value of each column."""
    width = max(len(column.name) for column in columns)
    return "".join(f"{one.name:<{width}}{_GAP}{one.cells[0]}".rstrip() + "\n" for one in columns)


def _split_to_fit(columns: list[_TextColumn], width: int) -> Iterator[list[_TextColumn]]:
    """Split a table into narrower tables of at most `width` characters.

    Each part repeats the columns that tell the rows apart. Those are the file and the page if they
    vary, and the next column, such as `label`, if a page has several rows.
    """
    file, page, *others = columns
    keys = [one.shortened(width // 3) for one in (file, page) if len(set(one.cells)) > 1]
    if len(set(zip(file.cells, page.cells, strict=True))) < len(file.cells):
        keys.append(others.pop(0))
    part: list[_TextColumn] = []
    for column in others:
        if part and _total_width([*keys, *part, column]) > width:
            yield keys + part
            part = []
        part.append(column.shortened(width - _total_width(keys) - len(_GAP)))
    yield keys + part


def aligned(entries: Iterable[PageTable], names: list[str]) -> Iterator[str]:
    """Yield the text of a table with aligned columns. `names` lists the columns.

    If the table is wider than the terminal, a single row becomes a list. Several rows become
    several narrower tables, after a list with the file and the page that all the rows share.
    """
    rows = [row for entry in entries for row in rows_of(entry, names)]
    by_column = zip(["file", "page", *names], *rows, strict=True)
    columns = [_text_column(name, values) for name, *values in by_column]
    width = shutil.get_terminal_size().columns
    if _total_width(columns) <= width:
        yield _as_table(columns)
    elif len(rows) == 1:
        yield _as_list(columns)
    else:
        shared = [column for column in columns[:2] if len(set(column.cells)) == 1]
        parts = [_as_table(part) for part in _split_to_fit(columns, width)]
        yield "\n".join([_as_list(shared), *parts] if shared else parts)
