"""Opens a job's input and second images so that any region of a page or volume can be read."""

from typing import NamedTuple

from morphcli.base.errors import MorphError, error_context
from morphcli.base.tiles import NeedsWholeImage
from morphcli.files.decoding import Layout
from morphcli.files.source import SourcePage
from morphcli.image import validity, volumes
from morphcli.image.model import Image
from morphcli.recipe.paging import Paging
from morphcli.run import in_place
from morphcli.run.matching import PagePosition, matching_pages
from morphcli.run.request import JobContext
from morphcli.run.tiled.tiling import HaloWindow
from morphcli.run.volume_pages import Volumes, are_wanted


class InputPage(NamedTuple):
    """A page or a volume in an input file, from which any region can be read.

    `pages` holds the page, or the volume's slices. `model` is an image with one pixel of each,
    which carries the file's metadata.
    """

    path: str
    pages: list[SourcePage]
    model: Image

    @property
    def layout(self) -> Layout:
        """The height, width, depth and bytes per pixel of the page or volume."""
        return self.pages[0].layout._replace(depth=len(self.pages))

    @property
    def shape(self) -> tuple[int, ...]:
        height, width, _, depth = self.layout
        return (depth, height, width) if self.model.is_volume else (height, width)

    def read(self, window: HaloWindow) -> Image:
        """Read the region `window` from the file, and return it as an image with the file's
        metadata.
        """
        with error_context(self.path):
            if not self.model.is_volume:
                return self.pages[0].read_boxes(*window.stretches)
            slices, *plane = window.stretches
            pages = (page for z in slices for page in self.pages[z])
            block = volumes.join_slices([page.read_boxes(*plane) for page in pages])
        model = self.model
        if model.nodata is None and block.nodata is not None:  # the slices' no-data values differ
            block = validity.with_validity(block).replace(nodata=None)
        return block.replace(
            meaning=model.meaning,
            display=model.display,
            calibration=model.calibration,
            file=model.file,
        )


class _TiledFile:
    """An image file that is open for reading tile by tile. Indexing it gives a page or a volume.

    For a second image, `partner` is the input's file. The second image is read as volumes if the
    input is.
    """

    def __init__(self, context: JobContext, path: str, partner: "_TiledFile | None" = None) -> None:
        self.volumes: Volumes | None = None
        model = partner.volumes.stack if partner and partner.volumes else None
        volume = True if model else context.request.plan.volume
        reads_metadata = partner is None and context.job.keeps_metadata
        self.source = source = context.open(path, volume, reads_metadata=reads_metadata)
        with error_context(path):
            if not source.format.reads_boxes:
                raise NeedsWholeImage(
                    "only TIFF and .npy files can be read tile by tile; convert this file first"
                )
            self.pages = source.all_pages
            first = self.pages[0].corner
        self.path, self.stack = path, first.file.arrangement
        if model or (not partner and are_wanted(volume, first)):
            self.volumes = Volumes(source, path, lambda n: self.pages[n].corner, first, model=model)
            self.stack = self.volumes.others
        self._cache: dict[int, InputPage] = {}  # caches only the latest volume, by its index

    def __getitem__(self, page_index: int) -> InputPage:
        if self.volumes is None:
            with error_context(self.path):
                return InputPage(self.path, [self.pages[page_index]], self.pages[page_index].corner)
        if page_index not in self._cache:
            depth = self.volumes.stack.size(self.volumes.axis)
            pages = [self.pages[self.volumes.page_of(page_index, z)] for z in range(depth)]
            model = self.volumes(page_index)
            assert model
            self._cache = {page_index: InputPage(self.path, pages, model)}
        return self._cache[page_index]


class TiledInputs:
    """The input image files of one job, opened for reading tile by tile. `own` is the main input,
    and `others` holds the second images (as in `--with`).

    Each machine that computes tiles opens the files itself.
    """

    def __init__(self, context: JobContext) -> None:
        self.request, self.job = request, job = context.request, context.job
        self.own = _TiledFile(context, job.input.path)
        self.others = {
            template: _TiledFile(context, job.input.fill(template), self.own)
            for template in request.plan.second_image_paths()
        }
        self.paging = Paging(request.plan, self.own[0].model)
        if request.in_place:
            in_place.check(request.plan, self.own.source, self.own[0].model)

    def second(self, template: str, picked: Image, own: InputPage) -> InputPage:
        """Find the page or volume of a second image (as in `--with`) that matches a page of the
        main input (`own`). `template` is the second image's path as the user typed it.

        `picked` has the input page's metadata after `pick` steps have dropped pages.

        A second image with a single plane is repeated for every slice of a volume.
        """
        file = self.others[template]
        positions = PagePosition.of(picked.file), PagePosition.of(own.model.file)
        page_index, *more = matching_pages(file.path, file.stack, *positions, is_file=True)
        if more:
            raise NeedsWholeImage(
                f"only one channel of {file.path} can be used when working tile by tile; "
                "extract that channel with morph pick first"
            )
        second_page = file[page_index]
        if len(second_page.pages) == 1:
            second_page = second_page._replace(pages=second_page.pages * len(own.pages))
        if second_page.shape != own.shape:
            raise MorphError(
                f"{file.path} is {second_page.layout.text} but the input is {own.layout.text}; "
                "they must be the same size"
            )
        return second_page
