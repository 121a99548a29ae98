"""The TIFF format, including GeoTIFF, ImageJ stacks and OME-TIFF.

A TIFF is a chain of image file directories (IFDs). Each IFD is a list of tags, which describe one
page and point to the strips or tiles that hold its pixels. tifffile parses the tags and decodes the
samples, and this package works out what the samples mean. Throughout the package, a `page` of type
`Any` is a `tifffile.TiffPage`. An internal mask is GDAL's extra IFD that marks the valid pixels of
a page.

Reading:

- `tiff_reading` opens a file and returns its pages. Start there.
- `ifds` follows and checks the chain of IFDs.
- `stacks` finds the axes along which the pages are arranged.
- `segments` decodes any rectangle of a page from its strips or tiles.
- `interpreting` turns the decoded samples into an `Image`.

Writing:

- `tiff_writing` chooses the compression of each page. Start there.
- `tiled_pages` writes a page that arrives tile by tile.
- `storing` turns an `Image` into samples and tags.
- `builder` assembles the file, and patches the IFDs at the end.

Metadata, in both directions:

- `tags` has the tag codes, and parses resolution, no-data values and color maps.
- `descriptions` tells what the ImageDescription tag holds.
- `imagej`, `ome` and `gdal` handle the metadata of ImageJ, OME and GDAL.
- `photo_tags` handles EXIF, XMP and IPTC.

This module only declares the format, so tifffile is not imported until a file is opened or written.
"""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

from morphcli.base import notify
from morphcli.files.declaration import Format, OpenInput, TiledPage
from morphcli.files.decoding import Page, Trailing
from morphcli.files.safe import Destination
from morphcli.image.model import Image
from morphcli.image.stack import AXIS_NAMES, IMAGEJ, OME


class Tiff(Format):
    """A TIFF file, which may also be a GeoTIFF, an ImageJ stack or an OME-TIFF."""

    title = "TIFF"
    holds_color = holds_alpha = holds_bands = holds_pages = True
    axes = "".join(AXIS_NAMES)
    holds_stamp = holds_missing = holds_map = holds_quantities = holds_inversion = True
    holds_3d_elements = describes_each_page = True
    palette_dtypes = ("uint8", "uint16")
    photo_fields = ("exif", "xmp", "iptc", "comments", "gdal_items")
    is_picture = reads_boxes = writes_tiles = reads_back = True

    def open(self, input: OpenInput) -> Sequence[Page]:
        from morphcli.files.formats.tiff import tiff_reading

        return tiff_reading.TiffPages(input)

    def find_stamp(self, input: OpenInput) -> str:
        from morphcli.files.formats.tiff import tiff_reading

        return tiff_reading.find_stamp(input.file)

    def find_trailing(self, file: BinaryIO, pages: Iterable[Page]) -> Trailing:
        from morphcli.files.formats.tiff import tiff_reading

        assert isinstance(pages, tiff_reading.TiffPages)
        return Trailing(tiff_reading.has_further_image(file, pages.records))

    def may_hold_separate_pictures(self, file: BinaryIO) -> bool:
        """Tell whether a TIFF's pages could be unrelated pictures instead of slices of a volume.
        The answer is False only for a 1-bit file that morph wrote.

        Only a 3-D element that `morph se` wrote is known to hold slices without naming a Z axis.
        """
        import tifffile

        with tifffile.TiffFile(file) as tiff:
            first = tiff.pages.first
            return not (first.software == "morph" and first.bitspersample == 1)

    def write(self, pages: Iterable[Image | TiledPage], destination: Destination) -> None:
        from morphcli.files.formats.tiff import tiff_writing

        tiff_writing.write(pages, destination.file)

    write_tiles = write

    def holds_spacing(self, image: Image) -> bool:
        return True

    def keeps_instrument_records(self, is_piped: bool) -> bool:
        return True

    def for_path(self, page: Image, path: str) -> Image:
        """If the output `path` ends in .ome.tif or .ome.tiff, mark an image (`page`) to be written
        as OME-TIFF. An image outside a stack is marked only if its pixel size and page count are
        known.
        """
        stack = page.file.stack
        if not path.lower().endswith((".ome.tif", ".ome.tiff")) or (stack and stack.flavor == OME):
            return page
        if stack is None and not (page.calibration.spacing and page.file.pages):
            return page
        stack = page.file.arrangement.with_pages_as_slices()._replace(flavor=OME, kept={})
        return page.replace(file=page.file._replace(stack=stack))

    def note_losses(self, image: Image, is_piped: bool) -> None:
        if image.calibration.geo_tags and image.calibration.spacing:
            notify.note(
                "the pixel size from --spacing is stored for morph only; "
                "a GIS will still use the map's georeferencing"
            )
        if image.file.unread:
            notify.note(f"the result does not keep {image.file.unread}")
        if not is_piped:
            _note_unreadable_stack(image)


def _note_unreadable_stack(image: Image) -> None:
    """Warn if ImageJ or Bio-Formats cannot open the pixel type of an output TIFF. Only ImageJ and
    OME-TIFF outputs are checked.
    """
    flavor, dtype = image.file.arrangement.flavor, image.pixels.dtype.name
    samples = image.channel_count + (image.alpha is not None)
    if flavor and dtype in ("int64", "uint64"):
        notify.note(
            f"neither ImageJ nor Bio-Formats opens {dtype} pixels; "
            "Python's tifffile can read the result"
        )
    elif flavor == IMAGEJ:
        is_plain_color = (dtype, samples) in (("uint8", 3), ("uint8", 4), ("uint16", 3))
        problem = f"{dtype} pixels" if dtype in ("float64", "int8") else ""
        if samples > 1 and not is_plain_color:
            problem = f"{samples} samples of {dtype} in a pixel"
        if problem:
            notify.note(
                f"ImageJ cannot read {problem}; "
                "open the result with Bio-Formats, or give the output the extension .ome.tif"
            )
