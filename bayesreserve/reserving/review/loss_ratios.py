"""Expected loss ratios as a prior: Bornhuetter-Ferguson, with Mack's (2000) credibility."""

from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.reserving.review.exclusions import position
from bayesreserve.reserving.review.paths import Paths, unit_lognormal
from bayesreserve.reserving.review.ratios import Ratios
from bayesreserve.reserving.review.settings import ReviewSettings
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import Cell, Column, Table, listed

_CV, _CORRELATION = 0.1, 0.5
_OTHER_UNITS, _CONFLICT = 20, 3


def by_origin(triangle: Triangle, given: Ratios, flag: str) -> Array:
    """Not a number for an origin that is not named."""
    origins = list(triangle.origins)
    values = np.full(len(origins), np.nan)
    if isinstance(given, dict):
        for label, value in given.items():
            values[position(triangle, flag, "origin", label, origins)] = value
    elif isinstance(given, tuple) and len(given) != len(origins):
        raise InputError(
            f"{triangle.source}: {flag} has {len(given)} values for {len(origins)} origins. Give "
            f"one for all, one for each, or some by name, as in {origins[-1]}=70%."
        )
    else:
        values[:] = given
    return values


def expected_ratios(triangle: Triangle, given: Ratios) -> Array:
    """Checked against the premium, and for a percentage written without its sign."""
    ratios, premium = by_origin(triangle, given, "--expected-loss-ratio"), triangle.premium
    if premium is None:
        raise InputError(f"{triangle.source}: a loss ratio needs a premium. Give --premium.")
    if (
        lacking := ~np.isnan(ratios) & ~(premium > 0) & ((premium != 0) | (triangle.latest != 0))
    ).any():
        raise InputError(
            f"{triangle.source}: a loss ratio needs a positive premium for "
            f"{listed(np.array(triangle.origins)[lacking])}. Fill it in, or name the other origins."
        )
    seen = np.max(triangle.latest[premium > 0] / premium[premium > 0], initial=0)
    if np.nanmax(ratios) > max(_OTHER_UNITS * seen, 5):
        raise InputError(
            f"{triangle.source}: an expected loss ratio of {np.nanmax(ratios):.0%} is far above "
            f"the highest so far, {seen:.0%}. Write it as 0.7 or 70%."
        )
    return ratios


@dataclass(frozen=True, eq=False)
class LossRatios:
    """By origin. Where none was given, the ratio is not a number and its weight is zero."""

    before: Paths
    ratio: Array
    sd: Array
    own: Array
    own_sd: Array
    """The loss ratio that the model alone gives, and its error as an estimate."""
    weight: Array

    @classmethod
    def of(cls, paths: Paths, settings: ReviewSettings) -> "LossRatios":
        assert settings.expected_loss_ratio is not None
        triangle, ratio = (
            paths.triangle,
            expected_ratios(paths.triangle, settings.expected_loss_ratio),
        )
        sd = _CV * ratio
        if settings.loss_ratio_sd is not None:
            given = by_origin(triangle, settings.loss_ratio_sd, "--loss-ratio-sd")
            sd = np.where(np.isnan(given), sd, given)
            if np.any(sd > 2 * ratio):
                raise InputError(
                    "--loss-ratio-sd is over twice its loss ratio. Write 5 points as 0.05 or 5%."
                )
        assert triangle.premium is not None
        premium = np.where(triangle.premium > 0, triangle.premium, np.nan)
        reserves, steps = (
            paths.by_origin(paths.amounts),
            np.diff(paths.shares.mean(axis=0), prepend=0),
        )
        unpaid = np.maximum(np.abs(paths.by_origin(steps[paths.age][None])[0]), 1e-3)
        own_sd = reserves.std(axis=0) / np.sqrt(unpaid) / premium
        weight = np.divide(own_sd**2, own_sd**2 + sd**2, out=np.ones(sd.size), where=own_sd > 1e-9)
        own = (triangle.latest + reserves.mean(axis=0)) / premium
        return cls(paths, ratio, sd, own, own_sd, np.where(np.isnan(ratio * premium), 0, weight))

    def applied(self, rng: np.random.Generator) -> Paths:
        paths, ratio = self.before, np.nan_to_num(self.ratio)
        shared, own = (
            rng.standard_normal((len(paths.amounts), 1)),
            rng.standard_normal((len(paths.amounts), ratio.size)),
        )
        scores = np.sqrt(_CORRELATION) * shared + np.sqrt(1 - _CORRELATION) * own
        cv = np.divide(self.sd, ratio, out=np.zeros(ratio.size), where=ratio > 0)
        assert paths.triangle.premium is not None
        ultimates = np.nan_to_num(paths.triangle.premium) * ratio
        ultimates = ultimates * unit_lognormal(np.sqrt(np.log1p(cv**2)), scores)
        prior = ultimates[:, paths.origin] * np.diff(paths.shares, prepend=0)[:, paths.age]
        weight = self.weight[paths.origin]
        return paths.expecting((1 - weight) * paths.expected + weight * prior, paths.shares)

    @property
    def account(self) -> str:
        def span(values: Array) -> str:
            ends = (f"{x:.1%}" for x in (np.nanmin(values), np.nanmax(values)))
            return " to ".join(dict.fromkeys(ends))

        given = ~np.isnan(self.ratio)
        which = (
            "every origin" if given.all() else listed(np.array(self.before.triangle.origins)[given])
        )
        return (
            f"The expected loss ratio of {which} is {span(self.ratio)}, with an sd of "
            f"{span(self.sd[given])}. The origins' errors have a correlation of {_CORRELATION}."
        )

    def warnings(self) -> list[str]:
        far = np.abs(self.ratio - self.own) > _CONFLICT * np.hypot(self.sd, self.own_sd)
        origins = np.array(self.before.triangle.origins)
        far &= np.isin(np.arange(origins.size), self.before.origin)
        warning = (
            f"The expected loss ratio conflicts with the data for {listed(origins[far])}: they are "
            f"over {_CONFLICT} sds apart. Check it, or raise --loss-ratio-sd."
        )
        return [warning] * bool(far.any())

    def table(self, after: Paths) -> Table:
        triangle = after.triangle
        assert triangle.premium is not None
        ultimate = triangle.latest + after.by_origin(after.amounts).mean(axis=0)
        rows: list[list[Cell]] = [
            [
                name,
                self.ratio[i],
                self.sd[i],
                self.own[i],
                self.weight[i],
                ultimate[i] / triangle.premium[i],
            ]
            for i, name in enumerate(triangle.origins)
            if not np.isnan(self.ratio[i] * self.own[i])
        ]
        names = ("Expected", "SD", "Without it", "Weight", "Result")
        return Table(
            "Loss ratios",
            [Column("Origin"), *(Column(name, ".1%") for name in names)],
            rows,
            "The weight is on the Bornhuetter–Ferguson reserve, and the rest on the model's.",
        )
