"""Make small rhoSimpleFoam runs with choices that users make, and their true gradients.

Usage: python generate.py    (needs numpy, scipy and OpenFOAM v1912; writes next to this file)
"""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parents[3] / "scripts/calibration")]
import openfoam_runs as runs  # noqa: E402
from own import generate as duct  # noqa: E402

SMALL_BEND = replace(runs.bend.CASES["ideal"], cells=(6, 12, 8, 6), mu=0.25)
# Sutherland's law gives the config's viscosity at the inlet.
SUTHERLAND = ((runs.GAS, "transport const", "transport sutherland"), (runs.GAS, r"mu [\d.]+;", "As 0.019726; Ts 110;"))
CELL_LIMITED = runs.convection("linearUpwind grad(U)")
CELL_LIMITED += runs.gradients("Gauss linear; grad(U) cellLimited Gauss linear 1")
TOTAL_PRESSURE = runs.condition("p", "inlet", "totalPressure; p0 uniform 125000; value uniform 125000")
MASS_FLOW = runs.condition(
    "U", "inlet", "flowRateInletVelocity; massFlowRate 0.09; rhoInlet 1.3; value uniform (70 0 0)"
)
BENDS = {
    "lust": (SMALL_BEND, runs.Feature(runs.convection("LUST grad(U)"), as_vtk=True)),
    "cell-limited": (SMALL_BEND, runs.Feature(CELL_LIMITED)),
    "sutherland": (SMALL_BEND, runs.Feature(SUTHERLAND)),
    "cubic": (SMALL_BEND, runs.Feature(runs.convection("cubic"), as_vtk=True)),
    "stopped-early": (SMALL_BEND, runs.FEATURES["stopped-at-1e-3"]),
    "total-pressure": (SMALL_BEND, runs.Feature((TOTAL_PRESSURE,))),
    "total-pressure-vtk": (SMALL_BEND, runs.Feature((TOTAL_PRESSURE,), as_vtk=True)),
}


def emptied(name: str) -> Path:
    shutil.rmtree(HERE / name, ignore_errors=True)
    (HERE / name).mkdir()
    return HERE / name


def write_mass_flow(folder: Path) -> None:
    """A channel with a bump, whose objective is the loss of total pressure."""
    mesh = duct.grid(20, 8, lambda s, t: (0.4 * s, 0.1 * t + (1 - t) * 0.5 * (s * (1 - s)) ** 2))
    case = replace(duct.CASES["triangles"], mesh=mesh, t_lower=None, controls=("lower/7", "lower/10", "lower/13"))
    base = folder / "output"
    duct.write_mesh(base, mesh)
    duct.write_control(base, default_output=False)
    duct.write_model(base, case)
    duct.write_start(base, case)
    runs.edit(base / MASS_FLOW[0], *MASS_FLOW[1:])
    duct.converge(base)
    duct.make_truth(folder, case)
    runs.bend.foam(base, "foamToVTK", "-latestTime")
    (base / "VTK").rename(folder / "VTK")
    shutil.rmtree(base)
    (folder / "VTK").rename(base)
    shutil.copy(HERE.parent / "own/triangles/twin.toml", folder)


if __name__ == "__main__":
    for name, (case, feature) in BENDS.items():
        runs.write(case, feature, emptied(name))
    write_mass_flow(emptied("mass-flow"))
    for start in HERE.glob("*/output/0"):
        shutil.rmtree(start)
