"""Tests that a failed write leaves the old file intact, with the right exit status and message."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from morphcli.files import safe
from tests.helpers import listing, photo, read


@pytest.fixture
def untouched_output(here):
    """Create `in.png` and an existing `out.png`. After the test, check that `out.png` is unchanged
    and that no other file was left behind.
    """
    photo("in.png", (300, 300))
    Path("out.png").write_text("old")
    yield
    assert Path("out.png").read_text() == "old" and listing() == ["in.png", "out.png"]


@pytest.mark.parametrize("kind", ["png", "tif", "npy", "bmp"])
def test_a_file_size_limit(shell, untouched_output, kind):
    done = shell(f"ulimit -f 8; morph invert in.png --to {kind} -o out.png", status=1)
    assert done.err == "morph: out.png: file too large\n"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk(shell, untouched_output):
    assert (
        shell("morph invert in.png -o /dev/full", status=1).err
        == "morph: /dev/full: no space left on device\n"
    )
    assert (
        shell("morph info in.png >/dev/full", status=1).err
        == "morph: standard output: no space left on device\n"
    )


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a hidden temporary file is left")
def test_a_kill_in_mid_write(untouched_output):
    script = """
import os
from morphcli.files import safe
with safe.writing("out.png") as file:
    file.write(bytes(100000)), file.flush(), os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL


def test_a_failure_where_files_need_a_name(untouched_output, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(KeyboardInterrupt), safe.writing("out.png") as file:
        file.write(b"half")
        assert len(listing()) == 3
        raise KeyboardInterrupt


def test_a_read_only_folder(shell, untouched_output, here):
    here.chmod(0o555)
    user = "setpriv --bounding-set -dac_override" if os.geteuid() == 0 else ""
    done = shell(f"{user} morph invert in.png -o out.png", status=1)
    here.chmod(0o755)
    assert done.err == "morph: out.png: permission denied\n"


def test_a_file_in_the_way_and_a_failing_save(morph, untouched_output):
    assert "in the way" in morph("invert in.png -o out.png/x.png", status=1).err
    assert "gray levels" in morph("pipeline 'save x.pbm | invert' in.png -o out.png", status=1).err


def test_a_closed_pipe_is_silent(shell, untouched_output):
    done = shell("morph invert in.png --to txt | head -c 1", status=141)
    assert done.err == ""


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_output_that_is_an_input_through_a_link(morph, link):
    before = photo("in.png")
    link("in.png", "out.png")
    assert "--in-place" in morph("invert in.png -o out.png", status=2).err
    assert (read("in.png") == before).all()


def test_an_output_that_is_standard_input(shell):
    photo("in.png")
    assert "would be overwritten" in shell("morph invert -o in.png < in.png", status=2).err


def test_permissions_and_links_are_kept(shell):
    before = photo("in.png")
    shell(
        "touch kept.png; chmod 604 kept.png; ln -s kept.png link.png; umask 027; "
        "morph invert in.png -o link.png; morph invert in.png -o new.png"
    )
    assert [os.stat(name).st_mode & 0o777 for name in ("kept.png", "new.png")] == [0o604, 0o640]
    assert os.path.islink("link.png") and (read("kept.png") == ~before).all()


def test_devices_fifos_and_process_substitution(shell):
    before = photo("in.png")
    shell(
        "morph invert in.png -o /dev/null; mkfifo pipe; "
        "cat pipe > got.png & morph invert <(cat in.png) -o pipe; wait"
    )
    assert (read("got.png") == ~before).all() and Path("pipe").is_fifo()


def raising_os_error(code):
    """Return a function that always raises `OSError` with this error number."""

    def call(*arguments):
        raise OSError(code, os.strerror(code))

    return call


@pytest.mark.parametrize(
    ("call", "code"), [("fchown", errno.EINVAL), ("fchmod", errno.ENOTSUP), ("fchmod", errno.EPERM)]
)
def test_replacing_where_owners_or_modes_cannot_be_set(morph, monkeypatch, call, code):
    before = photo("in.png")
    os.chmod("in.png", 0o604)
    monkeypatch.setattr(os, call, raising_os_error(code))
    morph("invert in.png --in-place")
    assert_array_equal(read("in.png"), ~before)
    assert call == "fchmod" or os.stat("in.png").st_mode & 0o777 == 0o604


def test_a_failing_disk_is_not_taken_for_one_without_modes(morph, monkeypatch):
    before = photo("in.png")
    monkeypatch.setattr(os, "fchmod", raising_os_error(errno.EIO))
    morph("invert in.png --in-place", status=1)
    assert_array_equal(read("in.png"), before)
    assert listing() == ["in.png"]
