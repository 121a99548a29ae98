"""Lists the output formats for tables and contours, and writes tables in them.

A writer's module is imported only when its format is used.
"""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import BinaryIO, NamedTuple

from morphcli.base.polygons import Polygons
from morphcli.base.table import Table
from morphcli.files.safe import STANDARD


class PageTable(NamedTuple):
    """A table of measurements of one 2-D image, with the path and page number of that image."""

    path: str
    page: int
    table: Table
    polygons: tuple[Polygons, ...] = ()  # one for each band, if the output format needs polygons
    folder: str = ""  # the input's folder, relative to the folder that was searched for inputs

    @property
    def name(self) -> str:
        """Return the input's path for a table's `file` column. If a spreadsheet would read the path
        as a formula, put `./` in front.
        """
        is_formula = self.path != STANDARD and re.match(r"\s*[=+\-@]|[\t\r]", self.path)
        return f"./{self.path}" if is_formula else self.path


class TableFormat(NamedTuple):
    """An output format for tables or contours: its name, its writer and what it can hold."""

    name: str
    writer: str  # "module.function" in this package; the function yields the text of the file
    extension: str
    has_fixed_columns: bool = False  # a header names the columns, so the writer gets them first
    is_for_contours: bool = False  # the format holds outlines, so it only suits `morph contours`
    needs_polygons: bool = False  # the writer needs `PageTable.polygons`; chain codes do not do
    shows_units: bool = False  # the coordinates follow --units
    is_per_image: bool = False  # a file cannot join the tables of several inputs

    def write(self, entries: Iterable[PageTable], file: BinaryIO, names: list[str]) -> None:
        """Write the tables of several pages into one file in this table format. `names` lists the
        columns, for a format that has a header.
        """
        module, _, function = self.writer.partition(".")
        writer = getattr(import_module(f"{__name__}.{module}"), function)
        for text in writer(entries, names) if self.has_fixed_columns else writer(entries):
            file.write(text.encode("utf-8", "surrogateescape"))
            if not self.is_for_contours:
                file.flush()


_POLYGONS = {"is_for_contours": True, "needs_polygons": True}
DEFAULT = TableFormat("csv", "rows.comma_separated", "csv", has_fixed_columns=True)
FOR_TERMINAL = TableFormat("aligned", "terminal_table.aligned", "txt", has_fixed_columns=True)
_FORMATS = (
    DEFAULT,
    TableFormat("tsv", "rows.tab_separated", "tsv", has_fixed_columns=True),
    TableFormat("json", "rows.json_records", "json"),
    TableFormat("svg", "svg.drawing", "svg", is_for_contours=True, shows_units=True),
    TableFormat("geojson", "annotations.geojson", "geojson", shows_units=True, **_POLYGONS),
    TableFormat("coco", "annotations.coco", "json", **_POLYGONS),
    TableFormat("yolo", "annotations.yolo", "txt", is_per_image=True, **_POLYGONS),
)
BY_NAME = {format.name: format for format in _FORMATS}
#: The extensions of other programs' tables, drawings and documents, which are refused as outputs.
#: Any other unknown extension gets CSV.
FOREIGN = """
    ai arrow cdr db dbf dgn doc docx dwg dxf emf eps feather fgb gbr gcode gdb gml gpkg gpx gz h5
    hdf5 hpgl htm html jsonl kml kmz mat ndjson npz numbers ods odt parquet pdf pickle pkl ps rds
    roi rtf sav shp sqlite stl svgz toml topojson wkb wkt wmf xls xlsb xlsm xlsx xml yaml yml zip
"""


def named(name: str | None) -> TableFormat:
    """Return the table format with this name, or the default format for any other name."""
    return BY_NAME.get(name or "", DEFAULT)


def names(with_contours: bool) -> list[str]:
    """Return the names of the table formats. `with_contours` includes the formats that hold only
    contours, such as SVG.
    """
    return [format.name for format in _FORMATS if with_contours or not format.is_for_contours]


def columns(entries: Iterable[PageTable]) -> list[str]:
    """Return the names of all the columns in the tables, in order of first appearance. The columns
    `class` and `band`, which only some tables have, come last.
    """
    found = dict.fromkeys(name for entry in entries for name in entry.table)
    return sorted(found, key=lambda name: {"class": 1, "band": 2}.get(name, 0))
