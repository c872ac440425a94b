from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesreserve as br
from bayesreserve.reserving.chain_ladder import chain_ladder_reserve
from bayesreserve.reserving.fitting import reserve_model
from bayesreserve.reserving.ladder import errors, findings, first_design, messages
from scripts import ledgers
from tests import making
from tests.checking import assert_draws_agree, assert_gradient_is_the_derivative, random_points


def with_incurred(triangle):
    ultimate = br.fit(triangle, "chain-ladder").summary().ultimate.to_numpy()[:-1, None]
    noise = np.random.default_rng(0).lognormal(-0.2, 0.15, triangle.cumulative.shape)
    return replace(
        triangle, incurred=triangle.cumulative + (ultimate - triangle.cumulative) * noise
    )


def with_gaps(triangle):
    amounts = triangle.cumulative.copy()
    amounts[2, 3] = amounts[0, 0] = np.nan
    return replace(triangle, cumulative=amounts)


def with_zeros():
    """Some steps pay nothing, and in some of those incurred stands still too."""
    paid = [[5, 9, 9, 14, 14], [0, 0, 7, 7], [4, 4, 4], [0, 11], [3]]
    incurred = [[12, 15, 15, 15, 14], [0, 9, 9, 9], [6, 4, 4], [8, 20], [10]]
    return replace(making.triangle(paid), incurred=making.triangle(incurred).cumulative)


def to_september():
    return ledgers.cut(ledgers.ledger(0.1, 18, 500, seed=1), ledgers.Grain(12, 12, 57))[0]


CASES = {
    "premium": br.example,
    "negative increment and gaps": lambda: with_gaps(br.example("raa")),
    "incurred": lambda: with_incurred(br.example()),
    "zeros, with incurred": with_zeros,
    "to September": to_september,
}


@pytest.mark.parametrize("case", CASES)
def test_gradient_is_the_derivative(case):
    assert_gradient_is_the_derivative(
        reserve_model(CASES[case](), None).target(), spread=0.1, tolerance=1e-3
    )


@pytest.mark.parametrize("case", CASES)
def test_the_compiled_density_is_the_prior_times_the_pointwise_likelihood(case):
    ladder = reserve_model(CASES[case](), None).ladder
    target = ladder.target()
    x = random_points(target, spread=0.1)
    learned, innovations = np.split(x, [ladder.prior.centre.size], axis=1)
    prior = stats.multivariate_normal.logpdf(learned, *ladder.prior)
    prior += stats.norm.logpdf(innovations).sum(axis=1)
    likelihood = ladder.log_likelihood(ladder.parameters(x)).sum(axis=1)
    assert [target.evaluate(row)[0] + target.constant for row in x] == pytest.approx(
        prior + likelihood
    )


def test_the_skewed_t_is_a_density_with_mean_zero_that_its_sampler_follows():
    constants = reserve_model(br.example(), None).spec.learned.constants

    def moment(power, top=np.inf):
        return integrate.quad(
            lambda x: x**power * np.exp(errors.log_density(x, 1, 1.5, constants)), -np.inf, top
        )[0]

    moments = [1, 0, errors.variance(1.5, constants)]
    assert [moment(k) for k in range(3)] == pytest.approx(moments, abs=1e-4)
    rng = np.random.default_rng(0)
    size = (50_000, 2)
    for drawn in (
        errors.sample(size, 1.5, constants, rng),
        errors.for_paths(size, 1.5, constants, rng),
        first_design.errors(size, 1.5, constants.freedom, rng),
    ):
        assert np.mean(drawn < 1) == pytest.approx(moment(0, 1), abs=0.005)


def test_replicates_with_zeros_have_the_expected_means():
    ladder = reserve_model(CASES["zeros, with incurred"](), None).ladder
    x = ladder.target().start
    x[ladder.parameter_names.index("claim_size")] = -2
    parameters = ladder.parameters(np.tile(x, (40_000, 1)))
    expected = ladder.expected(parameters)
    paid, incurred = ladder.replicates(parameters, np.random.default_rng(0))
    assert 0.05 < np.mean(paid == 0) < 0.95
    for drawn, means in ((paid, expected.centre), (incurred, expected.case_centre)):
        assert np.all(np.abs(drawn.mean(axis=0) - means[0]) < 5 * drawn.std(axis=0) / 200)


@pytest.mark.parametrize("case", CASES)
def test_the_parts_sum_to_the_total_and_a_saved_fit_keeps_its_priors(case, tmp_path, monkeypatch):
    fit = br.fit(CASES[case]())
    assert (fit.model, fit.converged) == ("credibility-ladder", True)
    for parts in (fit.analysis.by_origin, fit.payments()):
        assert sum(part.mean for part in parts.values()) == pytest.approx(fit.reserve().mean)
    # The estimate follows each step's mean, which misses a little where the noise is large.
    assert abs(fit.estimates().mean - fit.reserve().mean) < 0.15 * fit.reserve().sd
    fit.save(tmp_path / "fit.nc")
    monkeypatch.delattr("bayesreserve.reserving.ladder.shipped._shipped")
    assert br.load(tmp_path / "fit.nc").to_dict() == fit.to_dict()


def test_the_unit_of_money_only_scales_the_answer():
    triangle = br.example("raa")
    first, second = (
        br.fit(replace(triangle, cumulative=triangle.cumulative * unit)).reserve()
        for unit in (1, 1e-6)
    )
    assert second.quantile([0.25, 0.5, 0.75]) * 1e6 == pytest.approx(
        first.quantile([0.25, 0.5, 0.75]), rel=0.04
    )


@pytest.mark.parametrize(
    "links", [[2.0, 1.4, 1.15, 1.06, 1.02, 1.01], [0.9, 0.95, 0.97, 0.99, 1.0, 1.0]]
)
def test_a_triangle_with_little_noise_gives_the_chain_ladder_even_if_it_falls(links):
    rng = np.random.default_rng(0)
    pattern = np.cumprod([1, *links])
    square = np.outer(rng.uniform(900, 1100, 10), pattern) * rng.lognormal(0, 0.002, (10, 7))
    triangle = making.triangle([row[: 10 - i] for i, row in enumerate(square)])
    fit = br.fit(replace(triangle, measure_is_assumed=True))
    assert fit.converged
    assert fit.reserve().mean == pytest.approx(chain_ladder_reserve(triangle), rel=0.06)


@pytest.mark.parametrize(
    ("origins", "lags", "months"), [(2, 2, 12), (3, 8, 12), (22, 22, 12), (16, 16, 3)]
)
def test_any_shape_and_grain_converges_on_the_true_reserve(origins, lags, months):
    triangle, truth = making.simulated(origins, lags, np.random.default_rng(1))
    triangle = replace(
        triangle,
        ages_months=months * np.arange(1, lags + 1),
        starts=months * np.arange(origins),
        origin_months=months,
    )
    fit = br.fit(triangle)
    assert fit.converged
    assert 0.005 < fit.reserve().cdf(truth) < 0.995


def test_a_new_origin_with_nothing_paid_takes_its_reserve_from_its_peers():
    triangle = br.example()
    amounts = triangle.cumulative.copy()
    amounts[-1, 0] = 0
    assert (
        br.fit(replace(triangle, cumulative=amounts)).reserve(triangle.origins[-1]).quantile(0.5)
        > 0
    )


@pytest.mark.parametrize(
    ("rows", "engine", "message"),
    [
        ([[0, 0], [0]], "mh", "every amount is zero"),
        ([[0, 5], [0]], "mh", "no development"),
        ([[1, 5], [2]], "mle", "needs its priors"),
    ],
)
def test_what_it_cannot_fit_is_refused(rows, engine, message):
    with pytest.raises(br.InputError, match=message):
        br.fit(making.triangle(rows), "credibility-ladder", engine=engine)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_engines_agree_within_monte_carlo_error(case):
    ours, nuts = (br.fit(CASES[case](), engine=engine) for engine in ("mh", "pymc"))
    assert nuts.converged
    assert_draws_agree(ours.analysis.result.draws, nuts.analysis.result.draws, "")


@pytest.mark.slow
def test_outcomes_of_its_own_paths_have_uniform_percentiles():
    """Paths from one fit extend the triangle; a refit must then be calibrated on the rest."""
    whole = br.example()
    rng = np.random.default_rng(0)
    fit = br.fit(whole)
    ranks = []
    increments = np.zeros((80, *whole.cumulative.shape))
    for age, origins, values in fit.analysis.model.simulated_paths(
        fit.analysis.spaced_draws(80), rng
    ):
        increments[:, origins, age] = values
    following = whole.future & (np.cumsum(whole.future, axis=1) == 1)
    for seed, path in enumerate(increments):
        amounts = np.where(following, whole.latest[:, None] + path, whole.cumulative)
        later = replace(whole, cumulative=amounts)
        ranks.append(br.fit(later, seed=seed).reserve().cdf(path[later.future].sum()))
    assert stats.kstest(ranks, "uniform").pvalue > 0.001


def test_a_clean_long_tail_is_not_overruled_by_the_priors():
    pattern = np.diff(1 - np.exp(-((np.arange(11) / 5.5) ** 1.3)))
    square = np.cumsum(1e4 * pattern * np.random.default_rng(0).lognormal(0, 0.1, (10, 10)), axis=1)
    triangle = making.triangle([row[: 10 - i] for i, row in enumerate(square)])
    assert 0.1 < br.fit(triangle).reserve().cdf(square[:, -1].sum() - triangle.latest.sum()) < 0.9


def test_a_slip_in_a_premium_open_case_reserves_and_falling_amounts_are_warned_of():
    triangle = br.example()
    for changed, words in (
        ({"premium": triangle.premium * np.append(np.ones(9), 1000)}, "premium of 10"),
        ({"incurred": triangle.cumulative + 3000}, "Case reserves of 3,000"),
        ({"cumulative": 1e5 - triangle.cumulative, "measure_is_assumed": False}, "often fall"),
    ):
        model = reserve_model(replace(triangle, **changed), None)
        one_draw = model.quantities(model.target().start[None])
        (finding,) = findings.findings(model, {name: x[None] for name, x in one_draw.items()})
        assert words in messages.in_words(finding)


def test_widening_stretches_the_range_and_leaves_the_mean():
    fit = br.fit(br.example("raa"))
    learned = fit.analysis.model.spec.learned.model_dump()
    plain, wide = (
        br.fit(fit.triangle, learned=learned | {"widening": w}).reserve() for w in (1.0, 1.5)
    )
    assert (wide.mean, wide.sd) == pytest.approx((plain.mean, 1.5 * plain.sd))


def test_a_triangle_too_erratic_to_project_is_refused(public_data):
    cells = pd.read_csv(public_data / "schedule_p.csv")
    cells = cells.query("line == 'prodliab' and insurer == 2003 and accident_year + lag <= 1998")
    triangle = br.read_triangle(cells, value="paid")
    learned = reserve_model(triangle, None).spec.learned.model_dump()
    with pytest.raises(br.InputError, match="too thin or erratic"):
        br.fit(triangle, learned=learned | {"widening": 20})


def test_no_freak_path_decides_the_mean_of_a_very_thin_book(public_data):
    cells = pd.read_csv(public_data / "schedule_p.csv")
    cells = cells.query("line == 'othliab' and insurer == 41467 and accident_year + lag <= 1998")
    triangle = br.read_triangle(cells, value="incurred", cumulative=True)
    assert abs(br.fit(triangle).reserve().mean) < triangle.premium.sum()
