"""Defines what a format's reader returns, the limits on its size, and the error for damaged files.

Reading has two steps, so that morph can refuse an oversized image before it allocates memory.
`Format.open` reads only headers, and returns a `Page` for each 2-D image. morph later calls
`Page.decode` for the pages that it needs.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from morphcli.base import limits
from morphcli.base.errors import MorphError
from morphcli.base.values import Array
from morphcli.image.model import Image

HEAD = 512  # the number of bytes at the start of a file from which its format is recognized
#: Raise `ValueError(CUT_SHORT)` in a reader to report a truncated file.
CUT_SHORT = "it ends before the image does"


class Layout(NamedTuple):
    """The dimensions and bytes per pixel of a page or a volume, as known from the file's header."""

    height: int
    width: int
    pixel_bytes: int  # the bytes per decoded pixel, with all channels
    depth: int = 1  # the number of slices; a reader leaves this at 1

    @property
    def pixels(self) -> int:
        """Return the total number of pixels in all slices."""
        return self.depth * self.height * self.width

    @property
    def text(self) -> str:
        """Return the size for a message, as WIDTHxHEIGHT or WIDTHxHEIGHTxDEPTH."""
        return f"{self.width}x{self.height}" + f"x{self.depth}" * (self.depth > 1)


#: A check that gets a page's size before the page is decoded, and raises an error to refuse it.
Admit = Callable[[Layout], None]
#: A function that reads a rectangle of a page. It gets a slice of rows and a slice of columns, and
#: returns an array of shape (rows, columns, samples per pixel).
BoxReader = Callable[[slice, slice], Array]


class BoxAccess(NamedTuple):
    """The functions that read any rectangle of a page without decoding the rest of the page.

    A format provides them so that morph can process a large image tile by tile.
    """

    #: One reader for the pixel samples, then one for each further array, such as a validity mask.
    layers: Sequence[BoxReader]
    #: Builds an `Image` with the page's metadata. It gets one array from each of the `layers`.
    interpret: Callable[..., Image]
    #: The height and width of the smallest block that can be decoded, such as a TIFF tile. None
    #: means that the page can only be read whole; `layers` then serves only to get its metadata.
    grain: tuple[int, int] | None = (1, 1)


class Page(NamedTuple):
    """One 2-D image in a file, not yet decoded: its size, and a function that decodes it.

    morph checks the size against its limits before it calls `decode`.
    """

    layout: Layout  # the size that the header gives
    decode: Callable[[], Image]  # reads and returns the whole page
    boxes: BoxAccess | None = None  # required if the format sets `reads_boxes`
    is_transposed: bool = False  # `decode` swaps height and width, to apply an orientation tag


class LazyPages(Sequence[Page]):
    """A sequence of pages that creates each `Page` on demand, by calling `make` with its index.

    `Format.open` can return this instead of a list if a file may have very many pages.
    """

    def __init__(self, length: int, make: Callable[[int], Page]) -> None:
        self.indices, self.make = range(length), make

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, index: Any) -> Any:
        return self.make(self.indices[index])


def frames_of_one_size(layout: Layout, frames: Iterator[Image]) -> Iterator[Page]:
    """Yield a `Page` for each image of the lazy iterator `frames`. There must be at least one
    image, and all must have the size that `layout` gives.

    `frames` is not started before morph has checked the size against its limits.
    """
    yield Page(layout, partial(next, frames))
    yield from map(lambda frame: Page(layout, [frame].pop), frames)  # noqa: C417 (keeps no frame)


class Trailing(NamedTuple):
    """A description of the data after the end of the image in a file.

    morph uses it to warn about an unread image, and about data that `--in-place` would lose.
    """

    has_image: bool = False  # another image follows, and is not read
    is_stream: bool = False  # the following image would be read if the file were piped in
    attachments: tuple[str, ...] = ()  # phrases for other data that is dropped, such as "the video"


def check_pixels(layout: Layout, most: int) -> None:
    """Raise `MorphError` if an image of this size has no pixels, or more than `most` pixels."""
    if not layout.pixels:
        raise MorphError("the image has no pixels")
    if layout.pixels > most:
        what, advice = "image", "use TIFF or .npy files with --memory"
        if layout.depth > 1:
            what, advice = "volume", f"{advice}, or give --slices"
        raise MorphError(
            f"the {what} is {layout.text}, over the limit of {most:,} pixels; "
            f"raise --max-pixels, or {advice}"
        )


def check_pages(count: int) -> None:
    """Raise `MorphError` if a file with `count` pages exceeds morph's limit on pages."""
    if count > limits.PAGES:
        raise MorphError(f"the file has more than {limits.PAGES:,} pages; split it")


def _is_bug(error: Exception) -> bool:
    """Tell whether an exception during decoding shows a bug in morph rather than a damaged file.

    The innermost frame decides, because libraries do raise these exceptions for damaged files.
    `AttributeError` does not count, because a damaged TIFF tag can give morph a value of any type.
    """
    from traceback import walk_tb

    *_, (frame, _) = walk_tb(error.__traceback__)
    is_raised_by_morph = str(frame.f_globals.get("__name__")).startswith("morphcli.")
    return is_raised_by_morph and isinstance(error, NameError | NotImplementedError)


@contextmanager
def decoding() -> Iterator[None]:
    """Report a decoder's failure in the `with` block as a `MorphError` that says the file is
    truncated or damaged.

    Decoders signal damage with every type of exception. So the block must hold only decoding, or
    else a bug in other code would be blamed on the file. These exceptions pass unchanged:

    - `MorphError`, which already has a message for the user.
    - `MemoryError`, `ModuleNotFoundError`, and an `OSError` from the operating system.
    - `NameError` and `NotImplementedError` if morph's own code raised them, because they are bugs.
    """
    try:
        yield
    except (MorphError, MemoryError, ModuleNotFoundError):
        raise
    except Exception as error:
        if (isinstance(error, OSError) and error.errno) or _is_bug(error):
            raise
        detail = str(error).strip().split("\n")[0][:120] or type(error).__name__
        raise MorphError(
            f"the file is truncated or damaged (the decoder reports: {detail})"
        ) from error
