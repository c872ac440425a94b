"""Which of the triangle's cells a user's model observes, recognised from the observed values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.reserving.triangle import Triangle

_TOLERANCE = 1e-6
_FEWEST_DISTINCT = 3
"""With fewer values, a match could be chance."""


class _Form(NamedTuple):
    """A way to observe each cell: its increment is `offset` plus `slope` times the observation."""

    offset: Array
    slope: Array
    is_cumulative: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservedCells:
    """The cell of each value of some observed variables, and how that gives its increment."""

    names: list[str]
    origin: IntArray
    age: IntArray
    offset: Array
    slope: Array
    is_logged: bool
    is_cumulative: bool

    def increments(self, values: Mapping[str, Array]) -> Array:
        """Return the increments, by draw and cell, that draws of the variables stand for."""
        joined = np.hstack([values[name].reshape(len(values[name]), -1) for name in self.names])
        with np.errstate(over="ignore"):
            return self.offset + self.slope * (np.exp(joined) if self.is_logged else joined)


def observed_cells(triangle: Triangle, data: Mapping[str, Array]) -> ObservedCells | None:
    """Return the cells of all the observed variables together, or else of the first that has any.

    The values may be increments, cumulative amounts, either of those over premium, or link ratios.
    They may be in other units or in logs, and must be in order of origin or of age.
    """
    choices = [list(data)]
    if len(data) > 1:
        choices += [[name] for name in data]
    for names in choices:
        values = np.concatenate([np.ravel(data[name]) for name in names], dtype=float)
        if np.unique(values).size < _FEWEST_DISTINCT:
            continue
        for form in _forms(triangle):
            for is_logged in (False, True):
                if cells := _matched(triangle, names, values, form, is_logged):
                    return cells
    return None


def _forms(triangle: Triangle) -> Iterator[_Form]:
    zeros = np.zeros(triangle.known.shape)
    ones = np.ones(triangle.known.shape)
    before = triangle.cumulative - triangle.increments
    yield _Form(zeros, ones)
    yield _Form(-before, ones, is_cumulative=True)
    yield _Form(-before, before)  # link ratios
    yield _Form(zeros, before)  # link ratios less one
    if triangle.premium is not None:
        premium = ones * triangle.premium[:, None]
        yield _Form(zeros, premium)
        yield _Form(-before, premium, is_cumulative=True)


def _matched(
    triangle: Triangle, names: list[str], values: Array, form: _Form, is_logged: bool
) -> ObservedCells | None:
    """Return the cells whose amounts, in this form, are these values."""
    with np.errstate(all="ignore"):
        table = (triangle.increments - form.offset) / form.slope
        plain = np.exp(values) if is_logged else values
    if not (np.isfinite(plain).all() and plain.any()):
        return None
    for mask in (triangle.used, triangle.known):
        for origin, age in _orders(mask & np.isfinite(table)):
            candidates = table[origin, age]
            if candidates.size < plain.size:
                continue
            for unit in (1.0, np.abs(candidates).max() / np.abs(plain).max()):
                chosen = _only_positions(unit * plain, candidates)
                if chosen is not None:
                    cells = (origin[chosen], age[chosen])
                    return ObservedCells(
                        names=names,
                        origin=origin[chosen],
                        age=age[chosen],
                        offset=form.offset[cells],
                        slope=unit * form.slope[cells],
                        is_logged=is_logged,
                        is_cumulative=form.is_cumulative,
                    )
    return None


def _orders(mask: BoolArray) -> Iterator[tuple[IntArray, IntArray]]:
    """Yield the origins and ages of some cells, in row order and then in column order."""
    origin, age = np.nonzero(mask)
    yield origin, age
    age, origin = np.nonzero(mask.T)
    yield origin, age


def _only_positions(values: Array, candidates: Array) -> IntArray | None:
    """Return where the values are among the candidates, in order, if there is just one way."""
    earliest = _earliest_positions(values, candidates)
    if earliest is None:
        return None
    from_the_end = _earliest_positions(values[::-1], candidates[::-1])
    assert from_the_end is not None
    latest = candidates.size - 1 - from_the_end[::-1]
    return earliest if np.array_equal(earliest, latest) else None


def _earliest_positions(values: Array, candidates: Array) -> IntArray | None:
    positions: list[int] = []
    for position, candidate in enumerate(candidates):
        if abs(values[len(positions)] - candidate) <= _TOLERANCE * abs(candidate):
            positions.append(position)
            if len(positions) == values.size:
                return np.array(positions)
    return None
