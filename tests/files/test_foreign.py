from pathlib import Path

import pytest

from morphcli.files import formats


def is_read(name):
    """Tells whether the registry has a format of this name. Its row then overrides the refusal."""
    return any(row.name == name.lower() for row in formats.REGISTRY)


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n", "pdftoppm -r 300 -png FILE page"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"CDF\x01", "netCDF"),
        (b"ZISRAWFILE", "CZI"),
        (b"\xda\xce\xbe\x0a", "ND2"),
        (b"\x70\0\0\0\x99\x10\0\0\x2a", "LIF"),
        (b"NRRD0004\ntype: short\n", "NRRD"),
        (b"SIMPLE  =                    T", "FITS"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC"),
        (b"\0\0\0\x20ftypisom", "ffmpeg"),
        (b'<?xml version="1.0"?>\n<!-- a logo -->\n<svg>', "SVG"),
        (b"PK\x03\x04", "ZIP"),
    ],
)
def test_a_known_format_is_named_and_not_called_damaged(morph, head, words):
    if is_read(words):
        pytest.skip(f"morph reads {words}")
    Path("in").mkdir()
    Path("in/file").write_bytes(head + bytes(600))
    for source in ("in/file", "in"):
        message = morph(f"count {source}", status=1).err
        assert words in message and "does not read" in message and "damaged" not in message


def test_public_files_of_other_formats(morph, data):
    for name, words in (
        ("EMD-3197.map", "MRC"),
        ("brain1_label.nrrd", "NRRD"),
        ("CT_small.dcm", "DICOM"),
    ):
        if not is_read(words):
            assert f"this is {words}" in morph("info", data / "science" / name, status=1).err
