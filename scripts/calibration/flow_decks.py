"""Small decks for OPM Flow, and their true gradients by central differences.

A deck is a waterflood of 90 cells with two injectors and three producers, to which a `Model` adds its keywords.
"""

import json
import math
import os
import random
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import resfo

SERIAL = {
    "OMP_NUM_THREADS": "1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    # Runs side by side would share one such folder, and one that ends removes it under one that starts.
    "OMPI_MCA_orte_create_session_dirs": "0",
}
FLAGS = ["--threads-per-process=1", "--enable-async-ecl-output=false", "--enable-terminal-output=false"]
TOLERANCES = {
    "tolerance-cnv": 1e-6,
    "tolerance-cnv-relaxed": 1e-6,
    "tolerance-mb": 1e-10,
    "tolerance-wells": 1e-8,
    "relaxed-well-flow-tol": 1e-8,
}
REPLAY = """--relaxed-max-pv-fraction=0 --newton-max-iterations=100 --max-single-precision-days=0
--ecl-enable-drift-compensation=false --time-step-control=hardcoded --solver-max-growth=1e9""".split()
CELLS = 90
# Of the differences, as shares of the control. Flow's objective has jumps, so a step over which its two sides differ
# by more than BEND gives way to the next.
STEPS, BEND = (0.002, 0.0005, 0.0001), 0.01
# Two items of INTEHEAD, and the first of the totals of oil, water and gas in XWEL.
WELLS, XWEL_STRIDE, TOTALS = 16, 26, 18

SWOF = (
    "SWOF\n 0.2 0 1 0.6\n 0.3 0.02 0.68 0.35\n 0.45 0.11 0.33 0.18\n 0.6 0.3 0.1 0.08\n 0.8 0.65 0 0.02\n 1 1 0 0 /\n"
)
PVTW = "PVTW\n 200 1.01 4e-5 0.5 0 /\n"
PVCDO = "PVCDO\n 200 1.1 1.2e-4 2 0 /\n"
DENSITY = " 820 1020 0.9 /\n"
ROCK = "ROCK\n 230 5e-5 /\n"
WELL_SITES = """WELSPECS
 I1 GI 1 1 1* WATER /
 I2 GI 1 5 1* WATER /
 P1 GP 6 1 1* OIL /
 P2 GP 6 5 1* OIL /
 P3 GP 4 3 1* OIL /
/
COMPDAT
 'I*' 2* 2 3 OPEN 2* 0.2 /
 'P*' 2* 1 2 OPEN 2* 0.2 /
/
"""
INJECTORS = "WCONINJE\n I1 WATER OPEN RATE 300 1* 500 /\n I2 WATER OPEN RATE 200 1* 500 /\n/\n"
PRODUCERS = "WCONPROD\n P1 OPEN LRAT 3* 150 1* 50 /\n P2 OPEN ORAT 100 4* 50 /\n P3 OPEN BHP 5* 185 /\n/\n"
EVERY_STEP = "RPTRST\n BASIC=2 /\n"
VECTORS = "TIMESTEP\nFOPT\nWWIR\n/\n"


@dataclass(frozen=True)
class Control:
    name: str
    value: float
    keyword: str  # sets it, with {} for the value


def target(name: str, mode: str, value: float) -> Control:
    return Control(name, value, f"WELTARG\n {name.partition('/')[0]} {mode} {{}} /\n/\n")


@dataclass(frozen=True)
class Model:
    seed: int = 0
    phases: str = "OIL\nWATER\n"
    runspec: str = ""
    tables: int = 1
    pvt_tables: int = 1
    regions_of_equilibrium: int = 1
    grid: str = ""
    fluids: str = SWOF + PVCDO + PVTW
    rock: str = ROCK
    props: str = ""
    regions: str = ""
    equilibrium: str = "EQUIL\n 2000 200 2040 0 1900 0 /\n"
    solution: str = ""
    # The requests for restarts in SOLUTION and in SCHEDULE, and for summary vectors.
    restarts: tuple[str, str] = (EVERY_STEP, "")
    summary: str = VECTORS
    sites: str = WELL_SITES
    wells: str = INJECTORS + PRODUCERS
    # Further keywords, by the report step before which they stand.
    events: dict[int, str] = field(default_factory=dict)
    steps: tuple[float, ...] = (10, 20, 30, 30, 30, 30, 30, 30)
    controls: tuple[Control, ...] = (target("I1/2", "WRAT", 300), target("I2/5", "WRAT", 200))
    produced: str = "oil"
    flags: tuple[str, ...] = ()
    # Whether the deck is left beside the output, and whether the summary is.
    keeps_deck: bool = True
    keeps_summary: bool = True


def deck(model: Model, moved: Control | None = None, value: float = 0) -> str:
    draw = random.Random(model.seed)
    permeability = " ".join(f"{120 * math.exp(draw.gauss(0, 0.5)):.1f}\n" for _ in range(CELLS))
    porosity = " ".join(f"{draw.uniform(0.2, 0.3):.3f}\n" for _ in range(CELLS))
    tops = " ".join(str(2010 - 2 * (cell % 6)) for cell in range(30))
    schedule = ""
    for step, days in enumerate(model.steps):
        is_moved = moved is not None and int(moved.name.rpartition("/")[2]) == step
        before, after = (
            moved.keyword.format(repr(v)) if moved and is_moved else "" for v in (value, moved and moved.value)
        )
        schedule += f"{model.events.get(step, '')}{before}TSTEP\n {days} /\n{after}"
    return f"""RUNSPEC
DIMENS
 6 5 3 /
{model.phases}METRIC
START
 1 JAN 2020 /
UNIFOUT
TABDIMS
 {model.tables} {model.pvt_tables} 20 20 /
EQLDIMS
 {model.regions_of_equilibrium} /
WELLDIMS
 6 4 5 6 /
{model.runspec}GRID
INIT
DX
 90*50 /
DY
 90*50 /
DZ
 90*5 /
TOPS
 {tops} /
PORO
 {porosity} /
PERMX
 {permeability} /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
MULTIPLY
 PERMZ 0.2 /
/
{model.grid}PROPS
{model.fluids}DENSITY
{DENSITY * model.pvt_tables}{model.rock}{model.props}REGIONS
{model.regions}SOLUTION
{model.equilibrium}{model.solution}{model.restarts[0]}SUMMARY
{model.summary}SCHEDULE
{model.restarts[1]}{model.sites}{model.wells}{schedule}END
"""


def run(text: str, folder: Path, flags: list[str], seconds: float = 300) -> Path:
    """Runs a deck in an emptied folder, and returns the stem of the results."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "CASE.DATA").write_text(text, "latin-1")
    command = ["flow", "CASE.DATA", *FLAGS, *flags]
    subprocess.run(command, cwd=folder, env={**os.environ, **SERIAL}, check=True, capture_output=True, timeout=seconds)
    return folder / "CASE"


def arrays(stem: Path, suffix: str, name: str) -> list[Any]:
    entries = resfo.lazy_read(stem.with_suffix(suffix))
    return [entry.read_array() for entry in entries if entry.read_keyword().strip() == name]


def ministep_times(stem: Path) -> list[float]:
    return [float(row[0]) for row in arrays(stem, ".UNSMRY", "PARAMS")]


def produced(stem: Path, phase: str) -> float:
    """From the wells' totals in the last restart, which are in double precision."""
    header, wells = arrays(stem, ".UNRST", "INTEHEAD")[-1], arrays(stem, ".UNRST", "XWEL")[-1]
    column = TOTALS + ["oil", "water", "gas"].index(phase)
    return float(wells.reshape(-1, header[XWEL_STRIDE])[: header[WELLS], column].sum())


def replaying(times: list[float], scratch: Path, slack: float = 1) -> list[str]:
    """The flags for tight tolerances, times `slack`, on these ministeps."""
    (scratch / "times").write_text("".join(f"{time:.30f}\n" for time in [*times, 2 * times[-1]]))
    return [
        *REPLAY,
        *(f"--{name}={slack * tolerance:g}" for name, tolerance in TOLERANCES.items()),
        f"--time-step-control-file-name={scratch / 'times'}",
        f"--initial-time-step-in-days={times[0]:.30f}",
    ]


def write(model: Model, folder: Path) -> None:
    """Fills a folder with `output` of a run at Flow's default tolerances, `twin.toml` and `truth.json`."""
    stem = run(deck(model), folder / "output", [*model.flags])
    full = replace(model, restarts=(EVERY_STEP, ""), summary=model.summary.replace("RPTONLY\n", ""))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        times = ministep_times(
            stem if full.summary == model.summary else run(deck(full), scratch / "run", [*model.flags])
        )
        flags = [*model.flags, *replaying(times, scratch)]

        def objective(control: Control, share: float) -> float:
            moved = run(deck(full, control, control.value * share), scratch / f"{id(control)}-{share}", flags)
            if len(ministep_times(moved)) != len(times):
                raise RuntimeError(f"Flow took other ministeps with {control.name} moved")
            return produced(moved, model.produced)

        def slope(control: Control) -> float:
            found = []
            for step in STEPS:
                above, below = objective(control, 1 + step), objective(control, 1 - step)
                up, down = above - middle.result(), middle.result() - below
                found.append((abs(up - down) / max(abs(up + down), 1e-300), (up + down) / (2 * step * control.value)))
                if found[-1][0] < BEND:
                    break
            return min(found)[1]

        # Most of a small run is Flow's start, which two can do at once.
        with ThreadPoolExecutor(2) as pool:
            middle = pool.submit(objective, model.controls[0], 1)
            slopes = zip(model.controls, pool.map(slope, model.controls), strict=True)
            truth = [{"name": one.name, "value": one.value, "gradient": found} for one, found in slopes]
    (folder / "truth.json").write_text(json.dumps({"controls": truth}, indent=1) + "\n")
    kept = {".EGRID", ".INIT", ".UNRST"} | ({".SMSPEC", ".UNSMRY"} if model.keeps_summary else set())
    for file in stem.parent.iterdir():
        if file.suffix not in kept and not (file.suffix == ".DATA" and model.keeps_deck):
            file.unlink()
    has_pressures = any("hp/" in control.name for control in model.controls)
    (folder / "twin.toml").write_text(
        f'plugin = "polymer-reservoir"\n\n[data]\npath = "output"\n\n'
        f"[controls]\nbhps = {str(has_pressures).lower()}\n\n"
        f'[objective]\nkind = "{model.produced}-produced"\n'
    )
