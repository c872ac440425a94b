"""CSV and TSV, with any usual separator and encoding."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from bayesreserve.errors import InputError
from bayesreserve.files.grid import Grid, GridBuilder
from bayesreserve.files.text import decode

_SEPARATORS = "\t;|,"
"""In order of preference: a comma may well be a decimal mark, and the others never are."""
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def read_delimited(content: bytes, source: str, encoding: str | None) -> Grid:
    decoded = decode(content, source, encoding)
    text = decoded.text.rstrip("\x1a")  # the end-of-file mark of old Windows programs
    if (nul := text.find("\0")) >= 0:
        raise InputError(
            f"{source}, row {text.count(chr(10), 0, nul) + 1}: there is a NUL character, so this "
            "is damaged or is not a text file. Save it as CSV or xlsx."
        )
    separator = _separator(text)
    if separator != "\t":  # spaces after a closing quote
        text = re.sub(f'" +(?=[{separator}\r\n])', '"', text) if '" ' in text else text
    builder = GridBuilder(source)
    builder.add_rows(_rows(text, separator, source))
    warnings = []
    if guess := decoded.guessed_encoding:
        warnings.append(
            f"The file is not UTF-8, and was read as {guess}. If its words look wrong, give "
            "--encoding; digits are the same either way."
        )
    return builder.grid(separator=separator, warnings=tuple(warnings))


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, _LINE.finditer(text))


def _rows(text: str, separator: str, source: str) -> Iterator[list[str]]:
    # Without `strict`, a quote that is never closed would swallow the rows after it unnoticed.
    lines = _lines(text) if separator != " " else map(str.strip, _lines(text))
    number = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        raise InputError(
            f"{source}, row {number + 1}: a quotation mark is out of place, or a cell is far too "
            f"long ({error}). Fix that row."
        ) from None


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=([,;|\t])', text, re.IGNORECASE):
        return declared[1]
    sample = re.sub(r'"[^"\r\n]*"', "0", "".join(islice(_lines(text[: 2**20]), 500)))
    # Rows of data hold digits. A title or a footnote may hold any mark.
    lines = [line.strip(" \t\r\n") for line in _lines(sample) if re.search(r"\d", line)]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    if most < len(lines) / 4:
        spaced = sum(len(re.findall(r"(?<!\S)[-\d.]+(?!\S)", line)) > 1 for line in lines)
        if spaced > len(lines) / 2:
            return " "
    return next(mark for mark in _SEPARATORS if counts[mark] > 0.6 * most) if most else ","
