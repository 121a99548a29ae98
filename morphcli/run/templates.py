"""Checks and fills in the numbered fields of output paths: {page} for any result, and {label},
{class} and {band} for the files that `crop` writes.
"""

import os
import re
from collections.abc import Iterator, Mapping

from morphcli.base import notify
from morphcli.base.errors import MorphError, UsageError, unknown_name_message
from morphcli.declare.operator import Output
from morphcli.files.safe import STANDARD
from morphcli.recipe.plan import Plan
from morphcli.recipe.words import FIELDS
from morphcli.run.request import NUMBER_FIELD, Job, Request, Target

#: Matches a number field (written as NUL) that only digits separate from another field.
_AMBIGUOUS = r"\0\d*(\0|\{(stem|name)\})|\{(stem|dir)\}\d*\0"
_ANY_FIELD = re.compile(r"\{([A-Za-z]\w*)(:[^{}]*)?\}")


def has_number_field(path: str, name: str) -> bool:
    """Tell whether a path contains the numbered field `name`, as in {page} or {page:03}."""
    return any(field[1] == name for field in NUMBER_FIELD.finditer(path))


def check_unambiguous(template: str) -> None:
    """Raise an error if a path template could give two results the same name. For example,
    {stem}{page} gives "a11" for both page 1 of a1.tif and page 11 of a.tif.
    """
    if re.search(_AMBIGUOUS, NUMBER_FIELD.sub("\0", template)):
        raise UsageError(
            f"{template} could give two results the same name; "
            "put a - between the fields, as in {stem}-{label} or {stem}-{page}"
        )


def _paths_with_fields(request: Request) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield each output path of the command, with the template fields that it allows, such as
    "stem" and "page".
    """
    plan = request.plan
    for result_id, path in [(plan.output, request.output), *plan.saves]:
        step = plan.producer(result_id)
        is_crop = step and step.output is Output.BOXES
        numbers = ("label", "class", "band", "page") if is_crop else ("page",)
        yield path or "", (*FIELDS, *numbers)
    for path in (request.frames, *(step.plot for step in plan.steps)):
        yield path or "", FIELDS
    yield request.report or "", ()


def note_unknown_fields(request: Request) -> None:
    """Warn about each placeholder in an output path that will not be filled in, such as {stme} or
    %d.
    """
    for path, names in _paths_with_fields(request):
        if "page" in names and (counter := re.search(r"%0?\d*d", path)):
            notify.note(
                f"{counter[0]} is not replaced by a number in {path}; "
                "for page numbers, write {page:03}"
            )
        for field in _ANY_FIELD.finditer(path):
            is_number = bool(NUMBER_FIELD.fullmatch(field[0]))
            if field[1] in names and (is_number or not field[2]):
                continue
            problem = unknown_name_message("field", field[0], [f"{{{name}}}" for name in names])
            if field[1] in names:
                problem = f"{field[0]} is not a field; a padded number is written as {{page:03}}"
            notify.note(f"the braces in {path} stay in the file name: {problem}")


def fill(job: Job, target: Target, numbers: Mapping[str, int]) -> str:
    """Return an output path by filling in the target's template with the input's name and with
    `numbers`, such as {"page": 3}.
    """

    def format_number(field: re.Match[str]) -> str:
        """Return the zero-padded number for a matched field such as {page:03}. A field that has no
        entry in `numbers` is returned unchanged.
        """
        name, digits = field.groups()
        return str(numbers[name]).zfill(int(digits or 0)) if name in numbers else field[0]

    return job.input.fill(NUMBER_FIELD.sub(format_number, target.template), target.extension)


def check_paths(plan: Plan, job: Job, target: Target, paths: list[str]) -> None:
    """Raise an error if one of the numbered output `paths` could overwrite an input indirectly.
    That can happen through a symbolic link, or if the file is also standard input.

    `conflicts` has already compared the template with the inputs' names, but cannot detect these
    two cases.
    """
    if STANDARD in job.reads(plan):
        for path in filter(os.path.exists, paths):
            if os.path.samestat(os.stat(path), os.fstat(0)):
                raise MorphError(
                    f"{path} is also an input of this command, and would be overwritten"
                )
    # From the first number on, no part of a path may be a link.
    numbered = target.path[next(NUMBER_FIELD.finditer(target.path)).start() :]
    depth = len(os.path.normpath(numbered).split(os.sep))
    for _ in range(depth):
        for path in paths:
            if os.path.islink(job.at(path)):
                raise MorphError(
                    f"{path} is a link, and morph does not write numbered files through links"
                )
        paths = list(set(map(os.path.dirname, paths)))


def for_page(plan: Plan, job: Job, target: Target, page: int) -> Target:
    """Return the output `Target` for one page, by filling in {page} in the path template. If that
    file could overwrite an input, raise an error.
    """
    path = fill(job, target, {"page": page})
    check_paths(plan, job, target, [path])
    return target._replace(path=path, template="")
