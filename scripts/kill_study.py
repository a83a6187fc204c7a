"""Kill `gradient`, `watch` and `optimize` at seeded moments. Every store must open, and nothing finished be lost.

Usage: python3 scripts/kill_study.py GRAYTWIN WORK [KILLS]

It makes 1,000 kills unless told otherwise, in a few minutes. A kill takes the children too, as a batch system's does.
"""

import contextlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

SIMULATOR = """awk -F: '/source/ { s[n++] = $2 + 0 } END {
  for (i = 0; i < 20; i++) u[i] = 0.5 + HEIGHT * sin(0.314159265358979 * (i + 0.5))
  print "time,x,u"
  for (f = 0; f < 7; f++) {
    for (i = 0; i < 20; i++) { printf "%g,%g,%.15g\\n", f / 50, (i + 0.5) / 20, u[i]; F[i] = u[i] + u[i] ^ 2 / 2 }
    for (i = 0; i < 20; i++) u[i] += s[int(i / 10)] / 50 - 0.4 * (F[i] - F[(i + 19) % 20])
  }
}' controls.json > u.csv
"""
CONFIG = """plugin = "buckley-leverett"
data.path = "runs"
twin = { scheme = "upwind", steps = 1, boundary = "periodic" }
training = { dictionary = "fixed", resolution = 1 }
controls.shape = [1, 2]
objective.final = "(u - 0.5)^2"
watch = { poll_seconds = 0.02, quiet_seconds = 0.01 }
optimize = { goal = "minimize", max_runs = 4, radius = 0.05, tolerance = 0 }
simulator = { command = ["sh", "run.sh"], copy = { "run.sh" = "run.sh" }, output = "u.csv" }
"""
# A project is killed so many times, and then runs to its end.
KILLS_A_PROJECT = 5


def new_project(folder: Path, number: int) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "runs").mkdir(parents=True)
    (folder / "twin.toml").write_text(CONFIG)
    (folder / "run.sh").write_text(SIMULATOR.replace("HEIGHT", str(0.2 + 1e-4 * number)))
    (folder / "controls.json").write_text("{}")
    subprocess.run(["sh", "run.sh"], cwd=folder, check=True)
    (folder / "u.csv").rename(folder / "runs/u.csv")


def answer(folder: Path, *arguments: str) -> dict[str, object]:
    done = subprocess.run([sys.argv[1], *arguments, "--json"], cwd=folder, capture_output=True, text=True, timeout=120)
    if done.returncode or "damaged" in done.stderr:
        sys.exit(f"{folder}: {arguments[0]} after a kill: {done.stderr}")
    return dict(json.loads(done.stdout))


def kill(folder: Path, command: str, seconds: float) -> bool:
    """Whether it was still running."""
    quiet, words = subprocess.DEVNULL, [sys.argv[1], command, "twin.toml"]
    with subprocess.Popen(words, cwd=folder, stdout=quiet, stderr=quiet, start_new_session=True) as process:
        time.sleep(seconds)
        is_running = process.poll() is None
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return is_running


def finished(folder: Path) -> dict[Path, tuple[int, bytes]]:
    """The stored twins, and the output of the runs that count as whole, each with its date. All JSON must be whole."""
    out = folder / "twin.graytwin"
    records = {path: json.loads(path.read_text()) for path in out.rglob("[!.]*.json") if path.name != "controls.json"}
    kept = [path for path in records if path.parent.name == "twins"]
    if kept:
        answer(folder, "history", "twin.toml")
    kept += [path.parents[1] / "u.csv" for path in records if path.name == "run.json" and records[path].get("finished")]
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in kept}


def main() -> None:
    folder, wanted = Path(sys.argv[2]).resolve(), int(sys.argv[3]) if sys.argv[3:] else 1000
    chance, kills, number, checked = random.Random(1), dict.fromkeys(["gradient", "watch", "optimize"], 0), 0, 0
    while sum(kills.values()) < wanted:
        command, number = min(kills, key=lambda name: kills[name]), number + 1
        whole = "optimize" if command == "optimize" else "gradient"
        new_project(folder, number)
        began = time.monotonic()
        expected = answer(folder, whole, "twin.toml", "--out", "unharmed")
        span, before = time.monotonic() - began, finished(folder)
        for _ in range(KILLS_A_PROJECT):
            kills[command] += kill(folder, command, chance.uniform(0, span * (3 if command == "watch" else 1)))
            after, checked = finished(folder), checked + len(before)
            if not before.items() <= after.items():
                sys.exit(f"{folder}: a kill of {command} lost or changed what was finished")
            before = after
        found = answer(folder, whole, "twin.toml")
        if (found["objective"], found["controls"]) != (expected["objective"], expected["controls"]):
            sys.exit(f"{folder}: after kills of {command} the result differs")
    print(f"Kills: {kills}. Every store opened, and a finished twin or run was found unchanged {checked} times.")


if __name__ == "__main__":
    main()
