import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.reserving.charts import predictive_density
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.classical.odp import Bootstrap
from tests import making

METHODS = ["mack", "odp", "chain-ladder", "bornhuetter-ferguson", "cape-cod"]
REFERENCE = {
    "raa": (52_135.23, 26_909.01),
    "taylor_ashe": (18_680_855.61, 2_447_094.86),
    "ukmotor": (28_655.77, 1_417.27),
    "mw2008": (2_237_826.11, 108_401.39),
    "mw2014": (24_134.87, 3_233.68),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_mack_has_the_reference_reserve_and_error(public_data, name):
    fit = br.fit(br.read_triangle(public_data / "triangles" / f"{name}.csv"), "mack")
    assert (fit.reserve().mean, fit.reserve().sd) == pytest.approx(REFERENCE[name], abs=0.006)
    assert sum(part.mean for part in fit.payments().values()) == pytest.approx(fit.reserve().mean)


def test_macks_error_for_one_origin_is_his_table_5s():
    assert br.fit(br.example("raa"), "mack").reserve(1990).sd == pytest.approx(24_566, abs=0.5)


def test_the_odp_has_the_reference_error_by_formula_and_nearly_by_bootstrap():
    triangle = br.example("taylor_ashe")
    assert np.sqrt(sum(Bootstrap(ChainLadder(triangle)).errors())) == pytest.approx(
        2_945_646, abs=20
    )
    total = br.fit(triangle, "odp").reserve()
    assert (total.mean, total.sd) == pytest.approx((18_680_856, 2_945_646), rel=0.03)


def test_the_loss_ratio_methods_match_a_calculation_by_hand():
    triangle = making.triangle([[100, 150, 160], [120, 180], [90]], premium=[200, 250, 300])
    shares = np.array([1, 15 / 16, 15 / 16 / 1.5])
    unpaid = triangle.premium @ (1 - shares)
    for model, settings, ratio in (
        ("cape-cod", {}, 430 / (triangle.premium @ shares)),
        ("bornhuetter-ferguson", {}, 340 / (200 + 250 * 15 / 16)),
        ("bornhuetter-ferguson", {"expected_loss_ratio": 0.7}, 0.7),
    ):
        fit = br.fit(triangle, model, **settings)
        assert fit.reserve().mean == pytest.approx(ratio * unpaid)
        assert any("point estimate" in text for text in fit.warnings)


@pytest.mark.parametrize("model", METHODS)
def test_zeros_and_a_flat_tail_give_a_finite_reserve_that_saves_and_reports(model, tmp_path):
    rows = [[0, 50, 90, 90, 90], [20, 60, 80, 80], [0, 0, 30], [35, 70], [0]]
    fit = br.fit(making.triangle(rows, premium=[150] * 5), model)
    assert fit.reserve().mean > 0
    assert np.isfinite(fit.reserve().quantile(0.995))
    assert fit.reserve("2002").mean == 0
    fit.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").summary().equals(fit.summary())
    if model in ("mack", "cape-cod"):
        fit.report(tmp_path / "report.html")
        assert "Beside the classical methods" in (tmp_path / "report.html").read_text("utf-8")


def test_every_fit_has_the_yardsticks_beside_it(raa_fit):
    table = raa_fit.yardsticks()
    assert (table.reserve["Chain ladder"], table.sd["Mack"]) == pytest.approx(
        REFERENCE["raa"], abs=0.006
    )
    assert "Cape Cod" in br.fit(br.example(), "mack").yardsticks().index


def test_what_would_mislead_is_refused_or_warned_of():
    with pytest.raises(br.InputError, match="positive premium for 2003"):
        br.fit(
            making.triangle([[100, 150, 160], [120, 180], [90]], premium=[200, 250, 0]), "cape-cod"
        )
    assert any(
        "too few" in text for text in br.fit(making.triangle([[100, 150], [90]]), "mack").warnings
    )


def test_a_chance_of_net_recoveries_is_not_called_a_chance_of_no_payment():
    reading = predictive_density(br.fit(br.example("raa"), "mack")).reading
    assert "2% chance that recoveries cancel" in reading
    assert "Not drawn" not in reading
