"""Print the table of docs/optimize.md: graytwin and a tuned ropt on a polymer flood, with one rock and with ten.

Usage: python3 scripts/optimizers/compare.py GRAYTWIN WORK

WORK keeps ropt's runs for the next call. Needs Flow, and numpy, scipy, ropt and resfo. It takes about half an hour.
"""

import contextlib
import itertools
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polymer_flood as flood
from polymer_flood import Array
from ropt.simple import optimize

BUDGET, TRIAL = 500, 40
# As shares of the rates' range; and factors on the objective, which set the length of SLSQP's first step.
PERTURBATIONS, FACTORS = (0.01, 0.05, 0.2), (10, 100, 1000)


@dataclass
class Point:
    """Controls that were run on every realization, with the runs and the time spent up to them."""

    value: float
    runs: int
    seconds: float


class BudgetSpent(Exception):
    pass


class Ropt:
    """SLSQP on ensemble gradients. Where it stops before its budget, it starts again from its best point."""

    def __init__(self, flow: flood.Flow, count: int, perturbation: float, factor: float) -> None:
        self.flow, self.count, self.perturbation, self.factor = flow, count, perturbation, factor
        self.values: dict[bytes, dict[int, float]] = {}
        self.points: list[Point] = []
        self.best, self.runs, self.seconds, self.budget = flood.start(), 0, 0.0, 0

    def objective(self, shares: Array, context: Any) -> float:
        values = self.values.setdefault(shares.round(9).tobytes(), {})
        if context.realization not in values:
            if self.runs >= self.budget:
                raise BudgetSpent
            values[context.realization], seconds = self.flow(shares, context.realization)
            self.runs, self.seconds = self.runs + 1, self.seconds + seconds
            if len(values) == self.count and np.all(flood.SUMS @ shares <= flood.CAP + 1e-6):
                mean = sum(values.values()) / self.count
                self.best = shares.copy() if all(mean > point.value for point in self.points) else self.best
                self.points.append(Point(mean, self.runs, self.seconds))
        return -self.factor * values[context.realization] / flood.net_present_value(flood.DATA)

    def run(self, budget: int) -> list[Point]:
        self.budget = budget
        limits = {"variable_count": 2 * flood.STEPS, "lower_bounds": 0, "upper_bounds": 1}
        with contextlib.suppress(BudgetSpent):
            for seed in range(1, budget):
                config = {
                    "variables": limits | {"perturbation_magnitudes": self.perturbation, "seed": seed},
                    "linear_constraints": {
                        "coefficients": flood.SUMS,
                        "lower_bounds": -np.inf,
                        "upper_bounds": flood.CAP,
                    },
                    "realizations": {"weights": [1] * self.count},
                    # On an ensemble ropt's own way is one perturbation of each realization.
                    "gradient": {
                        "number_of_perturbations": max(1, 10 // self.count),
                        "merge_realizations": self.count > 1,
                    },
                    "backend": {"method": "slsqp"},
                }
                optimize(config, self.best, self.objective)
        return self.points


def with_graytwin(count: int, out: Path) -> list[Point]:
    settings = [f"optimize.max_runs={8 * count}", "optimize.tolerance=1e-4"]
    if count > 1:
        for at in range(count):
            (out / f"{at}.INC").write_text(flood.grid(at))
        entries = ", ".join(f'{{ name = "{at}" }}' for at in range(count))
        settings += [
            f"optimize.realizations=[{entries}]",
            f'simulator.copy."GRID.INC"="{out}/{{{{ realization }}}}.INC"',
        ]
    command = [sys.argv[1], "optimize", str(flood.PATH), "--out", str(out / "out"), "--threads=1"]
    began = time.monotonic()
    with subprocess.Popen(
        [*command, *(f"--set={one}" for one in settings)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        lines = [(line, time.monotonic() - began) for line in process.stderr or ()]
    if process.returncode:
        raise SystemExit("".join(line for line, _ in lines))
    times = [seconds for line, seconds in lines if line.startswith("step ")]
    points = []
    for at, step in enumerate(json.loads((out / "out/optimize/history.json").read_text())["steps"]):
        outputs = [out / "out" / run["folder"] / "output" if at or count > 1 else flood.DATA for run in step["runs"]]
        value = -np.inf if step["result"] == "failed" else float(np.mean([*map(flood.net_present_value, outputs)]))
        points.append(Point(value, count * (at + 1), times[at]))
    return points


def print_rows(count: int, results: dict[str, list[Point]]) -> None:
    first, best = results["graytwin"][0].value, max(point.value for points in results.values() for point in points)
    for name, points in results.items():
        arrival = next((point for point in points if point.value - first >= 0.99 * (best - first)), None)
        last, share = arrival or points[-1], (max(point.value for point in points) - first) / (best - first)
        print(f"| {count} | {name} | {'yes' if arrival else 'no'} | {last.runs} | {last.seconds:.0f} s | {share:.1%} |")


def main() -> None:
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    flow = flood.Flow(Path(sys.argv[2], "runs.jsonl"))
    trials = {pair: Ropt(flow, 1, *pair).run(TRIAL) for pair in itertools.product(PERTURBATIONS, FACTORS)}
    reached = {pair: max(point.value for point in points) for pair, points in trials.items()}
    tuned = max(reached, key=reached.__getitem__)
    print(f"After {TRIAL} runs, by perturbation and factor: {reached}. So ropt takes {tuned}.\n", flush=True)
    peers = {count: Ropt(flow, count, *tuned).run(BUDGET) for count in (1, 10)}
    print(
        "| Realizations | Method | Reaches 99% | Runs | Wall time | Share of the best gain |\n|---|---|---|---|---|---|"
    )
    for count, points in peers.items():
        with tempfile.TemporaryDirectory() as out:
            print_rows(count, {"graytwin": with_graytwin(count, Path(out)), "ropt": points})


if __name__ == "__main__":
    main()
