"""Lives and their model, to and from a saved fit."""

from dataclasses import asdict

import xarray as xr

from bayesreserve.files.specification import spec_content, validate
from bayesreserve.inference.storage import (
    Groups,
    Record,
    StoredInputs,
    restored_result,
    with_descriptions,
)
from bayesreserve.lifetimes.analysis import LifetimesAnalysis
from bayesreserve.lifetimes.comparison import Compared
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.model import CommonShock
from bayesreserve.lifetimes.spec import CommonShockSpec

_DESCRIPTIONS = {
    "pool": "Each life's pool, as a position along `observation`, counted from 0.",
    "group": "Each life's group, as a position among the groups, counted from 0.",
    "entry_age": "The age from which each life was watched, or minus infinity for no truncation.",
    "exit_age": "Each life's age at death, or when it was last seen alive.",
    "died": "Whether each life's exit was a death.",
}


def stored_inputs(analysis: LifetimesAnalysis) -> StoredInputs:
    lives = analysis.lives
    by_life = {
        "pool": lives.pool_index,
        "group": lives.group_index,
        "entry_age": lives.entry_age,
        "exit_age": lives.exit_age,
        "died": lives.died,
    }
    arrays = xr.Dataset()
    for name, values in by_life.items():
        # A value that all lives share is saved once. The exit ages give the number of lives.
        is_shared = values.strides == (0,) and name != "exit_age"
        arrays[name] = ((), values[0]) if is_shared else ("life", values)
    record = {
        "family": "lifetimes",
        "lifetimes": {
            "groups": lives.groups,
            "source": lives.source,
            "read_as": lives.read_as,
            "warnings": lives.warnings,
        },
        "specification": spec_content(analysis.model.spec),
        "likelihood_error": analysis.likelihood_error,
        "comparison": [asdict(row) for row in analysis.compared],
    }
    return StoredInputs(with_descriptions(arrays, _DESCRIPTIONS), record)


def restored_analysis(groups: Groups, record: Record) -> LifetimesAnalysis:
    arrays = groups["constant_data"]
    described = record["lifetimes"]
    lives = Lifetimes(
        pools=tuple(map(str, groups["observed_data"]["observation"].to_numpy())),
        groups=tuple(described["groups"]),
        entry_age=arrays["entry_age"].to_numpy(),
        exit_age=arrays["exit_age"].to_numpy(),
        died=arrays["died"].to_numpy(),
        source=described["source"],
        read_as=described["read_as"],
        warnings=tuple(described["warnings"]),
        pool_index=arrays["pool"].to_numpy(),
        group_index=arrays["group"].to_numpy(),
    )
    spec = validate(CommonShockSpec, record["specification"], "the saved model")
    return LifetimesAnalysis(
        model=CommonShock(lives, spec, bayesian=record["engine"] in ("mh", "pymc")),
        result=restored_result(groups, record),
        seed=record["seed"],
        likelihood_error=record["likelihood_error"],
        compared=tuple(Compared(**row) for row in record["comparison"]),
    )
