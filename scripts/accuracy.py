"""Print the tables of docs/accuracy.md, from the runs and true gradients in tests/cases.

Usage: python3 scripts/accuracy.py GRAYTWIN [TABLE ...]
"""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests/cases"


def run(
    config: str, case: str, *settings: str, data: Path | None = None
) -> tuple[dict[str, Any], dict[str, float], dict[str, float]]:
    """Return graytwin's answer, and for each control with a true gradient the error and the truth."""
    with tempfile.TemporaryDirectory() as out:
        data = data or CASES / case / "output"
        command = [sys.argv[1], "gradient", str(ROOT / "configs" / config), "--data", str(data)]
        command += ["--out", out, "--json", *(word for setting in settings for word in ("--set", setting))]
        answer = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    got = {control["name"]: control["gradient"] for control in answer["controls"]}
    truth = {c["name"]: c["gradient"] for c in json.loads((CASES / case / "truth.json").read_text())["controls"]}
    return answer, {name: got[name] - value for name, value in truth.items()}, truth


def relative(errors: dict[str, float], truth: dict[str, float]) -> str:
    return f"{math.hypot(*errors.values()) / math.hypot(*truth.values()):.0e}"


def worst(errors: dict[str, float], truth: dict[str, float]) -> str:
    return f"{max(abs(errors[name] / truth[name]) for name in truth):.3%}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def scalar() -> None:
    special = {"own/leftward": ["controls.source='0.1*(1+t)*cos(2*pi*x)'"], "own/traffic": ["twin.boundary='open'"]}
    own = sorted(f"own/{folder.parent.name}" for folder in CASES.glob("scalar/own/*/output"))
    header("run", "scheme found", "bases", "error")
    for case in ["wide", "medium", "narrow", "weno", "adaptive", *own]:
        shape = [] if case in ("wide", "medium", "narrow") else ["controls.shape=[5,10]"]
        answer, errors, truth = run("buckley-leverett.toml", f"scalar/{case}", *shape, *special.get(case, []))
        row(f"`{case}`", answer["scheme"], answer["figures"]["bases"], relative(errors, truth))


def density() -> None:
    header("dictionary", "`wide`", "`medium`", "`narrow`")
    for dictionary in ("fixed", "adaptive"):
        setting = f"training.dictionary='{dictionary}'"
        runs = [run("buckley-leverett.toml", f"scalar/{case}", setting) for case in ("wide", "medium", "narrow")]
        # The domain has area 1, so dividing by a block's area and by the number of blocks cancels.
        row(f"graytwin, {dictionary}", *(f"{sum(map(abs, errors.values())):.1e}" for _, errors, _ in runs))


def known(case: str) -> list[str]:
    return [f"twin.{key}={value}" for key, value in json.loads((CASES / case / "known.json").read_text()).items()]


def reservoir() -> None:
    header("run", "controls compared", "error", "worst control")
    runs: list[tuple[str, str, str, list[str]]] = [
        ("`block`", "polymer-reservoir.toml", "block", []),
        ("`field`", "polymer-field.toml", "field", []),
    ]
    special = {"own/wells": ["controls.bhps=true"], "own/lab": ["controls.concentrations=true"]}
    for case in ("own/default", "own/faulted", "own/wells", "own/lab", "own/waterflood"):
        runs.append((f"`{case}`", "polymer-reservoir.toml", case, known(f"reservoir/{case}") + special.get(case, [])))
    runs.append(("the same, tables inferred", *runs[-1][1:3], [*runs[-1][3], "twin.relative_permeability='infer'"]))
    for label, config, case, settings in runs:
        _, errors, truth = run(config, f"reservoir/{case}", *settings)
        row(label, len(truth), relative(errors, truth), worst(errors, truth))


def gray_box(experiment: str, config: str, *settings: str) -> tuple[dict[str, float], dict[str, float]]:
    """Simulate one of the paper's experiments, and infer it again."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.argv[1], "simulate", str(CASES / f"paper/{experiment}.toml"), "--out", out]
        subprocess.run(command, check=True, capture_output=True)
        return run(config, f"paper/{experiment}", *settings, data=Path(out) / "simulation")[1:]


def impes() -> None:
    errors, truth = gray_box("reservoir", "polymer-reservoir.toml", "twin.scheme='fully-implicit'")
    header("error in %", "step 0", "step 7", "step 14", "step 21")
    for well, paper in (("INJ1", (1.7, 1.0, 0.6, 0.2)), ("INJ2", (2.2, 1.9, 0.7, 0.2))):
        row(f"{well}, graytwin", *(f"{abs(100 * errors[n] / truth[n]):.2f}" for n in truth if n.startswith(well)))
        row(f"{well}, Chen and Wang", *paper)


def bend() -> None:
    kinds = {"all fields": "auto", "no `h`": "no-enthalpy", "ρ, velocity and E": "conserved"}
    header("run", *kinds)
    for case, config in (("ideal", "return-bend-ideal.toml"), ("real", "return-bend.toml")):
        runs = [run(config, f"bend/{case}", f"twin.fields='{fields}'") for fields in kinds.values()]
        row(f"`{case}`", *(relative(errors, truth) for _, errors, truth in runs))


def ducts() -> None:
    header("run", "scheme found", "error", "worst control")
    ordinary = ("lust", "cell-limited", "sutherland", "total-pressure", "stopped-early")
    for case in ("own/nozzle", "own/triangles", "own/mixed", *(f"ordinary/{name}" for name in ordinary)):
        answer, errors, truth = run(str(CASES / "bend" / case / "twin.toml"), f"bend/{case}")
        row(f"`{case}`", answer["scheme"], relative(errors, truth), worst(errors, truth))


def turbulent() -> None:
    header("run", "error", "estimate", "verdict")
    for config in sorted(CASES.glob("simple/*/twin.toml")):
        answer, errors, truth = run(str(config), f"simple/{config.parent.name}")
        row(f"`{config.parent.name}`", relative(errors, truth), f"{answer['estimated_error']:.0e}", answer["verdict"])


def gases() -> None:
    points = [f"{wall}/{index}" for wall in ("inner", "outer") for index in range(1, 5)]
    papers = {"ideal": (13, 4, 5, 32, 16, 15, 7, 2), "redlich-kwong": (32, 3, 7, 50, 40, 12, 6, 5)}
    header("error in %", *points)
    for gas, paper in papers.items():
        errors, truth = gray_box(gas, "return-bend-ideal.toml", "twin.fields='conserved'")
        sizes = [[math.hypot(of[f"{point}/x"], of[f"{point}/y"]) for of in (errors, truth)] for point in points]
        row(f"{gas}, graytwin", *(f"{100 * error / size:.0e}" for error, size in sizes))
        row(f"{gas}, Chen and Wang", *(hundredths / 100 for hundredths in paper))


TABLES: dict[str, Callable[[], None]] = {
    table.__name__: table for table in (scalar, density, reservoir, impes, bend, ducts, turbulent, gases)
}

if __name__ == "__main__":
    for name in sys.argv[2:] or TABLES:
        TABLES[name]()
        print()
