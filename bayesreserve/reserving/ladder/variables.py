"""The variables of the credibility ladder in PyMC, and how they follow from the quantities."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Axes
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.reserving.ladder import density, equations
from bayesreserve.reserving.ladder.ladder import Ladder, Parameters
from bayesreserve.reserving.ladder.prior import parameter_names
from bayesreserve.reserving.model import EXPECTED_RESERVE, cell_labels

BOUNDS = {
    name: bound
    for name, bound in zip(
        density.PAID_PARAMETERS + density.CASE_PARAMETERS, density.BOUNDS, strict=True
    )
    if bound
}
"""The parameters that lie within a bound on either side of zero."""

_NEARLY_ONE = np.nextafter(1.0, 0.0)


def free_name(parameter: str) -> str:
    """Return the name of the normal variable behind a scalar parameter."""
    return f"unbounded_{parameter}" if parameter in BOUNDS else parameter


DESCRIPTIONS = {
    "link": "The link ratio into each age, before the trend and the shocks.",
    "incurred_link": "One plus the new incurred losses into each age, per unit of the base.",
    "growth": (
        "The link ratio into each age, on the scale of its normal prior. Unless it is small, it is "
        f"about the log of the yearly growth over {density.SMALL_GROWTH}."
    ),
    "incurred_growth": "The incurred link into each age, on the same scale as growth.",
    "trend": "How much the log of growth rises from each origin year to the next.",
    "peer_weight": "The log odds of the peers' share in the amount that an origin develops from.",
    "noise": "The log of the size of the paid errors, for losses three years old.",
    "noise_slope": "How much noise rises with the log of the losses' age.",
    "shock": (
        "The log odds of the standard deviation of a calendar year's shock, as a share of "
        f"{density.MOST_SHOCK}."
    ),
    "payout": "The log of the yearly rate at which case reserves are paid, at three years old.",
    "payout_slope": "How much payout rises with the log of the losses' age.",
    "saving": "The fall in incurred, for each unit of case reserves that runs off.",
    "pass_through": "The share of a paid error that also changes incurred.",
    "case_noise": "The log of the size of the incurred errors, for losses three years old.",
    "case_noise_slope": "How much case_noise rises with the log of the losses' age.",
    **{
        free_name(name): f"A normal variable, whose tanh times {bound:g} is {name}."
        for name, bound in BOUNDS.items()
    },
    "origin_shock": "What each origin year adds to the log of its growth.",
    "calendar_shock": "What each calendar year adds to the log of growth. The latest year is 0.",
    "origin_innovation": "The standard normal part of each origin year's shock that is new.",
    "calendar_innovation": "The standard normal part of each calendar year's shock that is new.",
    "reserve": EXPECTED_RESERVE,
    "increment": "The change in the amount over each fitted step, from one valuation to the next.",
    "incurred_increment": "The change in incurred over each fitted step.",
}


@dataclass(frozen=True, eq=False)
class LadderVariables:
    """The `Variables` of the credibility ladder. The free ones are its coordinates, by name."""

    ladder: Ladder
    axes: Axes
    quantities_at: Callable[[Array], Draws]
    parameters_of: Callable[[Draws], Parameters]

    @property
    def coords(self) -> Coords:
        stepped = self.ladder.stepped
        steps = cell_labels(stepped.triangle, stepped.places.origin, stepped.places.end)
        return dict(self.axes.values()) | {"observation": steps}

    @property
    def dims(self) -> Dims:
        return {
            "growth": ("age",),
            "incurred_growth": ("age",),
            "origin_innovation": ("origin",),
            "calendar_innovation": ("calendar_year",),
            "increment": ("observation",),
            "incurred_increment": ("observation",),
        }

    def free(self, draws: Draws) -> Draws:
        ladder = self.ladder
        constants = ladder.learned.constants
        free = {}
        for name in parameter_names(ladder.stepped):
            values = draws[name]
            if name in BOUNDS:
                # A tanh may have been rounded to exactly one.
                values = np.arctanh(np.clip(values / BOUNDS[name], -_NEARLY_ONE, _NEARLY_ONE))
            free[free_name(name)] = values

        links = self.parameters_of(draws).links
        free["growth"] = equations.growth_coordinates(links.paid, ladder.years)
        if ladder.stepped.has_incurred:
            free["incurred_growth"] = equations.growth_coordinates(links.incurred, ladder.years)

        shock_sd = equations.shock_sd(draws)[:, None]
        free["origin_innovation"] = _innovations(
            draws["origin_shock"] / shock_sd, constants.origin_share, constants.origin_memory
        )
        free["calendar_innovation"] = _innovations(
            draws["calendar_shock"] / shock_sd, 1.0, constants.calendar_memory
        )
        return free

    def quantities(self, free: Draws) -> Draws:
        stepped = self.ladder.stepped
        names = [free_name(name) for name in parameter_names(stepped)]
        names.append("growth")
        if stepped.has_incurred:
            names.append("incurred_growth")
        names += ["origin_innovation", "calendar_innovation"]
        return self.quantities_at(np.column_stack([free[name] for name in names]))

    def observed(self) -> Draws:
        stepped = self.ladder.stepped
        observed = {"increment": stepped.known.increment * stepped.unit}
        if stepped.has_incurred:
            observed["incurred_increment"] = stepped.known.incurred_increment * stepped.unit
        return observed

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        constants = self.ladder.learned.constants
        unit = self.ladder.stepped.unit
        parameters = self.parameters_of(draws)
        expected = self.ladder.expected(parameters)

        def errors(scale: Array, skew: float) -> Array:
            return scale * equations.skewed_t_sample(scale.shape, skew, constants, rng)

        paid_error = errors(expected.scale, constants.skew)
        replicates = {"increment": unit * (expected.centre + paid_error)}
        if expected.case_centre is not None:
            centre = expected.case_centre + parameters.scalars["pass_through"] * paid_error
            case_error = errors(expected.case_scale, constants.case_skew)
            replicates["incurred_increment"] = unit * (centre + case_error)
        return replicates


def _innovations(paths: Array, sd: float, memory: float) -> Array:
    """Return the standard innovations behind autoregressive paths, by draw and year."""
    weights = sd * equations.autoregression(paths.shape[1], memory)
    # A model file may switch the shocks off, and their innovations are then taken to be zero.
    return paths @ np.linalg.pinv(weights)
