"""A back-test's outcomes, and each model's scores over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.reserving.backtest.scores import Outcome, Scores, scores, spread_percentiles
from bayesreserve.reserving.fitting import Run

ALL = "all"
"""The name of the group that holds every outcome."""


@dataclass(frozen=True)
class NotScored:
    """A triangle that could not be cut, or one model's fit of it that failed."""

    key: dict[str, str]
    model: str | None
    error: str


@dataclass(frozen=True, eq=False)
class BacktestAnalysis:
    """Several models' predictions of what has since been paid."""

    source: str
    runs: list[Run]
    outcomes: list[Outcome]
    failures: list[NotScored]
    input_warnings: list[str]
    """About the triangles and the model files."""

    def _outcomes_of(self, model: str, group: str | None = None) -> list[Outcome]:
        return [
            outcome
            for outcome in self.outcomes
            if outcome.model == model and group in (None, outcome.group)
        ]

    @property
    def seed(self) -> int:
        return self.runs[0].seed

    @property
    def converged(self) -> bool:
        return not self.failures and all(outcome.converged for outcome in self.outcomes)

    @cached_property
    def overall(self) -> list[Scores]:
        """Each model's scores over all its outcomes."""
        return [scores(run.name, ALL, self._outcomes_of(run.name)) for run in self.runs]

    @cached_property
    def groups(self) -> list[str]:
        """The names of the groups of outcomes, if there is more than one."""
        names = list(dict.fromkeys(outcome.group for outcome in self.outcomes))
        return names if len(names) > 1 else []

    @cached_property
    def by_group(self) -> list[Scores]:
        return [
            scores(run.name, group, self._outcomes_of(run.name, group))
            for group in self.groups
            for run in self.runs
        ]

    def sorted_percentiles(self, model: str, group: str | None) -> Array:
        """Return the percentiles of a model's outcomes, in one group or in all."""
        return np.sort(spread_percentiles(self._outcomes_of(model, group)))
