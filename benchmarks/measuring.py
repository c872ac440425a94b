"""Timing a function, and watching a whole command."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

# The command line, with a last line about the process itself. Only Linux gives its memory.
_WATCHED = """
import atexit, json, sys
from bayesreserve.cli import main

def tell():
    lines = open("/proc/self/status") if sys.platform == "linux" else []
    peaks = [int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")]
    print(json.dumps([max(peaks, default=float("nan")), "pymc" in sys.modules]))

atexit.register(tell)
main()
"""


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float
    imported_pymc: bool

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def watched(*arguments: str, status: int = 0) -> Usage:
    command = [sys.executable, "-c", _WATCHED, *arguments]
    seconds, done = timed(partial(subprocess.run, command, capture_output=True, text=True))
    assert done.returncode == status, done.stderr
    return Usage(seconds, *json.loads(done.stdout.splitlines()[-1]))
