"""A gamma mixture fitted to joint losses: the total's risk, and each line's share of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.capital.analysis import CapitalAnalysis
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.mixture import GammaMixture
from bayesreserve.capital.present import tables
from bayesreserve.capital.present.presentation import CapitalPresentation
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.inference.fit import Fit
from bayesreserve.predictive.distribution import LossDistribution, check_levels

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class CapitalFit(Fit):
    """A gamma mixture fitted to the joint losses of several lines, made by `fit` or `load`.

    A posterior's figures are predictive, and so hold parameter risk.

    Examples
    --------
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("three_lines"), engine="mle", components=2)
    >>> allocation = fit.allocation(0.99)
    >>> round(float(allocation.loc["Total", "amount"]) / fit.total().tvar(0.99), 6)
    1.0
    """

    analysis: CapitalAnalysis = field(repr=False)

    def _present(self) -> CapitalPresentation:
        return CapitalPresentation(self, self.analysis)

    def _stored_inputs(self) -> "StoredInputs":
        from bayesreserve.capital.storage import stored_inputs

        return stored_inputs(self.analysis)

    def _ask_usual_questions(self) -> None:
        self.total()
        for name in self.losses.lines:
            self.line(name)
        for level in self.levels:
            self.allocation(level)
        self.summary()
        self.selection()

    @property
    def losses(self) -> JointLosses:
        """The data that were fitted."""
        return self.analysis.losses

    @property
    def mixture(self) -> GammaMixture:
        """The mixture at the estimate, or for a posterior at the maximum likelihood."""
        return self.analysis.mixture

    def total(self) -> LossDistribution:
        """Return the distribution of the sum of all the lines.

        Returns
        -------
        LossDistribution
            For the period, event or scenario that one row of the data covers.
        """
        return self._answer("total", lambda: self.analysis.total)

    def line(self, name: str) -> LossDistribution:
        """Return one line's own distribution.

        Parameters
        ----------
        name : str
            One of ``losses.lines``.

        Returns
        -------
        LossDistribution
            The line's loss, whatever the other lines lose.
        """
        if name not in self.losses.lines:
            raise InputError(unknown_name("line", name, self.losses.lines))
        return self._answer(f"lines[{name}]", lambda: self.analysis.lines[name])

    def allocation(self, level: float) -> "pd.DataFrame":
        """Return each line's part of the total's conditional tail expectation (CTE).

        Parameters
        ----------
        level : float
            A probability, such as 0.99.

        Returns
        -------
        pandas.DataFrame
            A row for each line and for the total: its amount and share, with credible intervals
            for a posterior, the same in the data, and the line's CTE on its own.
        """
        (checked,) = check_levels([level])
        table = self._answer(
            f"allocation[{checked}]", lambda: tables.allocation_table(self.analysis, checked)
        )
        return table.to_frame()

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Return the total's value at risk and CTE, beside the data's.

        Parameters
        ----------
        levels : sequence of float, optional
            Probabilities. The default is the fit's own `levels`.

        Returns
        -------
        pandas.DataFrame
            A row for each level.
        """
        levels = self.levels if levels is None else check_levels(levels)
        table = self._answer(
            f"summary{list(levels)}", lambda: tables.total_table(self.analysis, levels)
        )
        return table.to_frame()

    def selection(self) -> "pd.DataFrame":
        """Return the candidates from which the mixture was chosen.

        Returns
        -------
        pandas.DataFrame
            The best fit found with each number of components, or for the engine "sgd" from each
            kernel start, with its AIC and BIC.
        """
        table = self._answer("selection", lambda: tables.selection_table(self.analysis))
        return table.to_frame()

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> "pd.DataFrame":
        """Simulate new rows of joint losses.

        Parameters
        ----------
        size : int
            The number of rows.
        seed : int or numpy.random.Generator, optional
            Give one to get the same rows again.

        Returns
        -------
        pandas.DataFrame
            A column for each line.
        """
        import pandas as pd

        self._warn_of_moves()
        predictive = GammaMixture(*self.analysis.drawn_mixtures.pooled())
        return pd.DataFrame(predictive.sample(size, seed), columns=list(self.losses.lines))
