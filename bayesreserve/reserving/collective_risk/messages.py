"""The collective risk model's quantities, assumptions and findings, in words."""

from typing import assert_never

from bayesreserve.inference.priors import AnyPrior, Fixed, takes_median_from_data
from bayesreserve.reserving.collective_risk import findings
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.collective_risk.spec import FactorDevelopment
from bayesreserve.tables import listed

MEANINGS = {
    "elr": "expected loss ratio",
    "expected_ultimate": "expected ultimate",
    "dev": "share of the ultimate paid in each lag",
    "level": "level common to all origins",
    "spread": "spread of origins, in logs",
    "a": "first shape of the beta pattern",
    "b": "second shape of the beta pattern",
    "decay": "ratio of each last factor to the one before",
    "part_period": "weight on the rest of the first period",
    "dispersion": "variance over mean of an increment",
    "p": "Tweedie power",
    "growth": "log growth of claim size with lag",
    "claim_size": "implied mean claim",
    "calendar_sd": "sd of a year's calendar step",
    "speed_sd": "sd of a year's step in speed",
    "level_sd": "sd of a year's step in level",
    "speed_trend": "yearly trend in speed",
    "level_trend": "yearly trend in level",
    "calendar_shock": "shock to a year's payments, in logs",
    "speed_shock": "shock to an origin's speed, in log odds",
    "level_shock": "shock to an origin's level, in logs",
    "reserve": "expected reserve",
}


def assumptions(model: CollectiveRisk) -> list[str]:
    """Return what the model takes for granted, a sentence or two at a time."""
    return [
        _origins(model),
        _development(model),
        _claims(model),
        *_likelihood(model),
        *_shocks(model),
    ]


def _shocks(model: CollectiveRisk) -> list[str]:
    shocks = model.spec.shocks
    if shocks is None:
        return [
            "Past inflation and speed of settlement carry on, with no calendar shocks, so real "
            "outcomes are likely to vary more than this range."
        ]
    by_origin = f"Speed of settlement changes by origin, with {_changes(shocks.speed_trend)}."
    if shocks.moves_level:
        changes = _changes(shocks.level_trend, has_walk=shocks.level_sd is not None)
        by_origin += f" So does the level, with {changes}."
    return [
        by_origin,
        "Past inflation carries on. About it, a random walk moves all the payments of each "
        "calendar year. Its future steps are simulated, hit every origin at once, and leave the "
        "mean as it is.",
    ]


def _changes(trend: AnyPrior, has_walk: bool = True) -> str:
    parts = ["a random walk"] if has_walk else []
    if not isinstance(trend, Fixed):
        parts.append("a trend that is learned from the triangle")
    elif trend.value:
        parts.append(f"a trend that is fixed at {100 * trend.value:g}% a year")
    return " and ".join(parts)


def _origins(model: CollectiveRisk) -> str:
    setup = model.setup
    what = "expected ultimate" if model.triangle.premium is None else "expected loss ratio"
    if isinstance(setup.elr_prior, Fixed):
        return f"Each origin's {what} is fixed by the model file."
    if not model.bayesian:
        return f"Each origin's {what} is estimated freely: priors and pooling are not used."
    if setup.elr_prior:
        return f"Each origin's {what} has its own prior, from the model file."
    shocks = model.spec.shocks
    if model.triangle.premium is None and shocks and shocks.moves_level:
        return "There is no premium, so the origins' ultimates are partly pooled about a level."
    if model.triangle.premium is None:
        return (
            "There is no premium, so origins are taken to be of like size: their ultimates are "
            "partly pooled. If the business grew, this understates the newest origins."
        )
    if takes_median_from_data(setup.scalars["level"]):
        prior = "whose prior is centred on this triangle"
    else:
        prior = "with the model file's prior"
    return f"Loss ratios on the premium are partly pooled about one level, {prior}."


def _development(model: CollectiveRisk) -> str:
    development = model.spec.development
    pattern = "a beta curve"
    if isinstance(development, FactorDevelopment):
        pattern = "a factor for each lag"
        if development.decay_last:
            pattern += f", the last {development.decay_last} decaying geometrically"
        if "part_period" in model.setup.scalars:
            pattern += ", interpolated within each for the part period"
    if model.spec.shocks:
        return f"Before shocks, all origins share one payment pattern, {pattern}."
    return f"All origins share one payment pattern, {pattern}."


def _claims(model: CollectiveRisk) -> str:
    severity = model.spec.severity
    if severity.kind == "learned":
        priors = {name: model.setup.scalars[name] for name in ("dispersion", "p", "growth")}
        fixed = [
            f"{name} is fixed at {prior.value:,g}"
            for name, prior in priors.items()
            if isinstance(prior, Fixed)
        ]
        learned = ", learned from the triangle" if len(fixed) < len(priors) else ""
        return f"Each payment is a Poisson number of gamma claims{'; '.join([learned, *fixed])}."
    kind = {"pareto": "Pareto", "claims": "listed"}.get(severity.kind, severity.kind)
    return (
        f"Each payment is a Poisson number of {'limited' if severity.limit else 'unlimited'} "
        f"{kind} claims from the model file, taken as known and in the triangle's own units."
    )


def _likelihood(model: CollectiveRisk) -> list[str]:
    """Return which likelihood was used, where there is a choice."""
    if model.setup.full:
        return ["The likelihood is that of these claims themselves, worked out by FFT."]
    if model.setup.severities:
        return ["The likelihood is Tweedie, which takes claims as gamma of that mean and variance."]
    return []


def in_words(finding: findings.Finding) -> str:
    """Return a finding as a warning."""
    match finding:
        case findings.PowerAtBound():
            return (
                f"p stopped at {finding.power:.3g}, a bound of its prior in the model file, so the "
                "fit depends on that bound. Fix p there, or use the default engine."
            )
        case findings.NothingToEstimateFrom():
            origins = listed(finding.origins)
            return f"Nothing has been paid for {origins}, so maximum likelihood reserves nothing."
        case findings.LastAgeUnseen():
            return "No origin with payments has reached the last age, so it is not estimable."
        case findings.NettedIncrements():
            return (
                "The model cannot produce a negative increment, and the triangle has "
                f"{len(finding.cells)} ({listed(finding.cells)}), worth {finding.share:.2%} of the "
                "positive ones. Each was netted against the origin's preceding payments, which "
                f"changed {finding.changed_count} cells; the table of adjusted cells lists them."
            )
        case findings.MaterialRecoveries():
            return (
                "Amounts fall too much for this model, which suits paid losses: it never predicts "
                "a recovery or a release, so the reserve is likely to be too high."
            )
        case findings.NegativeTotals():
            return f"A negative total to date was fitted as zero for {listed(finding.origins)}."
        case findings.AssumedUnwritten():
            return (
                "With no premium and no losses, no business and no reserve are assumed for "
                f"{listed(finding.origins)}."
            )
        case findings.AssumedWritten():
            return (
                "With no premium to say otherwise, business is taken to have been written even "
                f"though nothing has been paid for {listed(finding.origins)}."
            )
        case findings.ClaimsTooLarge():
            return (
                f"The model file's mean claim, {finding.mean_claim:,.4g}, is above the largest "
                f"increment, {finding.largest_increment:,.4g}. They are probably in different "
                "units, and the reserve wrong."
            )
        case findings.BeyondTheFft():
            return (
                f"The model file's claims all but rule out the payments of {listed(finding.cells)}"
                ". The FFT cannot reach so far into the tail, so their likelihood is understated "
                'and the reserve unreliable. Check the severity, or set likelihood = "tweedie".'
            )
        case findings.IncurredUnused():
            return "This model fits one triangle, so the incurred amounts were not used."
    assert_never(finding)
