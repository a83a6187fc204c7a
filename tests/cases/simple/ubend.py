"""A return bend for simpleFoam: two straight legs joined by half a ring, in two or three dimensions."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import foamcase as fc

AXIS = 0.2  # m, from a wedge's axis to the centre of the bend


@dataclass(frozen=True)
class Bend:
    """In SI units. The flow enters the upper leg along +x, and the ring's centre is the origin."""

    model: str
    viscosity: float
    speed: float
    width: float = 0.075
    inner_radius: float = 0.03
    legs: tuple[float, float] = (0.225, 0.6)  # inlet, outlet
    cells: tuple[int, int, int, int] = (5, 14, 11, 8)  # inlet leg, bend, outlet leg, across
    layers: int = 1  # more than one: half of a square duct, from its symmetry plane z = 0 to its side wall
    sides: str = ""  # "wedge": the bend is turned about the x axis; "cyclic": its wavy inner wall repeats in z
    tolerance: float = 1e-10

    @property
    def depth(self) -> float:
        return 0.01 if self.layers == 1 else self.width / 2


def stretched(length: float, cells: int, first: float) -> fc.Array:
    """Node positions from 0 to length whose spacing grows evenly from about first."""
    t = np.linspace(0, 1, cells + 1)
    return first * cells * t + (length - first * cells) * t**2


def lattice(bend: Bend) -> tuple[fc.Array, fc.Array, fc.Array]:
    """For each point: the distance along the centre line from the bend's start, the share of the width, and z."""
    n_in, n_bend, n_out, n_across = bend.cells
    arc = np.pi * (bend.inner_radius + bend.width / 2)
    along = np.concatenate([-stretched(bend.legs[0], n_in, arc / n_bend)[:0:-1], np.linspace(0, arc, n_bend + 1),
                            arc + stretched(bend.legs[1], n_out, arc / n_bend)[1:]])
    z, across, s = np.meshgrid(np.linspace(0, bend.depth, bend.layers + 1), np.linspace(0, 1, n_across + 1), along,
                               indexing="ij")
    return s.ravel(), across.ravel(), z.ravel()


def radial(bend: Bend, s: fc.Array) -> fc.Array:
    angle = np.clip(s / (bend.inner_radius + bend.width / 2), 0, np.pi)
    return np.stack([np.sin(angle), np.cos(angle), 0 * angle], axis=1)


def revolved(bend: Bend, vectors: fc.Array, z: fc.Array) -> fc.Array:
    """From the plane into the two sides of a wedge of 5 degrees about the x axis."""
    angle = np.radians(5) * (z / bend.depth - 0.5)
    return np.stack([vectors[:, 0], vectors[:, 1] * np.cos(angle), vectors[:, 1] * np.sin(angle)], axis=1)


def write_mesh(base: Path, bend: Bend) -> None:
    """Take the connectivity of a meshed unit box, then put in the bend's points."""
    patches = [("inlet", "patch", "(0 4 7 3)"), ("outlet", "patch", "(1 2 6 5)"),
               ("inner", "wall", "(0 1 5 4)"), ("outer", "wall", "(3 7 6 2)")]
    if bend.sides:
        halves = (("side", "middle", "(4 5 6 7)"), ("middle", "side", "(0 3 2 1)"))
        patches += [(name, f"{bend.sides}; neighbourPatch {other}", face) for name, other, face in halves]
    elif bend.layers == 1:
        patches += [("sides", "empty", "(0 3 2 1) (4 5 6 7)")]
    else:
        patches += [("side", "wall", "(4 5 6 7)"), ("middle", "symmetryPlane", "(0 3 2 1)")]
    box = base / "system/blockMeshDict"
    corners = np.array([(x, y, z) for z in (0, bend.depth) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
    corners = revolved(bend, corners + [0, AXIS, 0], corners[:, 2]) if bend.sides == "wedge" else corners
    fc.write(box, "vertices (", *(f"({x} {y} {z})" for x, y, z in corners), ");",
             f"blocks (hex (0 1 2 3 4 5 6 7) ({sum(bend.cells[:3])} {bend.cells[3]} {bend.layers})",
             "simpleGrading (1 1 1));",
             "boundary (", *(f"{n} {{ type {t}; faces ({f}); }}" for n, t, f in patches), ");")
    fc.foam(base, "blockMesh")
    box.unlink()
    s, across, z = lattice(bend)
    points = radial(bend, s) * (bend.inner_radius + bend.width * across)[:, None]
    points[:, 0] += np.minimum(s, 0) - np.maximum(s - np.pi * (bend.inner_radius + bend.width / 2), 0)
    points[:, 2] = z
    if bend.sides == "wedge":
        points = revolved(bend, points + [0, AXIS, 0], z)
    if bend.sides == "cyclic":
        points += 0.006 * np.sin(2 * np.pi * z / bend.depth + 1)[:, None] * motions(bend)["inner/110deg"]
    fc.write_points(base, points)


def write_system(base: Path, bend: Bend) -> None:
    fc.write_control(base)
    fc.write(base / "system/fvSchemes", "ddtSchemes { default steadyState; }", "gradSchemes { default Gauss linear; }",
             "divSchemes\n{\n    default none;", "    div(phi,U) bounded Gauss linearUpwind grad(U);",
             *(f"    div(phi,{name}) bounded Gauss upwind;" for name in ("k", "epsilon", "omega", "nuTilda")),
             "    div((nuEff*dev2(T(grad(U))))) Gauss linear;\n}",
             "laplacianSchemes { default Gauss linear corrected; }", "interpolationSchemes { default linear; }",
             "snGradSchemes { default corrected; }", "wallDist { method meshWave; }")
    fc.write(base / "system/fvSolution", "solvers\n{",
             "    p { solver GAMG; smoother DIC; tolerance 1e-15; relTol 0.1; }",
             '    "(U|k|epsilon|omega|nuTilda)"',
             "    { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-15; relTol 0.1; }",
             "}", "SIMPLE\n{\n    consistent yes;\n    nNonOrthogonalCorrectors 0;\n    residualControl { }\n}",
             'relaxationFactors { equations { U 0.9; k 0.9; epsilon 0.9; omega 0.9; nuTilda 0.5; } }')
    fc.set_tolerance(base, bend.tolerance / 10)
    fc.write(base / "constant/transportProperties", "transportModel Newtonian;", f"nu {bend.viscosity};")
    ras = ["simulationType RAS;", f"RAS {{ RASModel {bend.model}; turbulence on; printCoeffs on; }}"]
    fc.write(base / "constant/turbulenceProperties", *(["simulationType laminar;"] if bend.model == "laminar" else ras))


def write_field(base: Path, bend: Bend, name: str, units: str, value: object,
                inlet: str, outlet: str, wall: str) -> None:
    rest = {"sides": "empty"} if bend.layers == 1 else {"side": wall, "middle": "symmetryPlane"}
    rest = dict.fromkeys(("side", "middle"), bend.sides) if bend.sides else rest
    fc.write_field(base / "0" / name, units, f"uniform {value}",
                   {"inlet": inlet, "outlet": outlet, "inner": wall, "outer": wall, **rest})


def write_start(base: Path, bend: Bend) -> None:
    field = partial(write_field, base, bend)
    free, same = "zeroGradient", "; value $internalField"
    field("U", "0 1 -1", "(0 0 0)", f"fixedValue; value uniform ({bend.speed} 0 0)", free, "noSlip")
    field("p", "0 2 -2", 0, free, "fixedValue" + same, free)
    k = 1.5 * (0.05 * bend.speed) ** 2
    omega = k**0.5 / (0.09**0.25 * 0.1 * bend.width)
    if bend.model == "kOmegaSST":
        field("k", "0 2 -2", f"{k:.4g}", "fixedValue" + same, free, "kqRWallFunction" + same)
        field("omega", "0 0 -1", f"{omega:.4g}", "fixedValue" + same, free, "omegaWallFunction" + same)
        field("nut", "0 2 -1", 0, "calculated" + same, "calculated" + same, "nutkWallFunction" + same)
    if bend.model in ("kEpsilon", "realizableKE"):
        field("k", "0 2 -2", f"{k:.4g}", "fixedValue" + same, free, "kqRWallFunction" + same)
        field("epsilon", "0 2 -3", f"{0.09 * k * omega:.4g}", "fixedValue" + same, free, "epsilonWallFunction" + same)
        field("nut", "0 2 -1", 0, "calculated" + same, "calculated" + same, "nutkWallFunction" + same)
    if bend.model == "SpalartAllmaras":
        field("nuTilda", "0 2 -1", f"{k / omega:.4g}", "fixedValue" + same, free, "fixedValue; value uniform 0")
        field("nut", "0 2 -1", 0, "calculated" + same, "calculated" + same, "nutUSpaldingWallFunction" + same)


def set_up(base: Path, bend: Bend) -> None:
    shutil.rmtree(base, ignore_errors=True)
    write_system(base, bend)
    write_mesh(base, bend)
    write_start(base, bend)


def motions(bend: Bend) -> dict[str, fc.Array]:
    """Each bump moves its wall out of the fluid, and fades linearly to the opposite wall or the symmetry plane."""
    s, across, z = lattice(bend)
    turn = np.degrees(s / (bend.inner_radius + bend.width / 2))
    outward = {"inner": radial(bend, s) * (across - 1)[:, None], "outer": radial(bend, s) * across[:, None]}
    bumps = [("inner", 30, 60), ("inner", 110, 60), ("inner", 200, 70), ("outer", 70, 70), ("outer", 190, 70)]
    if bend.sides == "wedge":
        outward = {wall: revolved(bend, vectors, z) for wall, vectors in outward.items()}
    if bend.layers > 1 and not bend.sides:
        outward["inner"] *= fc.bump(z, 0, 1.5 * bend.depth)[:, None]
        outward["side"] = np.outer(fc.bump(across, 0.5, 0.5) * z / bend.depth, [0, 0, 1])
        bumps = [("inner", 50, 70), ("inner", 160, 70), ("outer", 120, 80), ("side", 110, 80)]
    return {f"{wall}/{centre}deg": outward[wall] * fc.bump(turn, centre, width)[:, None]
            for wall, centre, width in bumps}
