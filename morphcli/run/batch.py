"""Carries a request out: spreads its jobs over the workers, and reports how they went."""

import json
import time
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from morphcli import __version__
from morphcli.base import machine, watch
from morphcli.base.errors import MorphError, about
from morphcli.files import safe
from morphcli.files.entries import Entry
from morphcli.files.safe import STANDARD
from morphcli.run import console, freshness, memory, planning, reading, writing
from morphcli.run.job import run_job
from morphcli.run.planning import Schedule
from morphcli.run.request import Job, Outcome, Request, Target
from morphcli.run.workers import Pool, Processes
from morphcli.stages import counted

if TYPE_CHECKING:
    from morphcli.run.cluster import Cluster

UNMET = 3
AHEAD = 256  # jobs that may finish before an earlier, slower one


class _Stopped(MorphError):
    """`--fail-fast` met a failure."""

    located = True


def carry_out(request: Request) -> int:
    """Do all that a command asks, and return its exit status."""
    schedule = planning.schedule(request)
    if request.dry_run:
        _list_work(request, schedule)
        return 0
    start, finished = time.perf_counter(), list[tuple[Job, Outcome]]()
    meter = console.bar if console.is_terminal() and not request.quiet else None
    with ExitStack() as stack:
        stack.enter_context(watch.setting(watch.meter, meter))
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
    status = _conclude(request, schedule, finished)
    if request.report:
        _write_report(request, finished, status, time.perf_counter() - start)
    return status


def _write_joined(target: Target, entries: Iterator[Entry], alone: bool) -> None:
    """CSV waits for all tables, since the last may add a column. A stream gets what there is."""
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
        names = ", ".join("standard output" if path == STANDARD else path for path in paths)
        current = request.update and freshness.is_current(request.plan, job)
        print(f"{job.input.name} -> {names}{' (up to date)' if current else ''}")


def _tell(request: Request, job: Job, message: str) -> None:
    if not request.quiet:
        console.say(f"{job.input.name}: {message}")


def _lost(job: Job, cause: str) -> Outcome:
    return Outcome("failed", f"{job.input.name}: {cause}", 1)


def _is_large(request: Request, job: Job) -> bool:
    try:
        with ExitStack() as stack:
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
    pool: Pool = cluster or Processes(
        min(cores, len(jobs)), memory.budget(request), console.refresh
    )
    if cluster:
        here = len(jobs) == 1 and _is_large(request, jobs[0])
    else:
        here = (
            pool.size == 1
            or any(job.input.path == STANDARD for job in jobs)
            or STANDARD in request.plan.images()
        )
    if here:
        for job in jobs:
            clock = console.clock() if watch.meter.get() else nullcontext()
            with clock as follow, watch.setting(watch.follower, follow):
                outcome = run_job(request, job, cores, partial(_tell, request, job), cluster)
            yield outcome
        return
    task = partial(
        run_job,
        request._replace(inputs=(), command=(), shares=1 if cluster else pool.size),
        thread_count=1 if cluster else cores // pool.size,
    )
    with closing(
        pool.map(task, jobs, _lost, pool.size if request.fail_fast else AHEAD)
    ) as outcomes:
        for job, outcome in zip(jobs, outcomes, strict=True):
            for message in outcome.notes:
                _tell(request, job, message)
            yield outcome


def _followed(
    request: Request,
    schedule: Schedule,
    outcomes: Iterator[Outcome],
    finished: list[tuple[Job, Outcome]],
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


def _conclude(request: Request, schedule: Schedule, finished: list[tuple[Job, Outcome]]) -> int:
    for job, outcome in finished:
        for message in outcome.unmet:
            console.say(f"{job.input.name}: {message}")
    skipped = sum(outcome.state == "skipped" for _, outcome in finished)
    if skipped and not request.quiet:
        console.say(f"skipped {skipped:,} of {counted(len(schedule.jobs), 'file')} as up to date")
    failures = [outcome for _, outcome in finished if outcome.state == "failed"]
    for failure in failures:
        console.say(failure.error)
    if not schedule.is_batch and failures:
        return failures[0].status
    if failures:
        left = len(schedule.jobs) - len(finished)
        console.say(
            f"{len(failures)} of {len(schedule.jobs)} files failed"
            + (f", and {left} were left" if left else "")
        )
        return 1
    return UNMET if any(outcome.unmet for _, outcome in finished) else 0


def _write_report(
    request: Request, finished: list[tuple[Job, Outcome]], status: int, seconds: float
) -> None:
    counts = Counter(outcome.state for _, outcome in finished)
    report = {
        "version": 1,
        "morph": __version__,
        "command": ["morph", *request.command],
        "status": status,
        "seconds": round(seconds, 3),
        **{state: counts[state] for state in ("done", "skipped", "failed")},
        "files": [
            {
                "input": job.input.path,
                "outputs": job.writes(),
                "status": outcome.state,
                "seconds": round(outcome.seconds, 3),
                "error": outcome.error or None,
                "notes": [*outcome.notes, *outcome.unmet],
            }
            for job, outcome in finished
        ],
    }
    assert request.report
    with about(request.report), safe.writing(request.report) as file:
        file.write(json.dumps(report, indent=2).encode() + b"\n")
