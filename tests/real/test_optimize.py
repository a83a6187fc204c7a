"""`graytwin optimize` on Flow, OpenFOAM, PyClaw and the stand-in, from the shipped configs, and the manual's script."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, answer


@pytest.fixture(autouse=True)
def python_with_clawpack(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def optimize(graytwin, folder, example):
    answer(graytwin, folder, "init", example, "it's a demo")
    found, _ = answer(graytwin, folder, "optimize", "it's a demo/twin.toml", "--out", "out")
    print("{start_objective:.6g} to {objective:.6g} in {runs} runs, {stop}".format(**found))
    return found, np.array([control["value"] for control in found["controls"]])


def rerun(folder, example):
    """Runs the simulator on the best input, with no graytwin in between."""
    table = tomllib.loads((ROOT / f"configs/{example}.toml").read_text())["simulator"]
    best, environment = folder / "out/optimize/best-input", os.environ | table.get("environment", {})
    subprocess.run(table["command"], cwd=best, env=environment, check=True, capture_output=True)
    return best / table["output"]


def test_flows_own_summary_confirms_the_net_present_value(graytwin, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/optimizers")
    import polymer_flood as problem

    found, rates = optimize(graytwin, tmp_path, "polymer-npv")
    start, best = map(problem.net_present_value, [problem.DATA, rerun(tmp_path, "polymer-npv")])
    assert (found["start_objective"], found["objective"]) == pytest.approx((start, best), rel=1e-5)
    assert best > 1.1 * start and found["runs"] <= 6 and found["stop"] == "converged"
    assert problem.LOW <= rates.min() and rates.max() <= problem.HIGH
    cap = problem.CONFIG["optimize"]["constraints"][0]["max"]
    assert rates.reshape(2, 25).sum(0).max() == pytest.approx(cap, rel=1e-9)


def test_openfoams_own_fluxes_confirm_the_mass_flux(graytwin, tmp_path):
    def outflow(case):
        last = max(case.glob("[0-9]*/phi"), key=lambda path: float(path.parent.name)).read_bytes()
        patch = re.search(rb"outlet\s*\{.*?List<scalar>\s*(\d+)\s*\(", last[last.index(b"boundaryField") :], re.S)
        rest, count = patch.string[patch.end() :], int(patch[1])
        is_binary = re.search(rb"format\s+binary", last)
        fluxes = np.frombuffer(rest, count=count) if is_binary else map(float, rest.split()[:count])
        # The case is 0.01 m deep.
        return sum(fluxes) / 0.01

    found, _ = optimize(graytwin, tmp_path, "return-bend")
    best = outflow(rerun(tmp_path, "return-bend"))
    assert found["objective"] == pytest.approx(best, rel=1e-5) and best > 1.05 * found["start_objective"]


def test_pyclaws_last_frame_confirms_the_gain(graytwin, tmp_path):
    found, source = optimize(graytwin, tmp_path, "buckley-leverett")
    last = np.loadtxt(rerun(tmp_path, "buckley-leverett") / "fort.q0050", skiprows=5)
    best = np.mean((last - 0.5) ** 2)
    assert found["objective"] == pytest.approx(best, rel=1e-5) and best < 0.5 * found["start_objective"]
    assert np.abs(source).max() <= 0.2


def test_the_stand_in_needs_nothing_installed(graytwin, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    found, source = optimize(graytwin, tmp_path, "stand-in")
    assert found["objective"] < 0.9 * found["start_objective"]
    assert np.abs(source.reshape(2, 10).sum(1)).max() < 1e-9


def test_the_manuals_script_drives_scipy(graytwin, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(graytwin).parent}{os.pathsep}{os.environ['PATH']}")
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/optimize.md").read_text(), re.S)
    answer(graytwin, tmp_path, "init", "buckley-leverett", ".")
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    first = np.loadtxt(tmp_path / "output/fort.q0050", skiprows=5)
    print(done.stdout)
    assert json.loads(done.stdout.split()[0]) < 0.9 * np.mean((first - 0.5) ** 2)
