"""What the files of all reserve models have in common."""

from typing import Annotated

from pydantic import Field

from bayesreserve.reserving.review.settings import ReviewSettings

PathCount = Annotated[int, Field(strict=True, ge=1000, le=1_000_000)]


class ReserveSpec(ReviewSettings):
    """The keys of every reserve model's file. Each kind of model adds its own."""

    description: str = ""
    paths: PathCount = 20_000
    model: str
    """The kind of model, as declared in `kinds.py`."""

    def check_without_priors(self) -> None:
        """Refuse maximum likelihood, if this kind of model has one but these keys rule it out."""
