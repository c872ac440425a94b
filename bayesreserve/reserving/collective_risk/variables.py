"""The collective risk model's variables in PyMC, and how they follow from the quantities."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.inference.priors import AnyPrior, Beta, Fixed, LogNormal, centred
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.reserving.collective_risk.quantities import (
    OBSERVED_NAME,
    axes_of,
    named,
    origin_parameter,
    units_of,
    with_shocks,
)
from bayesreserve.reserving.collective_risk.setup import Setup
from bayesreserve.reserving.model import EXPECTED_RESERVE, cell_labels
from bayesreserve.reserving.triangle import Triangle

_WITH_PRIORS = {
    "elr": "The expected loss ratio of each origin.",
    "expected_ultimate": "The expected ultimate of each origin, in a triangle without premium.",
    "level": "The median of the origins' expected loss ratios, or of their expected ultimates.",
    "spread": "The standard deviation of the origins about their level, in logs.",
    "a": "The first shape of the beta payment pattern.",
    "b": "The second shape of the beta payment pattern.",
    "decay": "The ratio of each of the last factors to the one before it.",
    "part_period": "What multiplies the odds of the later part of the first period.",
    "dispersion": "An increment's variance over its mean, at the middle of the log ages.",
    "p": "The Tweedie power, which divides the variance between the number and size of claims.",
    "growth": "The log of the ratio of the mean claim at the last lag to that at the first.",
    "calendar_sd": "The standard deviation of a year's step in the calendar shocks.",
    "speed_sd": "The standard deviation of a year's step in the speed shocks.",
    "level_sd": "The standard deviation of a year's step in the level shocks.",
    "speed_trend": "The yearly rise, from origin to origin, in the log odds of having been paid.",
    "level_trend": "The yearly rise, from origin to origin, in the log of the level.",
}
DESCRIPTIONS = {
    **_WITH_PRIORS,
    **{
        f"{name}_raw": f"How far `{name}` is above its prior's lower bound: as a share of the "
        "range, if there is an upper bound too."
        for name in _WITH_PRIORS
    },
    "dev": "The share of the ultimate that is paid in each lag.",
    "share": "The share of the ultimate that is paid in each group of lags with a common factor.",
    "calendar_shock": "The log of what multiplies all expected payments of each calendar year.",
    "speed_shock": "What each origin adds to the log odds of having been paid, beside the trend.",
    "level_shock": "What each origin adds to the log of the level, beside the trend.",
    **{
        f"{kind}_innovation": f"The standard normals behind the {kind} shocks."
        for kind in ("calendar", "speed", "level")
    },
    "claim_size": "The mean claim that would explain the noise, at the middle of the log ages.",
    "reserve": EXPECTED_RESERVE,
    OBSERVED_NAME: "The amount paid in each fitted cell, after any recovery is netted off.",
}

_LEAST_RAW = 1e-15
"""A value that has rounded to its prior's bound is kept this far inside it."""


def is_moved(prior: AnyPrior) -> bool:
    """Return whether a prior is one of PyMC's moved to other bounds, and so has a raw variable."""
    if isinstance(prior, Beta):
        return prior.support != (0, 1)
    return isinstance(prior, LogNormal) and prior.lower > 0


def _raw(prior: AnyPrior, values: Array) -> Array:
    lower, upper = prior.support
    if isinstance(prior, Beta):
        return np.clip((values - lower) / (upper - lower), _LEAST_RAW, 1 - _LEAST_RAW)
    return np.maximum(values - lower, _LEAST_RAW * lower)


def _moved(prior: AnyPrior, raw: Array) -> Array:
    lower, upper = prior.support
    return lower + (upper - lower) * raw if isinstance(prior, Beta) else lower + raw


@dataclass(frozen=True, eq=False)
class CollectiveRiskVariables:
    """The `Variables` of a collective risk model. Amounts are in money."""

    triangle: Triangle
    setup: Setup
    simulate: Callable[[Draws, np.random.Generator], Array]

    @property
    def origin_name(self) -> str:
        """The name of each origin's parameter."""
        return origin_parameter(self.triangle)

    @cached_property
    def priors(self) -> dict[str, AnyPrior]:
        """The model file's prior of each quantity that has one, in that quantity's units."""
        units = units_of(self.triangle, self.setup)
        priors = {
            name: centred(prior, units.get(name, 1.0)) for name, prior in self.setup.scalars.items()
        }
        if self.setup.elr_prior:
            priors[self.origin_name] = centred(self.setup.elr_prior, units["level"])
        if self.setup.shocks:
            priors |= self.setup.shocks.priors
        return priors

    @property
    def has_lag_groups(self) -> bool:
        """Whether some lags divide a factor, so that `share` is free in place of `dev`."""
        factors = self.setup.factors
        return factors is not None and factors.shape.size < factors.share_of_lag.size

    @property
    def coords(self) -> Coords:
        cells = self.setup.cells
        coords = dict(axes_of(self.triangle, self.setup).values())
        coords["observation"] = cell_labels(self.triangle, cells.origin, cells.last_lag)
        if self.setup.factors and self.has_lag_groups:
            coords["lag_group"] = _group_labels(self.setup.factors.membership)
        if self.setup.shocks:
            walks = self.setup.shocks.walks
            coords |= {walk.step_axis: walk.step_labels for walk in walks if walk.step_labels}
        return coords

    @property
    def dims(self) -> Dims:
        return {
            self.origin_name: ("origin",),
            f"{self.origin_name}_raw": ("origin",),
            "dev": ("lag",),
            "share": ("lag_group",),
            "calendar_innovation": ("calendar_step",),
            "speed_innovation": ("origin_step",),
            "level_innovation": ("origin_step",),
            OBSERVED_NAME: ("observation",),
        }

    def free(self, draws: Draws) -> Draws:
        free = {}
        for name, prior in self.priors.items():
            if is_moved(prior):
                free[f"{name}_raw"] = _raw(prior, draws[name])
            elif not isinstance(prior, Fixed):
                free[name] = draws[name]
        if self.setup.elr_prior is None:
            free[self.origin_name] = draws[self.origin_name]
        if self.setup.factors and self.has_lag_groups:
            # A sum of rounded parts can pass 1, where a share has no density.
            free["share"] = np.minimum(draws["dev"] @ self.setup.factors.membership, 1.0)
        elif self.setup.factors:
            free["dev"] = draws["dev"]
        if self.setup.shocks:
            free |= self.setup.shocks.innovations(draws)
        return free

    def quantities(self, free: Draws) -> Draws:
        setup = self.setup
        draw_count = len(next(iter(free.values())))
        values = dict(free)
        for name, prior in self.priors.items():
            if is_moved(prior):
                values[name] = _moved(prior, free[f"{name}_raw"])
            elif isinstance(prior, Fixed):
                by_origin = setup.exposure.shape if name == self.origin_name else ()
                values[name] = np.full((draw_count, *by_origin), prior.value)

        if setup.factors is None:
            dev = beta_pattern(values["a"], values["b"], setup.edges)
        elif self.has_lag_groups:
            dev = free["share"][:, setup.factors.share_of_lag] * setup.factors.division(values)
        else:
            dev = free["dev"]
        units = units_of(self.triangle, setup)
        scalars = {name: values[name] / units.get(name, 1.0) for name in setup.scalars}
        elr = values[self.origin_name] / units[self.origin_name]
        plain = named(self.triangle, setup, scalars, elr, dev)
        if setup.shocks:
            return with_shocks(self.triangle, setup, plain, setup.shocks.named(values))
        return plain

    def observed(self) -> Draws:
        return {OBSERVED_NAME: self.setup.cells.amount}

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        return {OBSERVED_NAME: self.simulate(draws, rng)}


def beta_pattern(a: Array, b: Array, edges: Array) -> Array:
    """Return each lag's share of a beta distribution, by draw and lag."""
    paid = special.betainc(a[:, None], b[:, None], edges)
    unpaid = special.betaincc(a[:, None], b[:, None], edges)
    # Differences keep their digits only in the nearer tail.
    return np.where(paid[:, 1:] < 0.5, np.diff(paid), -np.diff(unpaid))


def _group_labels(membership: Array) -> list[str]:
    """Return a label such as "3" or "7 to 10" for each group of lags."""
    labels = []
    for is_member in membership.T:
        lags = np.flatnonzero(is_member) + 1
        labels.append(str(lags[0]) if lags.size == 1 else f"{lags[0]} to {lags[-1]}")
    return labels
