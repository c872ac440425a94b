"""Absurd sizes are refused before their memory is taken."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import bayesreserve as br

MIXTURE = [1.0], [[2, 3]], [[1, 1000]]
LIVES = {"power": 0, "theta": 1.0, "lambda0": 16}


def many_lines():
    amounts = np.random.default_rng(0).gamma(2, size=(30, 50))
    return br.read_joint_losses(pd.DataFrame(amounts).add_prefix("line"))


@pytest.mark.parametrize(
    "absurd",
    [
        lambda: br.fit(br.example(), sampler={"draws": 10**9}),
        lambda: br.fit(br.example(), sampler={"chains": 10**6}),
        lambda: br.fit(br.example(), paths=10**10),
        lambda: br.fit(br.example(), tail=1.1, tail_years=10**6),
        lambda: br.fit(br.example(), levels=np.linspace(0.1, 0.9, 10**5)),
        lambda: br.fit(br.example("segments"), components=10**6),
        lambda: br.fit(br.example("three_lines"), components=10**6),
        lambda: br.fit(many_lines(), components=100),
        lambda: br.LossDistribution.from_samples([1, 2]).sample(10**9),
        lambda: br.GammaMixture(*MIXTURE).sample(10**9),
        lambda: br.GammaMixture(*MIXTURE).sample(-1),
        lambda: br.simulate_lifetimes([10**10], lambdas=64, **LIVES),
        lambda: br.simulate_lifetimes(
            [9], lambdas=dict.fromkeys(map(str, range(200)), 64), **LIVES
        ),
    ],
)
def test_it_is_refused(absurd):
    with pytest.raises(br.InputError):  # imports what it needs
        absurd()
    tracemalloc.start()
    try:
        with pytest.raises(br.InputError):
            absurd()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
