from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesreserve as br
from bayesreserve.distributions import tweedie
from bayesreserve.distributions.additive_tweedie import AdditiveTweedie
from bayesreserve.lifetimes import quadrature
from bayesreserve.lifetimes.fitting import lifetimes_model
from bayesreserve.lifetimes.likelihood import likelihood_of
from bayesreserve.lifetimes.shortcuts import TOLERANCE, quickened
from tests.checking import assert_gradient_is_the_derivative, random_points
from tests.lifetimes.studies import POWERS, annuitants


def law(power, mean, dispersion):
    """The density, the survival function and the atom at zero, without the compiled tables."""
    family = AdditiveTweedie(power)
    theta = family.theta(dispersion)
    index = mean / family.kappa(theta, 1)
    density = {
        0: lambda x: stats.norm.pdf(x, mean, index**0.5),
        2: lambda x: stats.gamma.pdf(x, index, scale=dispersion),
        3: lambda x: stats.invgauss.pdf(x, mean / index**2, scale=index**2),
        1.5: lambda x: np.exp(tweedie.log_density(x, mean, dispersion / 2, 1.0)),
    }[power]
    atom = np.exp(-2 * mean / dispersion) if power == 1.5 else 0.0
    return density, lambda x: family.survival(x, theta, index), atom


def by_scipy(lives, power, selection, own_mean, shock_mean, dispersion):
    """One pool's log likelihood."""
    density, survival, own_atom = law(power, own_mean, dispersion)
    shock_density, _, atom = law(power, shock_mean, dispersion)
    deaths = np.sort(lives.exit_age[lives.died])
    exits = lives.exit_age[~lives.died]

    def entered(y):
        return survival(lives.entry_age - y).prod()

    def seen(y, skip=0):
        chance = density(deaths[skip:] - y).prod() * survival(exits - y).prod()
        return chance / entered(y) if selection == "life" else chance

    def integral(given, top):
        low = 0 if power else shock_mean - 9 * (shock_mean * dispersion) ** 0.5
        # A life's atom at zero makes a step where the shock reaches one of its ages.
        ages = np.append(lives.entry_age, exits)
        steps = np.sqrt(ages[ages < top]) if own_atom else None
        # Over the root of the shock, which smooths a density that is infinite at zero.
        area, _ = integrate.quad(
            lambda r: 2 * r * shock_density(low + r * r) * given(low + r * r),
            0, (top - low) ** 0.5, epsabs=0, epsrel=1e-8, limit=200, points=steps,
        )  # fmt: skip
        return area + atom * given(0.0)

    total = integral(seen, min(deaths, default=400) if power else 150)
    if own_atom and deaths.size:
        total += own_atom * shock_density(deaths[0]) * seen(deaths[0], skip=1)
    return np.log(total / (integral(entered, 400) if selection == "pool" else 1))


@pytest.mark.parametrize("sizes", [(75, 5, 5), (79, 1.2, 4), (14, 70, 4)], ids=str)
@pytest.mark.parametrize("selection", ["life", "pool"])
@pytest.mark.parametrize("power", POWERS)
def test_a_pools_likelihood_is_scipys_integral(power, selection, sizes):
    rows = {"entry_age": [60, 66, 71], "exit_age": [72.5, 81, 86], "died": [1, 1, 0]}
    lives = br.read_lifetimes(pd.DataFrame({"pool": "a"} | rows))
    expected = by_scipy(lives, power, selection, *sizes)
    for care, tolerance in ((1, 1e-3), (3, 2e-5)):
        computed = likelihood_of(lives, power, selection, care).total(np.log(sizes))
        assert computed == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("power", "sizes", "rows"),
    [
        (1.5, (27, 19, 18), {"entry_age": [60, 66], "exit_age": [72.5, 81], "died": [1, 0]}),
        (3, (37.95, 20.79, 10.37), {"entry_age": [71.26], "exit_age": [86.26], "died": [0]}),
    ],
    ids=["steps in the integrand", "a lone survivor"],
)
def test_both_quadratures_are_within_the_audits_limit_on_hard_integrals(power, sizes, rows):
    from bayesreserve.lifetimes.quadrature_pymc import totals_at

    # The reader refuses a study without a death.
    lives = br.read_lifetimes(pd.DataFrame({"pool": "a"} | rows | {"died": 1}))
    lives = replace(lives, died=np.array(rows["died"], dtype=bool))
    point = np.log(sizes)
    expected = by_scipy(lives, power, "pool", *sizes)
    quick = likelihood_of(lives, power, "pool").total(point)
    finest = likelihood_of(lives, power, "pool", care=3).total(point)
    (plain,) = totals_at(lives, power, "pool", point[None])
    assert [quick, plain] == pytest.approx([expected, expected], abs=TOLERANCE / 2)
    assert finest == pytest.approx(expected, abs=1e-3)


def test_a_vast_normal_pool_has_its_closed_form_likelihood_and_shock():
    lives = br.simulate_lifetimes([50_000], power=0, theta=0.2, lambda0=25, lambdas=375)
    n = len(lives)
    residuals = lives.exit_age - 80
    spread = 375 + n * 25
    squares = (residuals @ residuals - 25 * residuals.sum() ** 2 / spread) / 375
    exact = -(n * np.log(2 * np.pi * 375) + np.log(spread / 375) + squares) / 2
    (computed,) = likelihood_of(lives, 0, "life").by_pool(np.log([75, 5, 5]))
    assert computed[quadrature.LOG] == pytest.approx(exact, abs=1e-6)
    assert computed[quadrature.SHOCK] == pytest.approx(5 + 25 * residuals.sum() / spread)


@pytest.mark.parametrize("power", POWERS)
def test_condensing_large_pools_changes_little(power):
    lives = annuitants(power, [3000, 40, 2, 700])
    values = np.log([63, 69, 15, 2.2])
    quick, whole = (likelihood_of(lives, power, "life", care) for care in (1, 2))
    assert len(quick.terms) < len(whole.terms) / 20
    assert quick.total(values) == pytest.approx(whole.total(values), abs=1e-3)


def test_a_few_weighted_pools_stand_in_for_many_across_the_posterior():
    model = lifetimes_model(annuitants(2, [2] * 2000), "common-shock", settings={"power": 2})
    few = quickened(model).likelihood
    fit = br.fit(model.lives, power=2)
    gaps = [few.total(at) - model.likelihood.total(at) for at in fit.analysis.log_parameters(40)]
    assert few.pool_count < 150
    assert np.ptp(gaps) < 0.02


def test_a_shortcut_that_fails_its_audit_is_replaced_by_the_whole_likelihood(monkeypatch):
    lives = annuitants(0, [30] * 12)
    right = br.fit(lives, engine="mle")
    monkeypatch.setattr("bayesreserve.lifetimes.likelihood._GAUSS_POINTS", 1)
    assert br.fit(lives, engine="mle").parameters().to_numpy() == pytest.approx(
        right.parameters().to_numpy(), rel=1e-3
    )
    monkeypatch.setattr("bayesreserve.lifetimes.shortcuts._MOST_LIVES_IN_FULL", 0)
    assert any("only to within" in text for text in br.fit(lives, engine="mle").warnings)


def small_model(power, selection, bayesian=True):
    lives = annuitants(power, [2, 3, 5, 2, 30, 1], selection="life")
    return lifetimes_model(
        lives, "common-shock", bayesian, {"power": power, "selection": selection}
    )


@pytest.mark.parametrize("bayesian", [True, False])
@pytest.mark.parametrize("selection", ["life", "pool"])
@pytest.mark.parametrize("power", POWERS)
def test_gradient_is_the_derivative(power, selection, bayesian):
    target = small_model(power, selection, bayesian).target()
    assert_gradient_is_the_derivative(target, spread=0.1, tolerance=2e-3)


@pytest.mark.parametrize("power", POWERS)
def test_compiled_likelihood_is_the_sum_of_the_pools(power):
    model = small_model(power, "pool", bayesian=False)
    points = random_points(model.target())
    totals = [model.target().evaluate(x)[0] for x in points]
    assert model.log_likelihood(model.quantities(points)).sum(axis=1) == pytest.approx(totals)


@pytest.mark.parametrize("selection", ["life", "pool"])
@pytest.mark.parametrize("power", POWERS)
def test_no_absurd_parameters_seem_likelier_than_the_truth(power, selection):
    """A sampler's first steps visit them, and a false summit there would trap it."""
    likelihood = likelihood_of(annuitants(power, [2, 3, 5, 8, 20] * 2), power, selection)
    truth = np.log([64, 68, 16, 2])
    points = truth + np.random.default_rng(0).normal(0, 4, (250, 4))
    assert max(map(likelihood.total, points)) < likelihood.total(truth) + 10
