"""`check` and `optimize` on one small channel: with each condition, version and layout of OpenFOAM."""

import os
import re
import shutil
from pathlib import Path

import pytest
from support import ROOT, TARGET, answer, run

PREFIXES = {"v1912": (Path("/usr"), "share/openfoam"), "v2412": (TARGET / "openfoam-2412", "")}
HEAD = 'plugin = "return-bend"\ndata.path = "case"\nobjective.kind = "total-pressure-loss"\n'
SPEED = "controls.velocities = ['inlet']\ncheck.random = 0\n"
FIXED = "fixedValue; value uniform (0.2 0 0);"
# simpleFoam's slope of the loss, for a fifth more speed.
SLOPE = 2.0398e-2


@pytest.fixture(params=PREFIXES)
def version(request, monkeypatch):
    """Puts that version first on the PATH, and leaves graytwin to find its files."""
    prefix, _ = PREFIXES[request.param]
    assert (prefix / "bin/simpleFoam").is_file(), "run tests/real/install"
    monkeypatch.setenv("PATH", f"{prefix / 'bin'}:{os.environ['PATH']}")
    monkeypatch.delenv("WM_PROJECT_DIR", raising=False)
    return request.param


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def unsolved(folder, inlet=FIXED, outlet="fixedValue; value uniform 0;", head=""):
    case = shutil.copytree(ROOT / "tests/fixtures/channel", folder / "case", ignore=shutil.ignore_patterns("133"))
    (case / "0").mkdir()
    fields = [
        ("U", "Vector", "1 -1", "(0 0 0)", "noSlip;", inlet, "zeroGradient;"),
        ("p", "Scalar", "2 -2", "0", "zeroGradient;", "zeroGradient;", outlet),
    ]
    for name, kind, powers, inside, walls, at_inlet, at_outlet in fields:
        (case / "0" / name).write_text(
            f"FoamFile {{ version 2.0; format ascii; class vol{kind}Field; object {name}; }}\n{head}\n"
            f"dimensions [0 {powers} 0 0 0 0];\ninternalField uniform {inside};\nboundaryField {{\n"
            f'".*" {{ type {walls} }}\n"in.*" {{ type {at_inlet} }}\n'
            f"outlet {{ type {at_outlet} }}\nsides {{ type empty; }} }}\n"
        )
    return case


def solve(case, version):
    prefix, files = PREFIXES[version]
    assert version[1:] in run(case, "simpleFoam", WM_PROJECT_DIR=prefix / files)


def check(graytwin, folder, config, limit):
    (folder / "twin.toml").write_text(HEAD + config)
    found, _ = answer(graytwin, folder, "check", "twin.toml")
    gaps = [direction["gap"] for direction in found["directions"]]
    print(gaps)
    assert (found["result"], found["verdict"]) == ("agrees", "trusted") and max(gaps) < limit
    return found


def check_speed(graytwin, folder, limit, more=""):
    found = check(graytwin, folder, SPEED + more, limit)
    assert found["directions"][0]["measured"] == pytest.approx(SLOPE, rel=1e-4)


@pytest.mark.parametrize(
    "inlet",
    [
        "uniformFixedValue; uniformValue (0.2 0 0);",
        "uniformFixedValue; uniformValue table ((0 (0.1 0 0)) (10 (0.2 0 0)));",
        "surfaceNormalFixedValue; refValue uniform -0.2;",
        "uniformNormalFixedValue; uniformValue -0.2; ramp table ((0 0.5) (10 1));",
        "flowRateInletVelocity; volumetricFlowRate 2e-4;",
    ],
    ids=["uniform", "table", "normal", "ramp", "rate"],
)
def test_the_speed_reaches_each_kind_of_inlet(graytwin, tmp_path, version, inlet):
    solve(unsolved(tmp_path, inlet), version)
    check_speed(graytwin, tmp_path, 5e-9 if "table" in inlet else 2.5e-10)


def test_a_velocity_along_the_normal_turns_with_its_faces(graytwin, tmp_path, version):
    solve(unsolved(tmp_path, "surfaceNormalFixedValue; refValue uniform -0.2;"), version)
    box = "controls.box = { min = [-0.1, -0.05, -1], max = [0.1, 0.1, 1], points = [1, 1, 1] }\n"
    check(graytwin, tmp_path, box + "check = { random = 0, controls = ['box/0/0/0/x'] }", 5e-8)


@pytest.mark.parametrize("place", ["caseSettings", "../shared"])
def test_an_unsolved_case_brings_what_it_includes(graytwin, tmp_path, version, place):
    case = unsolved(tmp_path, "fixedValue; value uniform ($speed 0 0);", head=f'#include "../{place}"')
    (case / place).write_text("speed 0.2;\nviscosity 1e-3;\n")
    edit(case / "constant/transportProperties", "nu 1e-3;", f'#include "../{place}"\nnu $viscosity;')
    check_speed(graytwin, tmp_path, 1e-9, "simulator.case = 'case'")


def test_a_command_of_ones_own_gets_tight_tolerances(graytwin, tmp_path, version):
    case = unsolved(tmp_path)
    solve(case, version)
    edit(case / "system/controlDict", "application simpleFoam;", "")
    edit(case / "system/fvSolution", "1e-14", "1e-4")
    edit(case / "system/fvSolution", "1e-10", "1e-3")
    command = "simulator = { case = 'case', command = ['sh', '-c', 'cd output && simpleFoam'] }"
    check_speed(graytwin, tmp_path, 1e-8, command)


def test_a_pattern_in_the_residual_control_ends_no_run(graytwin, tmp_path, version):
    case = unsolved(tmp_path)
    edit(case / "system/fvSolution", "p 1e-10; U 1e-10;", '"(p|U)" 1e-10;')
    solve(case, version)
    check_speed(graytwin, tmp_path, 2.5e-10)


def test_a_solver_that_is_not_on_the_path_needs_no_named_case(graytwin, tmp_path, monkeypatch):
    monkeypatch.delenv("WM_PROJECT_DIR", raising=False)
    shutil.copytree(ROOT / "tests/fixtures/channel", tmp_path / "case")
    solver = PREFIXES["v2412"][0] / "bin/simpleFoam"
    check_speed(graytwin, tmp_path, 5e-10, f"simulator.command = ['{solver}', '-case', 'output']")


def assert_optimizes(graytwin, folder):
    bumps = "controls = { walls = ['upper'], bumps = 2 }\n"
    check(graytwin, folder, bumps + "check.random = 1", 2e-6)
    (folder / "twin.toml").write_text(HEAD + bumps + "optimize = { goal = 'minimize', max_runs = 2 }")
    found, _ = answer(graytwin, folder, "optimize", "twin.toml")
    print(found["start_objective"], found["objective"])
    assert found["objective"] < 0.91 * found["start_objective"]


def test_check_and_optimize_move_the_mesh(graytwin, tmp_path, version):
    solve(unsolved(tmp_path), version)
    assert_optimizes(graytwin, tmp_path)
    logs = list((tmp_path / "twin.graytwin/runs").glob("*/simulator.log"))
    assert logs and all(re.search(f"OPENFOAM={version[1:]}", log.read_text()) for log in logs)


def test_the_foundations_layout_is_run_by_foam_run(graytwin, tmp_path, monkeypatch):
    """No package has that OpenFOAM, so a stand-in translates the case for simpleFoam."""
    case = shutil.copytree(ROOT / "tests/fixtures/channel", tmp_path / "case")
    edit(case / "system/controlDict", "application simpleFoam;", "solver incompressibleFluid;")
    edit(case / "constant/transportProperties", "transportModel Newtonian", "viscosityModel constant")
    (case / "constant/transportProperties").rename(case / "constant/physicalProperties")
    (case / "constant/turbulenceProperties").rename(case / "constant/momentumTransport")
    stand_in = tmp_path / "bin/foamRun"
    stand_in.parent.mkdir()
    stand_in.write_text(
        '#!/bin/sh\nset -e\ncd "$2"\ncp constant/momentumTransport constant/turbulenceProperties\n'
        "sed 's/viscosityModel constant/transportModel Newtonian/' constant/physicalProperties"
        " >constant/transportProperties\nsimpleFoam\nrm constant/transportProperties constant/turbulenceProperties\n"
    )
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{stand_in.parent}:{os.environ['PATH']}")
    check_speed(graytwin, tmp_path, 5e-10)
    assert_optimizes(graytwin, tmp_path)
