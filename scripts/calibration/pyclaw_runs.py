"""Seeded runs of PyClaw: any scalar law and scheme, and those of the calibration."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from clawpack import pyclaw
from clawpack import riemann as solvers
from numpy.typing import NDArray

logging.disable(logging.CRITICAL)

Array = NDArray[np.float64]
BLOCKS = 5
STEP = 1e-7


@dataclass(frozen=True)
class Law:
    """A flux, the range over which u starts, the points in it where F' = 0, and Clawpack's Fortran solver for it."""

    flux: Callable[[Any], Any]
    low: float
    high: float
    sonic: tuple[float, ...] = ()
    fortran: Any = None


LAWS = {
    "burgers": Law(lambda u: u**2 / 2, -0.6, 1.1, (0.0,), solvers.burgers_1D),
    "traffic": Law(lambda u: u * (1 - u), 0.05, 0.9, (0.5,), solvers.traffic_1D),
    "buckley-leverett": Law(lambda u: u**2 / (u**2 + 0.5 * (1 - u) ** 2), 0.1, 0.9),
    "cubic": Law(lambda u: u**3 / 3 - 0.16 * u, -0.7, 0.9, (-0.4, 0.4)),
    "logarithm": Law(lambda u: np.log(1 + 3 * u), 0.3, 1.6),
    "leftward": Law(lambda u: -0.5 * np.arctan(2 * u) - 0.1 * u, 0.1, 1.1),
}


@dataclass(frozen=True)
class Run:
    """u_t + F(u)_x = c on the unit interval."""

    law: Law
    start: Array
    frames: int
    end: float
    steps: int  # a frame; with a Courant number they set only the first step
    courant: float | None = None
    is_open: bool = False
    is_fortran: bool = False
    is_weno: bool = False
    has_entropy_fix: bool = True
    solver: dict[str, Any] = field(default_factory=dict)  # attributes of PyClaw's solver
    hidden: Callable[[Array, Array], Array] | None = None  # a term in x and u on the right side
    left_value: Callable[[float], float] | None = None  # what flows in, by the time


def drawn(law: Law, random: np.random.Generator, courant: float) -> Run:
    """A run whose waves cross a good part of the domain, in equal steps of at most this Courant number."""
    cells, frames = 20 * int(random.integers(4, 9)), int(random.integers(10, 51))
    x = (np.arange(cells) + 0.5) / cells
    shape = sum(random.uniform(0.5, 1) / k**1.5 * np.sin(2 * np.pi * k * x + random.uniform(0, 7)) for k in (1, 2, 3))
    low, high = law.low + (law.high - law.low) * np.array([random.uniform(0, 0.25), random.uniform(0.75, 1)])
    start = low + (high - low) * (shape - np.min(shape)) / np.ptp(shape)
    states = np.linspace(low, high, 200)
    speed = np.abs(np.gradient(law.flux(states), states)).max()
    end = float(f"{random.uniform(0.4, 0.9) / speed:.1g}")
    return Run(law, start, frames, end, int(np.ceil(speed * end / frames * cells / courant)))


def riemann(run: Run, left: Array, right: Array) -> tuple[Array, ...]:
    flux, is_flat = run.law.flux, np.abs(right - left) < 1e-9
    low, high = np.where(is_flat, left - 1e-6, left), np.where(is_flat, right + 1e-6, right)
    speed = (flux(high) - flux(low)) / (high - low)
    face = np.where(speed >= 0, flux(left), flux(right))
    for point in run.law.sonic if run.has_entropy_fix else ():
        face = np.where((left < point) & (point < right), np.minimum(face, flux(point)), face)
        face = np.where((right < point) & (point < left), np.maximum(face, flux(point)), face)
    return (right - left)[None], speed, face - flux(left), flux(right) - face


def simulate(run: Run, control: Array, output: Path | None = None) -> float:
    """Return the objective of `config`, and write Clawpack's ASCII frames to `output`."""
    cells = len(run.start)
    x = (np.arange(cells) + 0.5) / cells

    def change(_: Any, state: Any, step: float) -> Array:
        hidden = run.hidden(x, state.q[0]) if run.hidden else 0
        return np.asarray(step * (np.repeat(control, cells // BLOCKS) + hidden)[None])

    def add_source(solver: Any, state: Any, step: float) -> None:
        state.q += change(solver, state, step)

    def flow_in(_state: Any, _axis: Any, time: float, padded: Array, _aux: Any, ghosts: int) -> None:
        padded[0, :ghosts] = run.left_value(time) if run.left_value else 0

    kernel = run.law.fortran if run.is_fortran else lambda left, right, *_: riemann(run, left, right)
    solver = (pyclaw.SharpClawSolver1D if run.is_weno else pyclaw.ClawSolver1D)(kernel)
    setattr(solver, *(("dq_src", change) if run.is_weno else ("step_source", add_source)))
    solver.kernel_language, solver.num_waves, solver.num_eqn = "Fortran" if run.is_fortran else "Python", 1, 1
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.extrap if run.is_open else pyclaw.BC.periodic
    if run.left_value:
        solver.bc_lower[0], solver.user_bc_lower = pyclaw.BC.custom, flow_in
    solver.dt_variable = run.courant is not None
    solver.dt_initial = solver.dt = run.end / (run.frames * run.steps)
    solver.cfl_desired, solver.cfl_max = run.courant or 0.9, 2.5 if run.is_weno else 1.0
    for name, value in run.solver.items():
        setattr(solver, name, value)

    domain = pyclaw.Domain(pyclaw.Dimension(0.0, 1.0, cells, name="x"))
    solution = pyclaw.Solution(pyclaw.State(domain, 1), domain)
    solution.state.problem_data.update(efix=True, umax=1.0)
    solution.q[0] = run.start
    solver.setup(solution)
    for frame in range(run.frames + 1):
        if frame and run.courant:
            solver.evolve_to_time(solution, run.end * frame / run.frames)
        for _ in range(run.steps if frame and not run.courant else 0):
            solver.evolve_to_time(solution)
        if output:
            solution.write(frame, str(output), "ascii")
    return float((solution.q[0] ** 2 * (2 + np.sin(6 * x))).mean())


def write_run(run: Run, folder: Path) -> None:
    """Write `output` and `twin.toml`, which tells only whether the ends are open."""
    (folder / "output").mkdir()
    simulate(run, np.zeros(BLOCKS), folder / "output")
    for pickle in folder.glob("output/fort.pkl*"):
        pickle.unlink()
    boundary = "open" if run.is_open else "periodic"
    (folder / "twin.toml").write_text(
        f'plugin = "buckley-leverett"\ndata.path = "output"\ntwin.boundary = "{boundary}"\n'
        f'controls.shape = [1, {BLOCKS}]\nobjective.final = "u^2 * (2 + sin(6*x))"\n'
    )


def write_with_truth(run: Run, folder: Path) -> None:
    write_run(run, folder)
    slopes = [(simulate(run, unit) - simulate(run, -unit)) / (2 * STEP) for unit in STEP * np.eye(BLOCKS)]
    controls = [{"name": f"source/0/{block}", "gradient": slope} for block, slope in enumerate(slopes)]
    (folder / "truth.json").write_text(json.dumps({"controls": controls}))


def diffusion(x: Array, u: Array) -> Array:
    return np.asarray(2e-4 * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) * len(x) ** 2)


MC = {"limiters": 4}
# What each pair of runs has. The numbers are those of PyClaw's limiters, of which the twin has those up to 4.
FEATURES: dict[str, dict[str, Any]] = {
    **{f"limiter-{number}": {"solver": {"limiters": number}} for number in (1, 2, 3, 4, 6, 7, 8, 9, 10, 11, 14, 16)},
    "first-order": {"solver": {"order": 1}},
    "varying-steps": {"solver": MC, "courant": 0.8},
    "weno5": {"is_weno": True, "is_fortran": True},
    "strang-splitting": {"solver": MC | {"source_split": 2}, "hidden": lambda x, u: 0.1 * np.sin(2 * np.pi * x)},
    "diffusion": {"solver": MC, "hidden": diffusion},
    "reaction": {"solver": MC, "hidden": lambda x, u: 0.03 * u * (1 - u)},
    "weno7": {"is_weno": True, "is_fortran": True, "solver": {"weno_order": 7}},
    "forward-euler-tvd": {"is_weno": True, "is_fortran": True, "solver": {"lim_type": 1, "time_integrator": "Euler"}},
    "inflow": {"solver": MC, "is_open": True, "left_value": lambda time: 0.4 + 0.05 * np.sin(5 * time)},
}
HELD_OUT = (*(f"limiter-{number}-" for number in (2, 3, 7, 9, 11, 16)), "varying-steps", "reaction", "weno7", "strang")


def with_feature(feature: str, draw: int) -> Run:
    random = np.random.default_rng([draw, *feature.encode()])
    changes = FEATURES[feature]
    names = ["burgers", "traffic"] if changes.get("is_fortran") else list(LAWS)
    law = LAWS["buckley-leverett" if "left_value" in changes else names[random.integers(len(names))]]
    return replace(drawn(law, random, random.uniform(0.3, 0.4 if changes.get("is_weno") else 0.8)), **changes)


RUNS: dict[str, Callable[[Path], None]] = {
    f"{feature}-{draw}": partial(write_with_truth, with_feature(feature, draw))
    for feature in FEATURES
    for draw in (0, 1)
}
