"""An objective and one smooth motion for any solved case, and the solver's own slope along that motion."""

import re
import shutil
from pathlib import Path
from typing import Any

import foamcase as fc
import numpy as np
import preparation
from flows import Flow
from preparation import entry, text_of

STEP = 0.2  # of the thickness of the cell under the bump's top,
STEPS = (3e-3, 3e-2)  # but within these shares of its radius
LEG = 100  # the moved meshes are iterated by turns, for so many iterations or a twentieth of those from rest
LEGS = 6  # at least
WORK = 1.5e7  # cells times iterations, on each
SETTLED = 0.01  # the most that a truth may drift
MEASURED = ("p", "U", "phi", "rho", "nut", "T", "alphat")


def walls(mesh: fc.Mesh, pattern: str = ".*") -> list[str]:
    return [name for name, kind in mesh.kinds.items()
            if kind == "wall" and re.fullmatch(pattern, name) and len(mesh.owner[mesh.patches[name]])]


def heights(mesh: fc.Mesh, faces: Any) -> fc.Array:
    """Of the cells' centres over these faces."""
    area, offset = mesh.area[faces], mesh.face_centre[faces] - mesh.centres_and_volumes()[0][mesh.owner[faces]]
    return np.asarray((offset * area).sum(axis=1) / np.linalg.norm(area, axis=1))


def objective(case: Path, flow: Flow) -> dict[str, Any]:
    """A force is along the free stream, or else along x. A moment is about the axis of the turning frame."""
    wanted: dict[str, Any] = {"kind": flow.objective}
    if flow.objective != "total-pressure-loss":
        wanted["patches"] = walls(fc.Mesh(case), flow.walls)
    if flow.objective == "force":
        stream = re.search(r"freestreamValue\s+uniform\s*\(([^)]*)\)", (fc.latest(case) / "U").read_text())
        wanted["direction"] = fc.numbers(stream[1] if stream else "1 0 0").tolist()
    if flow.objective == "moment":
        frame = text_of(case / "constant/MRFProperties")
        wanted["direction"], wanted["centre"] = (fc.numbers(entry(frame, key)).tolist() for key in ("axis", "origin"))
    return wanted


def measure(case: Path, wanted: dict[str, Any], mesh: fc.Mesh) -> float:
    if wanted["kind"] == "total-pressure-loss":
        return fc.total_pressure_loss(case)
    fluid = "".join(text_of(path) for path in (case / "constant").glob("t[rh]*Properties"))
    viscosity = float(entry(fluid, "[nm]u").split()[-1])
    faces = np.r_[tuple(mesh.patches[name] for name in wanted["patches"])]

    def on_walls(name: str) -> fc.Array:
        field = fc.Field(case, name, mesh)
        return np.concatenate([field.on(patch) for patch in wanted["patches"]])

    def optional(name: str, usual: float) -> fc.Array:
        return on_walls(name) if (fc.latest(case) / name).exists() else np.array(usual)

    def beside(name: str) -> fc.Array:
        return fc.Field(case, name, mesh).inside[mesh.owner[faces]]

    conductance = np.linalg.norm(mesh.area[faces], axis=1) / heights(mesh, faces) / mesh.depth()
    if wanted["kind"] == "heat-flux":
        diffusivity = viscosity / float(entry(fluid, "Pr")) + on_walls("alphat")
        return float(diffusivity * conductance @ (on_walls("T") - beside("T")))
    along, velocity = np.array(wanted["direction"]) / np.linalg.norm(wanted["direction"]), on_walls("U")
    if wanted["kind"] == "moment":
        along = np.cross(along, mesh.face_centre[faces] - wanted["centre"])
        # The wall turns with the frame, but noSlip writes no velocity.
        velocity = float(entry(text_of(case / "constant/MRFProperties"), "omega")) * along
    friction = ((viscosity + optional("rho", 1) * optional("nut", 0)) * conductance)[:, None] * (beside("U") - velocity)
    return float(((on_walls("p")[:, None] * mesh.area[faces] / mesh.depth() + friction) * along).sum())


def frame_border(case: Path, mesh: fc.Mesh) -> Any:
    """The faces between a turning frame and what stands still."""
    frame = text_of(case / "constant/MRFProperties")
    if not frame:
        return np.zeros(0, int)
    zones = (case / "constant/polyMesh/cellZones").read_text()
    zone = fc.numbers(re.findall(rf"\b{entry(frame, 'cellZone')}\s*{{[^(]*\(([^)]*)", zones)[0])
    inner = np.flatnonzero(np.isin(mesh.owner[:len(mesh.neighbour)], zone) != np.isin(mesh.neighbour, zone))
    return np.r_[(inner, *(mesh.patches[name] for name in re.findall(r"\w+", entry(frame, "nonRotatingPatches"))))]


def motion(case: Path, flow: Flow) -> tuple[fc.Array, float]:
    """A round bump of height 1, and the step along it. It reaches no opposite wall, no other patch and no frame's
    border, and lies where that room times the speed at the wall is greatest."""
    mesh = fc.Mesh(case)
    own, flat = walls(mesh, flow.walls), 1 - mesh.across()
    solid = np.r_[tuple(mesh.patches[name] for name in own)]
    rest = (mesh.patches[name] for name, kind in mesh.kinds.items() if name not in own and kind != "empty")
    others = np.r_[(frame_border(case, mesh), *rest)]
    normals = mesh.area[solid] / np.linalg.norm(mesh.area[solid], axis=1, keepdims=True)
    limits = (np.concatenate([others, solid[normals @ normal < -0.5]]) for normal in normals)
    room = np.array([np.linalg.norm(mesh.face_centre[limit] - mesh.face_centre[face], axis=1).min()
                     for face, limit in zip(solid, limits)])
    best = np.argmax(room * np.linalg.norm(fc.Field(case, "U", mesh).inside[mesh.owner[solid]], axis=1))
    distance = np.linalg.norm((mesh.points - mesh.face_centre[solid[best]]) * flat, axis=1)
    radius = min(0.9 * room[best], distance[mesh.faces[others]].min())
    step = flow.step * radius * np.clip(STEP * 2 * heights(mesh, solid)[best] / radius, *STEPS)
    return np.outer(fc.bump(distance, 0, radius), normals[best] * flat), float(step)


def moved(base: Path, name: str, shift: fc.Array) -> Path:
    """A copy on the moved mesh, which stops at no tolerance."""
    case = base.with_name(name)
    shutil.copytree(base, case, ignore=shutil.ignore_patterns("uniform", "triSurface"))
    fc.write_points(case, fc.read_points(case) + shift)
    fc.edit(case / "system/fvSolution", r"\btolerance\s+[^;]*;", "tolerance 1e-12;")
    (case / "system/fvSolution").write_text(text_of(case / "system/fvSolution").replace("residualControl", "unused"))
    return case


def advance(case: Path, iterations: int, wanted: dict[str, Any], mesh: fc.Mesh) -> float:
    """The objective of the fields' means over these iterations, since limiters keep many flows in a small cycle."""
    start, solver = fc.latest(case), preparation.solver_of(case)
    end, names = int(start.name) + iterations, [name for name in MEASURED if (start / name).exists()]
    preparation.write_control(case, solver, end, iterations, "15")
    fields = " ".join(f"{name} {{ mean on; prime2Mean off; base iteration; }}" for name in names)
    preparation.append(case / "system/controlDict", "functions { mean { type fieldAverage; libs (fieldFunctionObjects);"
                       f" restartOnRestart true; writeControl writeTime; fields ({fields}); }} }}")
    fc.foam(case, solver)
    shutil.rmtree(start)
    (means := case / str(end + 1)).mkdir()
    for name in names:
        (case / str(end) / f"{name}Mean").rename(means / name)
    value = measure(case, wanted, mesh)
    shutil.rmtree(means)
    return value


def last_quarter(slopes: list[float]) -> fc.Array:
    """How far each slope in it is from the last, as a share."""
    return np.array(slopes[len(slopes) * 3 // 4 - 1:]) / slopes[-1] - 1


def one_way(slopes: list[float]) -> bool:
    return len(set(np.sign(np.diff(last_quarter(slopes))))) == 1


def enough(slopes: list[float], spent: float) -> bool:
    """After a share of WORK it takes that share of SETTLED to stop. One that still goes one way gets thrice WORK."""
    return bool(abs(last_quarter(slopes)).max() < SETTLED * min(1, spent) or spent >= (3 if one_way(slopes) else 1))


def slope_and_drift(slopes: list[float]) -> tuple[float, float]:
    """The last, and the most that the last quarter is off it. Of slopes that scatter, the mean of the last half and two
    standard errors."""
    drift, half = abs(last_quarter(slopes)).max(), np.array(slopes[len(slopes) // 2:])
    if drift < SETTLED or one_way(slopes):
        return slopes[-1], drift
    return half.mean(), 2 * half.std(ddof=1) / np.sqrt(len(half)) / abs(half.mean())


def truth(base: Path, flow: Flow) -> dict[str, Any]:
    """Writes motions.npy beside the case."""
    wanted, (shape, step), mesh = objective(base, flow), motion(base, flow), fc.Mesh(base)
    np.save(base.with_name("motions.npy"), shape[None])
    leg = max(LEG, int(fc.latest(base).name) // 20)
    cases = [moved(base, "ahead", step * shape), moved(base, "behind", -step * shape)]
    meshes, slopes = [fc.Mesh(case) for case in cases], list[float]()
    while len(slopes) < LEGS or not enough(slopes, len(slopes) * leg * mesh.cells / WORK):
        ahead, behind = (advance(case, leg, wanted, its) for case, its in zip(cases, meshes))
        slopes.append((ahead - behind) / (2 * step))
    for case in cases:
        shutil.rmtree(case)
    slope, drift = slope_and_drift(slopes)
    return {"objective": wanted, "value": measure(base, wanted, mesh), "settled value": (ahead + behind) / 2,
            "step": step, "slopes": slopes, "drift": drift, "controls": [{"name": "motion/0", "gradient": slope}]}
