"""Derive the credibility ladder's priors from real triangles, by Monte Carlo EM.

    python scripts/learn_priors.py FOLDER

FOLDER has schedule_p.csv, world_triangles.csv and their indexes. The outcomes of Meyers's 200 are
dropped as they are read. docs/credibility-ladder.md says how the constants here were chosen.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bayesreserve.arrays import Array
from bayesreserve.bundled import learned_file
from bayesreserve.inference import tuning as tune
from bayesreserve.inference.maximum import curvature, find_mode
from bayesreserve.inference.metropolis import Chains
from bayesreserve.inference.model import Target
from bayesreserve.inference.proposals import leapfrog
from bayesreserve.reserving.ladder import density
from bayesreserve.reserving.ladder.any_ages import LEARNED_AGES
from bayesreserve.reserving.ladder.ladder import Ladder
from bayesreserve.reserving.ladder.prior import Constants, JointNormal, Learned
from bayesreserve.reserving.ladder.shipped import (
    BOTH,
    COUNTS,
    INCURRED,
    PAID,
    THIN,
    WITH_PREMIUM,
    is_thin,
)
from bayesreserve.reserving.ladder.steps import SteppedTriangle
from bayesreserve.reserving.triangle import Measure
from bayesreserve.threads import serial_linear_algebra, use_one_core
from scripts.real_triangles import SCHEDULE_P, Real, as_in_1997, schedule_p, world

ROUNDS = 20
TUNING_ROUNDS = 2
"""The first rounds only tune the chains."""
AVERAGED_ROUNDS = 5
DRAWS = 10
"""For each triangle, in each round."""
STRIDE = 1.4
"""EM creeps where triangles say little, so the centre moves this many times its step."""
FEWEST_AMOUNTS = 8
TREND_SD = 0.017
MOST_INCURRED_TREND = 0.01
INCURRED_TREND_SD = 0.027
"""Case reserving drifts, so the general priors for incurred allow a wider trend, and a rise."""

CONSTANTS = Constants(
    power=0.75,
    least_growth=0.004,
    least_growth_slope=-2.0,
    least_noise=0.0002,
    freedom=4.0,
    origin_share=0.4,
    origin_memory=0.7,
    calendar_memory=0.85,
    case_skew=1.1,
    case_shock=0.5,
)
# Incurred amounts move both ways, and reserves are strengthened even where none are expected to.
INCURRED_CONSTANTS = CONSTANTS.model_copy(update={"least_growth": 0.04, "additive_shock": 0.3})


class Variant(NamedTuple):
    """How the priors differ for thin triangles, for others with premium, and for the rest."""

    world_share: float
    """Of the weight in learning. Schedule P has the rest."""
    least_trend: float
    """The limit on how much of one decade's faster settlement is expected of every triangle."""
    most_shock: float
    """Left free, shocks grow to fit the next step, and are then too large for the last."""
    future_widening: float


VARIANTS = {
    "": Variant(world_share=0.5, least_trend=0, most_shock=1.5, future_widening=1.2),
    WITH_PREMIUM: Variant(world_share=0.05, least_trend=-0.01, most_shock=2, future_widening=1.15),
    THIN: Variant(world_share=0.02, least_trend=-0.005, most_shock=2, future_widening=1.3),
}
THIN_INCURRED_WIDENING = 1.5
COUNTS_SHARE = 0.8
"""There are few triangles of counts, so the world's paid ones have the rest of the weight."""


class Kind(NamedTuple):
    """A kind of triangle that has priors of its own."""

    measure: str
    variant: str = ""

    @property
    def name(self) -> str:
        return self.measure + self.variant


KINDS = [Kind(measure, variant) for measure in (BOTH, PAID, INCURRED) for variant in VARIANTS]
KINDS.append(Kind(COUNTS))


class Normal(NamedTuple):
    """The first guess at the prior of a scalar's coordinate. Its sd is also the most allowed."""

    mean: float
    sd: float


FIRST_PRIORS = {
    "trend": Normal(0, TREND_SD),
    "peer_weight": Normal(-0.5, 1.8),
    "noise": Normal(-2, 1.1),
    "noise_slope": Normal(0, 0.5),
    "shock": Normal(2, 1.5),
    "skew": Normal(0.5, 0.4),
    "claim_size": Normal(-6.5, 2.5),
    "extra_power": Normal(0, 0.6),
    "payout": Normal(-0.5, 0.7),
    "payout_slope": Normal(0.2, 0.6),
    "saving": Normal(0.3, 0.6),
    "pass_through": Normal(0.7, 0.3),
    "case_noise": Normal(-1.5, 1.1),
    "case_noise_slope": Normal(0, 0.5),
}
FIRST_GROWTH = 6 * (LEARNED_AGES / LEARNED_AGES[0]) ** -0.7
GROWTH_SD = 1.5


class Lesson(NamedTuple):
    """A triangle to learn from, and its share of the weight."""

    stepped: SteppedTriangle
    weight: float


def _of_kind(reals: Iterable[Real], kind: Kind) -> Iterator[SteppedTriangle]:
    """Yield the triangles of one kind, with what a user of that kind would give."""
    measures = {INCURRED: Measure.INCURRED, COUNTS: Measure.COUNT}
    of_measure = (
        real for real in reals if real.triangle.measure is measures.get(kind.measure, Measure.PAID)
    )
    for position, (source, triangle) in enumerate(of_measure):
        if kind.measure != BOTH:
            triangle = replace(triangle, incurred=None)
        elif triangle.incurred is None:
            continue
        # Thin triangles come with premium and without, so they are learned both ways.
        if not kind.variant or (kind.variant == THIN and position % 2):
            triangle = replace(triangle, premium=None)
        # A square is judged, and measured, as it stood before its outcomes.
        then = as_in_1997(triangle) if source == SCHEDULE_P else triangle
        if np.count_nonzero(np.nan_to_num(then.cumulative[:, :-1])) < FEWEST_AMOUNTS:
            continue
        if kind.measure == COUNTS or is_thin(then) == (kind.variant == THIN):
            yield SteppedTriangle(triangle, SteppedTriangle.of(then).unit)


def lessons(reals: Sequence[Real], kind: Kind) -> list[Lesson]:
    """Return what the priors of one kind are learned from."""
    elsewhere = [real for real in reals if real.source != SCHEDULE_P]
    own = list(_of_kind(elsewhere, kind))
    if kind.measure == COUNTS:
        share = COUNTS_SHARE
        others = list(_of_kind(elsewhere, Kind(PAID)))
    else:
        share = VARIANTS[kind.variant].world_share
        others = list(_of_kind((real for real in reals if real.source == SCHEDULE_P), kind))
    shares = [(own, share), (others, 1 - share)]
    return [Lesson(each, weight / len(group)) for group, weight in shares for each in group]


def first_guess(kind: Kind) -> JointNormal:
    """Return wide priors for the first round, in which growth is smooth across ages."""
    names = density.PAID_PARAMETERS + density.SHAPE_PARAMETERS
    growths = [FIRST_GROWTH if kind.measure == PAID else FIRST_GROWTH - 1]
    if kind.measure == BOTH:
        names += density.CASE_PARAMETERS
        growths *= 2
    means, sds = np.transpose([FIRST_PRIORS[name] for name in names])
    log_ages = np.log(LEARNED_AGES)
    by_age = GROWTH_SD**2 * np.exp(-np.abs(np.subtract.outer(log_ages, log_ages)) / 2.5)
    between = 0.7 + 0.3 * np.eye(len(growths))
    covariance = linalg.block_diag(np.diag(sds**2), np.kron(between, by_age))
    return JointNormal(np.concatenate([means, *growths]), covariance)


def as_learned(prior: JointNormal, kind: Kind) -> Learned:
    """Return a joint normal with the constants that go with it."""
    widening = VARIANTS[kind.variant].future_widening
    if kind == Kind(INCURRED, THIN):
        widening = THIN_INCURRED_WIDENING
    return Learned(
        design=2,
        name=kind.name,
        constants=INCURRED_CONSTANTS if kind.measure == INCURRED else CONSTANTS,
        centre=prior.centre.round(5).tolist(),
        covariance=prior.covariance.round(6).tolist(),
        future_widening=widening,
    )


class InTurn(Executor):
    """Runs a lone chain where it is, since handing it to a thread takes longer."""

    def map(self, function: Callable[..., Any], *arguments: Any, **_: Any) -> Iterator[Any]:
        return map(function, *arguments)


@dataclass
class Chain:
    """One triangle's Markov chain, which runs on from round to round."""

    stepped: SteppedTriangle
    rng: np.random.Generator
    tuning: tune.Tuning | None = None
    states: Array | None = None
    rounds: int = 0

    def draws(self, target: Target, count: int = DRAWS) -> Array:
        """Return the next few draws. Now and then, tune the chain on its recent ones."""
        if self.tuning is None or self.states is None:
            start = find_mode(target, target.start, tolerance=1e-4)
            self.tuning = tune.from_curvature(start, curvature(target, start))
        else:
            start = self.states[-1, 0]
        chains = Chains(target, leapfrog, [self.rng], InTurn())
        run, self.tuning = chains.adapt_step(start[None], self.tuning, (count,), 0.8, 0.6)
        earlier = [] if self.states is None else [self.states[-10 * count :]]
        self.states = np.concatenate([*earlier, run.pooled])
        self.rounds += 1
        if self.rounds % 3 == 0:
            self.tuning = tune.with_shape_of(self.tuning, self.states)
        return run.pooled[:, 0]


class Moments(NamedTuple):
    """The first two moments of the learned coordinates, about their prior's centre."""

    first: Array
    second: Array


def moments_given(chain: Chain, learned: Learned) -> Moments:
    """Return what one triangle says of the coordinates at the learned ages."""
    ladder = Ladder(chain.stepped, learned)
    own = ladder.prior
    apart = chain.draws(ladder.target())[:, : own.centre.size] - own.centre
    covariance = np.array(learned.covariance)
    between = ladder.carrying.weights @ covariance
    gain = np.linalg.solve(own.covariance, between)
    means = apart @ gain
    return Moments(means.mean(axis=0), means.T @ means / len(means) + covariance - between.T @ gain)


def improved(prior: JointNormal, moments: Moments, effective: float, kind: Kind) -> JointNormal:
    """Return the prior that fits the triangles' moments, within the limits set for its kind."""
    guess = first_guess(kind)
    # The first guess counts as one more triangle, which keeps the covariance from being singular.
    covariance = effective * (moments.second - np.outer(moments.first, moments.first))
    covariance = (covariance + guess.covariance) / (effective + 1)
    # A parameter that most triangles hardly inform would otherwise spread without limit.
    shrinkage = np.minimum(np.sqrt(np.diag(guess.covariance) / np.diag(covariance)), 1)
    shrinkage[-LEARNED_AGES.size * (2 if kind.measure == BOTH else 1) :] = 1
    covariance *= np.outer(shrinkage, shrinkage)
    # Only the noise may predict the shocks, or a short tail would have large ones however clean.
    shock_variance = covariance[density.SHOCK, density.SHOCK]
    slope = covariance[density.SHOCK, density.NOISE] / covariance[density.NOISE, density.NOISE]
    through_noise = slope * covariance[density.NOISE]
    covariance[density.SHOCK] = through_noise
    covariance[:, density.SHOCK] = through_noise
    covariance[density.SHOCK, density.SHOCK] = shock_variance
    # The trend belongs to a period, and not to a pattern, so nothing else may predict it.
    covariance[density.TREND] = 0
    covariance[:, density.TREND] = 0
    drifts = kind == Kind(INCURRED)
    covariance[density.TREND, density.TREND] = (INCURRED_TREND_SD if drifts else TREND_SD) ** 2

    variant = VARIANTS[kind.variant]
    centre = prior.centre + STRIDE * moments.first
    most_trend = MOST_INCURRED_TREND if drifts else 0
    centre[density.TREND] = np.clip(centre[density.TREND], variant.least_trend, most_trend)
    centre[density.SHOCK] = min(centre[density.SHOCK], variant.most_shock)
    return JointNormal(centre, covariance)


def learn(reals: Sequence[Real], kind: Kind) -> Learned:
    """Return the priors that these triangles teach for one kind."""
    taught = lessons(reals, kind)
    weights = np.array([lesson.weight for lesson in taught])
    weights /= weights.sum()
    generators = np.random.default_rng(1).spawn(len(taught))
    chains = [Chain(lesson.stepped, rng) for lesson, rng in zip(taught, generators, strict=True)]
    prior = first_guess(kind)
    history = []
    with serial_linear_algebra():
        for done in range(ROUNDS):
            learned = as_learned(prior, kind)
            firsts, seconds = zip(*(moments_given(each, learned) for each in chains), strict=True)
            if done >= TUNING_ROUNDS:
                moments = Moments(weights @ firsts, np.tensordot(weights, seconds, 1))
                prior = improved(prior, moments, 1 / (weights @ weights), kind)
            history.append(prior)
    centres, covariances = zip(*history[-AVERAGED_ROUNDS:], strict=True)
    return as_learned(JointNormal(np.mean(centres, axis=0), np.mean(covariances, axis=0)), kind)


def real_triangles(folder: Path) -> list[Real]:
    """Return all that may be learned from."""
    return [*schedule_p(folder), *world(folder)]


def main(folder: str) -> None:
    reals = real_triangles(Path(folder))
    with ProcessPoolExecutor(initializer=use_one_core) as pool:
        priors = list(pool.map(partial(learn, reals), KINDS))
    lines = [f"{json.dumps(each.name)}: {each.model_dump_json()}" for each in priors]
    learned_file("credibility-ladder").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
