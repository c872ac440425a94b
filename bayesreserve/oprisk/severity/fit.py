"""A severity fitted to one column of losses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayesreserve.inference.fit import Fit
from bayesreserve.oprisk.severity.analysis import SeverityAnalysis
from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.present import tables
from bayesreserve.oprisk.severity.present.presentation import SeverityPresentation
from bayesreserve.predictive.distribution import LossDistribution, check_levels

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class SeverityFit(Fit):
    """A mixed Erlang, with any Pareto tail, fitted to sizes of losses. Made by `fit` or `load`.

    A posterior's figures are predictive, and so hold parameter risk.

    Attributes
    ----------
    sizes : LossSizes
        The data that were fitted.

    Examples
    --------
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("large_claims"), engine="em")
    >>> fit.summary([0.9, 0.99]).columns.tolist()
    ['var', 'tvar']
    >>> bool(fit.severity().tvar(0.99) > fit.severity().quantile(0.99))
    True
    """

    analysis: SeverityAnalysis = field(repr=False)

    def _present(self) -> SeverityPresentation:
        return SeverityPresentation(self, self.analysis)

    def _stored_inputs(self) -> "StoredInputs":
        from bayesreserve.oprisk.severity.storage import stored_inputs

        return stored_inputs(self.analysis)

    def _ask_usual_questions(self) -> None:
        self.severity()
        self.summary()
        self.components()

    @property
    def sizes(self) -> LossSizes:
        """The data that were fitted."""
        return self.analysis.sizes

    def severity(self) -> LossDistribution:
        """Return the distribution of the size of one loss.

        Returns
        -------
        LossDistribution
            For a recorded loss, or for any loss if the fit was made with ``ground_up=True``.
        """
        return self._answer("severity", lambda: self.analysis.distribution)

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Return one loss's value at risk (VaR) and tail value at risk (TVaR).

        Parameters
        ----------
        levels : sequence of float, optional
            Probabilities. The default is the fit's own `levels`.

        Returns
        -------
        pandas.DataFrame
            A row for each level, with credible intervals for a posterior.
        """
        levels = self.levels if levels is None else check_levels(levels)
        table = self._answer(
            f"summary{list(levels)}", lambda: tables.risk_table(self.analysis, levels)
        )
        return table.to_frame()

    def components(self) -> "pd.DataFrame":
        """Return the Erlang components at the maximum likelihood.

        Returns
        -------
        pandas.DataFrame
            A row for each component: its shape, its mean before truncation, and its weight among
            recorded losses and among all losses.
        """
        table = self._answer(
            "components", lambda: tables.component_table([self.analysis.at_maximum])
        )
        return table.to_frame()
