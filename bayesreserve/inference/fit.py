"""A fitted model as users hold it: what every family's result has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesreserve.files.atomic import write_files
from bayesreserve.inference import diagnostics
from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.present.presentation import Presentation
from bayesreserve.inference.provenance import Provenance
from bayesreserve.report.writing import Reportable

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import StoredInputs


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Provenance, Reportable, ABC):
    """A fitted model, made by `fit` or `load`.

    Attributes
    ----------
    model : str
        The name of the model, or of its file.
    engine : str
        What made the estimate, such as "mh".
    seed : int
        The same seed gives the same figures.
    levels : tuple of float
        The probabilities at which tables give percentiles.
    versions : mapping of str to str
        The versions of Python and of the libraries that made the fit.
    created : str
        When it was made, in UTC.
    """

    # A fit only passes questions on: figures live in its analysis, and words in its presentation.
    analysis: Analysis = field(repr=False)

    @abstractmethod
    def _present(self) -> Presentation:
        """Return the family's presentation of this fit."""

    @abstractmethod
    def _stored_inputs(self) -> "StoredInputs":
        """Return the family's part of a saved fit."""

    @cached_property
    def presentation(self) -> Presentation:
        return self._present()

    def _repr_html_(self) -> str:
        return self.presentation.notebook_html()

    @property
    def converged(self) -> bool:
        """Whether the sampler converged, or the estimator found its answer."""
        return self.analysis.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to read before relying on the fit."""
        return self.presentation.warnings

    @property
    def assumptions(self) -> tuple[str, ...]:
        """How the data were read, and what the model takes for granted."""
        return self.presentation.assumptions

    def parameters(self) -> "pd.DataFrame":
        """Return each parameter's estimate.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter. ``estimate`` and ``sd`` are its posterior mean and standard
            deviation, or its estimate and standard error.
        """
        import pandas as pd

        return pd.DataFrame(self.analysis.estimates).T.rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        """Return the fit's figures, warnings and assumptions as plain Python values.

        Returns
        -------
        dict
            The document that ``--json`` prints.
        """
        return self.presentation.json()

    def to_arviz(self) -> Any:
        """Return the draws and the data, for ArviZ's plots and diagnostics.

        Whichever engine ran, the posterior holds the free variables of `pymc_model`, so PyMC can
        carry on from it. Each variable's ``description`` attribute says what it is.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The first before ArviZ 1, and the second from then on.
        """
        from bayesreserve.inference.storage import all_groups

        return diagnostics.inference_data(all_groups(self.analysis, self._stored_inputs()))

    def pymc_model(self) -> Any:
        """Return the same model in PyMC, on the same data.

        Returns
        -------
        pymc.Model
            A new model, which has not been sampled.
        """
        return self.analysis.model.pymc_model()

    def save(self, path: str | Path) -> None:
        """Write the fit as a netCDF file, which `load` and ArviZ can open.

        Parameters
        ----------
        path : str or pathlib.Path
            The file to write, such as "fit.nc". One that exists is replaced.
        """
        write_files({Path(path): self.saved_bytes()})

    def saved_bytes(self) -> bytes:
        from bayesreserve.inference.storage import saved_bytes

        return saved_bytes(self, self.analysis, self._stored_inputs())
