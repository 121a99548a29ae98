"""Carries EXIF, XMP, IPTC and comments from an input to a result.

Each module here handles one container. `extract` finds the metadata in a file's bytes, and `embed`
adds the metadata to the bytes of an encoded result. TIFF has `files/tiff/metadata.py` instead, and
Netpbm and text grids handle their comments themselves.
"""

import re
from types import ModuleType
from typing import BinaryIO

from morphcli.files import exif, photoshop, xmp
from morphcli.files.metadata import gif, jpeg, png, webp
from morphcli.image.image import Image
from morphcli.image.metadata import PhotoMetadata

_CONTAINERS = {rb"\xff\xd8": jpeg, rb"\x89PNG": png, rb"(?s)RIFF....WEBP": webp, rb"GIF8": gif}


def _container(data: bytes) -> ModuleType | None:
    return next((one for start, one in _CONTAINERS.items() if re.match(start, data)), None)


def _through_pillow(file: BinaryIO) -> PhotoMetadata:
    """Return what Pillow finds in a format that morph only reads, such as AVIF."""
    from morphcli.files import pillow

    info = pillow.opened(file).info
    return PhotoMetadata(info.get("exif", b""), info.get("xmp", b""))


def read(file: BinaryIO, coder: str) -> PhotoMetadata | None:
    """Return the metadata of a file, without thumbnails, or None if the file has no metadata."""
    if coder not in ("png", "gif", "pillow"):
        return None
    file.seek(0)
    container = _container(data := file.read())
    file.seek(0)
    found: PhotoMetadata = container.extract(data) if container else _through_pillow(file)
    found = found._replace(
        exif=found.exif.removeprefix(jpeg.EXIF),
        xmp=xmp.refreshed(found.xmp, found.keeps_orientation),
        iptc=photoshop.refreshed(found.iptc),
    )
    return None if found.is_empty else found


def embed(encoded: bytes, image: Image) -> bytes:
    """Return an encoded image with the image's metadata added, as far as the format holds that."""
    container, metadata = _container(encoded), image.file.metadata
    if container is None or metadata is None:
        return encoded
    metadata = metadata._replace(
        exif=exif.refreshed(metadata.exif, image.shape, metadata.keeps_orientation)
    )
    return bytes(container.embed(encoded, metadata))
