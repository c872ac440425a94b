"""A stretch of a loss's distribution function, by FFT of its exact Laplace transform.

The transform is taken along a line beside the imaginary axis, which damps the tail so that it
cannot wrap around, however heavy. High frequencies are tapered, so a jump or a spike far from
the stretch does not ring into it.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft, special

from bayesreserve.arrays import Array, ComplexArray, IntArray

RATIO = 4
"""Of one window's width to the next. A window is trusted from an eighth of its width to half."""
FEWEST_FREQUENCIES, MOST_FREQUENCIES = 128, 8192
_DAMPING, _POINTS_PER_FREQUENCY = 14.0, 8
_ROUGH_SHARE, _NOISE = 0.7, 2e-5
_IMPOSSIBLE = 1e-14


class Parts(Protocol):
    """A loss that is a sum of parts, none of them negative, under each of some draws."""

    @property
    def means(self) -> Array:
        """By draw and part."""

    @property
    def none(self) -> Array:
        """The probability of no loss at all, by draw."""

    def transforms(self, t: ComplexArray, draws: IntArray, parts: bool) -> ComplexArray:
        """E[exp(-t total)] and then, if asked for, each E[part exp(-t total)].

        By draw, those, and t.
        """


def floor_of(loss: Parts) -> float:
    """An amount that the loss exceeds under every draw, by Chernoff's bound; or zero."""
    t = np.array([600.0, 300, 150, 75]) / loss.means.sum(axis=1).max()
    values = loss.transforms(t.astype(complex), np.arange(len(loss.means)), False).real
    return max(0.0, float(np.max(np.log(_IMPOSSIBLE / values.max(axis=(0, 1))) / t)))


@dataclass(frozen=True, eq=False)
class Curves:
    """Along the amounts x of a window. All but those lead with an axis of draws."""

    amounts: Array
    cumulative: Array
    doubt: Array
    """How much the probability beyond x moves, as a share of it, with fewer frequencies."""
    excess: Array
    """E[max(total - x, 0)]."""
    tails: Array
    """E[part, where total > x], by draw, part and x."""


@dataclass(frozen=True)
class Window:
    """Widths are powers of the ratio, so that related losses can share their work."""

    floor: float
    power: int

    @classmethod
    def holding(cls, floor: float, amount: float) -> "Window":
        return cls(floor, math.ceil(math.log(2 * (amount - floor), RATIO)))

    def moved(self, by: int) -> "Window":
        return Window(self.floor, self.power + by)

    @property
    def width(self) -> float:
        return float(RATIO) ** self.power

    def points(self, first: int, end: int) -> Array:
        return (_DAMPING + 2j * math.pi * np.arange(first, end)) / self.width

    def curves(self, transforms: ComplexArray, means: Array, none: Array) -> Curves:
        """From the transforms at this window's first points."""
        count, wrapped = transforms.shape[-1], 1 / math.expm1(_DAMPING)
        t, size = self.points(0, count), _POINTS_PER_FREQUENCY * count
        kept = slice(size // (2 * RATIO), size // 2 + 1)
        above = np.arange(size)[kept] * self.width / size
        undamped = np.exp(_DAMPING * above / self.width) * size / self.width

        def inverse(values: ComplexArray, share: float = 1.0) -> Array:
            taper = special.erfc(11 * (np.arange(count) / (share * count) - 0.6)) / 2
            return fft.irfft(values * taper, size)[..., kept] * undamped

        none, mean = none[:, None], means.sum(axis=1)[:, None] - self.floor
        shift = np.exp(t * self.floor) / t
        total = (transforms[:, 0] - none * (not self.floor)) * shift
        fine, rough = (
            inverse(total, share) + none - (1 - none) * wrapped for share in (1, _ROUGH_SHARE)
        )
        area = inverse(total / t) - ((1 - none) * (above + self.width) - mean) * wrapped
        parts = means[:, : transforms.shape[1] - 1, None]
        return Curves(
            amounts=self.floor + above,
            cumulative=fine,
            doubt=np.abs(fine - rough) / (np.abs(1 - fine) + _NOISE),
            excess=mean - (1 - none) * above + area,
            tails=parts * (1 + wrapped) - inverse(transforms[:, 1:] * shift),
        )
