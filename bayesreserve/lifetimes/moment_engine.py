"""The `moments` engine: Algorithms 1 and 2 on a user's lives, with standard errors."""

from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.distributions.additive_tweedie import AdditiveTweedie
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Result, Solution
from bayesreserve.lifetimes import moments
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.moments import Iterated, Outcome, SampleMoments
from bayesreserve.lifetimes.spec import CommonShockSpec

_JACKKNIFE_GROUPS, _SLOPE_POOLS = 20, 200
_NAMES = ("theta", "lambda0", "lambda", "correlation")


@dataclass(frozen=True, eq=False)
class Solved:
    family: AdditiveTweedie
    tau: float
    pools: SampleMoments
    overall: Iterated
    by_pool: Iterated

    @property
    def theta(self) -> float:
        return float(self.overall.values[0, 0])

    @property
    def pool_values(self) -> Array:
        """Rows of lambda and shock. Not numbers where Algorithm 2 failed."""
        return np.where(self.by_pool.outcome == Outcome.CONVERGED, self.by_pool.values, np.nan)

    def estimates(self, theta: float, index: float, shock: float) -> Array:
        lambda0 = shock / self.family.kappa(theta, 1)
        return np.array([theta, lambda0, index, lambda0 / (lambda0 + index)])


def _refusal(lives: Lifetimes, cause: str) -> InputError:
    return InputError(f"{lives.source}: {cause} Use the default engine, or --engine mle.")


def solve(lives: Lifetimes, spec: CommonShockSpec) -> Solved:
    family, tau = AdditiveTweedie(spec.power), float(lives.entry_age[0])
    needs = {
        "every life to have died": lives.died.all(),
        "one entry age for all": np.all(lives.entry_age == tau),
        "one lambda for all, so no --group": not lives.groups,
        "--selection life": spec.selection == "life" or not lives._truncated,
        "a pool of two lives or more": lives._sizes.max() > 1,
        "no --compare, as it has no likelihood": not spec.compare,
    }
    if lacking := [need for need, met in needs.items() if not met]:
        raise _refusal(lives, f"the method of moments needs {', and '.join(lacking)}.")
    pools = SampleMoments.by_pool(lives.exit_age, lives._pool)
    overall = moments.algorithm_1(family, tau, *np.array(pools.combined())[:, None])
    theta, total = overall.values[:, 0]
    if overall.outcome[0] == Outcome.LEFT or not family.kappa(theta, 1) > 0:
        raise _refusal(
            lives,
            f"Algorithm 1 left the parameter space after {overall.rounds[0]} rounds, from theta = "
            f"{theta:.4g} and lambda = {total:.4g}. No {family.name} lifetime has the "
            "mean and variance of these ages.",
        )
    by_pool = moments.algorithm_2(family, tau, theta, pools)
    if not np.any(by_pool.outcome == Outcome.CONVERGED):
        raise _refusal(
            lives, "Algorithm 2 left the parameter space or did not converge in every pool."
        )
    return Solved(family, tau, pools, overall, by_pool)


def as_result(solved: Solved) -> Result:
    estimates = solved.estimates(solved.theta, *np.nanmean(solved.pool_values, axis=1))
    outcome, count = solved.by_pool.outcome, solved.pools.count.size
    problems = []
    if solved.overall.outcome[0] == Outcome.UNSETTLED:
        problems.append(f"Algorithm 1 did not converge in {moments.MOST_ROUNDS:,} rounds")
    failures = {Outcome.UNSETTLED: "did not converge", Outcome.LEFT: "left the parameter space"}
    for kind, words in failures.items():
        if failed := np.sum((outcome == kind) & (solved.pools.count > 1)):
            problems.append(f"Algorithm 2 {words} in {failed:,} of {count:,} pools, now left out")
    if estimates[1] <= 0 and count > 1:  # a lone pool's shock is zero but for rounding
        problems.append(
            f"lambda0 is {estimates[1]:.4g}, outside the parameter space, so the annuities are "
            "valued with no shock"
        )
    account = (
        f"Algorithm 1 took {solved.overall.rounds[0]} rounds, and Algorithm 2 at most "
        f"{solved.by_pool.rounds.max()}."
    )
    errors = dict(zip(_NAMES, map(np.asarray, _standard_errors(solved)), strict=True))
    draws = dict(zip(_NAMES, estimates[:, None, None], strict=True))
    return Result("the method of moments", draws, Solution(account, errors, tuple(problems)))


def _standard_errors(solved: Solved) -> Array:
    """By the jackknife over groups of pools, with Algorithm 2 taken as linear in theta."""
    family, pools, values = solved.family, solved.pools, solved.pool_values
    good = np.flatnonzero(np.isfinite(values[0]))
    if (count := min(good.size, _JACKKNIFE_GROUPS)) < 3:
        return np.full(len(_NAMES), np.nan)
    some, nudge = good[:_SLOPE_POOLS], 1e-3 * solved.theta
    nudged = moments.algorithm_2(family, solved.tau, solved.theta + nudge, pools[some]).values
    slopes = np.median(nudged - values[:, some], axis=1) / nudge
    group = np.arange(pools.count.size) % count
    group[good] = np.arange(good.size) % count
    combined = np.array([pools[group != k].combined() for k in range(count)])
    thetas = moments.algorithm_1(family, solved.tau, *combined.T).values[0]
    left_out = [
        solved.estimates(t, *np.nanmean(values[:, group != k], 1) + slopes * (t - solved.theta))
        for k, t in enumerate(thetas)
    ]
    return np.sqrt((count - 1) * np.var(left_out, axis=0))
