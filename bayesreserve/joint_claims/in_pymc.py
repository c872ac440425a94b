"""The mixture of experts in PyMC. Importing this imports PyMC.

Each policy's component and its X3 are summed and integrated out. Components may swap labels
between draws, which the `pymc` engine undoes afterwards.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.distributions.bivariate_gamma_pymc import BivariateGamma
from bayesreserve.inference.model import Axes
from bayesreserve.joint_claims.design import raw_matrix
from bayesreserve.joint_claims.layout import split_margins
from bayesreserve.joint_claims.priors import mean_log_rate
from bayesreserve.joint_claims.shortcut_pymc import CompiledBivariateGamma
from bayesreserve.joint_claims.spec import Priors
from bayesreserve.joint_claims.structure import EXPERT_PARTS, GATE, PARTS
from bayesreserve.joint_claims.variables import INTERCEPTS, SLOPES, MixtureVariables

MOST_PLAIN_DENSITIES = 100
"""With more policies times components than this, the density's integral is our compiled one."""


def build(variables: MixtureVariables, priors: Priors, axes: Axes) -> pm.Model:
    """Return the PyMC model. `axes` are those of the quantities."""
    layout = variables.layout
    claims = variables.policies.claims
    dims = variables.dims
    is_small = len(claims) * layout.components <= MOST_PLAIN_DENSITIES
    distribution = BivariateGamma if is_small else CompiledBivariateGamma

    with pm.Model(coords={**variables.coords, **dict(axes.values())}) as model:
        amounts = pm.Data("fitted_amounts", claims.untied_amounts, dims=dims["amounts"])

        margin1 = pm.Normal("margin1", priors.shape_mean, priors.shape_sd, dims=dims["margin1"])
        margin2 = pm.Normal("margin2", priors.shape_mean, priors.shape_sd, dims=dims["margin2"])
        dependence = pm.Normal(
            "dependence", priors.dependence_mean, priors.dependence_sd, dims=dims["dependence"]
        )
        rate = pm.Normal("rate", mean_log_rate(layout, priors), priors.rate_sd, dims=dims["rate"])
        intercepts = (*split_margins(margin1, margin2, dependence, xp=pt), rate)

        # From here on, arrays broadcast to policies by components.
        alpha1, alpha2, alpha3, beta = (
            _expert_parameter(variables, part, intercept, priors.slope_sd)
            for part, intercept in zip(EXPERT_PARTS, intercepts, strict=True)
        )
        shares = _shares(variables, priors.gate_sd)

        if layout.components == 1:
            by_policy = [parameter[..., 0] for parameter in (alpha1, alpha2, alpha3, beta)]
            distribution("amounts", *by_policy, observed=amounts, dims=dims["amounts"])
        else:
            experts = distribution.dist(alpha1, alpha2, alpha3, beta)
            pm.Mixture("amounts", shares, experts, observed=amounts, dims=dims["amounts"])

        mean_totals = pt.sum(shares * (alpha1 + alpha2 + 2 * alpha3) / beta, axis=-1)
        pm.Deterministic("mean_total", mean_totals.mean())
    return model


def _expert_parameter(variables: MixtureVariables, part: int, intercept: Any, sd: float) -> Any:
    """Add an alpha or beta to the model. Return it by component, and by policy if it has terms."""
    layout = variables.layout
    name = layout.name(part)
    if not layout.designs[part].terms:
        dims = variables.dims[INTERCEPTS[part]]
        return pt.atleast_1d(pm.Deterministic(name, pt.exp(intercept), dims=dims))
    slopes = pm.Normal(SLOPES[part], 0, sd, dims=variables.dims[SLOPES[part]])
    standardised = pt.concatenate([intercept[..., None], slopes], axis=-1)
    return pt.exp(_regression(variables, part, standardised))


def _shares(variables: MixtureVariables, sd: float) -> Any:
    """Add the gate to the model. Return each component's share, by policy if it has terms."""
    layout = variables.layout
    dims = variables.dims
    if not layout.has_gate:
        return np.full(layout.components, 1 / layout.components)
    intercept = pm.ZeroSumNormal(INTERCEPTS[GATE], sd, dims=dims[INTERCEPTS[GATE]])
    if not layout.designs[GATE].terms:
        return pm.Deterministic("weight", pt.special.softmax(intercept, axis=-1), dims="component")

    slopes = pm.ZeroSumNormal(SLOPES[GATE], sd, dims=dims[SLOPES[GATE]])
    standardised = pt.concatenate([intercept[:, None], slopes.T], axis=-1)
    later_log_odds = _regression(variables, GATE, standardised[1:] - standardised[0])
    log_odds = pt.concatenate([pt.zeros((later_log_odds.shape[0], 1)), later_log_odds], axis=-1)
    shares = pt.special.softmax(log_odds, axis=-1)
    pm.Deterministic("weight", shares.mean(axis=0), dims="component")
    return shares


def _regression(variables: MixtureVariables, part: int, standardised: Any) -> Any:
    """Add a part's covariates and its coefficients in their units, and return its linear predictor.

    `standardised` are the intercept and slopes, with a row for each component unless they are
    shared. The predictor has a row for each policy, and a column for each of those rows.
    """
    layout = variables.layout
    design = layout.designs[part]
    name = layout.name(part)
    axis, labels = layout.axes[name]
    matrix = raw_matrix(design.terms, design.fitted, variables.policies.claims)
    covariates = pm.Data(
        f"{PARTS[part]}_covariates", matrix[:, 1:], dims=("observation", f"{PARTS[part]}_term")
    )
    in_units = pm.Deterministic(name, (standardised @ design.standardiser.T).ravel(), dims=axis)
    width = len(design.names)
    coefficients = in_units.reshape((len(labels) // width, width))
    return coefficients[:, 0] + covariates @ coefficients[:, 1:].T
