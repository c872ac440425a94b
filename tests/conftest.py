import os
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

import bayesreserve as br
from bayesreserve.cli import bayesreserve

pytest.register_assert_rewrite("tests.checking", "tests.checking_pymc")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# Workers take a file at a time. These go first, so that no worker ends on a long file alone.
# Neighbours are of different families, lest both workers compile the same kernels at once.
LONG_FILES = (
    "reserving/test_every_model.py",
    "capital/test_engines.py",
    "lifetimes/test_likelihood.py",
    "joint_claims/test_engines.py",
    "oprisk/test_engines.py",
    "reserving/test_any_triangle.py",
    "lifetimes/test_engines.py",
    "test_manual.py",
    "test_calibration.py",
    "test_reports.py",
    "reserving/review/test_identities.py",
    "test_cluster.py",
    "reserving/test_ladder.py",
    "cli/test_many.py",
)
# These go last, and fill the time until the other workers are done.
SHORT_FOLDERS = ("distributions/", "predictive/", "reserving/reading/", "files/")


def pytest_configure(config):
    # Otherwise xdist would put the files with the most tests first, and those are the quickest.
    config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    def turn(item):
        name = item.nodeid.partition("::")[0].removeprefix("tests/")
        if name in LONG_FILES:
            return LONG_FILES.index(name)
        if name.startswith(SHORT_FOLDERS):
            return len(LONG_FILES) + 1
        return len(LONG_FILES)

    items.sort(key=turn)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Keep PyTensor from compiling C for every small operation, which takes most of a second each.

    Tests that run NUTS do need it, and so may the slow ones.
    """
    import pytensor

    runs_nuts = "short_nuts" in item.fixturenames
    if runs_nuts or item.get_closest_marker("slow") or item.get_closest_marker("compiles"):
        return (yield)
    with pytensor.config.change_flags(cxx=""):
        return (yield)


@pytest.fixture
def short_nuts(monkeypatch):
    """Give NUTS a short warm-up, and compile it in haste. It suits only tiny models."""
    import pymc as pm
    import pytensor

    sample = pm.sample
    changes = {"tune": 150, "cores": 1}
    monkeypatch.setattr(pm, "sample", lambda *given, **how: sample(*given, **how | changes))
    with pytensor.config.change_flags(gcc__cxxflags=f"{pytensor.config.gcc__cxxflags} -O0"):
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of data sets that may not be redistributed. See docs/development.md."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BAYESRESERVE_TEST_DATA", beside))
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no public data sets in {folder}")
    return folder


@pytest.fixture(scope="session")
def chainladder():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (
            __import__("chainladder")
            if os.environ.get("CI")
            else pytest.importorskip("chainladder")
        )


@pytest.fixture(scope="session")
def raa_fit():
    return br.fit(br.example("raa"), "crm-beta")


@pytest.fixture(scope="session")
def paper_fits():
    return {name: br.fit(br.example(), f"meyers2009-{name}") for name in ("beta", "factor")}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    runner = CliRunner(catch_exceptions=False)
    return lambda *arguments: runner.invoke(bayesreserve, [str(word) for word in arguments])
