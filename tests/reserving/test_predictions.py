"""ArviZ's group `predictions` holds the reserve that the report gives."""

import warnings

import numpy as np
import pytest

import bayesreserve as br

LEVELS = [0.05, 0.5, 0.75, 0.995]


def fitted(model, **settings):
    with warnings.catch_warnings(action="ignore", category=br.FitWarning):
        fit = br.fit(br.example("raa"), model, levels=LEVELS, **settings)
    return fit, fit._stored_inputs().groups["predictions"]


@pytest.mark.parametrize(
    ("model", "settings"),
    [("odp", {}), ("odp", {"tail": 1.1}), ("crm-factor", {"engine": "mle", "inflation": 0.05})],
)
def test_a_simulated_reserve_has_its_joint_paths(model, settings):
    fit, predictions = fitted(model, **settings)
    total = predictions["reserve"]
    by_origin = predictions["reserve_by_origin"]
    reported = fit.summary()
    assert by_origin.dims == ("chain", "draw", "origin")
    assert by_origin.sum("origin").to_numpy() == pytest.approx(total.to_numpy())
    for name, draws in [("Total", total), ("1990", by_origin.sel(origin="1990"))]:
        assert float(draws.mean()) == pytest.approx(reported.loc[name, "reserve"])
        percentile = np.quantile(draws, 0.995, method="inverted_cdf")
        assert percentile == pytest.approx(reported.loc[name, "99.5%"])
    assert ("process risk alone" in total.attrs["description"]) == (fit.engine == "mle")


@pytest.mark.parametrize(
    ("model", "settings"),
    [("mack", {}), ("mack", {"tail": 1.1}), ("crm-factor", {"engine": "mle"})],
)
def test_an_exact_reserve_has_its_mean_and_percentiles_and_no_joint_draws(model, settings):
    fit, predictions = fitted(model, **settings)
    by_origin = predictions["reserve_by_origin"]
    assert by_origin.dims == ("probability", "origin")
    assert "never add them" in by_origin.attrs["description"]
    for origin in (None, *fit.triangle.origins):
        values = predictions["reserve"] if origin is None else by_origin.sel(origin=origin)
        reserve = fit.reserve(origin)
        assert float(values.mean()) == pytest.approx(reserve.mean)
        # Slices leave out the spread within each, which is largest in the last.
        assert float(values.std()) == pytest.approx(reserve.sd, rel=0.02)
        assert np.quantile(values, LEVELS) == pytest.approx(reserve.quantile(LEVELS), rel=1e-4)


def test_a_point_estimate_has_one_draw_which_is_after_the_tail():
    fit, predictions = fitted("chain-ladder", tail=1.1)
    ultimate = 1.1 * 213_122.2  # Mack (1994) gives the chain ladder's ultimate of these data
    assert predictions["reserve"].item() == pytest.approx(ultimate - 160_987, abs=1)
    assert predictions["reserve_by_origin"].sum().item() == pytest.approx(fit.reserve().mean)
