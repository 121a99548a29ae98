"""Runs a plan of window operators on an image larger than memory, tile by tile.

A tile is read with a halo as wide as the steps' declared reaches add up to, so its inner part
comes out exactly as it would from the whole image. What an adapter must know about the whole, such
as whether it is a mask, is gathered from all the tiles when it is first asked for.
"""

import math
from collections.abc import Generator, Hashable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from morphcli.base import threads, watch
from morphcli.base.errors import MorphError, about
from morphcli.base.values import Array
from morphcli.files import encoding, formats, safe, tile_reading, tile_writing
from morphcli.files.decoding import Layout
from morphcli.files.tile_reading import Page
from morphcli.files.tile_writing import BLOCK, Placed
from morphcli.image.image import Image, Whole
from morphcli.image.settle import settle
from morphcli.pipeline.evaluate import evaluate
from morphcli.pipeline.paging import Paging
from morphcli.pipeline.plan import Apart, Plan, Reference
from morphcli.run import in_place, memory, reading
from morphcli.run.matching import Spot, matching
from morphcli.run.request import Job, Request
from morphcli.run.workers import Pool

SMALL = 64 << 20  # bytes that a tile may always take, however tight the budget
LARGE = 1 << 30  # and beyond which a larger tile gains nothing

Answers = dict[Hashable, Array]


class Tile(NamedTuple):
    rows: slice
    columns: slice


def _halo(plan: Plan, slot: int) -> int:
    """The plan's sizes must be in pixels."""
    reaches = [0]
    for step in plan.steps[:slot]:
        reaches.append((step.reach or 0) + max(reaches[s] for s in step.slots()))
    return reaches[slot]


def _stretches(inner: slice, halo: int, length: int, wraps: bool) -> tuple[list[slice], slice]:
    """What to read along one axis, and where the inner part then lies.

    For `--border wrap`, a tile at one edge also gets the stretch at the opposite edge, put at
    its own far end. The false seam there spoils no more than the halo.
    """
    start, stop = inner.start - halo, inner.stop + halo
    if wraps and stop - start >= length:
        return [slice(0, length)], inner
    before = [slice(0, stop - length)] if wraps and stop > length else []
    after = [slice(length + start, length)] if wraps and start < 0 else []
    main = slice(max(start, 0), min(stop, length))
    shift = sum(part.stop for part in before) - main.start
    return [*before, main, *after], slice(inner.start + shift, inner.stop + shift)


class _Inputs:
    """The files of a job. Each machine that computes tiles opens them itself."""

    def __init__(self, files: ExitStack, request: Request, job: Job) -> None:
        def pages(path: str) -> list[Page]:
            source = reading.open_source(files, job.at(path), request.pixel_limit, path)
            with about(path):
                if source.coder not in memory.TILEABLE:
                    raise MorphError("to be read tile by tile, it must be TIFF or .npy")
                return files.enter_context(tile_reading.opened(source))

        self.request, self.job, self.own = request, job, pages(job.input.path)
        self.others = {one: pages(job.input.fill(one)) for one in request.plan.images()}
        self.stacks = {one: some[0].corner.file.arrangement for one, some in self.others.items()}
        first = self.own[0].corner
        self.paging = Paging(request.plan, first)
        if request.in_place:
            in_place.check(request.plan, first)

    def second(self, template: str, picked: Image, original: Image) -> Page:
        """The page of a second file that goes with one of the input."""
        path, stack = self.job.input.fill(template), self.stacks[template]
        place, *more = matching(path, stack, Spot.of(picked.file), Spot.of(original.file), True)
        if more:
            raise MorphError(f"tile by tile, only one channel of {path} can be used; pick it")
        return self.others[template][place]


class _Worker:
    """Computes tiles of the page at a place among those of a slot."""

    def __init__(self, inputs: _Inputs, slot: int, place: int, answers: Answers) -> None:
        self.request, self.job, self.paging = inputs.request, inputs.job, inputs.paging
        self.slot, self.place, self.answers = slot, place, answers
        self.number = self.paging.slots[slot].numbers[place]  # in the input
        self.plan, self.needed = self.paging.plan, self.paging.needed(self.number, [slot])
        own = inputs.own[self.number]
        self.layout, self.corner = own.layout, own.corner
        self.pages: dict[Reference, tuple[str, Page]] = {0: (self.job.input.path, own)}
        for step in (self.plan.steps[number - 1] for number in self.needed if number):
            for reference in step.references():
                if isinstance(reference, Apart):
                    raise MorphError("tile by tile, a recipe cannot combine pages; pick them first")
                if isinstance(reference, str):
                    picked = self.paging.placed(step.source, self.number, self.corner)
                    self._add(reference, inputs.second(reference, picked, self.corner))
        seconds = {key: page.corner.calibration for key, (_, page) in self.pages.items() if key}
        self.in_pixels = self.plan.in_pixels({0: self.corner.calibration, **seconds}, self.needed)

    def _add(self, template: str, page: Page) -> None:
        path, size = self.job.input.fill(template), page.layout
        if self.pages.setdefault(template, (path, page))[1] is not page:
            raise MorphError(f"tile by tile, only one page of {path} can go with each; pick it")
        if size[:2] != self.layout[:2]:
            raise MorphError(
                f"{path} is {size.width}x{size.height} but the input is "
                f"{self.layout.width}x{self.layout.height}; they must be of one size"
            )

    def tiles(self, slot: int, shares: int = 1) -> list[Tile]:
        """Whole rows of output blocks if the budget allows, and else parts of one row."""
        (height, width), halo = self.layout[:2], _halo(self.in_pixels, slot)
        budget, cost = memory.budget(self.request), memory.bytes_per_pixel(self.plan, self.layout)
        for path, page in self.pages.values():
            if not page.grain or 2 * math.prod(page.grain) * page.layout.pixel_bytes > max(
                budget, SMALL
            ):
                raise MorphError(f"{path} cannot be read in parts this small; save it with tiles")
        least = min(BLOCK + 2 * halo, height) * min(BLOCK + 2 * halo, width) * cost
        if least > max(budget, SMALL):
            raise MorphError(
                f"the steps reach {halo:,} pixels; that needs --memory {memory.size_text(least)}"
            )
        pixels = min(budget // 2, LARGE) // cost // (shares * self.request.shares)
        rows = (pixels // width - 2 * halo) // BLOCK * BLOCK
        columns = width if rows > 0 else (pixels // (BLOCK + 2 * halo) - 2 * halo) // BLOCK * BLOCK
        rows, columns = max(rows, BLOCK), max(columns, min(BLOCK, width))
        return [
            Tile(slice(y, min(y + rows, height)), slice(x, min(x + columns, width)))
            for y in range(0, height, rows)
            for x in range(0, width, columns)
        ]

    def compute(self, wanted: Reference, tile: Tile) -> Image:
        """One tile of a step's result, or of an input as its file has it."""
        slot = wanted if isinstance(wanted, int) else 0
        plan = self.plan._replace(steps=self.plan.steps[:slot])
        wraps = any(step.values.get("border") == "wrap" for step in plan.steps)
        halo = _halo(self.in_pixels, slot)
        rows, inner_rows = _stretches(tile.rows, halo, self.layout.height, wraps)
        columns, inner_columns = _stretches(tile.columns, halo, self.layout.width, wraps)

        def prepare(reference: Reference, image: Image) -> Image:
            if isinstance(reference, int):
                image = self.paging.placed(reference, self.number, image)
            return image.but(whole=Whole(partial(self.survey, reference), reference, self.answers))

        def read(reference: Reference, beside: Image | None = None) -> Image:
            path, page = self.pages[reference]
            with about(path):
                return prepare(reference, page.read(rows, columns))

        if not slot:
            return read(wanted)
        with watch.setting(watch.meter, None):
            results = evaluate(plan, [read(0)], read, prepare, self.needed)
            result = next(result for number, result in results if number == slot)
        assert isinstance(result, Image)
        return result.mapped(lambda layer: layer[inner_rows, inner_columns])

    def finished(self, tile: Tile) -> Image:
        """One tile of the slot, ready to be written or sent."""
        image = self.compute(self.slot, tile)
        return settle(image if self.slot else self.plan.with_reading(image)).but(whole=None)

    def survey(self, reference: Reference) -> Iterator[Image]:
        """All tiles of an image, after a corner of it, which settles a photograph."""
        corner = Tile(*(slice(0, min(length, BLOCK)) for length in self.layout[:2]))
        for tile in (corner, *self.tiles(reference if isinstance(reference, int) else 0, shares=2)):
            yield self.compute(reference, tile)


def _remote_tile(
    request: Request, job: Job, slot: int, place: int, answers: Answers, tile: Tile
) -> Image:
    with (
        ExitStack() as files,
        watch.setting(watch.listener, lambda _: None),
        watch.setting(threads.limit, 1),
    ):
        return _Worker(_Inputs(files, request, job), slot, place, dict(answers)).finished(tile)


def _lost(tile: Tile, cause: str) -> Image:
    raise MorphError(cause)


def _images(worker: _Worker, tiles: list[Tile], pool: Pool | None) -> Iterator[Image]:
    """The first tile is always made here, which gathers the answers for all the rest."""
    yield from (worker.finished(tile) for tile in tiles[: 1 if pool else None])
    if pool:
        task = partial(
            _remote_tile, worker.request, worker.job, worker.slot, worker.place, worker.answers
        )
        yield from pool.map(task, tiles[1:], _lost, pool.size + 1)


def _placed(worker: _Worker, path: str, pool: Pool | None) -> Iterator[Placed]:
    def placed(tile: Tile, image: Image) -> Placed:
        advance()
        file = image.file._replace(digest=worker.job.digest)
        return Placed(
            tile.rows.start, tile.columns.start, encoding.for_name(image.but(file=file), path)
        )

    with about(worker.job.input.name):
        tiles = worker.tiles(worker.slot, pool.size + 1 if pool else 1)
        with watch.progress(len(tiles), "tile") as advance:
            yield from map(placed, tiles, _images(worker, tiles, pool))


def _pages(
    request: Request, job: Job, slot: int, path: str, pool: Pool | None
) -> Generator[tuple[Layout, Iterator[Placed]], None, None]:
    with ExitStack() as files, about(job.input.name):
        inputs = _Inputs(files, request, job)
        for place in range(inputs.paging.slots[slot].stack.pages):
            worker = _Worker(inputs, slot, place, {})
            yield worker.layout, _placed(worker, path, pool)


def run(request: Request, job: Job, coder: str, pool: Pool | None) -> None:
    """Write each `save`, and then the output, each in a pass of its own. `coder` is the input's."""
    for slot, target in (*job.saves, *([(request.plan.output, job.output)] if job.output else [])):
        known = formats.FORMATS.get(str(target.format), formats.FORMATS[coder])
        with (
            about(target.name),
            safe.writing(job.at(target.path), durable=target.path == job.input.path) as file,
        ):
            attempt: tile_writing.Attempt | None = tile_writing.Attempt()
            while attempt:
                file.seek(0)
                file.truncate()
                try:
                    with closing(_pages(request, job, slot, target.chosen_name, pool)) as pages:
                        tile_writing.write(known, pages, file, attempt)
                    attempt = None
                except tile_writing.BeginAgain as again:
                    attempt = again.attempt
