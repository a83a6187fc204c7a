"""`check` and `optimize` from an OpenFOAM case alone, whose mesh graytwin moves."""

import os
import re
import shutil

import pytest
from support import ROOT, answer, run

FOAM = {"WM_PROJECT_DIR": os.environ.get("WM_PROJECT_DIR", "/usr/share/openfoam")}
BUMPS = "controls = { walls = ['inner', 'outer'], bumps = 3 }"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(ROOT / "tests/cases/simple/limiters/output", tmp_path / "my case")


def configure(case, *lines):
    head = ['plugin = "return-bend"', 'data.path = "my case"', 'objective.kind = "total-pressure-loss"']
    (case.parent / "twin.toml").write_text("\n".join([*head, *lines]))


@pytest.mark.parametrize(
    "controls",
    [
        BUMPS,
        "controls.box = { min = [-9, -9, -9], max = [9, 9, 9], points = [3, 3, 1] }",
        "controls.velocities = ['inlet']",
    ],
    ids=["bumps", "box", "inlet"],
)
def test_check_needs_no_template(graytwin, case, controls):
    configure(case, controls, "check.random = 1")
    before = contents(case)
    found, _ = answer(graytwin, case.parent, "check", "twin.toml")
    print([direction["gap"] for direction in found["directions"]])
    assert found["result"] == "agrees" and contents(case) == before


def test_optimize_leaves_a_case_that_openfoam_takes_as_it_is(graytwin, case):
    configure(case, BUMPS, "optimize = { goal = 'minimize', max_runs = 2, evaluations = 4, radius = 0.1 }")
    found, _ = answer(graytwin, case.parent, "optimize", "twin.toml")
    print(found["start_objective"], found["objective"])
    assert found["objective"] < 0.95 * found["start_objective"]
    (mesh,) = (case.parent / "twin.graytwin/optimize/best-input").rglob("polyMesh")
    assert re.search("^Mesh OK", run(mesh.parents[1], "checkMesh", **FOAM), re.M)
