from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesreserve as br
from bayesreserve.reserving.findings import failed_checks
from bayesreserve.reserving.fitting import fit_reserve
from bayesreserve.reserving.increments import netted_increments
from bayesreserve.reserving.model import summed
from tests import making
from tests.reserving.projecting import projected, reserve_of

GENERAL = ["crm-beta", "crm-factor"]


def says(fit, words):
    return any(words in warning for warning in fit.warnings)


@cache
def example_summary(name, model):
    return br.fit(br.example(name), model).summary().drop(columns="cv")


@pytest.mark.parametrize("factor", [1000, 1e-3, 7.3e8])
@pytest.mark.parametrize(("name", "model"), [("raa", "crm-beta"), ("meyers2009", "crm-factor")])
def test_the_unit_of_money_only_scales_the_answer(name, model, factor):
    triangle = br.example(name)
    premium = None if triangle.premium is None else triangle.premium * factor
    scaled = replace(triangle, cumulative=triangle.cumulative * factor, premium=premium)
    first = example_summary(name, model)
    second = br.fit(scaled, model).summary().drop(columns="cv")
    assert second.to_numpy() == pytest.approx(first.to_numpy() * factor, rel=1e-6)


def test_exposure_in_other_units_serves_as_premium():
    triangle = br.example()
    policies = replace(triangle, premium=triangle.premium / 640)
    first = reserve_of(projected(triangle, "crm-beta"))
    second = reserve_of(projected(policies, "crm-beta"))
    assert abs(first.mean - second.mean) < 4 * first.sd * np.sqrt(2 / 2000)


@pytest.mark.parametrize("model", GENERAL)
@pytest.mark.parametrize(("origins", "lags"), [(3, 3), (4, 9), (14, 5), (24, 24)])
def test_any_shape_converges_on_the_true_reserve(model, origins, lags):
    triangle, truth = making.simulated(origins, lags, np.random.default_rng(0))
    fit = fit_reserve(triangle, model, "mh", 1, [0.5])
    assert fit.converged
    assert abs(fit.estimates().mean - truth) < 4 * fit.estimates().sd


@pytest.mark.parametrize("model", GENERAL)
def test_the_smallest_triangle_gives_an_answer_and_says_that_priors_shape_it(model):
    fit = br.fit(making.triangle([[100, 150], [110]]), model)
    assert 20 < fit.reserve().quantile(0.5) < 100
    assert says(fit, "only 3 known cells")


def test_means_add_up_and_learned_claims_match_simulation(raa_fit):
    total, rng = raa_fit.reserve(), np.random.default_rng(0)
    assert raa_fit.summary()["reserve"].iloc[:-1].sum() == pytest.approx(total.mean)
    assert sum(d.mean for d in raa_fit.payments().values()) == pytest.approx(total.mean)
    assert list(raa_fit.payments()) == [str(year) for year in range(1991, 2000)]
    draws, future = raa_fit.analysis.spaced_draws(100_000), raa_fit.triangle.future
    paid = summed(
        raa_fit.analysis.model.simulated_paths(draws, rng),
        [future, future & (np.arange(10) == 4)[:, None]],
    )
    for ours, simulated in zip((total, raa_fit.reserve(1985)), paid.T, strict=True):
        for level in (0.1, 0.5, 0.995):
            error = np.mean(simulated <= ours.quantile(level)) - level
            assert abs(error) < 4 * np.sqrt(level * (1 - level) / simulated.size)


@given(st.lists(st.integers(-40, 100), min_size=1, max_size=9))
def test_netting_keeps_the_total_and_leaves_nothing_negative(increments):
    triangle = making.triangle([np.cumsum(increments)])
    cells = netted_increments(triangle, np.array([True]))
    assert cells.amount.min() >= 0
    assert cells.amount.sum() == max(sum(increments), 0)
    assert bool(cells.adjustments(triangle)) == (min(increments) < 0)


def test_every_adjusted_cell_is_shown(raa_fit):
    assert raa_fit.to_dict()["adjusted_cells"] == [
        {"origin": "1982", "age_months": 72, "reported": 1817, "fitted": 1714},
        {"origin": "1982", "age_months": 84, "reported": -103, "fitted": 0},
    ]
    assert says(raa_fit, "1982 at 84 months")
    assert raa_fit.to_dict()["latest"] == 160_987


def test_last_factors_can_decay_geometrically(tmp_path):
    path = making.model_file(tmp_path, "crm-factor", development={"decay_last": 3})
    draws = projected(br.example("taylor_ashe"), path).result.pooled()
    assert draws["dev"].sum(axis=1) == pytest.approx(1)
    assert draws["dev"][:, 7:] / draws["dev"][:, 6:9] == pytest.approx(
        np.outer(draws["decay"], [1] * 3)
    )


@pytest.mark.parametrize(
    ("severity", "variance_over_mean"),
    [
        ({"kind": "gamma", "mean": 50, "cv": 2}, 250),
        ({"kind": "lognormal", "mean": 50, "cv": 1}, 100),
        ({"kind": "pareto", "shape": 4, "scale": 150}, 150),
        ({"kind": "claims", "amounts": "claims.csv", "limit": 100}, 10_500 / 130),
    ],
)
def test_a_given_severity_sets_the_process_variance(severity, variance_over_mean, tmp_path):
    (tmp_path / "claims.csv").write_text("amount\n10\n20\n400\n")
    fit = br.fit(br.example(), making.model_file(tmp_path, "crm-beta", severity=severity))
    process_variance = fit.reserve().sd ** 2 - fit.estimates().sd ** 2
    assert process_variance == pytest.approx(variance_over_mean * fit.reserve().mean)
    assert not says(fit, "FFT")


def test_a_model_that_does_not_suit_the_data_is_called_out(tmp_path):
    tiny_claims = {"kind": "gamma", "mean": 1, "cv": 1}
    fit = br.fit(br.example("raa"), making.model_file(tmp_path, "crm-beta", severity=tiny_claims))
    assert says(fit, "does not reproduce the scatter")
    assert says(fit, "does not fit the payments by age")


def test_a_sound_model_seldom_fails_the_checks():
    rng = np.random.default_rng(0)
    triangles = [making.simulated(10, 10, rng)[0] for _ in range(20)]
    fits = [fit_reserve(triangle, "crm-beta", "mh", 1, [0.5]) for triangle in triangles]
    # At 3% each, four or more of twenty has a chance of 0.003.
    assert sum(any(failed_checks(fit.analysis.checks)) for fit in fits) < 4


def test_falling_amounts_a_stale_origin_and_an_open_tail_are_warned_of():
    rows = [[100, 180, 150, 170], [110, 190], [90, 60], [-5]]
    with pytest.warns(br.FitWarning):
        fit = br.fit(making.triangle(rows), "crm-beta")
    assert says(fit, "likely to be too high")
    assert says(fit, "no value at the latest valuation for 2002")
    assert says(fit, "still grew by 13.3%")
    assert says(fit, "negative total to date was fitted as zero for 2004")
    assert fit.summary().loc["2004", "latest"] == -5


@pytest.mark.parametrize("engine", ["mh", "mle"])
def test_a_triangle_without_noise_gives_the_chain_ladder(engine):
    square = np.outer([10, 11, 12, 13, 14, 15], [40, 70, 85, 95, 99, 100])
    triangle = making.triangle([row[: 6 - i] for i, row in enumerate(square)])
    fit = br.fit(triangle, "crm-factor", engine=engine)
    assert fit.converged
    assert fit.reserve().mean == pytest.approx(
        square[:, -1].sum() - triangle.latest.sum(), rel=5e-3
    )


def test_a_reserve_far_from_the_chain_ladders_says_so(raa_fit):
    assert says(br.fit(br.example("taylor_ashe"), "crm-beta"), "chain ladder gives 18,680,856")
    assert not says(raa_fit, "chain ladder")


def test_a_severity_in_other_units_is_pointed_out(tmp_path):
    dollars = {"kind": "lognormal", "mean": 20_000, "cv": 2}
    fit = br.fit(br.example(), making.model_file(tmp_path, "crm-beta", severity=dollars))
    assert says(fit, "different units")


def test_maximum_likelihood_says_where_it_cannot_be_trusted():
    rows = [[0, 0, 0, 0, 0], [100, 180, 200, 215], [110, 190, 225], [90, 170], [0]]
    fit = br.fit(making.triangle(rows, premium=[300] * 5), engine="mle")
    assert says(fit, "Nothing has been paid for 2005")
    assert says(fit, "No origin with payments has reached the last age")
    assert says(fit, "a bound of its prior")
    assert "growth is fixed at 0" in " ".join(fit.assumptions)


def test_few_large_claims_pass_the_ffts_audit(public_data):
    triangle = br.read_triangle(public_data / "triangles" / "comauto_353.csv")
    assert not says(br.fit(triangle, "meyers2009-beta"), "FFT")


def test_a_completed_square_has_no_reserve(tmp_path):
    fit = br.fit(making.triangle([[100, 150, 160], [110, 170, 185], [90, 150, 155]]))
    assert fit.reserve().quantile(0.995) == 0
    fit.report(tmp_path / "report.html")
    assert "nothing left to predict" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("triangle", "model", "message"),
    [
        (making.triangle([[0, 0], [0]]), "crm-beta", "no origin has paid more than zero"),
        (making.triangle([[1], [2]]), "crm-beta", "only one age"),
        (making.triangle([[1, 2], [2]], [5, -1]), "crm-beta", "2002 has a premium of -1"),
        (making.triangle([[1, 2], [2]], [np.nan, 5]), "crm-beta", "2001 has no premium"),
        (br.example("raa"), "meyers2009-beta", "there is no premium"),
        (making.triangle([range(1, 9), [2]], [9, 9]), "meyers2009-factor", "triangle has 8 lags"),
        ([[1, 2]], "crm-beta", "Pass it through read_triangle"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(triangle, model, message):
    with pytest.raises(br.InputError, match=message):
        br.fit(triangle, model)


@pytest.mark.parametrize("model", GENERAL)
@pytest.mark.parametrize(
    ("name", "value", "chain_ladder"),
    [("comauto_353", "paid", 6_576), ("taylor_ashe", None, 18_680_856), ("raa", None, 52_135),
     ("ukmotor", None, 28_656), ("mw2008", None, 2_237_826), ("mw2014", None, 24_135)],
)  # fmt: skip
def test_real_triangles_converge_near_the_chain_ladder(
    public_data, name, value, chain_ladder, model
):
    triangle = br.read_triangle(public_data / "triangles" / f"{name}.csv", value=value)
    projection = projected(triangle, model)
    assert projection.converged
    assert 0.005 < reserve_of(projection).cdf(chain_ladder) < 0.995


@pytest.mark.parametrize("model", GENERAL)
@pytest.mark.parametrize("shape", ["old diagonals missing", "part period", "origin missing"])
def test_triangles_with_gaps_converge_on_the_true_reserve(model, shape):
    """Quarterly payments, of which only some valuations are known."""
    rng = np.random.default_rng(0)
    means = np.outer(np.full(8, 7000), np.diff(1 - (1 - np.linspace(0, 1, 33)) ** 3))
    paid = np.cumsum(rng.gamma(rng.poisson(means / 10), 10), axis=1)
    valued = np.add.outer(4 * np.arange(8), np.arange(1, 33))
    latest = 31 if shape == "part period" else 32
    known = ((valued % 4 == 0) & (valued < latest)) | (valued == latest)
    known &= valued >= (16 if shape == "old diagonals missing" else 0)
    known[3] &= shape != "origin missing"
    rows = [(2001 + i, 3 * j + 3, paid[i, j], 1e4) for i, j in np.argwhere(known)]
    fit = br.fit(
        br.read_triangle(pd.DataFrame(rows, columns=["AY", "age", "paid", "premium"])), model
    )
    future = (valued > latest) & known.any(axis=1, keepdims=True) & (np.arange(32) < latest)
    assert fit.converged
    assert abs(fit.estimates().mean - means[future].sum()) < 4 * fit.estimates().sd
    assert fit.estimates().cv < 0.15
    assert sum(d.mean for d in fit.payments().values()) == pytest.approx(fit.reserve().mean)
    assert says(fit, "has not ended") == (shape == "part period")


def test_a_loss_free_origin_without_premium_leaves_the_others_as_they_were():
    whole = making.simulated(8, 8, np.random.default_rng(0))[0]
    rows = whole.cumulative * (np.arange(8) != 3)[:, None]
    first = reserve_of(projected(making.triangle(whole.cumulative), "crm-beta"), "2008")
    second = br.fit(making.triangle(rows), "crm-beta")
    assert second.reserve(2004).mean == 0
    assert says(second, "no business and no reserve are assumed for 2004")
    assert abs(second.reserve(2008).mean - first.mean) < first.sd
    assert second.reserve(2008).sd < 1.5 * first.sd


@pytest.mark.parametrize("model", GENERAL)
def test_quarterly_development_of_yearly_origins_converges(public_data, model):
    fit = br.fit(br.read_triangle(public_data / "triangles" / "quarterly.csv"), model)
    assert fit.converged
    assert list(fit.payments())[:2] == ["to 2007-03", "to 2008-03"]


def test_an_origin_with_no_amount_costs_only_the_bootstrap_its_answer():
    rows = [[10, 15, 17, 18], [11, 16, 19], [12, 19], [13], [np.nan]]
    with pytest.raises(br.InputError, match="no amount at all"):
        br.fit(making.triangle(rows), "odp")
    assert br.fit(making.triangle(rows, [30] * 5), "crm-beta").to_dict()["reserve"]["mean"] > 0


@pytest.mark.parametrize("premiums", [[0, 0, 40], [0, 0, 0]])
def test_small_amounts_are_read_as_they_are_where_most_premiums_are_zero(premiums):
    rows = [(2020 + i, lag, 3 * lag, premiums[i]) for i in range(3) for lag in range(1, 4 - i)]
    frame = pd.DataFrame(rows, columns=["origin", "lag", "paid", "premium"])
    assert br.read_triangle(frame, cumulative=True).latest.tolist() == [9, 6, 3]
