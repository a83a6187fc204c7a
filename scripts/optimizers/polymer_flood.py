"""The problem of configs/polymer-npv.toml, on one rock or on several, with Flow as the only judge."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import resfo
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

Array = NDArray[np.float64]
PATH = Path(__file__).resolve().parents[2] / "configs/polymer-npv.toml"
CONFIG = tomllib.loads(PATH.read_text())
DATA = PATH.parent / CONFIG["data"]["path"]
DECK = DATA.with_name("deck")
LOW, HIGH = (CONFIG["optimize"]["controls"][0][key] for key in ("min", "max"))
STEPS, SHAPE = 25, (3, 15, 16)
# The peers see each rate as a share of its range, in the deck's order: both injectors of one step, then the next.
SUMS = np.kron(np.eye(STEPS), [1.0, 1.0])
CAP = (CONFIG["optimize"]["constraints"][0]["max"] - 2 * LOW) / (HIGH - LOW)


def summary(output: Path) -> Callable[[str], Array]:
    """By keyword, a row for each time step and a column for each well."""
    keywords = next(array for name, array in resfo.read(output / "BLOCK.SMSPEC") if name == "KEYWORDS")
    rows = np.array([array for name, array in resfo.read(output / "BLOCK.UNSMRY") if name == "PARAMS  "], dtype=float)
    return lambda keyword: rows[:, np.asarray(keywords) == keyword.ljust(8).encode()]


def net_present_value(output: Path) -> float:
    """From Flow's summary alone, so that graytwin has no part in judging any method."""
    columns, prices = summary(output), CONFIG["objective"]
    costs = {"WWPR": "water_cost", "WWIR": "injection_cost", "WCIR": "polymer_cost"}
    cash = prices["oil_price"] * columns("WOPR") - sum(prices[price] * columns(key) for key, price in costs.items())
    discount = (1 + prices["discount_rate"]) ** (-columns("TIME") / 365.25)
    return float(np.sum(cash * columns("TIMESTEP") * discount))


def start() -> Array:
    return (summary(DATA)("WWIR")[:, :2].ravel() - LOW) / (HIGH - LOW)


def grid(realization: int) -> str:
    """The example's own for the first, and for the others that with a smooth random factor on the permeability."""
    text = (DECK / "GRID.INC").read_text()
    if realization == 0:
        return text
    field = gaussian_filter(np.random.default_rng(realization).normal(size=SHAPE), (1, 2, 2))
    factors = np.exp(0.5 * field.ravel() / field.std())

    def scaled(match: re.Match[str]) -> str:
        values = np.array(match[2].split(), dtype=float) * factors
        return match[1] + "".join(f" {value:.6g}\n" for value in values) + "/"

    return re.sub(r"(PERM[XYZ]\n)([^/]*)/", scaled, text)


class Flow:
    """Keeps each run's value and duration in a file, so that a later call repeats none."""

    def __init__(self, record: Path) -> None:
        self.record = record
        self.known = dict(map(json.loads, record.read_text().splitlines())) if record.exists() else {}

    def __call__(self, shares: Array, realization: int) -> tuple[float, float]:
        key = f"{realization} {shares.round(9).tolist()}"
        if key not in self.known:
            began = time.monotonic()
            self.known[key] = simulate(LOW + shares * (HIGH - LOW), realization), time.monotonic() - began
            with self.record.open("a") as file:
                print(json.dumps([key, self.known[key]]), file=file)
        value, seconds = self.known[key]
        return value, seconds


def simulate(rates: Array, realization: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder, left = Path(shutil.copytree(DECK, Path(scratch, "run"))), iter(rates)
        deck = folder / "BLOCK.DATA"
        deck.write_text(re.sub(r"(?<=WATER OPEN RATE )\S+", lambda _: str(next(left)), deck.read_text()))
        (folder / "GRID.INC").write_text(grid(realization))
        environment = os.environ | CONFIG["simulator"]["environment"]
        subprocess.run(CONFIG["simulator"]["command"], cwd=folder, env=environment, check=True, capture_output=True)
        return net_present_value(folder / "output")
