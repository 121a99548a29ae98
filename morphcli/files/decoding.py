"""What every decoder shares: the limits checked from a header, and one error for damage."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from morphcli.base import limits
from morphcli.base.errors import MorphError


class Layout(NamedTuple):
    """What a header says about a page."""

    height: int
    width: int
    pixel_bytes: int


class Admit(Protocol):
    """A coder calls this with each page's layout before it decodes the pixels."""

    def __call__(self, layout: Layout, /) -> None: ...


def check_pixels(layout: Layout, most: int) -> None:
    if not layout.height or not layout.width:
        raise MorphError("the image has no pixels")
    if layout.height * layout.width > most:
        raise MorphError(
            f"the image is {layout.width}x{layout.height}, over the limit of {most:,} pixels; "
            "raise --max-pixels, or use TIFF or .npy files with --memory"
        )


def check_pages(count: int) -> None:
    if count > limits.PAGES:
        raise MorphError(f"the file has more than {limits.PAGES:,} pages; split it")


@contextmanager
def decoding() -> Iterator[None]:
    """Decoders report damage with every kind of exception; this makes them one."""
    try:
        yield
    except (MorphError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        detail = str(error).strip().split("\n")[0][:120] or type(error).__name__
        raise MorphError(f"the file is truncated or damaged ({detail})") from error
