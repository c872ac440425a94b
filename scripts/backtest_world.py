"""The back-test's sections on triangles from elsewhere, and on simulated ledgers."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bayesreserve.reserving.backtest.running import answer
from bayesreserve.reserving.fitting import Run
from bayesreserve.reserving.kinds import DEFAULT
from bayesreserve.reserving.ladder.shipped import prior_name
from bayesreserve.reserving.triangle import Measure
from bayesreserve.tables import Cell, Column, Table
from bayesreserve.threads import use_one_core
from scripts import ledgers
from scripts.learn_priors import KINDS, Kind, learn, real_triangles
from scripts.real_triangles import SCHEDULE_P, Real, run_off

_GRAINS = {12: "yearly", 3: "quarterly", 1: "monthly"}
_FEW_CELLS = 30
_MANY_CELLS = 100
BOOKS = {
    "growing 12%, delay 24 months": (0.12, 24, 20_000),
    "shrinking 12%, delay 18 months": (-0.12, 18, 20_000),
    "growing 10%, delay 12 months": (0.1, 12, 20_000),
    "growing 20%, delay 6 months": (0.2, 6, 20_000),
    "growing 10%, delay 24 months, a tenth of the claims": (0.1, 24, 2_000),
}
"""The arguments of `ledgers.ledger`."""


def _left_out(reals: list[Real], source_and_kind: tuple[str, Kind]) -> list[dict[str, object]]:
    """Return the run-off tests of one source and kind, by priors that never saw that source."""
    source, kind = source_and_kind
    cuts = [run_off(real.triangle) for real in reals if real.source == source]
    tested = [cut for cut in cuts if cut and prior_name(cut.triangle) == kind.name]
    if not tested:
        return []
    learned = learn([real for real in reals if real.source != source], kind)
    default = Run.of(DEFAULT, "mh", 1, settings={"learned": learned.model_dump()})
    rows = []
    for cut in tested:
        (ours,) = answer((default, cut))
        (macks,) = answer((Run.of("mack", "mh", 1), cut))
        triangle = cut.triangle
        cells = triangle.known.sum()
        size = f"{_FEW_CELLS} to {_MANY_CELLS}" if cells >= _FEW_CELLS else f"under {_FEW_CELLS}"
        rows.append(
            {
                "triangle": triangle.source,
                "source": source,
                "measure": triangle.measure.value,
                "grain": _GRAINS[triangle.origin_months],
                "cells": f"over {_MANY_CELLS}" if cells > _MANY_CELLS else size,
                "percentile": ours.percentile,
                "macks_percentile": macks.percentile,
                "crps": ours.crps / ours.outcome,
                "macks_crps": macks.crps / macks.outcome,
                "converged": ours.converged,
            }
        )
    return rows


def run_off_outcomes(folder: Path) -> pd.DataFrame:
    """Return a row for each run-off test, with each source left out of the learning in turn."""
    reals = real_triangles(folder)
    sources = sorted({real.source for real in reals} - {SCHEDULE_P})
    jobs = [(source, kind) for source in sources for kind in KINDS]
    print("Learning without each source in turn", flush=True)
    with ProcessPoolExecutor(initializer=use_one_core) as pool:
        parts = pool.map(partial(_left_out, reals), jobs)
        return pd.DataFrame([row for rows in parts for row in rows])


def _run_off_row(outcomes: pd.DataFrame) -> list[Cell]:
    return [
        len(outcomes),
        np.mean(outcomes.percentile < 0.05),
        np.mean(outcomes.percentile > 0.95),
        outcomes.crps.mean() / outcomes.macks_crps.mean(),
        np.exp(np.log(outcomes.crps / outcomes.macks_crps).mean()),
        np.mean(outcomes.macks_percentile < 0.05),
        np.mean(outcomes.macks_percentile > 0.95),
    ]


def world_sections(folder: Path) -> Iterator[str]:
    """Yield the run-off test's scores: overall, and by source, measure, grain and size."""
    outcomes = run_off_outcomes(folder)
    is_incurred = outcomes.measure == Measure.INCURRED.value
    parts = {"paid and counts": outcomes[~is_incurred], "incurred": outcomes[is_incurred]}
    columns = [Column("Outcomes", ".0f"), Column("Below 5%", ".1%"), Column("Above 95%", ".1%")]
    columns += [Column("Mean", ".3f"), Column("Typical", ".3f")]
    columns += [Column("Mack below 5%", ".0%"), Column("Mack above 95%", ".0%")]
    note = (
        "The default, with each source left out of the learning in turn. Mean is its mean CRPS / "
        "outcome over Mack's, and typical is the geometric mean of each triangle's ratio. "
        f"Fits that did not converge: {np.sum(~outcomes.converged)}."
    )
    rows = [[name, *_run_off_row(part)] for name, part in parts.items()]
    yield Table("The run-off test", [Column("Measures"), *columns], rows, note).markdown()
    for by in ("source", "measure", "grain", "cells"):
        rows = [
            [name, str(group), *_run_off_row(within)]
            for name, part in parts.items()
            for group, within in part.groupby(by)
        ]
        headings = [Column("Measures"), Column(by.capitalize()), *columns]
        yield Table(f"The run-off test, by {by}", headings, rows).markdown()


def ledger_row(book: str) -> list[Cell]:
    """Return the default's mean and sd at each grain, as shares of the true reserve."""
    ledger = ledgers.ledger(*BOOKS[book], seed=1)
    row: list[Cell] = [book]
    sds = []
    for grain in ledgers.GRAINS.values():
        triangle, truth = ledgers.cut(ledger, grain)
        (reserve,) = Run.of(DEFAULT, "mh", 1).project(triangle).predict([triangle.future])
        row.append(f"{reserve.mean / truth:.3f} ± {reserve.sd / truth:.3f}")
        sds.append(reserve.sd / truth)
    return [*row, max(sds) / min(sds)]


def ledger_section() -> str:
    """Return the table of simulated ledgers, each cut in every way."""
    with ProcessPoolExecutor(initializer=use_one_core) as pool:
        rows = list(pool.map(ledger_row, BOOKS))
    columns = [Column("Book"), *(Column(name[0].upper() + name[1:]) for name in ledgers.GRAINS)]
    columns.append(Column("Largest sd / smallest", ".2f"))
    note = (
        "The default's mean and sd, as shares of what was really paid later. Each book has ten "
        "years of 20,000 lognormal claims or so, each paid once after a gamma delay. There is "
        "no premium."
    )
    return Table("Simulated ledgers at every grain", columns, rows, note).markdown()
