"""Chooses and formats the contents of a command's `--help` and `--help-all`."""

from collections.abc import Iterable, Mapping

import click

from morphcli.cli import shared
from morphcli.declare import volume_options
from morphcli.declare.help_text import TermTable, TextBlock
from morphcli.declare.operator import Input, Operator
from morphcli.declare.options import REQUIRED, Option
from morphcli.recipe.plan import own_options_of

Sections = Mapping[str, Mapping[str, Option]]

_TERM_WIDTH = 24  # a longer option or term gets a line of its own
_NON_BREAKING_HYPHEN = "\u2011"


class HelpFormatter(click.HelpFormatter):
    """A help formatter that never breaks a line inside a name such as `--in-place`.

    It wraps the text with non-breaking hyphens, and restores the ordinary ones at the end.
    """

    def write_text(self, text: str) -> None:
        super().write_text(text.replace("-", _NON_BREAKING_HYPHEN))

    def write_terms(self, title: str, rows: Iterable[tuple[str, str]]) -> None:
        """Write a section that lists terms, such as options, beside their meanings."""
        unbroken = [(term, text.replace("-", _NON_BREAKING_HYPHEN)) for term, text in rows]
        with self.section(title):
            self.write_dl(unbroken, _TERM_WIDTH)

    def write_examples(self, examples: str) -> None:
        with self.section("Examples" if "\n" in examples else "Example"):
            for line in examples.splitlines():
                self.write(f"  {line}\n")

    def write_definition(self, blocks: Iterable[TextBlock]) -> None:
        with self.section("Definition"):
            for number, block in enumerate(blocks):
                if isinstance(block, TermTable):
                    rows = [(term.replace("`", ""), text) for term, text in block.rows]
                    self.write_terms(block.heading, rows)
                    continue
                if number:
                    self.write_paragraph()
                self.write_text(block)

    def getvalue(self) -> str:
        return super().getvalue().replace(_NON_BREAKING_HYPHEN, "-")


class HelpContext(click.Context):
    """A Click context whose help is written with `HelpFormatter`."""

    formatter_class = HelpFormatter


def default_of(option: Option) -> str:
    """Return an option's default value as text, or "" if it has none."""
    if option.default in (REQUIRED, None, ()) or option.is_flag:
        return ""
    if in_volume := volume_options.default_in_volume(option):
        return f"`{option.default}`, or `{in_volume}` in a volume"
    return f"`{option.default}`"


def describe(option: Option) -> str:
    """Return an option's help text, followed by its default value or by "Required"."""
    if option.default is REQUIRED:
        return f"{option.help} Required."
    return f"{option.help} Default: {default}." if (default := default_of(option)) else option.help


def with_common_first(common: Iterable[str], sections: Sections) -> Sections:
    """Move the options whose keys are in `common` to a new first section, which `--help` shows."""
    options = {key: option for section in sections.values() for key, option in section.items()}
    first = {key: options[key] for key in common}
    others = {
        title: {key: option for key, option in section.items() if key not in first}
        for title, section in sections.items()
    }
    return {"Options": first, **others}


def sections_of(operator: Operator) -> Sections:
    """Group an operator's options by heading. `--help` shows only the first group."""
    own = own_options_of(operator)
    is_useful = {
        "fg": operator.uses_fg,
        "threshold": operator.input is Input.MASK,
        "labels": operator.takes_mask_or_labels,
        "units": operator.asks_for("spacing"),
    }
    # Show a rare option if the operator overrides its default, as `color-open` does for `--order`.
    common = [key for key, option in own.items() if not option.is_rare or key in operator.defaults]
    common += ["output", *(key for key, useful in is_useful.items() if useful)]
    sections = {"More options": own, "Reading the image": operator.read_options, **shared.SECTIONS}
    return with_common_first(common, sections)
