"""The density by FFT, against the exact Tweedie, Panjer's recursion and plain simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from bayesreserve.distributions import compound_poisson, tweedie
from bayesreserve.distributions.compound_lattice import lattice_for
from bayesreserve.distributions.severity import (
    ClaimMix,
    Empirical,
    Gamma,
    Lognormal,
    Pareto,
    Severity,
)

PARETO = Severity(Pareto(2.0, 150.0), 1000.0)
LISTED = (1.0, 2.0, 2.0, 7.0, 30.0)
# Each severity, and its claims as NumPy draws them.
SEVERITIES = {
    "pareto": (PARETO, lambda rng, n: 150 * rng.pareto(2, n)),
    "lognormal": (
        Severity(Lognormal(10.0, 2.0)),
        lambda rng, n: rng.lognormal(math.log(10 / math.sqrt(5)), math.sqrt(math.log(5)), n),
    ),
    "gamma": (Severity(Gamma(10.0, 2.0), 50.0), lambda rng, n: rng.gamma(0.25, 40, n)),
    "listed": (Severity(Empirical(LISTED), 20.0), lambda rng, n: rng.choice(LISTED, n)),
}


def log_density(severity, amount, counts):
    table = compound_poisson.density_table(ClaimMix((severity,)), amount)
    return compound_poisson.log_densities(np.log(np.atleast_1d(counts).astype(float)), table)


def claim_by_claim(name, count, size, rng):
    severity, draw = SEVERITIES[name]
    counts = rng.poisson(count, size)
    claims = np.minimum(draw(rng, counts.sum()), severity.limit)
    return np.bincount(np.repeat(np.arange(size), counts), claims, size)


@pytest.mark.parametrize("cv", [0.3, 1.0, 3.0])
@pytest.mark.parametrize("amount", [0.0, 4.0, 14.0, 300.0, 20_000.0])
def test_gamma_claims_give_the_exact_tweedie_even_far_into_the_tails(cv, amount):
    central = max(amount / 10, 1.0)
    counts = central * np.exp(np.linspace(-12, 3, 31) * math.sqrt((1 + cv**2) / central))
    exact = tweedie.log_density(amount, 10 * counts, 10.0, cv**-2)
    ours = log_density(Severity(Gamma(10.0, cv)), amount, counts)
    # The lattice adds up to 1/1600 to the variance, and so that share to the fall from the peak.
    # Beyond a fall of hundreds, the amount would be made of claims smaller than a step.
    fall = exact.max() - exact
    assert np.all(np.abs(ours - exact) < np.where(fall < 300, 1e-3, 2e-2) * (1 + fall))


@pytest.mark.parametrize("amount", [50.0, 999.0, 1000.0, 2000.0, 2864.0, 30_000.0])
def test_limited_claims_match_panjers_recursion(amount):
    """It adds only positive terms, so it has no round-off in the tails, and nothing wraps round."""
    lattice = lattice_for(ClaimMix((PARETO,)), amount)
    claim = PARETO.discretise(lattice.step, PARETO.limit)
    weighted = np.arange(claim.size) * claim
    counts = amount / PARETO.moment(1) * np.array([1e-3, 0.1, 0.6, 0.93, 1.1, 3.0])
    # The recursion is linear, so it may start from any scale. This one keeps it within range.
    totals = np.zeros((lattice.steps + 1, counts.size))
    totals[0] = np.exp(-counts / 2 + 100)
    for point in range(1, len(totals)):
        reach = min(point, claim.size - 1)
        totals[point] = counts / point * (weighted[reach:0:-1] @ totals[point - reach : point])
    panjer = np.log(totals[-1] / lattice.step) + counts / 2 - 100 - counts * (1 - claim[0])
    assert log_density(PARETO, amount, counts) == pytest.approx(panjer, rel=2e-5)


def test_the_density_gives_the_simulated_chance_of_a_range_and_of_the_limit():
    size = 400_000
    totals = claim_by_claim("pareto", 2.0, size, np.random.default_rng(0))
    places, weights = np.polynomial.legendre.leggauss(8)
    for low, high in [(0, 100), (100, 990), (1010, 1990)]:
        amounts = low + (high - low) * (1 + places) / 2
        densities = np.exp([log_density(PARETO, amount, 2.0)[0] for amount in amounts])
        chance = densities @ weights * (high - low) / 2
        assert abs(np.mean((low < totals) & (totals < high)) - chance) < 4 * (chance / size) ** 0.5

    step = 1000 / 512
    at_limit = math.exp(log_density(PARETO, 1000.0, 2.0)[0]) * step
    # Sharing a claim between two points leaves few of the totals that are over a step away.
    within_a_step = np.mean(np.maximum(1 - np.abs(totals - 1000) / step, 0))
    assert abs(within_a_step - at_limit) < 4 * (at_limit / size) ** 0.5


def test_a_million_limited_claims_have_all_but_a_normal_density():
    amount = 1e6 * PARETO.moment(1)
    count = 1e6 * 1.002
    sd = math.sqrt(count * PARETO.moment(2))
    normal = stats.norm.logpdf(amount, count * PARETO.moment(1), sd)
    assert log_density(PARETO, amount, count)[0] == pytest.approx(normal, abs=2e-3)


@pytest.mark.parametrize("amount", [-1.0, 5.0, 15.0])
def test_an_amount_that_no_claims_add_up_to_has_no_density(amount):
    assert log_density(Severity(Empirical((10.0, 20.0))), amount, 1.0)[0] == -math.inf


@pytest.mark.parametrize("count", [1.5, 150.0])
@pytest.mark.parametrize("name", SEVERITIES)
def test_the_sampler_agrees_with_drawing_every_claim(name, count):
    rng = np.random.default_rng(0)
    claims = ClaimMix((SEVERITIES[name][0],))
    ours = compound_poisson.sample(claims, np.full(20_000, count * claims.mean), rng)
    theirs = claim_by_claim(name, count, 20_000, rng)
    if name == "listed":  # the sum of the small claims is drawn as any amount, not a whole one
        ours = ours.round()
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4
    sd = math.sqrt(count * claims.severities[0].moment(2))
    assert abs(ours.mean() - count * claims.mean) < 4 * sd / math.sqrt(ours.size)
