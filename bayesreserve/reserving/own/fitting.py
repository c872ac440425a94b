"""Fitting a user's own model, and simulating its future."""

import logging
from dataclasses import replace
from typing import Any, cast

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.inference.engines import run_engine
from bayesreserve.inference.model import Model, Result
from bayesreserve.reserving.model import cell_labels, repeated
from bayesreserve.reserving.own.building_pymc import BuiltModel, built_model, refusing
from bayesreserve.reserving.own.cells import ObservedCells, observed_cells
from bayesreserve.reserving.own.compiled_pymc import CompiledModel
from bayesreserve.reserving.own.groups import GroupMaker
from bayesreserve.reserving.own.model import Forecast, OwnModel
from bayesreserve.reserving.own.outline import FUTURE
from bayesreserve.reserving.own.posterior import ExpectedFuture, Posterior
from bayesreserve.reserving.own.spec import ModelFunction, OwnSpec
from bayesreserve.reserving.own.streams import Stream
from bayesreserve.reserving.review.exclusions import with_exclusions
from bayesreserve.reserving.review.projection import Projection
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

log = logging.getLogger(__name__)

_MOST_VALUES = 100_000_000
"""Draws times cells. A fit keeps a few values for each."""


def unfitted_model(function: ModelFunction, name: str, triangle: Triangle, spec: OwnSpec) -> Any:
    """Return the PyMC model that a fit of the function would have."""
    return built_model(function, name, with_exclusions(triangle, spec)).model


def project(
    function: ModelFunction, name: str, triangle: Triangle, spec: OwnSpec, engine: str, seed: int
) -> Projection:
    """Sample the function's model of a triangle, and simulate its future increments."""
    triangle = with_exclusions(triangle, spec)
    _check_size(triangle, spec)
    log.info("Building and compiling %s", name)
    built = built_model(function, name, triangle)
    cells = observed_cells(triangle, built.observations)
    if triangle.excluded is not None:
        _check_exclusions(function, built, cells)
    compiled = CompiledModel(built)
    compiled.check_start()

    posterior = Posterior(compiled, rescales=engine == "mh")
    with refusing(built.place, "sample the model"):
        result = run_engine(engine, cast(Model, posterior), spec.sampler, seed)

    log.info("Simulating the future increments")
    forecast = _forecast(posterior, result, spec, seed)
    reserves = forecast.expected.sum(axis=1).reshape(result.shape)
    result = replace(result, draws={**result.draws, "reserve": reserves})
    model = OwnModel(
        triangle=triangle,
        spec=spec,
        outline=compiled.outline,
        draws=result.pooled(),
        forecast=forecast,
        observes_cumulative=bool(cells and cells.is_cumulative),
        make_groups=GroupMaker(posterior, result, cells, seed).groups,
        make_pymc_model=built.copy,
        measure_sensitivity=posterior.sensitivity,
    )
    return Projection(model, result, seed)


def _check_size(triangle: Triangle, spec: OwnSpec) -> None:
    sampler = spec.sampler
    if sampler.chains * sampler.max_draws * triangle.known.size > _MOST_VALUES:
        most = _MOST_VALUES // (sampler.chains * triangle.known.size)
        raise InputError(
            f"{triangle.source}: a model of your own keeps every cell of every draw, and these "
            f'would not fit in memory. Give sampler={{"max_draws": {most}}}, or a coarser grain.'
        )


def _check_exclusions(
    function: ModelFunction, built: BuiltModel, cells: ObservedCells | None
) -> None:
    """Refuse a model that learns from the excluded cells all the same."""
    triangle = built.triangle
    if cells:
        is_kept = ~triangle.used[cells.origin, cells.age]
        kept = cell_labels(triangle, cells.origin[is_kept], cells.age[is_kept])
        if not kept:
            return
        cause = f"the model still observes {listed(kept)}"
    else:
        try:
            on_every_cell = built_model(function, built.name, replace(triangle, excluded=None))
        except InputError:  # the exclusions may be what makes the model work at all
            return
        if _observation_count(built) < _observation_count(on_every_cell):
            return
        cause = "the model observes as many values as it does without them"
    raise InputError(
        f"{built.place}: there are exclusions, but {cause}. Observe only the cells triangle.used, "
        "in place of triangle.known."
    )


def _observation_count(built: BuiltModel) -> int:
    return sum(data.size for data in built.observations.values())


def _forecast(posterior: Posterior, result: Result, spec: OwnSpec, seed: int) -> Forecast:
    compiled = posterior.compiled
    draws = result.pooled()
    positions = {"position": np.arange(len(draws["reserve"]))}
    chosen = repeated({**draws, **positions}, spec.paths, compiled.built.triangle)
    path_draws = chosen["position"]
    rows = posterior.rows(chosen)
    amounts, is_valid = compiled.future.over(rows, path_draws.size, (seed, Stream.PATHS))
    amounts = posterior.checked(amounts)
    if not is_valid.all():
        raise InputError(
            f'{compiled.built.place}: a distribution behind "{FUTURE}" has a negative scale on '
            f"{np.sum(~is_valid):,} of {is_valid.size:,} paths. Keep its sd, or a gamma's mean, "
            "positive."
        )
    expected = _without_simulation_error(posterior.expected_future(draws))
    return Forecast(expected, amounts, path_draws)


def _without_simulation_error(expected: ExpectedFuture) -> Array:
    """Shrink simulated means, so that their error does not count as parameter risk.

    It keeps the draws' order, and so leaves the engine's diagnostics of the reserve as they were.
    """
    if not expected.error_variance:
        return expected.amounts
    variance = expected.amounts.sum(axis=1).var()
    real_share = max(1 - expected.error_variance / variance, 0.0)
    mean = expected.amounts.mean(axis=0)
    return mean + np.sqrt(real_share) * (expected.amounts - mean)
