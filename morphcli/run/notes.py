"""Decides what happens to a note (a warning): it is printed at once, summarized at the end of a
batch, or raised as a failure under `--strict`.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

from morphcli.run import console
from morphcli.run.request import Job, Outcome

_NUMBER = re.compile(r"-?\d[\d,]*(\.\d+)?(e[-+]?\d+)?")
_MOST_SIMILAR = 2  # how many notes about one file are shown if they differ only in their numbers


class StrictFailure(BaseException):
    """Raised when a warning occurs under `--strict`.

    This is not an `Exception`, so code that recovers from its own errors cannot swallow it.
    """

    status = 1

    def __init__(self, note: str) -> None:
        super().__init__(f"--strict fails on this note: {note}")


class Collector:
    """A warning handler that records each distinct warning and passes it once to the callback
    `show`. With `is_strict`, it raises `StrictFailure` instead.

    The pages of a stack often get warnings that differ only in a number. Only the first few of
    those are shown. Install the collector as `notify.note_handler`.
    """

    def __init__(self, show: Callable[[str], None] | None, is_strict: bool) -> None:
        self.show, self.is_strict = show, is_strict
        self.notes: dict[str, None] = {}  # used as an ordered set
        self.similar = Counter[str]()  # the number of notes with each text, apart from numbers

    def __call__(self, note: str) -> None:
        is_new = note not in self.notes
        self.notes[note] = None
        if self.is_strict:
            raise StrictFailure(note)
        if is_new and self.show:
            pattern = _NUMBER.sub("", note)
            self.similar[pattern] += 1
            if self.similar[pattern] <= _MOST_SIMILAR:
                self.show(note)
            elif self.similar[pattern] == _MOST_SIMILAR + 1:
                self.show("further notes like this are hidden; --report lists them all")


def _pattern(job: Job, note: str) -> str:
    """Strip the output paths and numbers from a warning's text, and return the rest. Similar
    warnings about different files then compare equal.
    """
    for path in job.writes():
        note = note.replace(f" {path} ", " ")
    return _NUMBER.sub("", note)


def show_for_file(name: str, note: str) -> None:
    """Print a note, with the name of the input file that it is about."""
    console.note(f"{name}: {note}")


def summarize(finished: Iterable[tuple[Job, Outcome]]) -> None:
    """Print the warnings from a batch of files. If several files have similar warnings, print one
    of them with the number of files.
    """
    groups: dict[str, list[tuple[str, str]]] = {}
    for job, outcome in finished:
        for note in outcome.notes:
            groups.setdefault(_pattern(job, note), []).append((job.input.name, note))
    for group in groups.values():
        first_name, first_note = group[0]
        files = len({name for name, _ in group})
        if files == 1:
            show = Collector(partial(show_for_file, first_name), is_strict=False)
            for _, note in group:
                show(note)
            continue
        which = "this note" if all(note == first_note for _, note in group) else "a note like this"
        show_for_file(first_name, f"{first_note} ({files:,} files have {which})")
