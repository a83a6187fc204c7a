"""Runs of the real simulators: the reference cases, and larger ones."""

import json
import re
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import CASES, Measured, generator, measure
from scipy.ndimage import zoom

sys.path.insert(0, str(CASES / "simple"))
import ubend  # noqa: E402

FLOW_ENVIRONMENT: dict[str, str] = generator("reservoir").SERIAL
FOAM_ENVIRONMENT = {"WM_PROJECT_DIR": "/usr/share/openfoam"}


def pyclaw(scratch: Path) -> Measured:
    """One run of `wide` with its output, without starting Python."""
    scalar, start = generator("scalar"), time.perf_counter()
    scalar.simulate(scalar.CASES["wide"], np.zeros((50, 200)), scratch)
    return Measured(time.perf_counter() - start, 0.0, b"")


def flow_command(deck: Path) -> list[str]:
    return ["flow", next(deck.glob("*.DATA")).name, "--output-dir=output", *(deck / "flags.txt").read_text().split()]


def flow(case: str, scratch: Path) -> Measured:
    deck = shutil.copytree(CASES / "reservoir" / case / "deck", scratch / f"flow-{case}")
    return measure(*flow_command(deck), folder=deck, **FLOW_ENVIRONMENT)


def openfoam(scratch: Path) -> Measured:
    """One run of `real` from rest."""
    case = shutil.copytree(CASES / "bend/real/output", scratch / "foam")
    shutil.rmtree(generator("bend").latest(case))
    return measure("rhoSimpleFoam", folder=case, PWD=str(case), **FOAM_ENVIRONMENT)


def given_deck(deck: Path, folder: Path) -> Measured:
    """A run of a deck whose includes lie in or below its folder."""
    shutil.copytree(deck.parent, folder, copy_function=shutil.copyfile)
    return measure("flow", deck.name, "--threads-per-process=1", folder=folder, **FLOW_ENVIRONMENT)


def given_case(case: Path, folder: Path) -> Measured:
    """A run of a meshed OpenFOAM case from its time 0."""
    later = shutil.ignore_patterns("[1-9]*", "postProcessing")
    shutil.copytree(case, folder, ignore=later, copy_function=shutil.copyfile)
    solver = re.findall(r"application\s+(\w+)", (folder / "system/controlDict").read_text())[0]
    return measure(solver, folder=folder, PWD=str(folder), **FOAM_ENVIRONMENT)


def turbulent_duct(folder: Path, cells: tuple[int, int, int, int], layers: int) -> None:
    """Set up half of a square duct with a gentle return bend, for k-epsilon at Re 1e5 and residuals of 1e-6."""
    duct = ubend.Bend("kEpsilon", 1.5e-5, 20.0, inner_radius=0.12, cells=cells, layers=layers, tolerance=1e-5)
    ubend.set_up(folder, duct)


def large_flood(folder: Path, shape: tuple[int, int, int]) -> Measured:
    """Run `field`'s fluids and polymer on another grid, and write a config with which `check` can run it again."""
    reservoir, (nx, ny, nz) = generator("reservoir"), shape
    places = [(i, j) for i in range(6, nx, 10) for j in range(6, ny, 10)]
    wells = [
        reservoir.Well(f"I{n}", (i, j, 1, nz), rate=12.0 * nz)
        if (i + j) % 20 == 12
        else reservoir.Well(f"P{n}", (i, j, 1, nz), bhp=185.0)
        for n, (i, j) in enumerate(places)
    ]
    case = replace(
        reservoir.FIELD, name="large", shape=shape, cell_size=(20.0, 20.0, 3.0), wells=tuple(wells), holes=(),
        steps=(5, 10, 20, 30, 40, 50, 60, 60, 60, 60), slug=range(2, 7), dip=(0.01, 0.0), log_sigma=0.5,
    )  # fmt: skip
    folder.mkdir(parents=True)
    deck = reservoir.deck_text(case, {}, "UNIFOUT")
    flags = [*reservoir.TIGHT.format(1e-5, 1e-8).split(), "--full-time-step-initially=true", "--solver-max-growth=1e9"]
    files = {"GRID.INC": reservoir.grid_text(case), "POLYMER.INC": reservoir.polymer_text(case.polymer)}
    for name, text in {**files, "LARGE.DATA": deck, "flags.txt": "\n".join(flags)}.items():
        (folder / name).write_text(text)
    head, *steps = deck.split("-- report step ")
    rate = r"(\w+) WATER OPEN RATE \S+"
    steps = [re.sub(rate, rf'\1 WATER OPEN RATE {{{{ controls["\1/{n}"] }}}}', text) for n, text in enumerate(steps)]
    (folder / "deck.jinja").write_text("-- report step ".join([head, *steps]))
    lines = [
        'plugin = "polymer-reservoir"',
        'data.path = "output"',
        "twin = { rock_compressibility = 5e-5, rock_reference_pressure = 200 }",
        "check = { random = 0, step = 0.01 }",
        "[simulator]",
        f"command = {json.dumps(flow_command(folder))}",
        'templates = { "LARGE.DATA" = "deck.jinja" }',
        *(f'copy."{name}" = "{name}"' for name in files),
        *(f'environment.{name} = "{value}"' for name, value in FLOW_ENVIRONMENT.items()),
    ]
    (folder / "twin.toml").write_text("\n".join(lines) + "\n")
    return measure(*flow_command(folder), folder=folder, **FLOW_ENVIRONMENT)


def fine_bend(folder: Path, cells: tuple[int, int, int, int]) -> None:
    """`real` on another mesh: its solution interpolated, and smoothed by a few iterations."""
    bend = generator("bend")
    case, coarse = replace(bend.CASES["real"], cells=cells), bend.latest(CASES / "bend/real/output")
    bend.write_system(folder)
    for write in (bend.write_gas, bend.write_mesh, bend.write_start):
        write(folder, case)
    for name in ("U", "p", "T"):
        listed = re.split(r"\n\(\n|\n\)\n", (coarse / name).read_text())[1]
        values = np.array([line.strip("()").split() for line in listed.splitlines()], float).reshape(20, 100, -1)
        fine = zoom(values, (cells[3] / 20, sum(cells[:3]) / 100, 1), order=2, mode="nearest", grid_mode=True)
        kind, form = ("vector", "({} {} {})") if name == "U" else ("scalar", "{}")
        rows = [form.format(*numbers) for numbers in fine.reshape(-1, values.shape[2])]
        inside = f"internalField nonuniform List<{kind}> {len(rows)}(" + "\n".join(rows) + ");"
        start = folder / "0" / name
        start.write_text(re.sub(r"internalField[^;]*;", inside, start.read_text()))
    control = folder / "system/controlDict"
    control.write_text(control.read_text().replace(str(bend.MAX_ITERATIONS), "60"))
    bend.foam(folder, "rhoSimpleFoam")
