"""A mixture of experts fitted to some claims, and what it predicts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING
from warnings import warn

from bayesreserve.errors import FitWarning
from bayesreserve.inference.fit import Fit
from bayesreserve.joint_claims.analysis import ClaimsAnalysis
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.findings import extrapolations
from bayesreserve.joint_claims.predictions import new_policies
from bayesreserve.joint_claims.present import messages, tables
from bayesreserve.joint_claims.present.presentation import ClaimsPresentation
from bayesreserve.joint_claims.reading import NewRows, read_policies
from bayesreserve.predictive.distribution import LossDistribution, check_levels

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class ClaimsFit(Fit):
    """A mixture of bivariate gammas fitted to two amounts a policy, made by `fit` or `load`.

    Its portfolio is the policies given to ``fit(predict=...)``, or else the fitted ones. A
    posterior's figures are predictive, and so hold parameter risk.

    Attributes
    ----------
    claims : Claims
        The data that were fitted, with only the covariates that the model uses.

    Examples
    --------
    >>> import bayesreserve as br
    >>> claims = br.read_claims(br.example("segments").to_frame().head(100))
    >>> fit = br.fit(claims, engine="mle", gating="w1", starts=2, holdout=0)
    >>> len(fit.components())
    2
    >>> policy = {"w1": 0.2}
    >>> mean = fit.predict(policy)["mean_total"].item()
    >>> round(float(fit.total(policy).mean) / mean, 6)
    1.0
    """

    analysis: ClaimsAnalysis = field(repr=False)

    def _present(self) -> ClaimsPresentation:
        return ClaimsPresentation(self, self.analysis)

    def _stored_inputs(self) -> "StoredInputs":
        from bayesreserve.joint_claims.storage import stored_inputs

        return stored_inputs(self.analysis)

    def _ask_usual_questions(self) -> None:
        self.total()
        self.total(dependent=False)
        self.predict()
        self.summary()
        self.components()
        self.classify()
        self.scores()
        self.selection()

    @property
    def claims(self) -> Claims:
        """The data that were fitted, with only the covariates that the model uses."""
        return self.analysis.claims

    def predict(self, rows: NewRows | None = None) -> "pd.DataFrame":
        """Predict each policy's amounts from its covariates alone.

        Parameters
        ----------
        rows : str, pathlib.Path, pandas.DataFrame or dict, optional
            New policies, with the model's covariates. In a dict, a single value stands for every
            row. The default is the portfolio.

        Returns
        -------
        pandas.DataFrame
            A row for each policy: the mean of each amount, the mean and sd of their total, their
            correlation, and the gate's share for each component.
        """
        if rows is None:
            table = self._answer(
                "predictions", lambda: tables.portfolio_prediction_table(self.analysis)
            )
            return table.to_frame()
        predictions = self.analysis.predict(self.policies_in(rows))
        return tables.prediction_table(predictions, self.claims.responses).to_frame()

    def total(self, rows: NewRows | None = None, *, dependent: bool = True) -> LossDistribution:
        """Return the distribution of both amounts, summed over one policy or many.

        Parameters
        ----------
        rows : str, pathlib.Path, pandas.DataFrame or dict, optional
            New policies, as for `predict`. The default is the portfolio.
        dependent : bool, default True
            If false, a policy's two amounts keep their own distributions but are independent.

        Returns
        -------
        LossDistribution
            The total, where each policy has one claim on both amounts.
        """
        if rows is not None:
            return self.analysis.total(self.policies_in(rows), dependent)
        if dependent:
            return self._answer("total", lambda: self.analysis.portfolio_totals.dependent)
        return self._answer("independent_total", lambda: self.analysis.portfolio_totals.independent)

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Return the risk measures of the portfolio's total.

        Parameters
        ----------
        levels : sequence of float, optional
            Probabilities. The default is the fit's own `levels`.

        Returns
        -------
        pandas.DataFrame
            A row for each measure: as fitted, with the two amounts independent, and the relative
            difference.
        """
        levels = self.levels if levels is None else check_levels(levels)
        table = self._answer(
            f"summary{list(levels)}", lambda: tables.portfolio_table(self.analysis, levels)
        )
        return table.to_frame()

    def components(self) -> "pd.DataFrame":
        """Describe the mixture's components, which are numbered from the smallest mean total.

        Returns
        -------
        pandas.DataFrame
            A row for each component: its share, the number of policies for which it is the
            likeliest, the mean of each amount, and their correlation given the covariates.
        """
        table = self._answer("components", lambda: tables.component_table(self.analysis))
        return table.to_frame()

    def classify(self, rows: NewRows | None = None) -> "pd.DataFrame":
        """Return each policy's likeliest component, given its amounts as well as its covariates.

        Parameters
        ----------
        rows : str, pathlib.Path, pandas.DataFrame or dict, optional
            New policies, with both amounts. The default is the fitted ones.

        Returns
        -------
        pandas.DataFrame
            A row for each policy: its likeliest component, and the chance of each.
        """
        if rows is None:
            table = self._answer("classes", lambda: tables.class_table(self.analysis.classes))
            return table.to_frame()
        classes = self.analysis.classify(self.policies_in(rows))
        return tables.class_table(classes).to_frame()

    def scores(self, rows: NewRows | None = None) -> "pd.DataFrame":
        """Compare the fit's predictions with those of two gamma GLMs, on unseen policies.

        Parameters
        ----------
        rows : str, pathlib.Path, pandas.DataFrame or dict, optional
            New policies, with both amounts. The default is those given to ``fit(predict=...)`` if
            they have both, or else the rows that were held out of a second fit.

        Returns
        -------
        pandas.DataFrame
            For the total and each amount, the CRPS, root mean square error, Gini index and
            Wasserstein distance. Lower is better, except for Gini.
        """
        if rows is None:
            table = self._answer("scores", lambda: tables.unseen_score_table(self.analysis))
            return table.to_frame()
        scores = self.analysis.score(self.policies_in(rows))
        return tables.score_table(scores, "these policies").to_frame()

    def selection(self) -> "pd.DataFrame":
        """Return the models that ``select=True`` went through.

        Returns
        -------
        pandas.DataFrame
            The steps that it took, and then the best models that it passed over, each with its
            log likelihood, AIC, BIC and ICL. It is empty for a fit without selection.
        """
        table = self._answer("selection", lambda: tables.selection_table(self.analysis))
        return table.to_frame()

    def with_portfolio(self, rows: NewRows) -> "ClaimsFit":
        """Return the same fit, with these new policies as its portfolio."""
        analysis = replace(self.analysis, new_claims=self._read(rows).claims)
        return self.changed(analysis=analysis)

    def policies_in(self, rows: NewRows) -> Policies:
        """Read new policies, and warn of any that lie far outside the fitted ones."""
        policies = self._read(rows)
        self._warn_of_moves(stacklevel=4)
        for finding in extrapolations(policies):
            # The warning points at the line that called `predict` or its like.
            warn(messages.in_words(finding, self.claims), FitWarning, stacklevel=3)
        return policies

    def _read(self, rows: NewRows) -> Policies:
        claims = read_policies(rows, self.claims)
        return new_policies(claims, self.analysis.layout, self.analysis.centre)
