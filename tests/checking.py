"""What every model is held to, whatever its family."""

import numpy as np
import pytest

from bayesreserve.inference import diagnostics


def random_points(target, count=4, spread=0.3):
    noise = np.random.default_rng(0).standard_normal((count, target.start.size))
    return target.start + spread * noise


def assert_gradient_is_the_derivative(target, spread=0.3, tolerance=1e-4):
    for x in random_points(target, spread=spread):
        nudges = 1e-5 * np.eye(x.size)
        slopes = [(target.evaluate(x + h)[0] - target.evaluate(x - h)[0]) / 2e-5 for h in nudges]
        assert target.evaluate(x)[1] == pytest.approx(slopes, rel=1e-5, abs=tolerance)


def interpreted(built, outputs):
    """A function of a PyMC model's point, neither rewritten nor compiled.

    Both are slow, and the samplers' tests cover them.
    """
    from pytensor.compile.mode import Mode

    mode = Mode(linker="py", optimizer=None)
    return built.compile_fn(outputs, inputs=built.value_vars, mode=mode)


def assert_draws_agree(ours, theirs, headline):
    """Every mean, and the headline's sd, within Monte Carlo error."""
    for name, draws in theirs.items():
        pair = [np.moveaxis(np.atleast_3d(x), 2, 0) for x in (ours[name], draws)]
        for of in ("mean", "sd") if name == headline else ("mean",):
            first, second = ((np.std if of == "sd" else np.mean)(x, axis=(1, 2)) for x in pair)
            error = np.hypot(*(diagnostics.mcse(x, of) for x in pair))
            assert np.all(np.abs(first - second) <= 4.5 * error + 1e-12), (name, of)


def assert_matches_simulation(distribution, simulated, levels=(0.05, 0.5, 0.95, 0.995)):
    """Within four binomial standard errors, and the FFT's own audit."""
    assert distribution.audit.passed
    assert abs(distribution.mean - simulated.mean()) < 4 * distribution.sd / simulated.size**0.5
    for level in levels:
        below = np.mean(simulated <= distribution.quantile(level))
        assert abs(below - level) < 4 * (level * (1 - level) / simulated.size) ** 0.5, level
