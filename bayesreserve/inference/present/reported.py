"""A saved fit, shown as it was reported."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesreserve.inference.moves import Move
from bayesreserve.inference.present.presentation import Presentation
from bayesreserve.inference.reported import Reported
from bayesreserve.tables import Table

if TYPE_CHECKING:
    from bayesreserve.report.page import Page


@dataclass(frozen=True, eq=False)
class ReportedPresentation(Presentation):
    """It works nothing out, except for the report, whose charts are not saved."""

    reported: Reported
    today: Presentation
    """The family's own presentation, which works every figure out again."""
    find_moves: Callable[[], list[Move]]

    @property
    def source(self) -> str:
        return self.today.source

    @property
    def heading(self) -> str:
        return self.reported.heading

    @property
    def verdict(self) -> str:
        return self.reported.verdict

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.reported.assumptions

    def own_warnings(self) -> list[str]:
        return list(self.reported.caveats)

    def json(self) -> dict[str, Any]:
        return deepcopy(self.reported.document)  # the caller may change it

    own_json = json

    def main_tables(self) -> list[Table]:
        return list(self.reported.main_tables)

    def sheets(self) -> dict[str, Table]:
        return dict(self.reported.sheets)

    def page(self) -> "Page":
        from bayesreserve.inference.present.reported_page import reported_page

        return reported_page(self.reported, self.today, self.find_moves)
