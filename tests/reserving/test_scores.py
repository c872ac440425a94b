import numpy as np

from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.backtest import scores


def outcomes_of(distribution, values):
    return [
        scores.Outcome(
            *("model", {}, "", "", "total", 1.0, 0.0, 1.0),
            percentile=scores.percentile(distribution, value),
            crps=0.0,
            converged=True,
            atom=scores.atom(distribution, value),
        )
        for value in values
    ]


def test_a_right_model_with_an_atom_passes_the_ks_test_and_a_wrong_one_fails():
    quantiles = np.append(np.zeros(240), -np.log((np.arange(160) + 0.5) / 160))
    distribution = LossDistribution.from_samples(np.repeat(quantiles, 5))
    right = outcomes_of(distribution, quantiles)
    assert right[0].percentile == 0.3
    assert scores.scores("model", "", right).passes_ks
    never_zero = outcomes_of(distribution, quantiles[240:])
    assert not scores.scores("model", "", never_zero).passes_ks
