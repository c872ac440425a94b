"""A portfolio's segments and their total, as tables, JSON and a report."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.files.workbook import workbook_bytes
from bayesreserve.predictive.display import density_chart, risk_table
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.report.page import Block, KeyFigure, Page, Section, Verdict
from bayesreserve.reserving.fit import Run
from bayesreserve.reserving.reading.segments import name_of
from bayesreserve.tables import Cell, Column, Table, listed, money_format, percent

_INDEPENDENT = (
    "The total takes the segments to be independent. Real ones share inflation and practice, so "
    "its range is too narrow."
)


@dataclass(frozen=True, eq=False)
class Portfolio:
    source: str
    run: Run
    segments: list[dict[str, Any]]
    """Each one's JSON, in the file's order."""
    sums: Array
    resumed: int

    @cached_property
    def _counted(self) -> list[dict[str, Any]]:
        return [segment for segment in self.segments if segment.get("in_total")]

    @cached_property
    def total(self) -> LossDistribution:
        means, sds = ([s["reserve"][key] for s in self._counted] for key in ("mean", "sd"))
        simulated = LossDistribution.from_samples(self.sums)
        return replace(simulated, mean=float(np.sum(means)), sd=float(np.linalg.norm(sds)))

    @property
    def failures(self) -> list[str]:
        return [f"{name_of(s['key'])}: {s['error']}" for s in self.segments if "error" in s]

    @property
    def complete(self) -> bool:
        return all(segment.get("converged") for segment in self.segments)

    @property
    def assumptions(self) -> list[str]:
        resumed = (
            f"{self.resumed:,} segments were unchanged since an earlier run, and were not fitted "
            "again."
        )
        return [_INDEPENDENT, *[resumed] * bool(self.resumed)]

    @cached_property
    def _latest(self) -> float:
        return sum(segment["latest"] for segment in self._counted)

    def _is_sum(self, segment: dict[str, Any]) -> bool:
        many = len(self._counted) > 2 and segment.get("in_total", False)
        return many and abs(2 * segment["latest"] - self._latest) < 1e-4 * abs(self._latest)

    @property
    def warnings(self) -> list[str]:
        kinds = {
            "failed, and the total has nothing for them": lambda s: "error" in s,
            "did not converge": lambda s: s.get("converged") is False,
            "equal the sum of the others, and may be counted twice (see --where)": self._is_sum,
            "look like totals, and are left out of ours": lambda s: s.get("in_total") is False,
            "have warnings of their own, which --json and the report give": lambda s: s.get(
                "warnings"
            ),
        }
        found = {
            said: [name_of(s["key"]) for s in self.segments if test(s)]
            for said, test in kinds.items()
        }
        return [
            f"{len(names):,} of {len(self.segments):,} segments {said}: "
            f"{listed((f'({name})' for name in names), 3)}."
            for said, names in found.items()
            if names
        ]

    def to_dict(self) -> dict[str, Any]:
        run, total = self.run, self.total.to_dict(self.run.levels)
        said = {"warnings": self.warnings, "assumptions": [_INDEPENDENT]}
        return {
            "model": run.name,
            "engine": run.engine,
            "seed": run.seed,
            **said,
            "segments": self.segments,
            "total": total,
        }

    @property
    def _money(self) -> str:
        return money_format(float(np.median([s["reserve"]["mean"] for s in self._counted] or [0])))

    def segment_table(self) -> Table:
        levels, rows = self.run.levels, list[list[Cell]]()
        for s in self.segments:
            name = ", ".join(s["key"].values())
            if "error" in s:
                rows.append([name, *[None] * (3 + len(levels)), "failed"])
                continue
            reserve, count = s["reserve"], len(s["warnings"])
            status = (
                f"{count} warning{'s' * (count > 1)}" * bool(count)
                if s["converged"]
                else "not converged"
            )
            name += "" if s["in_total"] else " (not added)"
            rows.append(
                [
                    name,
                    s["latest"],
                    reserve["mean"],
                    reserve["sd"],
                    *reserve["quantiles"].values(),
                    status,
                ]
            )
        latest, total = self._latest, self.total
        rows.append(["Total", latest, total.mean, total.sd, *total.quantile(levels), ""])
        numbers = [
            Column(name, self._money) for name in ("Latest", "Reserve", "SD", *map(percent, levels))
        ]
        return Table(
            "Reserve by segment",
            [Column("Segment"), *numbers, Column("Status")],
            rows,
            _INDEPENDENT,
            True,
        )

    def _note_table(self) -> Table:
        rows = [
            [name_of(s["key"]), text]
            for s in self.segments
            for text in s.get("warnings", [s.get("error")])
        ]
        return Table(
            "Each segment's errors and warnings", [Column("Segment"), Column("Note")], rows
        )

    def files(self) -> dict[str, bytes]:
        from bayesreserve.report.charts import chart_style

        sheets = {"Segments": self.segment_table(), "Notes": self._note_table()}
        with chart_style():
            return {
                "report.html": self._page().html().encode(),
                "results.xlsx": workbook_bytes(sheets),
            }

    def _page(self) -> Page:
        total, money, run = self.total, self._money, self.run
        blocks: list[Block] = [
            risk_table("The total reserve", total, run.levels, None, "TVaR", money)
        ]
        if total.sd:
            reading = "A booked total well to the left of the peak is likely to prove too low."
            blocks.append(
                density_chart(
                    "The total's distribution", {"Independent segments": total}, "Reserve", reading
                )
            )
        done, (low, high) = (
            sum(bool(s.get("converged")) for s in self.segments),
            total.quantile([0.05, 0.95]),
        )
        detail = (
            "Each one's saved fit is in the folder segments; bayesreserve report gives its own "
            "report."
        )
        notes = self._note_table()
        return Page(
            title=f"Reserves for {self.source}",
            subtitle=f"{len(self.segments):,} segments · model {run.name} · seed {run.seed}",
            figures=[
                KeyFigure("Mean total reserve", f"{total.mean:{money}}"),
                KeyFigure(
                    "90% range", f"{low:{money}} to {high:{money}}", "if segments are independent"
                ),
            ],
            verdict=Verdict(
                self.complete,
                f"{done:,} of {len(self.segments):,} segments were fitted and converged.",
                detail,
            ),
            warnings=self.warnings,
            assumptions=[_INDEPENDENT],
            sections=[
                Section("Segments", [self.segment_table()]),
                Section("The total", blocks),
                *[Section("Notes", [notes])] * bool(notes.rows),
            ],
        )
