"""The variables of a mixture of experts in PyMC, and how they follow from the quantities.

They are our engine's coordinates under names: for each part, an intercept and the slopes of its
standardised covariates. The gate's are held for every component, and sum to zero over them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.layout import CoefficientLayout
from bayesreserve.joint_claims.structure import GATE, PARTS

INTERCEPTS = ("gating_intercept", "margin1", "margin2", "dependence", "rate")
"""The free variable in each part's first column. The alphas' three together set their logs."""
SLOPES = tuple(f"{part}_slopes" for part in PARTS)

_MEANINGS = {
    "alpha1": "shape of the first amount's own part",
    "alpha2": "shape of the second amount's own part",
    "alpha3": "shape of the part that is in both amounts",
    "beta": "rate of all three parts",
}
_PER_UNIT = "for one sd of a number or for a category against the first"

DESCRIPTIONS = {
    "weight": "Each component's share, on average over the fitted policies.",
    "gate": "The coefficients of the log odds of each later component against the first.",
    **{name: f"The {meaning}." for name, meaning in _MEANINGS.items()},
    **{
        f"log_{name}": f"The coefficients of the log of the {meaning}, in the covariates' units."
        for name, meaning in _MEANINGS.items()
    },
    "mean_total": "The expected sum of both amounts, on average over the fitted policies.",
    "gating_intercept": "Each component's log share at the covariates' means, less their average.",
    "gating_slopes": f"The change in gating_intercept {_PER_UNIT}.",
    "margin1": "The log of alpha1 + alpha3, the first amount's shape, at the covariates' means.",
    "margin2": "The log of alpha2 + alpha3, the second amount's shape, at the covariates' means.",
    "dependence": "The log of alpha3 / sqrt(alpha1 alpha2), at the covariates' means.",
    "rate": "The log of beta, at the covariates' means.",
    **{f"{name}_slopes": f"The change in the log of {name} {_PER_UNIT}." for name in _MEANINGS},
    "amounts": "Each policy's two amounts. Equal ones are fitted a third of their rounding apart.",
    "total": "The sum of each policy's two amounts.",
}


class _Block(NamedTuple):
    """The place of a free variable in the table of coefficients."""

    name: str
    columns: int | slice
    dims: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MixtureVariables:
    """The `Variables` of a mixture of experts."""

    policies: Policies
    quantities_at: Callable[[Array], Draws]
    """The quantities at our engine's coordinates, with each draw's components relabelled."""

    @property
    def layout(self) -> CoefficientLayout:
        return self.policies.layout

    @property
    def coords(self) -> Coords:
        claims = self.policies.claims
        coords = {"observation": claims.row_labels, "response": list(claims.responses)}
        if self.layout.components > 1:
            coords["component"] = [str(g + 1) for g in range(self.layout.components)]
        for part, design in zip(PARTS, self.layout.designs, strict=True):
            if design.terms:
                coords[f"{part}_term"] = list(design.names[1:])
        return coords

    @property
    def dims(self) -> Dims:
        dims = {block.name: block.dims for block in self._blocks()}
        return dims | {"amounts": ("observation", "response")}

    def _blocks(self) -> Iterator[_Block]:
        layout = self.layout
        for part, columns in enumerate(layout.columns):
            if part == GATE and not layout.has_gate:
                continue
            is_by_component = layout.components > 1 and not layout.structure.shares(part)
            component = ("component",) if is_by_component else ()
            yield _Block(INTERCEPTS[part], columns.start, component)
            if layout.designs[part].terms:
                term = f"{PARTS[part]}_term"
                # PyMC's ZeroSumNormal sums to zero along its last dimension.
                dims = (term, *component) if part == GATE else (*component, term)
                yield _Block(SLOPES[part], slice(columns.start + 1, columns.stop), dims)

    def free(self, draws: Draws) -> Draws:
        layout = self.layout
        tables = layout.expand(layout.coordinates(layout.table_of(draws)))
        free = {}
        for name, columns, dims in self._blocks():
            values = tables[:, :, columns]
            if "component" not in dims:
                free[name] = values[:, 0]
            else:
                free[name] = np.moveaxis(values, 1, 1 + dims.index("component"))
        return free

    def quantities(self, free: Draws) -> Draws:
        tables = np.zeros((len(free["rate"]), *self.layout.shape))
        for name, columns, dims in self._blocks():
            if "component" not in dims:
                tables[:, :, columns] = free[name][:, None]
            else:
                tables[:, :, columns] = np.moveaxis(free[name], 1 + dims.index("component"), 1)
        return self.quantities_at(self.layout.project(tables))

    def observed(self) -> Draws:
        return {"amounts": self.policies.claims.untied_amounts}

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        batches = self.policies.batches(self.layout.table_of(draws))
        amounts = np.concatenate([self.policies.laws(batch).sample(rng) for batch in batches])
        return {"amounts": amounts, "total": amounts.sum(axis=-1)}
