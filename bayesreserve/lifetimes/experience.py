"""What a fit says of the lives that it was fitted to: their pools' shocks, and their survival."""

from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.distributions.tweedie_survival import log_survivals
from bayesreserve.lifetimes.model import CommonShock
from bayesreserve.lifetimes.quadrature import SHOCK, SLOPES
from bayesreserve.threads import workers

_BANDS, _ENOUGH_AT_RISK, _MOST_AT_RISK = 50, 30, 400
_CURVE_DRAWS = 100


@dataclass(frozen=True, eq=False)
class Shocks:
    """Posterior means and sds by pool, in years."""

    mean: Array
    sd: Array
    excess: Array
    """Over the mean of all shocks, which the data often fix far better than the shock itself."""
    excess_sd: Array
    drawn: Array
    """One for each draw and pool."""


def pool_shocks(model: CommonShock, values: Array, rng: np.random.Generator) -> Shocks:
    likelihood = model.likelihood

    def given(row: Array, uniforms: Array) -> Array:
        return likelihood.by_pool(row, uniforms)[:, SHOCK:SLOPES].T.copy()

    with workers() as pool:
        found = pool.map(given, values, rng.random((len(values), likelihood.pool_count)))
        means, squares, drawn = np.stack(list(found), axis=1)
    within = np.maximum(squares - means**2, 0).mean(axis=0)
    excess = means - np.exp(values[:, -2:-1])
    sd, excess_sd = (np.sqrt(within + x.var(axis=0)) for x in (means, excess))
    return Shocks(means.mean(axis=0), sd, excess.mean(axis=0), excess_sd, drawn)


@dataclass(frozen=True, eq=False)
class Curve:
    """The chance of surviving to each age from the first."""

    ages: Array
    observed: Array
    error: Array
    fitted: Array
    """By draw and age."""

    @property
    def misfit(self) -> tuple[float, float]:
        """The widest gap that chance does not explain, and its age."""
        gap = np.abs(self.fitted.mean(axis=0) - self.observed)
        gap *= gap > 3.5 * np.maximum(self.error, self.error.max() / 3)
        return float(gap.max()), float(self.ages[gap.argmax()])


def _at_risk(entry: Array, exits: Array, ages: Array) -> Array:
    """Entered before each age, and not yet left. Both arrays are sorted."""
    return np.searchsorted(entry, ages) - np.searchsorted(exits, ages)


def kaplan_meier(entry: Array, exits: Array, died: BoolArray, ages: Array) -> tuple[Array, Array]:
    """With delayed entry, from the first of `ages`; and Greenwood's standard error."""
    seen = died & (exits > ages[0]) & (exits > entry)
    times, deaths = np.unique(exits[seen], return_counts=True)
    at_risk, passed = (
        _at_risk(np.sort(entry), np.sort(exits), times),
        times.searchsorted(ages, "right"),
    )
    survival = np.append(1, np.cumprod(1 - deaths / at_risk))[passed]
    terms = deaths / at_risk / np.maximum(at_risk - deaths, 1)
    return survival, survival * np.sqrt(np.append(0, np.cumsum(terms))[passed])


def survival_curve(
    model: CommonShock, group: int, values: Array, shocks: Shocks, rng: np.random.Generator
) -> Curve:
    """Kaplan-Meier follows whoever is at risk at each age, and so must the curve set beside it.

    Its hazard is the mean over those lives, each with a shock drawn for its own pool.
    """
    lives = model.lives
    own = lives._group == group
    entry, exits, pool = lives.entry_age[own], lives.exit_age[own], lives._pool[own]
    trial = np.linspace(max(entry.min(), exits.min() - 1), exits.max(), 400)
    at_risk = _at_risk(np.sort(entry), np.sort(exits), trial)
    covered = trial[at_risk >= min(_ENOUGH_AT_RISK, at_risk.max() / 4)]
    ages = np.linspace(covered[0], covered[-1], _BANDS + 1)

    middles = (ages[1:] + ages[:-1]) / 2
    present = [rng.permutation(pool[(entry < a) & (exits >= a)])[:_MOST_AT_RISK] for a in middles]
    counts = np.array(list(map(len, present)))
    band, pools = np.repeat(np.arange(_BANDS), counts), np.concatenate(present)
    fitted = []
    for i in range(0, len(values), 1 + (len(values) - 1) // _CURVE_DRAWS):
        sizes, ends = np.exp(values[i]), ages[[band, band + 1]] - shocks.drawn[i, pools]
        start, end = log_survivals(model.spec.power, sizes[group], sizes[-1], ends)
        hazard = np.bincount(band, start - end, _BANDS) / np.maximum(counts, 1)
        fitted.append(np.exp(-np.append(0, np.cumsum(hazard))))
    return Curve(ages, *kaplan_meier(entry, exits, lives.died[own], ages), np.array(fitted))
