"""Choosing one table among several, and one column of amounts within it."""

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.files.grid import Grid, quoted
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import Region, same_name, words_of
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.reading.kinds import (
    AmountKind,
    first_named,
    kind_of_heading,
    kind_of_title,
)
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Notes, Options
from bayesreserve.reserving.triangle import Measure
from bayesreserve.tables import listed


def describe(layout: Layout) -> str:
    """Return what messages call a table: a title that says what it holds, and where it lies."""
    sheet = f" of sheet {quoted(layout.grid.sheet)}" if layout.grid.sheet else ""
    telling = [title for title in layout.titles if kind_of_title(title) is not AmountKind.UNNAMED]
    title = f"{quoted((telling or layout.titles)[0])} at " if layout.titles else ""
    return f"{title}{layout.address}{sheet}"


def _names(layout: Layout) -> list[str]:
    """Return what a table may be called, most particular first."""
    columns = [] if layout.run else list(layout.headings.values())
    return [*columns, *layout.titles, layout.headings[layout.labels], layout.grid.sheet]


def _closeness(layout: Layout, wanted: set[str]) -> int | None:
    """Return 0 if a table has a name of just these words, 1 if it has more, or else None.

    The first name that holds them all counts, unless a nearer one says otherwise.
    """
    rivals = (vocabulary.PAID | vocabulary.INCURRED) - wanted
    for name in _names(layout):
        words = set(words_of(name))
        if wanted == {"paid"} and words & vocabulary.PAID:
            words = words - vocabulary.PAID | wanted
        if wanted <= words:
            return 0 if words == wanted else 1
        if layout.run and words & rivals and wanted & (vocabulary.PAID | vocabulary.INCURRED):
            break
    return None


def called(layouts: list[Layout], name: str) -> list[Layout]:
    """Return the tables that this name, or this cell's address, picks out. An exact name wins."""
    addressed = [layout for layout in layouts if layout.address == name.upper()]
    scores = [_closeness(layout, set(words_of(name)) or {name}) for layout in layouts]
    best = min((score for score in scores if score is not None), default=0)
    return addressed or [x for x, score in zip(layouts, scores, strict=True) if score == best]


def _holding(layouts: list[Layout], measure: Measure) -> list[Layout]:
    """Return the tables whose title, or one of whose columns, says that it holds this measure."""
    holding = []
    for layout in layouts:
        headings = [] if layout.run else layout.headings.values()
        kinds = {kind_of_heading(heading) for heading in headings} - {AmountKind.UNNAMED}
        by_title = first_named(map(kind_of_title, _names(layout)))
        if AmountKind.of(measure) in (kinds or {by_title}):
            holding.append(layout)
    return holding


def _chosen_tables(layouts: list[Layout], options: Options) -> list[Layout]:
    """Return the tables that the options name, or else those of paid losses."""
    if options.value:
        return called(layouts, options.value)
    if options.said_measure in (Measure.INCURRED, Measure.COUNT):
        return _holding(layouts, Measure(options.said_measure))
    paid = called(layouts, "paid") or _holding(layouts, Measure.PAID)
    return [x for x in paid if not x.run or not any(map(_not_losses, _names(x)))]


def _not_losses(name: str) -> bool:
    """Return whether a name speaks of paid counts, paid expenses, or paid over incurred."""
    words = set(words_of(name))
    other = words & vocabulary.NOT_LOSSES and not words & {"loss", "losses", "indemnity", "and"}
    return bool(other or {"paid", "to", "incurred"} <= words)


def _holds_ratios(layout: Layout) -> bool:
    title = layout.titles[0] if layout.titles else layout.grid.sheet
    return bool(layout.run) and not vocabulary.RATIOS.isdisjoint(words_of(title))


def _holds_loss_ratios(layout: Layout) -> bool:
    return bool(layout.run) and any(map(vocabulary.says_loss_ratio, _names(layout)[:1]))


def choose_layout(
    layouts: list[Layout], grids: list[Grid], options: Options, notes: Notes
) -> Layout:
    """Return the one table to read: the only one, the one that is named, or the paid one."""
    layouts = [layout for layout in layouts if layout.region.rows.size]
    if not layouts:
        raise _nothing_found(grids, options)
    of_amounts = [layout for layout in layouts if not _holds_ratios(layout)]
    layouts = of_amounts or list(filter(_holds_loss_ratios, layouts)) or layouts
    if len(layouts) == 1:
        if _holds_ratios(layouts[0]) and not _holds_loss_ratios(layouts[0]):
            notes.warnings.append(f"The table {describe(layouts[0])} may hold ratios.")
        if sheets := [quoted(grid.sheet) for grid in grids if grid is not layouts[0].grid]:
            description = f"{describe(layouts[0])}; {listed(sheets)} had none"
            missed = vocabulary.PAID.intersection(words_of(" ".join(sheets)))
            is_wanted = called(layouts, options.value or "paid") or (
                options.measure and _chosen_tables(layouts, options)
            )
            if missed and not is_wanted:
                raise InputError(
                    f"{grids[0].source}: the only triangle is {description}. Give --sheet."
                )
            notes.read_as.append(f"The triangle is {description}.")
        return layouts[0]
    chosen = _chosen_tables(layouts, options)
    if len(chosen) != 1 and list_claims_alike(layouts):
        raise InputError(
            f"{grids[0].source}: {len(layouts)} tables list claims under the same headings: "
            f"{listed(map(describe, layouts), 8)}. If they are parts of one loss run, put them one "
            "under another on one sheet. Otherwise choose one with --sheet, or give --value its "
            "cell."
        )
    if len(chosen) != 1:
        raise InputError(
            f"{grids[0].source}: there are {len(layouts)} triangles: "
            f"{listed(map(describe, layouts), 8)}. Choose one with --sheet, or give --value its "
            "title or its cell."
        )
    others = listed(describe(layout) for layout in layouts if layout is not chosen[0])
    choice = f"The table {describe(chosen[0])} was read, and not {others}."
    if options.value or options.measure:
        notes.read_as.append(choice)
    else:
        notes.warnings.append(choice)
    return chosen[0]


def list_claims_alike(layouts: list[Layout]) -> bool:
    """Return whether all the tables are long, with claim numbers and the same headings."""
    first = layouts[0]
    are_alike = all(layout.headings == first.headings for layout in layouts)
    return are_alike and not first.run and vocabulary.claim_column(first.headings) is not None


def _nothing_found(grids: list[Grid], options: Options) -> InputError:
    grid = max(grids, key=lambda grid: grid.codes.size)
    counts = np.count_nonzero(grid.codes[:50], axis=1)
    row = int(np.argmax(counts >= 0.6 * counts.max()))
    headings = [text for text in grid.texts(row) if text]
    cause = (
        "no triangle was found. It needs a column of origins, and either a column of ages or "
        "dates, or columns headed by them, with rows of data below"
    )
    if vocabulary.claim_column(dict(enumerate(headings))) is not None:
        cause += ". In a list of claims, each row needs the date of its valuation or its payment"
    for name in filter(None, (options.origin, options.development)):
        if not any(same_name(name, heading) for heading in headings):
            cause = f"there is no column {quoted(name)}"
    return InputError(
        f"{grid.place}: {cause}. Row {row + grid.first_row} has: "
        f"{listed(map(quoted, headings), 12)}. Name the columns with --origin and --development."
    )


def is_numeric(region: Region, column: int) -> bool:
    """Return whether most of the filled cells at the top of a column are numbers."""
    sample = region.grid.cells(region.rows[:2000], column, region.header_row)
    filled = sample.map(lambda value: value is not None)
    return bool(sample.map(is_number).sum() > filled.sum() / 2)


def _columns_holding(region: Region, columns: list[int], measure: Measure) -> list[int]:
    """Return those of the columns of numbers whose headings say that they hold this measure."""
    return [
        j
        for j in columns
        if kind_of_heading(region.headings[j]) is AmountKind.of(measure) and is_numeric(region, j)
    ]


def choose_amounts(region: Region, free: list[int], measure: Measure | None = None) -> int:
    """Return a long table's column of amounts: the only likely one of `free`, or the paid one.

    If any columns are headed as the `measure` that the user wants, it is one of those.
    """
    words = {j: set(words_of(region.headings[j])) for j in free}
    likely = [
        j
        for j in free
        if vocabulary.premium_rank(region.headings[j]) is None
        and vocabulary.origin_rank(region.headings[j]) is None
        and vocabulary.time_rank(region.headings[j]) is None
        and vocabulary.claim_number_rank(region.headings[j]) is None
        and (not words[j] & vocabulary.NOT_AMOUNT or {"to", "date"} <= words[j])
        and (is_numeric(region, j) or words[j] & vocabulary.PAID)
    ]
    paid = [j for j in likely if words[j] & vocabulary.PAID and is_numeric(region, j)]
    paid = [j for j in paid if not _not_losses(region.headings[j])]
    paid = [j for j in paid if kind_of_heading(region.headings[j]) is AmountKind.PAID] or paid
    named = [j for j in likely if words[j] & (vocabulary.AMOUNT | vocabulary.INCURRED)]
    total_paid = [j for j in paid if "total" in words[j]]
    ratios = [j for j in free if vocabulary.says_loss_ratio(region.headings[j])]
    paid_ratios = [j for j in ratios if words[j] & vocabulary.PAID]
    counts = _columns_holding(region, free, Measure.COUNT)
    chosen = total_paid or paid or named or likely or paid_ratios or ratios or counts
    if measure is Measure.COUNT:
        chosen = counts or chosen
    elif measure is Measure.INCURRED:
        chosen = _columns_holding(region, likely or ratios, measure) or chosen
    elif len(chosen) > 1:
        of_losses = [j for j in chosen if not _not_losses(region.headings[j])]
        chosen = _columns_holding(region, of_losses, Measure.PAID) or chosen
    if len(chosen) != 1:
        columns = listed((quoted(region.headings[j]) for j in chosen or free), 12)
        raise InputError(
            f"{region.grid.place}: it is not clear which column holds the amounts. "
            f"Name it with --value: {columns or 'there is none to spare'}."
        )
    return chosen[0]
