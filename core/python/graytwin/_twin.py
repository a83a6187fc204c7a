"""A trained twin, its closures and its gradient."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import ConfigError
from ._job import Job, warn
from ._results import Judged, Said
from ._run import Array, GivenField, Run, ShownRun, finite

Derivatives = Mapping[str, ArrayLike]
Objective = Callable[[Run], tuple[float, Derivatives]] | Derivatives
"""From the twin's solution to a value and its derivatives by fields; or those derivatives, for a linear objective."""


def _measure(objective: Objective, shown: ShownRun) -> tuple[float, list[GivenField]]:
    run = Run._of(shown)
    shapes = {name: values.shape for name, values in run.fields.items()}
    answer = objective(run) if callable(objective) else (0.0, objective)
    if not (isinstance(answer, tuple | list) and len(answer) == 2 and isinstance(answer[1], Mapping)):
        raise ConfigError("an objective must give its value, and a dict of its derivatives by fields")
    value, fields = float(finite(answer[0], "the objective", ConfigError)), []
    for name, given in answer[1].items():
        if name not in shapes:
            raise ConfigError(f"the twin has no field {name!r} to take a derivative by; it has {', '.join(shapes)}")
        slopes = finite(given, f"the derivative by {name}", ConfigError)
        if slopes.shape != shapes[name]:
            raise ConfigError(f"the derivative by {name} has the shape {slopes.shape}, and the field {shapes[name]}")
        if not callable(objective):
            value += float(np.vdot(slopes, run[name]))
        fields.append((name, 0.0, run._packed(slopes)))
    return value, fields


def _for_rust(objective: Objective | None) -> Callable[[ShownRun], tuple[float, list[GivenField]]] | None:
    return None if objective is None else lambda shown: _measure(objective, shown)


class Closure:
    """An inferred function. It takes its `arguments` in order or by name, and broadcasts them as NumPy does.

    `ranges` are what the data covers. Beyond them it is a guess. An argument that it was offered and does not depend on
    must still be given.
    """

    def __init__(self, twin: _native.Twin, index: int, spec: dict[str, Any]) -> None:
        self._twin, self._index = twin, index
        self.name: str = spec["name"]
        self.unit: str = spec["unit"]
        self.ranges: dict[str, tuple[float, float]] = {
            one["name"]: (one["low"], one["high"]) for one in spec["arguments"]
        }
        self.arguments: list[str] = list(self.ranges)

    def __call__(self, *values: ArrayLike, **named: ArrayLike) -> Any:
        rest = self.arguments[len(values) :]
        if len(values) > len(self.arguments) or sorted(named) != sorted(rest):
            raise TypeError(f"{self.name} takes ({', '.join(self.arguments)})")
        given = zip(self.arguments, [*values, *(named[name] for name in rest)])
        columns = np.broadcast_arrays(*(finite(value, name, ConfigError) for name, value in given))
        states = np.stack(columns, axis=-1) if columns else np.empty(0)
        shape = states.shape[:-1]
        found = np.frombuffer(self._twin.closure(self._index, states.tobytes(), int(np.prod(shape))))
        return found.reshape(shape)[()]

    def __repr__(self) -> str:
        return f"<graytwin.Closure {self.name}({', '.join(self.arguments)})>"


class Twin:
    """A trained twin, as `graytwin.train` gives it. `x0` holds the controls of its run, in the order of `names`."""

    def __init__(self, job: Job) -> None:
        self._twin = _native.Twin(job)
        about = json.loads(self._twin.description())
        self.plugin: str = about["plugin"]
        self.scheme: str = about["scheme"]
        self.names: list[str] = [control["name"] for control in about["controls"]]
        self.x0: Array = np.array([control["value"] for control in about["controls"]], dtype=np.float64)
        self.scales: Array = np.array([control["scale"] for control in about["controls"]], dtype=np.float64)
        self.closures: dict[str, Closure] = {
            spec["name"]: Closure(self._twin, index, spec) for index, spec in enumerate(about["closures"])
        }

    def gradient(self, objective: Objective | None = None) -> GradientResult:
        """The gradient at the run's own controls, with its verdict. It warns unless that is `trusted`."""
        result = GradientResult(*self._twin.gradient(_for_rust(objective)), self)
        if result.verdict != "trusted":
            warn(" ".join([f"the gradient is {result.verdict}.", *result.reasons[:1]]))
        return result

    def value_and_gradient(self, x: ArrayLike, objective: Objective | None = None) -> tuple[float, Array]:
        """The twin's objective and gradient at any controls, as `scipy.optimize.minimize(..., jac=True)` takes them.

        They come with no verdict. Far from the run the twin may be wrong, or raise `DivergedError`, so give bounds.
        """
        value, slopes = self._twin.value_and_gradient(self._controls(x), _for_rust(objective))
        return value, np.frombuffer(slopes)

    def simulate(self, x: ArrayLike | None = None) -> Run:
        """The twin's solution at these controls, or at the run's own."""
        shown, objective = self._twin.simulate(self._controls(self.x0 if x is None else x))
        run = Run._of(shown)
        run.objective = objective
        return run

    def _controls(self, x: ArrayLike) -> bytes:
        values = finite(x, "x", ConfigError)
        if values.shape != (len(self.names),):
            raise ConfigError(f"x has the shape {values.shape}; give a flat list of the {len(self.names)} controls")
        return values.tobytes()

    def __repr__(self) -> str:
        return f"<graytwin.Twin of {self.plugin} with {len(self.names)} controls: {self.scheme}>"


class GradientResult(Judged):
    """A gradient, in the order of `names`. `error_bars` is NaN where there is no estimate."""

    def __init__(self, said: Said, report: str | None, twin: Twin) -> None:
        super().__init__(said, report)
        self.twin: Twin = twin
        self.names: list[str] = list(twin.names)
        self.values: Array = self._column("value")
        self.gradient: Array = self._column("gradient")
        self.error_bars: Array = self._column("error")

    def __getstate__(self) -> dict[str, Any]:
        """The twin lives in this process, so a result goes to another without it."""
        return {name: value for name, value in vars(self).items() if name != "twin"}
