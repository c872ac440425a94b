"""From a triangle's entries to its cumulative amounts: what is future, zero or missing."""

from dataclasses import dataclass, replace

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.errors import InputError
from bayesreserve.files.grid import quoted
from bayesreserve.files.numbers import Kind, Numbers, is_number
from bayesreserve.reserving.calendar import month_name
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.reading.accumulation import is_cumulative
from bayesreserve.reserving.reading.options import Account, Options
from bayesreserve.reserving.reading.origins import Origins
from bayesreserve.reserving.reading.records import Records
from bayesreserve.reserving.triangle import check_size
from bayesreserve.tables import listed

_ABSENT = -1
"""The kind of a cell that a long table has no row for."""


@dataclass(frozen=True, eq=False)
class Draft:
    origins: Origins
    ages: IntArray
    amounts: Array

    @property
    def valuations(self) -> IntArray:
        return self.origins.starts[:, None] + self.ages

    @property
    def latest(self) -> int:
        return int(self.valuations[~np.isnan(self.amounts)].max())

    def cell_names(self, cells: BoolArray) -> str:
        return listed(f"{self.origins.labels[i]} at {self.ages[j]}" for i, j in np.argwhere(cells))


def assemble(
    records: Records,
    origins: Origins,
    ages: IntArray,
    numbers: Numbers,
    options: Options,
    account: Account,
) -> Draft:
    place = records.layout.grid.place
    if (early := (ages <= 0) & (np.nan_to_num(numbers.values) != 0)).any():
        raise records.amounts.refuse(early, "is dated before its origin begins. Fix its date.")
    entries = np.flatnonzero(ages > 0)
    if not np.isfinite(numbers.values[entries]).any():
        raise InputError(f"{place}: there are no amounts. Check that this is the right column.")
    distinct, column = np.unique(ages[entries], return_inverse=True)
    check_size(place, origins.starts.size, distinct.size)
    shape = origins.starts.size, distinct.size
    cell = origins.of_entry[entries] * shape[1] + column
    _check_no_repeats(records, origins, entries, cell)
    amounts, kinds = np.full(shape, np.nan), np.full(shape, _ABSENT)
    amounts.flat[cell], kinds.flat[cell] = numbers.values[entries], numbers.kinds[entries]
    draft = Draft(origins, distinct, amounts)

    nonzero = np.nan_to_num(amounts) != 0
    last_nonzero = int(draft.valuations[nonzero].max()) if nonzero.any() else draft.latest
    evidence = np.where(draft.valuations <= last_nonzero, amounts, np.nan)
    cumulative = is_cumulative(evidence, records.names, options.cumulative, place, account)
    draft = _without_padding(draft, last_nonzero, cumulative, account)
    past = draft.valuations <= draft.latest
    if cumulative:
        return _with_dashes(draft, past, kinds == Kind.DASH, account)
    return _accumulated(draft, past, kinds, place, account)


def _check_no_repeats(
    records: Records, origins: Origins, entries: IntArray, cell: IntArray
) -> None:
    _, first, inverse = np.unique(cell, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[inverse] != np.arange(cell.size))
    if not repeats.size:
        return
    again, once = int(entries[repeats[0]]), int(entries[first[inverse[repeats[0]]]])
    amounts, grid = records.amounts, records.layout.grid
    remedy = "Keep one of them."
    taken = {records.layout.labels, records.layout.time, amounts.columns[0], *records.layout.run}
    for j, heading in records.region.headings.items():
        pair = [grid.text(amounts.rows[i], j) for i in (once, again)]
        if j not in taken and pair[0] != pair[1] and (repeats.size > 2 or not is_number(pair[0])):
            choice = quoted(f"{heading}={pair[0]}")
            remedy = f"They differ in {quoted(heading)}: choose one triangle with --where {choice}."
            if vocabulary.origin_rank(heading) is not None:
                remedy = f"If {quoted(heading)} is part of the origin, join them, as in 2023Q1."
            if not is_number(pair[0]) or vocabulary.origin_rank(heading) is not None:
                break
    raise amounts.refuse(
        again,
        f"is a second amount for origin {origins.labels[origins.of_entry[again]]} at "
        f"{quoted(records.times.value(again))}, after row {amounts.row_number(once)}. {remedy}",
    )


def _without_padding(draft: Draft, last_nonzero: int, cumulative: bool, account: Account) -> Draft:
    """Blank the future, where it was filled with zeros or with the latest amounts again."""
    amounts, valuations = draft.amounts, draft.valuations
    newest = int(valuations[-1, 0])
    if cumulative:
        future = valuations > last_nonzero
        rows = np.nan_to_num(amounts[future.any(axis=1)])
        if last_nonzero > newest and rows.size and not rows.any():
            return draft  # a completed square whose newest origins never paid anything
    else:  # a last diagonal of zeros is real, unless zeros fill the whole corner
        future = valuations > max(last_nonzero, newest)
        future &= not np.isnan(amounts[future]).any() or (future[-1, -1] and amounts[-1, -1] == 0)
    if (zeros := future & (amounts == 0)).any():
        # Zeros beyond the usual diagonal are surely padding. Further on they could be real.
        said = account.notes if cumulative or last_nonzero <= newest else account.warnings
        said.append(f"{zeros.sum():,} zeros after the latest diagonal were taken as the future.")
        return replace(draft, amounts=np.where(future, np.nan, amounts))
    future = valuations > newest
    same = np.diff(amounts, axis=1, prepend=np.nan) == 0
    if (
        cumulative
        and future.sum() >= 3
        and same[future].all()
        and not same[~future].sum() > (~future).sum() / 2
    ):
        account.warnings.append(
            f"{future.sum():,} cells after the latest diagonal only repeat it, and were taken as "
            "the future."
        )
        return replace(draft, amounts=np.where(future, np.nan, amounts))
    return draft


def _with_dashes(draft: Draft, past: BoolArray, dashes: BoolArray, account: Account) -> Draft:
    """A dash is zero before an origin's first amount, if zero is written in no other way."""
    amounts = draft.amounts
    leading = np.cumsum(~np.isnan(amounts), axis=1) == 0
    if np.any(amounts == 0) or np.any(dashes & ~(past & leading)) or not dashes.any():
        return draft
    account.warnings.append(f"Dashes were read as zero: {draft.cell_names(dashes)}.")
    return replace(draft, amounts=np.where(dashes, 0.0, amounts))


def _accumulated(
    draft: Draft, past: BoolArray, kinds: IntArray, place: str, account: Account
) -> Draft:
    amounts, valuations = draft.amounts, draft.valuations
    known = ~np.isnan(amounts)
    # A part period gives ages that most origins skip, so only valuations in the series count.
    made = np.unique(valuations[known])
    step = made[1] - made[0] if made.size > 1 else 12
    in_series = np.isin(valuations, made) | ((valuations - made[0]) % step == 0)
    reached = draft.ages <= draft.ages[known.any(axis=0)].max()
    empty = past & ~known & in_series & reached & known.any(axis=1, keepdims=True)
    written = (kinds == Kind.EMPTY) | (kinds == Kind.DASH)
    unknown = empty & ((kinds == Kind.MISSING) | written & np.any(amounts == 0))
    too_old = empty & (valuations < made[0])
    unknown |= too_old if too_old.sum() > 1 else False
    if (blocking := unknown & (np.cumsum(known[:, ::-1], axis=1)[:, ::-1] > 0)).any():
        raise InputError(
            f"{place}: an increment is missing, so the totals after it are unknown: "
            f"{draft.cell_names(blocking)} months. Write 0 if nothing was paid, or give "
            "cumulative amounts, in which gaps are allowed."
        )
    if (zeros := empty & ~unknown).any():
        account.warnings.append(
            f"{zeros.sum():,} increments are not given, and were taken as zero: "
            f"{draft.cell_names(zeros)}."
        )
    sums = np.cumsum(np.nan_to_num(amounts), axis=1)
    return replace(draft, amounts=np.where(known | zeros, sums, np.nan))


def valued_at(draft: Draft, valuation: int, place: str, account: Account) -> Draft:
    """Cut off later diagonals. One whose period holds the date is moved back to it."""
    if not draft.origins.dated:
        raise InputError(f"{place}: the origins have no dates. Give --year-end, or omit --as-at.")
    when, known = month_name(valuation - 1), ~np.isnan(draft.amounts)
    made = np.unique(draft.valuations[known])
    later = made[made > valuation]
    if valuation not in made and not (later.size == 1 and made.size > 1):
        raise InputError(
            f"{place}: the triangle has no diagonal at {when}, and its latest, at "
            f"{month_name(draft.latest - 1)}, cannot stand for one. Check --as-at."
        )
    i, j = np.nonzero(known & (draft.origins.starts[:, None] < valuation))
    ages = np.minimum(draft.ages[j], valuation - draft.origins.starts[i])
    keep = (ages == draft.ages[j]) | (valuation not in made)
    if valuation not in made:
        account.notes.append(f"The latest diagonal is for a part period, to the end of {when}.")
    elif later.size:
        account.notes.append(f"Diagonals after {when} were left out.")
    distinct, column = np.unique(ages[keep], return_inverse=True)
    amounts = np.full((len(draft.amounts), distinct.size), np.nan)
    amounts[i[keep], column] = draft.amounts[i[keep], j[keep]]
    return Draft(draft.origins, distinct, amounts)
