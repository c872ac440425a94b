"""The collective risk model with `likelihood = "fft"`."""

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.distributions import compound_poisson
from bayesreserve.reserving.collective_risk import findings, messages
from bayesreserve.reserving.fitting import reserve_model
from tests import checking, checking_pymc, making

# It has a zero, an increment of exactly the limit, and a gap, whose increment spans two lags.
SMALL = making.triangle(
    [[310, 720, 820, 820], [280, np.nan, 905], [350, 690], [240]], premium=np.full(4, 1200.0)
)
LIMITED = {"kind": "pareto", "shape": 2, "scale": [15, 30, 60], "limit": 100}
GAMMA = {"kind": "gamma", "mean": 20, "cv": 1.5}


def model_of(severity, likelihood="fft", base="meyers2009-beta", triangle=SMALL):
    return reserve_model(triangle, base, settings={"severity": severity, "likelihood": likelihood})


def some_draws(model, count=4):
    return model.quantities(checking.random_points(model.target(), count))


@pytest.fixture(scope="module")
def small_fit():
    short = {"chains": 2, "draws": 500, "min_ess": 200, "max_rhat": 1.05}
    return br.fit(SMALL, "meyers2009-beta", severity=LIMITED, likelihood="fft", sampler=short)


@pytest.mark.parametrize("base", ["meyers2009-beta", "crm-factor"])
def test_the_gradient_is_the_derivative(base):
    checking.assert_gradient_is_the_derivative(model_of(LIMITED, base=base).target())


def test_gamma_claims_give_the_tweedies_posterior_and_densities():
    full = model_of(GAMMA)
    exact = model_of(GAMMA, "tweedie")
    draws = some_draws(full)
    for x in checking.random_points(full.target()):
        ours, theirs = (m.target().evaluate(x)[0] + m.target().constant for m in (full, exact))
        assert ours == pytest.approx(theirs, rel=2e-4)
    assert full.log_likelihood(draws) == pytest.approx(exact.log_likelihood(draws), rel=1e-3)
    arguments = (draws, np.array([1, 2, 3]), np.array([[0, 90, 400.0], [3, 0, 700]]), None)
    expected = exact.next_log_density(*arguments)
    assert full.next_log_density(*arguments) == pytest.approx(expected, rel=1e-3)


def test_maximum_likelihood_maximises_the_full_likelihood():
    full, approximate = (
        br.fit(br.example(), "meyers2009-beta", engine="mle", likelihood=name).analysis
        for name in ("fft", "tweedie")
    )
    at_own, at_other = (
        full.model.log_likelihood(each.result.pooled()).sum() for each in (full, approximate)
    )
    assert full.converged
    assert full.result.quality.loglik == pytest.approx(at_own, abs=1e-6)
    assert at_own > at_other + 0.01


def test_replicates_and_paths_have_the_limits_atom_and_the_right_moments():
    model = model_of(LIMITED)
    size = 10_000
    draws = model.quantities(np.tile(model.target().start, (size, 1)))
    rng = np.random.default_rng(0)
    replicates = model.replicates(draws, rng)
    scores = (replicates.simulated - replicates.mean) / replicates.sd
    assert np.abs(scores.mean(axis=0)).max() < 4 / size**0.5
    assert np.all(np.abs((scores**2).mean(axis=0) - 1) < 4 * (scores**2).std(axis=0) / size**0.5)

    *_, last_lag = model.simulated_paths(draws, rng)
    *_, expected = model.expected(draws)
    counts = expected.amounts / model.setup.severities[-1].moment(1)
    one_claim_at_limit = np.sum(counts * np.exp(-counts) * (60 / 160) ** 2)
    assert one_claim_at_limit > 25
    assert abs(np.sum(last_lag.amounts == 100) - one_claim_at_limit) < 4 * one_claim_at_limit**0.5


def test_a_saved_fit_keeps_its_likelihood_and_its_assumptions_name_it(small_fit, tmp_path):
    small_fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert np.array_equal(
        loaded.analysis.log_likelihood.values, small_fit.analysis.log_likelihood.values
    )
    assert "worked out by FFT" in " ".join(messages.assumptions(loaded.analysis.model))
    assert small_fit.converged
    assert small_fit.analysis.quantile_residuals is None  # those would be the Tweedie's
    assert not any("FFT cannot" in warning for warning in small_fit.warnings)
    assert "likelihood is Tweedie" in " ".join(messages.assumptions(model_of(LIMITED, None)))


@pytest.mark.parametrize("model", [None, "crm-factor"])
def test_a_learned_severity_is_refused(model):
    with pytest.raises(br.InputError, match='likelihood = "fft" needs a given severity'):
        br.fit(SMALL, model, likelihood="fft")


@pytest.mark.parametrize(
    ("severity", "message"),
    [
        ({"kind": "claims", "amounts": [500, 900]}, "2001 at 12 months: .* no chance .* 310"),
        (GAMMA | {"mean": 1e-4}, "2001 at 12 months: .* 3,100,000 claims, too many"),
    ],
)
def test_an_increment_that_the_lattice_cannot_give_is_refused_by_name(severity, message):
    with pytest.raises(br.InputError, match=message):
        br.fit(SMALL, "meyers2009-beta", severity=severity, likelihood="fft")


def test_draws_beyond_an_increments_table_are_warned_of():
    model = model_of(LIMITED)
    draws = some_draws(model)
    draws["elr"][:, 3] *= 1e-30
    by_chain = {name: values[None] for name, values in draws.items()}
    (finding,) = findings.findings(model, by_chain)
    assert finding == findings.BeyondTheFft(("2004 at 12 months",))
    assert "2004 at 12 months" in messages.in_words(finding)


@pytest.mark.versions
@pytest.mark.parametrize("plain", [True, False])
def test_pymc_has_the_same_model(plain, monkeypatch):
    from bayesreserve.distributions import compound_poisson_pymc

    model = model_of(LIMITED)
    if plain:  # it must owe nothing to our tables
        model.target()
        monkeypatch.delattr(compound_poisson, "density_table")
    else:
        monkeypatch.setattr(compound_poisson_pymc, "MOST_PLAIN_TERMS", 0)
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_pymc_has_the_same_posterior(model)


@pytest.mark.versions
def test_pymc_carries_on_from_a_fit(small_fit):
    checking_pymc.assert_pymc_carries_on_from(small_fit, draws=100, tolerance=1e-5)


@pytest.mark.versions
def test_pymcs_density_follows_new_amounts():
    import pymc as pm

    pair = [model_of(GAMMA, name).pymc_model() for name in ("fft", "tweedie")]
    densities = [checking.interpreted(built, built.observedlogp) for built in pair]
    point = {"a_log__": np.log(1.5), "b_log__": np.log(3.0), "elr_log__": np.log(np.full(4, 0.7))}
    amounts = pair[0]["fitted_increment"].get_value()
    for changed in (amounts, amounts / 2 + 1):
        for built in pair:
            pm.set_data({"fitted_increment": changed}, model=built)
        full, exact = (density(point) for density in densities)
        assert full == pytest.approx(exact, rel=2e-4)


@pytest.mark.slow
@pytest.mark.versions
def test_the_report_pymcs_priors_and_arviz_work(small_fit, tmp_path):
    small_fit.report(tmp_path / "report.html")
    assert "worked out by FFT" in (tmp_path / "report.html").read_text(encoding="utf-8")
    checking_pymc.assert_priors_agree(small_fit.analysis.model)
    checking_pymc.assert_free_variables_give_back_the_quantities(small_fit.analysis.model)
    checking_pymc.assert_arviz_carries_on_from(small_fit)


@pytest.mark.slow
@pytest.mark.versions
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
@pytest.mark.parametrize("size", ["small", "paper"])
def test_the_engines_agree(size, sampler):
    pytest.importorskip(sampler)
    triangle = SMALL if size == "small" else br.example()
    settings = {
        "likelihood": "fft",
        "severity": LIMITED if size == "small" else None,
        "sampler": {"nuts": sampler, "chains": 2, "min_ess": 500, "max_rhat": 1.02},
    }
    ours, theirs = (
        br.fit(triangle, "meyers2009-beta", engine=engine, **settings).analysis.result
        for engine in ("mh", "pymc")
    )
    assert theirs.quality.divergences == 0
    checking.assert_draws_agree(ours.draws, theirs.draws, "reserve")
