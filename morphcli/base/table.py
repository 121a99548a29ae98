"""`Table`, the result type of the operators that measure an image."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from morphcli.base.errors import MorphError, escaped
from morphcli.base.polygons import PolygonCoordinates, Polygons, features
from morphcli.base.values import Array

_MOST_HTML_ROWS = 60  # a notebook shows only the first and the last rows of a longer table
_HTML_END_ROWS = 10


def cell_text(cell: Any) -> str:
    """Format one cell for people, with floats rounded to a few digits and control characters
    escaped.
    """
    if isinstance(cell, float):
        return f"{cell:.4g}" if abs(cell) < 10 else f"{cell:.2f}".rstrip("0").rstrip(".")
    if isinstance(cell, str):
        return escaped(cell)
    return "" if cell is None else str(cell).lower()


def _html_row(tag: str, cells: Iterable[Any]) -> str:
    from html import escape

    return f"<tr>{''.join(f'<{tag}>{escape(cell_text(cell))}</{tag}>' for cell in cells)}</tr>"


class Table(dict[str, Array]):
    """A table of measurements: a dictionary that maps column names to NumPy arrays of equal length.

    A notebook shows it as a table. ``pandas.DataFrame(table)`` converts it to a data frame, and
    `morphcli.write` saves it.

    Parameters
    ----------
    **columns : array_like
        The values of each column.

    Attributes
    ----------
    unmet : str or None
        Why a check such as that of `compare` failed, or None if no check failed.

    Examples
    --------
    >>> morphcli.Table(label=[1, 2], area=[9, 4]).rows()
    [{'label': 1, 'area': 9}, {'label': 2, 'area': 4}]
    """

    def __init__(self, **columns: Any) -> None:
        super().__init__({name: np.atleast_1d(column) for name, column in columns.items()})
        self.unmet: str | None = None  # the reason, if a check such as --expect failed
        self.number: int | None = None  # the result, if it is a single number such as a count
        self.image: Array | None = None  # an image that illustrates the measurement
        self.size = (0, 0)  # width and height of the image that was measured
        #: For `contours`: one function per band, which traces that band's polygons.
        self.tracers: list[Callable[[], Polygons]] = []
        self.ground = PolygonCoordinates()  # the coordinate system of the traced polygons
        self.is_simplified = False
        self.path = ""  # for a Python caller: the file from which the measured array was read

    def _repr_html_(self) -> str:
        """Return the table as HTML, for a notebook."""
        columns = self.with_equal_columns().values()
        count = max(map(len, columns), default=0)
        ends = [slice(_HTML_END_ROWS), slice(-_HTML_END_ROWS, None)]
        parts = [
            zip(*(column[part].tolist() for column in columns), strict=True)
            for part in (ends if count > _MOST_HTML_ROWS else [slice(None)])
        ]
        gap = _html_row("td", ["…"] * len(self))
        body = gap.join("".join(_html_row("td", row) for row in rows) for rows in parts)
        # The two classes keep MathJax from typesetting the text between dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
            f"<table><thead>{_html_row('th', self)}</thead><tbody>{body}</tbody></table>"
            f"<p>{count:,} {'row' if count == 1 else 'rows'}</p></div>"
        )

    def with_equal_columns(self) -> "Table":
        """Return a copy of the table in which every column is an array of the same length.

        A caller may have added a list or a single value as a column. A single value is repeated.
        """
        table = Table()
        vars(table).update(vars(self))
        count = max((len(column) for column in self.values() if np.ndim(column)), default=1)
        for name, column in self.items():
            if np.shape(column) not in ((), (count,)):
                raise MorphError(f"the column {name!r} must have {count} values, or a single one")
            table[name] = np.broadcast_to(column, count)
        return table

    def bare(self) -> "Table":
        """Return a copy of the table that is cheap to keep or to send to another process. The copy
        lacks the attached image and the functions that trace outlines.
        """
        table = Table(**self)
        vars(table).update({name: vars(self)[name] for name in vars(table)}, image=None, tracers=[])
        return table

    def polygons(self) -> tuple[Polygons, ...]:
        """Trace and return the outlines of the measured objects, one set per image channel. The
        result is empty unless the `contours` operator made the table.
        """
        return tuple(trace() for trace in self.tracers)

    def features(self) -> list[dict[str, Any]]:
        """Return each object's polygon as a GeoJSON feature, for a table made by `contours`."""
        if not self.tracers:
            raise TypeError("only the table of contours has polygons")
        return [item for band in self.polygons() for item in features(band, self.ground)]

    def fill(self, name: str, value: Any) -> None:
        """Add a column that has the same value in every row."""
        self[name] = np.full(len(next(iter(self.values()))), value)

    def rows(self) -> list[dict[str, Any]]:
        """Return the table as a list with one dictionary of plain Python values per row."""
        columns = [column.tolist() for column in self.values()]
        return [dict(zip(self, row, strict=True)) for row in zip(*columns, strict=True)]
