"""Margins for risk: Solvency II's cost of capital, and IFRS 17's risk adjustment."""

from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.review.interest import discount_factors
from bayesreserve.reserving.review.one_year import RunOff
from bayesreserve.reserving.review.settings import ReviewSettings
from bayesreserve.tables import percent

CAPITAL_LEVEL = 0.995
_COST, _CONFIDENCE, _LEAST_TAPER = 0.06, 0.75, 0.5


@dataclass(frozen=True, eq=False)
class Margins:
    value: LossDistribution
    """Of the payments, discounted if there is a rate."""
    capital: Array
    costs: Array
    """For each year: what is held at its start, and the present value of holding it."""
    rate: float
    taper: float
    confidence: float
    booked: float | None

    @classmethod
    def of(cls, value: LossDistribution, run_off: RunOff, settings: ReviewSettings) -> "Margins":
        years = np.arange(len(run_off.discounted) + 1.0)
        factors, taper = discount_factors(settings.discount, years), settings.capital_taper or 1.0
        capital = (
            np.maximum([x.quantile(CAPITAL_LEVEL) for x in run_off.discounted], 0) / factors[:-1]
        )
        rate = _COST if settings.cost_of_capital is None else settings.cost_of_capital
        costs = rate * capital * factors[1:] * np.maximum(taper ** years[:-1], _LEAST_TAPER)
        return cls(
            value, capital, costs, rate, taper, settings.confidence or _CONFIDENCE, settings.booked
        )

    @property
    def risk_margin(self) -> float:
        return float(self.costs.sum())

    @property
    def amounts(self) -> dict[str, tuple[str, float]]:
        """By key, each basis in words and its margin over the mean."""
        mean, level = self.value.mean, percent(self.confidence)
        found = {
            "cost_of_capital": (f"Cost of capital at {percent(self.rate)}", self.risk_margin),
            "var": (f"Confidence level of {level}", self.value.quantile(self.confidence) - mean),
            "tvar": (f"TVaR at {level}", self.value.tvar(self.confidence) - mean),
        }
        return found | ({} if self.booked is None else {"booked": ("Booked", self.booked - mean)})

    def level(self, margin: float) -> float:
        """The probability that the mean and this margin are enough."""
        return float(self.value.cdf(self.value.mean + margin + 1e-12 * abs(self.value.mean)))

    @property
    def account(self) -> str:
        tapered = f", tapered by {self.taper:g} a year to no less than half" * (self.taper < 1)
        return (
            f"The risk margin costs {percent(self.rate)} a year on the {percent(CAPITAL_LEVEL)} "
            f"level of each year's loss{tapered}. It is for this reserve's risk alone."
        )

    def warnings(self) -> list[str]:
        if self.booked is None or 0.05 <= self.value.cdf(self.booked) <= 0.9999:
            return []
        return [
            f"The booked amount, {self.booked:,.10g}, is enough with a probability of "
            f"{self.value.cdf(self.booked):.1%}. It should be the whole reserve with its "
            "margin, in "
            "the triangle's units, and discounted if there is a --discount."
        ]
