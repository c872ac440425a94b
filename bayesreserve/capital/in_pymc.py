"""The gamma mixture in PyMC, with each row's component summed out. Importing this imports PyMC."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.arrays import Array
from bayesreserve.capital.components import Components
from bayesreserve.capital.parameterisation import CoordinatePriors
from bayesreserve.capital.variables import LEAST_PROBABILITY, CapitalVariables
from bayesreserve.distributions.incomplete_gamma_pymc import log_gamma_survival

_STANDARD_POINTS = np.linspace(-9, 9, 361)
"""Where a walled normal is summed to find its constant, in sds from its centre."""


def build(
    variables: CapitalVariables, concentration: float, priors: CoordinatePriors, maximum: Components
) -> pm.Model:
    """Return the model. `maximum` is the mixture of the highest likelihood, in money."""
    sample = variables.parameterisation.sample
    dims = variables.dims
    with pm.Model(coords=variables.coords) as built:
        mixture = _mixture(variables, concentration, priors, maximum)
        _add_moments(*mixture)

        amounts = pm.Data("recorded_losses", sample.amounts, dims=dims["losses"])
        has_censoring = bool(sample.censored.any())
        is_censored = np.zeros(sample.lines)
        if has_censoring:
            is_censored = pm.Data("is_censored", sample.censored.astype(int), dims=dims["losses"])
        pm.CustomDist(
            "losses",
            *mixture,
            is_censored,
            dist=_random_rows,
            logp=partial(_rows_logp, has_censoring=has_censoring),
            signature="(k),(k,l),(k,l),(k,l),(l)->(l)",
            observed=amounts,
            dims=dims["losses"],
        )
    return built


def _mixture(
    variables: CapitalVariables, concentration: float, priors: CoordinatePriors, maximum: Components
) -> Components:
    """Add the priors and the quantities that follow, and return the mixture that they make."""
    parameterisation = variables.parameterisation
    count = parameterisation.count
    zero_lines = parameterisation.sample.zero_lines
    cells = maximum.shapes.shape
    named_priors = variables.named_priors(priors)
    at_maximum = variables.free_of(maximum)

    def walled_normal(name: str) -> Any:
        return _walled_normal(name, named_priors[name], at_maximum[name], variables.dims[name])

    def normal(name: str) -> Any:
        prior = named_priors[name]
        return pm.Normal(name, prior.centres, prior.sds, dims=variables.dims[name])

    def quantity(name: str, values: Any) -> Any:
        """Name the values as the fit does, which is along one dimension."""
        dim, _ = variables.axes[name]
        return pm.Deterministic(name, values.ravel(), dims=dim)

    if count > 1:
        weights = pm.Dirichlet("weight", np.full(count, concentration), dims="component")
    else:
        weights = quantity("weight", pt.ones(1))

    means = pt.exp(walled_normal("log_mean"))
    if parameterisation.by_component:
        shapes = quantity("shape", pt.exp(walled_normal("log_shape"))).reshape(cells)
        scales = quantity("scale", means / shapes).reshape(cells)
    else:
        scales = pt.broadcast_to(quantity("scale", pt.exp(normal("log_scale"))), cells)
        shapes = quantity("shape", means / scales).reshape(cells)

    zeros = pt.zeros(cells)
    if zero_lines.size:
        probabilities = quantity("zero", pt.sigmoid(normal("zero_odds")))
        zeros = zeros[:, zero_lines].set(probabilities.reshape((count, zero_lines.size)))
    return Components(weights, shapes, scales, zeros)


def _add_moments(weights: Any, shapes: Any, scales: Any, zeros: Any) -> None:
    """Add each line's mean and sd. The tail measures need the FFT, and are not in the model."""
    means = (1 - zeros) * shapes * scales
    second_moments = means * (shapes + 1) * scales
    mean = pm.Deterministic("mean", pt.sum(weights[:, None] * means, axis=0), dims="line")
    variance = pt.sum(weights[:, None] * second_moments, axis=0) - mean**2
    pm.Deterministic("sd", pt.sqrt(variance), dims="line")


def _walled_normal(name: str, prior: CoordinatePriors, usual: Array, dims: tuple[str, ...]) -> Any:
    """Add a normal whose density is multiplied by exp(-exp(x - wall)), and so ends softly.

    Its support point is `usual`. At the centres all the components would be the same, which is a
    poor place for a sampler to begin.
    """

    def support_point(*_: Any) -> Any:
        return pt.as_tensor(np.minimum(usual, prior.walls))

    return pm.CustomDist(
        name,
        *prior,
        logp=_walled_normal_logp,
        random=_random_walled_normal,
        support_point=support_point,
        dims=dims,
    )


def _walled_normal_logp(value: Any, centre: Any, sd: Any, wall: Any) -> Any:
    points = centre[..., None] + sd[..., None] * _STANDARD_POINTS
    masses = np.exp(-(_STANDARD_POINTS**2) / 2)
    share_kept = pt.sum(masses / masses.sum() * pt.exp(-pt.exp(points - wall[..., None])), axis=-1)
    return pm.logp(pm.Normal.dist(centre, sd), value) - pt.exp(value - wall) - pt.log(share_kept)


def _random_walled_normal(
    centre: Array, sd: Array, wall: Array, rng: np.random.Generator, size: Any = None
) -> Array:
    shape = centre.shape if size is None else tuple(size)
    return CoordinatePriors(centre, sd, wall).sample(shape, rng)


def _random_rows(
    weights: Any, shapes: Any, scales: Any, zeros: Any, is_censored: Any, size: Any
) -> Any:
    """Return rows of losses before any limit. All the lines of a row are of one component."""
    component = pm.Categorical.dist(weights, size=size)
    amounts = pm.Gamma.dist(shapes[component], 1 / scales[component])
    return amounts * pm.Bernoulli.dist(1 - zeros[component])


def _rows_logp(
    amounts: Any,
    weights: Any,
    shapes: Any,
    scales: Any,
    zeros: Any,
    is_censored: Any,
    has_censoring: bool,
) -> Any:
    """Return each row's log likelihood. A gamma's log density is linear in x and log x."""
    is_zero = pt.eq(amounts, 0)
    is_exact = (amounts > 0) & pt.eq(is_censored, 0)
    logs = pt.log(pt.where(is_exact, amounts, 1.0))
    log_constants = pt.gammaln(shapes) + shapes * pt.log(scales)

    # By row and component.
    terms = pt.log(pt.maximum(weights, LEAST_PROBABILITY)) + logs @ (shapes - 1).T
    terms -= (amounts * is_exact) @ (1 / scales).T + is_exact.astype(float) @ log_constants.T
    log_zeros = pt.log(pt.maximum(zeros, LEAST_PROBABILITY))
    terms += is_zero.astype(float) @ (log_zeros - pt.log1p(-zeros)).T + pt.log1p(-zeros).sum(axis=1)
    if has_censoring:
        rows, lines = pt.nonzero(is_censored)
        terms = terms[rows].inc(_log_survivals(amounts[rows, lines], lines, shapes, scales))

    is_impossible = (amounts < 0) | (is_zero & pt.eq(zeros.sum(axis=0), 0))
    return pt.where(is_impossible.any(axis=1), -np.inf, pt.logsumexp(terms, axis=1))


def _log_survivals(limits: Any, lines: Any, shapes: Any, scales: Any) -> Any:
    """Return the log probability beyond each limit, by censored amount and component.

    Many amounts share a limit, so they are sorted, and each run of equal ones is worked out once.
    """
    order = pt.argsort(limits, kind="mergesort")

    def changes(values: Any) -> Any:
        ordered = values[order]
        return pt.neq(ordered, pt.concatenate([[-1], ordered])[:-1])

    starts_run = changes(limits) | changes(lines)
    firsts = order[starts_run]
    x = limits[firsts, None] / scales.T[lines[firsts]]
    by_run = log_gamma_survival(shapes.T[lines[firsts]], x)
    runs = pt.cumsum(starts_run.astype("int64")) - 1
    return by_run[runs[pt.argsort(order)]]
