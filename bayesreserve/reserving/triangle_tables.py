"""A triangle as tables."""

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.reserving.chain_ladder import link_ratios
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import Column, Table, money_format


def amounts_format(triangle: Triangle) -> str:
    amounts = triangle.cumulative[triangle.known]
    whole = np.all(amounts == amounts.round())
    return money_format(100 if whole else float(np.abs(amounts).max()) / 100)


def _by_origin(triangle: Triangle, title: str, names: list[str], values: Array) -> Table:
    return Table(
        title,
        [Column("Origin"), *(Column(name, amounts_format(triangle)) for name in names)],
        [[origin, *row] for origin, row in zip(triangle.origins, values.tolist(), strict=True)],
    )


def link_ratio_table(triangle: Triangle) -> Table:
    ratios, ages = link_ratios(triangle), triangle.ages_months
    shown = np.flatnonzero(np.any(triangle.known[:, 1:] & triangle.known[:, :-1], axis=0))
    rows = zip([*triangle.origins, "Weighted"], ratios[:, shown].tolist(), strict=True)
    return Table(
        "Link ratios",
        [Column("Origin"), *(Column(f"{ages[j]}–{ages[j + 1]}", ".3f") for j in shown)],
        [[name, *row] for name, row in rows],
        has_total=True,
    )


def triangle_tables(triangle: Triangle) -> dict[str, Table]:
    """The triangle as it was read, by the name of each table's sheet in a workbook."""
    ages = [str(age) for age in triangle.ages_months]
    names, values = ages, triangle.cumulative
    if triangle.premium is not None:
        names, values = ["Premium", *ages], np.column_stack([triangle.premium, values])
    tables = {
        "Triangle": _by_origin(triangle, "Cumulative amounts by age in months", names, values)
    }
    if triangle.incurred is not None:
        title = "Incurred amounts by age in months"
        tables["Incurred"] = _by_origin(triangle, title, ages, triangle.incurred)
    return tables | {"Link ratios": link_ratio_table(triangle)}
