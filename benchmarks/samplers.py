"""Effective samples a second of a model's headline: our engine against both kinds of NUTS."""

import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

from bayesreserve.inference import diagnostics, metropolis, nuts
from benchmarks.measuring import timed, verdict


class NutsRun(NamedTuple):
    """The effective samples of one run of NUTS, and its times."""

    ess: float
    seconds: float
    sampling_seconds: float
    """Without the compilation."""

    @property
    def rate(self) -> float:
        return self.ess / self.seconds


def against_nuts(make: Callable[[], Any], target: float, repeats: int = 9) -> bool:
    """Return whether our engine is `target` times as fast as the faster NUTS.

    `make` sets the model up, which counts towards each sampler's time.
    """
    import nutpie  # noqa: F401 - no sampler's time includes imports
    import pymc  # noqa: F401

    def our_ess(seed: int) -> float:
        """Return our effective samples, after tuning and with the check of convergence."""
        model = make()
        result = metropolis.sample(model, model.spec.sampler, seed)
        return diagnostics.ess(result.draws[model.headline][None])[0]

    def nuts_ess(sampler: str, seed: int) -> tuple[float, float]:
        """Return the effective samples and the time in sampling, with PyMC's default settings."""
        model = make()
        built = nuts.started_model(model)
        posterior = nuts.run_nuts(built, sampler, 4, 1000, 0.8, seed)["posterior"]
        draws = nuts.quantities_in(posterior, model)[model.headline]
        return diagnostics.ess(draws[None])[0], posterior.sampling_time

    def nuts_run(sampler: str, seed: int) -> NutsRun:
        seconds, (ess, sampling_seconds) = timed(nuts_ess, sampler, seed)
        return NutsRun(ess, seconds, sampling_seconds)

    our_ess(0)  # loads our compiled code
    runs = (timed(our_ess, seed + 1) for seed in range(repeats))
    ours = statistics.median(ess / took for took, ess in runs)
    print(f"Our engine: {ours:,.0f} effective samples a second (median of {repeats})")
    rates = []
    for sampler in ("pymc", "nutpie"):
        # The better of two, so that what they cache on disk is cached.
        best = max((nuts_run(sampler, seed) for seed in (1, 2)), key=lambda run: run.rate)
        rates.append(best.rate)
        once_compiled = best.ess / best.sampling_seconds
        print(f"NUTS by {sampler}: {best.rate:,.0f} ({once_compiled:,.0f} without compiling)")
    return verdict("Our engine over the faster NUTS", ours / max(rates), target)
