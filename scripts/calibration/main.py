"""Set the error estimate beside the true error, on real simulators' runs that each have something the twin lacks.

Usage: python3 scripts/calibration/main.py GRAYTWIN FOLDER {make,setting,reporting} [pyclaw] [openfoam] [flow]

Each simulator's runs are dealt to the two halves in turn. They are kept in FOLDER, and made if they are missing.
It needs the simulators that tests/real/install installs.
"""

import importlib
import json
import math
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

HALVES = {"make": slice(None), "setting": slice(0, None, 2), "reporting": slice(1, None, 2)}


@dataclass(frozen=True)
class Outcome:
    error: float
    estimate: float  # infinite if graytwin made none
    verdict: str


def runs(root: Path, simulator: str, half: str) -> Iterator[Path]:
    for name, write in list(importlib.import_module(f"{simulator}_runs").RUNS.items())[HALVES[half]]:
        folder = root / simulator / name
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            write(folder)
            (folder / "done").touch()
        yield folder


def measure(graytwin: str, folder: Path) -> Outcome | None:
    """None if graytwin gives no gradient."""
    with tempfile.TemporaryDirectory() as out:
        command = [graytwin, "gradient", str(folder / "twin.toml"), "--out", out, "--json"]
        done = subprocess.run(command, capture_output=True)
    if done.returncode:
        return None
    answer, truth = json.loads(done.stdout), json.loads((folder / "truth.json").read_text())["controls"]
    got = {control["name"]: control["gradient"] for control in answer["controls"]}
    gap = math.hypot(*(got[control["name"]] - control["gradient"] for control in truth))
    size = math.hypot(*(control["gradient"] for control in truth))
    return Outcome(gap / size if size else math.inf, answer["estimated_error"] or math.inf, answer["verdict"])


def summary(label: str, outcomes: list[Outcome | None]) -> str:
    found = [outcome for outcome in outcomes if outcome]
    wrong, far_off = [one for one in found if one.error > 0.02], [one for one in found if one.error > 0.6]
    cells = [
        label,
        len(outcomes),
        len(found),
        sum(one.error <= 3 * one.estimate for one in found),
        f"{statistics.median(one.estimate / one.error for one in found if math.isfinite(one.error)):.1f}",
        f"{sum(one.verdict == 'trusted' for one in wrong)} of {len(wrong)}",
        f"{sum(one.verdict != 'unusable' for one in far_off)} of {len(far_off)}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    graytwin, root, half, *simulators = sys.argv[1:]
    outcomes: dict[str, list[Outcome | None]] = {}
    for simulator in simulators or ["pyclaw", "openfoam", "flow"]:
        for folder in runs(Path(root), simulator, half):
            if half != "make":
                outcomes.setdefault(simulator, []).append(measure(graytwin, folder))
                print(f"{simulator}/{folder.name}: {outcomes[simulator][-1]}", file=sys.stderr, flush=True)
    if outcomes:
        print("| simulator | runs | with a gradient | error within 3 estimates | median estimate / error", end="")
        print(" | over 2% wrong but trusted | over 60% wrong but not unusable |\n" + "|---" * 7 + "|")
        for label, group in [*outcomes.items(), ("all", sum(outcomes.values(), []))]:
            print(summary(label, group))


if __name__ == "__main__":
    main()
