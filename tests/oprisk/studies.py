"""Counts and severities with known parameters, and loss events simulated from them."""

import numpy as np
import pandas as pd

import bayesreserve as br
from bayesreserve.oprisk.aggregate import Compound
from bayesreserve.oprisk.pascal import PascalMixture
from bayesreserve.oprisk.severity.law import Severity, Tail


def pascal(shapes, weights, scales):
    return PascalMixture(np.array(shapes), np.array([weights], float), np.array([scales], float))


def severity(shapes, weights, scale, low=0.0, top=np.inf, tail=None):
    if tail is not None:
        tail = Tail(*np.array(tail, float)[:, None])
    return Severity(
        np.array(shapes), np.array([weights], float), np.array([scale], float), low, top, tail
    )


COUNTS = pascal([[2, 1], [12, 7]], [0.7, 0.3], [1.0, 0.8])
LIGHT = [severity([2, 14], [0.85, 0.15], 100, low=100), severity([4], [1], 500, low=800)]
HEAVY = severity([1, 6], [0.7, 0.2], 100, low=100, top=1000, tail=[0.1, 0.7, 800])
REMOTE = {
    "far above the mode": severity([1, 40], [0.5, 0.5], 10, low=20_000),
    "far below the mode": severity([3, 3000], [0.5, 0.5], 10, low=20, top=9000),
}
"""Severities with an Erlang whose probability of the recorded range is below 1e-308."""
WEEK = Compound([COUNTS], LIGHT)
THRESHOLDS = {"a": 100, "b": 800}


def sizes(law, size=600, limits=(np.nan,), **reading):
    caps = np.resize(limits, size)
    amounts = np.fmin(law.sample(size, np.random.default_rng(1)), caps)
    return br.read_loss_sizes(
        pd.DataFrame({"size": amounts, "cap": caps}), threshold=law.low, limit="cap", **reading
    )


def events(weeks=200, seed=1, laws=LIGHT):
    rng = np.random.default_rng(seed)
    frames = []
    for name, counts, law in zip("ab", COUNTS.sample(weeks, rng).T, laws, strict=True):
        days = 7 * np.repeat(np.arange(weeks), counts) + rng.integers(7, size=counts.sum())
        dates = np.datetime64("2018-01-01") + days
        frames.append(
            pd.DataFrame({"date": dates, "unit": name, "amount": law.sample(days.size, rng)})
        )
    return pd.concat(frames, ignore_index=True)
