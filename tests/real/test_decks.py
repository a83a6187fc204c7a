"""`check` and `optimize` from a deck alone, and the derivatives by the rock, against OPM Flow."""

import csv
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from support import ROOT, answer

sys.path.insert(0, str(ROOT / "scripts" / "calibration"))
from flow_decks import Model, arrays, deck, produced, run  # noqa: E402

SHORT = Model(steps=(10, 30, 40, 40), restarts=("", ""), summary="RPTONLY\nFOPT\n")
GROUPED_HISTORY = {
    1: "WCONHIST\n P1 OPEN LRAT 140 10 /\n/\nWCONINJE\n 'I*' WATER OPEN GRUP 2* 500 /\n/\n"
    "GCONINJE\n GI WATER RATE 480 /\n/\n"
}


def test_check_needs_no_more_than_the_decks_path(graytwin, tmp_path):
    text = deck(replace(SHORT, events=GROUPED_HISTORY))
    path = tmp_path / "deck" / "MINE.DATA"
    path.parent.mkdir()
    path.write_text(text)
    settings = ["controls.rock=true", "controls.bhps=true", "check.random=1"]
    found, _ = answer(graytwin, tmp_path, "check", path, *(f"--set={one}" for one in settings))
    print([direction["gap"] for direction in found["directions"]])
    assert (found["result"], found["verdict"]) == ("agrees", "trusted")
    assert list(path.parent.iterdir()) == [path] and path.read_text() == text


def test_the_ministeps_that_a_summary_leaves_out_come_from_the_proof(graytwin, tmp_path):
    case = ROOT / "tests/cases/reservoir/small/rptonly"
    found, _ = answer(graytwin, tmp_path, "check", case / "twin.toml", "--out=out", "--set=check.random=0")
    assert found["result"] == "agrees" and len(found["runs"]) == 3 and found["proof"] not in found["runs"]
    assert all((tmp_path / folder / "ministeps.txt").exists() for folder in found["runs"])


def test_a_deck_that_was_edited_after_its_run_is_refused(graytwin, tmp_path):
    case = shutil.copytree(ROOT / "tests/cases/reservoir/small/thpres", tmp_path / "case")
    (case / "C.DATA").write_text((case / "C.DATA").read_text().replace("24*0.25", "24*0.35"))
    settings = ["--set=optimize.goal=minimize"]
    done = subprocess.run([graytwin, "optimize", "twin.toml", *settings], cwd=case, capture_output=True, text=True)
    assert done.returncode == 1 and "C.DATA does not give your run again" in done.stderr, done.stderr
    assert "has well PROD produce" in done.stderr


def test_the_sums_by_permeability_and_by_fault_are_flows(graytwin, tmp_path):
    faults = "FAULTS\n F 3 3 1 5 1 3 X /\n F 5 5 2 2 1 3 Y- /\n/\n"
    model = Model(steps=(1, 2, 4, 8), grid=faults, regions="FIPNUM\n 30*1 60*2 /\n")
    flags = "--tolerance-cnv=1e-6 --tolerance-mb=1e-10 --tolerance-wells=1e-8 --enable-adaptive-time-stepping=0".split()
    run(deck(model), tmp_path / "run", flags)
    settings = ["--set=controls.rock=true", "--set=objective.kind=oil-produced"]
    answer(graytwin, tmp_path, "gradient", "run", "--out=out", *settings)
    with (tmp_path / "out/rock-sums.csv").open() as file:
        sums = {(row["keyword"], row["name"]): float(row["gradient"]) for row in csv.DictReader(file)}
    edits = {("MULTFLT", "F"): "MULTFLT\n F {} /\n/\n", ("PERMX", "2"): "MULTIPLY\n PERMX {} 1 6 1 5 2 3 /\n/\n"}
    for key, edit in edits.items():
        decks = (deck(replace(model, grid=faults + edit.format(factor))) for factor in (0.995, 1.005))
        below, above = (produced(run(text, tmp_path / "moved", flags), "oil") for text in decks)
        print(key, sums[key], (above - below) / 0.01)
        assert sums[key] == pytest.approx((above - below) / 0.01, rel=1e-3)
    values = (tmp_path / "out/rock.grdecl").read_text().partition("DPERMX")[2].partition("/")[0].split()
    assert sum(map(float, values[30:])) == pytest.approx(sums["PERMX", "2"], rel=1e-5)
    assert "By a factor on PERMZ" in (tmp_path / "out/report.html").read_text()


def test_optimize_matches_a_history_with_no_template(graytwin, tmp_path):
    truth = run(deck(Model(seed=5, steps=SHORT.steps)), tmp_path / "truth", [])
    rows = ["time,well,oil,water,bhp"]
    for time, wells in zip((10, 40, 80, 120), arrays(truth, ".UNRST", "XWEL")[-4:], strict=True):
        for name, well in zip(("I1", "I2", "P1", "P2", "P3"), wells.reshape(5, -1), strict=True):
            rows.append(f"{time},{name},{abs(well[0])},{abs(well[1])},{well[6]}")
    (tmp_path / "history.csv").write_text("\n".join(rows) + "\n")
    (tmp_path / "MINE.DATA").write_text(deck(SHORT))
    (tmp_path / "twin.toml").write_text(
        'plugin = "polymer-reservoir"\ndata = { path = "MINE.DATA", history = "history.csv" }\n'
        'controls = { rates = false, rock = true }\nobjective.kind = "history-mismatch"\n'
        'optimize = { goal = "minimize", max_runs = 3, controls = [{ min = 0.2, max = 5 }] }\n'
    )
    found, _ = answer(graytwin, tmp_path, "optimize", "twin.toml")
    print(found["start_objective"], found["objective"])
    assert found["objective"] < 0.1 * found["start_objective"]
    assert "MULTX" in (tmp_path / "twin.graytwin/optimize/best-input/MULTIPLIERS.INC").read_text()
