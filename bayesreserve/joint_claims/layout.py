"""A model's coefficients: as a table, as free coordinates, and under the user's names.

The table has a row for each component, and a column for each column of each part's design. Where
components share a coefficient, or the gate's must sum to zero, there are fewer coordinates.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import Design
from bayesreserve.joint_claims.structure import ALPHAS, BETA, GATE, PARTS, Structure


def split_margins(
    first: Any, second: Any, dependence: Any, *, xp: Any = np
) -> tuple[Any, Any, Any]:
    """The log alphas, from the logs of the margins' shapes and of alpha3 / sqrt(alpha1 alpha2).

    Data fix the margins far better than how they divide, which in the alphas' own logs is a curved
    ridge that a sampler crosses slowly. `xp` is NumPy or PyTensor.
    """
    odds, skew = xp.exp(dependence), (first - second) / 2
    sinh = xp.sinh(skew)
    tilt = xp.arcsinh(odds * sinh)
    middle = (first + second) / 2 - xp.log(xp.cosh(tilt) + odds * xp.cosh(skew))
    return middle + skew + tilt, middle - skew - tilt, middle + dependence


@dataclass(frozen=True, eq=False)
class Layout:
    structure: Structure
    claims: Claims

    @cached_property
    def designs(self) -> list[Design]:
        made = {
            terms: Design.of(terms, self.claims) for terms in dict.fromkeys(self.structure.terms)
        }
        return [made[terms] for terms in self.structure.terms]

    @cached_property
    def edges(self) -> IntArray:
        return np.cumsum([0, *(len(design.names) for design in self.designs)])

    @cached_property
    def columns(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(self.edges.tolist())]

    @property
    def shape(self) -> tuple[int, int]:
        return self.structure.components, int(self.edges[-1])

    @cached_property
    def _spreads(self) -> list[Array]:
        """For each part, from its free rows of coefficients to the components'."""
        structure, count = self.structure, self.structure.components
        gate = np.zeros((count, 0)) if structure.equal_gate else linalg.helmert(count).T
        own = (
            np.ones((count, 1)) if structure.shares(k) else np.eye(count) for k in (*ALPHAS, BETA)
        )
        return [gate, *own]

    @cached_property
    def spread(self) -> Array:
        """From coordinates to the flattened table."""
        pick = np.eye(self.shape[1])
        return np.hstack(
            [
                np.kron(rows, pick[:, own])
                for rows, own in zip(self._spreads, self.columns, strict=True)
            ]
        )

    @cached_property
    def kinds(self) -> tuple[IntArray, IntArray]:
        """Each coordinate's part, and its column within that part."""
        column = np.abs(self.spread).argmax(axis=0) % self.shape[1]
        part = np.searchsorted(self.edges, column, "right") - 1
        return part, column - self.edges[part]

    @property
    def size(self) -> int:
        return self.spread.shape[1]

    def check_size(self, rows: int) -> None:
        if 2 * self.size > rows:
            raise InputError(
                f"{self.claims.source}: {rows:,} rows are too few for {self.size} parameters. "
                "Use fewer components or covariates."
            )

    def expand(self, free: Array) -> Array:
        return (free @ self.spread.T).reshape(*free.shape[:-1], *self.shape)

    def project(self, table: Array) -> Array:
        """The inverse of `expand`, or the nearest thing to it."""
        return table.reshape(*table.shape[:-2], -1) @ self.spread / np.sum(self.spread**2, axis=0)

    def table_at(self, x: Array) -> Array:
        """Coordinates hold the margins and the dependence in place of the alphas' intercepts."""
        table, intercepts = self.expand(x), self.edges[list(ALPHAS)]
        margins = np.moveaxis(table[..., intercepts], -1, 0)
        table[..., intercepts] = np.stack(split_margins(*margins), axis=-1)
        return table

    def coordinates(self, table: Array) -> Array:
        table, intercepts = table.copy(), self.edges[list(ALPHAS)]
        first, second, shared = np.moveaxis(table[..., intercepts], -1, 0)
        margins = np.logaddexp(first, shared), np.logaddexp(second, shared)
        table[..., intercepts] = np.stack([*margins, shared - (first + second) / 2], axis=-1)
        return self.project(table)

    def carried_from(self, other: "Layout", table: Array) -> Array:
        """Another model's table, with zero for each coefficient that it lacks."""
        carried = np.zeros((len(table), self.shape[1]))
        for k, (ours, theirs) in enumerate(zip(self.designs, other.designs, strict=True)):
            places = [self.edges[k] + ours.names.index(name) for name in theirs.names]
            carried[:, places] = table[:, other.columns[k]]
        return carried

    def _components(self, part: int) -> list[int]:
        """Those that have their own coefficients of a part. The gate's are against the first."""
        count = self.structure.components
        if part == GATE:
            return list(range(1, count))
        return [0] if self.structure.shares(part) else list(range(count))

    def name(self, part: int) -> str:
        if part == GATE:
            return "gate" if self.structure.terms[GATE] else ""
        return f"log_{PARTS[part]}" if self.structure.terms[part] else PARTS[part]

    @cached_property
    def axes(self) -> Axes:
        axes: dict[str, tuple[str, list[str]]] = {}
        for part, design in enumerate(self.designs):
            numbers = [str(g + 1) for g in self._components(part)]
            alike = part != GATE and len(numbers) == 1
            if design.terms:
                labels = [
                    name if alike else f"{g}, {name}" for g in numbers for name in design.names
                ]
                axes[self.name(part)] = f"{self.name(part)}_term", labels
            elif part != GATE and not alike:
                axes[self.name(part)] = "component", numbers
        return axes

    def named(self, table: Array) -> dict[str, Array]:
        """For tables by draw: a parameter itself, or with covariates its coefficients."""
        named = {}
        for part, design in enumerate(self.designs):
            own = table[:, :, self.columns[part]] @ design.standardiser.T
            own = (own - own[:, :1] * (part == GATE))[:, self._components(part)]
            if name := self.name(part):
                flat = own.reshape(len(table), -1) if name in self.axes else own[:, 0, 0]
                named[name] = flat if design.terms else np.exp(np.maximum(flat, -200))
        return named

    def table_of(self, draws: Draws) -> Array:
        """The inverse of `named`. A gate without covariates is read from the weights."""
        count = len(draws[self.name(BETA)])
        table = np.zeros((count, *self.shape))
        for part, design in enumerate(self.designs):
            if name := self.name(part):
                own = draws[name].reshape(count, -1, len(design.names))
                own = own @ np.linalg.inv(design.standardiser.T) if design.terms else np.log(own)
                table[:, int(part == GATE) :, self.columns[part]] = own
            elif "weight" in draws:
                table[:, :, 0] = np.log(np.maximum(draws["weight"], 1e-300))
        gate = table[:, :, self.columns[GATE]]
        gate -= gate.mean(axis=1, keepdims=True)
        return table
