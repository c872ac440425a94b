"""Choosing the whole-number shapes of an Erlang or Pascal mixture, and how many there are.

After Lee and Lin (2010): fit by EM, drop components while the criterion falls, and move each shape
while the likelihood rises.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from bayesreserve.arrays import Array, IntArray

_MOST_SWEEPS = 12
_RESCALINGS = (0.7, 0.85, 1.15, 1.4)


@dataclass(frozen=True, eq=False)
class Shaped:
    shapes: IntArray
    """By component and margin."""
    weights: Array
    scale: float
    loglik: float = -np.inf

    @property
    def size(self) -> int:
        """Its number of parameters, with each shape counted as one."""
        return self.shapes.size + self.weights.size

    def merged(self) -> "Shaped":
        """With equal components as one, in order."""
        shapes, position = np.unique(self.shapes, axis=0, return_inverse=True)
        return replace(self, shapes=shapes, weights=np.bincount(position.ravel(), self.weights))

    def without(self, components: int | IntArray) -> "Shaped":
        shapes, weights = (np.delete(x, components, axis=0) for x in (self.shapes, self.weights))
        return Shaped(shapes, weights / weights.sum(), self.scale)


class Refitter(Protocol):
    def refit(self, start: Shaped, moving: bool = False) -> Shaped:
        """By EM. If `moving`, its M-steps may also change the shapes."""

    def removal_costs(self, fitted: Shaped) -> Array:
        """Lowest for the component to try dropping first."""


@dataclass(frozen=True, eq=False)
class ShapeSearch:
    em: Refitter
    penalty: float
    """The criterion's, for each parameter."""
    tries: int = 3
    """How many components to try dropping before giving up."""
    gain: float = 2e-3
    """A rise in the log likelihood that is worth a move."""

    def score(self, fitted: Shaped) -> float:
        return self.penalty * fitted.size - 2 * fitted.loglik

    def reduced(self, now: Shaped, moving: bool) -> Shaped:
        while now.weights.size > 1:
            order = np.argsort(self.em.removal_costs(now))[: self.tries]
            smaller = (self.em.refit(now.without(g), moving) for g in order)
            if not (better := next((x for x in smaller if self.score(x) < self.score(now)), None)):
                break
            now = better
        return now

    def adjusted(self, now: Shaped) -> Shaped:
        """Each shape up and then down, by steps that double for as long as they help."""
        for _ in range(_MOST_SWEEPS):
            before = now
            for place in np.ndindex(now.shapes.shape):
                now = self._moved(now, place, 1) or self._moved(now, place, -1) or now
            if now is before:
                break
        return now.merged()

    def _moved(self, now: Shaped, place: tuple[int, ...], step: int) -> Shaped | None:
        shapes = now.shapes.copy()
        shapes[place] += step
        if shapes[place] < 1:
            return None
        moved = self.em.refit(replace(now, shapes=shapes))
        if not moved.loglik > now.loglik + self.gain:
            return None
        return self._moved(moved, place, 2 * step) or moved

    def rescaled(self, now: Shaped) -> Shaped:
        """Another scale, with all the shapes moved to suit. Single moves cannot get there."""
        for _ in range(_MOST_SWEEPS):
            starts = (
                Shaped(
                    np.maximum(np.rint(now.shapes / by), 1).astype(int), now.weights, now.scale * by
                )
                for by in _RESCALINGS
            )
            best = min((self.em.refit(start, moving=True) for start in starts), key=self.score)
            if not self.score(best) < self.score(now) - 2 * self.gain:
                break
            now = best
        return now

    def finished(self, now: Shaped, moving: bool) -> Shaped:
        """Adjusted and reduced in turn, until neither helps."""
        while True:
            adjusted = self.adjusted(now)
            if (now := self.reduced(adjusted, moving)) is adjusted:
                return now

    def best(self, starts: list[Shaped], finalists: int = 2) -> Shaped:
        """Every start is reduced with its shapes moving, and the best few are finished."""
        found = [self.reduced(self.em.refit(start, moving=True), moving=True) for start in starts]
        kept = sorted(found, key=self.score)[:finalists]
        return min((self.finished(self.rescaled(x), moving=True) for x in kept), key=self.score)
