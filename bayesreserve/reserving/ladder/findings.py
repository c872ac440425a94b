"""What in a triangle could mislead the credibility ladder."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Draws
from bayesreserve.reserving.ladder.model import CredibilityLadder
from bayesreserve.reserving.ladder.shipped import INCURRED, often_falls
from bayesreserve.reserving.model import ModelFinding, origin_labels
from bayesreserve.reserving.triangle import Triangle

PREMIUM_JUMP = 10
_MATERIAL_CASE_SHARE = 0.01


@dataclass(frozen=True)
class PremiumJump(ModelFinding):
    """These origins' premiums leap from the one before, and their first losses do not."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class NoPremium(ModelFinding):
    """These origins have losses to develop but no positive premium, and so no peers."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class IncurredBelowPaid(ModelFinding):
    """Case reserves are negative on the whole."""


@dataclass(frozen=True)
class OpenCaseReserves(ModelFinding):
    """Case reserves remain at the triangle's last age."""

    amount: float
    age_months: int
    of_all_origins: float
    """What the model expects to be open then, with the origins that have yet to get there."""


@dataclass(frozen=True)
class FallingAmounts(ModelFinding):
    """More increments are negative than payments' usually are."""


Finding = PremiumJump | NoPremium | IncurredBelowPaid | OpenCaseReserves | FallingAmounts


def findings(model: CredibilityLadder, draws: Draws) -> Iterator[Finding]:
    """Yield all that a user should know before relying on the ladder."""
    triangle = model.triangle
    if triangle.premium is not None:
        yield from _about_premium(triangle, triangle.premium)
    if triangle.incurred is not None:
        yield from _about_case_reserves(model, triangle.incurred - triangle.cumulative, draws)
    has_incurred_priors = model.ladder.learned.name.startswith(INCURRED)
    if often_falls(triangle) and not has_incurred_priors:
        yield FallingAmounts()


def _about_premium(triangle: Triangle, premium: Array) -> Iterator[Finding]:
    """The peers are scaled by premium, so a slip in one passes into the reserve."""
    is_open = triangle.future.any(axis=1)
    positive = np.where(premium > 0, premium, np.nan)
    jumps = np.append(False, positive[1:] > PREMIUM_JUMP * positive[:-1])
    first_losses = np.nan_to_num(triangle.cumulative[:, 0])
    unmatched = np.append(False, first_losses[1:] < np.sqrt(PREMIUM_JUMP) * first_losses[:-1])
    odd = jumps & unmatched & is_open
    if odd.any():
        yield PremiumJump(origin_labels(triangle, odd))

    lacking = ~(premium > 0) & (triangle.latest != 0) & is_open
    if lacking.any():
        yield NoPremium(origin_labels(triangle, lacking))


def _about_case_reserves(
    model: CredibilityLadder, case_reserves: Array, draws: Draws
) -> Iterator[Finding]:
    triangle = model.triangle
    if np.nansum(case_reserves) < 0:
        yield IncurredBelowPaid()
    still_open = np.nansum(case_reserves[:, -1])
    if still_open > _MATERIAL_CASE_SHARE * abs(np.nansum(triangle.cumulative[:, -1])):
        last_age = int(triangle.ages_months[-1])
        first_chain = {name: values[0] for name, values in draws.items()}
        yield OpenCaseReserves(float(still_open), last_age, model.case_reserves_left(first_chain))
