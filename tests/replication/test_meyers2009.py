import json
from pathlib import Path

from bayesreserve.replication.comparison import Row
from bayesreserve.replication.meyers2009 import likelihoods
from tests.replication.departures import Departure, assert_only_these_differ

DEPARTURES = {
    "dev[10]": Departure(
        "Table 3 is not converged. The Independent Factor model's log likelihood is -420.8554 at "
        "its values, and -418.1503 at the maximum, where Dev10 is 0.",
        low=0,
        high=1e-5,
    )
}


def test_replication_matches_the_paper_except_at_its_unconverged_maximum(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr(likelihoods, "DRAWS", 1000)
    monkeypatch.setattr(likelihoods, "BATCHES", 16)
    result = run("replicate", "meyers2009", "--json", "--out", "out")
    rows = json.loads(result.stdout)["rows"]
    assert result.exit_code == 0
    assert all(row["reason"] and row["tolerance"] > 0 for row in rows)
    compared = [
        Row(row["quantity"], row["paper"], row["ours"], row["tolerance"], row["reason"])
        for row in rows
    ]
    assert_only_these_differ(compared, DEPARTURES)
    # Other tables have a dev[10] too, and the reason is for this one alone.
    parts = [row["part"] for row in rows if row["verdict"] != "matches"]
    assert parts == ["Table 3, Independent Factor: maximum likelihood"]
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 6

    # The manual says that the Tweedie raises the mean by under 0.5%, and the sd by about 1.4%.
    (shifts,) = json.loads(result.stdout)["tables"].values()
    assert len(shifts) == 6
    for row in shifts:
        share = 0.015 if row["figure"] == "predictive sd" else 0.005
        assert 0 < row["shift_error"] < 0.02 * row["fft"]
        assert abs(row["shift"]) < share * row["fft"] + 4 * row["shift_error"]

    # Draws differ between processors, so the published table is held to its rows and verdicts.
    def verdicts(path):
        cells = [line.split("|") for line in path.read_text(encoding="utf-8").splitlines()]
        rows = [row for row in cells if len(row) > 2 and not row[-2].strip().endswith("%")]
        return [(row[1], row[2], row[-2]) for row in rows]

    published = Path(__file__).parents[2] / "reports" / "meyers2009.md"
    assert verdicts(published) == verdicts(tmp_path / "out" / "meyers2009.md")


def test_a_value_that_is_far_off_or_missing_differs():
    verdicts = [Row("x", 1.0, ours, 0.1, "why").verdict for ours in (1.05, 1.2, float("nan"))]
    assert verdicts == ["matches", "differs", "differs"]
