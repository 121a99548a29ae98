"""Generates the manual's pages of operators and options from their declarations."""

import contextlib
import csv
import shlex
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import mode

from morphcli.api.wording import FUNCTION_NAMES
from morphcli.cli import shared
from morphcli.cli.help_pages import default_of, describe
from morphcli.cli.main import run
from morphcli.declare.help_text import TermTable
from morphcli.declare.operator import Operator, Output, always
from morphcli.declare.options import Option
from morphcli.declare.read_options import READ_OPTIONS
from morphcli.operators import OPERATORS, SECTIONS
from morphcli.recipe.plan import own_options_of

DOCS = Path(__file__).resolve().parent
#: The operators whose results are single pixels, which the pictures mark with rings.
RINGED = ("hitmiss", "corners", "endpoints", "junctions", "ultimate-erode")

_MANY = 10  # an option that this many operators share is explained once, in options.md
_EXAMPLE_ROWS = 3
_CELL_LENGTH = 24
_GENERATED = "<!-- docs/generated_pages.py writes this page. Run make reference to update it. -->"

_OPERATORS_INTRODUCTION = f"""\
# Operators

{_GENERATED}

Each operator is a command, a [pipeline](../guides/pipelines.md) step and a
[Python function](../guides/python.md). The examples run in the `samples/` folder. Each entry lists
the operator's own options, and links to the [shared options](options.md).

| in a formula | meaning |
| --- | --- |
| f, g | the input image and a second image |
| A, Aᶜ | the object pixels of a mask, and its background |
| B | the [structuring element](elements.md) |
| ⊖, ⊕ | [erosion](#erode) and [dilation](#dilate) |
| ∘, • | [opening](#open) and [closing](#close) |"""

_OPTIONS_INTRODUCTION = f"""\
# Shared options

{_GENERATED}

Only some operators accept the options in the first table, and [Operators](operators.md) shows
which. The options in all the other tables are accepted by every operator and by `morph pipeline`.
If you give one of these where it has no effect, morph prints a note."""

#: The pages that explain an option further, as (title, link, the options' names).
_FURTHER_READING = (
    ("Elements", "elements.md", "se"),
    ("Borders", "elements.md#borders", "border"),
    ("Soft morphology", "elements.md#soft-morphology", "soft core"),
    ("Color", "color.md", "order"),
    ("Objects", "../guides/objects.md#which-pixels-are-connected", "connectivity"),
    ("Volumes", "../guides/volumes.md", "volume slices"),
    ("Images", "../guides/images.md", "read-as labels classes nodata channel fg"),
    ("Thresholds", "operators.md#threshold", "threshold"),
    ("Labels", "image-kinds.md#operators-on-labels", "keep-labels"),
    ("Units", "../guides/units.md", "units spacing"),
    ("Input and output", "commands.md#input-and-output", "output in-place"),
    ("Formats", "formats.md", "to"),
    ("Metadata", "formats.md#metadata", "keep-metadata no-keep-metadata"),
    ("Frames", "../guides/frames.md", "frames frames-sweep max-frames"),
    ("Many files", "commands.md#many-files", "recursive glob update report"),
    ("Large images", "../guides/large-images.md", "memory scheduler"),
    ("Notes", "commands.md#notes", "quiet strict"),
)


def morph(line: str, *more: str) -> None:
    """Run a command without notes, and exit if it fails. The words in `more` need no quoting."""
    if status := run([*shlex.split(line), *more, "-q"]):
        raise SystemExit(status)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    lines = (header, ["---"] * len(header), *rows)
    escaped = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def _option_row(option: Option) -> list[str]:
    usage = f"{', '.join(option.flags)} {option.metavar}".strip()
    return [f"`{usage}`", describe(option)]


def _shared_by_many() -> dict[tuple[str, str], Option]:
    """Return the options that many operators share, each with its most common default.

    The key is the option's name and help text, because an option such as `-n` means different
    things in different operators.
    """
    uses = defaultdict(list)
    for operator in OPERATORS.values():
        for option in operator.options.values():
            uses[option.name, option.help].append(option)
    return {
        key: options[0]._replace(default=mode(option.default for option in options))
        for key, options in uses.items()
        if len(options) >= _MANY
    }


def _options_page() -> Iterator[str]:
    links = {
        name: f"[{title}]({link})"
        for title, link, names in _FURTHER_READING
        for name in names.split()
    }
    sections = {
        "Options of many operators": _shared_by_many().values(),
        "Reading the image": READ_OPTIONS.values(),
        **{title: options.values() for title, options in shared.SECTIONS.items()},
    }
    yield _OPTIONS_INTRODUCTION
    for title, options in sections.items():
        rows = ([*_option_row(option), links.pop(option.name, "")] for option in options)
        yield from (f"## {title}", _table(["option", "meaning", "see"], rows))
    if links:
        raise LookupError(f"_FURTHER_READING names unknown options: {', '.join(links)}")


def has_picture(operator: Operator) -> bool:
    return " -o " in operator.example and operator.output is not Output.BOXES


def _example_pictures(operator: Operator) -> str:
    """Return the HTML that shows the input and the result of an operator's example."""
    sample = Path(operator.example.split()[-3])
    # Browsers show no TIFF, so those samples have a copy in img/.
    source = f"../../samples/{sample}" if sample.suffix == ".png" else f"../img/{sample.stem}.png"
    paths = {"input": source, "result": f"../img/{operator.name}.png"}
    return " ".join(f'<img src="{path}" width="260" alt="{alt}">' for alt, path in paths.items())


def _short_cell(text: str) -> str:
    """Round a fraction to two decimals, and cut off a long text."""
    if "." in text:
        with contextlib.suppress(ValueError):
            return f"{round(float(text), 2) + 0.0:g}"  # adding 0.0 turns -0 into 0
    return text if len(text) <= _CELL_LENGTH else f"{text[:_CELL_LENGTH]}…"


def _example_output(operator: Operator) -> str:
    """Run the example of an operator that measures. Return the first rows of the table that it
    prints, or the number if it prints only one.
    """
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(DOCS.parent / "samples"):
        path = Path(folder, "printed")  # without an extension, a file gets what a pipe would get
        morph(f"{operator.name} {operator.example}", "-o", str(path))
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    if not rows:
        return f"This prints `{header[0]}`."
    shown = [list(map(_short_cell, row)) for row in rows[:_EXAMPLE_ROWS]]
    if len(rows) > len(shown):
        shown.append(["…"] * len(header))
    return _table(header, shown)


def _example(operator: Operator) -> Iterator[str]:
    yield f"```sh\nmorph {operator.name} {operator.example}\n```"
    if has_picture(operator):
        yield _example_pictures(operator)
    elif operator.output is Output.BOXES:
        yield "![Cells, each cut out with a margin](../img/crop.png)"
    else:
        yield _example_output(operator)
    if operator.name in RINGED:
        yield "The picture on the right marks the pixels of the result with rings."


def _usage(operator: Operator, shared_by_many: dict[tuple[str, str], Option]) -> Iterator[str]:
    """Yield the table of an operator's own options, and then a list with its shared options, its
    input, its short form in a pipeline and its Python name.
    """
    own, shared_flags = [], []
    for option in own_options_of(operator).values():
        if (usual := shared_by_many.get((option.name, option.help))) is None:
            own.append(_option_row(option))
        else:
            special = f" (default {default_of(option)})" if option.default != usual.default else ""
            shared_flags.append(f"`{option.flag}`{special}")
    if own:
        yield _table(["option", "meaning"], own)
    facts = [f"[Shared options](options.md): {', '.join(shared_flags)}"] if shared_flags else []
    facts.append(f"Input: {operator.input_description}")
    if operator.planar is always:
        facts.append("Works only in 2-D. For a volume, add `--slices`.")
    if options := [operator.options[name] for name in operator.positional_options]:
        values = " ".join(option.metavar for option in options)
        with_flags = " ".join(f"{option.flag} {option.metavar}" for option in options)
        name = operator.name
        facts.append(f"In a pipeline, `{name} {values}` is short for `{name} {with_flags}`.")
    facts.append(f"In Python: `morphcli.{FUNCTION_NAMES[operator.name]}`")
    yield "\n".join(f"- {fact}" for fact in facts)


def _definition(operator: Operator) -> Iterator[str]:
    yield "**Definition**"
    for block in operator.help.definition:
        if isinstance(block, TermTable):
            yield _table([block.heading[0].lower() + block.heading[1:], "meaning"], block.rows)
        else:
            yield block


def _operators_page() -> Iterator[str]:
    index = [
        [title, ", ".join(f"[{name}](#{name})" for name in names)]
        for title, names in SECTIONS.items()
    ]
    yield from (_OPERATORS_INTRODUCTION, _table(["family", "operators"], index))
    shared_by_many = _shared_by_many()
    for title, names in SECTIONS.items():
        yield f"## {title}"
        for operator in (OPERATORS[name] for name in names):
            yield from (f"### {operator.name}", f"{operator.help.summary} {operator.help.purpose}")
            yield from _example(operator)
            yield from _usage(operator, shared_by_many)
            yield from _definition(operator)


def pages() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    blocks = {"operators.md": _operators_page(), "options.md": _options_page()}
    return {DOCS / "reference" / name: "\n\n".join(page) + "\n" for name, page in blocks.items()}
