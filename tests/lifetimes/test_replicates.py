import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesreserve as br
from bayesreserve.lifetimes.censoring import censoring_ages
from bayesreserve.lifetimes.fitting import lifetimes_model
from bayesreserve.lifetimes.replicates import Entrants, ages_at_death
from tests.checking_pymc import assert_same_distribution
from tests.lifetimes.studies import POWERS, annuitants, parameters

TRUTH = np.array([[64.0, 68, 16, 2]])


@pytest.mark.parametrize("rejecting", [True, False])
@pytest.mark.parametrize("selection", ["life", "pool"])
@pytest.mark.parametrize("power", POWERS)
def test_replicated_couples_are_like_simulated_ones(power, selection, rejecting, monkeypatch):
    if not rejecting:
        monkeypatch.setattr("bayesreserve.lifetimes.replicates._MOST_ROUNDS", 0)
    entry = np.tile([88.0, 80.0], 4000)
    lives = br.simulate_lifetimes(
        [2] * 4000, **parameters(power), entry_age=entry, selection=selection
    )
    entrants = Entrants(lives.pool_index, lives.group_index, entry)
    ages = ages_at_death(power, selection, TRUTH, entrants, np.random.default_rng(0))
    assert_same_distribution(ages.reshape(-1, 2), lives.exit_age.reshape(-1, 2), "ages")


def test_each_draw_has_its_own_parameters_even_where_no_life_would_reach_entry():
    count = 2000
    entrants = Entrants(np.arange(count), np.zeros(count, int), np.full(count, 75.0))
    draws = np.array([[25, 1e-9, 1], [80, 1e-9, 2]])
    ages = ages_at_death(0, "life", draws, entrants, np.random.default_rng(0))
    for drawn, (mean, _, dispersion) in zip(ages, draws, strict=True):
        sd = np.sqrt(mean * dispersion)
        law = stats.truncnorm((75 - mean) / sd, np.inf, mean, sd)
        assert stats.kstest(drawn, law.cdf).pvalue > 1e-4


def test_a_study_of_fixed_length_or_to_a_fixed_age_is_recognised():
    lives = annuitants(0, [20] * 10)
    assert censoring_ages(lives) == pytest.approx(lives.entry_age + 15)
    entry = lives.entry_age
    to_85 = br.simulate_lifetimes([200], **parameters(0), entry_age=entry, years=85 - entry)
    assert censoring_ages(to_85) == pytest.approx(85)
    assert np.all(censoring_ages(br.simulate_lifetimes([9], **parameters(0))) == np.inf)


def test_a_death_is_told_from_a_survivor_who_left_at_the_same_age():
    rows = {"pool": "a", "exit_age": [70, 80, 80, 90], "died": [1, 1, 0, 1]}
    lives = br.read_lifetimes(pd.DataFrame(rows))
    ages = censoring_ages(lives)
    assert list(lives.exit_age < ages) == list(lives.died)
    assert list(ages[2:]) == [80, np.inf]


def test_at_the_truth_replicates_of_a_staggered_study_have_as_many_deaths():
    rng = np.random.default_rng(0)
    count = 20_000
    years = rng.uniform(1, 25, count)
    truth = parameters(0, individual=(64.0,))
    lives = br.simulate_lifetimes([1] * count, **truth, entry_age=65, years=years)
    draw = {"theta": truth["theta"], "lambda0": truth["lambda0"], "lambda": truth["lambdas"]}
    variables = lifetimes_model(lives, "common-shock").variables()
    replicated = variables.replicates({name: np.full(1, x) for name, x in draw.items()}, rng)
    # Each of the two counts has a variance of at most a quarter of the lives.
    assert abs(replicated["deaths"].sum() - lives.died.sum()) < 4 * np.sqrt(count / 2)
    assert stats.ks_2samp(variables.censoring_ages, 65 + years).pvalue > 1e-4
