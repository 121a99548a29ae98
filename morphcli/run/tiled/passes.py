"""Goes over the tiles of a page or volume as often as its steps need, locally or on a cluster.

A step is first tried on one tile. If the step raises a `Question` about the whole image, its inputs
are stored, a pass collects every tile's summary, and the step is tried again with the combined
answer.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from functools import lru_cache, partial
from typing import Any, TypeVar

from morphcli.base import notify
from morphcli.base.tiles import Box, NeedsWholeImage, Question
from morphcli.base.values import Array
from morphcli.recipe.evaluate import StepResult
from morphcli.run import memory
from morphcli.run.cluster import Cluster, Task
from morphcli.run.request import Request
from morphcli.run.tiled import tiling
from morphcli.run.tiled.computing import Collect, PagePlan, PassState, PerTileAnswers, TileComputer
from morphcli.run.tiled.inputs import InputPage, TiledInputs
from morphcli.run.tiled.keeping import StoredResult, TemporaryTileFile
from morphcli.run.tiled.remote import Action, task_for
from morphcli.run.tiled.tiling import Tiling

R = TypeVar("R")

MIN_TILE_BYTES = 64 << 20  # a tile may always take this much, however small the budget
MAX_TILE_BYTES = 1 << 30  # a larger tile would gain nothing


def _pixels_per_tile(request: Request, route: PagePlan, halo: int, shares: int) -> int:
    """Return how many pixels a tile may have within the memory budget, and reserve that memory. If
    even the smallest tile does not fit, raise `NeedsWholeImage`.

    The count includes a margin of width `halo`. `shares` is the number of tiles that are computed
    at once.

    The size allows for two tiles being in memory together. `NeedsWholeImage` is also raised if the
    smallest readable part of a file exceeds the memory budget.
    """
    budget, shape = memory.budget(request), route.own.shape
    max_bytes = max(budget, MIN_TILE_BYTES)
    cost = memory.bytes_per_pixel(route.plan, route.own.layout)
    if len(shape) == 3:  # slices are read, and then joined
        cost += route.own.layout.pixel_bytes
    for stored in route.files.values():
        for page in stored.pages:
            if not page.grain or 2 * math.prod(page.grain) * page.layout.pixel_bytes > max_bytes:
                raise NeedsWholeImage(
                    f"{stored.path} cannot be read in parts small enough for the memory limit; "
                    "save it as a tiled TIFF, or raise --memory"
                )
    min_bytes = tiling.pixels_with_halo(tiling.least_sides(len(shape)), halo, shape) * cost
    if min_bytes > max_bytes:
        raise NeedsWholeImage(
            f"each tile needs a margin of {halo:,} pixels for these steps; "
            f"give at least --memory {memory.bytes_text(min_bytes)}"
        )
    share = min(budget // request.shares, 2 * MAX_TILE_BYTES)
    memory.claim(max(share, min_bytes))
    return share // 2 // cost // shares


def _choose_tiling(stored: InputPage, halo: int, pixels: int) -> Tiling:
    """Choose a grid of tiles for an input page (`stored`), such as squares for a tiled TIFF.
    `pixels` is the approximate limit per tile, including a margin of width `halo`.

    A volume is cut into blocks, and a 2-D image that is not stored in tiles is cut into strips.
    """
    if len(stored.shape) == 3:
        return tiling.blocks(stored.shape, halo, pixels)
    grain = stored.pages[0].grain
    has_tiles = grain is not None and 1 < grain[1] < stored.shape[1]
    cut = tiling.squares if has_tiles else tiling.strips
    return cut(stored.shape, halo, pixels)


class TilePasses:
    """Runs a recipe on all the tiles of one input page or volume. It goes over the tiles several
    times if a step needs values from the whole image.

    The intermediate results that it stores are freed when it is closed.
    """

    def __init__(self, inputs: TiledInputs, page_index: int, cluster: Cluster | None) -> None:
        self.cluster, self.files = cluster, ExitStack()
        self.route = route = PagePlan(inputs, page_index)
        halo = max(route.halo(result_id, {}) for result_id in route.result_ids)
        shares = cluster.size + 1 if cluster else 1
        self.pixels = _pixels_per_tile(inputs.request, route, halo, shares)
        cut = _choose_tiling(route.own, halo, self.pixels)
        self.state = PassState(cut, gathered={}, answers={}, kept={})
        self.computer = TileComputer(route, self.state, self._collect_from_all)
        self._on_workers: dict[int, list[Any]] = {}  # the futures of stored tiles, by result id

    def close(self) -> None:
        """Free the intermediate images that were stored during tiled processing, both in temporary
        files and on the cluster.
        """
        self.files.close()
        self._on_workers.clear()

    def first(self, result_id: int, box: Box | None = None) -> StepResult:
        """Compute the whole-image values, such as histograms, that a recipe step's result depends
        on. Then return the result's first tile, or the region `box` if given. If the result is a
        table, return the table.

        Afterwards, any tile of the result can be computed directly.
        """
        for step in filter(self.route.joins_objects, sorted(self.computer.steps_needed(result_id))):
            self._keep_sources(step)
            if step != result_id:
                self._keep(step)
        location = (box, None) if box else (self.state.tiling.boxes()[0], 0)
        while True:
            try:
                return self.computer.final_tile(result_id, *location)
            except Question as raised:
                step, combine, is_for_each = raised.step, raised.combine, raised.is_for_each
            self._keep_sources(step)
            summaries = self._map_tiles(TileComputer.summary, step, self.state.tiling)
            with closing(summaries):
                answer = combine(summaries)
            answers = self.state.answers.setdefault(step, [])
            answers.append(PerTileAnswers(enumerate(answer)) if is_for_each else answer)

    def tiles(self, result_id: int, cut: Tiling) -> Iterator[StepResult]:
        """Compute the result of recipe step `result_id`, and yield it tile by tile. `cut` is the
        grid of tiles. The step must not merge connected components across tiles.

        Use `store_in_file` for a step that does.
        """
        yield self.first(result_id, cut.boxes()[0])
        yield from self._map_tiles(TileComputer.final_tile, result_id, cut, start=1)

    def store_in_file(self, result_id: int, files: ExitStack) -> StoredResult:
        """Compute all the tiles of the result of step `result_id`, and store them in a temporary
        file that lasts until `files` is closed.
        """
        self.first(result_id)
        file = files.enter_context(closing(TemporaryTileFile()))
        tiles = self._map_tiles(TileComputer.compressed_tile, result_id, self.state.tiling)
        with closing(tiles):
            for tile in tiles:
                file.add(tile)
                del tile
        return StoredResult(self.state.tiling, file.tiles.__getitem__)

    def _collect_from_all(self, result_id: int, collect: Collect) -> Iterator[Array]:
        """Return an iterator of `collect(tile)` for every tile of the result of step
        `result_id`.
        """
        action = partial(TileComputer.collect_tile, collect=collect)
        return self._map_tiles(action, result_id, self.state.tiling)

    def _keep_sources(self, step: int) -> None:
        """Compute and store the input images of recipe step number `step`. Later passes over the
        tiles then need not recompute them.
        """
        for source in self.route.plan.steps[step - 1].result_ids():
            self._keep(source)

    def _keep(self, result_id: int) -> None:
        """Compute the result of recipe step `result_id` and store its tiles, in a temporary file or
        on the cluster's workers.

        Nothing is done for the input, or for a result that is already stored.
        """
        if not result_id or result_id in self.state.kept:
            return
        if self.cluster is None:
            self.state.kept[result_id] = self.store_in_file(result_id, self.files)
            return
        self.first(result_id)
        cluster = self.cluster
        tasks = self._tasks(TileComputer.compressed_tile, result_id, self.state.tiling)
        futures = list(self._with_progress(result_id, cluster.keep(tasks), len(tasks)))
        self._on_workers[result_id] = futures
        fetched = lru_cache(maxsize=4)(lambda number: cluster.fetch(futures[number]))
        self.state.kept[result_id] = StoredResult(self.state.tiling, fetched)

    def _locations(self, cut: Tiling) -> list[tuple[Box, int | None]]:
        """Return `(box, number)` for each tile in a grid of tiles (`cut`). Unless that is the main
        grid, `state.tiling`, every number is None.

        The main grid is the one in which intermediate results are stored.
        """
        is_main_tiling = cut == self.state.tiling
        return [(box, number if is_main_tiling else None) for number, box in enumerate(cut.boxes())]

    def _map_tiles(
        self, action: Action[R], result_id: int, cut: Tiling, start: int = 0
    ) -> Generator[R, None, None]:
        """Call a `TileComputer` method (`action`) on each tile of a grid (`cut`), and yield the
        results in order. The first `start` tiles are skipped.

        `result_id` is the recipe step to compute.

        The calls run on the Dask cluster if there is one.
        """
        locations = self._locations(cut)[start:]
        results: Iterator[R] = (action(self.computer, result_id, *tile) for tile in locations)
        if self.cluster:
            tasks = self._tasks(action, result_id, cut)[start:]
            results = self.cluster.run(tasks, self.cluster.size + 1)
        yield from self._with_progress(result_id, results, len(locations))

    def _with_progress(self, result_id: int, results: Iterator[R], count: int) -> Iterator[R]:
        """Yield the per-tile `results` unchanged, while showing a progress bar of `count` tiles."""
        step = self.route.plan.producer(result_id)
        notify.set_activity(step.text if step else "read")
        with notify.progress(count, "tile") as advance:
            for result in results:
                advance()
                yield result
                del result

    def _tasks(self, action: Action[R], result_id: int, cut: Tiling) -> list[Task[R]]:
        """Return one Dask task for each tile of a grid (`cut`). Each task calls a `TileComputer`
        method (`action`) on its tile of recipe step `result_id`.
        """
        make_task = partial(task_for, self.computer, self._on_workers, action, result_id)
        return [make_task(*location) for location in self._locations(cut)]
