import numpy as np
import pytest
from scipy import special, stats

from bayesreserve.distributions.incomplete_gamma import log_tails
from tests.checking_pymc import compiling


@pytest.mark.versions
def test_the_log_survival_and_its_slopes_hold_from_the_head_to_far_beyond_underflow():
    import pytensor
    import pytensor.tensor as pt

    from bayesreserve.distributions.incomplete_gamma_pymc import log_gamma_survival

    shape, x = pt.dvectors("shape", "x")
    value = log_gamma_survival(shape, x)
    evaluate = pytensor.function(
        [shape, x], [value, *pt.grad(value.sum(), [shape, x])], **compiling()
    )

    shapes = np.geomspace(0.01, 1e4, 13)[:, None]
    near_the_mean = shapes * np.exp(np.linspace(-4, 4, 9) / np.sqrt(shapes + 1))
    amounts = np.hstack([near_the_mean, np.tile(np.geomspace(1e-8, 1e12, 21), (13, 1))])
    shapes, amounts = (grid.ravel() for grid in np.broadcast_arrays(shapes, amounts))
    values, d_shape, d_x = evaluate(shapes, amounts)

    def by_series(shapes):
        return np.array([log_tails(*pair)[1] for pair in zip(shapes, amounts, strict=True)])

    assert np.exp(values) == pytest.approx(special.gammaincc(shapes, amounts), rel=1e-8, abs=1e-300)
    assert values == pytest.approx(by_series(shapes), rel=1e-12, abs=1e-9)
    # Further out, these references lose their digits to cancellation.
    near = amounts < 1e5
    hazard = np.exp(stats.gamma.logpdf(amounts, shapes) - by_series(shapes))
    assert (amounts * d_x)[near] == pytest.approx(-(amounts * hazard)[near], rel=1e-6, abs=1e-7)
    slope = (by_series(shapes * (1 + 1e-5)) - by_series(shapes * (1 - 1e-5))) / 2e-5
    assert (shapes * d_shape)[near] == pytest.approx(slope[near], rel=1e-5, abs=1e-5)
    assert d_x[~near & (amounts > 1e8)] == pytest.approx(-1, rel=1e-3)
    assert np.isfinite(d_shape).all()
