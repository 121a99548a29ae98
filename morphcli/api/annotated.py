"""Defines `AnnotatedArray`, a NumPy array that carries metadata from one function to the next."""

import weakref
from typing import Any, NamedTuple, cast

import numpy as np

from morphcli.api import views
from morphcli.api.file_record import FileRecord
from morphcli.base.values import Array, Mask
from morphcli.image.meaning import Meaning


class Annotation(NamedTuple):
    """What is known about an array besides its values."""

    meaning: Meaning = Meaning()
    nodata: float | None = None
    #: False at the missing pixels, in the array's shape. It is set only if no value marks them.
    valid: Mask | None = None
    #: Set if the array comes from `morphcli.read`, directly or through operators.
    file: FileRecord | None = None


class AnnotatedArray(np.ndarray[Any, Any]):
    """A NumPy array that also knows its kind, its missing pixels, and the metadata of its file.

    Copies and pickles keep all of this. A slice keeps what is still true of it. The results of
    arithmetic are plain arrays.
    """

    # NumPy hands both attributes on to every view, and to arrays such as that of `np.zeros_like`.
    # So `_annotation` describes the array `_whole`, which need not be this array. Read it only
    # through `annotation_of`. The reference is weak, so that a small copy frees a large original.
    _annotation: Annotation
    _whole: "weakref.ref[Array] | None"

    def __array_finalize__(self, source: Any) -> None:
        self._annotation = getattr(source, "_annotation", Annotation())
        self._whole = getattr(source, "_whole", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if return_scalar else plain

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return annotate, (np.asarray(self, order="C"), annotation_of(self))

    def copy(self, order: Any = "C") -> Any:
        return annotate(np.asarray(self).copy(order), annotation_of(self))

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        plain = np.asarray(self)
        converted = plain.astype(*args, **kwargs)
        if not kwargs.get("subok", True):
            return converted
        return self if converted is plain else annotate(converted, annotation_of(self))


def annotate(array: Array, annotation: Annotation) -> AnnotatedArray:
    """Return a view of a plain array that carries the annotation."""
    annotated = cast(AnnotatedArray, array.view(AnnotatedArray))
    if annotation.valid is not None:
        annotation = annotation._replace(valid=annotation.valid.copy())  # to make it C-contiguous
    annotated._annotation, annotated._whole = annotation, weakref.ref(array)
    return annotated


def annotation_of(array: Any) -> Annotation:
    """Return what is known about an array. For a plain array, the annotation is empty.

    If the array is a slice or another view, the annotation is adjusted to the part that it shows.
    """
    if not isinstance(array, AnnotatedArray):
        return Annotation()
    meaning, nodata, valid, file = array._annotation
    if valid is None and file is None:
        return array._annotation
    whole = None if array._whole is None else array._whole()
    view = None if whole is None else views.locate(array, whole)
    valid = None if view is None or valid is None else view.apply_to(valid)
    return Annotation(meaning, nodata, valid, file and file.for_part(array, view))
