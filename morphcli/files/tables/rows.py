"""Writes tables as CSV, TSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from morphcli.base.errors import MorphError
from morphcli.base.values import Array
from morphcli.files.tables import PageTable

_BATCH_ROWS = 4096  # the number of rows that are converted to text at a time

_Cells = tuple[Any, ...]


def _format_floats(column: Array) -> list[str]:
    """Format a column of floats as strings. `float64` gets 10 significant digits, and other dtypes
    get 7.

    The limit hides rounding noise.
    """
    return list(map(("{:.10g}" if column.itemsize == 8 else "{:.7g}").format, column.tolist()))


def _python_values(column: Array) -> list[Any]:
    """Convert a table column to a list of Python values, with floats rounded for output.

    Adding 0.0 turns -0.0 into 0.0.
    """
    if column.dtype.kind != "f":
        return list(column.tolist())
    return [float(text) + 0.0 for text in _format_floats(column)]


def _csv_values(column: Array) -> list[Any]:
    """Convert a table column to a list of values for the CSV writer, with floats rounded and
    booleans as `true` and `false`.

    For speed, a rounded float stays a string if Python would print the float in the same way.
    """
    if column.dtype.kind == "b":
        return ["true" if value else "false" for value in column.tolist()]
    if column.dtype.kind != "f":
        return list(column.tolist())
    texts = _format_floats(column)
    return [text if "." in text and "e" not in text else float(text) + 0.0 for text in texts]


def rows_of(
    entry: PageTable, names: Iterable[str], convert: Callable[[Array], list[Any]] = _python_values
) -> Iterator[_Cells]:
    """Yield each row of a measurement table as a tuple (file name, page number, *values). `names`
    selects the columns, and `convert` turns their arrays into lists.

    A column that the table lacks gives None.
    """
    table = entry.table
    count = len(next(iter(table.values())))
    for start in range(0, count, _BATCH_ROWS):
        batch, rows = slice(start, start + _BATCH_ROWS), min(_BATCH_ROWS, count - start)
        cells = (convert(table[name][batch]) if name in table else [None] * rows for name in names)
        yield from zip([entry.name] * rows, [entry.page] * rows, *cells, strict=True)


def _batches(rows: Iterator[_Cells]) -> Iterator[list[_Cells]]:
    """Return an iterator over lists of up to `_BATCH_ROWS` consecutive rows."""
    return iter(lambda: list(islice(rows, _BATCH_ROWS)), [])


def _delimited_text(
    entries: Iterable[PageTable], names: list[str], separator: str
) -> Iterator[str]:
    """Yield the text of a CSV or TSV file that joins the tables under one header. `names` lists the
    columns.
    """
    for number, entry in enumerate(entries):
        if extra := [name for name in entry.table if name not in names]:
            raise MorphError(f"page {entry.page} adds the column {extra[0]}; use --to json")
        quoting: Any = csv.QUOTE_ALL if "\r" in entry.name else csv.QUOTE_MINIMAL
        header = [] if number else [("file", "page", *names)]
        for rows in _batches(chain(header, rows_of(entry, names, _csv_values))):
            text = io.StringIO()
            writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting)
            writer.writerows(rows)
            yield text.getvalue()


def json_records(entries: Iterable[PageTable]) -> Iterator[str]:
    """Yield the text of a JSON list with one object for each row of the measurement tables
    (`entries`).
    """
    prefix = "[\n"
    for entry in entries:
        names = ["file", "page", *entry.table]
        for rows in _batches(rows_of(entry, entry.table)):
            lines = []
            for row in rows:
                cells = (None if isinstance(c, float) and not math.isfinite(c) else c for c in row)
                lines.append(f"{prefix}  {json.dumps(dict(zip(names, cells, strict=True)))}")
                prefix = ",\n"
            yield "".join(lines)
    yield "[]\n" if prefix == "[\n" else "\n]\n"


comma_separated = partial(_delimited_text, separator=",")
tab_separated = partial(_delimited_text, separator="\t")
