"""Claims and their model, to and from a saved fit. Only the columns that it uses are kept."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.files.columns import Columns, Labels
from bayesreserve.files.specification import spec_content, validate
from bayesreserve.inference.storage import Groups, Record, StoredInputs, restored_result
from bayesreserve.joint_claims.analysis import ClaimsAnalysis, central_table
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.history import History
from bayesreserve.joint_claims.layout import CoefficientLayout
from bayesreserve.joint_claims.model import BAYESIAN_ENGINES, Mixture
from bayesreserve.joint_claims.scoring import Score
from bayesreserve.joint_claims.selection import Step
from bayesreserve.joint_claims.spec import MixtureSpec
from bayesreserve.joint_claims.structure import structure_of


def _as_array(claims: Claims, name: str, subject: str) -> xr.DataArray:
    """Return the row numbers and then every column, with categories as their codes.

    They are one array because a heading may be no name that netCDF allows.
    """
    table = claims.table
    by_heading = {**table.numbers, **{key: labels.codes for key, labels in table.labels.items()}}
    columns = np.array([table.rows, *(by_heading[key] for key in table.headings)], dtype=float)
    description = (
        f"{subject}. The columns are the row's number in its file, and then "
        f"{json.dumps(list(table.headings))}. A category is given by its position, counted from 0."
    )
    dims = (f"{name}_row", f"{name}_column")
    return xr.DataArray(columns.T, dims=dims, attrs={"description": description})


def _described(claims: Claims) -> dict[str, Any]:
    table = claims.table
    return {
        "source": claims.source,
        "responses": claims.responses,
        "reading": dict(claims.reading),
        "columns": list(table.headings),
        "categories": {key: labels.names for key, labels in table.labels.items()},
        "unused": table.unused,
        "notes": table.notes,
        "warnings": table.warnings,
    }


def stored_inputs(analysis: ClaimsAnalysis) -> StoredInputs:
    """Return the family's part of a saved fit."""
    structure = analysis.layout.structure
    new_claims = analysis.new_claims
    arrays = {"claims": _as_array(analysis.claims, "claims", "The policies that were fitted")}
    if new_claims:
        arrays["new"] = _as_array(new_claims, "new", "The new policies that were predicted")
    record = {
        "family": "joint_claims",
        "claims": _described(analysis.claims),
        "new": _described(new_claims) if new_claims else None,
        "specification": spec_content(analysis.model.spec),
        "structure": {
            "components": structure.components,
            "type": structure.type,
            **structure.formulas,
        },
        "history": asdict(analysis.history),
    }
    return StoredInputs(xr.Dataset(arrays), record)


def _restored_claims(array: xr.DataArray, described: Record) -> Claims:
    rows, *values = array.to_numpy().T
    columns = dict(zip(described["columns"], values, strict=True))
    categories = described["categories"]
    labels = {
        key: Labels(columns[key].astype(int), tuple(names)) for key, names in categories.items()
    }
    table = Columns(
        place=described["source"],
        numbers={key: column for key, column in columns.items() if key not in categories},
        labels=labels,
        headings={key: key for key in columns},
        unused=tuple(described["unused"]),
        rows=rows.astype(int),
        notes=tuple(described["notes"]),
        warnings=tuple(described["warnings"]),
    )
    return Claims(tuple(described["responses"]), described["source"], table, described["reading"])


def _restored_history(stored: Record) -> History:
    return History(
        steps=tuple(Step(**step) for step in stored["steps"]),
        candidates=stored["candidates"],
        unreadable=tuple(stored["unreadable"]),
        shortfalls=tuple(stored["shortfalls"]),
        held_out=stored["held_out"],
        scores=tuple(Score(**score) for score in stored["scores"]),
    )


def restored_analysis(groups: Groups, record: Record) -> ClaimsAnalysis:
    """Return the analysis of the fit that a saved file's groups and record hold."""
    arrays = groups["constant_data"]
    claims = _restored_claims(arrays["claims"], record["claims"])
    new_claims = None
    if record["new"]:
        new_claims = _restored_claims(arrays["new"], record["new"])
        new_claims = replace(new_claims, fitted_rounding=claims.rounding)

    spec = validate(MixtureSpec, record["specification"], "the saved model")
    # After selection, the structure that was fitted is not the specification's.
    chosen = validate(MixtureSpec, record["structure"], "the saved model")
    layout = CoefficientLayout(structure_of(chosen, claims), claims)
    result = restored_result(groups, record)
    model = Mixture(
        Policies(layout, claims),
        spec,
        bayesian=record["engine"] in BAYESIAN_ENGINES,
        pivot=central_table(layout, result),
    )
    return ClaimsAnalysis(
        model=model,
        result=result,
        seed=record["seed"],
        history=_restored_history(record["history"]),
        by_em=record["engine"] == "em",
        new_claims=new_claims,
    )
