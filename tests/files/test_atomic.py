import errno
import os

import pytest

from bayesreserve import InputError
from bayesreserve.files.atomic import check_folder, write_files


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


def test_a_place_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    check_folder(tmp_path / "new" / "folder")
    assert not list(tmp_path.iterdir())
    (tmp_path / "results.xlsx").mkdir()  # like one that Excel holds, it cannot be opened
    with pytest.raises(InputError, match=r"results\.xlsx: cannot be written"):
        check_folder(tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        check_folder(tmp_path / "new" / ("x" * 300))
    monkeypatch.setattr(type(tmp_path), "exists", lambda path: False)
    with pytest.raises(InputError, match="no such drive"):
        check_folder(tmp_path)
