"""Finds the steady tutorials, and takes each as far as its solver's start."""

import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import coarsening
import foamcase as fc
from flows import Flow

# The flows of the last are solved by simpleFoam, whose equations it has.
SOLVERS = ("simpleFoam", "porousSimpleFoam", "buoyantBoussinesqSimpleFoam", "rhoSimpleFoam", "adjointOptimisationFoam")
# In place of the functions that Allrun calls. These coarsen, run all on one core, and stop before the solver.
SHELL = """
runApplication() {
    while [ "${1#-}" != "$1" ]; do case $1 in -s | -decomposeParDict) shift ;; esac; shift; done
    case $1 in
        %s) exit 0 ;;
        decomposePar | reconstructPar* | checkMesh | patchSummary) ;;
        *) "$@" ;;
    esac
}
runParallel() { runApplication "$@"; }
getApplication() { echo simpleFoam; }
restore0Dir() { rm -rf 0; cp -r 0.orig 0; }
canCompile() { false; }
blockMesh() { "$PYTHON" "$COARSEN" blockMesh "${2:-system/blockMeshDict}" "$SHARE"; command blockMesh "$@"; }
snappyHexMesh() { "$PYTHON" "$COARSEN" snappyHexMesh system/snappyHexMeshDict "$LEVELS"; command snappyHexMesh "$@"; }
""" % " | ".join(SOLVERS)
SPARE = 1.25  # a mesh may have so many times the cells that are aimed at


def text_of(path: Path) -> str:
    """A dictionary with no comments; empty if there is none."""
    text = path.read_text(errors="replace") if path.is_file() else ""
    return re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.S)


def entry(text: str, key: str, default: str = "") -> str:
    found = re.search(rf"\b{key}\s+([^;{{]+);", text)
    return found[1].strip() if found else default


def solver_of(case: Path) -> str:
    return entry(text_of(case / "system/controlDict"), "application")


def steady(tutorials: Path) -> list[str]:
    """Those in the solvers' own folders, and the steady starts of others; not the checks of an optimized shape."""
    cases = sorted(path.parents[1] for path in tutorials.rglob("system/controlDict"))
    names = [str(case.relative_to(tutorials)) for case in cases if solver_of(case) in SOLVERS]
    return [name for name in names if re.search(rf"[/_]({'|'.join(SOLVERS)})\b", name) and "reEval" not in name]


def write_control(case: Path, solver: str, end: int, interval: int, digits: str) -> None:
    fc.write(case / "system/controlDict", f"application {solver};", "startFrom latestTime;", "stopAt endTime;",
             f"endTime {end};", "deltaT 1;", "writeControl timeStep;", f"writeInterval {interval};",
             "writeFormat ascii;", f"writePrecision {digits};", "writeCompression off;")


def append(path: Path, text: str) -> None:
    path.write_text(f"{path.read_text()}\n{text}\n")


def unpack(case: Path) -> None:
    for path in [path for path in case.rglob("*.gz") if path.parent.name not in ("triSurface", "geometry")]:
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
        path.unlink()


def copy(tutorial: Path, case: Path) -> None:
    """Schemes, tolerances and digits stay the tutorial's. Its function objects are dropped."""
    shutil.rmtree(case.parent, ignore_errors=True)
    shutil.copytree(tutorial, case, ignore=shutil.ignore_patterns("reEval"))
    control = text_of(case / "system/controlDict")
    solver, end = entry(control, "application"), entry(control, "endTime")
    if solver == "adjointOptimisationFoam":
        primal = text_of(case / "system/optimisationDict").split("primalSolvers")[1]
        solver, end = "simpleFoam", entry(primal, "nInitialIters") or entry(primal, "nIters")
        append(case / "system/fvSolution", "SIMPLE { %s }" % re.findall(r"residualControl\s*{[^}]*}", primal)[0])
        (case / "constant/dynamicMeshDict").unlink(missing_ok=True)
        if "topOSource" in text_of(case / "system/fvOptions"):
            (case / "system/fvOptions").unlink()
    last = int(float(end))
    write_control(case, solver, last, last, entry(control, "writePrecision", "6"))
    for script in case.glob("Allrun*"):
        text = re.sub(r"^(cd .*0%/|\. .*Functions|canCompile \|\| exit).*", "", script.read_text(), flags=re.M)
        script.write_text("#!/bin/bash -e" + SHELL + text.replace("parallel=true", "parallel=false"))


def prepare(tutorials: Path, name: str, flow: Flow, case: Path) -> None:
    """The case gets its parent folder to itself. Where blocks are refined, it takes some tries to coarsen them."""
    share = 1.0
    for _ in range(4):
        copy(tutorials / name, case)
        env = {"FOAM_TUTORIALS": tutorials, "TUTORIAL": tutorials / name, "PYTHON": sys.executable,
               "COARSEN": coarsening.__file__, "SHARE": share, "LEVELS": flow.levels}
        script = f"{SHELL}{flow.setup}\n{'./Allrun' if (case / 'Allrun').exists() else 'blockMesh'}"
        done = subprocess.run(["bash", "-ec", script], cwd=case, capture_output=True, text=True,
                              env=os.environ | {key: str(value) for key, value in env.items()})
        if done.returncode:
            raise RuntimeError(f"Allrun failed:\n{done.stdout[-1000:]}{done.stderr}")
        unpack(case)
        excess = coarsening.excess(case)
        if excess <= SPARE:
            return
        if "Creating block mesh" not in done.stdout:
            if excess > 2:  # a mesh that comes ready
                coarsening.halve(case)
                for field in case.glob("0/dxidXj*"):  # on the fine mesh's points
                    field.unlink()
            return
        share /= excess
