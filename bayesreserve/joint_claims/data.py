"""Policies with two claim amounts each, and their covariates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.arrays import Array, IntArray, frozen
from bayesreserve.errors import InputError
from bayesreserve.files.columns import Columns

if TYPE_CHECKING:
    import pandas as pd

_MOST_DIGITS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Claims:
    """Policies with two claim amounts each, and their covariates. Made by `read_claims`.

    Attributes
    ----------
    responses : tuple of str
        The names of the two columns of amounts.
    source : str
        The name of the file or table that was read.

    Examples
    --------
    >>> import bayesreserve as br
    >>> claims = br.example("segments")
    >>> claims.responses
    ('y1', 'y2')
    >>> claims.amounts.shape == (len(claims), 2)
    True
    """

    responses: tuple[str, ...]
    source: str
    table: Columns = field(repr=False)
    reading: Mapping[str, str | None] = field(default_factory=dict)
    """The decimal mark and encoding that were given, which hold for new rows too."""
    fitted_rounding: float | None = None
    """The fitted claims' rounding, for new rows, which may be too few to show their own."""

    def __len__(self) -> int:
        return len(self.table.rows)

    def __repr__(self) -> str:
        return f"<Claims from {self.source}: {self._contents}>"

    @property
    def _contents(self) -> str:
        return f"{len(self):,} rows of {' and '.join(self.responses)}"

    @property
    def read_as(self) -> str:
        """A sentence that says how many rows were read, and of which amounts."""
        return f"{self._contents}."

    @cached_property
    def amounts(self) -> Array:
        """The claim amounts, with a row for each policy and a column for each response."""
        return frozen(np.column_stack([self.table.numbers[name] for name in self.responses]))

    @property
    def row_labels(self) -> list[str]:
        """A label for each policy, from its row in the source."""
        return [f"row {row}" for row in self.table.rows]

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the other columns that have a value in every row."""
        return tuple(name for name in self.table.headings if name not in self.responses)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader found doubtful in the source."""
        return self.table.warnings

    def to_frame(self) -> "pd.DataFrame":
        """Return the amounts and covariates as they were read.

        Returns
        -------
        pandas.DataFrame
            A row for each policy, indexed by its number in the source. Columns of text are
            categorical.
        """
        import pandas as pd

        table = self.table
        columns: dict[str, object] = dict(table.numbers)
        for name, labels in table.labels.items():
            columns[name] = pd.Categorical.from_codes(labels.codes, labels.names)
        ordered = {name: columns[name] for name in table.headings}
        return pd.DataFrame(ordered, index=pd.Index(table.rows, name="row"))

    def chosen(self, rows: IntArray) -> "Claims":
        """Return the policies at these positions."""
        return replace(self, table=self.table.chosen(rows))

    def keeping(self, covariates: Iterable[str]) -> "Claims":
        """Return the same policies, with no covariates but these."""
        return replace(self, table=self.table.keeping([*self.responses, *covariates]))

    def covariate_named(self, name: str) -> str:
        """Return the heading of the covariate that a formula means by this name."""
        heading = self.table.named(name)
        if heading in self.responses:
            raise InputError(f'"{name}" is a response, so it cannot be a covariate too.')
        return heading

    @cached_property
    def rounding(self) -> float:
        """The largest power of ten that every amount is a multiple of."""
        if self.fitted_rounding:
            return self.fitted_rounding
        highest_power = int(np.floor(np.log10(self.amounts.min())))
        for power in range(highest_power, highest_power - _MOST_DIGITS, -1):
            units = self.amounts / 10.0**power
            if np.all(np.abs(units - np.round(units)) < 1e-3):
                break
        return 10.0**power

    @cached_property
    def is_tied(self) -> Array:
        """Whether each policy's two amounts are equal."""
        return self.amounts[:, 0] == self.amounts[:, 1]

    @cached_property
    def untied_amounts(self) -> Array:
        """The amounts as they are fitted, with each tie moved apart.

        A tie can have an infinite density, but is only two amounts that round alike. Those are on
        average a third of the rounding apart, so they are fitted as that, with each response the
        larger in turn.
        """
        amounts = np.array(self.amounts)
        ties = np.flatnonzero(self.is_tied)
        if ties.size:
            half_gaps = np.maximum(self.rounding / 6, 1e-12 * amounts[ties, 0])
            signs = (-1) ** np.arange(ties.size)
            amounts[ties] += np.outer(half_gaps * signs, [1, -1])
        return frozen(amounts)


def names_with_total(responses: Iterable[str]) -> list[str]:
    """Return a distinct name for each amount of `with_total`."""
    return ["Total", *(f'"{name}"' if name == "Total" else name for name in responses)]


def with_total(pairs: Array) -> Array:
    """Return the total, the first amount and the second, along the last axis."""
    return np.concatenate([pairs.sum(axis=-1, keepdims=True), pairs], axis=-1)
