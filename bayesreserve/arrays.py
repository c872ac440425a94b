"""Array types, and the one way that immutable objects hold an array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
"""Of floats. NumPy's stubs lose their precision in most arithmetic, so it is left open."""
IntArray = NDArray[np.signedinteger[Any]]
BoolArray = NDArray[np.bool_]
ComplexArray = NDArray[np.complex128]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array
