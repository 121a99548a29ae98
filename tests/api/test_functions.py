"""The public functions, as `help`, an editor and a type checker see them."""

import ast
import inspect
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import morphology

import morphcli as m
from docs.generated_stub import STUB, stub
from morphcli.api.wording import COMMAND_NAMES, FUNCTION_NAMES
from morphcli.operators import OPERATORS
from tests.calls import DISTINCT, call, options_for
from tests.conftest import ROOT
from tests.helpers import same

PUBLIC_FUNCTIONS = [name for name in m.__all__ if name[0].islower()]


def test_the_public_names():
    renamed = {"open": "opening", "close": "closing", "and": "and_", "or": "or_"}
    functions = {renamed.get(name, name.replace("-", "_")) for name in OPERATORS}
    classes = {"MorphError", "MorphWarning", "UsageError", "StructuringElement", "Table", "Frames"}
    others = {"as_element", "read", "write", "pipeline", "frames"}
    assert set(m.__all__) == functions | classes | others
    assert all(getattr(m, name).__doc__ for name in classes)
    assert {name for name in dir(m) if not name.startswith("__")} == set(m.__all__)


def test_arrays_that_are_no_images_are_refused():
    for array in (np.zeros(3), np.zeros((0, 3)), np.zeros((2, 2), complex), np.zeros((2, 2, 9))):
        with pytest.raises(m.MorphError):
            m.erode(array)


def test_importing_loads_nothing_and_a_function_loads_only_its_module(shell):
    def modules(code):
        return shell(f'python -c "import sys, morphcli; {code}; print(*sys.modules)"').out.split()

    assert [name for name in modules("pass") if name.startswith(("morphcli.", "numpy"))] == []
    loaded = modules("morphcli.erode")
    assert [name for name in loaded if ".operators." in name] == ["morphcli.operators.basic"]


def test_the_functions_work_without_docstrings(shell):
    assert shell("python -OO -c 'import morphcli; print(morphcli.count([[1, 0, 1]]))'").out == "2\n"


@pytest.mark.parametrize("name", PUBLIC_FUNCTIONS)
def test_every_parameter_is_in_the_signature_and_the_docstring(name):
    function = getattr(m, name)
    doc, parameters = inspect.getdoc(function), inspect.signature(function).parameters
    sections = dict(re.findall(r"(?ms)^(\w[\w ]*)\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", doc))
    assert sections["Returns"].strip() and f"morphcli.{name}(" in sections["Examples"]
    listed = sections["Parameters"] + sections.get("Other Parameters", "")
    headings = re.findall(r"(?m)^\**(\w[\w, ]*?)(?: : .+)?\n {4}\S", listed)
    assert [word for heading in headings for word in heading.split(", ")] == list(parameters)
    assert not parameters.keys() & {"valid", "labeled", "scale", "tile", "subject", "options"}
    assert pickle.loads(pickle.dumps(function)) is function
    if name != "pipeline":
        assert not re.search(r"\s`*--?[a-z]", doc)
        assert all(one.kind is not one.VAR_KEYWORD for one in parameters.values())


@pytest.mark.parametrize("name", COMMAND_NAMES)
def test_the_keywords_in_a_docstring_exist(name):
    for other, keyword in re.findall(r"``(?:(\w+)\(image, )?(\w+)=", getattr(m, name).__doc__):
        assert keyword in inspect.signature(getattr(m, other or name)).parameters


@pytest.mark.parametrize("name", DISTINCT)
def test_the_defaults_in_the_signature_are_the_real_ones(name):
    image = np.random.default_rng(0).integers(0, 2, (9, 10), np.uint8) * 255
    parameters = inspect.signature(getattr(m, FUNCTION_NAMES[name])).parameters.values()
    needed = options_for(name, image)
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    same(
        call(name, image, **{k: v for k, v in defaults.items() if k not in needed}),
        call(name, image),
    )


def test_the_stub_is_current():
    assert STUB.read_text(encoding="utf-8") == stub(), "run make reference"


def test_the_stub_has_the_signatures_of_the_functions():
    tree = ast.parse(STUB.read_text(encoding="utf-8"))
    declared = {node.name: node.args for node in tree.body if isinstance(node, ast.FunctionDef)}
    assert declared.keys() == COMMAND_NAMES.keys()
    for name, arguments in declared.items():
        for argument in (*arguments.args, *arguments.kwonlyargs):
            argument.annotation = None
        assert f"({ast.unparse(arguments)})" == str(inspect.signature(getattr(m, name)))


def test_a_type_checker_sees_the_real_keywords(tmp_path):
    accepted = [
        'm.erode(a, border="wrap", fg="dark").sum()',
        'm.area_open([[1, 0]], "5um2", spacing=((0.5, 0.5), "um"), boolean=True)',
        'm.keep(a, where=["area>3"], intensity=a)[0]',
        "m.fill(a, seed=(1, 2)), m.dilate(a, a > 0), m.count(a) + 1, m.measure(a).rows()",
        'm.write("b.tif", m.pipeline(m.read("a.tif"), "erode", radius=3))',
        'm.frames(a, "erode").save("a.html")',
        "m.count(a, expect=2).unmet, m.erode(a, iterations=np.int64(2))",
        'np.asarray(m.as_element("disk:1"))',
    ]
    refused = [
        'm.erode(a, bordr="wrap", fg="dark")',
        "m.erode(a, valid=a > 0)",
        "m.label(a, connectivity=2)",
        "m.area_open(a)",
        "m.measure(a).sum()",
        "m.erosion(a)",
    ]
    lines = ["import numpy as np, morphcli as m; a = np.zeros((3, 3))", *accepted, *refused]
    (tmp_path / "user.py").write_text("\n".join(lines))
    mypy = [sys.executable, "-m", "mypy", str(tmp_path / "user.py")]
    report = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True).stdout
    failed = {lines[int(number) - 1] for number in re.findall(r"user.py:(\d+): error", report)}
    assert failed == set(refused), report


@pytest.mark.parametrize(
    ("pair", "text"),
    [
        (((0.5, 0.25), "um"), "0.5,0.25um"),
        ((2, "mm"), "2mm"),
        ([np.array([1e-7, 2e-7]), "m"], "0.0000001,0.0000002m"),
    ],
)
def test_spacing_takes_numbers_and_a_unit(pair, text):
    mask = np.pad(np.ones((2, 3), bool), 1)
    same(m.measure(mask, spacing=pair), m.measure(mask, spacing=text))


def test_the_numbers_of_a_spacing_are_x_y_and_z():
    table = m.measure(np.ones((1, 1, 1), bool), volume=True, spacing=((2, 3, 5), "um"))
    assert [table[name].item() for name in ("width", "height", "depth")] == [2, 3, 5]


@pytest.mark.parametrize(
    "spacing",
    [0.5, (0.5, 0.5), ((1, 2, 3, 4), "um"), ((0, 1), "um"), (1, "px"), ((), "um"), (1, "")],
)
def test_a_bad_spacing_is_refused(spacing):
    with pytest.raises(m.UsageError, match=r"^spacing: "):
        m.measure(np.eye(3), spacing=spacing)


def test_an_element_is_a_footprint_for_other_libraries():
    disk = m.as_element("disk:2")
    assert_array_equal(np.asarray(disk), morphology.disk(2).astype(bool), strict=True)
    image = np.random.default_rng(0).integers(0, 256, (9, 9), np.uint8)
    assert_array_equal(ndimage.grey_erosion(image, footprint=disk), m.erode(image, disk))
    np.asarray(disk)[:] = False
    assert disk.count == 13
