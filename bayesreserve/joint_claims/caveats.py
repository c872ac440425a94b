"""What a fit of joint claims assumes, and when it should not be trusted."""

from collections.abc import Iterator
from typing import TYPE_CHECKING
from warnings import warn

import numpy as np
from scipy import stats

from bayesreserve.errors import FitWarning
from bayesreserve.files.grid import quoted
from bayesreserve.inference.checks import Statistic
from bayesreserve.joint_claims.checks import CORRELATION
from bayesreserve.joint_claims.design import columns_of, is_categorical, levels_of
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.scoring import with_total
from bayesreserve.joint_claims.search import collapse
from bayesreserve.joint_claims.structure import GATE
from bayesreserve.tables import listed, sentence_case, significant

if TYPE_CHECKING:
    from bayesreserve.joint_claims.fit import ClaimsFit

SAME_SUMMIT, _RIVAL = 0.05, 2.0
_STEEP_GATE = {False: 3.0, True: 2.5}
"""Centred log odds for one sd or one category: at a maximum, and under the prior."""
_MATERIAL, _RARE_CATEGORY, _GIVEN_AWAY = 0.1, 10, 0.98
_BEYOND = 0.25
"""A share of a covariate's fitted range."""


def assumptions(fit: "ClaimsFit") -> Iterator[str]:
    claims, model = fit.claims, fit._model
    yield (
        f"{len(claims):,} policies with both {' and '.join(claims.responses)}, as a mixture of "
        f"bivariate gammas: {model.layout.structure}."
    )
    if model.spec.select:
        yield (
            f"It was chosen stepwise by {model.spec.criterion.upper()}, from the terms: "
            f"{fit._history.candidates or 'none'}. No range here allows for that choice."
        )
    if claims._ties.size:
        rows = claims._table.rows_where(np.ptp(claims.amounts, axis=1) == 0)
        yield (
            f"The two amounts are equal in {rows}. They were taken as rounded to "
            f"{claims._rounding:g}, and fitted a third of that apart."
        )
    whose = f"of {fit._new.source}" if fit._new else "like those fitted"
    yield (
        f"The portfolio is {len(fit._portfolio.claims):,} policies {whose}, each with one claim "
        "on both. Their number is not random, and given the parameters they are independent."
    )
    for name, counts in _categories(fit).items():
        yield f"{quoted(name)} is categorical: {listed(counts, 8)}."
    if model.spec.holdout and not fit._scores[1]:
        yield "There are too few rows to hold some out, so there are no scores."
    yield from (*claims._table.notes, *(fit._new._table.notes if fit._new else ()))
    if claims._table.unused:
        yield f"Not used: {listed(map(quoted, claims._table.unused), 10)}."


def _categories(fit: "ClaimsFit") -> dict[str, dict[str, int]]:
    """The policies in each, by column."""
    found = {}
    for factor in (factor for term in fit._model.layout.structure.all_terms for factor in term):
        if is_categorical(factor, fit.claims):
            labels, levels = levels_of(fit.claims, factor.column)
            counts = dict(zip(labels.names, np.bincount(labels.codes).tolist(), strict=True))
            found[factor.column] = {level: counts[level] for level in levels}
    return found


def warnings(fit: "ClaimsFit") -> list[str]:
    beyond = _extrapolation(fit._portfolio) if fit._new else ()
    return [*_about_the_estimate(fit), *_about_the_data(fit), *_about_the_fit(fit), *beyond]


def _about_the_estimate(fit: "ClaimsFit") -> Iterator[str]:
    model, sampled, shortfalls = fit._model, fit._result.sampled, np.array(fit._history.shortfalls)
    several = model.layout.shape[0] > 1
    if fault := collapse(model.policies, fit._centre, fit._members):
        yield f"{sentence_case(fault)}, so its parameters mean little. Use fewer components."
    elif several and not fit.converged:
        yield "More components than the data support often cause this. Try fewer, or --select."
    slopes = fit._centre[:, model.layout.columns[GATE]][:, 1:]
    separated = np.abs(slopes).max(initial=0) > _STEEP_GATE[sampled]
    if separated:
        bound = "is bounded mostly by the prior" if sampled else "means little"
        yield (
            "The gate separates the components almost perfectly, at least for some policies. The "
            f"size of its coefficients {bound}, and those policies' shares are too sure."
        )
    if not sampled:
        yield "The ranges take the parameters as known. The default engine adds their risk."
        if flat := [part for part in fit._flat_directions if part != "gating" or not separated]:
            edge = " An alpha may be at zero; for alpha3 that is independence." * ("alpha3" in flat)
            yield (
                f"The likelihood is flat along {listed(flat)}, so the model is not locally "
                f"identifiable and those standard errors mean little.{edge}"
            )
    if (
        several
        and fit.engine != "em"
        and np.any((shortfalls > SAME_SUMMIT) & (shortfalls < _RIVAL))
    ):
        yield "Another start found other components that fit almost as well as these."


def _about_the_data(fit: "ClaimsFit") -> Iterator[str]:
    claims = fit.claims
    if claims._ties.size > 0.02 * len(claims):
        yield (
            f"{claims._ties.size / len(claims):.0%} of policies have two equal amounts, so the fit "
            "depends on how ties are treated. Check that one column was not copied to the other."
        )
    for name, counts in _categories(fit).items():
        if rare := [f"{level} ({n})" for level, n in counts.items() if n < _RARE_CATEGORY]:
            yield (
                f"In {quoted(name)}, {listed(rare)} has under {_RARE_CATEGORY} policies, so its "
                "predictions are mostly chance. Merge it with another category."
            )
    yield from claims._table.look_alike_warnings(claims.covariates)
    amounts = stats.zscore(stats.rankdata(with_total(claims.amounts), axis=0))
    for name in filter(claims._table.numbers.__contains__, claims.covariates):
        own = stats.zscore(stats.rankdata(claims._table.numbers[name]))
        if np.abs(own @ amounts).max() > _GIVEN_AWAY * len(claims):
            yield (
                f"{quoted(name)} all but equals the amounts in rank. If it is worked out from "
                "them, it will not be known for a new policy: leave it out."
            )
    for fault in fit._history.unreadable[:3]:
        yield f"Selection passed over a column that could not be read. {fault}"
    if censored := [name for name in claims._table.unused if "censor" in name.casefold()]:
        yield (
            f"The model has no censoring, so column {quoted(censored[0])} was ignored. Amounts "
            "capped at a limit were fitted as they are, which understates the tail."
        )


def _missed(fit: "ClaimsFit") -> Iterator[tuple[Statistic, str]]:
    """Features that lie further from the simulations than chance explains, and by much."""
    for each in fit._checks.statistics:
        typical = float(np.median(each.replicated))
        scale = 1 if each.name == CORRELATION else typical
        if each.surprising and abs(each.actual - typical) > _MATERIAL * scale:
            name = each.name[0].lower() + each.name[1:] if each.name[1].islower() else each.name
            yield each, f"the {name} ({significant(each.actual)}, fitted {significant(typical)})"


def _about_the_fit(fit: "ClaimsFit") -> Iterator[str]:
    missed = list(_missed(fit))
    if means := [words for each, words in missed if each.name.startswith("Mean")]:
        yield (
            f"The fit misses {listed(means)}, so do not price from it. The two amounts share one "
            "rate, which does not suit amounts of very different sizes or spreads."
        )
    if others := [words for each, words in missed if not each.name.startswith("Mean")]:
        light = any("total" in s.name and s.percentile > 0.5 for s, _ in missed)
        tails = " Gamma tails are light, so VaR and TVaR may be too low." * light
        yield f"The fit does not reproduce {listed(others, 6)}.{tails} Try more components."
    worse = [
        score.amount.replace("Total", "the total")
        for score in fit._scores[1]
        if score.mixture - score.glms > 2.5 * score.standard_error
    ]
    if worse:
        yield f"On unseen rows, gamma GLMs predict {listed(worse)} better than this model does."


def _extrapolation(policies: Policies) -> Iterator[str]:
    """Judged after any transform: a small value can have a far log."""
    table, fitted = policies.claims._table, policies.layout.claims
    factors = dict.fromkeys(f for term in policies.layout.structure.all_terms for f in term)
    for factor in (factor for factor in factors if not is_categorical(factor, fitted)):
        known, new = (
            [*columns_of([(factor,)], fitted, rows).values()][1]
            for rows in (fitted, policies.claims)
        )
        far = np.abs(new - np.clip(new, known.min(), known.max())) > _BEYOND * np.ptp(known)
        if far.any():
            raw = fitted._table.numbers[factor.column]
            yield (
                f"In {table.source}, {quoted(factor.column)} is far outside the fitted "
                f"{significant(raw.min())} to {significant(raw.max())} ({table.rows_where(far)}). "
                "Those predictions are extrapolated."
            )


def warn_of_extrapolation(policies: Policies) -> None:
    for message in _extrapolation(policies):
        warn(message, FitWarning, stacklevel=4)
