import pandas as pd
import pytest

import bayesreserve as br
from bayesreserve.reserving.fitting import reserve_model
from tests import checking_pymc
from tests.checking import assert_draws_agree, assert_gradient_is_the_derivative

EACH = pytest.mark.parametrize("name", ["csr", "cay"])


def insurer(folder, name):
    return br.read_triangle(
        folder / "triangles" / "comauto_353.csv", value="paid" if name == "csr" else "incurred"
    )


@EACH
def test_gradient_is_the_derivative(name):
    assert_gradient_is_the_derivative(reserve_model(br.example(), name).target(), spread=0.05)


@pytest.mark.versions
@EACH
def test_the_integrated_density_is_pymcs_joint_one_in_other_coordinates(name):
    model = reserve_model(br.example(), name, settings={"exclude_cell": ["3:24"]})
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_free_variables_give_back_the_quantities(model, spread=0.05)
    checking_pymc.assert_pymc_has_the_same_posterior(model, spread=0.05)


@pytest.mark.versions
@EACH
def test_pymc_and_arviz_carry_on_from_a_fit(name):
    fit = br.fit(br.example(), name)
    checking_pymc.assert_priors_agree(fit.analysis.model)
    checking_pymc.assert_pymc_carries_on_from(fit)
    checking_pymc.assert_arviz_carries_on_from(fit)


@pytest.mark.parametrize(("name", "mean", "sd"), [("csr", 37_597, 2401), ("cay", 39_193, 1859)])
def test_meyers_example_has_his_ultimate(public_data, name, mean, sd):
    fit = br.fit(insurer(public_data, name), name)
    assert fit.converged
    assert fit.triangle.latest.sum() + fit.reserve().mean == pytest.approx(mean, abs=0.1 * sd)
    assert fit.reserve().sd == pytest.approx(sd, rel=0.1)
    assert fit.reserve().mean == pytest.approx(fit.estimates().mean, abs=0.03 * sd)


@pytest.mark.slow
@EACH
def test_engines_agree_within_monte_carlo_error(public_data, name):
    ours, nuts = (
        br.fit(insurer(public_data, name), name, engine=engine) for engine in ("mh", "pymc")
    )
    assert_draws_agree(ours.analysis.result.draws, nuts.analysis.result.draws, "")


@pytest.mark.slow
@EACH
def test_percentiles_agree_with_the_published_ones(public_data, name):
    published = pd.read_csv(public_data / "schedule_p_benchmark.csv").query(
        "model.str.startswith(@name)"
    )[::8]
    cells = pd.read_csv(public_data / "schedule_p.csv").query("accident_year + lag <= 1998")
    assert len(published) == 25
    for row in published.itertuples():
        rows = cells.query("line == @row.line and insurer == @row.insurer")
        fit = br.fit(
            br.read_triangle(rows, value="paid" if name == "csr" else "incurred", cumulative=True),
            name,
        )
        assert fit.reserve().cdf(row.outcome - fit.triangle.latest.sum()) == pytest.approx(
            row.percentile / 100, abs=0.08
        )
