"""Make small runs of simpleFoam and rhoSimpleFoam, and their true gradients by central differences.

Usage: python generate.py [CASE ...]    (needs numpy and OpenFOAM v1912; writes next to this file)
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import foamcase as fc
import heated
import numpy as np
import ubend

STEP, CYCLE_STEP = 2e-6, 3e-4  # m
MODEL, SCHEMES = "constant/turbulenceProperties", "system/fvSchemes"
Edit = tuple[str, str, str]  # the file, a pattern, and what takes its place


@dataclass(frozen=True)
class Case:
    bend: ubend.Bend
    edits: tuple[Edit, ...] = ()
    hidden: str = ""  # constants of the model, which are taken out of the dictionary after the run
    measure: Callable[[Path], float] = fc.total_pressure_loss
    cycles: bool = False  # the solver never converges, and the truth is that of the means
    objective: str = 'kind = "total-pressure-loss"'
    gas: heated.Gas | None = None
    by_speed: bool = False  # the inlet's speed is a control too
    digits: int = 15  # of the output that is kept


def turbulent(model: str) -> ubend.Bend:
    return ubend.Bend(model, viscosity=1.5e-5, speed=20)


def condition(name: str, patch: str, text: str) -> Edit:
    return (f"0/{name}", rf"\b{patch} {{[^}}]*}}", f"{patch} {{ type {text}; }}")


def convection(fields: str, scheme: str) -> Edit:
    return (SCHEMES, rf"(div\(phi,(?:{fields})\) bounded Gauss) [^;]*", rf"\1 {scheme}")


def force(folder: Path) -> float:
    return float(fc.wall_forces(folder, "outer", 1.5e-5)[0].sum(axis=0) @ [0.8, 0.6, 0])


def moment(folder: Path) -> float:
    forces, centres = fc.wall_forces(folder, "inner", 1.5e-5)
    return float(np.cross(centres - [0.1, 0.2, 0], forces)[:, 2].sum() / 0.01)


def heated_case(bend: ubend.Bend, gas: heated.Gas, *edits: Edit) -> Case:
    objective = 'kind = "heat-flux"\npatches = ["inner", "outer"]'
    return Case(replace(bend, speed=60), edits, measure=gas.heat_flux, objective=objective, gas=gas)


SWIRL = condition("U", "inlet", "fixedValue; value uniform (20 0 6)")
ROUGH = "nutkRoughWallFunction; Ks uniform 3e-4; Cs uniform 0.5"
ADVECTED = (
    (SCHEMES, "method meshWave;", "method advectionDiffusion;"
     " advectionDiffusionCoeffs { method meshWave; tolerance 1e-12; maxIter 2000; epsilon 0.2; }"),
    (SCHEMES, "default none;", "default none; div(yPhi,yWall) Gauss upwind;"),
    ("system/fvSolution", r'"\(U\|k', '"(U|yWall|k'),
    ("system/fvSolution", "U 0.9;", "U 0.9; yWall 0.7;"),
)
BY_INTENSITY = (
    condition("k", "inlet", "turbulentIntensityKineticEnergyInlet; intensity 0.1; value uniform 1"),
    condition("epsilon", "inlet", "turbulentMixingLengthDissipationRateInlet; mixingLength 0.01; value uniform 1"),
)
DUCT = replace(turbulent("kEpsilon"), cells=(3, 10, 7, 5), layers=3)
LAMINAR = ubend.Bend("laminar", viscosity=1.5e-5, speed=0.02)
# With less relaxation, limiters end in a cycle.
CALM = ("system/fvSolution", r"0\.9;", "0.5;")
CASES = {
    "tuned-sst": Case(turbulent("kOmegaSST"), hidden="betaStar 0.1; a1 0.34; gamma1 0.5; alphaOmega1 0.6;"),
    "tuned-k-epsilon": Case(
        turbulent("kEpsilon"),
        (convection("U", "LUST grad(U)"), (SCHEMES, " corrected", " limited 0.33")),
        hidden="Cmu 0.075; C1 1.5; C2 1.8; sigmaEps 1.11;",
    ),
    "tuned-spalart-allmaras": Case(
        turbulent("SpalartAllmaras"),
        (condition("U", "inlet", "flowRateInletVelocity; volumetricFlowRate 0.015; value uniform (20 0 0)"),),
        hidden="Cb1 0.16; sigmaNut 0.8; Cv1 6;",
        measure=moment,
        objective='kind = "moment"\npatches = ["inner"]\ndirection = [0, 0, 2]\ncentre = [0.1, 0.2, 0]',
    ),
    "duct": Case(
        DUCT,
        measure=force,
        objective='kind = "force"\npatches = ["outer"]\ndirection = [4, 3, 0]',
    ),
    "limiters": Case(
        replace(LAMINAR, speed=0.01),
        (
            convection("U", "linearUpwindV grad(U)"),
            (SCHEMES, "gradSchemes {", "gradSchemes { grad(U) cellLimited Gauss linear 1;"),
        ),
    ),
    "limited-linear-v": Case(replace(LAMINAR, speed=0.005), (convection("U", "limitedLinearV 1"), CALM)),
    "cycle": Case(turbulent("kEpsilon"), (convection("k|epsilon", "limitedLinear 1"),), cycles=True),
    "velocity-wall-law": Case(turbulent("kOmegaSST"), (("0/nut", "nutkWallFunction", "nutUWallFunction"),)),
    "total-pressure": Case(
        LAMINAR,
        (
            condition("p", "inlet", "totalPressure; p0 uniform 1e-3; value uniform 1e-3"),
            condition("U", "inlet", "pressureInletOutletVelocity; value uniform (0.02 0 0)"),
            condition("U", "outer", "slip"),
        ),
        measure=fc.outflow,
        objective='kind = "mass-flux"',
    ),
    "backflow": Case(
        replace(LAMINAR, speed=0.06, legs=(0.225, 0.1), cells=(5, 14, 6, 8)),
        (condition("U", "outlet", "inletOutlet; inletValue uniform (0 0 0); value uniform (0 0 0)"),),
    ),
    "free-stream": Case(
        turbulent("SpalartAllmaras"),
        (
            condition("U", "inlet", "freestreamVelocity; freestreamValue uniform (20 2 0)"),
            condition("p", "outlet", "freestreamPressure; freestreamValue uniform 0"),
            condition("nuTilda", "inlet", "freestream; freestreamValue uniform 0.005"),
        ),
    ),
    "realizable": Case(turbulent("realizableKE")),
    "least-squares": Case(
        turbulent("kEpsilon"),
        ((SCHEMES, "gradSchemes { default Gauss linear", "gradSchemes { default leastSquares"), *BY_INTENSITY),
        by_speed=True,
    ),
    "blended-wall-law": Case(turbulent("kOmegaSST"), (("0/nut", "nutkWallFunction", "nutUBlendedWallFunction"),)),
    "rough-wall": Case(turbulent("kEpsilon"), (("0/nut", "nutkWallFunction", ROUGH),)),
    "advected-distance": Case(replace(turbulent("SpalartAllmaras"), cells=(4, 10, 8, 12)), ADVECTED),
    "wedge": Case(replace(turbulent("kEpsilon"), sides="wedge"), (SWIRL,)),
    "cyclic": Case(replace(DUCT, sides="cyclic"), (SWIRL,)),
    "heated-sst": heated_case(turbulent("kOmegaSST"), heated.Gas(writes_enthalpy=True)),
    "heated-spalart-allmaras": replace(
        heated_case(turbulent("SpalartAllmaras"), heated.Gas(), convection("h|K", "linearUpwind grad(h)")),
        by_speed=True,
    ),
    "heated-duct": replace(
        heated_case(
            DUCT,
            heated.Gas(internal_energy=True, sutherland=True),
            condition("U", "inlet", "flowRateInletVelocity; massFlowRate 0.2; rhoInlet 1.2; value uniform (60 0 0)"),
            *BY_INTENSITY,
        ),
        digits=6,
    ),
}


def tiny(case: Case) -> Case:
    cells, layers = ((2, 6, 3, 4), 1) if case.bend.layers == 1 else ((1, 5, 2, 3), 2)
    return replace(case, bend=replace(case.bend, cells=cells, layers=layers))


# For the Taylor tests, which solve each case some hundred times.
TINY = ("tuned-sst", "tuned-spalart-allmaras", "free-stream", "least-squares", "blended-wall-law", "rough-wall",
        "advected-distance", "wedge", "cyclic", "heated-sst", "heated-duct")
CASES |= {f"tiny/{name}": tiny(CASES[name]) for name in TINY}


def moved(base: Path, motion: fc.Array, case: Case) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(base, Path(scratch) / "case")
        fc.write_points(folder, fc.read_points(folder) + motion)
        (fc.average if case.cycles else fc.converge)(folder)
        return case.measure(folder)


def faster(base: Path, change: float, case: Case) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder, speed = shutil.copytree(base, Path(scratch) / "case"), case.bend.speed
        fc.edit(fc.latest(folder) / "U", rf"uniform \({speed} 0 0\)", f"uniform ({speed + change} 0 0)")
        fc.converge(folder)
        return case.measure(folder)


def truth(base: Path, motions: fc.Array, case: Case) -> dict[str, object]:
    step = CYCLE_STEP if case.cycles else STEP
    slopes = [(moved(base, one, case) - moved(base, -one, case)) / (2 * step) for one in step * motions.astype(float)]
    controls = [{"name": f"motion/{index}", "gradient": slope} for index, slope in enumerate(slopes)]
    if case.by_speed:
        controls.append({"name": "inlet/U", "gradient": (faster(base, 1e-3, case) - faster(base, -1e-3, case)) / 2e-3})
    return {"value": case.measure(base), "controls": controls}


def write(folder: Path, case: Case) -> None:
    base = folder / "output"
    ubend.set_up(base, case.bend)
    if case.gas:
        case.gas.set_up(base, case.bend)
    for name, pattern, replacement in case.edits:
        fc.edit(base / name, pattern, replacement)
    plain = (base / MODEL).read_text()
    (base / MODEL).write_text(plain.replace("printCoeffs on;", f"{case.bend.model}Coeffs {{ {case.hidden} }}"))
    if case.cycles:
        fc.foam(base, "simpleFoam")
    else:
        fc.converge(base)
    motions = np.stack(list(ubend.motions(case.bend).values())[-3:]).astype(np.float32)
    np.save(folder / "motions.npy", motions)
    if folder.parent.name != "tiny":
        (folder / "truth.json").write_text(json.dumps(truth(base, motions, case)) + "\n")
    (folder / "twin.toml").write_text(
        'plugin = "return-bend"\ndata.path = "output"\ncontrols.motions = "motions.npy"\n'
        + 'controls.velocities = ["inlet"]\n' * case.by_speed
        + f"\n[objective]\n{case.objective}\n"
    )
    if case.digits < 15:
        fc.edit(base / "system/controlDict", "writePrecision 15", f"writePrecision {case.digits}")
        fc.foam(base, "foamFormatConvert", "-noConstant", "-latestTime")
    (base / MODEL).write_text(plain)
    fc.pack(base)


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        write(Path(__file__).resolve().parent / name, CASES[name])
