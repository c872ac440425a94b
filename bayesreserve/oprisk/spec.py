"""The model file of an operational risk fit. `models/oprisk/` has one, explained."""

from typing import Literal

from bayesreserve.files.specification import Positive
from bayesreserve.oprisk.severity.spec import SeveritySettings


class OpriskSpec(SeveritySettings):
    intensity: Literal["persistent", "independent"] = "persistent"
    splice: Positive | dict[str, Positive] | None = None
