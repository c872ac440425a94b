import re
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
