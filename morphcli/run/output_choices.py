"""Decides how an output is written: in which format, and whether frame by frame."""

import os
from collections.abc import Iterator
from itertools import chain

from morphcli.base import notify
from morphcli.base.errors import MorphError, UsageError
from morphcli.declare.operator import Input, Output
from morphcli.files import encoding, fitting, formats, safe
from morphcli.files.declaration import Format
from morphcli.files.safe import STANDARD
from morphcli.image.model import Image
from morphcli.recipe.plan import Plan
from morphcli.run.request import OWN_FORMAT, Job, Target


def on_terminal(target: Target) -> bool:
    """Tell whether an output goes to a terminal."""
    return target.path == "/dev/tty" or (target.path in (STANDARD, "/dev/stdout") and os.isatty(1))


def is_read_live(target: Target) -> bool:
    """Tell whether another program can start reading an output before it is complete. That is true
    of a pipe, or of an output with one file per page.
    """
    return target.path == STANDARD or safe.is_device(target.path) or bool(target.template)


def answers_frame_by_frame(plan: Plan, job: Job) -> bool:
    """Tell whether morph can write the result for a piped-in image at once, before knowing if more
    images follow.

    This is possible only if a single image and a stream's first frame give the same output. They do
    not if `info` prints the number of pages, or if a terminal gets aligned columns.
    """
    target = job.output or job.table
    if target is None or len(job.writes()) > 1 or not is_read_live(target) or on_terminal(target):
        return False
    if plan.volume or plan.second_image_paths() or plan.has_ambiguous_elements:
        return False
    if any(
        step.output is Output.DESCRIPTION or step.operator.input is Input.PAGES
        for step in plan.steps
    ):
        return False
    if not job.output or target.template or target.format is None:
        return True
    return formats.named(target.format).can_stream


def check_terminal(target: Target, input_format: Format | None) -> None:
    """Raise a usage error if binary image data would be written to a terminal. If `target` has no
    format of its own, `input_format` is assumed.
    """
    if not on_terminal(target):
        return
    format = formats.named(target.format) if target.format else input_format
    if not (format and format.is_text):
        raise UsageError(
            "an image cannot be written to a terminal; add -o out.png, or pipe it to morph show"
        )


def _keeps_format(job: Job, target: Target, input_format: Format) -> bool:
    """Tell whether an output image should use its input's file format, as under `--in-place`.

    Another case is a piped input whose format suits pipes, if the user named no other format.
    """
    if target.format:
        return target.format == OWN_FORMAT
    is_piped = job.input.path == STANDARD or (input_format.is_text and on_terminal(target))
    return is_piped and input_format.is_kept_in_pipes


def keeps_maxval(job: Job, target: Target, input_format: Format) -> bool:
    """Tell whether the output's format can store a custom white level, such as a Netpbm maxval of
    100.

    If it can, the input need not be stretched to the full range of its dtype.
    """
    if named := formats.find(target.format):
        return named.holds_maxval
    return input_format.holds_maxval and _keeps_format(job, target, input_format)


def choose_format(
    job: Job, target: Target, pages: Iterator[Image]
) -> tuple[Format, Iterator[Image]]:
    """Choose the file format for an image output. Return the format and an iterator of all the
    `pages`, including any that were read to make the choice.
    """
    if target.format not in (None, OWN_FORMAT):
        return formats.named(str(target.format)), pages
    first = next(pages)
    pages = chain([first], pages)
    input_format = formats.of_page(first)
    if input_format and _keeps_format(job, target, input_format):
        is_required = target.format or on_terminal(target)
        if is_required or (first.is_picture and fitting.holds(input_format, first)):
            return input_format, pages
    if target.format == OWN_FORMAT:
        name = first.file.format.upper()
        raise MorphError(f"morph does not write {name}, so use -o, not --in-place")
    for_scans = formats.named(encoding.SCANNER_FORMAT) if first.calibration.placement else None
    if for_scans and fitting.holds(for_scans, first):
        chosen, why = for_scans, f"the input is {for_scans.title}"
    else:
        chosen, pages = encoding.default_format(pages)
        usual = formats.named(encoding.DEFAULT_FORMAT)
        why = "" if chosen is usual else f"{usual.title} cannot hold this result"
    if why and safe.is_stored(target.path):
        notify.note(f"{why}, so {target.name} is written as {chosen.title}")
    return chosen, pages


def for_target(target: Target, format: Format, page: Image) -> Image:
    """Return a copy of an image page that carries the write settings of the output `target`, such
    as the JPEG quality.

    The copy keeps or drops EXIF and similar metadata. It also gets the format variant that the file
    name asks for, such as OME-TIFF.
    """
    metadata = page.file.metadata if target.keeps_metadata else None
    file = page.file._replace(quality=target.quality, metadata=metadata)
    return format.for_path(page.replace(file=file), target.chosen_name)
