"""The credibility ladder in words."""

from collections.abc import Iterator

import numpy as np

from bayesreserve.reserving.ladder.steps import Layout
from bayesreserve.reserving.model import no_tail
from bayesreserve.tables import listed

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
    yield no_tail(triangle)


def warnings(layout: Layout) -> Iterator[str]:
    triangle = layout.triangle
    if triangle.premium is not None:
        lacking = ~(triangle.premium > 0) & (triangle.latest != 0) & triangle.future.any(axis=1)
        if lacking.any():
            yield (
                f"There is no positive premium for {listed(np.array(triangle.origins)[lacking])}, "
                "so its own amounts alone are developed."
            )
    if triangle.incurred is not None and np.nansum(triangle.incurred - triangle.cumulative) < 0:
        yield "Incurred is below paid on the whole. Check that the two are not swapped."
