"""Loads a file as one image, for a Python caller.

The command works on a file page by page, but an array must hold the whole image. So the slices are
joined into a volume, and the channels that are stored as pages become bands.
"""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from morphcli.adapt.kinds import interpret_checked
from morphcli.adapt.physical_sizes import with_spacing_option
from morphcli.base import notify
from morphcli.base.errors import MorphError, error_context
from morphcli.declare.read_options import ReadOptions
from morphcli.image import bands, volumes
from morphcli.image.meaning import Evidence
from morphcli.image.model import Image
from morphcli.image.stack import AXIS_NAMES, PAGES, Stack
from morphcli.operators import OPERATORS
from morphcli.recipe.plan import Plan, make_step
from morphcli.run.feeding import Feed
from morphcli.run.request import InputFile, Job, JobContext, Request

#: Maps each axis to the keyword of `read` that selects along it.
_AXIS_KEYWORDS = {"T": "time", "Z": "slice", PAGES: "page"}


def _plan(options: ReadOptions, parts: Mapping[str, Any], as_volumes: bool) -> Plan:
    """Return the plan that picks the wanted `parts` of a file, such as one channel."""
    given = {keyword: part for keyword, part in parts.items() if part is not None}
    steps = (make_step(OPERATORS["pick"], given, 0, "pick"),) if given else ()
    plan = Plan(steps, len(steps), read_options=options._replace(volume=as_volumes))
    return plan.with_shared_volume_mode()


def _picked_stack(feed: Feed) -> Stack:
    """Return the arrangement of the pages, or of the volumes, that are left after picking."""
    return feed.paging.selections[-1].stack


def _check_is_one_image(stack: Stack) -> None:
    """Raise an error if several time points, slices or pages remain after picking."""
    for axis, keyword in _AXIS_KEYWORDS.items():
        if axis in stack.sizes:
            raise MorphError(
                f"the file has {stack.size(axis)} {AXIS_NAMES[axis]}s, but the array can hold only "
                f"one; choose it, as in {keyword}=1"
            )


def _joined(feed: Feed) -> Image:
    """Decode the picked pages or volumes, and join their channels into one image."""
    stack, output = _picked_stack(feed), feed.paging.plan.output
    _check_is_one_image(stack)
    channels = [
        result
        for page_index, holder in feed
        for result_id, result in feed.evaluate(holder, page_index)
        if result_id == output and isinstance(result, Image)
    ]
    if len(channels) == 1:
        return channels[0]
    image = bands.join_channel_pages(channels)
    return image.replace(file=image.file._replace(pages=1, stack=stack.resized({})))


def load_image(
    path: str, options: ReadOptions, parts: Mapping[str, Any], max_pixels: int | None = None
) -> Image:
    """Read a file as one plane or one volume. `parts` holds the parsed options of `pick`."""
    with ExitStack() as files, error_context(path):

        def context_for(as_volumes: bool) -> JobContext:
            request = Request(_plan(options, parts, as_volumes), max_pixels=max_pixels)
            return JobContext(files, request, Job(InputFile(path)))

        context = context_for(as_volumes=bool(options.volume))
        source = context.open(path, options.volume)
        feed = Feed(context, source, full_range=True)
        depth_axis = volumes.depth_axis(stack := _picked_stack(feed))
        if options.volume is None and stack.size(depth_axis) > 1:
            source.restart(None)
            feed = Feed(context_for(as_volumes=True), source, full_range=True)
        image = _joined(feed)
        if image.meaning.evidence is Evidence.LAST_AXIS:
            interpret_checked(image, None, None)  # raises the error that asks what the axes are
        is_guess = options.volume is None and depth_axis == PAGES and not image.file.declares_volume
        if image.is_volume and is_guess:
            notify.note(
                f"the {len(image.pixels)} pages of {path} are read as the slices of one volume; "
                "give --volume to confirm this, or choose one, as in --page 1"
            )
        return with_spacing_option(image, options)
