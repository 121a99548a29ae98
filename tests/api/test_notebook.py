"""Tables and frames in a notebook, with a real kernel and a real browser."""

import doctest
import shutil
from concurrent.futures import ThreadPoolExecutor

import nbformat
import numpy as np
from nbclient import NotebookClient
from playwright.sync_api import expect

import morphcli as m
from tests.conftest import ROOT

MARKUP = "<img src=x onerror=alert(1)>'\"&amp;$a$"


def test_a_kernel_runs_the_guide_and_shows_tables_and_frames(samples):
    guide = doctest.DocTestParser().get_examples((ROOT / "docs/guides/python.md").read_text())
    sources = [example.source for example in guide if not example.exc_msg]
    sources += ["morphcli.measure([[1, 0, 1]])", "morphcli.frames([[0, 1, 0]], 'dilate')"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    with ThreadPoolExecutor() as pool:  # the browser's event loop may be running in this thread
        pool.submit(NotebookClient(notebook, timeout=120).execute).result()
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    table, frames = (output.data["text/html"] for output in outputs[-2:])
    assert "<table" in table and "<iframe" in frames


def test_a_table_shows_its_values_as_text(tab):
    table = m.Table(**{MARKUP: [MARKUP, "b"], "area": [1234.5678, 0.25], "hole": [True, False]})
    tab.set_content(table._repr_html_())
    assert tab.locator("th").all_inner_texts() == [MARKUP, "area", "hole"]
    assert tab.locator("td").all_inner_texts() == [MARKUP, "1234.57", "true", "b", "0.25", "false"]


def test_a_long_table_shows_its_ends(tab):
    tab.set_content(m.Table(label=np.arange(1, 5001))._repr_html_())
    ends = [*range(1, 11), "…", *range(4991, 5001)]
    assert tab.locator("td").all_inner_texts() == list(map(str, ends))
    expect(tab.locator("p")).to_have_text("5,000 rows")
    assert "0 rows" in m.measure(np.zeros((2, 2)))._repr_html_()


def test_two_pages_of_frames_work_side_by_side_and_show_names_as_text(tab, samples):
    shutil.copy("shapes.png", name := f"{MARKUP}.png")
    pages = [m.frames(m.read(name), steps)._repr_html_() for steps in ("open disk:3", "erode")]
    tab.set_content("".join(pages))
    first, second = (tab.frame_locator("iframe").nth(n) for n in range(2))
    expect(first.locator("#about")).to_contain_text(name)
    first.locator("#next").click()
    expect(first.locator("#formula")).to_contain_text("⊖")
    expect(second.locator("#heading")).to_have_text("input")
    assert tab.locator("body > *").count() == 2
