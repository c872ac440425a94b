"""A triangle as tables."""

import numpy as np

from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import Column, Table, money_format


def amounts_format(triangle: Triangle) -> str:
    amounts = triangle.cumulative[triangle.known]
    whole = np.all(amounts == amounts.round())
    return money_format(100 if whole else float(np.abs(amounts).max()) / 100)


def cumulative_table(triangle: Triangle) -> Table:
    names, values = [str(age) for age in triangle.ages_months], triangle.cumulative
    if triangle.premium is not None:
        names, values = ["Premium", *names], np.column_stack([triangle.premium, values])
    return Table(
        "Cumulative amounts by age in months",
        [Column("Origin"), *(Column(name, amounts_format(triangle)) for name in names)],
        [[origin, *row] for origin, row in zip(triangle.origins, values.tolist(), strict=True)],
    )
