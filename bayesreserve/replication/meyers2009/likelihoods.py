"""The Tweedie likelihood against a reference density, and against the full likelihood."""

import math
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.distributions import tweedie
from bayesreserve.inference.engines import run_engine
from bayesreserve.inference.model import Convergence, Draws
from bayesreserve.predictive import fft
from bayesreserve.replication.comparison import Part, Row
from bayesreserve.replication.meyers2009 import estimates, printed
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.tables import Cell, Column, Table

DRAWS = 8_000
"""In each chain. The shifts are small, so they need more than a usual fit's."""
BATCHES = 40
_FIGURES = ("mean", "predictive sd", "99.5th percentile")


def equation_5(models: dict[str, CollectiveRisk]) -> Part:
    """Compare our likelihood with that of the `tweedie` package, which follows the paper's in R."""
    from tweedie import tweedie as reference

    reason = "Both sum the exact series, so they should differ only by rounding."
    rows = []
    for name, model in models.items():
        setup = model.setup
        draw = {key: values[None] for key, values in estimates.printed_maximum(name).items()}
        mean = model.fitted_means(draw)[0]
        claims = setup.given_claims(setup.bands.weights[setup.bands.of_cell])
        theirs = reference.logpdf(
            setup.cells.amount,
            p=tweedie.power_from_shape(claims.shape),
            mu=mean,
            phi=tweedie.phi(mean, claims.mean * setup.unit, claims.shape),
        )
        ours = model.log_likelihood(draw).sum()
        rows.append(Row(printed.MODELS[name], float(theirs.sum()), float(ours), 1e-6, reason))
    title = "Equation 5: the log likelihood at Table 3's values"
    return Part(title, rows, format=".6f", against="Package tweedie")


class Reserve(NamedTuple):
    """The figures of `_FIGURES` under one likelihood."""

    figures: Array
    errors: Array
    converged: bool


class Extension(NamedTuple):
    """The comparison of the two likelihoods, and whether all its fits converged."""

    part: Part
    converged: bool


def _figures(model: CollectiveRisk, draws: Draws, future: BoolArray) -> Array:
    outcome = fft.predict(model.loss(draws, future))
    return np.array([outcome.mean, outcome.sd, outcome.quantile(0.995)])


def _reserve(model: CollectiveRisk, likelihood: str, seed: int) -> Reserve:
    """Fit a model by one likelihood. Monte Carlo errors are from the spread of batches of draws."""
    future = model.triangle.future
    model = CollectiveRisk(model.triangle, model.spec.model_copy(update={"likelihood": likelihood}))
    result = run_engine("mh", model, model.sampler.model_copy(update={"draws": DRAWS}), seed)
    assert isinstance(result.quality, Convergence)
    draws = result.pooled()
    by_batch = [
        _figures(model, {name: values[batch] for name, values in draws.items()}, future)
        for batch in np.array_split(np.arange(len(draws["reserve"])), BATCHES)
    ]
    errors = np.std(by_batch, axis=0, ddof=1) / math.sqrt(BATCHES)
    return Reserve(_figures(model, draws, future), errors, not result.quality.problems)


def section_9(models: dict[str, CollectiveRisk], rng: np.random.Generator) -> Extension:
    """Show how far the Tweedie approximation moves each model's reserve."""
    rows: list[list[Cell]] = []
    converged = True
    for name, model in models.items():
        # Each fit has its own seed, so that their errors are independent.
        full = _reserve(model, "fft", int(rng.integers(2**62)))
        approximate = _reserve(model, "tweedie", int(rng.integers(2**62)))
        converged = converged and full.converged and approximate.converged
        shifts = approximate.figures - full.figures
        errors = np.hypot(approximate.errors, full.errors)
        for k, figure in enumerate(_FIGURES):
            rows.append(
                [
                    printed.MODELS[name],
                    figure,
                    full.figures[k],
                    approximate.figures[k],
                    shifts[k],
                    errors[k],
                    shifts[k] / full.figures[k],
                ]
            )
    columns = [
        Column("Model", key="model"),
        Column("Figure", key="figure"),
        Column("Full likelihood", ",.0f", "fft"),
        Column("Tweedie", ",.0f", "tweedie"),
        Column("Shift", "+,.0f", "shift"),
        Column("Its Monte Carlo error", ",.0f", "shift_error"),
        Column("Relative shift", "+.2%", "relative_shift"),
    ]
    title = "Section 9: how far the Tweedie approximation moves the reserve, in thousands"
    note = (
        "The paper suggests the full collective risk likelihood, by FFT, and does not fit it. Both "
        "columns predict with the limited Paretos, so they differ only in the posterior. Each is "
        f"from chains of {DRAWS:,} draws, and the errors are from {BATCHES} batches of them."
    )
    return Extension(Part(title, [], more=[Table(title, columns, rows, note)]), converged)
