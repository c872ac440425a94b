"""The likelihood of the given severities themselves: the third extension in Meyers (2009)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions import compound_poisson
from bayesreserve.distributions.compound_lattice import TooManyClaimsError
from bayesreserve.distributions.severity import ClaimMix, Severity
from bayesreserve.errors import InputError
from bayesreserve.reserving.increments import Increments
from bayesreserve.reserving.model import cell_labels
from bayesreserve.reserving.triangle import Triangle

_OTHER_REMEDY = 'Check the severity and its units, or set likelihood = "tweedie".'
_SHARE_OUT_OF_REACH = 0.01


def claim_mixes(severities: Sequence[Severity], weights: Array) -> tuple[ClaimMix, ...]:
    """Return the claims of each band, given the share of its payments that falls in each lag."""
    mean_claims = np.array([severity.moment(1) for severity in severities])
    mixes = []
    for counts in weights / mean_claims:
        lags = np.flatnonzero(counts).tolist()
        shares = counts[lags] / counts.sum()
        mixes.append(ClaimMix(tuple(severities[lag] for lag in lags), tuple(shares.tolist())))
    return tuple(mixes)


def _log_counts(means: Array, claims: ClaimMix) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(means / claims.mean)


@dataclass(frozen=True, eq=False)
class FullLikelihood:
    """The distributions of the known increments. `means` are in money, by draw and increment."""

    triangle: Triangle
    cells: Increments
    mixes: tuple[ClaimMix, ...]
    """The claims of each band."""
    band_of_cell: IntArray

    @property
    def _labels(self) -> list[str]:
        return cell_labels(self.triangle, self.cells.origin, self.cells.last_lag)

    @cached_property
    def tables(self) -> list[Array]:
        """Each increment's table of its log density."""
        tables = []
        for label, amount, band in zip(
            self._labels, self.cells.amount, self.band_of_cell, strict=True
        ):
            place = f"{self.triangle.source}, origin {label}"
            try:
                table = compound_poisson.density_table(self.mixes[band], float(amount))
            except TooManyClaimsError as error:
                raise InputError(f"{place}: the increment of {error}. {_OTHER_REMEDY}") from None
            if not compound_poisson.is_possible(table):
                raise InputError(
                    f"{place}: the model's claims have all but no chance of adding up to the "
                    f"increment of {amount:,.10g}. {_OTHER_REMEDY}"
                )
            tables.append(table)
        return tables

    def check(self) -> None:
        """Refuse any increment that has no likelihood, as making the tables does."""
        _ = self.tables

    def log_density(self, means: Array) -> Array:
        """Return the log likelihood, by draw and increment."""
        values = np.empty(means.shape)
        for cell, band in enumerate(self.band_of_cell):
            log_counts = _log_counts(means[:, cell], self.mixes[band])
            values[:, cell] = compound_poisson.log_densities(log_counts, self.tables[cell])
        return values

    def sample(self, means: Array, rng: np.random.Generator) -> Array:
        """Simulate the increments, once for each draw."""
        return compound_poisson.sample_by_kind(self.mixes, self.band_of_cell, means, rng)

    def out_of_reach(self, means: Array) -> tuple[str, ...]:
        """Return the labels of the increments whose tables do not cover the draws."""
        labels = []
        for cell, label in enumerate(self._labels):
            if self.cells.amount[cell] > 0:
                log_counts = _log_counts(means[:, cell], self.mixes[self.band_of_cell[cell]])
                nodes = self.tables[cell][:, compound_poisson.START]
                if (
                    np.mean((log_counts < nodes[0]) | (log_counts > nodes[-1]))
                    > _SHARE_OUT_OF_REACH
                ):
                    labels.append(label)
        return tuple(labels)


def log_density_of_any(amounts: Array, means: Array, severities: Sequence[Severity]) -> Array:
    """Return log densities by row of `amounts`, row of `means` and cell, which has a severity."""
    values = np.empty((len(amounts), *means.shape))
    for cell, severity in enumerate(severities):
        claims = ClaimMix((severity,))
        log_counts = _log_counts(means[:, cell], claims)
        for amount in np.unique(amounts[:, cell]):
            try:
                table = compound_poisson.density_table(
                    claims, float(amount), log_counts.min(), log_counts.max()
                )
            except TooManyClaimsError as error:
                raise InputError(f"A future payment of {error}. {_OTHER_REMEDY}") from None
            rows = amounts[:, cell] == amount
            values[rows, :, cell] = compound_poisson.log_densities(log_counts, table)
    return values
