"""Runs a plan of window operators on an image larger than memory, tile by tile.

A piece is read with a halo as wide as the steps' declared reaches add up to, so its inner part
comes out exactly as it would from the whole image. What an operator knows about the whole, such
as whether it is a mask, comes from a sample of it that is gathered on first use.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from morphcli.base import threads, watch
from morphcli.base.errors import MorphError, about
from morphcli.base.picture import Picture
from morphcli.engine.grid import Tile
from morphcli.files import formats, safe
from morphcli.files import tiles as files
from morphcli.files.decoding import Layout
from morphcli.files.tiles import TILE, Page, Piece
from morphcli.pipeline.evaluate import evaluate
from morphcli.pipeline.plan import Plan, Reference
from morphcli.run import memory, reading
from morphcli.run.request import Job, Request
from morphcli.run.workers import Pool

SMALL = 64 << 20  # bytes that a piece may always take, however tight the budget
LARGE = 1 << 30  # and beyond which a larger piece gains nothing

Samples = dict[Reference, Picture]


def _halo(plan: Plan, slot: int) -> int:
    reaches = [0]
    for step in plan.steps[:slot]:
        reaches.append(
            (step.operator.reaching(step.values) or 0) + max(reaches[s] for s in step.slots())
        )
    return reaches[slot]


def _stretches(inner: slice, halo: int, length: int, wraps: bool) -> tuple[list[slice], slice]:
    """What to read along one axis, and where the inner part then lies.

    For `--border wrap`, a piece at one edge also gets the stretch at the opposite edge, put at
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


class _Worker:
    """Computes pieces of one page. It opens the files itself, so it can run on any machine."""

    def __init__(
        self, stack: ExitStack, request: Request, job: Job, number: int, samples: Samples
    ) -> None:
        self.request, self.job, self.number = request, job, number
        self.plan, self.samples = request.plan, samples

        def pages(path: str) -> list[Page]:
            source = reading.open_source(stack, job.at(path), request.pixel_limit, path)
            with about(path):
                if source.coder not in memory.TILEABLE:
                    raise MorphError("to be read tile by tile, it must be TIFF or .npy")
                return stack.enter_context(files.opened(source))

        own = pages(job.input.path)
        self.count, self.layout = len(own), own[number].layout
        self.pages: dict[Reference, tuple[str, Page]] = {0: (job.input.path, own[number])}
        for template in self.plan.images():
            other = pages(path := job.input.fill(template))
            if len(other) not in (1, len(own)):
                raise MorphError(f"{path} has {len(other)} pages but the input has {len(own)}")
            self.pages[template] = path, other[number % len(other)]
            if (size := other[number % len(other)].layout)[:2] != self.layout[:2]:
                raise MorphError(
                    f"{path} is {size.width}x{size.height} but the input is "
                    f"{self.layout.width}x{self.layout.height}; they must be of one size"
                )

    def tiles(self, slot: int, shares: int = 1) -> list[Tile]:
        """Whole rows of output tiles if the budget allows, and else parts of one row."""
        (height, width, _), halo = self.layout, _halo(self.plan, slot)
        budget, cost = memory.budget(self.request), memory.bytes_per_pixel(self.plan, self.layout)
        for path, page in self.pages.values():
            if not page.grain or 2 * math.prod(page.grain) * page.layout.pixel_bytes > max(
                budget, SMALL
            ):
                raise MorphError(f"{path} cannot be read in pieces this small; save it with tiles")
        least = min(TILE + 2 * halo, height) * min(TILE + 2 * halo, width) * cost
        if least > max(budget, SMALL):
            raise MorphError(
                f"the steps reach {halo:,} pixels; that needs --memory {memory.size_text(least)}"
            )
        pixels = min(budget // 2, LARGE) // cost // (shares * self.request.shares)
        rows = (pixels // width - 2 * halo) // TILE * TILE
        columns = width if rows > 0 else (pixels // (TILE + 2 * halo) - 2 * halo) // TILE * TILE
        rows, columns = max(rows, TILE), max(columns, min(TILE, width))
        return [
            Tile(slice(y, min(y + rows, height)), slice(x, min(x + columns, width)))
            for y in range(0, height, rows)
            for x in range(0, width, columns)
        ]

    def piece(self, wanted: Reference, tile: Tile) -> Picture:
        """One tile of a slot, or of a second image."""
        slot = wanted if isinstance(wanted, int) else 0
        plan = self.plan._replace(steps=self.plan.steps[:slot])
        wraps = any(step.values.get("border") == "wrap" for step in plan.steps)
        halo = _halo(plan, slot)
        rows, inner_rows = _stretches(tile.rows, halo, self.layout.height, wraps)
        columns, inner_columns = _stretches(tile.columns, halo, self.layout.width, wraps)

        def prepare(reference: Reference, picture: Picture) -> Picture:
            return replace(picture, whole=partial(self.sample, reference))

        def read(reference: Reference) -> Picture:
            path, page = self.pages[reference]
            with about(path):
                return prepare(reference, page.read(rows, columns))

        if isinstance(wanted, str):
            return read(wanted)
        with watch.setting(watch.meter, None):
            _, result = next(islice(evaluate(plan, [read(0)], read, prepare), slot, None))
        assert isinstance(result, Picture)
        return replace(result.crop((inner_rows, inner_columns)), whole=None)

    def sample(self, reference: Reference) -> Picture:
        """A few pixels that stand for a whole image. A photograph's first piece is enough."""
        if reference not in self.samples:
            by_channel, found = any(step.reading.channel for step in self.plan.steps), []
            for tile in self.tiles(reference if isinstance(reference, int) else 0, shares=2):
                found.append(self.piece(reference, tile).sample())
                row = Picture.of(np.hstack([one.stacked() for one in found]))
                found = [
                    replace(found[0], pixels=row.pixels, alpha=row.alpha, indices=None).sample()
                ]
                if found[0].tones is None and not by_channel and row.pixels.dtype.kind != "f":
                    break
            self.samples[reference] = found[0]
        return self.samples[reference]


def _remote_piece(
    request: Request, job: Job, number: int, samples: Samples, slot: int, tile: Tile
) -> Picture:
    with (
        ExitStack() as stack,
        watch.setting(watch.listener, lambda _: None),
        watch.setting(threads.limit, 1),
    ):
        return _Worker(stack, request, job, number, dict(samples)).piece(slot, tile)


def _lost(tile: Tile, cause: str) -> Picture:
    raise MorphError(cause)


def _pictures(
    worker: _Worker, slot: int, tiles: list[Tile], pool: Pool | None
) -> Iterator[Picture]:
    """The first piece is always made here, which gathers the samples for all the rest."""
    yield from (worker.piece(slot, tile) for tile in tiles[: 1 if pool else None])
    if pool:
        task = partial(
            _remote_piece, worker.request, worker.job, worker.number, worker.samples, slot
        )
        yield from pool.map(task, tiles[1:], _lost, pool.size + 1)


def _pieces(worker: _Worker, slot: int, pool: Pool | None) -> Iterator[Piece]:
    def placed(tile: Tile, picture: Picture) -> Piece:
        advance()
        meta = picture.meta._replace(digest=worker.job.digest)
        return Piece(tile.rows.start, tile.columns.start, replace(picture, meta=meta))

    with about(worker.job.input.name):
        tiles = worker.tiles(slot, pool.size + 1 if pool else 1)
        with watch.progress(len(tiles), "piece") as advance:
            yield from map(placed, tiles, _pictures(worker, slot, tiles, pool))


def _pages(
    request: Request, job: Job, slot: int, pool: Pool | None
) -> Generator[tuple[Layout, Iterator[Piece]], None, None]:
    number, count = 0, 1
    while number < count:
        with ExitStack() as stack, about(job.input.name):
            worker = _Worker(stack, request, job, number, {})
            yield worker.layout, _pieces(worker, slot, pool)
        number, count = number + 1, worker.count


def run(request: Request, job: Job, coder: str, pool: Pool | None) -> None:
    """Write each `save`, and then the output, each in a pass of its own. `coder` is the input's."""
    for slot, target in (*job.saves, *([(request.plan.output, job.output)] if job.output else [])):
        known = formats.FORMATS.get(str(target.format))
        with (
            about(target.name),
            safe.writing(job.at(target.path), durable=target.path == job.input.path) as file,
            closing(_pages(request, job, slot, pool)) as pages,
        ):
            files.write(known.coder if known else coder, pages, file)
