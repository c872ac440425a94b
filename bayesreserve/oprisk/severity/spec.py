"""The model file of a severity. `models/severity/` has one, explained."""

from typing import Annotated, Literal

from pydantic import Field

from bayesreserve.files.specification import Number, Positive, Section
from bayesreserve.inference.model import SamplerSettings


class Priors(Section):
    concentration: Positive = 0.5
    scale_sd: Positive = 1.0
    tail_shape: tuple[Positive, Positive] = (1.0, 2.0)


class SeveritySettings(Section):
    """What a severity alone shares with those of an operational risk model."""

    description: str = ""
    criterion: Literal["aic", "bic"] = "aic"
    most_components: Annotated[int, Field(strict=True, ge=1, le=100)] = 40
    tail: Literal["erlang", "pareto"] = "erlang"
    tail_share: Annotated[Number, Field(gt=0, le=0.5)] = 0.1
    ground_up: bool = False
    priors: Priors = Priors()
    sampler: SamplerSettings = SamplerSettings(min_ess=1000)


class SeveritySpec(SeveritySettings):
    splice: Positive | None = None
