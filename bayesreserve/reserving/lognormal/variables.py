"""The variables of CSR and CAY in PyMC, and how they follow from the quantities."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.reserving.lognormal.data import LogAmounts, LogTriangle
from bayesreserve.reserving.model import EXPECTED_RESERVE, cell_labels

DESCRIPTIONS = {
    "logelr": "The log of the first origin's expected loss ratio.",
    "alpha": "Each origin's log loss ratio, less the first origin's.",
    "later": "The alpha of each origin but the first, whose alpha is zero.",
    "beta": "The log of the share of the last age's amount that is reached by each age.",
    "earlier": "The beta of each age but the last, whose beta is zero.",
    "sigma": "The standard deviation of a log cumulative amount at each age.",
    "a": "How much the variance falls from each age to the next.",
    "gamma": "How much faster each year's claims settle than those of the year before.",
    "rho": "The share of an origin's error that carries over to the next origin.",
    "r": "Rho, moved to run from 0 to 1.",
    "reserve": EXPECTED_RESERVE,
    "cumulative": "The cumulative amount of each fitted cell, raised to at least 1.",
}


@dataclass(frozen=True, eq=False)
class LognormalVariables:
    """The `Variables` of CSR, or of CAY if the origins are correlated."""

    data: LogTriangle
    correlated: bool
    expected_reserve: Callable[[Draws], Array]
    fitted_cells: Callable[[Draws], LogAmounts]

    @property
    def coords(self) -> Coords:
        triangle = self.data.triangle
        ages = [str(age) for age in triangle.ages_months]
        return {
            "origin": triangle.origins,
            "later_origin": triangle.origins[1:],
            "age": ages,
            "earlier_age": ages[:-1],
            "observation": cell_labels(triangle, *self.data.cells),
        }

    @property
    def dims(self) -> Dims:
        return {
            "a": ("age",),
            "later": ("later_origin",),
            "earlier": ("earlier_age",),
            "cumulative": ("observation",),
        }

    def free(self, draws: Draws) -> Draws:
        free = {
            "a": -np.diff(draws["sigma"] ** 2, axis=1, append=0),
            "logelr": draws["logelr"],
            "later": draws["alpha"][:, 1:],
            "earlier": draws["beta"][:, :-1],
        }
        if self.correlated:
            free["r"] = (draws["rho"] + 1) / 2
        else:
            free["gamma"] = draws["gamma"]
        return free

    def quantities(self, free: Draws) -> Draws:
        variances = np.cumsum(free["a"][:, ::-1], axis=1)[:, ::-1]
        draws = {
            "logelr": free["logelr"],
            "alpha": np.pad(free["later"], ((0, 0), (1, 0))),
            "beta": np.pad(free["earlier"], ((0, 0), (0, 1))),
            "sigma": np.sqrt(variances),
        }
        if self.correlated:
            draws["rho"] = 2 * free["r"] - 1
        else:
            draws["gamma"] = free["gamma"]
        draws["reserve"] = self.expected_reserve(draws)
        return draws

    def observed(self) -> Draws:
        return {"cumulative": self.data.observed}

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        logs = self.fitted_cells(draws)
        return {"cumulative": rng.lognormal(logs.mu, logs.sigma)}
