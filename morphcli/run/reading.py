"""Opens the images of a job."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack

from morphcli.base.errors import MorphError, UsageError, about
from morphcli.files.decoding import Admit
from morphcli.files.safe import STANDARD
from morphcli.files.source import Source
from morphcli.image.image import Image
from morphcli.run.request import Input


def open_source(stack: ExitStack, path: str, max_pixels: int, name: str | None = None) -> Source:
    """A file or standard input, which stays open as long as the stack."""
    if path == STANDARD and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("nothing is piped in; name an image file")
    with about(name or Input(path).name):
        file = sys.stdin.buffer if path == STANDARD else stack.enter_context(open(path, "rb"))  # noqa: SIM115
        return Source(file, max_pixels)


def pages_of(
    source: Source, name: str, full_range: bool, admit: Admit | None = None
) -> Iterator[Image]:
    """The pages, with failures naming the file, and without holding on to any."""
    with about(name):
        pages = source.pages(admit)
        yield from map(Image.at_full_range, pages) if full_range else pages


class Companion:
    """A second image. It has one page for all of the input's, or one for each."""

    def __init__(self, name: str, pages: Iterator[Image]) -> None:
        self.name, self.pages = name, pages
        self.number, self.picture = 1, next(pages)

    def page(self, number: int) -> Image:
        while number > self.number and (following := next(self.pages, None)):
            self.number, self.picture = self.number + 1, following
        if 1 < self.number < number:
            raise MorphError(f"{self.name} has {self.number} pages, fewer than the input")
        return self.picture

    def finish(self, count: int) -> None:
        if self.number < count:  # the last pages were of a channel that was left out
            self.page(count)
        if next(self.pages, None):
            raise MorphError(f"{self.name} has more pages than the input's {count}")
