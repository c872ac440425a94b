"""Write reports/backtest.md: every model on the 200 triangles of Meyers (2019), and on all 779.

    python scripts/backtest_schedule_p.py FOLDER

FOLDER has schedule_p.csv and schedule_p_benchmark.csv.
"""

import re
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayesreserve.reserving.backtest.analysis import BacktestAnalysis
from bayesreserve.reserving.backtest.present.tables import score_tables
from bayesreserve.reserving.backtest.running import run_backtest
from bayesreserve.reserving.fitting import Run
from bayesreserve.reserving.kinds import DEFAULT
from bayesreserve.reserving.portfolio.present.presentation import segment_json
from bayesreserve.reserving.portfolio.running import run_portfolio
from bayesreserve.reserving.reading import read_segments
from bayesreserve.tables import Cell, Column, Table

NAMES = ["line", "insurer"]
PAID = (DEFAULT, "crm-beta", "crm-factor", "csr", "mack", "odp")
POINTS = ("chain-ladder", "bornhuetter-ferguson", "cape-cod")
PUBLISHED = {"mack_paid": "mack", "odp_paid": "odp", "csr_paid": "csr", "cay_incurred": "cay"}


def backtest(
    cells: pd.DataFrame, models: tuple[str, ...], suffix: str = "", seed: int = 1, **reading: str
) -> BacktestAnalysis:
    """Return the back-test of these models, with `suffix` added to each one's name."""
    segments = read_segments(cells, NAMES, cumulative=True, **{"value": "paid"} | reading)
    runs = [replace(Run.of(name, "mh", seed), name=name + suffix) for name in models]
    print(f"Testing {', '.join(run.name for run in runs)}", flush=True)
    return run_backtest(segments, runs)


def together(*tests: BacktestAnalysis) -> BacktestAnalysis:
    """Return several back-tests of the same triangles as one."""
    return replace(
        tests[0],
        runs=[run for test in tests for run in test.runs],
        outcomes=[outcome for test in tests for outcome in test.outcomes],
        failures=[failure for test in tests for failure in test.failures],
    )


def agreement(published: pd.DataFrame, paid: BacktestAnalysis, incurred: BacktestAnalysis) -> Table:
    """Return how far our results lie from those that Meyers published for the same models."""
    rows = []
    for theirs, ours in PUBLISHED.items():
        test = incurred if ours == "cay" else paid
        predictions = [
            (*outcome.key.values(), outcome.mean, outcome.sd, outcome.percentile)
            for outcome in test.outcomes
            if outcome.model == ours
        ]
        frame = pd.DataFrame(predictions, columns=[*NAMES, "mean", "our_sd", "level"])
        frame = frame.astype({"insurer": int})
        both = published[published.model == theirs].merge(frame, on=NAMES)
        gaps = (
            (both["mean"] - both.ultimate) / both.sd,
            both.our_sd / both.sd - 1,
            both.level - both.percentile / 100,
        )
        row: list[Cell] = [ours, len(both)]
        for gap in gaps:
            row.extend(np.nanquantile(np.abs(gap), [0.5, 0.95]))
        rows.append(row)
    names = ("Mean, in his sds", "SD, as a share", "Percentile")
    columns = [Column(f"{name}: {at}", ".3f") for name in names for at in ("median", "95%")]
    note = "Absolute differences from Meyers's published results. Both have Monte Carlo error."
    return Table(
        "Against Meyers (2019)", [Column("Model"), Column("Triangles", ".0f"), *columns], rows, note
    )


def robustness(cells: pd.DataFrame) -> str:
    """Return a paragraph on how the default does on every triangle as it stood in 1997."""
    known = cells[cells.accident_year + cells.lag <= 1998]
    segments = read_segments(known, NAMES, value="paid", cumulative=True)
    portfolio = run_portfolio(segments, Run.of(DEFAULT, "mh", 1), None, None)
    results = [segment_json(segment) for segment in portfolio.analysis.segments]
    amounts = known.astype({"insurer": str}).groupby(NAMES)[["paid", "premium"]]
    positive = amounts.min().min(axis=1) > 0
    largest = amounts.max().max(axis=1)
    fits = {tuple(each["key"].values()): each for each in results if "error" not in each}
    sizes = np.array(
        [abs(fit["reserve"]["mean"]) / max(largest[key], 1) for key, fit in fits.items()]
    )
    errors = (each["error"] for each in results if "error" in each)
    reasons = Counter(re.sub(r".*?insurer=\d+: ", "", text).split(",")[0] for text in errors)
    return (
        f"{DEFAULT} answers for {len(fits)} of {len(results)}. Of those, "
        f"{np.isfinite(sizes).sum()} are finite and "
        f"{sum(fit['converged'] for fit in fits.values())} converged; so did "
        f"{sum(fit['converged'] and positive[key] for key, fit in fits.items())} of the "
        f"{positive.sum()} that are positive throughout. The mean reserve is over ten times the "
        f"triangle's largest premium or paid amount for {np.sum(sizes > 10)}, and at most "
        f"{sizes.max():.0f} times. The rest are refused: "
        f"{'; '.join(f'{reason} ({count})' for reason, count in reasons.items())}."
    )


def main(folder: str) -> None:
    cells = pd.read_csv(Path(folder) / "schedule_p.csv")
    published = pd.read_csv(Path(folder) / "schedule_p_benchmark.csv")
    judged = cells.merge(published[NAMES].drop_duplicates())
    paid = together(
        backtest(judged, PAID[:1]),
        backtest(judged, PAID[:1], " with incurred", incurred="incurred"),
        backtest(judged, (*PAID[1:], *POINTS)),
    )
    incurred = backtest(judged, ("cay", "mack"), value="incurred")
    lines = [
        "# Back-test on US insurers\n",
        "Written by `scripts/backtest_schedule_p.py`, with seed 1 and each triangle fitted alone. "
        "The data are the Casualty Actuarial Society's, compiled by Glenn Meyers and Peng Shi; the "
        "200 triangles are those of Meyers (2019). [What this covers](../docs/backtests.md).\n",
    ]
    for outcome, test in (("Paid", paid), ("Incurred", incurred)):
        lines += [
            replace(t, title=f"{outcome} outcomes: {t.title.lower()}").markdown()
            for t in score_tables(test)
        ]
        lines += [f"- Not scored: {x.model}, {x.error}\n" for x in test.failures]
    lines += [agreement(published, paid, incurred).markdown(), "## All 779 triangles\n"]
    lines.append(robustness(cells) + "\n")
    (Path(__file__).parents[1] / "reports" / "backtest.md").write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
