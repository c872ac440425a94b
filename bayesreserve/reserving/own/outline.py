"""What is known of a user's model besides its draws. A saved fit keeps it as JSON."""

from dataclasses import dataclass

FUTURE = "future"
"""The name of the variable that a user's model must have."""

TRIANGLES_DATA = ("cumulative", "premium", "incurred", "origin", "age_months")
"""The names that the triangle takes in a fit's group `constant_data`."""


@dataclass(frozen=True, kw_only=True)
class Outline:
    """The variables of a user's model, by the part that each plays."""

    name: str
    parameters: dict[str, str]
    """The variables that the data inform, and so are sampled, each with its prior's name."""
    observed: list[str]
    drawn: list[str]
    """The other random variables behind `future`. They are drawn afresh for each path."""
    potentials: list[str]
    renamed: dict[str, str]
    """The new name of each variable whose own name the fit needs."""
    has_process_risk: bool
    is_future_informed: bool
    """Whether `future` depends on any of the parameters."""
    is_mean_exact: bool
    """Whether the mean of `future`, given the parameters, is known without simulation."""
