"""Chen, Song and Su (2023): the copula, ALAE and mortality studies."""

from pathlib import Path

import numpy as np

from bayesreserve.replication.chen2023 import copula, recipes, studies
from bayesreserve.replication.comparison import Replication
from bayesreserve.report.charts import chart_style

_CITATION = (
    "Chen, Song and Su (2023), on multivariate gamma mixtures for aggregating and allocating risk."
)
_LIMITS = (
    "Our copy of the paper has lost its tables and the parameters of its simulations. So the "
    "set-ups are our own, and we check its claims in words, and our figures against the truth.",
    recipes.COPULA,
    recipes.MORTALITY,
    "Fits are by the paper's descent, with its scales, and by AIC. Unlike the paper, we keep only "
    "the occupied cells of the start, prune them, and scale each step by its information.",
)
_NO_DATA = "The ALAE study was left out. Give --data DIR, a folder with loss_alae.csv."


def replicate(seed: int, data: Path | None = None) -> Replication:
    alae = studies.read_alae(data) if data else None
    first, repeated, lives = np.random.default_rng(seed).spawn(3)
    with chart_style():
        found = [copula.fitting_parts(seed, first)]
        found[0][0].insert(1, copula.sampling_part(repeated))
        found += [studies.alae_parts(alae, seed)] if alae else []
        found.append(studies.mortality_parts(seed, lives))
    return Replication(
        "chen2023",
        _CITATION,
        seed,
        [part for parts, _ in found for part in parts],
        _LIMITS if data else (*_LIMITS, _NO_DATA),
        all(fit.converged for _, fit in found),
        "--data DIR" if data else "",
    )
