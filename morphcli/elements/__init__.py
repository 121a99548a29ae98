"""Structuring elements: the class, the named shapes, specs and element files."""

from morphcli.elements.element import StructuringElement
from morphcli.elements.shapes import SHAPES
from morphcli.elements.spec import ElementLike, as_element, as_flat

__all__ = ["SHAPES", "ElementLike", "StructuringElement", "as_element", "as_flat"]
