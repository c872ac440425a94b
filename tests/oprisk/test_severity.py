import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesreserve as br
from bayesreserve.oprisk.severity.fitting import severity_model
from bayesreserve.oprisk.severity.points import EXACT
from tests.checking import (
    assert_draws_agree,
    assert_gradient_is_the_derivative,
    random_points,
)
from tests.oprisk.studies import HEAVY, LIGHT, sizes

MODELS = {
    "censored": lambda: severity_model(sizes(LIGHT[0], limits=(500, 1500, np.nan)), "mixed-erlang"),
    "upper": lambda: severity_model(sizes(LIGHT[0], upper=1400), "mixed-erlang"),
    "tail": lambda: severity_model(
        sizes(HEAVY, limits=(500, 3000, np.nan)), "mixed-erlang", {"tail": "pareto", "splice": 1000}
    ),
}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param]()


def test_the_likelihood_is_scipys(model):
    data = model.part.sizes
    target = model.part.target(False, EXACT)
    x = data.amounts[:, None]
    top = model.part.points.top
    for point in random_points(target):
        law = model.part.law(point[None])
        erlang = stats.gamma(law.shapes, scale=law.scales[0])
        each = np.where(data.censored[:, None], erlang.sf(x) - erlang.sf(top), erlang.pdf(x)) * (
            x <= top
        )
        expected = each / (erlang.sf(law.low) - erlang.sf(top)) @ law.weights[0]
        if law.tail is not None:
            pareto = stats.genpareto(law.tail.shape[0], top, law.tail.scale[0])
            expected += law.tail.share[0] * np.where(
                data.censored, pareto.sf(data.amounts), pareto.pdf(data.amounts)
            )
        assert target.evaluate(point)[0] + target.constant == pytest.approx(np.log(expected).sum())
        assert model.log_likelihood(model.quantities(point[None]))[0] == pytest.approx(
            np.log(expected)
        )


def test_gradient_is_the_derivative(model):
    assert_gradient_is_the_derivative(model.target())


def test_secura_has_the_reference_fit(public_data):
    losses = br.read_loss_sizes(public_data / "secura.csv", "size", threshold=1_200_000)
    document = br.fit(losses, engine="em").to_dict()
    assert document["erlang"]["shapes"] == [5, 16]
    assert document["erlang"]["scale"] == pytest.approx(359_988, abs=1)
    assert document["fit"]["aic"] == pytest.approx(11_007.99, abs=0.005)


def test_the_danish_body_beats_the_reference_bic(public_data):
    losses = br.read_loss_sizes(public_data / "danish_fire.csv", "total", threshold=1, upper=17)
    fit = br.fit(losses, engine="em", criterion="bic")
    assert fit.converged
    assert fit.to_dict()["fit"]["bic"] <= 5837.22


@pytest.mark.parametrize("engine", ["em", "mle", "mh"])
def test_a_censored_pareto_tail_is_recovered(engine):
    fit = br.fit(sizes(HEAVY, 5000, (600, 8000, np.nan)), engine=engine, tail="pareto", splice=1000)
    parameters = fit.parameters()
    assert fit.converged
    for name, (truth,) in zip(("tail_share", "tail_shape", "tail_scale"), HEAVY.tail, strict=True):
        assert abs(parameters.estimate[name] - truth) < 4 * parameters.sd[name]
    assert HEAVY.survival(fit.severity().quantile(0.7))[0] == pytest.approx(0.3, abs=0.026)


def test_an_erlang_tail_on_heavy_losses_is_warned_of_and_on_light_ones_is_not():
    assert any("--tail pareto" in text for text in br.fit(sizes(HEAVY, 2000), engine="em").warnings)
    assert br.fit(sizes(LIGHT[1], 2000), engine="em").warnings == ()


def test_many_losses_condensed_have_the_likelihood_of_them_all():
    part = severity_model(sizes(HEAVY, 20_000), "mixed-erlang", engine="em").part
    condensed = part.target(False)
    exact = part.target(False, EXACT)
    assert condensed.data.size < exact.data.size / 10
    for x in random_points(exact, spread=0.01):
        assert condensed.evaluate(x)[0] == pytest.approx(exact.evaluate(x)[0], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("tail", ["erlang", "pareto"])
def test_engines_agree_within_monte_carlo_error(tail):
    data = sizes(HEAVY if tail == "pareto" else LIGHT[0], limits=(500, 3000, np.nan))
    ours, nuts = (br.fit(data, engine=engine, tail=tail) for engine in ("mh", "pymc"))
    assert ours.converged
    assert nuts.converged
    assert_draws_agree(ours.analysis.result.draws, nuts.analysis.result.draws, "scale")


@pytest.mark.parametrize("splice", [None, 20_000])
@pytest.mark.parametrize("seed", range(4))
def test_round_amounts_at_the_splice_leave_the_mean_near_the_datas(seed, splice):
    amounts = np.ceil(np.random.default_rng(seed).lognormal(2, 0.8, 800)) * 1000
    fit = br.fit(
        br.read_loss_sizes(pd.DataFrame({"size": amounts})),
        engine="em",
        tail="pareto",
        splice=splice,
    )
    assert fit.severity().mean == pytest.approx(amounts.mean(), rel=0.03)


def test_a_tail_that_is_all_censored_is_warned_of():
    assert any(
        "guesses" in text for text in br.fit(sizes(HEAVY, limits=[900]), engine="em").warnings
    )
