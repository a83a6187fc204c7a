"""Optimizing and watching on a real Slurm, in folders whose names a shell or Slurm would love to read."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import cluster
import pytest
from cluster import output_of, wait_until
from support import Watcher, answer

AWKWARD = "it's \"a\" $HOME %j `x` \\n"
ARGUMENTS = [AWKWARD, "", "two\r\nlines"]
SLURM = ["--set", "executor.kind=slurm"]
CONFIG = """plugin = "buckley-leverett"
twin = { scheme = "upwind", steps = 1, boundary = "periodic" }
controls.shape = [1, 2]
training.max_bases = 6
objective.final = "(u - 0.5)^2"
watch = { poll_seconds = 0.05, quiet_seconds = 0.1 }

[executor]
jobs = 4
partition = "twins"
account = "oil"
time = "5"
memory = "100M"
arguments = ["--comment=it's $5"]
poll_seconds = 0.2
patience_seconds = 2

[optimize]
goal = "minimize"
start = "start.json"
max_runs = 12
tolerance = 0
evaluations = 2
radius = 0.05
controls = [{ min = -2, max = 2 }]
realizations = [
    { name = "low", variables.height = 0.2 },
    { name = "it's 50%", variables.height = 0.25, weight = 2 },
    { name = "high", variables.height = 0.3 },
    { name = "higher", variables.height = 0.35 },
]

[simulator]
copy = { "upwind.py" = "upwind.py" }
"""


@pytest.fixture(scope="module", autouse=True)
def slurm():
    with pytest.MonkeyPatch.context() as monkeypatch, cluster.running(monkeypatch):
        yield


def new_project(folder):
    folder.mkdir()
    command = json.dumps([sys.executable, "-S", "upwind.py", *ARGUMENTS])
    (folder / "twin.toml").write_text(f"{CONFIG}command = {command}\nenvironment.BOOK = {json.dumps(str(folder))}\n")
    (folder / "start.json").write_text('{"source/0/0": 0, "source/0/1": 0}')
    (folder / "starts").touch()
    shutil.copy(Path(__file__).with_name("upwind.py"), folder)
    return folder


@pytest.fixture
def project(tmp_path):
    return new_project(tmp_path / AWKWARD)


@pytest.fixture(scope="module")
def local(graytwin, tmp_path_factory):
    """A project that the local executor has optimized, and its answer."""
    folder = new_project(tmp_path_factory.mktemp("local") / AWKWARD)
    found, _ = answer(graytwin, folder, "optimize", "twin.toml")
    assert found["runs"] == len(starts(folder)) == 12 and found["objective"] < found["start_objective"]
    return folder, found


def starts(project):
    return [json.loads(line) for line in (project / "starts").read_text().splitlines()]


def result(found):
    return found["controls"], [(step["result"], step["objective"]) for step in found["steps"]]


def queue(form="%i"):
    return output_of("squeue", "--noheader", f"--format={form}").splitlines()


@contextlib.contextmanager
def held_midway(graytwin, project, *arguments, started=8):
    """An optimization whose runs at the second step have started, and wait."""
    (project / "hold").touch()
    command = [graytwin, "optimize", "twin.toml", "--json", *SLURM, *arguments]
    with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(starts(project)) >= started or process.poll() is not None, 60 * started)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()


def test_a_killed_optimization_resumes_to_the_local_result_and_repeats_no_run(graytwin, project, local):
    with held_midway(graytwin, project):
        pass
    assert queue("%P %a %l %m %k") == ["twins oil 5:00 100M it's $5"] * 4
    with held_midway(graytwin, project) as resumed:
        rejoined = 0
        while rejoined < 4:
            line = resumed.stderr.readline()
            assert line
            rejoined += "rejoining" in line
        (project / "hold").unlink()
        printed, log = resumed.communicate(timeout=60)
    assert resumed.returncode == 0, log
    assert result(json.loads(printed)) == result(local[1])
    folders, _, arguments, jobs = zip(*starts(project), strict=True)
    assert len(folders) == len(set(folders)) == len(set(jobs)) == 12 and all(jobs)
    assert arguments == (ARGUMENTS,) * 12


def test_an_ensemble_in_arrays_survives_a_kill_and_two_failing_members(graytwin, project, tmp_path, monkeypatch):
    count = int(os.environ.get("GRAYTWIN_REALIZATIONS", "5"))
    heights = ["'none'", "'none'", *(0.2 + 0.1 * at / count for at in range(2, count))]
    members = ", ".join(f"{{name='r{at}', variables.height={height}}}" for at, height in enumerate(heights))
    settings = [f"realizations=[{members}]", f"may_fail={2 / count}", f"max_runs={2 * count}"]
    arguments = [*(f"--set=optimize.{one}" for one in settings), f"--set=executor.jobs={count}"]
    (tmp_path / "sbatch").write_text(f'#!/bin/sh\necho "$@" >> "$0.log"\nexec {shutil.which("sbatch")} "$@"\n')
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with held_midway(graytwin, project, *arguments, started=count + 3):
        pass
    (project / "hold").unlink()
    found, _ = answer(graytwin, project, "optimize", "twin.toml", *SLURM, *arguments)
    folders, calls = [start[0] for start in starts(project)], (tmp_path / "sbatch.log").read_text()
    print(f"{len(folders)} runs, {len(calls.splitlines())} calls of sbatch, {calls.count('--array=')} for arrays")
    assert found["left_out"] == ["r0", "r1"] and found["objective"] < found["start_objective"]
    assert len(folders) == len(set(folders)) == 2 * count - 2
    assert "--array=" in calls and list((project / "twin.graytwin/twins").iterdir())


def test_a_job_is_found_although_graytwin_died_before_sbatch_answered(graytwin, project, local, tmp_path):
    (tmp_path / "sbatch").write_text(f'#!/bin/sh\n{shutil.which("sbatch")} "$@" >/dev/null\nkill -KILL $PPID\n')
    (tmp_path / "sbatch").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    arguments = ["optimize", "twin.toml", *SLURM, "--set", "optimize.max_runs=4"]
    assert subprocess.run([graytwin, *arguments], cwd=project, env=environment).returncode == -signal.SIGKILL
    found, log = answer(graytwin, project, *arguments)
    assert found["objective"] == local[1]["start_objective"]
    assert (log.count("rejoining"), len(starts(project))) == (4, 4)


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_the_jobs_which_then_count_neither_as_failed_nor_as_finished(
    graytwin, project, local, interrupt
):
    with held_midway(graytwin, project) as process:
        jobs = ",".join(queue())
        process.send_signal(interrupt)
        assert process.wait(30) == -interrupt
    wait_until(lambda: not queue())
    assert output_of("squeue", "--noheader", "--states=all", f"--jobs={jobs}", "--format=%T") == "CANCELLED\n" * 4
    (project / "hold").unlink()
    found, _ = answer(graytwin, project, "optimize", "twin.toml", *SLURM)
    assert result(found) == result(local[1]) and len(starts(project)) == 16


def test_a_job_that_somebody_else_cancels_is_retried(graytwin, project, local):
    with held_midway(graytwin, project, "--set", "simulator.retries=1") as process:
        output_of("scancel", queue()[0])
        wait_until(lambda: len(starts(project)) == 9)
        (project / "hold").unlink()
        printed, log = process.communicate(timeout=60)
    assert result(json.loads(printed)) == result(local[1]) and log.count("trying again") == 1


def test_a_wrong_partition_is_named_and_not_remembered(graytwin, project):
    command = [graytwin, "optimize", "twin.toml", *SLURM, "--set", "executor.partition=none"]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert done.returncode == 1 and "invalid partition" in done.stderr and "[executor]" in done.stderr
    assert answer(graytwin, project, "optimize", "twin.toml", "--set", "optimize.max_runs=4")[0]["new_runs"] == 4


def test_the_watcher_trains_through_slurm(graytwin, project, local):
    shutil.copytree(local[0] / "twin.graytwin/runs" / starts(local[0])[0][0] / "output", project / "data")
    expected, _ = answer(graytwin, project, "gradient", "twin.toml", "--data", "data", "--out", "local")

    def all_jobs():
        return output_of("squeue", "--noheader", "--states=all").splitlines()

    before = len(all_jobs())
    watcher = Watcher([graytwin, "watch", "twin.toml", "--json", "--data", "data", *SLURM], project)
    try:
        event = watcher.wait_for("gradient", "failed", "error", seconds=60)
    finally:
        watcher.kill()
    assert event["event"] == "gradient" and event["controls"] == expected["controls"], event
    assert len(all_jobs()) == before + 1
    assert (project / "twin.graytwin/job/training.log").read_text()


def test_a_restarted_watcher_finds_its_job_and_a_stopped_one_cancels_it(graytwin, project, local):
    shutil.copytree(local[0] / "twin.graytwin/runs" / starts(local[0])[0][0] / "output", project / "data")
    command = [graytwin, "watch", "twin.toml", "--data", "data", *SLURM, "--set", "executor.arguments=['--hold']"]
    watcher = Watcher([*command, "--json"], project)
    try:
        wait_until(queue)
    finally:
        watcher.kill()
    jobs = queue()
    with subprocess.Popen(command, cwd=project, stderr=subprocess.PIPE, text=True) as restarted:
        try:
            assert any("rejoining" in line for line in restarted.stderr)
            assert queue() == jobs and len(jobs) == 1
            restarted.terminate()
            assert restarted.wait(30) == 0
        finally:
            restarted.kill()
    assert not queue()
