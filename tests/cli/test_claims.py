import json

import openpyxl
import pytest

import bayesreserve as br
from tests import making
from tests.joint_claims.studies import frame

HOSTILE = "=1+1<script>alert(1)</script>"


def test_the_example_fits_and_its_saved_fit_predicts_and_gives_the_same_report(
    run, tmp_path, monkeypatch
):
    # The totals take the time, so they get as few draws as a huge portfolio's would.
    monkeypatch.setattr("bayesreserve.joint_claims.analysis._MOST_LAWS", 0)
    flags = "--responses y1,y2 --components 2 --type VCC --gating w1+w2+w3+region --json".split()
    sampler = {"chains": 2, "draws": 400, "min_ess": 200, "max_rhat": 1.05}
    brief = making.model_file(tmp_path, "gamma-experts", starts=2, sampler=sampler)
    result = run("claims", "--example", *flags, "--model", brief, "--out", "a")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["warnings"]) == (0, [])
    recipe = {"gate[2, w1]": -2, "gate[2, region=west]": 0.8, "alpha3[2]": 4, "beta[1]": 1 / 800}
    for name, truth in recipe.items():
        assert (
            abs(document["parameters"][name]["estimate"] - truth)
            < 3 * document["parameters"][name]["sd"]
        )
    assert document["policy"]["dependent"]["sd"] > document["policy"]["independent"]["sd"]
    assert json.loads(run("report", "a", "--json", "--out", "b").stdout) == document
    first, again = ((tmp_path / folder / "report.html").read_bytes() for folder in "ab")
    assert first == again

    (tmp_path / "new.csv").write_text("region,w3,w2,w1\nwest,0.1,0.2,-0.3\n")
    later = json.loads(run("report", "a", "--predict", "new.csv", "--json").stdout)
    (row,) = later["predictions"]
    assert row["mean_total"] == pytest.approx(later["portfolio"]["dependent"]["mean"])
    new = {"w1": -0.3, "w2": 0.2, "w3": 0.1, "region": "west"}
    assert br.load("a/fit.nc").predict(new)["mean_total"].item() == pytest.approx(row["mean_total"])


def test_labels_stay_text_new_rows_are_scored_and_unused_columns_are_not_saved(run, tmp_path):
    for name, seed in (("old", 1), ("new", 2)):
        data = frame(150, seed).replace("west", HOSTILE).assign(holder="A Private Name")
        data.rename(columns={"y1": "<b>own</b>"}).to_csv(tmp_path / f"{name}.csv", index=False)
    flags = "--responses", "<b>own</b>,y2", "--gating", "w3 + area", "--engine", "em"
    result = run("claims", "old.csv", *flags, "--predict", "new.csv", "--out", "out")
    assert result.exit_code == 0
    assert "on the 150 rows of new.csv" in result.stdout
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>own" not in page
    book = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)
    assert b"A Private Name" not in (tmp_path / "out" / "fit.nc").read_bytes()
    assert run("report", "out").stdout == result.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--responses y1", "two different columns"),
        ("--responses y1,y3", 'no column "y3"'),
        ("--components 0", "components"),
        ("--holdout 0.9", "holdout"),
        ("--select --type VCC", "Leave out --type"),
        ("--predict nowhere.csv", "nowhere.csv"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(run, tmp_path, flags, message):
    result = run("claims", "--example", *flags.split(), "--out", "out")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (tmp_path / "out").exists()
