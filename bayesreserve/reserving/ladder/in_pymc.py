"""The credibility ladder in PyMC. Importing this imports PyMC.

Its data and its observed variables are in money. The equations work in the triangle's own unit.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayesreserve.reserving.ladder import equations
from bayesreserve.reserving.ladder.equations import LogLinks, Tensor
from bayesreserve.reserving.ladder.ladder import Ladder
from bayesreserve.reserving.ladder.prior import Constants, parameter_names
from bayesreserve.reserving.ladder.steps import SteppedTriangle, Steps
from bayesreserve.reserving.ladder.variables import BOUNDS, LadderVariables, free_name


class _Parameters(NamedTuple):
    """The model's variables that the equations read."""

    scalars: dict[str, Tensor]
    links: LogLinks
    origin_shock: Tensor
    calendar_shock: Tensor


def build(variables: LadderVariables) -> pm.Model:
    """Return the model: its priors, the known steps that it observes, and the expected reserve."""
    ladder = variables.ladder
    with pm.Model(coords=variables.coords) as built:
        parameters = _parameters(ladder)
        _observe_known_steps(variables, parameters)
        pm.Deterministic("reserve", _expected_reserve(ladder, parameters))
    return built


def _learned_normals(ladder: Ladder) -> dict[str, Tensor]:
    """Add the learned joint normal as named variables, each conditional on those before it.

    The peers' weight and the trend come last, so that a new prior for one disturbs least.
    """
    names = parameter_names(ladder.stepped)
    growth_positions = len(names) + np.arange(ladder.years.size)
    positions = {"growth": growth_positions}
    if ladder.stepped.has_incurred:
        positions["incurred_growth"] = growth_positions + ladder.years.size
    for position, name in reversed(list(enumerate(names))):
        positions[free_name(name)] = np.array([position])

    normals: dict[str, Tensor] = {}
    earlier = np.zeros(0, dtype=int)
    for name, own in positions.items():
        prior = ladder.prior.conditional(own, given=earlier)
        mean = prior.intercept
        if normals:
            given = pt.concatenate([pt.atleast_1d(normal) for normal in normals.values()])
            mean = mean + pt.sum(prior.slopes * given, axis=1)
        if name in ("growth", "incurred_growth"):
            normals[name] = pm.MvNormal(name, mean, cov=prior.covariance, dims="age")
        else:
            normals[name] = pm.Normal(name, mean[0], np.sqrt(prior.covariance[0, 0]))
        earlier = np.append(earlier, own)
    return normals


def _parameters(ladder: Ladder) -> _Parameters:
    """Add the priors, and the quantities that follow from them."""
    stepped = ladder.stepped
    constants = ladder.learned.constants
    normals = _learned_normals(ladder)

    scalars = {}
    for name in parameter_names(stepped):
        scalars[name] = normals[free_name(name)]
        if name in BOUNDS:
            scalars[name] = pm.Deterministic(name, BOUNDS[name] * pt.tanh(scalars[name]))

    def log_link(name: str, growth: Tensor) -> Tensor:
        link = pt.exp(equations.log_links(growth, ladder.years, pt))
        # The equations read the named variable, so that `pm.do` on it reaches them.
        return pt.log(pm.Deterministic(name, link, dims="age"))

    paid_links = log_link("link", normals["growth"])
    incurred_links = paid_links
    if stepped.has_incurred:
        incurred_links = log_link("incurred_link", normals["incurred_growth"])

    shock_sd = equations.shock_sd(scalars, pt)
    by_origin = pm.Normal("origin_innovation", dims="origin") @ equations.autoregression(
        stepped.origin_year_count, constants.origin_memory
    )
    by_year = pm.Normal("calendar_innovation", dims="calendar_year") @ equations.autoregression(
        stepped.calendar_year_count, constants.calendar_memory
    )
    origin_sd = shock_sd * constants.origin_share
    return _Parameters(
        scalars=scalars,
        links=LogLinks(paid_links, incurred_links),
        origin_shock=pm.Deterministic("origin_shock", origin_sd * by_origin, dims="origin"),
        calendar_shock=pm.Deterministic("calendar_shock", shock_sd * by_year, dims="calendar_year"),
    )


def _with_amounts_as_data(steps: Steps, stepped: SteppedTriangle, prefix: str, dim: str) -> Steps:
    """Return the steps, with the amounts that they begin from in data containers."""

    def container(name: str, amounts: Tensor) -> Tensor:
        return pm.Data(f"{prefix}_{name}", amounts * stepped.unit, dims=dim) / stepped.unit

    steps = steps._replace(
        paid=container("paid", steps.paid), peers=container("peers", steps.peers)
    )
    if stepped.has_incurred:
        steps = steps._replace(case=container("case", steps.case))
    return steps


def _observe_known_steps(variables: LadderVariables, parameters: _Parameters) -> None:
    """Add each known step's increment, and any change in incurred."""
    stepped = variables.ladder.stepped
    constants = variables.ladder.learned.constants
    unit = stepped.unit
    steps = _with_amounts_as_data(stepped.known, stepped, "opening", "observation")
    amounts = {
        name: pm.Data(f"fitted_{name}", values, dims="observation")
        for name, values in variables.observed().items()
    }

    links = LogLinks(*(link @ stepped.spans for link in parameters.links))
    shocks = (
        parameters.origin_shock[steps.origin_year] + parameters.calendar_shock[steps.calendar_year]
    )
    expected = equations.expected(parameters.scalars, links, shocks, steps, constants, pt)
    increment = _skewed_t(
        "increment",
        mean=unit * expected.centre,
        scale=unit * expected.scale,
        skew=constants.skew,
        constants=constants,
        observed=amounts["increment"],
    )
    if expected.case_centre is not None:
        paid_error = increment - unit * expected.centre
        _skewed_t(
            "incurred_increment",
            mean=unit * expected.case_centre + parameters.scalars["pass_through"] * paid_error,
            scale=unit * expected.case_scale,
            skew=constants.case_skew,
            constants=constants,
            observed=amounts["incurred_increment"],
        )


def _skewed_t(
    name: str, mean: Tensor, scale: Tensor, skew: float, constants: Constants, observed: Tensor
) -> Tensor:
    """Add an observed skewed t, which is `skew` times wider above its mode."""
    freedom = constants.freedom

    def logp(value: Tensor, mean: Tensor, scale: Tensor) -> Tensor:
        return equations.skewed_t_logpdf(value - mean, scale, skew, constants, pt)

    def dist(mean: Tensor, scale: Tensor, size: Tensor) -> Tensor:
        precision = pm.Gamma.dist(freedom / 2, freedom / 2, size=size)
        folded = pm.HalfNormal.dist(size=size) / pt.sqrt(precision)
        is_above = pm.Bernoulli.dist(skew**2 / (1 + skew**2), size=size)
        from_mode = folded * pt.where(is_above, skew, -1 / skew)
        return mean + scale * (from_mode - constants.mean(skew))

    return pm.CustomDist(
        name, mean, scale, logp=logp, dist=dist, observed=observed, dims="observation"
    )


def _future_shocks(ladder: Ladder, parameters: _Parameters, origins: Tensor) -> Tensor:
    """Return the log shock of each step, by link and origin. Years to come are at their means."""
    stepped = ladder.stepped
    years = stepped.calendar_years[origins, 1:].T
    nearest_past = np.minimum(years, stepped.calendar_year_count - 1)
    fading = ladder.learned.constants.calendar_memory ** (years - nearest_past)
    by_origin = parameters.origin_shock[stepped.origin_years[origins]]
    return by_origin + fading * parameters.calendar_shock[nearest_past]


def _expected_reserve(ladder: Ladder, parameters: _Parameters) -> Tensor:
    """Return all that is still to be paid, if every step to come is at its mean."""
    stepped = ladder.stepped
    future = stepped.triangle.future
    origins = np.flatnonzero(future.any(axis=1) & stepped.latest.has_amounts)
    if not origins.size:
        return pt.zeros(())
    pm.modelcontext(None).add_coord("open_origin", [stepped.triangle.origins[i] for i in origins])
    latest = Steps(*(values[origins] for values in stepped.latest))
    latest = _with_amounts_as_data(latest, stepped, "latest", "open_origin")

    def develop(
        is_future: Tensor,
        years: Tensor,
        maturity: Tensor,
        paid_link: Tensor,
        incurred_link: Tensor,
        shocks: Tensor,
        paid: Tensor,
        peers: Tensor,
        case: Tensor,
        *scalar_values: Tensor,
    ) -> list[Tensor]:
        """Return paid, peers and case reserves one age on, where that age is still to come."""
        scalars = dict(zip(parameters.scalars, scalar_values, strict=True))
        steps = latest._replace(years=years, maturity=maturity, paid=paid, peers=peers, case=case)
        links = LogLinks(paid_link, incurred_link)
        expected = equations.expected(scalars, links, shocks, steps, ladder.learned.constants, pt)
        later_case = case
        if expected.case_centre is not None:
            later_case = case + expected.case_centre - expected.centre
        return [
            pt.where(is_future, paid + expected.centre, paid),
            pt.where(is_future, equations.developed_peers(scalars, steps, expected, pt), peers),
            pt.where(is_future, later_case, case),
        ]

    starts = np.arange(ladder.years.size)
    by_age = [
        future[origins, 1:].T,
        ladder.years,
        stepped.steps(origins[:1], starts, starts + 1).maturity,
        parameters.links.paid,
        parameters.links.incurred,
        _future_shocks(ladder, parameters, origins),
    ]
    opening = [latest.paid, latest.peers, latest.case]
    paid, _, _ = pytensor.scan(
        develop,
        sequences=[pt.as_tensor(values) for values in by_age],
        outputs_info=[pt.specify_shape(amounts, origins.size) for amounts in opening],
        non_sequences=list(parameters.scalars.values()),
        return_updates=False,
    )
    return stepped.unit * pt.sum(paid[-1] - latest.paid)
