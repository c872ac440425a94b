"""Several models on one triangle, scored on diagonals that they were not shown."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.reserving.backtest.cuts import HIDDEN, cuts
from bayesreserve.reserving.backtest.scores import answers
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    from bayesreserve.reserving.fit import ReserveFit
    from bayesreserve.reserving.fitting import Run

log = logging.getLogger(__name__)


def compared(
    runs: Sequence["Run"], triangle: Triangle, plain: "ReserveFit | None"
) -> dict[str, Any]:
    """As JSON, which a saved fit keeps. `plain` is the first run's fit, if it has been made."""
    hidden = min(HIDDEN, min(triangle.known.shape) - 3)
    if hidden < 1:
        raise InputError(f"{triangle.source}: --compare needs four origins and ages. Leave it out.")
    tests, rows, warnings = [cut for cut in cuts(triangle, hidden) if cut.questions], [], []
    paid = sum(abs(q.outcome - q.latest) for cut in tests for q in cut.questions) or np.nan
    scores = {}
    for run in runs:
        log.info("Testing %s on the last %d diagonals", run.name, hidden)
        try:
            fit = plain if plain and run is runs[0] else run.fit(triangle)
            total, found = (
                fit._unadjusted,
                [x for c in tests for x in answers(run.fit(c.triangle), c)],
            )
        except InputError as error:
            warnings.append(f"{run.name} could not be compared. {error}")
            continue
        if not (fit.converged and all(x["converged"] for x in found)):
            warnings.append(f"A fit of {run.name} did not converge, so its scores are unreliable.")
        levels = np.array([x["percentile"] for x in found], dtype=float)
        scores[run.name] = np.array([x["crps"] for x in found]) / paid
        rows.append(
            {
                "model": run.name,
                "reserve": total.mean,
                "sd": total.sd or None,
                "crps": float(scores[run.name].sum()),
                "error": float(sum(abs(x["mean"] - x["outcome"]) for x in found) / paid),
                "coverage_90": None
                if np.isnan(levels).any()
                else float(np.mean(np.abs(levels - 0.5) <= 0.45)),
            }
        )
    for row in rows:
        gaps = scores[str(row["model"])] - min(scores.values(), key=np.sum)
        row |= {
            "behind_best": float(gaps.sum()),
            "standard_error": float(gaps.std() * gaps.size**0.5),
        }
    outcomes = sum(len(cut.questions) for cut in tests)
    return {"diagonals": hidden, "outcomes": outcomes, "models": rows, "warnings": warnings}
