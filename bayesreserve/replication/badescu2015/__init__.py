"""Badescu, Gong, Lin and Tang (2015): sections 4 to 6, on a simulated bank."""

from dataclasses import replace

import numpy as np

from bayesreserve.oprisk import charts, tables
from bayesreserve.oprisk.fit import OpriskFit
from bayesreserve.oprisk.fitting import fit_oprisk
from bayesreserve.oprisk.reading import read_loss_events
from bayesreserve.oprisk.severity import tables as severity_tables
from bayesreserve.oprisk.severity.page import severity_checks
from bayesreserve.oprisk.validation import BOOTSTRAP_LEVELS
from bayesreserve.replication.badescu2015 import bank, exact
from bayesreserve.replication.comparison import Claim, Part, Replication
from bayesreserve.report.charts import chart_style
from bayesreserve.tables import Column, Table, percent

_CITATION = (
    "Badescu, Gong, Lin and Tang (2015), Modeling correlated frequencies with application in "
    "operational risk management. On simulated data."
)
_LEVELS = (0.999, 0.9995)
_TABLE_8 = (
    (4261.54, 4137.95, 1015.84, 805.58, 1559.24, 1103.11, 481.66, 76.48, 10_262.01),
    (4339.86, 4396.47, 1026.36, 859.79, 1743.21, 1127.74, 499.88, 79.17, 10_435.94),
)
_LIMITS = (
    bank.RECIPE,
    "So the paper's figures cannot be matched, and we check its claims. Our own figures are set "
    "against simulation and section 6's closed form.",
    "Fits are by EM and AIC, counting every shape as a parameter. The search starts from "
    "components at single weeks, not from the paper's grid, which has millions for eight units.",
)


def _severities(fit: OpriskFit) -> Part:
    parts = fit._model.severities
    errors = np.abs([severity_tables.moment_errors(part) for part in parts]).max(axis=0)
    claims = [
        Claim(
            "Each fitted mean is the data's.",
            f"The furthest is {errors[0]:.3%} out.",
            bool(errors[0] < 5e-5),
        ),
        Claim(
            "The second to fifth moments are close: within 3%, 8%, 13% and 19%.",
            f"They are within {', '.join(format(x, '.0%') for x in errors[1:])}.",
            bool(np.all(errors[1:] < [0.035, 0.08, 0.13, 0.19])),
        ),
    ]
    more = [severity_tables.fit_table(parts), severity_tables.moment_table(parts)]
    return Part(
        "Tables 1 and 2: severities", [], charts=[severity_checks(parts)], more=more, claims=claims
    )


def _counts(fit: OpriskFit) -> Part:
    (observed, fitted), sizes = fit._validation.count_taus.T, fit._validation.severity_taus[:, 0]
    gaps = np.abs(fitted - observed)
    claims = [
        Claim(
            "The fit captures the counts' dependence: no tau is more than 0.033 out.",
            f"The furthest is {gaps.max():.3f} out, and the median {np.median(gaps):.3f}.",
            bool(gaps.max() <= 0.033),
        ),
        Claim(
            "Severities are all but independent: no tau is beyond 0.145.",
            f"The largest is {np.abs(sizes).max():.3f}, and ours are independent by construction.",
            bool(np.abs(sizes).max() <= 0.145),
        ),
    ]
    papers = tables.tau_table(fit).beside(
        [Column("Paper's counts", ".3f")], [[tau] for tau in bank.TAUS]
    )
    more = [tables.count_table(fit), tables.component_table(fit), papers]
    drawn = [charts.count_checks(fit), charts.taus(fit)]
    return Part("Tables 3 and 4: counts", [], charts=drawn, more=more, claims=claims)


def _weeks(fit: OpriskFit) -> Part:
    checks = fit._validation
    low, high = np.quantile(checks.bootstrap, [0.05, 0.95], axis=0)
    fitted = checks.total.quantile(BOOTSTRAP_LEVELS)
    inside = (low <= fitted) & (fitted <= high)
    claims = [
        Claim(
            "Each fitted VaR lies in its 90% bootstrap interval.",
            f"{inside.sum()} of {inside.size} do.",
            bool(inside.all()),
        ),
        Claim(
            "The total passes the Kolmogorov–Smirnov test (distance 0.059, p = 0.32).",
            "The distance is {:.3f}, with p = {:.2f}.".format(*checks.ks),
            checks.ks[1] > 0.05,
        ),
    ]
    more, drawn = (
        [tables.period_table(fit), tables.bootstrap_table(fit)],
        [charts.period_checks(fit), charts.bootstrap(fit)],
    )
    return Part("Tables 5 to 7 and 9: one week", [], charts=drawn, more=more, claims=claims)


def _years(fit: OpriskFit) -> Part:
    ours = np.array([d.quantile(_LEVELS) for d in (*map(fit.unit, bank.UNITS), fit.total())]) / 1e6
    capital = Table(
        "Table 8: yearly VaR in millions, for the paper's bank and for ours",
        [
            Column("Unit"),
            *(
                Column(f"{whose} {percent(p)}", ",.0f")
                for whose in ("Paper", "Ours")
                for p in _LEVELS
            ),
        ],
        list(zip((*bank.UNITS, "Total"), *_TABLE_8, *ours.T, strict=True)),
        "They are different banks, so only the sizes should be alike.",
        has_total=True,
    )
    dependent, first, second = (
        d.quantile(_LEVELS[0]) for d in fit._alternatives("persistent").values()
    )
    claims = [
        Claim(
            "Independent counts lower the capital markedly, by about 30%.",
            f"By {1 - first / dependent:.0%} under Method 1, and {1 - second / dependent:.0%} "
            "under Method 2. We ask for 15%.",
            max(first, second) < 0.85 * dependent,
        ),
        Claim(
            "The two methods give much the same capital.",
            f"They differ by {abs(first / second - 1):.1%}. We ask for 5%.",
            abs(first / second - 1) < 0.05,
        ),
    ]
    more = [capital, tables.comparison_table(fit)]
    return Part(
        "Tables 8 and 10: one year", [], charts=[charts.yearly_tails(fit)], more=more, claims=claims
    )


def replicate(seed: int) -> Replication:
    making, checking = np.random.default_rng(seed).spawn(2)
    events = replace(
        read_loss_events(bank.simulate_bank(making), bank.THRESHOLD), source="a simulation"
    )
    fit = fit_oprisk(events, "pascal-erlang", "em", seed, _LEVELS)
    with chart_style():
        parts = [part(fit) for part in (_severities, _counts, _weeks, _years)]
    parts += [exact.against_simulation(fit, checking), exact.against_closed_form()]
    return Replication("badescu2015", _CITATION, seed, parts, _LIMITS, fit.converged)
