"""Seeded runs of rhoSimpleFoam on a small bend, each with a scheme, law or boundary that the twin lacks."""

import json
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests/cases/bend"))
import generate as bend  # noqa: E402

CONTROLS = ["inner/1/y", "inner/2/x", "inner/4/y", "outer/1/y", "outer/3/x", "outer/4/y"]
GAS = "constant/thermophysicalProperties"


@dataclass(frozen=True)
class Feature:
    """Replacements in the case's files, and how its output reaches graytwin."""

    edits: tuple[tuple[str, str, str], ...] = ()  # the file, a pattern, and what takes its place
    as_vtk: bool = False  # with no dictionary and no boundary condition
    stops_at: float | None = None  # the truth is that of the converged case
    output_edits: tuple[tuple[str, str, str], ...] = ()  # for the run that stops, and not for the truth


def convection(scheme: str, fields: str = "U") -> tuple[tuple[str, str, str], ...]:
    return (("system/fvSchemes", rf"(div\(phi,[{fields}]\) bounded Gauss) linear", rf"\1 {scheme}"),)


def gradients(scheme: str) -> tuple[tuple[str, str, str], ...]:
    return (("system/fvSchemes", "gradSchemes { default Gauss linear", f"gradSchemes {{ default {scheme}"),)


def condition(name: str, patch: str, text: str) -> tuple[str, str, str]:
    return (f"0/{name}", rf"{patch} {{[^}}]*}}", f"{patch} {{ type {text}; }}")


DEFAULT_OUTPUT = (
    ("system/controlDict", "writePrecision 15", "writePrecision 6"),
    ("system/controlDict", r"objects \(h\)", "objects ()"),
)
FEATURES = {
    "skew-corrected": Feature(convection("skewCorrected linear")),
    "reverse-linear": Feature(convection("reverseLinear"), as_vtk=True),
    "linear-fit": Feature(convection("linearFit 1"), as_vtk=True),
    "cubic": Feature(convection("cubic")),
    "mid-point": Feature(convection("midPoint"), as_vtk=True),
    "blended": Feature(convection("blended 0.8")),
    "fourth-order": Feature(gradients("fourth")),
    "point-linear": Feature(gradients("Gauss pointLinear"), as_vtk=True),
    "half-blended": Feature(convection("blended 0.5"), as_vtk=True),
    "cubic-energy": Feature(convection("cubic", "hK"), as_vtk=True),
    "stopped-at-1e-3": Feature(stops_at=1e-3),
    "stopped-at-1e-4": Feature(stops_at=1e-4),
    "stopped-with-six-digits": Feature(stops_at=1e-3, output_edits=DEFAULT_OUTPUT),
    "stopped-with-blended": Feature(convection("blended 0.8"), stops_at=1e-3),
    "heat-flux": Feature((condition("T", "outer", "fixedGradient; gradient uniform 2000"),), as_vtk=True),
    "slip": Feature((condition("U", "outer", "slip"),), as_vtk=True),
    "fixed-mean": Feature((condition("p", "outlet", "fixedMean; meanValue 1e5; value uniform 1e5"),), as_vtk=True),
}


def edit(path: Path, pattern: str, replacement: str) -> None:
    text, count = re.subn(pattern, replacement, path.read_text())
    if not count:
        raise ValueError(f"{path} has no {pattern}")
    path.write_text(text)


def write_case(folder: Path, case: Any, feature: Feature) -> None:
    bend.write_system(folder)
    bend.write_gas(folder, case)
    bend.write_mesh(folder, case)
    bend.write_start(folder, case)
    for name, pattern, replacement in feature.edits:
        edit(folder / name, pattern, replacement)


def drawn(name: str) -> Any:
    random = np.random.default_rng(list(name.encode()))
    cells = (*(int(count) for count in random.integers([6, 12, 8], [10, 20, 12])), int(random.integers(6, 10)))
    return replace(
        bend.CASES["ideal"], cells=cells, mu=round(random.uniform(0.17, 0.3), 3), p_in=random.uniform(1.15e5, 1.3e5)
    )


def write(case: Any, feature: Feature, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        base = Path(scratch) / "bend"
        write_case(base, case, feature)
        if feature.stops_at:
            shutil.copytree(base, folder / "output")
            edit(folder / "output/system/fvSolution", repr(bend.TOLERANCE), repr(feature.stops_at))
            for file, pattern, replacement in feature.output_edits:
                edit(folder / "output" / file, pattern, replacement)
            bend.foam(folder / "output", "rhoSimpleFoam")
        bend.converge(base, case)
        controls = [{"name": name, "gradient": bend.derivative(base, case, name, bend.STEP)} for name in CONTROLS]
        if feature.as_vtk:
            bend.foam(base, "foamToVTK", "-latestTime")
        if not feature.stops_at:
            shutil.copytree(base / "VTK" if feature.as_vtk else base, folder / "output")
    (folder / "truth.json").write_text(json.dumps({"controls": controls}))
    (folder / "twin.toml").write_text(
        f'plugin = "return-bend"\ndata.path = "output"\ntwin.viscosity = {case.mu}\ntwin.prandtl = {case.prandtl}\n'
        f'controls.walls = ["inner", "outer"]\ncontrols.cells = {list(case.cells[:3])}\n'
    )


RUNS: dict[str, Callable[[Path], None]] = {
    name: partial(write, drawn(name), feature) for name, feature in FEATURES.items()
}
HELD_OUT = ("reverse-linear", "linear-fit", "mid-point", "fourth-order", "heat-flux", "slip")
