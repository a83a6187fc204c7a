"""Runs of a deck's copies: under a user's command, under Flow 2026.4, and with EDIT or long names."""

import json
import os
import sys
from dataclasses import replace

import pytest
from support import ROOT, answer

sys.path.insert(0, str(ROOT / "scripts" / "calibration"))
from flow_decks import SERIAL, Model, arrays, deck, ministep_times, run  # noqa: E402
from flow_features import LIVE_OIL  # noqa: E402

STEPS = (10, 30, 40)
CONFIG = 'plugin = "polymer-reservoir"\ndata.path = "CASE.DATA"\nobjective.kind = "oil-produced"\ncheck.random = 1\n'
TUNING = "--enable-tuning=true"
ROCK = "controls = { rates = false, rock = true }\n"
EDITS = "EDIT\nPORV\n 90*3000 /\nMULTX\n 90*0.7 /\nEQUALS\n TRANY 3 /\n/\n"


def program(path, command):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def flow_2026(tmp_path, monkeypatch):
    """Makes `flow` the one from PyPI."""
    program(tmp_path / "bin/flow", f"'{sys.executable}' '{ROOT}/tests/real/flow2026'")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")


def simulator(*command):
    environment = ", ".join(f'{name} = "{value}"' for name, value in SERIAL.items())
    words = json.dumps([*command, "CASE.DATA", "--output-dir=output"])
    return f'[simulator]\ndeck = "CASE.DATA"\ncommand = {words}\nenvironment = {{ {environment} }}\n'


def checked(graytwin, folder, text, config=""):
    (folder / "CASE.DATA").write_text(text)
    (folder / "twin.toml").write_text(CONFIG + config)
    found, _ = answer(graytwin, folder, "check", "twin.toml")
    print([direction["gap"] for direction in found["directions"]])
    assert (found["result"], found["verdict"]) == ("agrees", "trusted")
    return found


def frames(stem):
    return [header[0] for header in arrays(stem, ".UNRST", "DOUBHEAD")]


# Under another name, Flow stands in for a simulator of which only the deck is known.
@pytest.mark.parametrize("name, flag", [("flow", ""), ("flow", TUNING), ("other", TUNING)])
def test_a_command_of_the_users_takes_the_runs_ministeps(graytwin, tmp_path, name, flag):
    command = ["flow", *flag.split()] if name == "flow" else [program(tmp_path / name, f"flow {flag}")]
    text = deck(Model(steps=STEPS)).replace("TSTEP\n 30 /", "DATES\n 10 FEB 2020 /\n/")
    own = run(text, tmp_path / "own", flag.split())
    found = checked(graytwin, tmp_path, text, simulator(*command))
    for folder in found["runs"]:
        stem = tmp_path / folder / "output/CASE"
        assert frames(stem) == pytest.approx([0, 10, 40, 80], abs=1e-8)
        assert ministep_times(stem) == pytest.approx(ministep_times(own), abs=1e-4)
    assert len(ministep_times(own)) > len(STEPS)


def test_a_target_may_change_after_a_repeated_date(graytwin, tmp_path):
    dates = "DATES\n 10 FEB 2020 /\n 10 FEB 2020 /\n/\nWELTARG\n I1 WRAT 120 /\n/"
    checked(graytwin, tmp_path, deck(Model(steps=STEPS)).replace("TSTEP\n 30 /", dates))


def test_check_and_optimize_under_flow_2026(graytwin, tmp_path, flow_2026):
    goal = 'optimize = { goal = "maximize", max_runs = 2, controls = [{ max_relative_change = 0.1 }] }\n'
    found = checked(graytwin, tmp_path, deck(replace(LIVE_OIL, steps=(10, 10, 10), summary="FOPT\n")), goal)
    assert "2026.04" in (tmp_path / found["runs"][0] / "output/CASE.PRT").read_text()
    found, _ = answer(graytwin, tmp_path, "optimize", "twin.toml")
    assert found["objective"] > 1.03 * found["start_objective"]


def test_flow_2026_counts_its_ministeps_from_one(graytwin, tmp_path, flow_2026):
    for name, summary in [("all", "FOPT\n"), ("thin", "FOPT\nRPTONLY\n")]:
        run(deck(replace(LIVE_OIL, steps=(10, 10), summary=summary)), tmp_path / name, [])
    whole, thin = (answer(graytwin, tmp_path, "inspect", name)[0] for name in ("all", "thin"))
    assert ["leaves out some ministeps" in str(found) for found in (whole, thin)] == [False, True]
    for found in (whole, thin):
        assert sum(map(len, found["reservoir"]["ministeps"])) == len(ministep_times(tmp_path / "all/CASE"))


def test_a_pinned_deck_and_the_rock_under_flow_2026(graytwin, tmp_path, flow_2026):
    text = deck(replace(LIVE_OIL, steps=STEPS, grid=EDITS, wells=Model().wells))
    checked(graytwin, tmp_path, text, ROCK + simulator(program(tmp_path / "other", f"flow {TUNING}")))


def test_the_rock_is_multiplied_after_edit(graytwin, tmp_path):
    checked(graytwin, tmp_path, deck(Model(steps=(10, 10), grid="MULTX\n 90*0.5 /\n" + EDITS)), ROCK)


def test_long_names_that_start_alike(graytwin, tmp_path):
    groups = "WCONINJE\n I1 WATER OPEN GRUP 2* 500 /\n I2 WATER OPEN GRUP 2* 500 /\n/\n"
    groups += "GCONINJE\n PLATFORM_B WATER RATE 300 /\n PLATFORM_A WATER RATE 150 /\n/\n"
    text = deck(Model(steps=STEPS, events={1: groups}))
    text = text.replace("I1 GI", "I1 PLATFORM_B").replace("I2 GI", "I2 PLATFORM_A")
    text = text.replace(" I1 ", " INJECTOR2 ").replace(" I2 ", " INJECTOR1 ").replace(" P1 ", " PRODUCER_1 ")
    checked(graytwin, tmp_path, text, 'check.controls = ["INJECTOR1/0", "PLATFORM_A/1", "PRODUCER/1"]\n')
