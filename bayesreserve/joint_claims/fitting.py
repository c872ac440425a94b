"""From claims and a model file to a fit: choose the model, find its mode, and run an engine."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayesreserve.arrays import IntArray
from bayesreserve.errors import InputError
from bayesreserve.files.specification import load_spec
from bayesreserve.inference.engines import check_run, run_engine
from bayesreserve.inference.maximum import judge_maximum
from bayesreserve.inference.provenance import Provenance
from bayesreserve.joint_claims import scoring, selection
from bayesreserve.joint_claims.analysis import ClaimsAnalysis
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import check_intercept
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.fit import ClaimsFit
from bayesreserve.joint_claims.formula import written
from bayesreserve.joint_claims.history import History
from bayesreserve.joint_claims.layout import CoefficientLayout
from bayesreserve.joint_claims.model import BAYESIAN_ENGINES, Mixture
from bayesreserve.joint_claims.predictions import new_policies
from bayesreserve.joint_claims.present.messages import collapse_in_words
from bayesreserve.joint_claims.reading import read_policies
from bayesreserve.joint_claims.search import Summit, search
from bayesreserve.joint_claims.spec import MixtureSpec
from bayesreserve.joint_claims.structure import structure_of
from bayesreserve.predictive.distribution import check_levels

if TYPE_CHECKING:
    from bayesreserve.inference.storage import Groups, Record

log = logging.getLogger(__name__)

_FEWEST_HELD_OUT = 10


class _Mode(NamedTuple):
    """The best mode found, and the model that has its pivot there."""

    model: Mixture
    summit: Summit
    history: History


def _best_mode(
    claims: Claims, rows: IntArray, spec: MixtureSpec, engine: str, rng: np.random.Generator
) -> _Mode:
    """Choose the structure if that is asked for, and search for its mode, on these rows."""
    if spec.select:
        chosen, steps = selection.select(claims, claims.chosen(rows), spec, rng)
        structure = chosen.layout.structure
        starts = [chosen.summit.table]
        history = History(
            steps=steps,
            candidates=written(selection.candidate_terms(spec, claims)),
            unreadable=() if spec.covariates else tuple(claims.table.faults.values()),
        )
    elif spec.covariates:
        raise InputError("--covariates is for --select. Add that, or give formulas instead.")
    else:
        structure = structure_of(spec, claims)
        starts = []
        history = History()

    check_intercept(structure.all_terms, claims)
    used_claims = claims.keeping(factor.column for factor in structure.all_factors)
    layout = CoefficientLayout(structure, used_claims)
    layout.check_size(len(claims))
    policies = Policies(layout, used_claims.chosen(rows))
    model = Mixture(policies, spec, bayesian=engine in BAYESIAN_ENGINES)
    summit, shortfalls = search(model, rng, by_em=engine == "em", starts=starts)
    return _Mode(
        model=replace(model, pivot=summit.table),
        summit=summit,
        history=replace(history, shortfalls=tuple(shortfalls)),
    )


def claims_model(
    claims: Claims, model: str | Path, settings: Mapping[str, Any] | None = None
) -> Mixture:
    """Return the Bayesian model of these claims, ready to be sampled from its best mode."""
    spec = load_spec(MixtureSpec, "joint_claims", model, settings)
    return _best_mode(claims, np.arange(len(claims)), spec, "mh", np.random.default_rng(1)).model


def _with_held_out_scores(
    history: History, claims: Claims, spec: MixtureSpec, engine: str, rng: np.random.Generator
) -> History:
    """Add the scores of a second fit, selection and all, on rows that it never saw."""
    shuffled = rng.permutation(len(claims))
    count = round(spec.holdout * len(claims))
    if count < _FEWEST_HELD_OUT:
        return history
    log.info("Fitting again without %s rows, to score it on them", f"{count:,}")
    held_out_rows = np.sort(shuffled[:count])
    fitted_rows = np.sort(shuffled[count:])
    # The gradient reaches the same maximum as EM, and sooner.
    mode = _best_mode(claims, fitted_rows, spec, "mle" if engine == "em" else engine, rng)
    held_out = mode.model.layout.claims.chosen(held_out_rows)
    scores = scoring.score(mode.model.policies, mode.summit.table[None], held_out, rng)
    return replace(history, held_out=count, scores=scores)


def fit_claims(
    claims: Claims,
    model: str | Path,
    engine: str,
    seed: int,
    levels: Sequence[float],
    settings: Mapping[str, Any] | None = None,
) -> ClaimsFit:
    """Fit a model to claims. `settings` are keys of the model file, and `predict` for new rows."""
    check_run(engine, seed, "em")
    checked_levels = check_levels(levels)
    model_settings = dict(settings or {})
    new_rows = model_settings.pop("predict", None)
    spec = load_spec(MixtureSpec, "joint_claims", model, model_settings)
    search_rng, scoring_rng = np.random.default_rng(seed).spawn(2)

    log.info("Searching from %d starts", spec.starts)
    mixture, summit, history = _best_mode(claims, np.arange(len(claims)), spec, engine, search_rng)
    new_claims = None
    if new_rows is not None:  # read now, so that a fault in them does not wait for the sampler
        layout = mixture.layout
        new_claims = read_policies(new_rows, layout.claims)
        new_claims = new_policies(new_claims, layout, summit.table).claims

    if engine == "em":
        result = judge_maximum(mixture, "EM")
    else:
        result = run_engine(engine, mixture, spec.sampler, seed)
    if summit.collapse and not result.sampled:
        problems = (collapse_in_words(summit.collapse),)
        result = replace(result, quality=replace(result.quality, problems=problems))
    if new_claims is None or not new_claims.responses:
        history = _with_held_out_scores(history, claims, spec, engine, scoring_rng)

    analysis = ClaimsAnalysis(
        model=mixture,
        result=result,
        seed=int(seed),
        history=history,
        by_em=engine == "em",
        new_claims=new_claims,
    )
    provenance = Provenance.of_run(model, engine, seed, checked_levels)
    return ClaimsFit(**provenance.provenance_fields(), analysis=analysis)


def restored_fit(groups: "Groups", record: "Record") -> ClaimsFit:
    """Return the fit that a saved file's groups and record hold."""
    from bayesreserve.inference.storage import restored_provenance
    from bayesreserve.joint_claims.storage import restored_analysis

    provenance = restored_provenance(record)
    return ClaimsFit(**provenance.provenance_fields(), analysis=restored_analysis(groups, record))
