"""Writing a file so that it is either whole or not there."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bayesreserve.errors import InputError

_RESULTS = ("report.html", "results.xlsx", "fit.nc")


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
        raise _unwritable(path, error) from None
    finally:
        for left in drafts.values():
            with suppress(OSError):
                left.unlink()


def check_folder(folder: Path) -> None:
    """Refuse a place for results before the work is done, without creating it.

    It tries the place, since Windows says that every folder can be written to.
    """
    place = folder
    try:
        nearest = next((x for x in (folder, *folder.absolute().parents) if x.exists()), None)
        if nearest is None:
            raise InputError(f"{folder}: there is no such drive or share. Choose another place.")
        if not nearest.is_dir():
            raise InputError(f"{nearest}: this is a file, not a folder. Choose another place.")
        trial = nearest / f".{secrets.token_hex(4)}"
        trial.mkdir()
        try:
            new = folder.absolute().relative_to(nearest.absolute()).parts
            trial.joinpath(*(part for part in new if part != "..")).mkdir(
                parents=True, exist_ok=True
            )
        finally:
            shutil.rmtree(trial)
        for place in (folder / name for name in _RESULTS):
            if place.exists():
                place.open("ab").close()
    except OSError as error:
        raise _unwritable(place, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}). "
        "Close it if it is open, free some space, or choose another place."
    )
