"""python -m benchmarks.calibration [REPEATS [CASE ...]] prints the table in docs/methods.md."""

import sys

from bayesreserve.jobs import Failure, run_jobs
from bayesreserve.tables import Column, Table
from benchmarks.calibration.cases import CASES
from benchmarks.calibration.ranks import WRONG, calibrated


def main(repeats: str = "200", *chosen: str) -> bool:
    names = chosen or [*CASES, *(case + WRONG for case in ("crm-beta", "lifetimes-0"))]
    found = {}
    for name, outcome in run_jobs(calibrated, ((name, (name, int(repeats))) for name in names)):
        found[name] = outcome
        print(f"{name}: {outcome}", file=sys.stderr)
    rows = [
        [name, *[None] * 5, x.reason]
        if isinstance(x := found[name], Failure)
        else [
            name,
            x.quantities,
            x.worst,
            x.p_value,
            x.coverage,
            x.unconverged,
            "passes" if x.passed else "fails",
        ]
        for name in names
    ]
    forms = {"Case": "", "Quantities": ".0f", "Least uniform": "", "p": ".2g", "Inside 90%": ".1%"}
    columns = [
        *map(Column, forms, forms.values()),
        Column("Not converged", ".0f"),
        Column("Verdict"),
    ]
    print(Table(f"Ranks of {repeats} truths", columns, rows).markdown())
    return all(
        row[-1] == ("fails" if name.endswith(WRONG) else "passes")
        for name, row in zip(names, rows, strict=True)
    )


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
