"""Triangles of loss ratios, which become amounts when multiplied by each origin's premium."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.files.grid import Cells, Grid, quoted, text_of
from bayesreserve.files.table import words_of
from bayesreserve.reserving.reading import edits, vocabulary
from bayesreserve.reserving.reading.draft import Draft, without_dust
from bayesreserve.reserving.reading.kinds import AmountKind
from bayesreserve.reserving.reading.options import Notes, Options
from bayesreserve.reserving.reading.records import Records
from bayesreserve.tables import listed

_PERCENTAGE = re.compile(r"(?P<open>\()?(?P<number>[-−]?\d{1,4}(?:[.,]\d+)?) ?(?:%\)?|\) ?%)")
_PATTERN_WORDS = vocabulary.RATIOS - {"ratio", "ratios", "percent", "percentage"} | {
    "developed", "payout", "ultimate",
}  # fmt: skip
_LARGEST_FRACTION = 5
"""A typical loss ratio above this is in percentage points."""
_LARGEST_PERCENTAGE = 300
"""A typical figure above this is an amount, whatever the title says."""
_SMALLEST_LOSS_RATIO = 0.02
"""Amounts that are a smaller share of their premium are not in the premium's unit."""
_LOW_LOSS_RATIO = 0.25
_PERCENT_SIGN_AS_UNIT = re.compile(r"(?<!\d)(?<!\d )%")
"""As in "Paid (%)", and not as in "Paid at 100%"."""


def _as_fraction(value: Any) -> Any:
    match = _PERCENTAGE.fullmatch(text_of(value))
    if not match:
        return value
    points = match["number"].replace(",", ".").replace("−", "-")
    fraction = float(f"{points}e-2")
    return -fraction if match["open"] else fraction


def _is_percentage(value: Any) -> bool:
    return isinstance(value, str) and "%" in value and bool(_PERCENTAGE.fullmatch(text_of(value)))


def _with_fractions(grid: Grid, percentages: Cells) -> Grid:
    """Return the grid with these cells as a workbook holds them: fractions shown as percentages."""
    shown_as_percent = np.zeros(grid.codes.shape, dtype=bool)
    if grid.percent_cells is not None:
        shown_as_percent |= grid.percent_cells
    shown_as_percent[percentages.rows, percentages.columns] = True
    return replace(edits.rewritten(grid, percentages, _as_fraction), percent_cells=shown_as_percent)


def with_percentages_as_fractions(grid: Grid) -> Grid:
    """Return the sheet with text such as 18.9% as the number 0.189."""
    rows, columns = np.nonzero(edits.cells_matching(grid, _PERCENTAGE))
    return _with_fractions(grid, grid.cells(rows, columns, -1)) if rows.size else grid


def as_numbers(amounts: Cells) -> Cells:
    """Return the cells with percentages as fractions. A stray one is left to be refused."""
    is_percentage = amounts.map(_is_percentage)
    if is_percentage.any():
        has_digits = amounts.map(lambda value: any(map(str.isdigit, text_of(value))))
        if is_percentage.sum() > has_digits.sum() / 2:
            grid = _with_fractions(amounts.grid, amounts.chosen(is_percentage))
            return replace(amounts, grid=grid)
    return amounts


def are_percentages(amounts: Cells, values: Array) -> bool:
    """Return whether the cells are shown as percentages, refusing any plain number among them."""
    is_nonzero = np.nan_to_num(values) != 0
    is_percentage = amounts.shown_as_percent & is_nonzero
    if is_percentage.sum() <= is_nonzero.sum() / 2:
        return False
    is_odd = is_nonzero & ~is_percentage & (np.abs(values) > _LARGEST_FRACTION)
    if is_odd.any():
        raise amounts.refuse(is_odd, "is not a percentage like the others. Write it with its %.")
    return True


def as_amounts(
    draft: Draft, records: Records, premium: Array | None, options: Options, notes: Notes
) -> Draft:
    """Return the triangle in amounts, if its figures are loss ratios, and otherwise as it is."""
    if options.loss_ratios is False:
        return draft
    reason = _why_ratios(draft, records, premium, options, notes)
    if not reason:
        return draft
    place = records.layout.grid.place
    if premium is None:
        raise InputError(
            f"{place}: the figures are loss ratios, {reason}, and there is no premium to turn "
            "them into amounts. Give --premium, or --amounts to project the figures as they are."
        )
    lacks_premium = np.isnan(premium) & ~np.isnan(draft.amounts).all(axis=1)
    if lacks_premium.any():
        origins = listed(np.array(draft.origins.labels)[lacks_premium])
        raise InputError(f"{place}: origin {origins} has loss ratios but no premium. Add it.")
    in_points = not draft.shown_as_percent and _typical(draft.amounts) > _LARGEST_FRACTION
    unit = " in percentage points" if in_points else ""
    notes.warnings.append(
        f"The figures were taken as loss ratios{unit}, {reason}, and multiplied by each origin's "
        "premium. If they are amounts, give --amounts."
    )
    fractions = draft.amounts / 100 if in_points else draft.amounts
    return replace(draft, amounts=without_dust(fractions * premium[:, None]))


def _typical(figures: Array) -> float:
    """Return the median, over the origins that have anything, of each one's largest figure."""
    largest = np.abs(np.nan_to_num(figures)).max(axis=1)
    return float(np.median(largest[largest > 0])) if largest.any() else 0.0


def _why_ratios(
    draft: Draft, records: Records, premium: Array | None, options: Options, notes: Notes
) -> str:
    """Return the reason to take the figures for loss ratios, or nothing if there is none."""
    if options.loss_ratios:
        return "as you said"
    typical = _typical(draft.amounts)
    for name in records.names:
        if vocabulary.says_loss_ratio(name) and typical <= _LARGEST_PERCENTAGE:
            return f"as {quoted(name)} says"
    nearest_name = records.names[0]
    is_pattern = bool(_PATTERN_WORDS.intersection(words_of(nearest_name)))
    if draft.shown_as_percent and is_pattern:
        raise InputError(
            f"{records.layout.grid.place}: {quoted(nearest_name)} holds percentages that are "
            "neither amounts nor loss ratios. Give the triangle of amounts."
        )
    if draft.shown_as_percent:
        return "since they are percentages"
    if premium is None or not np.any(premium > 0):
        return ""
    if is_pattern or records.kind is AmountKind.COUNT:
        return ""
    if typical > _LARGEST_PERCENTAGE:
        return ""
    if _PERCENT_SIGN_AS_UNIT.search(nearest_name):
        return f"as {quoted(nearest_name)} says"
    share_of_premium = typical / float(np.median(premium[premium > 0]))
    are_whole = not np.any(np.nan_to_num(draft.amounts) % 1)
    are_fractions = typical <= 2 and not are_whole
    if are_fractions and share_of_premium < _SMALLEST_LOSS_RATIO:
        return "since they are fractions and the premium is far larger"
    if are_fractions and share_of_premium < _LOW_LOSS_RATIO:
        notes.warnings.append(
            "The figures are small beside the premium. If they are loss ratios, give --loss-ratios."
        )
    elif share_of_premium < _SMALLEST_LOSS_RATIO:
        notes.warnings.append(
            "The figures are very small beside the premium. If they are loss ratios in percentage "
            "points, give --loss-ratios."
        )
    return ""
