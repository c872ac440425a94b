from dataclasses import replace

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.reserving.review import one_year
from bayesreserve.reserving.review.paths import Paths
from tests import making


@pytest.mark.parametrize(("name", "published"), [("mw2008", 81_080.55), ("mw2014", 1_842.85)])
def test_macks_one_year_error_is_merz_and_wuthrichs(name, published, public_data):
    fit = br.fit(br.read_triangle(public_data / "triangles" / f"{name}.csv"), "mack")
    assert fit.one_year().sd == pytest.approx(published, abs=0.01)
    variances, _ = one_year.merz_wuthrich(fit.analysis.model.ladder, fit.analysis.projection.paths)
    assert variances.sum() == pytest.approx(fit.reserve().sd ** 2)


def test_macks_one_year_errors_by_origin_are_the_papers():
    # Merz and Wüthrich (2008), Table 4, whose last sigma differs a little from Mack's rule.
    printed = [0, 567, 1488, 3923, 9723, 28443, 20954, 28119, 53320]
    found = br.fit(br.example("mw2008"), "mack", one_year=True).to_dict()["one_year"]
    assert [x["sd"] for x in found["by_origin"]] == pytest.approx(printed, abs=2)


def test_regression_on_macks_futures_finds_the_formulas_run_off():
    fit = br.fit(br.example("mw2008"), "mack", paths=100_000)
    paths = Paths.of(fit.analysis.model, fit.analysis.result.pooled(), 1)
    losses, _, by_origin = one_year.by_regression(paths, np.ones(paths.age.size), None, [])
    variances, first = one_year.merz_wuthrich(fit.analysis.model.ladder, paths)
    # The last years are small, and their share of 100,000 paths' noise is larger.
    assert losses.std(axis=1) == pytest.approx(np.sqrt(variances), rel=0.02, abs=300)
    assert by_origin == pytest.approx(np.sqrt(first), rel=0.02)


def refitted_losses(fit, chosen):
    """Each chosen path's next diagonal is added to the triangle, and the model fitted again."""
    triangle, paths, losses = fit.triangle, fit.analysis.projection.paths, []
    first = paths.ahead == 1
    cells = paths.origin[first], paths.age[first]
    for seed, path in enumerate(chosen):
        cumulative = triangle.cumulative.copy()
        cumulative[cells] = triangle.latest[cells[0]] + paths.amounts[path, first]
        later = br.fit(replace(triangle, cumulative=cumulative), fit.model, seed=seed)
        losses.append(paths.amounts[path, first].sum() + later.reserve().mean - fit.reserve().mean)
    return np.array(losses)


@pytest.mark.parametrize(
    ("model", "refits"),
    [
        ("credibility-ladder", 25),
        *(pytest.param(name, 60, marks=pytest.mark.slow) for name in ("crm-beta", "csr", "cay")),
        pytest.param("crm-shocks", 25, marks=pytest.mark.slow),
    ],
)
def test_the_fast_one_year_result_agrees_with_refitting_path_by_path(model, refits):
    size = 10 if model in ("csr", "cay") else 6  # their wide priors need more cells
    fit = br.fit(making.simulated(size, size, np.random.default_rng(0))[0], model)
    paths = fit.analysis.projection.paths
    valuation = fit.analysis.valuation
    fast = one_year.by_regression(
        paths, valuation.factors, valuation.reweighted.reserves, []
    ).losses[0]
    assert fast.std() == pytest.approx(fit.one_year().sd, rel=0.03)
    chosen = np.linspace(0, fast.size - 1, refits).astype(int)
    slow = refitted_losses(fit, chosen)
    # Errors of this size, if independent, would move the sd by 3%.
    assert np.sqrt(np.mean((fast[chosen] - slow) ** 2)) < 0.25 * slow.std()


def test_a_tail_too_heavy_for_the_fast_method_is_warned_of():
    fit = br.fit(making.simulated(6, 6, np.random.default_rng(0))[0], "csr", one_year=True)
    assert any("One path in 200" in warning for warning in fit.warnings)


def test_incurred_amounts_are_part_of_what_next_year_shows():
    paid = making.simulated(6, 6, np.random.default_rng(0))[0]
    fit = br.fit(replace(paid, incurred=paid.cumulative + 0.8 * (7500 - paid.cumulative).clip(0)))
    paths = fit.analysis.projection.paths
    valuation = fit.analysis.valuation
    without = one_year.by_regression(paths, valuation.factors, valuation.reweighted.reserves, [])
    assert without.losses[0].std() < fit.one_year().sd < fit.reserve().sd
