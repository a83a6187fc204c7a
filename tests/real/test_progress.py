"""Progress on a terminal and in a pipe, while a simulator runs that waits to be released."""

import os
import pty
import re
import select
import subprocess

import pytest
from support import answer


@pytest.mark.parametrize("channel", [pty.openpty, os.pipe])
def test_the_time_left_shows_as_a_bar_on_a_terminal_and_as_a_line_elsewhere(graytwin, tmp_path, channel):
    answer(graytwin, tmp_path, "init", "buckley-leverett", ".")
    # The first run ends at once, and so gives a time to go by.
    script = f"echo 1 >value; mkdir {tmp_path}/first || sleep 600"
    settings = [f"simulator.command=['sh', '-c', '{script}']", "simulator.objective_file=value"]
    reader, writer = channel()
    command = [graytwin, "check", "twin.toml", *(f"--set={setting}" for setting in settings)]
    process = subprocess.Popen(command, cwd=tmp_path, stderr=writer, env=os.environ | {"TERM": "xterm"})
    os.close(writer)
    bar = r"simulator runs \[[=> ]{30}\] \d+ s, about \d+ s left"
    line = r"\n +\d+\.\d s  simulator runs: about \d+ s left\n"
    wanted, unwanted = (bar, "simulator runs: ") if channel is pty.openpty else (line, "\x1b")
    seen = ""
    try:
        while not re.search(wanted, seen):
            assert select.select([reader], [], [], 120)[0] and process.poll() is None, seen
            seen += os.read(reader, 4096).decode()
    finally:
        process.kill()
        process.wait()
        os.close(reader)
    assert unwanted not in seen
