"""The credibility ladder in PyMC. Importing this imports PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.arrays import Array
from bayesreserve.reserving.ladder import equations
from bayesreserve.reserving.ladder.ladder import Ladder


def _observe(
    name: str, ladder: Ladder, centre: Any, scale: Any, skew: float, observed: Array
) -> None:
    constants, unit = ladder.learned.constants, ladder.layout.unit

    def logp(value: Any, centre: Any, scale: Any) -> Any:
        return equations.skewed_t_logpdf(value - centre, scale, skew, constants, pt)

    def random(centre: Array, scale: Array, rng: Any = None, size: Any = None) -> Array:
        return centre + scale * equations.skewed_t_sample(
            size or centre.shape, skew, constants, rng
        )

    pm.CustomDist(
        name, unit * centre[0], unit * scale[0], logp=logp, random=random, observed=unit * observed
    )


def build(ladder: Ladder) -> Any:
    (centre, covariance), steps, constants = (
        ladder.prior,
        ladder.layout.known,
        ladder.learned.constants,
    )
    start = ladder.target().start[: centre.size]
    with pm.Model() as built:
        learned = pm.MvNormal(
            "traits_and_growth", centre, chol=np.linalg.cholesky(covariance), initval=start
        )
        innovations = pm.Normal("innovations", shape=sum(ladder.layout.effects))
        x = pm.Deterministic("coordinates", pt.concatenate([learned, innovations]))
        parameters = ladder.parameters(x[None], pt)
        found = ladder.expected(parameters, pt)
        _observe("increment", ladder, found.centre, found.scale, constants.skew, steps.increment)
        if found.case_centre is not None:
            passed = parameters.traits["pass_through"] * (steps.increment - found.centre)
            both = found.case_centre + passed, found.case_scale
            _observe(
                "incurred_increment", ladder, *both, constants.case_skew, steps.incurred_increment
            )
    return built
