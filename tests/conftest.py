import os
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

import bayesreserve as br
from bayesreserve.cli import bayesreserve

pytest.register_assert_rewrite("tests.checking")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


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
