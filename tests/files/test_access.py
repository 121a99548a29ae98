import errno
import os
import stat
import struct

import pytest

from tests.helpers import photo

ACL, ANY = "system.posix_acl_access", 2**32 - 1
#: The owner and the user 1234 may read and write. The group and the others may do nothing.
ENTRIES = struct.pack("<I" + "HHI" * 5, 2, 1, 6, ANY, 2, 6, 1234, 4, 0, ANY, 16, 6, ANY, 32, 0, ANY)


def set_or_skip(path, name, value):
    try:
        os.setxattr(path, name, value)
    except (AttributeError, OSError):
        pytest.skip(f"this file system has no {name}")


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def refuse(*arguments):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize(
    "line", ["--in-place out.png", "in.png -o out.png", "--strict in.png -o out.png"]
)
def test_a_replaced_file_keeps_its_acl_and_attributes(morph, line):
    photo("in.png"), photo("out.png")
    set_or_skip("out.png", ACL, ENTRIES)
    set_or_skip("out.png", "user.xdg.tags", b"harbor")
    assert morph(f"dilate {line}").err == ""
    assert (os.getxattr("out.png", ACL), os.getxattr("out.png", "user.xdg.tags")) == (
        ENTRIES,
        b"harbor",
    )


def test_a_replaced_file_does_not_gain_its_folders_acl(morph):
    photo("in.png")
    os.chmod("in.png", 0o640)
    set_or_skip(".", "system.posix_acl_default", ENTRIES)
    morph("dilate --in-place in.png")
    assert ACL not in os.listxattr("in.png") and mode("in.png") == 0o640


def test_the_group_gains_nothing_if_the_acl_cannot_be_copied(morph, monkeypatch):
    photo("in.png")
    set_or_skip("in.png", ACL, ENTRIES)
    monkeypatch.setattr(os, "setxattr", refuse)
    assert "could not be kept" in morph("dilate --in-place in.png").err
    assert mode("in.png") == 0o600


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")
def test_another_group_gains_nothing_if_the_group_cannot_be_kept(morph, monkeypatch):
    photo("in.png")
    os.chown("in.png", -1, 1234)
    os.chmod("in.png", 0o664)
    monkeypatch.setattr(os, "fchown", refuse)
    assert "only the rights of other users" in morph("dilate --in-place in.png").err
    assert mode("in.png") == 0o644
