"""Warnings, errors and hints speak Python."""

import ast
import re
import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest
from skimage import morphology

import morphcli as m
from morphcli.api.signatures import options_of_function
from morphcli.api.wording import _PHRASES, for_python
from morphcli.operators import OPERATORS

GRAY = np.uint8([[0, 1, 2, 3, 0]])


@pytest.mark.parametrize(
    "call",
    [
        lambda: m.count(GRAY),
        lambda: m.pipeline(GRAY, "erode -s square:1 | count"),
        lambda: m.frames(GRAY, "count"),
        lambda: m.write("a.png", GRAY.astype(np.uint8), nodata=3, spacing="1,1,2um", format="bmp"),
    ],
)
def test_a_warning_speaks_python_and_points_at_the_caller(call, here):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert caught
    for warning in caught:
        assert warning.category is m.MorphWarning and "--" not in str(warning.message)
        assert (warning.filename, warning.lineno) == (__file__, call.__code__.co_firstlineno)


def test_the_advice_of_a_warning_can_be_pasted():
    with pytest.warns(m.MorphWarning) as caught:
        m.count(GRAY)
    advice = re.findall(r"\w+=(?:True|'\w+')", str(caught[0].message))
    assert advice == ["threshold='otsu'", "classes=True", "labels=True"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert [eval(f"m.count(GRAY, {one})") for one in advice] == [1, 3, 3]


def test_an_error_has_a_short_traceback_unless_debugging(monkeypatch):
    with pytest.raises(m.UsageError, match="radii=True does not go with gray=True") as caught:
        m.skeleton(GRAY, radii=True, gray=True)
    assert "".join(traceback.format_exception(caught.value)).count("  File ") <= 3
    monkeypatch.setenv("MORPH_DEBUG", "1")
    with pytest.raises(m.UsageError) as caught:
        m.skeleton(GRAY, radii=True, gray=True)
    assert "skeletons.py" in "".join(traceback.format_exception(caught.value))


def test_the_users_text_is_not_rewritten(here):
    with pytest.raises(m.MorphError, match=r"^my --labels fill-holes \.png: no such file"):
        m.read("my --labels fill-holes .png")
    with pytest.raises(m.UsageError, match=r"did you mean '--fg'\?\n  fill-holes --fgg dark"):
        m.pipeline(GRAY, "fill-holes --fgg dark")
    with pytest.raises(m.MorphError, match=r"^fill-holes --channel alpha: .* leave out `channel`"):
        m.pipeline(GRAY, "fill-holes --channel alpha | invert")


def _messages(path):
    """Yield each text in a module that could be a message, with "x" for the parts that vary."""
    tree = ast.parse(path.read_text())
    skipped = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            skipped.add(node.value)  # a docstring
        elif isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield "".join(
                getattr(v, "value", "") if type(v) is ast.Constant else "0" for v in node.values
            )
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def test_every_phrase_for_python_replaces_a_real_message():
    paths = [path for path in Path(m.__file__).parent.rglob("*.py") if "api" not in path.parts]
    texts = [text for path in paths for text in _messages(path)]
    assert [old for old, _ in _PHRASES if not any(re.search(old, text) for text in texts)] == []


def test_no_message_of_an_operator_keeps_a_flag():
    package = Path(m.__file__).parent
    layers = ("operators", "adapt", "declare", "engine", "elements", "image")
    examples = [operator.example for operator in OPERATORS.values()]
    left = set()
    for path in (path for layer in layers for path in (package / layer).rglob("*.py")):
        for text in _messages(path):
            is_help = "`" in text or any(text in example for example in examples) or ".png" in text
            if is_help or " " not in text:
                continue
            for operator in OPERATORS.values():
                if "--" not in (text := for_python(text, options_of_function(operator))):
                    break
            if re.search(r"--[a-z]|\bmorph [a-z]+ -", text):
                left.add(text)
    # Only the pages of a file can cause the first two. The third has a space in place of the 0.
    parts = ("each slice is processed separately", "give either", "give 0--read-as")
    assert [text for text in left if not any(part in text for part in parts)] == []


@pytest.mark.parametrize(
    ("function", "keyword", "advice"),
    [
        ("erode", "footprint", "that is se="),
        ("erode", "structure", "that is se="),
        ("erode", "kernel", "that is se="),
        ("erode", "radius", "that is se='disk:R'"),
        ("erode", "mode", "that is border="),
        ("erode", "cval", "that is border='constant:V'"),
        ("erode", "bordr", "did you mean border=?"),
        ("erode", "out", "returns a new array"),
        ("erode", "valid", "argument 'valid'"),
        ("area_open", "min_size", "that is area="),
        ("measure", "intensity_image", "that is intensity="),
        ("measure", "properties", "that is columns="),
        ("distance", "sampling", "that is spacing="),
        ("label", "return_num", "morphcli.count gives the number of objects"),
        ("and_", "mask", "that is other="),
    ],
)
def test_a_keyword_from_another_library_gets_a_hint(function, keyword, advice):
    with pytest.raises(TypeError, match=rf"^{function}\(\) got .*{re.escape(advice)}$"):
        getattr(m, function)(GRAY, **{keyword: 1})


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("erosion", "that is morphcli.erode"),
        ("open", "that is morphcli.opening"),
        ("remove_small_objects", "that is morphcli.area_open"),
        ("medial_axis", "that is morphcli.skeleton(image, method='medial-axis')"),
        ("sdf", "that is morphcli.distance(image, signed=True)"),
        ("imread", "that is morphcli.read"),
        ("disk", "such as 'disk:3', 'rect:9x1' or 'sphere:2'"),
        ("nuclei", "morphcli.pipeline(image, 'nuclei')"),
        ("treshold", "did you mean morphcli.threshold?"),
    ],
)
def test_a_function_from_another_library_gets_a_hint(name, advice):
    with pytest.raises(AttributeError, match=f"{re.escape(advice)}$"):
        getattr(m, name)


def test_a_value_from_another_library_gets_a_hint():
    with pytest.raises(m.UsageError, match=r"^connectivity: .* scikit-image's 2, use 8"):
        m.label(GRAY, connectivity=2)
    with pytest.raises(m.UsageError, match=r"^border: .* that is 'replicate'"):
        m.erode(GRAY, border="nearest")


def test_arguments_of_the_wrong_sort_get_a_hint():
    for call in (lambda: m.erode("a.png"), lambda: m.and_(GRAY, Path("a.png"))):
        with pytest.raises(m.MorphError, match=re.escape("pass morphcli.read('a.png')")):
            call()
    with pytest.raises(m.MorphError, match="not a table"):
        m.erode(m.measure(GRAY > 0))
    with pytest.raises(TypeError, match=re.escape("morphcli.write(path, image)")):
        m.write(GRAY, "a.png")
    with pytest.raises(m.MorphError, match="not None"):
        m.erode(None)
    with pytest.raises(m.MorphError, match="moveaxis"):
        m.erode(np.zeros((3, 8, 8)))
    with pytest.raises(m.UsageError, match="single array"):
        m.erode(GRAY, morphology.disk(3, decomposition="sequence"))
    with pytest.warns(m.MorphWarning, match="`color` is either True or False, so 4 counts as True"):
        m.label(GRAY > 0, 4)
    with pytest.raises(m.UsageError, match=re.escape("morphcli.pipeline(image, 'particles')")):
        m.pipeline(GRAY, "particle")
    with pytest.raises(TypeError, match="join them"):
        m.pipeline(GRAY, ["erode", "count"])
    with pytest.raises(TypeError, match="the image first"):
        m.pipeline("erode", GRAY)
    with pytest.raises(TypeError, match=r"^area_open\(\): missing .* 'area'"):
        m.area_open(GRAY)
