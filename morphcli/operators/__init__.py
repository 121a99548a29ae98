"""The mathematics, a module a family. Importing a module registers its operators."""

from morphcli.operators import (  # noqa: F401
    analysis,
    basic,
    color,
    geodesic,
    logic,
    measures,
    objects,
    outlines,
    patterns,
    skeletons,
)
from morphcli.operators.core.declare import OPERATORS

__all__ = ["OPERATORS"]
