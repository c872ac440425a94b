"""Users' models, written in the many ways that users write them."""

from contextlib import contextmanager

import numpy as np

import bayesreserve as br

SHORT = {"chains": 2, "draws": 100, "max_draws": 100, "min_ess": 100, "max_rhat": 1.1}


@contextmanager
def uncompiled():
    """Let PyTensor run its graphs in Python, which for a few calls is the quicker way."""
    import pytensor
    from pytensor.compile.mode import Mode

    with pytensor.config.change_flags(mode=Mode(linker="py", optimizer="merge"), cxx=""):
        yield


def small_triangle(origins=5):
    """The youngest origins of Taylor and Ashe's, in thousands, with a premium."""
    import pandas as pd

    amounts = br.example("taylor_ashe").to_frame().iloc[-origins:, :origins] / 1000
    premium = pd.Series(np.linspace(9000, 11000, origins), amounts.index)
    return br.read_triangle(amounts, premium=premium)


def gamma_glm(triangle):
    import pymc as pm

    origins, ages = triangle.known.shape
    with pm.Model() as model:
        level = pm.Normal("level", 10, 5)
        origin = pm.ZeroSumNormal("origin", 2, shape=origins)
        age = pm.ZeroSumNormal("age", 2, shape=ages)
        shape = pm.LogNormal("shape", 2, 1.5)
        rate = shape / pm.math.exp(level + origin[:, None] + age)
        pm.Gamma("paid", shape, rate[triangle.used], observed=triangle.increments[triangle.used])
        pm.Gamma("future", shape, rate[triangle.future])
    return model


PRIOR_MEAN = 500.0
PRIOR_SD = 400.0
NOISE_SD = 300.0


def normal_by_age(triangle, future=None, mask="used"):
    """Each age has a normal mean and a known noise, so the posterior is known exactly.

    `future` takes the future cells' means, and makes the variable of that name.
    """
    import pymc as pm

    cells = getattr(triangle, mask)
    with pm.Model(coords={"age": triangle.ages_months}) as model:
        mean = pm.Normal("mean", PRIOR_MEAN, PRIOR_SD, dims="age")
        pm.Normal("paid", mean[cells.nonzero()[1]], NOISE_SD, observed=triangle.increments[cells])
        means = mean[triangle.future.nonzero()[1]]
        if future is None:
            pm.Normal("future", means, NOISE_SD)
        else:
            future(means)
    return model


def exact_reserve(triangle, cells):
    """Return the mean, parameter sd and process sd of `normal_by_age`, fitted to these cells."""
    precision = PRIOR_SD**-2 + cells.sum(axis=0) / NOISE_SD**2
    totals = np.where(cells, triangle.increments, 0).sum(axis=0)
    means = (PRIOR_MEAN / PRIOR_SD**2 + totals / NOISE_SD**2) / precision
    to_come = triangle.future.sum(axis=0)
    return to_come @ means, np.sqrt(to_come**2 @ (1 / precision)), NOISE_SD * to_come.sum() ** 0.5


def growth_curve(triangle):
    """Centred and hierarchical, in raw units, with data containers, and a `reserve` of its own."""
    import pymc as pm

    origin, age = triangle.used.nonzero()
    years = np.append(0.001, triangle.ages_months / 12)
    with pm.Model(coords={"origin": triangle.origins}) as model:
        premium = pm.Data("premium", triangle.premium, dims="origin")
        ratio = pm.LogNormal("ratio", -0.7, 0.5)
        spread = pm.HalfNormal("spread", 0.2, initval=0.1)
        ultimate = pm.Normal("ultimate", ratio * premium, spread * premium, dims="origin")
        power = pm.LogNormal("power", 0.3, 0.3)
        half_life = pm.LogNormal("half_life", 1.2, 0.3)
        grown = 1 / (1 + (half_life / years) ** power)
        means = ultimate[:, None] * (grown[1:] - grown[:-1])
        noise = pm.HalfNormal("noise", 500)
        amounts = pm.Data("amounts", triangle.increments[origin, age])
        pm.Normal("paid", means[origin, age], noise, observed=amounts)
        future = pm.Normal("future", means[triangle.future], noise)
        pm.Deterministic("reserve", future.sum())
    return model


def link_ratios(triangle):
    """It observes link ratios an age at a time, and its future is a product of future links."""
    import pymc as pm
    import pytensor.tensor as pt

    ages = triangle.ages_months.size
    links = triangle.cumulative[:, 1:] / triangle.cumulative[:, :-1]
    with pm.Model() as model:
        log_link = pm.Normal("log_link", 0.5, 1, shape=ages - 1)
        sd = pm.HalfNormal("sd", 0.3)
        for j in range(ages - 1):
            pm.LogNormal(f"link_{j}", log_link[j], sd, observed=links[triangle.used[:, j + 1], j])
        shocks = pm.Normal("shocks", log_link, sd, shape=links.shape)
        growth = pt.exp(pt.cumsum(shocks * triangle.future[:, 1:], axis=1))
        cumulative = triangle.latest[:, None] * pt.concatenate(
            [pt.ones((len(links), 1)), growth], 1
        )
        pm.Deterministic("future", pt.diff(cumulative, axis=1)[triangle.future[:, 1:]])
    return model


def scaled_counts(triangle):
    """The over-dispersed Poisson as a count times a scale, on a simplex, with a potential."""
    import pymc as pm

    origins, ages = triangle.known.shape
    scale = 50
    with pm.Model() as model:
        ultimate = pm.Flat("log_ultimate", shape=origins, initval=np.full(origins, 4.0))
        pattern = pm.Dirichlet("pattern", np.ones(ages))
        pm.Potential("smooth", -((ultimate[1:] - ultimate[:-1]) ** 2).sum())
        means = pm.math.exp(ultimate)[:, None] * pattern
        counts = np.round(triangle.increments[triangle.used] / scale)
        pm.Poisson("count", means[triangle.used], observed=counts)
        pm.Deterministic("future", scale * pm.Poisson("future_count", means[triangle.future]))
    return model


def correlated_effects(triangle):
    """A matrix of parameters with an LKJ prior, whose future cells PyMC fills in as missing."""
    import pymc as pm

    ages = triangle.ages_months.size
    coords = {"origin": triangle.origins, "age": triangle.ages_months, "term": ["level", "slope"]}
    with pm.Model(coords=coords) as model:
        root, _, _ = pm.LKJCholeskyCov("root", n=2, eta=2, sd_dist=pm.HalfNormal.dist(0.1))
        scores = pm.Normal("scores", dims=("origin", "term"))
        effects = scores @ root.T
        by_age = pm.Normal("by_age", 6.5, 1, dims="age")
        mu = by_age + effects[:, :1] + effects[:, 1:] * np.linspace(-1, 1, ages)
        logs = np.log(np.where(triangle.used, triangle.increments, np.nan))
        sd = pm.LogNormal("sd", -1, 0.3)
        table = pm.Normal("log_paid", mu, sd, observed=logs, dims=("origin", "age"))
        pm.Deterministic("future", pm.math.exp(table)[triangle.future])
    return model
