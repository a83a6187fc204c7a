"""PyClaw runs whose scheme is a narrow dip in the error, beside broad ones of other schemes."""

import sys

import numpy as np
import pytest
from support import ROOT, answer

sys.path.append(str(ROOT / "scripts/calibration"))
import race  # noqa: E402
from pyclaw_runs import LAWS, Run, write_run  # noqa: E402

WAVE = 0.4 + 0.25 * np.sin(2 * np.pi * (np.arange(100) + 0.5) / 100)
TRAFFIC = Run(LAWS["traffic"], WAVE, frames=20, end=1, steps=5, is_fortran=True, solver={"limiters": 3})
RUNS = {
    "fortran traffic with a sonic point": (TRAFFIC, "lax-wendroff, van-leer"),
    "another limiter fits at another step count": race.seeded(1054),
    "equal steps fit nearly as well": race.seeded(1183),
    "a Courant number fits nearly as well": race.seeded(1109),
    "only the first step shows the Courant rule": race.seeded(1122),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_race_finds_the_scheme(graytwin, tmp_path, name):
    run, method = RUNS[name]
    write_run(run, tmp_path)
    found, _ = answer(graytwin, tmp_path, "train", "twin.toml")
    assert race.is_found(run, method, found["scheme"], found["figures"]["mismatch"]), found
