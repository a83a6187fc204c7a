"""Check the gradient on OpenFOAM's steady tutorials, along one smooth motion, against the solver's central difference.

Usage: python main.py OPENFOAM WORK [GRAYTWIN] [--only PATTERN ...] [--seconds 600] [--peer]

OPENFOAM is the prefix of conda's OpenFOAM v2412, which tests/real/install makes. Each distinct flow is coarsened and
solved once, and WORK keeps it for the next call. Without GRAYTWIN only the solver's differences are made.
"""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests/cases/simple"))
import differences  # noqa: E402
import foamcase as fc  # noqa: E402
import peer  # noqa: E402
import preparation  # noqa: E402
from differences import SETTLED  # noqa: E402
from flows import FLOWS, LEFT_OUT  # noqa: E402

AGREES = 0.05
CONFIG = 'plugin = "flow"\ndata.path = "output"\ncontrols.motions = "motions.npy"\n'


def solve(tutorials: Path, tutorial: str, folder: Path) -> None:
    """The folder appears when it is complete."""
    flow, case = FLOWS[folder.name], folder.with_name(f".{folder.name}") / "output"
    preparation.prepare(tutorials, tutorial, flow, case)
    solver, start = preparation.solver_of(case), time.monotonic()
    log = fc.foam(case, solver)
    model = preparation.text_of(case / "constant/turbulenceProperties")
    laminar = preparation.entry(model, "simulationType") == "laminar"
    truth = {"tutorial": tutorial, "solver": solver, "seconds": time.monotonic() - start, "cells": fc.Mesh(case).cells,
             "model": "laminar" if laminar else preparation.entry(model, "(?:RASModel|model)"),
             "converged": "solution converged" in log, "iterations": int(fc.latest(case).name)}
    truth |= (found := differences.truth(case, flow))
    keys = "".join(f"objective.{key} = {json.dumps(value)}\n" for key, value in found["objective"].items())
    case.with_name("twin.toml").write_text(CONFIG + keys)
    case.with_name("truth.json").write_text(json.dumps(truth, indent=1))
    case.parent.rename(folder)


def gradient(graytwin: Path, folder: Path, seconds: float) -> Any:
    shutil.rmtree(folder / "twin.graytwin", ignore_errors=True)
    command = ["timeout", str(seconds), str(graytwin), "gradient", str(folder / "twin.toml"), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError((done.stderr.strip().splitlines() or ["too slow"])[-1])
    (folder / "gradient.json").write_text(done.stdout)
    return json.loads(done.stdout)


def peer_slope(folder: Path) -> float:
    if not (folder / "peer.json").exists():
        (folder / "peer.json").write_text(json.dumps(peer.slope(folder / "output")))
    return float(json.loads((folder / "peer.json").read_text()))


def survey(name: str, tutorials: list[str], options: argparse.Namespace) -> dict[str, Any]:
    """Prints the flow's row."""
    folder = options.work / name
    print(f"{name} ({len(tutorials)} of the tutorials): ", end="", flush=True)
    if not folder.exists():
        solve(options.openfoam / "tutorials", tutorials[0], folder)
    row: dict[str, Any] = json.loads((folder / "truth.json").read_text())
    slope = row["controls"][0]["gradient"]
    print(f"{row['solver']}, {row['model']}, {row['cells']} cells, {row['objective']['kind']}; "
          f"{'converged' if row['converged'] else 'ran to its end'} in {row['seconds']:.0f} s, "
          f"drift {row['drift']:.0e}", end="", flush=True)
    if options.peer and peer.applies(folder / "output"):
        print(f"; adjointOptimisationFoam's error {abs(peer_slope(folder) / slope - 1):.0e}", end="")
    if options.graytwin:
        start = time.monotonic()
        try:
            answer = gradient(options.graytwin, folder, options.seconds)
        except RuntimeError as error:
            print(f"; no gradient: {error}", end="")
        else:
            row |= {"error": abs(answer["controls"][0]["gradient"] / slope - 1), "verdict": answer["verdict"]}
            print(f"; error {row['error']:.0e}, estimate {answer['estimated_error'] or math.inf:.0e}, "
                  f"{row['verdict']}, in {time.monotonic() - start:.0f} s", end="")
    print(flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, count in ("openfoam", None), ("work", None), ("graytwin", "?"):
        parser.add_argument(name, nargs=count, type=lambda text: Path(text).resolve())
    parser.add_argument("--only", nargs="+", default=[""], help="patterns of the flows' names, taken in this order")
    parser.add_argument("--seconds", type=float, default=600, help="for each gradient")
    parser.add_argument("--peer", action="store_true", help="also run adjointOptimisationFoam on its own tutorials")
    options = parser.parse_args()
    os.environ.update(WM_PROJECT_DIR=str(options.openfoam), PATH=f"{options.openfoam}/bin:{os.environ['PATH']}")
    found = preparation.steady(options.openfoam / "tutorials")
    if not found:
        parser.error(f"{options.openfoam} has no tutorials")
    shared = {name: [it for it in found if re.search(flow.tutorials, it)] for name, flow in FLOWS.items()}
    names = dict.fromkeys(name for pattern in options.only for name in FLOWS if re.search(pattern, name))
    rows = []
    for name in names:
        try:
            rows.append(survey(name, shared[name], options))
        except RuntimeError as error:
            print(str(error).split(":")[0], flush=True)
            (options.work / f"{name}.log").write_text(str(error))
    for tutorial in (it for it in found if options.only == [""] and not any(it in same for same in shared.values())):
        causes = [cause for pattern, cause in LEFT_OUT.items() if re.search(pattern, tutorial)]
        print(f"{tutorial} is left out: {(causes or ['flows.py does not list it'])[0]}")
    settled = [row for row in rows if row["drift"] < SETTLED]
    print(f"Of {len(FLOWS)} flows {len(names)} were tried, {len(rows)} are solved, and {len(settled)} have a "
          f"difference that drifts by less than {SETTLED:.0%}.")
    if options.graytwin:
        checked = [row for row in settled if "error" in row]
        wrong = [row for row in checked if row["error"] > AGREES]
        misled = sum(row["verdict"] == "trusted" for row in wrong)
        unproven = sum(row.get("verdict") == "trusted" and row["error"] > AGREES for row in rows) - misled
        print(f"Of those {len(checked)} have a gradient, and {len(checked) - len(wrong)} agree to {AGREES:.0%}. Of the "
              f"others {misled} are trusted, as are {unproven} that disagree with a difference that drifts.")
        sys.exit(bool(misled))


if __name__ == "__main__":
    main()
