"""A portfolio as tables, a report and a workbook."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.predictive import display
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.reading.segments import name_of
from bayesreserve.tables import Cell, Column, Table, in_parts, money_format, percent

if TYPE_CHECKING:
    from bayesreserve.report.page import Page
    from bayesreserve.reserving.portfolio.results import Portfolio

_MOST_SHOWN = 24


def _money(portfolio: "Portfolio") -> str:
    return money_format(float(np.median([s["reserve"]["mean"] for s in portfolio._counted] or [0])))


def _status(segment: dict[str, Any]) -> str:
    count = len(segment["warnings"])
    said = f"{count} warning{'s' * (count > 1)}" * bool(count)
    return said if segment["converged"] else "not converged"


def segment_table(portfolio: "Portfolio") -> Table:
    levels, total, rows = portfolio._levels, portfolio.total(), list[list[Cell]]()
    for s in portfolio._segments:
        name = ", ".join(s["key"].values())
        if "error" in s:
            rows.append([name, *[None] * (3 + len(levels)), "failed"])
            continue
        name, reserve = name + " (not added)" * (not s["in_total"]), s["reserve"]
        figures = reserve["mean"], reserve["sd"], *reserve["quantiles"].values()
        rows.append([name, s["latest"], *figures, _status(s)])
    rows.append(["Total", portfolio._latest, total.mean, total.sd, *total.quantile(levels), ""])
    names = ("Latest", "Reserve", "SD", *map(percent, levels))
    columns = [Column("Segment"), *(Column(name, _money(portfolio)) for name in names)]
    return Table("Reserve by segment", [*columns, Column("Status")], rows, has_total=True)


def _totals(portfolio: "Portfolio") -> dict[str, LossDistribution]:
    total = portfolio._total
    chosen = {} if total.correlation is None else {"Correlated": total.distribution}
    return chosen | {"Independent": total.independent, "Fully dependent": total.fully_dependent}


def dependence_table(portfolio: "Portfolio") -> Table:
    named = _totals(portfolio)
    found = display.measures(named, [level for level in portfolio._levels if level > 0.5])
    return Table(
        "The total, and the benefit of diversification",
        [Column("Measure"), *(Column(name, _money(portfolio)) for name in (*named, "Benefit"))],
        [[name, *values, values[-1] - values[0]] for name, values in found.items()],
        "Fully dependent segments are all at the same percentile, so their own VaRs and TVaRs add. "
        "The benefit is that total less the first.",
    )


def allocation_table(portfolio: "Portfolio", level: float) -> Table:
    total = portfolio._total
    amounts = total.allocations([level])[:, 0]
    alone = [LossDistribution.from_samples(x).tvar(level) for x in total.slices]
    rows = np.column_stack([total.means, alone, amounts, alone - amounts])
    names = ("Mean", "On its own", "Allocated", "Benefit")
    return Table(
        f"Allocation of the TVaR at {percent(level)}",
        [Column("Segment"), *(Column(name, _money(portfolio)) for name in names)],
        [
            [name, *row]
            for name, row in zip(
                [*portfolio._names, "Total"], [*rows, rows.sum(axis=0)], strict=True
            )
        ],
        "Each segment is allocated its mean where the total is beyond its VaR.",
        has_total=True,
    )


def _review_table(portfolio: "Portfolio") -> Table:
    def figures(s: dict[str, Any]) -> list[Any]:
        own = s.get("present_value", {}).get("mean"), s.get("one_year", {}).get("sd")
        since = s.get("roll_forward", {}).get("total", {})
        return [*own, s.get("risk_margin"), since.get("actual"), since.get("expected")]

    rows = [figures(segment) for segment in portfolio._counted]
    sums = [
        None if j in (1, 2) or None in x else sum(x) for j, x in enumerate(zip(*rows, strict=True))
    ]
    names = ("Present value", "One-year SD", "Risk margin", "Actual", "Expected")
    return Table(
        "Each segment's review",
        [Column("Segment"), *(Column(name, _money(portfolio)) for name in names)],
        [
            [name, *row]
            for name, row in zip([*portfolio._names, "Total"], [*rows, sums], strict=True)
        ],
        "Sds and margins are of each segment alone, and do not add.",
        has_total=True,
    ).without_empty_columns()


def _note_table(portfolio: "Portfolio") -> Table:
    rows = [["All", text] for text in (*portfolio.warnings, *portfolio.assumptions)]
    for s in portfolio._segments:
        judgement = [each["account"] for each in s.get("judgement", [])[1:]]
        rows += [[name_of(s["key"]), x] for x in (*s.get("warnings", [s.get("error")]), *judgement)]
    return Table("Errors, warnings and judgement", [Column("Segment"), Column("Note")], rows)


def tables(portfolio: "Portfolio") -> dict[str, Table]:
    """By sheet."""
    found, matrix = {"Segments": segment_table(portfolio)}, portfolio._total.correlation
    if portfolio._counted and len((review := _review_table(portfolio)).columns) > 1:
        found["Review"] = review
    if portfolio.total().sd:
        found["Total"] = dependence_table(portfolio)
        found["Allocation"] = allocation_table(portfolio, max(portfolio._levels))
    if matrix is not None and len(matrix) <= _MOST_SHOWN:
        columns = [Column("Segment"), *(Column(name, "z.2f") for name in portfolio._names)]
        rows = [[name, *row] for name, row in zip(portfolio._names, matrix, strict=True)]
        found["Correlation"] = Table("Correlation", columns, rows)
    return found


def workbook(portfolio: "Portfolio") -> bytes:
    from bayesreserve.files.workbook import workbook_bytes

    return workbook_bytes(tables(portfolio) | {"Notes": _note_table(portfolio)})


def report_bytes(portfolio: "Portfolio") -> bytes:
    from bayesreserve.report.charts import chart_style

    with chart_style():
        return _page(portfolio).html().encode()


def _page(portfolio: "Portfolio") -> "Page":
    from bayesreserve.report.page import Block, KeyFigure, Page, Section, Verdict

    total, money, segments = portfolio.total(), _money(portfolio), portfolio._segments
    found, top = tables(portfolio), max(portfolio._levels)
    own = [found.pop(name) for name in ("Segments", "Review") if name in found]
    together: list[Block] = [part for table in found.values() for part in in_parts(table)]
    if total.sd:
        reading = "A booked total well to the left of the peak is likely to prove too low."
        together.insert(
            1,
            display.density_chart(
                "The total's distribution", _totals(portfolio), "Reserve", reading
            ),
        )
    low, high = total.quantile([0.05, 0.95])
    basis = "independent" if portfolio._total.correlation is None else "correlated"
    benefit = portfolio._total.fully_dependent.tvar(top) - total.tvar(top)
    done = sum(bool(s.get("converged")) for s in segments)
    saved = "Each one's fit is in the folder segments; bayesreserve report gives its own report."
    return Page(
        title=f"Reserves for {portfolio._source}",
        subtitle=f"{len(segments):,} segments · model {portfolio._shared('model')} · seed "
        f"{portfolio._seed}",
        figures=[
            KeyFigure("Mean total reserve", f"{total.mean:{money}}"),
            KeyFigure("90% range", f"{low:{money}} to {high:{money}}", f"with segments {basis}"),
            KeyFigure(
                f"TVaR at {percent(top)}",
                f"{total.tvar(top):{money}}",
                f"{benefit:{money}} below the segments' own",
            ),
        ],
        verdict=Verdict(
            portfolio.converged,
            f"{done:,} of {len(segments):,} segments were fitted and converged.",
            saved * any("saved_fit" in s for s in segments),
        ),
        warnings=portfolio.warnings,
        assumptions=portfolio.assumptions,
        sections=[
            Section("Segments", own),
            *[Section("The total", together)] * bool(together),
            Section("Notes", [_note_table(portfolio)]),
        ],
    )
