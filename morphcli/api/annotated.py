"""Defines `AnnotatedArray`, a NumPy array that carries metadata from one function to the next."""

from collections.abc import Callable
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
    #: The mask of valid pixels, in the array's shape. It is None if NaN or `nodata` already marks
    #: every missing pixel.
    valid: Mask | None = None
    #: The file's metadata, if the array comes from `morphcli.read`, directly or through operators.
    record: FileRecord | None = None


def _returning_plain(name: str) -> Callable[..., Any]:
    """Return a version of an array method whose result has no annotation."""
    return lambda self, *args, **kwargs: getattr(np.asarray(self), name)(*args, **kwargs)


class AnnotatedArray(np.ndarray[Any, Any]):
    """A NumPy array that also knows its kind, its missing pixels, and the metadata of its file.

    Copies and pickles keep all of this. A slice keeps the metadata that still applies. The
    results of arithmetic are plain arrays.
    """

    # NumPy copies both attributes to every derived array, such as a view or `np.zeros_like`.
    # `_annotation` therefore describes the original array, which is `_whole`. Use `annotation_of`
    # to get this array's own annotation. `_whole` is None if the annotation suits any array.
    _annotation: Annotation
    _whole: Array | None

    # These methods return indices, which the annotation does not describe.
    argmax, argmin, argsort = map(_returning_plain, ("argmax", "argmin", "argsort"))

    def __array_finalize__(self, source: Any) -> None:
        self._annotation = getattr(source, "_annotation", Annotation())
        self._whole = getattr(source, "_whole", None)

    # For compatibility with version 0.2, `__array_wrap__` and `squeeze` keep the annotation only if
    # the array comes from `morphcli.read`.
    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self and self._annotation.record:  # a change in place, as in `mask &= other`
            return self
        plain = array.view(np.ndarray)
        return plain[()] if return_scalar else plain

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return annotate, (np.asarray(self, order="C"), annotation_of(self))

    def copy(self, order: Any = "C") -> Any:
        return annotate(np.asarray(self).copy(order), annotation_of(self))

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")

    def squeeze(self, axis: Any = None) -> Any:
        plain = np.asarray(self).squeeze(axis)
        return self.reshape(plain.shape) if self._annotation.record else plain

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        plain = np.asarray(self)
        converted = plain.astype(*args, **kwargs)
        if not kwargs.get("subok", True):
            return converted
        annotation = annotation_of(self)
        if annotation.record and converted.dtype != self.dtype:
            annotation = annotation._replace(record=annotation.record.for_other_dtype())
        return self if converted is plain else annotate(converted, annotation)


def annotate(array: Array, annotation: Annotation) -> AnnotatedArray:
    """Return a view of a plain array that carries the annotation. The array must have no gaps in
    its memory, as is true of any new array.
    """
    if annotation.valid is not None:
        valid = np.empty_like(array, bool)  # `View.taken_from` needs the array's layout
        valid[...] = annotation.valid
        annotation = annotation._replace(valid=valid)
    annotated = cast(AnnotatedArray, array.view(AnnotatedArray))
    depends_on_position = annotation.valid is not None or annotation.record is not None
    annotated._annotation, annotated._whole = annotation, array if depends_on_position else None
    return annotated


def annotation_of(array: Any) -> Annotation:
    """Return what is known about an array. For a plain array, the annotation is empty.

    If the array is a slice or another view, the annotation is adjusted to the part that it shows.
    """
    if not isinstance(array, AnnotatedArray):
        return Annotation()
    if array._whole is None:
        return array._annotation
    meaning, nodata, valid, record = array._annotation
    view = views.locate(np.asarray(array), array._whole)
    valid = None if view is None or valid is None else view.taken_from(valid)
    if record:
        record = record.for_derived_array(array, view)
        meaning = record.template.meaning
    return Annotation(meaning, nodata, valid, record)
