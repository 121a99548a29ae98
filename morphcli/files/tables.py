"""Tables as CSV and JSON, and contours as SVG."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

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

    def rows(self) -> Iterator[tuple[Any, ...]]:
        head = (self.name, self.page)
        return (head + row for row in zip(*map(_plain, self.table.values()), strict=True))


def _plain(column: Array) -> list[Any]:
    """A column as Python values, its floats without the digits that are only rounding noise."""
    if column.dtype.kind != "f":
        return list(column.tolist())
    digits = 10 if column.itemsize == 8 else 7
    return [float(f"{value:.{digits}g}") + 0.0 for value in column.tolist()]


def _csv(entries: Iterable[Entry]) -> Iterator[str]:
    for number, entry in enumerate(entries):
        text = io.StringIO()
        quoting: Any = csv.QUOTE_ALL if "\r" in entry.name else csv.QUOTE_MINIMAL
        writer = csv.writer(text, lineterminator="\n", quoting=quoting)
        if not number:
            writer.writerow(["file", "page", *entry.table])
        writer.writerows(
            [str(cell).lower() if isinstance(cell, bool) else cell for cell in row]
            for row in entry.rows()
        )
        yield text.getvalue()


def _json(entries: Iterable[Entry]) -> Iterator[str]:
    lead = "[\n"
    for entry in entries:
        names, lines = ["file", "page", *entry.table], []
        for row in entry.rows():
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


def write(name: str, entries: Iterable[Entry], file: BinaryIO) -> None:
    """Join the tables in one of `FORMATS`, each as soon as it arrives."""
    for text in {"csv": _csv, "json": _json, "svg": _svg}[name](entries):
        file.write(text.encode("utf-8", "surrogateescape"))
        file.flush()
