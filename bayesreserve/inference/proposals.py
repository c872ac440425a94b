"""Proposals for the Metropolis-Hastings step, each with its exact Hastings ratio."""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled
from bayesreserve.inference.model import LogDensity

MOST_STEPS = 128


@compiled
def _kick(momentum: Array, root: Array, gradient: Array, time: float) -> None:
    for i in range(momentum.size):
        push = time * gradient[i]
        for j in range(i + 1):
            momentum[j] += root[i, j] * push


@compiled
def _drift(position: Array, root: Array, momentum: Array, time: float) -> None:
    for i in range(position.size):
        velocity = 0.0
        for j in range(i + 1):
            velocity += root[i, j] * momentum[j]
        position[i] += time * velocity


@compiled
def leapfrog(
    log_density: LogDensity, data: Array, root: Array, settings: Array, noise: Array, state: Array
) -> tuple[float, float]:
    """Follow the gradient from a random momentum: Hamiltonian Monte Carlo's proposal.

    The path is reversible and keeps volume, so the Hastings ratio is that of the momentum's
    normal density at its two ends. `settings` holds the step size and the number of steps.
    """
    size, steps = settings[0], int(settings[1])
    position, gradient, momentum = state[0], state[1], noise.copy()
    value = -math.inf
    for _ in range(steps):
        _kick(momentum, root, gradient, size / 2)
        _drift(position, root, momentum, size)
        value = log_density(position, data, gradient)
        if not math.isfinite(value):
            return -math.inf, 0.0
        _kick(momentum, root, gradient, size / 2)
    log_hastings = 0.0
    for i in range(noise.size):
        log_hastings += (noise[i] ** 2 - momentum[i] ** 2) / 2
    return value, log_hastings


def leapfrog_settings(step: float, time: float, count: int, rng: np.random.Generator) -> Array:
    """A step size and a number of steps for each iteration.

    Both vary at random: a fixed length can bring a path back to its start, and the occasional
    short step gets a chain out of a narrow corner.
    """
    sizes = step * np.where(rng.random(count) < 0.1, 0.4, rng.uniform(0.85, 1.15, count))
    steps = np.floor(time * rng.uniform(0.5, 1.5, count) / sizes + rng.random(count))
    return np.column_stack([sizes, np.clip(steps, 1, MOST_STEPS)])
