"""Print the tables of docs/performance.md. `scripts/benchmark` installs the peers and calls this.

Usage: python main.py RELEASE_FOLDER [TABLE | DECK.DATA | OPENFOAM_CASE ...]
"""

import json
import sys
import tempfile
import tomllib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import simulators
import three_phases
from measure import CASES, ROOT, Measured, fastest, header, measure, row

RELEASE = Path(sys.argv[1]).resolve()
GRAYTWIN, PASSES = RELEASE / "graytwin", RELEASE / "examples/passes"
HOLDER = tempfile.TemporaryDirectory()
SCRATCH = Path(HOLDER.name)
CONFIGS = {"wide": "buckley-leverett", "block": "polymer-reservoir", "field": "polymer-field", "real": "return-bend"}


def fresh() -> Path:
    return Path(tempfile.mkdtemp(dir=SCRATCH))


def gradient(case: str, out: Path | None = None) -> Measured:
    return measure(GRAYTWIN, "gradient", ROOT / f"configs/{CONFIGS[case]}.toml", "--out", out or fresh(), "--json")


@cache
def first_gradient(case: str) -> Measured:
    return gradient(case, SCRATCH / case)


def stored_passes(case: str, data: Path, **changes: object) -> Measured:
    config = tomllib.loads((ROOT / f"configs/{CONFIGS[case]}.toml").read_text())
    settings = {table: config.get(table, {}) for table in ("twin", "controls", "objective")}
    for table, keys in changes.items():
        settings[table] |= keys
    return measure(PASSES, "stored", first_gradient(case).json()["twin"], data, json.dumps(settings))


@cache
def flood(cells: int) -> tuple[Path, Measured]:
    folder = SCRATCH / f"flood-{cells}"
    return folder, simulators.large_flood(folder, {5_040: (20, 21, 12), 50_400: (70, 60, 12)}[cells])


def passes() -> None:
    header(
        "cells × steps", "graytwin, ns a cell and step", "JAX, 20 sigmoids", "JAX, table", "memory in MB, in that order"
    )
    for size in ((200, 500), (2000, 5000)):
        jax = partial(measure, sys.executable, Path(__file__).with_name("jax_twin.py"), *size)
        ours = partial(measure, PASSES, "scalar", *size)
        runs = fastest(ours, partial(jax, "sigmoids"), partial(jax, "table"), by="with_adjoint")
        own, *peers = (run.json() for run in runs)
        assert all(abs(peer["objective"] / own["objective"] - 1) < 1e-4 for peer in peers), "the twins differ"
        ratios = (f"{peer['with_adjoint'] / own['with_adjoint']:.1f} times" for peer in peers)
        memory = ", ".join(f"{run.megabytes:.0f}" for run in runs)
        row(f"{size[0]} × {size[1]}", f"{1e9 * own['with_adjoint'] / size[0] / size[1]:.1f}", *ratios, memory)
    header("`excitable`, cells × steps", "graytwin, ns a cell and step", "JAX, table", "JAX, polynomials")
    jax = partial(measure, sys.executable, Path(__file__).with_name("jax_excitable.py"), 256, 200)
    ours = partial(measure, PASSES, "excitable", 256, 200)
    runs = fastest(ours, partial(jax, "table"), partial(jax, "polynomials"), by="with_adjoint")
    own, *peers = (run.json() for run in runs)
    assert all(abs(peer["gradient_norm"] / own["gradient_norm"] - 1) < 1e-9 for peer in peers), "the twins differ"
    ratios = (f"{peer['with_adjoint'] / own['with_adjoint']:.1f} times" for peer in peers)
    row("256² × 200", f"{1e9 * own['with_adjoint'] / 256**2 / 200:.1f}", *ratios)
    header("twin", "forward and adjoint, over forward")
    schemes = {
        "Lax-Wendroff": {"scheme": "lax-wendroff"},
        "Lax-Wendroff by a Courant number": {"scheme": "lax-wendroff", "courant": 0.9},
        "Godunov": {"scheme": "godunov"},
        "Rusanov": {"scheme": "rusanov"},
        "MUSCL": {"scheme": "muscl"},
        "WENO5": {"scheme": "weno5"},
        "WENO5 by a Courant number": {"scheme": "weno5", "courant": 2.45},
        "WENO5 with Rusanov's flux": {"scheme": "weno5", "riemann": "rusanov"},
        "implicit upwind": {"scheme": "implicit-upwind"},
    }
    subjects = {
        **{f"scalar, {name}": measure(PASSES, "scalar", 200, 500, json.dumps(twin)) for name, twin in schemes.items()},
        "`block`": stored_passes("block", CASES / "reservoir/block/output"),
        "`field`": stored_passes("field", CASES / "reservoir/field/output"),
        "`real`": stored_passes("real", CASES / "bend/real/output"),
    }
    for name, run in subjects.items():
        row(name, f"{run.json()['with_adjoint'] / run.json()['forward']:.1f}")


def jobs() -> None:
    header("case", "one simulator run, s", "whole job, in runs", "with a stored twin, in runs", "peak memory, MB")
    peers = {
        "wide": lambda: simulators.pyclaw(fresh()),
        "block": lambda: simulators.flow("block", fresh()),
        "field": lambda: simulators.flow("field", fresh()),
        "real": lambda: simulators.openfoam(fresh()),
    }
    for case, peer in peers.items():
        first_gradient(case)
        simulator, whole, again = fastest(peer, partial(gradient, case), partial(gradient, case, SCRATCH / case))
        seconds = simulator.seconds
        assert whole.json()["verdict"] == "trusted" and not again.json()["trained"]
        ratios = (f"{run.seconds / seconds:.2f}" for run in (whole, again))
        row(f"`{case}`", f"{seconds:.2f}", *ratios, f"{whole.megabytes:.0f}")


def scaling() -> None:
    def bend(cells: tuple[int, int, int, int]) -> Callable[[], Measured]:
        folder = fresh()
        simulators.fine_bend(folder, cells)
        return partial(stored_passes, "real", folder, controls={"cells": cells[:3]})

    def reservoir(cells: int) -> Callable[[], Measured]:
        return partial(stored_passes, "field", flood(cells)[0] / "output", twin={"linear_solver": "iterative"})

    def duct(cells: tuple[int, int, int, int], layers: int) -> Callable[[], Measured]:
        folder, out = fresh(), fresh()
        simulators.turbulent_duct(folder / "start", cells, layers)
        simulators.given_case(folder / "start", folder / "run")
        answer = measure(GRAYTWIN, "gradient", folder / "run", "--out", out, "--json").json()
        return partial(measure, PASSES, "stored", answer["twin"], folder / "run", json.dumps(answer["settings"]))

    pairs: dict[str, list[Callable[[], Measured]]] = {
        "scalar, a step": [partial(measure, PASSES, "scalar", *size) for size in ((200, 500), (2000, 5000))],
        "`excitable`, a step": [partial(measure, PASSES, "excitable", cells, 100) for cells in (80, 252)],
        "reservoir, iterative, a step": [reservoir(5_040), reservoir(50_400)],
        "duct, iterative, a factorization with its solve": [duct((7, 20, 13, 10), 6), duct((14, 42, 30, 21), 13)],
        "gas in a bend, direct, a factorization": [bend((24, 44, 32, 20)), bend((76, 139, 101, 63))],
    }
    header("twin", "cells", "time with the adjoint grows by", "peak memory grows by")
    for name, pair in pairs.items():
        runs = fastest(*pair, by="with_adjoint")
        small, large = (run.json() for run in runs)
        unit = "factorizations" if "factorization" in name else "steps"
        times = [run["with_adjoint"] / run["work"][unit] for run in (small, large)]
        memory = f"{runs[1].megabytes / runs[0].megabytes:.1f}, to {runs[1].megabytes:.0f} MB"
        row(name, f"{small['cells']} to {large['cells']}", f"{times[1] / times[0]:.1f}, to {times[1]:.2g} s", memory)


def readers() -> None:
    values, claw = np.random.default_rng(0).random((50, 200_000)), SCRATCH / "claw"
    np.savez(SCRATCH / "run.npz", u=values, x=np.arange(200_000) / 1e5, time=np.arange(50) / 10)
    claw.mkdir()
    (claw / "fort.t0000").write_text(
        "0.0 time\n1 num_eqn\n1 nstates\n0 num_aux\n1 num_dim\n0 num_ghost\nbinary64 format\n"
    )
    (claw / "fort.q0000").write_text(f"1 patch_number\n1 AMR_level\n{values.size} mx\n0.0 xlow\n1.0 dx\n")
    values.tofile(claw / "fort.b0000")
    eclipse = [flood(50_400)[0] / f"output/LARGE.{suffix}" for suffix in ("UNRST", "INIT", "EGRID")]
    header("format", "MB", "speed, as a share of reading the bytes", "the same, read again in one process")
    for name, files in (("ECLIPSE", eclipse), ("NumPy", [SCRATCH / "run.npz"]), ("Clawpack", [claw / "fort.b0000"])):
        plain, adapter = partial(measure, PASSES, "bytes", *files), partial(measure, PASSES, "read", files[0])
        plain_times, own_times = (run.json() for run in fastest(plain, adapter, by="first"))
        shares = (f"{plain_times[reading] / own_times[reading]:.2f}" for reading in ("first", "again"))
        row(name, f"{sum(file.stat().st_size for file in files) / 1e6:.0f}", *shares)


def large() -> None:
    folder, flow = flood(50_400)
    whole = measure(GRAYTWIN, "gradient", folder / "twin.toml", "--json")
    gap = measure(GRAYTWIN, "check", folder / "twin.toml", "--json").json()["directions"][0]["gap"]
    header("cells", "one Flow run, s", "whole job, in runs", "peak memory, MB", "verdict", "gap in `check`")
    figures = f"{flow.seconds:.0f}", f"{whole.seconds / flow.seconds:.1f}", f"{whole.megabytes:.0f}"
    row(50_400, *figures, whole.json()["verdict"], f"{gap:.0e}")


def checked(name: str, start: Path, *settings: str) -> None:
    folder, out = fresh() / "run", fresh()
    simulator = (simulators.given_case if start.is_dir() else simulators.given_deck)(start, folder)
    options = [word for setting in (*settings, "check.random=0") for word in ("--set", setting)]
    whole = measure(GRAYTWIN, "gradient", folder, "--out", out, "--json", *options)
    figures = f"{simulator.seconds:.0f}", f"{whole.seconds / simulator.seconds:.1f}", f"{whole.megabytes:.0f}"
    print(f"{name}: {figures} before the check", file=sys.stderr, flush=True)
    gap = measure(GRAYTWIN, "check", folder, "--out", out, "--json", *options).json()["directions"][0]["gap"]
    row(name, *figures, f"{whole.megabytes / simulator.megabytes:.1f}", whole.json()["verdict"], f"{gap:.0e}")


def largest() -> None:
    """Each runs once."""
    memory = "peak memory, MB", "in the simulator's"
    header("case", "one simulator run, s", "whole job, in runs", *memory, "verdict", "gap in `check`")
    checked("three phases, 300,000 cells", three_phases.write(fresh() / "deck", (100, 100, 30), [5, 10, 15]))
    simulators.turbulent_duct(folder := fresh() / "start", (30, 90, 60, 43), 26)
    checked("k-ε in a duct, 201,240 cells", folder, "controls.bumps=2")


def report_steps() -> None:
    def peak(steps: int) -> float:
        folder = fresh()
        simulators.given_deck(three_phases.write(folder / "deck", (40, 40, 19), [1] * steps), folder / "run")
        return measure(GRAYTWIN, "gradient", folder / "run", "--out", folder / "out").megabytes

    few, many = peak(4), peak(40)
    header("cells", "report steps", "peak memory grows by")
    row(30_400, "4 to 40", f"{many / few:.1f}, to {many:.0f} MB")


def given(paths: list[Path]) -> None:
    """Each runs once, and graytwin gets no config."""
    in_runs = "whole job, in runs", "with a stored twin, in runs"
    header("case", "one simulator run, s", *in_runs, "memory, in the simulator's")
    for path in paths:
        folder, out = fresh() / "run", fresh()
        simulator = (simulators.given_case if path.is_dir() else simulators.given_deck)(path, folder)
        whole, again = (measure(GRAYTWIN, "gradient", folder, "--out", out, "--json") for _ in range(2))
        assert whole.json()["trained"] and not again.json()["trained"]
        ratios = (f"{run.seconds / simulator.seconds:.1f}" for run in (whole, again))
        row(path, f"{simulator.seconds:.1f}", *ratios, f"{whole.megabytes / simulator.megabytes:.1f}")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (passes, jobs, scaling, report_steps, readers, large, largest)}
    chosen = sys.argv[2:] or [name for name in tables if name != "largest"]
    for name in filter(tables.__contains__, chosen):
        tables[name]()
    if paths := [Path(name) for name in chosen if name not in tables]:
        given(paths)
