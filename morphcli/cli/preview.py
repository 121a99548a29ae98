"""Implements `morph show`, which previews an image in the terminal."""

import os
import sys
from contextlib import ExitStack
from itertools import count

from morphcli.adapt.channels import is_other_channel
from morphcli.base import limits, notify
from morphcli.base.errors import MorphError, error_context
from morphcli.base.values import size_text
from morphcli.cli import shared
from morphcli.cli.commands import Command, Given
from morphcli.declare.help_text import HelpText
from morphcli.declare.options import Option
from morphcli.declare.parsers import integer
from morphcli.declare.read_options import FILE_READ_OPTIONS, READ_OPTIONS, ReadOptions
from morphcli.files import safe
from morphcli.files.source import Source, open_source
from morphcli.image import bands
from morphcli.image.interpretation import interpret
from morphcli.image.model import Image
from morphcli.image.picking import selects_pages
from morphcli.run import console, volume_pages
from morphcli.run.request import InputFile


def _read_first_image(source: Source, name: str, options: ReadOptions) -> Image:
    """Read the first page or volume of a file for the preview. If `--channel` is given, return only
    that channel.

    In a file with one channel per page, this is the first page of that channel.
    """
    pages = source.reader(name)
    page = pages(0)
    if page and volume_pages.are_wanted(options.volume, page):
        pages = volume_pages.Volumes(source, name, pages, page)
        page = pages(0)
    indices = count(1)
    while page and is_other_channel(page, options.channel):
        page = pages(next(indices))
    if page is None:
        raise MorphError("no page belongs to the channel that --channel names")
    image = interpret(page, options.kind, options.nodata)
    if options.channel is None:
        return image
    if not image.has_bands and selects_pages(options.channel, image.file.arrangement):
        return image
    return bands.take(image, bands.find(image, options.channel))


def _describe(image: Image) -> str:
    """Return the caption for `morph show`, which gives the image's size and dtype and, for a
    multi-page file, the number of pages.
    """
    facts = f"{size_text(image.shape)}, {image.pixels.dtype.name}"
    if image.file.pages != 1:
        what = "volumes" if image.is_volume else "pages"
        facts += f", first of {image.file.pages or 'several'} {what}"
    if image.file.is_z_stack:
        facts += "; add --volume for sections along all three axes"
    return facts


def _show(paths: tuple[str, ...], given: Given) -> None:
    """Print a preview and a caption for each path, or for standard input if there are no paths.
    `given` holds the values of the command's options.
    """
    import shutil

    from morphcli.render.sections import Cuts, Section
    from morphcli.render.terminal import preview

    options = ReadOptions.of(given)
    max_pixels = given.get("max_pixels", limits.PIXELS)
    terminal = shutil.get_terminal_size()
    columns = given.get("width", terminal.columns)
    lines = columns if "width" in given else max(terminal.lines - 3, 4)
    refuses_color = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    color = sys.stdout.isatty() and not refuses_color
    for path in paths or (safe.STANDARD,):
        name = InputFile(path).name
        with ExitStack() as stack, notify.scoped_value(notify.note_handler, console.note):
            source = open_source(stack, path, max_pixels, volume=options.volume)
            with error_context(name):
                image = _read_first_image(source, name, options)
        section = Section(image, Cuts(image)) if image.is_volume else None
        print(preview(section or image, columns, lines, color))
        caption = f"{name}: {_describe(image)}"
        print(f"{caption}; {section.words}" if section else caption)


def command() -> Command:
    """Build the `morph show` command."""
    width = Option(
        "The width of the preview in characters. Default: the terminal's width.",
        "N",
        integer(1, 10_000),
    )
    options = {
        **shared.named_options(width=width),
        **FILE_READ_OPTIONS,
        "channel": READ_OPTIONS["channel"]._replace(
            help="Show only one channel: `r`, `g`, `b`, `alpha`, or a band's name or number."
        ),
        "max_pixels": shared.OPTIONS["max_pixels"],
    }
    text = HelpText(
        "Preview an image in the terminal.",
        "The preview is in color. If the output is not a terminal, it uses plain characters.",
    )
    return Command("show", text, {"Options": options}, "[INPUT]...", "morph show hand.png", _show)
