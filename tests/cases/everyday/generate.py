"""Make small runs of OpenFOAM v2412 with heat, rotation, filters and more, and their gradients by central differences.

Usage: python generate.py [CASE ...]    (needs numpy, and v2412 in PATH and WM_PROJECT_DIR; writes next to this file)
"""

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

sys.path.append(str(Path(__file__).resolve().parents[1] / "simple"))
import features as ft  # noqa: E402
import foamcase as fc  # noqa: E402
import heated  # noqa: E402
import measures  # noqa: E402
import ubend  # noqa: E402
from sector import Sector  # noqa: E402

STEP, FACTOR_STEP = 2e-6, 1e-4  # m, and a share of the resistance
AIR, WATER, WATER_PRANDTL = 1.5e-5, 1e-6, 6.0


@dataclass(frozen=True)
class Case:
    bend: ubend.Bend
    changes: tuple[ft.Change, ...] = ()
    objective: str = '{ kind = "total-pressure-loss" }'
    measure: Callable[[Path], float] = measures.loss
    sector: Sector | None = None  # in place of the bend's mesh
    porous: str = ""  # the file whose resistance is a control
    withheld: tuple[str, ...] = ()  # files that are removed after the run


def bend(model: str, speed: float = 20, viscosity: float = AIR) -> ubend.Bend:
    return ubend.Bend(model, viscosity, speed, cells=(3, 9, 7, 6), tolerance=1e-11)


def blended(model: str, speed: float, eddy: str, second: str) -> Case:
    """The walls' cells lie in the buffer layer, where the blends differ most."""
    field = "omega" if model == "kOmegaSST" else "epsilon"
    of_second = ft.edit(f"0/{field}", "WallFunction", f"WallFunction; {second}")
    return Case(bend(model, speed), (ft.edit("0/nut", "nutkWallFunction", eddy), of_second))


def gas(*changes: ft.Change) -> Case:
    air = bend("kEpsilon", 100)
    return Case(air, (lambda base: heated.Gas(writes_enthalpy=True).set_up(base, air), *changes))


def torque(patch: str, viscosity: float, omega: float) -> dict[str, Any]:
    measure = partial(measures.torque, patch=patch, viscosity=viscosity, omega=omega)
    return {"objective": f'{{ kind = "torque", patches = ["{patch}"] }}', "measure": measure}


def cooling(folder: Path) -> float:
    return measures.heat_flux(folder, ("inner", "outer"), WATER / WATER_PRANDTL)


LAMINAR, COOLANT = bend("laminar", 0.02), bend("kEpsilon", 0.3, WATER)
CALM = ft.edit(ft.SOLUTION, r"0\.9;", "0.6;")
COOLED = ft.buoyant(WATER_PRANDTL, 3e-3, "3 -9 0", inlet=ft.fixed(300), inner=ft.fixed(340), outer=ft.fixed(330))
HEAT_FLUX = "atmTurbulentHeatFluxTemperature; heatSource flux; alphaEff alphaEff; Cp0 4e6; q uniform 5e4"
ISENTROPIC = "totalPressure; p0 uniform 1.12e5; psi thermo:psi; gamma 1.4"
EXPLICIT = ft.porous("porosityProperties", "4e6 -20 -20", "30 60 90"), ft.solver("porousSimpleFoam")
PLAIN_SIMPLE = (ft.edit(ft.SOLUTION, "consistent yes;", ""),
                ft.edit(ft.SOLUTION, "equations { U 0.9;", "fields { p 0.3; } equations { U 0.7;"))
CLOSED = ft.edit(ft.SOLUTION, "consistent yes;", "consistent yes; pRefCell 3; pRefValue 0;")
CASES = {
    "realizable": Case(bend("kEpsilon"), (ft.model("realizableKE"),)),
    "rng": Case(bend("kEpsilon"), (ft.model("RNGkEpsilon"), CALM)),
    "k-omega": Case(bend("kOmegaSST"), (ft.model("kOmega"),)),
    "other-model": Case(bend("kEpsilon"), (ft.model("LaunderSharmaKE"),)),
    "water-cooled": Case(COOLANT, (COOLED,), '{ kind = "heat-flux", patches = ["inner", "outer"] }', cooling),
    "weighted-sum": Case(
        bend("kOmegaSST", 0.3, WATER),
        (COOLED,),
        '{ kind = "sum", terms = [{ kind = "heat-flux", patches = ["inner", "outer"], weight = -20 },'
        ' { kind = "total-pressure-loss" }] }',
        lambda folder: measures.loss(folder) - 20 * cooling(folder),
    ),
    "given-heat-flux": Case(
        COOLANT,
        (ft.buoyant(WATER_PRANDTL, 2e-4, "0 -9.81 0", inlet=ft.fixed(300), outer=HEAT_FLUX + "; value uniform 300"),
         ft.append(ft.CONTROLS, "libs (atmosphericModels);")),
        '{ kind = "mean-temperature", patches = ["outer"] }',
        partial(measures.mean_on_wall, patch="outer"),
    ),
    "given-gradient": Case(
        LAMINAR,
        (ft.passive("T", "D 2e-5;", "linearUpwind grad(T)", 300, inlet=ft.fixed(300),
                    inner="fixedGradient; gradient uniform 500"),),
        '{ kind = "mean-temperature", patches = ["inner"] }',
        partial(measures.mean_on_wall, patch="inner"),
    ),
    "tracer": Case(
        bend("kOmegaSST"),
        (ft.passive("dye", "alphaD 0.5; alphaDt 1.4;", "upwind", 0, inlet=ft.fixed(0), inner=ft.fixed(1)),),
        '{ kind = "mean-scalar", field = "dye", patches = ["outlet"] }',
        partial(measures.mean_at_outlet, name="dye"),
    ),
    "natural-convection": Case(
        replace(LAMINAR, legs=(0.1, 0.15), tolerance=1e-10),
        (ft.condition("U", "inlet|outlet", "noSlip"), ft.condition("p", "outlet", "zeroGradient"),
         ft.buoyant(0.7, 3e-3, "9.81 1 0", inner=ft.fixed(300.2), outer=ft.fixed(299.8))),
        '{ kind = "heat-flux", patches = ["inner"] }',
        partial(measures.heat_flux, patches=("inner",), diffusivity=AIR / 0.7),
    ),
    "fan": Case(
        bend("kOmegaSST", 5),
        (ft.rotating(40, 1, "hub rim"), ft.condition("U", "hub", "surfaceNormalFixedValue; refValue uniform -5"), CALM),
        sector=Sector(blades=True, sweep=-0.6),
        **torque("blade", AIR, 40),
    ),
    "stirred": Case(
        bend("laminar", viscosity=1e-3),
        (ft.rotating(2, 0.16, "sides"), CLOSED, ft.condition("U", "hub", "noSlip"),
         ft.condition("U", "rim", "rotatingWallVelocity; origin (0 0 0); axis (0 0 1); omega -0.5"),
         ft.condition("p", "rim", "zeroGradient")),
        sector=Sector(blades=False, cells=(2, 3, 3, 4), layers=3),
        **torque("hub", 1e-3, 2),
    ),
    "resting-walls": Case(bend("kEpsilon"), (ft.rotating(15, 1, "inner outer inlet outlet"),)),
    "turning-gas": gas(
        ft.rotating(-60, 1, "outer inlet outlet"),
        ft.edit(ft.SCHEMES, "default none;", "default none; div(phiMRF,p) Gauss linear;"),
    ),
    "bare-walls": Case(
        bend("kEpsilon", 1.5, 1e-3),
        (ft.edit("0/nut", "nutkWallFunction", "calculated"), ft.edit("0/k", "kqRWallFunction", "fixedValue"),
         ft.edit("0/epsilon", "epsilonWallFunction", "zeroGradient"), CALM),
    ),
    "filter": Case(bend("kEpsilon"), (ft.porous("fvOptions", "4e6 -20 -20", "30 60 90"),), porous="fvOptions"),
    "porous-solver": Case(bend("kEpsilon"), (*EXPLICIT, *PLAIN_SIMPLE), porous="porosityProperties"),
    "porous-implicit": Case(
        bend("kEpsilon"),
        (*EXPLICIT, *PLAIN_SIMPLE, ft.edit(ft.SOLUTION, "nNonOrth", "nUCorrectors 2; nNonOrth")),
        porous="porosityProperties",
    ),
    "hidden-filter": Case(
        LAMINAR,
        (ft.porous("fvOptions", "2e4 2e4 2e4", "40 40 40"),),
        withheld=("constant/fvOptions", "constant/polyMesh/cellZones"),
    ),
    "uniformity": Case(
        replace(bend("kEpsilon"), legs=(0.225, 0.2)),
        (ft.condition("U", "inlet", "surfaceNormalFixedValue; refValue uniform -20"),
         ft.condition("p", "inlet|inner|outer", "fixedFluxPressure")),
        '{ kind = "uniformity" }',
        measures.uniformity,
    ),
    "inlet-profile": Case(
        replace(LAMINAR, legs=(0.06, 0.6)),
        (ft.condition("U", "inlet", "flowRateInletVelocity; volumetricFlowRate 1.5e-5; extrapolateProfile yes;"
                      " value uniform (0.02 0 0)"),),
    ),
    "unknown-conditions": Case(
        LAMINAR,
        (ft.condition("U", "inner|outer", "movingWallVelocity; value uniform (0 0 0)"),
         ft.condition("U", "outlet", "uniformInletOutlet; uniformInletValue (0 0 0); value uniform (0 0 0)")),
    ),
    "blend-exponential": blended("kOmegaSST", 0.6, "nutkWallFunction; blending exponential", "blending tanh"),
    "blend-binomial": blended("kEpsilon", 0.6, "nutUWallFunction; blending binomial; n 3", "blending exponential"),
    "blend-max": blended("kOmegaSST", 0.6, "nutkWallFunction; blending max", "blending stepwise"),
    "blend-low-reynolds": blended("kEpsilon", 0.35, "nutkWallFunction; blending tanh", "lowReCorrection true"),
    "isentropic": replace(
        gas(ft.condition("p", "inlet", f"{ISENTROPIC}; value uniform 1e5"),
            ft.condition("U", "inlet", "pressureInletOutletVelocity; value uniform (100 0 0)")),
        objective='{ kind = "mass-flux" }',
        measure=fc.outflow,
    ),
    "transonic": gas(
        ft.edit(ft.SOLUTION, "consistent yes;", "consistent yes; transonic yes;"),
        ft.edit(ft.SOLUTION, "fields { p 0.7; rho 0.3; } equations {", "fields { p 1; } equations { p 1;"),
        ft.edit(ft.SOLUTION, "smoother DIC", "smoother GaussSeidel"),
        ft.edit(ft.SCHEMES, "default none;", "default none; div(phid,p) Gauss upwind;"),
    ),
    "wedge": Case(replace(bend("kEpsilon"), sides="wedge"), (ft.condition("U", "inlet", ft.fixed("(20 0 6)")),)),
    "duct": Case(replace(bend("kOmegaSST"), cells=(2, 7, 4, 4), layers=3), (CALM,)),
}
HOT = ft.fixed(340)
# For the optimizer: water in a tight bend, whose flow separates.
U_BEND = replace(
    CASES["water-cooled"],
    bend=replace(COOLANT, inner_radius=0.015, legs=(0.15, 0.3), cells=(4, 12, 10, 7), tolerance=1e-8),
    changes=(ft.buoyant(WATER_PRANDTL, 2e-4, "0 -9.81 0", inlet=ft.fixed(300), inner=HOT, outer=HOT),),
)


def set_up(base: Path, case: Case) -> fc.Array:
    """Returns the motions."""
    ubend.set_up(base, case.bend)
    if case.sector:
        case.sector.write_mesh(base)
        for field in (base / "0").iterdir():
            flat = "empty" if case.sector.layers == 1 else re.findall(r"outer { type ([^}]*); }", field.read_text())[0]
            for old, new in (("inlet {", "hub {"), ("outlet {", "rim {"), ("inner {", "blade {"),
                             (r"sides {[^}]*}", f'sides {{ type {flat}; }} "left|right" {{ type cyclic; }}')):
                fc.edit(field, old, new)
    for change in case.changes:
        change(base)
    motions = case.sector.motions(fc.read_points(base)) if case.sector else list(ubend.motions(case.bend).values())[-3:]
    return np.asarray(motions, dtype=np.float32).astype(float)


def slope(base: Path, case: Case, change: Callable[[Path, float], None], step: float) -> float:
    def measured(by: float) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(base, Path(scratch) / "case")
            change(folder, by)
            fc.converge(folder)
            return case.measure(folder)

    return (measured(step) - measured(-step)) / (2 * step)


def move(motion: fc.Array, folder: Path, by: float) -> None:
    fc.write_points(folder, fc.read_points(folder) + by * motion)


def resist(file: str, folder: Path, by: float) -> None:
    """A negative entry is a multiple of the largest, and stays."""

    def scaled(found: re.Match[str]) -> str:
        return f"{found[1]} ({' '.join(str(x * (1 + by) if x > 0 else x) for x in fc.numbers(found[2]))})"

    path = folder / "constant" / file
    path.write_text(re.sub(r"\b([df]) \(([^)]*)\)", scaled, path.read_text()))


def write(folder: Path, case: Case) -> None:
    base = folder / "output"
    motions = set_up(base, case)
    fc.converge(base)
    np.save(folder / "motions.npy", motions.astype(np.float32))
    slopes = {f"motion/{at}": slope(base, case, partial(move, one), STEP) for at, one in enumerate(motions)}
    if case.porous:
        slopes["filter/resistance"] = slope(base, case, partial(resist, case.porous), FACTOR_STEP)
    controls = [{"name": name, "gradient": value} for name, value in slopes.items()]
    (folder / "truth.json").write_text(json.dumps({"value": case.measure(base), "controls": controls}) + "\n")
    (folder / "twin.toml").write_text(
        'plugin = "flow"\ndata.path = "output"\ncontrols.motions = "motions.npy"\n'
        + 'controls.zones = ["filter"]\n' * bool(case.porous) + f"objective = {case.objective}\n")
    for name in case.withheld:
        (base / name).unlink()
    fc.pack(base)


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        write(Path(__file__).resolve().parent / name, CASES[name])
