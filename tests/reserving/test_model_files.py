import pytest

import bayesreserve as br
from bayesreserve.bundled import bundled_file
from bayesreserve.files.specification import Number, Positive, Section
from tests import making


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "limit = 1000",
            "limt = 1000",
            r'severity: "limt".*mean "limit".*from: limit, kind, shape',
        ),
        ("[loss_ratio]", "[loss_ratios]", r'"loss_ratios" is not a known key.*development'),
        ("shape = 75", "shap = 75", r'development\.a: "shap".*distribution, shape, scale'),
        ('kind = "pareto"', 'kind = "Pareto"', r'"Pareto" is not a known kind.*lognormal'),
        ('kind = "beta"', 'knd = "beta"', r'development: the key "kind" is missing.*knd'),
        ('"gamma", shape = 25', '"gama", shape = 25', r"known distribution.*halfnormal"),
        ("shape = 25, ", "", r'development\.b: the key "shape" is missing'),
        ("[10, 25,", "[10, -25,", r"severity\.scale, item 2: this should be greater than 0"),
        ("scale = 0.007", 'scale = "0.007"', r"prior\.scale: this should be a valid number"),
        ("scale = 0.007", "scale = nan", "finite"),
        ("limit = 1000", "", "no variance. Add a limit"),
        ("limit = 1000", "limit = 0.001", "coefficient of variation"),
        ("limit = 1000", "limit = ", "not valid TOML.*line"),
        ('"gamma", shape = 75, scale = 0.02', '"normal", mean = 1, sd = 1', "must lie between 0"),
        ('"gamma", shape = 75, scale = 0.02', '"lognormal", sigma = 1', '"median" is missing'),
        ("limit = 1000", "limit = 1000\n[sampler]\ndraws = 1000000000", r"sampler\.draws"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_the_valid_choices(old, new, message, tmp_path):
    text = bundled_file("model", "meyers2009-beta").read_text()
    assert old in text
    (tmp_path / "mine.toml").write_text(text.replace(old, new))
    with pytest.raises(br.InputError, match=message):
        br.fit(br.example(), tmp_path / "mine.toml")


def test_an_unknown_model_gets_the_list_of_names():
    with pytest.raises(br.InputError, match=r'mean "crm-beta".*meyers2009-factor'):
        br.fit(br.example(), "crm_beta")


def test_a_changed_prior_changes_the_answer(paper_fits, tmp_path):
    certain = {"prior": {"distribution": "gamma", "shape": 1e6, "scale": 0.9e-6}}
    fit = br.fit(br.example(), making.model_file(tmp_path, "meyers2009-beta", loss_ratio=certain))
    assert fit.parameters().loc["elr[10]", "estimate"] == pytest.approx(0.9, abs=1e-3)
    assert fit.reserve().mean > 1.25 * paper_fits["beta"].reserve().mean


def test_one_keys_default_does_not_become_anothers():
    class First(Section):
        lower: Number = 0.0
        sd: Positive = 1.0

    class Second(Section):
        mean: Number
        shape: Positive

    assert all(field.is_required() for field in Second.model_fields.values())
