"""Small solvers as people write them by hand, each with its true gradient and a config.

python numpy_runs.py FOLDER [CASE ...]
"""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Array = Any
Arrays = dict[str, Array]


@dataclass(frozen=True)
class Case:
    """`run` takes the controls' changes, and gives the objective and the arrays of the output."""

    run: Callable[[Array], tuple[float, Arrays]]
    controls: list[str]
    config: str


def march(step: Callable[[Array], Array], start: Array, frames: int, steps: int) -> Array:
    states = [start]
    for _ in range(frames * steps):
        states.append(step(states[-1]))
    return np.array(states[::steps])


def rod(change: Array) -> tuple[float, Arrays]:
    """Finite differences on nodes, with a value on the left, no flux on the right, and constants as controls."""
    x, dt = np.linspace(0, 1, 31), 0.004
    left, cooling, growth = 1.0 + change[1], 0.7 + change[2], 0.02 + change[3]

    def step(u: Array) -> Array:
        padded = np.pad(u, 1, "reflect")
        diffusivity = 0.03 + growth * padded**2
        flux = (diffusivity[1:] + diffusivity[:-1]) / 2 * np.diff(padded)
        new = u + dt * (np.diff(flux) * 30**2 - cooling * u + change[0])
        return np.r_[left, new[1:]]

    u = march(step, np.cos(2.5 * np.pi * x) * (1 - x), 8, 25)
    return float(np.trapezoid((u[-1] - x) ** 2, x)), {"time": np.arange(9) / 10, "x": x, "u": u, "measured": x}


def stretched(change: Array) -> tuple[float, Arrays]:
    """Uneven cells and Runge-Kutta steps, with a hidden value on the left and a hidden flux on the right."""
    edges, dt = np.linspace(0, 1, 33) ** 1.2, 0.005
    x, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    source = np.diff(np.interp(edges, [0, 0.5, 1], np.cumsum([0, *change]) / 2)) / widths

    def rate(u: Array) -> Array:
        places, values = np.r_[0, x], np.r_[0.9, u]
        flux = 0.4 * np.interp(edges[:-1], places, values) - 0.02 * np.diff(values) / np.diff(places)
        return source - np.diff(np.r_[flux, 0.1]) / widths

    def step(u: Array) -> Array:
        slopes = [rate(u)]
        for share in (0.5, 0.5, 1):
            slopes.append(rate(u + share * dt * slopes[-1]))
        return u + dt * np.dot([1, 2, 2, 1], slopes) / 6

    u = march(step, 0.9 - 0.6 * np.sin(2 * x) + 0.1 * np.sin(9 * x), 10, 10)
    return float(u[-1] ** 2 @ widths), {"time": np.arange(11) / 20, "x": edges, "u": u}


def box(change: Array) -> tuple[float, Arrays]:
    """A periodic box with diffusion and a drift along y, of which the twin is told nothing."""
    shape, dt = (8, 6, 7), 0.025
    axes = [(np.arange(cells) + 0.5) / cells for cells in shape]
    x, y, z = np.meshgrid(*axes, indexing="ij")

    def step(u: Array) -> Array:
        rate = sum((np.roll(u, 1, at) - 2 * u + np.roll(u, -1, at)) * 0.03 * cells**2 for at, cells in enumerate(shape))
        drift = (np.roll(u**2, -1, 1) - np.roll(u**2, 1, 1)) * 0.1 * shape[1] / 2
        return u + dt * (rate - drift + change.reshape(2, 2)[(2 * x).astype(int), (2 * y).astype(int)])

    start = 0.5 + 0.4 * np.sin(2 * np.pi * x + 1) * np.cos(2 * np.pi * (y + z)) + 0.2 * np.sin(2 * np.pi * y)
    u = march(step, start, 5, 2)
    return float((u[-1] ** 2 * (1 + z + y)).mean()), {"time": np.arange(6) / 20, **dict(zip("xyz", axes)), "u": u}


def lax_friedrichs(change: Array) -> tuple[float, Arrays]:
    """Burgers' equation by the Lax-Friedrichs flux with one speed for all faces, which is on no list."""
    x, ratio = (np.arange(48) + 0.5) / 48, 0.6

    def step(u: Array) -> Array:
        right = np.roll(u, -1)
        flux = (u**2 + right**2) / 4 - 1.2 * (right - u) / 2
        return u - ratio * (flux - np.roll(flux, 1)) + ratio / 48 * np.repeat(change, 12)

    u = march(step, 0.6 + 0.4 * np.sin(2 * np.pi * x), 10, 4)
    return float((u[-1] ** 2 * (2 + np.sin(6 * x))).mean()), {"time": np.arange(11) / 20, "x": x, "u": u}


def spectral(change: Array) -> tuple[float, Arrays]:
    """The viscous Burgers equation by Fourier modes, and Runge-Kutta steps with an integrating factor."""
    cells, dt = 96, 0.0025
    x, k = np.arange(cells) / cells, np.fft.rfftfreq(cells, 1 / cells) * 2 * np.pi
    half, force = np.exp(-0.01 * k**2 * dt / 2), np.fft.rfft(np.repeat(change, cells // len(change)))
    slope = np.where(np.arange(len(k)) < cells // 2, 1j * k, 0)

    def rate(v: Array) -> Array:
        return force - slope * np.fft.rfft(np.fft.irfft(v) ** 2) / 2

    def step(v: Array) -> Array:
        a = rate(v)
        b = rate(half * (v + dt / 2 * a))
        c = rate(half * v + dt / 2 * b)
        d = rate(half * (half * v + dt * c))
        return half**2 * v + dt / 6 * (half**2 * a + 2 * half * (b + c) + d)

    u, centres = np.fft.irfft(march(step, np.fft.rfft(0.5 + 0.5 * np.sin(2 * np.pi * x)), 20, 10)), x + 0.5 / cells
    return float((u[-1] ** 2 * (2 + np.sin(6 * centres))).mean()), {"time": np.arange(21) / 40, "x": centres, "u": u}


CASES = {
    "rod": Case(
        rod,
        ["source/0/0", "boundary/u/left", "constant/cooling", "constant/b"],
        '[twin.definitions]\ncooling = 0.7\n\n[twin.equations.u]\ndiffusivity = "a + b * u^2"\n'
        'source = "-cooling * u"\nboundary = { left = 1.0 }\n\n'
        '[controls]\nboundary = true\nconstants = ["cooling", "b"]\n\n'
        '[objective]\nmeasured = "measured.npy"\n',
    ),
    "stretched": Case(
        stretched,
        ["source/0/0", "source/0/1"],
        '[twin.equations.u]\nflux = "a * u"\ndiffusivity = "D"\n\n[controls]\nshape = [1, 2]\n\n'
        '[objective]\nfinal = "u^2"\n',
    ),
    "box": Case(
        box,
        [f"source/0/{j}/{k}/0" for j in range(2) for k in range(2)],
        'axes = ["time", "x", "y", "z"]\n\n[controls]\nshape = [1, 2, 2, 1]\n\n'
        '[objective]\nfinal = "u^2 * (1 + z + y)"\n',
    ),
    "lax-friedrichs": Case(
        lax_friedrichs,
        [f"source/0/{block}" for block in range(4)],
        '[twin.equations.u]\nflux = "F(u)"\n\n[controls]\nshape = [1, 4]\n\n'
        '[objective]\nfinal = "u^2 * (2 + sin(6*x))"\n',
    ),
    "spectral": Case(
        spectral,
        [f"source/0/{block}" for block in range(8)],
        '[twin.equations.u]\nflux = "F(u)"\ndiffusivity = "nu"\nboundary = "periodic"\n\n'
        '[controls]\nshape = [1, 8]\n\n[objective]\nfinal = "u^2 * (2 + sin(6*x))"\n',
    ),
}


def write(case: Case, folder: Path, step: float = 1e-5) -> None:
    (folder / "output").mkdir(parents=True, exist_ok=True)
    changes = step * np.eye(len(case.controls))
    value, arrays = case.run(0 * changes[0])
    if "measured" in arrays:
        np.save(folder / "measured.npy", arrays.pop("measured"))
    np.savez_compressed(folder / "output/run.npz", **arrays)
    slopes = [(case.run(change)[0] - case.run(-change)[0]) / (2 * step) for change in changes]
    controls = [{"name": name, "gradient": slope} for name, slope in zip(case.controls, slopes)]
    truth = {"value": value, "method": f"central differences, with steps of {step}", "controls": controls}
    (folder / "truth.json").write_text(json.dumps(truth, indent=1) + "\n")
    gap = "" if case.config.startswith("axes") else "\n"
    (folder / "twin.toml").write_text(f'plugin = "conservation-law"\n\n[data]\npath = "output"\n{gap}{case.config}')


if __name__ == "__main__":
    for chosen in sys.argv[2:] or CASES:
        write(CASES[chosen], Path(sys.argv[1]) / chosen)
