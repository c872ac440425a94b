"""What an operational risk fit assumes, and what the data say against it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from bayesreserve.files.grid import quoted
from bayesreserve.oprisk.severity import caveats as severity
from bayesreserve.tables import listed, percent, significant

if TYPE_CHECKING:
    from bayesreserve.oprisk.fit import OpriskFit

_RARE, _MATERIAL, _TREND, _MEAN_ERROR = 0.01, 1.1, 1.2, 0.03
_DECISIVE = 1.5
_WORDS = {
    "persistent": "one {0}'s intensity holds for all {1} {0}s of the year",
    "independent": "each of the year's {1} {0}s draws its own intensity",
}


def _both_figures(fit: "OpriskFit") -> tuple[str, float, float]:
    """The other assumption about intensity, and the VaR under it and under the fit's own."""
    level = fit._headline_level
    other = "independent" if fit._model.spec.intensity == "persistent" else "persistent"
    return other, fit.total(other).quantile(level), fit.total().quantile(level)


def assumptions(fit: "OpriskFit") -> Iterator[str]:
    model, events, (other, theirs, _) = fit._model, fit.events, _both_figures(fit)
    own = _WORDS[model.spec.intensity].format(events.period, events._per_year)
    if events._per_year > 1:
        yield (
            f"Intensity is {model.spec.intensity}: {own}. With --intensity {other}, VaR at "
            f"{percent(fit._headline_level)} would be {significant(theirs)}."
        )
    yield (
        f"The counts have {len(model.counts.shapes)} Pascal components. Amounts are independent of "
        "them and of each other, and neither has a trend."
    )
    yield from severity.assumptions(model.severities, model.spec, fit._result.sampled)
    years = len(events._counts) / events._per_year
    yield f"The data cover {years:.1f} years, so a yearly percentile is the model's extrapolation."


def warnings(fit: "OpriskFit") -> Iterator[str]:
    yield from _heavy_tails(fit)
    yield from _horizon(fit)
    yield from severity.warnings(fit._model.severities, fit._model.spec)
    events, checks = fit.events, fit._validation
    errors = fit._model.counts.fitted.means[0] / events._counts.mean(axis=0) - 1
    if off := [
        f"{quoted(events.units[j])} by {errors[j]:+.0%}"
        for j in np.flatnonzero(np.abs(errors) > _MEAN_ERROR)
    ]:
        yield (
            f"The paper's one scale for all counts misses the frequency of {listed(off)}. Any "
            "other --engine gives each unit its own."
        )
    first, second = np.array_split(events._counts.sum(axis=1), 2)
    low, high = sorted([first.mean(), second.mean()])
    if high > _TREND * low and stats.mannwhitneyu(first, second).pvalue < _RARE:
        yield (
            f"The counts have a trend: {first.mean():,.1f} a {events.period} in the first half, "
            f"and {second.mean():,.1f} in the second. The fit takes them as alike; --start fits "
            "the latest."
        )
    linked = [
        f"{quoted(events.units[j])} and {quoted(events.units[k])} (tau {tau:.2f})"
        for (j, k), (tau, p) in zip(checks.pairs, checks.severity_taus, strict=True)
        if p < _RARE / len(checks.pairs) and abs(tau) > 0.1
    ]
    if linked:
        yield f"Severities are taken to be independent, but move together in {listed(linked, 3)}."
    if checks.ks[1] < _RARE:
        yield (
            f"The {events.period}s' totals fail the Kolmogorov–Smirnov test against the fit "
            f"(distance {checks.ks[0]:.3f}). Amounts may depend on the counts or on time, or the "
            "counts be steadier than a Poisson's."
        )


def _horizon(fit: "OpriskFit") -> Iterator[str]:
    (other, theirs, ours), checks = _both_figures(fit), fit._validation
    said = f"autocorrelation ({checks.autocorrelations[0, -1]:.2f} at lag 1)"
    figures = f"--intensity {other} gives {significant(theirs)} against {significant(ours)}"
    if (
        other == "independent"
        and ours > (_DECISIVE if checks.is_autocorrelated else _MATERIAL) * theirs
    ):
        evidence = f"The counts show {'clear' if checks.is_autocorrelated else 'no clear'} {said}"
        yield (
            f"The capital rests on a persistent intensity: {figures}. {evidence}. Persistence "
            f"repeats the busiest {fit.events.period}s all year, so its figure depends on a few of "
            "them, and falls with a longer --period."
        )
    if other == "persistent" and checks.is_autocorrelated and theirs > _MATERIAL * ours:
        yield (
            f"The counts show clear {said}, so independent periods understate the risk: {figures}."
        )


def _heavy_tails(fit: "OpriskFit") -> Iterator[str]:
    parts, period, level = fit._model.severities, fit._model.fitted_period, fit._headline_level
    tails = [severity.heavy_tail(part) for part in parts]
    if not any(tails):
        return
    laws = [
        p.fitted.with_tail(tail) if tail else p.fitted for p, tail in zip(parts, tails, strict=True)
    ]
    ours, theirs = (
        fit._year(each).measures(level, fit.total().quantile(level)).var[0]
        for each in (period, replace(period, severities=laws))
    )
    if theirs > _MATERIAL * ours > 0:
        heavy = [part for part, tail in zip(parts, tails, strict=True) if tail]
        are = "are" if all(tail.heavy for tail in tails if tail) else "may be"
        yield (
            f"Losses {are} heavy-tailed in {severity.names(heavy)}, and an Erlang tail all "
            "but rules "
            f"out any beyond the largest seen. With Pareto tails, VaR at {percent(level)} is about "
            f"{theirs / ours:,.1f} times as high. Consider --tail pareto."
        )
