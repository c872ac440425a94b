"""The model's equations on arrays, for simulation and for PyMC. `xp` is NumPy or PyTensor.

Parameters may lead with an axis of draws, and the last axis is of steps. Nothing here is shared
with the compiled density, so that the engines check each other.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.reserving.ladder import errors
from bayesreserve.reserving.ladder.density import (
    CLAIM_SHAPE,
    LEAST_BASE,
    LOG_USUAL_FLOW,
    MOST_SHOCK,
    SMALL_GROWTH,
)
from bayesreserve.reserving.ladder.errors import Tensor
from bayesreserve.reserving.ladder.prior import Constants
from bayesreserve.reserving.ladder.steps import LinkScale, Steps

_LOG_NEVER = -700.0
"""Where a zero has no chance of its own, it has the density that any other value would."""


class LogLinks(NamedTuple):
    """The log link ratios, by draw and step. Without incurred amounts, both are paid's."""

    paid: Tensor
    incurred: Tensor

    def at(self, steps: IntArray) -> "LogLinks":
        """Return the links of the steps at these positions."""
        return LogLinks(self.paid[:, steps], self.incurred[:, steps])


class Increment(NamedTuple):
    """The distribution of an increment: exactly zero, or else a skewed t."""

    log_zero: Tensor | None
    """The log of the chance that it is zero. None in a model without zeros."""
    centre: Tensor
    """Its mean, if it is not zero."""
    scale: Tensor
    skew: Tensor

    def log_density(self, value: Tensor, constants: Constants, xp: ModuleType = np) -> Tensor:
        """Return the log of the probability of a zero, or of the density of any other value."""
        moved = errors.log_density(value - self.centre, self.scale, self.skew, constants, xp)
        if self.log_zero is None:
            return moved
        is_zero = (abs(value) <= 0) & (self.log_zero > _LOG_NEVER)
        return xp.where(is_zero, self.log_zero, xp.log(-xp.expm1(self.log_zero)) + moved)

    def given(self, standard_errors: Array, rng: np.random.Generator) -> Array:
        """Return draws of the increment, from draws of its error at scale 1."""
        values = self.centre + self.scale * standard_errors
        if self.log_zero is None:
            return values
        return np.where(rng.random(values.shape) < np.exp(self.log_zero), 0.0, values)

    def sample(self, constants: Constants, rng: np.random.Generator) -> Array:
        """Return independent draws."""
        return self.given(errors.sample(self.centre.shape, self.skew, constants, rng), rng)

    def sd(self, constants: Constants) -> Array:
        """Return its standard deviation, zeros included."""
        zero = 0.0 if self.log_zero is None else np.exp(self.log_zero)
        of_errors = self.scale**2 * errors.variance(self.skew, constants)
        return np.sqrt((1 - zero) * (of_errors + zero * self.centre**2))

    def times(self, unit: float) -> "Increment":
        """Return the distribution of so many times this increment."""
        return self._replace(centre=unit * self.centre, scale=unit * self.scale)


class Expected(NamedTuple):
    """What the model expects of some steps, by draw and step."""

    centre: Tensor
    """The mean of the paid increment."""
    paid: Increment
    peers: Tensor
    """The peers' amount after the step."""
    case_centre: Tensor | None = None
    """The mean of the incurred increment."""
    case_scale: Tensor = None


def log_links(x: Tensor, scale: LinkScale, xp: ModuleType = np) -> Tensor:
    """Return each step's log link ratio, from the coordinate of its growth."""
    small = SMALL_GROWTH * scale.years
    log_growth = xp.log1p(small * xp.exp(x)) - xp.log1p(small * xp.exp(-x))
    return scale.earning + scale.repeats * log_growth


def growth_coordinates(log_link: Array, scale: LinkScale) -> Array:
    """Return the coordinate of each step's growth. It undoes `log_links`."""
    half = (log_link - scale.earning) / scale.repeats / 2
    return half + np.arcsinh(np.sinh(half) / (SMALL_GROWTH * scale.years))


def shock_sd(scalars: Mapping[str, Tensor], xp: ModuleType = np) -> Tensor:
    """Return the sd of a calendar year's log shock."""
    return MOST_SHOCK / (1 + xp.exp(-scalars["shock"]))


def autoregression(size: int, memory: float) -> Array:
    """Return the matrix that takes standard innovations, as a row, to a path of variance one."""
    lags = np.subtract.outer(np.arange(size), np.arange(size)).T
    weights = np.triu(memory ** np.abs(lags))
    weights[1:] *= np.sqrt(1 - memory**2)
    return weights


def least_growth(steps: Steps, constants: Constants, xp: ModuleType = np) -> Tensor:
    """Return the growth that sets a step's noise, where none is expected."""
    fading = xp.exp(constants.least_growth_slope * steps.maturity)
    return constants.least_growth * steps.years * fading


def expected(
    scalars: Mapping[str, Tensor],
    links: LogLinks,
    shocks: Tensor,
    steps: Steps,
    unevenness: float,
    constants: Constants,
    xp: ModuleType = np,
) -> Expected:
    """Return the distribution of each step's increments, given its links and its log shock."""

    def at_maturity(name: str) -> Tensor:
        return xp.exp(scalars[name] + scalars[f"{name}_slope"] * steps.maturity)

    has_incurred = "payout" in scalars
    is_first_design = "claim_size" not in scalars
    own = abs(steps.paid)
    own_odds = xp.exp(-scalars["peer_weight"])
    if not is_first_design:
        # As in Bühlmann's credibility, an origin earns it by volume, and where origins differ.
        own_odds = own_odds * unevenness * (own + steps.peers + LEAST_BASE)
    base = own + (steps.peers - own) / (1 + own_odds) + LEAST_BASE

    log_level = steps.shock_share * (scalars["trend"] * steps.recency + shocks)
    level = xp.exp(log_level)
    growth = xp.expm1(links.paid) * level
    least = least_growth(steps, constants, xp)
    run_off = 0.0
    if has_incurred:
        run_off = -xp.expm1(-steps.years * at_maturity("payout")) * xp.maximum(steps.case, 0)
    centre = (growth + constants.additive_shock * least * log_level) * base + run_off

    # Were a fall as noisy as a rise, each step would have a false mode with the wrong sign.
    movement = xp.sqrt(growth**2 + least**2)
    flow = (growth + movement + least) / 2 * base + run_off
    if is_first_design:
        log_zero = None
        paid_centre = centre
        skew = constants.skew
    else:
        # The number of claims is negative binomial, and the increment is zero if there are none.
        claims = (movement * base + run_off) / xp.exp(scalars["claim_size"])
        log_zero = -CLAIM_SHAPE * xp.log1p(claims / CLAIM_SHAPE)
        chance = -xp.expm1(log_zero)
        flow = flow / chance
        paid_centre = centre / chance
        skew = xp.exp(scalars["skew"])
    log_flow = xp.log(flow / steps.area)
    extra = scalars.get("extra_power", 0.0) * (log_flow - LOG_USUAL_FLOW)
    spread = xp.sqrt(steps.area) * xp.exp(constants.power * log_flow + extra)
    least_scale = constants.least_noise * xp.sqrt(steps.years) * base
    paid = Increment(log_zero, paid_centre, spread * at_maturity("noise") + least_scale, skew)
    # The peers develop as this origin would, but for its own luck.
    peers = xp.maximum(steps.peers + growth * (steps.peers + LEAST_BASE) + run_off, 0)
    if not has_incurred:
        return Expected(centre, paid, peers)

    saving = scalars["saving"] - constants.case_shock * shocks
    new_losses = xp.expm1(links.incurred) * level * base + steps.earning * xp.maximum(steps.case, 0)
    case_scale = spread * at_maturity("case_noise") + least_scale
    return Expected(centre, paid, peers, new_losses - saving * run_off, case_scale)


def incurred_increment(
    expected: Expected,
    payment: Tensor,
    scalars: Mapping[str, Tensor],
    constants: Constants,
    xp: ModuleType = np,
) -> Increment:
    """Return the distribution of the change in incurred, once the step's payment is known.

    With a payment it always changes. Without, it has the same chance to as the payment had.
    """
    paid = expected.paid
    assert expected.case_centre is not None
    passed_through = scalars["pass_through"] * (payment - paid.centre)
    if paid.log_zero is None:
        centre = expected.case_centre + passed_through
        return Increment(None, centre, expected.case_scale, constants.case_skew)
    has_payment = abs(payment) > 0
    chance_of_either = -xp.expm1(2 * paid.log_zero)
    return Increment(
        log_zero=xp.where(has_payment, _LOG_NEVER, paid.log_zero),
        centre=expected.case_centre / chance_of_either + xp.where(has_payment, passed_through, 0.0),
        scale=expected.case_scale,
        skew=constants.case_skew,
    )
