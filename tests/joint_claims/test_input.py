import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesreserve as br
from bayesreserve.joint_claims.formula import parse, written
from tests.joint_claims.studies import GATED, claims, frame


def fit(data, **settings):
    return br.fit(br.read_claims(data), engine="mle", holdout=0, starts=3, **settings)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("~ 1 + a", "a"),
        ("a*b + log( c ) + b:a", "a + b + b:a + log(c)"),
        ("car age + C(`zone (new)`)", "`car age` + C(`zone (new)`)"),
        ("1", ""),
    ],
)
def test_formulas_expand_to_their_terms(formula, terms):
    assert written(parse(formula)) == terms


@given(st.text("ab1 +:*()`~.-_'", max_size=12))
def test_any_text_is_a_formula_that_reads_back_the_same_or_is_refused(text):
    try:
        terms = parse(text)
    except br.InputError:
        return
    assert parse(written(terms)) == terms


@pytest.mark.parametrize(
    "formula", ["open('ran', 'w')", "__import__('os').mkdir('ran')", "w1 + {w2}", "w1 +", "w1 - 1"]
)
def test_a_formula_is_never_run(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(br.InputError, match="cannot be read"):
        fit(frame(), gating=formula)
    assert not list(tmp_path.iterdir())


def spoilt(column, value):
    data = frame().astype({column: object})
    data.loc[6, column] = value
    return data


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (spoilt("y1", 0), {}, 'row 7, column "y1": "0" is not above zero'),
        (spoilt("y2", -5), {}, 'row 7, column "y2": "-5" is not above zero'),
        (spoilt("y2", None), {}, "row 7.*has no value"),
        (spoilt("w1", None), GATED, 'row 7, column "w1": the empty cell has no value'),
        (spoilt("w1", "high"), GATED, 'row 7, column "w1": "high" is not a number'),
        (spoilt("area", None), {"beta": "area"}, 'row 7, column "area"'),
        (frame(), {"gating": "w4"}, '"w4" is not a known column'),
        (frame(), {"gating": "y1"}, "is a response"),
        (frame(), {"beta": "log(w1)"}, "has no log"),
        (frame(), {"beta": "exp(w1)"}, "not a known transform"),
        (frame(), {"beta": "log(area)"}, "needs numbers"),
        (frame(), {"beta": "w1:area"}, r'Write "w1 \* area"'),
        (frame(), {"beta": "w1:1"}, "cannot be read"),
        (frame(), {"beta": "C(w1)"}, "300 categories"),
        (
            frame().assign(twice=lambda d: 2 * d["w1"]),
            {"beta": "w1 + twice"},
            '"twice" is constant',
        ),
        (frame().rename(columns={"w1": "intercept"}), {"beta": "intercept"}, "Rename the column"),
        (frame(), {"type": "VCC"}, "needs covariates in --gating"),
        (frame(), {"type": "CCC"} | GATED, "allows no covariates in --gating"),
        (frame(), {"type": "CII"}, "all 2 components the same"),
        (frame(), {"type": "VC"}, "is not known"),
        (frame(), {"components": 1} | GATED, "has no gate"),
        (frame(), {"covariates": "w1"}, "is for --select"),
        (frame(15), {}, "too few for 9 parameters"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, settings, message):
    with pytest.raises(br.InputError, match=message):
        fit(data, **settings)


def test_a_gap_in_a_column_that_is_not_used_does_no_harm():
    assert fit(spoilt("w1", None)).to_dict()["fit"] == fit(frame()).to_dict()["fit"]


def test_new_rows_are_refused_for_an_unseen_category_and_warned_of_far_outside_the_data():
    fitted = fit(frame(), gating="w1 + area")
    with pytest.raises(br.InputError, match=r'row 2, column "area": "south" is a category that'):
        fitted.predict({"w1": [0, 0], "area": ["east", "south"]})
    with pytest.raises(br.InputError, match='no column "area"'):
        fitted.predict({"w1": 0.5})
    with pytest.warns(br.FitWarning, match="extrapolated"):
        fitted.predict({"w1": 40.0, "area": "west"})


def test_units_change_only_the_rate():
    data = frame()
    scaled = data.assign(y1=1e7 * data["y1"], y2=1e7 * data["y2"])
    plain, large = (list(fit(each, **GATED).parameters()["estimate"]) for each in (data, scaled))
    assert [*large[:12], *np.multiply(1e7, large[12:])] == pytest.approx(plain, abs=2e-3)


def test_ties_from_rounding_are_stated_and_barely_move_the_fit():
    data = frame(1000)
    exact = fit(data)
    rounded = fit(data.round(1).query("y1 > 0 and y2 > 0"))
    assert "rounded to 0.1" in " ".join(rounded.assumptions)
    change = rounded.parameters()["estimate"] - exact.parameters()["estimate"]
    assert np.all(np.abs(change) < exact.parameters()["sd"])


def test_a_separated_gate_is_warned_of():
    warnings = " ".join(
        fit(frame().assign(w1=lambda d: d["label"] + d["w1"] / 9), gating="w1").warnings
    )
    assert "The gate separates" in warnings
    assert "The gate separates" not in " ".join(fit(frame(), **GATED).warnings)


def test_a_component_that_collapses_is_named_and_the_fit_has_not_converged():
    data = claims(60).to_frame()
    data.iloc[:3, :2] = 900.0, 700.0
    collapsed = fit(data)
    assert not collapsed.converged
    assert "component 2 has collapsed" in collapsed.warnings[0]


def test_independent_amounts_are_said_to_leave_alpha3_at_zero():
    data = frame().assign(y2=lambda d: 40 / (1 + d["y1"]) + d["w1"].abs())
    document = fit(data, type="II").to_dict()
    assert not document["fit"]["identifiable"]
    assert any("flat along alpha3" in text for text in document["warnings"])


def test_amounts_too_unlike_to_share_a_rate_are_said_to_miss_their_means():
    rng = np.random.default_rng(0)
    data = frame().assign(y1=rng.exponential(1000, 300), y2=rng.exponential(5000, 300))
    assert any("misses the mean of y1" in text for text in fit(data, components=1).warnings)


def test_new_rows_of_one_column_are_all_kept_whatever_their_labels():
    data = frame().replace({"east": "North East", "west": "Total"})
    fitted = fit(data[["area", "y1", "y2"]], gating="area")
    assert len(fitted.claims) == 300
    assert len(fitted.predict({"area": ["north", "Total", "Total", "North East"]})) == 4


def test_new_rows_are_read_with_the_fits_decimal_mark_and_a_far_log_is_warned_of(tmp_path):
    data = frame().assign(size=lambda d: 12 * np.exp(2 * d["w1"]))
    data.to_csv(tmp_path / "old.csv", sep=";", decimal=",", index=False)
    (tmp_path / "new.csv").write_text("size;note\n12,500;a\n")
    old = br.read_claims(tmp_path / "old.csv", decimal="comma")
    fitted = br.fit(old, engine="mle", holdout=0, components=1, beta="log(size)")
    assert fitted.predict(tmp_path / "new.csv").equals(fitted.predict({"size": 12.5}).set_axis([2]))
    with pytest.warns(br.FitWarning, match="extrapolated"):
        fitted.predict({"size": 0.001})
    with pytest.raises(br.InputError, match="Check their units"):
        fitted.predict({"size": 1e-300})


def test_a_rare_category_and_a_covariate_made_from_the_amounts_are_warned_of():
    data = spoilt("area", "isle").assign(both=lambda d: d["y1"] + d["y2"])
    warnings = " ".join(fit(data, components=1, beta="area + both").warnings)
    assert "isle (1) has under 10 policies" in warnings
    assert '"both" all but equals the amounts' in warnings


def unlike_fit(first="y1", second="y2", covariate="w1"):
    """One rate cannot suit both amounts, so it misses their means and loses to the GLMs."""
    rng = np.random.default_rng(0)
    amounts = {first: rng.gamma(1, 5, 100), second: rng.gamma(40, 0.025, 100)}
    data = pd.DataFrame({**amounts, covariate: rng.normal(size=100)})
    settings = {"engine": "mle", "components": 1, "beta": f"`{covariate}`", "predict": data}
    return br.fit(br.read_claims(data, (first, second)), **settings)


@pytest.fixture(scope="module")
def plainly_named():
    return unlike_fit()


@pytest.mark.parametrize(
    ("name", "scored_as"), [("total", "total"), ("Total loss", "Total loss"), ("Total", '"Total"')]
)
def test_a_response_named_like_the_total_is_kept_apart_from_it(plainly_named, name, scored_as):
    named = unlike_fit(second=name)
    document = named.to_dict()
    plain = plainly_named.to_dict()
    assert document["responses"] == ["y1", name]
    for key in ("parameters", "components", "predictions", "portfolio"):
        assert document[key] == plain[key], key
    row = document["predictions"][0]
    assert row["mean_total"] == pytest.approx(row["mean1"] + row["mean2"])
    assert list(named.scores().index.unique()) == ["Total", "y1", scored_as]
    for table in named.presentation.sheets().values():
        headings = [column.name.casefold() for column in table.columns]
        assert len(set(headings)) == len(headings), table.title

    (worse,) = (text for text in plainly_named.warnings if "gamma GLMs predict" in text)
    assert "y2" in worse
    assert worse.replace("y2", scored_as) in named.warnings
    others = [text.replace("y2", name) for text in plainly_named.warnings if text != worse]
    assert [text for text in named.warnings if "gamma GLMs predict" not in text] == others


def test_a_covariate_whose_name_ends_in_intercept_keeps_its_own_coefficient(plainly_named):
    named = unlike_fit(covariate="zone_intercept")
    parameters = named.to_dict()["parameters"]
    plain = plainly_named.to_dict()["parameters"]
    assert parameters["log_beta[intercept]"] == plain["log_beta[intercept]"]
    assert parameters["log_beta[zone_intercept]"] == plain["log_beta[w1]"]
    assert list(named.parameters().index) == list(parameters)
    assert [effect.name for effect in named.analysis.effects] == ["log_beta[zone_intercept]"]


def test_a_column_of_ones_named_intercept_is_the_constant():
    claims = br.read_claims(frame().assign(intercept=1.0))
    plain, with_ones = (
        br.fit(claims, engine="mle", components=1, beta=formula, holdout=0).parameters()
        for formula in ("w1", "intercept + w1")
    )
    assert with_ones.equals(plain)
