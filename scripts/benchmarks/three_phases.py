"""A deck of any size with live oil, gas and water, whose ministeps Flow chooses itself."""

import sys
from pathlib import Path

import numpy as np
from measure import ROOT
from scipy.ndimage import gaussian_filter

sys.path.insert(0, str(ROOT / "scripts/calibration"))
from flow_decks import DENSITY, EVERY_STEP, ROCK  # noqa: E402
from flow_features import LIVE_OIL  # noqa: E402

SPACING = 20


def write(folder: Path, shape: tuple[int, int, int], steps: list[float]) -> Path:
    """Producers alternate with injectors of water and of gas, 20 cells apart. The rock's permeability is lognormal."""
    nx, ny, nz = shape
    noise = gaussian_filter(np.random.default_rng(1).normal(size=shape[::-1]), (1, 3, 3))
    permeability = "\n".join(f"{value:.1f}" for value in 100 * np.exp(0.8 * noise.ravel() / noise.std()))
    sites, producers, injectors = [], [], []
    for i, j in np.ndindex(nx // SPACING, ny // SPACING):
        name, phase = f"W{i}-{j}", "OIL" if (i + j) % 2 == 0 else ("WATER", "GAS")[i % 2]
        sites.append(f" {name} G {SPACING * i + 10} {SPACING * j + 10} 1* {phase} /\n")
        if phase == "OIL":
            producers.append(f" {name} OPEN LRAT 3* {20 * nz} 1* 100 /\n")
        else:
            injectors.append(f" {name} {phase} OPEN RATE {(20 if phase == 'WATER' else 2500) * nz} 1* 400 /\n")
    cells = nx * ny * nz
    sections = [
        f"RUNSPEC\nDIMENS\n {nx} {ny} {nz} /\n{LIVE_OIL.phases}METRIC\nSTART\n 1 JAN 2020 /\nUNIFOUT",
        f"TABDIMS\n 1 1 20 20 /\nEQLDIMS\n 1 /\nWELLDIMS\n {len(sites)} {nz} 1 {len(sites)} /",
        f"GRID\nINIT\nDX\n {cells}*25 /\nDY\n {cells}*25 /\nDZ\n {cells}*2 /\nTOPS\n {nx * ny}*{2030 - 2 * nz} /",
        f"PORO\n {cells}*0.2 /\nPERMX\n{permeability} /\nCOPY\n PERMX PERMY /\n PERMX PERMZ /\n/",
        "MULTIPLY\n PERMZ 0.1 /\n/",
        f"PROPS\n{LIVE_OIL.fluids}DENSITY\n{DENSITY}{ROCK}SOLUTION\n{LIVE_OIL.equilibrium}{EVERY_STEP}SUMMARY\nTIMESTEP",
        f"SCHEDULE\nWELSPECS\n{''.join(sites)}/\nCOMPDAT\n 'W*' 2* 1 {nz} OPEN 2* 0.2 /\n/",
        f"WCONPROD\n{''.join(producers)}/\nWCONINJE\n{''.join(injectors)}/",
        *(f"TSTEP\n {days} /" for days in steps),
    ]
    folder.mkdir(parents=True)
    (folder / "LARGE.DATA").write_text("\n".join(sections) + "\nEND\n")
    return folder / "LARGE.DATA"
