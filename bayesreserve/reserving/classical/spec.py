"""The model file of a classical method."""

from typing import Literal

from bayesreserve.files.specification import Positive
from bayesreserve.reserving.simulated import SimulatedSpec


class ClassicalSpec(SimulatedSpec):
    model: Literal["mack", "odp", "chain-ladder", "bornhuetter-ferguson", "cape-cod"]
    expected_loss_ratio: Positive | None = None
    """Bornhuetter-Ferguson's."""
