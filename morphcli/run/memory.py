"""Estimates the memory that a plan needs, and decides whether a job runs whole, runs tile by tile,
or is refused.
"""

import math
import re

from morphcli.base import limits
from morphcli.base.errors import MorphError, UsageError
from morphcli.declare import sizes
from morphcli.declare.operator import Input, Output, call_with_options
from morphcli.files import formats, safe
from morphcli.files.decoding import Admit, Layout
from morphcli.files.safe import STANDARD
from morphcli.files.source import Source
from morphcli.image.volumes import depth_axis
from morphcli.recipe.plan import Plan, Step
from morphcli.run import volume_pages
from morphcli.run.request import OWN_FORMAT, Job, Request
from morphcli.run.workers import allowance

_UNITS = "KMGT"
_GLOBAL_BYTES = 20  # per pixel, for the work arrays of labeling, propagation and distance
_LOCAL_BYTES = 28  # per pixel, for a local threshold's sums and levels


def parse_size(text: str) -> int:
    """Parse a memory size such as 300M or 2G, and return it in bytes."""
    found = re.fullmatch(r"\s*(\d{1,15}\.?\d*)\s*([KMGT]?)(I?B)?\s*", text.upper(), re.A)
    if found:
        power = _UNITS.index(found[2]) + 1 if found[2] else 0
        if (size := int(float(found[1]) * 1024**power)) >= 1024:
            return size
    raise UsageError(f"expected a size such as 300M or 2G, not {text!r}")


def bytes_text(size: int) -> str:
    """Format a number of bytes for a message, as in 1.5G."""
    power = min(max((size.bit_length() - 1) // 10, 1), len(_UNITS))  # of 1024
    return f"{round(size / 1024**power, 1):g}{_UNITS[power - 1]}"


def budget(request: Request) -> int:
    """Return the memory budget in bytes for the whole command. It is `--memory` if given, and
    otherwise half the usable memory.
    """
    return request.memory or limits.memory(unhindered=True) // 2


def claim(size: int) -> None:
    """Reserve `size` bytes of the memory budget that the worker processes share, waiting until that
    much is free. Outside a worker process, this does nothing.
    """
    if wait := allowance.get():
        wait(size)


def global_step(plan: Plan) -> Step | None:
    """Return the first step of a recipe that needs the whole image at once, or None if all the
    steps can run tile by tile.
    """
    return next((step for step in plan.steps if step.halo is None), None)


def _peak_image_count(plan: Plan) -> int:
    """Return the largest number of images that a recipe must keep in memory between its steps.

    The images are the input and the earlier results that are still needed. They are counted at the
    start of each step.
    """
    steps = list(enumerate(plan.steps))
    last_use = {result_id: number for number, step in steps for result_id in step.result_ids()}
    lifetimes = [range(result_id, last + 1) for result_id, last in last_use.items()]
    counts = (sum(number in lifetime for lifetime in lifetimes) for number, _ in steps)
    return max(counts, default=1)


def _work_bytes(step: Step, pixel_bytes: int) -> int:
    """Estimate the bytes per pixel that a recipe step needs for temporary arrays. `pixel_bytes` is
    the size of one pixel of the image.
    """
    operator = step.operator
    for_levels = _LOCAL_BYTES + pixel_bytes if step.has_local_level else 0
    if operator.work:
        options = sizes.with_placeholders(step.values) | {"pixel_bytes": pixel_bytes}
        return max(for_levels, call_with_options(operator.work, options))
    if step.reach is None and operator.input is not Input.PIXELS:
        return max(for_levels, _GLOBAL_BYTES)
    if step.read_options.dark or operator.input is not Input.PIXELS or operator.tonal:
        return max(for_levels, 2 * pixel_bytes)
    return for_levels


def bytes_per_pixel(plan: Plan, layout: Layout) -> int:
    """Estimate a recipe's peak memory in bytes per pixel: the images that are in memory together,
    plus the temporary arrays of the most demanding step.
    """
    pixel_bytes = layout.pixel_bytes
    if any(step.output is Output.SIGNED for step in plan.steps):
        pixel_bytes *= 2
    images = _peak_image_count(plan) + len(plan.second_image_paths()) + len(plan.saves) + 2
    work = max((_work_bytes(step, pixel_bytes) for step in plan.steps), default=0)
    return images * pixel_bytes + work


def need(plan: Plan, layout: Layout) -> int:
    """Estimate the peak memory in bytes for running a recipe on a whole image at once. `layout`
    gives the image's dimensions and bytes per pixel.
    """
    return layout.pixels * bytes_per_pixel(plan, layout)


def _can_be_tiled(request: Request, job: Job, source: Source) -> bool:
    """Tell whether a job's steps and files allow processing its image tile by tile. For example,
    reading from a pipe rules that out.

    So do numbered output images and `--frames`.

    A table can go anywhere.
    """
    if not source.format.reads_boxes or job.frames or global_step(request.plan):
        return False
    targets = job.image_targets(request.plan)
    if any(target.template for target in targets):
        return False
    inputs = [job.input.path, *map(job.input.fill, request.plan.second_image_paths())]
    paths = [*inputs, *(target.path for target in targets)]
    if any(path == STANDARD or safe.is_device(job.at(path)) for path in paths):
        return False
    written = (source.format if t.format == OWN_FORMAT else formats.find(t.format) for t in targets)
    return all(format and format.writes_tiles for format in written)


def wants_tiles(request: Request, job: Job, source: Source) -> bool:
    """Tell whether a job should process its image tile by tile. It should if the image is too large
    to process whole and tiling is possible.
    """
    if not _can_be_tiled(request, job, source):
        return False
    pages = source.all_pages

    def is_too_large(depth: int) -> bool:
        """Tell whether a volume of `depth` pages would exceed the memory budget or the
        pixel limit.
        """
        layouts = {page.layout._replace(depth=depth) for page in pages}
        limit = math.inf if request.max_pixels else request.pixel_limit
        most_bytes = max(need(request.plan, layout) for layout in layouts)
        return most_bytes > budget(request) or any(layout.pixels > limit for layout in layouts)

    if not all(page.grain for page in pages):
        is_read_at_once = len(pages) == 1 or pages[0].layout.depth > 1
        if request.memory and is_read_at_once and is_too_large(len(pages)):
            raise MorphError(
                "the image is too large for --memory, and its storage layout cannot be read tile "
                "by tile; save it as a gray or RGB TIFF with no rotation tag, or as .npy in C order"
            )
        return False
    if not is_too_large(len(pages)):
        return False
    if is_too_large(1):
        return True
    first = pages[0].corner
    stack = first.file.arrangement
    is_volume = volume_pages.are_wanted(request.plan.volume, first)
    return is_volume and is_too_large(stack.size(depth_axis(stack)))


def admission(request: Request) -> Admit:
    """Return a function that reserves memory for a page before the page is decoded. If the page is
    too large, that function raises an error.

    The default budget is only a guess at what else the machine needs. So without `--memory`, a page
    is refused only if the input and the result alone would not fit.
    """

    def admit(layout: Layout) -> None:
        """Reserve the memory for processing a whole page of this size, or raise an error with
        advice if the page does not fit.
        """
        needed = need(request.plan, layout)
        input_and_result = 2 * layout.pixels * layout.pixel_bytes
        fits = needed <= request.memory if request.memory else input_and_result <= limits.memory()
        if fits:
            claim(needed)
            return
        limit = f"--memory {bytes_text(request.memory)}" if request.memory else "the usable memory"
        amount = f"about {bytes_text(needed)} for {layout.text} pixels, over {limit}"
        if step := global_step(request.plan):
            what = "volume at once (see also --slices)" if layout.depth > 1 else "image at once"
            raise MorphError(f"the step '{step.text}' needs the whole {what}: {amount}")
        or_slices = ", or give --slices" if layout.depth > 1 else ""
        raise MorphError(
            f"this needs {amount}; to work tile by tile, read and write TIFF or .npy files, "
            f"without pipes, --frames or {{page}}{or_slices}"
        )

    return admit
