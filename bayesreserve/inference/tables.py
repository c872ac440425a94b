"""The tables that every fit has: its parameters, and what is needed to repeat it."""

import numpy as np

from bayesreserve.inference import diagnostics, verdict
from bayesreserve.inference.fit import Fit
from bayesreserve.inference.model import Maximum, labelled
from bayesreserve.tables import SIGNIFICANT, Column, Table


def estimate_table(fit: Fit, note: str = "") -> Table:
    names = ("Mean", "SD") if fit._result.sampled else ("Estimate", "Standard error")
    return Table(
        "Parameters",
        [Column("Parameter"), *(Column(name, SIGNIFICANT) for name in names)],
        [[name, *values.values()] for name, values in fit._estimates.items()],
        note,
    )


def parameter_table(fit: Fit) -> Table:
    if not fit._result.sampled:
        return estimate_table(
            fit,
            "Standard errors come from the likelihood's curvature. They mean little for an "
            "estimate on a boundary, such as a share of zero."
            if isinstance(fit._result.quality, Maximum)
            else "Standard errors come from the jackknife." * (fit.engine == "moments"),
        )
    named = labelled(fit._label_free, fit._model.axes)
    series = np.array(list(named.values()))
    rhat, ess = diagnostics.rhat_and_ess(series)
    statistics = {
        Column("Mean", SIGNIFICANT): series.mean(axis=(1, 2)),
        Column("SD", SIGNIFICANT): series.std(axis=(1, 2)),
        Column("5%", SIGNIFICANT): np.quantile(series, 0.05, axis=(1, 2)),
        Column("95%", SIGNIFICANT): np.quantile(series, 0.95, axis=(1, 2)),
        Column("MCSE of mean", SIGNIFICANT): diagnostics.mcse(series),
        Column("Bulk ESS", ",.0f"): ess,
        Column("Tail ESS", ",.0f"): diagnostics.tail_ess(series),
        Column("R-hat", ".3f"): rhat,
    }
    return Table(
        "Parameters, and how well each was sampled",
        [Column("Parameter"), *statistics],
        list(zip(named, *statistics.values(), strict=True)),
        "Diagnostics by ArviZ. MCSE is the Monte Carlo standard error, and ESS the effective "
        "sample size. An R-hat above 1.01, or an ESS below 400, would mean that the chains have "
        "not explored that parameter.",
    )


def run_table(fit: Fit) -> Table:
    chains, draws = fit._result.shape
    sampled = fit._result.sampled
    rows = [
        ("Model", fit.model),
        ("Engine", f"{fit.engine}: {fit._result.method}"),
        *([("Draws", f"{chains} chains of {draws:,}, after warm-up")] if sampled else []),
        ("Seed", str(fit.seed)),
        ("Fitted", fit.created),
        ("Versions", ", ".join(f"{name} {version}" for name, version in fit.versions.items())),
    ]
    return Table("This run", [Column("Item"), Column("Value")], rows)


def notes_table(fit: Fit) -> Table:
    notes = [("Verdict", " ".join(verdict.in_words(fit._result, fit._model)))]
    notes += [("Warning", text) for text in fit.warnings]
    notes += [("Assumption", text) for text in fit.assumptions]
    return Table("Read with the figures", [Column("Kind"), Column("Note")], notes)
