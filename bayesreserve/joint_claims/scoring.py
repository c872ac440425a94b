"""Scoring predictions of held-out claims against two gamma GLMs: the paper's section 5."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from bayesreserve.arrays import Array, IntArray
from bayesreserve.joint_claims.data import Claims, names_with_total, with_total
from bayesreserve.joint_claims.design import raw_matrix
from bayesreserve.joint_claims.experts import Policies, evenly_spaced
from bayesreserve.joint_claims.predictions import mean_amounts

_SAMPLES = 1000
_ROWS_AT_ONCE = 250
_MOST_SCORED = 5000


@dataclass(frozen=True)
class Score:
    """One measure of how well the mixture and the GLMs predict one amount."""

    amount: str
    measure: str
    mixture: float
    glms: float
    standard_error: float = np.nan
    """Of their difference. Only the CRPS has one."""


@dataclass(frozen=True, eq=False)
class GammaGlm:
    """A gamma GLM with a log link."""

    coefficients: Array
    shape: float

    @classmethod
    def fit(cls, matrix: Array, amounts: Array) -> "GammaGlm":
        """Fit by maximum likelihood. The matrix's first column is the intercept."""

        def cost_and_gradient(coefficients: Array) -> tuple[float, Array]:
            log_means = matrix @ coefficients
            ratios = amounts * np.exp(-np.maximum(log_means, -300))
            return float(np.mean(ratios + log_means)), (1 - ratios) @ matrix / amounts.size

        start = np.append(np.log(amounts.mean()), np.zeros(matrix.shape[1] - 1))
        minimum = optimize.minimize(cost_and_gradient, start, jac=True, method="BFGS", tol=1e-8)
        ratios = amounts * np.exp(-matrix @ minimum.x)
        gap = max(float(np.mean(ratios - np.log(ratios))) - 1, 1e-9)

        def shape_equation(shape: float) -> float:
            return np.log(shape) - special.digamma(shape) - gap

        # log(a) - digamma(a) lies between 1 / (2 a) and 1 / a.
        return cls(minimum.x, optimize.brentq(shape_equation, 0.4 / gap, 1.1 / gap))

    def means(self, matrix: Array) -> Array:
        return np.exp(matrix @ self.coefficients)


class GlmPredictions(NamedTuple):
    """The gamma distributions that the two GLMs give to some policies."""

    means: Array  # by policy and response
    shapes: Array  # by response


def crps(samples: Array, outcomes: Array) -> Array:
    """Return each outcome's continuous ranked probability score, unbiased for any sample size."""
    count = len(samples)
    weights = (2 * np.arange(count) + 1 - count) / (count * (count - 1))
    half_mean_difference = np.tensordot(weights, np.sort(samples, axis=0), 1)
    return np.abs(samples - outcomes).mean(axis=0) - half_mean_difference


def root_mean_square_error(predicted: Array, outcomes: Array) -> float:
    return float(np.sqrt(np.mean((predicted - outcomes) ** 2)))


def gini(predicted: Array, outcomes: Array) -> float:
    """Return twice the area by which the outcomes' Lorenz curve, in order of prediction, sags."""
    ranks = stats.rankdata(np.round(np.log(predicted), 9))  # rounded, so that equals tie
    return float(2 * np.mean((ranks - ranks.mean()) * outcomes) / outcomes.sum())


_MEASURES_OF_MEANS: dict[str, Callable[[Array, Array], float]] = {
    "rMSE": root_mean_square_error,
    "Gini": gini,
    "Wasserstein": stats.wasserstein_distance,
}


def glm_predictions(fitted: Policies, held_out: Claims) -> GlmPredictions:
    """Fit a GLM to each response, with every term that the mixture has anywhere, and predict."""
    layout = fitted.layout
    terms = layout.structure.all_terms
    fitted_matrix = raw_matrix(terms, layout.claims, fitted.claims)
    new_matrix = raw_matrix(terms, layout.claims, held_out)
    centre = np.append(0, fitted_matrix.mean(axis=0)[1:])
    sds = fitted_matrix.std(axis=0)
    scale = np.where(sds > 0, sds, 1)
    fitted_matrix = (fitted_matrix - centre) / scale
    new_matrix = (new_matrix - centre) / scale
    glms = [GammaGlm.fit(fitted_matrix, amounts) for amounts in fitted.claims.amounts.T]
    return GlmPredictions(
        means=np.column_stack([glm.means(new_matrix) for glm in glms]),
        shapes=np.array([glm.shape for glm in glms]),
    )


def _crps_by_row(simulate: Callable[[IntArray], Array], outcomes: Array, rows: IntArray) -> Array:
    """Return the CRPS of the total and of each response, a few rows at a time to bound memory."""
    chunks = np.array_split(rows, 1 + rows.size // _ROWS_AT_ONCE)
    return np.vstack([crps(with_total(simulate(chunk)), outcomes[chunk]) for chunk in chunks])


def score(
    fitted: Policies, tables: Array, held_out: Claims, rng: np.random.Generator
) -> tuple[Score, ...]:
    """Score the draws' tables, or an estimate's, on these claims. CRPS is of at most 5,000 rows."""
    policies = Policies(fitted.layout, held_out)
    outcomes = with_total(held_out.amounts)
    glms = glm_predictions(fitted, held_out)
    mixture_means = with_total(mean_amounts(policies, tables))
    glm_means = with_total(glms.means)
    spaced_tables = evenly_spaced(tables, _SAMPLES)

    def simulate_mixture(rows: IntArray) -> Array:
        return policies.chosen(rows).laws(spaced_tables).sample(rng)

    def simulate_glms(rows: IntArray) -> Array:
        return rng.gamma(glms.shapes, glms.means[rows] / glms.shapes, (_SAMPLES, rows.size, 2))

    scored_rows = rng.permutation(len(outcomes))[:_MOST_SCORED]
    mixture_crps = _crps_by_row(simulate_mixture, outcomes, scored_rows)
    glm_crps = _crps_by_row(simulate_glms, outcomes, scored_rows)

    scores = []
    for j, amount in enumerate(names_with_total(fitted.claims.responses)):
        error = np.nan
        if scored_rows.size > 1:
            error = float(stats.sem(mixture_crps[:, j] - glm_crps[:, j]))
        of_mixture = float(mixture_crps[:, j].mean())
        of_glms = float(glm_crps[:, j].mean())
        scores.append(Score(amount, "CRPS", of_mixture, of_glms, error))
        for name, measure in _MEASURES_OF_MEANS.items():
            of_mixture = float(measure(mixture_means[:, j], outcomes[:, j]))
            of_glms = float(measure(glm_means[:, j], outcomes[:, j]))
            scores.append(Score(amount, name, of_mixture, of_glms))
    return tuple(scores)
