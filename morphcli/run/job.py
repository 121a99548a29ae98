"""Runs one job: opens the input, runs the plan, and writes the outputs.

`results` runs the plan on whole pages, `tiled` runs it tile by tile, and `outputs` writes.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import TYPE_CHECKING

from morphcli.base import notify, threads
from morphcli.base.errors import MorphError, debug_traceback, error_context
from morphcli.base.tiles import NeedsWholeImage, TileStorageError
from morphcli.files import safe
from morphcli.files.safe import STANDARD
from morphcli.files.source import Source, digest_of
from morphcli.recipe.plan import Plan
from morphcli.run import memory, notes, output_choices
from morphcli.run.outputs import JobOutputs
from morphcli.run.request import Job, JobContext, Outcome, Request
from morphcli.run.results import JobRecord, PageResults

if TYPE_CHECKING:
    from morphcli.run.cluster import Cluster


def is_up_to_date(plan: Plan, job: Job) -> bool:
    """Tell whether a job's output files are up to date, so that `--update` can skip the job.

    No output may be older than a file that the job reads. The outputs must also have been made by
    the same steps and options.

    A result that is a table, and a job that uses standard input or output, are never up to date.
    """
    reads, writes = job.reads(plan), job.writes()
    if plan.is_table(plan.output) or STANDARD in (*reads, *writes):
        return False
    try:
        newest = max(os.stat(job.at(path)).st_mtime_ns for path in reads)
        if not all(os.stat(job.at(path)).st_mtime_ns >= newest for path in writes):
            return False
    except OSError:
        return False
    paths = [job.at(target.path) for target in job.image_targets(plan)]
    return bool(paths) and all(not safe.is_device(p) and digest_of(p) == job.digest for p in paths)


def run_job(
    request: Request,
    job: Job,
    thread_count: int | None = None,
    show_note: Callable[[str], None] | None = None,
    cluster: "Cluster | None" = None,
) -> Outcome:
    """Process one input file and write its outputs, and return the outcome. A failure is returned,
    not raised. `show_note` is called with each new warning as it occurs.

    With a `cluster`, the tiles of a large image are computed there.
    """
    if request.update and is_up_to_date(request.plan, job):
        return Outcome("skipped")
    collector = notes.Collector(show_note, request.strict)
    start = time.perf_counter()
    record = JobRecord()
    try:
        with (
            notify.scoped_value(notify.note_handler, collector),
            notify.scoped_value(threads.limit, thread_count),
            error_context(job.input.name),
            safe.all_or_nothing() if request.strict else nullcontext(),
            ExitStack() as files,
        ):
            _execute(JobContext(files, request, job), record, cluster)
    except MorphError as error:
        message = str(error) + debug_traceback(error)
        return Outcome("failed", message, error.status, tuple(collector.notes))
    except notes.StrictFailure as failure:
        message = f"{job.input.name}: {failure}"
        return Outcome("failed", message, failure.status, tuple(collector.notes))
    seconds = time.perf_counter() - start
    timings = (*record.timings.items(), ("write", seconds - sum(record.timings.values())))
    unmet, entries = tuple(record.unmet), tuple(record.joined)
    outcome = Outcome("done", notes=tuple(collector.notes), unmet=unmet, entries=entries)
    return outcome._replace(seconds=seconds, timings=timings)


def _execute(context: JobContext, record: JobRecord, cluster: "Cluster | None") -> None:
    """Open one input file, run the recipe on it and write the outputs.

    If the image is too large for memory, it is processed tile by tile, unless a step or a file
    format rules that out.
    """
    job, plan, output = context.job, context.request.plan, context.job.output
    if output and output.format:  # this can be refused without waiting for any input
        output_choices.check_terminal(output, None)
    is_live = output_choices.answers_frame_by_frame(plan, job)
    path = job.input.path
    source = context.open(path, plan.volume, is_live=is_live, reads_metadata=job.keeps_metadata)
    if plan.has_ambiguous_elements:
        plan = plan.with_elements_for(source.is_single_plane())
        context = context._replace(request=context.request._replace(plan=plan))
        source.restart(plan.volume)
    if output:
        output_choices.check_terminal(output, source.format)
    is_too_large = memory.wants_tiles(context.request, job, source)
    if is_too_large and _execute_in_tiles(context, record, cluster):
        return
    keeps_maxval = output and output_choices.keeps_maxval(job, output, source.format)
    results = PageResults(context, source, record, full_range=not keeps_maxval)
    writer = JobOutputs(context, record, job.saves)
    if plan.is_table(plan.output):
        writer.write_tables(results, as_they_come=_streams_tables(job, source))
    elif output:
        writer.write_images(output, writer.pages_of(results), then=writer.finish)
    else:
        deque(results, maxlen=0)
        writer.write_extras()


def _streams_tables(job: Job, source: Source) -> bool:
    """Tell whether the result table of each input page should be written at once, before the next
    page is read.

    A pipe's tables are written frame by frame. If a stored file's table goes to a terminal, all
    pages are awaited, so that the columns can be aligned.
    """
    target, path = job.table or job.joined, job.at(job.input.path)
    assert target
    is_stored = path != STANDARD and not safe.is_device(path)
    if source.format.is_live and not (is_stored and output_choices.on_terminal(target)):
        return True
    return source.is_stream and output_choices.is_read_live(target)


def _execute_in_tiles(context: JobContext, record: JobRecord, cluster: "Cluster | None") -> bool:
    """Try to process one input file tile by tile and write its outputs. Return True on success, or
    False if the whole image is needed at once. With `--memory`, raise an error instead of returning
    False.

    Tables are written last, because what has gone into a stream cannot be taken back.
    """
    from morphcli.run.tiled.output import TiledJob

    job, plan = context.job, context.request.plan
    saved_tables = tuple(save for save in job.saves if plan.is_table(save[0]))
    writer = JobOutputs(context, record, saved_tables)
    try:
        tiled = TiledJob(context, cluster)
        for result_id in filter(plan.is_table, sorted(tiled.paging.ends)):
            for page, table in tiled.tables(result_id):
                record.add(result_id, page, table, keep=True)
        for result_id, target in job.saves:
            if not plan.is_table(result_id):
                tiled.write(result_id, target)
        if job.output:
            tiled.write(plan.output, job.output, writer.finish)
        elif job.table or job.joined:
            writer.write_tables(record.kept[plan.output])
        else:
            writer.write_extras()
    except NeedsWholeImage as error:
        if context.request.memory:
            raise
        if isinstance(error, TileStorageError):
            notify.note(f"{error}; morph now tries to process the whole image in memory")
        record.kept.clear()
        record.unmet.clear()
        return False
    return True
