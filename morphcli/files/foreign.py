"""Recognizes formats that morph does not read, so that the error can say how to convert a file."""

import re

_BIO_FORMATS = "convert it with Bio-Formats: bfconvert FILE out.ome.tif"
_GDAL = "convert it with GDAL: gdal_translate FILE out.tif"
_MAGICK = "convert it with ImageMagick: magick FILE out.tif"
_ITK = "convert it to NIfTI with 3D Slicer or ITK-SNAP"
_VIDEO = "pipe its frames in: ffmpeg -i FILE -f image2pipe -c:v png - | morph ..."
_RAW = "develop it with LibRaw: dcraw_emu -T FILE"
_ARRAY = "save the array as .npy or TIFF"
_GHOSTSCRIPT = "convert it with Ghostscript: gs -r300 -sDEVICE=png16m -o out.png FILE"
_DCM2NIIX = "convert the series to NIfTI, as with: dcm2niix -z y FOLDER"
_SVG_START = rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<(!DOCTYPE )?svg\b"
_HEIC_START = rb".{4}ftyp(hei[cxms]|hev[cx]|mif1.{4}(mif1)?hei)"

#: Each row has a regular expression for the start of a file, the format's name, and advice on how
#: to convert the file. The first row that matches is used.
_FORMATS = (
    (
        rb"%PDF-",
        "a PDF document",
        "convert its pages to PNG with Poppler: pdftoppm -r 300 -png FILE page",
    ),
    (rb"%!PS|\xc5\xd0\xd3\xc6", "PostScript", _GHOSTSCRIPT),
    (rb"AT&TFORM", "a DjVu document", "convert its pages to TIFF: ddjvu -format=tiff FILE out.tif"),
    (_SVG_START, "an SVG drawing", "convert it to PNG: rsvg-convert FILE -o out.png"),
    (rb".{128}DICM", "DICOM, a medical scanner's format", _DCM2NIIX),
    (rb"NRRD000", "NRRD", _ITK),
    (rb"ObjectType *= *Image", "MetaImage", _ITK),
    (rb".{208}MAP ", "MRC", _BIO_FORMATS),
    (rb"ZISRAWFILE", "Zeiss CZI", _BIO_FORMATS),
    (rb"\xda\xce\xbe\x0a", "Nikon ND2", _BIO_FORMATS),
    (rb"\x70\0\0\0.{4}\x2a", "Leica LIF", _BIO_FORMATS),
    (rb"OLYMPUSRAWFORMAT", "Olympus OIR", _BIO_FORMATS),
    (rb"\0\0\0(\x03.{4}|\x04.{8})\0\0\0\x01[\0\1][\0\1]", "Gatan DM3 or DM4", _BIO_FORMATS),
    (
        rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
        "an OLE container, such as Olympus OIB, Zeiss ZVI or an Office document",
        f"if it is from a microscope, {_BIO_FORMATS}",
    ),
    (
        rb"\x89HDF\r\n\x1a\n",
        "HDF5 (also used by netCDF-4 and Imaris)",
        f"{_ARRAY} with h5py, or use gdal_translate for a map or bfconvert for Imaris",
    ),
    (rb"\x0e\x03\x13\x01", "HDF4", _GDAL),
    (rb"CDF[\1\2\5]", "netCDF", _GDAL),
    (rb"GRIB...[\1\2]", "GRIB", _GDAL),
    (rb"EHFA_HEADER_TAG", "ERDAS Imagine", _GDAL),
    (rb"SQLite format 3\0", "a database, such as a GeoPackage", _GDAL),
    (rb"\s*<VRTDataset", "a GDAL virtual raster", _GDAL),
    (rb"ncols\s+\d+\s+nrows\s", "an Esri ASCII grid", _GDAL),
    (rb"SIMPLE  =", "FITS", _GDAL),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _ARRAY),
    (rb".{4}ftypcrx |FUJIFILMCCD-RAW|IIR[OS]\x08\0|IIU\0", "a camera's raw file", _RAW),
    (_HEIC_START, "HEIC", "convert it: heif-convert FILE out.png"),
    (rb".{4}ftyp(?!avi[fs]|mif1|msf1)", "an MP4 or QuickTime file", _VIDEO),
    (rb"\x1a\x45\xdf\xa3", "a Matroska or WebM video", _VIDEO),
    (rb"RIFF.{4}AVI ", "an AVI video", _VIDEO),
    (rb"\0\0\x01[\xb3\xba]|YUV4MPEG2 ", "an MPEG video", _VIDEO),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", "JPEG XL", "convert it: djxl FILE out.png"),
    (rb"\x76\x2f\x31\x01", "OpenEXR", _MAGICK),
    (rb"#\?(RADIANCE|RGBE)\n", "Radiance HDR", _MAGICK),
    (rb"gimp xcf ", "a GIMP file", "export it from GIMP as PNG or TIFF"),
    (rb"PK\x03\x04", "a ZIP archive, such as NumPy's .npz", "unpack it: unzip FILE"),
    (
        rb"\x1f\x8b\x08",
        "a gzip archive that holds no NIfTI",
        "unpack it: gunzip FILE (or for FreeSurfer's MGZ: mri_convert FILE out.nii)",
    ),
)


def refusal(head: bytes) -> str | None:
    """Return the error message for a file in a known but unsupported format. `head` is the start of
    the file.

    The message names the format and says how to convert the file. The result is None if the format
    is not recognized.
    """
    for pattern, name, advice in _FORMATS:
        if re.match(pattern, head, re.DOTALL):
            return f"this is {name}, which morph does not read; {advice}"
    return None
