"""Whether a triangle is of paid amounts, incurred amounts or counts, and whether that was said."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import bayesreserve as br
from bayesreserve.reserving.backtest.cuts import cuts
from bayesreserve.reserving.reading import read_segments
from bayesreserve.reserving.review.exclusions import with_exclusions
from bayesreserve.reserving.review.settings import ReviewSettings

BOOK = pd.DataFrame(
    {
        "origin": [2021, 2021, 2021, 2022, 2022, 2023],
        "age": [12, 24, 36, 12, 24, 12],
        "paid": [10, 18, 20, 11, 21, 12],
        "incurred": [25, 26, 27, 27, 28, 30],
        "count": [4, 6, 7, 5, 7, 3],
    }
)
LATEST = {"paid": [20, 21, 12], "incurred": [27, 28, 30], "count": [7, 7, 3]}
NAMES = {
    "paid": ["Paid", "Règlements", "Schadenzahlungen", "Pagos", "Siniestros pagados", "Pagato"],
    "incurred": [
        "incurred", "Reported", "case incurred", "IncurLoss", "reported_claims", "Charge",
        "Charge de sinistres", "Sinistres encourus", "Schadenaufwand", "Incurrido",
        "Siniestros incurridos", "Costo dei sinistri", "Pagato + riservato",
    ],
    "count": [
        "count", "claim_count", "CLAIMCOUNT", "ClaimNb", "Number of claims", "No. of claims",
        "# claims", "reported counts", "Paid count", "Nombre de sinistres", "Nb sinistres",
        "Schadenanzahl", "Anzahl Schäden", "Número de siniestros", "Numero di sinistri",
    ],
}  # fmt: skip
NAMED = [(measure, name) for measure, names in NAMES.items() for name in names]


def column(measure, name):
    return BOOK[["origin", "age", measure]].rename(columns={measure: name})


def wide(measure):
    return BOOK.pivot(index="origin", columns="age", values=measure)


def titled(folder, tables):
    text = "\n".join(f"{title}\n{wide(measure).to_csv()}" for title, measure in tables.items())
    (folder / "file.csv").write_text(text, encoding="utf-8")
    return folder / "file.csv"


def assert_is_said_to_be(triangle, measure):
    assert triangle.latest.tolist() == LATEST[measure]
    assert triangle.measure == measure
    assert not triangle.measure_is_assumed


@pytest.mark.parametrize(("measure", "name"), NAMED)
def test_a_heading_or_a_title_says_the_measure(measure, name, tmp_path):
    lone = column(measure, name)
    assert_is_said_to_be(br.read_triangle(lone), measure)
    assert_is_said_to_be(br.read_triangle(lone.assign(other=1), value=name), measure)
    assert_is_said_to_be(br.read_triangle(titled(tmp_path, {name: measure})), measure)


@pytest.mark.parametrize(
    "title", ["Motor", "Nombre: Seguros Sur", "Before service charge", "Discount"]
)
def test_amounts_that_nothing_names_are_assumed_to_be_paid(title, tmp_path):
    for source in (titled(tmp_path, {title: "paid"}), wide("paid"), column("paid", "values")):
        triangle = br.read_triangle(source)
        assert triangle.measure == "paid"
        assert triangle.measure_is_assumed


def test_payment_dates_or_a_second_triangle_of_incurred_say_that_amounts_are_paid():
    ledger = pd.DataFrame(
        {
            "Loss date": ["2022-03-14", "2022-03-14", "2023-07-20"],
            "Payment date": ["2022-09-27", "2023-12-21", "2023-11-30"],
            "Amount": [5, 3, 6],
        }
    )
    assert not br.read_triangle(ledger).measure_is_assumed
    unnamed = BOOK.rename(columns={"paid": "x"})
    assert_is_said_to_be(br.read_triangle(unnamed, value="x", incurred="incurred"), "paid")


@pytest.mark.parametrize("measure", LATEST)
def test_the_option_names_unnamed_amounts_and_picks_among_named_ones(measure, tmp_path):
    rows = BOOK.melt(["origin", "age"], var_name="basis", value_name="amount")
    sources = [
        wide(measure),
        column(measure, "values"),
        BOOK,
        BOOK.rename(columns={"paid": "Pagos", "incurred": "Incurrido", "count": "Conteo"}),
        rows,
        rows.replace({"incurred": "Reported", "count": "Claim count"}),
        titled(tmp_path, {"Paid": "paid", "Reported": "incurred", "Reported counts": "count"}),
    ]
    for source in sources:
        triangle = br.read_triangle(source, measure=measure)
        assert_is_said_to_be(triangle, measure)
        assert not any("calls the figures" in warning for warning in triangle.warnings)


def test_the_option_overrules_a_heading_with_a_warning():
    triangle = br.read_triangle(column("count", "Reported"), measure="count")
    assert_is_said_to_be(triangle, "count")
    assert "calls the figures incurred amounts" in triangle.warnings[0]


def test_case_reserves_are_still_added_to_the_paid_when_incurred_is_asked_for():
    book = BOOK.assign(case=BOOK["incurred"] - BOOK["paid"])
    assert_is_said_to_be(br.read_triangle(book, value="case", measure="incurred"), "incurred")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (BOOK, {"measure": "counts"}, "not a known measure"),
        (BOOK, {"measure": "incurred", "incurred": "incurred"}, "Leave one of them out"),
        (BOOK.assign(closed_count=1), {"measure": "count"}, '--value: "count"'),
    ],
)
def test_a_measure_that_is_unknown_or_unclear_is_refused(source, options, message):
    with pytest.raises(br.InputError, match=message):
        br.read_triangle(source, **options)


def test_segments_and_rows_have_their_own_measures():
    rows = BOOK.melt(["origin", "age"], var_name="basis", value_name="amount")
    for segment in read_segments(rows, ["basis"]):
        assert_is_said_to_be(segment.triangle, segment.key["basis"])
    for measure in LATEST:
        assert_is_said_to_be(br.read_triangle(rows, value=measure), measure)
        assert_is_said_to_be(br.read_triangle(rows[rows["basis"] == measure]), measure)
        lines = pd.concat([BOOK.assign(line=name) for name in ("Paid leave", "Counts")])
        for segment in read_segments(lines, ["line"], value=measure):
            assert_is_said_to_be(segment.triangle, measure)


def test_a_chainladder_triangle_has_the_measure_of_its_column(chainladder):
    frame = BOOK.assign(valued=BOOK["origin"] + BOOK["age"] // 12 - 1)
    frame = frame.astype({"origin": str, "valued": str})
    held = chainladder.Triangle(frame, "origin", "valued", list(LATEST), cumulative=True)
    for measure in LATEST:
        assert_is_said_to_be(br.read_triangle(held[measure]), measure)
        assert_is_said_to_be(br.read_triangle(held, value=measure), measure)


def test_the_flag_reaches_the_triangle(run):
    shown = run("triangle", "--example", "raa", "--measure", "incurred", "--json")
    document = json.loads(shown.stdout)
    assert document["measure"] == "incurred"
    assert not document["measure_is_assumed"]


@pytest.mark.parametrize("measure", [None, "incurred", "count"])
def test_cuts_and_exclusions_keep_the_measure(measure):
    triangle = br.example("raa", measure=measure)
    made = [cut.triangle for cut in cuts(triangle, 2)]
    made.append(with_exclusions(triangle, ReviewSettings(exclude_origin=("1982",))))
    for each in made:
        assert each.measure == (measure or "paid")
        assert each.measure_is_assumed == (measure is None)


def test_a_measure_that_is_given_as_text_is_the_measure():
    assert replace(br.example("raa"), measure="incurred").is_incurred
