"""Reads the input pages that a plan needs, and the matching pages of second images such as
`--with`.

A page is handed on in a holder, which is a list of at most one image. The receiver removes the
image from the list, so that no caller keeps a large image in memory after its last use.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

from morphcli import stages
from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.files import safe
from morphcli.files.safe import STANDARD
from morphcli.files.source import PageReader, Source
from morphcli.image import bands
from morphcli.image.model import Image
from morphcli.image.stack import PAGES, Stack
from morphcli.recipe.evaluate import StepResult, evaluate
from morphcli.recipe.paging import Paging
from morphcli.recipe.plan import SeparateResult
from morphcli.run import memory
from morphcli.run.matching import PagePosition, matching_pages
from morphcli.run.request import JobContext
from morphcli.run.volume_pages import Volumes, are_wanted


def _holder(image: Image | None) -> list[Image]:
    """Return a list that holds the image, or an empty list for None. The receiver can remove the
    image from the list to free its memory.
    """
    return [image] if image else []


class SecondImageReader:
    """A reader of a second image (as in `--with`). For each page of the main input, it supplies the
    matching page of the second image.

    The second image is a file or an earlier result of the recipe. `stack`, the arrangement of its
    pages, is given only for a result; a file's first page supplies it otherwise.
    """

    def __init__(self, name: str, pages: PageReader, stack: Stack | None = None) -> None:
        self.name, self.pages = name, pages
        self.is_file = stack is None
        self.indices = [0]  # the indices of the pages that `image` consists of
        self.image = pages(0) if self.is_file else None
        self.stack = stack or (self.image.file.arrangement if self.image else Stack())

    def page_for(self, picked: PagePosition, original: PagePosition) -> Image:
        """Read the page of a second image (as in `--with`) that matches the current input page.

        `original` is the input page's position in its file. `picked` is its position after `pick`
        steps have dropped pages.

        Several matching channel pages are joined as the bands of one image. The latest image is
        cached.
        """
        indices = matching_pages(self.name, self.stack, picked, original, self.is_file)
        if self.image is not None and indices == self.indices:
            return self.image
        if found := list(filter(None, map(self.pages, indices))):
            self.indices = indices
            self.image = bands.join_channel_pages(found) if len(found) > 1 else found[0]
        elif self.image is not None and self.stack.is_endless and indices == [1]:
            self.stack = Stack()  # a stream that turns out to have one page
        else:
            raise MorphError(f"{self.name} has fewer pages than the input")
        return self.image

    def check_end(self, input: Stack, count: int) -> None:
        """Raise an error if a second image (as in `--with`) has pages left after the main input's
        `count` pages. The check applies only if either image is a stream of unknown length.

        `input` describes the main input's page axes.
        """
        is_unknown = (input.is_endless or self.stack.is_endless) and self.stack.axes == PAGES
        if self.is_file and is_unknown and self.indices == [count - 1] and self.pages(count):
            raise MorphError(f"{self.name} has more pages than the input's {count}")


class Feed:
    """Reads the pages of one input file that a recipe needs, and runs the recipe on them. Iterating
    yields the pages, and `evaluate` processes one.

    The constructor reads the first page, which tells how all the pages are arranged. Page indices
    count from 0. If the plan or the file asks for volumes, each volume counts as one page, in the
    input and in every second image.
    """

    def __init__(self, context: JobContext, source: Source, full_range: bool) -> None:
        self.context, self.full_range = context, full_range
        request, name = context.request, context.job.input.name
        self.readers = dict[str | SeparateResult, SecondImageReader]()
        self.volumes: Volumes | None = None
        self.admit = memory.admission(request)
        self.pages = source.reader(name, self.admit, full_range)
        self.is_in_any_order = source.is_in_any_order
        self._first = _holder(self.pages(0))
        if are_wanted(request.plan.volume, self._first[0]):
            self.volumes = Volumes(source, name, self.pages, self._first.pop(), self.admit)
            self.pages = self.volumes
            self._first = _holder(self.volumes(0))
        self.paging = Paging(request.plan, self._first[0])
        if request.in_place:
            from morphcli.run import in_place

            in_place.check(request.plan, source, self._first[0])

    def _open(self, path: str, is_input: bool) -> PageReader:
        """Open an image file, and return a function that reads a page by its index.

        If the main input is read as volumes, the function reads volumes too.

        With `is_input`, each page is checked against the memory budget.
        """
        source = self.context.open(path, True if self.volumes else self.context.request.plan.volume)
        pages = source.reader(path, self.admit if is_input else None, self.full_range)
        if self.volumes and (first := pages(0)):
            return Volumes(source, path, pages, first, model=self.volumes.stack)
        return pages

    def __iter__(self) -> Iterator[tuple[int, list[Image]]]:
        """Yield `(index, [page])` for each input page that the recipe needs. The page is in a list
        so that the caller can remove it to free its memory.
        """
        stack, last = self.paging.selections[0].stack, self.paging.last_page
        for page_index in count():
            if page_index > last:
                break
            is_needed = bool(self.paging.needed(page_index))
            if not is_needed and not stack.is_endless:
                continue
            holder = _holder(self.pages(page_index)) if page_index else self._first
            if not holder:
                self.paging.check_end(page_index)
                break
            if is_needed:
                yield page_index, holder
            holder.clear()
        if page_index == stack.pages or page_index <= last:  # the input has been read to its end
            for companion in self.readers.values():
                companion.check_end(stack, page_index)

    def evaluate(
        self, holder: list[Image], page_index: int, ends: list[int] | None = None
    ) -> Iterator[tuple[int, StepResult]]:
        """Run the recipe on one page, and yield (step number, result) for each step. `holder` is a
        one-item list with the page. If `ends` lists step numbers, only those steps and their
        dependencies run.
        """
        prepare = partial(self.paging.with_page_info, page_index)
        load = partial(self._load_second_image, PagePosition.of(holder[0].file))
        needed = self.paging.needed(page_index, ends)
        return evaluate(self.paging.plan, holder, load, prepare, needed)

    def _load_second_image(
        self, original: PagePosition, name: str | SeparateResult, image: Image
    ) -> Image:
        """Load the page of a second image (as in `--with`) that matches the input page `image`.
        `name` identifies the second image: a file's path, or an earlier step's result.

        The path may be a template. `original` is the current page's position in the input file.
        """
        if name not in self.readers:
            if isinstance(name, str):
                self.readers[name] = self._file_reader(name)
            else:
                self.readers[name] = self._result_reader(name.result_id)
        return self.readers[name].page_for(PagePosition.of(image.file), original)

    def _file_reader(self, template: str) -> SecondImageReader:
        """Open the file of a second image (as in `--with`), and return a reader of its pages.
        `template` is the file's path, which may have fields such as `{stem}`.

        The reader's warnings start with the file's path.
        """
        path = self.context.job.input.fill(template)
        with notify.prefix_notes(path):
            pages = self._open(path, is_input=False)

        def page(page_index: int) -> Image | None:
            """Read one page of a second image (as in `--with`), and prefix any warnings with its
            file's path.
            """
            with notify.prefix_notes(path):
                return pages(page_index)

        return SecondImageReader(path, page)

    def _result_reader(self, result_id: int) -> SecondImageReader:
        """Return a reader for the pages that recipe step `result_id` produces. The reader
        recomputes each page on demand.

        This lets a later step use that result in an option such as `--with`.

        If the input's pages can only be read in order, the input is opened a second time.
        """
        path = self.context.job.input.path
        numbers, stack = self.paging.selections[result_id]
        if not self.is_in_any_order and (path == STANDARD or safe.is_device(path)):
            raise MorphError(
                "a recipe that combines different pages of the input cannot read from a pipe; "
                "save the input to a file first"
            )
        pages = self.pages if self.is_in_any_order else self._open(path, is_input=True)

        def compute_page(page_index: int) -> Image | None:
            """Recompute one page of an earlier recipe step's result, or return None past its last
            page.
            """
            if page_index >= len(numbers) or not (holder := _holder(pages(numbers[page_index]))):
                return None
            with stages.unwatched():
                results = self.evaluate(holder, numbers[page_index], [result_id])
                result = next(result for number, result in results if number == result_id)
            assert isinstance(result, Image)
            return result

        name = f"the result of step {result_id}" if result_id else "input"
        return SecondImageReader(name, compute_page, stack)
