"""Forward stepwise selection: Hu, Murphy and O'Hagan (2019), section 3.3."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import Design
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.formula import Factor, Term
from bayesreserve.joint_claims.layout import Layout
from bayesreserve.joint_claims.model import Mixture
from bayesreserve.joint_claims.search import Summit, climb, from_members, search
from bayesreserve.joint_claims.spec import MixtureSpec
from bayesreserve.joint_claims.structure import (
    ALPHAS,
    BETA,
    GATE,
    Structure,
    given_terms,
    terms_in,
)

log = logging.getLogger(__name__)

MOST_COMPONENTS = 5
_EXPERT_SETS = (*((k,) for k in (*ALPHAS, BETA)), ALPHAS, (*ALPHAS, BETA))
_RUNNERS_UP = 5
_FRESH_STARTS = 3
"""For one more component, beside halving each. The chosen model gets the full search."""


def criteria(loglik: float, parameters: int, members: Array) -> dict[str, float]:
    """Lower is better. ICL is BIC with a penalty for doubt over each policy's component."""
    bic = float(np.log(len(members)) * parameters - 2 * loglik)
    doubt = -2 * float(np.log(members.max(axis=1)).sum())
    return {"aic": 2 * parameters - 2 * loglik, "bic": bic, "icl": bic + doubt}


@dataclass(frozen=True)
class Step:
    """A model that was fitted on the way. `step` is None for one that was not taken."""

    step: int | None
    model: str
    loglik: float
    n_parameters: int
    aic: float
    bic: float
    icl: float


@dataclass(frozen=True, eq=False)
class Tried:
    layout: Layout
    summit: Summit

    def row(self, step: int | None) -> Step:
        loglik, size = self.summit.height, self.layout.size
        scores = criteria(loglik, size, self.summit.members)
        return Step(step, str(self.layout.structure), loglik, size, **scores)


def candidates(spec: MixtureSpec, claims: Claims) -> tuple[Term, ...]:
    """The terms of any formula given, or else every column that can be one."""
    given = Structure(terms=(*given_terms(spec, claims), terms_in(spec.covariates, claims)))
    if given.all_terms or spec.covariates:
        for factor in {factor for term in given.all_terms for factor in term}:
            Design.of(((factor,),), claims)
        return given.all_terms
    usable: list[Term] = []
    for name in claims.covariates:
        try:
            usable += Design.of(((Factor(name),),), claims).terms
        except InputError:
            continue
    return tuple(usable)


def _neighbours(now: Structure, terms: tuple[Term, ...], most: int) -> Iterator[Structure]:
    several = now.components > 1
    if now.components < most:
        yield replace(now, components=now.components + 1)
    for term in terms:
        yield from (now.adding(term, parts) for parts in (*[(GATE,)] * several, *_EXPERT_SETS))
    if several:
        for alpha, beta in ((False, False), (True, False), (False, True)):
            yield replace(now, shared_alpha=alpha, shared_beta=beta)
        yield replace(now, equal_gate=not now.equal_gate and not now.terms[GATE])


def _splits(policies: Policies, members: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Starts with one more component, by halving each in turn at its typical total."""
    totals = np.log(policies.claims.amounts.sum(axis=1))
    for own in members.T:
        upper = own * special.expit(4 * (totals - np.average(totals, weights=own)))
        rest = members - np.outer(upper, np.all(members == own[:, None], axis=0))
        yield from_members(policies, np.column_stack([np.maximum(rest, 0), upper]) + 1e-6, rng)


def select(
    claims: Claims, fitted: Claims, spec: MixtureSpec, rng: np.random.Generator
) -> tuple[Tried, tuple[Step, ...]]:
    """By maximum likelihood on `fitted`, which is `claims` or some of them. Also the steps."""
    if spec.type:
        raise InputError("--select chooses the type. Leave out --type.")
    terms, tried = candidates(spec, claims), dict[Structure, Tried]()
    brief = spec.model_copy(update={"starts": min(spec.starts, _FRESH_STARTS)})

    def attempt(structure: Structure, now: Tried | None) -> Tried:
        layout = Layout(structure, claims)
        layout.check_size(len(fitted))
        model = Mixture(Policies(layout, fitted), brief, bayesian=False)
        if now and structure.components == now.layout.shape[0]:
            return Tried(layout, climb(model, layout.carried_from(now.layout, now.summit.table)))
        starts = list(_splits(model.policies, now.summit.members, rng)) if now else []
        return Tried(layout, search(model, rng, starts=starts)[0])

    def score(each: Tried) -> float:
        return np.inf if each.summit.collapse else getattr(each.row(None), spec.criterion)

    path = [attempt(Structure(), None)]
    tried[Structure()] = path[0]
    while True:
        now = path[-1]
        log.info("Selecting, from %s", now.layout.structure)
        for structure in _neighbours(
            now.layout.structure, terms, spec.components or MOST_COMPONENTS
        ):
            try:
                tried[structure] = tried.get(structure) or attempt(structure, now)
            except InputError:  # too many parameters, or a term that cannot join those already in
                continue
        best = min(tried.values(), key=score)
        if not score(best) < score(now):
            break
        path.append(best)
    others = sorted((t for t in tried.values() if t not in path and score(t) < np.inf), key=score)
    steps = [each.row(k) for k, each in enumerate(path)]
    return now, (*steps, *(each.row(None) for each in others[:_RUNNERS_UP]))
