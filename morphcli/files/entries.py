"""A table together with the page that it tells of."""

import re
from typing import NamedTuple

from morphcli.base.polygons import Polygons
from morphcli.base.table import Table


class Entry(NamedTuple):
    """`file` is None for standard input, and pages count from 1."""

    file: str | None
    page: int
    table: Table
    polygons: tuple[Polygons, ...] = ()  # of each band, if the output's format is made of them
    folder: str = ""  # the file's, below the one that was searched for it

    @property
    def path(self) -> str:
        return "-" if self.file is None else self.file

    @property
    def name(self) -> str:
        """The path, in a form that no spreadsheet takes for a formula."""
        is_formula = self.file is not None and re.match(r"\s*[=+\-@]|[\t\r]", self.file)
        return f"./{self.path}" if is_formula else self.path
