import ast
from pathlib import Path

import morphcli

LAYERS = ["cli", "run", "pipeline", "render", "operators", "engine", "elements", "files", "base"]
PACKAGE = Path(morphcli.__file__).parent


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from ((path.name, f"{node.module}.{name.name}") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path.name, name.name) for name in node.names)


def test_imports_point_down():
    assert {path.name for path in PACKAGE.glob("[a-z]*/")} - {"py.typed"} == set(LAYERS)
    for depth, layer in enumerate(LAYERS):
        above = tuple(f"morphcli.{name}" for name in LAYERS[:depth]) + ("click",) * (depth > 0)
        banned = (*above, "scipy", "skimage", "cv2", "numba", "subprocess", "pickle")
        assert [found for found in imports(layer) if found[1].startswith(banned)] == []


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
        "dask",
        "distributed",
        "multiprocessing",
    }
