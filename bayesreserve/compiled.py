"""Compiling kernels with Numba, and handing data to them."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numpy.typing import ArrayLike
from platformdirs import user_cache_path

from bayesreserve.arrays import Array

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

log = logging.getLogger(__name__)


@cache
def source_digest() -> str:
    """A name for the source of all kernels, under which compiled code is kept.

    Numba notices a change to a kernel's own file, but not to a kernel that it calls in
    another, and would then run stale code without a word.
    """
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    kernels = b"".join(text for text in sources if b"@compiled" in text)
    return hashlib.sha256(kernels).hexdigest()[:16]


@cache
def _cache_folder() -> Path | None:
    """The user's folder for compiled code, so that the package itself may be read-only."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("bayesreserve"))
    folder = root / source_digest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        log.warning(
            "%s cannot be written to, so every run compiles afresh. "
            "Set NUMBA_CACHE_DIR to a folder that can.",
            root,
        )
        return None
    return folder


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile on first call, keep the result on disk, and let threads run it side by side."""
    folder, usual = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or usual)
    try:
        return numba.njit(cache=bool(folder), nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = usual


def compiled_inline(function: Kernel) -> Kernel:
    """For an inner loop's kernel that creates no array.

    It is built into its callers, and without counting references to the arrays that it is
    handed, which can take longer than the arithmetic.
    """
    return compiled(function, forceinline=True, _nrt=False, fastmath={"contract"})


def compiled_sum(function: Kernel) -> Kernel:
    """For such a kernel whose terms may be added in any order, and so several at a time."""
    return compiled(function, _nrt=False, fastmath={"contract", "reassoc"})


class _CompilationNotice(event.Listener):
    """Explains the wait, once, when one of our kernels is not in the cache."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].__module__.startswith("bayesreserve"):
            self.told = True
            log.info("Compiling for this machine. Only the first run waits for this")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())


def pack(*tables: ArrayLike) -> Array:
    """Lay tables end to end behind an index, so that one signature serves every model's data."""
    arrays = [np.atleast_2d(np.asarray(table, dtype=float)) for table in tables]
    starts = 3 * len(arrays) + np.cumsum([0] + [array.size for array in arrays[:-1]])
    index = [(start, *array.shape) for start, array in zip(starts, arrays, strict=True)]
    return np.concatenate([np.ravel(index), *(array.ravel() for array in arrays)], dtype=float)


@compiled
def unpack(data: Array, position: int) -> Array:
    """A view of the table that `pack` was given at this position."""
    start = int(data[3 * position])
    rows, columns = int(data[3 * position + 1]), int(data[3 * position + 2])
    return data[start : start + rows * columns].reshape(rows, columns)
