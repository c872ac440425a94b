"""A loss triangle: cumulative amounts by origin period and age."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray, frozen
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.reserving.amount_tables import cumulative_table

if TYPE_CHECKING:
    import pandas as pd

MOST_ORIGINS = 600
MOST_AGES = 600


class Measure(StrEnum):
    """What a triangle's amounts are, by their heading or title, or by the user's word."""

    PAID = "paid"
    """Also where the source does not say."""
    INCURRED = "incurred"
    COUNT = "count"


def measure_named(name: str) -> Measure:
    """Return the measure of this name, refusing any other."""
    names = [measure.value for measure in Measure]
    if name not in names:
        raise InputError(unknown_name("measure", name, names))
    return Measure(name)


@dataclass(frozen=True, eq=False, kw_only=True)
class Triangle:
    """Cumulative amounts by origin period and age, made by `read_triangle`.

    A cell that is unknown, or still to come, is not a number. The arrays are read-only.

    Attributes
    ----------
    origins : tuple of str
        The labels of the origin periods, oldest first.
    ages_months : numpy.ndarray
        The months from the start of an origin period to each valuation.
    cumulative : numpy.ndarray
        The amounts, with a row for each origin and a column for each age.
    increments : numpy.ndarray
        What was added in each cell. It is not a number if the cell or the one before is unknown.
    known, used, future : numpy.ndarray
        Whether each cell has an amount; has one that is not excluded; and is still to come.
    latest : numpy.ndarray
        Each origin's latest known amount.
    premium : numpy.ndarray or None
        Each origin's premium, if there is any.
    incurred : numpy.ndarray or None
        Cumulative incurred amounts on the same cells, if they were asked for.
    measure : str
        What `cumulative` holds: "paid", "incurred" or "count".
    measure_is_assumed : bool
        Whether the amounts were taken as paid only because nothing said what they are.
    read_as : str
        How the file was understood.
    warnings : tuple of str
        What the reader doubted.
    source : str
        The name of the file, or of the data.

    Examples
    --------
    >>> import bayesreserve as br
    >>> triangle = br.example("raa")
    >>> triangle.origins[0], triangle.cumulative.shape
    ('1981', (10, 10))
    >>> float(triangle.latest.sum())
    160987.0
    """

    origins: tuple[str, ...]
    ages_months: IntArray
    cumulative: Array = field(repr=False)
    premium: Array | None = field(default=None, repr=False)
    incurred: Array | None = field(default=None, repr=False)
    read_as: str = field(default="", repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    source: str = "triangle"
    starts: IntArray = field(repr=False)
    """Each origin's first month, counted from January of year zero if `is_dated`."""
    origin_months: int = field(default=12, repr=False)
    is_dated: bool = field(default=False, repr=False)
    excluded: BoolArray | None = field(default=None, repr=False)
    measure: Measure = field(default=Measure.PAID, repr=False)
    measure_is_assumed: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        kinds = {
            "ages_months": np.int64,
            "starts": np.int64,
            "cumulative": float,
            "premium": float,
            "incurred": float,
        }
        for name, kind in kinds.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name), kind))
        object.__setattr__(self, "measure", measure_named(self.measure))
        if fault := self._fault():
            raise InputError(f"{self.source}: {fault}")

    def _fault(self) -> str:
        """Return the first reason why these are not a triangle's fields, if there is one."""
        origin_count = len(self.origins)
        age_count = self.ages_months.size
        shape = (origin_count, age_count)
        if self.cumulative.shape != shape or self.starts.shape != (origin_count,):
            return f"the amounts do not match {origin_count} origins by {age_count} ages."
        if self.premium is not None and self.premium.shape != (origin_count,):
            return f"there are {self.premium.size} premiums for {origin_count} origins."
        if self.incurred is not None and self.incurred.shape != shape:
            return "the incurred amounts are not on the same cells."
        if not self.known.any():
            return "there are no amounts. Check that this is the right file and column."
        if self.ages_months[0] <= 0 or np.any(np.diff(self.ages_months) <= 0):
            return "the ages must be positive and rising."
        if np.any(np.diff(self.starts) <= 0) or len(set(self.origins)) < origin_count:
            return "the origins must be distinct and in order."
        if np.isinf(self.cumulative).any():
            return "an amount is infinite. Fix the cell."
        return ""

    @cached_property
    def known(self) -> BoolArray:
        """Whether each cell has an amount, by origin and age."""
        return frozen(~np.isnan(self.cumulative), bool)

    @cached_property
    def used(self) -> BoolArray:
        """Whether each cell is known and not excluded, so that a fit learns from it."""
        if self.excluded is None:
            return self.known
        return frozen(self.known & ~self.excluded, bool)

    @cached_property
    def increments(self) -> Array:
        """What was added in each cell: not a number if it, or the one before it, is unknown."""
        return frozen(np.diff(self.cumulative, axis=1, prepend=0))

    @property
    def is_incurred(self) -> bool:
        """Whether the amounts that are projected include case reserves."""
        return self.measure is Measure.INCURRED

    @cached_property
    def future(self) -> BoolArray:
        """Whether each cell comes after its origin's latest known one, by origin and age."""
        return frozen(np.cumsum(self.known[:, ::-1], axis=1)[:, ::-1] == 0, bool)

    @cached_property
    def latest(self) -> Array:
        """Each origin's latest known amount, or zero where it has none."""
        last = np.sum(~self.future, axis=1) - 1
        return frozen(np.nan_to_num(self.cumulative[np.arange(last.size), last]))

    @cached_property
    def next_age_indices(self) -> IntArray:
        """The position of each origin's first future age."""
        return np.sum(~self.future, axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Return the triangle as plain Python values.

        Returns
        -------
        dict
            The document that ``bayesreserve triangle --json`` prints. An unknown cell is None.
        """

        def plain(values: Array | None) -> Any:
            return None if values is None else np.ma.masked_invalid(values).tolist()

        return {
            "origins": list(self.origins),
            "ages_months": self.ages_months.tolist(),
            "cumulative": plain(self.cumulative),
            "premium": plain(self.premium),
            "incurred": plain(self.incurred),
            "measure": self.measure.value,
            "measure_is_assumed": self.measure_is_assumed,
            "read_as": self.read_as,
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        from bayesreserve.report.notebook import summary_html

        amounts = cumulative_table(self.origins, self.ages_months, self.cumulative, self.premium)
        return summary_html(f"{self.source}: {self.read_as}", [amounts], self.warnings)

    def to_frame(self) -> "pd.DataFrame":
        """Return the cumulative amounts as a table.

        Returns
        -------
        pandas.DataFrame
            A copy, with a row for each origin and a column for each age in months.
        """
        import pandas as pd

        return pd.DataFrame(
            self.cumulative.copy(),
            index=pd.Index(self.origins, name="origin"),
            columns=pd.Index(self.ages_months, name="age_months"),
        )


def check_size(source: str, origins: int, ages: int) -> None:
    """Refuse an absurd triangle before its memory is taken."""
    if origins > MOST_ORIGINS or ages > MOST_AGES:
        raise InputError(
            f"{source}: this makes {origins:,} origins by {ages:,} ages, and the limit is "
            f"{MOST_ORIGINS} by {MOST_AGES}. Check the columns, or use a coarser grain."
        )
