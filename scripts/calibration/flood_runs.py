"""Measure the error and the cost of a first gradient on seeded polymer floods with hidden ministeps and drawn laws.

Usage: python3 scripts/calibration/flood_runs.py GRAYTWIN FOLDER {make,setting,reporting} [SEED ...]

The floods are like tests/cases/reservoir/field, and OPM Flow runs them with its flags. They are kept in FOLDER, and
made if they are missing. The cost is graytwin's CPU time over that of the flood's one run of Flow.
"""

import json
import math
import resource
import runpy
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

GENERATOR = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "tests/cases/reservoir/generate.py")))
SEEDS = {"make": range(20), "setting": range(15), "reporting": range(15, 20)}
CONTROLS, STEP = 4, 1e-3
CONFIG = """plugin = "reservoir"

[data]
path = "output"

[twin]
rock_compressibility = {0.rock_compressibility}
rock_reference_pressure = {0.pressure}

[objective]
kind = "oil-in-place"
"""


def drawn_polymer(random: np.random.Generator, most: float) -> Any:
    u, (a, b) = GENERATOR.U, random.uniform(0.3, 3, 2)
    shapes = [1 - np.exp(-a * u - b * u**2), u**2 / (0.2 * a + u**2), u + a * u**2 + b * u**3, u ** (0.8 + a / 3)]
    shape = shapes[random.integers(len(shapes))]
    polymer = GENERATOR.Polymer(
        GENERATOR.sampled(most * u, 1 + random.uniform(4, 20) * shape / shape[-1]),
        mixing=1.0 if random.random() < 0.25 else round(random.uniform(0.6, 1), 2),
        rock_density=2650.0,
    )
    if random.random() < 0.2:
        return polymer
    bend = random.uniform(1, 10)
    adsorption = GENERATOR.sampled(most * u, random.uniform(1e-5, 5e-5) * (1 + bend) * u / (1 + bend * u))
    return replace(polymer, adsorption=adsorption, resistance=round(random.uniform(1, 2.5), 2))


def drawn(seed: int, random: np.random.Generator) -> Any:
    """Seed 0 has 1,610 cells, and the others at most 780."""
    nx, ny, nz = (23, 14, 5) if seed == 0 else (int(n) for n in random.integers((10, 8, 2), (16, 14, 5)))
    steps = (10, *(int(days) for days in 5 * random.integers(3, 29, random.integers(9, 16))))
    field, size = GENERATOR.FIELD, (round(550 / nx), round(500 / ny), round(20 / nz))
    swept = random.uniform(0.4, 0.9) * field.porosity * nx * ny * nz * math.prod(size)
    injectors = int(random.integers(2, 4))
    sites = random.permutation([(0.1, 0.15), (0.9, 0.2), (0.55, 0.9), (0.5, 0.35), (0.12, 0.75), (0.9, 0.8)])
    wells = []
    for index, (x, y) in enumerate(sites[: injectors + 2]):
        cell = (1 + int(x * nx), 1 + int(y * ny), 1, nz - int(random.integers(2)))
        if index < injectors:
            rate = round(random.uniform(0.7, 1.3) * swept / sum(steps) / injectors)
            wells.append(GENERATOR.Well(f"INJ{index + 1}", cell, rate=float(rate)))
        else:
            wells.append(GENERATOR.Well(f"PROD{index - injectors + 1}", cell, bhp=float(random.integers(165, 180))))
    most, first = round(random.uniform(1, 3), 1), int(random.integers(1, 4))
    return replace(
        field,
        name="flood",
        seed=seed,
        shape=(nx, ny, nz),
        cell_size=size,
        holes=(),
        log_sigma=random.uniform(0.4, 1),
        oil=(1.08, 1.2e-4, round(random.uniform(3, 12), 1), 870.0),
        corey=(0.18, 0.22, *random.uniform((0.3, 1.8, 1.6), (0.7, 3, 2.6)).round(2)),
        wells=tuple(wells),
        steps=steps,
        polymer=drawn_polymer(random, most),
        concentration=round(random.uniform(0.5, 0.9) * most, 2),
        slug=range(first, first + int(random.integers(4, 8))),
    )


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def truth(case: Any, scratch: Path) -> dict[str, Any]:
    """Runs the flood into scratch/output, and takes central differences on its ministeps."""
    before = children_seconds()
    times = GENERATOR.ministep_times(GENERATOR.run(case, scratch, []))
    seconds = children_seconds() - before
    (scratch / "times").write_text("".join(f"{time:.30f}\n" for time in [*times, 2 * times[-1]]))
    flags = [
        *GENERATOR.DOUBLE,
        "--time-step-control=hardcoded",
        "--solver-max-growth=1e9",
        f"--time-step-control-file-name={scratch / 'times'}",
        f"--initial-time-step-in-days={times[0]:.30f}",
    ]

    def objective(well: str, step: int, change: float) -> float:
        stem = GENERATOR.run(case, scratch / "moved", flags, changes={(well, step): change})
        moved = GENERATOR.ministep_times(stem)
        if len(moved) != len(times) or not np.allclose(moved, times, rtol=1e-6):
            raise RuntimeError(f"Flow took other ministeps with {well}/{step} moved")
        return float(GENERATOR.oil_in_place(case, stem))

    injectors, controls = [well for well in case.wells if well.rate], []
    for index in range(CONTROLS):
        well, step = injectors[index % len(injectors)], (2 * index + 1) * len(case.steps) // (2 * CONTROLS)
        change = STEP * well.rate
        slope = (objective(well.name, step, change) - objective(well.name, step, -change)) / (2 * change)
        controls.append({"name": f"{well.name}/{step}", "value": well.rate, "gradient": slope})
    return {"cells": math.prod(case.shape), "ministeps": len(times), "run_seconds": seconds, "controls": controls}


def write(seed: int, folder: Path) -> None:
    """Fills a folder with `output`, `twin.toml` and `truth.json`. A flood that Flow cannot replay is drawn again."""
    random = np.random.default_rng(seed)
    for _ in range(5):
        case = drawn(seed, random)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                found = truth(case, Path(scratch))
            except (RuntimeError, subprocess.CalledProcessError) as error:
                print(f"flood {seed} is drawn again: {error}", file=sys.stderr)
                continue
            shutil.move(Path(scratch) / "output", folder / "output")
        (folder / "twin.toml").write_text(CONFIG.format(case))
        (folder / "truth.json").write_text(json.dumps(found, indent=1) + "\n")
        return
    raise RuntimeError(f"Flow ran none of five draws of flood {seed}")


RUNS: dict[str, Callable[[Path], None]] = {f"flood-{seed}": partial(write, seed) for seed in SEEDS["make"]}
HELD_OUT = ()


def measure(graytwin: str, folder: Path) -> tuple[float, float]:
    """Prints the flood's row, and returns its error and cost."""
    true, before = json.loads((folder / "truth.json").read_text()), children_seconds()
    with tempfile.TemporaryDirectory() as out:
        command = [graytwin, "gradient", str(folder / "twin.toml"), "--out", out, "--json"]
        answer = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    cost = (children_seconds() - before) / true["run_seconds"]
    got = {control["name"]: control["gradient"] for control in answer["controls"]}
    gap = math.hypot(*(got[control["name"]] - control["gradient"] for control in true["controls"]))
    error = gap / math.hypot(*(control["gradient"] for control in true["controls"]))
    estimate, mismatch = answer["estimated_error"] or math.inf, answer["figures"]["mismatch"] or math.inf
    print(f"| {folder.name} | {true['cells']} | {true['run_seconds']:.1f} | {cost:.1f} | {mismatch:.1e}", end="")
    print(f" | {error:.1e} | {estimate:.1e} | {answer['verdict']} |", flush=True)
    return error, cost


def main() -> None:
    graytwin, root, part, *seeds = sys.argv[1:]
    folders = [Path(root) / f"flood-{seed}" for seed in seeds or SEEDS[part]]
    for folder in folders:
        if not (folder / "truth.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            RUNS[folder.name](folder)
    if part != "make":
        print("| flood | cells | one run, s | cost, in runs | mismatch | error | estimate | verdict |")
        print("|---" * 8 + "|")
        errors, costs = zip(*(measure(graytwin, folder) for folder in folders), strict=True)
        print(f"\nerror: median {np.median(errors):.1e}, worst {max(errors):.1e}")
        print(f"cost: median {np.median(costs):.1f}, worst {max(costs):.1f}")


if __name__ == "__main__":
    main()
