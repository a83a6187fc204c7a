"""Ways to run the command and read its answers."""

import json
import os
import queue
import subprocess
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")


def run(folder, *command, **variables):
    """The standard output of a command that must succeed, with these variables added to its environment."""
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def answer(graytwin, folder, *arguments):
    """The JSON of a command that must succeed, and its standard error."""
    done = subprocess.run([graytwin, *arguments, "--json"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


class Watcher:
    """A running `graytwin watch --json`. `events` holds all that has been read of it."""

    def __init__(self, command, folder):
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        self.events = []
        self._lines = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                # A kill can cut the last line.
                if line.endswith("\n"):
                    self._lines.put(line)
        self._lines.put(None)

    def wait_for(self, *kinds, seconds=120):
        """The next event of one of these kinds."""
        end = time.monotonic() + seconds
        while True:
            try:
                line = self._lines.get(timeout=max(0, end - time.monotonic()))
            except queue.Empty:
                line = None
            assert line, f"no {kinds} after {str(self.events[-5:])[-3000:]}"
            self.events.append(json.loads(line))
            if self.events[-1]["event"] in kinds:
                return self.events[-1]

    def kill(self):
        """Sends SIGKILL, and reads the last events."""
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()
            self.events += map(json.loads, iter(self._lines.get, None))
