"""The figures of a saved fit that have moved, in words and as a table."""

from collections.abc import Sequence

from bayesreserve.inference.moves import Move
from bayesreserve.tables import Column, Table

_MOST_NAMED = 3
_MOST_ROWS = 100


def _shown(value: float | None) -> str:
    """Format a figure with enough digits to show the smallest move."""
    if value is None:
        return "not given"
    return f"{value:,.0f}" if abs(value) >= 1e7 else f"{value:,.7g}"


def moves_in_words(moves: Sequence[Move]) -> str:
    """Return a sentence that gives the first few figures, then and now."""
    clauses = [
        f"{move.figure} was {_shown(move.then)} and is now {_shown(move.now)}"
        for move in moves[:_MOST_NAMED]
    ]
    if len(moves) > _MOST_NAMED:
        clauses.append("others have moved too")
    return (
        "Worked out again, the saved fit's figures differ from those that were reported: "
        f"{'; '.join(clauses)}."
    )


def moves_table(moves: Sequence[Move]) -> Table:
    note = "A later release, or another version of a library, works these out differently."
    if len(moves) > _MOST_ROWS:
        note += f" These are the first {_MOST_ROWS} of {len(moves):,}."
    return Table(
        "Figures that would now be different",
        [Column("Figure"), Column("As reported", "g"), Column("Worked out again", "g")],
        [[move.figure, _shown(move.then), _shown(move.now)] for move in moves[:_MOST_ROWS]],
        note,
    )
