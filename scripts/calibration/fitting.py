"""Fits the factors of the error estimate to the true errors."""

import math

import numpy as np
from numpy.typing import NDArray
from outcome import Outcome
from scipy.optimize import minimize

Array = NDArray[np.float64]
# The fit aims to have this share of the errors within so many estimates. Then an error of 2% is seldom trusted.
SHARE, ESTIMATES = 0.95, 2.0
# A local defect with a mismatch of 1e-3 must cost trust, and a smooth one with 4e-3, whatever other schemes say.
LEAST_FACTORS = {"local-defect": 10.0, "smooth-defect": 2.5}
# A factor leaves its present value only as far as several runs ask for it.
INERTIA = 2.0
# No estimate need tell apart errors beyond this.
HOPELESS = 1.0
# A term matters in a run if it is at least this share of the estimate.
MATTERS = 0.4


def fitted_factors(outcomes: list[Outcome]) -> dict[str, tuple[int, float, float]]:
    """For each source: the number of runs in which it matters, its present factor, and the fitted one."""
    outcomes = [one for one in outcomes if math.isfinite(one.estimate)]
    now = {source: error / signal for one in outcomes for source, (signal, error) in sorted(one.terms.items())}
    terms = np.array([[one.terms.get(source, (0, 0))[1] for source in now] for one in outcomes])
    errors, estimates = np.array([[one.error, one.estimate] for one in outcomes]).T
    of_assumptions = np.maximum(estimates**2 - (terms**2).sum(axis=1), 0)

    def cost(changes: Array) -> float:
        moved = np.sqrt(of_assumptions + ((terms * np.exp(changes)) ** 2).sum(axis=1))
        misses = np.log(np.minimum(errors, HOPELESS) / (ESTIMATES * np.minimum(moved, HOPELESS)))
        # The loss of a quantile, with its corner rounded.
        losses = np.logaddexp(0, 5 * misses) / 5 / (1 - SHARE) - misses
        return float(losses.sum() + INERTIA * changes @ changes)

    bounds = [(math.log(LEAST_FACTORS.get(source, 1e-3 * factor) / factor), None) for source, factor in now.items()]
    changes = np.exp(minimize(cost, np.zeros(len(now)), bounds=bounds).x)
    counts = (terms >= MATTERS * estimates[:, None]).sum(axis=0)
    return {source: (int(counts[at]), factor, factor * changes[at]) for at, (source, factor) in enumerate(now.items())}
