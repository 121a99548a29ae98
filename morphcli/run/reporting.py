"""Reports how a run went: prints its closing messages, decides its exit status, and writes
`--report`.
"""

import json
from collections import Counter
from typing import get_args

from morphcli import __version__
from morphcli.base.errors import error_context
from morphcli.files import safe
from morphcli.run import console
from morphcli.run.planning import Schedule
from morphcli.run.request import Job, Outcome, Request, State
from morphcli.stages import count_text

UNMET = 3  # the exit status when an expectation, such as that of --expect, does not hold

#: The jobs that have ended so far, each with its outcome.
Finished = list[tuple[Job, Outcome]]


def conclude(request: Request, schedule: Schedule, finished: Finished) -> int:
    """Print a command's closing messages (failed `--expect` checks, skipped files and errors), and
    return its exit status.
    """
    for job, outcome in finished:
        for message in outcome.unmet:
            console.say(f"{job.input.name}: {message}")
    skipped = sum(outcome.state == "skipped" for _, outcome in finished)
    if skipped and not request.quiet:
        files = count_text(len(schedule.jobs), "file")
        console.say(f"skipped {skipped:,} of {files} as up to date")
    failures = [outcome for _, outcome in finished if outcome.state == "failed"]
    for failure in failures:
        console.say(failure.error)
    if not schedule.is_batch and failures:
        return failures[0].status
    if failures:
        left = len(schedule.jobs) - len(finished)
        remainder = f", and {left} were not processed" if left else ""
        console.say(f"{len(failures)} of {len(schedule.jobs)} files failed{remainder}")
        return 1
    return UNMET if any(outcome.unmet for _, outcome in finished) else 0


def write_report(request: Request, finished: Finished, status: int, seconds: float) -> None:
    """Write the JSON file for `--report`, with the run's exit status and duration, and the outcome
    of each job.
    """
    counts = Counter(outcome.state for _, outcome in finished)
    report = {
        "version": 1,
        "morph": __version__,
        "command": ["morph", *request.command],
        "status": status,
        "seconds": round(seconds, 3),
        **{state: counts[state] for state in get_args(State)},
        "files": [
            {
                "input": job.input.path,
                "outputs": job.writes(),
                "status": outcome.state,
                "seconds": round(outcome.seconds, 3),
                "error": outcome.error or None,
                "notes": [*request.notes, *outcome.notes, *outcome.unmet],
            }
            for job, outcome in finished
        ],
    }
    assert request.report
    with error_context(request.report), safe.writing(request.report) as file:
        file.write(json.dumps(report, indent=2).encode() + b"\n")
