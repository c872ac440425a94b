"""A Poisson number of claims of a given severity: Meyers (2009), Simulation Algorithm 1.

In a fit only the expected number of claims moves. So each amount's log density is worked out by FFT
at a few dozen counts, once, and tabulated as quintics in the log of the count.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import compiled
from bayesreserve.distributions import tweedie
from bayesreserve.distributions.compound_lattice import Lattice, Node, lattice_for
from bayesreserve.distributions.severity import ClaimMix, Severity

# The columns of a table. Each row is a polynomial in the log count less its START, and serves until
# the next row's START. The first and the last are straight lines, which serve beyond the nodes.
START, VISIBLE_SHARE, CONSTANT = range(3)
DEGREE = 5
LEAST_LOG_COUNT = -700.0
"""It stands in for the log of no claims, in the polynomials."""

_TOLERANCE = 1e-4
"""Of a quintic at its middle. That then becomes a node, which divides the error by about 64."""
_NARROWEST = 2.0**-12
_REACH_DOWN = 20.0
_REACH_UP = 8.0
_LARGE_CLAIMS = 32
_CELLS_AT_ONCE = 2**14


def density_table(
    claims: ClaimMix, amount: float, lowest: float = -math.inf, highest: float = math.inf
) -> Array:
    """Return what `log_density_and_slope` needs of one amount.

    The log counts `lowest` and `highest` save work, where none will be asked for beyond them.
    """
    if amount == 0:
        return _constant_table(0.0)  # its probability is exactly that of no claim
    if not 0 < amount < math.inf:
        return _constant_table(-math.inf)
    lattice = lattice_for(claims, amount)
    centre = lattice.node(lattice.central_log_count()) if lattice.probabilities.any() else None
    if centre is None:
        return _constant_table(-math.inf)

    bottom = max(lowest, min(centre.log_count, 0.0) - _REACH_DOWN)
    top = min(highest, centre.log_count + _REACH_UP)
    below = _nodes_towards(lattice, centre, bottom, direction=-1)
    above = _nodes_towards(lattice, centre, top, direction=1)
    nodes = [*reversed(below), centre, *above]

    starts = [node.log_count for node in (nodes[0], *nodes)]
    pieces = [_tangent(nodes[0]), *(_quintic(*ends) for ends in pairwise(nodes))]
    pieces.append(_tangent(nodes[-1]))
    return np.column_stack([starts, np.full(len(starts), lattice.visible_share), pieces])


def _constant_table(log_series: float) -> Array:
    return np.array([[0.0, 1.0, log_series, *[0.0] * DEGREE]])


def is_possible(table: Array) -> bool:
    """Return whether the claims can add up to the table's amount."""
    return bool(table[0, CONSTANT] > -math.inf)


def _nodes_towards(lattice: Lattice, first: Node, end: float, direction: int) -> list[Node]:
    """Return nodes from `first` until past `end`, or until the density is lost in noise."""

    @cache
    def node_at(distance: float) -> Node | None:
        return lattice.node(first.log_count + direction * distance)

    nodes = [first]
    distance = 0.0
    width = 0.5
    while direction * (end - nodes[-1].log_count) > 0 and width >= _NARROWEST:
        far = node_at(distance + width)
        middle = node_at(distance + width / 2) if far else None
        misfit = _misfit(lattice, nodes[-1], middle, far) if middle and far else math.inf
        if middle and far and misfit < 1:
            nodes += [middle, far]
            distance += width
            if misfit < 0.1:
                width *= 2
        else:
            width /= 2
    return nodes[1:]


def _misfit(lattice: Lattice, near: Node, middle: Node, far: Node) -> float:
    """Return the error of the quintic between two nodes, as a share of what is allowed."""
    coefficients = _quintic(near, far)
    half = middle.log_count - near.log_count
    value_error = polynomial.polyval(half, coefficients) - middle.log_series
    slope_error = polynomial.polyval(half, polynomial.polyder(coefficients)) - middle.slope
    # Far into a tail, only the first digits of the log density matter.
    log_density = middle.log_series - math.exp(middle.log_count) * lattice.visible_share
    depth = abs(log_density + math.log(lattice.step * lattice.steps))
    allowed = _TOLERANCE * (1 + depth) + near.noise + middle.noise + far.noise
    return float(abs(value_error) + abs(slope_error * half)) / allowed


def _tangent(node: Node) -> list[float]:
    return [node.log_series, node.slope, 0.0, 0.0, 0.0, 0.0]


def _quintic(start: Node, end: Node) -> list[float]:
    """Return Hermite's polynomial, which has both nodes' values, slopes and curvatures."""
    width = end.log_count - start.log_count
    # What the parabola from the start leaves unexplained at the end.
    value = end.log_series - start.log_series - width * (start.slope + width * start.curvature / 2)
    slope = width * (end.slope - start.slope - width * start.curvature)
    curvature = width**2 * (end.curvature - start.curvature)
    return [
        start.log_series,
        start.slope,
        start.curvature / 2,
        (10 * value - 4 * slope + curvature / 2) / width**3,
        (-15 * value + 7 * slope - curvature) / width**4,
        (6 * value - 3 * slope + curvature / 2) / width**5,
    ]


@compiled
def log_density_and_slope(log_count: float, table: Array) -> tuple[float, float]:
    """Return the log density of a table's amount, and its derivative in the log expected count.

    An amount of zero gets its log probability.
    """
    visible_count = math.exp(log_count) * table[0, VISIBLE_SHARE]
    if not math.isfinite(visible_count):
        return -math.inf, 0.0
    row = 0
    while row + 1 < table.shape[0] and table[row + 1, START] <= log_count:
        row += 1
    distance = max(log_count, LEAST_LOG_COUNT) - table[row, START]
    value = 0.0
    slope = 0.0
    for power in range(DEGREE, -1, -1):
        slope = slope * distance + value
        value = value * distance + table[row, CONSTANT + power]
    return value - visible_count, slope - visible_count


@compiled
def log_densities(log_counts: Array, table: Array) -> Array:
    """Return the log density of a table's amount, at each log of an expected count."""
    values = np.empty(log_counts.size)
    for i in range(log_counts.size):
        values[i], _ = log_density_and_slope(log_counts[i], table)
    return values


def sample(claims: ClaimMix, mean: Array, rng: np.random.Generator) -> Array:
    """Return one random total for each mean."""
    counts = np.ravel(mean) / claims.mean
    totals = np.zeros(counts.size)
    for start in range(0, counts.size, _CELLS_AT_ONCE):
        batch = slice(start, start + _CELLS_AT_ONCE)
        for severity, share in claims.parts():
            totals[batch] += _totals(severity, share * counts[batch], rng)
    return totals.reshape(np.shape(mean))


def sample_by_kind(
    mixes: Sequence[ClaimMix], kinds: IntArray, mean: Array, rng: np.random.Generator
) -> Array:
    """Return one random total for each mean. `kinds` picks its claims, along the last axis."""
    totals = np.empty(mean.shape)
    for kind, claims in enumerate(mixes):
        totals[..., kinds == kind] = sample(claims, mean[..., kinds == kind], rng)
    return totals


def _totals(severity: Severity, counts: Array, rng: np.random.Generator) -> Array:
    """Return a total for each expected count, claim by claim.

    Where over 64 claims are expected, only the largest 32 or so are drawn singly. The others have
    no tail, and their sum is drawn from the Tweedie of the same mean and variance.
    """
    is_busy = counts > 2 * _LARGE_CLAIMS
    large_share = np.ones(counts.size)
    large_share[is_busy] = _LARGE_CLAIMS / counts[is_busy]
    cell_of_claim = np.repeat(np.arange(counts.size), rng.poisson(counts * large_share))
    shares_above = large_share[cell_of_claim] * (1 - rng.random(cell_of_claim.size))
    totals = np.zeros(counts.size)
    totals += np.bincount(cell_of_claim, severity.exceeded_by(shares_above), counts.size)

    large_share = large_share[is_busy]
    threshold = severity.exceeded_by(large_share)
    first_moment, second_moment = (
        (severity.limited_moment(threshold, order) - large_share * threshold**order)
        / (1 - large_share)
        for order in (1, 2)
    )
    small_claim = np.maximum(first_moment, 1e-12 * severity.moment(1))
    squared_cv = np.maximum(second_moment / small_claim**2 - 1, 1e-12)
    small_total = counts[is_busy] * (1 - large_share) * small_claim
    totals[is_busy] += tweedie.sample(small_total, small_claim, 1 / squared_cv, rng)
    return totals
