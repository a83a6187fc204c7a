"""Seeded runs of simpleFoam on a small bend, most of them turbulent, each with something that the twin may lack."""

import importlib.util
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

CASES = Path(__file__).resolve().parents[2] / "tests/cases/simple"
sys.path.append(str(CASES))
# By its path, since other folders have a generator of the same name.
SPEC = importlib.util.spec_from_file_location("simple_cases", CASES / "generate.py")
assert SPEC and SPEC.loader
cases: Any = importlib.util.module_from_spec(SPEC)
sys.modules[SPEC.name] = cases
SPEC.loader.exec_module(cases)


@dataclass(frozen=True)
class Feature:
    model: str  # that whose fields the case has
    edits: tuple[tuple[str, str, str], ...] = ()
    source: str = ""  # an entry of fvOptions, which is withheld from graytwin
    config: str = ""


def other_model(fields_of: str, name: str) -> Feature:
    return Feature(fields_of, ((cases.MODEL, f"RASModel {fields_of}", f"RASModel {name}"), cases.CALM))


def convected(model: str, scheme: str) -> Feature:
    return Feature(model, (cases.convection("U", scheme), *([cases.CALM] if model == "laminar" else [])))


def drag(selection: str, rate: float) -> str:
    """A resistance in step with the velocity."""
    return (
        f"drag {{ type vectorSemiImplicitSource; selectionMode {selection}; volumeMode specific;"
        f" injectionRateSuSp {{ U ((0 0 0) {-rate}); }} }}"
    )


def screen(x: float, y: float) -> str:
    points = " ".join(f"({x} {y + across:.4f} 0.005)" for across in np.linspace(-0.033, 0.033, 12))
    return f"points; points ({points})"


def developed(speed: float) -> tuple[str, str, str]:
    text = f"volumetricFlowRate {speed * 7.5e-4}; extrapolateProfile yes; value uniform ({speed} 0 0)"
    return cases.condition("U", "inlet", f"flowRateInletVelocity; {text}")  # type: ignore[no-any-return]


def gradients(scheme: str) -> tuple[str, str, str]:
    return (cases.SCHEMES, "gradSchemes { default Gauss linear", f"gradSchemes {{ default {scheme}")


NAMED = 'twin.scheme = "linear-upwind"\n'
FEATURES = {
    "plain-laminar": Feature("laminar"),
    "plain-sst": Feature("kOmegaSST"),
    "rng": other_model("kEpsilon", "RNGkEpsilon"),
    "realizable": Feature("realizableKE"),
    "k-omega": other_model("kOmegaSST", "kOmega"),
    "mid-point-laminar": convected("laminar", "midPoint"),
    "mid-point-sst": Feature(
        "kOmegaSST", ((cases.SCHEMES, "default Gauss linear corrected", "default Gauss midPoint corrected"),)
    ),
    "cubic-laminar": convected("laminar", "cubic"),
    "blended-k-epsilon": convected("kEpsilon", "blended 0.5"),
    "blended-sst": convected("kOmegaSST", "blended 0.3"),
    "fitted-upwind-k-epsilon": convected("kEpsilon", "quadraticUpwindFit 1"),
    "fitted-upwind-laminar": convected("laminar", "quadraticUpwindFit 1"),
    "point-linear-sst": Feature("kOmegaSST", (gradients("Gauss pointLinear"),)),
    "point-linear-laminar": Feature("laminar", (gradients("Gauss pointLinear"),)),
    "point-cells-k-epsilon": Feature("kEpsilon", (gradients("pointCellsLeastSquares"),)),
    "point-cells-spalart-allmaras": Feature("SpalartAllmaras", (gradients("pointCellsLeastSquares"),)),
    "screen-laminar": Feature("laminar", source=drag(screen(-0.1, -0.0675), 0.5), config=NAMED),
    "screen-k-epsilon": Feature("kEpsilon", source=drag(screen(-0.1, -0.0675), 200)),
    "spread-drag-laminar": Feature("laminar", source=drag("all", 0.02), config=NAMED),
    "spread-drag-k-epsilon": Feature("kEpsilon", source=drag("all", 3)),
    "developed-inlet": Feature("laminar", (developed(0.02),), config=NAMED),
    "mean-pressure": Feature("kEpsilon", (cases.condition("p", "outlet", "fixedMean; meanValue 0; value uniform 0"),)),
    "partial-slip": Feature(
        "laminar", (cases.condition("U", "outer", "partialSlip; valueFraction uniform 0.7; value uniform (0 0 0)"),)
    ),
    "low-reynolds-wall": Feature("kOmegaSST", (("0/nut", "nutkWallFunction", "nutLowReWallFunction"),)),
}
HELD_OUT = (
    "rng",
    "k-omega",
    "mid-point",
    "fitted-upwind",
    "point-cells",
    "spread-drag",
    "partial-slip",
    "low-reynolds",
)


def write(name: str, feature: Feature, folder: Path) -> None:
    random = np.random.default_rng(list(name.encode()))
    bend = cases.LAMINAR if feature.model == "laminar" else cases.turbulent(feature.model)
    bend = replace(bend, cells=tuple(int(count) for count in random.integers([4, 12, 9, 7], [7, 17, 13, 10])))
    base, case = folder / "output", cases.Case(bend)
    cases.ubend.set_up(base, bend)
    for file, pattern, replacement in feature.edits:
        cases.fc.edit(base / file, pattern, replacement)
    cases.fc.write(base / "constant/fvOptions", feature.source)
    cases.fc.converge(base)
    motions = np.stack(list(cases.ubend.motions(bend).values())[-3:]).astype(np.float32)
    np.save(folder / "motions.npy", motions)
    (folder / "truth.json").write_text(json.dumps(cases.truth(base, motions, case)))
    (base / "constant/fvOptions").unlink()
    (folder / "twin.toml").write_text(
        f'plugin = "flow"\ndata.path = "output"\ncontrols.motions = "motions.npy"\n{feature.config}'
        'objective.kind = "total-pressure-loss"\n'
    )


RUNS: dict[str, Callable[[Path], None]] = {name: partial(write, name, feature) for name, feature in FEATURES.items()}
