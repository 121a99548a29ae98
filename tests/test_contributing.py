"""The worked examples in CONTRIBUTING.md work, in a copy of the project."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
#: For each existing file that an example adds a line to, the text after which the line goes.
ANCHORS = {
    "morphcli/operators/__init__.py": '    "Basic": {\n',
    "morphcli/files/formats/__init__.py": 'rb"GIF8"),\n',
}


def test_the_worked_examples(tmp_path):
    shutil.copytree(ROOT / "morphcli", tmp_path / "morphcli")
    shutil.copytree(ROOT / "tests", tmp_path / "tests", ignore=shutil.ignore_patterns("test_*"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    shutil.copy(ROOT / "conftest.py", tmp_path)
    guide = (ROOT / "CONTRIBUTING.md").read_text()
    for name, code in re.findall(r"(?s)```python\n *# (\S+)\n(.*?)```", guide):
        if name in ANCHORS:
            before, anchor, after = (tmp_path / name).read_text().partition(ANCHORS[name])
            code = before + anchor + code + after
        (tmp_path / name).write_text(code)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "tests", "morphcli/operators/contrast.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert "3 passed" in done.stdout and done.returncode == 0, done.stdout
