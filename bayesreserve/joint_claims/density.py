"""The compiled log likelihood of a mixture of experts, and its log posterior."""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.bivariate_gamma import GREATEST_SHAPE, LEAST_SHAPE, integrate
from bayesreserve.distributions.special import digamma

# The packed tables, and the columns of the policies'.
_SETTINGS, _POLICIES, _GATE, _EXPERTS, _SPREAD, _PRIORS = range(6)
_SMALL, _LARGE, _LOG_SMALL, _LOG_LARGE, _SMALLER, _GATE_PATTERN, _EXPERT_PATTERN = range(7)
# What is worked out for each pattern of the experts' covariates, after its three alphas.
_RATE, _CONSTANT, _SLOPES = range(3, 6)


def policy_rows(amounts: Array, gate_pattern: Array, expert_pattern: Array) -> Array:
    """Sorted so that neighbours need much the same nodes in their integrals."""
    ordered = np.sort(amounts, axis=1)
    rows = [ordered, np.log(ordered), amounts.argmin(axis=1), gate_pattern, expert_pattern]
    return np.column_stack(rows)[np.lexsort((ordered[:, 0], amounts.argmin(axis=1)))]


@compiled
def _laws(table: Array, experts: Array, edges: Array, laws: Array) -> bool:
    """Fill in each component's law at each pattern, and say whether all are within reach."""
    skip = int(edges[1])
    for g in range(len(table)):
        for u in range(len(experts)):
            for k in range(4):
                total = 0.0
                for j in range(int(edges[k + 1]), int(edges[k + 2])):
                    total += experts[u, j - skip] * table[g, j]
                laws[g, u, k] = math.exp(total)
            if not abs(total) < 200:
                return False
            laws[g, u, _CONSTANT] = 0.0
            for k in range(3):
                shape = laws[g, u, k]
                if not shape < GREATEST_SHAPE:
                    return False
                shape = laws[g, u, k] = max(shape, LEAST_SHAPE)
                laws[g, u, _CONSTANT] += shape * total - math.lgamma(shape)
                laws[g, u, _SLOPES + k] = total - digamma(shape)
    return True


@compiled
def _log_shares(table: Array, gate: Array) -> Array:
    logs = np.zeros((len(gate), len(table)))
    for u in range(len(gate)):
        peak, total = -math.inf, 0.0
        for g in range(len(table)):
            for j in range(gate.shape[1]):
                logs[u, g] += gate[u, j] * table[g, j]
            peak = max(peak, logs[u, g])
        for g in range(len(table)):
            total += math.exp(logs[u, g] - peak)
        total = peak + math.log(total)
        for g in range(len(table)):
            logs[u, g] -= total
    return logs


@compiled
def _component(policies: Array, laws: Array, agreement: float, found: Array) -> None:
    """Fill in each policy's log density, then its slopes in the logs of the alphas and beta."""
    arguments = np.empty((5, len(policies)))
    for i in range(len(policies)):
        u, smaller = int(policies[i, _EXPERT_PATTERN]), int(policies[i, _SMALLER])
        arguments[0, i], arguments[1, i] = laws[u, 2], laws[u, smaller]
        arguments[2, i], arguments[3, i] = (
            laws[u, 1 - smaller],
            laws[u, _RATE] * policies[i, _SMALL],
        )
        arguments[4, i] = (policies[i, _LARGE] - policies[i, _SMALL]) / policies[i, _LARGE]
    means = integrate(arguments, agreement)
    for i in range(len(policies)):
        u, smaller = int(policies[i, _EXPERT_PATTERN]), int(policies[i, _SMALLER])
        shared, small, large = arguments[0, i], arguments[1, i], arguments[2, i]
        log_small, log_large = policies[i, _LOG_SMALL], policies[i, _LOG_LARGE]
        decay = laws[u, _RATE] * policies[i, _LARGE]
        found[i, 0] = laws[u, _CONSTANT] + means[0, i] - decay
        found[i, 0] += (shared + small - 1) * log_small + (large - 1) * log_large
        found[i, 1 + smaller] = small * (laws[u, _SLOPES + smaller] + log_small + means[2, i])
        found[i, 2 - smaller] = large * (laws[u, _SLOPES + 1 - smaller] + log_large + means[3, i])
        found[i, 3] = shared * (laws[u, _SLOPES + 2] + log_small + means[1, i])
        found[i, 4] = shared + small + large - decay - arguments[3, i] * means[4, i]


@compiled
def log_likelihood(flat: Array, data: Array, gradient: Array) -> float:
    """Of the flattened table of coefficients."""
    settings, policies = unpack(data, _SETTINGS)[0], unpack(data, _POLICIES)
    gate, experts, edges = unpack(data, _GATE), unpack(data, _EXPERTS), settings[1:]
    width = int(edges[-1])
    table, count = flat.reshape(-1, width), flat.size // width
    laws, found = np.empty((count, len(experts), _SLOPES + 3)), np.empty((count, len(policies), 5))
    if not _laws(table, experts, edges, laws):
        return -math.inf
    for g in range(count):
        _component(policies, laws[g], settings[0], found[g])
    log_shares = _log_shares(table, gate)
    by_gate, by_expert = np.zeros((len(gate), count + 1)), np.zeros((count, len(experts), 4))
    total = 0.0
    for i in range(len(policies)):
        v, u = int(policies[i, _GATE_PATTERN]), int(policies[i, _EXPERT_PATTERN])
        peak, mass = -math.inf, 0.0
        for g in range(count):
            peak = max(peak, found[g, i, 0] + log_shares[v, g])
        for g in range(count):
            found[g, i, 0] = math.exp(found[g, i, 0] + log_shares[v, g] - peak)
            mass += found[g, i, 0]
        total += peak + math.log(mass)
        by_gate[v, count] += 1
        for g in range(count):
            member = found[g, i, 0] / mass
            by_gate[v, g] += member
            for k in range(4):
                by_expert[g, u, k] += member * found[g, i, k + 1]
    gradient[:] = 0.0
    for g in range(count):
        for v in range(len(gate)):
            surplus = by_gate[v, g] - by_gate[v, count] * math.exp(log_shares[v, g])
            for j in range(gate.shape[1]):
                gradient[g * width + j] += surplus * gate[v, j]
        for u in range(len(experts)):
            for k in range(4):
                for j in range(int(edges[k + 1]), int(edges[k + 2])):
                    gradient[g * width + j] += by_expert[g, u, k] * experts[u, j - gate.shape[1]]
    return total if math.isfinite(total) else -math.inf


@compiled
def _split_margins(flat: Array, first: int, second: int, third: int, slopes: Array) -> None:
    """`layout.split_margins` in place, and each log alpha's slopes in its three arguments."""
    dependence, skew = flat[third], (flat[first] - flat[second]) / 2
    odds = math.exp(dependence)
    sinh, cosh = odds * math.sinh(skew), odds * math.cosh(skew)
    tilt, root = math.asinh(sinh), math.sqrt(1 + sinh**2)
    middle = (flat[first] + flat[second]) / 2 - math.log(root + cosh)
    flat[first], flat[second] = middle + skew + tilt, middle - skew - tilt
    flat[third] = middle + dependence
    for j in range(3):
        by_skew, by_odds = (0.5, -0.5, 0.0)[j], (0.0, 0.0, 1.0)[j]
        by_tilt = (cosh * by_skew + sinh * by_odds) / root
        by_middle = abs(by_skew) - (sinh * (by_tilt + by_skew) + cosh * by_odds) / (root + cosh)
        slopes[0, j], slopes[1, j] = by_middle + by_skew + by_tilt, by_middle - by_skew - by_tilt
        slopes[2, j] = by_middle + by_odds


@compiled
def log_posterior(x: Array, data: Array, gradient: Array) -> float:
    """The priors are a row of means and a row of precisions, which for none are zero."""
    spread, priors, edges = (
        unpack(data, _SPREAD),
        unpack(data, _PRIORS),
        unpack(data, _SETTINGS)[0, 1:],
    )
    flat, by_flat, width = np.zeros(len(spread)), np.empty(len(spread)), int(edges[-1])
    for i in range(flat.size):
        for j in range(x.size):
            flat[i] += spread[i, j] * x[j]
    slopes = np.empty((flat.size // width, 3, 3))
    places = int(edges[1]), int(edges[2]), int(edges[3])
    for g in range(len(slopes)):
        _split_margins(flat[g * width :], places[0], places[1], places[2], slopes[g])
    total = log_likelihood(flat, data, by_flat)
    for g in range(len(slopes)):
        row = by_flat[g * width :]
        own = row[places[0]], row[places[1]], row[places[2]]
        for j in range(3):
            row[places[j]] = own[0] * slopes[g, 0, j] + own[1] * slopes[g, 1, j]
            row[places[j]] += own[2] * slopes[g, 2, j]
    for j in range(x.size):
        gradient[j] = priors[1, j] * (priors[0, j] - x[j])
        total += gradient[j] * (x[j] - priors[0, j]) / 2
        for i in range(flat.size):
            gradient[j] += spread[i, j] * by_flat[i]
    return total
