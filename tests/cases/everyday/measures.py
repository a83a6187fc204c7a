"""Objectives from a written case of a fluid of constant density. In a plane they are per metre of depth."""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "simple"))
import foamcase as fc  # noqa: E402


def sizes(mesh: fc.Mesh, patch: str) -> fc.Array:
    return np.asarray(np.linalg.norm(mesh.area[mesh.patches[patch]], axis=1))


def loss(folder: Path) -> float:
    """Of total pressure. With buoyancy it is that of p_rgh."""
    if not (fc.latest(folder) / "p_rgh").exists():
        return fc.total_pressure_loss(folder)
    mesh = fc.Mesh(folder)
    p, u, phi = (fc.Field(folder, name, mesh) for name in ("p_rgh", "U", "phi"))
    inlet, outlet = (np.average(p.on(end) + (u.on(end) ** 2).sum(axis=1) / 2, weights=phi.on(end))
                     for end in ("inlet", "outlet"))
    return float(inlet - outlet)


def heat_flux(folder: Path, patches: tuple[str, ...], diffusivity: float) -> float:
    """Per volumetric heat capacity."""
    mesh = fc.Mesh(folder)
    temperature = fc.Field(folder, "T", mesh)

    def through(patch: str) -> float:
        rise = temperature.on(patch) - temperature.inside[mesh.owner[mesh.patches[patch]]]
        eddies = fc.optional(folder, "alphat", mesh, patch, 0)
        return float(((diffusivity + eddies) * fc.conductances(mesh, patch) * rise).sum())

    return sum(map(through, patches)) / mesh.depth()


def mean_on_wall(folder: Path, patch: str) -> float:
    """Of the temperature, where its gradient is given."""
    mesh = fc.Mesh(folder)
    field, size = fc.Field(folder, "T", mesh), sizes(mesh, patch)
    gradient = field.parse(field.entries(patch)["gradient"], len(size))
    values = field.inside[mesh.owner[mesh.patches[patch]]] + gradient * size / fc.conductances(mesh, patch)
    return float(np.average(values, weights=size))


def mean_at_outlet(folder: Path, name: str) -> float:
    mesh = fc.Mesh(folder)
    values, flux = (fc.Field(folder, field, mesh).on("outlet") for field in (name, "phi"))
    return float(np.average(values, weights=flux))


def uniformity(folder: Path) -> float:
    mesh = fc.Mesh(folder)
    flux, size = fc.Field(folder, "phi", mesh).on("outlet"), sizes(mesh, "outlet")
    return float(1 - abs(flux - size * flux.sum() / size.sum()).sum() / (2 * flux.sum()))


def torque(folder: Path, patch: str, viscosity: float, omega: float) -> float:
    """About z, on a wall that turns at `omega`."""
    mesh = fc.Mesh(folder)
    area, centre, cells = (items[mesh.patches[patch]] for items in (mesh.area, mesh.face_centre, mesh.owner))
    slip = fc.Field(folder, "U", mesh).inside[cells] - np.cross([0, 0, omega], centre)
    friction = (viscosity + fc.optional(folder, "nut", mesh, patch, 0)) * fc.conductances(mesh, patch)
    forces = fc.Field(folder, "p", mesh).on(patch)[:, None] * area + friction[:, None] * slip
    return float(np.cross(centre, forces)[:, 2].sum() / mesh.depth())
