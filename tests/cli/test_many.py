"""Portfolios and back-tests."""

import json
import threading
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy import stats

import bayesreserve as br
from bayesreserve.reserving.backtest.scores import crps
from bayesreserve.reserving.portfolio import running


@pytest.fixture
def squares(tmp_path):
    """Six segments and an empty one. The second file has them as known at the end of 2006."""
    rng = np.random.default_rng(0)
    frames = []
    for name in [*"abcde", "=<script>", "empty"]:
        paid = np.cumsum(rng.gamma(40 * 0.6 ** np.arange(6), 10, (6, 6)), axis=1) * (
            name != "empty"
        )
        year, lag = np.indices(paid.shape).reshape(2, -1)
        frames.append(
            pd.DataFrame(
                {"book": name, "year": 2001 + year, "lag": lag + 1, "paid": paid.ravel().round()}
            )
        )
    cells = pd.concat(frames)
    cells.to_csv(tmp_path / "squares.csv", index=False)
    cells.query("year + lag <= 2007").to_csv(tmp_path / "books.csv", index=False)
    return cells


def test_each_segment_has_its_own_runs_figures_and_a_bad_one_costs_no_other(
    run, squares, tmp_path, monkeypatch
):
    monkeypatch.setattr("bayesreserve.jobs._FEW", 1)
    result = run("reserve", "books.csv", "--by", "book", "--json", "--out", "out")
    document = json.loads(result.stdout)
    *good, bad = document["segments"]
    assert (result.exit_code, bad["key"]) == (3, {"book": "empty"})
    assert "every amount is zero" in bad["error"]
    alone = json.loads(run("reserve", "books.csv", "--where", "book=b", "--json").stdout)
    assert good[1]["reserve"] == alone["reserve"]
    assert document["total"]["mean"] == pytest.approx(sum(each["reserve"]["mean"] for each in good))
    fits = [br.load(tmp_path / "out" / each["saved_fit"]) for each in good]
    summed = sum(fit.reserve().sample(200_000, seed) for seed, fit in enumerate(fits))
    assert np.mean(summed < document["total"]["quantiles"]["0.95"]) == pytest.approx(
        0.95, abs=0.004
    )
    assert "<script" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_an_interrupted_run_resumes_and_refits_only_what_is_missing_or_changed(
    run, squares, tmp_path, monkeypatch
):
    words = ("reserve", "books.csv", "--by", "book", "--model", "odp", "--json")
    fitted = []
    monkeypatch.setattr("bayesreserve.jobs.core_count", lambda: 1)
    whole = run(*words).stdout
    fit_segment = running.fit_segment

    def watched(job):
        fitted.append(job[1].source[-1])
        if len(fitted) == 4:
            raise KeyboardInterrupt
        return fit_segment(job)

    monkeypatch.setattr(running, "fit_segment", watched)
    assert run(*words, "--out", "out").exit_code == 1
    resumed = json.loads(run(*words, "--out", "out").stdout)
    assert "".join(fitted) == "abcdde>y"
    assert resumed["total"] == json.loads(whole)["total"]

    cells = pd.read_csv(tmp_path / "books.csv")
    cells.assign(paid=cells.paid * (1 + (cells.book == "c"))).to_csv(
        tmp_path / "books.csv", index=False
    )
    run(*words, "--out", "out")
    assert "".join(fitted[8:]) == "cy"


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(run, squares):
    from distributed import LocalCluster

    words = "reserve", "books.csv", "--by", "book", "--model", "odp", "--json"
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        victim = cluster.workers[0]
        killed = []

        def kill_while_busy():
            state = cluster.scheduler.workers[victim.worker_address]
            for _ in range(6000):
                if state.processing:
                    killed.append(len(state.processing))
                    psutil.Process(victim.pid).kill()
                    break
                time.sleep(0.01)

        killer = threading.Thread(target=kill_while_busy)
        killer.start()
        shared = run(*words, "--scheduler", cluster.scheduler_address).stdout
        killer.join()
    assert killed
    assert shared == run(*words).stdout


def test_squares_are_scored_on_totals_from_fits_that_never_saw_them(run, squares, tmp_path):
    result = run(
        "backtest",
        "squares.csv",
        "--by",
        "book",
        "--model",
        "mack,chain-ladder",
        "--json",
        "--out",
        "out",
    )
    document = json.loads(result.stdout)
    first = document["outcomes"][0]
    mack = br.fit(br.read_triangle(tmp_path / "books.csv", where={"book": "a"}), "mack")
    assert first["outcome"] == squares.query("book == 'a' and lag == 6").paid.sum()
    assert first["mean"] == pytest.approx(mack.summary().ultimate["Total"])
    sigma = np.sqrt(np.log1p((mack.reserve().sd / first["mean"]) ** 2))
    law = stats.lognorm(sigma, scale=first["mean"] * np.exp(-(sigma**2) / 2))
    assert first["percentile"] == pytest.approx(law.cdf(first["outcome"]), abs=1e-4)
    ranged, point = document["scores"]
    assert (result.exit_code, ranged["outcomes"], len(document["failures"])) == (3, 6, 2)
    assert point["ks"] is None
    assert point["crps"] == pytest.approx(point["mape"]) == pytest.approx(ranged["mape"])
    assert "PP plots" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_triangle_is_scored_on_each_origins_next_diagonal(run):
    document = json.loads(
        run("backtest", "--example", "raa", "--model", "mack", "--hide", "1", "--json").stdout
    )
    amounts = br.example("raa").cumulative
    assert [x["outcome"] for x in document["outcomes"]] == [amounts[i, 9 - i] for i in range(1, 9)]
    link = amounts[:8, 1].sum() / amounts[:8, 0].sum()
    assert document["outcomes"][-1]["mean"] == pytest.approx(link * amounts[8, 0])


def test_crps_is_the_normals_closed_form():
    normal = br.LossDistribution.from_samples(stats.norm.ppf((np.arange(10**5) + 0.5) / 10**5))
    exact = 1.3 * (2 * stats.norm.cdf(1.3) - 1) + 2 * stats.norm.pdf(1.3) - np.pi**-0.5
    assert crps(normal, 1.3) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("backtest --example --hide 9", "Lower --hide"),
        ("backtest --example --model mack,mack", "same name"),
        ("backtest --example --group line", "--by"),
        ("reserve --example --scheduler x", "--by"),
        ("reserve books.csv --by boook", "boook"),
        ("reserve books.csv --by book --model csr --engine mle", "needs its priors"),
    ],
)
def test_bad_flags_are_refused(run, squares, words, message):
    result = run(*words.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_segment_that_sums_the_others_is_left_out_by_its_name_or_warned_of(
    run, squares, tmp_path
):
    cells = pd.read_csv(tmp_path / "books.csv").query("book in ['a', 'b']")
    summed = cells.groupby(["year", "lag"], as_index=False).paid.sum()
    totals = []
    for name, warning in (("Total", "left out of ours"), ("All lines", "counted twice")):
        pd.concat([cells, summed.assign(book=name)]).to_csv(tmp_path / "both.csv", index=False)
        document = json.loads(
            run("reserve", "both.csv", "--by", "book", "--model", "mack", "--json").stdout
        )
        assert warning in document["warnings"][0]
        totals.append(document["total"]["mean"])
    assert totals[1] == pytest.approx(2 * totals[0], rel=0.05)


def test_python_gives_the_commands_back_test_and_portfolio(run, squares, tmp_path):
    words = ("--by", "book", "--model", "mack", "--json")
    with pytest.warns(br.FitWarning) as raised:
        tested = br.backtest(tmp_path / "squares.csv", "mack", by="book")
    assert tested.to_dict() == json.loads(run("backtest", "squares.csv", *words).stdout)
    assert any("empty" in str(each.message) for each in raised)
    assert tested.summary().loc["mack", "outcomes"] == len(tested.outcomes()) == 6
    assert "<table>" in tested._repr_html_()

    portfolio = br.fit_portfolio(
        tmp_path / "books.csv", "mack", by=["book"], correlation=0.3, value="paid"
    )
    printed = run("reserve", "books.csv", *words, "--correlation", 0.3, "--value", "paid").stdout
    assert portfolio.total().to_dict() == json.loads(printed)["total"]


def test_triangles_by_name_are_scored_as_they_are_alone():
    triangles = {name: br.example(name) for name in ("raa", "mw2008")}
    together = br.backtest(triangles, "mack", hide=1, group="segment").summary(by_group=True)
    for name, triangle in triangles.items():
        alone = br.backtest(triangle, ["mack"], hide=1).summary()
        assert together.loc[name].equals(alone)


@pytest.mark.parametrize(
    ("function", "data", "keywords", "message"),
    [
        (br.backtest, br.example(), {"hide": 0}, "diagonals from 1"),
        (br.backtest, br.example(), {"by": "line"}, "by is for reading"),
        (br.backtest, br.example(), {"tail": 1.1}, '"tail" is not a known option'),
        (br.fit_portfolio, br.example(), {}, "needs several triangles"),
        (br.fit_portfolio, {"a": br.example(), "b": "b.csv"}, {}, '"b" is a str'),
    ],
)
def test_the_python_functions_refuse_what_they_cannot_use(function, data, keywords, message):
    with pytest.raises(br.InputError, match=message):
        function(data, "mack", **keywords)
