"""Opens the images of a job."""

import sys
from collections.abc import Callable
from contextlib import ExitStack

from morphcli.base.errors import MorphError, UsageError, about
from morphcli.files.decoding import Admit
from morphcli.files.safe import STANDARD
from morphcli.files.source import Source
from morphcli.image import hyperstack
from morphcli.image.image import Image
from morphcli.image.metadata import FileFacts
from morphcli.image.stack import PLAIN, Stack
from morphcli.run.matching import matching
from morphcli.run.request import Input

#: Gives the page at a place from 0, or None past the last.
Pages = Callable[[int], Image | None]


def open_source(stack: ExitStack, path: str, max_pixels: int, name: str | None = None) -> Source:
    """A file or standard input, which stays open as long as the stack."""
    if path == STANDARD and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("nothing is piped in; name an image file")
    with about(name or Input(path).name):
        file = sys.stdin.buffer if path == STANDARD else stack.enter_context(open(path, "rb"))  # noqa: SIM115
        return Source(file, max_pixels)


def pages_of(
    stack: ExitStack, source: Source, name: str, full_range: bool, admit: Admit | None = None
) -> Pages:
    """The pages, with failures naming the file, and without holding on to any."""
    with about(name):
        read = stack.enter_context(source.by_place(admit))

    def page(place: int) -> Image | None:
        with about(name):
            image = read(place)
        return image.at_full_range() if image and full_range else image

    return page


class Companion:
    """A second image, whose pages are matched to the input's. `stack` is given if it is known."""

    def __init__(self, name: str, pages: Pages, stack: Stack | None = None) -> None:
        self.name, self.pages = name, pages
        self.places, self.image = [0], None if stack else pages(0)
        self.stack = stack or (self.image.file.arrangement if self.image else Stack())

    def beside(self, own: FileFacts, original: FileFacts) -> Image:
        """What goes with a page of the input; see `matching`."""
        places = matching(self.name, self.stack, own, original)
        if self.image is not None and places == self.places:
            return self.image
        found = list(filter(None, map(self.pages, places)))
        if found:
            self.places, self.image = places, hyperstack.joined(found) if found[1:] else found[0]
        elif self.image is None or self.places != [0] or not self.stack.is_endless:
            raise MorphError(f"{self.name} has fewer pages than the input")
        else:  # a stream that turns out to have one page
            self.stack = Stack()
        return self.image

    def finish(self, is_stream: bool) -> None:
        """Only now can a stream, on either side, tell whether the pages were as many."""
        count = self.places[-1] + 1
        is_open = (is_stream or self.stack.is_endless) and self.stack.axes == PLAIN
        if is_open and self.pages(count):
            raise MorphError(f"{self.name} has more pages than the input's {count}")
