"""A severity in PyMC, with each loss's component summed out. Importing this imports PyMC."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.model.transform.optimization import freeze_dims_and_data

from bayesreserve.oprisk.severity.density import MOST_TAIL_SHAPE
from bayesreserve.oprisk.severity.law import TAIL_NAMES
from bayesreserve.oprisk.severity.law_pymc import SeverityForm
from bayesreserve.oprisk.severity.part import LOG_TAIL_SCALE, SeverityPart
from bayesreserve.oprisk.severity.transforms_pymc import InSmallSteps, LogOdds
from bayesreserve.oprisk.severity.variables import PartVariables

MOST_PLAIN_LOSSES = 1000
"""A severity with more is condensed for the `pymc` engine, as it is for our own."""


class Parameters(NamedTuple):
    """One severity's parameters, in money."""

    weights: Any
    scale: Any
    tail: tuple[Any, ...]
    """The Pareto's share, shape and scale. It is empty if there is no Pareto."""

    def in_order(self) -> list[Any]:
        """Return them as `SeverityForm` takes them."""
        return [self.weights, self.scale, *self.tail]


def form_of(part: SeverityPart) -> SeverityForm:
    sizes = part.sizes
    return SeverityForm(part.shapes, sizes.threshold, part.points.top, bool(sizes.censored.any()))


def add_priors(variables: PartVariables) -> Parameters:
    """Add a severity's free variables to the model in context, and return its parameters."""
    part = variables.part
    named = variables.named
    priors = part.priors
    median = part.points.unit
    concentrations = np.full(part.shapes.size, priors.concentration)

    weights = pt.ones(1)
    if variables.has_weights:
        weights = pm.Dirichlet(
            variables.weight_name, concentrations, dims=named("shape"), default_transform=LogOdds()
        )
    log_scale = pm.Normal(
        named("log_scale"),
        part.maximum[part.n_odds],
        priors.scale_sd,
        default_transform=InSmallSteps(),
    )
    scale = median * pt.exp(log_scale)
    if not part.has_tail:
        return Parameters(weights, scale, tail=())

    # With the body's Dirichlet, this makes one Dirichlet over the Erlangs and the tail.
    share = pm.Beta(named("tail_share"), priors.concentration, concentrations.sum())
    shape_fraction = pm.Beta(named("tail_shape_fraction"), *priors.tail_shape)
    centre = part.maximum[LOG_TAIL_SCALE]
    log_tail_scale = pm.Normal(named("log_tail_scale"), centre, priors.scale_sd)
    tail = (share, MOST_TAIL_SHAPE * shape_fraction, median * pt.exp(log_tail_scale))
    return Parameters((1 - share) * weights, scale, tail)


def add_amounts(variables: PartVariables, parameters: Parameters, condensing: bool) -> None:
    """Add a severity's observed amounts to the model in context."""
    part = variables.part
    named = variables.named
    form = form_of(part)
    if condensing and len(part.sizes) > MOST_PLAIN_LOSSES:
        amounts, limits, times = map(pt.constant, part.points.in_money())
        each = form.logp(amounts, limits, *parameters.in_order())
        pm.Potential(named("amount"), pt.sum(times * each))
        return

    dim = variables.loss_dim
    amounts = pm.Data(named("recorded_amount"), part.sizes.amounts, dims=dim)
    limits = pm.Data(named("limit"), variables.limits, dims=dim) if form.has_limits else np.inf
    pm.CustomDist(
        named("amount"),
        limits,
        *parameters.in_order(),
        logp=form.logp,
        random=form.random,
        signature="(),(k),(),(),(),()->()" if part.has_tail else "(),(k),()->()",
        observed=amounts,
        dims=dim,
    )


def quantity(name: str, value: Any, dims: str | None = None) -> Any:
    """Return the value under a quantity's name, which it has already if it is a free variable.

    The likelihood must be built on what this returns, or `pm.do` on the name would not reach it.
    """
    return value if value.name == name else pm.Deterministic(name, value, dims=dims)


def build(variables: PartVariables, condensing: bool = False) -> pm.Model:
    """Return the PyMC model of a severity alone. If `condensing`, many losses become few."""
    with pm.Model(coords=variables.coords) as built:
        weights, scale, tail = add_priors(variables)
        parameters = Parameters(
            weights=quantity("weight", weights, "shape"),
            scale=quantity("scale", scale),
            tail=tuple(map(quantity, TAIL_NAMES, tail)),
        )
        pm.Deterministic("mean", form_of(variables.part).mean(*parameters.in_order()))
        add_amounts(variables, parameters, condensing)
    return built


def build_for_speed(variables: PartVariables) -> pm.Model:
    """Return the model with many losses condensed, and what rests on the data worked out once."""
    return freeze_dims_and_data(build(variables, condensing=True))
