"""A fit as text, tables, JSON and a page. Each family fills in its own parts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.model import Convergence, Maximum
from bayesreserve.inference.present import verdict
from bayesreserve.inference.provenance import Provenance
from bayesreserve.tables import Column, Table

if TYPE_CHECKING:
    from bayesreserve.report.page import Page


@dataclass(frozen=True, eq=False)
class Presentation(ABC):
    """All that is shown of a fit. A family extends it, and narrows the type of `analysis`."""

    provenance: Provenance
    analysis: Analysis
    notices: tuple[str, ...] = field(default=(), kw_only=True)
    """Warnings that come from the fit's history, and not from its analysis."""

    @property
    @abstractmethod
    def source(self) -> str:
        """The name of the data."""

    @property
    @abstractmethod
    def assumptions(self) -> tuple[str, ...]:
        """How the data were read, and what the model takes for granted."""

    @abstractmethod
    def own_warnings(self) -> list[str]:
        """Return the reader's warnings, and the family's findings in words."""

    @abstractmethod
    def own_json(self) -> dict[str, Any]:
        """Return the family's keys of the JSON document."""

    @abstractmethod
    def main_tables(self) -> list[Table]:
        """Return what the terminal and a notebook show."""

    @abstractmethod
    def sheets(self) -> dict[str, Table]:
        """Return the workbook's tables, by the names of their sheets."""

    @abstractmethod
    def page(self) -> "Page":
        """Return the report. Import its module here, since charts are slow to load."""

    @property
    def levels(self) -> tuple[float, ...]:
        return self.provenance.levels

    @property
    def heading(self) -> str:
        provenance = self.provenance
        method = self.analysis.result.method
        return f"{self.source}: {provenance.model} by {method}, seed {provenance.seed}"

    @property
    def verdict(self) -> str:
        """Whether the engine's result can be trusted."""
        return " ".join(verdict.in_words(self.analysis.result, self.analysis.model))

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        """Every warning but the verdict."""
        return (*self.notices, *self.own_warnings())

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.caveats if self.analysis.converged else (self.verdict, *self.caveats)

    def notes_table(self) -> Table:
        rows = [("Verdict", self.verdict)]
        rows += [("Warning", text) for text in self.warnings]
        rows += [("Assumption", text) for text in self.assumptions]
        return Table("Read with the figures", [Column("Kind"), Column("Note")], rows)

    def json(self) -> dict[str, Any]:
        """Return the document that `--json` prints."""
        analysis = self.analysis
        shared = {
            "model": self.provenance.model,
            "engine": self.provenance.engine,
            "method": analysis.result.method,
            "seed": self.provenance.seed,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
            "parameters": {name: dict(values) for name, values in analysis.estimates.items()},
        }
        return shared | _quality_json(analysis) | self.own_json()

    def notebook_html(self) -> str:
        from bayesreserve.report.notebook import summary_html

        heading = self.heading
        if self.analysis.converged:  # otherwise the verdict is the first warning
            heading += f". {self.verdict}"
        return summary_html(heading, self.main_tables(), self.warnings, self.assumptions)

    def report_bytes(self) -> bytes:
        from bayesreserve.report.charts import chart_style

        with chart_style():
            return self.page().html().encode()

    def workbook_bytes(self) -> bytes:
        from bayesreserve.files.workbook import workbook_bytes

        return workbook_bytes(self.sheets())


def _quality_json(analysis: Analysis) -> dict[str, Any]:
    """Return a posterior's "diagnostics", or an estimate's "fit"."""
    quality = analysis.result.quality
    if isinstance(quality, Convergence):
        chains, draws = analysis.result.shape
        diagnostics = {
            "converged": analysis.converged,
            "rhat_max": quality.rhat_max,
            "ess_min": quality.ess_min,
            "divergences": quality.divergences,
            f"ess_{analysis.model.headline}": quality.ess_headline,
            "chains": chains,
            "draws": draws,
        }
        return {"diagnostics": diagnostics}
    scores = {}
    if isinstance(quality, Maximum):
        scores = {
            "loglik": quality.loglik,
            "aic": quality.aic,
            "bic": quality.bic,
            "n_parameters": quality.n_parameters,
        }
    return {"fit": scores | {"converged": analysis.converged}}
