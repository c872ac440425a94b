"""Short runs of `python -m benchmarks.calibration`."""

import pytest

from benchmarks.calibration.cases import CASES
from benchmarks.calibration.ranks import WRONG, calibrated

QUICK = ("ladder", "crm-beta", "crm-factor", "meyers2009-beta", "meyers2009-factor", "csr")


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=() if case in QUICK else pytest.mark.slow) for case in CASES]
)
def test_truths_from_the_prior_have_uniform_ranks_in_their_posteriors(case):
    assert calibrated((case, 25)).passed


@pytest.mark.slow
def test_a_wrong_sampler_fails():
    assert not calibrated(("crm-beta" + WRONG, 40)).passed
