"""Mixtures with known parameters, and samples of them."""

import numpy as np
import pandas as pd

import bayesreserve as br

PAPERS = br.GammaMixture([0.5, 0.3, 0.2], [[2, 30], [9, 4], [25, 45]], [10.0, 4.0])
OWN_SCALES = br.GammaMixture([0.75, 0.25], [[6, 3], [4, 12]], [[10, 2], [70, 6]])
WITH_ZEROS = br.GammaMixture(
    OWN_SCALES.weights, OWN_SCALES.shapes, OWN_SCALES.scales, [[0, 0.4], [0, 0.1]]
)


def frame(mixture=OWN_SCALES, size=600, seed=1):
    return pd.DataFrame(mixture.sample(size, seed), columns=["a", "b"])


def limited(size=600, seed=1):
    """With zeros in b, and a censored at limits that differ by row."""
    data = frame(WITH_ZEROS, size, seed).assign(cap=np.resize([150, 400, np.nan], size))
    return br.read_joint_losses(data.assign(a=np.fmin(data.a, data.cap)), "a,b", limit={"a": "cap"})
