"""How a window works, beside its element."""

from typing import NamedTuple

from morphcli.base.values import Mask
from morphcli.elements import ElementLike
from morphcli.engine.borders import IGNORE, Border
from morphcli.engine.windows.orders import Order


class Settings(NamedTuple):
    iterations: int = 1
    soft: int = 1
    core: ElementLike | None = None
    order: Order = Order("marginal")
    border: Border = IGNORE
    labeled: bool = False
    valid: Mask | None = None
