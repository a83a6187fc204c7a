"""Count how often the race finds the scheme of a seeded PyClaw run, where that scheme is on offer.

Usage: python3 scripts/calibration/race.py GRAYTWIN FOLDER [FIRST_SEED [RUNS]]

The runs are kept in FOLDER, and made only where they are missing.
"""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyclaw_runs import LAWS, Run, drawn, write_run

# PyClaw's numbers. Its Python kernel computes another function when asked for superbee.
LIMITERS = {"no limiter": 0, "minmod": 1, "superbee": 2, "van-leer": 3, "mc": 4}


def seeded(seed: int) -> tuple[Run, str]:
    """A run, and graytwin's name for its method."""
    random = np.random.default_rng(seed)
    law = list(LAWS.values())[random.integers(len(LAWS))]
    method = str(random.choice([*list(LIMITERS)[1:], *list(LIMITERS)[1:], "godunov", "weno5"]))
    is_weno = method == "weno5"
    run = drawn(law, random, random.uniform(1, 2.3) if is_weno else random.uniform(0.3, 0.9))
    is_fortran = law.fortran is not None and random.random() < 0.7
    has_entropy_fix = is_fortran or is_weno or random.random() < 0.7
    run = replace(run, is_open=random.random() < 0.3, is_fortran=is_fortran, has_entropy_fix=has_entropy_fix)
    if random.random() < 0.4:
        run = replace(run, courant=2.45 if is_weno else float(random.choice([0.5, 0.7, 0.8, 0.9, 0.9])))
    if is_weno:
        return replace(run, is_weno=True), "weno5, ssp104"
    if method == "godunov":
        return replace(run, solver={"order": 1}), method
    limiter = "pyclaw-superbee" if method == "superbee" and not is_fortran else method
    return replace(run, solver={"limiters": LIMITERS[method]}), f"lax-wendroff, {limiter}"


def is_found(run: Run, method: str, name: str, mismatch: float | None) -> bool:
    """The method and the clock must be the simulator's. The fit vouches for the Courant number and the sonic flux."""
    steps = re.search(r"(\d+) steps? a frame", name)
    # A Courant number that never cuts an interval into uneven steps is the same as equal ones.
    has_clock = run.courant is not None or (steps is not None and int(steps[1]) == run.steps)
    return name.startswith(f"{method},") and has_clock and mismatch is not None and mismatch < 1e-6


def main() -> None:
    first, count = (int(word) for word in [*sys.argv[3:], *["0", "200"][len(sys.argv[3:]) :]])
    found = 0
    for seed in range(first, first + count):
        (run, method), folder = seeded(seed), Path(sys.argv[2]) / str(seed)
        if not (folder / "twin.toml").exists():
            folder.mkdir(parents=True)
            write_run(run, folder)
        with tempfile.TemporaryDirectory() as out:
            done = subprocess.run(
                [sys.argv[1], "train", str(folder / "twin.toml"), "--out", out, "--json"], capture_output=True
            )
        answer: Any = json.loads(done.stdout) if done.returncode == 0 else {"scheme": "an error", "figures": {}}
        mismatch = answer["figures"].get("mismatch")
        if is_found(run, method, answer["scheme"], mismatch):
            found += 1
        else:
            clock = f"Courant number {run.courant}" if run.courant else f"{run.steps} steps"
            print(f"{seed}: {method}, {clock}, is taken for {answer['scheme']}; mismatch {mismatch}", flush=True)
    print(f"found in {found} of {count} runs")


if __name__ == "__main__":
    main()
