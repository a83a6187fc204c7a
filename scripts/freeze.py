"""Freeze the answers on the runs in tests/cases, which tests/e2e/frozen.rs then holds the command to.

Usage: python3 scripts/freeze.py GRAYTWIN [PREFIX ...]

With prefixes, such as `simple/` or `laws/rod`, only those runs are frozen anew. Freeze a run again only when its answer
has changed for a reason that you can name.
"""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests/cases"
FROZEN = CASES / "frozen.json"
# Of more controls than this, an even sample is kept.
MOST_CONTROLS = 40
# Their keys are the user's own words, or differ from run to run.
FREE_TABLES = {"/settings", "/figures/field_mismatch"}

# tests/e2e/search.rs holds these to their truths.
UNFROZEN = {"laws/spectral", "laws/small-tube"}

AS_SCALAR = ["plugin=buckley-leverett", "twin={}"]
SETTINGS = {
    "scalar/own/leftward": ["controls.source='0.1 * (1 + t) * cos(2 * pi * x)'"],
    "scalar/own/traffic": ["twin.boundary='open'"],
    "reservoir/own/wells": ["controls.bhps=true"],
    "reservoir/own/lab": ["controls.concentrations=true"],
}
# Further runs of a case, with more settings.
VARIANTS = {
    "laws/small-klein as scalar-law": [*AS_SCALAR, "controls={shape=[1,8]}"],
    "laws/lax-friedrichs as scalar-law": AS_SCALAR,
    "reservoir/own/waterflood with inferred tables": ["twin.relative_permeability='infer'"],
    "simple/velocity-wall-law with learned laws": ["twin.learn=['eddy-viscosity', 'wall-law']"],
    "bend/ordinary/mass-flow with its inlet named": ["twin.boundaries.inlet.U='massFlowRate'"],
}
CONFIGS = {
    "scalar": "buckley-leverett",
    "bend/ideal": "return-bend-ideal",
    "bend/real": "return-bend",
    "reservoir/field": "polymer-field",
    "reservoir": "polymer-reservoir",
}


def names() -> list[str]:
    files = [*CASES.rglob("truth.json"), *CASES.glob("reservoir/small/*/twin.toml")]
    cases = {str(file.parent.relative_to(CASES)) for file in files if (file.parent / "output").exists()}
    return sorted([*(cases - UNFROZEN), *VARIANTS])


def job(name: str) -> dict[str, Any]:
    """The config and the data, from the repository's root, and the settings."""
    case = name.split()[0]
    settings = [*SETTINGS.get(case, []), *VARIANTS.get(name, [])]
    if case.startswith("scalar/") and case not in ("scalar/wide", "scalar/medium", "scalar/narrow"):
        settings.append("controls.shape=[5, 10]")
    if (known := CASES / case / "known.json").exists() and case.startswith("reservoir/own/"):
        settings += [f"twin.{key}={value}" for key, value in json.loads(known.read_text()).items()]
    config = f"tests/cases/{case}/twin.toml"
    if not (ROOT / config).exists():
        config = next(f"configs/{stem}.toml" for start, stem in CONFIGS.items() if case.startswith(start))
    return {"config": config, "data": f"tests/cases/{case}/output", "settings": settings}


def answer(graytwin: str, name: str) -> dict[str, Any]:
    run = job(name)
    with tempfile.TemporaryDirectory() as out:
        command = [graytwin, "gradient", ROOT / run["config"], "--data", ROOT / run["data"], "--out", out, "--json"]
        command += [word for setting in run["settings"] for word in ("--set", setting)]
        found: dict[str, Any] = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return found


def error(name: str, found: dict[str, Any]) -> float | None:
    """The relative error, if the case has a true gradient."""
    path = CASES / name.split()[0] / "truth.json"
    if not path.exists():
        return None
    got = {control["name"]: control["gradient"] for control in found["controls"]}
    truth = {control["name"]: control["gradient"] for control in json.loads(path.read_text())["controls"]}
    return math.hypot(*(got[key] - value for key, value in truth.items())) / math.hypot(*truth.values())


def tables(value: Any, path: str = "") -> Iterator[tuple[str, set[str]]]:
    """The keys of each table in an answer, by its path without the indices of lists."""
    if isinstance(value, dict) and path not in FREE_TABLES:
        yield path, set(value)
        for key, item in value.items():
            yield from tables(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from tables(item, path)


def record(name: str, found: dict[str, Any]) -> dict[str, Any]:
    sample = found["controls"][:: math.ceil(len(found["controls"]) / MOST_CONTROLS) | 1]
    return {
        **job(name),
        "plugin": found["plugin"]["name"],
        "verdict": found["verdict"],
        "scheme": found["scheme"],
        "error": error(name, found),
        "gradient": {control["name"]: float(f"{control['gradient']:.9e}") for control in sample},
    }


def main(graytwin: str, *prefixes: str) -> None:
    frozen = json.loads(FROZEN.read_text()) if FROZEN.exists() else {"keys": {}, "runs": {}}
    keys: dict[str, set[str]] = {}
    for name in names():
        if name.startswith(prefixes or ""):
            found = answer(graytwin, name)
            frozen["runs"][name] = record(name, found)
            print(name, found["verdict"], frozen["runs"][name]["error"])
            for path, own in tables(found):
                keys[path] = keys.get(path, own) & own
    # A key that is frozen stays, since programs rely on it. A few runs cannot tell which keys every answer has.
    for path, own in keys.items() if not prefixes else ():
        frozen["keys"][path] = sorted(own.union(frozen["keys"].get(path, [])))
    parts = [
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(rows[key])}" for key in sorted(rows)) + "\n}"
        for part, rows in frozen.items()
    ]
    FROZEN.write_text("{" + ",\n".join(parts) + "}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
