import html
import os
import re
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest

import bayesreserve as br
from bayesreserve.reserving.present import charts
from tests import making

pytestmark = pytest.mark.versions

# The report's own policy forbids scripts, so a page around it measures what the browser drew.
PROBE = """<iframe src="report.html" style="width: 1000px; height: 900px" onload="
  const page = this.contentDocument;
  document.body.textContent = ['RESULT',
    [...page.images].filter(image => image.naturalWidth > 0).length, page.images.length,
    [...page.querySelectorAll('html, .scroll')].every(box => box.scrollWidth <= box.clientWidth),
    page.querySelector('.assumptions').getBoundingClientRect().bottom < 900,
    page.querySelector('.figures b').innerText, 'END'].join(' ');
"></iframe>"""
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"""


@pytest.fixture(scope="module")
def large_fit():
    """In amounts long enough to strain the tables."""
    raa = br.example("raa")
    return br.fit(replace(raa, cumulative=raa.cumulative * 1000), "crm-beta")


@pytest.fixture(scope="module")
def report(large_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    large_fit.report(path)
    return path


def test_a_browser_draws_every_chart_with_the_answer_on_the_first_screen(report, large_fit):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    probe = report.with_name("probe.html")
    probe.write_text(PROBE)
    flags = FLAGS.split()
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--user-data-dir={report.parent / 'profile'}", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert f"RESULT 9 9 true true {large_fit.reserve().mean:,.0f} END" in dom


def test_report_is_whole_and_needs_no_network(report):
    page = report.read_text(encoding="utf-8")
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.{5})', page)
    )
    for words in (
        "The sampler converged", "Reserve by origin", "predictive distribution", "Adjusted cells",
        "calendar period", "Residuals", "Predictive checks", "Prior and posterior", "R-hat",
        "MCSE", "Tail ESS", "Rank plots", "Trace plots", "Pareto k", "Seed", "numba", "[severity]",
    ):  # fmt: skip
        assert words in page


def test_users_labels_stay_text(tmp_path):
    labels = ["<script>alert(1)</script>", "=1+1", r"$\broken{$", "@SUM(A1)\x07"]
    rows = [[100, 180, 200, 205], [110, 190, 215], [90, 170], [105]]
    fit = br.fit(making.triangle(rows, origins=labels))
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert html.escape(labels[0]) in page
    fit.workbook(tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book["Reserve"]["A6"].value == "=1+1"
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_workbook_holds_the_summary_as_numbers(raa_fit, tmp_path):
    raa_fit.workbook(tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    name, *total = list(book["Reserve"].values)[-1]
    assert name == "Total"
    assert total == pytest.approx(raa_fit.summary().loc["Total"].tolist())
    assert {"Notes", "Calendar periods", "Adjusted cells", "Triangle"} <= set(book.sheetnames)


def test_a_collective_risk_report_charts_the_quantile_residuals(paper_fits):
    analysis = paper_fits["beta"].analysis
    # The ranks also allow for the parameters' uncertainty, so the two are close and not the same.
    is_paid = analysis.model.observed()[1] > 0  # a zero's residual is random
    ranked = analysis.checks.residuals[is_paid]
    assert analysis.quantile_residuals[is_paid] == pytest.approx(ranked, rel=0.2, abs=0.15)
    chart = charts.residuals(analysis.checks, analysis.quantile_residuals)
    assert "quantile residual" in chart.reading
    assert "edge" not in chart.reading
    assert "edge" in charts.residuals(analysis.checks, 10 * analysis.quantile_residuals).reading
