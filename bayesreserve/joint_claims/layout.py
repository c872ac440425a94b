"""A model's coefficients: as a table, as free coordinates, and under the user's names.

The table has a row for each component, and a column for each column of each part's design. Where
components share a coefficient, or the gate's must sum to zero, there are fewer coordinates.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np
from scipy import linalg

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import Design
from bayesreserve.joint_claims.structure import ALPHAS, BETA, EXPERT_PARTS, GATE, PARTS, Structure

LARGEST_LOG = 200
"""The logs of the alphas and beta are kept within this of zero, so that nothing overflows."""


def split_margins(
    first: Any, second: Any, dependence: Any, *, xp: ModuleType = np
) -> tuple[Any, Any, Any]:
    """Return the log alphas, from the logs of the margins' shapes and of the dependence.

    The dependence is alpha3 / sqrt(alpha1 alpha2). Data fix the margins far better than how they
    divide, which in the alphas' own logs is a curved ridge that a sampler crosses slowly. `xp` is
    NumPy or PyTensor, and the arguments are its arrays.
    """
    odds = xp.exp(dependence)
    skew = (first - second) / 2
    tilt = xp.arcsinh(odds * xp.sinh(skew))
    middle = (first + second) / 2 - xp.log(xp.cosh(tilt) + odds * xp.cosh(skew))
    return middle + skew + tilt, middle - skew - tilt, middle + dependence


@dataclass(frozen=True, eq=False)
class CoefficientLayout:
    """Where each coefficient of a structure lies, with designs that are set by these claims."""

    structure: Structure
    claims: Claims

    @cached_property
    def designs(self) -> list[Design]:
        """Each part's design. Parts with the same formula have one between them."""
        distinct_terms = dict.fromkeys(self.structure.terms)
        by_terms = {terms: Design.of(terms, self.claims) for terms in distinct_terms}
        return [by_terms[terms] for terms in self.structure.terms]

    @cached_property
    def edges(self) -> IntArray:
        """The table's first column for each part, which is its intercept; and then the width."""
        return np.cumsum([0, *(len(design.names) for design in self.designs)])

    @cached_property
    def columns(self) -> list[slice]:
        """The table's columns for each part."""
        return [slice(*ends) for ends in pairwise(self.edges.tolist())]

    @property
    def components(self) -> int:
        return self.structure.components

    @property
    def has_gate(self) -> bool:
        """Whether the components' shares are fitted."""
        return self.components > 1 and not self.structure.equal_gate

    @property
    def width(self) -> int:
        """The number of columns in the table."""
        return int(self.edges[-1])

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the table."""
        return self.components, self.width

    @property
    def gate_width(self) -> int:
        """The number of the gate's columns, which come before the experts'."""
        return self.columns[GATE].stop

    @property
    def alpha_intercepts(self) -> IntArray:
        """The table's columns for the intercepts of the three alphas."""
        return self.edges[list(ALPHAS)]

    @property
    def expert_intercepts(self) -> IntArray:
        """The table's columns for the intercepts of the three alphas and beta."""
        return self.edges[list(EXPERT_PARTS)]

    def _to_components(self, part: int) -> Array:
        """Return the matrix from a part's free rows of coefficients to the components' rows."""
        count = self.components
        if part != GATE:
            return np.ones((count, 1)) if self.structure.shares(part) else np.eye(count)
        if self.structure.equal_gate:
            return np.zeros((count, 0))
        return linalg.helmert(count).T  # contrasts, which sum to zero over the components

    @cached_property
    def spread(self) -> Array:
        """The matrix from free coefficients to the flattened table."""
        identity = np.eye(self.width)
        blocks = []
        for part, columns in enumerate(self.columns):
            blocks.append(np.kron(self._to_components(part), identity[:, columns]))
        return np.hstack(blocks)

    @cached_property
    def _coordinate_columns(self) -> IntArray:
        return np.abs(self.spread).argmax(axis=0) % self.width

    @cached_property
    def coordinate_parts(self) -> IntArray:
        """The part that each coordinate belongs to."""
        return np.searchsorted(self.edges, self._coordinate_columns, "right") - 1

    @property
    def is_slope(self) -> Array:
        """Whether each coordinate is a covariate's, and not an intercept."""
        return self._coordinate_columns > self.edges[self.coordinate_parts]

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return self.spread.shape[1]

    def check_size(self, rows: int) -> None:
        """Refuse a model with under two rows for each parameter."""
        if 2 * self.size > rows:
            raise InputError(
                f"{self.claims.source}: {rows:,} rows are too few for {self.size} parameters. "
                "Use fewer components or covariates."
            )

    def expand(self, free: Array) -> Array:
        """Return the table that has these free coefficients."""
        return (free @ self.spread.T).reshape(*free.shape[:-1], *self.shape)

    def project(self, table: Array) -> Array:
        """Return the free coefficients that `expand` to this table, or most nearly."""
        return table.reshape(*table.shape[:-2], -1) @ self.spread / np.sum(self.spread**2, axis=0)

    def table_at(self, x: Array) -> Array:
        """Return the table at an engine's coordinates.

        Those are the free coefficients, but with the margins and the dependence in place of the
        alphas' intercepts.
        """
        table = self.expand(x)
        first, second, dependence = np.moveaxis(table[..., self.alpha_intercepts], -1, 0)
        log_alphas = split_margins(first, second, dependence)
        table[..., self.alpha_intercepts] = np.stack(log_alphas, axis=-1)
        return table

    def coordinates(self, table: Array) -> Array:
        """Return an engine's coordinates for a table: the inverse of `table_at`."""
        table = table.copy()
        log_alpha1, log_alpha2, log_alpha3 = np.moveaxis(table[..., self.alpha_intercepts], -1, 0)
        first = np.logaddexp(log_alpha1, log_alpha3)
        second = np.logaddexp(log_alpha2, log_alpha3)
        dependence = log_alpha3 - (log_alpha1 + log_alpha2) / 2
        table[..., self.alpha_intercepts] = np.stack([first, second, dependence], axis=-1)
        return self.project(table)

    def carried_from(self, other: "CoefficientLayout", table: Array) -> Array:
        """Return a smaller model's table in this layout, with zero for each new coefficient."""
        carried = np.zeros((len(table), self.width))
        for part, (ours, theirs) in enumerate(zip(self.designs, other.designs, strict=True)):
            places = [self.edges[part] + ours.names.index(name) for name in theirs.names]
            carried[:, places] = table[:, other.columns[part]]
        return carried

    def _named_components(self, part: int) -> list[int]:
        """Return the components whose coefficients of this part are given to the user."""
        if part == GATE:
            return list(range(1, self.components))  # each is against the first
        if self.structure.shares(part):
            return [0]
        return list(range(self.components))

    def name(self, part: int) -> str:
        """Return a part's name among the parameters. A gate without covariates has none."""
        has_covariates = bool(self.structure.terms[part])
        if part == GATE:
            return "gate" if has_covariates else ""
        return f"log_{PARTS[part]}" if has_covariates else PARTS[part]

    @cached_property
    def axes(self) -> Axes:
        """The axis and labels of each named parameter that is a vector."""
        axes: dict[str, tuple[str, list[str]]] = {}
        for part, design in enumerate(self.designs):
            name = self.name(part)
            if not name:
                continue
            numbers = [str(g + 1) for g in self._named_components(part)]
            is_by_component = part == GATE or len(numbers) > 1
            if design.terms and is_by_component:
                labels = [f"{number}, {term}" for number in numbers for term in design.names]
                axes[name] = (f"{name}_term", labels)
            elif design.terms:
                axes[name] = (f"{name}_term", list(design.names))
            elif is_by_component:
                axes[name] = ("component", numbers)
        return axes

    def named(self, tables: Array) -> dict[str, Array]:
        """Return each part by draw: its coefficients, or without covariates its value."""
        named = {}
        for part, design in enumerate(self.designs):
            name = self.name(part)
            if not name:
                continue
            coefficients = tables[:, :, self.columns[part]] @ design.standardiser.T
            if part == GATE:
                coefficients = coefficients - coefficients[:, :1]
            coefficients = coefficients[:, self._named_components(part)]
            if name in self.axes:
                values = coefficients.reshape(len(tables), -1)
            else:
                values = coefficients[:, 0, 0]
            named[name] = values if design.terms else np.exp(np.maximum(values, -LARGEST_LOG))
        return named

    def table_of(self, draws: Draws) -> Array:
        """Return each draw's table: the inverse of `named`."""
        count = len(draws[self.name(BETA)])
        tables = np.zeros((count, *self.shape))
        for part, design in enumerate(self.designs):
            if name := self.name(part):
                values = draws[name].reshape(count, -1, len(design.names))
                if design.terms:
                    coefficients = values @ np.linalg.inv(design.standardiser.T)
                else:
                    coefficients = np.log(values)
                first_component = 1 if part == GATE else 0
                tables[:, first_component:, self.columns[part]] = coefficients
            elif "weight" in draws:  # which are all that a gate without covariates has
                tables[:, :, self.edges[GATE]] = np.log(np.maximum(draws["weight"], 1e-300))
        gate = tables[:, :, self.columns[GATE]]
        gate -= gate.mean(axis=1, keepdims=True)
        return tables
