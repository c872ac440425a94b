"""From covariates to the columns that coefficients multiply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.files.columns import Labels
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.formula import Factor, Term, written
from bayesreserve.tables import listed

INTERCEPT = "intercept"
_MOST_LEVELS = 40
_MOST_COLUMNS = 120
_TRANSFORMS: dict[str, Callable[[Array], Array]] = {
    "": np.asarray,
    "log": np.log,
    "sqrt": np.sqrt,
    "square": np.square,
}


class Categories(NamedTuple):
    """A column that is read as categorical."""

    labels: Labels  # each row's category
    levels: list[str]  # all of them in order; the first is the baseline


def categories_of(claims: Claims, column: str) -> Categories:
    """Return the categories of a column of text or of numbers."""
    table = claims.table
    if column in table.labels:
        labels = table.labels[column]
        return Categories(labels, sorted(labels.names))
    values, codes = np.unique(table.numbers[column], return_inverse=True)
    labels = Labels.of(codes, values.tolist())
    return Categories(labels, list(labels.names))


def is_categorical(factor: Factor, claims: Claims) -> bool:
    """Return whether a factor is a column of text, or one inside C()."""
    return factor.column in claims.table.labels or factor.transform == "C"


def _indicators(factor: Factor, fitted: Claims, claims: Claims) -> dict[str, Array]:
    """Return a column for each fitted category but the baseline."""
    levels = categories_of(fitted, factor.column).levels
    labels = categories_of(claims, factor.column).labels
    if not 1 < len(levels) <= _MOST_LEVELS:
        raise InputError(
            f'{fitted.source}: column "{factor.column}" has {len(levels):,} categories, and needs '
            f"2 to {_MOST_LEVELS}. Group them, or leave it out of the formula."
        )
    level_of_label = [levels.index(name) if name in levels else -1 for name in labels.names]
    level_of_row = np.array(level_of_label)[labels.codes]
    is_unseen = level_of_row < 0
    if is_unseen.any():
        cause = f"is a category that the fit never saw. It knows {listed(levels, 10)}."
        raise claims.table.refuse(factor.column, is_unseen, cause)
    return {f"{factor.column}={levels[k]}": level_of_row == k for k in range(1, len(levels))}


def transformed(factor: Factor, claims: Claims) -> Array:
    """Return the values of a factor that is not categorical."""
    with np.errstate(all="ignore"):
        values = _TRANSFORMS[factor.transform](claims.table.numbers[factor.column])
    is_undefined = ~np.isfinite(values)
    if is_undefined.any():
        cause = f"has no {factor.transform}. Fix the row, or the formula."
        raise claims.table.refuse(factor.column, is_undefined, cause)
    return values


def _factor_columns(factor: Factor, fitted: Claims, claims: Claims) -> dict[str, Array]:
    table = claims.table
    if factor.column in table.labels and factor.transform not in ("", "C"):
        raise InputError(
            f'{table.place}: {factor} needs numbers, but column "{factor.column}" holds text.'
        )
    if is_categorical(factor, claims):
        return _indicators(factor, fitted, claims)
    return {str(factor).replace("`", ""): transformed(factor, claims)}


def columns_of(terms: Sequence[Term], fitted: Claims, claims: Claims) -> dict[str, Array]:
    """Return the intercept and the terms' columns for `claims`, with the categories of `fitted`."""
    columns = {INTERCEPT: np.ones(len(claims))}
    for term in terms:
        by_factor = [_factor_columns(factor, fitted, claims).items() for factor in term]
        for crossed in product(*by_factor):
            names, values = zip(*crossed, strict=True)
            columns[":".join(names)] = np.prod(values, axis=0, dtype=float)
            if len(columns) > _MOST_COLUMNS:
                raise InputError(f"A formula has over {_MOST_COLUMNS} coefficients. Shorten it.")
    return columns


def check_intercept(terms: Sequence[Term], claims: Claims) -> None:
    """Refuse to fit a covariate that would take the constant's place, unless it is all ones."""
    for term in terms:
        if np.any(columns_of([term], claims, claims)[INTERCEPT] != 1):
            raise InputError(
                f'{claims.source}: column "{INTERCEPT}" has the name of the constant term, '
                "which every formula has already. Rename the column, or leave it out."
            )


def raw_matrix(terms: Sequence[Term], fitted: Claims, claims: Claims) -> Array:
    """Return `columns_of` as a matrix, with a row for each policy."""
    return np.column_stack(list(columns_of(terms, fitted, claims).values()))


def _check_products(terms: Sequence[Term], claims: Claims) -> None:
    """Categories are coded against the first, which needs the rest of the product as a term."""
    present = {frozenset(), *map(frozenset, terms)}
    for term in terms:
        for factor in term:
            if is_categorical(factor, claims) and frozenset(term) - {factor} not in present:
                raise InputError(
                    f'"{written((term,))}" alone would give the first category of {factor} no '
                    f'effect. Write "{" * ".join(map(str, term))}".'
                )


def _check_rank(matrix: Array, names: Sequence[str], source: str) -> None:
    """Refuse the first column that adds nothing to those before it."""
    residual_sizes = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    is_new = residual_sizes > 1e-6 * len(matrix) ** 0.5
    if is_new.size < len(names) or not is_new.all():
        name = names[int(np.append(is_new, False).argmin())]
        raise InputError(
            f'{source}: "{name}" is constant, or follows from the terms before it, so '
            "it can have no coefficient. Leave it out of the formula."
        )


@dataclass(frozen=True, eq=False)
class Design:
    """One formula's columns. Inside, they are centred and numbers are scaled to an sd of 1."""

    terms: tuple[Term, ...]
    fitted: Claims
    names: tuple[str, ...]
    standardiser: Array
    """The user's columns times this are ours, and this times our coefficients is the user's."""

    @classmethod
    def of(cls, terms: tuple[Term, ...], claims: Claims) -> "Design":
        """Return the design of these terms, or refuse them if the claims cannot support them."""
        _check_products(terms, claims)
        columns = columns_of(terms, claims, claims)
        raw = np.column_stack(list(columns.values()))
        is_indicator = np.all((raw == 0) | (raw == 1), axis=0)
        is_constant = np.ptp(raw, axis=0) == 0
        scale = np.where(is_indicator | is_constant, 1.0, raw.std(axis=0))
        standardiser = np.diag(1 / scale)
        standardiser[0, 1:] = -(raw.mean(axis=0) / scale)[1:]
        _check_rank(raw @ standardiser, list(columns), claims.source)
        return cls(terms, claims, tuple(columns), standardiser)

    def matrix(self, claims: Claims) -> Array:
        """Return the standardised columns, for the fitted policies or for new ones."""
        return raw_matrix(self.terms, self.fitted, claims) @ self.standardiser


@dataclass(frozen=True, eq=False)
class Patterns:
    """The distinct rows of a matrix, so that policies that are alike are computed once."""

    rows: Array
    of_row: IntArray
    """The pattern of each row of the matrix."""

    @classmethod
    def of(cls, matrix: Array) -> "Patterns":
        rows, inverse = np.unique(matrix, axis=0, return_inverse=True)
        return cls(rows, inverse.ravel())

    @property
    def counts(self) -> IntArray:
        """How many rows of the matrix have each pattern."""
        return np.bincount(self.of_row)

    @property
    def first_rows(self) -> IntArray:
        """The first row of the matrix that has each pattern."""
        _, first_rows = np.unique(self.of_row, return_index=True)
        return first_rows

    def sums(self, values: Array) -> Array:
        """Return the sum over each pattern's rows, of values with rows along their first axis."""
        sums = [np.bincount(self.of_row, column) for column in values.reshape(len(values), -1).T]
        return np.reshape(np.transpose(sums), (-1, *values.shape[1:]))
