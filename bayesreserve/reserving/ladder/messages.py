"""The credibility ladder's quantities, assumptions and findings, in words."""

from typing import assert_never

from bayesreserve.reserving.ladder import findings
from bayesreserve.reserving.ladder.model import CredibilityLadder
from bayesreserve.reserving.ladder.shipped import INCURRED, prior_name
from bayesreserve.tables import listed

MEANINGS = {
    "link": "link ratio to each age, without any run-off of case reserves",
    "incurred_link": "new incurred losses, as a link ratio on paid",
    "trend": "yearly change in growth by origin",
    "peer_weight": "log odds of the weight on peers",
    "noise": "log noise at three years",
    "noise_slope": "its slope in log age",
    "shock": "size of the shocks, in log odds",
    "skew": "skew of the errors, as a log",
    "claim_size": "log size of a claim, for zeros",
    "extra_power": "extra power of volume in noise",
    "payout": "log yearly payout of case reserves",
    "payout_slope": "its slope in log age",
    "saving": "case reserves released per payment",
    "pass_through": "share of a paid surprise in incurred",
    "case_noise": "log noise of incurred",
    "case_noise_slope": "its slope in log age",
    "origin_shock": "log shock to each origin year's growth",
    "calendar_shock": "log shock in each year, up to the latest",
    "reserve": "expected reserve",
}


def assumptions(model: CredibilityLadder) -> list[str]:
    """Return what the model takes for granted, a sentence or two at a time."""
    peers = "neighbouring origins' amounts"
    if model.triangle.premium is not None:
        peers += ", scaled by premium"
    sentences = [
        f"Each origin develops from a blend of its own amount and {peers}. The data set the blend, "
        "any trend in the speed of settlement, and the size of shocks that persist between years."
    ]
    if model.triangle.incurred is not None:
        sentences.append(
            "Case reserves, which are incurred less paid, are run off into payments and revised."
        )
    sentences.append(_about_priors(model))
    return sentences


def _about_priors(model: CredibilityLadder) -> str:
    triangle = model.triangle
    name = model.ladder.learned.name
    if model.ladder.is_first_design:
        return (
            "Priors were learned from US insurers' yearly paid triangles of 1988–97, and the range "
            "was tested only on those. It does not allow for a change unlike any in them."
        )
    sentence = (
        f'The priors are those for "{name}", learned from US insurers\' triangles of 1988–97 and '
        "others from around the world. The range does not allow for a change unlike any in them."
    )
    if triangle.measure_is_assumed and name == prior_name(triangle):
        taken = "incurred, since they often fall" if name.startswith(INCURRED) else "paid"
        sentence += f" The amounts were taken to be {taken}: if they are not, give --measure."
    return sentence


def in_words(finding: findings.Finding) -> str:
    """Return a finding as a warning."""
    match finding:
        case findings.PremiumJump():
            return (
                f"The premium of {listed(finding.origins)} is over {findings.PREMIUM_JUMP} times "
                "the one before, and its first losses are not. It raises the reserve: check it."
            )
        case findings.NoPremium():
            return (
                f"There is no positive premium for {listed(finding.origins)}, "
                "so its own amounts alone are developed."
            )
        case findings.IncurredBelowPaid():
            return "Incurred is below paid on the whole. Check that the two are not swapped."
        case findings.OpenCaseReserves():
            return (
                f"Case reserves of {finding.amount:,.0f} are still open at {finding.age_months} "
                "months. With those that later origins will have then, that is about "
                f"{finding.of_all_origins:,.0f}, which is in the reserve only as far as a --tail "
                "allows for it. Without one, the reserve may be below the case reserves."
            )
        case findings.FallingAmounts():
            return (
                "These amounts often fall, as incurred ones do, and the priors are not for those. "
                "If they are incurred, give --measure incurred."
            )
    assert_never(finding)
