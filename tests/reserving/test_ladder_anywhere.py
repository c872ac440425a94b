"""The default on what it was not built for: other measures, other grains and thin books."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesreserve as br
from bayesreserve.reserving.fitting import Run, reserve_model
from bayesreserve.reserving.ladder import shipped
from bayesreserve.reserving.ladder.steps import SteppedTriangle
from scripts import learn_priors, ledgers, real_triangles
from tests import making

SHORT = {"sampler": {"chains": 2, "draws": 300, "max_draws": 300}, "paths": 3000}
FALLING = [[100, 90, 86, 85], [110, 100, 95], [105, 96], [120]]


def reserve_of(triangle, **settings):
    projection = Run.of(None, "mh", 1, settings=settings).project(triangle)
    return projection.predict([triangle.future])[0]


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({}, "paid, with premium"),
        ({"premium": None}, "paid"),
        ({"measure": "incurred", "premium": None}, "incurred"),
        ({"measure": "count"}, "counts"),
        ({"incurred": br.example().cumulative + 10}, "paid and incurred, with premium"),
        ({"cumulative": br.example().cumulative * (np.arange(10) > 0)}, "paid, thin"),
    ],
)
def test_each_kind_of_triangle_has_its_own_priors_and_says_so(changes, name):
    fit = br.fit(replace(br.example(), **changes), **SHORT)
    assert any(f'priors are those for "{name}"' in each for each in fit.to_dict()["assumptions"])


def test_every_kind_that_is_learned_is_shipped_with_the_scripts_constants():
    assert list(shipped._shipped()) == [kind.name for kind in learn_priors.KINDS]
    for kind in learn_priors.KINDS:
        ours = shipped.shipped(kind.name)
        first = learn_priors.as_learned(learn_priors.first_guess(kind), kind)
        assert (ours.constants, ours.future_widening) == (first.constants, first.future_widening)
        assert np.linalg.eigvalsh(ours.covariance).min() > 0


def test_unlabelled_amounts_that_often_fall_are_taken_as_incurred_and_said_to_be():
    triangle = replace(making.triangle(FALLING), measure_is_assumed=True)
    fit = br.fit(triangle, **SHORT)
    assert any("taken to be incurred" in each for each in fit.to_dict()["assumptions"])
    assert fit.reserve().mean < 0


def test_priors_of_the_wrong_size_are_refused():
    learned = shipped.shipped("paid and incurred").model_dump()
    with pytest.raises(br.InputError, match="may be for one with --incurred"):
        br.fit(br.example(), learned=learned)


def test_a_model_file_with_the_first_designs_priors_gives_its_saved_reserve():
    saved = br.load(Path(__file__).parents[1] / "fixtures" / "format1-ladder.nc")
    model = saved.analysis.model
    again = br.fit(model.triangle, learned=model.spec.learned.model_dump()).analysis.result
    theirs = saved.analysis.result.draws["reserve"]
    assert "skew" not in again.draws
    # The fixture's few draws are worth about a quarter as many independent ones.
    error = theirs.std() / np.sqrt(theirs.size / 4)
    assert abs(again.draws["reserve"].mean() - theirs.mean()) < 4 * error


@pytest.mark.parametrize("growth", [0.2, -0.15])
def test_peers_follow_the_growth_of_a_book_without_premium(growth):
    square = np.outer((1 + growth) ** np.arange(8), [1, 2, 2.5, 2.7, 2.8])
    stepped = SteppedTriangle.of(making.triangle([row[: 8 - i] for i, row in enumerate(square)]))
    assert stepped.peers.amounts * stepped.unit == pytest.approx(square, rel=1e-4)


@pytest.mark.parametrize("growth", [0.12, -0.12])
@pytest.mark.parametrize(
    "grains",
    [
        ("by year", "by year, to September"),
        pytest.param(tuple(ledgers.GRAINS), marks=pytest.mark.slow),
    ],
)
def test_the_same_payments_give_the_same_reserve_however_they_are_cut(growth, grains):
    book = ledgers.ledger(growth, mean_delay=20, claims_a_year=40_000, seed=0)
    sds = []
    for grain in grains:
        triangle, truth = ledgers.cut(book, ledgers.GRAINS[grain])
        reserve = reserve_of(triangle)
        assert reserve.mean == pytest.approx(truth, rel=0.05), grain
        sds.append(reserve.sd / truth)
    assert max(sds) < 1.6 * min(sds)


def test_an_origin_with_nothing_paid_by_march_takes_its_reserve_from_its_peers():
    triangle, _ = ledgers.cut(ledgers.ledger(0, 18, 5000, seed=0), ledgers.Grain(12, 12, 75))
    amounts = triangle.cumulative.copy()
    amounts[-1, 0] = 0
    fit = br.fit(replace(triangle, cumulative=amounts), **SHORT)
    assert 0.5 < fit.reserve(triangle.origins[-1]).mean / triangle.latest[0] < 2


def test_a_book_that_has_stopped_paying_is_likely_to_pay_nothing_more():
    rows = [[50, 70, *[70] * (6 - i)] for i in range(5)]
    reserve = reserve_of(making.triangle(rows), **SHORT)
    assert reserve.cdf(0) - reserve.cdf(-1e-9) > 0.5


def test_incurred_that_falls_is_predicted_to_fall(public_data):
    (swiss,) = (
        triangle
        for _, triangle in real_triangles.world(public_data)
        if triangle.source == "casdatasets.swtri1auto" and triangle.is_incurred
    )
    cut = real_triangles.run_off(swiss)
    (question,) = cut.questions
    assert question.outcome - question.latest == pytest.approx(-1.8e6, abs=5e4)
    reserve = reserve_of(cut.triangle)
    assert reserve.mean < 0
    assert 0.05 < reserve.cdf(question.outcome - question.latest) < 0.95


def test_the_industrys_workers_compensation_holds_its_outcome_and_its_case_reserves(public_data):
    cells = pd.read_csv(public_data / "schedule_p.csv")
    cells = cells.query("line == 'wkcomp'")
    paid_in_the_end = cells.query("lag == 10").paid.sum()
    open_in_the_end = cells.query("lag == 10").incurred.sum() - paid_in_the_end
    cells = cells.query("accident_year + lag <= 1998")
    totals = cells.groupby(["accident_year", "lag"])[["paid", "incurred", "premium"]].sum()
    triangle = br.read_triangle(totals.reset_index(), value="paid", incurred="incurred")
    case_reserves = np.fliplr(triangle.incurred - triangle.cumulative).trace()
    fit = br.fit(triangle, **SHORT)
    assert 0.05 < fit.reserve().cdf(paid_in_the_end - triangle.latest.sum()) < 0.95
    # Every reported link is above 1, so what is paid and what is left must come to more.
    (left,) = re.findall(r"that is about ([\d,]+), which", " ".join(fit.warnings))
    left = float(left.replace(",", ""))
    assert fit.reserve().mean + left > 1.1 * case_reserves
    assert left == pytest.approx(open_in_the_end, rel=0.3)


def test_the_learning_never_sees_an_outcome_of_meyerss_200(public_data):
    judged = pd.read_csv(public_data / "schedule_p_benchmark.csv")
    names = set(judged.line + " " + judged.insurer.astype(str))
    seen = [each for _, each in real_triangles.schedule_p(public_data) if each.source in names]
    assert len(seen) == 2 * 200
    assert all(np.array_equal(each.known, real_triangles.KNOWN_IN_1997) for each in seen)


def test_the_prior_is_much_the_same_for_a_year_however_it_is_divided():
    book = ledgers.ledger(0, 24, 500, seed=0)
    log_links = []
    for grain, second_year in (("by year", slice(1, 2)), ("quarterly valuations", slice(7, 11))):
        ladder = reserve_model(ledgers.cut(book, ledgers.GRAINS[grain])[0], None).ladder
        x = np.pad(ladder.prior.centre, (0, ladder.stepped.shock_count))
        log_links.append(ladder.parameters(x[None]).links.paid[0, second_year].sum())
    assert log_links[1] == pytest.approx(log_links[0], rel=0.1)
