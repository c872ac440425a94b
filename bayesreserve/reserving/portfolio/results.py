"""Several segments' reserves and their total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.files.specification import with_settings
from bayesreserve.predictive.distribution import LossDistribution, check_levels
from bayesreserve.report.writing import Reportable
from bayesreserve.reserving.fit import ReserveFit
from bayesreserve.reserving.portfolio.analysis import PortfolioAnalysis
from bayesreserve.reserving.portfolio.present import tables
from bayesreserve.reserving.portfolio.present.presentation import PortfolioPresentation
from bayesreserve.reserving.portfolio.segments import FittedSegment, record_of
from bayesreserve.reserving.review.settings import ReviewSettings
from bayesreserve.tables import listed

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Reportable):
    """Several segments' reserves together, made by `fit_portfolio` or `combine`.

    Attributes
    ----------
    converged : bool
        Whether every segment was fitted, and converged.
    warnings : tuple of str
        What to read before relying on the total.
    assumptions : tuple of str
        How the segments are joined, and the discount curves and regimes that they use.
    """

    presentation: PortfolioPresentation

    def __repr__(self) -> str:
        return f"Portfolio(source={self.presentation.source!r})"

    def _repr_html_(self) -> str:
        return self.presentation.notebook_html()

    @property
    def analysis(self) -> PortfolioAnalysis:
        return self.presentation.analysis

    @property
    def converged(self) -> bool:
        """Whether every segment was fitted, and converged."""
        return self.analysis.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to read before relying on the total."""
        return self.presentation.warnings

    @property
    def assumptions(self) -> tuple[str, ...]:
        """How the segments are joined, and the discount curves and regimes that they use."""
        return self.presentation.assumptions

    def total(self) -> LossDistribution:
        """Return the distribution of the sum of the segments' reserves.

        Returns
        -------
        LossDistribution
            Under the portfolio's correlation, or with independent segments if it has none.
        """
        return self.analysis.total.distribution

    def summary(self) -> "pd.DataFrame":
        """Return the reserve of each segment, and their total.

        Returns
        -------
        pandas.DataFrame
            A row for each segment and a last one, "Total", with the latest amount and the
            reserve's mean, sd and percentiles.
        """
        return tables.segment_table(self.analysis, self.presentation.levels).to_frame()

    def diversification(self) -> "pd.DataFrame":
        """Return the total's risk, beside that of independent and of fully dependent segments.

        Returns
        -------
        pandas.DataFrame
            A row for each measure of risk. ``benefit`` is the fully dependent total's less the
            portfolio's own.
        """
        return tables.dependence_table(self.analysis, self.presentation.levels).to_frame()

    def allocation(self, level: float) -> "pd.DataFrame":
        """Return each segment's part of the total's TVaR.

        Parameters
        ----------
        level : float
            A probability, such as 0.995.

        Returns
        -------
        pandas.DataFrame
            A row for each segment and for the total: its ``mean``, its TVaR ``on_its_own``, the
            part ``allocated`` to it, and the ``benefit`` between those two.
        """
        (checked,) = check_levels([level])
        return tables.allocation_table(self.analysis, checked).to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Return the figures of the total and of each segment as plain Python values.

        Returns
        -------
        dict
            The document that ``bayesreserve reserve --by COLUMN --json`` prints.
        """
        return self.presentation.json()


def combine(
    fits: Mapping[str, ReserveFit],
    correlation: Any = None,
    *,
    seed: int = 1,
    levels: Sequence[float] | None = None,
) -> Portfolio:
    """Add up several fits' reserves, joined by a Gaussian copula.

    Parameters
    ----------
    fits : mapping of str to ReserveFit
        Each segment's fit, by its name. They must be in one unit of money.
    correlation : float, matrix, path or "residuals", optional
        One number for every pair of segments; or a matrix, as a DataFrame or nested dict by name,
        as rows in the fits' order, or in a file; or "residuals", to estimate it from the fits'.
        The default is independence, which makes the total's range too narrow.
    seed : int, default 1
        The same seed gives the same simulated total.
    levels : sequence of float, optional
        The probabilities at which tables give percentiles. The default is the first fit's.

    Returns
    -------
    Portfolio
        The total, the benefit of diversification, and each segment's share of the tail.

    Examples
    --------
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("raa"), "mack")
    >>> portfolio = br.combine({"north": fit, "south": fit}, correlation=0.5)
    >>> round(portfolio.total().mean / fit.reserve().mean, 6)
    2.0
    >>> portfolio.total().sd < 2 * fit.reserve().sd
    True
    """
    if not (isinstance(fits, Mapping) and {type(fit) for fit in fits.values()} == {ReserveFit}):
        raise InputError('combine takes fits of triangles by name, as in {"motor": fit}.')
    given = with_settings(ReviewSettings(), {"correlation": correlation}).correlation
    first_fit = next(iter(fits.values()))
    checked = check_levels(first_fit.levels if levels is None else levels)
    analysis = PortfolioAnalysis(
        segments=[_segment(str(name), fit, checked) for name, fit in fits.items()],
        seed=seed,
        correlation=given,
    )
    source = listed(map(str, fits))
    portfolio = Portfolio(PortfolioPresentation(analysis=analysis, source=source, levels=checked))
    portfolio.total()  # refuses a wrong matrix now
    return portfolio


def _segment(name: str, fit: ReserveFit, levels: Sequence[float]) -> FittedSegment:
    record = record_of(fit)
    return FittedSegment(
        key={"segment": name},
        result=record["result"] | {"reserve": fit.reserve().to_dict(levels)},
        slices=np.array(record["slices"]),
        residuals=record["residuals"],
        valued=record["valued"],
    )
