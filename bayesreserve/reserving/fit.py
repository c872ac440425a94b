"""A reserve model fitted to a triangle, and what it predicts."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.arrays import BoolArray
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.specification import load_spec
from bayesreserve.inference.engines import run_engine
from bayesreserve.inference.fit import Fit, run_fields
from bayesreserve.predictive.display import audit_warnings
from bayesreserve.predictive.distribution import LossDistribution, check_levels
from bayesreserve.predictive.fft import predict
from bayesreserve.reserving import caveats
from bayesreserve.reserving.calendar import future_periods
from bayesreserve.reserving.checks import Checks, check_fit, replicate_count
from bayesreserve.reserving.collective_risk import account
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.collective_risk.spec import CollectiveRiskSpec
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import Table, percent
from bayesreserve.threads import workers

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayesreserve.report.page import Page

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReserveFit(Fit):
    """Made by `fit` or `load`."""

    _reserving: CollectiveRisk = field(repr=False)

    @property
    def _model(self) -> CollectiveRisk:
        return self._reserving

    @property
    def triangle(self) -> Triangle:
        return self._model.triangle

    def reserve(self, origin: str | int | None = None) -> LossDistribution:
        """The predictive distribution of what is still to pay, in total or for one origin."""
        if origin is None:
            return self._total
        if str(origin) not in self.triangle.origins:
            raise InputError(unknown_name("origin", str(origin), self.triangle.origins))
        return self._by_origin[str(origin)]

    def payments(self) -> dict[str, LossDistribution]:
        """The predictive distribution of each future calendar period's payments."""
        return dict(self._by_period)

    def estimates(self) -> LossDistribution:
        """The posterior of the expected reserve, which is parameter risk alone."""
        if self.engine == "mle":
            raise InputError("Maximum likelihood gives one estimate. Use the default engine.")
        return LossDistribution.from_samples(self._result.draws["reserve"])

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Latest, reserve, ultimate, sd, CV and the reserve's percentiles, by origin and total."""
        import pandas as pd

        levels = self.levels if levels is None else check_levels(levels)
        columns = ["origin", "latest", "reserve", "ultimate", "sd", "cv", *map(percent, levels)]
        return pd.DataFrame(self._summary_rows(levels), columns=columns).set_index("origin")

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.triangle.read_as, *account.assumptions(self._model)]))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to read before relying on the fit."""
        predictions = {"the total": self._total} | self._by_origin | self._by_period
        found = (
            *super().warnings,
            *(self._maximum_warnings() if self.engine == "mle" else []),
            *self.triangle.warnings,
            *caveats.about_triangle(self.triangle),
            *account.warnings(self._model),
            *self._checks.warnings(),
            *caveats.about_answer(self.triangle, self._total),
            *audit_warnings(predictions),
        )
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        triangle, cells = self.triangle, self._model.setup.cells
        origins = zip(self._by_origin.items(), triangle.latest.tolist(), strict=True)
        return super().to_dict() | {
            "latest": float(triangle.latest.sum()),
            "reserve": self._total.to_dict(self.levels),
            "estimate_sd": self._estimate_sd,
            "by_origin": [
                {"origin": origin, "latest": latest, "reserve": reserve.to_dict(self.levels)}
                for (origin, reserve), latest in origins
            ],
            "by_calendar_period": [
                {"period": period, "payments": payments.to_dict(self.levels)}
                for period, payments in self._by_period.items()
            ],
            "adjusted_cells": [
                dict(zip(("origin", "age_months", "reported", "fitted"), row, strict=True))
                for row in cells.adjustments(triangle)
            ],
        }

    def _maximum_warnings(self) -> list[str]:
        found = account.maximum_warnings(self._model, self._result.draws)
        return [caveats.PROCESS_RISK_ONLY, *found]

    @property
    def _estimate_sd(self) -> float:
        return float(self._estimate("reserve")[1])

    def _summary_rows(self, levels: Sequence[float]) -> list[list[Any]]:
        latest = self.triangle.latest.tolist()
        named = [*self._by_origin.items(), ("Total", self._total)]
        return [
            [name, paid, d.mean, paid + d.mean, d.sd, d.cv, *d.quantile(levels)]
            for (name, d), paid in zip(named, [*latest, sum(latest)], strict=True)
        ]

    def _predict(self, parts: Mapping[str, BoolArray]) -> dict[str, LossDistribution]:
        draws, model = self._result.pooled(), self._model
        with workers() as pool:
            found = pool.map(lambda cells: predict(model.loss(draws, cells)), parts.values())
            return dict(zip(parts, found, strict=True))

    @cached_property
    def _total(self) -> LossDistribution:
        return self._predict({"": self.triangle.future})[""]

    @cached_property
    def _by_origin(self) -> dict[str, LossDistribution]:
        log.info("Predicting each origin")
        origins, future = self.triangle.origins, self.triangle.future
        rows = np.eye(len(origins), dtype=bool)[:, :, None]
        return self._predict({name: future & row for name, row in zip(origins, rows, strict=True)})

    @cached_property
    def _by_period(self) -> dict[str, LossDistribution]:
        log.info("Predicting each calendar period")
        return self._predict(future_periods(self.triangle))

    @cached_property
    def _checks(self) -> Checks:
        draws = self._spaced_draws(replicate_count(self._model))
        return check_fit(self._model, draws, np.random.default_rng(self.seed))

    def _page(self) -> "Page":
        from bayesreserve.reserving.page import reserve_page

        return reserve_page(self)

    @property
    def _source(self) -> str:
        return self.triangle.source

    def _main_tables(self) -> list[Table]:
        from bayesreserve.reserving import tables

        return [*tables.adjustment_tables(self), tables.origin_table(self), tables.risk_table(self)]

    def _sheets(self) -> dict[str, Table]:
        from bayesreserve.reserving.tables import sheets

        return sheets(self)

    def _inputs(self) -> tuple["xr.Dataset", dict[str, Any]]:
        from bayesreserve.reserving.storage import stored_inputs

        return stored_inputs(self._model)


def reserve_model(
    triangle: Triangle,
    model: str | Path,
    bayesian: bool = True,
    settings: Mapping[str, Any] | None = None,
) -> CollectiveRisk:
    spec = load_spec(CollectiveRiskSpec, "reserving", model, settings)
    return CollectiveRisk(triangle, spec, bayesian)


def fit_reserve(
    triangle: Triangle,
    model: str | Path,
    engine: str,
    seed: int,
    levels: Sequence[float],
    settings: Mapping[str, Any] | None = None,
) -> ReserveFit:
    checked = check_levels(levels)
    reserving = reserve_model(triangle, model, engine != "mle", settings)
    result = run_engine(engine, reserving, reserving.spec.sampler, seed)
    return ReserveFit(**run_fields(model, engine, seed, checked, result), _reserving=reserving)
