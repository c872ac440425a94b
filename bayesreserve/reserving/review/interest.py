"""Discounting and inflation, as factors for the time until a payment."""

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.reserving.review.ratios import Ratios, values_of
from bayesreserve.reserving.review.settings import ReviewSettings
from bayesreserve.tables import listed

_HIGH_RATE = 0.2


def discount_factors(rates: Ratios | None, years: Array) -> Array:
    """A curve's forward rate is constant between its terms, and after the last."""
    if not isinstance(rates, dict):
        return (1 + values_of(rates or 0.0)[0]) ** -years
    terms = np.array([0.0, *map(float, rates)])
    logs = terms * np.log1p([0.0, *rates.values()])
    if terms[-1] == 0:
        return np.ones(years.shape)
    onward = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2]) * np.maximum(years - terms[-1], 0)
    return np.exp(-np.interp(years, terms, logs) - onward)


def check_curve(rates: Ratios | None, years: Array) -> None:
    if isinstance(rates, dict) and (last := float(list(rates)[-1])) < years.max(initial=0):
        raise InputError(
            f"--discount: the curve is too short. It ends at {last:g} years, and payments go on "
            f"until {years.max():.3g}. Extend it to {np.ceil(years.max()):.0f} years."
        )


def inflation_factors(settings: ReviewSettings, years: Array) -> Array:
    """Rates are for each year to come, and the last carries on."""
    assert settings.inflation is not None
    rates = np.log1p(values_of(settings.inflation)) - np.log1p(settings.past_inflation or 0.0)
    within = np.clip(years[:, None] - np.arange(rates.size), 0, [*[1] * (rates.size - 1), np.inf])
    return np.exp(within @ rates)


def inflation_account(settings: ReviewSettings) -> str:
    assert settings.inflation is not None
    rates = values_of(settings.inflation)
    said = listed((f"{100 * rate:.4g}%" for rate in rates), 12)
    said += " a year" if len(rates) == 1 else " in the years to come, and the last carries on"
    if settings.past_inflation is None:
        return (
            f"Inflation is {said}, on top of what the triangle already holds (see "
            "--past-inflation)."
        )
    return (
        f"Inflation is {said}, in place of the {100 * settings.past_inflation:.4g}% in the "
        "triangle."
    )


def discount_account(rates: Ratios) -> str:
    basis = f"at {100 * values_of(rates)[0]:.4g}% a year"
    if isinstance(rates, dict):
        ends = (f"{100 * rates[t]:.4g}% at term {t}" for t in (next(iter(rates)), list(rates)[-1]))
        basis = f"on yearly spot rates from {' to '.join(ends)}"
    return (
        f"The present value is {basis}, with payments in the middle of their periods. The reserve "
        "itself is undiscounted."
    )


def warnings(settings: ReviewSettings) -> list[str]:
    given = {"discount": settings.discount, "inflation": settings.inflation}
    return [
        f"A yearly {name} rate of {max(values_of(rates)):.0%} is very high. Half a percent is "
        "written 0.005 or 0.5%."
        for name, rates in given.items()
        if rates is not None and max(values_of(rates)) > _HIGH_RATE
    ]
