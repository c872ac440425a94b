"""The model's equations on arrays, for simulation and for PyMC. `xp` is NumPy or PyTensor.

Parameters may lead with an axis of draws, and the last axis is of steps.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.reserving.ladder.density import LEAST_BASE, LEAST_NOISE, MOST_SHOCK, SMALL_GROWTH
from bayesreserve.reserving.ladder.prior import Constants
from bayesreserve.reserving.ladder.steps import Steps


class Expected(NamedTuple):
    growth: Any
    centre: Any
    scale: Any
    """Of the paid increment."""
    case_centre: Any = None
    """Of the incurred one, before the paid one's surprise is passed through."""
    case_scale: Any = None


def log_links(x: Any, years: Array, xp: Any = np) -> Any:
    return xp.log1p(SMALL_GROWTH * years * xp.exp(x)) - xp.log1p(SMALL_GROWTH * years * xp.exp(-x))


def shock_sd(traits: Mapping[str, Any], xp: Any = np) -> Any:
    return MOST_SHOCK / (1 + xp.exp(-traits["shock"]))


def autoregression(size: int, memory: float) -> Array:
    """The matrix that takes standard innovations, as a row, to a path of variance one."""
    lags = np.subtract.outer(np.arange(size), np.arange(size)).T
    weights = np.triu(memory ** np.abs(lags))
    weights[1:] *= np.sqrt(1 - memory**2)
    return weights


def expected(
    traits: Mapping[str, Any],
    links: tuple[Any, Any],
    shocks: Any,
    steps: Steps,
    constants: Constants,
    xp: Any = np,
) -> Expected:
    """`links` are each step's log link of paid, and of any incurred."""

    def with_age(name: str) -> Any:
        return xp.exp(traits[name] + traits[f"{name}_slope"] * steps.maturity)

    weight = 1 / (1 + xp.exp(-traits["peer_weight"]))
    base = (1 - weight) * abs(steps.paid) + weight * steps.peers + LEAST_BASE
    level = xp.exp(traits["trend"] * steps.recency + shocks)
    growth, run_off = xp.expm1(links[0]) * level, 0.0
    if "payout" in traits:
        run_off = -xp.expm1(-steps.years * with_age("payout")) * np.maximum(steps.case, 0)
    # Were a fall as noisy as a rise, each step would have a false mode with the wrong sign.
    least = constants.least_growth * steps.years
    flow = (growth + xp.sqrt(growth**2 + least**2) + least) / 2 * base + run_off
    spread = np.sqrt(steps.years) * (flow / steps.years) ** constants.power
    least_scale = LEAST_NOISE * np.sqrt(steps.years) * base
    paid = growth, growth * base + run_off, spread * with_age("noise") + least_scale
    if "payout" not in traits:
        return Expected(*paid)
    saving = traits["saving"] - constants.case_shock * shocks
    emerging = xp.expm1(links[1]) * level * base - saving * run_off
    return Expected(*paid, emerging, spread * with_age("case_noise") + least_scale)


def skewed_t_logpdf(error: Any, scale: Any, skew: float, constants: Constants, xp: Any = np) -> Any:
    """A t with mean zero that is `skew` times wider above its mode, and narrower below."""
    from_mode, freedom = error / scale + constants.mean(skew), constants.freedom
    z = from_mode * xp.where(from_mode > 0, 1 / skew, skew)
    return constants.log_norm(skew) - xp.log(scale) - (freedom + 1) / 2 * xp.log1p(z**2 / freedom)


def skewed_t_sample(
    size: Any, skew: float, constants: Constants, rng: np.random.Generator
) -> Array:
    above = rng.random(size) < skew**2 / (1 + skew**2)
    folded = np.abs(rng.standard_t(constants.freedom, size))
    return folded * np.where(above, skew, -1 / skew) - constants.mean(skew)


@lru_cache(maxsize=8)
def _strata(count: int, skew: float, constants: Constants) -> Array:
    levels, below = (np.arange(count) + 0.5) / count, 1 / (1 + skew**2)
    sides = np.where(levels < below, levels / below, (1 - levels) / (1 - below))
    values = special.stdtrit(constants.freedom, sides / 2) * np.where(
        levels < below, 1 / skew, -skew
    )
    return values - values.mean()


def skewed_t_paths(
    size: tuple[int, int], skew: float, constants: Constants, rng: np.random.Generator
) -> Array:
    """By path and cell. Each cell gets evenly spaced quantiles in its own random order.

    That is quicker than independent draws, and keeps one freak from deciding the sd.
    """
    return rng.permuted(np.tile(_strata(size[0], skew, constants), (size[1], 1)), axis=1).T
