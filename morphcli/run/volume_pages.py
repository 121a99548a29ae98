"""Reads a file as a series of volumes, by joining its pages as slices."""

from itertools import count

from morphcli.base import notify
from morphcli.base.errors import MorphError, error_context
from morphcli.files.decoding import Admit, Layout, check_pixels
from morphcli.files.source import PageReader, Source
from morphcli.image import volumes
from morphcli.image.model import Image
from morphcli.image.stack import AXIS_NAMES, PAGES, Stack


def are_wanted(requested: bool | None, first: Image) -> bool:
    """Tell whether a file should be read as volumes. `requested` is True for `--volume` and False
    for `--slices`. If it is None, the metadata of the file's `first` page decides.
    """
    return bool(first.file.declares_volume) if requested is None else requested


class Volumes:
    """A reader that stacks the 2-D pages of an image file into 3-D volumes. It is a `PageReader`
    whose index counts volumes.

    - `first` is the file's first page, which has already been read.
    - `admit` may refuse a volume before it is decoded.
    - `model` is given for a second image, and is the arrangement of the input's pages.

    The attribute `stack` is the arrangement of the file's pages, and `others` is that of the
    volumes.
    """

    def __init__(
        self,
        source: Source,
        name: str,
        pages: PageReader,
        first: Image,
        admit: Admit | None = None,
        model: Stack | None = None,
    ) -> None:
        self.source, self.name, self.pages, self.admit = source, name, pages, admit
        self._decoded = {0: first}  # pages that need not be decoded again
        stack = first.file.arrangement
        if model:  # a second image without named axes takes the input's, if it is equally long
            is_as_long = stack.axes == PAGES and stack.pages == model.pages
            stack = model if is_as_long else stack.with_axes_of(model)
        self.stack = stack
        self.axis = volumes.depth_axis(self.stack)
        self.others = self.stack.resized({**self.stack.sizes, self.axis: 1})
        self.layout = Layout(first.shape[0], first.shape[1], first.pixels[0, 0].nbytes)
        with error_context(name):
            self._check()
        if model is None and not first.file.declares_volume:
            self._note_doubtful_slices(first.file.unnamed_axes)

    def _check(self) -> None:
        """Raise an error if the file's pages cannot be stacked into volumes, or if a volume would
        be too large. Only the file's headers are examined.
        """
        if self.stack.is_uneven:
            raise MorphError(
                "the images in this file have different axes, so they do not form a volume; "
                "choose the pages of one image with pick --slices --page"
            )
        if self.stack.pages == self.stack.size(self.axis) and self.source.is_in_any_order:
            volumes.check_sizes(page.shape for page in self.source.all_pages)
        if not self.stack.is_endless:
            self._admit(self.stack.size(self.axis))

    def _note_doubtful_slices(self, unnamed_axes: tuple[int, ...]) -> None:
        """Warn if the pages that are stacked into a volume may not really be Z slices. For example,
        the file may have time points but no Z axis.

        A single plane gets a warning too, as do slices that come from several unlabeled axes.
        `unnamed_axes` holds the lengths of the page axes that the file does not label as time,
        slice or channel.
        """
        if self.stack.pages == 1:
            notify.note("the image is 2-D, so the volume is one slice thick")
        elif self.axis not in self.stack.sizes:
            axes = " and ".join(f"{AXIS_NAMES[axis]}s" for axis in self.stack.sizes)
            notify.note(
                f"the file has {axes} but no slices, so each volume is one slice thick; "
                f"if the {axes} are really slices, save the file with a Z axis"
            )
        elif self.axis == PAGES and len(unnamed_axes) > 1:
            notify.note(
                f"the file's {' by '.join(map(str, unnamed_axes))} pages have no named axes, so "
                "all are read as slices of one volume; "
                "to use only some, choose them with pick --page"
            )

    def _admit(self, depth: int) -> None:
        """Raise an error if a volume of `depth` slices exceeds the pixel limit or the memory
        budget.
        """
        layout = self.layout._replace(depth=depth)
        check_pixels(layout, self.source.max_pixels)
        if self.admit:
            self.admit(layout)

    def page_of(self, page_index: int, z: int = 0) -> int:
        """Return the index of the file's page that holds slice `z` of a volume. `page_index` is the
        volume's index, and all indices count from 0.
        """
        return self.stack.page_index(self.others.position(page_index) | {self.axis: z})

    def __call__(self, page_index: int) -> Image | None:
        """Read and return the volume with this index, or None past the last volume."""
        if page_index >= self.others.pages:
            return None
        with error_context(self.name):
            volume = volumes.join_slices(self._slices(page_index))
        axes = self.stack.axes
        if self.axis not in self.stack.sizes:
            axes += self.axis
        file = volume.file._replace(
            pages=self.others.pages,
            stack=self.others if self.others.flavor else None,
            page_index=page_index,
            slices=volume.file.slices._replace(axes=axes),
        )
        return volume.replace(file=file)

    def _slices(self, page_index: int) -> list[Image]:
        """Read the slices of the volume with this index, and check that they all have one size."""
        slices: list[Image] = []
        for z in count() if self.stack.is_endless else range(self.stack.size(self.axis)):
            number = self.page_of(page_index, z)
            if (page := self._decoded.pop(number, None) or self.pages(number)) is None:
                break
            slices.append(page)
            volumes.check_sizes((slices[0].shape, page.shape))
            if self.stack.is_endless:
                self._admit(len(slices))
        return slices


def page_number(reader: Volumes | None, page_index: int) -> int:
    """Convert a 0-based page index to the 1-based page number that the user sees. If a reader of
    volumes (`reader`) is given, `page_index` counts volumes. The result is then the page number of
    that volume's first slice.
    """
    return (reader.page_of(page_index) if reader else page_index) + 1
