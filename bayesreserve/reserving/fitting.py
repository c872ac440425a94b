"""Fitting a triangle, and the further fits that a review asks for."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.files.specification import with_settings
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
from bayesreserve.reserving.model import BayesianReserveModel, ReserveModel
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.own.spec import ModelFunction, OwnSpec, name_of
from bayesreserve.reserving.review.projection import Projection
from bayesreserve.reserving.review.refits import Comparison, PreviousFit, Refits, Unexcluded
from bayesreserve.reserving.review.roll_forward import roll_forward
from bayesreserve.reserving.review.sensitivity import Sensitivity, by_curvature
from bayesreserve.reserving.spec import ReserveSpec
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    from bayesreserve.inference.storage import Groups, Record

log = logging.getLogger(__name__)

AnyModel = str | Path | ModelFunction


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
    """How to fit any triangle. Unless it `holds_function`, another machine can carry it out."""

    name: str
    spec: ReserveSpec
    engine: str
    seed: int
    levels: tuple[float, ...]
    rivals: tuple["Run", ...] = ()
    function: ModelFunction | None = None
    """The user's own model, in place of the one that `spec` would name."""

    @classmethod
    def of(
        cls,
        model: AnyModel | None,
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
        settings, rival_functions = _without_functions(settings or {})
        spec = _spec_of(model, settings)
        if rival:
            spec = spec.unreviewed()
        if callable(model):
            run = cls(name_of(model), spec, engine, seed, checked, function=model)
            _check_own_engine(run.name, engine)
        else:
            check_engine(spec, engine != "mle")
            used_engine = "classical" if is_classical(spec) else engine
            run = cls(Path(model).name, spec, used_engine, seed, checked)

        others = [other for other in spec.compare or () if other != str(model)]
        rivals = [cls.of(other, engine, seed, rival=True) for other in others]
        # A function has no file to give its sampler's settings, so it takes this run's.
        of_sampler = {"sampler": settings.get("sampler")}
        for function in rival_functions:
            if function is not model:
                rivals.append(cls.of(function, engine, seed, settings=of_sampler))
        run, *rivals = distinctly_named([run, *rivals])
        if len({run.name, *(each.name for each in rivals)}) <= len(rivals):
            raise InputError("Two models to compare have the same name. Rename a file.")
        if rival_functions:
            names = [each.name for each in rivals if each.function] or [run.name]
            spec = spec.model_copy(update={"compare": (*(spec.compare or ()), *names)})
        return replace(run, spec=spec, rivals=tuple(rivals))

    @property
    def holds_function(self) -> bool:
        """Whether it, or a rival, is a user's own code, which must stay in this process."""
        return self.function is not None or any(rival.holds_function for rival in self.rivals)

    def check_scheduler(self, scheduler: str | None) -> None:
        """Refuse to send a user's own code to a cluster."""
        if scheduler and self.holds_function:
            raise InputError(
                "A model that is a function runs only in this process. Leave out the scheduler."
            )

    def unreviewed(self) -> "Run":
        """Return the run of the model alone, without the settings of a review."""
        return replace(self, spec=self.spec.unreviewed(), rivals=())

    def project(self, triangle: Triangle) -> Projection:
        """Fit the model once, with none of the further fits that the settings may ask for."""
        if self.function is not None:
            from bayesreserve.reserving.own.fitting import project

            assert isinstance(self.spec, OwnSpec)
            return project(
                self.function, self.name, triangle, self.spec, self.engine, int(self.seed)
            )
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
        sensitivity = self._sensitivity(projection)
        # Nothing else needs the sampler's states, and a portfolio holds many fits.
        projection = replace(projection, result=replace(projection.result, states=None))
        refits = replace(self._refits(triangle, projection, previous), sensitivity=sensitivity)
        analysis = ReserveAnalysis.of(projection, refits)
        provenance = Provenance.of_run(self.name, self.engine, self.seed, self.levels)
        return ReserveFit(**provenance.provenance_fields(), analysis=analysis)

    def _sensitivity(self, projection: Projection) -> Sensitivity | None:
        """Measure how far the prior drives the reserve, if our own engine's states can be had."""
        model = projection.model
        result = projection.result
        if not result.sampled:
            return None
        if isinstance(model, OwnModel):
            return model.measure_sensitivity(result) if model.measure_sensitivity else None
        if result.states is None:
            log.info("Running our own engine too, to check the prior's influence")
            result = run_engine("mh", model, cast(BayesianReserveModel, model).sampler, self.seed)
            if result.quality.problems:
                return None

        def log_likelihood(x: Array) -> Array:
            return model.log_likelihood(model.quantities(x)).sum(axis=1)

        return by_curvature(result, model.target(), log_likelihood)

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


def distinctly_named(runs: Sequence[Run]) -> list[Run]:
    """Return the runs, with a number after each function's name that another run has."""
    taken = {run.name for run in runs if run.function is None}
    named = []
    for run in runs:
        name = run.name if run.function is None else name_of(run.function, taken)
        taken.add(name)
        named.append(replace(run, name=name))
    return named


def _without_functions(settings: Mapping[str, Any]) -> tuple[dict[str, Any], list[ModelFunction]]:
    """Return the settings as a model file could hold them, and the functions to compare."""
    given = settings.get("compare")
    models = list(given) if isinstance(given, list | tuple) else [given]
    functions = [model for model in models if callable(model)]
    if not functions:
        return dict(settings), []
    names = [model for model in models if not callable(model)]
    return {**settings, "compare": names or None}, functions


def _spec_of(model: AnyModel, settings: Mapping[str, Any]) -> ReserveSpec:
    if callable(model):
        return with_settings(OwnSpec(), settings)
    if not isinstance(model, str | PathLike):
        raise InputError(
            f"A {type(model).__name__} is not a model that can be fitted. Give a name, a model "
            "file, or a function that takes the triangle and returns a pm.Model."
        )
    return load_reserve_spec(model, settings)


def _check_own_engine(name: str, engine: str) -> None:
    if engine == "mle":
        raise InputError(
            f'{name} is a PyMC model with priors, so it has no maximum likelihood. Use engine="mh" '
            'or "pymc".'
        )


def own_pymc_model(triangle: Triangle, function: ModelFunction, settings: Mapping[str, Any]) -> Any:
    """Return the PyMC model that a fit of a user's function would have."""
    from bayesreserve.reserving.own.fitting import unfitted_model

    spec = with_settings(OwnSpec(), _without_functions(settings)[0])
    return unfitted_model(function, name_of(function), triangle, spec)


def fit_reserve(
    triangle: Triangle,
    model: AnyModel | None,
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
