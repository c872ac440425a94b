"""A model's PyMC variables as NumPy sees them, so that any fit can hold them without PyMC."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from bayesreserve.arrays import Array

Draws = Mapping[str, Array]
"""Quantities by name. Engines lead with chain and draw; models see one axis of draws."""

Coords = Mapping[str, Sequence[str] | Array]
"""The labels along each dimension."""

Dims = Mapping[str, tuple[str, ...]]
"""The dimensions of each variable that is not a single number."""


class Variables(Protocol):
    """The link between a fit's quantities and the variables of its PyMC model.

    The PyMC model takes its `coords` and `dims` from here. Where they differ from a posterior's,
    PyMC 5 draws the variable from its prior without a word. A variable that shares its name with a
    quantity is that quantity, with the same dimension.
    """

    @property
    def coords(self) -> Coords: ...

    @property
    def dims(self) -> Dims:
        """The dimensions of the free and the observed variables."""

    def free(self, draws: Draws) -> Draws:
        """Return the value of every free variable, for each draw of the quantities."""

    def quantities(self, free: Draws) -> Draws:
        """Return the quantities, for each draw of the free variables. It undoes `free`."""

    def observed(self) -> Draws:
        """Return the data of every observed variable."""

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """Simulate the data again, once for each draw of the quantities.

        It has every observed variable, and the model's `observed_name` if that is none of them.
        """
