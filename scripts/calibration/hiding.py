"""Set the verdict beside the true error, on seeded runs that hide something.

Usage: python3 scripts/calibration/hiding.py GRAYTWIN FOLDER [FIRST_SEED COUNT]

The default is the 200 runs from seed 0. They are kept in FOLDER, and made if they are missing. It needs only NumPy.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from hiding_runs import drawn
from outcome import Outcome


def measure(graytwin: str, folder: Path) -> Outcome:
    with tempfile.TemporaryDirectory() as out:
        command = [graytwin, "gradient", str(folder / "twin.toml"), "--out", out, "--json"]
        done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        return Outcome(math.inf, math.inf, "refused", {})
    return Outcome.of(json.loads(done.stdout), json.loads((folder / "truth.json").read_text()))


def row(label: str, outcomes: list[Outcome]) -> str:
    found = [one for one in outcomes if one.verdict != "refused"]
    wrong, right = [one for one in found if one.error > 0.02], [one for one in found if one.error < 1e-3]
    cells = [
        label,
        len(outcomes),
        len(found),
        sum(one.error <= 3 * one.estimate or one.error < 1e-3 for one in found),
        f"{sum(one.verdict == 'trusted' for one in wrong)} of {len(wrong)}",
        f"{sum(one.verdict != 'trusted' for one in right)} of {len(right)}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main(graytwin: str, root: str, first: str = "0", count: str = "200") -> None:
    outcomes: dict[str, list[Outcome]] = {}
    for name, write in drawn(range(int(first), int(first) + int(count))).items():
        folder = Path(root) / name
        if not folder.exists():
            write(folder)
        outcome = measure(graytwin, folder)
        outcomes.setdefault(name.rsplit("-", 1)[0], []).append(outcome)
        print(f"{name}: {outcome}", file=sys.stderr, flush=True)
    print(
        "| hidden | runs | with a gradient | error within 3 estimates, or under 0.1% | over 2% wrong but trusted",
        end="",
    )
    print(" | under 0.1% wrong but not trusted |\n" + "|---" * 6 + "|")
    for label, group in [*outcomes.items(), ("all", [one for group in outcomes.values() for one in group])]:
        print(row(label, group))


if __name__ == "__main__":
    main(*sys.argv[1:])
