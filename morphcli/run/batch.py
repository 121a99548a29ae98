"""Runs all the jobs of a command, in this process or on workers, and collects their outcomes."""

import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING

from morphcli.base import limits, notify
from morphcli.base.errors import MorphError
from morphcli.files import tables
from morphcli.files.safe import STANDARD
from morphcli.files.tables import PageTable
from morphcli.run import console, memory, notes, outputs, planning, reporting, templates
from morphcli.run.job import is_up_to_date, run_job
from morphcli.run.planning import Schedule
from morphcli.run.reporting import Finished
from morphcli.run.request import Job, JobContext, Outcome, Request, Target
from morphcli.run.workers import Pool, Processes

if TYPE_CHECKING:
    from morphcli.run.cluster import Cluster

MAX_JOBS_AHEAD = 256  # how far the workers may run ahead of the oldest unfinished job


class _Stopped(MorphError):
    """Raised to stop the run when a job fails under `--fail-fast`."""

    located = True


def run_request(request: Request) -> int:
    """Carry out a parsed command: find its input files, process each one, and print a summary.
    Return the exit status.
    """
    templates.note_unknown_fields(request)
    schedule = planning.schedule(request)
    planning.note_unused_options(request, schedule)
    if request.dry_run:
        _print_dry_run(request, schedule)
        return 0
    start = time.perf_counter()
    finished: Finished = []
    meter = console.bar if console.is_terminal() and not request.quiet else None
    with ExitStack() as stack:
        stack.enter_context(notify.scoped_value(notify.progress_handler, meter))
        if schedule.is_batch and not (request.quiet or request.strict):
            stack.callback(notes.summarize, finished)  # also after an interrupt
        pool = None
        if request.scheduler:
            from morphcli.run import cluster

            pool = stack.enter_context(cluster.connected(request.scheduler))
        outcomes = stack.enter_context(closing(_run_jobs(request, schedule, pool)))
        entries = stack.enter_context(closing(_track_jobs(request, schedule, outcomes, finished)))
        with suppress(_Stopped):
            if joined := schedule.joined:
                _write_joined(joined, entries, alone=not schedule.is_batch)
            for _ in entries:  # the jobs run as the entries are consumed
                pass
    status = reporting.conclude(request, schedule, finished)
    if request.report:
        reporting.write_report(request, finished, status, time.perf_counter() - start)
    return status


def _write_joined(target: Target, entries: Iterator[PageTable], alone: bool) -> None:
    """Write the result tables of all the input files into the one output file `target`. `alone` is
    true if the command's input is a single file, and not a folder.

    CSV and TSV are written only after all tables have arrived, because the last table may add a
    column. When `--fail-fast` stops the run, standard output still gets the tables made so far.
    """
    if not tables.named(target.format).has_fixed_columns:
        outputs.write_table_file(target, target.path, entries, alone)
        return
    gathered: list[PageTable] = []
    try:
        gathered.extend(entries)
    except _Stopped:
        if target.path != STANDARD:
            raise
    outputs.write_table_file(target, target.path, gathered, alone)


def _print_dry_run(request: Request, schedule: Schedule) -> None:
    """Print each job's input and output paths, for `--dry-run`."""
    for job in schedule.jobs:
        paths = [*job.writes(), *([schedule.joined.path] if schedule.joined else [])]
        names = ", ".join(Target(path).name for path in paths)
        current = request.update and is_up_to_date(request.plan, job)
        print(f"{job.input.name} -> {names}{' (up to date)' if current else ''}")


def _print_note(request: Request, schedule: Schedule, job: Job, message: str) -> None:
    """Print a warning immediately if the command's input is a single file. `--quiet` and `--strict`
    suppress it.

    If the input is a folder or several files, the warnings are summarized at the end instead.
    """
    if not (request.quiet or request.strict or schedule.is_batch):
        notes.show_for_file(job.input.name, message)


def _lost_worker_outcome(job: Job, cause: str) -> Outcome:
    """Return the `Outcome` that marks an input file as failed because its worker process died."""
    return Outcome("failed", f"{job.input.name}: {cause}", 1)


def _needs_tiles(request: Request, job: Job) -> bool:
    """Tell whether a job's input is so large that it will be processed tile by tile.

    An unreadable input gives False, and the job itself reports the error.
    """
    try:
        with ExitStack() as stack, notify.suppress_notes():  # the job prints the notes when it runs
            source = JobContext(stack, request, job).open(job.input.path, request.plan.volume)
            return memory.wants_tiles(request, job, source)
    except MorphError:
        return False


def _run_jobs(
    request: Request, schedule: Schedule, cluster: "Cluster | None"
) -> Generator[Outcome, None, None]:
    """Process the command's input files in this process, in worker processes or on a Dask
    `cluster`. Yield each file's `Outcome` in input order.

    Several files are spread over processes, whereas a single file gets all the cores as threads.
    """
    jobs, cores = schedule.jobs, request.jobs or limits.cores()
    if cluster:
        if len(jobs) == 1 and _needs_tiles(request, jobs[0]):  # distribute its tiles instead
            return _run_in_this_process(request, schedule, cores, cluster)
        return _run_in_pool(request, schedule, cluster, shares=1, thread_count=1)
    pool = Processes(min(cores, len(jobs)), memory.budget(request), console.refresh)
    paths = [*(job.input.path for job in jobs), *request.plan.second_image_paths()]
    if pool.size == 1 or STANDARD in paths:
        return _run_in_this_process(request, schedule, cores, None)
    return _run_in_pool(request, schedule, pool, shares=pool.size, thread_count=cores // pool.size)


def _run_in_this_process(
    request: Request, schedule: Schedule, thread_count: int, cluster: "Cluster | None"
) -> Generator[Outcome, None, None]:
    """Process the command's input files one after another, and yield each file's `Outcome`. If a
    Dask `cluster` is given, it computes the tiles of large images.
    """
    for job in schedule.jobs:
        print_note = partial(_print_note, request, schedule, job)
        clock = console.clock() if notify.progress_handler.get() else nullcontext()
        with clock as follow, notify.scoped_value(notify.activity_handler, follow):
            outcome = run_job(request, job, thread_count, print_note, cluster)
        yield outcome


def _run_in_pool(
    request: Request, schedule: Schedule, pool: Pool, shares: int, thread_count: int
) -> Generator[Outcome, None, None]:
    """Process the input files on a pool of workers, and yield each file's outcome in input order.
    Each worker gets 1/`shares` of the memory budget.
    """
    jobs = schedule.jobs
    for_workers = request._replace(inputs=(), command=(), notes=(), shares=shares)
    task = partial(run_job, for_workers, thread_count=thread_count)
    ahead = pool.size if request.fail_fast else MAX_JOBS_AHEAD
    with closing(pool.map(task, jobs, _lost_worker_outcome, ahead)) as outcomes:
        for job, outcome in zip(jobs, outcomes, strict=True):
            for message in outcome.notes:
                _print_note(request, schedule, job, message)
            yield outcome


def _track_jobs(
    request: Request, schedule: Schedule, outcomes: Iterator[Outcome], finished: Finished
) -> Generator[PageTable, None, None]:
    """Append each input file's outcome to the list `finished`, and advance the progress bar. If all
    result tables go to one output file, also yield the tables. Under `--fail-fast`, the first
    failure raises `_Stopped`.
    """
    with notify.progress(len(schedule.jobs), "file") as advance:
        for job, outcome in zip(schedule.jobs, outcomes, strict=True):
            finished.append((job, outcome._replace(entries=())))
            if request.verbose:
                times = (f"{name} {1000 * seconds:.0f} ms" for name, seconds in outcome.timings)
                console.say(f"{job.input.name}: {', '.join(times) or outcome.state}")
            advance()
            if outcome.state == "failed" and request.fail_fast:
                raise _Stopped
            if schedule.joined:
                yield from outcome.entries
