"""A back-test's scores, as tables, JSON and a report."""

from dataclasses import asdict, astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.files.workbook import workbook_bytes
from bayesreserve.report.page import Chart, KeyFigure, Page, Section, Verdict
from bayesreserve.reserving.backtest.scores import Outcome, Scores, scores
from bayesreserve.reserving.fitting import Run
from bayesreserve.reserving.reading.segments import name_of
from bayesreserve.tables import SIGNIFICANT, Cell, Column, Table

ALL = "all"
_FEW, _MOST_CURVES = 50, 6
_FORMATS = {
    "Outcomes": ",.0f", "KS": ".1f", "5% critical": ".1f", "Inside 90%": ".1%",
    "CRPS / outcome": ".4f", "Absolute error": ".2%", "Not converged": ",.0f",
}  # fmt: skip
_SQUARES = (
    "Each completed square was cut back to a triangle, and its outcome is the total at the last "
    "age."
)
_DIAGONALS = (
    "The last diagonals were hidden in turn. Each outcome is one origin's cumulative amount a "
    "period later, and a single triangle is grouped by the valuation hidden."
)
_READING = (
    "KS is 100 times the distance of the outcomes' percentiles from uniform, and should be under "
    "its critical value. CRPS scores the whole distribution, and the mean absolute error its mean; "
    "both are shares of the outcome, and lower is better."
)


@dataclass(frozen=True, eq=False)
class Backtest:
    source: str
    runs: list[Run]
    outcomes: list[Outcome]
    failures: list[dict[str, Any]]
    reading_warnings: list[str]

    def _of(self, model: str, group: str | None = None) -> list[Outcome]:
        return [x for x in self.outcomes if x.model == model and group in (None, x.group)]

    @cached_property
    def overall(self) -> list[Scores]:
        return [scores(run.name, ALL, self._of(run.name)) for run in self.runs]

    @cached_property
    def groups(self) -> list[str]:
        names = list(dict.fromkeys(outcome.group for outcome in self.outcomes))
        return names if len(names) > 1 else []

    @cached_property
    def by_group(self) -> list[Scores]:
        return [
            scores(run.name, g, self._of(run.name, g)) for g in self.groups for run in self.runs
        ]

    @property
    def converged(self) -> bool:
        return not self.failures and all(outcome.converged for outcome in self.outcomes)

    @property
    def assumptions(self) -> list[str]:
        kinds = {False: _SQUARES, True: _DIAGONALS}
        said = [kinds[kind] for kind in dict.fromkeys(bool(x.cut) for x in self.outcomes)]
        return [
            *said,
            "Outcomes of the same years share their shocks, so the critical values are only a "
            "guide.",
        ]

    @property
    def warnings(self) -> list[str]:
        found, most = list(self.reading_warnings), max(each.outcomes for each in self.overall)
        if self.failures:
            found.append(
                f"{len(self.failures):,} triangles or fits failed and are not scored, so the "
                "models may not be compared on the same outcomes."
            )
        if unsettled := sum(not outcome.converged for outcome in self.outcomes):
            found.append(
                f"{unsettled:,} outcomes were predicted by a fit that did not converge. They are "
                "scored."
            )
        if empty := sum(x.outcome <= 0 for x in self.outcomes):
            found.append(
                f"{empty:,} predictions are of an outcome that is not positive, and have no CRPS "
                "or error."
            )
        if len({bool(outcome.cut) for outcome in self.outcomes}) > 1:
            found.append(
                "Only some segments were read as completed squares, so these scores mix totals "
                "with single diagonals. Test the two kinds apart."
            )
        if most < _FEW:
            found.append(
                f"With so few outcomes ({most}), only a large difference between models means "
                "anything."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        return {
            "seed": self.runs[0].seed,
            "warnings": self.warnings,
            "assumptions": self.assumptions,
            "scores": list(map(asdict, self.overall)),
            "scores_by_group": list(map(asdict, self.by_group)),
            "outcomes": list(map(asdict, self.outcomes)),
            "failures": self.failures,
        }

    def tables(self) -> list[Table]:
        numbers = [Column(name, form) for name, form in _FORMATS.items()]
        rows = [[each.model, *astuple(each)[2:]] for each in self.overall]
        grouped = [[each.group, each.model, *astuple(each)[2:]] for each in self.by_group]
        by_group = Table("Scores by group", [Column("Group"), Column("Model"), *numbers], grouped)
        return [
            Table("Scores", [Column("Model"), *numbers], rows, _READING),
            *[by_group] * bool(grouped),
        ]

    def _failure_table(self) -> Table:
        rows = [[name_of(each["key"]), each["model"], each["error"]] for each in self.failures]
        return Table("Not scored", [Column("Triangle"), Column("Model"), Column("Reason")], rows)

    def _outcome_table(self) -> Table:
        rows: list[list[Cell]] = [
            [
                name_of(x.key),
                x.model,
                x.cut,
                x.origin,
                x.outcome,
                x.mean,
                x.sd,
                x.percentile,
                x.crps,
            ]
            for x in self.outcomes
        ]
        columns = [Column(name) for name in ("Triangle", "Model", "Known to", "Origin")]
        columns += [Column(name, SIGNIFICANT) for name in ("Outcome", "Mean", "SD")]
        return Table(
            "Each outcome",
            [*columns, Column("Percentile", ".1%"), Column("CRPS", SIGNIFICANT)],
            rows,
        )

    def _pp_plots(self) -> Chart:
        from bayesreserve.report import charts

        ranged = [each for each in self.overall if each.ks is not None]
        figure, axes = charts.panels(len(ranged), columns=3, height=3)
        for panel, each in zip(axes, ranged, strict=True):
            band, ends = (each.ks_critical or 0) / 100, np.array([0.0, 1.0])
            panel.fill_between(
                ends, ends - band, ends + band, color=charts.GREY, alpha=0.2, linewidth=0
            )
            for group in [*self.groups * (len(self.groups) <= _MOST_CURVES), None]:
                levels = np.sort([x.percentile or 0.0 for x in self._of(each.model, group)])
                style = {"linewidth": 0.8} if group else {"linewidth": 2, "color": charts.INK}
                panel.plot(
                    (np.arange(levels.size) + 0.5) / levels.size,
                    levels,
                    label=f" {group or ALL}",
                    **style,
                )
            panel.set(
                title=each.model,
                xlim=(0, 1),
                ylim=(0, 1),
                xlabel="Expected percentile",
                ylabel="Outcome's percentile",
            )
        axes[0].legend(fontsize=8)
        return charts.finish(
            figure,
            "PP plots of the outcomes' percentiles",
            "The black line should stay in the band. An S that is flat at both ends means ranges "
            "that are too narrow; a sag below the band means predictions that are too high.",
        )

    def _main_tables(self) -> list[Table]:
        return self.tables()

    def _errors(self) -> list[str]:
        return [" ".join(filter(None, [each["model"], each["error"]])) for each in self.failures]

    def _files(self) -> dict[str, bytes]:
        from bayesreserve.report.charts import chart_style

        tables = [
            *self.tables(),
            self._outcome_table(),
            *[self._failure_table()] * bool(self.failures),
        ]
        with chart_style():
            page = self._page().html().encode()
        return {"report.html": page, "results.xlsx": workbook_bytes({t.title: t for t in tables})}

    def _page(self) -> Page:
        first, (overall, *grouped) = self.overall[0], self.tables()
        figures = {
            "Inside the 90% range": (first.coverage_90, ".0%"),
            "KS distance": (first.ks, ".1f"),
            "CRPS / outcome": (first.crps, ".3f"),
            "Mean absolute error": (first.mape, ".1%"),
        }
        passed = [
            s.model for s in self.overall if s.ks is not None and s.ks <= (s.ks_critical or 0)
        ]
        plots = [self._pp_plots()] if any(each.ks is not None for each in self.overall) else []
        headline = (
            f"{first.model} {'passes' if first.model in passed else 'does not pass'} the KS test."
        )
        return Page(
            title=f"Back-test on {self.source}",
            subtitle=f"{first.outcomes:,} outcomes · seed {self.runs[0].seed} · "
            + ", ".join(run.name for run in self.runs),
            figures=[
                KeyFigure(name, format(x, form), first.model)
                for name, (x, form) in figures.items()
                if x is not None
            ],
            verdict=Verdict(
                first.model in passed, headline, f"Models that pass: {', '.join(passed) or 'none'}."
            ),
            warnings=self.warnings,
            assumptions=self.assumptions,
            sections=[
                Section("Scores", [overall, *plots]),
                *[Section("By group", grouped)] * bool(grouped),
                *[Section("Not scored", [self._failure_table()])] * bool(self.failures),
            ],
        )
