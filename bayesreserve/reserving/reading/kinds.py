"""What a column or a table holds, by what it is called: paid, incurred, case reserves or counts."""

import re
from collections.abc import Iterable
from enum import Enum

from bayesreserve.files.table import words_of
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.triangle import Measure


class AmountKind(Enum):
    """What a column or a table holds. Each value is what messages call it."""

    UNNAMED = "amounts"
    PAID = "paid amounts"
    INCURRED = "incurred amounts"
    ESTIMATE = "estimates of the ultimate cost"
    CASE = "case reserves"
    PROVISION = "provisions that include IBNR"
    COUNT = "counts"

    @classmethod
    def of(cls, measure: Measure) -> "AmountKind":
        """Return the kind that is just this measure."""
        return cls[measure.name]

    @property
    def measure(self) -> Measure:
        """What a triangle of these amounts measures."""
        if self in (AmountKind.UNNAMED, AmountKind.PAID):
            return Measure.PAID
        return Measure.COUNT if self is AmountKind.COUNT else Measure.INCURRED

    @property
    def may_fall(self) -> bool:
        """Whether cumulative figures often fall, as claims close for less than was expected."""
        return self in (AmountKind.INCURRED, AmountKind.ESTIMATE, AmountKind.COUNT)

    @property
    def is_balance(self) -> bool:
        """Whether each figure is what stood at a date, which falls as claims are settled."""
        return self in (AmountKind.CASE, AmountKind.PROVISION)


# Phrases are matched against a name's words, in lower case with single spaces.
_ABBREVIATIONS = {
    r"incurred but not (enough |yet )?reported": "ibnr",
    r"reported but not (yet )?settled": "rbns",
    r"\bo s\b": "os",
    r"\b(excl|excluding|ex|without|net of|before|less) (bulk and )?ibnr": "",
    # These speak of dates or of the statement, and not of amounts.
    r"\bwere incurred|\bincurred (year|yr|quarter|month|date|period)|(year|date) incurred": "",
    r"\breported (in|at|as|on|under|by|year|date)\b|\bas reported": "",
}
# French, German, Spanish and Italian, and English that is run together. A word that means something
# else in another language, as "charge" and "nombre" do, counts only alone or in a set phrase.
_OF = r"((of|de|des|di|dei) )?"
_TRANSLATIONS = {
    r"\b(reglements?|regles|payes|\w*zahlung(en)?|(be|ge|ausbe|ausge)zahlte?)\b": "paid",
    r"\b(montants? (regle|paye)|pagos?|pagad[oa]s?|pagat[oiae]|pagament[oi])\b": "paid",
    r"\b(encourue?s?|\w*aufw(and|ande|endungen)|incurrid[oa]s?|(case|cum)incurred)\b": "incurred",
    rf"^(triangle {_OF})?charges?$|\bcharges? {_OF}(sinistres?|dossiers?|cumulees?)\b": "incurred",
    rf"\b(costo|oner[ei]) {_OF}sinistri\b": "incurred",
    r"\b(\w*anzahl|(schaden|stuck)zahl(en)?|conteo|recuento|conteggio)\b": "count",
    r"\b(cnt|claims?counts?|(n|num|nb)claims|claims? (nb|frequency))\b": "count",
    r"^(triangle (de|des) )?nombres?( cumules?)?$": "count",
    rf"\b(nombres?|nbre|nb|numero|num|nro|no|n|cantidad) {_OF}"
    r"(sinistres|dossiers|siniestros|reclamaciones|sinistri|denunce)\b": "count",
}
_COUNTS = re.compile(
    r"\b(counts?|(number|no|nb|num) (of|de)|claims? numbers|(number|num|nb|n) claims)\b"
    r"(?! (sinistre|siniestro|dossier)\b)"  # in the singular, it is a claim's own number
)
_PROVISION = re.compile(r"\b(ibnr|ibner|bulk|best estimate)\b")
_ESTIMATE = re.compile(r"\bestimates? of .*(claims?|loss|losses|costs?)\b")
_SURELY_CASE = frozenset(["outstanding", "outstandings", "os", "osl", "oslr", "ocr", "rbns"])
_CASE = _SURELY_CASE | {
    "case", "reserve", "reserves", "reserved", "rsv", "unpaid", "provision", "provisions",
    "estimate", "estimates", "ruckstellung", "schadenreserve", "reserva", "psap",
    "reservas", "riserva", "riserve", "riservato",
}  # fmt: skip

_CASE_TITLE = re.compile(r"\bcase (\w+ ){0,2}(reserves?|outstanding|os|estimates?)\b|\brbns\b")
_PROVISION_TITLE = re.compile(r"\bbulk (and )?ibnr reserves|best estimate claims? provisions?")
_PLAIN_TITLE_WORDS = _CASE | {
    "loss", "losses", "claim", "claims", "gross", "net", "triangle", "amount", "amounts", "total",
    "and", "alae", "dcc", "in", "thousands", "000", "s",
}  # fmt: skip
_FILLER = frozenset(
    "total amount amt to date in period claim claims closing current change movement".split()
)
_OPENING = re.compile(r"\b(opening|previous|prev|prior|beginning|brought forward|b f|bop)\b")


def _phrase(name: str) -> str:
    spelled = re.sub(r"^\s*#\s*(of\b|(?=claims))", "number of ", name[:300], flags=re.IGNORECASE)
    phrase = " ".join(words_of(spelled.replace("+", " plus ")))
    for pattern, replacement in (_ABBREVIATIONS | _TRANSLATIONS).items():
        phrase = re.sub(pattern, replacement, phrase)
    return phrase


def kind_of_heading(heading: str) -> AmountKind:
    """Return what a column's heading says that it holds."""
    phrase = _phrase(heading)
    words = set(phrase.split())
    if _COUNTS.search(phrase):
        return AmountKind.COUNT
    if words & vocabulary.PAID:
        return AmountKind.INCURRED if words & _CASE else AmountKind.PAID
    if words & (vocabulary.INCURRED - {"reported"}):
        return AmountKind.INCURRED
    if _PROVISION.search(phrase):
        return AmountKind.PROVISION
    if _ESTIMATE.search(phrase) or "ultimate" in words:
        return AmountKind.ESTIMATE
    if "reported" in words and not words & (_CASE - {"case"}):
        return AmountKind.INCURRED
    return AmountKind.CASE if words & _CASE else AmountKind.UNNAMED


def kind_of_title(title: str) -> AmountKind:
    """Return what a title says that its table holds.

    A title is trusted less than a heading: "Reserve review" and "Base case" head paid triangles.
    """
    phrase = _phrase(title)
    words = set(phrase.split())
    if _COUNTS.search(phrase) and not words & {"and", "amounts"}:
        return AmountKind.COUNT
    if words & vocabulary.PAID:
        is_a_sum = "plus" in words and words & _CASE
        return AmountKind.INCURRED if is_a_sum else AmountKind.PAID
    if _PROVISION_TITLE.search(phrase):
        return AmountKind.PROVISION
    if words & (vocabulary.INCURRED - {"reported"}):
        return AmountKind.INCURRED
    says_only_case = words <= _PLAIN_TITLE_WORDS and words & (_SURELY_CASE | {"case"})
    if _CASE_TITLE.search(phrase) or says_only_case:
        return AmountKind.CASE
    if _ESTIMATE.search(phrase):
        return AmountKind.ESTIMATE
    return AmountKind.INCURRED if "reported" in words else AmountKind.UNNAMED


def kind_of_rows(chosen_values: Iterable[str]) -> AmountKind:
    """Return what the rows hold that were chosen by these values, such as Paid and Reserve."""
    kinds = {kind_of_heading(value) for value in chosen_values} - {AmountKind.UNNAMED}
    if kinds == {AmountKind.PAID, AmountKind.CASE}:
        return AmountKind.INCURRED
    return kinds.pop() if len(kinds) == 1 else AmountKind.UNNAMED


def first_named(kinds: Iterable[AmountKind]) -> AmountKind:
    """Return the first kind that says anything."""
    return next((kind for kind in kinds if kind is not AmountKind.UNNAMED), AmountKind.UNNAMED)


def scope_of(heading: str) -> frozenset[str]:
    """Return the words that say which part of the claims a column covers, such as "medical"."""
    words = frozenset(_phrase(heading).split())
    return (
        words - _CASE - vocabulary.PAID - vocabulary.CUMULATIVE - vocabulary.INCREMENTAL - _FILLER
    )


def is_opening_balance(heading: str) -> bool:
    """Return whether a heading says that its reserves are those of the valuation before."""
    return bool(_OPENING.search(_phrase(heading)))


def mentions_reserves(title: str) -> bool:
    """Return whether a title has a word for reserves, which may or may not be about its figures."""
    return not (_CASE - {"case", "estimate", "estimates"}).isdisjoint(_phrase(title).split())
