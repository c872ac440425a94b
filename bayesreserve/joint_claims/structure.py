"""A member of the family of models: Hu, Murphy and O'Hagan (2019), Tables 1 and 2.

A type has a letter each for the gate, the alphas and beta. C has no covariates and V has them,
both differing by component. E has them and I has not, both the same for every component. For the
gate, E is equal shares.
"""

import re
from dataclasses import dataclass, replace

from bayesreserve.errors import InputError
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.formula import Factor, Term, parse, written
from bayesreserve.joint_claims.spec import MixtureSpec

PARTS = ("gating", "alpha1", "alpha2", "alpha3", "beta")
GATE, ALPHAS, BETA = 0, (1, 2, 3), 4


@dataclass(frozen=True)
class Structure:
    components: int = 1
    terms: tuple[tuple[Term, ...], ...] = ((),) * len(PARTS)
    equal_gate: bool = False
    shared_alpha: bool = False
    shared_beta: bool = False

    @property
    def type(self) -> str:
        one = self.components == 1
        gate = "V" if self.terms[GATE] else "CE"[self.equal_gate]
        alpha = ("CV", "IE")[self.shared_alpha or one][any(self.terms[k] for k in ALPHAS)]
        beta = ("CV", "IE")[self.shared_beta or one][bool(self.terms[BETA])]
        return ("" if one else gate) + alpha + beta

    @property
    def formulas(self) -> dict[str, str]:
        return {
            part: written(terms) for part, terms in zip(PARTS, self.terms, strict=True) if terms
        }

    @property
    def all_terms(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(term for terms in self.terms for term in terms))

    def __str__(self) -> str:
        formulas = "".join(f"; {part}: {text}" for part, text in self.formulas.items())
        return (
            f"{self.type} with {self.components} component{'s' * (self.components > 1)}{formulas}"
        )

    def shares(self, part: int) -> bool:
        return self.shared_beta if part == BETA else self.shared_alpha and part != GATE

    def adding(self, term: Term, parts: tuple[int, ...]) -> "Structure":
        terms = [
            (*own, term) if k in parts and term not in own else own
            for k, own in enumerate(self.terms)
        ]
        return replace(self, terms=tuple(terms), equal_gate=self.equal_gate and GATE not in parts)


def terms_in(formula: str, claims: Claims) -> tuple[Term, ...]:
    """With each name as the file spells it."""
    named = (
        tuple(Factor(claims._column(factor.column), factor.transform) for factor in term)
        for term in parse(formula)
    )
    return tuple(dict.fromkeys(named))


def given_terms(spec: MixtureSpec, claims: Claims) -> tuple[tuple[Term, ...], ...]:
    formulas = (getattr(spec, part) or spec.alpha * (k in ALPHAS) for k, part in enumerate(PARTS))
    return tuple(terms_in(formula, claims) for formula in formulas)


def structure_of(spec: MixtureSpec, claims: Claims) -> Structure:
    """The type is implied by the formulas, and where it is given too the two must agree."""
    terms, letters = given_terms(spec, claims), (spec.type or "").upper()
    if letters and not re.fullmatch("[CVE][CVEI]{2}|[EI]{2}", letters):
        raise InputError(
            f'The type "{spec.type}" is not known. Give C, V or E for the gate, then C, V, E or I '
            "for the alphas and for beta, such as VCC; or for one component II, EE, EI or IE."
        )
    count = spec.components or (1 if len(letters) == 2 else 2)
    gate, alpha, beta = list(letters.rjust(3, "C"))
    if count == 1 and terms[GATE]:
        raise InputError("One component has no gate. Leave out --gating, or add a component.")
    if count > 1 and alpha in "EI" and beta in "EI":
        raise InputError(
            f"The type {letters} makes all {count} components the same. Give --components 1, or "
            "a C or V for the alphas or beta."
        )
    checks = (
        ("--gating", gate == "V", terms[GATE]),
        ("--alpha, --alpha1, --alpha2 or --alpha3", alpha in "VE", any(terms[k] for k in ALPHAS)),
        ("--beta", beta in "VE", terms[BETA]),
    )
    for flags, needed, given in checks if letters else ():
        if needed != bool(given):
            remedy = "needs covariates in" if needed else "allows no covariates in"
            raise InputError(
                f"The type {letters} {remedy} {flags}. Change one, or leave out --type."
            )
    several = count > 1
    return Structure(
        count, terms, several and gate == "E", several and alpha in "EI", several and beta in "EI"
    )
