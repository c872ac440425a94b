"""The density of a loss's size as a polynomial on each of some panels, and its exact transform.

A grid would have to be as fine as the smallest loss and as long as the largest. Panels can widen
as the density flattens, and a polynomial times an exponential has a closed integral.
"""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from bayesreserve.arrays import Array, ComplexArray, IntArray
from bayesreserve.compiled import compiled
from bayesreserve.predictive.distribution import LossDistribution

_TERMS, _KNOTS = 6, 24
_NODES, _WEIGHTS = legendre.leggauss(_TERMS)
_DAMPED, _LEFT_BEYOND = 45.0, 1e-8
_BATCH = 512


@compiled
def _integrals(edges: Array, t: ComplexArray) -> ComplexArray:
    """Of each Legendre polynomial times exp(-t x), averaged over each panel.

    They are modified spherical Bessel functions of t times half the panel's width.
    """
    found = np.empty((edges.size - 1, _TERMS, t.size), dtype=np.complex128)
    for p in range(edges.size - 1):
        for k in range(t.size):
            z = -t[k] * (edges[p + 1] - edges[p]) / 2
            if z.real**2 + z.imag**2 < 6:
                lead, square = cmath.exp(-t[k] * edges[p] + z), z * z / 2
                for n in range(_TERMS):
                    term = total = 1 + 0j
                    for j in range(1, 14):
                        term *= square * (1 / (j * (2 * n + 2 * j + 1)))
                        total += term
                        if abs(term.real) + abs(term.imag) < 1e-17:
                            break
                    found[p, n, k] = lead * total
                    lead *= z * (1 / (2 * n + 3))
                continue
            left, right, inverse = (
                cmath.exp(-t[k] * edges[p]),
                cmath.exp(-t[k] * edges[p + 1]),
                1 / z,
            )
            before, now = (right + left) * inverse * 0.5, (right - left) * inverse * 0.5
            for n in range(_TERMS):
                found[p, n, k] = now
                before, now = now, before - (2 * n + 1) * inverse * now
    return found


@dataclass(frozen=True, eq=False)
class TabulatedSizes:
    edges: Array
    masses: Array
    """By draw, panel and Legendre polynomial. A panel's first is its probability."""
    moments: Array
    """The same of the density times the amount."""
    means: Array
    """Exact, by draw: a heavy tail's lies partly beyond any panel."""

    @classmethod
    def of(cls, density: Callable[[Array], Array], edges: Array, means: Array) -> "TabulatedSizes":
        """`density` gives its values by draw and amount."""
        halves = np.diff(edges)[:, None] / 2
        amounts = edges[:-1, None] + halves * (1 + _NODES)
        values = density(amounts.ravel()).reshape(-1, *amounts.shape) * halves
        project = (
            _WEIGHTS[:, None] * legendre.legvander(_NODES, _TERMS - 1) * (2 * np.arange(_TERMS) + 1)
        )
        return cls(edges, values @ project, values * amounts @ project, means)

    def transforms(self, t: ComplexArray, draws: IntArray, biased: bool) -> ComplexArray:
        """E[exp(-t X)] - 1 and then, if asked for, E[X exp(-t X)]: by those, draw and t."""
        reach = max(int(np.searchsorted(self.edges[:-1], _DAMPED / t.real.min())), 1)
        tables = [table[draws, :reach] for table in (self.masses, self.moments)[: 1 + biased]]
        flat = np.reshape(tables, (-1, reach * _TERMS))
        parts = [
            (
                flat
                @ _integrals(self.edges[: reach + 1], t[k : k + _BATCH])
                .reshape(flat.shape[1], -1)
                .view(float)
            )
            for k in range(0, t.size, _BATCH)
        ]
        found = np.hstack(parts).view(complex).reshape(1 + biased, draws.size, t.size)
        found[0] -= self._total[draws, None]
        return found

    @cached_property
    def _total(self) -> Array:
        """One, but for an error that thousands of losses would multiply."""
        return self.masses[:, :, 0].sum(axis=1)

    def distribution(self, sd: float, draws: slice = slice(None)) -> LossDistribution:
        """Over these draws together."""
        places = np.linspace(-1, 1, _KNOTS + 1)[1:]
        integrals = legendre.legval(places, legendre.legint(np.eye(_TERMS), lbnd=-1)) / 2

        def accumulated(table: Array) -> Array:
            within = table[draws].mean(axis=0) @ integrals
            return np.append(0, within + (np.cumsum(within[:, -1]) - within[:, -1])[:, None])

        knots = np.append(
            self.edges[0], self.edges[:-1, None] + np.diff(self.edges)[:, None] * (1 + places) / 2
        )
        cumulative = np.maximum.accumulate(accumulated(self.masses) / self._total[draws].mean())
        last, mean = (
            int(np.searchsorted(cumulative, 1 - _LEFT_BEYOND)) - 1,
            float(self.means[draws].mean()),
        )
        beyond = (mean - accumulated(self.moments)[last]) / (1 - cumulative[last])
        end = max(2 * beyond - knots[last], knots[last])
        return LossDistribution(
            mean, sd, np.append(knots[: last + 1], end), np.append(cumulative[: last + 1], 1)
        )
