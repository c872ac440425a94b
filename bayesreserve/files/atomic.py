"""Writing a file so that it is either whole or not there."""

import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bayesreserve.errors import InputError


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write each file beside its place, and move them in only once all are on the disk."""
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}") for path in contents}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists():
                path.open("ab").close()  # fails now, not midway, if a spreadsheet holds it open
            with drafts[path].open("xb") as draft:
                draft.write(content)
                draft.flush()
                os.fsync(draft.fileno())
        for path, written in drafts.items():
            written.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close it if it is open, free some space, or choose another place."
        ) from None
    finally:
        for left in drafts.values():
            with suppress(OSError):
                left.unlink()


def check_folder(folder: Path) -> None:
    """Refuse a place for results before the work is done, without creating it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, not a folder. Choose another place.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: this folder cannot be written to. Choose another place.")
