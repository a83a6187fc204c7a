"""Finds the steady tutorials, and takes each as far as its solver's start."""

import gzip
import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import foamcase as fc

# The flows of the third are solved by simpleFoam, whose equations it has.
SOLVERS = ("simpleFoam", "rhoSimpleFoam", "adjointOptimisationFoam")
FIELDS = ("U", "p", "T", "nut", "alphat", "nuTilda", "k", "epsilon", "omega")
# Debian leaves out the functions that Allrun calls. These run all on one core, and stop before the solver.
SHELL = """
runApplication() {
    while [ "${1#-}" != "$1" ]; do case $1 in -s | -decomposeParDict) shift ;; esac; shift; done
    case $1 in
        simpleFoam | rhoSimpleFoam | adjointOptimisationFoam) exit 0 ;;
        decomposePar | reconstructPar*) ;;
        *) "$@" ;;
    esac
}
runParallel() { runApplication "$@"; }
getApplication() { echo simpleFoam; }
restore0Dir() { rm -rf 0; cp -r 0.orig 0; }
"""


def text_of(path: Path) -> str:
    """A dictionary with no comments; empty if there is none."""
    packed = path.with_name(path.name + ".gz")
    data = path.read_bytes() if path.is_file() else gzip.decompress(packed.read_bytes()) if packed.is_file() else b""
    return re.sub(r"//[^\n]*|/\*.*?\*/", "", data.decode(errors="replace"), flags=re.S)


def entry(text: str, key: str, default: str = "") -> str:
    found = re.search(rf"\b{key}\s+([^;{{]+);", text)
    return found[1].strip() if found else default


def solver_of(case: Path) -> str:
    return entry(text_of(case / "system/controlDict"), "application")


def steady(examples: Path) -> list[Path]:
    cases = sorted(path.parents[1] for path in examples.rglob("system/controlDict"))
    return [case for case in cases if solver_of(case) in SOLVERS]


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


def prepare(tutorial: Path, examples: Path, case: Path, seconds: float) -> None:
    """Schemes, tolerances and digits stay the tutorial's. Its function objects are dropped."""
    shutil.rmtree(case, ignore_errors=True)
    shutil.copytree(tutorial, case)
    unpack(case)
    control = text_of(case / "system/controlDict")
    solver, end = entry(control, "application"), entry(control, "endTime")
    if solver == "adjointOptimisationFoam":
        primal = text_of(case / "system/optimisationDict").split("primalSolvers")[1]
        solver, end = "simpleFoam", entry(primal, "nIters")
        if "useSolverNameForFields" in primal:  # of several flows the first counts, under the plain names
            fc.edit(case / "system/fvSchemes", r"(?<=\w)%s\b" % re.findall(r"\w+", primal)[0], "")
        append(case / "system/fvSolution", "SIMPLE { %s }" % re.findall(r"residualControl\s*{[^}]*}", primal)[0])
    last = max(1, int(float(end)))
    write_control(case, solver, last, last, entry(control, "writePrecision", "6"))
    script = (case / "Allrun").read_text() if (case / "Allrun").exists() else "blockMesh"
    script = re.sub(r"^(cd .*0%/|\. .*Functions).*", "", script, flags=re.M)
    env = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "FOAM_TUTORIALS": str(examples)}
    command = ["timeout", str(seconds), "sh", "-ec", SHELL + script]
    subprocess.run(command, cwd=case, env=env, capture_output=True, check=True)
    unpack(case)


def fingerprint(case: Path) -> str:
    """The same for tutorials that differ only in their adjoint or their optimizer."""
    names = ["constant/polyMesh/points", "constant/transportProperties", "constant/turbulenceProperties"]
    texts = [text_of(case / name).split("}", 1)[-1] for name in names + [f"0/{field}" for field in FIELDS]]
    schemes = text_of(case / "system/fvSchemes").split("}", 1)[-1].splitlines()
    texts += [line for line in schemes if not re.search(r"Ua|[nN]uaTilda|\b[dmp]a\b|DaConv|phi\w|\.T\(\)", line)]
    texts += re.findall(r'equations\s*{[^}]*?\bU[.*"]*\s+([\d.]+);', text_of(case / "system/fvSolution"))
    return hashlib.sha256("".join("".join(texts).split()).encode()).hexdigest()[:12]
