"""A correlation between segments: checked if it is given, or estimated from their residuals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.tables import listed

_FEWEST_CELLS, _ROUNDING, _MOST_SEGMENTS = 10, 1e-6, 2000


def _refuse(cause: str) -> InputError:
    return InputError(f"--correlation: {cause}")


def _by_name(given: Mapping[Any, Mapping[Any, float]], names: Sequence[str]) -> Array:
    def plain(name: Any) -> str:
        return "".join(str(name).casefold().split())

    table = {(plain(a), plain(b)): x for a, row in given.items() for b, x in row.items()}
    table = {(b, a): x for (a, b), x in table.items()} | table
    keys = list(map(plain, names))
    matrix = np.array([[table.get((a, b), 1 if a == b else np.nan) for b in keys] for a in keys])
    if np.isnan(matrix).any():
        i, j = np.argwhere(np.isnan(matrix))[0]
        raise _refuse(
            f'there is no value for "{names[i]}" with "{names[j]}". The matrix has '
            f"{listed(map(str, given))}; name the segments as the table of reserves does."
        )
    return matrix


def check_count(names: Sequence[str]) -> None:
    if len(names) > _MOST_SEGMENTS:
        raise _refuse(f"it takes up to {_MOST_SEGMENTS:,} segments. Group them more coarsely.")


def given_matrix(given: Any, names: Sequence[str]) -> Array:
    """From one number for all pairs, a matrix by name, or rows in the segments' order."""
    size = len(names)
    if isinstance(given, Mapping):
        matrix = _by_name(given, names)
    elif isinstance(given, Sequence):
        if {len(given), *map(len, given)} != {size}:
            raise _refuse(f"{size} segments need a matrix of {size} by {size}. Check its rows.")
        matrix = np.array(given, dtype=float)
    elif size > 1 and given < -1 / (size - 1):
        raise _refuse(f"{size} segments cannot all have one below {-1 / (size - 1):.3g}. Raise it.")
    else:
        matrix = np.where(np.eye(size), 1.0, given)
    faults = {
        "a correlation lies from -1 to 1": np.abs(matrix) > 1,
        "a segment's with itself is 1": np.diag(np.abs(matrix.diagonal() - 1) > _ROUNDING),
        "the matrix must be symmetric": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    for rule, wrong in faults.items():
        for i, j in np.argwhere(wrong)[:1]:
            raise _refuse(
                f'"{names[i]}" with "{names[j]}" is {matrix[i, j]:g}, but {rule}. Fix it.'
            )
    if size and (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise _refuse(
            f"these cannot all hold at once: the matrix is not positive semi-definite (it has an "
            f"eigenvalue of {least:.3g}). Move the most extreme ones towards zero."
        )
    return matrix


def estimated_matrix(
    residuals: Sequence[Mapping[str, float]], names: Sequence[str]
) -> tuple[Array, int]:
    """Over the cells that each pair shares, and the fewest of those."""
    import pandas as pd

    frame = pd.DataFrame(list(residuals)).T
    matrix, seen = frame.corr(min_periods=_FEWEST_CELLS).to_numpy(), frame.notna().to_numpy(float)
    for i, j in np.argwhere(np.isnan(matrix))[:1]:
        raise _refuse(
            f'"{names[i]}" and "{names[j]}" share under {_FEWEST_CELLS} residuals, too few to '
            "estimate from. Give a number or a matrix."
        )
    # Pairs from different cells need not agree with each other.
    values, vectors = np.linalg.eigh(matrix)
    nearest = (vectors * np.maximum(values, 0)) @ vectors.T
    scale = np.sqrt(nearest.diagonal())
    return nearest / np.outer(scale, scale), int((seen.T @ seen).min())
