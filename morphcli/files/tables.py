"""Tables as CSV and JSON, and contours as SVG."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from morphcli.base.errors import MorphError
from morphcli.base.table import Table
from morphcli.base.values import Array

FORMATS = ("csv", "json", "svg")
_MOVES = dict(
    zip("01234567", ["h1", "l1-1", "v-1", "l-1-1", "h-1", "l-1 1", "v1", "l1 1"], strict=True)
)
_MOVES |= {letter: _MOVES[digit] for letter, digit in zip("ruld", "0246", strict=True)}


class Entry(NamedTuple):
    """One page's table. `file` is None for standard input, and pages count from 1."""

    file: str | None
    page: int
    table: Table

    @property
    def name(self) -> str:
        """The file's name, in a form that no spreadsheet takes for a formula."""
        if self.file is None:
            return "-"
        return f"./{self.file}" if re.match(r"\s*[=+\-@]|[\t\r]", self.file) else self.file

    def rows(self, names: Iterable[str]) -> Iterator[tuple[Any, ...]]:
        """A column that the table lacks is empty."""
        head, empty = (self.name, self.page), [None] * len(next(iter(self.table.values())))
        cells = (_plain(self.table[name]) if name in self.table else empty for name in names)
        return (head + row for row in zip(*cells, strict=True))


def _plain(column: Array) -> list[Any]:
    """A column as Python values, its floats without the digits that are only rounding noise."""
    if column.dtype.kind != "f":
        return list(column.tolist())
    digits = 10 if column.itemsize == 8 else 7
    return [float(f"{value:.{digits}g}") + 0.0 for value in column.tolist()]


def columns(entries: Iterable[Entry]) -> list[str]:
    """Those of all the tables. Those that only some may have come last."""
    names = dict.fromkeys(name for entry in entries for name in entry.table)
    return sorted(names, key=lambda name: {"class": 1, "band": 2}.get(name, 0))


def _csv(entries: Iterable[Entry], names: list[str]) -> Iterator[str]:
    for number, entry in enumerate(entries):
        if extra := [name for name in entry.table if name not in names]:
            raise MorphError(f"page {entry.page} adds the column {extra[0]}; use --to json")
        text = io.StringIO()
        quoting: Any = csv.QUOTE_ALL if "\r" in entry.name else csv.QUOTE_MINIMAL
        writer = csv.writer(text, lineterminator="\n", quoting=quoting)
        if not number:
            writer.writerow(["file", "page", *names])
        writer.writerows(
            [str(cell).lower() if isinstance(cell, bool) else cell for cell in row]
            for row in entry.rows(names)
        )
        yield text.getvalue()


def _json(entries: Iterable[Entry]) -> Iterator[str]:
    lead = "[\n"
    for entry in entries:
        names, lines = ["file", "page", *entry.table], []
        for row in entry.rows(entry.table):
            cells = (None if isinstance(c, float) and not math.isfinite(c) else c for c in row)
            lines.append(f"{lead}  {json.dumps(dict(zip(names, cells, strict=True)))}")
            lead = ",\n"
        yield "".join(lines)
    yield "[]\n" if lead == "[\n" else "\n]\n"


def _svg(entries: Iterable[Entry]) -> Iterator[str]:
    """Each page's contours through the pixels' centers, the pages one below the other."""
    from html import escape

    groups, width, height, moves = [], 0, 0, str.maketrans(_MOVES)
    for entry in entries:
        title = escape("".join(c if c.isprintable() else "\ufffd" for c in entry.name))
        groups.append(f'<g transform="translate(0.5 {height + 0.5})"><title>{title}</title>\n')
        for row in entry.table.rows():
            color = "#0072b2" if row["kind"] == "outer" else "#d55e00"
            path = f"M{row['x']} {row['y']}{row['chain'].translate(moves)}z"
            groups.append(f'<path class="{row["kind"]}" stroke="{color}" d="{path}"/>\n')
        groups.append("</g>\n")
        width, height = max(width, entry.table.size[0]), height + entry.table.size[1]
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" fill="none" stroke-linecap="round" '
        f'stroke-linejoin="round">\n{"".join(groups)}</svg>\n'
    )


def write(name: str, entries: Iterable[Entry], file: BinaryIO, names: list[str]) -> None:
    """Join the tables in one of `FORMATS`, each as it arrives. CSV has the columns `names`."""
    writers: dict[str, Callable[[Iterable[Entry]], Iterator[str]]] = {
        "csv": partial(_csv, names=names),
        "json": _json,
        "svg": _svg,
    }
    for text in writers[name](entries):
        file.write(text.encode("utf-8", "surrogateescape"))
        file.flush()
