"""Lists the stages of a run with their formulas, without keeping their images."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from morphcli.base.values import select
from morphcli.image.meaning import Kind
from morphcli.image.model import Image
from morphcli.stages import Content, Stage, StageRank, Term, notation


@dataclass(slots=True)
class StageRecord:
    """The description of one intermediate image for `--frames`: its number, and the formula and
    names in its caption, but not its pixels.
    """

    number: int
    stage: Stage
    is_set: bool = False
    expression: str = ""  # the stage's formula, with its sources' names filled in
    symbols: list[str] = field(default_factory=list)  # such as X₃; printed before `expression`
    short: str = ""  # a shorter equivalent such as f ∘ B, printed after `expression`
    name: str = ""  # the symbol or short form that was assigned last
    fingerprint: bytes = b""  # a hash of the pixels, for an operator's input or a step's result

    @property
    def term(self) -> Term:
        """Return a handle to this intermediate image for use in later captions. It holds the
        image's number and its name, such as X₁.
        """
        return Term(self.number, self.name or self.expression, self.is_set)

    @property
    def formula(self) -> str:
        """Return the equation that captions this intermediate image, such as "X₁ = (f ⊖ B) ⊕ B = f
        ∘ B".
        """
        parts = dict.fromkeys([*self.symbols, self.expression, self.short])
        return " = ".join(filter(None, parts))

    @property
    def heading(self) -> str:
        """Return the heading that `--frames` prints above this intermediate image. It names the
        operation, and any recipe step or channel that the image belongs to.
        """
        part, caption = self.stage.part, self.stage.caption
        if part and caption in ("result", part.split()[0]):
            return part
        return f"{part} · {caption}" if part else caption

    def adopt_name(self, stage: Stage) -> None:
        """Make `stage.name` the name of this intermediate image in `--frames` captions. A single
        symbol (X₃) is printed before the image's formula, and an expression (f ∘ B) after it.
        """
        if name := notation.substitute_sources(stage.name, stage.sources):
            self.name = name
            if notation.is_compound(name):
                self.short = name
            else:
                self.symbols.insert(0, name)


def _fingerprint(image: Image) -> bytes:
    """Return a hash of an image's shape, dtype and visible pixels, to recognize it later."""
    import hashlib

    digest = hashlib.blake2b(repr((image.shape, image.pixels.dtype, image.is_numbered)).encode())
    pixels, visible = image.pixels, image.visible
    if visible is not None and not visible.all():
        digest.update(np.packbits(visible).data)
        pixels = select(visible, pixels, 0)
    digest.update(np.ascontiguousarray(pixels).data)
    return digest.digest()


class StageLog:
    """A callback that receives every intermediate image of a computation and lists its description,
    without the pixels, in `entries`. `--frames` chooses what to draw from that list.

    `on_stage` is called with the number and the full stage of each new entry. It is called a second
    time for an entry that turns out to be the result of a recipe step.
    """

    def __init__(self, on_stage: Callable[[int, Stage], None] = lambda number, stage: None) -> None:
        self.entries: list[StageRecord] = []
        self._on_stage = on_stage
        self._by_fingerprint: dict[bytes, StageRecord] = {}
        self._last_image: Callable[[], Image] | None = None  # returns the image of the last stage

    def __call__(self, stage: Stage) -> Term:
        """Add an intermediate image to the list for `--frames`, unless it only repeats or renames a
        listed image. Return the number and name by which later captions refer to it.
        """
        if stage.renames is not None:
            return self._rename(stage.renames, stage)
        if not stage.given and stage.rank is not StageRank.RESULT:
            self._last_image = stage.image
            return self._add(stage).term
        image = stage.image()
        stage = stage._replace(image=lambda: image)
        fingerprint = _fingerprint(image)
        entry_for = self._entry_for_input if stage.given else self._entry_for_result
        entry = entry_for(stage, fingerprint)
        entry.fingerprint = fingerprint
        entry.is_set = image.kind is Kind.MASK
        self._by_fingerprint[fingerprint] = entry
        return entry.term

    def _add(self, stage: Stage) -> StageRecord:
        """Append an intermediate image's description to the list for `--frames`, pass the image to
        the `on_stage` callback, and return the new entry.
        """
        inherits_kind = stage.content in (Content.LIKE_INPUT, Content.DIFFERENCE) and stage.sources
        is_set = stage.sources[0].is_set if inherits_kind else stage.content is Content.MASK
        expression = notation.substitute_sources(stage.formula, stage.sources)
        without_pixels = self._inherit_elements(stage, expression)._replace(
            image=_discarded_image, probe=stage.probe and stage.probe._replace(beyond=None)
        )
        entry = StageRecord(len(self.entries), without_pixels, is_set, expression)
        entry.adopt_name(stage)
        self.entries.append(entry)
        self._on_stage(entry.number, stage)
        return entry

    def _letter_for(self, image: Image) -> str:
        """Return the letter, such as f or A, that stands for an operator's input image in the
        formulas that `--frames` prints.

        If the run's input already has the usual letter, the image is a part of that input, such as
        a band. It is then called p, or P for a mask or labels.
        """
        letter = notation.letter_for(image)
        if self.entries and self.entries[0].name == letter:
            return "P" if letter.isupper() else "p"
        return letter

    def _inherit_elements(self, stage: Stage, expression: str) -> Stage:
        """If an intermediate image (`stage`) has no structuring element for `--frames` to draw,
        borrow one from its source images. Its formula (`expression`) must name exactly one of their
        elements. Return the updated or unchanged `stage`.
        """
        sources = [self.entries[number].stage for number, _, _ in stage.sources[:4] if number >= 0]
        words = expression.replace(")", " ").split()
        named = {s.letter: s for s in sources if s.elements and s.letter in words}
        if stage.elements or len(named) != 1:
            return stage
        (source,) = named.values()
        return stage._replace(elements=source.elements, letter=source.letter)

    def _rename(self, term: Term, stage: Stage) -> Term:
        """Update the name, caption and priority of an image in the `--frames` log, and return its
        number and name. An input image or a recipe step's result is left unchanged.

        `term` identifies the image, and `stage` holds the new values. An iteration that changed
        nothing ends on the entry of an input or a result.
        """
        entry = self.entries[term.number]
        if term.number < 0 or entry.stage.given or entry.stage.rank is StageRank.RESULT:
            return term
        entry.adopt_name(stage)
        entry.stage = entry.stage._replace(
            caption=stage.caption or entry.stage.caption,
            rank=min(stage.rank, entry.stage.rank),
            against=stage.against or entry.stage.against,
        )
        return entry.term

    def _entry_for_input(self, stage: Stage, fingerprint: bytes) -> StageRecord:
        """Return the `--frames` log entry for an operator's input image, and add one if there is
        none. `fingerprint` is a hash of the pixels, by which an existing entry is recognized.
        """
        if stage.likely and self.entries[stage.likely.number].fingerprint == fingerprint:
            return self.entries[stage.likely.number]
        if fingerprint in self._by_fingerprint:
            return self._by_fingerprint[fingerprint]
        self._last_image = stage.image if stage.formula else None
        return self._add(stage._replace(name=stage.name or self._letter_for(stage.image())))

    def _entry_for_result(self, stage: Stage, fingerprint: bytes) -> StageRecord:
        """Add a recipe step's result to the `--frames` log, and return its entry. If the step's
        last logged image has the same pixels, reuse that entry.

        `fingerprint` is the hash of the result's pixels. A reused entry is marked as the result.
        """
        last_image, self._last_image = self._last_image, None
        if last_image is None or _fingerprint(last_image()) != fingerprint:
            return self._add(stage)
        entry = self.entries[-1]
        entry.stage = entry.stage._replace(rank=StageRank.RESULT)
        entry.adopt_name(stage)
        self._on_stage(entry.number, stage)
        return entry


def _discarded_image() -> None:
    """Raise an `AssertionError`. This is a placeholder for the callback that returned an image's
    pixels before they were discarded.
    """
    raise AssertionError("a stage log keeps no images")


def legend_phrases(shown: Iterable[StageRecord]) -> list[str]:
    """Return the phrases of the legend for the `--frames` pictures in `shown`. They explain
    conventions such as the math symbols in the captions and the drawing of structuring elements.
    """
    entries = list(shown)
    formulas = "".join(entry.formula for entry in entries)
    phrases = [f"{sign} {meaning}" for sign, meaning in notation.SIGNS.items() if sign in formulas]
    elements = [element for entry in entries for element in entry.stage.elements]
    if elements:
        phrases.append("an element's framed cell is its origin")
    if any(element.misses is not None for element in elements):
        phrases.append("in a pattern, 1 is object, 0 is background, and a blank can be either")
    if any(entry.stage.dark for entry in entries):
        phrases.append("with --fg dark, formulas other than thresholds apply to the inverted image")
    probes = filter(None, (entry.stage.probe for entry in entries))
    edges = dict.fromkeys(probe.edge for probe in probes if probe.edge)
    return phrases + [f"the input is extended beyond its edge {edge}" for edge in edges]
