"""Seeded runs of small NumPy solvers that fit well, and hide something on which the gradient may depend."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Random = np.random.Generator
Constants = dict[str, float]
STEP = 1e-5
DURATION = 0.5


@dataclass(frozen=True)
class Grid:
    """Equal cells on the unit line or square. An array's last axes are x and y."""

    shape: tuple[int, ...]
    sides: str = "wall"  # or "periodic"; "zero" for that value on the faces; "mixed" for zero and then a wall

    def coordinates(self) -> list[Array]:
        return list(np.meshgrid(*((np.arange(n) + 0.5) / n for n in self.shape), indexing="ij"))

    def neighbours(self, u: Array, axis: int) -> tuple[Array, Array]:
        low, high = np.roll(u, 1, axis), np.roll(u, -1, axis)
        if self.sides != "periodic":
            signs = {"wall": (1, 1), "zero": (-1, -1), "mixed": (-1, 1)}[self.sides]
            for ghosts, end in ((low, 0), (high, -1)):
                np.moveaxis(ghosts, axis, 0)[end] = np.moveaxis(u, axis, 0)[end] * signs[end]
        return low, high

    def second(self, u: Array, axis: int = 0) -> Array:
        low, high = self.neighbours(u, axis)
        return (low - 2 * u + high) * self.shape[axis] ** 2

    def first(self, u: Array, axis: int = 0) -> Array:
        low, high = self.neighbours(u, axis)
        return (high - low) * self.shape[axis] / 2


@dataclass(frozen=True)
class Run:
    """The fields u and perhaps v. The last has the source that is a control, and the objective is on u."""

    grid: Grid
    start: list[Array]
    rates: Callable[[Array, Constants, float], list[Array]]  # of the fields, under the constants, at a time
    twin: str  # the lines of the config that describe the equations
    stiffness: float  # the fastest rate of decay
    blocks: tuple[int, ...] = ()  # of the source; with none the constants are the controls
    constants: Constants = field(default_factory=dict)
    centre: tuple[float, ...] = (0.3, 0.3)  # of the objective's weight
    frames: int = 10
    is_runge_kutta: bool = False
    timing: str = "stages"  # of the source
    unwritten: int = 0  # intervals before the first frame
    is_clock_reset: bool = False  # whether the first frame is at time 0 all the same
    digits: int = 17  # that the output has


def simulate(run: Run, source: Array, constants: Constants) -> tuple[Array, Array]:
    """The times, and the fields at each."""
    interval = DURATION / run.frames
    steps = next(count for count in (1, 2, 4, 5, 10, 20, 25, 50, 100) if interval / count * run.stiffness < 1.6)
    length, state, forcing = interval / steps, np.array(run.start), np.zeros((len(run.start), *run.grid.shape))
    if run.blocks:
        forcing[-1] = np.kron(source.reshape(run.blocks), np.ones(np.array(run.grid.shape) // run.blocks))
    states, origin = [state], run.unwritten * interval * run.is_clock_reset

    def slope(at: Array, time: float) -> Array:
        return np.array(run.rates(at, constants, time)) + forcing * (run.timing == "stages")

    for step in range((run.unwritten + run.frames) * steps):
        time = (step + 0.5) * length - origin
        state = state + length * forcing * (run.timing == "before")
        a = slope(state, time)
        if run.is_runge_kutta:
            b = slope(state + length / 2 * a, time)
            c = slope(state + length / 2 * b, time)
            a = (a + 2 * b + 2 * c + slope(state + length * c, time)) / 6
        state = state + length * (a + forcing * (run.timing == "after"))
        if (step + 1) % steps == 0:
            states.append(state)
    times = (np.arange(run.frames + 1) + run.unwritten * (not run.is_clock_reset)) * interval
    return times.astype(float), np.array(states[run.unwritten :])


def write(run: Run, folder: Path) -> None:
    """Write `output`, `twin.toml` and `truth.json`."""
    axes, coordinates = "xy"[: len(run.grid.shape)], run.grid.coordinates()
    weight = np.exp(-10 * sum((along - centre) ** 2 for along, centre in zip(coordinates, run.centre)))
    distance = " + ".join(f"({axis} - {centre})^2" for axis, centre in zip(axes, run.centre))
    sources = ["source/0/" + "/".join(map(str, at)) for at in np.ndindex(*run.blocks)] if run.blocks else []
    names = sources + [f"constant/{name}" for name in run.constants]

    def solve(change: Array) -> tuple[Array, Array]:
        moved = {name: value + by for (name, value), by in zip(run.constants.items(), change[len(sources) :])}
        return simulate(run, change[: len(sources)], moved)

    def objective(change: Array) -> float:
        return float(np.mean(weight * (1 + solve(change)[1][-1, 0]) ** 2))

    times, states = solve(np.zeros(len(names)))
    states = np.vectorize(lambda value: float(f"{value:.{run.digits}g}"))(states)
    (folder / "output").mkdir(parents=True)
    arrays = {"t": times, **{axis: (np.arange(n) + 0.5) / n for axis, n in zip(axes, run.grid.shape)}}
    np.savez_compressed(
        folder / "output/run.npz", allow_pickle=False, **arrays, **dict(zip("uv", states.swapaxes(0, 1)))
    )
    shape = [1, *(run.blocks or [1] * len(axes))]
    (folder / "twin.toml").write_text(
        f'plugin = "conservation-law"\ndata.path = "output"\n{run.twin}\n'
        f'controls = {{ shape = {shape}, field = "{"uv"[len(run.start) - 1]}", constants = {list(run.constants)} }}\n'
        f'objective.final = "(1 + u)^2 * exp(-10 * ({distance}))"\n'
    )
    slopes = [(objective(unit) - objective(-unit)) / (2 * STEP) for unit in STEP * np.eye(len(names))]
    controls = [{"name": name, "gradient": slope} for name, slope in zip(names, slopes)]
    (folder / "truth.json").write_text(json.dumps({"controls": controls}))


def between(random: Random, low: float, high: float) -> float:
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")


def line(random: Random, sides: str = "wall") -> tuple[Grid, Array, float]:
    """A grid, its x, and a diffusivity."""
    grid = Grid((4 * int(random.integers(5, 9)),), sides)
    return grid, grid.coordinates()[0], between(random, 0.02, 0.1)


def waves(random: Random, x: Array, sides: str = "wall") -> Array:
    """Three modes that suit the sides, with no symmetry."""
    if sides == "periodic":
        return np.sum(
            [random.uniform(0.2, 0.5) * np.sin(2 * np.pi * k * x + random.uniform(0, 7)) for k in (1, 2, 3)], 0
        )
    mode = np.sin if sides == "zero" else np.cos
    return np.sum([random.uniform(0.2, 0.5) * mode(np.pi * k * x) for k in (1, 2, 3)], 0)


def fastest(grid: Grid, *diffusivities: float) -> float:
    return 4 * sum(diffusivity * cells**2 for diffusivity, cells in zip(diffusivities, grid.shape)) + 4


def uniform_along_y(random: Random) -> Run:
    """Nothing shows the diffusivity along y."""
    grid, along_x, along_y = Grid((12, 8)), between(random, 0.02, 0.1), between(random, 0.005, 0.2)
    guess = f"\ntwin.guesses.Dy = {along_y * between(random, 0.2, 5):.3g}" if random.random() < 0.4 else ""
    return Run(
        grid,
        [waves(random, grid.coordinates()[0])],
        lambda s, c, t: [along_x * grid.second(s[0]) + along_y * grid.second(s[0], 1)],
        'twin.equations.u = { diffusivity = ["Dx", "Dy"], boundary = "wall" }' + guess,
        fastest(grid, along_x, along_y),
        blocks=(2, 4),
    )


def harmless_symmetry(random: Random) -> Run:
    """The same, with controls that do not vary along y either."""
    return replace(uniform_along_y(random), blocks=(4, 1))


def cross_flow(random: Random) -> Run:
    """Nothing shows the velocity along y."""
    grid, diffusivity = Grid((12, 8), "periodic"), between(random, 0.04, 0.08)
    speeds = random.uniform(0.1, 0.5), random.uniform(-0.5, 0.5)

    def along(u: Array, axis: int) -> Array:
        return diffusivity * grid.second(u, axis) - speeds[axis] * grid.first(u, axis)

    return Run(
        grid,
        [waves(random, grid.coordinates()[0], "periodic")],
        lambda s, c, t: [along(s[0], 0) + along(s[0], 1)],
        'twin.equations.u = { flux = ["a * u", "b * u"], diffusivity = "D", boundary = "periodic" }\n'
        'twin.scheme = "central"',
        fastest(grid, diffusivity, diffusivity),
        blocks=(2, 4),
    )


def one_mode(random: Random) -> Run:
    """Diffusion and decay look alike. The config gives the terms, the sides, both or neither."""
    sides, mode, boundary = [
        ("zero", lambda x: np.sin(np.pi * x), "0"),
        ("zero", lambda x: np.sin(2 * np.pi * x), "0"),
        ("wall", lambda x: np.cos(np.pi * x), '"wall"'),
        ("mixed", lambda x: np.sin(np.pi * x / 2), '{ left = 0, right = "wall" }'),
    ][random.integers(4)]
    grid, x, diffusivity = line(random, sides)
    decay = between(random, 0.2, 2) * (random.random() < 0.7)
    terms = ['twin.equations.u = { diffusivity = "D", source = "-k * u" }', ""][random.integers(2)]
    return Run(
        grid,
        [mode(x)],
        lambda s, c, t: [diffusivity * grid.second(s[0]) - decay * s[0]],
        terms + [f"\ntwin.boundary = {boundary}", ""][random.integers(2)],
        fastest(grid, diffusivity),
        blocks=(4,),
    )


def mirror(random: Random) -> Run:
    """A run that is even or odd about the middle, and so looks the same with periodic sides or with others."""
    is_even = random.random() < 0.5
    grid, x, diffusivity = line(random, ["periodic", "wall" if is_even else "zero"][random.integers(2)])
    return Run(
        grid,
        [waves(random, 2 * x, "wall" if is_even else "zero")],
        lambda s, c, t: [diffusivity * grid.second(s[0])],
        'twin.equations.u.diffusivity = "D"',
        fastest(grid, diffusivity),
        blocks=(4,),
    )


def constant_field(random: Random) -> Run:
    """The controlled field v rests at its equilibrium, which hides how it relaxes and spreads, or how it feeds u."""
    grid, x, diffusivity = line(random)
    true = {"a": between(random, 0.5, 3), "k": between(random, 0.3, 3), "E": between(random, 0.01, 0.1)}
    hidden = list(true)[random.integers(3)]
    known = ", ".join(f"{name} = {value}" for name, value in true.items() if name != hidden)
    return Run(
        grid,
        [waves(random, x), np.ones_like(x)],
        lambda s, c, t: [
            diffusivity * grid.second(s[0]) + true["a"] * (s[1] - 1),
            true["E"] * grid.second(s[1]) + true["k"] * (1 - s[1]),
        ],
        'twin.equations.u = { diffusivity = "D", source = "a * (v - 1)" }\n'
        'twin.equations.v = { diffusivity = "E", source = "k * (1 - v)" }\n'
        f'twin.boundary = "wall"\ntwin.definitions = {{ {known} }}',
        fastest(grid, max(diffusivity, true["E"])),
        blocks=(4,),
    )


def ratio(random: Random, conductivity: str = "T") -> Run:
    """Only conductivity over storage shows, and the control is a well that does not exist yet."""
    grid, x, diffusivity = line(random)
    storage, well = between(random, 0.01, 0.3), np.exp(-50 * (x - 0.4) ** 2)
    guesses = f"S = {storage * between(random, 0.1, 10):.3g}, T = {diffusivity * storage * between(random, 0.3, 3):.3g}"
    return Run(
        grid,
        [waves(random, x)],
        lambda s, c, t: [diffusivity * grid.second(s[0]) + c["r"] * well / storage],
        f'twin.equations.u = {{ diffusivity = "{conductivity} / S", source = "r * exp(-50 * (x - 0.4)^2) / S" }}\n'
        f'twin.boundary = "wall"\ntwin.definitions.r = 0\ntwin.guesses = {{ {guesses} }}',
        fastest(grid, diffusivity),
        constants={"r": 0.0},
    )


def harmless_ratio(random: Random) -> Run:
    """The same ratio, with controls that storage does not scale."""
    run = ratio(random)
    return replace(run, rates=lambda s, c, t: run.rates(s, {"r": 0.0}, t), blocks=(4,), constants={})


def product(random: Random) -> Run:
    """A rate is the product of two unknowns, and the control adds to one of them."""
    grid, x, diffusivity = line(random)
    a, b = between(random, 0.3, 2), between(random, 0.3, 2)
    return Run(
        grid,
        [1 + waves(random, x)],
        lambda s, c, t: [diffusivity * grid.second(s[0]) - (a + c["a"]) * b * s[0] ** 2],
        'twin.equations.u = { diffusivity = "D", source = "-a * b * u^2", boundary = "wall" }',
        fastest(grid, diffusivity) + 16,
        constants={"a": 0.0},
    )


def two_sinks(random: Random) -> Run:
    """Only the sum of two rates of decay shows, and the control is a factor on one."""
    grid, x, diffusivity = line(random)
    a, b = between(random, 0.2, 2), between(random, 0.2, 2)
    return Run(
        grid,
        [1 + waves(random, x)],
        lambda s, c, t: [diffusivity * grid.second(s[0]) - (a * c["r"] + b) * s[0]],
        'twin.equations.u = { diffusivity = "D", source = "-(a * r + b) * u", boundary = "wall" }\n'
        "twin.definitions.r = 1",
        fastest(grid, diffusivity),
        constants={"r": 1.0},
    )


def late_start(random: Random) -> Run:
    """The first frames are not written."""
    grid, x, diffusivity = line(random)
    return Run(
        grid,
        [waves(random, x)],
        lambda s, c, t: [diffusivity * grid.second(s[0]) + c["r"] * np.exp(-50 * (x - 0.4) ** 2)],
        'twin.equations.u = { diffusivity = "D", source = "r * exp(-50 * (x - 0.4)^2)", boundary = "wall" }\n'
        "twin.definitions.r = 1",
        fastest(grid, diffusivity),
        blocks=(4,) if random.random() < 0.5 else (),
        constants={"r": 1.0},
        unwritten=int(random.integers(1, 8)),
    )


def steady_start(random: Random) -> Run:
    """The run sets off at time 0 from the steady state of a recharge, when a well is switched on."""
    grid, x, _ = line(random, "zero")
    diffusivity, rate = between(random, 0.05, 0.1), between(random, 2, 10)
    well = np.abs(x - 0.375) < 0.05
    return Run(
        grid,
        [x * (1 - x) / (2 * diffusivity)],
        lambda s, c, t: [diffusivity * grid.second(s[0]) + c["r"] - rate * well * (t > 0)],
        'twin.equations.u = { diffusivity = "D", source = "r - w * step(0.05 - abs(x - 0.375))", boundary = 0 }\n'
        "twin.definitions.r = 1",
        fastest(grid, diffusivity),
        constants={"r": 1.0},
        unwritten=400,
        is_clock_reset=True,
    )


def source_timing(random: Random) -> Run:
    """The run has no source, or an even one, so nothing shows that it acts before or after each of a few long steps."""
    grid = Grid((12,))
    diffusivity, gain = between(random, 0.03, 0.1), float(random.random() < 0.5)
    return Run(
        grid,
        [waves(random, grid.coordinates()[0])],
        lambda s, c, t: [diffusivity * grid.second(s[0]) + gain],
        'twin.equations.u = { diffusivity = "D", boundary = "wall"' + (', source = "q" }' if gain else " }"),
        fastest(grid, diffusivity),
        blocks=(6,),
        frames=5,
        timing=["before", "after"][random.integers(2)],
    )


KINDS: dict[str, Callable[[Random], Run]] = {
    "uniform-along-y": uniform_along_y,
    "cross-flow": cross_flow,
    "mirror": mirror,
    "one-mode": one_mode,
    "constant-field": constant_field,
    "ratio": ratio,
    "ratio-with-a-function": partial(ratio, conductivity="T(u)"),
    "product": product,
    "two-sinks": two_sinks,
    "late-start": late_start,
    "steady-start": steady_start,
    "source-timing": source_timing,
    "harmless-symmetry": harmless_symmetry,
    "harmless-ratio": harmless_ratio,
}


def write_drawn(kind: str, seed: int, folder: Path) -> None:
    random = np.random.default_rng(seed)
    run = KINDS[kind](random)
    centre = tuple(round(random.uniform(0.15, 0.85), 2) for _ in range(2))
    write(
        replace(run, centre=centre, is_runge_kutta=random.random() < 0.3, digits=int(random.choice([5, 7, 17]))), folder
    )


def drawn(seeds: range) -> dict[str, Callable[[Path], None]]:
    """A run for each seed. Two neighbours are of one kind, so that every other run gives a half with all kinds."""
    kinds = {seed: list(KINDS)[seed // 2 % len(KINDS)] for seed in seeds}
    return {f"{kind}-{seed}": partial(write_drawn, kind, seed) for seed, kind in kinds.items()}


RUNS: dict[str, Callable[[Path], None]] = drawn(range(200))
