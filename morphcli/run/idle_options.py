"""Notes on the options for input and output that have no effect in a command."""

from morphcli.base import watch
from morphcli.files import formats
from morphcli.files.safe import STANDARD
from morphcli.run.planning import Schedule, replaces_input
from morphcli.run.request import OWN_FORMAT, Request, Target


def _may_be_jpeg(target: Target) -> bool:
    if target.format != OWN_FORMAT:
        return target.format == "jpeg"
    known = formats.FORMATS.get(formats.extension(target.path))
    return known is None or known.name == "jpeg"


def note_unused(request: Request, schedule: Schedule) -> None:
    """Give a note for each input or output option that has no effect."""
    plan, jobs = request.plan, schedule.jobs
    images = [target for job in jobs for target in job.image_targets(plan)]
    has_folder = any(job.input.folder is not None for job in jobs)
    if request.max_frames and not request.frames:
        watch.note("--max-frames has no effect without --frames")
    if request.quality and not any(map(_may_be_jpeg, images)):
        watch.note(
            "--quality has no effect, because no output is a JPEG; name it .jpg or give --to jpeg"
        )
    if request.keep_metadata and not images:
        watch.note("--keep-metadata has no effect, because no image is written")
    if request.glob and not has_folder:
        watch.note("--glob has no effect, because no input is a folder")
    if request.recursive and not has_folder:
        watch.note("-r has no effect, because no input is a folder")
    replaced = (job for job in jobs if job.output and replaces_input(job.input, job.output))
    if request.in_place and request.output and not any(replaced):
        watch.note("--in-place has no effect, because -o names another file")
    is_always_made = any(target.path == STANDARD or target.template for target in images)
    if request.update and (is_always_made or plan.is_table(plan.output)):
        watch.note("--update has no effect on tables, standard output and numbered files")
