"""Policies with two claim amounts each, and their covariates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.arrays import Array, IntArray, frozen
from bayesreserve.errors import InputError
from bayesreserve.files.columns import Columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Claims:
    """Made by `read_claims`."""

    responses: tuple[str, ...]
    source: str
    _table: Columns = field(repr=False)
    _reading: Mapping[str, Any] = field(default_factory=dict)
    """The decimal mark and encoding that were given, which hold for new rows too."""
    _fitted_rounding: float | None = None
    """For new rows, which may be too few to show their own."""

    def __len__(self) -> int:
        return len(self._table.rows)

    def __repr__(self) -> str:
        return f"<Claims from {self.source}: {self.read_as[:-1]}>"

    @property
    def read_as(self) -> str:
        return f"{len(self):,} rows of {' and '.join(self.responses)}."

    @cached_property
    def amounts(self) -> Array:
        """A row for each policy, and a column for each response."""
        return frozen(np.column_stack([self._table.numbers[name] for name in self.responses]))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The other columns that have a value in every row."""
        return tuple(name for name in self._table.headings if name not in self.responses)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._table.warnings

    def to_frame(self) -> "pd.DataFrame":
        """Indexed by each row's number in the source."""
        import pandas as pd

        table = self._table
        labels = {k: pd.Categorical.from_codes(v.codes, v.names) for k, v in table.labels.items()}
        columns: Mapping[str, object] = {**table.numbers, **labels}
        ordered = {name: columns[name] for name in table.headings}
        return pd.DataFrame(ordered, index=pd.Index(table.rows, name="row"))

    def _chosen(self, rows: IntArray) -> "Claims":
        return replace(self, _table=self._table.chosen(rows))

    def _keeping(self, covariates: Iterable[str]) -> "Claims":
        return replace(self, _table=self._table.keeping([*self.responses, *covariates]))

    def _column(self, name: str) -> str:
        """The covariate that a formula means by this name."""
        found = self._table.named(name)
        if found in self.responses:
            raise InputError(f'"{name}" is a response, so it cannot be a covariate too.')
        return found

    @cached_property
    def _rounding(self) -> float:
        """The largest power of ten that every amount is a multiple of."""
        if self._fitted_rounding:
            return self._fitted_rounding
        top = int(np.floor(np.log10(self.amounts.min())))
        for power in range(top, top - 8, -1):
            units = self.amounts / 10.0**power
            if np.all(np.abs(units - np.round(units)) < 1e-3):
                break
        return 10.0**power

    @cached_property
    def _ties(self) -> IntArray:
        return np.flatnonzero(self.amounts[:, 0] == self.amounts[:, 1])

    @cached_property
    def _untied(self) -> Array:
        """A tie can have an infinite density, but is only two amounts that round alike.

        Those are on average a third of the rounding apart, so they are fitted as that, with each
        response the larger in turn.
        """
        amounts, ties = np.array(self.amounts), self._ties
        if ties.size:
            half = np.maximum(self._rounding / 6, 1e-12 * amounts[ties, 0])
            amounts[ties] += np.outer(half * (-1) ** np.arange(ties.size), [1, -1])
        return frozen(amounts)
