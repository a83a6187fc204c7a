"""An objective and one smooth motion for any solved case, and the solver's own slope along that motion."""

import re
import shutil
from pathlib import Path
from typing import Any

import foamcase as fc
import numpy as np
import preparation

STEP = 3e-3  # of the bump's radius
RESTARTS = (0.6, 2.4)  # the iterations on each moved mesh, as a share of those from rest
SETTLED = 0.01  # the longer restart is taken if the slope drifts by more, and time allows


def walls(mesh: fc.Mesh) -> list[str]:
    return [name for name, kind in mesh.kinds.items() if kind == "wall"]


def objective(case: Path) -> dict[str, Any]:
    """The drag in a free stream, and else the loss of total pressure."""
    stream = re.search(r"freestreamValue\s+uniform\s*\(([^)]*)\)", (fc.latest(case) / "U").read_text())
    if not stream:
        return {"kind": "total-pressure-loss"}
    return {"kind": "force", "patches": walls(fc.Mesh(case)), "direction": fc.numbers(stream[1]).tolist()}


def measure(case: Path, wanted: dict[str, Any]) -> float:
    if wanted["kind"] == "total-pressure-loss":
        return fc.total_pressure_loss(case)
    fluid = "".join(preparation.text_of(path) for path in (case / "constant").glob("t[rh]*Properties"))
    viscosity = float(preparation.entry(fluid, "[nm]u").split()[-1])
    force = sum(fc.wall_forces(case, patch, viscosity)[0].sum(axis=0) for patch in wanted["patches"])
    return float(np.dot(force, wanted["direction"]) / np.linalg.norm(wanted["direction"]) / fc.Mesh(case).depth())


def motion(case: Path) -> tuple[fc.Array, float]:
    """A round bump of height 1 and its radius. It reaches no opposite wall and no other patch, and lies where that room
    times the speed at the wall is greatest."""
    mesh = fc.Mesh(case)

    def faces(names: list[str]) -> Any:
        return np.concatenate([np.arange(len(mesh.owner))[mesh.patches[name]] for name in names])

    solid, flat = faces(walls(mesh)), 1 - mesh.across()
    others = faces([name for name, kind in mesh.kinds.items() if kind not in ("wall", "empty")])
    normals = mesh.area[solid] / np.linalg.norm(mesh.area[solid], axis=1, keepdims=True)
    limits = (np.concatenate([others, solid[normals @ normal < -0.5]]) for normal in normals)
    room = np.array([np.linalg.norm(mesh.face_centre[limit] - mesh.face_centre[face], axis=1).min()
                     for face, limit in zip(solid, limits)])
    best = np.argmax(room * np.linalg.norm(fc.Field(case, "U", mesh).inside[mesh.owner[solid]], axis=1))
    distance, radius = np.linalg.norm((mesh.points - mesh.face_centre[solid[best]]) * flat, axis=1), 0.9 * room[best]
    return np.outer(fc.bump(distance, 0, radius), normals[best] * flat), float(radius)


def moved(base: Path, shift: fc.Array, wanted: dict[str, Any], length: float) -> list[float]:
    """The objective on the moved mesh: at the end of a restart, and a quarter earlier."""
    case, start = base.with_name("moved"), int(fc.latest(base).name)
    shutil.rmtree(case, ignore_errors=True)
    shutil.copytree(base, case)
    shutil.rmtree(fc.latest(case) / "uniform")
    shutil.rmtree(case / "0")
    fc.latest(case).rename(case / "0")
    fc.write_points(case, fc.read_points(case) + shift)
    quarter, solver = max(100, round(length * start / 4)), preparation.solver_of(base)
    preparation.write_control(case, solver, 4 * quarter, quarter, "15")
    fc.edit(case / "system/fvSolution", r"\btolerance\s+[^;]*;", "tolerance 1e-12;")
    preparation.append(case / "system/fvSolution", "SIMPLE { residualControl { p 0; } }")
    fc.foam(case, solver)
    last = measure(case, wanted)
    shutil.rmtree(fc.latest(case))
    earlier = measure(case, wanted)
    shutil.rmtree(case)
    return [last, earlier]


def truth(base: Path, longest: float) -> dict[str, Any]:
    """Writes motions.npy beside the case. A restart may be `longest` times as long as the run from rest."""
    wanted, (shape, radius) = objective(base), motion(base)
    np.save(base.with_name("motions.npy"), shape[None])
    step = STEP * radius
    for length in (length for length in RESTARTS if length <= longest):
        ahead, behind = (np.array(moved(base, sign * step * shape, wanted, length)) for sign in (1, -1))
        slope, earlier = (ahead - behind) / (2 * step)
        if abs(earlier / slope - 1) < SETTLED:
            break
    return {"objective": wanted, "value": measure(base, wanted), "slope": slope, "drift": abs(earlier / slope - 1)}
