"""A saved fit gives the figures that were signed, however a later release would work them out."""

import io
import json
import math
import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path

import h5py
import openpyxl
import pytest

import bayesreserve as br
from bayesreserve.inference.model import Result
from bayesreserve.inference.moves import Move, moves_in
from bayesreserve.inference.present import reported_page
from bayesreserve.report.page import Chart, Listing, Page, Section, Verdict
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.present.presentation import ReservePresentation

FIXTURES = Path(__file__).parents[1] / "fixtures"

# For each kind of fit: a released one, its headline, and every other call that must not move.
KINDS = {
    "ladder": (
        "reserve",
        lambda fit: [
            fit.reserve(fit.triangle.origins[-1]),
            *fit.payments().values(),
            fit.estimates(),
            fit.yardsticks(),
        ],
    ),
    "moments": (
        "book",
        lambda fit: [
            fit.book(dependent=False),
            fit.annuities(),
            fit.diversification(),
            fit.shocks(),
            fit.survival(),
        ],
    ),
    "claims": (
        "total",
        lambda fit: [
            fit.total(dependent=False),
            fit.predict(),
            fit.components(),
            fit.classify(),
            fit.scores(),
            fit.selection(),
        ],
    ),
    "capital": (
        "total",
        lambda fit: [fit.line(fit.losses.lines[1]), fit.allocation(0.99), fit.selection()],
    ),
    "severity": ("severity", lambda fit: [fit.components()]),
    "oprisk": (
        "total",
        lambda fit: [
            fit.total("independent"),
            fit.total("persistent"),
            fit.unit(fit.events.units[0]),
            fit.severity(fit.events.units[0]),
            fit.allocation(0.999),
            fit.comparison(),
            fit.kendall_tau(),
        ],
    ),
}


def exactly(answer):
    """An answer as text, to the last digit, at levels that no report has."""
    if isinstance(answer, br.LossDistribution):
        return repr((answer.to_dict([0.123, 0.987]), answer.audit))
    return repr((answer.dtypes.to_dict(), answer.to_dict("split")))


def everything_shown(fit, kind):
    headline, others = KINDS[kind]
    answers = [getattr(fit, headline)(), fit.summary(), fit.parameters(), *others(fit)]
    sheets = fit.presentation.sheets()
    return {
        "answers": [exactly(answer) for answer in answers],
        "document": json.dumps(fit.to_dict()),
        "words": (fit.warnings, fit.assumptions, fit.presentation.verdict),
        "notebook": fit._repr_html_(),
        "sheets": {name: table.markdown() for name, table in sheets.items()},
    }


@pytest.mark.parametrize("kind", KINDS)
def test_a_later_release_moves_no_saved_figure_and_warns_of_what_it_works_out(
    kind, tmp_path, monkeypatch
):
    headline, _ = KINDS[kind]
    signed = br.load(FIXTURES / f"format1-{kind}.nc")
    shown = everything_shown(signed, kind)
    signed.save(tmp_path / "fit.nc")
    assert br.load(tmp_path).moves == []

    pooled = Result.pooled

    def with_larger_draws(result, every=1):
        return {name: 1.01 * values for name, values in pooled(result, every).items()}

    monkeypatch.setattr(Result, "pooled", with_larger_draws)
    later = br.load(tmp_path)
    assert everything_shown(later, kind) == shown

    then = getattr(signed, headline)().mean
    now = getattr(replace(later, reported=None), headline)().mean
    with pytest.warns(br.FitWarning) as caught:
        later.summary([0.6])
    (warning,) = caught
    assert warning.filename == __file__
    said = re.search(rf"{headline}.mean was (\S+) and is now (\S+);", str(warning.message))
    figures = [float(figure.replace(",", "")) for figure in said.groups()]
    assert figures == pytest.approx([then, now], rel=1e-6)


@pytest.fixture
def change_mack(monkeypatch):
    """A function that installs a release whose link ratios develop 10% further."""
    links = ChainLadder.links.func
    changed = property(lambda ladder: 1 + 1.1 * (links(ladder) - 1))
    return lambda: monkeypatch.setattr(ChainLadder, "links", changed)


@pytest.fixture
def quick_page(monkeypatch):
    """A report with one chart that takes no drawing, and with today's reserve."""

    def page(presentation):
        blocks = [Chart("A chart", "", ""), Listing("The model file", "")]
        section = Section("All", [*blocks, f"{presentation.analysis.total.mean:,.0f}"])
        return Page("Usual", "", [], Verdict(True, "", ""), [], [], [section])

    monkeypatch.setattr(ReservePresentation, "page", page)


def test_the_commands_give_the_signed_figures_in_a_later_release(run, change_mack, quick_page):
    asked = ("reserve", "--example", "raa", "--model", "mack", "--discount", "3%", "--risk-margin")
    first = run(*asked, "--out", "signed")
    document = run(*asked, "--json").stdout
    signed = br.load("signed")
    reviewed = [signed.risk_margin(), signed.one_year().sd, signed.present_value().mean]
    change_mack()
    today = json.loads(run(*asked, "--json").stdout)["reserve"]["mean"]
    assert today > 1.1 * 52135

    assert run("report", "signed", "--json").stdout == document
    assert run("report", "signed", "--out", "later").stdout == first.stdout
    br.load("signed").save("again.nc")
    later = br.load("again.nc")
    assert later.to_dict()["reserve"] == json.loads(document)["reserve"]
    assert [later.risk_margin(), later.one_year().sd, later.present_value().mean] == reviewed
    assert later.warnings == pickle.loads(pickle.dumps(later)).warnings  # as a worker gets it
    assert br.combine({"only": later}).total().mean == pytest.approx(52135, abs=1)

    def cells(folder):
        book = openpyxl.load_workbook(io.BytesIO(Path(folder, "results.xlsx").read_bytes()))
        return {sheet.title: list(sheet.values) for sheet in book}

    assert cells("later") == cells("signed")

    report = Path("later/report.html").read_text(encoding="utf-8")
    move = f"reserve.mean was 52,135.23 and is now {today:,.2f}"
    as_reported, _, worked_out = report.rpartition("Worked out again, and not as reported")
    assert move in as_reported
    assert "<b>52,135</b>" in as_reported
    assert "<td>52,135</td>" in as_reported
    assert f"{today:,.0f}<" not in report
    assert "A chart" in worked_out

    at_other_levels = run("report", "signed", "--json", "--levels", "0.6")
    assert move in json.loads(at_other_levels.stdout)["warnings"][0]
    assert move in at_other_levels.stderr


def test_a_report_says_when_another_release_drew_it_or_cannot(tmp_path, monkeypatch, quick_page):
    br.load(FIXTURES / "format1-mack.nc").save(tmp_path / "fit.nc")
    monkeypatch.setattr(reported_page, "full_version", lambda: "9.9")
    page = br.load(tmp_path).presentation.page()
    assert page.title == "Usual"
    assert "9.9 gives the same" in page.html()

    def refuse(_):
        raise br.InputError("This is no longer allowed.")

    monkeypatch.setattr(ReservePresentation, "own_warnings", refuse)
    fit = br.load(tmp_path)
    report = fit.presentation.page().html()
    assert "no longer allowed" in report
    assert "Reserve by origin" in report


def test_a_roll_forward_starts_from_the_signed_ultimates(run, change_mack):
    rows = ["origin,12,24,36,48", "2020,100,150,170,175", "2021,110,168,188,", "2022,120,175,,"]
    Path("then.csv").write_text("\n".join([*rows, "2023,130,,,"]))
    rows[2:] = ["2021,110,168,188,194", "2022,120,175,199,", "2023,130,197,,", "2024,135,,,"]
    Path("now.csv").write_text("\n".join(rows))
    with warnings.catch_warnings(action="ignore", category=br.FitWarning):
        signed = br.fit(br.read_triangle("then.csv"), "mack")
    signed.save("then.nc")

    def rolled():
        result = run("reserve", "now.csv", "--model", "mack", "--previous", "then.nc", "--json")
        return json.loads(result.stdout)["roll_forward"]

    assert not any("Worked out again" in warning for warning in rolled()["warnings"])
    ultimates = signed.summary()["ultimate"]
    change_mack()
    later = rolled()
    for row in later["by_origin"][:4]:
        assert row["previous_ultimate"] == pytest.approx(ultimates[row["origin"]])
    assert later["total"]["previous_ultimate"] == pytest.approx(ultimates["Total"])
    assert "reserve_by_origin[2021].mean was" in later["warnings"][-1]


def test_new_policies_get_their_own_figures_and_not_the_saved_ones(tmp_path):
    released = br.load(FIXTURES / "format1-claims.nc")
    released.save(tmp_path / "fit.nc")
    policies = released.claims.to_frame().head(3)
    changed = br.load(tmp_path).with_portfolio(policies)
    assert changed.to_dict()["portfolio"]["policies"] == 3
    assert changed.total().mean == pytest.approx(released.total(policies).mean)


def test_the_document_is_strict_json_that_needs_only_an_hdf5_reader(run):
    printed = run("reserve", "--example", "raa", "--model", "chain-ladder", "--json").stdout
    with warnings.catch_warnings(action="ignore", category=br.FitWarning):
        br.fit(br.example("raa"), "chain-ladder").save("fit.nc")
    with h5py.File("fit.nc") as file:
        text = file["reported/document"][:].tobytes()
    assert json.loads(text, parse_constant=pytest.fail) == json.loads(printed)
    # JSON has null for an unknown standard error, and Python gets its not-a-number back.
    fit = br.load("fit.nc")
    assert math.isnan(fit.to_dict()["parameters"]["link[24]"]["sd"])
    fit.to_dict()["reserve"]["mean"] = 0
    assert fit.to_dict()["reserve"]["mean"] == json.loads(printed)["reserve"]["mean"]


def test_saved_words_stay_text(tmp_path, change_mack, quick_page):
    triangle = replace(br.example("raa"), source="<script>", warnings=("<script>",))
    with warnings.catch_warnings(action="ignore", category=br.FitWarning):
        br.fit(triangle, "mack").save(tmp_path / "fit.nc")
    change_mack()
    fit = br.load(tmp_path)
    for shown in (fit._repr_html_(), fit.presentation.page().html()):
        assert "&lt;script&gt;" in shown
        assert "<script" not in shown


def test_rounding_is_no_move_but_a_small_change_or_a_lost_figure_is():
    then = {"mean": 1e-12, "sd": 5e6, "cv": math.nan, "tvar": math.inf, "note": "old words"}
    same = {"mean": -3e-10, "sd": 5e6 + 1e-3, "cv": math.nan, "tvar": math.inf, "added": 1.0}
    assert list(moves_in("loss", then, same)) == []
    assert list(moves_in("loss", then, same | {"sd": 5_000_010.0, "cv": 0.5, "tvar": None})) == [
        Move("loss.sd", 5e6, 5_000_010.0),
        Move("loss.cv", None, 0.5),
        Move("loss.tvar", math.inf, None),
    ]
