"""A reserve model fitted to a triangle, and what it predicts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.inference.fit import Fit
from bayesreserve.predictive.distribution import LossDistribution, check_levels
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.present import tables
from bayesreserve.reserving.present.presentation import ReservePresentation
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class ReserveFit(Fit):
    """A reserve model fitted to a triangle, made by `fit` or `load`.

    Its figures are in the triangle's own units, and after any judgement, tail and inflation that
    the settings ask for. It also has the attributes and methods of every `Fit`.

    Attributes
    ----------
    triangle : Triangle
        The data that were fitted.

    Examples
    --------
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("raa"), "mack")
    >>> round(fit.reserve().mean), round(fit.reserve().sd)
    (52135, 26909)
    >>> round(fit.reserve(1990).mean)
    16339
    """

    analysis: ReserveAnalysis = field(repr=False)

    def _present(self) -> ReservePresentation:
        return ReservePresentation(self, self.analysis)

    def _stored_inputs(self) -> "StoredInputs":
        from bayesreserve.reserving.predictions import predictions_group
        from bayesreserve.reserving.storage import stored_inputs

        inputs = stored_inputs(self.analysis)
        predictions = predictions_group(
            self.reserve(), self._by_origin(), self.levels, self.analysis.is_maximum_likelihood
        )
        return inputs._replace(groups={**inputs.groups, "predictions": predictions})

    def _ask_usual_questions(self) -> None:
        settings = self.analysis.settings
        self.reserve()
        self._by_origin()
        self.payments()
        self.summary()
        self.yardsticks()
        if self.analysis.result.sampled:
            self.estimates()
        if settings.discount is not None:
            self.present_value()
        if self.analysis.valuation.wants_run_off:
            self.one_year()
        if settings.wants_margin:
            self.risk_margin()

    def _by_origin(self) -> dict[str, LossDistribution]:
        return self._answer("reserve_by_origin", lambda: self.analysis.by_origin)

    @property
    def triangle(self) -> Triangle:
        """The data that were fitted."""
        return self.analysis.triangle

    def reserve(self, origin: str | int | None = None) -> LossDistribution:
        """Return the predictive distribution of what is still to pay.

        Parameters
        ----------
        origin : str or int, optional
            One of ``triangle.origins``. The default is the total of them all.

        Returns
        -------
        LossDistribution
            The undiscounted sum of the future payments. Its mean is the reserve.
        """
        if origin is None:
            return self._answer("reserve", lambda: self.analysis.total)
        if str(origin) not in self.triangle.origins:
            raise InputError(unknown_name("origin", str(origin), self.triangle.origins))
        return self._by_origin()[str(origin)]

    def payments(self) -> dict[str, LossDistribution]:
        """Return the predictive distribution of each future calendar period's payments.

        Returns
        -------
        dict of str to LossDistribution
            By the period's label, such as "1991", in order of time.
        """
        return dict(self._answer("payments", lambda: self.analysis.by_period))

    def estimates(self) -> LossDistribution:
        """Return the posterior of the expected reserve: the range of reasonable estimates.

        Returns
        -------
        LossDistribution
            It holds parameter risk alone, and so is narrower than `reserve`.

        Raises
        ------
        InputError
            If the fit is classical or by maximum likelihood, and so has no posterior.
        """
        if not self.analysis.result.sampled:
            raise InputError(
                "This fit has one estimate. Use a Bayesian model and the default engine."
            )
        return self._answer("estimates", lambda: self.analysis.expected_reserve)

    def present_value(self) -> LossDistribution:
        """Return the distribution of the future payments, discounted to the latest valuation.

        Returns
        -------
        LossDistribution
            At the rate or curve of the setting ``discount``, with each payment in the middle of
            its period.

        Raises
        ------
        InputError
            If the fit was made without ``discount``.
        """
        if self.analysis.settings.discount is None:
            raise InputError("This fit has no rate. Fit with discount=0.03, or a curve.")
        return self._answer("present_value", lambda: self.analysis.valuation.present_value)

    def one_year(self) -> LossDistribution:
        """Return the distribution of next year's claims development result.

        Returns
        -------
        LossDistribution
            What is paid in the year, plus the closing reserve, less the opening one. A loss is
            positive.

        Raises
        ------
        InputError
            If the reserve has no range.
        """
        return self._answer("one_year", lambda: self.analysis.valuation.run_off.losses[0])

    def risk_margin(self) -> float:
        """Return the cost of holding capital until the reserve has run off.

        Returns
        -------
        float
            On the terms of the settings ``regime``, ``cost_of_capital``, ``capital_taper`` and
            ``discount``.

        Raises
        ------
        InputError
            If the reserve has no range.
        """
        return self._answer("risk_margin", lambda: self.analysis.valuation.margins.risk_margin)

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Return the reserve of each origin, and the total.

        Parameters
        ----------
        levels : sequence of float, optional
            The probabilities of the percentiles. The default is the fit's own `levels`.

        Returns
        -------
        pandas.DataFrame
            A row for each origin and a last one, "Total". The columns are ``latest``, ``reserve``,
            ``ultimate``, ``sd``, ``cv``, and a percentile of the reserve for each level.
        """
        levels = self.levels if levels is None else check_levels(levels)
        table = self._answer(
            f"summary{list(levels)}", lambda: tables.origin_table(self.analysis, levels)
        )
        return table.to_frame()

    def yardsticks(self) -> "pd.DataFrame":
        """Return the total reserve beside those of the classical methods.

        Returns
        -------
        pandas.DataFrame
            A row for this fit and for each method, with its ``reserve`` and, where it has a range,
            its ``sd`` and its 5th and 95th percentiles, ``low`` and ``high``.
        """
        table = self._answer(
            "yardsticks", lambda: tables.yardstick_table(self.analysis, self.model)
        )
        return table.to_frame()
