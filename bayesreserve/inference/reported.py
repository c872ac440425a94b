"""A fit's figures and words as they were reported, which a saved fit keeps and shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.tables import Table

Answer = LossDistribution | dict[str, LossDistribution] | Table | float
"""What one of a fit's methods gives, before any table becomes a DataFrame."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Reported:
    """All that a fit showed, apart from its charts. It is data, with no code and no markup."""

    release: str
    """The version of bayesreserve that worked the figures out."""
    document: dict[str, Any]
    """What `--json` printed."""
    heading: str
    verdict: str
    caveats: tuple[str, ...]
    """Every warning but the verdict."""
    main_tables: Sequence[Table]
    sheets: Mapping[str, Table]
    answers: Mapping[str, Answer]
    """By the name that each family's `Fit` gives the question. The first is the headline."""

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(self.document["assumptions"])
