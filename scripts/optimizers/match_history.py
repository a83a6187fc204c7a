"""Print the table of docs/history.md: graytwin and ES-MDA match the history of a deck whose permeability is hidden.

Usage: python3 scripts/optimizers/match_history.py GRAYTWIN WORK [graytwin] [es-mda]

Needs Flow, and numpy, scipy, resfo and iterative_ensemble_smoother. It takes about three minutes.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from iterative_ensemble_smoother import ESMDA
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

sys.path.insert(0, str(Path(__file__).parents[1] / "calibration"))
from flow_decks import DENSITY, EVERY_STEP, PVCDO, PVTW, ROCK, SWOF, arrays, run  # noqa: E402

Array = NDArray[np.float64]
SIDE, LAYERS, STEPS, DAYS = 32, 2, 8, 120
CELLS = SIDE * SIDE * LAYERS
# Of the logarithm of the permeability. Both methods are told these.
SPREAD, LENGTH = 0.8, 6.0
INJECTORS = {"I1": (9, 9), "I2": (24, 9), "I3": (9, 24), "I4": (24, 24)}
PRODUCERS = {f"P{at + 1}": (1 + 15 * (at % 3), 1 + 15 * (at // 3)) for at in range(9)}
# Of a rate of oil, a rate of water and a bottom-hole pressure.
ERRORS = np.array([5.0, 5.0, 2.0])
CONFIG = f"""plugin = "polymer-reservoir"
data = {{ path = "PRIOR.DATA", history = "history.csv" }}
controls = {{ rates = false, rock = true }}
objective = {{ kind = "history-mismatch", oil_error = {ERRORS[0]}, water_error = {ERRORS[1]}, bhp_error = {ERRORS[2]} }}

[optimize]
goal = "minimize"
max_runs = 10
controls = [
    {{ spread = {SPREAD}, length = {LENGTH} }},
    {{ name = "MULTPV/*/*/*", spread = 0.01 }},
]
"""


def field(seed: int) -> Array:
    """Its correlation is 1/e at LENGTH."""
    margin = int(2 * LENGTH)
    noise = np.random.default_rng(seed).normal(size=np.add((LAYERS, SIDE, SIDE), 2 * margin))
    smooth = gaussian_filter(noise, LENGTH / 2, mode="wrap")
    return np.ravel(SPREAD * smooth[margin:-margin, margin:-margin, margin:-margin] / smooth.std())


def deck(logarithms: Array) -> str:
    sites = "".join(f" {name} G {i} {j} 1* OIL /\n" for name, (i, j) in (INJECTORS | PRODUCERS).items())
    permeability = "".join(f" {150 * np.exp(value):.6g}\n" for value in logarithms)
    return f"""RUNSPEC\nDIMENS\n {SIDE} {SIDE} {LAYERS} /\nOIL\nWATER\nMETRIC\nSTART\n 1 JAN 2020 /\nUNIFOUT
WELLDIMS\n 13 2 1 13 /\nGRID\nINIT\nDX\n {CELLS}*25 /\nDY\n {CELLS}*25 /\nDZ\n {CELLS}*5 /\nTOPS\n {SIDE * SIDE}*2000 /
PORO\n {CELLS}*0.2 /\nPERMX\n{permeability}/\nCOPY\n PERMX PERMY /\n PERMX PERMZ /\n/\nMULTIPLY\n PERMZ 0.1 /\n/
PROPS\n{SWOF}{PVCDO}{PVTW}DENSITY\n{DENSITY}{ROCK}SOLUTION\nEQUIL\n 2000 200 2100 0 /\n{EVERY_STEP}SUMMARY\nTIMESTEP
SCHEDULE\nWELSPECS\n{sites}/\nCOMPDAT\n '*' 2* 1 2 OPEN 1* 10 0.2 /\n/\nWCONINJE\n 'I*' WATER OPEN RATE 150 1* 900 /\n/
WCONPROD\n 'P*' OPEN BHP 5* 170 /\n/\nTSTEP\n {STEPS}*{DAYS} /\nEND\n"""


def wells_of(stem: Path) -> Array:
    """By report step and well, the rates of oil and water and the bottom-hole pressure."""
    return np.abs(np.reshape(arrays(stem, ".UNRST", "XWEL")[-STEPS:], (STEPS, 13, -1))[:, :, [0, 1, 6]])


def mismatch(simulated: Array, measured: Array) -> float:
    return float(np.sum(((simulated - measured) / ERRORS) ** 2))


def with_graytwin(work: Path, measured: Array) -> tuple[int, float]:
    rows = [
        f"{(step + 1) * DAYS},{name},{','.join(map(str, values))}\n"
        for step, wells in enumerate(measured)
        for name, values in zip(INJECTORS | PRODUCERS, wells, strict=True)
    ]
    (work / "history.csv").write_text("time,well,oil,water,bhp\n" + "".join(rows))
    (work / "PRIOR.DATA").write_text(deck(np.zeros(CELLS)))
    (work / "twin.toml").write_text(CONFIG)
    command = [sys.argv[1], "optimize", str(work / "twin.toml"), "--json"]
    steps = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["steps"]
    best = [step for step in steps if step["result"] in ("start", "accepted")][-1]
    return len(steps), mismatch(wells_of(work / "twin.graytwin" / best["runs"][0]["folder"] / "output/PRIOR"), measured)


def with_es_mda(work: Path, measured: Array, members: int, assimilations: int) -> tuple[int, float]:
    """The least mismatch of any run. One more run, at the last ensemble's mean, is among those counted."""
    variances = np.broadcast_to(ERRORS**2, measured.shape).ravel()
    smoother = ESMDA(variances, measured.ravel(), alpha=assimilations, seed=1)
    fields, found = np.transpose([field(100 + member) for member in range(members)]), []
    for _ in range(assimilations):
        results = [wells_of(run(deck(column), work / "member", [])) for column in fields.T]
        found += [mismatch(result, measured) for result in results]
        smoother.prepare_assimilation(Y=np.reshape(results, (members, -1)).T)
        fields = smoother.assimilate_batch(X=fields)
    found.append(mismatch(wells_of(run(deck(fields.mean(axis=1)), work / "member", [])), measured))
    return len(found), min(found)


def main() -> None:
    work, chosen = Path(sys.argv[2]).resolve(), sys.argv[3:] or ["graytwin", "es-mda"]
    measured = wells_of(run(deck(field(1)), work / "truth", []))
    first = mismatch(wells_of(run(deck(np.zeros(CELLS)), work / "member", [])), measured)
    print(f"The mismatch starts at {first:.4g}.\n")
    print("| Method | Flow runs | Mismatch | It falls by | Wall time |\n|---|---|---|---|---|")
    # The ensembles' members and assimilations.
    for name, shape in [("graytwin", None), ("es-mda", (9, 1)), ("es-mda", (33, 6))]:
        if name in chosen:
            began = time.monotonic()
            runs, last = with_es_mda(work, measured, *shape) if shape else with_graytwin(work, measured)
            print(
                f"| {name} | {runs} | {last:.4g} | {first / last:.1f} | {time.monotonic() - began:.0f} s |", flush=True
            )


if __name__ == "__main__":
    main()
