"""Draws of a user's parameters, which may have any shape."""

import hashlib
from collections.abc import Iterable

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Draws


def flattened(values: Array, leading: int = 1) -> Array:
    """Return a matrix of parameters as one vector, after so many axes of chains and draws."""
    if values.ndim <= leading + 1:
        return values
    return values.reshape(*values.shape[:leading], -1)


def digests(draws: Draws, parameters: Iterable[str]) -> list[bytes]:
    """Return what tells each draw from any other, whose parameters differ."""
    table = np.column_stack([draws[name] for name in parameters])
    return [hashlib.sha256(row.tobytes()).digest()[:16] for row in table]
