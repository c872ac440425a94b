"""Counts and severities fitted to loss events, and a year's losses under them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.inference.fit import Fit
from bayesreserve.oprisk.analysis import INTENSITIES, OpriskAnalysis
from bayesreserve.oprisk.data import LossEvents
from bayesreserve.oprisk.present import tables
from bayesreserve.oprisk.present.presentation import OpriskPresentation
from bayesreserve.predictive.distribution import LossDistribution, check_levels

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class OpriskFit(Fit):
    """Dependent counts, and each unit's severity, fitted to loss events. Made by `fit` or `load`.

    A posterior's figures are predictive, and so hold parameter risk.

    Attributes
    ----------
    events : LossEvents
        The data that were fitted.

    Examples
    --------
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("bank"), engine="em", most_components=2)
    >>> allocation = fit.allocation(0.999)
    >>> round(float(allocation.loc["Total", "amount"]) / fit.total().tvar(0.999), 6)
    1.0
    """

    analysis: OpriskAnalysis = field(repr=False)

    def _present(self) -> OpriskPresentation:
        return OpriskPresentation(self, self.analysis)

    def _stored_inputs(self) -> "StoredInputs":
        from bayesreserve.oprisk.storage import stored_inputs

        return stored_inputs(self.analysis)

    def _ask_usual_questions(self) -> None:
        self.total()
        self.total(self.analysis.other_intensity)
        for name in self.events.units:
            self.unit(name)
            self.severity(name)
        for level in self.levels:
            self.allocation(level)
        self.summary()
        self.comparison()
        self.kendall_tau()

    def _check_unit(self, name: str) -> None:
        if name not in self.events.units:
            raise InputError(unknown_name("unit", name, self.events.units))

    @property
    def events(self) -> LossEvents:
        """The data that were fitted."""
        return self.analysis.events

    def total(self, intensity: str | None = None) -> LossDistribution:
        """Return the distribution of a year's losses in all the units.

        Parameters
        ----------
        intensity : {"persistent", "independent"}, optional
            Whether one period's intensity of losses holds all year, or each period draws its own.
            The default is the fit's own assumption.

        Returns
        -------
        LossDistribution
            Of recorded losses, or of all losses if the fit was made with ``ground_up=True``.
        """
        intensity = intensity or self.analysis.intensity
        if intensity not in INTENSITIES:
            raise InputError(unknown_name("intensity", intensity, INTENSITIES))
        question = "total" if intensity == self.analysis.intensity else f"total[{intensity}]"
        return self._answer(question, lambda: self.analysis.total_under(intensity))

    def unit(self, name: str) -> LossDistribution:
        """Return the distribution of a year's losses in one unit.

        Parameters
        ----------
        name : str
            One of ``events.units``.

        Returns
        -------
        LossDistribution
            The unit's yearly sum, whatever the other units lose.
        """
        self._check_unit(name)
        return self._answer(f"units[{name}]", lambda: self.analysis.units[name])

    def severity(self, name: str) -> LossDistribution:
        """Return the distribution of the size of one loss in a unit.

        Parameters
        ----------
        name : str
            One of ``events.units``.

        Returns
        -------
        LossDistribution
            For a recorded loss, or for any loss if the fit was made with ``ground_up=True``.
        """
        self._check_unit(name)
        return self._answer(f"severity[{name}]", lambda: self.analysis.severity(name))

    def allocation(self, level: float) -> "pd.DataFrame":
        """Return each unit's part of the tail value at risk (TVaR) of a year's total.

        Parameters
        ----------
        level : float
            A probability, such as 0.999.

        Returns
        -------
        pandas.DataFrame
            A row for each unit and for the total: its amount and share, with credible intervals
            for a posterior, and the unit's mean, VaR and TVaR on its own.
        """
        (checked,) = check_levels([level])
        table = self._answer(
            f"allocation[{checked}]", lambda: tables.allocation_table(self.analysis, checked)
        )
        return table.to_frame()

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Return the value at risk (VaR) and TVaR of a year's total.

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
            f"summary{list(levels)}", lambda: tables.total_table(self.analysis, levels)
        )
        return table.to_frame()

    def comparison(self) -> "pd.DataFrame":
        """Return the yearly VaR under other assumptions about dependence and intensity.

        Returns
        -------
        pandas.DataFrame
            For each level, a row with the units' counts dependent and, if there are several
            units, two with them independent. There is a column for each kind of intensity.
        """
        table = self._answer(
            "comparison", lambda: tables.comparison_table(self.analysis, self.levels)
        )
        return table.to_frame()

    def kendall_tau(self) -> "pd.DataFrame":
        """Return Kendall's tau between each pair of units.

        Returns
        -------
        pandas.DataFrame
            A row for each pair: the tau of their counts, observed and fitted, and the tau of
            their mean losses in a period, with its p-value.
        """
        table = self._answer("kendall_tau", lambda: tables.tau_table(self.analysis))
        return table.to_frame()
