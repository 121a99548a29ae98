"""The options that window operators such as `erode` and `median` share, and helpers for
using them.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypedDict

from morphcli.base.errors import UsageError, unknown_name_message
from morphcli.declare.facts import GrayScale, Labeled, Valid
from morphcli.declare.options import BorderRule, Iterations, Option, element_option
from morphcli.declare.parsers import integer, number
from morphcli.elements import ElementLike, StructuringElement
from morphcli.engine.borders import Border
from morphcli.engine.windows.settings import ORDERS, Order, Settings
from morphcli.engine.windows.window import core_cells
from morphcli.image.colors import Color, parse_color
from morphcli.image.scale import PLAIN, Scale


def parse_order(value: Any) -> Order:
    """Parse the value of `--order`, which says how colors are compared."""
    if isinstance(value, Order):
        return value
    name, colon, argument = (part.strip() for part in str(value).lower().partition(":"))
    if name not in ORDERS:
        raise UsageError(unknown_name_message("order", name, ORDERS))
    if not colon:
        return Order(name)
    if name == "lex":
        if sorted(argument) != sorted("rgb"):
            raise UsageError(f"lex needs r, g and b in some order, as in lex:grb, not {argument!r}")
        return Order(name, argument)
    if name == "distance":
        return Order(name, argument if argument == "mean" else parse_color(argument))
    if name == "distance-angle":
        return Order(name, number(0, 1)(argument))
    raise UsageError(f"the order {name} has no parameter; leave out the colon and what follows")


_ORDER = Option(
    "How to rank colors. `marginal` treats each channel separately, and `hsv-v` and `luma` rank "
    f"whole colors by brightness. The orders are {', '.join(f'`{name}`' for name in ORDERS)}.",
    "ORDER",
    parse_order,
    words=ORDERS,
    is_rare=True,
)
_SOFT = Option(
    "Use soft morphology, which tolerates outliers: take the K-th smallest or largest value "
    "instead of the minimum or maximum.",
    "K",
    integer(1),
    is_rare=True,
)
_CORE = element_option(
    "With `--soft K`, the part of the element whose values count K times. By default, this is the "
    "element's origin.",
    "",
)._replace(is_rare=True)


class BorderOptions(TypedDict, total=False):
    """The keyword arguments that all sliding-window operators share, such as `border` and the mask
    of valid pixels.
    """

    valid: Valid
    labeled: Labeled
    scale: GrayScale
    border: BorderRule


class PassOptions(BorderOptions, total=False):
    """The keyword arguments of a sliding-window operator that takes `--border` and
    `--iterations`.
    """

    iterations: Iterations


class RankOptions(PassOptions, total=False):
    """The keyword arguments of a sliding-window operator that takes `--border`, `--iterations` and
    `--order` (how colors are compared).
    """

    order: Annotated[str, _ORDER._replace(default="marginal")]


class WindowOptions(RankOptions, total=False):
    """The keyword arguments of a sliding-window operator that takes `--border`, `--iterations`,
    `--order`, and the soft morphology options `--soft` and `--core`.
    """

    soft: Annotated[int, _SOFT._replace(default=1)]
    core: Annotated[ElementLike | None, _CORE._replace(default=None)]


def border_of(rule: str, scale: Scale) -> Border:
    """Convert a `--border` value such as "constant:255" to a `Border`. If the image was inverted or
    thresholded, `scale` does the same to the constant.
    """
    name, _, value = rule.partition(":")
    if name == "background":
        return Border("constant", scale.background)
    return Border(name, scale.constant(float(value)) if value else 0)


def settings_of(options: WindowOptions | RankOptions | PassOptions) -> Settings:
    """Collect a sliding-window operator's keyword arguments, such as `border` and `iterations`,
    into the `Settings` object that the filter functions take.

    Gray levels and colors are converted to the values that the operator sees, for example under
    `--fg dark`.
    """
    given = WindowOptions(**options)
    scale, order = given.get("scale", PLAIN), parse_order(given.get("order", "marginal"))
    if isinstance(order.argument, Color) and scale.image.has_channels:
        levels = order.argument.on_scale(scale.image.white)
        order = order._replace(argument=[scale.level(level) for level in levels])
    return Settings(
        iterations=given.get("iterations", 1),
        soft=given.get("soft", 1),
        core=given.get("core"),
        order=order,
        border=border_of(given.get("border", "ignore"), scale),
        labeled=given.get("labeled", False),
        valid=given.get("valid"),
    )


def reach_of_passes(count: int) -> Callable[..., int | None]:
    """Return a function that computes how many pixels away an operator looks. `count` is how often
    the operator applies its structuring element per iteration.
    """

    def reach(se: StructuringElement, iterations: int, order: Order | None = None) -> int | None:
        is_global = order is not None and order.argument == "mean"
        return None if is_global else count * iterations * max(se.reach)

    return reach


def check_window(se: StructuringElement, order: Order, soft: int, core: ElementLike | None) -> None:
    """Raise `UsageError` if the structuring element `se`, `--order`, `--soft` and `--core` do not
    go together.
    """
    if se.has_triples and order.name not in ("hsv", "hsv-v"):
        raise UsageError("an element of (H, S, V) triples needs --order hsv or hsv-v")
    core_cells(se, soft, core)
