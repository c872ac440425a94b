import errno
import os

import pytest

from bayesreserve import InputError
from bayesreserve.files.atomic import write_files


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_midway_leaves_earlier_results_whole(failure, raised, tmp_path, monkeypatch):
    paths = [tmp_path / "report.html", tmp_path / "fit.nc"]
    write_files(dict.fromkeys(paths, b"old"))
    calls = []

    def fail_the_second(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise failure

    monkeypatch.setattr(os, "fsync", fail_the_second)
    with pytest.raises(raised):
        write_files(dict.fromkeys(paths, b"new"))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(paths, b"old")
