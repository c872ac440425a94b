"""The paper's estimator: stochastic gradient descent, from the best of its kernel starts."""

import logging
from dataclasses import dataclass
from itertools import product

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.capital.bandwidths import SELECTORS
from bayesreserve.capital.candidates import Candidate
from bayesreserve.capital.components import Components
from bayesreserve.capital.density import rows_likelihood
from bayesreserve.capital.em import run_em
from bayesreserve.capital.kernel_start import kernel_start
from bayesreserve.capital.layout import Layout
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.compiled import compiled
from bayesreserve.errors import InputError
from bayesreserve.inference.criteria import penalty
from bayesreserve.threads import workers

log = logging.getLogger(__name__)

_TRIAL_ROWS, _FINALISTS = 18_000, 4
_FINAL_STEPS, _FEWEST_PASSES = 12_000, 40
_RATE, _DECAY, _LONGEST_STEP = 4.0, 0.6, 0.3
_CELLS_PER_COMPONENT, _WIDENINGS = 10, 6


@compiled
def _descend(
    x: Array,
    data: Array,
    count: int,
    by_component: bool,
    starts: IntArray,
    batch: int,
    rates: Array,
    paces: Array,
) -> None:
    gradient = np.empty(x.size)
    for s in range(starts.size):
        rows_likelihood(x, data, count, by_component, starts[s], starts[s] + batch, gradient)
        for i in range(x.size):
            step = rates[s] * paces[i] * gradient[i] / batch
            x[i] += min(max(step, -_LONGEST_STEP), _LONGEST_STEP)


def descend(
    sample: Sample, spec: CapitalSpec, start: Components, passes: int, rng: np.random.Generator
) -> Components:
    """Equations 9 to 11, with each coordinate's step divided by its information.

    Without that, a step short enough for the largest shape moves nothing else. The rate falls as
    the paper asks. Each pass takes the batches in a new order, so the rows must be shuffled.
    """
    layout, batch = (
        Layout(sample, start.weights.size, spec.by_component),
        min(spec.batch, len(sample)),
    )
    x, steps = layout.coordinates(start), len(sample) // batch
    first = min(_RATE * batch / min(len(sample), 5000), 0.7)
    for done in range(passes):
        starts = rng.permutation(steps) * batch + rng.integers(len(sample) % batch + 1)
        progress = done + np.arange(steps) / steps
        rates = first * (1 + progress) ** -_DECAY * np.minimum(1, 3 * (1 - progress / passes))
        paces = 1 / layout.information(layout.components(x))
        _descend(x, sample.data, layout.count, spec.by_component, starts, batch, rates, paces)
    return layout.components(x)


def _after(
    passes: int, start: Components, sample: Sample, spec: CapitalSpec, rng: np.random.Generator
) -> Candidate:
    mixture = descend(sample, spec, start, passes, rng)
    return Candidate(sample, spec, *run_em(sample, mixture, spec.by_component, cycles=0))


def _pruned(now: Candidate, passes: int, rng: np.random.Generator) -> Candidate:
    """Drop what the criterion does not need, a few components at a time, and descend again."""
    sample, spec = now.sample, now.spec
    each = Layout(sample, 2, spec.by_component).size - Layout(sample, 1, spec.by_component).size
    worth, most = each * penalty(spec.criterion, len(sample)) / 2, spec.most_components
    while now.count > (spec.components or 1):
        costs, extra = now.removal_costs(), now.count - (spec.components or most)
        costs[now.collapsed] = -np.inf
        drops = max(np.sum(costs < worth) * (not spec.components) // 4, extra // 3, 1)
        start = now.without(np.argsort(costs)[: min(drops, now.count - 1)])
        smaller = _after(passes, start, sample, spec, rng)
        if extra <= 0 and not now.collapsed:
            # The smaller has had more steps, so the larger gets as many before they are compared.
            now = min(now, _after(passes, now.mixture, sample, spec, rng), key=Candidate.criterion)
            if smaller.criterion() >= now.criterion():
                break
        now = smaller
    return now


@dataclass(frozen=True)
class Trial:
    """One start, after a short descent and pruning."""

    selector: str
    coefficient: float
    cells: int
    components: int
    aic: float
    bic: float


def fit_by_sgd(
    sample: Sample, spec: CapitalSpec, rng: np.random.Generator
) -> tuple[Candidate, list[Trial]]:
    """The fit, and every trial, with the chosen one first."""
    sample = sample.chosen(rng.permutation(len(sample)))
    names = list(SELECTORS) if spec.bandwidth == "all" else [spec.bandwidth]
    lines = [line[line > 0] for line in (sample.amounts / sample.units).T]
    bandwidths = {name: np.array([SELECTORS[name](line) for line in lines]) for name in names}
    most = _CELLS_PER_COMPONENT * (spec.components or spec.most_components)
    short = min(max(_TRIAL_ROWS // len(sample), 1), 12)

    def trial(way: tuple[str, float], own: np.random.Generator) -> tuple[Candidate, Trial] | None:
        start = kernel_start(sample, way[1] * bandwidths[way[0]], most)
        if start is None or start.weights.size < (spec.components or 1):
            return None
        found = _pruned(_after(short, start, sample, spec, own), short, own)
        scores = found.criterion("aic"), found.criterion("bic")
        return found, Trial(*way, start.weights.size, found.count, *scores)

    def finished(
        pair: tuple[Candidate, Trial], own: np.random.Generator
    ) -> tuple[Candidate, Trial]:
        passes = max(_FINAL_STEPS * min(spec.batch, 64) // max(len(sample), 1000), _FEWEST_PASSES)
        found = _pruned(_after(passes // 4, pair[0].mixture, sample, spec, own), passes // 8, own)
        return _pruned(_after(passes, found.mixture, sample, spec, own), passes // 8, own), pair[1]

    ways = list(product(names, spec.coefficients))
    log.info("Descending from the kernel starts")
    with workers() as pool:
        for widening in range(_WIDENINGS):  # many lines can fill too many cells at any coefficient
            wider = [(name, coefficient * 2**widening) for name, coefficient in ways]
            if trials := list(filter(None, pool.map(trial, wider, rng.spawn(len(ways))))):
                break
        if not trials:
            raise InputError(
                f"No bandwidth gave from {spec.components or 1} to {most} occupied cells. Use "
                "--engine mle, or give other coefficients in a model file."
            )
        best = sorted(trials, key=lambda pair: pair[0].criterion())[:_FINALISTS]
        finals = pool.map(finished, best, rng.spawn(len(best)))
        found, chosen = min(finals, key=lambda pair: pair[0].criterion())
    return found, [chosen, *(each for _, each in trials if each is not chosen)]
