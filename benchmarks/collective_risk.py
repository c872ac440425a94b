"""Speed and memory of the Beta model on Table 1 of Meyers (2009), as ratios within one run.

Run it on an idle machine: python run.py benchmark
"""

import logging
import platform
import statistics
import sys
import warnings
from importlib.metadata import version

import numpy as np

import bayesreserve as br
from bayesreserve.inference import diagnostics, metropolis, nuts
from bayesreserve.predictive.compound import KnownClaims
from bayesreserve.predictive.fft import Grid, predict
from bayesreserve.reserving.fit import reserve_model
from bayesreserve.threads import core_count
from benchmarks.measuring import timed, watched

MODEL, TRIANGLE = "meyers2009-beta", br.example()


def our_ess(seed: int) -> float:
    """All of it: set-up, tuning, sampling, and the check of convergence."""
    model = reserve_model(TRIANGLE, MODEL)
    result = metropolis.sample(model, model.spec.sampler, seed)
    return diagnostics.ess(result.draws["reserve"][None])[0]


def nuts_ess(sampler: str, seed: int) -> tuple[float, float]:
    """With PyMC's default settings, and no check of convergence. Also the time in sampling."""
    built = reserve_model(TRIANGLE, MODEL).pymc_model()
    posterior = nuts.run_nuts(built, sampler, 4, 1000, 0.8, seed)["posterior"]
    return diagnostics.ess(posterior["reserve"].to_numpy()[None])[0], posterior.sampling_time


def samplers() -> bool:
    import nutpie  # noqa: F401 - no sampler's time includes imports
    import pymc  # noqa: F401

    our_ess(0)  # loads our compiled code
    ours = statistics.median(ess / took for took, ess in (timed(our_ess, n) for n in range(1, 10)))
    print(f"Our engine: {ours:,.0f} effective samples of the reserve a second (median of 9)")
    rates = []
    for sampler in ("pymc", "nutpie"):
        # The better of two, so that what they cache on disk is cached.
        runs = [timed(nuts_ess, sampler, seed) for seed in (1, 2)]
        took, (ess, sampling) = max(runs, key=lambda run: run[1][0] / run[0])
        rates.append(ess / took)
        print(f"NUTS by {sampler}: {ess / took:,.0f} ({ess / sampling:,.0f} without compiling)")
    return verdict("Our engine over the faster NUTS", ours / max(rates), 30)


def plain_transform(loss: KnownClaims, grid: Grid) -> np.ndarray:
    """Appendix A.3 as printed, vectorised: every draw at every frequency."""
    sizes = [severity.discretise(grid.step, severity.limit) for severity in loss.severities]
    claims = np.array([np.fft.rfft(size, grid.points) for size in sizes]) - 1
    total = sum(np.exp(counts @ claims).sum(axis=0) for counts in np.array_split(loss.counts, 50))
    return np.fft.irfft(total / len(loss.counts), grid.points)


def transforms() -> bool:
    fit = br.fit(TRIANGLE, MODEL)
    loss = fit._model.loss(fit._result.pooled(), fit.triangle.future)
    ours, distribution = min((timed(predict, loss) for _ in range(5)), key=lambda run: run[0])
    grid = Grid(step=40.0, points=2**14)  # the paper's; ours is finer
    plain, probabilities = min(
        (timed(plain_transform, loss, grid) for _ in range(3)), key=lambda run: run[0]
    )
    theirs = grid.amounts[np.searchsorted(probabilities.cumsum(), 0.995)]
    assert abs(distribution.quantile(0.995) / theirs - 1) < 2e-3, "the two must give one answer"
    print(f"FFT of the total, {len(loss.counts):,} draws: {ours:.3f} s; plainly, {plain:.2f} s")
    return verdict("Our FFT over the plain transform", plain / ours, 10)


def command(model: str) -> bool:
    for _ in range(2):  # the first warms the caches
        used = watched("reserve", "--example", "--model", model)
    print(f"Warm command, {model}: {used}, PyMC imported: {used.imported_pymc}")
    return not used.imported_pymc and not used.megabytes >= 400


def verdict(name: str, ratio: float, target: float) -> bool:
    print(f"{name}: {ratio:.0f} times (target {target}){'' if ratio >= target else ' MISSED'}\n")
    return ratio >= target


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", br.FitWarning)
    packages = ", ".join(f"{name} {version(name)}" for name in ("pymc", "nutpie", "numba"))
    print(f"{core_count()} cores, Python {platform.python_version()}, {packages}\n")
    sys.exit(not all([samplers(), transforms(), command(MODEL), command("crm-beta")]))
