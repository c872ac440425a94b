"""What the paper left undone: the total with no simulation, set against two other routes."""

import numpy as np

from bayesreserve.oprisk import closed_form
from bayesreserve.oprisk.aggregate import Compound
from bayesreserve.oprisk.fit import OpriskFit
from bayesreserve.oprisk.pascal import PascalMixture
from bayesreserve.oprisk.severity.law import Severity
from bayesreserve.replication.comparison import Part, Row
from bayesreserve.tables import percent

_WEEKS, _BATCHES = 200_000, 10
_SMALL = Compound(
    [PascalMixture(np.array([[1, 2], [6, 4]]), np.array([[0.7, 0.3]]), np.array([[2.0, 1.5]]))],
    [
        Severity(np.array([1, 6]), np.array([[0.9, 0.1]]), np.array([10.0]), 0.0, np.inf),
        Severity(np.array([2, 9]), np.array([[0.8, 0.2]]), np.array([25.0]), 0.0, np.inf),
    ],
)


def against_simulation(fit: OpriskFit, rng: np.random.Generator) -> Part:
    period, rows = fit._model.fitted_period, []
    totals = np.concatenate(
        [period.simulate(_WEEKS // _BATCHES, rng).sum(axis=1) for _ in range(_BATCHES)]
    )
    reason = f"Four standard errors of that percentile of {_WEEKS:,} simulated weeks."
    for level in (0.5, 0.95, 0.99, 0.999, 0.9995):
        error = 4 * np.sqrt(level * (1 - level) / _WEEKS)
        low, found, high = np.quantile(totals, [level - error, level, level + error])
        ours = fit._validation.total.quantile(level)
        rows.append(
            Row(
                f"A week's VaR at {percent(level)}",
                found,
                ours,
                high - found if ours > found else found - low,
                reason,
            )
        )
    return Part("The FFT: against the paper's simulation", rows, against="Simulation")


def against_closed_form() -> Part:
    weights, scale = closed_form.erlang_total(_SMALL.counts[0], _SMALL.severities, 2000)
    total, rows = _SMALL.predict().total, []
    for level in (0.9, 0.999, 0.9995):
        exact, ours = (
            closed_form.erlang_measures(weights, scale, level),
            (total.quantile(level), total.tvar(level)),
        )
        rows += [
            Row(f"{name} at {percent(level)}", x, y, 1e-4 * x, "The FFT's accuracy, 0.01%.")
            for name, x, y in zip(("VaR", "TVaR"), exact, ours, strict=True)
        ]
    note = "Two units, each with two Pascal and two Erlang components."
    return Part(
        "Section 6: the FFT against the closed form", rows, note, ",.2f", against="Closed form"
    )
