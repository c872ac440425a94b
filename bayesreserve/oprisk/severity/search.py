"""Choosing a severity's shapes, and fitting the rest by EM."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.compiled import unpack
from bayesreserve.errors import InputError
from bayesreserve.files.grid import quoted
from bayesreserve.inference.criteria import penalty, removal_costs
from bayesreserve.inference.maximum import find_mode
from bayesreserve.inference.model import Target
from bayesreserve.inference.shape_search import Shaped, ShapeSearch
from bayesreserve.oprisk.severity import data, density
from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.points import FINE, ROUGH, Points
from bayesreserve.oprisk.severity.reading import is_enough
from bayesreserve.oprisk.severity.spec import SeveritySettings

_SPREADS = 2.0 ** np.arange(1, -6, -1)
_LEAST_SCALE = 1 / 500
"""Of the losses' own. Without a floor, components would shrink onto tied amounts for ever."""


@dataclass(frozen=True, eq=False)
class _EM:
    data: Array
    tail_share: float
    least_scale: float
    tolerance: float
    cycles: int = 150

    def weights(self, body: Array) -> Array:
        return np.append(body * (1 - self.tail_share), [self.tail_share] * bool(self.tail_share))

    def run(self, start: Shaped, moving: bool) -> tuple[Shaped, Array]:
        """Also gives the weights with any tail's."""
        shapes, weights = start.shapes[:, 0].astype(float), self.weights(start.weights)
        scale, loglik = density.run_em(
            shapes, weights, start.scale, self.data, moving, self.cycles, self.tolerance
        )
        most = min(1.2 * density.most_shape(unpack(self.data, density.RANGE)[0, 1] / scale), 1e15)
        if not (np.isfinite(loglik) and scale > self.least_scale and shapes.max() < most):
            return Shaped(start.shapes, start.weights, start.scale), self.weights(start.weights)
        body = weights[: shapes.size] / weights[: shapes.size].sum()
        return Shaped(shapes.astype(int)[:, None], body, scale, loglik), weights

    def refit(self, start: Shaped, moving: bool = False) -> Shaped:
        found = self.run(start, moving)[0]
        return found.merged() if moving else found

    def removal_costs(self, fitted: Shaped) -> Array:
        counts = unpack(self.data, density.POINTS)[2]
        members, shapes = np.empty((fitted.weights.size, counts.size)), fitted.shapes[:, 0] * 1.0
        density.expected_sums(
            shapes, self.weights(fitted.weights), fitted.scale, self.data, members
        )
        return removal_costs(members, fitted.weights, counts)


def _start(x: Array, counts: Array, scale: float, most: int) -> Shaped:
    """Tijms's approximation, with a shape only for every two sds that hold a loss."""
    places = np.sqrt(x / scale)
    while (cells := np.unique(np.floor(places), return_inverse=True)[1]).max() >= most:
        places /= 1.2
    weights = np.bincount(cells, counts)
    shapes = np.ceil(np.bincount(cells, counts * x) / weights / scale).astype(int)
    return Shaped(shapes[:, None], weights / weights.sum(), scale).merged()


def splice_for(sizes: LossSizes, spec: SeveritySettings, given: float | None) -> float | None:
    """None for an Erlang tail, or where too few losses are left for either part."""
    if spec.tail == "erlang":
        if given is not None:
            raise InputError("--splice is for --tail pareto. Add that, or leave it out.")
        return None
    if np.isfinite(sizes.upper):
        raise InputError("A Pareto tail has no upper end. Leave out --upper, or --tail pareto.")
    exact = np.sort(sizes.amounts[~sizes.censored])
    above = max(round(spec.tail_share * exact.size), data.FEWEST_LOSSES)
    values = np.unique(exact)
    between = (values[:-1] + values[1:])[values[:-1] <= exact[-min(above + 1, exact.size)]] / 2
    for splice in [given] if given else between[::-1]:
        if is_enough(exact[exact > splice]):
            if is_enough(exact[exact <= splice]):
                return float(splice)
            break
    if given:
        raise InputError(
            f"A splice at {given:,.10g} leaves {quoted(sizes.name)} with "
            f"{np.sum(exact <= given):,} losses below it and {np.sum(exact > given):,} above. "
            f"Each side needs {data.FEWEST_LOSSES} of varied sizes. Give another --splice."
        )
    return None


def _tail_start(packed: Array) -> Array:
    excesses = unpack(packed, density.EXCESSES)
    start = np.array([special.logit(0.3), np.log(np.average(excesses[0], weights=excesses[1]) / 2)])
    return find_mode(Target(density.pareto_term, packed, start), start, 1e-15)


def fit_severity_part(
    sizes: LossSizes, spec: SeveritySettings, splice: float | None
) -> SeverityPart:
    points = Points(sizes, splice)
    rough, fine, share = points.packed(ROUGH), points.packed(FINE), float(points.in_tail.mean())
    body = sizes.amounts[~points.in_tail & ~sizes.censored] / points.unit
    low, median, high = np.quantile(body, [0.25, 0.5, 0.75])
    own = min(max((high - low) ** 2 / median, body.var() / body.mean() / 20), median)
    gain = max(2e-3, 3e-6 * len(sizes))
    em = _EM(rough, share, _LEAST_SCALE * own, gain / 4)
    x, _, counts, *_ = unpack(rough, density.POINTS)
    starts = [_start(x, counts, own * spread, spec.most_components) for spread in _SPREADS]
    best = ShapeSearch(em, penalty(spec.criterion, len(sizes)), gain=gain).best(starts, 3)
    best, weights = _EM(fine, share, 0.0, 1e-9, cycles=20_000).run(best, moving=False)
    logs = np.log(np.maximum(weights, 1e-30))
    start = [logs[1:] - logs[0], [np.log(best.scale)], _tail_start(fine) if share else []]
    return SeverityPart(points, best.shapes[:, 0], np.concatenate(start), spec.priors)
