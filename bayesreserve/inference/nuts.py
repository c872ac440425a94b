"""The `pymc` engine: a model's PyMC version, sampled by NUTS."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, Protocol, runtime_checkable

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.inference.convergence import diverges_often, draws_needed, judge
from bayesreserve.inference.model import Draws, Model, Result, label_free
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.inference.variables import Variables
from bayesreserve.threads import core_count

log = logging.getLogger(__name__)

_ATTEMPTS = 3
_STATISTICS = ("diverging", "energy", "step_size", "n_steps")


@runtime_checkable
class HasShortcut(Protocol):
    """A model with a second PyMC form, which has the same posterior but serves only to sample."""

    def faster_pymc_model(self) -> Any: ...


def sample(model: Model, settings: SamplerSettings, seed: int) -> Result:
    """Draw from the posterior by NUTS.

    It cannot be resumed, so a run that falls short is repeated, longer or more carefully.
    """
    sampler = _sampler(settings)
    log.info("Building the PyMC model")
    built = started_model(model)
    # The quantities follow from the free variables, so PyMC need not compile the others.
    kept = [variable.name for variable in built.free_RVs]
    count = settings.draws
    acceptance = 0.9
    for _ in range(_ATTEMPTS):
        log.info("Compiling, then sampling %d chains of %d by NUTS", settings.chains, count)
        trace = run_nuts(built, sampler, settings.chains, count, acceptance, seed, kept)
        draws = quantities_in(trace["posterior"], model)
        recorded = trace["sample_stats"]
        statistics = {name: recorded[name].to_numpy() for name in _STATISTICS if name in recorded}
        divergences = int(statistics["diverging"].sum())
        convergence = judge(label_free(draws, model), model.headline, divergences, settings)
        if diverges_often(convergence.divergences, settings.chains * count):
            acceptance = 1 - (1 - acceptance) / 5
            continue
        needed = min(draws_needed(convergence, settings, count), settings.max_draws)
        if needed == count:
            break
        count = needed
    method = "NUTS (nutpie)" if sampler == "nutpie" else "NUTS (PyMC)"
    return Result(method, draws, convergence, statistics)


def started_model(model: Model) -> Any:
    """Return the PyMC model, set to start where our own engine does.

    Initial values stop `pm.do` and `pm.compute_log_likelihood`, so users' copies have none.
    """
    built = model.faster_pymc_model() if isinstance(model, HasShortcut) else model.pymc_model()
    start = _free_at_start(model)
    for variable in built.free_RVs:
        built.set_initval(variable, start[variable.name][0])
    return built


def quantities_in(posterior: Any, model: Model) -> Draws:
    """Return the model's quantities by chain and draw, from PyMC's draws of the free variables."""
    variables = _variables_of(model)
    free = {name: posterior[name].to_numpy() for name in _free_at_start(model)}
    chains = [
        variables.quantities({name: values[chain] for name, values in free.items()})
        for chain in range(posterior.sizes["chain"])
    ]
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}


def _variables_of(model: Model) -> Variables:
    variables = model.variables()
    assert variables is not None, "a model that is sampled has a PyMC form"
    return variables


def _free_at_start(model: Model) -> Draws:
    """Return the free variables where our own engine starts, as one draw."""
    return _variables_of(model).free(model.quantities(model.target().start[None]))


def _sampler(settings: SamplerSettings) -> str:
    installed = find_spec("nutpie") is not None
    if settings.nuts == "nutpie" and not installed:
        raise InputError(
            "The model file asks for nutpie, which is not installed. Install it, or set nuts = "
            '"pymc".'
        )
    return "nutpie" if installed and settings.nuts != "pymc" else "pymc"


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let Ctrl-C through. Both samplers would return the draws so far, as if they were all."""
    pressed = False

    def stop(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt


def run_nuts(
    built: Any,
    sampler: str,
    chains: int,
    draws: int,
    acceptance: float,
    seed: int,
    var_names: list[str] | None = None,
) -> Any:
    """Run NUTS once, with PyMC silenced: we judge convergence and report it ourselves."""
    import pymc as pm
    import pytensor

    compiling = {}
    # With no C++ compiler, as on most Windows, PyMC would run the model in plain Python.
    if not pytensor.config.cxx and sampler == "pymc":
        compiling["compile_kwargs"] = {"mode": "NUMBA"}
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"), _interruptible():
            warnings.simplefilter("ignore")
            return pm.sample(
                draws,
                tune=1000,
                chains=chains,
                cores=min(chains, core_count()),
                target_accept=acceptance,
                nuts_sampler=sampler,
                random_seed=seed,
                model=built,
                var_names=var_names,
                progressbar=False,
                compute_convergence_checks=False,
                **compiling,
            )
    finally:
        logger.setLevel(level)
