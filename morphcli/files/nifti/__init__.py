"""NIfTI-1 and NIfTI-2, plain or in gzip. nibabel reads and writes the header.

The first axis changes fastest in the file, so each slice there is a page whose x is that axis.
"""

from morphcli.files.nifti.reading import by_place, find_stamp, read
from morphcli.files.nifti.writing import write

__all__ = ["by_place", "find_stamp", "read", "write"]
