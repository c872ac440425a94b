"""The ladder's errors: a skewed t with mean zero, which is `skew` times wider above its mode."""

from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.reserving.ladder.prior import Constants

Tensor = Any
"""A NumPy array or a PyTensor variable, which have no type in common."""


def mean_above_mode(skew: Tensor, constants: Constants) -> Tensor:
    """Return how far the mean lies above the mode, at scale 1."""
    return constants.folded_mean * (skew - 1 / skew)


def variance(skew: Tensor, constants: Constants) -> Tensor:
    """Return the variance, at scale 1."""
    about_mode = constants.freedom / (constants.freedom - 2) * (skew**2 - 1 + skew**-2)
    return about_mode - mean_above_mode(skew, constants) ** 2


def log_density(
    error: Tensor, scale: Tensor, skew: Tensor, constants: Constants, xp: ModuleType = np
) -> Tensor:
    """Return the log density of each error."""
    freedom = constants.freedom
    from_mode = error / scale + mean_above_mode(skew, constants)
    z = from_mode * xp.where(from_mode > 0, 1 / skew, skew)
    width = scale * (skew + 1 / skew) / 2
    return constants.log_norm - xp.log(width) - (freedom + 1) / 2 * xp.log1p(z**2 / freedom)


def _on_either_side(
    sizes: Array, skew: Array | float, constants: Constants, rng: np.random.Generator
) -> Array:
    above = rng.random(sizes.shape) < skew**2 / (1 + skew**2)
    return sizes * np.where(above, skew, -1 / skew) - mean_above_mode(skew, constants)


def sample(
    size: tuple[int, ...], skew: Array | float, constants: Constants, rng: np.random.Generator
) -> Array:
    """Return independent errors, at scale 1."""
    return _on_either_side(np.abs(rng.standard_t(constants.freedom, size)), skew, constants, rng)


@lru_cache(maxsize=8)
def _evenly_spaced_sizes(count: int, constants: Constants) -> Array:
    sizes = -special.stdtrit(constants.freedom, (np.arange(count) + 0.5) / count / 2)
    return sizes * constants.folded_mean / sizes.mean()


def for_paths(
    size: tuple[int, int], skew: Array | float, constants: Constants, rng: np.random.Generator
) -> Array:
    """Return errors by path and cell. Each cell's sizes are evenly spaced quantiles, shuffled.

    That is quicker than independent draws, and keeps one freak from deciding the sd.
    """
    paths, cells = size
    sizes = rng.permuted(np.tile(_evenly_spaced_sizes(paths, constants), (cells, 1)), axis=1).T
    return _on_either_side(sizes, skew, constants, rng)
