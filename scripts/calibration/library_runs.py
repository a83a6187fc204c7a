"""Seeded runs of u_t + a u_x = D u_xx + k u (1 - u) + source on a line, solved by FiPy, findiff and scikit-fem.

The twin is told the form of the equation, and neither its constants nor its scheme.
See requirements.txt for the libraries.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
BLOCKS, FRAMES, END, STEP = 4, 10, 0.5, 1e-5
TIMES = np.linspace(0, END, FRAMES + 1)


@dataclass(frozen=True)
class Problem:
    """On the unit interval. `start` has the values at the centres of equal cells."""

    speed: float
    diffusivity: float
    growth: float
    start: Array
    steps: int  # a frame

    @property
    def x(self) -> Array:
        return (np.arange(len(self.start)) + 0.5) / len(self.start)


# From the problem and the source in each cell to the frames.
Solver = Callable[[Problem, Array], Array]


def by_fipy(term: str, implicitness: float, problem: Problem, source: Array) -> Array:
    import fipy

    mesh = fipy.PeriodicGrid1D(nx=len(source), dx=1 / len(source))
    u, push = (fipy.CellVariable(mesh=mesh, value=value.copy()) for value in (problem.start, source))
    diffusion = fipy.DiffusionTerm(implicitness * problem.diffusivity)
    diffusion += fipy.ExplicitDiffusionTerm((1 - implicitness) * problem.diffusivity)
    left = fipy.TransientTerm() + getattr(fipy, term)(coeff=(problem.speed,))
    equation, frames = left == diffusion + problem.growth * u * (1 - u) + push, [problem.start]
    for _ in range(FRAMES):
        for _ in range(problem.steps):
            equation.solve(u, dt=END / FRAMES / problem.steps, solver=fipy.LinearLUSolver(tolerance=1e-14))
        frames.append(u.value.copy())
    return np.array(frames)


def by_findiff(order: int, method: str, problem: Problem, source: Array) -> Array:
    from findiff import Diff
    from scipy.integrate import solve_ivp

    slope, cells = Diff(0, 1 / len(source), periodic=True, acc=order), (len(source),)
    linear = problem.diffusivity * (slope**2).matrix(cells) - problem.speed * slope.matrix(cells)

    def rate(_: float, u: Array) -> Any:
        return linear @ u + problem.growth * u * (1 - u) + source

    return np.array(solve_ivp(rate, (0, END), problem.start, method, TIMES, rtol=1e-9, atol=1e-11).y.T)


def by_scikit_fem(implicitness: float, is_lumped: bool, problem: Problem, source: Array) -> Array:
    """Linear elements between the centres, with the last node joined to the first."""
    import skfem

    cells, step = len(source), END / FRAMES / problem.steps
    basis = skfem.Basis(skfem.MeshLine(np.r_[problem.x, 1 + problem.x[0]]), skfem.ElementLineP1())
    joined = np.eye(cells)[np.r_[:cells, 0]]

    def matrix(form: Callable[..., Any]) -> Any:
        return joined.T @ skfem.BilinearForm(form).assemble(basis).toarray() @ joined

    mass = np.eye(cells) / cells if is_lumped else matrix(lambda u, w, _: u * w)
    stiffness = matrix(lambda u, w, _: problem.diffusivity * u.grad[0] * w.grad[0] + problem.speed * u.grad[0] * w)
    inverse, u = np.linalg.inv(mass + implicitness * step * stiffness), problem.start
    frames = [u]
    for _ in range(FRAMES):
        for _ in range(problem.steps):
            u = u + step * inverse @ (mass @ (problem.growth * u * (1 - u) + source) - stiffness @ u)
        frames.append(u)
    return np.array(frames)


SOLVERS: dict[str, Solver] = {
    "scikit-fem-backward-euler": partial(by_scikit_fem, 1.0, False),
    "scikit-fem-crank-nicolson": partial(by_scikit_fem, 0.5, False),
    "scikit-fem-two-thirds": partial(by_scikit_fem, 2 / 3, False),
    "scikit-fem-lumped-backward-euler": partial(by_scikit_fem, 1.0, True),
    "scikit-fem-lumped-crank-nicolson": partial(by_scikit_fem, 0.5, True),
    "scikit-fem-lumped-two-thirds": partial(by_scikit_fem, 2 / 3, True),
    "findiff-second-order": partial(by_findiff, 2, "RK45"),
    "findiff-fourth-order": partial(by_findiff, 4, "DOP853"),
    "findiff-sixth-order": partial(by_findiff, 6, "RK45"),
    "fipy-upwind": partial(by_fipy, "UpwindConvectionTerm", 1.0),
    "fipy-central-crank-nicolson": partial(by_fipy, "CentralDifferenceConvectionTerm", 0.5),
    "fipy-exponential": partial(by_fipy, "ExponentialConvectionTerm", 1.0),
    "fipy-van-leer": partial(by_fipy, "VanLeerConvectionTerm", 1.0),
}
HELD_OUT = ("findiff", "fipy")


def drawn(name: str) -> Problem:
    random = np.random.default_rng(list(name.encode()))
    cells = BLOCKS * int(random.integers(6, 13))
    x = (np.arange(cells) + 0.5) / cells
    start = 0.15 + random.uniform(0.5, 0.8) * np.exp(random.uniform(2, 8) * (np.cos(2 * np.pi * (x - 0.4)) - 1))
    speed = float(random.choice([-1, 1]) * random.uniform(0.3, 0.8))
    steps = int(np.ceil(abs(speed) * END / FRAMES * cells / random.uniform(0.6, 0.9)))
    return Problem(speed, random.uniform(0.003, 0.015), random.uniform(0.3, 1.5), start, steps)


def write(solver: Solver, problem: Problem, folder: Path) -> None:
    def frames(control: Array) -> Array:
        return solver(problem, np.repeat(control, len(problem.start) // BLOCKS))

    def objective(control: Array) -> float:
        return float(np.mean(frames(control)[-1] ** 2 * (2 + np.sin(6 * problem.x))))

    (folder / "output").mkdir()
    np.savez(folder / "output/run.npz", t=TIMES, x=problem.x, u=frames(np.zeros(BLOCKS)))
    slopes = [(objective(unit) - objective(-unit)) / (2 * STEP) for unit in STEP * np.eye(BLOCKS)]
    controls = [{"name": f"source/0/{block}", "gradient": slope} for block, slope in enumerate(slopes)]
    (folder / "truth.json").write_text(json.dumps({"controls": controls}))
    (folder / "twin.toml").write_text(
        f'plugin = "conservation-law"\ndata.path = "output"\ncontrols.shape = [1, {BLOCKS}]\n'
        'objective.final = "u^2 * (2 + sin(6*x))"\n\n[twin.equations.u]\n'
        'flux = "a * u"\ndiffusivity = "D"\nsource = "k * u * (1 - u)"\nboundary = "periodic"\n'
    )


RUNS: dict[str, Callable[[Path], None]] = {
    f"{name}-{draw}": partial(write, solver, drawn(f"{name}-{draw}"))
    for name, solver in SOLVERS.items()
    for draw in (0, 1)
}
