"""Write the runs of this folder with the solvers of the seeded study: python3 tests/cases/hiding/generate.py"""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[2] / "scripts/calibration"))

from hiding_runs import KINDS, Grid, Run, simulate, write, write_drawn  # noqa: E402


def drawn(kind: str, seed: int = 0) -> Run:
    return KINDS[kind](np.random.default_rng(seed))


def write_second(run: Run, folder: Path, source: list[float], constants: dict[str, float]) -> None:
    times, states = simulate(run, np.array(source), constants)
    with np.load(folder / "output/run.npz") as first:
        np.savez_compressed(folder / "second.npz", allow_pickle=False, **{**first, "t": times, "u": states[:, 0]})


def fine_steady_start() -> Run:
    """On 96 cells with five digits, the second differences of the steady state are mostly rounding."""
    grid = Grid((96,), "zero")
    x = grid.coordinates()[0]
    return replace(
        drawn("steady-start"),
        grid=grid,
        start=[x * (1 - x) / 0.1],
        rates=lambda s, c, t: [0.05 * grid.second(s[0]) + c["r"] - 5 * (np.abs(x - 0.375) < 0.05) * (t > 0)],
        stiffness=3000,
        digits=5,
    )


RUNS = {
    "uniform-along-y": drawn("uniform-along-y", 1),
    "one-mode": replace(drawn("one-mode", 11), twin=""),
    "mirror": drawn("mirror", 11),
    "ratio": drawn("ratio"),
    "harmless-ratio": drawn("harmless-ratio"),
    "late-start": replace(drawn("late-start"), blocks=(4,)),
    "steady-start": drawn("steady-start"),
    "steady-start-rounded": fine_steady_start(),
    "source-before": replace(drawn("source-timing", 1), timing="before"),
}
# Runs of the study as they are, by kind and seed.
OF_THE_STUDY = {"steady-start-inexact": ("steady-start", 77), "one-mode-at-the-target": ("one-mode", 174)}

if __name__ == "__main__":
    for name, run in RUNS.items():
        shutil.rmtree(HERE / name, ignore_errors=True)
        write(run, HERE / name)
    for name, (kind, seed) in OF_THE_STUDY.items():
        shutil.rmtree(HERE / name, ignore_errors=True)
        write_drawn(kind, seed, HERE / name)
    write_second(RUNS["uniform-along-y"], HERE / "uniform-along-y", [0, 1, 0, 0, 0, 0, 0, 0], {})
    write_second(RUNS["ratio"], HERE / "ratio", [], {"r": 0.1})
