import ast
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import morphcli

LAYERS = [
    "cli",
    "api",
    "run",
    "recipe",
    "render",
    "operators",
    "adapt",
    "declare",
    "engine",
    "stages",
    "elements",
    "files",
    "image",
    "base",
]
PACKAGE = Path(morphcli.__file__).parent


@cache
def imported(path):
    found = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            found += (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            found += (name.name for name in node.names)
    return found


def imports(layer):
    return [(p.name, name) for p in (PACKAGE / layer).rglob("*.py") for name in imported(p)]


def test_imports_point_down():
    assert {path.name for path in PACKAGE.glob("[a-z]*/")} - {"py.typed"} == set(LAYERS)
    for depth, layer in enumerate(LAYERS):
        above = tuple(f"morphcli.{name}" for name in LAYERS[:depth]) + ("click",) * (depth > 0)
        banned = (*above, "scipy", "skimage", "cv2", "numba", "subprocess", "pickle")
        assert [found for found in imports(layer) if found[1].startswith(banned)] == []


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for layer in LAYERS
        for path in (PACKAGE / layer).rglob("[a-z]*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported(path)}
        for module, path in paths.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(paths)


def test_a_run_imports_only_what_it_uses(shell, samples):
    log = shell("python -X importtime -m morphcli open rice.png -o out.png").err
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {
        "PIL",
        "tifffile",
        "imageio",
        "tqdm",
        "matplotlib",
        "nibabel",
        "dask",
        "distributed",
        "multiprocessing",
    }


def test_an_erosion_imports_few_modules(shell, samples):
    script = (
        "import sys; from morphcli.cli.main import run; "
        "run('erode -s disk:3 rice.png -o out.png'.split()); print(*sys.modules)"
    )
    modules = shell(f'python -c "{script}"').out.split()
    ours = [name for name in modules if name.startswith("morphcli")]
    assert [name for name in ours if ".operators." in name] == ["morphcli.operators.basic"]
    assert len(ours) <= 150


def test_an_erosion_has_a_shallow_call_stack(morph, samples):
    depths = []

    def measure(frame, event, argument):
        files = []
        while frame:
            files.append(frame.f_code.co_filename)
            frame = frame.f_back
        depths.append(sum(file.startswith(str(PACKAGE)) for file in files))

    morph("erode -s disk:2 rice.png -o out.png")  # so that no imports are counted
    sys.setprofile(measure)
    try:
        morph("erode -s disk:3.3 rice.png -o out.png")
    finally:
        sys.setprofile(None)
    assert 10 < max(depths) < 50  # `__main__.main` adds one frame


def test_no_two_modules_or_classes_have_the_same_name():
    paths = [path for layer in LAYERS for path in (PACKAGE / layer).rglob("[a-z]*.py")]
    modules = Counter(path.stem for path in paths if "formats" not in path.parts)
    trees = [ast.parse(path.read_text()) for path in paths]
    classes = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in (modules + classes).items() if count > 1] == []
