"""The prior of each of a mixture's coordinates."""

from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.joint_claims.layout import CoefficientLayout
from bayesreserve.joint_claims.spec import Priors
from bayesreserve.joint_claims.structure import GATE


class NormalPriors(NamedTuple):
    """Independent normals, one for each coordinate."""

    means: Array
    sds: Array


def mean_log_rate(layout: CoefficientLayout, given: Priors) -> float:
    """Return the prior mean of the log of beta."""
    # A gamma's mean is its shape over its rate, so this suits amounts in any unit.
    return given.shape_mean - np.log(layout.claims.amounts).mean()


def coordinate_priors(layout: CoefficientLayout, given: Priors) -> NormalPriors:
    """Return the model file's priors by coordinate. They treat every component alike."""
    gate = (0, given.gate_sd)
    margin = (given.shape_mean, given.shape_sd)
    dependence = (given.dependence_mean, given.dependence_sd)
    rate = (mean_log_rate(layout, given), given.rate_sd)
    parts = layout.coordinate_parts
    by_coordinate = np.array([gate, margin, margin, dependence, rate])[parts]
    by_coordinate[layout.is_slope & (parts != GATE)] = (0, given.slope_sd)
    return NormalPriors(*by_coordinate.T)
