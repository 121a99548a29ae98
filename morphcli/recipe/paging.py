"""Works out which of the input's pages each result of a plan has.

A plan runs on one page at a time. `pick` drops pages, and so does `--channel` in a step that makes
a table or labels from a hyperstack. A step may then refer to an earlier result whose pages differ
from the pages of the step's input. Such a `SeparateResult` is computed separately, and its pages
are matched to the input's as if it were a second file.

In a run on volumes, each volume counts as one page here, and the `pick` operator cuts out slices
itself.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from morphcli.adapt.call import map_second_images
from morphcli.base.errors import MorphError
from morphcli.declare.operator import Input
from morphcli.image import picking
from morphcli.image.model import Image
from morphcli.image.picking import Selection
from morphcli.image.stack import PAGES
from morphcli.recipe.plan import Plan, Reference, SeparateResult, Step


def _select_pages(step: Step, pages: Selection, first_page: Image) -> tuple[Step, Selection]:
    """Work out which pages of a multi-page file a recipe step keeps, as with `pick --time`. Return
    (the step without the `pick` options applied here, the remaining pages).
    """
    is_pick = step.operator.input is Input.PAGES
    channel: Any = step.values["channel"] if is_pick else step.read_options.channel
    channel_selects_pages = not first_page.has_bands and picking.selects_pages(channel, pages.stack)
    if not is_pick:
        narrowed = pages.by_channel(channel) if channel_selects_pages else pages
        return step, pages if step.output.replaces_pixels else narrowed
    values = dict(step.values)
    if channel_selects_pages and values["page"]:
        raise MorphError(
            "--page cannot be combined with --channel here, because it counts the pages of all "
            "channels; use --slice or --time instead"
        )
    if channel_selects_pages:
        pages = pages.by_channel(channel)
        values["channel"] = None
    if first_page.is_volume:
        return _select_volumes(step._replace(values=values), pages)
    for axis, name in (("T", "time"), ("Z", "slice")):
        if values[name]:
            pages = pages.along(axis, values[name])
    if values["page"]:
        pages = pages.by_page(values["page"])
    return step._replace(values=values | dict.fromkeys(("time", "slice", "page"))), pages


def _select_volumes(pick: Step, pages: Selection) -> tuple[Step, Selection]:
    """Work out which volumes of a time series a `pick --time` step keeps. Return the step with
    `--time` cleared, and the kept volumes.
    """
    values = pick.values
    if values["page"] and pages.stack.pages > 1:
        raise MorphError(
            "--page is ambiguous, because the file has several volumes; "
            "use --slice or --time, or add --slices to count 2-D pages"
        )
    if values["time"]:
        pages = pages.along("T", values["time"])
    if values["slice"] or values["page"]:
        pages = pages._replace(stack=picking.stack_for_subset(pages.stack))
    return pick._replace(values=values | {"time": None}), pages


class Paging:
    """Tracks which pages of a multi-page input file remain after each step of a recipe, since steps
    such as `pick` drop pages.

    The input's first page tells how all its pages are arranged. Page indices count from 0.

    - `selections` holds the `Selection` of pages of each result, indexed by result id.
    - `plan` is the plan to run on each page, without the options that only select pages.
    - `ends` holds the ids of the final results: the output, the saved results, and the results that
      no step uses.
    """

    def __init__(self, plan: Plan, first_page: Image) -> None:
        self.selections = [Selection.whole(first_page.file.arrangement)]
        steps = []
        for step in plan.steps:
            step, pages = _select_pages(step, self.selections[step.source], first_page)
            steps.append(self._mark_separate_results(step))
            self.selections.append(pages)
        self.plan = plan._replace(steps=tuple(steps))
        used = {result_id for step in plan.steps for result_id in step.result_ids()}
        unused = set(range(1, len(self.selections))) - used  # such as a count with --expect
        self.ends = {plan.output, *(save.result_id for save in plan.saves), *unused}

    def _mark_separate_results(self, step: Step) -> Step:
        """Flag the earlier results that a recipe step uses (as in `--with`) if they have other
        pages than the step's main input. Each of them needs its own pass over the file. Return the
        changed step.

        The reference to such a result becomes a `SeparateResult`.
        """
        source_pages = self.selections[step.source].numbers

        def mark(reference: Reference, _: object) -> Reference:
            if isinstance(reference, int) and self.selections[reference].numbers != source_pages:
                return SeparateResult(reference)
            return reference

        return step._replace(values=map_second_images(step.operator, step.values, mark))

    def _index_in_result(self, result_id: int, page: int) -> int | None:
        """Convert a page's index in the input file to its index in the result of recipe step
        `result_id`. If the recipe has dropped the page by then, return None.
        """
        numbers = self.selections[result_id].numbers
        page_index = bisect_left(numbers, page)
        return page_index if page_index < len(numbers) and numbers[page_index] == page else None

    def needed(self, page: int, ends: Iterable[int] | None = None) -> set[int]:
        """Return the numbers of the recipe steps that must run on one page of the input file. The
        number 0 stands for reading the page.

        `ends` lists the steps whose results are wanted, by default all the final ones.
        """
        ends = ends or self.ends
        with_page = [end for end in ends if self._index_in_result(end, page) is not None]
        return self.plan.dependencies(with_page)

    @property
    def last_page(self) -> int:
        """The index of the last page of the input file that the recipe needs to read."""
        return max(self.selections[result_id].numbers[-1] for result_id in self.ends)

    def check_end(self, count: int) -> None:
        """Raise an error if the recipe selects a page beyond the end of an input stream, which
        ended after `count` pages.
        """
        for pages in self.selections[1:]:
            required = pages.numbers[0 if pages.stack.is_endless else -1]
            if required >= count:
                raise MorphError(f"there is no page {required + 1}: the stream ends after {count}")

    def with_page_info(self, page: int, result_id: int, image: Image) -> Image:
        """Update an image's page count, page index and axes to leave out the pages that the recipe
        dropped. Return the updated copy.

        `image` is what step `result_id` made from the input page with the index `page`.
        """
        stack, page_index = self.selections[result_id].stack, self._index_in_result(result_id, page)
        assert page_index is not None
        file = image.file._replace(
            pages=None if stack.is_endless else stack.pages,
            stack=stack if stack.flavor else None,
            page_index=page_index,
            declares_volume=image.file.declares_volume and image.is_volume,
        )
        calibration = image.calibration
        has_lost_axes = stack.axes == PAGES and self.selections[0].stack.axes != PAGES
        if calibration.spacing and has_lost_axes:
            calibration = calibration._replace(spacing=calibration.spacing._replace(z=None))
        return image.replace(file=file, calibration=calibration)
