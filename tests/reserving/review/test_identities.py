"""What must add up, for every Bayesian model with everything switched on."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import bayesreserve as br
from bayesreserve.files.specification import with_settings
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.kinds import build_model
from bayesreserve.reserving.review.refits import Refits

MODELS = ["credibility-ladder", "crm-beta", "crm-factor", "csr", "cay"]
SHARES = np.array([0.18, 0.43, 0.63, 0.78, 0.88, 0.93, 0.96, 0.98, 0.99, 0.995])
EVERYTHING = {
    "exclude_cell": "3:24", "pattern": SHARES, "tail": 1.03, "expected_loss_ratio": 0.65,
    "inflation": [0.03, 0.02], "discount": 0.03, "one_year": True, "risk_margin": True,
}  # fmt: skip


def again(fit, **settings):
    """The same draws under other settings, which spares the sampler."""
    spec = with_settings(fit.analysis.model.spec.unreviewed(), settings)
    projection = replace(fit.analysis.projection, model=build_model(fit.triangle, spec))
    return replace(fit, analysis=ReserveAnalysis.of(projection, Refits()))


@pytest.fixture(
    scope="module", params=[*MODELS, pytest.param("crm-shocks", marks=pytest.mark.slow)]
)
def reviewed(request):
    return br.fit(br.example(), request.param, **EVERYTHING)


@pytest.fixture(scope="module", params=["credibility-ladder", "crm-beta", "csr", "mack", "odp"])
def plain(request):
    return br.fit(br.example(), request.param)


def test_cash_flows_origins_and_judgements_each_sum_to_the_reserve(reviewed):
    found, mean = reviewed.to_dict(), pytest.approx(reviewed.reserve().mean)
    assert sum(x["payments"]["mean"] for x in found["by_calendar_period"]) == mean
    assert sum(x["reserve"]["mean"] for x in found["by_origin"]) == mean
    assert found["judgement"][-1]["reserve"] == mean
    assert len(found["judgement"]) == 6


def test_the_one_year_result_has_mean_zero_and_its_variances_add_up(reviewed):
    found, sd = reviewed.to_dict()["one_year"], reviewed.reserve().sd
    assert found["mean"] == pytest.approx(0, abs=1e-9 * sd)
    assert np.linalg.norm([year["sd"] for year in found["run_off"]]) == pytest.approx(sd, rel=1e-4)
    assert 0.2 * sd < found["sd"] < sd


def test_the_margins_follow_from_the_figures_beside_them(reviewed):
    found, value = reviewed.to_dict(), reviewed.present_value()
    capital = np.array([year["capital"] for year in found["one_year"]["run_off"]])
    costs = 0.06 * capital / 1.03 ** np.arange(1, capital.size + 1)
    assert found["risk_margin"] == pytest.approx(costs.sum())
    assert 1.03**-9 < capital[0] / reviewed.one_year().quantile(0.995) < 1
    adjustment = found["risk_adjustment"]
    assert adjustment["var"]["margin"] == pytest.approx(value.quantile(0.75) - value.mean)
    assert adjustment["var"]["confidence"] == pytest.approx(0.75, abs=1e-3)
    assert adjustment["tvar"]["confidence"] > 0.8


def test_a_saved_review_gives_the_same_figures_and_is_all_in_its_outputs(reviewed, tmp_path):
    reviewed.save(tmp_path / "fit.nc")
    assert json.dumps(br.load(tmp_path).to_dict()) == json.dumps(reviewed.to_dict())
    reviewed.workbook(tmp_path / "fit.xlsx")
    sheets = set(openpyxl.load_workbook(tmp_path / "fit.xlsx").sheetnames)
    assert {"Judgement", "Loss ratios", "Cash flows", "One-year risk", "Margins"} <= sheets


def test_a_zero_rate_changes_nothing(plain):
    fit = again(plain, discount=0.0, inflation=None)
    assert fit.present_value().to_dict() == plain.reserve().to_dict()
    assert fit.risk_margin() == pytest.approx(plain.risk_margin())
    inflated = again(plain, inflation=0.04, past_inflation=0.04)
    assert inflated.reserve().mean == pytest.approx(plain.reserve().mean)


def test_payments_are_discounted_and_inflated_from_the_middle_of_their_years(plain):
    payments = np.array([each.mean for each in plain.payments().values()])
    factors = 1.05 ** (np.arange(payments.size) + 0.5)
    fit = again(plain, discount="5%")
    assert fit.present_value().mean == pytest.approx(payments @ (1 / factors))
    assert again(plain, inflation=0.05).reserve().mean == pytest.approx(payments @ factors)
    flat = again(plain, discount={1: 0.05, 9: 0.05})
    assert flat.present_value().mean == pytest.approx(fit.present_value().mean)
    if plain.model != "mack":  # whose futures are normal, and whose total is not
        simulated = fit.analysis.projection.paths.amounts @ fit.analysis.valuation.factors
        assert np.mean(simulated < fit.present_value().quantile(0.95)) == pytest.approx(
            0.95, abs=0.006
        )


def test_a_given_tail_multiplies_the_ultimate_and_adds_its_own_variance(plain):
    latest, before = plain.triangle.latest.sum(), plain.reserve()
    fit = again(plain, tail=1.1, tail_sd=0.05)
    ultimate = latest + before.mean
    assert latest + fit.reserve().mean == pytest.approx(1.1 * ultimate)
    assert fit.reserve().sd == pytest.approx(np.hypot(1.1 * before.sd, 0.05 * ultimate), rel=0.08)


def test_a_very_tight_loss_ratio_and_pattern_give_bornhuetter_ferguson(reviewed):
    ratios, triangle = np.linspace(0.6, 0.75, 10), reviewed.triangle
    tight = {"pattern_weight": 1, "loss_ratio_sd": 1e-6, "tail_sd": 0}
    fit = again(reviewed, pattern=SHARES, expected_loss_ratio=ratios, **tight)
    expected = ratios * triangle.premium * (1 - SHARES[::-1])
    assert fit.summary()["reserve"].iloc[:-1].tolist() == pytest.approx(expected.tolist(), rel=1e-5)


def test_selected_links_at_full_weight_give_the_chain_ladder(reviewed):
    ladder = ChainLadder(br.example())
    fit = again(reviewed, links=ladder.links, pattern_weight=1)
    assert fit.reserve().mean == pytest.approx(ladder.increments.sum())


def test_a_loss_ratio_counts_for_less_as_it_is_less_certain(reviewed):
    alone = again(reviewed).reserve("10").mean
    means = [
        again(reviewed, expected_loss_ratio={"10": 1.0}, loss_ratio_sd=sd).reserve("10").mean
        for sd in (0.01, 0.2, 2.0)
    ]
    assert means[0] > means[1] > means[2]
    assert means[2] == pytest.approx(alone, rel=0.03)
