import os
import re
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from docs import generated_pages
from samples import draw
from tests.helpers import read
from tests.pipes import needs_a_shell

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def scripts(page):
    return re.findall(r"(?s)```sh\n(.*?)```", page.read_text())


def commands(script):
    """One by one, with any here-document or further lines, unless the shell must see them all."""
    if re.search(r"(?m)^(for|if|while|case|cd|export|set) |^\w+=", script):
        return [script]
    document = r"[^\n]*<<-? *['\"]?(\w+)[^\n]*\n.*?^\1$"
    command = r"""(?:'[^']*'|"[^"]*"|[|\\]\n|[^\n])+"""
    found = re.finditer(rf"(?ms)#[^\n]*|{document}|{command}", script)
    return [one[0] for one in found if one[0][0] != "#"]


# The reference's commands are those of the help, which have their own test.
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if scripts(p) and p.name != "operators.md"],
    ids=lambda page: page.name,
)
def test_the_commands_work(pipe, shell, samples, page):
    os.symlink(".", "samples")
    done = [
        shell(command) if needs_a_shell(command) else pipe(command)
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
    for path, text in generated_pages.pages().items():
        assert path.read_text() == text, "run make reference"


def test_the_samples_are_what_the_script_draws():
    assert_array_equal(read(ROOT / "samples" / "hand-mask.png") > 0, draw.hand().truth)
    assert abs(read(ROOT / "samples" / "rice.png") - draw.rice().image.astype(int)).max() <= 1
