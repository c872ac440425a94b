"""Finding where a user's posterior lies and how wide it is, before our engine samples it.

Our own models have coordinates of about unit size, and a mode to start from. A user's may be in
millions, and a hierarchical model's density may rise without end as its spread goes to zero. So we
fit independent normals to it, by variational inference on a few fixed points. That only sets the
sampler's start and units, and cannot bias a draw.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.maximum import find_mode
from bayesreserve.inference.model import Target
from bayesreserve.threads import serial_linear_algebra

Evaluate = Callable[[Array], tuple[float, Array]]
"""Returns the log density and its gradient."""

_PAIRS = 4
"""Of opposite points, over which the log density is averaged."""
_MOST_ROUNDS = 6
_SETTLED = 1.0
"""A round that gains less log density than this is the last."""
_WIDTHS = 4.0 ** np.arange(-20, 21)


class Frame(NamedTuple):
    """A centre, and a unit for each coordinate."""

    centre: Array
    scales: Array


def frame_for(evaluate: Evaluate, start: Array) -> Frame:
    """Return about the mean of each coordinate, and its sd when the others are held still."""
    scores = np.random.default_rng(0).standard_normal((_PAIRS, start.size))
    scores /= np.sqrt(np.mean(scores**2, axis=0))
    scores = np.vstack([scores, -scores])
    widths = np.array([_width(evaluate, start, i) for i in range(start.size)])
    frame = Frame(start, widths)
    # The density may end nearby, and the first points must all be inside it.
    while not np.isfinite(_target(evaluate, frame, scores).evaluate(np.zeros(2 * start.size))[0]):
        if np.all(start + frame.scales == start):
            return Frame(start, widths)
        frame = Frame(start, frame.scales / 4)
    # Each round works in the units of the one before, which are nearer the truth.
    for _ in range(_MOST_ROUNDS):
        target = _target(evaluate, frame, scores)
        with serial_linear_algebra():
            best = find_mode(target, target.start, tolerance=1e-6)
        frame = _moved(frame, best)
        if target.evaluate(best)[0] - target.evaluate(target.start)[0] < _SETTLED:
            break
    return frame


def _width(evaluate: Evaluate, x: Array, coordinate: int) -> float:
    """Return about the longest step in one coordinate over which the density is nearly straight."""
    here, _ = evaluate(x)
    unit = np.zeros(x.size)
    unit[coordinate] = 1
    low = 0
    high = _WIDTHS.size
    while high - low > 1:
        middle = (low + high) // 2
        step = _WIDTHS[middle] * unit
        bend = evaluate(x + step)[0] + evaluate(x - step)[0] - 2 * here
        if abs(bend) < 1:
            low = middle
        else:
            high = middle
    return float(_WIDTHS[low])


def _moved(frame: Frame, change: Array) -> Frame:
    """Return the frame after a change: a shift in its own units, and then the log of a stretch."""
    shift, log_stretch = np.split(change, 2)
    with np.errstate(over="ignore"):
        return Frame(frame.centre + frame.scales * shift, frame.scales * np.exp(log_stretch))


def _target(evaluate: Evaluate, frame: Frame, scores: Array) -> Target:
    """Return the evidence lower bound, as a function of a change to the frame."""

    def lower_bound(change: Array, data: Array, gradient: Array) -> float:
        centre, scales = _moved(frame, change)
        _, log_stretch = np.split(change, 2)
        with np.errstate(all="ignore"):
            values, slopes = zip(*(evaluate(centre + scales * row) for row in scores), strict=True)
            d_shift = frame.scales * np.mean(slopes, axis=0)
            d_log_stretch = scales * np.mean(np.array(slopes) * scores, axis=0) + 1
            gradient[:] = np.concatenate([d_shift, d_log_stretch])
            return float(np.mean(values) + log_stretch.sum())

    return Target(lower_bound, np.empty(0), np.zeros(2 * frame.centre.size))
