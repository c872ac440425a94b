import shutil

import pytest

from scripts import reports


def test_no_published_table_is_stale():
    assert not reports.stale(), "Run: python scripts/reports.py DATA"


@pytest.mark.parametrize(
    ("changed", "pages"),
    [
        ("reports/hu2019.md", ["hu2019"]),
        ("models/learned/credibility-ladder.json", ["backtest"]),
        ("bayesreserve/oprisk/severity/law.py", ["badescu2015"]),
        ("bayesreserve/inference/metropolis.py", list(reports.SOURCES)),
        ("bayesreserve/capital/charts.py", []),
    ],
)
def test_a_change_makes_stale_the_tables_that_rest_on_it(changed, pages, tmp_path):
    for folder in ("bayesreserve", "models", "data", "reports", "scripts"):
        shutil.copytree(reports.ROOT / folder, tmp_path / folder)
    with (tmp_path / changed).open("a") as file:
        file.write("1")
    assert reports.stale(tmp_path) == pages
