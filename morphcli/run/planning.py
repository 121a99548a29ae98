"""Turns a request into jobs, by deciding which input goes to which outputs, and in which
formats.
"""

import os
import shlex
from contextlib import suppress
from typing import NamedTuple

from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.declare.operator import Output
from morphcli.declare.parsers import require
from morphcli.files import formats, safe, tables
from morphcli.files.safe import STANDARD
from morphcli.files.source import digest_of
from morphcli.recipe.parse import is_template
from morphcli.render import sequence
from morphcli.run import conflicts, finding, targets, templates
from morphcli.run.request import OWN_FORMAT, InputFile, Job, Request, Target


class Schedule(NamedTuple):
    """The work of one command, as one job per input file. `is_batch` is true if there are several
    inputs or a folder of inputs.
    """

    jobs: list[Job]
    is_batch: bool
    joined: Target | None  # the file that gets the tables of all the jobs


def _is_per_input(path: str | None) -> bool:
    """Tell whether an output path gives each input its own file. A folder does, and so does a
    template such as `{stem}.png`.
    """
    if path is None or path == STANDARD:
        return False
    return sequence.is_folder(path) or is_template(path)


def _output_folders(request: Request) -> set[str]:
    """Return the real paths of the command's output folders. A recursive search for inputs skips
    these folders.
    """
    plots = (step.plot for step in request.plan.steps)
    paths = (request.output, request.frames, *(save.path for save in request.plan.saves), *plots)
    many = [path for path in paths if path and _is_per_input(path)]
    prefixes = (path.partition("{")[0] if is_template(path) else path for path in many)
    folders = (path if os.path.isdir(path) else os.path.dirname(path) or "." for path in prefixes)
    return set(map(os.path.realpath, folders))


def _in_place_target(source: InputFile, request: Request) -> Target:
    """Return the output `Target` for `--in-place`, which is the input file itself. If the result
    cannot replace the input, raise a usage error.
    """
    plan = request.plan
    known = formats.find(formats.extension(source.path))
    if plan.is_table(plan.output):
        raise UsageError("--in-place would replace an image with a table; use -o")
    if source.path == STANDARD:
        raise UsageError("--in-place needs files, not standard input")
    too_narrow = plan.needs_tiff(plan.output) and known and known.dtypes
    if too_narrow or (request.to and formats.named(request.to) is not known):
        raise UsageError(f"{source.path}: --in-place cannot change a file's format; use -o")
    return Target(source.path, OWN_FORMAT)


def _replaces_input(source: InputFile, target: Target) -> bool:
    """Tell whether the output `target` is the same file as the input `source`, under any name."""
    with suppress(OSError):
        return os.path.samefile(source.path, target.path)
    return False


def _with_encoding(request: Request, source: InputFile, target: Target) -> Target:
    """Return a copy of the output `target` with two write settings filled in. They are the JPEG
    quality, and whether to keep the input's EXIF and similar metadata.
    """
    is_in_place = request.in_place and _replaces_input(source, target)
    keeps = request.keep_metadata or (is_in_place and not request.no_keep_metadata)
    return target._replace(quality=request.quality, keeps_metadata=keeps)


def _many_inputs_error(request: Request, sources: list[InputFile]) -> UsageError:
    """Return the usage error for several inputs that would go to one output. If the command looks
    like `morph erode in.png out.png`, the message shows it corrected with `-o`.
    """
    words = list(request.command)
    paths = [source.path for source in sources]
    missing = [path for path in paths if path != STANDARD and not os.path.lexists(path)]
    is_pair = request.output is None and len(paths) == 2 == len(request.inputs)
    if is_pair and (last := request.inputs[1]) in words and missing in ([], [last]):
        at = len(words) - 1 - words[::-1].index(last)
        fixed = shlex.join(["morph", *words[:at], "-o", *words[at:]])
        lead = f"there is no file {last!r}, and " if missing else ""
        return UsageError(
            f"{lead}an output must be named with -o; to write {last}, run:\n  {fixed}"
        )
    if missing:
        return UsageError(f"there is no file {missing[0]!r}")
    return UsageError(
        "several images need -o FOLDER/, a template such as -o 'out/{stem}.png', or --in-place"
    )


def _outputs_picture(request: Request) -> bool:
    """Tell whether `-o` asks for the difference image of `compare` instead of its table."""
    step = request.plan.producer(request.plan.output)
    if not (step and step.output is Output.COMPARISON) or request.output in (None, STANDARD):
        return False
    return targets.is_picture_format(targets.format_name(request.output or "", request.to))


def _image_path(request: Request, sources: list[InputFile], is_batch: bool) -> str | None:
    """Return the path or path template of the main output image, or None if the command needs none.

    None is returned if the result is only a table, or goes only to `--in-place` or to a final
    `save` step.

    Raise a usage error if a folder or several inputs would go to one output file.
    """
    plan, output = request.plan, request.output
    if plan.is_table(plan.output) and not _outputs_picture(request):
        return None
    if output is None and request.in_place:
        return None
    if output is None and plan.ends_with_save and (is_batch or os.isatty(1)):
        return None
    if is_batch and not _is_per_input(output) and not (output and safe.is_device(output)):
        raise _many_inputs_error(request, sources)
    return output or STANDARD


def _joined_target(request: Request, path: str, to: str | None, is_batch: bool) -> Target | None:
    """If the tables of all the inputs go into one file, return that file's `Target`. Otherwise
    return None.

    `path` is where the tables go, and `to` is the format that `--to` names.

    A shared output is used for a folder, for several inputs or under `--scheduler`, unless `path`
    names a file for each input, page or object.
    """
    step = request.plan.producer(request.plan.output)
    if not (step and request.plan.is_table(request.plan.output)) or _is_per_input(path):
        return None
    if targets.takes_crops(path, step, to):
        return None
    if templates.has_number_field(path, "page"):
        require(not is_batch, "with several inputs, {page} needs {stem} too, as in {stem}-{page}")
        return None
    if not (is_batch or request.scheduler):
        return None
    joined = Target(path, targets.table_format_of_step(path, step, to))
    if is_batch and (format := tables.named(joined.format)).is_per_image:
        raise UsageError(
            f"{format.name.upper()} needs a separate file for each image; give -o FOLDER/"
        )
    return joined


def schedule(request: Request) -> Schedule:
    """Find a command's input files, and return a `Schedule` with one `Job` for each. If an output
    would overwrite an input or another output, raise a usage error.

    Each job lists its outputs.
    """
    plan, output = request.plan, request.output
    if output == "" or "" in request.inputs:
        raise UsageError("a file name is empty")
    sources = finding.find(request, _output_folders(request))
    if [*(source.path for source in sources), *plan.second_image_paths()].count(STANDARD) > 1:
        raise UsageError("standard input can be read only once")
    for path in plan.second_image_paths():
        if os.path.isdir(path) and not formats.recognize_folder(path):
            template = os.path.join(path, "{name}")
            raise UsageError(
                f"the second image {path} is a folder; to pair each input with the file of the "
                f"same name in that folder, write {shlex.quote(template)}"
            )
    is_batch = len(sources) > 1 or any(source.folder is not None for source in sources)
    is_table = plan.is_table(plan.output)
    image_path = _image_path(request, sources, is_batch)
    table_path, table_to = (STANDARD, None) if image_path else (output or STANDARD, request.to)
    joined = _joined_target(request, table_path, table_to, is_batch)
    # Under --strict, --update must not accept an output that was made despite a note.
    settings = request.quality, request.keep_metadata, request.no_keep_metadata, request.strict
    digest = plan.digest(settings) if is_batch or request.update else ""

    def make_job(source: InputFile) -> Job:
        """Work out the paths and formats of all the outputs of one input file, and return them as a
        `Job`.
        """

        def resolve(path: str, result_id: int, to: str | None = None) -> Target:
            """Work out the output file and format for the result of recipe step `result_id`. `path`
            is the output as the user typed it, and `to` is the value of `--to`.

            The returned `Target` is for the current input, and includes the encoding options.
            """
            target = targets.resolve(path, source, plan, result_id, to)
            return _with_encoding(request, source, target)

        image = None
        if request.in_place and (is_table or not image_path):
            image = _with_encoding(request, source, _in_place_target(source, request))
        elif image_path:  # the picture that comes with a table is named like the input, id 0
            image = resolve(image_path, 0 if is_table else plan.output, request.to)
        table = resolve(table_path, plan.output, table_to) if is_table and not joined else None
        saves = tuple((result_id, resolve(path, result_id)) for result_id, path in plan.saves)
        plots = tuple((n, source.fill(s.plot)) for n, s in enumerate(plan.steps, 1) if s.plot)
        frames = request.frames and source.fill(request.frames)
        cwd = os.getcwd() if request.scheduler else ""
        return Job(source, image, table, saves, plots, frames, digest, cwd, joined)

    jobs = _skip_earlier_outputs(list(map(make_job, sources)))
    _check_extras(request, jobs)
    if is_batch and jobs:
        for target in jobs[0].targets():
            templates.check_unambiguous(target.template)
    conflicts.check(request, jobs, joined)
    return Schedule(jobs, is_batch, joined)


def _skip_earlier_outputs(jobs: list[Job]) -> list[Job]:
    """Return `jobs` without those whose input is a leftover output. A leftover is a file that morph
    made earlier and that this command will write again. Only files found by searching a folder
    count.
    """
    written = set[str]()
    for job in jobs:
        written |= set(map(os.path.abspath, job.writes())) - {os.path.abspath(job.input.path)}

    def is_output(source: InputFile) -> bool:
        """Tell whether an input file was made by morph and will be written again by this command. A
        file that the user named directly gives False.
        """
        will_be_written = source.folder is not None and os.path.abspath(source.path) in written
        return will_be_written and bool(digest_of(source.path))

    return [job for job in jobs if not is_output(job.input)]


def _check_extras(request: Request, jobs: list[Job]) -> None:
    """Raise a usage error if `--frames`, `--plot` or `--scheduler` cannot be used as given."""
    if request.frames:
        sequence.check_path(request.frames)
    elif request.frames_sweep:
        raise UsageError("--frames-sweep needs --frames PATH")
    for _, path in jobs[0].plots if jobs else ():
        from morphcli.render import plots

        plots.check_path(path)
    if request.scheduler:
        if request.in_place:
            raise UsageError(
                "--in-place cannot be used with --scheduler, which may run a job twice; use -o"
            )
        paths = (path for job in jobs for path in (*job.reads(request.plan), *job.writes()))
        if any(path == STANDARD or safe.is_device(path) for path in paths):
            raise UsageError("--scheduler needs files that the workers share, not pipes; use -o")


def _may_be_lossy(target: Target) -> bool:
    """Tell whether an output's format is lossy, so that `--quality` applies. Under `--in-place`, a
    file with an unknown extension counts as lossy.
    """
    is_own = target.format == OWN_FORMAT
    known = formats.find(formats.extension(target.path) if is_own else target.format)
    return known.is_lossy if known else is_own


def note_unused_options(request: Request, schedule: Schedule) -> None:
    """Warn about each input or output option that has no effect on this command."""
    plan, jobs = request.plan, schedule.jobs
    images = [target for job in jobs for target in job.image_targets(plan)]
    has_folder = any(job.input.folder is not None for job in jobs)
    if request.max_frames and not request.frames:
        notify.note("--max-frames has no effect without --frames")
    if request.quality and not any(map(_may_be_lossy, images)):
        notify.note(
            "--quality has no effect, because no output is a JPEG; name it .jpg or give --to jpeg"
        )
    if request.keep_metadata and not images:
        notify.note("--keep-metadata has no effect, because no image is written")
    if request.glob and not has_folder:
        notify.note("--glob has no effect, because no input is a folder")
    if request.recursive and not has_folder:
        notify.note("-r has no effect, because no input is a folder")
    replaced = (job for job in jobs if job.output and _replaces_input(job.input, job.output))
    if request.in_place and request.output and not any(replaced):
        notify.note("--in-place has no effect, because -o names another file")
    is_always_made = any(target.path == STANDARD or target.template for target in images)
    if request.update and (is_always_made or plan.is_table(plan.output)):
        notify.note(
            "--update has no effect on tables, standard output and numbered files, which are "
            "always written"
        )
