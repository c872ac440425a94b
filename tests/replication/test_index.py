import json
from importlib import import_module

from bayesreserve.replication.comparison import Claim, Part, Replication, Row

PAPERS = ("meyers2009", "alai2013", "hu2019", "chen2023", "badescu2015")


def test_with_no_paper_all_five_run_with_their_own_flags_under_one_index(
    run, monkeypatch, tmp_path
):
    flags = {}
    for paper in PAPERS:

        def brief(seed, paper=paper, **given):
            flags[paper] = set(given)
            rows = [Row("x", 1.0, 1.5 if paper == "hu2019" else 1.0, 0.1, "why")]
            part = Part("Table 1", rows, claims=[Claim("So.", "So.", True)])
            return Replication(paper, "A citation.", seed, [part], [], True)

        monkeypatch.setattr(import_module(f"bayesreserve.replication.{paper}"), "replicate", brief)
    result = run("replicate", "--full", "--data", ".", "--out", "out", "--json")
    assert list(flags.values()) == [set(), {"full"}, {"data"}, {"data"}, set()]
    assert json.loads(result.stdout)["warnings"] == [
        "hu2019: Table 1: x is 1.5, and 1 in the paper."
    ]
    index = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert "x is 1.5" in index
    for paper in PAPERS:
        assert f'href="{paper}/report.html"' in index
        assert (tmp_path / "out" / paper / "report.html").exists()
    assert "hu2019: Table 1: x is 1.5" in run("replicate").stdout
