"""Lays out a table for a terminal, so that its lines do not wrap."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from morphcli.base.table import cell_text
from morphcli.files.tables import PageTable
from morphcli.files.tables.rows import rows_of

_GAP = "  "  # between two columns
_MIN_WIDTH = 12  # never shorten a cell below this width, so that numbers stay whole


class _TextColumn(NamedTuple):
    """A table column whose cells are formatted as text."""

    name: str
    cells: list[str]
    is_numeric: bool
    width: int

    @property
    def is_constant(self) -> bool:
        return len(set(self.cells)) == 1

    def padded(self) -> list[str]:
        """Return the name and the cells at equal width: numbers aligned right, and words left."""
        pad = str.rjust if self.is_numeric else str.ljust
        return [pad(text, self.width) for text in (self.name, *self.cells)]

    def shortened(self, width: int) -> "_TextColumn":
        """Return the column with "…" in place of the middle of each cell that exceeds `width`."""
        width = max(width, len(self.name), _MIN_WIDTH)
        half = (width - 1) // 2
        cells = [one if len(one) <= width else f"{one[:half]}…{one[-half:]}" for one in self.cells]
        return self._replace(cells=cells, width=min(self.width, width))


def _text_column(name: str, values: Sequence[Any]) -> _TextColumn:
    cells = list(map(cell_text, values))
    is_numeric = not any(isinstance(value, str | bool) for value in values)
    return _TextColumn(name, cells, is_numeric, max(map(len, [name, *cells])))


def _total_width(columns: list[_TextColumn]) -> int:
    return sum(column.width for column in columns) + len(_GAP) * (len(columns) - 1)


def _as_table(columns: list[_TextColumn]) -> str:
    lines = zip(*(column.padded() for column in columns), strict=True)
    return "".join(_GAP.join(line).rstrip() + "\n" for line in lines)


def _as_list(columns: list[_TextColumn], width: int) -> str:
    """Return one line for each column, with its name and its first value."""
    name_width = max(len(column.name) for column in columns) + len(_GAP)
    values = (column.shortened(width - name_width).cells[0] for column in columns)
    lines = (one.name.ljust(name_width) + value for one, value in zip(columns, values, strict=True))
    return "".join(line.rstrip() + "\n" for line in lines)


def _split_to_fit(columns: list[_TextColumn], width: int) -> Iterator[list[_TextColumn]]:
    """Split a table into narrower tables of at most `width` characters.

    Each part starts with the rows' numbers, so that a reader can follow a row through the parts.
    """
    numbers = _text_column("row", range(1, len(columns[0].cells) + 1))
    part = [numbers]
    for column in columns:
        if part[1:] and _total_width([*part, column]) > width:
            yield part
            part = [numbers]
        part.append(column.shortened(width - numbers.width - len(_GAP)))
    yield part


def aligned(entries: Iterable[PageTable], names: list[str]) -> Iterator[str]:
    """Yield the text of a table with aligned columns. `names` lists the columns.

    If the table is wider than the terminal, the columns that have the same value in every row
    become a list. For a single row, those are all the columns. The other columns follow as several
    narrower tables.
    """
    rows = [row for entry in entries for row in rows_of(entry, names)]
    by_column = zip(["file", "page", *names], *rows, strict=True)
    columns = [_text_column(name, values) for name, *values in by_column]
    width = shutil.get_terminal_size().columns
    if _total_width(columns) <= width:
        yield _as_table(columns)
        return
    parts = []
    if constant := [column for column in columns if column.is_constant]:
        parts.append(_as_list(constant, width))
    if varying := [column for column in columns if not column.is_constant]:
        parts += map(_as_table, _split_to_fit(varying, width))
    yield "\n".join(parts)
