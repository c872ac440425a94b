"""The model file of a mixture of experts. `models/joint_claims/` has one, explained."""

from typing import Annotated, Literal

from pydantic import Field

from bayesreserve.files.specification import Number, Positive, Section
from bayesreserve.inference.model import SamplerSettings

Formula = Annotated[str, Field(strict=True, max_length=5000)]


class Priors(Section):
    """All are normal, on the scales that the model file describes."""

    shape_mean: Number = 1.0
    shape_sd: Positive = 1.5
    dependence_mean: Number = -1.0
    dependence_sd: Positive = 1.25
    rate_sd: Positive = 3.0
    slope_sd: Positive = 0.5
    gate_sd: Positive = 2.0


class MixtureSpec(Section):
    description: str = ""
    components: Annotated[int, Field(strict=True, ge=1, le=8)] | None = None
    type: str | None = None
    gating: Formula = ""
    alpha: Formula = ""
    alpha1: Formula = ""
    alpha2: Formula = ""
    alpha3: Formula = ""
    beta: Formula = ""
    select: bool = False
    covariates: Formula = ""
    criterion: Literal["aic", "bic", "icl"] = "bic"
    starts: Annotated[int, Field(strict=True, ge=1, le=200)] = 10
    holdout: Annotated[Number, Field(ge=0, le=0.5)] = 0.25
    priors: Priors = Priors()
    sampler: SamplerSettings = SamplerSettings(min_ess=1000)
