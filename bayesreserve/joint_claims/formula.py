"""Formulas such as "age + log(value) + region * fuel", read by a grammar and never evaluated."""

import re
from dataclasses import dataclass
from itertools import combinations

from bayesreserve.errors import InputError, unknown_name

TRANSFORMS = ("log", "sqrt", "square", "C")
_NAME = r"`[^`]+`|\w[\w. ]*?"
_FACTOR = re.compile(rf"\s*(?:(\w+)\s*\(\s*({_NAME})\s*\)|({_NAME}))\s*([+:*]|$)")
_MOST_CROSSED = 4


@dataclass(frozen=True, order=True)
class Factor:
    column: str
    transform: str = ""

    def __str__(self) -> str:
        name = self.column if re.fullmatch(r"[^\W\d][\w.]*", self.column) else f"`{self.column}`"
        return f"{self.transform}({name})" if self.transform else name


Term = tuple[Factor, ...]
"""A product."""


def parse(formula: str) -> tuple[Term, ...]:
    """Its terms, beside the intercept that every formula has."""
    text, position = formula.strip().removeprefix("~"), 0
    terms: list[Term] = []
    crossed: list[Term] = []
    joint = "+"
    while position < len(text) or (joint and text):
        found = _FACTOR.match(text, position)
        crosses_one = found and found[3] == "1" and {joint, found[4]} & {":", "*"}
        if not found or crosses_one or len(crossed) > _MOST_CROSSED:
            raise InputError(
                f'The formula "{formula}" cannot be read from "{text[position:][:30]}". Join '
                "column names with +, : or *, with a name in `backticks` if it holds other signs."
            )
        if found[1] and found[1] not in TRANSFORMS:
            raise InputError(f'In "{formula}": {unknown_name("transform", found[1], TRANSFORMS)}')
        factor = Factor((found[2] or found[3]).strip("`"), found[1] or "")
        crossed = [*crossed[:-1], (*crossed[-1], factor)] if joint == ":" else [*crossed, (factor,)]
        position, joint = found.end(), found[4]
        if joint in ("+", ""):
            sizes = range(1, len(crossed) + 1) if found[3] != "1" else ()
            terms += [sum(some, ()) for size in sizes for some in combinations(crossed, size)]
            crossed = []
    return tuple({frozenset(term): tuple(dict.fromkeys(term)) for term in terms}.values())


def written(terms: tuple[Term, ...]) -> str:
    return " + ".join(":".join(map(str, term)) for term in terms)
