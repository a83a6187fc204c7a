"""Set the error estimate beside the true error on real simulators' runs, and fit its factors.

Usage: python3 scripts/calibration/main.py GRAYTWIN FOLDER {setting,held-out} [SOURCE ...]

`setting` also fits the factors, and prints them for core/engine/src/trust/factors.rs.
Look at `held-out` only once they are
set. The runs and their twins are kept in FOLDER, and made if they are missing; delete FOLDER/twins to train them again.
It needs the simulators that tests/real/install installs, and requirements.txt.
"""

import json
import math
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import corpus
from fitting import fitted_factors
from outcome import Outcome


def measure(graytwin: str, root: Path, folder: Path) -> Outcome | None:
    """None if graytwin gives no gradient."""
    out = root / "twins" / folder.relative_to(root)
    command = [graytwin, "gradient", str(folder / "twin.toml"), "--out", str(out), "--json"]
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        print(f"{folder.relative_to(root)}: no gradient", file=sys.stderr, flush=True)
        return None
    (out / "answer.json").write_bytes(done.stdout)
    outcome = Outcome.of(json.loads(done.stdout), json.loads((folder / "truth.json").read_text()))
    figures = f"error {outcome.error:.1e}, estimate {outcome.estimate:.1e}, {outcome.verdict}"
    print(f"{folder.relative_to(root)}: {figures}", file=sys.stderr, flush=True)
    return outcome


def row(label: str, outcomes: list[Outcome | None]) -> str:
    found = [outcome for outcome in outcomes if outcome]
    wrong, right = [one for one in found if one.error > 0.02], [one for one in found if one.error < 1e-3]
    ratios = [one.estimate / one.error for one in found if 0 < one.error < math.inf]
    cells = [
        label,
        len(outcomes),
        len(found),
        sum(one.error <= 3 * one.estimate < math.inf for one in found),
        f"{statistics.median(ratios or [math.nan]):.1f}",
        f"{sum(one.verdict == 'trusted' for one in wrong)} of {len(wrong)}",
        f"{sum(one.verdict == 'trusted' for one in right)} of {len(right)}",
        f"{max((one.error for one in found if one.verdict == 'trusted'), default=0):.0e}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    graytwin, root, part, *sources = sys.argv[1:]
    outcomes: dict[str, list[Outcome | None]] = {}
    with ThreadPoolExecutor(2) as pool:
        for source in sources or corpus.SOURCES:
            if folders := list(corpus.runs(Path(root), source, part)):
                outcomes[corpus.SOURCES[source]] = list(pool.map(partial(measure, graytwin, Path(root)), folders))
    every = [outcome for group in outcomes.values() for outcome in group]
    print("| simulator | runs | with a gradient | error within 3 estimates | median estimate / error", end="")
    print(" | over 2% wrong but trusted | under 0.1% wrong and trusted | worst trusted |\n" + "|---" * 8 + "|")
    for label, group in [*outcomes.items(), ("all", every)]:
        print(row(label, group))
    if part == "setting":
        print("\n| source | runs in which it matters | factor now | fitted |\n" + "|---" * 4 + "|")
        for source, (count, now, fitted) in fitted_factors([outcome for outcome in every if outcome]).items():
            print(f"| {source} | {count} | {now:.2g} | {fitted:.2g} |")


if __name__ == "__main__":
    main()
