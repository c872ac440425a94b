"""What every PyMC model is held to: our own density and simulations, and PyMC's whole workflow."""

import logging
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import stats

from bayesreserve.inference import diagnostics
from tests.checking import interpreted, random_points


def compiling(compiled=False):
    """How PyMC is to make a function: by default, neither rewritten nor compiled, which is slow."""
    from pytensor.compile.mode import Mode

    # A distribution that is made of others would be compiled by itself, unless it is inlined.
    interpreting = Mode(linker="py", optimizer=None).including("inline_ofg_expansion")
    return {} if compiled else {"mode": interpreting}


def assert_is_a_plain_pymc_model(model):
    """Real priors, named dimensions, data containers, observed nodes and no initial values."""
    built = model.pymc_model()
    variables = model.variables()
    quantities = model.quantities(model.target().start[None])
    free = variables.free(quantities)

    assert {variable.name for variable in built.free_RVs} == set(free)
    assert {variable.name for variable in built.observed_RVs} == set(variables.observed())
    assert built.data_vars
    assert not built.potentials
    assert all(value is None for value in built.rvs_to_initial_values.values())
    for variable in built.basic_RVs:
        assert "flat" not in str(variable.owner.op).lower()
        dims = tuple(built.named_vars_to_dims.get(variable.name, ()))
        assert len(dims) == variable.ndim, variable.name
        assert dims == variables.dims.get(variable.name, ()), variable.name
    for name in (*quantities, *free, *variables.observed(), model.observed_name):
        assert model.descriptions[name].endswith("."), name


def assert_free_variables_give_back_the_quantities(model, spread=0.3):
    variables = model.variables()
    quantities = model.quantities(random_points(model.target(), spread=spread))
    again = variables.quantities(variables.free(quantities))
    assert list(again) == list(quantities)
    for name, values in quantities.items():
        assert again[name] == pytest.approx(values, rel=1e-7, abs=1e-10), name


def assert_pymc_has_the_same_posterior(model, spread=0.3, tolerance=1e-4):
    """PyMC's log density is ours but for a constant, once it is carried to our coordinates.

    The Jacobian of that change is found by differences, so it shares no code with either.
    """
    import pytensor
    import pytensor.tensor as pt
    from pymc.pytensorf import rewrite_pregrad
    from pytensor.graph.replace import clone_replace

    built = model.pymc_model()
    target = model.target()
    variables = model.variables()
    names = [variable.name for variable in built.free_RVs]
    given = [pt.TensorType("float64", (None,) * variable.ndim)() for variable in built.free_RVs]
    transformed = []
    for variable, value in zip(built.free_RVs, given, strict=True):
        transform = built.rvs_to_transforms[variable]
        transformed.append(transform.forward(value, *variable.owner.inputs) if transform else value)
    # A transform may depend on other free variables.
    transformed = clone_replace(
        transformed, dict(zip(built.free_RVs, given, strict=True)), rebuild_strict=False
    )
    transform_all = pytensor.function(given, transformed, **compiling())
    # As for NUTS, in one pass. `built.dlogp()` would take one for each variable.
    log_density = built.logp()
    slopes = pytensor.grad(rewrite_pregrad(log_density), built.value_vars)
    density_at = interpreted(built, log_density)
    slopes_at = interpreted(built, slopes)

    def their_coordinates(x):
        free = variables.free(model.quantities(x))
        return [transform_all(*(free[name][row] for name in names)) for row in range(len(x))]

    def point(parts):
        value_names = [value.name for value in built.value_vars]
        return dict(zip(value_names, parts, strict=True))

    def flat(parts):
        return np.concatenate([np.ravel(part) for part in parts])

    gaps = []
    for x in random_points(target, count=3, spread=spread):
        nudges = 1e-5 * np.eye(x.size)
        here, *near = their_coordinates(np.vstack([x, x + nudges, x - nudges]))
        ahead, behind = np.split(np.array([flat(parts) for parts in near]), 2)
        _, log_jacobian = np.linalg.slogdet((ahead - behind) / 2e-5)
        gaps.append(density_at(point(here)) + log_jacobian - target.evaluate(x)[0])

        # NUTS needs PyMC's gradient, which is checked along one oblique direction.
        direction = np.random.default_rng(1).standard_normal(x.size) * 1e-6
        forward, backward = their_coordinates(np.array([x + direction, x - direction]))
        change = density_at(point(forward)) - density_at(point(backward))
        expected = flat(slopes_at(point(here))) @ (flat(forward) - flat(backward))
        assert change == pytest.approx(expected, rel=1e-3, abs=1e-8)
    assert np.ptp(gaps) < tolerance, gaps


@contextmanager
def _pymc_messages():
    messages = []
    handler = logging.Handler()
    handler.emit = lambda record: messages.append(record.getMessage())
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def assert_same_distribution(theirs, ours, name):
    """Two samples, draw by draw, in their first value, their last and their total."""
    theirs = np.reshape(theirs, (len(theirs), -1))
    ours = np.reshape(ours, (len(ours), -1))
    assert theirs.shape[1] == ours.shape[1], name
    for summary in (lambda x: x[:, 0], lambda x: x[:, -1], lambda x: x.sum(axis=1)):
        # Rounding keeps an atom, such as a total of weights that is one, from splitting.
        pair = [summary(sample).astype("float32") for sample in (theirs, ours)]
        assert stats.ks_2samp(*pair, method="asymp").pvalue > 1e-5, name


def _pooled(array):
    values = array.to_numpy()
    return values.reshape(-1, *values.shape[2:])


def assert_priors_agree(model, draws=200, compiled=False):
    import pymc as pm

    built = model.pymc_model()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Numba will use object mode")
        sampled = pm.sample_prior_predictive(
            draws, model=built, random_seed=1, compile_kwargs=compiling(compiled)
        )
        ours = model.variables().free(model.sample_prior(draws, np.random.default_rng(0)))
    for name, values in ours.items():
        assert_same_distribution(_pooled(sampled["prior"][name]), values, name)
    for name, values in model.variables().observed().items():
        assert sampled["prior_predictive"][name].shape[2:] == values.shape


def assert_pymc_carries_on_from(
    fit, draws=200, compiled=False, likelihood_of=None, tolerance=1e-6, rare_error=0.0
):
    """PyMC's replicates and likelihood, from the fit's own posterior, are the same as ours.

    `likelihood_of` names the observed variables that our pointwise likelihood covers, where that
    is not all of them. Where the likelihood is a quadrature, one draw in ten may miss the
    tolerance, by up to `rare_error`.
    """
    import pymc as pm

    built = fit.pymc_model()
    analysis = fit.analysis
    chains, length = analysis.result.shape
    every = max(chains * length // draws, 1)
    data = fit.to_arviz().isel(draw=slice(None, None, every))
    chosen = analysis.result.pooled(every)
    observed = sorted(variable.name for variable in built.observed_RVs)

    with warnings.catch_warnings(), _pymc_messages() as messages:
        warnings.filterwarnings("ignore", "Numba will use object mode")
        theirs = pm.sample_posterior_predictive(
            data, model=built, random_seed=1, progressbar=False, compile_kwargs=compiling(compiled)
        )
        pm.compute_log_likelihood(
            data, model=built, progressbar=False, compile_kwargs=compiling(compiled)
        )
    # A free variable in this list would have been drawn from its prior.
    assert f"Sampling: [{', '.join(observed)}]" in messages

    ours = analysis.variables.replicates(chosen, np.random.default_rng(0))
    for name in observed:
        assert_same_distribution(_pooled(theirs["posterior_predictive"][name]), ours[name], name)

    by_draw = [_pooled(data["log_likelihood"][name]) for name in likelihood_of or observed]
    their_total = sum(values.reshape(len(values), -1).sum(axis=1) for values in by_draw)
    our_total = analysis.model.log_likelihood(chosen).sum(axis=1)
    assert their_total == pytest.approx(our_total, rel=tolerance, abs=max(tolerance, rare_error))
    assert np.isclose(their_total, our_total, rtol=tolerance, atol=tolerance).mean() >= 0.9


def assert_arviz_carries_on_from(fit):
    """Leave-one-out and a posterior predictive plot, with nothing but the fit's own groups."""
    import arviz
    from matplotlib import pyplot

    data = fit.to_arviz()
    name = fit.analysis.model.observed_name
    with diagnostics._quietly(), diagnostics._without_arvizs_kernels():
        loo = arviz.loo(data)
        if diagnostics._is_legacy():
            arviz.plot_ppc(data, var_names=[name], num_pp_samples=3)
        else:
            arviz.plot_ppc_dist(data, var_names=[name], num_samples=3, backend="matplotlib")
    figure = pyplot.gcf()
    drawn = sum(len(axes.lines) + len(axes.collections) for axes in figure.axes)
    pyplot.close("all")
    assert drawn > 1
    assert np.isfinite(getattr(loo, "elpd", None) or loo.elpd_loo)
