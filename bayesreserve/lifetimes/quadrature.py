"""Integrating a pool's shock out of its likelihood.

An integral is of the shock's density times a product over some terms, each a life's density or
survival function at its age less the shock. The shock is mapped to the whole line, where the
integrand is one smooth bump however large the pool. The trapezoidal rule, centred on the bump,
then doubles its digits each time its step is halved.

`values` are the logs of each group's individual mean, the shock's mean, and the dispersion.
`data` is packed by `Likelihood`.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, compiled_inline, unpack
from bayesreserve.distributions.special import logistic, softplus
from bayesreserve.distributions.tweedie_survival import (
    DISPERSION,
    MEAN,
    POWER,
    log_density,
    log_survival,
    make_laws,
    survival_tables,
)

# The packed tables, and the columns of the last two.
_SETTINGS, _TERMS, _INTEGRALS = range(3)
_AGE, _COUNT, _GROUP, _DIED = range(4)
_FIRST, _END, _YOUNGEST_DEATH, _WEIGHT = range(4)
# The columns of a table of nodes, and of results. Slopes in the values follow.
LOG, SHOCK, SHOCK_SQUARED, SHOCK_DRAWN, SLOPES = range(5)

_MOST_NODES, _MOST_HALVINGS = 6000, 6
_FIRST_STEP = 1.4
"""In sds of the bump."""
_STRETCH = 6.0
"""Beyond this many sds the nodes spread out exponentially, to cover a long tail."""
_DEPTH = 19.0
_AGREEMENT = 1e-3
"""Between two rules. The finer is then right to about its square."""

Parts = tuple[Array, Array, Array, Array]
"""The terms, the laws (each group's, then the shock's), their tables, and their series."""
Integral = tuple[int, int, float]
"""The first of its terms, the end of them, and the youngest age at death among them."""


@compiled_inline
def _at_shock(
    parts: Parts, integral: Integral, shock: float, log_shock: float, gap: float, node: Array
) -> float:
    """The log integrand. `gap` is the youngest death less the shock, given for its precision."""
    terms, laws, tables, series = parts
    first, end, youngest = integral
    groups = len(laws) - 1
    total, by_shock, by_dispersion = log_density(laws, groups, shock, log_shock, series)
    for group in range(groups):
        node[SLOPES + group] = 0.0
    for i in range(first, end):
        group, count = int(terms[i, _GROUP]), terms[i, _COUNT]
        own = gap if terms[i, _AGE] == youngest else terms[i, _AGE] - shock
        if terms[i, _DIED]:
            log_own = math.log(own) if laws[0, POWER] else 0.0
            value, by_mean, by_spread = log_density(laws, group, own, log_own, series)
        else:
            value, by_mean, by_spread = log_survival(laws, tables, group, own, series)
        total += count * value
        by_dispersion += count * by_spread
        node[SLOPES + group] += count * by_mean
    node[SHOCK], node[SLOPES + groups], node[SLOPES + groups + 1] = shock, by_shock, by_dispersion
    return total if math.isfinite(total) else -math.inf


@compiled_inline
def _at_place(parts: Parts, integral: Integral, z: float, node: Array) -> tuple[float, float]:
    """The log integrand along the whole line, and the log of a positive shock.

    A positive shock lies below the pool's youngest death, so z is its logit, or else its log.
    """
    youngest = integral[2]
    shock, log_shock, gap, log_slope = z, 0.0, youngest - z, 0.0
    if parts[1][0, POWER] > 0 and youngest == math.inf:
        shock, log_shock, log_slope = math.exp(z), z, z
    elif parts[1][0, POWER] > 0:
        log_share = -softplus(-z)
        shock, gap = youngest * logistic(z), youngest * logistic(-z)
        log_shock = math.log(youngest) + log_share
        log_slope = log_shock + log_share - z
    return _at_shock(parts, integral, shock, log_shock, gap, node) + log_slope, log_shock


@compiled
def _locate(parts: Parts, integral: Integral, node: Array) -> tuple[float, float]:
    """The bump's centre and sd, by fitting parabolas.

    A positive shock is weighted by its size, which moves the centre from a long flat tail near
    zero to where the integrand changes quickly.
    """
    laws, youngest = parts[1], integral[2]
    mean, dispersion = laws[-1, MEAN], laws[-1, DISPERSION]
    centre = mean
    scale = widest = math.sqrt(mean * dispersion)
    if laws[0, POWER] > 0:
        shock = min(mean + dispersion, 0.8 * youngest)
        centre, widest = math.log(shock), 1.0
        scale = min(math.sqrt(dispersion / (mean + dispersion)) / (1 - shock / youngest), widest)
        centre -= math.log(youngest - shock) if youngest < math.inf else 0.0
    reach, previous = 2 * widest, 0.0
    for _ in range(60):
        rise, bend = 0.0, 0.0
        for side in range(-1, 2):
            value, log_shock = _at_place(parts, integral, centre + side * scale, node)
            rise += side * (value + log_shock) / 2
            bend += (2 - 3 * side * side) * (value + log_shock)
        if not math.isfinite(bend):
            break
        fitted = min(scale / math.sqrt(bend), widest) if bend > 0 else widest
        shift = rise / scale * fitted**2
        if abs(shift) > reach:
            reach *= 0.5 if shift * previous < 0 else 1.3
            shift = math.copysign(reach, shift)
        settled = abs(shift) < fitted and 0.6 < fitted / scale < 1.6
        centre, scale, previous = centre + shift, fitted, shift
        if settled:
            break
    return centre, scale


@compiled
def _add_nodes(
    parts: Parts,
    integral: Integral,
    bump: tuple[float, float],
    lattice: tuple[float, float],
    depth: float,
    nodes: Array,
    count: int,
) -> int:
    """Walk out both ways along a lattice (offset, step) until the integrand has died away."""
    (centre, scale), (offset, step), peak = bump, lattice, -math.inf
    for direction in (1, -1):
        growth = math.exp((offset - (direction < 0) * step) / _STRETCH)
        factor, value = math.exp(direction * step / _STRETCH), math.inf
        while count < len(nodes) - 2 and value > peak - depth:
            z = centre + scale * _STRETCH * (growth - 1 / growth) / 2
            value = _at_place(parts, integral, z, nodes[count])[0]
            value += math.log(scale * (growth + 1 / growth) / 2)
            if not value > -math.inf:
                break
            nodes[count, LOG], peak = value, max(peak, value)
            count, growth = count + 1, growth * factor
    return count


@compiled_inline
def _log_sum(nodes: Array, first: int, end: int) -> float:
    peak, total = -math.inf, 0.0
    for i in range(first, end):
        peak = max(peak, nodes[i, LOG])
    for i in range(first, end):
        total += math.exp(nodes[i, LOG] - peak)
    return peak + math.log(total)


@compiled
def _finish(parts: Parts, integral: Integral, step: float, nodes: Array, count: int) -> int:
    """Weight the nodes, and add a compound Poisson's two atoms: no shock, and no life but it."""
    log_step, youngest = math.log(step), integral[2]
    for i in range(count):
        nodes[i, LOG] += log_step
    if 1 < parts[1][0, POWER] < 2:
        for shock in (0.0, youngest):
            if shock < math.inf:
                node = nodes[count]
                node[LOG] = _at_shock(
                    parts, integral, shock, math.log(shock), youngest - shock, node
                )
                count += node[LOG] > -math.inf
    return count


@compiled
def _refine(parts: Parts, integral: Integral, care: int, nodes: Array) -> int:
    """Fill in nodes at ever finer steps until two rules agree, and give their number."""
    bump, step, depth = _locate(parts, integral, nodes[0]), _FIRST_STEP, _DEPTH + 5 * (care - 1)
    count = 0
    for halvings in range(_MOST_HALVINGS + 1):
        before, offset = count, step / 2 if halvings else 0.0
        count = _add_nodes(parts, integral, bump, (offset, step), depth, nodes, count)
        if halvings:
            step /= 2
            change = abs(_log_sum(nodes, 0, before) - _log_sum(nodes, before, count)) / 2
            if not change > _AGREEMENT / 30 ** (care - 1) or 2 * count > len(nodes):
                break
    return _finish(parts, integral, step, nodes, count)


@compiled
def _prepare(values: Array, data: Array) -> Parts:
    settings = unpack(data, _SETTINGS)
    laws, series = make_laws(settings[0, 0], np.exp(values[:-1]), math.exp(values[-1]))
    tables = survival_tables(laws, len(laws) - 1, int(settings[0, 1]), series)
    return unpack(data, _TERMS), laws, tables, series


@compiled_inline
def _integral(integrals: Array, i: int) -> Integral:
    return int(integrals[i, _FIRST]), int(integrals[i, _END]), integrals[i, _YOUNGEST_DEATH]


@compiled
def integrate(values: Array, data: Array, uniforms: Array) -> Array:
    """A row of results for each integral. The shock is drawn where there is a uniform for it."""
    integrals, care = unpack(data, _INTEGRALS), int(unpack(data, _SETTINGS)[0, 1])
    results = np.zeros((len(integrals), SLOPES + values.size))
    for value in values:
        if not abs(value - values[-1]) < 30 or not abs(value) < 200:
            results[:, LOG] = math.nan
            return results
    parts, nodes = _prepare(values, data), np.empty((_MOST_NODES, SLOPES + values.size))
    for i in range(len(integrals)):
        count = _refine(parts, _integral(integrals, i), care, nodes)
        results[i, LOG], passed = _log_sum(nodes, 0, count), 0.0
        for k in range(count):
            share, shock = math.exp(nodes[k, LOG] - results[i, LOG]), nodes[k, SHOCK]
            results[i, SHOCK] += share * shock
            results[i, SHOCK_SQUARED] += share * shock**2
            if i < uniforms.size and passed <= uniforms[i]:
                results[i, SHOCK_DRAWN] = shock
            passed += share
            for j in range(SLOPES, SLOPES + values.size):
                results[i, j] += share * nodes[k, j]
    return results


@compiled
def log_likelihood(values: Array, data: Array, gradient: Array) -> float:
    integrals, results = unpack(data, _INTEGRALS), integrate(values, data, np.empty(0))
    total = 0.0
    gradient[:] = 0.0
    for i in range(len(integrals)):
        total += integrals[i, _WEIGHT] * results[i, LOG]
        for j in range(values.size):
            gradient[j] += integrals[i, _WEIGHT] * results[i, SLOPES + j]
    return total if math.isfinite(total) else -math.inf


@compiled
def shock_rule(values: Array, data: Array, step: float, offset: float) -> tuple[Array, Array]:
    """Shocks and their probabilities under the first integrand. `offset` is a share of a step."""
    parts, integral = _prepare(values, data), _integral(unpack(data, _INTEGRALS), 0)
    nodes = np.empty((_MOST_NODES, SLOPES + values.size))
    bump = _locate(parts, integral, nodes[0])
    count = _add_nodes(parts, integral, bump, (offset * step, step), _DEPTH - 4, nodes, 0)
    count = _finish(parts, integral, step, nodes, count)
    return nodes[:count, SHOCK].copy(), np.exp(nodes[:count, LOG] - _log_sum(nodes, 0, count))
