import json
import re
import shutil
from pathlib import Path

import pytest

import bayesreserve as br

ROOT = Path(__file__).parents[1]


def examples(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("text", examples("docs/triangles.md", "csv"), ids=lambda text: text[:8])
def test_each_layout_in_the_manual_gives_the_same_triangle(text, tmp_path):
    (tmp_path / "file.csv").write_text(text)
    read = br.read_triangle(tmp_path / "file.csv").to_dict()
    assert read["cumulative"] == [[1890, 4620, 6085], [2045, 5165, None], [2210, None, None]]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/review.md",
        "docs/lifetimes.md",
        "docs/joint-claims.md",
        "docs/capital.md",
        "docs/operational-risk.md",
    ],
)
def test_the_python_examples_write_their_report(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in examples(page, "python"):
        exec(code, {})
    assert len(list(tmp_path.glob("*.html"))) == 1


def test_the_tutorial_runs_from_the_workbook_to_the_signed_figures(run, tmp_path):
    shutil.copytree(ROOT / "docs" / "tutorial", tmp_path, dirs_exist_ok=True)
    lines = "".join(examples("docs/tutorial/README.md", "sh")).splitlines()
    results = [run(*line.split()[1:]) for line in lines]
    assert [result.exit_code for result in results] == [0] * 5
    assert "still grew" in results[1].stderr
    page = (tmp_path / "2025" / "report.html").read_text(encoding="utf-8").split("</header>")[0]
    for promised in (
        "Present value",
        "One-year sd",
        "Risk margin",
        "Risk adjustment",
        "2019 at 36",
    ):
        assert promised in page


@pytest.mark.slow
@pytest.mark.versions
@pytest.mark.filterwarnings("ignore")
def test_the_notebook_runs_from_a_fit_to_a_back_test_of_ones_own_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "docs" / "own-model.ipynb").read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)

    assert names["resampled"]["posterior"]["trend"].mean() == pytest.approx(0.03, abs=0.01)
    assert names["after"] > names["before"]
    assert names["own"].converged
    assert 0.01 < names["own"].reserve().cdf(18_680_856) < 0.99  # the chain ladder's
    assert (tmp_path / "growth-curve.html").is_file()
    assert names["tested"].converged
    outcomes = names["tested"].summary()["outcomes"]
    assert outcomes.to_dict() == {"growth_curve": 15, "credibility-ladder": 15}
