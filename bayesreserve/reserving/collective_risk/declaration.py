"""The parts of the collective risk model, for `kinds.py`."""

from bayesreserve.reserving.collective_risk import findings, messages
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.collective_risk.shock_model import CollectiveRiskWithShocks
from bayesreserve.reserving.collective_risk.spec import CollectiveRiskSpec
from bayesreserve.reserving.declaration import Kind
from bayesreserve.reserving.triangle import Triangle


def _build(triangle: Triangle, spec: CollectiveRiskSpec) -> CollectiveRisk:
    if spec.shocks:
        return CollectiveRiskWithShocks(triangle, spec)
    return CollectiveRisk(triangle, spec)


def _build_without_priors(triangle: Triangle, spec: CollectiveRiskSpec) -> CollectiveRisk:
    spec.check_without_priors()
    return CollectiveRisk(triangle, spec, bayesian=False)


KIND = Kind(
    spec=CollectiveRiskSpec,
    build=_build,
    build_without_priors=_build_without_priors,
    findings=findings.findings,
    messages=messages,
)
