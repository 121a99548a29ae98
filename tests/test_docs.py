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


def examples(page):
    """Return each `sh` block of a page, with the `text` block after it that shows its output."""
    text = page.read_text()
    found = re.findall(r"```sh\n([^`]*)```(?:\n\n```text\n([^`]*)```)?", text)
    assert len(found) == text.count("```sh\n")
    assert sum(bool(output) for _, output in found) == text.count("```text\n")
    return found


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
    [p for p in PAGES if examples(p) and p.name != "operators.md"],
    ids=lambda page: page.name,
)
def test_the_commands_work(pipe, shell, samples, page):
    os.symlink(".", "samples")
    for script, expected in examples(page):
        done = [shell(line) if needs_a_shell(line) else pipe(line) for line in commands(script)]
        assert "".join(one.err for one in done) == "", script
        if expected:  # a last line "…" stands for further rows
            start, is_cut, _ = expected.partition("…\n")
            printed = "".join(one.out for one in done)
            assert printed.startswith(start) if is_cut else printed == expected, printed
    assert any(Path("out").iterdir())


def anchors(page):
    """Return the anchors that GitHub makes of a page's headings."""
    prose = re.sub(r"(?s)```.*?```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    """Yield each link of a page to a file of the project, as (path, anchor)."""
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), (target, anchor)


def test_the_readme_links_to_every_page():
    assert {target for target, _ in links(PAGES[0])} >= {page.resolve() for page in PAGES[1:]}


def test_the_pages_that_the_code_names_exist():
    sources = "".join(path.read_text() for path in (ROOT / "morphcli").rglob("*.py"))
    named = re.findall(r"docs/[\w/-]+\.md", sources)
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_reference_is_current():
    for path, text in generated_pages.pages().items():
        assert path.read_text() == text, "run make reference"


def test_the_samples_are_what_the_script_draws():
    assert_array_equal(read(ROOT / "samples" / "hand-mask.png") > 0, draw.hand().truth)
    assert abs(read(ROOT / "samples" / "rice.png") - draw.rice().image.astype(int)).max() <= 1
