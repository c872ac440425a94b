"""What a capital fit assumes, and where its figures outrun the data or the data outrun it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.distributions.pareto import fit_tail
from bayesreserve.predictive.checks import WIDEST_GAP, beyond_data, beyond_limit, misses, outruns
from bayesreserve.tables import listed, percent, significant

if TYPE_CHECKING:
    from bayesreserve.capital.fit import CapitalFit

_TAIL_SHARE, _FEWEST_ROWS = 0.05, 10


def assumptions(fit: "CapitalFit") -> Iterator[str]:
    model, history, rows = fit._model, fit._history, len(fit.losses)
    spec, count = model.spec, model.layout.count
    yield (
        "Rows are independent and alike, with no trend, and the lines are in one unit of money. "
        "Figures are for the period, event or scenario that one row covers."
    )
    how = "as asked" if spec.components else f"chosen by {spec.criterion.upper()}"
    if history.searched_rows < rows:
        how += (
            f", found on {history.searched_rows:,} rows, random but for any outliers, and then "
            "fitted to all"
        )
    scales = "each line in each component" if spec.by_component else "each line"
    yield f"{count} component{'s' * (count > 1)}, {how}, with a scale for {scales}."
    if zeros := [f'"{fit.losses.lines[j]}"' for j in model.sample.zero_lines]:
        yield f"Each component has its own probability of no loss in {listed(zeros)}."
    if fit._result.sampled:
        yield (
            "The posterior is for that number of components, with wide priors set from the data. "
            "Its intervals do not allow for another number, or for a heavier tail than the gamma's."
        )
    else:
        yield "The figures are at the estimate, and hold no parameter risk."
    if history.trials:
        chosen = history.trials[0]
        yield (
            f"The descent began from {chosen.coefficient:g} times the {chosen.selector} bandwidth, "
            f"and its log likelihood is about {history.shortfall:,.1f} short of a maximum."
        )


def warnings(fit: "CapitalFit") -> Iterator[str]:
    losses, spec = fit.losses, fit._model.spec
    if fit._history.too_large_to_sample:
        yield (
            f"{len(losses):,} rows would take long to sample, so the likelihood was maximised, and "
            "there are no credible intervals. To sample, raise most_sampled_rows in a model file."
        )
    if not spec.components and fit._model.layout.count >= spec.most_components:
        remedy = "Raise most_components in a model file" + ", or use --scales component" * (
            not spec.by_component
        )
        yield f"The search stopped at its limit of {spec.most_components} components. {remedy}."
    yield from beyond_data(len(losses), fit.levels, "rows", "a gamma")
    observed = [losses._totals, *losses.amounts.T]
    whole = [not losses.censored.any(), *(not line.any() for line in losses.censored.T)]
    outrun, missed = [], []
    for (name, fitted), amounts, exact in zip(
        fit._distributions.items(), observed, whole, strict=True
    ):
        ordered = np.sort(amounts)
        outrun += [name] * outruns(ordered, fitted, fit.levels)
        missed += [name] if exact and misses(ordered, fitted) else []
    more = "more --components" if spec.components else "--criterion aic"
    if outrun:
        level = max(fit.levels)
        seen, allowed = losses._tail(level)[1].sum(), fit.total().tvar(level)
        figures = (
            f"At {percent(level)} the data's CTE is {significant(seen)}, and the fit's "
            f"{significant(allowed)}. "
        )
        yield (
            f"The data's tail outruns the fit for {listed(outrun)}: the largest amounts are more "
            f"frequent than it allows. {figures * bool(seen > allowed)}Try {more}; but no "
            "component may sit on one amount or on under three rows, so such losses need a "
            "loading of their own."
        )
    if missed:
        yield (
            f"The fit misses the distribution of {listed(missed)} by over {WIDEST_GAP:.0%} of "
            f"probability somewhere. See the report's margins, and try {more}. Ties or a recording "
            "threshold can also cause it."
        )
    for name, amounts, censored in zip(
        losses.lines, losses.amounts.T, losses.censored.T, strict=True
    ):
        yield from beyond_limit(f'"{name}"', amounts, censored)
    yield from _heavy_tail(fit)
    yield from _unlike_allocation(fit, more)


def _unlike_allocation(fit: "CapitalFit", remedy: str) -> Iterator[str]:
    """Within a component the lines are independent, so too few miss dependence in the tail."""
    losses = fit.losses
    for level in reversed(fit.levels):
        largest = losses._descending[: int((1 - level) * len(losses))]
        rows = losses.amounts[largest]
        if len(rows) < _FEWEST_ROWS or losses.censored[largest].any():
            continue
        parts, fitted = rows.sum(axis=0), fit._allocated.allocation(level)
        shares, ours = parts / parts.sum(), fitted / fitted.sum()
        errors = (
            np.sqrt(np.sum((rows - np.outer(rows.sum(axis=1), shares)) ** 2, axis=0)) / parts.sum()
        )
        gaps = np.abs(shares - ours)
        if (unlike := gaps > np.maximum(2 * errors, np.maximum(0.03, 0.3 * shares))).any():
            j = int(np.argmax(gaps * unlike))
            yield (
                f'At {percent(level)} the fit allocates {ours[j]:.0%} to "{losses.lines[j]}", and '
                f"the data {shares[j]:.0%}. It may miss how the lines move together in the tail, "
                f"which its intervals do not allow for. Try {remedy}."
            )
            return


def _heavy_tail(fit: "CapitalFit") -> Iterator[str]:
    """A mixture can fit every large row with a component, and still be too light beyond them."""
    level = max(fit.levels)
    share = max(min(_TAIL_SHARE, 2000 / len(fit.losses)), 2 * (1 - level))
    totals, censored = fit.losses._totals, np.asarray(fit.losses.censored.any(axis=1))
    tail = fit_tail(totals, share, censored) if share <= 0.2 else None
    if tail and tail.heavy and (found := tail.tvar(level)) > fit.total().tvar(level):
        if (furthest := fit_tail(totals, share / 4, censored)) and furthest.shape < 0.05:
            return  # a cluster of large losses, and no tail beyond it
        other = f"a CTE of {significant(found)}" if math.isfinite(found) else "an infinite CTE"
        yield (
            f"The total is heavy-tailed: its largest {tail.count:,} amounts fit a Pareto tail of "
            f"shape {tail.shape:.2f}. At {percent(level)} that gives {other}, against this fit's "
            f"{significant(fit.total().tvar(level))}. Gamma tails are light, so the fit all but "
            "rules out losses far beyond the largest seen."
        )
