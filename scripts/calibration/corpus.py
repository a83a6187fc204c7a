"""The calibration's runs of real simulators, in two parts that share no feature."""

import importlib
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

# Each has a module NAME_runs. Its RUNS write a run, and its HELD_OUT are the first words of those that are held out.
SOURCES = {
    "stored": "the test cases",
    "pyclaw": "PyClaw",
    "library": "scikit-fem, findiff and FiPy",
    "simplefoam": "simpleFoam",
    "openfoam": "rhoSimpleFoam",
    "flow": "Flow",
    "flood": "Flow, polymer floods",
}


def runs(root: Path, source: str, part: str) -> Iterator[Path]:
    """The folders under `root`. Those that are missing are made."""
    module = importlib.import_module(f"{source}_runs")
    for name, write in module.RUNS.items():
        folder = root / source / name
        if name.startswith(module.HELD_OUT) != (part == "held-out"):
            continue
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            try:
                write(folder)
            except (RuntimeError, ValueError) as error:
                print(f"{source}/{name} is left out, as its simulator fails: {error}", file=sys.stderr)
                continue
            (folder / "done").touch()
        yield folder
