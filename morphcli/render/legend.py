"""What a reader must know to follow some stages."""

from collections.abc import Iterable

from morphcli.render.outline import Entry
from morphcli.stages.notation import SIGNS


def phrases(shown: Iterable[Entry]) -> list[str]:
    entries = list(shown)
    formulas = "".join(entry.formula for entry in entries)
    found = [f"{sign} {meaning}" for sign, meaning in SIGNS.items() if sign in formulas]
    elements = [element for entry in entries for element in entry.stage.elements]
    if elements:
        found.append("an element's framed cell is its origin")
    if any(element.misses is not None for element in elements):
        found.append("in a pattern, 1 is object, 0 background and a blank either")
    if any(entry.stage.dark for entry in entries):
        found.append("with --fg dark, all but a threshold works on the negative")
    probes = filter(None, (entry.stage.probe for entry in entries))
    edges = dict.fromkeys(probe.edge for probe in probes if probe.edge)
    return found + [f"beyond its edge the input goes on {edge}" for edge in edges]
