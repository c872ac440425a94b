"""Fitting a triangle, and the further fits that a review asks for."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesreserve.errors import InputError
from bayesreserve.inference.engines import check_run, run_engine
from bayesreserve.inference.provenance import Provenance
from bayesreserve.predictive.distribution import DEFAULT_LEVELS, check_levels
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.classical.model import Classical
from bayesreserve.reserving.fit import ReserveFit
from bayesreserve.reserving.kinds import (
    build_model,
    check_engine,
    default_for,
    is_classical,
    load_reserve_spec,
)
from bayesreserve.reserving.model import ReserveModel
from bayesreserve.reserving.review.projection import Projection
from bayesreserve.reserving.review.refits import Comparison, PreviousFit, Refits, Unexcluded
from bayesreserve.reserving.review.roll_forward import roll_forward
from bayesreserve.reserving.spec import ReserveSpec
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    from bayesreserve.inference.storage import Groups, Record

log = logging.getLogger(__name__)


def reserve_model(
    triangle: Triangle,
    model: str | Path | None,
    bayesian: bool = True,
    settings: Mapping[str, Any] | None = None,
) -> ReserveModel:
    """Return the unfitted model of a triangle."""
    spec = load_reserve_spec(model or default_for("mh", settings), settings)
    return build_model(triangle, spec, bayesian)


def previous_fit(path: str, content: bytes | None = None) -> ReserveFit:
    """Open last period's fit, from its file or from that file's content."""
    from bayesreserve.files.netcdf import restored

    def restore(groups: "Groups", record: "Record") -> ReserveFit | None:
        if record["family"] != "reserving":
            return None
        return restored_fit(groups, record).as_reported_in(groups, record)

    if fit := restored(Path(path), restore, content):
        return fit
    raise InputError(f"{path}: this is not a fit of a triangle. Give last period's to --previous.")


@dataclass(frozen=True)
class Run:
    """How to fit any triangle. It holds its model files, so another machine can carry it out."""

    name: str
    spec: ReserveSpec
    engine: str
    seed: int
    levels: tuple[float, ...]
    rivals: tuple["Run", ...] = ()

    @classmethod
    def of(
        cls,
        model: str | Path | None,
        engine: str,
        seed: int,
        levels: Sequence[float] | None = None,
        settings: Mapping[str, Any] | None = None,
        rival: bool = False,
    ) -> "Run":
        """Return the run of a model. A classical method needs no engine, and ignores it."""
        check_run(engine, seed)
        checked = check_levels(DEFAULT_LEVELS if levels is None else levels)
        model = model or default_for(engine, settings)
        name = Path(model).name
        spec = load_reserve_spec(model, settings)
        if rival:
            spec = spec.unreviewed()
        check_engine(spec, engine != "mle")
        others = [other for other in spec.compare or () if other != str(model)]
        rivals = tuple(cls.of(other, engine, seed, rival=True) for other in others)
        if len({name, *(each.name for each in rivals)}) <= len(rivals):
            raise InputError("Two models to compare have the same name. Rename a file.")
        return cls(name, spec, "classical" if is_classical(spec) else engine, seed, checked, rivals)

    def unreviewed(self) -> "Run":
        """Return the run of the model alone, without the settings of a review."""
        return replace(self, spec=self.spec.unreviewed(), rivals=())

    def project(self, triangle: Triangle) -> Projection:
        """Fit the model once, with none of the further fits that the settings may ask for."""
        model = build_model(triangle, self.spec, self.engine != "mle")
        if isinstance(model, Classical):
            result = model.solve()
        else:
            result = run_engine(self.engine, model, model.sampler, self.seed)
        return Projection(model, result, int(self.seed))

    def fit(self, triangle: Triangle, previous: ReserveFit | None = None) -> ReserveFit:
        """Fit and review a triangle. `previous` takes the place of any file in the settings."""
        if previous is None and self.spec.previous:
            previous = previous_fit(self.spec.previous)
        projection = self.project(triangle)
        analysis = ReserveAnalysis.of(projection, self._refits(triangle, projection, previous))
        provenance = Provenance.of_run(self.name, self.engine, self.seed, self.levels)
        return ReserveFit(**provenance.provenance_fields(), analysis=analysis)

    def _refits(
        self, triangle: Triangle, projection: Projection, previous: ReserveFit | None
    ) -> Refits:
        on_every_cell: Projection | None = projection
        unexcluded = None
        if self.spec.excludes:
            log.info("Fitting without the exclusions, to measure their effect")
            try:
                on_every_cell = self.unreviewed().project(triangle)
                unexcluded = Unexcluded(on_every_cell.total.mean, on_every_cell.total.sd)
            except InputError:  # the exclusions may be what makes the triangle fit at all
                on_every_cell = None
                unexcluded = Unexcluded(math.nan, math.nan)
        rolled = None
        if previous:
            made = PreviousFit(previous.model, previous.created, previous.triangle.source)
            reserves = {origin: previous.reserve(origin) for origin in previous.triangle.origins}
            rolled = roll_forward(previous.analysis.projection, reserves, projection, made)
        comparison = self._comparison(triangle, on_every_cell) if self.spec.compare else None
        return Refits(unexcluded, rolled, comparison)

    def _comparison(self, triangle: Triangle, on_every_cell: Projection | None) -> Comparison:
        from bayesreserve.reserving.review.comparison import compared

        models = {run.name: run.project for run in (self.unreviewed(), *self.rivals)}
        fitted = {self.name: on_every_cell} if on_every_cell else {}
        return compared(models, replace(triangle, excluded=None), fitted)


def fit_reserve(
    triangle: Triangle,
    model: str | Path | None,
    engine: str,
    seed: int,
    levels: Sequence[float],
    settings: Mapping[str, Any] | None = None,
) -> ReserveFit:
    """Fit and review a triangle. The setting `previous` may be a fit, as well as its file."""
    settings = dict(settings or {})
    previous = None
    if isinstance(settings.get("previous"), ReserveFit):
        previous = settings.pop("previous")
    return Run.of(model, engine, seed, levels, settings).fit(triangle, previous)


def restored_fit(groups: "Groups", record: "Record") -> ReserveFit:
    """Return the fit that a saved file holds."""
    from bayesreserve.inference.storage import restored_provenance
    from bayesreserve.reserving.storage import restored_analysis

    analysis = restored_analysis(groups, record)
    return ReserveFit(**restored_provenance(record).provenance_fields(), analysis=analysis)
