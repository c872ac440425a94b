"""A gamma mixture fitted to joint losses: the total's risk, and each line's share of it."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.capital import caveats, tables
from bayesreserve.capital.components import Components
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.mixture import GammaMixture, predict_total
from bayesreserve.capital.model import CapitalModel
from bayesreserve.capital.sgd import Trial
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.inference.fit import Fit
from bayesreserve.predictive.allocation import Allocated, Measures
from bayesreserve.predictive.display import audit_warnings, credible_intervals
from bayesreserve.predictive.distribution import LossDistribution, check_levels
from bayesreserve.threads import workers

if TYPE_CHECKING:
    import pandas as pd


log = logging.getLogger(__name__)

_MOST_DRAWS = 1000


@dataclass(frozen=True)
class Size:
    """The best mixture found with this many components."""

    components: int
    parameters: int
    loglik: float
    aic: float
    bic: float


@dataclass(frozen=True)
class History:
    """What was learned on the way to a fit, and cannot be had from its draws."""

    searched_rows: int
    sizes: tuple[Size, ...] = ()
    trials: tuple[Trial, ...] = ()
    shortfall: float = 0.0
    """How far below a maximum of the log likelihood the descent stopped."""
    too_large_to_sample: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class CapitalFit(Fit):
    """Made by `fit` or `load`. A posterior's figures are predictive, and so hold parameter risk."""

    _capital: CapitalModel = field(repr=False)
    _history: History = field(repr=False)
    _lists_headline = True

    @property
    def _model(self) -> CapitalModel:
        return self._capital

    @property
    def losses(self) -> JointLosses:
        return self._model.losses

    @cached_property
    def mixture(self) -> GammaMixture:
        """At the estimate, or for a posterior at the maximum likelihood."""
        return GammaMixture(*self._model.sample.in_money(self._model.pivot))

    def total(self) -> LossDistribution:
        return self._allocated.total

    def line(self, name: str) -> LossDistribution:
        """One line's own distribution."""
        if name not in self.losses.lines:
            raise InputError(unknown_name("line", name, self.losses.lines))
        return self._predicted[1 + self.losses.lines.index(name)].total

    def allocation(self, level: float) -> "pd.DataFrame":
        """Each line's part of the total's CTE, beside the data's and its own CTE."""
        return tables.allocation_table(self, check_levels([level])[0]).to_frame()

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """The total's VaR and CTE by level, beside the data's."""
        levels = self.levels if levels is None else check_levels(levels)
        return tables.total_table(self, levels).to_frame()

    def selection(self) -> "pd.DataFrame":
        """The best fit found of each size, or for `sgd` from each kernel start."""
        return tables.selection_table(self).to_frame()

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> "pd.DataFrame":
        """New rows of joint losses."""
        import pandas as pd

        rows = GammaMixture(*self._draws.pooled()).sample(size, seed)
        return pd.DataFrame(rows, columns=list(self.losses.lines))

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.losses._read_as, *caveats.assumptions(self))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to read before relying on the fit."""
        own = *caveats.warnings(self), *audit_warnings(self._distributions)
        return (*super().warnings, *self.losses.warnings, *own)

    def to_dict(self) -> dict[str, Any]:
        lines, levels = self.losses.lines, self.levels

        def by_line(values: Array) -> dict[str, float]:
            return dict(zip(lines, values.tolist(), strict=True))

        content = {
            "total": self.total().to_dict(levels),
            "allocation": {str(p): by_line(self._allocated.allocation(p)) for p in levels},
            "empirical_allocation": {str(p): by_line(self.losses._tail(p)[1]) for p in levels},
            "lines": {name: self.line(name).to_dict(levels) for name in lines},
            "scales": self._model.spec.scales,
            "components": self._model.layout.count,
            "mixture": {name: x.tolist() for name, x in self.mixture._parts._asdict().items()},
            "selection": [asdict(step) for step in self._history.sizes or self._history.trials],
        }
        if self._result.sampled:
            found = {str(p): credible_intervals(self._by_draw(p), lines) for p in levels}
            content["credible_intervals"] = found
        return super().to_dict() | content

    @cached_property
    def _draws(self) -> Components:
        return self._model.mixtures(self._usable_draws(_MOST_DRAWS))

    @cached_property
    def _predicted(self) -> list[Allocated]:
        """The total, and then each line."""
        log.info("Aggregating by FFT")
        draws, lines = self._draws, range(len(self.losses.lines))
        margins = [Components(draws.weights, *(x[..., [j]] for x in draws[1:])) for j in lines]
        with workers() as pool:
            return list(pool.map(lambda of: predict_total(of, of is draws), [draws, *margins]))

    @property
    def _allocated(self) -> Allocated:
        return self._predicted[0]

    @property
    def _distributions(self) -> dict[str, LossDistribution]:
        names = ["the total", *(f'"{name}"' for name in self.losses.lines)]
        return {name: each.total for name, each in zip(names, self._predicted, strict=True)}

    @cached_property
    def _measured(self) -> dict[float, Measures]:
        return {}

    def _by_draw(self, level: float) -> Measures:
        if level not in self._measured:
            self._measured[level] = self._model.measures(self._draws, level)
        return self._measured[level]

    @property
    def _source(self) -> str:
        return self.losses.source
