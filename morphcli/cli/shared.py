"""Declares the options that all image commands share, such as `-o` and `--jobs`."""

from typing import Any

from morphcli.base import limits
from morphcli.declare.options import Option
from morphcli.declare.parsers import integer
from morphcli.files import formats, tables
from morphcli.render.sequence import FRAME_LIMITS
from morphcli.run.memory import parse_size


def named_options(**options: Option) -> dict[str, Option]:
    """Return the command-line options, each named after its keyword: `dry_run` becomes `--dry-run`.
    Every default is set to None.
    """
    return {
        key: option._replace(name=key.replace("_", "-"), default=None)
        for key, option in options.items()
    }


def _parse_count(value: Any) -> int:
    """Parse a positive integer, which may also be written as 2e9 or 2,000,000,000."""
    text = str(value).replace(",", "")
    digits, _, exponent = text.lower().partition("e")
    if exponent.isdecimal() and len(exponent) < 3:
        text = digits + "0" * int(exponent)
    return int(integer(1)(text))


#: The options, by the heading under which the help lists them.
SECTIONS = {
    "Output": named_options(
        output=Option(
            "The output file, whose extension chooses the format. To write a file for each input, "
            "give `FOLDER/` or a name that contains `{stem}`. Default: standard output.",
            "PATH",
            short="o",
        ),
        to=Option(
            "The output format, such as `png`, `tiff`, `pnm`, `txt`, `npy`, `csv`, `tsv` or "
            "`json`. Use this when there is no extension to go by.",
            "FORMAT",
            words=tuple(dict.fromkeys((*formats.writable(), *tables.BY_NAME))),
        ),
        quality=Option(
            "The quality of a JPEG output, from 1 to 100. Default: `95`.", "N", integer(1, 100)
        ),
        keep_metadata=Option(
            "Copy EXIF, XMP, IPTC and comments to the output. `--in-place` does so by default."
        ),
        no_keep_metadata=Option("Leave out EXIF, XMP, IPTC and comments, even with `--in-place`."),
        frames=Option(
            "Also draw the intermediate steps, as a `.png` sheet, an `.html` page, an animation "
            "(`.gif`, `.apng`, `.webp`) or a `FOLDER/`.",
            "PATH",
        ),
        frames_sweep=Option(
            "With `--frames`, show the element moving over an image of at most 32×32 pixels."
        ),
        max_frames=Option(
            "With `--frames`, draw at most N frames. Default: 12 on a sheet, otherwise up to 200.",
            "N",
            integer(*FRAME_LIMITS),
        ),
    ),
    "Many files": named_options(
        recursive=Option("Also process the subfolders of an input folder.", short="r"),
        glob=Option(
            "Process only the files in a folder that match a pattern, such as `'*.tif'`. "
            "You can repeat this option.",
            "PATTERN",
            many=True,
        ),
        in_place=Option("Replace each input file with its result."),
        update=Option("Skip the outputs that are already up to date."),
        fail_fast=Option("Stop at the first file that fails."),
        dry_run=Option("List what would be done, without doing it."),
        report=Option("Write a JSON report with each file's status and notes.", "PATH"),
    ),
    "Resources": named_options(
        jobs=Option("The number of cores to use. Default: all.", "N", integer(1, 4096), "j"),
        memory=Option(
            "The memory that morph may use for images, such as `500M`. A larger TIFF or `.npy` "
            "file is processed in tiles. Default: half of the usable memory.",
            "SIZE",
            parse_size,
        ),
        max_pixels=Option(
            f"The most pixels that an image in memory may have. Default: {limits.PIXELS:,}.",
            "N",
            _parse_count,
        ),
        scheduler=Option("Process the files or tiles on this Dask cluster.", "ADDRESS"),
    ),
    "Messages": named_options(
        quiet=Option("Hide notes and progress bars.", short="q"),
        strict=Option(
            "Treat a note as an error: write nothing for that file, and exit with status 1."
        ),
        verbose=Option("Print how long each step took.", short="v"),
    ),
}
OPTIONS = {name: option for section in SECTIONS.values() for name, option in section.items()}
