"""The two simulations of Hu, Murphy and O'Hagan (2019), sections 4 and 5."""

import numpy as np
import pandas as pd
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.distributions import bivariate_gamma

# By component: alpha1, alpha2, alpha3 and beta; in study II, their coefficients on 1, w1, w2, w3.
_STUDY_1 = np.array([[0.8, 7.9, 5, 1.9], [2.6, 2, 0.5, 1]])
_STUDY_2 = np.array(
    [
        [[1, 0.2, 0.2, 0], [0.1, 0, 0.1, 0.1], [0.5, 0.2, 0.2, 0.2], [0.2, 0.1, 0.1, 0.2]],
        [[0.1, 0.1, 0.1, 0], [2, 0, 0.3, 0.3], [1.5, 0.2, 0.1, 0.1], [0.7, 0.1, 0.1, 0.2]],
    ]
)


def _covariates(rows: int, rng: np.random.Generator) -> Array:
    return np.column_stack([np.ones(rows), rng.normal(0, np.sqrt(0.3), (rows, 3))])


def _frame(
    covariates: Array, values: Array, label: Array, rng: np.random.Generator
) -> pd.DataFrame:
    amounts = bivariate_gamma.sample(values[:, :3], values[:, 3], rng)
    columns = np.column_stack([amounts, covariates[:, 1:], label])
    return pd.DataFrame(columns, columns=["y1", "y2", "w1", "w2", "w3", "label"])


def study_1(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """The gate is the chance of component 2, which makes it the larger, as in the paper."""
    w = _covariates(rows, rng)
    second = (rng.random(rows) < special.expit(w @ [1, 2, -2, 3])).astype(int)
    return _frame(w, _STUDY_1[second], second, rng)


def study_2(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    w = _covariates(rows, rng)
    second = (rng.random(rows) < special.expit(w @ [10, 40, 30, 100])).astype(int)
    return _frame(w, np.exp(np.einsum("nkj,nj->nk", _STUDY_2[second], w)), second, rng)
