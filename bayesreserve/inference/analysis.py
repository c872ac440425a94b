"""The figures that every fit has, worked out from its model, its engine's result and its seed."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference import diagnostics
from bayesreserve.inference.model import Convergence, Draws, Model, Result, label_free, labelled
from bayesreserve.inference.variables import Variables

_MOST_LIKELIHOOD_VALUES = 5_000_000
_MOST_REPLICATED_VALUES = 1_000_000
_PRIOR_DRAWS = 10_000


class Estimate(NamedTuple):
    """A posterior's mean and sd, or an estimate and its standard error."""

    value: Array
    sd: Array


class LogLikelihood(NamedTuple):
    """Each observation's log likelihood, at draws thinned to bound its memory."""

    thinning: int
    values: Array  # chains by draws by observations


class Replicated(NamedTuple):
    """The data as the model would make them again, at draws thinned to bound their memory."""

    thinning: int
    values: Draws  # each is chains by draws by the data's own shape


class PosteriorSummary(NamedTuple):
    """One entry in each array for each diagnosed parameter."""

    names: list[str]
    mean: Array
    sd: Array
    low: Array  # the 5th percentile
    high: Array  # the 95th
    mcse: Array
    bulk_ess: Array
    tail_ess: Array
    rhat: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """The home of a fit's figures. Each is worked out once, when it is first asked for.

    A family extends it with its own figures, and narrows the type of `model`.
    """

    model: Model
    result: Result
    seed: int
    lists_headline: ClassVar[bool] = False
    """Whether the headline is among the parameters, having no table of its own."""

    @property
    def converged(self) -> bool:
        return not self.result.quality.problems

    def estimate(self, name: str) -> Estimate:
        """Return the estimate of one quantity, which may be a vector."""
        draws = self.result.draws[name]
        quality = self.result.quality
        if isinstance(quality, Convergence):
            sd = draws.std(axis=(0, 1))
        else:
            sd = quality.standard_errors[name]
        return Estimate(draws.mean(axis=(0, 1)), np.asarray(sd))

    @cached_property
    def estimates(self) -> dict[str, dict[str, float]]:
        """The "estimate" and "sd" of each parameter, by a name such as `elr[1988]`."""
        names = list(self.result.draws)
        if not self.lists_headline:
            names = [name for name in names if name != self.model.headline]
        pairs = labelled({name: np.array(self.estimate(name)) for name in names}, self.model.axes)
        return {
            name: {"estimate": float(value), "sd": float(sd)} for name, (value, sd) in pairs.items()
        }

    @property
    def label_free_draws(self) -> Draws:
        """The draws of the quantities that stay the same when components swap labels."""
        return label_free(self.result.draws, self.model)

    @cached_property
    def diagnosed_chains(self) -> dict[str, Array]:
        """The chains of each label-free parameter, by a name such as `elr[1988]`."""
        return labelled(self.label_free_draws, self.model.axes)

    @cached_property
    def posterior_summary(self) -> PosteriorSummary:
        chains = np.array(list(self.diagnosed_chains.values()))
        rhat, bulk_ess = diagnostics.rhat_and_ess(chains)
        return PosteriorSummary(
            names=list(self.diagnosed_chains),
            mean=chains.mean(axis=(1, 2)),
            sd=chains.std(axis=(1, 2)),
            low=np.quantile(chains, 0.05, axis=(1, 2)),
            high=np.quantile(chains, 0.95, axis=(1, 2)),
            mcse=diagnostics.mcse(chains),
            bulk_ess=bulk_ess,
            tail_ess=diagnostics.tail_ess(chains),
            rhat=rhat,
        )

    @cached_property
    def slowest_first(self) -> list[str]:
        """The parameters that vary: the headline, and then by effective sample size."""
        varying = {name: chains for name, chains in self.diagnosed_chains.items() if np.ptp(chains)}
        sizes = dict(zip(varying, diagnostics.ess(np.array(list(varying.values()))), strict=True))
        return sorted(varying, key=lambda name: (name != self.model.headline, sizes[name]))

    @cached_property
    def prior_draws(self) -> Draws:
        return self.model.sample_prior(_PRIOR_DRAWS, np.random.default_rng(self.seed))

    def spaced_draws(self, count: int) -> Draws:
        """Return this many draws from all along the chains, repeated if there are too few."""
        chosen = np.linspace(0, np.prod(self.result.shape) - 1, count).astype(int)
        return {name: values[chosen] for name, values in self.result.pooled().items()}

    def usable_draws(self, most: int) -> Draws:
        """Return the estimate alone, or no more than this many of the posterior's draws."""
        return self.spaced_draws(min(most, int(np.prod(self.result.shape))))

    @cached_property
    def log_likelihood(self) -> LogLikelihood:
        chains, draws = self.result.shape
        _, observations = self.model.observed()
        thinning = 1 + chains * draws * observations.size // _MOST_LIKELIHOOD_VALUES
        values = self.model.log_likelihood(self.result.pooled(thinning))
        return LogLikelihood(thinning, values.reshape(chains, -1, values.shape[1]))

    @cached_property
    def variables(self) -> Variables | None:
        """The link to the PyMC model's variables. A classical method has none."""
        return self.model.variables()

    @cached_property
    def free_variables(self) -> Draws:
        """The PyMC model's free variables, by chain and draw."""
        if self.variables is None:
            return {}
        return _by_chain(self.variables.free(self.result.pooled()), self.result.shape[0])

    @cached_property
    def posterior_predictive(self) -> Replicated | None:
        if self.variables is None:
            return None
        chains, draws = self.result.shape
        size = sum(values.size for values in self.variables.observed().values())
        thinning = 1 + chains * draws * size // _MOST_REPLICATED_VALUES
        rng = np.random.default_rng(self.seed)
        replicates = self.variables.replicates(self.result.pooled(thinning), rng)
        return Replicated(thinning, _by_chain(replicates, chains))

    @cached_property
    def leave_one_out(self) -> diagnostics.LeaveOneOut:
        return diagnostics.leave_one_out(np.moveaxis(self.log_likelihood.values, 2, 0))


def _by_chain(pooled: Draws, chains: int) -> Draws:
    """Return draws that lie end to end with an axis of chains before that of draws."""
    return {name: values.reshape(chains, -1, *values.shape[1:]) for name, values in pooled.items()}
