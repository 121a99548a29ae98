"""The output of `crop`: a file an object, named by a template whose numbers come late."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping

from morphcli.base import watch
from morphcli.base.errors import MorphError, UsageError
from morphcli.files.entries import Entry
from morphcli.files.safe import STANDARD
from morphcli.image import hyperstack
from morphcli.image.boxes import Boxes
from morphcli.pipeline.plan import Plan
from morphcli.run import writing
from morphcli.run.request import NUMBER_FIELD, Job, Target


def check_template(template: str) -> None:
    """Two names cannot come out alike if something other than digits parts the fields."""
    if not any(field[1] == "label" for field in NUMBER_FIELD.finditer(template)):
        raise UsageError(
            f"crop writes a file for each object, and {Target(template).name} is one; "
            "give FOLDER/ or a template such as 'out/{stem}-{label}.png'"
        )
    if re.search(
        r"\0\d*(\0|\{(stem|name)\})|\{(stem|dir)\}\d*\0", NUMBER_FIELD.sub("\0", template)
    ):
        raise UsageError(
            f"{template} could give two objects one name; part the fields, as in {{stem}}-{{label}}"
        )


def _paths(job: Job, target: Target, entry: Entry) -> Iterator[str]:
    def path(numbers: Mapping[str, int]) -> str:
        filled = NUMBER_FIELD.sub(lambda at: str(numbers[at[1]]).zfill(int(at[2] or 0)), template)
        return job.input.fill(filled, target.extension)

    template, usual = target.template, {"class": 1, "band": 1, "page": entry.page}
    return (path(usual | row) for row in entry.table.rows())


def _check(job: Job, target: Target, paths: list[str], reads: list[str]) -> None:
    """The template has been held against all that the command reads, but a link may lead there."""
    if len(set(paths)) < len(paths):
        raise MorphError(
            "objects of several pages or bands would get one name; add {page} or {band} to -o"
        )
    if STANDARD in reads:  # which has no name to hold the template against
        for path in filter(os.path.exists, paths):
            if os.path.samestat(os.stat(path), os.fstat(0)):
                raise MorphError(f"{path} is also read by this command, and would be lost")
    # From the first number on, no part of a path may be a link.
    numbered = target.path[next(NUMBER_FIELD.finditer(target.path)).start() :]
    depth = len(os.path.normpath(numbered).split(os.sep))
    for _ in range(depth):
        for link in filter(lambda path: os.path.islink(job.at(path)), paths):
            raise MorphError(f"{link} is a link, and crop writes through none")
        paths = list(set(map(os.path.dirname, paths)))


def write(plan: Plan, job: Job, target: Target, entries: Iterable[Entry]) -> None:
    """No file is written before all the names are known to be good."""
    entries = list(entries)
    paths = [path for entry in entries for path in _paths(job, target, entry)]
    _check(job, target, paths, job.reads(plan))
    if not paths:
        watch.note("there are no objects, so nothing is written")
    tables = [entry.table for entry in entries if isinstance(entry.table, Boxes)]
    images = (image for boxes in tables for image in boxes.images())
    with watch.progress(len(paths), "object") as advance:
        for path, image in zip(paths, images, strict=True):
            with watch.setting(watch.meter, None):
                writing.images(job, Target(path, target.format), hyperstack.as_pages(image))
            advance()
