"""Tables on a terminal."""

import csv
import os
import pty
import re
import select
import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def terminal(morph, monkeypatch):
    """Run a command whose standard output is a terminal of the given width."""

    def run(line, width=80):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setattr("os.isatty", lambda descriptor: descriptor == 1)
        return morph(line).out

    return run


def test_a_table_is_aligned(terminal):
    Path("a\x1b.txt").write_text("1 0 " + "1 " * 11)
    assert terminal("measure --columns area,diameter a\x1b.txt").splitlines() == [
        "file       page  label  area  diameter",
        "a\\x1b.txt     1      1     1     1.128",
        "a\\x1b.txt     1      2    11     3.742",
    ]
    assert terminal("measure --to csv a\x1b.txt").startswith("file,page,")


def test_one_row_becomes_a_list_only_if_it_is_too_wide(terminal):
    Path("a.txt").write_text("1 1 0")
    line = "measure --columns area,diameter a.txt"
    assert (
        terminal(line, 34)
        == "file   page  label  area  diameter\na.txt     1      1     2     1.596\n"
    )
    assert terminal(line, 33).splitlines() == [
        "file      a.txt",
        "page      1",
        "label     1",
        "area      2",
        "diameter  1.596",
    ]


@pytest.mark.parametrize("width", [45, 60, 80, 120])
@pytest.mark.parametrize("inputs", ["shapes.png", "shapes.png seeds.png"])
def test_a_wide_table_is_split_and_loses_no_value(terminal, samples, width, inputs):
    line = f"measure --columns all {inputs}"
    rows = list(csv.DictReader(terminal(f"{line} --to csv").splitlines()))
    text = terminal(line, width)
    assert max(map(len, text.splitlines())) <= width
    parts = text.split("\n\n")
    shown = dict(map(str.split, parts.pop(0).splitlines()))
    shown = {name: [value] * len(rows) for name, value in shown.items()}
    for part in parts:
        columns = {
            name: cells for name, *cells in zip(*map(str.split, part.splitlines()), strict=True)
        }
        assert columns.pop("row") == [str(number + 1) for number in range(len(rows))]
        shown |= columns
    assert shown.keys() == rows[0].keys()
    for name, cells in shown.items():
        expected = [row[name] for row in rows]
        if name in ("file", "touches_border"):
            assert cells == expected
        else:
            assert list(map(float, cells)) == pytest.approx(list(map(float, expected)), rel=1e-3)


@pytest.mark.parametrize("inputs", ["hand-mask.png", "shapes.png"])
def test_only_a_cell_that_exceeds_the_terminal_is_shortened(terminal, samples, inputs):
    text = terminal(f"contours {inputs}")
    assert max(map(len, text.splitlines())) <= 80 and re.search(r"\d{30}…\d{30}", text)


def test_long_file_names_stay_distinct(terminal, samples):
    names = [f"experiment_2024_plate_{number}_well_A01_dapi.png" for number in (1, 2)]
    for name in names:
        shutil.copy("shapes.png", name)
    text = terminal(f"info {' '.join(names)}")
    assert all(text.count(name) == 1 for name in names) and text.count("uint8") == 1


def test_an_empty_table_shows_its_columns(terminal):
    Path("empty.txt").write_text("0 0")
    text = terminal("measure empty.txt")
    assert max(map(len, text.splitlines())) <= 80 and "touches_border" in text


def test_a_stream_is_still_answered_frame_by_frame(installed):
    ours, theirs = pty.openpty()
    with subprocess.Popen(["morph", "measure"], stdin=subprocess.PIPE, stdout=theirs) as process:
        process.stdin.write(b"P5 2 1 255 \xff\0")
        process.stdin.flush()
        assert select.select([ours], [], [], 20)[0] and os.read(ours, 4) == b"file"
    os.close(ours)
    os.close(theirs)
