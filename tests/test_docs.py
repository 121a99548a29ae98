import os
import re
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from docs import build
from samples import draw
from tests.helpers import read

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def scripts(page):
    return re.findall(r"(?s)```sh\n(.*?)```", page.read_text())


def commands(script):
    """Line by line, unless some go on over several."""
    is_simple = not re.search(r"<<|[|\\]\n", script)
    return [line for line in script.splitlines() if line[:1] != "#"] if is_simple else [script]


def needs_a_shell(command):
    unquoted = re.sub(r"'.*?'", "", command)
    return not command.startswith("morph ") or re.search(r"[|<>;&$*#\n]", unquoted)


# The reference's commands are those of the help, which have their own test.
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if scripts(p) and p.name != "operators.md"],
    ids=lambda page: page.name,
)
def test_the_commands_work(morph, shell, samples, page):
    os.symlink(".", "samples")
    done = [
        shell(command) if needs_a_shell(command) else morph(command.removeprefix("morph "))
        for script in scripts(page)
        for command in commands(script)
    ]
    assert "".join(one.err for one in done) == ""
    if page.name == "tutorial.md":
        printed = "".join(one.out for one in done)
        assert printed == "".join(re.findall(r"(?s)```text\n(.*?)```", page.read_text()))
    assert any(Path("out").iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_is_current():
    assert (ROOT / "docs" / "operators.md").read_text() == build.reference(), "run make docs"


def test_the_samples_are_what_the_script_draws():
    assert_array_equal(read(ROOT / "samples" / "hand-mask.png") > 0, draw.hand().truth)
    assert abs(read(ROOT / "samples" / "rice.png") - draw.rice().image.astype(int)).max() <= 1
