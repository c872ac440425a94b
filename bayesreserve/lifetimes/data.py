"""Lives in pools, each observed from an entry age to death or an exit alive."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray, frozen

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {"_pool": np.int32, "_group": np.int8, "exit_age": float, "died": bool, "entry_age": float}

MOST_GROUPS = 24


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lifetimes:
    """Made by `read_lifetimes` or `simulate_lifetimes`. Arrays have an element for each life."""

    pools: tuple[str, ...]
    groups: tuple[str, ...]
    """Empty where the lives are not grouped."""
    entry_age: Array
    """Minus infinity where there is no truncation."""
    exit_age: Array
    died: BoolArray
    source: str
    read_as: str = ""
    warnings: tuple[str, ...] = ()
    _pool: IntArray = field(repr=False)
    _group: IntArray = field(repr=False)

    def __post_init__(self) -> None:
        """One value may stand for every life, and is then held once."""
        for name, kind in _KINDS.items():
            values = np.asarray(getattr(self, name))
            held = frozen(values.flat[0] if np.all(values == values.flat[0]) else values, kind)
            object.__setattr__(self, name, np.broadcast_to(held, np.shape(self.exit_age)))

    def __len__(self) -> int:
        return self.exit_age.size

    def __repr__(self) -> str:
        return f"<Lifetimes from {self.source}: {self._counted}>"

    @property
    def _counted(self) -> str:
        low, high = self._sizes.min(), self._sizes.max()
        sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        pools = f"{len(self.pools):,} pool{'s' * (len(self.pools) > 1)}"
        return f"{len(self):,} lives in {pools} of {sizes}, with {self.died.sum():,} deaths"

    @cached_property
    def _sizes(self) -> IntArray:
        return np.bincount(self._pool, minlength=len(self.pools))

    @cached_property
    def _deaths(self) -> IntArray:
        return np.bincount(self._pool[self.died], minlength=len(self.pools))

    @property
    def _group_names(self) -> tuple[str, ...]:
        return self.groups or ("all",)

    @property
    def _truncated(self) -> bool:
        return bool(self.entry_age[0] > -np.inf)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each life."""
        import pandas as pd

        columns = {"pool": pd.Categorical.from_codes(self._pool, self.pools)}
        if self.groups:
            columns["group"] = pd.Categorical.from_codes(self._group, self.groups)
        entry = {"entry_age": self.entry_age} if self._truncated else {}
        outcome = {"exit_age": self.exit_age, "died": self.died.astype(np.int8)}
        return pd.DataFrame(columns | entry | outcome)

    def _sample(self, most: int, rng: np.random.Generator) -> "Lifetimes":
        """About so many lives: whole pools where they are small, and otherwise part of each."""
        share = most / len(self)
        if self._sizes.max() > most / 100:
            kept = np.flatnonzero(rng.random(len(self), dtype=np.float32) < share)
        else:
            kept = np.flatnonzero((rng.random(len(self.pools)) < share)[self._pool])
        arrays = {name: getattr(self, name)[kept] for name in _KINDS}
        chosen, arrays["_pool"] = np.unique(arrays["_pool"], return_inverse=True)
        return replace(self, pools=tuple(self.pools[i] for i in chosen), **arrays)
