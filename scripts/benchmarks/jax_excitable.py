"""The twin of `passes excitable` under jax.jit in f64, on one thread.

Usage: python jax_excitable.py CELLS_A_SIDE STEPS polynomials|table
Prints the CPU time of a forward and adjoint pass: the least of two ways to write the stencil, each keeping all
intermediates, or the states, or every tenth state.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from itertools import product

from jax_twin import Array, jax, jnp, np, tabulated, timed

Operator = Callable[[Array], Array]
STEP, BLOCKS = 1e-4, (4, 2)
DIFFUSIVITIES = 2e-3, 5e-3
# The reactions of u and of v, each a function of u plus a function of v.
REACTIONS: list[list[Operator]] = [
    [lambda u: u - u * u * u, lambda v: -2 * v],
    [lambda u: u + 0.1, lambda v: -0.5 * v],
]


def by_rolling(u: Array) -> Array:
    return jnp.roll(u, 1, 0) + jnp.roll(u, -1, 0) + jnp.roll(u, 1, 1) + jnp.roll(u, -1, 1) - 4 * u


def by_padding(u: Array) -> Array:
    around = jnp.pad(u, 1, mode="wrap")
    return around[2:, 1:-1] + around[:-2, 1:-1] + around[1:-1, 2:] + around[1:-1, :-2] - 4 * u


def objective(cells: int, steps: int, form: str, way: Operator, keeps: str, source: Array) -> Array:
    knots = np.linspace(-2, 2, 769)
    reactions = [[tabulated(knots, f(knots)) if form == "table" else f for f in pair] for pair in REACTIONS]
    centres = (np.arange(cells) + 0.5) / cells
    x, y = np.meshgrid(centres, centres, indexing="ij")
    spread = jnp.kron(source, jnp.ones((cells // BLOCKS[0], cells // BLOCKS[1])))

    @jax.custom_vjp
    def laplacian(u: Array) -> Array:
        return way(u)

    # It is its own adjoint, which JAX would otherwise derive as a scatter.
    laplacian.defvjp(lambda u: (way(u), None), lambda _, by: (way(by),))

    def step(state: Array, c: Array) -> Array:
        u, v = state
        rates = [f(u) + g(v) + d * cells**2 * laplacian(own) for (f, g), d, own in zip(reactions, DIFFUSIVITIES, state)]
        return u + STEP * (rates[0] + c), v + STEP * rates[1]

    one = step if keeps == "all" else jax.checkpoint(step, prevent_cse=False)

    def several(count: int, state: Array, c: Array) -> Array:
        return jax.lax.scan(lambda state, _: (one(state, c), None), state, length=count)[0]

    start = jnp.sin(2 * np.pi * x) * np.cos(4 * np.pi * y + 1), 0.5 * jnp.cos(2 * np.pi * (x + y))
    if keeps == "frames":
        ten = jax.checkpoint(partial(several, 10), prevent_cse=False)
        u, _ = jax.lax.scan(lambda state, _: (ten(state, spread), None), start, length=steps // 10)[0]
    else:
        u, _ = several(steps, start, spread)
    return (u**2 * (2 + np.sin(6 * x + 3 * y))).mean()


if __name__ == "__main__":
    ways = product((by_rolling, by_padding), ("all", "states", "frames"))
    cases = [partial(objective, int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], *way) for way in ways]
    print(json.dumps(timed(cases, jnp.zeros(BLOCKS))))
