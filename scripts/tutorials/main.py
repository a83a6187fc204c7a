"""Check the gradient on OpenFOAM's steady tutorials, along one smooth motion, against the solver's central difference.

Usage: python main.py GRAYTWIN EXAMPLES WORK [--only PATTERN ...] [--seconds 300] [--peer]

EXAMPLES is the folder `examples` of Debian's openfoam-examples. WORK keeps the solver's runs for the next call.
Tutorials that differ only in their adjoint or their optimizer are one flow, which is solved once.
"""

import argparse
import json
import math
import re
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests/cases/simple"))
import differences  # noqa: E402
import foamcase as fc  # noqa: E402
import peer  # noqa: E402
import preparation  # noqa: E402

AGREES = 0.05
CONFIG = 'plugin = "return-bend"\ndata.path = "output"\ncontrols.motions = "motions.npy"\n'


def solve(case: Path, seconds: float) -> dict[str, Any]:
    start = time.monotonic()
    try:
        log = fc.foam(case, "timeout", str(seconds), preparation.solver_of(case))
    except RuntimeError:
        return {"left out": "too slow" if time.monotonic() - start >= seconds else "the solver fails"}
    taken = time.monotonic() - start
    run = {"seconds": taken, "converged": "solution converged" in log, "cells": fc.Mesh(case).cells}
    return run | differences.truth(case, max(1, seconds / taken))


@cache
def check(graytwin: Path, flow: Path, seconds: float) -> dict[str, Any]:
    if not (flow / "truth.json").exists():
        (flow / "truth.json").write_text(json.dumps(solve(flow / "output", seconds)))
    truth: dict[str, Any] = json.loads((flow / "truth.json").read_text())
    if "left out" in truth:
        return truth
    keys = "".join(f"objective.{key} = {json.dumps(value)}\n" for key, value in truth["objective"].items())
    (flow / "twin.toml").write_text(CONFIG + keys)
    shutil.rmtree(flow / "twin.graytwin", ignore_errors=True)
    start = time.monotonic()
    command = ["timeout", str(2 * seconds), str(graytwin), "gradient", str(flow / "twin.toml"), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        return {"left out": "no gradient: " + (done.stderr.strip().splitlines() or ["too slow"])[-1]}
    (flow / "gradient.json").write_text(done.stdout)
    answer = json.loads(done.stdout)
    error = abs(answer["controls"][0]["gradient"] / truth["slope"] - 1)
    return truth | answer | {"error": error, "twin seconds": time.monotonic() - start}


def peer_slope(flow: Path) -> float:
    if not (flow / "peer.json").exists():
        (flow / "peer.json").write_text(json.dumps(peer.slope(flow / "output")))
    return float(json.loads((flow / "peer.json").read_text()))


def describe(row: dict[str, Any]) -> str:
    if "left out" in row:
        return str(row["left out"])
    return (f"{row['cells']} cells, {'converged' if row['converged'] else 'ran to its end'} in {row['seconds']:.0f} s; "
            f"error {row['error']:.0e} (the truth drifts by {row['drift']:.0e}), "
            f"estimate {row['estimated_error'] or math.inf:.0e}, {row['verdict']}, in {row['twin seconds']:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("graytwin", "examples", "work"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    parser.add_argument("--only", nargs="+", default=[""], help="patterns of the tutorials' paths, taken in this order")
    parser.add_argument("--seconds", type=float, default=300, help="for meshing, and for the solver")
    parser.add_argument("--peer", action="store_true", help="also run adjointOptimisationFoam on its own tutorials")
    options = parser.parse_args()
    found = {str(path.relative_to(options.examples)): path for path in preparation.steady(options.examples)}
    names = dict.fromkeys(name for pattern in options.only for name in found if re.search(pattern, name))
    checked = []
    for name in names:
        try:
            preparation.prepare(found[name], options.examples, options.work / "next", options.seconds)
        except (subprocess.CalledProcessError, shutil.Error):
            print(f"{name}: its mesh is not made", flush=True)
            continue
        flow = options.work / preparation.fingerprint(options.work / "next")
        if not (flow / "truth.json").exists():
            shutil.rmtree(flow, ignore_errors=True)
            shutil.move(options.work / "next", flow / "output")
        row = check(options.graytwin, flow, options.seconds)
        print(f"{name} [{flow.name}]: {describe(row)}", flush=True)
        if options.peer and "error" in row and peer.applies(flow / "output"):
            print(f"    adjointOptimisationFoam's error: {peer_slope(flow) / row['slope'] - 1:.1%}", flush=True)
        checked += [(flow, row)] if "error" in row else []
    agreeing = [flow for flow, row in checked if row["error"] <= AGREES]
    misled = sum(row["error"] > AGREES and row["verdict"] == "trusted" for _, row in checked)
    print(f"Of {len(found)} tutorials {len(names)} were tried, and {len(checked)} have a gradient. "
          f"{len(agreeing)} agree to {AGREES:.0%}, which are {len(set(agreeing))} flows. "
          f"Of the others {misled} are trusted.")
    sys.exit(bool(misled))


if __name__ == "__main__":
    main()
