"""A specification applied to one triangle: everything that both engines need, worked out once.

Amounts here are in units of the average origin's latest amount, so nothing that an engine sees
depends on the unit of money.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.distributions.severity import Severity
from bayesreserve.errors import InputError
from bayesreserve.inference.priors import AnyPrior, Fixed, LogNormal, takes_median_from_data
from bayesreserve.reserving.collective_risk.density import SCALARS
from bayesreserve.reserving.collective_risk.factors import (
    Factors,
    declining_pattern,
    set_up_factors,
)
from bayesreserve.reserving.collective_risk.full_likelihood import FullLikelihood, claim_mixes
from bayesreserve.reserving.collective_risk.pilot import Pilot, rough_fit
from bayesreserve.reserving.collective_risk.shocks import Shocks
from bayesreserve.reserving.collective_risk.spec import (
    BetaDevelopment,
    CollectiveRiskSpec,
    FactorDevelopment,
    GivenSeverity,
    LearnedSeverity,
    PooledLossRatios,
)
from bayesreserve.reserving.increments import Increments, netted_increments
from bayesreserve.reserving.triangle import Triangle

DISPERSION_SHARE = 0.01
"""Of the average origin's latest amount: the centre of a dispersion prior with no median."""
_UNUSED = Fixed(value=1.5)
"""The prior of a scalar that a model lacks. Its value must be one that p could have."""
_SQUARED_CV_RANGE = (0.01, 1000.0)
_ROUGH_DECLINE = 4.0
"""The rough fit leans towards a payment rate that falls by e to this power over the triangle."""
_ROUGH_CLAIM_SHARE = 0.4
"""The mean claim over the dispersion, which is 2 - p, for a usual p."""
_ROUGH_SHOCK = 0.05
"""With shocks, no volume of data pins a log loss ratio down much closer than this."""


class Claims(NamedTuple):
    """Gamma distributions of single claims."""

    mean: Array
    shape: Array


class Priors(NamedTuple):
    """See the fields of the same names in `Setup`."""

    scalars: dict[str, AnyPrior]
    elr_prior: AnyPrior | None


@dataclass(frozen=True, eq=False)
class Bands:
    """The distinct runs of lags that increments span; without gaps, just the lags."""

    first: IntArray
    last: IntArray
    of_cell: IntArray
    weights: Array
    """By band and lag: the rough share of the band's payments that falls in the lag."""


@dataclass(frozen=True, eq=False)
class Setup:
    """Made by `set_up`."""

    unit: float
    """The average origin's latest amount, in money."""
    exposure: Array
    cells: Increments
    """The known increments, in money."""
    amount: Array
    """The same increments, in units."""
    bands: Bands
    edges: Array
    """The ages, from 0, as shares of the last."""
    position: Array
    """Each lag's log age, scaled to run from -1/2 to 1/2."""
    pilot: Pilot
    scalars: dict[str, AnyPrior]
    """The priors of the parameters in `density.SCALARS` that this model has."""
    elr_prior: AnyPrior | None
    """The prior of each loss ratio, unless they are pooled."""
    level_unit: float
    dispersion_unit: float
    """What the values of the loss ratio and dispersion priors are multiplied by."""
    information: Array
    rough_log_elr: Array
    """Roughly, the precision and the value that each origin's own data give its log loss ratio."""
    factors: Factors | None
    severities: tuple[Severity, ...] | None
    """By lag and in money, unless they are learned."""
    full: FullLikelihood | None
    """The likelihood of those severities themselves, unless the Tweedie stands in for it."""
    shocks: Shocks | None

    @property
    def priors(self) -> list[AnyPrior]:
        """The rows of the prior table."""
        ratios = [self.elr_prior] * self.exposure.size if self.elr_prior else []
        return [self.scalars.get(name, _UNUSED) for name in SCALARS] + ratios

    def given_claims(self, weights: Array) -> Claims:
        """Return gammas with the two moments of the given severities, for mixes of lags."""
        first, second = _moments(self.severities or ())
        claim_size = 1 / (weights @ (1 / first))
        squared_cv = weights @ (second / first) / claim_size - 1
        return Claims(_rounded(claim_size / self.unit), _rounded(1 / squared_cv))


def _rounded(values: Array) -> Array:
    """Drop the last bits, which are all that a change of currency unit leaves different."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**36) / 2**36, exponent)


def _moments(severities: tuple[Severity, ...]) -> Array:
    """Return a row of each lag's first moment, and a row of its second."""
    return np.array([[severity.moment(order) for severity in severities] for order in (1, 2)])


def set_up(triangle: Triangle, spec: CollectiveRiskSpec, bayesian: bool) -> Setup:
    """Apply a specification to a triangle, or refuse one that it cannot fit."""
    ages = triangle.ages_months
    if ages.size < 2:
        raise InputError(
            f"{triangle.source}: there is only one age, so no development to learn from. "
            "Give a triangle with at least two."
        )
    if not np.any(triangle.latest > 0):
        raise InputError(
            f"{triangle.source}: no origin has paid more than zero, so there is nothing to learn "
            "a reserve from. Check that this is the right column, and that payments are positive."
        )
    unit = float(np.maximum(triangle.latest, 0).mean())
    exposure = _rounded(_exposure(triangle, unit) / unit)
    cells = netted_increments(triangle, exposure > 0)
    amount = _rounded(cells.amount / unit)
    edges = np.append(0, ages) / ages[-1]
    pilot = rough_fit(cells, amount, exposure, declining_pattern(edges, _ROUGH_DECLINE))

    severities = _severities(spec.severity, ages.size) if spec.severity.kind != "learned" else None
    if severities:
        first, second = _moments(severities)
        claim_size = _rounded(first / unit)
        dispersion = _rounded(second / first / unit)
    else:
        dispersion = np.full(ages.size, pilot.dispersion)
        claim_size = dispersion * _ROUGH_CLAIM_SHARE

    bands = _bands(cells, pilot.dev)
    full = None
    if severities and spec.likelihood == "fft":
        full = FullLikelihood(
            triangle, cells, claim_mixes(severities, bands.weights), bands.of_cell
        )
    factors = None
    if isinstance(spec.development, FactorDevelopment):
        likeliest_lag = bands.weights.argmax(axis=1)[bands.of_cell]
        payments = np.bincount(likeliest_lag, amount > 0, ages.size)
        rate = pilot.volume / claim_size
        factors = set_up_factors(spec.development, triangle, pilot.dev, payments, rate)

    scalars, elr_prior = _priors(triangle, spec, bayesian)
    if isinstance(spec.development, FactorDevelopment) and factors and factors.part_power.any():
        # Only pooling can tell this from the newest origin's own level.
        scalars["part_period"] = spec.development.part_period if bayesian else Fixed(value=1.0)
    relative_level = takes_median_from_data(elr_prior or scalars["level"])
    relative_dispersion = takes_median_from_data(scalars.get("dispersion", _UNUSED))
    elr = pilot.ultimate / np.where(exposure > 0, exposure, np.inf)
    information = pilot.ultimate * (~triangle.future @ (pilot.dev / dispersion))
    if spec.shocks:
        information /= 1 + information * _ROUGH_SHOCK**2
    return Setup(
        unit=unit,
        exposure=exposure,
        cells=cells,
        amount=amount,
        bands=bands,
        edges=edges,
        position=np.log(ages / ages[0]) / math.log(ages[-1] / ages[0]) - 0.5,
        pilot=pilot,
        scalars=scalars,
        elr_prior=elr_prior,
        level_unit=pilot.level if relative_level else 1.0,
        dispersion_unit=DISPERSION_SHARE if relative_dispersion else 1 / unit,
        information=information,
        rough_log_elr=np.log(np.where(exposure > 0, elr, pilot.level)),
        factors=factors,
        severities=severities,
        full=full,
        shocks=Shocks(triangle, spec.shocks) if spec.shocks else None,
    )


def _exposure(triangle: Triangle, unit: float) -> Array:
    """Return the premium, or without one the same amount for every origin."""
    if triangle.premium is None:
        return np.where(_unwritten(triangle), 0.0, unit)
    for origin, premium, latest in zip(
        triangle.origins, triangle.premium, triangle.latest, strict=True
    ):
        if not (premium > 0 or (premium == 0 and latest <= 0)):
            fault = "no premium" if math.isnan(premium) else f"a premium of {premium:,.10g}"
            raise InputError(
                f"{triangle.source}: origin {origin} has {fault}, so it can have no loss ratio. "
                "Give it a positive one, or fit without premium by --premium none."
            )
    return triangle.premium


def _unwritten(triangle: Triangle) -> BoolArray:
    """Return the origins still at zero after their first lag, when all others had paid."""
    empty = ~np.any(np.nan_to_num(triangle.cumulative) != 0, axis=1)
    last = np.sum(~triangle.future, axis=1) - 1
    others = triangle.cumulative[~empty]
    # Where no other origin has reached its age, the oldest age that they have reached will do.
    reached = np.minimum(last, last[~empty].max())
    always_paid = ~np.any(others <= 0, axis=0)
    return empty & (last > 0) & always_paid[reached] & (len(others) > empty.sum())


def _bands(cells: Increments, dev: Array) -> Bands:
    _, example, of_cell = np.unique(
        cells.last_lag * dev.size + cells.first_lag, return_index=True, return_inverse=True
    )
    weights = cells.coverage(dev.size)[example] * dev
    weights = weights / weights.sum(axis=1, keepdims=True)
    return Bands(cells.first_lag[example], cells.last_lag[example], of_cell, weights)


def _severities(spec: GivenSeverity, lags: int) -> tuple[Severity, ...]:
    if spec.lags_listed() > lags:
        raise InputError(
            f"The model lists severities for {spec.lags_listed()} lags, but the triangle has "
            f"{lags}. Shorten the lists, or use crm-beta, which learns the severity."
        )
    severities = tuple(spec.at(lag) for lag in range(lags))
    first, second = _moments(severities)
    lowest, highest = _SQUARED_CV_RANGE
    for lag, squared_cv in enumerate(second / first**2 - 1, start=1):
        if not lowest * (1 - 1e-9) <= squared_cv <= highest:
            raise InputError(
                f"The severity at lag {lag} has a coefficient of variation of "
                f"{math.sqrt(max(squared_cv, 0)):.3g}, and a Tweedie is matched to it only from "
                f"{lowest**0.5:g} to {highest**0.5:.0f}. Check its parameters and its limit."
            )
    return severities


def _priors(triangle: Triangle, spec: CollectiveRiskSpec, bayesian: bool) -> Priors:
    scalars: dict[str, AnyPrior] = {}
    ratios = spec.loss_ratio
    development = spec.development
    severity = spec.severity
    level = ratios.level if isinstance(ratios, PooledLossRatios) else ratios.prior
    if triangle.premium is None and not takes_median_from_data(level):
        raise InputError(
            f"{triangle.source}: the model has a prior on loss ratios, but there is no premium. "
            "Name its column with --premium, or use crm-beta or crm-factor, which need none."
        )
    elr_prior: AnyPrior | None = level
    if isinstance(ratios, PooledLossRatios):
        if bayesian:
            scalars = {"level": ratios.level, "spread": ratios.spread}
            elr_prior = None
        else:  # pooling is a prior, so maximum likelihood leaves each origin free
            elr_prior = LogNormal(sigma=1.0)
    if isinstance(development, BetaDevelopment):
        scalars |= {"a": development.a, "b": development.b}
    elif development.decay_last:
        scalars["decay"] = development.decay
    if isinstance(severity, LearnedSeverity):
        scalars |= {"dispersion": severity.dispersion, "p": severity.p, "growth": severity.growth}
        if not (bayesian or isinstance(severity.growth, Fixed)):
            # With no prior, it runs off to wherever the last few cells are explained by noise.
            scalars["growth"] = Fixed(value=0.0)
    return Priors(scalars, elr_prior)
