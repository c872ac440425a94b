"""Simulated ledgers of single payments, and the triangles that they make at any grain."""

from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.reserving.triangle import Triangle

_DELAY_SHAPE = 1.5


class Ledger(NamedTuple):
    """Every claim of a book, with times in months from its start."""

    occurred: Array
    paid: Array
    amounts: Array


class Grain(NamedTuple):
    """How a ledger is cut, in months."""

    origin: int
    between_valuations: int
    last_valuation: int = 120


GRAINS = {
    "by year": Grain(12, 12),
    "quarterly valuations": Grain(12, 3),
    "quarterly origins": Grain(3, 3),
    "by year, to September": Grain(12, 12, 117),
    "by year, to March": Grain(12, 12, 111),
}


def ledger(growth: float, mean_delay: float, claims_a_year: int, seed: int) -> Ledger:
    """Return ten years of a book that grows by a share each year. The delay is in months."""
    rng = np.random.default_rng(seed)
    months = np.arange(120)
    counts = rng.poisson(claims_a_year / 12 * (1 + growth) ** (months / 12 - 5))
    occurred = np.repeat(months, counts) + rng.random(counts.sum())
    delays = rng.gamma(_DELAY_SHAPE, mean_delay / _DELAY_SHAPE, occurred.size)
    return Ledger(occurred, occurred + delays, rng.lognormal(0, 1, occurred.size))


def cut(book: Ledger, grain: Grain) -> tuple[Triangle, float]:
    """Return a ledger's triangle, and what was still to be paid by its last age."""
    last = grain.last_valuation
    starts = np.arange(0, last, grain.origin)
    valuations = np.append(np.arange(0, last, grain.between_valuations)[1:], last)
    ages = np.unique(np.subtract.outer(valuations, starts))
    ages = ages[ages > 0]

    origin = (book.occurred // grain.origin).astype(int)
    age = np.searchsorted(ages, book.paid - origin * grain.origin)
    within = (origin < starts.size) & (age < ages.size)
    square = np.zeros((starts.size, ages.size))
    np.add.at(square, (origin[within], age[within]), book.amounts[within])
    square = square.cumsum(axis=1)

    triangle = Triangle(
        origins=tuple(f"month {start}" for start in starts),
        ages_months=ages,
        cumulative=np.where(np.isin(starts[:, None] + ages, valuations), square, np.nan),
        starts=starts,
        origin_months=grain.origin,
        source="a simulated ledger",
    )
    return triangle, float(square[:, -1].sum() - triangle.latest.sum())
