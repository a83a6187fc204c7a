"""Fits the factors of the error estimate to the true errors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]
# An estimate that is too low by some factor costs so many times as much as one that is too high by it.
COST_OF_TOO_LOW = 8.0
# A factor leaves its present value only as far as more than about one run asks for it.
INERTIA = 1.0
# No estimate need tell apart errors beyond this.
HOPELESS = 1.0
# A term matters in a run if it is at least this share of the estimate.
MATTERS = 0.4


@dataclass(frozen=True)
class Outcome:
    error: float
    estimate: float  # infinite if graytwin made none
    verdict: str
    terms: dict[str, tuple[float, float]]  # each source's signal, and what that counts for

    @staticmethod
    def of(answer: dict[str, Any], truth: dict[str, Any]) -> "Outcome":
        got = {control["name"]: control["gradient"] for control in answer["controls"]}
        gap = math.hypot(*(got[control["name"]] - control["gradient"] for control in truth["controls"]))
        size = math.hypot(*(control["gradient"] for control in truth["controls"]))
        terms = {one["source"]: (one["signal"], one["error"]) for one in answer["error_sources"]}
        return Outcome(
            gap / size if size else math.inf, answer["estimated_error"] or math.inf, answer["verdict"], terms
        )


def fitted_factors(outcomes: list[Outcome]) -> dict[str, tuple[int, float, float]]:
    """For each source: the number of runs in which it matters, its present factor, and the fitted one."""
    outcomes = [one for one in outcomes if math.isfinite(one.estimate)]
    now = {source: error / signal for one in outcomes for source, (signal, error) in sorted(one.terms.items())}
    terms = np.array([[one.terms.get(source, (0, 0))[1] for source in now] for one in outcomes])
    errors, estimates = np.array([[one.error, one.estimate] for one in outcomes]).T
    of_assumptions = np.maximum(estimates**2 - (terms**2).sum(axis=1), 0)

    def cost(changes: Array) -> float:
        moved = np.sqrt(of_assumptions + ((terms * np.exp(changes)) ** 2).sum(axis=1))
        misses = np.log(np.minimum(errors, HOPELESS) / np.minimum(moved, HOPELESS))
        # Like absolute values, so that a few runs with far more digits than any estimate claims do not rule the fit.
        sizes = np.hypot(misses, 1) - 1
        return float((np.where(misses > 0, COST_OF_TOO_LOW, 1) * sizes).sum() + INERTIA * changes @ changes)

    changes = np.exp(minimize(cost, np.zeros(len(now))).x)
    counts = (terms >= MATTERS * estimates[:, None]).sum(axis=0)
    return {source: (int(counts[at]), factor, factor * changes[at]) for at, (source, factor) in enumerate(now.items())}
