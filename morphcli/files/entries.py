"""A table together with the page that it tells of."""

import re
from typing import NamedTuple

from morphcli.base.polygons import Polygons
from morphcli.base.table import Table
from morphcli.files.safe import STANDARD


class Entry(NamedTuple):
    """Pages count from 1."""

    path: str
    page: int
    table: Table
    polygons: tuple[Polygons, ...] = ()  # of each band, if the output's format is made of them
    folder: str = ""  # the file's, below the one that was searched for it

    @property
    def name(self) -> str:
        """The path, in a form that no spreadsheet takes for a formula."""
        is_formula = self.path != STANDARD and re.match(r"\s*[=+\-@]|[\t\r]", self.path)
        return f"./{self.path}" if is_formula else self.path
