"""Carries a request out: spreads its jobs over the workers, and collects their outcomes."""

import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from morphcli.base import machine, watch
from morphcli.base.errors import MorphError
from morphcli.files.entries import Entry
from morphcli.files.safe import STANDARD
from morphcli.run import (
    console,
    freshness,
    idle_options,
    memory,
    notes,
    planning,
    reading,
    reporting,
    templates,
    writing,
)
from morphcli.run.job import run_job
from morphcli.run.planning import Schedule
from morphcli.run.reporting import Finished
from morphcli.run.request import Job, Outcome, Request, Target
from morphcli.run.workers import Pool, Processes

if TYPE_CHECKING:
    from morphcli.run.cluster import Cluster

AHEAD = 256  # jobs that may finish before an earlier, slower one


class _Stopped(MorphError):
    """`--fail-fast` met a failure."""

    located = True


def carry_out(request: Request) -> int:
    """Do all that a command asks, and return its exit status."""
    templates.note_unknown_fields(request)
    schedule = planning.schedule(request)
    idle_options.note_unused(request, schedule)
    if request.dry_run:
        _list_work(request, schedule)
        return 0
    start = time.perf_counter()
    finished: Finished = []
    meter = console.bar if console.is_terminal() and not request.quiet else None
    with ExitStack() as stack:
        stack.enter_context(watch.setting(watch.meter, meter))
        if schedule.is_batch and not (request.quiet or request.strict):
            stack.callback(notes.summarize, finished)  # also after an interrupt
        pool = None
        if request.scheduler:
            from morphcli.run import cluster

            pool = stack.enter_context(cluster.connected(request.scheduler))
        outcomes = stack.enter_context(closing(_outcomes(request, schedule, pool)))
        entries = stack.enter_context(closing(_followed(request, schedule, outcomes, finished)))
        try:
            if joined := schedule.joined:
                _write_joined(joined, entries, alone=not schedule.is_batch)
            for _ in entries:
                pass
        except _Stopped:
            pass
    status = reporting.conclude(request, schedule, finished)
    if request.report:
        reporting.write_report(request, finished, status, time.perf_counter() - start)
    return status


def _write_joined(target: Target, entries: Iterator[Entry], alone: bool) -> None:
    """CSV waits for all tables, since the last may add a column.

    When `--fail-fast` stops the run, standard output still gets the tables made so far.
    """
    if target.format not in (None, "csv", "tsv"):
        writing.table(target, target.path, entries, alone)
        return
    gathered: list[Entry] = []
    try:
        gathered.extend(entries)
    except _Stopped:
        if target.path != STANDARD:
            raise
    writing.table(target, target.path, gathered, alone)


def _list_work(request: Request, schedule: Schedule) -> None:
    for job in schedule.jobs:
        paths = [*job.writes(), *([schedule.joined.path] if schedule.joined else [])]
        names = ", ".join(Target(path).name for path in paths)
        current = request.update and freshness.is_current(request.plan, job)
        print(f"{job.input.name} -> {names}{' (up to date)' if current else ''}")


def _tell(request: Request, schedule: Schedule, job: Job, message: str) -> None:
    """Print a note at once, unless it waits for a batch's summary or has become an error."""
    if not (request.quiet or request.strict or schedule.is_batch):
        console.note(f"{job.input.name}: {message}")


def _lost(job: Job, cause: str) -> Outcome:
    return Outcome("failed", f"{job.input.name}: {cause}", 1)


def _is_large(request: Request, job: Job) -> bool:
    try:
        with ExitStack() as stack, watch.silenced():  # the job itself gives the notes
            source = reading.open_source(
                stack, job.input.path, request.pixel_limit, volume=request.plan.volume
            )
            return memory.wants_tiles(request, job, source)
    except MorphError:
        return False


def _outcomes(
    request: Request, schedule: Schedule, cluster: "Cluster | None"
) -> Generator[Outcome, None, None]:
    """One outcome a job, in order. Files go to processes; one file alone gets all threads."""
    jobs, cores = schedule.jobs, request.jobs or machine.cores()
    if cluster:
        if len(jobs) == 1 and _is_large(request, jobs[0]):  # the cluster gets its tiles instead
            return _in_this_process(request, schedule, cores, cluster)
        return _in_pool(request, schedule, cluster, shares=1, thread_count=1)
    pool = Processes(min(cores, len(jobs)), memory.budget(request), console.refresh)
    reads_stdin = STANDARD in (*(job.input.path for job in jobs), *request.plan.images())
    if pool.size == 1 or reads_stdin:
        return _in_this_process(request, schedule, cores, None)
    return _in_pool(request, schedule, pool, shares=pool.size, thread_count=cores // pool.size)


def _in_this_process(
    request: Request, schedule: Schedule, thread_count: int, cluster: "Cluster | None"
) -> Generator[Outcome, None, None]:
    for job in schedule.jobs:
        tell = partial(_tell, request, schedule, job)
        clock = console.clock() if watch.meter.get() else nullcontext()
        with clock as follow, watch.setting(watch.follower, follow):
            outcome = run_job(request, job, thread_count, tell, cluster)
        yield outcome


def _in_pool(
    request: Request, schedule: Schedule, pool: Pool, shares: int, thread_count: int
) -> Generator[Outcome, None, None]:
    jobs = schedule.jobs
    for_workers = request._replace(inputs=(), command=(), notes=(), shares=shares)
    task = partial(run_job, for_workers, thread_count=thread_count)
    ahead = pool.size if request.fail_fast else AHEAD
    with closing(pool.map(task, jobs, _lost, ahead)) as outcomes:
        for job, outcome in zip(jobs, outcomes, strict=True):
            for message in outcome.notes:
                _tell(request, schedule, job, message)
            yield outcome


def _followed(
    request: Request, schedule: Schedule, outcomes: Iterator[Outcome], finished: Finished
) -> Generator[Entry, None, None]:
    """Keep track of the outcomes as they come, and pass their tables on."""
    with watch.progress(len(schedule.jobs), "file") as advance:
        for job, outcome in zip(schedule.jobs, outcomes, strict=True):
            finished.append((job, outcome._replace(entries=())))
            if request.verbose:
                times = ", ".join(
                    f"{stage} {1000 * seconds:.0f} ms" for stage, seconds in outcome.timings
                )
                console.say(f"{job.input.name}: {times or outcome.state}")
            advance()
            if outcome.state == "failed" and request.fail_fast:
                raise _Stopped
            if schedule.joined:
                yield from outcome.entries
