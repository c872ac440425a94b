"""The collective risk model's parameters as users know them: named, labelled and in money."""

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Axes, Draws
from bayesreserve.inference.priors import Fixed
from bayesreserve.reserving.collective_risk.setup import Setup
from bayesreserve.reserving.model import summed
from bayesreserve.reserving.triangle import Triangle

OBSERVED_NAME = "increment"


def origin_parameter(triangle: Triangle) -> str:
    """Return the name of each origin's parameter. Without premium it is an amount, not a ratio."""
    return "expected_ultimate" if triangle.premium is None else "elr"


def axes_of(triangle: Triangle, setup: Setup) -> Axes:
    """Return the labels of the quantities that are vectors."""
    lags = [str(lag + 1) for lag in range(triangle.ages_months.size)]
    axes = {origin_parameter(triangle): ("origin", triangle.origins), "dev": ("lag", lags)}
    if setup.shocks:
        return axes | {walk.shock_name: (walk.axis, walk.labels) for walk in setup.shocks.walks}
    return axes


def expected_ultimates(triangle: Triangle, setup: Setup, draws: Draws) -> Array:
    """Return the expected ultimate, by draw and origin."""
    by_origin = draws[origin_parameter(triangle)]
    if triangle.premium is None:
        return by_origin * (setup.exposure > 0)
    return by_origin * triangle.premium


def units_of(triangle: Triangle, setup: Setup) -> dict[str, float]:
    """Return what turns the compiled density's values into quantities, where that is not 1."""
    per_exposure = setup.unit if triangle.premium is None else 1.0
    return {
        origin_parameter(triangle): per_exposure,
        "level": setup.level_unit * per_exposure,
        "dispersion": setup.dispersion_unit * setup.unit,
    }


def named(triangle: Triangle, setup: Setup, scalars: Draws, elr: Array, dev: Array) -> Draws:
    """Return every quantity by its name, from draws in the compiled density's units."""
    units = units_of(triangle, setup)
    by_origin = origin_parameter(triangle)
    quantities = {by_origin: elr * units[by_origin], "dev": dev}
    for name, prior in setup.scalars.items():
        if not isinstance(prior, Fixed):
            quantities[name] = scalars[name] * units.get(name, 1.0)
    if "dispersion" in quantities or "p" in quantities:
        quantities["claim_size"] = scalars["dispersion"] * units["dispersion"] * (2 - scalars["p"])
    unpaid_share = dev @ triangle.future.T.astype(float)
    quantities["reserve"] = (elr * setup.exposure * unpaid_share).sum(axis=-1) * setup.unit
    return quantities


def with_shocks(triangle: Triangle, setup: Setup, plain: Draws, of_shocks: Draws) -> Draws:
    """Return what `named` gave, with the shocks and the reserve that follows from them.

    `of_shocks` is what `Shocks.named` gave. The loss ratios hold any level shocks already.
    """
    assert setup.shocks
    quantities = {name: values for name, values in plain.items() if name != "reserve"}
    quantities |= of_shocks
    ultimates = expected_ultimates(triangle, setup, quantities)
    means = setup.shocks.cell_means(quantities, ultimates)
    quantities["reserve"] = summed(means.of_future(), [triangle.future])[:, 0]
    return quantities
