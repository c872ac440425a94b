"""List the pages of reports/ that are stale, or write them again.

A page is stale when one of its quick figures has moved by more than its tolerance since the page
was written, or when the page has been edited by hand.
"""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))

from scripts.report_figures import FIGURES, NEED_DATA, Figure  # noqa: E402

REPORTS = ROOT / "reports"
_SEED = 1


def _digest(page: str) -> str:
    # Read as text, so that Windows's line endings make no difference.
    text = (REPORTS / f"{page}.md").read_text(encoding="utf-8")
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _records() -> dict[str, Any]:
    return json.loads((REPORTS / "figures.json").read_text(encoding="utf-8"))


def quick_figures(page: str, data: Path | None) -> list[Figure]:
    return list(FIGURES[page](data, _SEED))


def reasons_stale(page: str, figures: Iterable[Figure]) -> list[str]:
    """Return a line for each way in which the page, or today's figures, differ from the record."""
    record = _records()[page]
    reasons = []
    if record["page"] != _digest(page):
        reasons.append("the page was edited after it was written")
    values = {figure.name: figure.value for figure in figures}
    for name in sorted(values.keys() ^ record["figures"].keys()):
        reasons.append(f"{name}: {'not recorded' if name in values else 'no longer worked out'}")
    for name, recorded in record["figures"].items():
        then = recorded["value"]
        now = values.get(name, then)
        is_close = abs(now - then) <= recorded["tolerance"]  # false for not-a-number
        if not is_close:
            reasons.append(f"{name}: was {then:.8g} +/- {recorded['tolerance']:.2g}, is {now:.8g}")
    return reasons


def record(page: str, figures: Iterable[Figure]) -> None:
    """Note the page as it stands, and the figures that go with it."""
    entries = {
        figure.name: {"value": figure.value, "tolerance": float(f"{figure.tolerance:.2g}")}
        for figure in figures
    }
    records = _records() | {page: {"page": _digest(page), "figures": entries}}
    text = json.dumps(records, indent=1, allow_nan=False)
    (REPORTS / "figures.json").write_text(text + "\n", encoding="utf-8")


def write(page: str, data: Path) -> None:
    if page == "backtest":
        subprocess.run([sys.executable, ROOT / "scripts/backtest_page.py", data], check=True)
        return
    command = [sys.executable, "-m", "bayesreserve", "replicate", page]
    if page in NEED_DATA:
        command += ["--data", str(data)]
    if page == "alai2013":
        command.append("--full")
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([*command, "--out", out], check=True)
        shutil.copy(Path(out) / f"{page}.md", REPORTS)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", nargs="?", type=Path, help="the folder of public data sets; without it, only list"
    )
    parser.add_argument("pages", nargs="*", help="write these, stale or not")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--check", action="store_true", help="only list what is stale")
    action.add_argument(
        "--record",
        action="store_true",
        help="record the figures and leave the pages, after a change to report_figures.py alone",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.pages) - set(FIGURES):
        parser.error(f"there is no page {unknown.pop()}. The pages are {', '.join(FIGURES)}.")
    if arguments.data is None:
        arguments.check = not arguments.record
        beside = ROOT.parent / "shared" / "data"
        arguments.data = Path(os.environ.get("BAYESRESERVE_TEST_DATA", beside))
    elif not arguments.data.is_dir():
        parser.error(f"there is no folder {arguments.data}.")
    return arguments


def main() -> None:
    arguments = _arguments()
    stale = []
    for page in arguments.pages or FIGURES:
        if page in NEED_DATA and not arguments.data.is_dir():
            print(f"{page}: skipped, since it needs the folder of public data sets")
            continue
        figures = quick_figures(page, arguments.data)
        reasons = reasons_stale(page, figures)
        print(f"{page}: {'stale' if reasons else 'current'}", *reasons, sep="\n  ", flush=True)
        if arguments.check:
            if reasons:
                stale.append(page)
        elif arguments.record:
            record(page, figures)
        elif reasons or arguments.pages:
            write(page, arguments.data)
            record(page, figures)
    if stale:
        sys.exit(f"Stale: {', '.join(stale)}. To write them, run: python scripts/reports.py DATA")


if __name__ == "__main__":
    main()
