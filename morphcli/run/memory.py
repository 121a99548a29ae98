"""How much memory a plan needs, how much there is, and what follows from the two."""

import os
import re
from contextlib import suppress
from functools import cache

from morphcli.base.errors import MorphError, UsageError
from morphcli.declare.operator import Family, Input, Output
from morphcli.files import formats, safe
from morphcli.files.decoding import Admit, Layout
from morphcli.files.safe import STANDARD
from morphcli.files.source import Source
from morphcli.pipeline.plan import Plan, Step
from morphcli.run.request import Job, Request

TILEABLE = ("tiff", "npy")
_UNITS = "KMGT"
_GLOBAL_BYTES = 20  # a pixel, for the work arrays of labeling, propagation and distance
_LOCAL_BYTES = 28  # for a local threshold's sums and levels


def parse_size(text: str) -> int:
    found = re.fullmatch(r"\s*(\d{1,15}\.?\d*)\s*([KMGT]?)(I?B)?\s*", text.upper(), re.A)
    size = found and int(float(found[1]) * 1024 ** (_UNITS.index(found[2]) + 1 if found[2] else 0))
    if not size or size < 1024:
        raise UsageError(f"expected a size such as 300M or 2G, not {text!r}")
    return size


def size_text(size: int) -> str:
    power = min(max((size.bit_length() - 1) // 10, 1), 4)
    return f"{round(size / 1024**power, 1):g}{_UNITS[power - 1]}"


@cache
def usable() -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    sizes = [1 << 50]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError), open(path) as file:
            sizes.append(int(file.read()))
    with suppress(ImportError):
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(size for size in sizes if size > 0)


def budget(request: Request) -> int:
    return request.memory or usable() // 2


def global_step(plan: Plan) -> Step | None:
    """The first step that needs the whole image at once."""
    return next((s for s in plan.steps if s.reach is None), None)


def bytes_per_pixel(plan: Plan, layout: Layout) -> int:
    """An estimate of the plan's peak: the images alive together, and a step's work arrays."""
    last_use = {slot: number for number, step in enumerate(plan.steps) for slot in step.slots()}
    alive = max(
        (sum(slot <= n <= last for slot, last in last_use.items()) for n in range(len(plan.steps))),
        default=1,
    )
    size = layout.pixel_bytes * (
        2 if any(step.output is Output.SIGNED for step in plan.steps) else 1
    )
    extra = 0
    for step in plan.steps:
        operator = step.operator
        if step.has_local_level:
            extra = max(extra, _LOCAL_BYTES + size)
        if step.reach is None and operator.family in (
            Family.SHAPES,
            Family.GEODESIC,
            Family.OBJECTS,
            Family.CLASSES,
        ):
            extra = max(extra, _GLOBAL_BYTES)
        elif (
            step.reading.dark
            or operator.input is not Input.PIXELS
            or operator.family is Family.LOGIC
        ):
            extra = max(extra, 2 * size)
    return (alive + len(plan.images()) + len(plan.saves) + 2) * size + extra


def need(plan: Plan, layout: Layout) -> int:
    return layout.pixels * bytes_per_pixel(plan, layout)


def wants_tiles(request: Request, job: Job, source: Source) -> bool:
    """Whether the job is too large to do whole, and can be done tile by tile."""
    targets = [target for target in (job.output, *(t for _, t in job.saves)) if target]
    paths = [
        job.input.path,
        *map(job.input.fill, request.plan.images()),
        *(t.path for t in targets),
    ]
    if source.coder not in TILEABLE or job.frames or global_step(request.plan):
        return False
    if request.plan.volume or source.is_array_of_slices():
        return False
    if any(path == STANDARD or safe.is_device(job.at(path)) for path in paths):
        return False
    if not all(
        formats.FORMATS.get(t.format or "", source).coder in TILEABLE and t.format for t in targets
    ):
        return False
    from morphcli.files import tile_reading

    with tile_reading.opened(source) as pages:
        largest = max(need(request.plan, page.layout) for page in pages)
        most_pixels = max(page.layout.pixels for page in pages)
        readable = all(page.grain for page in pages)
        over_limit = request.max_pixels is None and most_pixels > request.pixel_limit
        is_wanted = readable and (largest > budget(request) or over_limit)
        if is_wanted and request.plan.volume is None:
            is_wanted = not pages[0].corner.file.declares_volume
    source.file.seek(0)
    return is_wanted


def admission(request: Request) -> Admit:
    """Refuses, from its header, a page that has to be held whole and does not fit.

    The default budget is a guess at what else the machine needs, so it refuses only what could
    not fit even if the input and the result were all there is.
    """

    def admit(layout: Layout) -> None:
        needed = need(request.plan, layout)
        bare = 2 * layout.pixels * layout.pixel_bytes
        if needed <= request.memory if request.memory else bare <= usable():
            return
        allowed = f"--memory {size_text(request.memory)}" if request.memory else "the usable memory"
        sizes = f"about {size_text(needed)} for {layout.text} pixels, over {allowed}"
        if layout.depth > 1:
            raise MorphError(f"a volume is held whole, and this needs {sizes}; see also --slices")
        if step := global_step(request.plan):
            raise MorphError(f"the step '{step.text}' needs the whole image at once: {sizes}")
        raise MorphError(
            f"this needs {sizes}; to work tile by tile, read and write TIFF or .npy files, "
            "without pipes or --frames"
        )

    return admit
