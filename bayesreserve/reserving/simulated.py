"""What the model files of all simulated reserves have in common."""

from typing import Annotated

from pydantic import Field

from bayesreserve.files.specification import Section

Paths = Annotated[int, Field(strict=True, ge=1000, le=1_000_000)]


class SimulatedSpec(Section):
    description: str = ""
    paths: Paths = 20_000
