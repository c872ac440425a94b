"""From a file's bytes to its text."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from bayesreserve.errors import InputError


@dataclass(frozen=True)
class Text:
    text: str
    encoding: str


def read_text(path: Path) -> Text:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    return Text(text, "UTF-16" if wide else "UTF-8")
