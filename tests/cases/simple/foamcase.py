"""OpenFOAM's files, and the objectives of a written case."""

import gzip
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

TRANSPORTED = "k|epsilon|omega|nuTilda"
MAX_ITERATIONS = 5000


def foam(folder: Path, *command: str) -> str:
    """Run an OpenFOAM program in a case folder and return its log."""
    env = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(folder)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-1000:]}{done.stderr}")
    return done.stdout


def write(path: Path, *lines: str, kind: str = "dictionary") -> None:
    """Write an OpenFOAM file with its header."""
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"    version 2.0;\n    format ascii;\n    class {kind};\n    object {path.name};"
    path.write_text(f"FoamFile\n{{\n{header}\n}}\n\n" + "\n".join(lines) + "\n")


def edit(path: Path, pattern: str, new: str) -> None:
    text, count = re.subn(pattern, new, path.read_text(), flags=re.S)
    if not count:
        raise ValueError(f"{path} has no {pattern}")
    path.write_text(text)


def write_field(path: Path, units: str, inside: str, patches: dict[str, str]) -> None:
    units += " 0" * (7 - len(units.split()))
    write(path, f"dimensions [{units}];", f"internalField {inside};", "boundaryField\n{",
          *(f"    {name} {{ type {condition}; }}" for name, condition in patches.items()), "}",
          kind="volVectorField" if path.name == "U" else "volScalarField")


def write_control(folder: Path) -> None:
    write(folder / "system/controlDict", "application simpleFoam;", "startFrom latestTime;", "stopAt endTime;",
          f"endTime {MAX_ITERATIONS};", "deltaT 1;", "writeControl timeStep;", f"writeInterval {MAX_ITERATIONS};",
          "writeFormat ascii;", "writePrecision 15;", "writeCompression off;", "runTimeModifiable false;")


def set_tolerance(folder: Path, tolerance: float) -> None:
    edit(folder / "system/fvSolution", r"residualControl\s*{[^}]*}",
         f'residualControl {{ "(p|U|h|e|{TRANSPORTED})" {tolerance}; }}')


def latest(folder: Path) -> Path:
    return max((t for t in folder.iterdir() if t.name.isdigit()), key=lambda t: int(t.name))


def numbers(text: str) -> Array:
    return np.array(text.replace("(", " ").replace(")", " ").split(), dtype=float)


def list_body(path: Path) -> str:
    text = path.read_text().split("}", 1)[1]
    return text[text.index("(") + 1:text.rindex(")")]


def read_points(folder: Path) -> Array:
    return numbers(list_body(folder / "constant/polyMesh/points")).reshape(-1, 3)


def write_points(folder: Path, points: Array) -> None:
    rows = [f"({x!r} {y!r} {z!r})" for x, y, z in points.tolist()]
    write(folder / "constant/polyMesh/points", str(len(rows)), "(", *rows, ")", kind="vectorField")


def read_faces(folder: Path) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The points of each face, filled up to a common length with its first, and how many it has."""
    listed = numbers(list_body(folder / "constant/polyMesh/faces").replace(")", " -1 ")).astype(int)
    starts = np.concatenate([[0], np.flatnonzero(listed < 0)[:-1] + 1])
    counts = listed[starts]
    places = np.arange(counts.max())
    return listed[starts[:, None] + 1 + places * (places < counts[:, None])], counts


class Mesh:
    """A mesh of polyhedra, with the centres and area vectors of its faces as OpenFOAM defines them."""

    def __init__(self, folder: Path) -> None:
        poly = folder / "constant/polyMesh"
        self.points = read_points(folder)
        self.faces, counts = read_faces(folder)
        self.owner = numbers(list_body(poly / "owner")).astype(int)
        self.neighbour = numbers(list_body(poly / "neighbour")).astype(int)
        self.cells = int(max(self.owner.max(), self.neighbour.max())) + 1
        self.patches, self.kinds = {}, {}
        for name, body in re.findall(r"([^\s{}]+)\s*{([^}]*)}", list_body(poly / "boundary")):
            entries = dict(re.findall(r"(\w+)\s+([^;]*);", body))
            start = int(entries["startFace"])
            self.patches[name] = slice(start, start + int(entries["nFaces"]))
            self.kinds[name] = entries["type"]
        corner = self.points[self.faces]
        following, real = np.roll(corner, -1, axis=1), np.arange(counts.max()) < counts[:, None]
        middle = corner.mean(axis=1, keepdims=True, where=real[:, :, None])
        triangles = np.cross(following - corner, middle - corner) / 2
        sizes = np.linalg.norm(triangles, axis=2, keepdims=True)
        self.area = triangles.sum(axis=1)
        self.face_centre = (sizes * (corner + following + middle) / 3).sum(axis=1) / sizes.sum(axis=1)

    def across(self) -> Array:
        """1 for the axis that is normal to a plane mesh, and 0 for the others."""
        empty = [self.area[self.patches[name]][0] for name, kind in self.kinds.items() if kind == "empty"]
        return np.eye(3)[np.argmax(abs(empty[0]))] if empty else np.zeros(3)

    def depth(self) -> float:
        """Of a plane mesh; 1 for any other."""
        return float(np.ptp(self.points @ self.across())) or 1.0

    def centres_and_volumes(self) -> tuple[Array, Array]:
        """By pyramids from each face to the mean of the cell's face centres."""
        inner = len(self.neighbour)
        cell = np.concatenate([self.owner, self.neighbour])
        centre = np.vstack([self.face_centre, self.face_centre[:inner]])
        outward = np.vstack([self.area, -self.area[:inner]])
        apex = (np.stack([np.bincount(cell, c) for c in centre.T], axis=1) / np.bincount(cell)[:, None])[cell]
        pyramid = (outward * (centre - apex)).sum(axis=1) / 3
        volume = np.bincount(cell, pyramid).astype(float)
        moment = np.stack([np.bincount(cell, pyramid * c) for c in (0.75 * centre + 0.25 * apex).T], axis=1)
        return moment / volume[:, None], volume


class Field:
    """A field of the last time folder."""

    def __init__(self, folder: Path, name: str, mesh: Mesh) -> None:
        self.mesh, self.shape = mesh, (3,) if name == "U" else ()
        head, self.boundary = (latest(folder) / name).read_text().split("boundaryField")
        count = len(mesh.neighbour) if name == "phi" else mesh.cells
        self.inside = self.parse(head.split("internalField")[1].split(";")[0], count)

    def parse(self, text: str, count: int) -> Array:
        if "nonuniform" in text:
            return numbers(text[text.index("("):]).reshape(count, *self.shape)
        return np.broadcast_to(numbers(text.replace("uniform", "")), (count, *self.shape))

    def entries(self, patch: str) -> dict[str, str]:
        """Without those of its sub-dictionaries."""
        body = re.findall(rf"\b{re.escape(patch)}\s*{{([^{{}}]*(?:{{[^{{}}]*}}[^{{}}]*)*)}}", self.boundary)[0]
        return dict(re.findall(r"(\w+)\s+([^;]*);", re.sub(r"\b[A-Za-z]\w*\s*{[^}]*}", "", body)))

    def on(self, patch: str) -> Array:
        """The values on a patch; without a written value, zero for noSlip and otherwise those of its cells."""
        entries, cells = self.entries(patch), self.mesh.owner[self.mesh.patches[patch]]
        if "value" in entries:
            return self.parse(entries["value"], len(cells))
        return self.inside[cells] * (entries["type"] != "noSlip")


def optional(folder: Path, name: str, mesh: Mesh, patch: str, usual: float) -> Array:
    """A scalar field on a patch, or the usual value if the case has no such field."""
    return Field(folder, name, mesh).on(patch) if (latest(folder) / name).exists() else np.array(usual)


def total_pressure_loss(folder: Path) -> float:
    """The flux-weighted mean of p + rho |U|^2/2 where fluid enters, less that where it leaves."""
    mesh = Mesh(folder)
    p, u, phi = (Field(folder, name, mesh) for name in ("p", "U", "phi"))
    fluxes = {name: phi.on(name) for name, kind in mesh.kinds.items() if kind == "patch"}
    passing = sum(abs(flux).sum() for flux in fluxes.values())

    def mean(sign: float) -> float:
        names = [name for name, flux in fluxes.items() if sign * flux.sum() > 1e-3 * passing]
        totals = [p.on(n) + optional(folder, "rho", mesh, n, 1) * (u.on(n) ** 2).sum(axis=1) / 2 for n in names]
        return float(np.average(np.concatenate(totals), weights=np.concatenate([fluxes[n] for n in names])))

    return mean(-1) - mean(1)


def bump(s: Array, centre: float, half_width: float) -> Array:
    """A smooth hill of height 1."""
    return np.clip(1 - ((s - centre) / half_width) ** 2, 0, None) ** 3


def outflow(folder: Path) -> float:
    """Of a plane case, per metre of depth."""
    mesh = Mesh(folder)
    return float(Field(folder, "phi", mesh).on("outlet").sum() / mesh.depth())


def conductances(mesh: Mesh, patch: str) -> Array:
    """For each face of a patch, its area over its cell's distance from it."""
    area, centre, cells = (items[mesh.patches[patch]] for items in (mesh.area, mesh.face_centre, mesh.owner))
    return np.asarray((area**2).sum(axis=1) / ((centre - mesh.centres_and_volumes()[0][cells]) * area).sum(axis=1))


def wall_forces(folder: Path, patch: str, viscosity: float) -> tuple[Array, Array]:
    """For each face of a wall, p S + (mu + rho nut) |S| U_P/y, and its centre."""
    mesh = Mesh(folder)
    area, centre, cells = (items[mesh.patches[patch]] for items in (mesh.area, mesh.face_centre, mesh.owner))
    p, u = (Field(folder, name, mesh) for name in ("p", "U"))
    eddy = optional(folder, "rho", mesh, patch, 1) * optional(folder, "nut", mesh, patch, 0)
    friction = (viscosity + eddy) * conductances(mesh, patch)
    return p.on(patch)[:, None] * area + friction[:, None] * u.inside[cells], centre


def converge(folder: Path) -> None:
    log = foam(folder, re.findall(r"application (\w+);", (folder / "system/controlDict").read_text())[0])
    if "SIMPLE solution converged" not in log:
        raise RuntimeError(f"{folder} did not converge:\n{log[-1500:]}")


def average(folder: Path, settle: int = 600, span: int = 600) -> None:
    """For a case that ends in a limit cycle: iterate on, and put the means of p, U and phi in their place."""
    start, control = int(latest(folder).name), folder / "system/controlDict"
    fields = " ".join(f"{name} {{ mean on; prime2Mean off; base iteration; }}" for name in ("p", "U", "phi"))
    edit(control, r"(endTime|writeInterval) \d+", rf"\1 {start + settle + span}")
    with control.open("a") as file:
        file.write('functions { mean { type fieldAverage; libs ("libfieldFunctionObjects.so");')
        file.write(f" timeStart {start + settle}; writeControl writeTime; fields ({fields}); }} }}\n")
    foam(folder, "simpleFoam")
    for mean in latest(folder).glob("*Mean"):
        mean.replace(mean.with_name(mean.name.removesuffix("Mean")))


def pack(folder: Path) -> None:
    """Makes a solved case small enough to store: only its last time, compressed."""
    for path in (folder / "0", latest(folder) / "uniform"):
        shutil.rmtree(path)
    for path in [*latest(folder).iterdir(), *(folder / "constant/polyMesh").iterdir()]:
        path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
        path.unlink()
