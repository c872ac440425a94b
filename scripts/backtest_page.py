"""Write reports/backtest.md.

    python scripts/backtest_page.py FOLDER

FOLDER has the public data sets.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))

from scripts.backtest_schedule_p import meyers_sections, outside_sections  # noqa: E402
from scripts.backtest_world import ledger_section, world_sections  # noqa: E402

_OPENING = (
    "# Back-tests\n\n"
    "Written by `scripts/backtest_page.py`, with seed 1 and each triangle fitted alone. "
    "[The tests, their data and their limits](../docs/backtests.md).\n"
)


def main(folder: str) -> None:
    data = Path(folder)
    sections = [
        _OPENING,
        *world_sections(data),
        ledger_section(),
        *outside_sections(data),
        *meyers_sections(data),
    ]
    (ROOT / "reports" / "backtest.md").write_text("\n".join(sections), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
