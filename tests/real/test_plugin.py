"""A plugin author's way, from `new-plugin` to a gradient, with the code that the manual shows."""

import os
import re
import runpy
import shutil
import subprocess

import numpy as np
import pytest
import shallow_water
from support import ROOT, TARGET, answer


def listings(language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs/plugins.md").read_text(), re.M | re.S)


def cargo(crate, command):
    # Shared with the workspace, so that the dependencies are compiled once. The crates themselves lie outside it.
    environment = os.environ | {"CARGO_TARGET_DIR": str(TARGET)}
    done = subprocess.run(["cargo", command], cwd=crate, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def build(crate, folder):
    cargo(crate, "build")
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(TARGET / "debug/libshallow_water_plugin.so", folder)


def error_of(result, truth):
    gradient = np.array([control["gradient"] for control in result["controls"]])
    return np.linalg.norm(gradient - truth) / np.linalg.norm(truth)


@pytest.fixture(scope="module")
def crate(graytwin, tmp_path_factory):
    """One for all tests, since each new one would compile the sdk again."""
    folder = tmp_path_factory.mktemp("author")
    assert ROOT not in folder.parents
    answer(graytwin, folder, "new-plugin", "shallow-water")
    return folder / "shallow-water"


@pytest.fixture
def replace_source(crate):
    source = crate / "src/lib.rs"
    original = source.read_text()
    yield source.write_text
    source.write_text(original)


def test_a_new_crate_passes_its_test_and_gives_its_simulators_gradient(graytwin, crate):
    assert "1 passed" in cargo(crate, "test")
    build(crate, crate / "target/release")
    result, _ = answer(graytwin, crate, "gradient", "twin.toml")

    simulator = runpy.run_path(crate / "simulator.py")
    cells = simulator["CELLS"]

    def objective(heating):
        return np.mean(np.square(simulator["run"](heating)[-1]))

    truth = np.array([(objective(change) - objective(-change)) / 2e-4 for change in 1e-4 * np.eye(cells)])
    print(f"rod: error {error_of(result, truth):.1e}")
    assert error_of(result, truth) < 1e-3


def test_the_manuals_plugin_dropped_into_a_watcher_gives_pyclaws_gradient(
    graytwin, crate, replace_source, watch, tmp_path
):
    code = listings("rust")[0]
    assert len(code.splitlines()) < 150 and "chain" not in code
    replace_source(code)
    (tmp_path / "twin.toml").write_text(listings("toml")[0])
    shallow_water.run(np.zeros(shallow_water.BLOCKS), tmp_path / "waves")

    watcher = watch("twin.toml")
    assert "no plugin `shallow-water`" in watcher.wait_for("error", "gradient")["message"]
    build(crate, tmp_path / "target/release")
    result = watcher.wait_for("gradient")

    error = error_of(result, shallow_water.finite_differences())
    print(f"shallow water: {len(code.splitlines())} lines, {result['scheme']}, error {error:.1e}")
    assert error < 1e-2
    assert result["scheme"] == f"Rusanov, {shallow_water.STEPS} steps"
    verified, _ = answer(graytwin, tmp_path, "plugins", "--verify", "twin.toml")
    assert verified["plugins"][0]["status"] == "passed"


def test_the_manuals_adapter_is_the_one_that_is_tested():
    assert listings("rust")[1] == (ROOT / "tests/libraries/adapter/src/lib.rs").read_text()
