"""Scoring predictions of held-out claims against two gamma GLMs: the paper's section 5."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from bayesreserve.arrays import Array, IntArray
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import columns_of
from bayesreserve.joint_claims.experts import Policies

_SAMPLES, _CHUNK = 1000, 250
_MOST_SCORED = 5000


@dataclass(frozen=True)
class Score:
    """Of the mixture, and of the GLMs."""

    amount: str
    measure: str
    mixture: float
    glms: float
    standard_error: float = np.nan
    """Of their difference."""


@dataclass(frozen=True, eq=False)
class GammaGlm:
    coefficients: Array
    shape: float

    @classmethod
    def fit(cls, matrix: Array, amounts: Array) -> "GammaGlm":
        """With a log link, by maximum likelihood."""

        def cost(coefficients: Array) -> tuple[float, Array]:
            logs = matrix @ coefficients
            ratios = amounts * np.exp(-np.maximum(logs, -300))
            return float(np.mean(ratios + logs)), (1 - ratios) @ matrix / amounts.size

        start = np.append(np.log(amounts.mean()), np.zeros(matrix.shape[1] - 1))
        found = optimize.minimize(cost, start, jac=True, method="BFGS", tol=1e-8).x
        ratios = amounts * np.exp(-matrix @ found)
        gap = max(float(np.mean(ratios - np.log(ratios))) - 1, 1e-9)
        shape = optimize.brentq(
            lambda a: np.log(a) - special.digamma(a) - gap, 0.4 / gap, 1.1 / gap
        )
        return cls(found, shape)

    def means(self, matrix: Array) -> Array:
        return np.exp(matrix @ self.coefficients)


def crps(samples: Array, outcomes: Array) -> Array:
    """The continuous ranked probability score of each outcome, without bias from the samples'."""
    count = len(samples)
    weights = (2 * np.arange(count) + 1 - count) / (count * (count - 1))
    return np.abs(samples - outcomes).mean(axis=0) - np.tensordot(weights, np.sort(samples, 0), 1)


def gini(predicted: Array, outcomes: Array) -> float:
    """Twice the area by which the outcomes' Lorenz curve, in order of prediction, sags."""
    ranks = stats.rankdata(np.round(np.log(predicted), 9))
    return float(2 * np.mean((ranks - ranks.mean()) * outcomes) / outcomes.sum())


def with_total(pairs: Array) -> Array:
    return np.concatenate([pairs.sum(axis=-1, keepdims=True), pairs], axis=-1)


def glm_predictions(fitted: Policies, held_out: Claims) -> tuple[Array, Array]:
    """Each response's means and shape. The GLMs have every term that the mixture has anywhere."""
    layout = fitted.layout
    known, new = (
        np.column_stack(list(columns_of(layout.structure.all_terms, layout.claims, rows).values()))
        for rows in (fitted.claims, held_out)
    )
    centre, scale = np.append(0, known.mean(axis=0)[1:]), known.std(axis=0)
    known, new = ((matrix - centre) / np.where(scale > 0, scale, 1) for matrix in (known, new))
    glms = [GammaGlm.fit(known, amounts) for amounts in fitted.claims.amounts.T]
    return np.column_stack([glm.means(new) for glm in glms]), np.array([g.shape for g in glms])


def mixture_means(policies: Policies, tables: Array) -> Array:
    batches = policies.batches(tables)
    sums = [policies.laws(batch).moments()[0].sum(axis=0) for batch in batches]
    return np.sum(sums, axis=0) / len(tables)


def score(
    fitted: Policies, tables: Array, held_out: Claims, rng: np.random.Generator
) -> tuple[Score, ...]:
    """`tables` are draws, or one estimate. CRPS is of at most 5,000 of the rows."""
    new, outcomes = Policies(fitted.layout, held_out), with_total(held_out.amounts)
    means, shapes = glm_predictions(fitted, held_out)
    predictions = with_total(mixture_means(new, tables)), with_total(means)
    spaced = tables[np.linspace(0, len(tables) - 1, _SAMPLES).astype(int)]
    samplers: tuple[Callable[[IntArray], Array], ...] = (
        lambda rows: new.chosen(rows).laws(spaced).sample(rng),
        lambda rows: rng.gamma(shapes, means[rows] / shapes, (_SAMPLES, rows.size, 2)),
    )
    some = rng.permutation(len(outcomes))[:_MOST_SCORED]
    chunks = np.array_split(some, 1 + some.size // _CHUNK)
    ranked = [
        np.vstack([crps(with_total(draw(r)), outcomes[r]) for r in chunks]) for draw in samplers
    ]
    scores = []
    for j, amount in enumerate(("Total", *fitted.claims.responses)):
        actual, both = outcomes[:, j], [predicted[:, j] for predicted in predictions]
        error = stats.sem(ranked[0][:, j] - ranked[1][:, j]) if some.size > 1 else np.nan
        measures = {
            "CRPS": [*(each[:, j].mean() for each in ranked), error],
            "rMSE": [np.sqrt(np.mean((each - actual) ** 2)) for each in both],
            "Gini": [gini(each, actual) for each in both],
            "Wasserstein": [stats.wasserstein_distance(each, actual) for each in both],
        }
        scores += [Score(amount, name, *map(float, values)) for name, values in measures.items()]
    return tuple(scores)
