import json
from pathlib import Path

from bayesreserve.replication.comparison import Row


def test_replication_matches_the_paper_except_at_its_unconverged_maximum(run, tmp_path):
    result = run("replicate", "meyers2009", "--json", "--out", "out")
    rows = json.loads(result.stdout)["rows"]
    assert result.exit_code == 0
    assert all(row["reason"] and row["tolerance"] > 0 for row in rows)
    differing = [(row["part"][:7], row["quantity"]) for row in rows if row["verdict"] != "matches"]
    assert differing == [("Table 3", "dev[10]")]
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 6

    # Draws differ between processors, so the published table is held to its rows and verdicts.
    def verdicts(path):
        cells = [line.split("|") for line in path.read_text(encoding="utf-8").splitlines()]
        return [(row[1], row[2], row[-2]) for row in cells if len(row) > 2]

    published = Path(__file__).parents[2] / "reports" / "meyers2009.md"
    assert verdicts(published) == verdicts(tmp_path / "out" / "meyers2009.md")


def test_a_value_that_is_far_off_or_missing_differs():
    verdicts = [Row("x", 1.0, ours, 0.1, "why").verdict for ours in (1.05, 1.2, float("nan"))]
    assert verdicts == ["matches", "differs", "differs"]
