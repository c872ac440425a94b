"""A fitted model: what every family's result has in common."""

import platform
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cache, cached_property
from importlib import import_module, metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.files.atomic import write_files
from bayesreserve.inference import diagnostics, verdict
from bayesreserve.inference.model import (
    Convergence,
    Draws,
    Maximum,
    Model,
    Result,
    Solution,
    label_free,
    labelled,
)
from bayesreserve.tables import Table

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


_PACKAGES = ("bayesreserve", "numpy", "scipy", "numba", "arviz", "arviz-stats", "pymc", "nutpie")


@cache
def _versions() -> Mapping[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions


def run_fields(
    model: str | Path, engine: str, seed: int, levels: tuple[float, ...], result: Result
) -> dict[str, Any]:
    """The arguments that every kind of `Fit` takes."""
    named = {"model": Path(model).name, "engine": engine, "seed": int(seed)}
    return named | {"levels": levels, "_result": result}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(ABC):
    """The draws, data, specification, seed and versions: all that any table or report needs."""

    model: str
    engine: str
    seed: int
    levels: tuple[float, ...] = field(repr=False)
    """The probabilities at which tables give percentiles."""
    versions: Mapping[str, str] = field(default_factory=lambda: dict(_versions()), repr=False)
    created: str = field(default_factory=_now, repr=False)
    _result: Result = field(repr=False)
    _lists_headline: ClassVar[bool] = False
    """Whether the headline is among the parameters, having no table of its own."""

    @property
    @abstractmethod
    def _model(self) -> Model: ...

    @property
    @abstractmethod
    def assumptions(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def _source(self) -> str: ...

    def _beside(self, module: str) -> Any:
        """Every family has `tables`, `page` and `storage` beside its `fit`, imported on need."""
        return import_module(f"{type(self).__module__.rpartition('.')[0]}.{module}")

    def _main_tables(self) -> list[Table]:
        """What the terminal and a notebook show."""
        return self._beside("tables").main_tables(self)

    def _sheets(self) -> dict[str, Table]:
        return self._beside("tables").sheets(self)

    def _inputs(self) -> tuple["xr.Dataset", dict[str, Any]]:
        """The data and specification to save: arrays, and all that is not."""
        return self._beside("storage").stored_inputs(self)

    @property
    def _heading(self) -> str:
        return f"{self._source}: {self.model} by {self._result.method}, seed {self.seed}"

    def _repr_html_(self) -> str:
        from bayesreserve.report.notebook import summary_html

        said = " ".join(verdict.in_words(self._result, self._model))
        heading = f"{self._heading}. {said}" if self.converged else self._heading
        return summary_html(heading, self._main_tables(), self.warnings, self.assumptions)

    @property
    def converged(self) -> bool:
        return not self._result.quality.problems

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to read before relying on the fit."""
        return () if self.converged else (" ".join(verdict.in_words(self._result, self._model)),)

    def parameters(self) -> "pd.DataFrame":
        """Each parameter's posterior mean and sd, or its estimate and standard error."""
        import pandas as pd

        return pd.DataFrame(self._estimates).T.rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        quality, headline = self._result.quality, self._model.headline
        content = {
            "model": self.model,
            "engine": self.engine,
            "method": self._result.method,
            "seed": self.seed,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
            "parameters": {name: dict(values) for name, values in self._estimates.items()},
        }
        if isinstance(quality, Solution):
            return content | {"fit": {"converged": self.converged}}
        if isinstance(quality, Maximum):
            scores = {"loglik": quality.loglik, "aic": quality.aic, "bic": quality.bic}
            counts = {"n_parameters": quality.n_parameters, "converged": self.converged}
            return content | {"fit": scores | counts}
        checks = {key: value for key, value in asdict(quality).items() if key != "problems"}
        checks[f"ess_{headline}"] = checks.pop("ess_headline")
        chains, draws = self._result.shape
        sizes = {"chains": chains, "draws": draws}
        return content | {"diagnostics": {"converged": self.converged} | checks | sizes}

    def to_arviz(self) -> Any:
        """An `InferenceData`, or on ArviZ 1 a `DataTree`."""
        from bayesreserve.inference.storage import arviz_groups

        return diagnostics.inference_data(arviz_groups(self))

    def pymc_model(self) -> Any:
        return self._model.pymc_model()

    def report(self, path: str | Path) -> None:
        """Write the HTML report."""
        write_files({Path(path): self._report_bytes()})

    def workbook(self, path: str | Path) -> None:
        """Write the tables as an Excel workbook."""
        write_files({Path(path): self._workbook_bytes()})

    def save(self, path: str | Path) -> None:
        """Write a netCDF file that `load`, and ArviZ, can open."""
        write_files({Path(path): self._saved_bytes()})

    def _report_bytes(self) -> bytes:
        from bayesreserve.report.charts import chart_style

        with chart_style():
            return self._beside("page").page(self).html().encode()

    def _workbook_bytes(self) -> bytes:
        from bayesreserve.files.workbook import workbook_bytes

        return workbook_bytes(self._sheets())

    def _saved_bytes(self) -> bytes:
        from bayesreserve.inference.storage import saved_bytes

        return saved_bytes(self)

    def _usable_draws(self, most: int) -> Draws:
        """The estimate alone, or no more than this many of the posterior's draws."""
        return self._spaced_draws(min(most, int(np.prod(self._result.shape))))

    def _estimate(self, name: str) -> tuple[Array, Array]:
        draws, quality = self._result.draws[name], self._result.quality
        sd = (
            draws.std((0, 1)) if isinstance(quality, Convergence) else quality.standard_errors[name]
        )
        return draws.mean((0, 1)), np.asarray(sd)

    @cached_property
    def _estimates(self) -> dict[str, dict[str, float]]:
        headline = None if self._lists_headline else self._model.headline
        names = [name for name in self._result.draws if name != headline]
        pairs = labelled({name: np.array(self._estimate(name)) for name in names}, self._model.axes)
        return {name: {"estimate": float(m), "sd": float(sd)} for name, (m, sd) in pairs.items()}

    @property
    def _label_free(self) -> Draws:
        return label_free(self._result.draws, self._model)

    def _spaced_draws(self, count: int) -> Draws:
        """Draws from all along the chains, repeated if there are too few."""
        pooled = self._result.pooled()
        chosen = np.linspace(0, np.prod(self._result.shape) - 1, count).astype(int)
        return {name: values[chosen] for name, values in pooled.items()}

    @cached_property
    def _log_likelihood(self) -> tuple[int, Array]:
        """The thinning that bounds its memory, and its values by chain, draw and observation."""
        chains, draws = self._result.shape
        every = 1 + chains * draws * self._model.observed()[1].size // 5_000_000
        values = self._model.log_likelihood(self._result.pooled(every))
        return every, values.reshape(chains, -1, values.shape[1])

    @cached_property
    def _leave_one_out(self) -> diagnostics.LeaveOneOut:
        return diagnostics.leave_one_out(np.moveaxis(self._log_likelihood[1], 2, 0))
