"""Meyers (2009): the collective risk model on the paper's own triangle."""

import logging

import numpy as np

from bayesreserve.bundled import bundled_file
from bayesreserve.predictive.distribution import DEFAULT_LEVELS
from bayesreserve.replication.comparison import Replication
from bayesreserve.replication.meyers2009 import (
    algorithms,
    estimates,
    likelihoods,
    printed,
    sampling,
)
from bayesreserve.report.charts import chart_style
from bayesreserve.reserving.fit import ReserveFit
from bayesreserve.reserving.fitting import fit_reserve
from bayesreserve.reserving.reading import read_triangle

log = logging.getLogger(__name__)

_LIMITS = (
    "Table 3 is not at the maximum, which for the Independent Factor model has Dev10 = 0. "
    "Algorithms 3 and 4 start from Table 3 as printed, and 4 takes its proposals' shapes from it.",
    "Algorithm 4 normalises its proposal without correcting the Hastings ratio, so it is not "
    "exact. Our engine's prior is the product of Table 4's gammas restricted to the simplex.",
    "Table 5's losses were not available to us, so section 5 uses 25 simulated ones of mean 5.",
    "Appendix B's alpha is a squared coefficient of variation; the gamma's shape is its inverse.",
    "Where the paper calls R's tweedie package, to fit Appendix B's cubics, we call Python's.",
)


def replicate(seed: int) -> Replication:
    """Return the paper's tables and figures beside ours."""
    triangle = read_triangle(bundled_file("example", "meyers2009"))
    rng = np.random.default_rng(seed)

    def fit_both_models(engine: str) -> dict[str, ReserveFit]:
        return {
            name: fit_reserve(triangle, f"meyers2009-{name}", engine, seed, DEFAULT_LEVELS)
            for name in printed.MODELS
        }

    maxima = fit_both_models("mle")
    fits = fit_both_models("mh")
    runs = {}
    for name, fit in fits.items():
        log.info("Running the paper's algorithm for the %s model", printed.MODELS[name])
        runs[name] = algorithms.run_as_printed(
            sampling.model_of(fit), estimates.printed_maximum(name), rng
        )
    prior = fits["beta"].analysis.model.sample_prior(estimates.PRIOR_DRAWS, rng)
    models = {name: sampling.model_of(fit) for name, fit in fits.items()}
    log.info("Fitting the full likelihood beside the Tweedie")
    extension = likelihoods.section_9(models, rng.spawn(1)[0])
    log.info("Comparing with the paper")
    with chart_style():
        powers, *cubic = estimates.appendix_b(sampling.model_of(fits["beta"]))
        parts = [
            powers,
            likelihoods.equation_5(models),
            *(estimates.table_3(name, fit) for name, fit in maxima.items()),
            estimates.table_4(prior, sampling.model_of(fits["factor"])),
            sampling.section_5(rng),
            sampling.section_6(runs),
            sampling.table_6(fits["beta"], prior),
            sampling.sections_7_and_8(fits, runs, rng),
            extension.part,
            *cubic,
        ]
    converged = all(fit.converged for fit in (*maxima.values(), *fits.values()))
    converged = converged and extension.converged
    return Replication("meyers2009", printed.CITATION, seed, parts, _LIMITS, converged)
