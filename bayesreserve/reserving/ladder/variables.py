"""The variables of the credibility ladder in PyMC, and how they follow from the quantities."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Axes
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.reserving.ladder import equations
from bayesreserve.reserving.ladder.density import LIMITS, MOST_SHOCK, SMALL_GROWTH
from bayesreserve.reserving.ladder.ladder import Ladder, Parameters
from bayesreserve.reserving.model import EXPECTED_RESERVE, cell_labels

_NEARLY_ONE = np.nextafter(1.0, 0.0)


def free_name(parameter: str) -> str:
    """Return the name of the normal variable behind a scalar parameter."""
    return f"unbounded_{parameter}" if parameter in LIMITS else parameter


DESCRIPTIONS = {
    "link": (
        "The link ratio into each age, before the trend and the shocks. With incurred amounts it "
        "leaves out the run-off of case reserves, and so is lower than the chain ladder's."
    ),
    "incurred_link": "One plus the new incurred losses into each age, per unit of the base.",
    "growth": (
        "The link ratio into each age, on the scale of its normal prior. For a middling link, it "
        f"is about the log of the yearly growth over {SMALL_GROWTH}."
    ),
    "incurred_growth": "The incurred link into each age, on the same scale as growth.",
    "trend": "How much the log of growth rises from each origin year to the next.",
    "peer_weight": (
        "The log odds of the peers' share in the amount that an origin develops from, if it is "
        "half developed and the origins are as uneven as usual."
    ),
    "noise": "The log of the size of the paid errors, for losses three years old.",
    "noise_slope": "How much noise rises with the log of the losses' age.",
    "shock": (
        "The log odds of the standard deviation of a calendar year's shock, as a share of "
        f"{MOST_SHOCK}."
    ),
    "skew": "Half the log of how many times wider the errors are above their mode than below.",
    "claim_size": (
        "The log of the size of a claim, as a share of a year's origins. It sets the chance that "
        "an increment is zero."
    ),
    "extra_power": "What is added to the usual power of the volume, in the size of the errors.",
    "payout": "The log of the yearly rate at which case reserves are paid, at three years old.",
    "payout_slope": "How much payout rises with the log of the losses' age.",
    "saving": "The fall in incurred, for each unit of case reserves that runs off.",
    "pass_through": "The share of a paid error that also changes incurred.",
    "case_noise": "The log of the size of the incurred errors, for losses three years old.",
    "case_noise_slope": "How much case_noise rises with the log of the losses' age.",
    **{
        free_name(name): f"A normal variable, whose tanh times {bound:g} is {name}."
        for name, bound in LIMITS.items()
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
        for name in ladder.parameter_names:
            values = draws[name]
            if name in LIMITS:
                # A tanh may have been rounded to exactly one.
                values = np.arctanh(np.clip(values / LIMITS[name], -_NEARLY_ONE, _NEARLY_ONE))
            free[free_name(name)] = values

        links = self.parameters_of(draws).links
        scale = ladder.stepped.link_scale
        free["growth"] = equations.growth_coordinates(links.paid, scale)
        if ladder.stepped.has_incurred:
            free["incurred_growth"] = equations.growth_coordinates(links.incurred, scale)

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
        names = [free_name(name) for name in self.ladder.parameter_names]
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
        simulated = self.ladder.replicates(self.parameters_of(draws), rng)
        return {
            name: values * self.ladder.stepped.unit
            for name, values in zip(self.observed(), simulated, strict=True)
        }


def _innovations(paths: Array, sd: float, memory: float) -> Array:
    """Return the standard innovations behind autoregressive paths, by draw and year."""
    weights = sd * equations.autoregression(paths.shape[1], memory)
    # A model file may switch the shocks off, and their innovations are then taken to be zero.
    return paths @ np.linalg.pinv(weights)
