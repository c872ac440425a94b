"""The model's equations on arrays, for simulation and for PyMC. `xp` is NumPy or PyTensor.

Parameters may lead with an axis of draws, and the last axis is of steps. Nothing here is shared
with the compiled density, so that the engines check each other.
"""

from collections.abc import Mapping
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.reserving.ladder.density import LEAST_BASE, LEAST_NOISE, MOST_SHOCK, SMALL_GROWTH
from bayesreserve.reserving.ladder.prior import Constants
from bayesreserve.reserving.ladder.steps import Steps

Tensor = Any
"""A NumPy array or a PyTensor variable, which have no type in common."""


class LogLinks(NamedTuple):
    """The log link ratios, by draw and step. Without incurred amounts, both are paid's."""

    paid: Tensor
    incurred: Tensor

    def at(self, steps: IntArray) -> "LogLinks":
        """Return the links of the steps at these positions."""
        return LogLinks(self.paid[:, steps], self.incurred[:, steps])


class Expected(NamedTuple):
    """What the model expects of some steps, by draw and step."""

    growth: Tensor
    centre: Tensor
    """The mean of the paid increment."""
    scale: Tensor
    case_centre: Tensor | None = None
    """The mean of the incurred increment, before the paid one's surprise is passed through."""
    case_scale: Tensor = None


def log_links(x: Tensor, years: Array, xp: ModuleType = np) -> Tensor:
    """Return each step's log link ratio, from the coordinate of its growth."""
    return xp.log1p(SMALL_GROWTH * years * xp.exp(x)) - xp.log1p(SMALL_GROWTH * years * xp.exp(-x))


def growth_coordinates(log_link: Array, years: Array) -> Array:
    """Return the coordinate of each step's growth. It undoes `log_links`."""
    return log_link / 2 + np.arcsinh(np.sinh(log_link / 2) / (SMALL_GROWTH * years))


def shock_sd(scalars: Mapping[str, Tensor], xp: ModuleType = np) -> Tensor:
    """Return the sd of a calendar year's log shock."""
    return MOST_SHOCK / (1 + xp.exp(-scalars["shock"]))


def peer_weight(scalars: Mapping[str, Tensor], xp: ModuleType = np) -> Tensor:
    """Return the peers' share of the amount that an origin develops from."""
    return 1 / (1 + xp.exp(-scalars["peer_weight"]))


def autoregression(size: int, memory: float) -> Array:
    """Return the matrix that takes standard innovations, as a row, to a path of variance one."""
    lags = np.subtract.outer(np.arange(size), np.arange(size)).T
    weights = np.triu(memory ** np.abs(lags))
    weights[1:] *= np.sqrt(1 - memory**2)
    return weights


def expected(
    scalars: Mapping[str, Tensor],
    links: LogLinks,
    shocks: Tensor,
    steps: Steps,
    constants: Constants,
    xp: ModuleType = np,
) -> Expected:
    """Return the mean and scale of each step's increments, given its links and its log shock."""

    def at_maturity(name: str) -> Tensor:
        return xp.exp(scalars[name] + scalars[f"{name}_slope"] * steps.maturity)

    has_incurred = "payout" in scalars
    weight = peer_weight(scalars, xp)
    base = (1 - weight) * abs(steps.paid) + weight * steps.peers + LEAST_BASE
    level = xp.exp(scalars["trend"] * steps.recency + shocks)
    growth = xp.expm1(links.paid) * level
    run_off = 0.0
    if has_incurred:
        run_off = -xp.expm1(-steps.years * at_maturity("payout")) * xp.maximum(steps.case, 0)
    centre = growth * base + run_off

    # Were a fall as noisy as a rise, each step would have a false mode with the wrong sign.
    least = constants.least_growth * steps.years
    flow = (growth + xp.sqrt(growth**2 + least**2) + least) / 2 * base + run_off
    spread = xp.sqrt(steps.years) * (flow / steps.years) ** constants.power
    least_scale = LEAST_NOISE * xp.sqrt(steps.years) * base
    scale = spread * at_maturity("noise") + least_scale
    if not has_incurred:
        return Expected(growth, centre, scale)

    saving = scalars["saving"] - constants.case_shock * shocks
    case_centre = xp.expm1(links.incurred) * level * base - saving * run_off
    case_scale = spread * at_maturity("case_noise") + least_scale
    return Expected(growth, centre, scale, case_centre, case_scale)


def developed_peers(
    scalars: Mapping[str, Tensor], steps: Steps, expected: Expected, xp: ModuleType = np
) -> Tensor:
    """Return the peers after a step. They develop as this origin would, but for its own luck."""
    weight = peer_weight(scalars, xp)
    lead = (1 - weight) * expected.growth * (steps.peers - abs(steps.paid))
    return xp.maximum(steps.peers + expected.centre + lead, 0)


def skewed_t_logpdf(
    error: Tensor, scale: Tensor, skew: float, constants: Constants, xp: ModuleType = np
) -> Tensor:
    """Return the log density of a skewed t with mean zero.

    It is `skew` times wider above its mode, and as many times narrower below.
    """
    freedom = constants.freedom
    from_mode = error / scale + constants.mean(skew)
    z = from_mode * xp.where(from_mode > 0, 1 / skew, skew)
    return constants.log_norm(skew) - xp.log(scale) - (freedom + 1) / 2 * xp.log1p(z**2 / freedom)


def skewed_t_sample(
    size: int | tuple[int, ...], skew: float, constants: Constants, rng: np.random.Generator
) -> Array:
    """Return independent draws of the skewed t, at scale 1."""
    above = rng.random(size) < skew**2 / (1 + skew**2)
    folded = np.abs(rng.standard_t(constants.freedom, size))
    return folded * np.where(above, skew, -1 / skew) - constants.mean(skew)


@lru_cache(maxsize=8)
def _strata(count: int, skew: float, constants: Constants) -> Array:
    """Return evenly spaced quantiles of the skewed t, moved to have a mean of exactly zero."""
    levels = (np.arange(count) + 0.5) / count
    below_mode = 1 / (1 + skew**2)
    is_below = levels < below_mode
    within_side = np.where(is_below, levels / below_mode, (1 - levels) / (1 - below_mode))
    stretch = np.where(is_below, 1 / skew, -skew)
    values = special.stdtrit(constants.freedom, within_side / 2) * stretch
    return values - values.mean()


def skewed_t_paths(
    size: tuple[int, int], skew: float, constants: Constants, rng: np.random.Generator
) -> Array:
    """Return errors by path and cell: for each cell, evenly spaced quantiles in a random order.

    That is quicker than independent draws, and keeps one freak from deciding the sd.
    """
    paths, cells = size
    return rng.permuted(np.tile(_strata(paths, skew, constants), (cells, 1)), axis=1).T
