"""Our own set-ups for the paper's two simulations, whose parameters its text has lost."""

import numpy as np
from scipy import stats

from bayesreserve.arrays import Array, IntArray
from bayesreserve.capital.mixture import GammaMixture

MARGINS = (
    GammaMixture([0.4, 0.6], [2.5, 9.5], [3.0]),
    GammaMixture([0.25, 0.45, 0.3], [4.5, 18.0, 40.0], [1.5]),
)
CORRELATION = 0.7
COPULA = (
    "The copula study has X1 with weights 0.4, 0.6, shapes 2.5, 9.5 and scale 3; X2 with weights "
    "0.25, 0.45, 0.3, shapes 4.5, 18, 40 and scale 1.5; and a Gaussian copula of correlation 0.7."
)

POLICIES, INTEREST, RETIREMENT, OLDEST = 1000, 0.03, 65, 110
MORTALITY = (
    "The mortality study has 1,000 policies in each line, at ages 20 plus a gamma of shape 10 and "
    "scale 2.5, up to 64; spouses 3 years younger; and interest of 3%. Its Lee–Carter model has "
    "a(x) = log(0.0005 + 0.00003 exp(0.094 x)), less 0.45 for spouses; b(x) = 0.016 − 0.00011 x; "
    "and k a random walk from 0 with drift −1.3 and sd 1.5."
)


def copula_losses(size: int, rng: np.random.Generator) -> Array:
    normals = rng.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], size)
    grid = np.geomspace(1e-3, 150, 4000)
    scores = [stats.norm.ppf(np.minimum(margin.cdf(grid), 1 - 1e-15)) for margin in MARGINS]
    return np.column_stack([np.interp(z, s, grid) for z, s in zip(normals.T, scores, strict=True)])


def _years_lived(ages: IntArray, trend: Array, shift: float, rng: np.random.Generator) -> IntArray:
    """Whole years, by scenario and life."""
    lived = np.zeros((len(trend), ages.size), dtype=np.int16)
    for age in np.unique(ages):
        later = np.arange(age, OLDEST)
        base = np.log(0.0005 + 0.00003 * np.exp(0.094 * later)) + shift
        hazard = np.cumsum(
            np.exp(base + (0.016 - 0.00011 * later) * trend[:, : later.size]), axis=1
        )
        luck = rng.exponential(size=(len(trend), np.sum(ages == age), 1))
        lived[:, ages == age] = np.sum(hazard[:, None] < luck, axis=2)
    return lived


def mortality_losses(scenarios: int, rng: np.random.Generator) -> Array:
    """The present values of section 4.3's deferred annuities, survivor annuities and insurance."""
    ages = np.minimum(20 + rng.gamma(10, 2.5, (3, POLICIES)), RETIREMENT - 1).astype(int)
    trend = np.cumsum(rng.normal(-1.3, 1.5, (scenarios, OLDEST)), axis=1)
    annuitants, insured, assured = (_years_lived(line, trend, 0.0, rng) for line in ages)
    spouses, waits, v = (
        _years_lived(ages[1] - 3, trend, -0.45, rng),
        RETIREMENT - ages,
        1 / (1 + INTEREST),
    )

    def annuity(first: IntArray, last: IntArray) -> Array:
        return np.maximum(v**first - v ** (last + 1), 0) / (1 - v)

    lines = (
        annuity(waits[0], annuitants),
        0.75 * annuity(insured + 1, spouses) * (insured < waits[1]),
        7.5 * v ** (assured + 1) * (assured < waits[2]),
    )
    return np.column_stack([line.sum(axis=1) for line in lines])
