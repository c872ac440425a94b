"""The top-level keys of a common shock model's file. `spec.py` adds the priors, which use Numba."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from bayesreserve.declarations import Flag, Key, Numbers
from bayesreserve.files.specification import Number, Section


def _usable(power: float) -> float:
    if power == 1:
        raise ValueError(
            "with a power of 1 the lifetimes are Poisson, whose theta and lambda no data can tell "
            "apart. Use 0, 2, 3, or one from 1.01 to 1.999."
        )
    if power not in (0, 2, 3) and not 1.01 <= power <= 1.999:
        raise ValueError(f"{power:g} is not offered. Use 0, 2, 3, or one from 1.01 to 1.999.")
    return power


def _a_rate(interest: float) -> float:
    if not -0.05 <= interest <= 0.5:
        raise ValueError(f"{interest:g} is not from -0.05 to 0.5. Write 3% as 0.03.")
    return interest


Power = Annotated[Number, AfterValidator(_usable)]
Age = Annotated[Number, Field(ge=0, le=130)]
Count = Annotated[int, Field(strict=True, ge=1, le=10_000_000)]


class Book(Section):
    """The book of annuities to value. What is left out is taken from the data."""

    age: Annotated[
        Age | None, Flag("Of the annuitants.", "AGE", default="the median entry age, or 65")
    ] = None
    interest: Annotated[
        Number, AfterValidator(_a_rate), Flag("Yearly, to value the annuities.", "RATE")
    ] = 0.03
    pools: Annotated[
        Count | None, Flag("In the book of annuities.", "N", default="to hold the file's lives")
    ] = None
    pool_size: Annotated[
        Count | None, Flag("Lives in each of them.", "N", default="as the average life's")
    ] = None


class CommonShockSettings(Book):
    description: str = ""
    power: Annotated[
        Power, Flag("0 normal, 2 gamma, 3 inverse Gaussian, or between 1 and 2.", "P")
    ] = 0.0
    selection: Annotated[
        Literal["life", "pool"],
        Flag(
            "Whether each life is seen if it is alive at entry, or a pool only if all its lives "
            "are, as with couples."
        ),
    ] = "life"
    compare: Annotated[
        tuple[Power, ...],
        Field(max_length=12),
        Numbers(
            "Fit other powers too, and compare them.",
            "[P,P]",
            default="0,1.5,2,3",
            what="powers",
            such_as="1.5,2",
            in_python="Other powers to fit too, and compare, such as (0, 1.5, 2, 3).",
        ),
    ] = ()
    pymc_likelihood: Annotated[
        Literal["auto", "plain", "compiled"],
        Key("Whether PyMC has the likelihood in plain PyTensor, or ours. Auto goes by size."),
    ] = "auto"
