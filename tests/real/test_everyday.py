"""`check` and `optimize` with OpenFOAM v2412, on flows with heat and with a filter."""

import importlib
import os
import shutil

import pytest
from support import ROOT, TARGET, answer

CASES = ROOT / "tests/cases/everyday"
COOLING = """
plugin = "flow"
data.path = "case"
controls = { walls = ["inner", "outer"], bumps = 5 }
objective = { kind = "heat-flux", patches = ["inner", "outer"] }

[optimize]
goal = "maximize"
max_runs = 6

[[optimize.constraints]]
objective = { kind = "total-pressure-loss" }
relative = true
max = 0.99
"""


@pytest.fixture(autouse=True)
def v2412(monkeypatch):
    prefix = TARGET / "openfoam-2412"
    monkeypatch.setenv("PATH", f"{prefix / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("WM_PROJECT_DIR", str(prefix))


@pytest.mark.parametrize("name", ["filter", "porous-solver"])
def test_check_sets_a_resistance(graytwin, tmp_path, name):
    case = shutil.copytree(CASES / name, tmp_path / name)
    found, _ = answer(graytwin, case, "check", "twin.toml", "--set", "check.random=1")
    gaps = [direction["gap"] for direction in found["directions"]]
    assert found["result"] == "agrees" and max(gaps) < 5e-9, gaps


def test_optimize_cools_a_u_bend_better_at_no_more_loss(graytwin, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(CASES)
    cases = importlib.import_module("generate")
    cases.set_up(tmp_path / "case", cases.U_BEND)
    cases.fc.converge(tmp_path / "case")
    (tmp_path / "twin.toml").write_text(COOLING)
    answer(graytwin, tmp_path, "optimize", "twin.toml")
    # The solver alone has the last word.
    best = tmp_path / "twin.graytwin/optimize/best-input/output"
    cases.fc.converge(best)
    heat, loss = (measure(best) / measure(tmp_path / "case") for measure in (cases.cooling, cases.measures.loss))
    print(heat, loss)
    assert heat > 1.1 and loss <= 1
