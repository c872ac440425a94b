"""The file of a saved fit: ArviZ's groups, and our own description as JSON in an attribute."""

import hashlib
import io
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import h5netcdf
import xarray as xr

from bayesreserve.errors import InputError
from bayesreserve.paths import expanded

FORMAT_VERSION = 3
"""What is written. Every earlier format is read, and a record's "format" says which it is."""
_VERSION_KEY = "bayesreserve_format"
_RECORD_KEY = "bayesreserve"
_DIGEST_KEY = "bayesreserve_sha256"
_LABELS_KEY = "labels_sha256"
_DATA_GROUPS = ("constant_data", "observed_data")
# Smaller arrays gain nothing by compression, and larger ones take too long for what they gain.
_COMPRESSED_BYTES = range(2_000, 20_000_000)

Restored = TypeVar("Restored")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _labels_digest(groups: Mapping[str, xr.Dataset]) -> str:
    """Return a digest of the data's text and single numbers, for which HDF5 has no checksum."""
    unchecked = {}
    for group in _DATA_GROUPS:
        for name, variable in groups[group].variables.items():
            values = variable.to_numpy()
            is_text = values.size and all(isinstance(value, str) for value in values.flat)
            is_one_number = not values.ndim and values.dtype.kind in "fiub"
            if is_text or is_one_number:
                unchecked[f"{group}/{name}"] = values.tolist()
    return _digest(json.dumps(unchecked, sort_keys=True))


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    """Return how to store a variable. With a checksum, damage is an error and no wrong number."""
    is_text = variable.dtype.kind == "S"
    is_array = variable.ndim and variable.size and variable.dtype.kind in "fiub"
    if not (is_text or is_array):
        return {}
    encoding: dict[str, Any] = {"fletcher32": True}
    if is_text:
        encoding["dtype"] = "S1"
    if is_text or variable.nbytes in _COMPRESSED_BYTES:
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    return encoding


def netcdf_bytes(groups: Mapping[str, xr.Dataset], record: Mapping[str, Any]) -> bytes:
    """Return the content of a file that holds these groups and this record."""
    text = json.dumps({**record, _LABELS_KEY: _labels_digest(groups)})
    attributes = {_VERSION_KEY: FORMAT_VERSION, _RECORD_KEY: text, _DIGEST_KEY: _digest(text)}
    content = io.BytesIO()
    # Not by to_netcdf: while a Dask client is open, that asks the cluster for a lock named after
    # the buffer, which fails. A store on a file that is already open takes only a local lock.
    with h5netcdf.File(content, "w") as file:
        xr.Dataset(attrs=attributes).dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
        for group, dataset in groups.items():
            # A checksum takes some kilobytes, and only the data's coordinates are read again.
            checked = dataset.variables if group in _DATA_GROUPS else dataset.data_vars.variables
            encoding = {name: _encoding(variable) for name, variable in checked.items()}
            store = xr.backends.H5NetCDFStore(file, group=group, mode="w")
            dataset.dump_to_store(store, encoding=encoding)
    return content.getvalue()


def read_netcdf(
    path: Path, content: bytes | None = None
) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """Return a saved fit's groups and record. Given its `content`, the path only names it."""
    if content is None:
        content = saved_content(path)
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", phony_dims="sort") as tree:
            attributes = dict(tree.attrs)
            version = int(attributes.get(_VERSION_KEY, 0))
            if 1 <= version <= FORMAT_VERSION:
                text = attributes[_RECORD_KEY]
                if attributes.get(_DIGEST_KEY, _digest(text)) != _digest(text):
                    raise ValueError("the record is not the one that was saved")
                groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
                record = json.loads(text)
                if version >= 3 and record[_LABELS_KEY] != _labels_digest(groups):
                    raise ValueError("the labels are not those that were saved")
                return groups, record | {"format": version}
    except Exception as error:  # HDF5 reports damage in many ways
        raise damaged(path) from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: this fit is in format {version}, from a newer bayesreserve than this one, "
            f"which reads up to format {FORMAT_VERSION}. Upgrade bayesreserve."
        )
    raise InputError(f"{path}: this netCDF file was not saved by bayesreserve. Give a fit.nc.")


def saved_content(path: Path) -> bytes:
    """Read a saved fit's file whole, so that one which is locked is not called damaged."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Give the fit.nc that --out wrote.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Close it if it is open, and check that "
            "you may read it."
        ) from None


def damaged(path: Path) -> InputError:
    """Return the error for a file that cannot be read as a saved fit."""
    return InputError(
        f"{path}: this is not a saved fit, or it is damaged. Restore it from a copy, or fit again."
    )


def restored(
    path: Path,
    restore: Callable[[dict[str, xr.Dataset], dict[str, Any]], Restored],
    content: bytes | None = None,
) -> Restored:
    """Return what `restore` makes of a file's groups and record. A folder stands for its fit.nc."""
    if content is None:
        path = expanded(path)
        path = path / "fit.nc" if path.is_dir() else path
    groups, record = read_netcdf(path, content)
    try:
        return restore(groups, record)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise damaged(path) from error
