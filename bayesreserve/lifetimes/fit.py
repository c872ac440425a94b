"""A common shock model fitted to some lives, and what it says of annuities on new ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from warnings import warn

import numpy as np

from bayesreserve.errors import FitWarning, InputError, unknown_name
from bayesreserve.inference.fit import Fit
from bayesreserve.lifetimes.analysis import LifetimesAnalysis
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.findings import about_the_book
from bayesreserve.lifetimes.present import messages, tables
from bayesreserve.lifetimes.present.presentation import LifetimesPresentation
from bayesreserve.predictive.distribution import LossDistribution, check_levels

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class LifetimesFit(Fit):
    """A common shock model fitted to pools of lives, made by `fit` or `load`.

    It values annuities on new lives. Each pays 1 at the start of every year that its life is
    alive. A posterior's figures are predictive, and so hold parameter risk.

    Attributes
    ----------
    lifetimes : Lifetimes
        The data that were fitted.

    Examples
    --------
    >>> import bayesreserve as br
    >>> lives = br.simulate_lifetimes([20] * 15, power=0, theta=1, lambda0=16, lambdas=64)
    >>> fit = br.fit(lives, engine="mle")
    >>> bool(fit.book().sd > fit.book(dependent=False).sd)
    True
    """

    analysis: LifetimesAnalysis = field(repr=False)

    def _present(self) -> LifetimesPresentation:
        return LifetimesPresentation(self, self.analysis)

    def _stored_inputs(self) -> "StoredInputs":
        from bayesreserve.lifetimes.storage import stored_inputs

        return stored_inputs(self.analysis)

    def _ask_usual_questions(self) -> None:
        self.book()
        self.book(dependent=False)
        self.annuities()
        self.summary()
        self.diversification()
        self.shocks()
        self.survival()
        if self.analysis.compared:
            self.comparison()

    @property
    def lifetimes(self) -> Lifetimes:
        """The data that were fitted."""
        return self.analysis.lives

    def book(
        self,
        *,
        dependent: bool = True,
        age: float | None = None,
        interest: float | None = None,
        pools: int | None = None,
        pool_size: int | None = None,
    ) -> LossDistribution:
        """Return the present value of a book of annuities of 1 a year on new pools.

        Whatever is left out is as in the report's book.

        Parameters
        ----------
        dependent : bool, default True
            Whether a pool's lives share its shock. If not, they have the same survival curve
            but are independent.
        age : float, optional
            The age of every annuitant.
        interest : float, optional
            The yearly rate, such as 0.03.
        pools : int, optional
            The number of pools.
        pool_size : int, optional
            The lives in each pool, whose groups are mixed as in the data.

        Returns
        -------
        LossDistribution
            Of the whole book's present value.

        Warns
        -----
        FitWarning
            If terms other than the report's are unlike the data, as an age outside them is.
        """
        analysis = self.analysis
        terms = analysis.terms_with(age=age, interest=interest, pools=pools, pool_size=pool_size)
        if terms == analysis.terms:  # `warnings` covers the report's book
            question = "book" if dependent else "independent_book"
            return self._answer(question, lambda: analysis.book(terms, dependent))
        self._warn_of_moves()
        for finding in about_the_book(analysis, terms):
            warn(messages.in_words(finding), FitWarning, stacklevel=2)
        return analysis.book(terms, dependent)

    def annuities(
        self,
        ages: float | Sequence[float] | None = None,
        groups: Sequence[str] | None = None,
        interest: float | None = None,
    ) -> "pd.DataFrame":
        """Return single, joint life and last survivor annuities on two lives of one pool.

        Parameters
        ----------
        ages : float or sequence of float, optional
            One age for both lives, or one for each. The default is the book's.
        groups : sequence of str, optional
            A group for each life. The default is the first two of ``lifetimes.groups``.
        interest : float, optional
            The yearly rate, such as 0.03. The default is the book's.

        Returns
        -------
        pandas.DataFrame
            A row for each annuity: its expected present ``value``, the ``sd`` of that over a
            posterior, and its value if the lives were ``independent``.

        Examples
        --------
        >>> import bayesreserve as br
        >>> lives = br.simulate_lifetimes([20] * 15, power=0, theta=1, lambda0=16, lambdas=64)
        >>> br.fit(lives, engine="mle").annuities(ages=70).index.tolist()[:2]
        ['Single life: aged 70', 'Joint life: while both live']
        """
        analysis = self.analysis
        given_ages = [None] if ages is None else np.ravel(ages).tolist()
        terms = [analysis.terms_with(age=age, interest=interest) for age in given_ages]
        chosen_groups = analysis.pair_groups if groups is None else [str(each) for each in groups]
        if len(terms) not in (1, 2) or len(chosen_groups) != 2:
            raise InputError("Give one age or two, and two groups.")
        for group in chosen_groups:
            if group not in self.lifetimes.group_names:
                raise InputError(unknown_name("group", group, self.lifetimes.group_names))
        is_reports_pair = list(chosen_groups) == list(analysis.pair_groups)
        if is_reports_pair and all(each == analysis.terms for each in terms):
            table = self._answer(
                "annuities", lambda: tables.annuity_table(analysis, analysis.annuities)
            )
            return table.to_frame()
        self._warn_of_moves()
        both_ages = [terms[0].age, terms[-1].age]
        annuities = analysis.annuities_on(both_ages, chosen_groups, terms[0].interest)
        return tables.annuity_table(analysis, annuities).to_frame()

    def summary(self, levels: Sequence[float] | None = None) -> "pd.DataFrame":
        """Return the book's risk measures, with the shock shared and with the lives independent.

        Parameters
        ----------
        levels : sequence of float, optional
            Probabilities. The default is the fit's own `levels`.

        Returns
        -------
        pandas.DataFrame
            A row for each measure, with its value in each book and their relative difference.
        """
        levels = self.levels if levels is None else check_levels(levels)
        table = self._answer(
            f"summary{list(levels)}", lambda: tables.book_table(self.analysis, levels)
        )
        return table.to_frame()

    def diversification(self) -> "pd.DataFrame":
        """Return the sd of the present value over its mean, as the book grows.

        Returns
        -------
        pandas.DataFrame
            A row for each number of lives, from 1 to infinity. The columns take the lives as
            ``independent``, ``in_pools`` of the book's size, and all ``in_one_pool``.
        """
        table = self._answer("diversification", lambda: tables.diversification_table(self.analysis))
        return table.to_frame()

    def shocks(self) -> "pd.DataFrame":
        """Return each pool's estimated shock, in years.

        Returns
        -------
        pandas.DataFrame
            A row for each pool, with its ``lives``, ``deaths`` and ``shock``. The method of
            moments adds the pool's ``lambda``. Other engines add the shock's ``sd``, its
            ``excess`` over the average shock, and ``excess_sd``.
        """
        table = self._answer("shocks", lambda: tables.shock_table(self.analysis))
        return table.to_frame()

    def survival(self) -> "pd.DataFrame":
        """Return the observed survival curve beside the fitted one.

        Returns
        -------
        pandas.DataFrame
            A row for each group and ``age``, with the chance of surviving to it from the group's
            first age: by ``kaplan_meier``, with its ``standard_error``, and as ``fitted``.
        """
        table = self._answer("survival", lambda: tables.survival_table(self.analysis))
        return table.to_frame()

    def comparison(self) -> "pd.DataFrame":
        """Return the fit's power beside those that the setting ``compare`` named.

        Returns
        -------
        pandas.DataFrame
            A row for each power, the best first: its ``score``, how far that is ``behind`` the
            best and the ``standard_error`` of the gap, and its correlation and single annuity.

        Raises
        ------
        InputError
            If no other power was fitted.
        """
        if not self.analysis.compared:
            raise InputError(
                "No other power was fitted. Fit with compare=[1.5, 2, 3], or the like."
            )
        table = self._answer("comparison", lambda: tables.comparison_table(self.analysis))
        return table.to_frame()
