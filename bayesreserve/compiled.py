"""Compiling kernels with Numba, and handing data to them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from bayesreserve.arrays import Array
from bayesreserve.kernel_cache import attach_cache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Packed data start with an index, which has these fields for each table.
_START, _ROWS, _COLUMNS = range(3)
_INDEX_FIELDS = 3


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile on first call, keep the result on disk, and let threads run it side by side."""
    # Left unsaid, Numba would take this from whichever caller is compiled first.
    options.setdefault("fastmath", False)
    kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    attach_cache(kernel)
    return kernel


def compiled_inline(function: Kernel) -> Kernel:
    """Compile an inner loop's kernel, which must create no array.

    It is built into its callers, and without counting references to the arrays that it is
    handed, which can take longer than the arithmetic.
    """
    return compiled(function, forceinline=True, _nrt=False, fastmath={"contract"})


def compiled_sum(function: Kernel) -> Kernel:
    """Compile a kernel that creates no array, and whose terms may be added in any order."""
    return compiled(function, _nrt=False, fastmath={"contract", "reassoc"})


def pack(*tables: ArrayLike) -> Array:
    """Lay tables end to end behind an index, so that one signature serves every model's data."""
    arrays = [np.atleast_2d(np.asarray(table, dtype=float)) for table in tables]
    starts = _INDEX_FIELDS * len(arrays) + np.cumsum([0] + [array.size for array in arrays[:-1]])
    index = [(start, *array.shape) for start, array in zip(starts, arrays, strict=True)]
    return np.concatenate([np.ravel(index), *(array.ravel() for array in arrays)], dtype=float)


@compiled
def unpack(data: Array, position: int) -> Array:
    """Return a view of the table that `pack` was given at this position."""
    entry = _INDEX_FIELDS * position
    start = int(data[entry + _START])
    rows = int(data[entry + _ROWS])
    columns = int(data[entry + _COLUMNS])
    return data[start : start + rows * columns].reshape(rows, columns)
