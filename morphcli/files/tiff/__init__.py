"""TIFF, through tifffile, which returns samples as stored; what they mean is worked out here."""

from morphcli.files.tiff.reading import find_stamp, read
from morphcli.files.tiff.writing import write

__all__ = ["find_stamp", "read", "write"]
