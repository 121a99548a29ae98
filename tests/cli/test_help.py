"""The help of `morph` and of its commands."""

import re
import shlex
from pathlib import Path

import pytest

from morphcli.cli import main
from morphcli.cli.tools import TOOLS
from morphcli.declare.help_text import HelpText, TermTable, parse_docstring
from morphcli.operators import OPERATORS


def listed_flags(text):
    return re.findall(r"(?m)^  (?:-\w, )*(--[\w-]+)", text)


def test_the_help_lists_every_command_on_one_line(morph, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    listed = re.findall(r"(?m)^  (\S+)  +[A-Z].*[^.]\.$", morph("--help").out)
    assert set(listed) >= {*OPERATORS, *TOOLS}


def test_morph_alone_fits_one_screen(morph):
    lines = morph("").out.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80 and "erode" in "".join(lines)


def test_the_main_help_starts_with_examples_and_names_the_manual(morph, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    text = morph("--help").out
    assert re.findall(r"(?m)^(\w.*):$", text)[0] == "Examples"
    assert Path(text.rpartition("starts with")[2].strip()).read_text().startswith("# Tutorial")
    monkeypatch.setattr(main, "__file__", "site-packages/morphcli/cli/main.py")
    assert "docs/ of morph's source code" in morph("--help").out


@pytest.mark.parametrize("name", ["", *OPERATORS, *TOOLS])
def test_the_example_in_the_help_works(morph, samples, name):
    examples = re.findall(
        r"(?m)^  morph (.*)",
        morph(f"{name} --help").out.partition("Example")[2].partition("\n\n")[0],
    )
    assert examples
    for example in examples:
        done = morph(shlex.join(shlex.split(example, comments=True)))
        outputs = list(Path().glob("out*"))
        assert done.out or outputs
        for path in filter(Path.is_file, outputs):
            path.unlink()


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("erode", "--se --border --iterations --output --fg"),
        ("color-erode", "--se --border --iterations --order --output --fg"),
        ("count", "--expect --connectivity --output --fg --threshold --labels"),
        ("thickness", "--output --fg --threshold --labels --units"),
        ("invert", "--output"),
        ("pipeline", "--file --set --output --fg"),
    ],
)
def test_the_help_shows_the_options_that_most_people_need(morph, name, flags):
    short = morph(f"{name} --help").out
    assert short.index("Example") < short.index("Options:")
    assert listed_flags(short.partition("Options:")[2].partition("\n\n")[0]) == flags.split()


@pytest.mark.parametrize("name", [*OPERATORS, "pipeline"])
def test_help_all_adds_the_definition_and_lists_each_option_once(morph, name):
    short, full = (morph(f"{name} {flag}").out for flag in ("--help", "--help-all"))
    assert "Definition:" in full and "Definition:" not in short
    assert short.partition("\n\n--help-all")[0] in full
    command = main._make_group().get_command(None, name)
    options = sorted(f"--{option.name}" for option in command.options.values())
    assert sorted(flag.replace("--3d", "--volume") for flag in listed_flags(full)) == options


@pytest.mark.parametrize("width", range(60, 80, 3))
def test_no_line_breaks_inside_an_option(morph, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    text = morph("erode --help-all").out
    assert not re.search(r"\w-\n|\u2011", text) and "`--in-place`" in text


def test_a_docstring_has_a_summary_a_purpose_and_a_definition():
    docstring = """Do it.

    Use it
    often.

    Column:
    - `a`, `b`: One: the
      first.
    - `c`: Two.

    x - y.

    In Python, the result is a
    number.

    >>> 1
    1
    """
    table = TermTable("Column", [("`a`, `b`", "One: the first."), ("`c`", "Two.")])
    parts = "Do it.", "Use it often.", (table, "x - y."), "A number.", (">>> 1\n1",)
    assert parse_docstring(docstring) == HelpText(*parts)
    assert parse_docstring("Do it.") == HelpText("Do it.")


@pytest.mark.parametrize("name", OPERATORS)
def test_every_operator_says_what_it_is_for_and_defines_its_result(name):
    _, purpose, definition, *_ = OPERATORS[name].help
    assert purpose and definition and not re.search("[⊖⊕∘•]", purpose)
    for block in definition:
        if isinstance(block, TermTable):
            assert len(block.heading) < 40 and all(term and text for term, text in block.rows)
        else:
            assert ": - " not in block  # a table that lost its line breaks


TABLE_COMMANDS = [
    "measure --columns all --units --classes landcover.tif --intensity landcover.tif",
    "measure --columns all --volume spheroid.tif",
    "measure nuclei.tif",
    "branches --units --classes landcover.tif",
    "branches --volume --threshold 200 spheroid.tif",
    "compare --with nuclei.tif nuclei.tif",
    "contours --classes landcover.tif",
    "count nuclei.tif",
    "crop --volume spheroid.tif",
    "granulometry --units --radius 2 nuclei.tif",
    "info --volume nuclei.tif",
    "profile --row 1 --with survey.tif survey.tif",
]


def test_the_column_test_covers_every_table():
    tables = {name for name, one in OPERATORS.items() if getattr(one.output, "is_table", False)}
    assert {line.split()[0] for line in TABLE_COMMANDS} == tables


@pytest.mark.parametrize("line", TABLE_COMMANDS)
def test_the_help_defines_every_column(morph, samples, line):
    columns = morph(f"{line} --to csv").out.partition("\n")[0].split(",")
    tables = (
        one for one in OPERATORS[line.split()[0]].help.definition if isinstance(one, TermTable)
    )
    terms = "".join(term for table in tables for term, _ in table.rows)
    assert columns[2:] and [name for name in columns[2:] if f"`{name}`" not in terms] == []
