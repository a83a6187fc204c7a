"""The Python package."""

import html
import json
import logging
import os
import pickle
import re
import runpy
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from support import ROOT, answer, run

CELLS, FRAMES, STEPS, STEP = 40, 10, 2, 0.01
X, TIMES = (np.arange(CELLS) + 0.5) / CELLS, np.arange(FRAMES + 1) * STEPS * STEP
SETTINGS = {"controls.shape": [2, 4], "twin.boundary": "periodic", "objective": {"final": "(u - 0.5)^2"}}


def upwind(source=np.zeros(8)):
    """A simulator that shares no code with graytwin."""
    frames = [0.5 + 0.3 * np.sin(2 * np.pi * X)]
    for gain in source.reshape(2, 4).repeat(FRAMES // 2, 0).repeat(CELLS // 4, 1):
        u = frames[-1]
        for _ in range(STEPS):
            flux = u + u**2 / 2
            u = u + STEP * (gain - (flux - np.roll(flux, 1)) * CELLS)
        frames.append(u)
    return np.array(frames)


def misfit(source):
    return np.mean((upwind(source)[-1] - 0.5) ** 2)


def gap(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def small_run(package):
    return package.Run(TIMES, {"u": upwind()}, x=X)


@pytest.fixture(scope="module")
def twin(package, small_run):
    return package.train(small_run, set=SETTINGS)


def test_a_run_in_memory_gives_the_simulators_gradient_and_writes_nothing(package, small_run):
    result = package.gradient(small_run, set=SETTINGS)
    truth = np.array([(misfit(change) - misfit(-change)) / 2e-5 for change in 1e-5 * np.eye(8)])
    assert gap(result.gradient, truth) < 1e-5 and result.objective == pytest.approx(misfit(np.zeros(8)))
    assert (result.verdict, result.names[6], result.files) == ("trusted", "source/1/2", [])
    assert result.estimated_error < 0.01 and not os.listdir()
    assert np.array_equal(pickle.loads(pickle.dumps(result)).gradient, result.gradient)
    (page,) = re.findall(r'^<iframe sandbox [^>]* srcdoc="([^"]*)"></iframe>$', result._repr_html_())
    assert "<h2>Verdict: trusted</h2>" in html.unescape(page) and "source/1/2" in str(result)


def test_a_config_gives_what_the_command_gives(graytwin, package, tmp_path):
    config, data = ROOT / "configs/buckley-leverett.toml", ROOT / "tests/cases/scalar/weno/output"
    result = package.gradient(config, data, tmp_path / "out", {"controls.shape": np.array([2, 5])})
    flags = ["--data", data, "--out", "out", "--set", "controls.shape=[2,5]"]
    printed, _ = answer(graytwin, tmp_path, "gradient", config, *flags)
    assert not printed["trained"] and printed["controls"] == result.json["controls"]
    assert tmp_path / "out/gradient.csv" in result.files
    assert package.inspect(data).json == answer(graytwin, tmp_path, "inspect", data)[0]


def test_scipy_finds_on_the_twin_the_simulators_optimum(twin):
    bounds = [(-0.5, 0.5)] * 8
    best = scipy.optimize.minimize(twin.value_and_gradient, twin.x0, jac=True, bounds=bounds)
    truth = scipy.optimize.minimize(misfit, np.zeros(8), bounds=bounds)
    assert best.success and misfit(best.x) == pytest.approx(truth.fun, rel=1e-4) and truth.fun < 0.8 * misfit(twin.x0)
    solution = twin.simulate(best.x)
    assert np.allclose(solution["u"], upwind(best.x), atol=1e-4) and solution.objective == pytest.approx(best.fun)
    assert np.allclose(solution.x, X) and np.array_equal(solution.times, TIMES)


def test_a_closure_is_the_simulators_flux(twin):
    flux, u = twin.closures["F"], np.linspace(0.25, 0.75, 6).reshape(2, 3)
    assert np.allclose(flux(u) - flux(u=0.5), u + u**2 / 2 - 0.625, atol=1e-6)
    assert flux.ranges["u"] == pytest.approx((0.2, 0.8), abs=0.01)
    with pytest.raises(TypeError, match=r"F takes \(u\)"):
        flux(v=1)


def test_an_own_objective_gives_the_gradient_of_the_equal_formula(package, small_run):
    # With one step a frame, the formula's trapezoidal rule needs only the frames.
    times = np.arange(FRAMES + 1) * STEP
    frames = [small_run["u"][0]]
    for _ in range(FRAMES):
        flux = frames[-1] + frames[-1] ** 2 / 2
        frames.append(frames[-1] - STEP * CELLS * (flux - np.roll(flux, 1)))
    formulas = {"objective": {"final": "(u - 0.5)^2", "integral": "x * u^3"}, "controls.initial": True}
    twin = package.train(package.Run(times, {"u": frames}, x=(0, 1)), set=SETTINGS | formulas)

    def own(run):
        weights = np.r_[0.5, np.ones(FRAMES - 1), 0.5][:, None] * STEP * run.x / CELLS
        slopes = 3 * weights * run["u"] ** 2
        slopes[-1] += 2 * (run["u"][-1] - 0.5) / CELLS
        return np.sum(weights * run["u"] ** 3) + np.mean((run["u"][-1] - 0.5) ** 2), {"u": slopes}

    by_formula, by_function = twin.gradient(), twin.gradient(own)
    print(f"own objective against the formula: {gap(by_function.gradient, by_formula.gradient):.1e}")
    assert gap(by_function.gradient, by_formula.gradient) < 1e-9
    assert by_function.objective == pytest.approx(by_formula.objective, rel=1e-12)
    assert by_function.estimated_error == pytest.approx(by_formula.estimated_error, rel=0.1)
    assert "the caller's own" in str(by_function)
    x = twin.x0 + 0.05 * np.sin(np.arange(len(twin.x0)))
    assert gap(twin.value_and_gradient(x, own)[1], twin.value_and_gradient(x)[1]) < 1e-9
    assert gap(twin.gradient(own(twin.simulate())[1]).gradient, by_formula.gradient) < 1e-9


@pytest.mark.parametrize(("config", "field"), [("polymer-reservoir", "SWAT"), ("coarse/return-bend", "U")])
def test_an_own_objective_passes_a_taylor_test_on_implicit_twins(package, config, field):
    twin = package.train(ROOT / f"configs/{config}.toml", out="out")
    weights = 1 + np.random.default_rng(0).random(twin.simulate()[field].shape)

    def own(run):
        return np.sum(weights * run[field] ** 2), {field: 2 * weights * run[field]}

    value, slopes = twin.value_and_gradient(twin.x0, own)
    direction = twin.scales * np.cos(np.arange(len(twin.x0)))
    # Short enough that no face of the reservoir changes its upwind side.
    left = [own(twin.simulate(twin.x0 + h * direction))[0] - value - h * slopes @ direction for h in (1e-4, 5e-5)]
    assert np.log2(left[0] / left[1]) > 1.9


def test_the_manuals_objective_runs(twin):
    script = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[-1]
    Path("script.py").write_text(script)
    made = runpy.run_path("script.py", {"twin": twin, "scipy": scipy, "bounds": [(-0.5, 0.5)] * 8})
    assert made["best"].success and made["best"].fun < made["result"].objective


def test_each_fault_has_its_exception(package, small_run, twin):
    u, holed = small_run["u"], small_run["u"].copy()
    holed[5, 7] = -9999
    faults = [
        (package.ConfigError, "absent.toml", lambda: package.gradient("absent.toml")),
        (package.ConfigError, "did you mean `shape`", lambda: package.gradient(small_run, set={"controls.shap": 1})),
        (package.ConfigError, "controls.shape", lambda: package.gradient(small_run, set={"controls.shape": np.nan})),
        (package.ConfigError, "output.dir", lambda: package.check(small_run, set=SETTINGS)),
        (package.ConfigError, "config_or_run must be a path", lambda: package.gradient(None)),
        (package.ConfigError, "data must be a path", lambda: package.inspect("twin.toml", u)),
        (package.ConfigError, "out must be a path", lambda: package.train(small_run, out=1)),
        (package.ConfigError, "threads", lambda: package.gradient(small_run, threads="2")),
        (package.DataError, "fill value", lambda: package.gradient(package.Run(TIMES, {"u": holed}, x=X))),
        (package.DataError, "no output in a known format", lambda: package.gradient(".")),
        (package.DataError, r"\(11 frames, cells in x\)", lambda: package.Run(TIMES, {"u": u.T}, x=X)),
        (package.DataError, r"index \[0, 0\]", lambda: package.Run(TIMES, {"u": u * np.nan}, x=X)),
        (package.DataError, "rising", lambda: package.Run(TIMES[::-1], {"u": u}, x=X)),
        (package.DataError, "7 values for 40 cells", lambda: package.Run(TIMES, {"u": u}, x=X[:7])),
        (package.FileError, "/dev/null", lambda: package.gradient(small_run, out="/dev/null/out")),
        (package.DivergedError, "unstable|blew up", lambda: twin.value_and_gradient(np.full(8, 1e4))),
        (package.ConfigError, "8 controls", lambda: twin.value_and_gradient([0.0])),
        (package.ConfigError, "it has u", lambda: twin.gradient({"v": u})),
        (package.ConfigError, r"\(11, 40\)", lambda: twin.gradient({"u": u[-1]})),
        (package.ConfigError, "a dict", lambda: twin.gradient(lambda run: 1.0)),
        (ZeroDivisionError, "division", lambda: twin.gradient(lambda run: 1 / 0)),
    ]
    for kind, words, fault in faults:
        with pytest.raises(kind, match=words):
            fault()
    assert twin.gradient().verdict == "trusted"


def test_a_gradient_that_is_not_trusted_warns_at_the_callers_line(package, small_run):
    with pytest.warns(package.GraytwinWarning, match="the gradient is (doubtful|unusable)") as heard:
        package.gradient(small_run, set=SETTINGS | {"twin.scheme": "lax-wendroff", "twin.limiter": "none"})
    assert heard[0].filename == __file__


def test_a_grid_keeps_its_axes(package):
    values = np.arange(24.0).reshape(2, 3, 4)
    run = package.Run([0, 1], {"u": values}, x=(0, 3), y=[1, 2, 3, 4])
    axes = package.inspect(run).mesh["axes"]
    assert axes == [{"cells": 3, "low": 0, "high": 3}, {"cells": 4, "low": 0.5, "high": 4.5}]
    assert np.frombuffer(run._given()[2][0][2])[:4].tolist() == [0, 4, 8, 1]


def test_a_periodic_grids_repeated_node_is_left_out_as_from_a_file(package, small_run):
    nodes, u = np.r_[X, 1 + X[0]], np.c_[small_run["u"], small_run["u"][:, :1]]
    np.savez("run.npz", t=TIMES, x=nodes, u=u)
    of_file = package.inspect("run.npz").json
    for x in (nodes, (0, 1)):
        run = package.Run(TIMES, {"u": u}, x=x)
        assert np.array_equal(run["u"], small_run["u"]) and np.allclose(run.x, X)
        assert package.inspect(run).json["notes"] == of_file["notes"] != []
    assert package.Run(TIMES, {"u": u}, x=np.linspace(0, 1, CELLS + 2))["u"].shape == u.shape


def test_check_and_optimize_run_the_simulator(graytwin, package, tmp_path):
    answer(graytwin, tmp_path, "init", "stand-in", ".")
    best = package.optimize("twin.toml", set={"optimize.max_runs": 4})
    assert best.objective < best.start_objective and best.x.shape == (len(best.names),)
    assert best.steps == json.loads(Path("twin.graytwin/optimize/history.json").read_text())["steps"]
    assert "Best controls" in best._repr_html_()

    # A check has no realization, and needs a run that the simulator reproduces.
    template = Path("simulator/simulator.toml.jinja")
    template.write_text(template.read_text().replace("variables.ratio", "variables.ratio | default(2)"))
    data = Path("twin.graytwin", best.steps[0]["runs"][0]["folder"], "out/simulation")
    checked = package.check("twin.toml", data, set={"check.random": 1})
    assert (checked.result, checked.complaint, len(checked.directions)) == ("agrees", None, 2)
    with pytest.raises(package.SimulatorError, match="exit status: 3"):
        package.check("twin.toml", set={"simulator.command": ["sh", "-c", "exit 3"]})


def interrupt_when(condition):
    """From another thread, which can only run while the caller has let go of the GIL."""

    def watch():
        while not condition():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=watch, daemon=True).start()


def test_ctrl_c_ends_a_training_and_stores_no_twin(package, caplog):
    caplog.set_level(logging.INFO, "graytwin")
    threads = len(os.listdir("/proc/self/task"))
    interrupt_when(lambda: " s  " in caplog.text)
    with pytest.raises(KeyboardInterrupt):
        package.gradient(ROOT / "configs/polymer-field.toml", out="out")
    deadline = time.monotonic() + 120
    while len(os.listdir("/proc/self/task")) > threads:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert os.listdir("out/twins") == []


def test_ctrl_c_kills_the_simulator(package, small_run, tmp_path):
    note = tmp_path / "pid"
    command = ["sh", "-c", 'echo $$ >"$0.new"; mv "$0.new" "$0"; exec sleep 600', note]
    interrupt_when(note.exists)
    with pytest.raises(KeyboardInterrupt):
        package.check(small_run, out="out", set=SETTINGS | {"simulator.command": command})
    status, deadline = Path(f"/proc/{note.read_text().strip()}/cmdline"), time.monotonic() + 60
    while status.exists() and status.read_bytes():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_stubs_are_those_of_the_compiled_module(package, tmp_path):
    site = Path(package.__file__).parents[1]
    assert (site / "graytwin/py.typed").exists()
    run(tmp_path, sys.executable, "-m", "mypy.stubtest", "graytwin._native", PYTHONPATH=site, MYPYPATH=site)
