"""Terminals, progress and notes."""

import os
import pty
import re
import shlex
import subprocess
from pathlib import Path


def on_terminal(line):
    ours, theirs = pty.openpty()
    script = f"stty rows 30 cols 80; {line}"
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    with subprocess.Popen(
        script, shell=True, stdin=theirs, stdout=theirs, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        try:
            while part := os.read(ours, 1 << 16):
                shown += part
        except OSError:
            os.close(ours)
    return process.returncode, shown.decode()


def test_a_terminal_is_neither_written_to_nor_waited_on(installed, samples):
    assert on_terminal("morph erode rice.png") == (
        2,
        "morph: rice.png: an image cannot be written to a terminal; "
        "add -o out.png, or pipe it to morph show\r\n",
    )
    status, shown = on_terminal("morph count")
    assert status == 2 and "name an image file" in shown
    assert "0 1 1 1 1 1 0 0 0" in on_terminal("morph fill-holes grids/ring.txt")[1]
    assert "▀" in on_terminal("morph show rice.png")[1]
    assert "4/4" in on_terminal("morph erode grids/ -o out/")[1]


def test_long_work_shows_a_clock_that_is_gone_before_the_output(installed, samples):
    """The step is one that has nothing to count."""
    Path("slow.py").write_text(
        "import sys, time\n"
        "from morphcli.cli.main import run\n"
        "from morphcli.engine.components import Components\n"
        "from morphcli.run import console\n"
        "console.CLOCK_AFTER_SECONDS = console.TICK_SECONDS = 0.02\n"
        "find = Components.__init__\n"
        "def slowly(*arguments):\n"
        "    while not console._bars:\n"
        "        time.sleep(0.01)\n"
        "    time.sleep(0.1)\n"
        "    find(*arguments)\n"
        "Components.__init__ = slowly\n"
        "run(sys.argv[1:])\n"
    )
    shown = on_terminal("timeout 60 python slow.py count hand-mask.png")[1]
    assert " s: count" in shown and shown.endswith(" \r1\r\n")


def test_notes_and_timings(morph, samples):
    assert re.fullmatch(
        r"morph: note: rice.png: not a mask, so pixels above \d+ \(Otsu's threshold\) "
        r".* --labels .*\n",
        morph("count rice.png").err,
    )
    assert morph("count -q rice.png").err == ""
    assert re.search(
        r"read \d+ ms, 1. erode \d+ ms, write", morph(shlex.join(["erode", "-v", "rice.png"])).err
    )
