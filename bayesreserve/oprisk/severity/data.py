"""The amounts of single losses, recorded only within a range."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayesreserve.arrays import Array, BoolArray, frozen

if TYPE_CHECKING:
    import pandas as pd

FEWEST_LOSSES, FEWEST_AMOUNTS = 10, 5
LEAST_SPREAD, WIDEST_RANGE = 1e-3, 1e12


@dataclass(frozen=True, eq=False)
class LossSizes:
    """Made by `read_loss_sizes`."""

    name: str
    amounts: Array = field(repr=False)
    censored: BoolArray = field(repr=False)
    threshold: float = 0.0
    upper: float = float("inf")
    source: str = ""
    _read_as: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "amounts", frozen(self.amounts))
        object.__setattr__(self, "censored", frozen(self.censored, bool))

    @property
    def read_as(self) -> str:
        return " ".join(self._read_as)

    def __len__(self) -> int:
        return self.amounts.size

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"amount": self.amounts, "censored": self.censored})
