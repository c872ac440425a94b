"""The inner loops of every finite mixture's likelihood, over a block of observations at once."""

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled_inline, compiled_sum
from bayesreserve.distributions import simd


@compiled_inline
def add_multiple(target: Array, factor: float, values: Array) -> None:
    for i in range(values.size):
        target[i] += factor * values[i]


@compiled_sum
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(second.size):
        total += first[i] * second[i]
    return total


@compiled_inline
def to_memberships(logs: Array, size: int, densities: Array, spare: Array) -> None:
    """Turn each component's weighted log densities into its probabilities of membership.

    Only the first `size` observations are used. `densities` gets the mixture's own, in logs.
    """
    for i in range(size):
        densities[i], spare[i] = logs[0, i], 0.0
    for g in range(1, len(logs)):
        for i in range(size):
            densities[i] = max(densities[i], logs[g, i])
    for g in range(len(logs)):
        for i in range(size):
            # The floor keeps later products clear of subnormal numbers, which are slow.
            logs[g, i] = simd.exp(max(logs[g, i] - densities[i], -200.0))
            spare[i] += logs[g, i]
    for i in range(size):
        densities[i] += simd.log(spare[i])
        spare[i] = 1 / spare[i]
    for g in range(len(logs)):
        for i in range(size):
            logs[g, i] *= spare[i]


@compiled_inline
def to_weights(log_odds: Array, weights: Array) -> None:
    """From the log odds of each later component against the first."""
    top = 0.0
    for value in log_odds:
        top = max(top, value)
    weights[0] = total = simd.exp(-top)
    for g in range(log_odds.size):
        weights[g + 1] = simd.exp(log_odds[g] - top)
        total += weights[g + 1]
    for g in range(weights.size):
        weights[g] /= total
