"""What a collective risk model file may say. `docs/model-files.md` explains each key."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from bayesreserve.declarations import Key
from bayesreserve.distributions import severity
from bayesreserve.errors import InputError
from bayesreserve.files.specification import Positive, Section
from bayesreserve.inference.priors import (
    AnyPrior,
    Beta,
    Fixed,
    LogNormal,
    Prior,
    takes_median_from_data,
)
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.paths import named_in_setting
from bayesreserve.reserving.spec import ReserveSpec


def _between(lower: float, upper: float, *, from_data: bool = False) -> AfterValidator:
    """Check that a prior keeps to the values that its parameter can take."""

    def check(prior: AnyPrior) -> AnyPrior:
        low, high = prior.support
        inside = lower < low < upper if isinstance(prior, Fixed) else lower <= low < high <= upper
        if not inside:
            raise ValueError(
                f"this must lie between {lower:g} and {upper:g}. Give a number in that range, "
                "or a distribution that keeps to it."
            )
        if takes_median_from_data(prior) and not from_data:
            raise ValueError('the key "median" is missing. Add it.')
        return prior

    return AfterValidator(check)


_NO_TREND = Fixed(value=0.0)
PositivePrior = Annotated[Prior, _between(0, math.inf)]
AmountPrior = Annotated[Prior, _between(0, math.inf, from_data=True)]
RealPrior = Annotated[Prior, _between(-math.inf, math.inf)]
ByLag = Annotated[
    tuple[Positive, ...],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


def _at(values: Sequence[float], lag: int) -> float:
    """Return a lag's value. The last of a list serves for all later lags."""
    return values[min(lag, len(values) - 1)]


class IndependentLossRatios(Section):
    """Each origin's loss ratio has the same prior, and learns nothing from the others."""

    kind: Literal["independent"] = "independent"
    prior: AmountPrior


class PooledLossRatios(Section):
    """The log loss ratios are normal about one level."""

    kind: Literal["pooled"] = "pooled"
    level: AmountPrior
    spread: PositivePrior


class BetaDevelopment(Section):
    """The payment pattern is a beta distribution function."""

    kind: Literal["beta"] = "beta"
    a: PositivePrior
    b: PositivePrior


class FactorDevelopment(Section):
    """Each lag has its own share of the ultimate, with a gamma prior."""

    kind: Literal["factor"] = "factor"
    shape: ByLag | None = None
    scale: ByLag | None = None
    concentration: Annotated[Positive, Field(ge=0.5)] | None = None
    decline: Annotated[Positive, Field(le=10)] | None = None
    decay_last: Annotated[int, Field(strict=True, ge=0)] = 0
    decay: Annotated[Prior, _between(0, 1)] = Beta(a=3.0, b=2.0)
    part_period: PositivePrior = LogNormal(median=1.0, sigma=0.5)

    @model_validator(mode="after")
    def _has_one_prior(self) -> Self:
        keys = ("shape", "scale", "concentration", "decline")
        given = {key for key in keys if getattr(self, key) is not None}
        if given not in ({"shape", "scale"}, {"concentration", "decline"}):
            raise ValueError("give either shape and scale, or concentration and decline.")
        return self


class LearnedSeverity(Section):
    """Claims are gamma, with a size and a shape that are learned from the triangle."""

    kind: Literal["learned"] = "learned"
    dispersion: AmountPrior
    p: Annotated[Prior, _between(1.05, 1.99)]
    growth: RealPrior


class GivenSeverity(Section):
    """Claim sizes that the model file gives, and that are taken as known."""

    limit: ByLag | None = None

    def size(self, lag: int) -> severity.ClaimSize:
        """Return the distribution of a lag's claims before any limit."""
        raise NotImplementedError

    def at(self, lag: int) -> severity.Severity:
        """Return the distribution of a lag's claims with its limit."""
        return severity.Severity(self.size(lag), _at(self.limit, lag) if self.limit else math.inf)

    def lags_listed(self) -> int:
        """Return the length of the longest list by lag."""
        lists = [value for key, value in self if isinstance(value, tuple) and key != "amounts"]
        return max(map(len, lists), default=1)


class ParetoSeverity(GivenSeverity):
    kind: Literal["pareto"] = "pareto"
    shape: ByLag
    scale: ByLag

    @model_validator(mode="after")
    def _has_a_variance(self) -> Self:
        if self.limit is None and min(self.shape) <= 2:
            raise ValueError("a Pareto of shape 2 or less has no variance. Add a limit.")
        return self

    def size(self, lag: int) -> severity.ClaimSize:
        return severity.Pareto(_at(self.shape, lag), _at(self.scale, lag))


class MeanAndCvSeverity(GivenSeverity):
    kind: Literal["lognormal", "gamma"]
    mean: ByLag
    cv: ByLag

    def size(self, lag: int) -> severity.ClaimSize:
        family = severity.Gamma if self.kind == "gamma" else severity.Lognormal
        return family(_at(self.mean, lag), _at(self.cv, lag))


def _read_claims(given: Any, info: ValidationInfo) -> Any:
    """A file of claims is read now, so that a saved fit holds the amounts themselves."""
    if isinstance(given, str) and info.context and info.context.get("folder"):
        from bayesreserve.files.table import read_amounts

        return read_amounts(named_in_setting(given, info.context["folder"]))
    return given


class ListedSeverity(GivenSeverity):
    kind: Literal["claims"] = "claims"
    amounts: Annotated[tuple[Positive, ...], Field(min_length=2), BeforeValidator(_read_claims)]

    def size(self, lag: int) -> severity.ClaimSize:
        return severity.Empirical(self.amounts)


class SharedShocks(Section):
    """Random walks in each calendar year's payments, and in each origin's speed and level."""

    calendar_sd: PositivePrior
    speed_sd: PositivePrior
    speed_trend: RealPrior = _NO_TREND
    level_sd: PositivePrior | None = None
    level_trend: RealPrior = _NO_TREND

    @property
    def moves_level(self) -> bool:
        """Whether the level of the loss ratios differs by origin."""
        return self.level_sd is not None or self.level_trend != _NO_TREND


class CollectiveRiskSpec(ReserveSpec):
    """A collective risk model: its loss ratios, its development, its severity and any shocks."""

    model: Literal["collective-risk"]
    loss_ratio: Annotated[IndependentLossRatios | PooledLossRatios, Field(discriminator="kind")]
    development: Annotated[BetaDevelopment | FactorDevelopment, Field(discriminator="kind")]
    severity: Annotated[
        LearnedSeverity | ParetoSeverity | MeanAndCvSeverity | ListedSeverity,
        Field(discriminator="kind"),
    ]
    shocks: SharedShocks | None = None
    likelihood: Annotated[
        Literal["tweedie", "fft"] | None,
        Key(
            'For a collective risk model with a given severity: "fft" fits with that severity '
            'itself, and "tweedie", the default, with gamma claims of the same mean and variance.'
        ),
    ] = None
    sampler: SamplerSettings = SamplerSettings()

    @model_validator(mode="after")
    def _fft_has_a_severity(self) -> Self:
        if self.likelihood == "fft" and isinstance(self.severity, LearnedSeverity):
            raise ValueError(
                'likelihood = "fft" needs a given severity, and this model learns its own. Give a '
                '[severity] of kind "pareto", "lognormal", "gamma" or "claims", or leave '
                "likelihood out: learned claims are gamma, for which the Tweedie is exact."
            )
        return self

    @model_validator(mode="after")
    def _level_shocks_have_a_level(self) -> Self:
        if self.shocks and self.shocks.moves_level and self.loss_ratio.kind != "pooled":
            raise ValueError(
                "level_sd and level_trend move the level of pooled loss ratios, and these are "
                'independent. Leave them out of [shocks], or give a [loss_ratio] of kind "pooled".'
            )
        return self

    def check_without_priors(self) -> None:
        if self.shocks:
            raise InputError(
                "A model with [shocks], such as crm-shocks, needs its priors, so it has no maximum "
                "likelihood. Use another --engine, or --model crm-factor."
            )
