import numpy as np
import pandas as pd
import pytest

import bayesreserve as br
from bayesreserve.files import bulk
from tests.lifetimes.studies import annuitants

HEADINGS = "pool,entry_age,exit_age,died\n"
PLAIN = HEADINGS + "a,60.5,71.25,1\na,62,80,0\nb,65,77.5,1\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "lives.csv").write_text(text, encoding="utf-8")
        return br.read_lifetimes(tmp_path / "lives.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";").replace(".", ","),
        "Annuitants at 2024\n\n" + PLAIN + "\nSource: the pensions system\n",
        PLAIN + "Total,187.5,228.75,2\n",
        PLAIN.replace("b,", HEADINGS + "b,"),
        "Died,Age at exit,Pool ID,EntryAge\nTRUE,71.25,a,60.5\nno,80,a,62\nY,77.5,b,65\n",
    ],
)
def test_ordinary_layouts_give_the_same_lives(read, text):
    pd.testing.assert_frame_equal(read(text).to_frame(), read(PLAIN).to_frame())


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(read, tmp_path):
    frame = read(PLAIN).to_frame()
    with pd.ExcelWriter(tmp_path / "lives.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Lives", startrow=2, startcol=1, index=False)
    pd.testing.assert_frame_equal(br.read_lifetimes(tmp_path / "lives.xlsx").to_frame(), frame)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN + "b,70,69,1\n", {}, r'row 5, column "exit_age": "69" is before its entry at 70'),
        (PLAIN + "b,-1,69,1\n", {}, r'row 5, column "entry_age": "-1" cannot be an age'),
        (PLAIN + "b,60,2019,1\n", {}, "cannot be an age in years"),
        (PLAIN + "b,,69,1\n", {}, 'row 5, column "entry_age": the empty cell has no value'),
        (PLAIN + ",60,69,1\n", {}, 'row 5, column "pool": the empty cell has no value'),
        (PLAIN + "b,60,old,1\n", {}, '"old" is not a number. Fix the cell, or remove the row'),
        (PLAIN + "b,60,69,2\n", {}, 'row 5, column "died": "2" does not say whether'),
        (PLAIN + "b,6", {}, "row 5"),
        (PLAIN.replace(",1\n", ",0\n"), {}, "no life died"),
        (PLAIN.replace("entry_age", "entry_ag"), {}, 'no column "entry_age". Is it "entry_ag"'),
        (PLAIN.replace("pool", "scheme"), {}, 'no column "pool"'),
        (PLAIN.replace("died", "Pool"), {}, "could each be"),
        (HEADINGS, {}, "no rows below"),
        (PLAIN, {"truncation": 60}, "Leave out --truncation"),
        (PLAIN, {"group": "sex"}, 'no column "sex"'),
        (PLAIN, {"group": "pool"}, "two jobs"),
        ("pool,exit_age\na,70\na,55\n", {"truncation": 60}, "row 3.*before its entry at 60"),
        ("pool,exit_age\na,70\n", {"truncation": np.nan}, "is not an age"),
        ("pool,exit_age,died,sex\na,70,1,M\na,75,0,F\n", {"group": "sex"}, '"F" is a group in'),
    ],
)
def test_bad_input_is_refused_with_its_place(read, text, options, message):
    with pytest.raises(br.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN + "b,60,131.5,1\n", r"reach 131.5 (row 5)"),
        (PLAIN + "b,60,70.5,1\n" * 200 + "c,0.3,5.3,0\n", "down to 0.3 (row 205)"),
        (HEADINGS + "b,60,70,1\n" * 30, "whole number"),
        (PLAIN.replace("died", "status"), 'If "status" holds that'),
        (PLAIN + "B,60,70,1\n", "only in capitals"),
        (PLAIN + "Total,187.5,228.75,2\n", "totals was left out: row 5"),
    ],
)
def test_doubtful_input_is_pointed_out(read, text, warning):
    assert warning in " ".join(read(text).warnings)


def test_a_large_file_reads_the_same_in_bulk_and_a_fault_in_it_is_still_named(read, monkeypatch):
    text = annuitants(0, [3] * 50).to_frame().round(4).to_csv(index=False)
    careful = read(text, group="group")
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    monkeypatch.setattr(bulk, "_CHUNK_ROWS", 40)
    for row, message in (("9,M,70,69,1", "is before"), ("9,M,70,,1", "no value"), ("9,M", "no")):
        with pytest.raises(br.InputError, match=f"row 152.*{message}"):
            read(f"{text}{row}\n", group="group")
    monkeypatch.setattr("bayesreserve.files.records.read_grids", None)
    pd.testing.assert_frame_equal(read(text, group="group").to_frame(), careful.to_frame())
