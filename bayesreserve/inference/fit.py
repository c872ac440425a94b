"""A fitted model as users hold it: what every family's result has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast
from warnings import warn

from bayesreserve.errors import FitWarning
from bayesreserve.files.atomic import write_files
from bayesreserve.inference import diagnostics
from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.moves import Move, moves_between
from bayesreserve.inference.present.moves import moves_in_words
from bayesreserve.inference.present.presentation import Presentation
from bayesreserve.inference.present.reported import ReportedPresentation
from bayesreserve.inference.provenance import Provenance
from bayesreserve.inference.reported import Answer, Reported
from bayesreserve.report.writing import Reportable
from bayesreserve.version import full_version

if TYPE_CHECKING:
    import pandas as pd

    from bayesreserve.inference.storage import Groups, Record, StoredInputs

Answered = TypeVar("Answered", bound=Answer)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Provenance, Reportable, ABC):
    """A fitted model, made by `fit` or `load`.

    A loaded fit gives its figures as they were reported. What was not saved, such as a table at
    other levels, is worked out again, with a `FitWarning` if any saved figure would now differ.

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
    reported: Reported | None = field(default=None, repr=False)
    """The figures that a loaded fit was saved with, which it gives in place of its analysis's."""
    notices: tuple[str, ...] = field(default=(), repr=False)
    """Warnings that a fit has from the loaded one that it was made from."""
    answers_given: dict[str, Answer] | None = field(default=None, repr=False)
    """Where a copy of the fit writes its answers down, so that they can be saved."""

    @abstractmethod
    def _present(self) -> Presentation:
        """Return the family's presentation of this fit."""

    @abstractmethod
    def _stored_inputs(self) -> "StoredInputs":
        """Return the family's part of a saved fit."""

    @abstractmethod
    def _ask_usual_questions(self) -> None:
        """Call each method whose answer is to be saved, starting with the headline distribution."""

    @cached_property
    def presentation(self) -> Presentation:
        today = replace(self._present(), notices=self.notices)
        if self.reported is None:
            return today
        find_moves = partial(getattr, self, "moves")  # unlike a lambda, it can go to a worker
        return ReportedPresentation(self, self.analysis, self.reported, today, find_moves)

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

        reported = self.reported
        estimates = reported.document["parameters"] if reported else self.analysis.estimates
        return pd.DataFrame(estimates).T.rename_axis("parameter")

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

        It holds the figures as they are reported, so that no later release moves them.

        Parameters
        ----------
        path : str or pathlib.Path
            The file to write, such as "fit.nc". One that exists is replaced.
        """
        write_files({Path(path): self.saved_bytes()})

    def saved_bytes(self) -> bytes:
        from bayesreserve.inference.storage import saved_bytes

        reported = self.reported or self._worked_out()
        return saved_bytes(self, self.analysis, self._stored_inputs(), reported)

    # The figures as they were reported.

    def as_reported_in(self, groups: "Groups", record: "Record") -> Self:
        """Return a restored fit that gives the figures in its file, if the file holds any."""
        from bayesreserve.inference.storage import reported_in

        return replace(self, reported=reported_in(groups, record))

    def changed(self, **fields: Any) -> Self:
        """Return the fit with other levels or another analysis, and so with new figures."""
        notices = (*self.notices, *self._warnings_of_moves())
        return replace(self, reported=None, notices=notices, **fields)

    def _answer(self, question: str, work_out: Callable[[], Answered]) -> Answered:
        """Return the saved answer to a question, or else work it out.

        The question is a key of saved fits, so it must stay as it is.
        """
        if self.reported and question in self.reported.answers:
            return cast(Answered, self.reported.answers[question])
        self._warn_of_moves(stacklevel=4)
        answer = work_out()
        if self.answers_given is not None:
            self.answers_given[question] = answer
        return answer

    def _worked_out(self) -> Reported:
        """Return the figures as this release works them out."""
        answers: dict[str, Answer] = {}
        copy = replace(self, reported=None, answers_given=answers)
        shown = copy.presentation if self.reported else self.presentation
        copy._ask_usual_questions()  # noqa: SLF001
        return Reported(
            release=full_version(),
            document=shown.json(),
            heading=shown.heading,
            verdict=shown.verdict,
            caveats=shown.caveats,
            main_tables=shown.main_tables(),
            sheets=shown.sheets(),
            answers=answers,
        )

    @cached_property
    def moves(self) -> list[Move]:
        """The saved figures that this release would work out differently."""
        if self.reported is None:
            return []
        return moves_between(self.reported, self._worked_out(), self.levels)

    def _warnings_of_moves(self) -> list[str]:
        if not self.moves:
            return []
        consequence = "What you asked for was not saved, so it is worked out in the new way."
        return [f"{moves_in_words(self.moves)} {consequence}"]

    def _warn_of_moves(self, stacklevel: int = 3) -> None:
        """Call this before giving any figure that a saved fit does not hold."""
        for warning in self._warnings_of_moves():
            warn(warning, FitWarning, stacklevel=stacklevel)
