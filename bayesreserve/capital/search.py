"""The `mle` search: add components one at a time, take them away again, and polish the best."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.capital.candidates import Candidate, best_of
from bayesreserve.capital.components import Components
from bayesreserve.capital.em import run_em
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.errors import InputError
from bayesreserve.inference.maximum import climb
from bayesreserve.threads import workers

log = logging.getLogger(__name__)

_PATIENCE = 3
"""Components to add after the criterion's last fall."""
_TRIAL_CYCLES, _CYCLES = 15, 150
_RESTART_CELLS = 25_000
_LIKELIEST_SPLITS, _RANDOM_SPLITS, _NEW_PLACES = 4, 2, 2


def polished(candidate: Candidate, tolerance: float = 1e-13) -> Candidate:
    layout = candidate.layout
    target = layout.target(layout.coordinates(candidate.mixture))
    x = climb(target, target.start, layout.root(candidate.mixture), tolerance)
    return Candidate(candidate.sample, candidate.spec, layout.components(x), target.evaluate(x)[0])


@dataclass(frozen=True, eq=False)
class _Search:
    sample: Sample
    spec: CapitalSpec
    pool: Executor

    def refitted(self, starts: list[Components], cycles: int) -> list[Candidate]:
        def refit(start: Components) -> Candidate:
            tolerance = 2e-6 * max(len(self.sample), 1000)
            found = run_em(self.sample, start, self.spec.by_component, cycles, tolerance)
            return Candidate(self.sample, self.spec, *found)

        return list(self.pool.map(refit, starts))

    def best_from(self, starts: list[Components]) -> Candidate | None:
        """All get a short trial. The best two run on, or if they collapse then the next two."""
        trials = best_of(self.refitted(starts, _TRIAL_CYCLES), len(starts))
        for first in range(0, len(trials), 2):
            pair = [trial.mixture for trial in trials[first : first + 2]]
            if found := best_of(self.refitted(pair, _CYCLES)):
                return found[0]
        return None

    def larger(self, now: Candidate, rng: np.random.Generator) -> Candidate | None:
        for _ in range(2):
            if found := self.best_from(list(_larger_starts(now, rng))):
                return found
        return None

    def smaller(self, now: Candidate) -> Candidate | None:
        return self.best_from([now.without(g) for g in np.argsort(now.removal_costs())[:4]])


def search(sample: Sample, spec: CapitalSpec, rng: np.random.Generator) -> list[Candidate]:
    """The chosen mixture, and then the best found of each other size."""
    log.info("Choosing the components")
    ones = np.ones((1, sample.lines))
    zeros = 0.5 * ones * np.isin(np.arange(sample.lines), sample.zero_lines)
    with workers() as pool:
        steps = _Search(sample, spec, pool)
        (now,) = steps.refitted([Components(np.ones(1), ones, ones, zeros)], _CYCLES)
        by_count = {1: now}

        def record(found: Candidate) -> Candidate:
            if found.count not in by_count or found.loglik > by_count[found.count].loglik:
                by_count[found.count] = found
            return by_count[found.count]

        def aim() -> int:
            return spec.components or min(by_count.values(), key=Candidate.criterion).count

        most = spec.components + 2 if spec.components else spec.most_components
        restarts = min(spec.starts, spec.starts * _RESTART_CELLS // sample.amounts.size)
        for stage in range(2):
            for _ in range(restarts * stage):
                count = min(aim() + _PATIENCE, max(by_count))
                (other,) = steps.refitted([_random_start(by_count[count], rng)], _CYCLES)
                while other.count > max(aim() - 1, 1) and (found := steps.smaller(other)):
                    record(other := found)
            now = by_count[max(count for count in by_count if count <= aim())]
            while now.count < min(most, aim() + _PATIENCE) and _has_room(now):
                if not (found := steps.larger(now, rng)):
                    break
                now = record(found)
            while now.count > max(aim() - 1, 1) and (found := steps.smaller(now)):
                now = record(found)
        if aim() not in by_count:
            raise InputError(
                f"The data do not support {aim()} components: beyond {max(by_count)}, one "
                "collapses onto a few rows or there are too few rows. Lower --components."
            )
        eligible = [by_count[aim()]] if spec.components else list(by_count.values())
        ranked = sorted(eligible, key=Candidate.criterion)
        for first in range(0, len(ranked), 2):
            if finished := best_of(list(pool.map(polished, ranked[first : first + 2])), 2):
                break
    by_count |= {candidate.count: candidate for candidate in finished}
    chosen = finished[0] if finished else ranked[0]
    return [chosen, *(by_count[count] for count in sorted(by_count) if count != chosen.count)]


def _has_room(now: Candidate) -> bool:
    return now.layout.size * (1 + 1 / now.count) + 1 < len(now.sample)


def _random_start(like: Candidate, rng: np.random.Generator) -> Components:
    """As many components, each centred halfway between one of these and a random row."""
    sample, mixture = like.sample, like.mixture.chosen(np.arange(like.count))
    logs = sample.features[: sample.lines, rng.choice(len(sample), like.count)].T
    means = np.exp((logs + np.log(mixture.shapes * mixture.scales)) / 2)
    zeros = np.clip(mixture.zeros, 0.2, 0.8) * (mixture.zeros > 0)
    weights = np.full(like.count, 1 / like.count)
    if not like.spec.by_component:
        return Components(weights, means / mixture.scales, mixture.scales, zeros)
    shapes = np.tile(np.median(mixture.shapes, axis=0), (like.count, 1))
    return Components(weights, shapes, means / shapes, zeros)


def _larger_starts(now: Candidate, rng: np.random.Generator) -> Iterator[Components]:
    """Split a component where its lines are not independent, or put one on ill-fitted rows."""
    sample, mixture = now.sample, now.mixture
    members, densities = sample.memberships(mixture)
    logs, exact = sample.features[: sample.lines].T, sample.exact
    gains, directions = zip(
        *(_dependence(sample, exact, shares) for shares in members), strict=True
    )
    for g in np.argsort(gains)[::-1][:_LIKELIEST_SPLITS]:
        yield _split(now, g, directions[g], rng.uniform(0.3, 0.7))
    chances = np.sqrt(mixture.weights) / np.sqrt(mixture.weights).sum()
    for g in rng.choice(now.count, _RANDOM_SPLITS, p=chances):
        direction = rng.standard_normal(directions[g].size)
        yield _split(now, g, direction / np.linalg.norm(direction), rng.uniform(0.1, 0.9))
    worst = np.argsort(densities + logs.sum(axis=1))[: 5 + len(sample) // 200]
    for row in (worst[0], *rng.choice(worst, _NEW_PLACES - 1)):
        g = int(members[:, row].argmax())
        shapes, scales = mixture.shapes[g], mixture.scales[g]
        means = np.where(exact[row], np.exp(logs[row]), shapes * scales)
        yield _with(now, g, means[None], np.array([0.01]), keep=True)


def _dependence(sample: Sample, exact: Array, shares: Array) -> tuple[float, Array]:
    """A component's strongest correlation among its lines' logs and zeros, and its direction."""
    rows = np.flatnonzero(shares > 0.01)
    if rows.size < 2:
        return 0.0, np.zeros(sample.lines + sample.zero_lines.size)
    logs, zeros = sample.features[: sample.lines, rows], sample.features[2 * sample.lines :, rows]
    weights, known = shares[rows], exact[rows].T
    centres = logs @ weights / np.maximum(known @ weights, 1e-9)
    values = np.vstack([np.where(known, logs, centres[:, None]), zeros])
    covariance = np.atleast_2d(np.cov(values, aweights=weights, ddof=0))
    sds = np.sqrt(np.diag(covariance)) + 1e-9
    sizes, directions = np.linalg.eigh(covariance / np.outer(sds, sds))
    direction = directions[:, -1] * np.sign(directions[:, -1].sum())
    return float(weights.sum() * (sizes[-1] - 1) ** 2), direction


def _split(now: Candidate, g: int, direction: Array, share: float) -> Components:
    shapes, scales, lines = now.mixture.shapes[g], now.mixture.scales[g], now.sample.lines
    moves = np.outer([1 - share, -share], direction)
    means = shapes * scales * np.exp(1.5 * moves[:, :lines] / np.sqrt(np.maximum(shapes, 0.3)))
    split = _with(now, g, means, now.mixture.weights[g] * np.array([share, 1 - share]), keep=False)
    odds = np.exp(3 * moves[:, lines:])
    zeros = split.zeros[-2:, now.sample.zero_lines]
    split.zeros[-2:, now.sample.zero_lines] = zeros * odds / (1 - zeros + zeros * odds)
    return split


def _with(now: Candidate, g: int, means: Array, weights: Array, keep: bool) -> Components:
    """New components like g but for their means, beside it or in its place."""
    others = [h for h in range(now.count) if keep or h != g]
    mixture, new = now.mixture.chosen(np.array(others + [g] * len(means))), slice(len(others), None)
    mixture.weights[new] = weights
    mixture.zeros[new] = np.clip(mixture.zeros[new], 0.02, 0.98) * (mixture.zeros[new] > 0)
    if now.spec.by_component:
        mixture.scales[new] = means / mixture.shapes[new]
    else:
        mixture.shapes[new] = means / mixture.scales[new]
    return mixture.reweighted()
