"""The model file of a common shock model. `models/lifetimes/` has one, with each key explained."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bayesreserve.files.specification import Number, Section
from bayesreserve.inference.model import SamplerSettings
from bayesreserve.inference.priors import Beta, LogNormal, Prior, takes_median_from_data


def _usable(power: float) -> float:
    if power == 1:
        raise ValueError(
            "with a power of 1 the lifetimes are Poisson, whose theta and lambda no data can tell "
            "apart. Use 0, 2, 3, or one from 1.01 to 1.999."
        )
    if power not in (0, 2, 3) and not 1.01 <= power <= 1.999:
        raise ValueError(f"{power:g} is not offered. Use 0, 2, 3, or one from 1.01 to 1.999.")
    return power


def _a_rate(interest: float) -> float:
    if not -0.05 <= interest <= 0.5:
        raise ValueError(f"{interest:g} is not from -0.05 to 0.5. Write 3% as 0.03.")
    return interest


Power = Annotated[Number, AfterValidator(_usable)]
Count = Annotated[int, Field(strict=True, ge=1, le=10_000_000)]


class Priors(Section):
    mean: Prior = LogNormal(sigma=0.3)
    sd: Prior = LogNormal(sigma=0.6)
    correlation: Prior = Beta(a=1, b=2)

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        for name, prior in self:
            low, high = prior.support
            if low < 0 or high <= 0:
                raise ValueError(f"the prior of {name} must keep above 0.")
        low, high = self.correlation.support
        if high > 1 or low == 1 or takes_median_from_data(self.correlation):
            raise ValueError("the prior of correlation must keep below 1. Use a beta.")
        return self


class Book(Section):
    """What is left out is taken from the data."""

    age: Annotated[Number, Field(ge=0, le=130)] | None = None
    interest: Annotated[Number, AfterValidator(_a_rate)] = 0.03
    pools: Count | None = None
    pool_size: Count | None = None


class CommonShockSpec(Book):
    description: str = ""
    power: Power = 0.0
    selection: Literal["life", "pool"] = "life"
    compare: Annotated[tuple[Power, ...], Field(max_length=12)] = ()
    priors: Priors = Priors()
    sampler: SamplerSettings = SamplerSettings()
