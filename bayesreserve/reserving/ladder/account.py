"""The credibility ladder in words."""

from collections.abc import Iterator

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.reserving.ladder.steps import Layout
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

_MATERIAL_CASE, _OFTEN, _PREMIUM_JUMP = 0.01, 0.3, 10
_USELESS_SD = 10

MEANINGS = {
    "link": "expected link ratio to each age",
    "incurred_link": "new incurred losses, as a link ratio on paid",
    "trend": "yearly change in growth by origin",
    "peer_weight": "log odds of the weight on peers",
    "noise": "log noise at three years",
    "noise_slope": "its slope in log age",
    "shock": "size of the shocks, in log odds",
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


def assumptions(layout: Layout) -> Iterator[str]:
    triangle = layout.triangle
    peers = "neighbouring origins' amounts" + ", scaled by premium" * (triangle.premium is not None)
    yield (
        f"Each origin develops from a blend of its own amount and {peers}. The data set the blend, "
        "any trend in the speed of settlement, and the size of shocks that persist between years."
    )
    if triangle.incurred is not None:
        yield "Case reserves, which are incurred less paid, are run off into payments and revised."
    yield (
        "Priors were learned from US insurers' yearly paid triangles of 1988–97, and the range was "
        "tested only on those. It does not allow for a change unlike any in them."
    )


def check_usable(triangle: Triangle, sd: float) -> None:
    """A few wild link ratios, compounded, can give a range that no one could use."""
    size = np.nan_to_num(np.abs(triangle.cumulative)).max(axis=1).sum()
    if triangle.premium is not None:
        size = max(size, np.nansum(np.abs(triangle.premium)))
    if sd > _USELESS_SD * size:
        raise InputError(
            f"{triangle.source}: the development is too thin or erratic to project, and the "
            f"reserve's sd would be {sd / size:,.0f} times all its amounts. Combine it with "
            "similar business, or use --model crm-beta or bornhuetter-ferguson."
        )


def warnings(layout: Layout) -> Iterator[str]:
    triangle = layout.triangle
    if triangle.premium is not None:
        yield from _odd_premiums(triangle)
        lacking = ~(triangle.premium > 0) & (triangle.latest != 0) & triangle.future.any(axis=1)
        if lacking.any():
            yield (
                f"There is no positive premium for {listed(np.array(triangle.origins)[lacking])}, "
                "so its own amounts alone are developed."
            )
    if triangle.incurred is not None and np.nansum(triangle.incurred - triangle.cumulative) < 0:
        yield "Incurred is below paid on the whole. Check that the two are not swapped."
    if triangle.incurred is not None:
        left = np.nansum((triangle.incurred - triangle.cumulative)[:, -1])
        if left > _MATERIAL_CASE * abs(np.nansum(triangle.cumulative[:, -1])):
            yield (
                f"Case reserves of {left:,.0f} are still open at {triangle.ages_months[-1]} "
                "months. They, and those that later origins will have then, are in the reserve "
                "only as far as a --tail allows for them."
            )
    if np.mean(layout.known.increment < 0) > _OFTEN:
        yield (
            "These amounts often fall, as incurred ones do, and the priors are for payments. Give "
            "paid as --value with --incurred beside it, or compare --model mack or cay."
        )


def _odd_premiums(triangle: Triangle) -> Iterator[str]:
    """The peers are scaled by premium, so a slip in one passes into the reserve."""
    assert triangle.premium is not None
    premium = np.where(triangle.premium > 0, triangle.premium, np.nan)
    jumps = np.append(False, premium[1:] > _PREMIUM_JUMP * premium[:-1])
    first = np.nan_to_num(triangle.cumulative[:, 0])
    unmatched = np.append(False, first[1:] < np.sqrt(_PREMIUM_JUMP) * first[:-1])
    if (odd := jumps & unmatched & triangle.future.any(axis=1)).any():
        yield (
            f"The premium of {listed(np.array(triangle.origins)[odd])} is over {_PREMIUM_JUMP} "
            "times the one before, and its first losses are not. It raises the reserve: check it."
        )
