import codecs
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from morphcli import MorphWarning, StructuringElement, UsageError, as_element
from tests.effort import examples


def rows(spec):
    return "/".join("".join(map(str, row)) for row in as_element(spec).members.astype(int))


@pytest.mark.parametrize(
    ("spec", "rule"),
    [
        ("disk:6", lambda x, y: x * x + y * y <= 36),
        ("disk:2.5", lambda x, y: x * x + y * y <= 6.25),
        ("diamond:3", lambda x, y: abs(x) + abs(y) <= 3),
        ("octagon:5", lambda x, y: max(abs(x), abs(y)) <= 5 and abs(x) + abs(y) <= 7),
        ("cross:2", lambda x, y: x * y == 0 and abs(x + y) <= 2),
        ("x:2", lambda x, y: abs(x) == abs(y) <= 2),
        ("ellipse:5,3", lambda x, y: 9 * x * x + 25 * y * y <= 225),
        ("ring:2,4", lambda x, y: 4 < x * x + y * y <= 16),
        ("rect:4x2", lambda x, y: -2 <= x <= 1 and -1 <= y <= 0),
        ("rect:4x2@0,0", lambda x, y: 0 <= x <= 3 and 0 <= y <= 1),
        ("reflect:rect:4x2@0,0", lambda x, y: -3 <= x <= 0 and -1 <= y <= 0),
        (" Rect : 4 X 2 @ 0, 0 ", lambda x, y: 0 <= x <= 3 and 0 <= y <= 1),
        ("line:4,45", lambda x, y: y == -x and -2 <= x <= 1),
    ],
)
def test_shapes(spec, rule):
    expected = [[y, x] for y in range(-9, 10) for x in range(-9, 10) if rule(x, y)]
    assert as_element(spec).offsets.tolist() == expected


def test_lines_and_literals():
    assert [rows(f"line:3,{angle}") for angle in (0, 45, 90, 135, 180)] == [
        "111",
        "001/010/100",
        "1/1/1",
        "100/010/001",
        "111",
    ]
    assert rows("line:5,20") == "00001/01110/10000"
    assert all(
        as_element(f"line:{n},{angle}").count == n for n in (1, 2, 9) for angle in range(0, 360, 7)
    )
    assert rows(".1./110") == "010/110"


def test_heights():
    assert as_element("ball:5,10").heights[5].round(2).tolist()[5:] == [10, 9.8, 9.17, 8, 6, 0]
    assert as_element("cone:2").heights[2].tolist() == [0, 1, 2, 1, 0]
    assert as_element("paraboloid:2,8").heights[2].tolist() == [0, 6, 8, 6, 0]
    element = as_element("heights:0,10,0/.,-5.5,.")
    assert (element.count, element.heights[1, 1]) == (4, -5.5)


@pytest.mark.parametrize(
    ("spec", "words", "column"),
    [
        ("dsik:3", "did you mean 'disk'", 0),
        ("disk:3a", "unknown unit", 5),
        ("disk:3..", "expected a number", 5),
        ("disk:-1", "negative", 5),
        ("disk", "disk:R", 4),
        ("rect:3", "rect:WxH", 5),
        ("rect:3x2.5", "whole number", 5),
        ("square:0", "empty", 7),
        ("square:8192", "8,191", 7),
        ("disk:1e30", "8,191", 5),
        ("010/11", "equally long", 4),
        ("012", "rows of 1, 0", 2),
        ("rect:2x2@5,0", "from 0 to 1", 9),
        ("disk:2@1", "@X,Y", 6),
        ("heights:1,x", "expected a number", 10),
    ],
)
def test_an_error_points_at_the_place(spec, words, column):
    with pytest.raises(UsageError, match=words) as error:
        as_element(spec)
    assert str(error.value).splitlines()[-1] == " " * (2 + column) + "^"


@pytest.mark.parametrize(
    "spec", ["disk:2", "rect:4x2@0,1", "1", "101", "ball:2,7@1,1", "heights:.,1/0,3"]
)
@pytest.mark.parametrize("kind", ["txt", "csv", "json", "npy", "png", "tif", "pbm"])
def test_a_saved_element_reads_back(morph, spec, kind):
    original = as_element(spec)
    if original.heights is not None and kind not in ("txt", "csv", "json"):
        assert ".json" in morph(f"se {spec} -o e.{kind}", status=2).err
        return
    morph(f"se {spec} -o e.{kind}")
    assert_array_equal(as_element(f"e.{kind}").offsets, original.offsets)
    assert_array_equal(as_element(Path(f"e.{kind}")).heights, original.heights)


def test_se_prints_the_grid_with_its_facts(morph):
    assert morph("se rect:2x1@0,0").out == "# size: 2x1\n# count: 2\n# origin: 0,0\n1 1\n"


GRID = "0 1 0\n1 1 1\n0 1 1\n"


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode("utf-16"),
        GRID.encode("utf-16-be"),
        GRID.encode("utf-16-le"),
        codecs.BOM_UTF8 + GRID.replace("\n", "\r\n").encode(),
        GRID.replace("\n", "\r").encode(),
        "# café\n".encode("cp1252") + GRID.encode(),
        b"sep=;\n0;1;0;;\n;;;;\n1;1;1;;\n0;1;1;;\n",
        b'"0","1","0"\n"1","1","1"\n"0","1","1"',
        b"FALSE\tTRUE\tFALSE\nTRUE\tTRUE\tTRUE\nFALSE\tTRUE\tTRUE\n",
        GRID.replace("0", "   0.0000000e+00").replace("1", "   1.0000000e+00").encode(),
        GRID.replace("1", "255").encode(),
        b"[0 1 0;\n 1 1 1;\n 0 1 1];\n",
        b"[0 1 0; 1 1 1; 0 1 1]",
        b"[[0 1 0]\n [1 1 1]\n [0 1 1]]",
        b"\n010\n\n111  # the middle\n.11\n",
        b"[[0, 1, 0], [1, 1, 1], [0, 1, 1]]",
        json.dumps({"members": [[0, 1, 0], [1, 1, 1], [None, 1, 1]]}).encode("utf-16"),
    ],
)
def test_files_as_people_save_them(here, content):
    Path("e.txt").write_bytes(content)
    assert rows("e.txt") == rows("file:e.txt") == "010/111/011"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0 1 2", "heights:PATH"),
        ("0,5;1,5\n1,0;2,0", "decimal commas"),
        ("1,,1", "empty"),
        ("#N/A,1\n1,1", "spreadsheet error #N/A"),
        ("1,#DIV/0!\n1,#REF!", "spreadsheet error #DIV/0!"),
        ('"0,5","1,5"', "comma in a number"),
        ('{"heights": [[[1, null, 2]]]}', "lacks a number"),
        ("0 1 0; 1 1 1", "mixes spaces"),
        ("1 1\n1", "line 2 has 1 cells"),
        ("a,b\n1,1", "header"),
        ("", "empty"),
        ('{"version": 2, "members": [[1]]}', "newer"),
        ('{"members": [[1], [1, 1]]}', "equally long"),
        ('{"cells": [[1]]}', "members"),
    ],
)
def test_a_doubtful_file_is_refused(here, content, words):
    Path("e.txt").write_text(content)
    with pytest.raises(UsageError, match=words):
        as_element("e.txt")


def test_heights_and_triples_from_files(samples):
    Path("h.csv").write_text("0,2\n7,.\n")
    assert as_element("heights:h.csv").heights.tolist() == [[0, 2], [7, 0]]
    assert as_element("elements/tint.json").heights[1, 1].tolist() == [0, 0, 10]
    assert as_element("elements/corner.txt").origin == (0, 2)


PIECES = [
    "disk",
    "rect",
    "line",
    "ball",
    "heights",
    "reflect",
    "file",
    "ring",
    "ellipse",
    *":,x@/.-01 \0é",
    "2",
    "1e9",
    "nan",
    "45",
    "1e-99",
]


@examples(33)
@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join) | st.text(max_size=8))
def test_any_spec_gives_an_element_or_a_clean_error(spec):
    try:
        assert isinstance(as_element(spec), StructuringElement)
    except UsageError as error:
        assert str(error)


def test_an_array_of_several_values_is_not_taken_for_heights():
    with pytest.raises(UsageError, match="two different values"):
        as_element(np.array([[0, 1, 2]]))


@pytest.mark.parametrize(
    ("spec", "rule"),
    [
        ("sphere:2.5", lambda x, y, z: x * x + y * y + z * z <= 6.25),
        ("cube:2", lambda x, y, z: {x, y, z} <= {-1, 0}),
        ("box:3x1x2@0,0,0", lambda x, y, z: 0 <= x <= 2 and y == 0 and 0 <= z <= 1),
        ("reflect:box:3x1x2@0,0,0", lambda x, y, z: -2 <= x <= 0 and y == 0 and -1 <= z <= 0),
        ("ellipsoid:5,3,1", lambda x, y, z: 9 * x * x + 25 * y * y + 225 * z * z <= 225),
        ("ellipsoid:5,0,5", lambda x, y, z: x * x + z * z <= 25 and y == 0),
        ("octahedron:3", lambda x, y, z: abs(x) + abs(y) + abs(z) <= 3),
        ("cylinder:2,3", lambda x, y, z: x * x + y * y <= 4 and abs(z) <= 1),
    ],
)
def test_solids(spec, rule):
    places = (np.argwhere(np.ones((13, 13, 13))) - 6).tolist()
    assert as_element(spec).offsets.tolist() == [at for at in places if rule(*at[::-1])]


@pytest.mark.parametrize("kind", ["txt", "csv", "json", "npy", "tif"])
def test_a_solid_comes_back_from_its_file(morph, kind):
    for spec in ("box:3x2x4@0,1,1", "sphere:1", "box:3x2x1"):
        if (kind, spec) != ("tif", "box:3x2x1"):  # one page is a plane
            morph(f"se {spec} -o solid.{kind}")
            assert_array_equal(as_element(f"solid.{kind}").offsets, as_element(spec).offsets)


def test_arrays_of_three_axes(morph):
    cells = np.arange(24).reshape(2, 4, 3)
    np.save("flat.npy", cells % 5 == 0)
    assert_array_equal(as_element("flat.npy").members, cells % 5 == 0)
    np.save("heights.npy", cells)
    morph("se heights:heights.npy -o heights.json")
    morph("se heights.json -o heights.txt")
    assert_array_equal(as_element("heights.txt").heights, cells)
    np.save("picture.npy", np.dstack([np.eye(5, dtype=np.uint8) * 255] * 3))
    assert_array_equal(as_element("picture.npy").members, np.eye(5))
    np.save("volume.npy", np.eye(7, dtype=bool)[None].repeat(3, axis=0))
    assert "color picture" in morph("dilate -s picture.npy --volume volume.npy -o out.npy").err
    np.save("red.npy", np.eye(5, dtype=np.uint8)[..., None] * np.uint8([255, 0, 0]))
    with pytest.warns(MorphWarning, match="color picture"):
        assert_array_equal(as_element("red.npy").members, np.eye(5))


@pytest.mark.parametrize(
    "spec", ["sphere:300", "cube:8000", "box:3x3", "cube:3@1,1", "disk:1@1,1,0"]
)
def test_wrong_solids(spec):
    with pytest.raises(UsageError):
        as_element(spec)
