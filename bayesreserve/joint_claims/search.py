"""Finding a mixture's best mode from several starts: Hu, Murphy and O'Hagan (2019), section 3.1."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import special
from scipy.cluster import vq

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.maximum import find_mode
from bayesreserve.joint_claims import em
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.model import Mixture

_MOST_SEARCHED = 2500
"""Starts are compared on so many policies, and only the best goes on to all."""
_TRIAL_CYCLES = 12
_NARROWEST_MARGIN, _THINNEST_SPREAD, _ALIKE = 2000, 0.02, 0.01


@dataclass(frozen=True, eq=False)
class Summit:
    table: Array
    height: float
    members: Array
    collapse: str
    """What is wrong with a component, if anything."""


def collapse(policies: Policies, table: Array, members: Array) -> str:
    """The likelihood grows without bound as a component closes on a few policies, or on ties."""
    layout, shapes = policies.layout, np.exp(table[:, policies.layout.edges[1:4]])
    own = sum(len(layout.designs[k].names) for k in range(1, 5) if not layout.structure.shares(k))
    for g, count in enumerate(members.sum(axis=0)):
        if len(table) > 1 and count < own + 2:
            return f"component {g + 1} has collapsed onto about {count:.0f} of the policies"
        if shapes[g, :2].min() + shapes[g, 2] > _NARROWEST_MARGIN:
            return f"component {g + 1} has collapsed onto almost a single pair of amounts"
        if shapes[g, :2].sum() < _THINNEST_SPREAD * shapes[g, 2]:
            return f"component {g + 1} has collapsed onto the line where both amounts are equal"
        alike = np.abs(table[:g] - table[g])[:, layout.edges[1] :].max(axis=1) < _ALIKE
        if alike.any():
            return f"component {g + 1} has collapsed onto component {alike.argmax() + 1}"
    return ""


def _partitions(policies: Policies, rng: np.random.Generator) -> Iterator[IntArray]:
    """By size, by ratio, and then by k-means, with and without the gate's covariates."""
    logs, count = np.log(policies.claims.amounts), policies.layout.shape[0]
    logs = (logs - logs.mean(axis=0)) / (logs.std(axis=0) + 1e-9)
    for score in (logs.sum(axis=1), logs[:, 0] - logs[:, 1]):
        yield np.argsort(np.argsort(score)) * count // score.size
    gate = policies.gate.rows[policies.gate.of_row]
    while True:
        for points in (logs, np.hstack([logs, gate / 2])):
            weighted = points * rng.lognormal(0, 0.5, points.shape[1])
            centres = weighted[rng.choice(len(points), count, replace=False)]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an empty cluster only makes a poor start
                labels = vq.kmeans2(weighted, centres, iter=3, minit="matrix")[1]
            yield labels


def from_members(policies: Policies, members: Array, rng: np.random.Generator) -> Array:
    """An M-step, as if X3 were a random share of the smaller amount."""
    layout, amounts = policies.layout, policies.claims._untied
    shared = amounts.min(axis=1, keepdims=True) * rng.uniform(0.05, 0.7, (len(amounts), 1))
    means = np.array([*np.log([amounts[:, :1] - shared, amounts[:, 1:] - shared, shared]), shared])
    table = np.zeros(layout.shape)
    table[:, layout.edges[4]] = np.log(members.sum(axis=0) / (amounts.mean(axis=1) @ members))
    expected = em.Expected.given(policies, 0.98 * members + 0.02 * members.mean(0), means, np.nan)
    return layout.expand(em.m_step(expected, layout.project(table), steps=6))


def fresh_starts(policies: Policies, count: int, rng: np.random.Generator) -> list[Array]:
    components = policies.layout.shape[0]
    partitions = islice(_partitions(policies, rng), count if components > 1 else 2)
    return [from_members(policies, np.eye(components)[p] + 1e-6, rng) for p in partitions]


def climb(model: Mixture, table: Array, by_em: int = 0) -> Summit:
    """By so many cycles of EM, or else along the gradient. Components come smallest first."""
    policies, layout = model.policies, model.layout
    if by_em:
        table, path = em.run_em(policies, table, by_em)
        height = path[-1]
    else:
        target, x = model.target(), layout.coordinates(table)
        if np.isfinite(target.evaluate(x)[0]):
            x = find_mode(target, x)
        table, height = layout.table_at(x), target.evaluate(x)[0]
    if not np.isfinite(height):
        return Summit(table, -np.inf, np.zeros(0), "the amounts have no probability")
    members, logs = policies.memberships(table)[1], policies.log_parameters(table)
    sizes = special.logsumexp(logs[..., [0, 1, 2, 2]], axis=-1) - logs[..., 3]
    order = np.argsort(np.average(sizes[policies.experts.of_row], 0, members + 1e-12))
    table, members = table[order], members[:, order]
    return Summit(table, height, members, collapse(policies, table, members))


def search(
    model: Mixture, rng: np.random.Generator, by_em: bool = False, starts: Sequence[Array] = ()
) -> tuple[Summit, list[float]]:
    """The best summit without a collapse, if there is one; and how far each other fell short."""
    trial, count = model, len(model.policies.claims)
    if count > _MOST_SEARCHED:
        trial = replace(
            model, policies=model.policies.chosen(rng.permutation(count)[:_MOST_SEARCHED])
        )
    starts = [*starts, *fresh_starts(trial.policies, model.spec.starts, rng)]
    summits = [climb(trial, table, _TRIAL_CYCLES * by_em) for table in starts]
    summits.sort(key=lambda s: (s.height == -np.inf, bool(s.collapse), -s.height))
    best = summits[0]
    shortfalls = [best.height - other.height for other in summits[1:] if not other.collapse]
    if by_em or trial is not model:
        best = climb(model, best.table, em.MOST_CYCLES * by_em)
    if best.height == -np.inf:
        raise InputError(
            f"{model.layout.claims.source}: no start gave these amounts any probability. Check for "
            "absurd amounts or covariates, or try a simpler model."
        )
    return best, shortfalls
