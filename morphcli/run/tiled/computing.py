"""Computes one tile of one step's result, from the input files and from stored results.

A tile is read with a halo (a margin) as wide as the sum of the steps' reaches, so its inner part is
exactly what the whole image would give.

A step may need facts about the whole image. An adapter gets them from `Image.gather`, which reads
all the tiles when it is first called. An operator raises a `Question` instead, which `passes`
answers.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

from morphcli.base import notify
from morphcli.base.errors import error_context
from morphcli.base.tiles import Box, NeedsWholeImage, Question, Tile
from morphcli.base.values import Array
from morphcli.declare.operator import Input
from morphcli.image.interpretation import interpret
from morphcli.image.model import FullImage, Image
from morphcli.recipe.evaluate import StepResult, run_steps
from morphcli.recipe.plan import Reference, SeparateResult
from morphcli.run.tiled import tiling
from morphcli.run.tiled.inputs import InputPage, TiledInputs
from morphcli.run.tiled.keeping import CompressedTile, StoredResult
from morphcli.run.tiled.tiling import HaloWindow, Tiling

#: A function that `Image.gather` applies to each tile.
Collect = Callable[[Image], Array]


class PerTileAnswers(dict[int, Any]):
    """A dictionary with one value for each tile number. The values come from a computation over the
    whole image.
    """


def _answer_for_tile(answer: Any, number: int | None) -> Any:
    """Return the part of a precomputed value (`answer`) that applies to tile `number`. If the value
    is the same for all tiles, or `number` is None, return it unchanged.
    """
    return answer[number] if isinstance(answer, PerTileAnswers) and number is not None else answer


class PassState(NamedTuple):
    """The data that is kept between passes over the tiles of a large image. It holds earlier steps'
    results and whole-image values, such as a histogram.
    """

    tiling: Tiling  # the tiles that questions and stored results use
    gathered: dict[Hashable, Array]  # the cache of `Image.gather`
    answers: dict[int, list[Any]]  # the answers to each step's questions, by result id
    kept: dict[int, StoredResult]  # the stored results, by result id


class PagePlan:
    """The setup for running a recipe tile by tile on one page or volume: which steps to run, and
    which page of each input file to read.

    - `own` is the input's page or volume.
    - `files` maps 0 to `own`, and each second image's path template to its matching page.
    - `result_ids` holds the ids of the results to compute.
    - `in_pixels` is the plan with physical sizes converted to pixels.

    The constructor raises `NeedsWholeImage` if the plan cannot run tile by tile on this page.
    """

    def __init__(self, inputs: TiledInputs, page_index: int) -> None:
        self.inputs, self.page_index = inputs, page_index
        self.paging = inputs.paging
        self.plan = self.paging.plan
        self.own = inputs.own[page_index]
        self.result_ids = self.paging.needed(page_index)
        self.files: dict[Reference, InputPage] = {0: self.own}
        for result_id in sorted(self.result_ids - {0}):
            step = self.plan.steps[result_id - 1]
            if step.operator.input is Input.PAGES and (step.values["slice"] or step.values["page"]):
                raise NeedsWholeImage(
                    "a recipe cannot pick slices while a volume is processed in blocks; "
                    "run morph pick --slices first, as a separate command"
                )
            for reference in step.references():
                if isinstance(reference, SeparateResult):
                    raise NeedsWholeImage(
                        "a recipe cannot combine different pages when it runs tile by tile; "
                        "save the pages to separate files with morph pick first"
                    )
                if isinstance(reference, str):
                    picked = self.paging.with_page_info(page_index, step.source, self.own.model)
                    self._add_second_image(reference, inputs.second(reference, picked, self.own))
        if self.own.model.is_volume and len(self.own.pages) == 1:
            raise NeedsWholeImage(
                "a volume with only one slice cannot be processed in blocks; give --slices"
            )
        models = {reference: stored.model for reference, stored in self.files.items()}
        self.in_pixels = self.plan.in_pixels(models, self.result_ids)

    def _add_second_image(self, template: str, stored: InputPage) -> None:
        """Record which page of a second image (as in `--with`) goes with this input page.
        `template` is the image's path as the user typed it, and `stored` is its page.

        If another recipe step needs a different page of the same file, `NeedsWholeImage` is raised.
        """
        if self.files.setdefault(template, stored).pages[0] is not stored.pages[0]:
            raise NeedsWholeImage(
                f"only one page of {stored.path} can be paired with each input page when working "
                "tile by tile; extract that page with morph pick first"
            )

    def halo(self, result_id: int, kept: dict[int, StoredResult]) -> int:
        """Return how many pixels of margin a tile needs for computing the result of recipe step
        `result_id`.

        This is the sum of the steps' margins along the widest path, starting from the input or from
        a stored result in `kept`.
        """
        halos = [0]
        for number, step in enumerate(self.in_pixels.steps[:result_id], 1):
            source_halo = max(halos[source] for source in step.result_ids())
            halos.append(0 if number in kept else (step.halo or 0) + source_halo)
        return halos[result_id]

    def joins_objects(self, result_id: int) -> bool:
        """Tell whether recipe step number `result_id` merges connected components across tiles.

        Such a step can be computed only on exactly the tiles that its questions were answered for.
        """
        return result_id > 0 and self.plan.steps[result_id - 1].operator.joins_objects


class TileComputer:
    """Runs a recipe's steps on one tile at a time, for one page or volume of a large image.

    The methods take a tile's `box`, and its `number` in `state.tiling`. The number is None for a
    box that is not one of those tiles. `spread(result_id, collect)` applies `collect` to every tile
    of a result, possibly on a cluster.
    """

    def __init__(
        self,
        route: PagePlan,
        state: PassState,
        spread: Callable[[int, Collect], Iterator[Array]] | None = None,
    ) -> None:
        self.route, self.state, self.spread = route, state, spread

    def steps_needed(self, result_id: int) -> set[int]:
        """Return the numbers of the recipe steps that must still run to compute step `result_id`.
        Steps with stored results are left out.
        """
        return self.route.plan.dependencies([result_id], self.state.kept) - {0, *self.state.kept}

    def window(self, result_id: int, box: Box) -> HaloWindow:
        """Return the input region to read for the tile `box`: the tile plus a margin. The margin is
        wide enough to compute recipe step `result_id`.
        """
        steps = (self.route.plan.steps[number - 1] for number in self.steps_needed(result_id))
        wraps = any(step.values.get("border") == "wrap" for step in steps)
        halo = self.route.halo(result_id, self.state.kept)
        return HaloWindow.around(box, halo, self.route.own.shape, wraps)

    def compute(self, wanted: Reference, box: Box, number: int | None) -> StepResult:
        """Compute one rectangle, `box`, of a recipe step's result. `wanted` is the step's number.
        If `wanted` is an input file's path instead, read the rectangle from that file.

        `number` is the rectangle's number in `state.tiling`, or None if it is not one of those
        tiles.
        """
        route, state = self.route, self.state
        result_id = wanted if isinstance(wanted, int) else 0
        window = self.window(result_id, box)
        corner = tuple(a.start - b.start for a, b in zip(box, window.inner, strict=True))

        def prepare(reference: Reference, image: Image) -> Image:
            """Return a copy of a tile (`image`) through which operators can read all the other
            tiles. `reference` identifies the whole image, by a step number or a file path.

            The access is through an attached `FullImage`.

            A tile of the input or of a step's result also gets its page metadata.
            """
            spread = None
            if isinstance(reference, int):
                image = route.paging.with_page_info(route.page_index, reference, image)
                if reference and self.spread:
                    spread = partial(self._collect_from_all, reference)
            tiles = partial(self._all_tiles, reference)
            return image.replace(whole=FullImage(tiles, reference, state.gathered, spread))

        def read(reference: Reference, partner: Image | None = None) -> Image:
            """Read the current tile and its margin from an input file or a stored step result.
            `reference` is the file's path or the step's number, where 0 is the main input.

            `partner` is unused; `run_steps` passes it to its `load` function.
            """
            source = state.kept.get(reference) if isinstance(reference, int) else None
            return prepare(reference, (source or route.files[reference]).read(window))

        def tile_for(step: int) -> Tile:
            """Build the `Tile` object that tells a recipe step where the current tile lies in the
            image.

            `step` is the step's number. The object also holds the whole-image values known so far
            for that step, such as a histogram.
            """
            answers = (_answer_for_tile(answer, number) for answer in state.answers.get(step, ()))
            return Tile(window.inner, corner, route.own.shape, step, answers)

        if not (steps := self.steps_needed(result_id)):
            return read(wanted)
        sources = route.plan.dependencies([result_id], state.kept) - steps
        images = {source: read(source) for source in sources}
        if 0 in images:
            images[0] = route.plan.interpret_input(images[0])
        with (
            notify.scoped_value(notify.progress_handler, None),
            notify.scoped_value(notify.activity_handler, None),
        ):
            results = run_steps(route.plan, images, read, prepare, steps, tile_for=tile_for)
            result = next(result for step, result in results if step == result_id)
        if isinstance(result, Image):
            return result.map_layers(lambda layer: layer[window.inner])
        return result

    def _compute_image(self, wanted: Reference, box: Box, number: int | None) -> Image:
        """Return the rectangle `box` of a recipe step's result or of an input file, asserting that
        it is an image. `wanted` is the step's number or the file's path.
        """
        image = self.compute(wanted, box, number)
        assert isinstance(image, Image)
        return image

    def _all_tiles(self, reference: Reference) -> Iterator[Image]:
        """Yield every tile of an input file or of a recipe step's result. `reference` is the file's
        path or the step's number. An extra sample from the top left corner usually comes first, and
        its pixels appear again in the tiles.

        This is for code that needs a statistic of the whole image.

        The corner is enough to recognize a photograph. It is left out if the step merges connected
        components and its result is not stored.
        """
        shape = self.route.own.shape
        result_id = reference if isinstance(reference, int) else 0
        locations: list[tuple[int | None, Box]] = [*enumerate(self.state.tiling.boxes())]
        if result_id in self.state.kept or not self.route.joins_objects(result_id):
            sides = map(min, shape, tiling.least_sides(len(shape)))
            locations.insert(0, (None, tuple(slice(0, side) for side in sides)))
        for number, box in locations:
            yield self._compute_image(reference, box, number)

    def _collect_from_all(self, result_id: int, collect: Collect) -> Iterator[Array]:
        """Yield `collect(tile)` for every tile of recipe step `result_id`'s result. If there is a
        Dask cluster, the calls run there.

        One tile is tried locally first, because the caller may need no more.
        """
        assert self.spread
        yield collect(next(self._all_tiles(result_id)))
        yield from self.spread(result_id, collect)

    def collect_tile(self, result_id: int, box: Box, number: int | None, collect: Collect) -> Array:
        """Compute the tile `box` of the result of step `result_id`, and return `collect(tile)`."""
        return collect(self._compute_image(result_id, box, number))

    def final_tile(self, result_id: int, box: Box, number: int | None) -> StepResult:
        """Compute the tile `box` of a recipe step's result, ready for writing or for sending to
        another process. The result is an image or a table.
        """
        result = self.compute(result_id, box, number)
        if not isinstance(result, Image):
            return result
        if result_id == 0:
            result = self.route.plan.interpret_input(result)
        return interpret(result).replace(whole=None)

    def compressed_tile(self, result_id: int, box: Box, number: int | None) -> CompressedTile:
        """Compute the tile `box` of the result of step `result_id`, and return it compressed for
        storage.
        """
        image = self.final_tile(result_id, box, number)
        assert isinstance(image, Image)
        return CompressedTile.of(image)

    def summary(self, step: int, box: Box, number: int | None) -> Any:
        """Compute one tile's share of a whole-image value, such as a histogram, that a recipe step
        needs.

        The step is run on the tile `box` until it asks for a value that is not yet known.
        """
        summarize = None
        try:
            self.compute(step, box, number)
        except Question as question:
            summarize = question.summary if question.step == step else None
        assert summarize, "a step must ask the same questions in every tile"
        with error_context(self.route.own.path):
            return summarize()
