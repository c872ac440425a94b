import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.joint_claims.fitting import fit_claims
from tests import making
from tests.checking import assert_draws_agree
from tests.joint_claims.studies import GATED, claims, frame, settings_for


def fitted(data, engine="mle", **settings):
    """From few starts, and without the predictions that a fit's warnings need."""
    settings = {"holdout": 0, "starts": 2} | settings
    return fit_claims(data, "gamma-experts", engine, 1, [0.995], settings)


@pytest.mark.parametrize("engine", ["em", "mle"])
@pytest.mark.parametrize(
    ("study", "settings", "key", "maximum"),
    [
        (1, {"type": "II"}, "loglik", -2079.377),
        (1, {"type": "CCC"}, "loglik", -1968.397),
        (1, {"type": "VCC"} | GATED, "aic", 3771.294),
        (2, {"type": "II"}, "loglik", -2074.502),
        (2, {"type": "CCC"}, "loglik", -1958.439),
    ],
)
def test_the_authors_files_reach_the_known_maxima(
    public_data, engine, study, settings, key, maximum
):
    fit = fitted(br.read_claims(public_data / f"experts_study{study}.csv"), engine, **settings)
    assert fit.converged
    assert getattr(fit.analysis.maximum, key) == pytest.approx(maximum, abs=0.005)


def test_selection_on_study_1_finds_the_gated_two_component_model(public_data):
    data = br.read_claims(public_data / "experts_study1.csv")
    document = fitted(data, select=True, covariates="w1 + w2 + w3", starts=1).to_dict()
    assert (document["type"], len(document["components"])) == ("VCC", 2)
    assert sorted(document["formulas"]["gating"].split(" + ")) == ["w1", "w2", "w3"]
    assert document["fit"]["bic"] < document["fit"]["icl"]
    assert document["fit"]["identifiable"]


def test_a_large_fit_recovers_the_recipe_and_classifies_by_it():
    data = frame(3000)  # more than the search takes
    fit = fitted(br.read_claims(data), **GATED)
    estimates = fit.parameters().drop(["weight[1]", "weight[2]"])
    recipe = [-1, -2, 2, -3, 2.6, 0.8, 2, 7.9, 0.5, 5, 1, 1.9]
    assert np.all(np.abs(estimates["estimate"] - recipe) < 4 * estimates["sd"])
    assert np.mean(fit.classify()["component"].to_numpy() == 2 - data["label"]) > 0.9


def test_standard_errors_are_the_posteriors_sds_where_data_swamp_the_prior():
    data = claims(700)
    errors, sds = (fitted(data, e, type="IE", beta="w1").parameters()["sd"] for e in ("em", "mh"))
    assert list(errors) == pytest.approx(list(sds), rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["IE", "VCC", "CVE"])
def test_engines_agree_within_monte_carlo_error(kind, tmp_path):
    sampler = {"nuts": "pymc", "chains": 2, "min_ess": 300, "max_rhat": 1.02}
    path = making.model_file(tmp_path, "gamma-experts", holdout=0, sampler=sampler)
    data = claims(100 if kind == "IE" else 300)
    settings = settings_for(kind)
    ours = fitted(data, "mh", **settings)
    theirs = br.fit(data, path, engine="pymc", **settings)
    assert ours.converged
    assert theirs.converged
    assert_draws_agree(ours.analysis.result.draws, theirs.analysis.result.draws, "mean_total")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "responses", "settings"),
    [
        ("loss_alae", "loss,alae", {}),
        ("french_commercial_claims", "damage,fire", {"gating": "damage_sites + fire_sites"}),
    ],
)
def test_real_claims_converge_and_their_light_fitted_tails_are_warned_of(
    public_data, name, responses, settings, tmp_path
):
    fit = br.fit(br.read_claims(public_data / f"{name}.csv", responses), **settings)
    fit.report(tmp_path / "report.html")
    assert fit.converged
    assert any("tails are light" in text for text in fit.warnings)
    assert fit.scores().iloc[0]["mixture"] < fit.scores().iloc[0]["glms"]
