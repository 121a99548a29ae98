"""Applies a formula of erosions, dilations or rank filters to an image.

Operators import all that they need from this module. `windowed` works in three steps:

1. `_WindowTask` adapts the element to the image and decides how pixels are compared.
2. `_choose_runner` picks one of four `_run_…` functions.
3. The chosen function runs the formula.

A large image is usually processed in *strips*: ranges of rows, or of a volume's slices, each with
the halo that the formula needs. Intermediate images, wider dtypes and color keys then never exist
at full size.
"""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from morphcli import stages
from morphcli.base import limits
from morphcli.base.errors import UsageError
from morphcli.base.threads import parallel_map
from morphcli.base.values import Array, select
from morphcli.elements import ElementLike, as_element
from morphcli.engine.blocks import Block
from morphcli.engine.borders import Border
from morphcli.engine.grid import spans
from morphcli.engine.windows.formulas import (
    Formula,
    Percentile,
    Window,
    dilation,
    erosion,
    fit_heights,
)
from morphcli.engine.windows.lattices import GrayLattice, LabelLattice, Lattice, Statistic
from morphcli.engine.windows.settings import TOTAL, WHOLE_COLORS, Settings, core_cells
from morphcli.stages import Stage

__all__ = ["Percentile", "Window", "by_extremes", "core_cells", "dilation", "erosion", "windowed"]

STRIP_BYTES = 1 << 21  # the target size of a strip
STRIP_HALOS = 8  # the least height of a strip, in halos, because halos are computed twice


class _WindowTask:
    """The prepared inputs of a sliding-window filter such as an erosion: the image, the structuring
    element and the options.

    - `element` is the structuring element, adapted to the image.
    - `passes` is how many passes follow one another, including iterations.
    - `headroom` is the most that the element's heights can add to a value over all passes.
    - `is_folded` tells whether the element has been through `folding.fold_element`.
    - `reach` is how far along each axis an output pixel can depend on input pixels.
    - `make_lattice` encodes a strip as values that can be compared.
    - `missing` marks the pixels to leave out of every window.
    """

    def __init__(
        self, image: Array, se: ElementLike, settings: Settings, depth: int, only_extremes: bool
    ) -> None:
        border, valid = settings.border, settings.valid
        element = fit_heights(as_element(se, may_be_empty=True), image)
        self.settings, self.passes = settings, depth * settings.iterations
        max_height = 0 if element.heights is None else float(np.abs(element.heights).max())
        self.headroom = self.passes * max_height
        self.has_heights = bool(self.headroom)
        self.compares_colors = image.ndim > element.ndim and settings.order.name != "marginal"
        self.is_folded = only_extremes and _can_fold(self)
        if self.is_folded:
            from morphcli.engine.windows.folding import fold_element

            element = fold_element(element, border.rule, image.shape, self.passes)
        self.element, self.reach = element, [self.passes * cells for cells in element.reach]
        self.make_lattice = _choose_lattice(self, image)
        if valid is not None and border.rule == "constant":
            # Missing pixels take the constant, as if they lay beyond the edge.
            image, valid = stages.alias(select(valid, image, border.value), image), None
        self.image, self.missing = image, None if valid is None else ~valid


def windowed(
    image: Array,
    se: ElementLike,
    settings: Settings,
    depth: int,
    formula: Formula,
    only_extremes: bool = False,
) -> Array:
    """Filter an image with `formula`, a function that erodes, dilates or rank-filters by the
    structuring element `se`. `depth` counts its successive filters: 1 for an erosion, 2 for an
    opening.

    A gradient has the depth 1, because its erosion and dilation both read the input.

    The element must have as many axes as the image has spatial axes.

    `only_extremes` promises that the formula only erodes and dilates, and only by `se`. With a
    `depth` of 2, the formula must then do so through `Window.open` or `Window.close`. The promise
    allows shortcuts for elements that are larger than the image.
    """
    task = _WindowTask(image, se, settings, depth, only_extremes)
    run = _choose_runner(task, formula)
    return run(task, formula)


#: `windowed` for a formula that only erodes and dilates, and only by the given element.
by_extremes = partial(windowed, only_extremes=True)


def _can_fold(task: _WindowTask) -> bool:
    """Tell whether the filter options in `task` allow shrinking a structuring element that is
    larger than the image.

    Shrinking merges those pixels of the element that always read equal values from the padded
    image.

    Merging is safe only if the result depends on nothing but the set of values in a window.
    """
    settings = task.settings
    if settings.border.rule == "ignore" or stages.watching():
        return False  # There is no padding, or the frames must show the element as it was given.
    counts_cells = settings.soft > 1 or settings.core is not None
    has_color_key = settings.order.name in TOTAL and not task.has_heights
    tells_cells_apart = settings.labeled or (task.compares_colors and not has_color_key)
    return not counts_cells and not tells_cells_apart


def _choose_lattice(task: _WindowTask, image: Array) -> Callable[[Array], Lattice]:
    """Return a function that prepares image rows for erosion and dilation. For example, it widens
    the dtype of gray levels, or replaces colors by integer sort keys.

    `image` is the input as it was given, before any missing pixels take the border's constant.
    """
    if task.settings.labeled:
        return LabelLattice
    if not task.compares_colors:
        return partial(GrayLattice, headroom=task.headroom)
    from morphcli.engine.windows.color_lattices import choose_color_lattice, show_sort_key

    valid, order = task.settings.valid, task.settings.order
    make_lattice = choose_color_lattice(image, valid, order, task.element, task.headroom)
    if stages.watching():
        show_sort_key(image, valid, order, task.element)
    return make_lattice


def _choose_runner(task: _WindowTask, formula: Formula) -> Callable[[_WindowTask, Formula], Array]:
    """Choose how to apply the sliding-window filter `formula` to an image, such as all at once or
    in strips of rows. Return the function that does it.

    The methods are one call of the rank filter, an element cut into parts, the whole image at once,
    and strips. The first rule that applies wins.
    """
    settings, rule = task.settings, task.settings.border.rule

    # Each frame of --frames shows a whole intermediate image.
    if stages.watching():
        return _run_whole_image

    # The rank and min/max filters cut the image into blocks themselves. For a single pass over
    # pixels that need no encoding, strips would only add a copy.
    is_single_pass = task.passes == 1 and settings.soft == 1
    needs_encoding = task.has_heights or task.compares_colors or settings.labeled
    if is_single_pass and not needs_encoding and task.missing is None:
        if isinstance(formula, Percentile):
            return _run_rank_filter  # which also applies any border rule itself
        if formula in (erosion, dilation) and rule == "ignore":
            return _run_whole_image

    # Padding the image for an opening or closing by a huge element would take too much memory.
    opens_or_closes_once = task.passes == 2 and settings.iterations == 1
    if task.is_folded and opens_or_closes_once and task.missing is None:
        from morphcli.engine.windows.folding import is_huge

        if is_huge(task.element, rule, task.image.shape):
            return _run_huge_element

    # Strips bound the memory of the intermediate images.
    fits_in_one_strip = len(task.image) <= _strip_height(task)
    return _run_whole_image if fits_in_one_strip else _run_in_strips


def _strip_height(task: _WindowTask) -> int:
    """Return how many image rows, or slices of a volume, the filter `task` processes at a time."""
    has_integer_keys = task.settings.order.name in (*TOTAL, WHOLE_COLORS.name)
    needs_float64 = task.compares_colors and (task.has_heights or not has_integer_keys)
    row_bytes = task.image[0].nbytes * (8 if needs_float64 else 1)
    return max(STRIP_BYTES // row_bytes, STRIP_HALOS * task.reach[0])


def _run_rank_filter(task: _WindowTask, formula: Formula) -> Array:
    """Apply the percentile filter `formula` directly to `task.image`, without first padding the
    image or splitting it into strips of rows.
    """
    from morphcli.engine.ranks.selection import kth_least

    assert isinstance(formula, Percentile)
    statistic = Statistic(task.element, percentile=formula.percentile)
    return kth_least(task.image, task.element, statistic.sorted_index, border=task.settings.border)


def _run_huge_element(task: _WindowTask, formula: Formula) -> Array:
    """Apply `formula`, an opening or closing, to `task.image` when the structuring element is far
    larger than the image. The image is padded by only one pixel.
    """
    from morphcli.engine.windows.folding import HugeElementWindow

    all_rows, halo = slice(0, len(task.image)), [1] * task.element.ndim
    return _run_on_rows(task, formula, all_rows, halo, HugeElementWindow)


def _run_whole_image(task: _WindowTask, formula: Formula) -> Array:
    """Apply the sliding-window filter `formula` to all of `task.image` at once, and return the
    result.
    """
    return _run_on_rows(task, formula, slice(0, len(task.image)), task.reach, Window)


def _run_in_strips(task: _WindowTask, formula: Formula) -> Array:
    """Apply the sliding-window filter `formula` to horizontal strips of `task.image` in parallel.
    Return the results joined into one image.
    """
    output: list[Array] = []  # allocated by the first strip to finish, which knows the dtype
    lock = threading.Lock()

    def run_strip(rows: slice) -> None:
        result = _run_on_rows(task, formula, rows, task.reach, Window)
        with lock:
            if not output:
                output.append(np.empty(task.image.shape, result.dtype))
        output[0][rows] = result

    parallel_map(run_strip, spans(len(task.image), _strip_height(task)), "strip")
    return output[0]


def _run_on_rows(
    task: _WindowTask, formula: Formula, rows: slice, halo: Sequence[int], window_type: type[Window]
) -> Array:
    """Apply the sliding-window filter `formula` to some `rows` of `task.image`, and return the
    filtered rows. `halo` is the margin of extra pixels to read around them.
    """
    border = task.settings.border
    strip, inner = _cut_strip(task.image, rows, halo, border)
    missing = None if task.missing is None else _cut_strip(task.missing, rows, halo, border)[0]
    lattice = task.make_lattice(strip)
    window = window_type(strip, lattice, task.element, task.settings, missing)
    with stages.edited(partial(_crop_stage, inner)):
        result = formula(window, stages.alias(lattice.values, task.image))
    return stages.alias(result[inner], result)


def _cut_strip(
    image: Array, rows: slice, halo: Sequence[int], border: Border
) -> tuple[Array, Block]:
    """Cut a range of rows out of an image, with a margin of up to `halo` pixels along each axis.
    Return that strip, and the slices that remove the margin again.

    Under the border rule `ignore`, the strip is a view that ends where the image ends. Under any
    other rule, the strip is a copy that is padded on all sides.
    """
    top, bottom, margins = rows.start - halo[0], rows.stop + halo[0], halo[1:]
    if border.rule == "ignore":
        top, margins = max(top, 0), [0] * len(margins)
        strip = image[top:bottom]
    elif math.prod(2 * cells + 1 for cells in halo) > limits.PIXELS:
        raise UsageError(
            "the element is too large to pad the image for this border rule; use --border ignore"
        )
    else:
        strip = border.extended(image, slice(top, bottom), margins)
    sides = zip(margins, image.shape[1:], strict=False)
    other_axes = (slice(margin, margin + length) for margin, length in sides)
    return strip, (slice(rows.start - top, rows.stop - top), *other_axes)


def _crop_stage(inner: Block, stage: Stage) -> Stage:
    """Return an intermediate image for `--frames` (`stage`) without its padding. `inner` holds the
    slices of the region to keep.

    The stage's probe keeps as much of the padding as one window can read.
    """
    probe = stage.probe
    if probe and (padded := probe.beyond):
        sides = zip(inner, probe.element.reach, strict=True)
        region = tuple(slice(part.start - reach, part.stop + reach) for part, reach in sides)
        probe = probe._replace(beyond=lambda: padded()[region])
    return stage._replace(image=lambda: stage.image()[inner], probe=probe)
