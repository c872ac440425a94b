"""From covariates to the columns that coefficients multiply."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.files.columns import Labels
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.formula import Factor, Term, written
from bayesreserve.tables import listed

MOST_LEVELS, _MOST_COLUMNS = 40, 120
INTERCEPT = "intercept"
_TRANSFORMS: dict[str, Any] = {"": np.asarray, "log": np.log, "sqrt": np.sqrt, "square": np.square}


def levels_of(claims: Claims, column: str) -> tuple[Labels, list[str]]:
    """Each row's category, and all of them in order. The first is the baseline."""
    table = claims._table
    if column in table.labels:
        return table.labels[column], sorted(table.labels[column].names)
    values, codes = np.unique(table.numbers[column], return_inverse=True)
    labels = Labels.of(codes, values.tolist())
    return labels, list(labels.names)


def _categories(factor: Factor, fitted: Claims, claims: Claims) -> dict[str, Array]:
    levels, labels = levels_of(fitted, factor.column)[1], levels_of(claims, factor.column)[0]
    if not 1 < len(levels) <= MOST_LEVELS:
        raise InputError(
            f'{fitted.source}: column "{factor.column}" has {len(levels):,} categories, and needs '
            f"2 to {MOST_LEVELS}. Group them, or leave it out of the formula."
        )
    position = np.array([levels.index(n) if n in levels else -1 for n in labels.names])[
        labels.codes
    ]
    if (unseen := position < 0).any():
        cause = f"is a category that the fit never saw. It knows {listed(levels, 10)}."
        raise claims._table.refuse(factor.column, unseen, cause)
    return {f"{factor.column}={level}": position == k for k, level in enumerate(levels) if k}


def _factor_columns(factor: Factor, fitted: Claims, claims: Claims) -> dict[str, Array]:
    table, name = claims._table, factor.column
    if name in table.labels and factor.transform not in ("", "C"):
        raise InputError(f'{table.place}: {factor} needs numbers, but column "{name}" holds text.')
    if is_categorical(factor, claims):
        return _categories(factor, fitted, claims)
    with np.errstate(all="ignore"):
        values = _TRANSFORMS[factor.transform](table.numbers[name])
    if (wrong := ~np.isfinite(values)).any():
        raise table.refuse(name, wrong, f"has no {factor.transform}. Fix the row, or the formula.")
    return {str(factor).replace("`", ""): values}


def columns_of(terms: Sequence[Term], fitted: Claims, claims: Claims) -> dict[str, Array]:
    """For `claims`, with the categories of `fitted`."""
    columns = {INTERCEPT: np.ones(len(claims))}
    for term in terms:
        for crossed in product(*(_factor_columns(f, fitted, claims).items() for f in term)):
            names, values = zip(*crossed, strict=True)
            columns[":".join(names)] = np.prod(values, axis=0, dtype=float)
            if len(columns) > _MOST_COLUMNS:
                raise InputError(f"A formula has over {_MOST_COLUMNS} coefficients. Shorten it.")
    return columns


def is_categorical(factor: Factor, claims: Claims) -> bool:
    return factor.column in claims._table.labels or factor.transform == "C"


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


@dataclass(frozen=True, eq=False)
class Design:
    """One formula's columns. Inside, they are centred and numbers are scaled to an sd of 1."""

    terms: tuple[Term, ...]
    fitted: Claims
    names: tuple[str, ...]
    standardiser: Array
    """Times the user's columns it gives ours; times our coefficients, theirs."""

    @classmethod
    def of(cls, terms: tuple[Term, ...], claims: Claims) -> "Design":
        _check_products(terms, claims)
        columns = columns_of(terms, claims, claims)
        raw = np.column_stack(list(columns.values()))
        indicator = np.all((raw == 0) | (raw == 1), axis=0)
        scale = np.where(indicator | (np.ptp(raw, axis=0) == 0), 1.0, raw.std(axis=0))
        standardiser = np.diag(1 / scale)
        standardiser[0, 1:] = -(raw.mean(axis=0) / scale)[1:]
        new = np.abs(np.diag(np.linalg.qr(raw @ standardiser, mode="r"))) > 1e-6 * len(raw) ** 0.5
        if new.size < len(columns) or not new.all():
            name = list(columns)[np.append(new, False).argmin()]
            raise InputError(
                f'{claims.source}: "{name}" is constant, or follows from the terms before it, so '
                "it can have no coefficient. Leave it out of the formula."
            )
        return cls(terms, claims, tuple(columns), standardiser)

    def matrix(self, claims: Claims) -> Array:
        columns = columns_of(self.terms, self.fitted, claims)
        return np.column_stack(list(columns.values())) @ self.standardiser


@dataclass(frozen=True, eq=False)
class Patterns:
    """The distinct rows of a matrix, so that policies that are alike are computed once."""

    rows: Array
    of_row: IntArray

    @classmethod
    def of(cls, matrix: Array) -> "Patterns":
        rows, inverse = np.unique(matrix, axis=0, return_inverse=True)
        return cls(rows, inverse.ravel())

    @property
    def counts(self) -> IntArray:
        return np.bincount(self.of_row)

    def sums(self, values: Array) -> Array:
        """Over the rows of each pattern, for values with rows along their first axis."""
        sums = [np.bincount(self.of_row, column) for column in values.reshape(len(values), -1).T]
        return np.reshape(np.transpose(sums), (-1, *values.shape[1:]))
