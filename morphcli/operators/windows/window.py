"""Runs a formula of erosions and dilations under a border rule, an order and a softness.

The image is taken in bands of rows, each with the halo that the formula needs, so intermediate
images, wider types and color keys never exist at full size.
"""

import threading
from collections.abc import Callable
from copy import copy
from functools import partial
from types import SimpleNamespace
from typing import Annotated, Any, TypedDict

import numpy as np

from morphcli.base import limits, watch
from morphcli.base.errors import MorphError, UsageError
from morphcli.base.threads import each
from morphcli.base.values import Array, clamp
from morphcli.elements import ElementLike, StructuringElement, as_element, as_flat
from morphcli.engine.borders import Border
from morphcli.engine.grid import spans
from morphcli.operators.core.options import BorderRule, Iterations, Option, element_option, whole
from morphcli.operators.core.scene import scene
from morphcli.operators.windows import lattices
from morphcli.operators.windows.lattices import Lattice, Pick
from morphcli.operators.windows.orders import ORDERS, TOTAL, parse_order

BAND_BYTES = 1 << 21
BAND_HALOS = 8  # a band is at least so many halos high, since the halos are computed twice

_ORDER = Option(f"How colors compare: {', '.join(ORDERS)}.", "ORDER", parse_order, words=ORDERS)
_SOFT = Option("Take the K-th value from the extreme, counting the core K times.", "K", whole(1))
_CORE = element_option("The part of the element that counts K times; by default its origin.", "")


class RankOptions(TypedDict, total=False):
    iterations: Iterations
    border: BorderRule
    order: Annotated[str, _ORDER._replace(default="marginal")]


class WindowOptions(RankOptions, total=False):
    soft: Annotated[int, _SOFT._replace(default=1)]
    core: Annotated[ElementLike | None, _CORE._replace(default=None)]


def passes(count: int) -> Callable[[SimpleNamespace], int | None]:
    """The declared reach of an operator that applies its element so many times in a row."""

    def reach(options: SimpleNamespace) -> int | None:
        if options.order.argument == "mean":
            return None
        return count * int(options.iterations) * int(max(options.se.reach))

    return reach


def check_window(options: SimpleNamespace) -> None:
    heights = options.se.heights
    if heights is not None and heights.ndim == 3 and options.order.name not in ("hsv", "hsv-v"):
        raise UsageError("an element of (H, S, V) triples needs --order hsv or hsv-v")
    _core_cells(options.se, options.soft, options.core)


def _core_cells(element: StructuringElement, soft: int, core: ElementLike | None) -> Array | None:
    """The core on the element's own grid, or None for the plain operator."""
    if soft == 1 and core is None:
        return None
    if soft > element.count:
        raise UsageError(f"--soft {soft} is more than the element's {element.count} cells")
    inner = as_flat("1" if core is None else core)
    (x, y), (height, width) = element.origin, element.members.shape
    cells = inner.framed(y, height - 1 - y, x, width - 1 - x).members & element.members
    if np.count_nonzero(cells) < inner.count:
        what = "the default core, the origin, is" if core is None else "the core has cells that are"
        raise UsageError(f"{what} not in the element; give a --core that fits inside it")
    return cells if soft > 1 else None


def border_of(rule: str) -> Border:
    """A `--border` rule, with its value on the scale that the operator sees."""
    name, _, value = rule.partition(":")
    if name == "background":
        return Border("constant", scene().background)
    return Border(name, scene().constant(float(value)) if value else 0)


def subtract(a: Array, b: Array) -> Array:
    """a − b floored at 0, in a type that holds it."""
    if a.dtype.kind == "b":
        return np.greater(a, b)
    if a.dtype.kind == "f":
        return np.subtract(a, b, out=np.zeros_like(a), where=a > b)
    result: Array = np.maximum(a, b).astype(difference_type(a.dtype), copy=False)
    result -= b
    if result.dtype == np.int64 and result.min() < 0:
        raise MorphError("the differences need more than 64 bits; convert the image to floats")
    return result


def difference_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(f"i{min(2 * dtype.itemsize, 8)}") if dtype.kind == "i" else dtype


class Window:
    """The element at work on one band. Formulas handle the lattice's values and end in pixels."""

    def __init__(
        self,
        lattice: Lattice,
        element: StructuringElement,
        options: WindowOptions,
        outside: Array | None,
    ) -> None:
        self.lattice, self.options, self.outside = lattice, options, outside
        self.element = element
        self.pixels = lattice.pixels

    def using(self, element: StructuringElement) -> "Window":
        """The same window with another element, which must reach no farther."""
        other = copy(self)
        other.element = _for_image(element, scene().values)
        return other

    def _repeat(
        self, f: Array, verb: str, greatest: bool, percentile: float | None = None
    ) -> Array:
        soft, times = self.options.get("soft", 1), self.options.get("iterations", 1)
        core = _core_cells(self.element, soft, self.options.get("core"))
        element = self.element.reflected() if greatest else self.element
        core = core[::-1, ::-1] if greatest and core is not None else core
        for done in range(1, times + 1):
            before = f
            f = self.lattice.pick(f, Pick(element, greatest, soft, core, percentile), self.outside)
            if view := watch.viewer.get():
                caption = f"{verb} {done} of {times}" if times > 1 else verb
                view(watch.Stage(caption, lambda f=f: f, lambda f=before: f, element.offsets))  # type: ignore[misc]
            if done % 8 == 0 and np.array_equal(f, before):
                break
        return f

    def erode(self, f: Array) -> Array:
        return self._repeat(f, "erode", greatest=False)

    def dilate(self, f: Array) -> Array:
        return self._repeat(f, "dilate", greatest=True)

    def rank(self, f: Array, percentile: float) -> Array:
        return self._repeat(f, "rank", False, percentile)

    def open(self, f: Array) -> Array:
        return self.dilate(self.erode(f))

    def close(self, f: Array) -> Array:
        closed = self.erode(self.dilate(f))
        return np.where(f != 0, f, closed) if scene().labels else closed

    def smooth(self, f: Array, first: str) -> Array:
        return self.close(self.open(f)) if first == "open" else self.open(self.close(f))

    def levels(self, f: Array) -> Array:
        """Values to do arithmetic on: gray levels before they are clamped, or else colors."""
        return f if isinstance(self.lattice, lattices.Gray) else self.pixels(f)

    def difference(self, a: Array, b: Array) -> Array:
        """a − b floored at 0; under an order of whole colors, |a − b| in each channel."""
        if isinstance(self.lattice, lattices.Gray):
            return clamp(subtract(a, b), difference_type(self.lattice.dtype))
        a, b = self.pixels(a), self.pixels(b)
        return np.maximum(a, b) - np.minimum(a, b)

    def nearer(self, f: Array, a: Array, b: Array) -> Array:
        """Whichever of a and b is nearer to f, and f on a tie."""
        own, one, other = (self.levels(values) for values in (f, a, b))
        gaps = [np.maximum(subtract(own, x), subtract(x, own)) for x in (one, other)]
        if not isinstance(self.lattice, lattices.Gray):
            gaps = [(gap.astype(np.int64) ** 2).sum(axis=2, keepdims=True) for gap in gaps]
        chosen = np.where(gaps[0] < gaps[1], one, np.where(gaps[1] < gaps[0], other, own))
        return clamp(chosen, scene().values.dtype)


def _for_image(element: StructuringElement, image: Array) -> StructuringElement:
    """The element with its heights rounded for whole pixels; a gray image takes a triple's V."""
    heights = element.heights
    if heights is None:
        return element
    if heights.ndim == 3 and image.ndim == 3:
        return element.with_heights(np.dstack([heights[..., :2], np.rint(heights[..., 2])]))
    heights = heights[..., 2] if heights.ndim == 3 else heights
    return element.with_heights(heights if image.dtype.kind == "f" else np.rint(heights))


def windowed(
    image: Array,
    se: ElementLike,
    options: RankOptions | WindowOptions,
    depth: int,
    formula: Callable[[Window, Array], Array],
) -> Array:
    """Apply a formula that uses the element at most `depth` times in a row."""
    element = _for_image(as_element(se, may_be_empty=True), image)
    settings = WindowOptions(**options)
    depth *= settings.get("iterations", 1)
    order = parse_order(settings.get("order", "marginal"))
    border = border_of(settings.get("border", "ignore"))
    climb = 0 if element.heights is None else depth * float(np.abs(element.heights).max())
    lattice_of: Callable[[Array], Lattice] = partial(lattices.Gray, climb=climb)
    in_color = image.ndim == 3 and order.name != "marginal"
    if scene().labels:
        lattice_of = lattices.Labeled
    elif in_color:
        lattice_of = lattices.for_colors(image, order, element.heights, climb)
    outside, height, width = scene().outside, *image.shape[:2]
    if outside is not None and border.rule == "constant":
        image, outside = image.copy(), None
        image[scene().outside] = border.value
    halo, margin = (depth * cells for cells in element.reach)
    ignoring = border.rule == "ignore"
    if not ignoring and (2 * halo + 1) * (2 * margin + 1) > limits.PIXELS:
        raise UsageError("the element reaches too far to extend the image; use --border ignore")

    def band(rows: slice) -> Array:
        top, bottom, left = rows.start - halo, rows.stop + halo, margin
        if ignoring:
            top, left = max(top, 0), 0
            part, gaps = (None if a is None else a[top:bottom] for a in (image, outside))
        else:
            part, gaps = (
                None if a is None else border.extended(a, top, bottom, margin)
                for a in (image, outside)
            )
        assert part is not None
        lattice, crop = (
            lattice_of(part),
            np.s_[rows.start - top : rows.stop - top, left : left + width],
        )
        with watch.seen_through(lambda values: lattice.pixels(values)[crop]):
            return formula(Window(lattice, element, settings, gaps), lattice.values)[crop]

    in_floats = in_color and (order.name not in TOTAL or climb)
    rows = max(BAND_BYTES // (image[0].nbytes * (8 if in_floats else 1)), BAND_HALOS * halo)
    plain = depth == 1 and ignoring and outside is None and not (climb or in_color)
    plain = plain and settings.get("soft", 1) == 1 and not scene().labels
    if rows >= height or watch.watching() or (plain and formula in (erosion, dilation)):
        return band(slice(0, height))
    out: list[Array] = []  # made by the first band to finish, which knows the result's type
    lock = threading.Lock()

    def fill(part: slice) -> None:
        result = band(part)
        with lock:
            if not out:
                out.append(np.empty(image.shape, result.dtype))
        out[0][part] = result

    each(fill, spans(height, rows), "band")
    return out[0]


def erosion(window: Window, f: Array) -> Array:
    """The formula of one pass. The engine tiles that by itself, so bands would only add a copy."""
    return window.pixels(window.erode(f))


def dilation(window: Window, f: Array) -> Array:
    return window.pixels(window.dilate(f))
