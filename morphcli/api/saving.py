"""Saves a Python caller's array or table through the command's writers."""

import re
from contextlib import ExitStack
from typing import Any

import numpy as np

from morphcli.adapt.kinds import interpret_checked
from morphcli.adapt.physical_sizes import with_spacing_option
from morphcli.api import arrays
from morphcli.api.file_record import FileRecord, bands_meaning
from morphcli.base import notify
from morphcli.base.errors import MorphError, UsageError, error_context
from morphcli.base.table import Table
from morphcli.base.values import size_text
from morphcli.declare.read_options import ReadOptions
from morphcli.files import tables
from morphcli.image.calibration import Calibration
from morphcli.image.interpretation import interpret, with_recorded_meaning
from morphcli.image.meaning import Evidence, Kind
from morphcli.image.model import Image
from morphcli.image.stack import Stack
from morphcli.recipe.plan import Plan
from morphcli.render import sequence
from morphcli.run import targets
from morphcli.run.outputs import JobOutputs
from morphcli.run.request import InputFile, Job, JobContext, Request, Target
from morphcli.run.results import JobRecord

UNNAMED = "image"  # stands for the file name of an array that does not come from a file
_NO_STEPS = Plan((), output=0)
_FORMULA = re.compile(r"\s*([=+@]|-[^\d.])")  # a spreadsheet would evaluate such a cell


def writer_for(job: Job, plan: Plan = _NO_STEPS, record: JobRecord | None = None) -> JobOutputs:
    """Return the command's writer for the outputs of a job whose input is an array.

    `record` holds the results for the plan's `save` steps.
    """
    no_open_files = ExitStack()
    context = JobContext(no_open_files, Request(plan), job)
    return JobOutputs(context, record or JobRecord(), job.saves)


def _record_of_like(like: Any) -> FileRecord:
    """Return the file's metadata for the keyword `like`. Raise an error if the array has neither a
    placement nor a pixel size.
    """
    record = arrays.record_of(like)
    if record is None:
        raise UsageError("like: expected an array from morphcli.read")
    if record.template.calibration == Calibration():
        raise UsageError("like: this array has no placement and no pixel size")
    return record


def _placed_like(image: Image, record: FileRecord) -> Image:
    """Return the image with the placement and the pixel size in `record`. If the image has as many
    channels as the record has bands, its channels become those bands.
    """
    template = record.template
    if template.shape != image.shape:
        raise MorphError(
            f"the image is {size_text(image.shape)} but `like` is {size_text(template.shape)}; "
            "they must be the same size"
        )
    stack = template.file.stack._replace(names=()) if template.file.stack else image.file.stack
    facts = image.file._replace(stack=stack, slices=template.file.slices)
    band_count = len(template.meaning.parts) if template.meaning.kind is Kind.BANDS else 0
    if band_count == image.channel_count + (image.alpha is not None):
        facts = facts._replace(channel_luts=template.file.channel_luts)
        if not image.meaning.parts or image.meaning.evidence is Evidence.LAST_AXIS:
            image = with_recorded_meaning(image, bands_meaning(band_count))
        image = image.replace(names=image.names or template.names)
    return image.replace(calibration=template.calibration, file=facts)


def _image_to_save(array: Any, like: Any, options: ReadOptions) -> Image:
    """Convert the array that is passed to `write` to an image with all its metadata."""
    record = None if like is None else _record_of_like(like)
    is_volume = record.is_volume if record and options.volume is None else options.volume
    image = arrays.to_image(array, is_volume, options.nodata)
    if image.is_volume and not image.file.slices.total:
        # An empty `Stack` makes the writer record a Z axis.
        image = image.replace(file=image.file._replace(stack=Stack.of_axes({})))
    if record:
        image = _placed_like(image, record)
    else:
        arrays.note_lost_calibration(array)
    image = interpret_checked(image, options.kind, options.nodata)
    could_forget_missing = record and options.nodata is None and image.valid is None
    if could_forget_missing and interpret(arrays.to_image(like)).valid is not None:
        notify.note(
            "`like` has missing pixels, but the image has none; give `nodata` the value that marks "
            "them, or give nodata='none' to confirm this"
        )
    return with_spacing_option(image, options)


def save_image(
    path: str, array: Any, like: Any, options: ReadOptions, format: str | None, quality: int | None
) -> None:
    """Write an array to an image file. `morphcli.write` explains the arguments."""
    source = InputFile(arrays.path_of(array) or UNNAMED)
    target = targets.resolve(path, source, _NO_STEPS, 0, format)._replace(quality=quality)
    writer = writer_for(Job(source, target))
    writer.write_images(target, writer.pages_of([(1, _image_to_save(array, like, options))]))


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _as_table(columns: Any) -> Table:
    """Return a mapping from names to columns, such as a pandas data frame, as a `Table`."""
    if isinstance(columns, Table):
        return columns
    table = Table()  # the constructor would turn a single value into a column of one row
    table.update((str(name), columns[name]) for name in columns)
    return table


def save_table(path: str, columns: Any, format: str | None) -> None:
    """Write a `Table`, or any other mapping from names to columns, to a file."""
    with error_context(path):
        if sequence.is_folder(path):
            raise UsageError("this is a folder; name a file, such as table.csv")
        table = _as_table(columns).with_equal_columns()
        target = Target(path, targets.table_format(path, format, bool(table.tracers)))
    if tables.named(target.format).has_fixed_columns:  # CSV or TSV
        for name in list(table):
            column = table.pop(name)
            has_text = column.dtype.kind in "OU"
            table[_escape_formula(name)] = (
                np.frompyfunc(_escape_formula, 1, 1)(column) if has_text else column
            )
    writer_for(Job(InputFile(table.path), table=target)).write_tables([(1, table)])
