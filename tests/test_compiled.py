import os
import subprocess
import sys

_FIRST_CALL = """
import logging
logging.basicConfig(level=logging.INFO)
from bayesreserve.compiled import pack, unpack
print(unpack(pack([1, 2], [3]), 1)[0, 0])
"""


def told(cache):
    done = subprocess.run(
        [sys.executable, "-c", _FIRST_CALL],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "3.0", done.stderr
    return done.stderr


def test_only_the_first_run_compiles_and_it_keeps_the_code_outside_the_package(tmp_path):
    assert "Compiling for this machine" in told(tmp_path)
    assert list(tmp_path.rglob("*.nbc"))
    assert not told(tmp_path)


def test_a_cache_that_cannot_be_written_is_explained(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot be written to, so every run compiles" in told(tmp_path / "file" / "cache")
