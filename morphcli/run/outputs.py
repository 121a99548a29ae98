"""Writes the results of a job: its images, tables, cropped objects and charts."""

from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import chain, islice

from morphcli.base import notify
from morphcli.base.errors import MorphError, error_context
from morphcli.base.table import Table
from morphcli.files import encoding, formats, safe, tables
from morphcli.files.safe import STANDARD
from morphcli.files.tables import PageTable
from morphcli.image import bands, picking, volumes
from morphcli.image.metadata import FileFacts
from morphcli.image.model import PLANE, VOLUME, Image
from morphcli.image.picking import CropTable
from morphcli.run import templates
from morphcli.run.output_choices import choose_format, for_target, is_read_live, on_terminal
from morphcli.run.request import Job, JobContext, SaveTargets, Target
from morphcli.run.results import JobRecord, NumberedResult

Callback = Callable[[], None]


def no_op() -> None:
    """Do nothing. This is the default for `then`, the callback that runs after an output is
    written.
    """


def _hiding_progress(target: Target) -> AbstractContextManager[None]:
    """Return a context manager that hides the progress line if the output `target` is the terminal.

    This keeps the progress line, which is on standard error, from mixing with the output.
    """
    if not on_terminal(target):
        return nullcontext()
    notify.set_activity("")
    return notify.scoped_value(notify.activity_handler, None)


def _write_image(job: Job, target: Target, pages: Iterable[Image], then: Callback = no_op) -> None:
    """Choose the target's format, and write the pages into one file or stream as they arrive.

    The callback `then` runs last. If it fails, an existing output file is left untouched.
    """
    with error_context(target.name), _hiding_progress(target):
        chosen, pages = choose_format(job, target, volumes.split_into_slices(pages))
        first = next(pages)  # read first, so that a bad input does not create the output's folder
        is_stream = first.file.pages is None or first.file.in_stream
        pages = map(partial(for_target, target, chosen), chain(iter([first]), pages))
        del first  # so that the page, and the volume that it may be cut from, can be freed
        is_concatenated = is_stream and chosen.can_stream and is_read_live(target)
        live = is_concatenated or (chosen.is_live and not safe.is_deferring())
        durable = target.path == job.input.path
        write = encoding.write_concatenated if is_concatenated else encoding.write
        with encoding.creating(chosen, job.at(target.path), live, durable) as destination:
            write(chosen, pages, destination)
            then()


def _noting_new_columns(entries: Iterable[PageTable], names: Container[str]) -> Iterator[PageTable]:
    """Yield the result tables (`entries`) unchanged, and warn if one has a column that the output's
    header lacks. `names` holds the header's column names.

    Such a column is not written.
    """
    for entry in entries:
        if new := ", ".join(name for name in entry.table if name not in names):
            notify.note(
                "the table of a stream keeps the columns of the first page, so these later "
                f"columns are left out: {new}"
            )
        yield entry


def write_table_file(
    target: Target, path: str, entries: Iterable[PageTable], alone: bool, then: Callback = no_op
) -> None:
    """Write a sequence of result tables (`entries`) into one file at `path`.

    If `alone` is true and the user named no format, a result that is just one count is written as a
    bare number.

    If `entries` is not a list, the first table decides the columns. The callback `then` runs last,
    before the file is put in place.
    """
    rest = iter(entries)
    with error_context(target.name), _hiding_progress(target):
        head = list(islice(rest, 1))
        if not head:
            return
        may_be_bare = alone and target.format is None and head[0].table.number is not None
        if may_be_bare:  # unless a second table follows
            head += islice(rest, 1)
        are_all_known = isinstance(entries, list)
        with safe.writing(path, live=not (are_all_known and safe.is_deferring())) as file:
            if may_be_bare and len(head) == 1:
                file.write(f"{head[0].table.number:d}\n".encode())
            else:
                names = tables.columns(entries if are_all_known else head)
                is_aligned = target.format is None and are_all_known and on_terminal(target)
                format = tables.FOR_TERMINAL if is_aligned else tables.named(target.format)
                format.write(_noting_new_columns(chain(head, rest), names), file, names)
            then()


def _picture_of(entry: PageTable) -> Image:
    """Return the image that is attached to a result table, such as the difference image of
    `compare`.
    """
    pixels = entry.table.image
    assert pixels is not None
    space = VOLUME if pixels.ndim == 4 else PLANE
    return Image.from_array(pixels, space, file=FileFacts(input_page=entry.page))


class JobOutputs:
    """The writer of all the files that are made from one input: the main output, the results of
    `save` steps and the `--plot` charts.

    `saves` are the results of `save` steps that are still to be written, each with its result id.
    """

    def __init__(self, context: JobContext, record: JobRecord, saves: SaveTargets) -> None:
        self.files, self.plan, self.job = context.files, context.request.plan, context.job
        self.record, self.saves = record, saves

    def pages_of(self, results: Iterable[NumberedResult]) -> Iterator[Image]:
        """Split the result images into pages for writing, and return an iterator of the pages.

        Each page's metadata gets the recipe's hash, by which `--update` recognizes an up-to-date
        output.
        """

        def pages(numbered: NumberedResult) -> Iterator[Image]:
            """Split one result image into pages for writing, such as one per channel. Each page's
            metadata gets a hash of the recipe.
            """
            _, result = numbered
            assert isinstance(result, Image)
            stamped = result.replace(file=result.file._replace(digest=self.job.digest))
            return bands.split_channel_pages(stamped)

        return chain.from_iterable(map(pages, results))

    def write_images(self, target: Target, images: Iterable[Image], then: Callback = no_op) -> None:
        """Write the images to the output `target`. If its path contains {page}, each page gets its
        own file.

        The callback `then` runs last. If it fails, an existing single file is left untouched.
        """
        if not target.template:
            _write_image(self.job, target, images, then)
            return
        for page in volumes.split_into_slices(images):
            numbered = templates.for_page(self.plan, self.job, target, page.file.input_page)
            _write_image(self.job, numbered, [picking.as_only_page(page)])
        then()

    def write_tables(self, results: Iterable[NumberedResult], as_they_come: bool = False) -> None:
        """Write one input file's result tables, and then its `save` results and `--plot` charts. If
        all inputs share one table file, append the tables to `self.record.joined` instead of
        writing them.

        `as_they_come` asks to write each page's table as soon as it is computed.

        If the job has an output image, the images attached to the tables are written there first.
        """
        job, target = self.job, self.job.table or self.job.joined
        assert target
        entries: Iterable[PageTable] = self._entries(results, target)
        if job.output or not as_they_come:
            entries = list(entries)
        if job.output:
            self.write_images(job.output, map(_picture_of, entries))
        if job.table:
            self._write_table(job.table, entries, self.write_extras)
            return
        self.record.joined += (entry._replace(table=entry.table.bare()) for entry in entries)
        self.write_extras()

    def write_extras(self) -> None:
        """Write the results of the recipe's `save` steps and the `--plot` charts, once all the
        pages have been computed.
        """
        for result_id, target in self.saves:
            results = self.record.kept[result_id]
            if self.plan.is_table(result_id):
                self._write_table(target, list(self._entries(results, target)), no_op)
            else:
                self.write_images(target, self.pages_of(results))
        for result_id, path in self.job.plots:
            self._write_plot(result_id, path)

    def finish(self) -> None:
        """Write the results of `save` steps and the `--plot` charts, and close the input files.
        This runs just before the main output's temporary file gets its final name.
        """
        self.write_extras()
        self.files.close()  # Windows replaces no file that is open

    def _entries(self, results: Iterable[NumberedResult], target: Target) -> Iterator[PageTable]:
        """Yield each result table as a `PageTable`, which adds the input's path and the page
        number.

        If the output's format needs the objects' outlines as polygons, they are added too.
        """
        (path, folder), format = self.job.input, tables.named(target.format)
        for page, table in results:
            assert isinstance(table, Table)
            if self.plan.is_command:
                _note_unused_options(table, target)
            has_polygons = format.is_for_contours if table.is_simplified else format.needs_polygons
            polygons = table.polygons() if has_polygons else ()
            table = table.bare() if table.tracers else table
            yield PageTable(path, page, table, polygons, folder or "")

    def _write_table(self, target: Target, entries: Iterable[PageTable], then: Callback) -> None:
        """Write result tables to the output `target`, and then call the callback `then`. If
        `target` is for the images of `crop`, write each object as an image instead.

        If the path contains {page}, each page gets its own file.
        """
        job = self.job
        if target.is_per_object:
            self._write_crops(target, list(entries))
            then()
        elif target.template:
            for entry in entries:
                numbered = templates.for_page(self.plan, job, target, entry.page)
                write_table_file(numbered, job.at(numbered.path), [entry], alone=True)
            then()
        else:
            write_table_file(target, job.at(target.path), entries, alone=True, then=then)

    def _write_crops(self, target: Target, entries: list[PageTable]) -> None:
        """Write each object that a `crop` step found to its own image file. `target` holds the
        template for the file names.

        Each image covers the object's bounding box.

        No file is written before all the names have been checked.
        """
        paths = [
            templates.fill(self.job, target, {"class": 1, "band": 1, "page": entry.page} | row)
            for entry in entries
            for row in entry.table.rows()
        ]
        if len(set(paths)) < len(paths):
            raise MorphError(
                "objects from different pages or bands would get the same file name; "
                "add {page} or {band} to -o"
            )
        templates.check_paths(self.plan, self.job, target, paths)
        if not paths:
            notify.note("there are no objects, so nothing is written")
        crop_tables = [entry.table for entry in entries if isinstance(entry.table, CropTable)]
        images = (image for table in crop_tables for image in table.images())
        with notify.progress(len(paths), "object") as advance:
            for path, image in zip(paths, images, strict=True):
                numbered = target._replace(path=path, template="")
                with notify.scoped_value(notify.progress_handler, None):
                    _write_image(self.job, numbered, bands.split_channel_pages(image))
                advance()

    def _write_plot(self, result_id: int, path: str) -> None:
        """Draw the table of step `result_id` as a `--plot` chart, and write it to `path`. Only the
        first page and the first channel are drawn.
        """
        from morphcli.render import plots

        job, step = self.job, self.plan.steps[result_id - 1]
        (_, table), *later_pages = self.record.kept[result_id]
        assert isinstance(table, Table) and step.operator.plot
        if "band" in table:
            notify.note("--plot shows the first band only; --channel chooses another")
            in_first_band = table["band"] == table["band"][0]
            table = Table(**{name: column[in_first_band] for name, column in table.items()})
        if later_pages:
            notify.note("--plot shows the first page only")
        names = [job.input.name]
        for second in step.references():
            names.append(job.input.fill(second) if isinstance(second, str) else f"step {second}")
        with error_context(path), safe.writing(job.at(path)) as file:
            plots.write(step.operator.plot, table, names, formats.extension(path), file)


def _note_unused_options(table: Table, target: Target) -> None:
    """Warn if a table's output format ignores `--simplify` or `--units`. Also warn if `crop` prints
    its bounding boxes instead of writing images.
    """
    format = tables.named(target.format)
    if isinstance(table, CropTable) and target.path == STANDARD and not target.format:
        notify.note(
            "only the bounding boxes are printed; "
            "give -o FOLDER/ to write each object to an image file"
        )
    if table.is_simplified and not format.is_for_contours:
        notify.note("--simplify has no effect here; it is for svg, geojson, coco and yolo")
    if table.ground.spacing.unit and not format.shows_units:
        notify.note("--units has no effect here; it is for svg and geojson")
