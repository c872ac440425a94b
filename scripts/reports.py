"""Write again the pages of reports/ that are stale.

    python scripts/reports.py [DATA [PAGE ...]]

A page is stale when it, or any file that its figures come from, has changed since it was written.
DATA is the folder of public data sets. Without it, the stale pages are only listed.
"""

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

_SHARED = (
    *("bayesreserve/distributions", "bayesreserve/inference", "bayesreserve/predictive"),
    "bayesreserve/replication/comparison.py",
)
_RESERVING = ("bayesreserve/reserving/*.py", "bayesreserve/reserving/collective_risk")
SOURCES = {
    "meyers2009": (*_RESERVING, "models/meyers2009-*", "data/meyers2009.csv"),
    "alai2013": ("bayesreserve/lifetimes", "models/lifetimes"),
    "hu2019": ("bayesreserve/joint_claims", "models/joint_claims"),
    "chen2023": ("bayesreserve/capital", "models/capital"),
    "badescu2015": ("bayesreserve/oprisk", "models/oprisk"),
    "backtest": (
        *_RESERVING,
        *(f"bayesreserve/reserving/{x}" for x in ("backtest", "classical", "ladder", "lognormal")),
        *("models/*.toml", "models/learned", "scripts/backtest_schedule_p.py"),
    ),
}
# These read, word, draw or store figures, and work none out.
_PRESENTATION = {
    *("account", "caveats", "charts", "data", "display", "page", "reading", "sections"),
    *("storage", "tables", "triangle_tables", "verdict"),
}
_FLAGS = {"alai2013": ["--full"], "hu2019": ["--data"], "chen2023": ["--data"]}


def digest(page: str, root: Path = ROOT) -> str:
    patterns = (*_SHARED, *SOURCES[page], f"bayesreserve/replication/{page}", f"reports/{page}.md")
    found = (path for pattern in patterns for path in root.glob(pattern))
    files = {
        file.relative_to(root).as_posix(): file
        for path in found
        for file in (path, *path.rglob("*"))
        if file.suffix in (".py", ".toml", ".json", ".csv", ".md")
        and file.stem not in _PRESENTATION
    }
    text = "".join(files[name].read_text(encoding="utf-8") for name in sorted(files))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _recorded(root: Path) -> dict[str, str]:
    return json.loads((root / "reports" / "sources.json").read_text(encoding="utf-8"))


def stale(root: Path = ROOT) -> list[str]:
    return [page for page in SOURCES if _recorded(root).get(page) != digest(page, root)]


def write(page: str, data: str) -> None:
    if page == "backtest":
        subprocess.run([sys.executable, ROOT / "scripts/backtest_schedule_p.py", data], check=True)
    else:
        flags = _FLAGS.get(page, [])
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "bayesreserve", "replicate", page, "--out", out]
            subprocess.run([*command, *flags, *[data] * ("--data" in flags)], check=True)
            shutil.copy(Path(out) / f"{page}.md", ROOT / "reports")
    record = json.dumps(_recorded(ROOT) | {page: digest(page)}, indent=2, sort_keys=True)
    (ROOT / "reports" / "sources.json").write_text(record + "\n", encoding="utf-8")


def main(data: str = "", *pages: str) -> None:
    if data:
        for page in pages or stale():
            write(page, data)
    elif found := stale():
        sys.exit(f"Stale: {', '.join(found)}. Give the folder of public data sets to write them.")


if __name__ == "__main__":
    main(*sys.argv[1:])
