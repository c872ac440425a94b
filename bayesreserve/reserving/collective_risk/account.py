"""The collective risk model in words: what it assumed, and what it changed in the data."""

from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.inference.model import Draws
from bayesreserve.inference.priors import Fixed, takes_median_from_data
from bayesreserve.reserving.collective_risk.spec import FactorDevelopment
from bayesreserve.tables import listed

if TYPE_CHECKING:
    from bayesreserve.reserving.collective_risk.model import CollectiveRisk

_MATERIAL_RECOVERIES = 0.05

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
    "reserve": "expected reserve",
}


def assumptions(model: "CollectiveRisk") -> list[str]:
    return [
        _origins(model),
        _development(model),
        _claims(model),
        "Past inflation and speed of settlement carry on, with no calendar shocks, so real "
        "outcomes are likely to vary more than this range.",
    ]


def _origins(model: "CollectiveRisk") -> str:
    setup = model.setup
    what = "expected ultimate" if model.triangle.premium is None else "expected loss ratio"
    if isinstance(setup.elr_prior, Fixed):
        return f"Each origin's {what} is fixed by the model file."
    if not model.bayesian:
        return f"Each origin's {what} is estimated freely: priors and pooling are not used."
    if setup.elr_prior:
        return f"Each origin's {what} has its own prior, from the model file."
    weak = takes_median_from_data(setup.scalars["level"])
    prior = "whose prior is centred on this triangle" if weak else "with the model file's prior"
    if model.triangle.premium is None:
        return (
            "There is no premium, so origins are taken to be of like size: their ultimates are "
            "partly pooled. If the business grew, this understates the newest origins."
        )
    return f"Loss ratios on the premium are partly pooled about one level, {prior}."


def _development(model: "CollectiveRisk") -> str:
    development = model.spec.development
    pattern = "a beta curve"
    if isinstance(development, FactorDevelopment):
        pattern = "a factor for each lag"
        if development.decay_last:
            pattern += f", the last {development.decay_last} decaying geometrically"
        if "part_period" in model.setup.scalars:
            pattern += ", interpolated within each for the part period"
    return f"All origins share one payment pattern, {pattern}."


def _claims(model: "CollectiveRisk") -> str:
    severity = model.spec.severity
    if severity.kind == "learned":
        priors = {name: model.setup.scalars[name] for name in ("dispersion", "p", "growth")}
        fixed = [f"{n} is fixed at {p.value:,g}" for n, p in priors.items() if isinstance(p, Fixed)]
        learned = ", learned from the triangle" if len(fixed) < len(priors) else ""
        return f"Each payment is a Poisson number of gamma claims{'; '.join([learned, *fixed])}."
    kind = {"pareto": "Pareto", "claims": "listed"}.get(severity.kind, severity.kind)
    return (
        f"Each payment is a Poisson number of {'limited' if severity.limit else 'unlimited'} "
        f"{kind} claims from the model file, taken as known and in the triangle's own units."
    )


def warnings(model: "CollectiveRisk") -> list[str]:
    """About the data that the model could not take as they were."""
    triangle, setup, found = model.triangle, model.setup, []
    cells, origins = setup.cells, np.array(triangle.origins)
    if (negative := cells.reported < 0).any():
        labels = np.array(model.observed()[0])
        recovered = -cells.reported[negative].sum()
        share = recovered / cells.reported[~negative].sum()
        found.append(
            f"The model cannot produce a negative increment, and the triangle has {negative.sum()} "
            f"({listed(labels[negative])}), worth {share:.2%} of the positive ones. Each was "
            f"netted against the origin's preceding payments, which changed {cells.adjusted.sum()} "
            "cells; the table of adjusted cells lists them."
        )
        if share > _MATERIAL_RECOVERIES:
            found.append(
                "Amounts fall too much for this model, which suits paid losses: it never predicts "
                "a recovery or a release, so the reserve is likely to be too high."
            )
    for chosen, consequence in (
        (triangle.latest < 0, "A negative total to date was fitted as zero"),
        (
            setup.exposure == 0,
            "With no premium and no losses, no business and no reserve are assumed",
        ),
        (
            (triangle.latest == 0) & (setup.exposure > 0) & (triangle.premium is None),
            "With no premium to say otherwise, business is taken to have been written even "
            "though nothing has been paid",
        ),
    ):
        if chosen.any():
            found.append(f"{consequence} for {listed(origins[chosen])}.")
    if setup.severities:
        claim = min(severity.moment(1) for severity in setup.severities)
        if claim > (largest := cells.amount.max()):
            found.append(
                f"The model file's mean claim, {claim:,.4g}, is above the largest increment, "
                f"{largest:,.4g}. They are probably in different units, and the reserve wrong."
            )
    if triangle.incurred is not None:
        found.append("This model fits one triangle, so the incurred amounts were not used.")
    return found


def maximum_warnings(model: "CollectiveRisk", estimates: Draws) -> list[str]:
    """Where the likelihood alone cannot give a sensible answer."""
    triangle, setup, found = model.triangle, model.setup, []
    if "p" in estimates:
        power, bounds = estimates["p"].item(), setup.scalars["p"].support
        if min(abs(power - bound) for bound in bounds) < 1e-3:
            found.append(
                f"p stopped at {power:.3g}, a bound of its prior in the model file, so the fit "
                "depends on that bound. Fix p there, or use the default engine."
            )
    unpaid = (triangle.latest <= 0) & (setup.exposure > 0) & triangle.future.any(axis=1)
    if unpaid.any() and not isinstance(setup.elr_prior, Fixed):
        origins = listed(np.array(triangle.origins)[unpaid])
        found.append(
            f"Nothing has been paid for {origins}, so maximum likelihood reserves nothing."
        )
    if not triangle.known[triangle.latest > 0, -1].any():
        found.append("No origin with payments has reached the last age, so it is not estimable.")
    return found
