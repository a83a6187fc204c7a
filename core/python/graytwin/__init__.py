"""Gradients from one run of a simulator that gives none.

    result = graytwin.gradient("output")
    print(result.verdict, result.gradient)
"""

from . import _native
from ._errors import ConfigError, DataError, DivergedError, FileError, GraytwinError, GraytwinWarning, SimulatorError
from ._functions import check, gradient, inspect, optimize, train
from ._results import Assumption, CheckResult, Diagnosis, Inspection, OptimizeResult
from ._run import Run
from ._twin import Closure, GradientResult, Objective, Twin

__version__: str = _native.VERSION

__all__ = [
    "Assumption",
    "CheckResult",
    "Closure",
    "ConfigError",
    "DataError",
    "Diagnosis",
    "DivergedError",
    "FileError",
    "GradientResult",
    "GraytwinError",
    "GraytwinWarning",
    "Inspection",
    "Objective",
    "OptimizeResult",
    "Run",
    "SimulatorError",
    "Twin",
    "check",
    "gradient",
    "inspect",
    "optimize",
    "train",
]
