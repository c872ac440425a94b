"""Counts and severities in PyMC, with their components summed out. Importing this imports PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.model.transform.optimization import freeze_dims_and_data

from bayesreserve.oprisk.severity.in_pymc import (
    Parameters,
    add_amounts,
    add_priors,
    form_of,
    quantity,
)
from bayesreserve.oprisk.severity.law import TAIL_NAMES
from bayesreserve.oprisk.severity.law_pymc import log_sum_exp
from bayesreserve.oprisk.severity.transforms_pymc import InSmallSteps, LogOdds
from bayesreserve.oprisk.variables import OpriskVariables


def _pascal_mixture(shapes: Any, weights: Any, scales: Any, size: Any) -> Any:
    """Return random counts by period and unit. A period's units fall in the same component."""
    period_shapes = shapes[pm.Categorical.dist(weights, size=size)]
    return pm.NegativeBinomial.dist(n=period_shapes, p=1 / (1 + scales))


def _pascal_mixture_logp(counts: Any, shapes: Any, weights: Any, scales: Any) -> Any:
    """Return each period's log probability: (3.4), with what the components share taken outside."""
    by_unit = pt.gammaln(counts + shapes[:, None]) - pt.gammaln(shapes[:, None])
    log_ways = by_unit.sum(axis=2) - pt.gammaln(counts + 1).sum(axis=1)  # by component and period
    constants = pt.log(pt.maximum(weights, 1e-300)) - pt.sum(shapes * pt.log1p(scales), axis=1)
    shared = pt.sum(counts * pt.log(scales / (1 + scales)), axis=1)
    return log_sum_exp(log_ways + constants[:, None]) + shared


def _add_counts(variables: OpriskVariables) -> Any:
    """Add the counts to the model in context, and return each unit's frequency."""
    part = variables.counts
    priors = part.priors
    dims = variables.dims
    shapes = part.shapes.astype(float)
    counts = pm.Data("recorded_count", part.counts.table, dims=dims["unit_count"])
    shares = pm.Data("recorded_share", part.counts.shares, dims="unit")

    if variables.has_weights:
        concentrations = np.full(len(shapes), priors.concentration)
        weights = pm.Dirichlet(
            "count_weight", concentrations, dims="component", default_transform=LogOdds()
        )
    else:
        weights = pm.Deterministic("count_weight", pt.ones(1), dims="component")
    centres = part.log_thetas[0] if variables.has_one_theta else part.log_thetas
    # A fit's data have a column named "unit", which PyMC takes for a new length of that dimension.
    # With a shape of its own, the variable is not drawn from its prior again for that.
    log_thetas = pm.Normal(
        "count_log_scale",
        centres,
        priors.scale_sd,
        shape=centres.shape,
        dims=dims["count_log_scale"] or None,
        default_transform=InSmallSteps(),
    )
    # Proposition 3.1: to record only a share of the losses is to multiply theta by that share.
    scales = pm.Deterministic("count_scale", shares * pt.exp(log_thetas), dims="unit")

    pm.CustomDist(
        "unit_count",
        shapes,
        weights,
        scales,
        dist=_pascal_mixture,
        logp=_pascal_mixture_logp,
        signature="(k,u),(k),(u)->(u)",
        observed=counts,
        dims=dims["unit_count"],
    )
    means = pt.sum(weights[:, None] * shapes, axis=0) * scales
    return pm.Deterministic("frequency", variables.events.periods_per_year * means, dims="unit")


def _as_quantities(units: list[Parameters]) -> list[Parameters]:
    """Gather the units' parameters into the fit's quantities, and return each unit's part."""
    weights = quantity("weight", pt.concatenate([unit.weights for unit in units]), "unit_and_shape")
    scales = quantity("scale", pt.stack([unit.scale for unit in units]), "unit")
    tails = zip(*(unit.tail for unit in units if unit.tail), strict=True)
    tail_quantities = [
        quantity(name, pt.stack(values), "tailed_unit")
        for name, values in zip(TAIL_NAMES, tails, strict=False)
    ]

    parts = []
    first_weight = 0
    tail_index = 0
    for j, unit in enumerate(units):
        last_weight = first_weight + unit.weights.type.shape[0]
        tail: tuple[Any, ...] = ()
        if unit.tail:
            tail = tuple(values[tail_index] for values in tail_quantities)
            tail_index += 1
        parts.append(Parameters(weights[first_weight:last_weight], scales[j], tail))
        first_weight = last_weight
    return parts


def build(variables: OpriskVariables, condensing: bool = False) -> pm.Model:
    """Return the PyMC model. If `condensing`, a unit's many losses become few."""
    with pm.Model(coords=variables.coords) as built:
        frequencies = _add_counts(variables)
        severities = _as_quantities([add_priors(unit) for unit in variables.units])
        unit_means = []
        for unit, parameters in zip(variables.units, severities, strict=True):
            add_amounts(unit, parameters, condensing)
            unit_means.append(form_of(unit.part).mean(*parameters.in_order()))
        means = pm.Deterministic("mean", pt.stack(unit_means), dims="unit")
        pm.Deterministic("yearly_mean", pt.sum(frequencies * means))
    return built


def build_for_speed(variables: OpriskVariables) -> pm.Model:
    """Return the model with many losses condensed, and what rests on the data worked out once."""
    return freeze_dims_and_data(build(variables, condensing=True))
