"""The back-test on Schedule P: every model on Meyers's 200, and the default on the rest."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from bayesreserve.reserving.backtest.analysis import BacktestAnalysis
from bayesreserve.reserving.backtest.present.tables import score_tables
from bayesreserve.reserving.backtest.running import run_backtest
from bayesreserve.reserving.backtest.scores import Outcome, scores
from bayesreserve.reserving.fitting import Run
from bayesreserve.reserving.kinds import DEFAULT
from bayesreserve.reserving.reading import read_segments
from bayesreserve.reserving.reading.segments import GivenSegments
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import Cell, Column, Table
from scripts.real_triangles import NAMES, as_in_1997, schedule_p

PAID = (DEFAULT, "crm-beta", "crm-factor", "crm-shocks", "csr", "mack", "odp")
POINTS = ("chain-ladder", "bornhuetter-ferguson", "cape-cod")
PUBLISHED = {"mack_paid": "mack", "odp_paid": "odp", "csr_paid": "csr", "cay_incurred": "cay"}
_THIRDS = ("smallest third", "middle third", "largest third")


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


def meyers_sections(folder: Path) -> Iterator[str]:
    """Yield the tables of every model on the 200 triangles of Meyers (2019)."""
    cells = pd.read_csv(folder / "schedule_p.csv")
    published = pd.read_csv(folder / "schedule_p_benchmark.csv")
    judged = cells.merge(published[NAMES].drop_duplicates())
    paid = together(
        backtest(judged, (DEFAULT,)),
        backtest(judged, (DEFAULT,), " with incurred", incurred="incurred"),
        backtest(judged, (*PAID[1:], *POINTS)),
    )
    incurred = backtest(judged, ("cay", "mack"), value="incurred")
    for outcome, test in (("paid", paid), ("incurred", incurred)):
        for table in score_tables(test):
            title = f"Meyers's 200, {outcome} outcomes: {table.title.lower()}"
            yield replace(table, title=title).markdown()
        yield from (f"- Not scored: {x.model}, {x.error}\n" for x in test.failures)
    yield agreement(published, paid, incurred).markdown()


def _size_row(measure: str, size: str, model: str, outcomes: list[Outcome]) -> list[Cell]:
    scored = scores(model, size, outcomes)
    levels = np.array([each.percentile for each in outcomes])
    tails = [float(np.mean(levels < 0.05)), scored.coverage_90, float(np.mean(levels > 0.95))]
    tested = [scored.ks, scored.ks_critical]
    return [measure, size, model, scored.outcomes, *tails, *tested, scored.crps]


def _by_size(sizes: dict[str, float], measure: str, test: BacktestAnalysis) -> Iterator[list[Cell]]:
    """Yield each model's scores on the triangles that all could answer, and on thirds of them."""
    answers = {
        run.name: {x.key["segment"]: x for x in test.outcomes if x.model == run.name}
        for run in test.runs
    }
    names = [name for name in sizes if all(name in each for each in answers.values())]
    names.sort(key=lambda name: sizes[name])
    thirds = np.array_split(np.arange(len(names)), 3)
    groups = {"all": range(len(names))} | dict(zip(_THIRDS, thirds, strict=True))
    for size, positions in groups.items():
        for model, outcomes in answers.items():
            yield _size_row(measure, size, model, [outcomes[names[i]] for i in positions])


def backtest_of_squares(squares: dict[str, Triangle]) -> BacktestAnalysis:
    """Return the back-test of the default and Mack's method."""
    runs = [Run.of(name, "mh", 1) for name in (DEFAULT, "mack")]
    return run_backtest(GivenSegments.of(squares), runs)


def outside_sections(folder: Path) -> Iterator[str]:
    """Yield the default's scores on the rest of Schedule P, by size, thin triangles and all."""
    completed = [triangle for _, triangle in schedule_p(folder) if triangle.known.all()]
    rows: list[list[Cell]] = []
    counts = []
    for measure in ("paid", "incurred"):
        squares = {x.source: replace(x, incurred=None) for x in completed if x.measure == measure}
        test = backtest_of_squares(squares)
        sizes = {name: as_in_1997(square).latest.sum() for name, square in squares.items()}
        rows.extend(_by_size(sizes, measure, test))
        ours = [each for each in test.outcomes if each.model == DEFAULT]
        levels = [each.percentile for each in ours]
        counts.append(
            f"On {measure} it answers for {len(ours)} of {len(squares)}, of which "
            f"{sum(not each.converged for each in ours)} did not converge. With an outcome on an "
            f"atom left in its middle, KS would be {100 * stats.kstest(levels, 'uniform')[0]:.1f}."
        )
    columns = [Column("Measure"), Column("Size"), Column("Model"), Column("Outcomes", ".0f")]
    columns += [Column(name, ".1%") for name in ("Below 5%", "Inside 90%", "Above 95%")]
    columns += [Column("KS", ".1f"), Column("5% critical", ".1f"), Column("CRPS / outcome", ".4f")]
    note = (
        "Each measure is fitted alone, with premium. Size is the total of the latest diagonal. "
        "The rows are of the triangles that both models answer for. The "
        "default's priors were learned from these outcomes, among others, so this is no fresh "
        "test. It refuses a triangle that is empty, has no development or is too erratic. "
    )
    title = "Schedule P outside the 200, by size"
    yield Table(title, columns, rows, note + " ".join(counts)).markdown()
