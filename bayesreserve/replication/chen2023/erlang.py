"""The paper's rival: Verbelen, Antonio and Claeskens's Erlang mixture with one scale, by EM.

It shares our compiled E-step, so a comparison of times is of the methods and not the languages.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.density import AMOUNTS, expected_sums
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.search import search
from bayesreserve.capital.sgd import fit_by_sgd
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.inference.criteria import penalty
from bayesreserve.inference.shape_search import Shaped, ShapeSearch
from bayesreserve.tables import Cell, Column, Table

_TOLERANCE, _MOST_CYCLES = 1e-3, 500
_TUNINGS = sorted(product((5, 7, 10), (20, 50, 100, 200)), key=math.prod)
"""The most shapes in a margin, and the spread factor that sets the first scale."""
EQUAL_PER_ROW = 0.005
"""Log likelihoods this close count as equal."""


@dataclass(frozen=True, eq=False)
class ErlangEM:
    sample: Sample
    """With one unit for all its lines."""

    def refit(self, start: Shaped, moving: bool = False) -> Shaped:
        shapes, weights, scale = start.shapes.astype(float), start.weights, start.scale
        zeros, size, before = np.zeros(shapes.shape), len(self.sample), -np.inf
        for cycle in range(_MOST_CYCLES + 1):
            loglik, rows, sums = expected_sums(
                weights, shapes, zeros + scale, zeros, self.sample.data, 0, size, np.empty((0, 0))
            )
            if loglik - before < _TOLERANCE or cycle == _MOST_CYCLES:
                break
            before, weights = loglik, rows / size
            scale = sums[AMOUNTS].sum() / (rows @ shapes.sum(axis=1))
        return Shaped(start.shapes, weights, scale, loglik + self.sample.jacobian)

    def removal_costs(self, fitted: Shaped) -> Array:
        return fitted.weights


def fit_erlang(losses: JointLosses, most: int, spread: float, criterion: str) -> Shaped:
    """From shapes at each margin's quantiles, with a weight for each cell that is occupied."""
    sample = Sample.of(losses)
    sample = replace(sample, units=np.full(sample.lines, sample.units.mean()))
    amounts = sample.amounts / sample.units
    scale = amounts.max(axis=0).min() / spread
    marks = np.ceil(np.quantile(amounts, np.linspace(0, 1, most), axis=0) / scale)
    cells = [m[np.searchsorted(m[:-1], x / scale)] for m, x in zip(marks.T, amounts.T, strict=True)]
    start = Shaped(np.transpose(cells).astype(int), np.full(len(sample), 1 / len(sample)), scale)
    steps = ShapeSearch(ErlangEM(sample), penalty(criterion, len(sample)), tries=1)
    return steps.finished(steps.reduced(steps.em.refit(start.merged()), False), False)


@dataclass(frozen=True)
class Runner:
    method: str
    components: int
    parameters: int
    loglik: float
    seconds: float


def _timed(work: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return result, min(times)


def race(losses: JointLosses, criterion: Any, seed: int, repeats: int = 1) -> list[Runner]:
    """As the paper does: tune the rival until it fits as well as the descent, then time both.

    Gives the rival, the descent from its tuned start, and our two whole searches.
    """
    sample, spec = Sample.of(losses), CapitalSpec(scales="margin", criterion=criterion)

    def ours(method: str, fit: Callable[..., Any], spec: CapitalSpec) -> Runner:
        found, seconds = _timed(lambda: fit(sample, spec, np.random.default_rng(seed))[0], repeats)
        return Runner(
            method, found.count, found.layout.size, found.loglik + sample.jacobian, seconds
        )

    chosen = fit_by_sgd(sample, spec, np.random.default_rng(seed))[1][0]
    tuned = spec.model_copy(
        update={"bandwidth": chosen.selector, "coefficients": (chosen.coefficient,)}
    )
    descent, rivals = ours("sgd, from its tuned start", fit_by_sgd, tuned), []
    for most, spread in _TUNINGS:
        found, seconds = _timed(partial(fit_erlang, losses, most, spread, criterion), repeats)
        method = f"Erlang EM, {most} shapes a margin, spread {spread}"
        rivals.append(Runner(method, found.weights.size, found.size, found.loglik, seconds))
        if found.loglik > descent.loglik - EQUAL_PER_ROW * len(losses):
            break
    own_scales = spec.model_copy(update={"scales": "component"})
    return [
        max(rivals, key=lambda rival: rival.loglik),
        descent,
        ours("mle, whole search", search, spec),
        ours("mle with component scales, whole search", search, own_scales),
    ]


def race_table(title: str, runners: list[Runner], rows: int) -> Table:
    def row(r: Runner) -> list[Cell]:
        scores = (penalty(name, rows) * r.parameters - 2 * r.loglik for name in ("aic", "bic"))
        return [r.method, r.components, r.parameters, r.loglik, *scores, r.seconds]

    formats = {"Components": ".0f", "Parameters": ".0f", "Log likelihood": ",.1f", "AIC": ",.1f"}
    formats |= {"BIC": ",.1f", "Seconds": ".2f"}
    return Table(
        title,
        [Column("Method"), *(Column(name, form) for name, form in formats.items())],
        [row(runner) for runner in runners],
        "The Erlang mixture's start was enlarged until its likelihood matched the descent's, or "
        "else its best is shown. Times are of one run on this machine.",
    )
