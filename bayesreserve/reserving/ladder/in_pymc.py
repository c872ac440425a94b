"""The credibility ladder in PyMC. Importing this imports PyMC.

Its data and its observed variables are in money. The equations work in the triangle's own unit.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayesreserve.reserving.ladder import equations, errors
from bayesreserve.reserving.ladder.density import LIMITS
from bayesreserve.reserving.ladder.equations import Increment, LogLinks
from bayesreserve.reserving.ladder.errors import Tensor
from bayesreserve.reserving.ladder.ladder import Ladder
from bayesreserve.reserving.ladder.prior import Constants
from bayesreserve.reserving.ladder.steps import SteppedTriangle, Steps
from bayesreserve.reserving.ladder.variables import LadderVariables, free_name

_OF_AGE = ("years", "maturity", "area", "shock_share", "earning")
"""The fields of a step that depend only on its ages."""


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
    names = ladder.parameter_names
    growth_positions = len(names) + np.arange(ladder.link_count)
    positions = {"growth": growth_positions}
    if ladder.stepped.has_incurred:
        positions["incurred_growth"] = growth_positions + ladder.link_count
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
    for name in ladder.parameter_names:
        scalars[name] = normals[free_name(name)]
        if name in LIMITS:
            scalars[name] = pm.Deterministic(name, LIMITS[name] * pt.tanh(scalars[name]))

    def log_link(name: str, growth: Tensor) -> Tensor:
        link = pt.exp(equations.log_links(growth, stepped.link_scale, pt))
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
    scalars = parameters.scalars
    expected = equations.expected(scalars, links, shocks, steps, stepped.unevenness, constants, pt)
    paid = expected.paid.times(unit)
    payment = _observe("increment", paid, constants, amounts["increment"])
    if stepped.has_incurred:
        incurred = equations.incurred_increment(expected, payment / unit, scalars, constants, pt)
        name = "incurred_increment"
        _observe(name, incurred.times(unit), constants, amounts[name])


def _observe(name: str, increment: Increment, constants: Constants, observed: Tensor) -> Tensor:
    """Add an observed increment: zero with some chance, and otherwise a skewed t."""
    freedom = constants.freedom

    def logp(
        value: Tensor, centre: Tensor, scale: Tensor, skew: Tensor, log_zero: Tensor = None
    ) -> Tensor:
        return Increment(log_zero, centre, scale, skew).log_density(value, constants, pt)

    def dist(centre: Tensor, scale: Tensor, skew: Tensor, size: Tensor) -> Tensor:
        precision = pm.Gamma.dist(freedom / 2, freedom / 2, size=size)
        folded = pm.HalfNormal.dist(size=size) / pt.sqrt(precision)
        is_above = pm.Bernoulli.dist(skew**2 / (1 + skew**2), size=size)
        from_mode = folded * pt.where(is_above, skew, -1 / skew)
        return centre + scale * (from_mode - errors.mean_above_mode(skew, constants))

    def dist_with_zeros(
        centre: Tensor, scale: Tensor, skew: Tensor, log_zero: Tensor, size: Tensor
    ) -> Tensor:
        is_zero = pm.Bernoulli.dist(pt.exp(log_zero), size=size)
        return pt.where(is_zero, 0.0, dist(centre, scale, skew, size))

    given = [increment.centre, increment.scale, pt.as_tensor(increment.skew, dtype="float64")]
    if increment.log_zero is not None:
        given.append(increment.log_zero)
    return pm.CustomDist(
        name,
        *given,
        logp=logp,
        dist=dist if increment.log_zero is None else dist_with_zeros,
        observed=observed,
        dims="observation",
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
        of_age: Tensor,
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
        steps = latest._replace(paid=paid, peers=peers, case=case)
        steps = steps._replace(**{name: of_age[i] for i, name in enumerate(_OF_AGE)})
        links = LogLinks(paid_link, incurred_link)
        constants = ladder.learned.constants
        expected = equations.expected(
            scalars, links, shocks, steps, stepped.unevenness, constants, pt
        )
        later_case = case
        if expected.case_centre is not None:
            later_case = case + expected.case_centre - expected.centre
        return [
            pt.where(is_future, paid + expected.centre, paid),
            pt.where(is_future, expected.peers, peers),
            pt.where(is_future, later_case, case),
        ]

    starts = np.arange(ladder.link_count)
    every_age = stepped.steps(origins[:1], starts, starts + 1)._asdict()
    by_age = [
        future[origins, 1:].T,
        np.column_stack([every_age[name] for name in _OF_AGE]),
        parameters.links.paid,
        parameters.links.incurred,
        _future_shocks(ladder, parameters, origins),
    ]
    to_peers = parameters.links.paid @ stepped.links_to_peers[:, origins]
    opening = [latest.paid, latest.peers * pt.exp(-to_peers), latest.case]
    paid, _, _ = pytensor.scan(
        develop,
        sequences=[pt.as_tensor(values) for values in by_age],
        outputs_info=[pt.specify_shape(amounts, origins.size) for amounts in opening],
        non_sequences=list(parameters.scalars.values()),
        return_updates=False,
    )
    return stepped.unit * pt.sum(paid[-1] - latest.paid)
