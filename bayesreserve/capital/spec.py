"""The model file of a gamma mixture. `models/capital/` has one, explained."""

from typing import Annotated, Literal

from pydantic import Field

from bayesreserve.files.specification import Number, Positive, Section
from bayesreserve.inference.model import SamplerSettings

Count = Annotated[int, Field(strict=True, ge=1, le=100)]
Rows = Annotated[int, Field(strict=True, ge=100)]
Coefficient = Annotated[Number, Field(ge=0.01, le=100)]


class Priors(Section):
    concentration: Positive = 0.5
    mean_spread: Positive = 1.5
    shape_sd: Positive = 1.0
    zero_sd: Positive = 2.5


class CapitalSpec(Section):
    description: str = ""
    scales: Literal["component", "margin"] = "component"
    components: Count | None = None
    most_components: Count = 30
    criterion: Literal["aic", "bic"] = "bic"
    starts: Annotated[int, Field(strict=True, ge=0, le=200)] = 8
    search_rows: Rows = 20_000
    most_sampled_rows: Rows = 20_000
    bandwidth: Literal["all", "sj", "silverman", "scott", "bcv", "ucv"] = "all"
    coefficients: Annotated[tuple[Coefficient, ...], Field(min_length=1, max_length=50)] = (
        0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0,
    )  # fmt: skip
    batch: Annotated[int, Field(strict=True, ge=1, le=100_000)] = 64
    priors: Priors = Priors()
    sampler: SamplerSettings = SamplerSettings(min_ess=1000)

    @property
    def by_component(self) -> bool:
        return self.scales == "component"
