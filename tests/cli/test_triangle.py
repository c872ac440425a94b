import html
import json
from pathlib import Path

import openpyxl

import bayesreserve as br

LAYOUTS = Path(__file__).parents[1] / "fixtures" / "layouts"


def test_triangle_shows_its_reading_and_link_ratios(run):
    shown = run("triangle", LAYOUTS / "wide_titled.csv").stdout
    assert "Amounts are cumulative" in shown
    assert "Totals were left out: row 11" in shown
    weighted = next(line for line in shown.splitlines() if line.startswith("Weighted"))
    assert weighted.split()[1] == f"{21_735 / 8_540:.3f}"


def test_segments_are_shown_apart_and_a_bad_one_costs_no_other(run, tmp_path):
    rows = "line,AY,12,24\nmotor,2022,10,18\nmotor,2023,11,\nfire,2022,5,oops\nfire,2023,6,\n"
    (tmp_path / "book.csv").write_text(rows)
    result = run("triangle", "book.csv", "--by", "line", "--json")
    motor, fire = json.loads(result.stdout)["segments"]
    assert result.exit_code == 3
    assert (motor["key"], motor["cumulative"]) == ({"line": "motor"}, [[10, 18], [11, None]])
    assert '"oops" is not a number' in fire["error"]
    one = json.loads(run("triangle", "book.csv", "--where", "line=motor", "--json").stdout)
    assert one["cumulative"] == motor["cumulative"]


def test_the_reading_goes_into_the_report_with_labels_as_text(run, tmp_path):
    rows = (
        (LAYOUTS / "long_month_ages.csv").read_text().replace("Paid To Date", "<script>x</script>")
    )
    (tmp_path / "=1+1.csv").write_text(rows)
    assert run("reserve", "=1+1.csv", "--out", "out").exit_code == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert br.read_triangle("=1+1.csv").read_as in html.unescape(page)
    assert "Link ratios" in page
    book = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
