"""The scalar twin of `passes scalar` under jax.jit in f64, on one thread.

Usage: python jax_twin.py CELLS STEPS sigmoids|table
Prints the CPU time of a forward and adjoint pass: the less of keeping each step's intermediates and recomputing them.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402
from scipy.interpolate import CubicSpline  # noqa: E402

jax.config.update("jax_enable_x64", True)
Array = Any
FRAMES, PIECES = 50, 768
KNOTS = np.linspace(-0.1, 1.1, PIECES + 1)
VALUES = KNOTS**2 / (1 + 2 * (1 - KNOTS) ** 2)


def sigmoids() -> Callable[[Array], Array]:
    centres = np.linspace(-0.2, 1.2, 20)
    weights = np.linalg.lstsq(1 / (1 + np.exp(8 * (centres - KNOTS[:, None]))), VALUES, rcond=1e-12)[0]
    return lambda u: jax.nn.sigmoid(8 * (u[:, None] - centres)) @ weights


def tabulated(knots: Array, values: Array) -> Callable[[Array], Array]:
    cubics, width = jnp.asarray(CubicSpline(knots, values).c.T), knots[1] - knots[0]

    def curve(u: Array) -> Array:
        piece = jnp.clip(((u - knots[0]) / width).astype(jnp.int32), 0, len(knots) - 2)
        t, c = u - (knots[0] + piece * width), cubics.at[piece].get(mode="promise_in_bounds")
        return ((c[..., 0] * t + c[..., 1]) * t + c[..., 2]) * t + c[..., 3]

    return curve


def objective(flux: Callable[[Array], Array], steps: int, recompute: bool, source: Array) -> Array:
    cells = source.shape[1]
    ratio, x = cells / steps, (np.arange(cells) + 0.5) / cells

    def step(u: Array, c: Array) -> Array:
        f = flux(u)
        left, jump = jnp.roll(f, 1), u - jnp.roll(u, 1)
        behind = jnp.roll(jump, 1)
        agree = behind * jump > 0
        speed = (f - left) / jnp.where(agree, jump, 1)
        limited = jnp.where(agree, 2 * behind * jump / jnp.where(agree, behind + jump, 1), 0)
        face = left + 0.5 * speed * (1 - ratio * speed) * limited
        return u - ratio * (jnp.roll(face, -1) - face) + c / steps

    def frame(u: Array, c: Array) -> tuple[Array, None]:
        one = jax.checkpoint(step, prevent_cse=False) if recompute else step
        return jax.lax.scan(lambda u, _: (one(u, c), None), u, length=steps // FRAMES)[0], None

    start = 0.5 + 0.45 * (0.85 * np.sin(2 * np.pi * x) + 0.2 * np.sin(4 * np.pi * x + 1))
    return ((jax.lax.scan(frame, jnp.asarray(start), source)[0] - 0.5) ** 2).mean()


def timed(objectives: Sequence[Callable[[Array], Array]], controls: Array) -> dict[str, float]:
    """The fastest pass of any of these forms of one objective, each of which runs for a second."""
    best = np.inf
    for form in objectives:
        run = jax.jit(jax.value_and_grad(form)).lower(controls).compile()
        begun = time.perf_counter()
        while time.perf_counter() < begun + 1:
            before = time.process_time()
            value, gradient = jax.block_until_ready(run(controls))
            best = min(best, time.process_time() - before)
    return {"with_adjoint": best, "objective": float(value), "gradient_norm": float(np.linalg.norm(gradient))}


def main(cells: int, steps: int, form: str) -> None:
    flux = sigmoids() if form == "sigmoids" else tabulated(KNOTS, VALUES)
    # Twenty sigmoids a cell and step would fill the memory of a small machine on the large grid.
    ways = [True, False][: 1 if form == "sigmoids" and cells * steps > 1e6 else 2]
    print(json.dumps(timed([partial(objective, flux, steps, way) for way in ways], jnp.zeros((FRAMES, cells)))))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
