"""A back-test's warnings, JSON, tables and page, put together."""

from dataclasses import asdict, dataclass
from typing import Any

from bayesreserve.reserving.backtest.analysis import BacktestAnalysis
from bayesreserve.reserving.backtest.findings import findings
from bayesreserve.reserving.backtest.present import messages, tables
from bayesreserve.tables import Table


@dataclass(frozen=True, eq=False)
class BacktestPresentation:
    """All that is shown of a back-test."""

    backtest: BacktestAnalysis

    @property
    def converged(self) -> bool:
        return self.backtest.converged

    @property
    def assumptions(self) -> list[str]:
        return messages.assumptions(self.backtest)

    @property
    def warnings(self) -> list[str]:
        return [*self.backtest.input_warnings, *map(messages.in_words, findings(self.backtest))]

    @property
    def errors(self) -> list[str]:
        return [
            f"{failure.model} {failure.error}" if failure.model else failure.error
            for failure in self.backtest.failures
        ]

    def json(self) -> dict[str, Any]:
        """Return the document that `--json` prints."""
        backtest = self.backtest
        return {
            "seed": backtest.seed,
            "warnings": self.warnings,
            "assumptions": self.assumptions,
            "scores": list(map(asdict, backtest.overall)),
            "scores_by_group": list(map(asdict, backtest.by_group)),
            "outcomes": list(map(asdict, backtest.outcomes)),
            "failures": list(map(asdict, backtest.failures)),
        }

    def main_tables(self) -> list[Table]:
        """Return what the terminal shows."""
        return tables.score_tables(self.backtest)

    def workbook_bytes(self) -> bytes:
        from bayesreserve.files.workbook import workbook_bytes

        sheets = [*self.main_tables(), tables.outcome_table(self.backtest)]
        if self.backtest.failures:
            sheets.append(tables.failure_table(self.backtest))
        return workbook_bytes({table.title: table for table in sheets})

    def report_bytes(self) -> bytes:
        from bayesreserve.report.charts import chart_style
        from bayesreserve.reserving.backtest.present.page import page

        with chart_style():
            return page(self.backtest, self.warnings, self.assumptions).html().encode()
