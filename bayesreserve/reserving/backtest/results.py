"""A back-test as users hold it."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from bayesreserve.report.writing import Reportable
from bayesreserve.reserving.backtest.present.presentation import BacktestPresentation

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Reportable):
    """Several models' predictions of what has since been paid, made by `backtest`.

    Attributes
    ----------
    converged : bool
        Whether every fit was made, and converged.
    warnings : tuple of str
        What to read before relying on the scores, with the reason for each fit that failed.
    assumptions : tuple of str
        What the outcomes are.
    """

    presentation: BacktestPresentation

    def __repr__(self) -> str:
        return f"Backtest(source={self.presentation.backtest.source!r})"

    def _repr_html_(self) -> str:
        from bayesreserve.report.notebook import summary_html

        heading = f"Back-test of {self.presentation.backtest.source}"
        tables = self.presentation.main_tables()
        return summary_html(heading, tables, self.warnings, self.assumptions)

    @property
    def converged(self) -> bool:
        """Whether every fit was made, and converged."""
        return self.presentation.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to read before relying on the scores, with the reason for each fit that failed."""
        return (*self.presentation.warnings, *dict.fromkeys(self.presentation.errors))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the outcomes are."""
        return tuple(self.presentation.assumptions)

    def summary(self, by_group: bool = False) -> "pd.DataFrame":
        """Return each model's scores.

        Parameters
        ----------
        by_group : bool, default False
            Whether to score each group apart. A single triangle's groups are its valuations.

        Returns
        -------
        pandas.DataFrame
            A row for each model, or for each group and model. The columns are ``outcomes``,
            ``ks``, ``ks_critical``, ``coverage_90``, ``crps``, ``mape`` and ``not_converged``.
        """
        import pandas as pd

        analysis = self.presentation.backtest
        if by_group:
            scores = analysis.by_group or analysis.overall
            return pd.DataFrame(map(asdict, scores)).set_index(["group", "model"])
        return pd.DataFrame(map(asdict, analysis.overall)).set_index("model").drop(columns="group")

    def outcomes(self) -> "pd.DataFrame":
        """Return every prediction beside its outcome.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its ``model``, the ``key`` of its triangle, the ``cut`` and the
            ``origin``, and the ``outcome``, ``mean``, ``sd``, ``percentile`` and ``crps``.
        """
        import pandas as pd

        return pd.DataFrame(map(asdict, self.presentation.backtest.outcomes))

    def to_dict(self) -> dict[str, Any]:
        """Return the scores and the outcomes as plain Python values.

        Returns
        -------
        dict
            The document that ``bayesreserve backtest --json`` prints.
        """
        return self.presentation.json()
