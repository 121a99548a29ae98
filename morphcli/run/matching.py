"""Finds the pages of a second image, such as that of `--with`, that go with a page of the input.

docs/reference/scientific-files.md gives the rules.
"""

from typing import NamedTuple

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.image.metadata import FileFacts
from morphcli.image.stack import PAGES, Stack


class PagePosition(NamedTuple):
    """The position of one page in a multi-page image: the image's page axes (such as time, slice
    and channel), and the page's index.
    """

    stack: Stack
    page_index: int
    noun: str = "page"  # "page" or "volume", for messages

    @classmethod
    def of(cls, file: FileFacts) -> "PagePosition":
        """Return the `PagePosition` (page axes and page index) of a page or volume, from its file
        metadata.
        """
        return cls(file.arrangement, file.page_index, "volume" if file.slices.total else "page")


def matching_pages(
    name: str, second: Stack, picked: PagePosition, original: PagePosition, is_file: bool
) -> list[int]:
    """Find which pages of a second image (as in `--with`) match one page of the main input. The
    result is a list of page indices, usually just one.

    If only the second image stores its channels as separate pages, the list has one index per
    channel.

    - `name` names the second image in messages, and `second` is the arrangement of its pages.
    - `picked` is the input page's position after any `pick` steps.
    - `original` is the input page's position in the input file.
    - `is_file` is false if the second image is a result of the same recipe.
    """
    if second.pages == 1:
        return [0]
    has_same_length = second.pages == picked.stack.pages and not second.is_endless
    if second.is_endless or (original.stack.is_endless and "C" not in second.sizes):
        # A stream's length is checked when the stream ends.
        return [picked.page_index if has_same_length else original.page_index]

    # Programs often mislabel slices as channels, so files of equal length match page for page.
    differs_only_in_axes = has_same_length and second.sizes != picked.stack.sizes
    by_axes = _match_by_axes(second, picked, original)
    if differs_only_in_axes and (by_axes is None or (is_file and picked == original)):
        if PAGES not in (second.axes, picked.stack.axes):
            notify.note(
                f"{_describe_mismatch(name, second, picked)}, so the pages are paired in file order"
            )
        return [picked.page_index]
    if by_axes is not None:
        return by_axes
    if second.pages == original.stack.pages:
        return [original.page_index]
    mismatch = _describe_mismatch(name, second, picked)
    raise MorphError(f"{mismatch}; the pages must match, unless the second image has only one")


def _describe_mismatch(name: str, second: Stack, first: PagePosition) -> str:
    """Describe how the pages of a second image (as in `--with`) differ from the main input's. An
    example is "b.tif has 3 pages but the input has 5 pages".

    `second` describes the second image, and `first` the main input.
    """

    def describe(stack: Stack) -> str:
        axes = ", ".join(f"{axis}={size}" for axis, size in stack.sizes.items())
        pages = f"1 {first.noun}" if stack.pages == 1 else f"{stack.pages} {first.noun}s"
        return pages if stack.axes in ("", PAGES) else f"{pages} ({axes})"

    return f"{name} has {describe(second)} but the input has {describe(first.stack)}"


def _match_by_axes(second: Stack, picked: PagePosition, original: PagePosition) -> list[int] | None:
    """Find the pages of a second image (as in `--with`) at one input page's time point, slice and
    channel. Return their indices, or None if the two images' axes do not match.

    `second` holds the second image's page axes. `original` is the input page's position in its
    file, and `picked` is its position after `pick` steps have dropped pages.

    The axes do not match if the second image has an axis that neither position's stack has at the
    same length. The exception is a channel axis that the picked page lacks, in which case all the
    channels match.
    """
    for page in (picked, original):
        second = second.with_axes_of(page.stack)
    pages = [page._replace(stack=page.stack.with_axes_of(second)) for page in (picked, original)]
    takes_all_channels = "C" in second.sizes and "C" not in picked.stack.sizes
    position = {}
    for axis, size in second.sizes.items():
        if fitting := [page for page in pages if page.stack.size(axis) == size]:
            position[axis] = fitting[0].stack.position(fitting[0].page_index)[axis]
        elif not (axis == "C" and takes_all_channels):
            return None
    channels = range(second.size("C")) if takes_all_channels else [position.get("C", 0)]
    return [second.page_index(position | {"C": channel}) for channel in channels]
