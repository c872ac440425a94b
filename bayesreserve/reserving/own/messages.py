"""The quantities, assumptions and findings of a user's own model, in words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import assert_never

from bayesreserve.reserving.own import findings
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.own.posterior import SIMULATIONS_PER_MEAN
from bayesreserve.tables import listed

_MOST_NAMES = 12


def _quoted(names: Iterable[str]) -> str:
    return listed((f'"{name}"' for name in names), _MOST_NAMES)


@dataclass(frozen=True)
class OwnMessages:
    """The `Messages` of one user's model, whose quantities only that model can name."""

    MEANINGS: dict[str, str]

    @classmethod
    def of(cls, model: OwnModel) -> "OwnMessages":
        priors = model.outline.parameters
        meanings = {name: f"{prior} prior" for name, prior in priors.items()}
        return cls(meanings | {"reserve": "expected reserve"})

    def assumptions(self, model: OwnModel) -> list[str]:
        """Return what the model takes for granted, a sentence or two at a time."""
        outline = model.outline
        sentences = [
            f"The model is the PyMC function {outline.name}, whose code is not kept with the fit. "
            f"It observes {_quoted(outline.observed)}, and its parameters are "
            f"{_quoted(outline.parameters)}."
        ]
        if outline.drawn:
            sentences.append(
                f"Process risk comes from drawing {_quoted(outline.drawn)} afresh for "
                "each simulated path."
            )
        if not outline.is_mean_exact:
            sentences.append(
                f"Each draw's expected reserve is the mean of {SIMULATIONS_PER_MEAN} simulations, "
                "so the split into parameter and process risk is approximate."
            )
        if outline.potentials:
            sentences.append(
                f"The potential {_quoted(outline.potentials)} counts as prior and not "
                "as data, but the charts of the prior leave it out."
            )
        for name, new_name in outline.renamed.items():
            sentences.append(
                f'The model\'s "{name}" is called "{new_name}" here, since the fit has its own.'
            )
        return sentences

    def in_words(self, finding: findings.Finding) -> str:
        """Return a finding as a warning."""
        match finding:
            case findings.NoProcessRisk():
                return (
                    'The model\'s "future" follows from its parameters alone, so every sd and '
                    "percentile here leaves out process risk, and is too narrow. Make it a random "
                    "variable, with the distribution of the observed amounts."
                )
            case findings.SampledFuture():
                return (
                    'The data or a potential depend on "future", so it is sampled as a parameter. '
                    "The total range holds, but its process risk is shown as parameter risk."
                )
            case findings.UninformedFuture():
                return (
                    'The model\'s "future" depends on no parameter that the data inform, so the '
                    "fit has not changed it. Build it from the observed variable's parameters."
                )
            case findings.ColumnOrder():
                return (
                    'The model\'s "future" seems to run an age at a time, which would put its '
                    "amounts in the wrong origins and periods. It must run an origin at a time, "
                    "as table[triangle.future] does."
                )
            case findings.NoChecks(can_simulate=True):
                return (
                    "There are no residuals or checks of fit, since the observed values were not "
                    "recognised as the triangle's increments, cumulative amounts or link ratios. "
                    "Check the model with ArviZ, from to_arviz()."
                )
            case findings.NoChecks():
                return (
                    "There are no residuals, checks of fit or posterior predictive draws, since "
                    "PyMC cannot simulate an observed variable. Give its distribution a sampler."
                )
            case findings.ExclusionsInLaterAmounts():
                return (
                    "The model observes cumulative amounts, and later ones still hold the excluded "
                    "payments. Unless each is modelled from the one before, those still count."
                )
        assert_never(finding)
