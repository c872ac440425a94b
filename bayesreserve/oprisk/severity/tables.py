"""Tables of one severity or several, at the maximum likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesreserve.inference.criteria import penalty
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.tables import SIGNIFICANT, Cell, Column, Table


def scores(part: Any, size: int) -> dict[str, float]:
    """Of any part of the model, from this many observations."""
    found = {
        name: penalty(name, size) * part.n_parameters - 2 * part.loglik for name in ("aic", "bic")
    }
    return {"loglik": part.loglik, "n_parameters": part.n_parameters} | found


def described(part: SeverityPart) -> dict[str, Any]:
    law, tail = part.fitted, None
    if law.tail is not None:
        tail = dict(zip(("share", "shape", "scale"), law.tail[:, 0].tolist(), strict=True))
        tail["splice"] = law.top
    return {
        "losses": len(part.sizes),
        "threshold": part.sizes.threshold,
        "recorded_share": float(law.recorded_share[0]),
        "erlang": {
            "shapes": law.shapes.tolist(),
            "scale": float(law.scales[0]),
            "weights": law.weights[0].tolist(),
            "ground_up_weights": law.from_ground_up().weights[0].tolist(),
        },
        "pareto": tail,
        "maximum": scores(part, len(part.sizes)),
    }


def fit_table(parts: Sequence[SeverityPart]) -> Table:
    formats = {"Losses": ",.0f", "Threshold": SIGNIFICANT, "Recorded": ".0%", "Erlangs": ".0f"}
    formats |= {
        "Scale": SIGNIFICANT,
        "Splice": SIGNIFICANT,
        "Pareto shape": ".2f",
        "AIC": ",.1f",
        "BIC": ",.1f",
    }
    rows: list[list[Cell]] = []
    for part in parts:
        law, found = part.fitted, scores(part, len(part.sizes))
        body = len(part.sizes), law.low, law.recorded_share[0], law.shapes.size, law.scales[0]
        tail = (None, None) if law.tail is None else (law.top, law.tail[1, 0])
        rows.append([part.sizes.name, *body, *tail, found["aic"], found["bic"]])
    return Table(
        "Severities, at the maximum likelihood",
        [Column("Name"), *(Column(name, form) for name, form in formats.items())],
        rows,
        "Recorded is the share of all losses that the fit puts above the threshold, by "
        "extrapolation. The criteria count two parameters for each Erlang.",
    ).without_empty_columns()


def component_table(parts: Sequence[SeverityPart]) -> Table:
    rows: list[list[Cell]] = [
        [part.sizes.name, shape, shape * part.fitted.scales[0], weight, whole]
        for part in parts
        for shape, weight, whole in zip(
            part.shapes.tolist(),
            part.fitted.weights[0],
            part.fitted.from_ground_up().weights[0],
            strict=True,
        )
    ]
    shares = [Column(name, ".3%") for name in ("Recorded weight", "Ground-up weight")]
    columns = [
        Column("Name"),
        Column("Shape", ",.0f"),
        Column("Untruncated mean", SIGNIFICANT),
        *shares,
    ]
    return Table("Erlang components", columns, rows)


def moment_errors(part: SeverityPart) -> list[float]:
    """Of the first five, as shares of the data's."""
    return [part.fitted.moment(k)[0] / np.mean(part.sizes.amounts**k) - 1 for k in range(1, 6)]


def moment_table(parts: Sequence[SeverityPart]) -> Table:
    errors = [Column(f"Moment {k}", "+z.1%") for k in range(1, 6)]
    return Table(
        "Fitted moments of a recorded loss, against the data's",
        [
            Column("Name"),
            Column("Data's mean", SIGNIFICANT),
            Column("Largest", SIGNIFICANT),
            *errors,
        ],
        [
            [p.sizes.name, p.sizes.amounts.mean(), p.sizes.amounts.max(), *moment_errors(p)]
            for p in parts
        ],
        "An Erlang fit matches the mean exactly, unless losses are censored. A Pareto tail allows "
        "for losses beyond the largest, so its higher moments are larger, or infinite.",
    )
