"""Writing a report or a workbook, which is the same for a fit, a portfolio and a back-test."""

from pathlib import Path
from typing import Any

from bayesreserve.files.atomic import write_files


class Reportable:
    """A result whose presentation has `report_bytes` and `workbook_bytes`."""

    presentation: Any

    def report(self, path: str | Path) -> None:
        """Write the HTML report, as one file that needs no network.

        Parameters
        ----------
        path : str or pathlib.Path
            The file to write. One that exists is replaced.
        """
        write_files({Path(path): self.presentation.report_bytes()})

    def workbook(self, path: str | Path) -> None:
        """Write the tables as an Excel workbook.

        Parameters
        ----------
        path : str or pathlib.Path
            The xlsx file to write. One that exists is replaced.
        """
        write_files({Path(path): self.presentation.workbook_bytes()})
