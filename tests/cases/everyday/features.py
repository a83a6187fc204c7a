"""What turns a plain case of simpleFoam into one with heat, buoyancy, a porous zone or a rotating one."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "simple"))
import foamcase as fc  # noqa: E402

Change = Callable[[Path], None]
MODEL, SCHEMES, SOLUTION = "constant/turbulenceProperties", "system/fvSchemes", "system/fvSolution"
CONTROLS = "system/controlDict"


def edit(name: str, pattern: str, new: str) -> Change:
    return lambda base: fc.edit(base / name, pattern, new)


def append(name: str, text: str) -> Change:
    def change(base: Path) -> None:
        (base / name).write_text(f"{(base / name).read_text()}{text}\n")

    return change


def condition(field: str, patches: str, text: str) -> Change:
    return edit(f"0/{field}", rf"\b({patches}) {{[^}}]*}}", rf"\1 {{ type {text}; }}")


def model(name: str) -> Change:
    return edit(MODEL, r"RASModel \w+", f"RASModel {name}")


def solver(name: str) -> Change:
    return edit(CONTROLS, r"application \w+", f"application {name}")


def write_scalar(base: Path, name: str, units: str, inside: float, conditions: dict[str, str]) -> None:
    kinds = fc.Mesh(base).kinds
    usual = {patch: "zeroGradient" if kind in ("wall", "patch") else kind for patch, kind in kinds.items()}
    fc.write_field(base / "0" / name, units, f"uniform {inside}", usual | conditions)


def fixed(value: float | str) -> str:
    return f"fixedValue; value uniform {value}"


def transport(base: Path, name: str, scheme: str) -> None:
    fc.edit(base / SCHEMES, "default none;", f"default none;\n    div(phi,{name}) bounded Gauss {scheme};")
    fc.edit(base / SOLUTION, r'"\(U\|k', f'"(U|{name}|k')
    fc.edit(base / SOLUTION, r'"\(p\|U', f'"(p|p_rgh|{name}|U')


def passive(name: str, diffusion: str, scheme: str, inside: float, **conditions: str) -> Change:
    """A scalar that a function object solves for."""

    def change(base: Path) -> None:
        write_scalar(base, name, "0 0 0 1" if name == "T" else "0", inside, conditions)
        transport(base, name, scheme)
        function = f"type scalarTransport; libs (solverFunctionObjects); field {name}; {diffusion}"
        append(CONTROLS, f"functions {{ scalar {{ {function} nCorr 2; tolerance 0; writeControl writeTime; }} }}")(base)

    return change


def buoyant(prandtl: float, expansion: float, gravity: str, **conditions: str) -> Change:
    """For buoyantBoussinesqSimpleFoam. The fluid starts at 300 K."""

    def change(base: Path) -> None:
        solver("buoyantBoussinesqSimpleFoam")(base)
        write_scalar(base, "T", "0 0 0 1", 300, conditions)
        transport(base, "T", "upwind")
        kinds, same = fc.Mesh(base).kinds, "; value $internalField"
        wall = "alphatJayatillekeWallFunction; Prt 0.95" if (base / "0/k").exists() else "calculated"
        write_scalar(base, "alphat", "0 2 -1", 0, {patch: (wall if kind == "wall" else "calculated") + same
                                                   for patch, kind in kinds.items() if kind != "empty"})
        (base / "0/p").rename(base / "0/p_rgh")
        fc.edit(base / "0/p_rgh", "zeroGradient", "fixedFluxPressure; value uniform 0")
        fc.write(base / "constant/g", "dimensions [0 1 -2 0 0 0 0];", f"value ({gravity});",
                 kind="uniformDimensionedVectorField")
        append("constant/transportProperties", f"beta {expansion}; TRef 300; Pr {prandtl}; Prt 0.85;")(base)
        fc.edit(base / SOLUTION, r"\bp {", "p_rgh {")
        fc.edit(base / SOLUTION, "relTol 0.1;", "relTol 0.1; maxIter 20;")
        fc.edit(base / SOLUTION, "consistent yes;", "pRefCell 0; pRefValue 0;")
        fc.edit(base / SOLUTION, "equations { U 0.9;", "fields { p_rgh 0.3; } equations { U 0.7; T 0.9;")

    return change


def zone(name: str, inside: Callable[[fc.Array], fc.Array], file: str, entries: str) -> Change:
    """Of the cells whose centres are `inside`, with its entries in a file of `constant`."""

    def change(base: Path) -> None:
        cells = np.flatnonzero(inside(fc.Mesh(base).centres_and_volumes()[0]))
        labels = f"cellLabels List<label> {len(cells)}({' '.join(map(str, cells))});"
        fc.write(base / "constant/polyMesh/cellZones", f"1 ( {name} {{ type cellZone; {labels} }} )",
                 kind="regIOobject")
        fc.write(base / "constant" / file, f"{name} {{ cellZone {name}; {entries} }}")

    return change


def porous(file: str, viscous: str, inertial: str) -> Change:
    """Across the outlet leg of a bend. Its axes are turned against the mesh's."""
    entries = f"type DarcyForchheimer; d ({viscous}); f ({inertial}); "
    entries += "coordinateSystem { origin (0 0 0); e1 (4 1 0); e2 (0 0 1); }"
    if file == "fvOptions":
        entries = ("type explicitPorositySource; "
                   f"explicitPorositySourceCoeffs {{ selectionMode cellZone; cellZone filter; {entries} }}")
    return zone("filter", lambda at: (at[:, 1] < 0) & (at[:, 0] < -0.05) & (at[:, 0] > -0.25), file, entries)


def rotating(omega: float, radius: float, resting: str) -> Change:
    entries = f"origin (0 0 0); axis (0 0 2); omega {omega}; nonRotatingPatches ({resting});"
    return zone("rotor", lambda at: np.hypot(at[:, 0], at[:, 1]) < radius, "MRFProperties", entries)
