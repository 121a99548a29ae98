"""Defines the masked array that carries an annotation. The module is imported only when it is
needed, because importing `numpy.ma` takes as long as a small operator.
"""

from typing import Any

import numpy as np


class AnnotatedMaskedArray(np.ma.MaskedArray[Any, Any]):
    """A masked array whose data is an `AnnotatedArray`. Unlike NumPy's class, it keeps the data's
    annotation when it is pickled.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.data, np.ma.getmaskarray(self), self.fill_value)


def _restore(data: Any, mask: Any, fill_value: Any) -> AnnotatedMaskedArray:
    return AnnotatedMaskedArray(data, mask, fill_value=fill_value)
