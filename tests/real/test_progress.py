"""Progress on a terminal and in a pipe: it gives a time only where it knows one."""

import os
import pty
import re
import select
import subprocess
from pathlib import Path

import pytest
from support import answer

SPECTRAL = Path(__file__).parent.parent / "cases/laws/spectral/twin.toml"


def output_until(wanted, command, folder, channel):
    """What the command writes to standard error until the pattern shows."""
    reader, writer = channel()
    process = subprocess.Popen(command, cwd=folder, stderr=writer, env=os.environ | {"TERM": "xterm"})
    os.close(writer)
    seen = ""
    try:
        while not re.search(wanted, seen):
            assert select.select([reader], [], [], 120)[0] and process.poll() is None, seen
            seen += os.read(reader, 4096).decode()
    finally:
        process.kill()
        process.wait()
        os.close(reader)
    return seen


@pytest.mark.parametrize("channel", [pty.openpty, os.pipe])
def test_the_time_left_shows_until_the_work_is_overdue(graytwin, tmp_path, channel):
    answer(graytwin, tmp_path, "init", "buckley-leverett", ".")
    # The first run gives a time to go by, and the next ones outlast it.
    script = f"echo 1 >value; mkdir {tmp_path}/first && sleep 1 || sleep 600"
    settings = [f"simulator.command=['sh', '-c', '{script}']", "simulator.objective_file=value"]
    command = [graytwin, "check", "twin.toml", *(f"--set={setting}" for setting in settings)]
    bar = r"(?s)simulator runs \[[=> ]{30}\] \d+ s, about \d+ s left.*simulator runs \d+ s"
    line = r"\n +\d+\.\d s  simulator runs: under way\n"
    wanted, unwanted = (bar, "simulator runs: ") if channel is pty.openpty else (line, "\x1b")
    assert unwanted not in output_until(wanted, command, tmp_path, channel)


def test_training_shows_its_stage_and_fit_and_no_time_but_its_limit(graytwin, tmp_path):
    command = [graytwin, "train", SPECTRAL, "--out", "out", "--threads", "1"]
    stage = r"scheme selection, error \d\.\de-\d so far"
    assert " left" not in output_until(rf"training \d+ s, {stage}", command, tmp_path, pty.openpty)
    limited = r"training \[[=> ]{30}\] \d+ s, at most \d+ s left, scheme"
    output_until(limited, [*command, "--time-limit", "100"], tmp_path, pty.openpty)
