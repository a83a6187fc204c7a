"""PyClaw runs for the conservation-law plugin, each with its true gradient and a config.

    python pyclaw_runs.py FOLDER [CASE ...]

The control is a source on 8 equal blocks that is constant in time, and zero in the recorded run.
"""

import json
import logging
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

BLOCKS = 8
EULER = """[twin.definitions]
u = "m / rho"
e = "E / rho - u^2 / 2"

[twin.equations.rho]
flux = "m"

[twin.equations.m]
flux = "m * u + p(rho, e)"

[twin.equations.E]
flux = "u * (E + p(rho, e))"
"""
SHALLOW_WATER = '[twin.equations.h]\nflux = "m"\n\n[twin.equations.m]\nflux = "m^2 / h + p(h)"\n'
# PyClaw's numbers for limiters that are on no list of ours, and for van Albada's.
LIMITERS = {
    "albada": 7,
    "beam-warming": 5,
    "fromm": 6,
    "albada-3": 8,
    "klein": 9,
    "third-order": 10,
    "arora-roe": 11,
    "superpower": 20,
}


@dataclass(frozen=True)
class Case:
    """`build` gives the solver, the solution and the end time. The source acts on the field `controlled`."""

    build: Callable[[], tuple[Any, Any, float]]
    fields: tuple[str, ...]
    equations: str
    controlled: int = 0


def line(solver: Any, ends: tuple[float, float], cells: int, initial: Callable[[Any], list[Any]], **data: Any) -> Any:
    from clawpack import pyclaw

    domain = pyclaw.Domain(pyclaw.Dimension(*ends, cells, name="x"))
    state = pyclaw.State(domain, solver.num_eqn)
    state.q[:] = initial(state.grid.x.centers)
    state.problem_data.update(data)
    return pyclaw.Solution(state, domain)


def burgers(limiter: int, cells: int) -> tuple[Any, Any, float]:
    from clawpack import pyclaw, riemann

    solver = pyclaw.ClawSolver1D(riemann.burgers_1D_py.burgers_1D)
    solver.kernel_language, solver.limiters, solver.all_bcs = "Python", limiter, pyclaw.BC.periodic
    return solver, line(solver, (0, 1), cells, lambda x: [np.sin(2 * np.pi * x) + 0.5], efix=True), 0.5


def shock_tube(cells: int) -> tuple[Any, Any, float]:
    """Sod's problem, with the solver of PyClaw's own example, which has 800 cells."""
    from clawpack import pyclaw, riemann

    solver = pyclaw.ClawSolver1D(riemann.euler_1D_py.euler_hllc_1D)
    solver.kernel_language, solver.all_bcs = "Python", pyclaw.BC.extrap

    def initial(x: Any) -> list[Any]:
        return [np.where(x < 0, 1, 0.125), 0 * x, np.where(x < 0, 1, 0.1) / 0.4]

    return solver, line(solver, (-1, 1), cells, initial, gamma=1.4, gamma1=0.4), 0.4


def basin() -> tuple[Any, Any, float]:
    """A hump of water that meets a wall on the left and leaves on the right."""
    from clawpack import pyclaw, riemann

    solver = pyclaw.ClawSolver1D(riemann.shallow_roe_with_efix_1D)
    solver.limiters, solver.bc_lower[0], solver.bc_upper[0] = 4, pyclaw.BC.wall, pyclaw.BC.extrap
    return solver, line(solver, (0, 1), 48, lambda x: [1 + 0.5 * np.exp(-30 * (x - 0.4) ** 2), 0 * x], grav=2.0), 0.5


def with_limiter(number: int, cells: int) -> Case:
    return Case(lambda: burgers(number, cells), ("u",), '[twin.equations.u]\nflux = "F(u)"\n')


CASES = {
    **{name: with_limiter(number, 500) for name, number in LIMITERS.items()},
    "small-albada": with_limiter(LIMITERS["albada"], 64),
    "small-klein": with_limiter(LIMITERS["klein"], 64),
    "shock-tube": Case(lambda: shock_tube(800), ("rho", "m", "E"), EULER),
    "small-tube": Case(lambda: shock_tube(96), ("rho", "m", "E"), EULER, 2),
    "basin": Case(basin, ("h", "m"), SHALLOW_WATER, 1),
}


def run(case: Case, control: Any, output: Path | None = None) -> float:
    """The integral of the first field's square times 2 + sin(6 x), at the end."""
    from clawpack import pyclaw

    claw = pyclaw.Controller()
    claw.solver, claw.solution, claw.tfinal = case.build()
    x = claw.solution.state.grid.x.centers
    source = np.repeat(control, len(x)).reshape(len(x), BLOCKS).mean(axis=1)

    def after_step(_: Any, state: Any, step: float) -> None:
        state.q[case.controlled] += step * source

    claw.solver.step_source, claw.verbosity, claw.outdir = after_step, 0, str(output)
    claw.output_format = "ascii" if output else None
    claw.run()
    for stray in output.glob("*.pkl*") if output else []:
        stray.unlink()
    return float((claw.solution.state.q[0] ** 2 * (2 + np.sin(6 * x))).sum() * (x[1] - x[0]))


def write(case: Case, folder: Path, step: float = 1e-6) -> None:
    logging.disable(logging.CRITICAL)
    shutil.rmtree(folder / "output", ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    value = run(case, np.zeros(BLOCKS), folder / "output")
    slopes = [(run(case, change) - run(case, -change)) / (2 * step) for change in step * np.eye(BLOCKS)]
    controls = [{"name": f"source/0/{block}", "gradient": slope} for block, slope in enumerate(slopes)]
    truth = {"value": value, "method": f"central differences of PyClaw, with steps of {step}", "controls": controls}
    (folder / "truth.json").write_text(json.dumps(truth, indent=1) + "\n")
    names = ", ".join(f'{name} = "q{index}"' for index, name in enumerate(case.fields))
    (folder / "twin.toml").write_text(
        f'plugin = "conservation-law"\n\n[data]\npath = "output"\nnames = {{ {names} }}\n\n{case.equations}\n'
        f'[controls]\nshape = [1, {BLOCKS}]\nfield = "{case.fields[case.controlled]}"\n\n'
        f'[objective]\nfinal = "{case.fields[0]}^2 * (2 + sin(6*x))"\n'
    )


if __name__ == "__main__":
    for chosen in sys.argv[2:] or CASES:
        write(CASES[chosen], Path(sys.argv[1]) / chosen)
