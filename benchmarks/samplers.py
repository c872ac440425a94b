"""Effective samples a second of a model's headline: our engine against both kinds of NUTS."""

import statistics
from collections.abc import Callable
from typing import Any

from bayesreserve.inference import diagnostics, metropolis, nuts
from benchmarks.measuring import timed, verdict


def against_nuts(make: Callable[[], Any], target: float, repeats: int = 9) -> bool:
    """`make` sets the model up, which counts towards each sampler's time."""
    import nutpie  # noqa: F401 - no sampler's time includes imports
    import pymc  # noqa: F401

    def our_ess(seed: int) -> float:
        """With tuning, and the check of convergence."""
        model = make()
        result = metropolis.sample(model, model.spec.sampler, seed)
        return diagnostics.ess(result.draws[model.headline][None])[0]

    def nuts_ess(sampler: str, seed: int) -> tuple[float, float]:
        """With PyMC's default settings, and no check of convergence. Also the time in sampling."""
        model = make()
        posterior = nuts.run_nuts(model.pymc_model(), sampler, 4, 1000, 0.8, seed)["posterior"]
        draws = nuts.quantities_in(posterior, model)[model.headline]
        return diagnostics.ess(draws[None])[0], posterior.sampling_time

    our_ess(0)  # loads our compiled code
    runs = (timed(our_ess, seed + 1) for seed in range(repeats))
    ours = statistics.median(ess / took for took, ess in runs)
    print(f"Our engine: {ours:,.0f} effective samples a second (median of {repeats})")
    rates = []
    for sampler in ("pymc", "nutpie"):
        # The better of two, so that what they cache on disk is cached.
        both = [timed(nuts_ess, sampler, seed) for seed in (1, 2)]
        took, (ess, sampling) = max(both, key=lambda run: run[1][0] / run[0])
        rates.append(ess / took)
        print(f"NUTS by {sampler}: {ess / took:,.0f} ({ess / sampling:,.0f} without compiling)")
    return verdict("Our engine over the faster NUTS", ours / max(rates), target)
