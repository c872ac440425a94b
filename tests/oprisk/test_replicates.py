from dataclasses import replace

import numpy as np
import pytest

from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.replicates import limits_of, replicated_amounts
from tests.oprisk.studies import HEAVY, LIGHT, REMOTE, severity, sizes

LAWS = {
    **REMOTE,
    "light": LIGHT[0],
    "heavy": HEAVY,
    "narrow": severity([2, 400], [0.3, 0.7], 1, low=395, top=402),
    "just above the mode": severity([50], [1], 1, low=55),
}


def assert_share_is(chosen, probability):
    assert abs(chosen.mean() - probability) < 4 * np.sqrt(
        probability * (1 - probability) / chosen.size
    )


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_replicates_have_the_laws_survival_function(law):
    (amounts,) = replicated_amounts(law, np.full(40_000, np.inf), np.random.default_rng(0))
    assert amounts.min() >= law.low
    for level in (0.02, 0.3, 0.7, 0.95, 0.995):
        amount = np.quantile(amounts, level)
        assert_share_is(amounts > amount, law.survival(amount)[0])


def test_each_draw_is_replicated_under_its_own_parameters():
    law = replace(
        LIGHT[0], weights=np.array([[1.0, 0.0], [0.0, 1.0]]), scales=np.array([50, 900.0])
    )
    amounts = replicated_amounts(law, np.full(10_000, np.inf), np.random.default_rng(0))
    errors = amounts.std(axis=1) / 100
    assert np.all(np.abs(amounts.mean(axis=1) - law.moment(1)) < 4 * errors)


def test_one_limit_for_all_losses_is_found_again_and_so_is_none():
    assert np.all(limits_of(sizes(HEAVY, limits=[900])) == 900)
    assert np.all(limits_of(sizes(HEAVY)) == np.inf)


def test_an_uncensored_loss_that_equals_a_limit_gets_a_higher_one():
    losses = LossSizes("size", np.array([5.0, 5, 8]), np.array([True, False, True]))
    assert limits_of(losses).tolist() == [5, 8, 8]


def test_replicates_reach_each_limit_as_often_as_the_true_limits_would_make_them():
    losses = sizes(HEAVY, 20_000, limits=(300, 300, 800, np.nan))
    limits = limits_of(losses)
    assert np.array_equal(limits == losses.amounts, losses.censored)
    assert np.all(limits >= losses.amounts)
    # Fewer replicates than losses, so that the error in the estimated limits is the smaller.
    (amounts,) = replicated_amounts(HEAVY, limits[:4000], np.random.default_rng(0))
    assert_share_is(amounts == 300, HEAVY.survival(300)[0] / 2)
    assert_share_is(amounts == 800, HEAVY.survival(800)[0] / 4)
