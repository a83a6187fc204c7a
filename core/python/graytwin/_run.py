"""A run as NumPy arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import DataError, GraytwinError

Array = NDArray[np.float64]
# The forms in which runs cross to and from Rust: see src/arrays.rs.
GivenField = tuple[str, float, bytes]
GivenRun = tuple[list[float], list[list[float]], list[GivenField], list[str]]
ShownRun = tuple[list[float], list[list[float]], list[tuple[str, int, bytearray]]]

SINGLE, DOUBLE = 2.0**-24, 2.0**-53
FEWEST_NODES = 8


def finite(values: ArrayLike, what: str, error: type[GraytwinError] = DataError) -> Array:
    """A copy in double precision."""
    try:
        array = np.asarray(values)
    except ValueError as cause:
        raise error(f"{what} is no array: {cause}") from None
    if array.dtype.kind not in "fiu" or np.ma.is_masked(values):
        raise error(f"{what} must hold real numbers, none of them masked")
    if not np.isfinite(array).all():
        raise error(f"{what} is not finite at index {np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()}")
    return array.astype(np.float64)


def _rising(values: ArrayLike, name: str) -> Array:
    given = finite(values, name)
    if given.ndim != 1 or not given.size or not (np.diff(given) > 0).all():
        raise DataError(f"{name} must be a rising list of numbers")
    return given


def _repeats_first_node(fields: Iterable[Array], axis: int) -> bool:
    """The rule of the files' reader, `drop_repeated_node` in adapters/src/gridded.rs."""
    nodes = [np.moveaxis(values, axis, 0) for values in fields]
    # Ends that are held, or that mirror each other, are equal too.
    return (
        len(nodes[0]) >= FEWEST_NODES
        and all(np.array_equal(values[0], values[-1]) for values in nodes)
        and not all(np.array_equal(values[1], values[-2]) for values in nodes)
        and any((values[0] != values[0, :1]).any() for values in nodes)
    )


def _edges(given: Array, name: str, cells: int) -> Array:
    if len(given) == cells + 1:
        return given
    if len(given) == cells > 1:
        ends = 1.5 * given[[0, -1]] - 0.5 * given[[1, -2]]
        return np.concatenate([ends[:1], (given[1:] + given[:-1]) / 2, ends[1:]])
    if len(given) == 2:
        return np.linspace(given[0], given[1], cells + 1)
    raise DataError(f"{name} has {len(given)} values for {cells} cells; give centres, edges or the two ends")


class Run:
    """One run on a rectilinear grid.

    Each field has the shape (frames, cells in x[, in y[, in z]]). `x`, `y` and `z` are the cells' centres, their edges,
    or the two ends of the domain. `precision` bounds the rounding of the values, as a share of the largest; by default
    it is that of their type. A last node that repeats the first in every frame, as on a periodic grid, is left out.

    A twin's solution on any other mesh has no `edges`, and fields of the shape (frames, cells[, components]).
    """

    times: Array
    fields: dict[str, Array]
    edges: tuple[Array, ...]
    precision: float | None = None
    objective: float | None = None
    """The plugin's objective, if a twin made the run."""
    _notes: tuple[str, ...] = ()

    def __init__(
        self,
        times: ArrayLike,
        fields: Mapping[str, ArrayLike],
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        precision: float | None = None,
    ) -> None:
        self.times = _rising(times, "times")
        if not isinstance(fields, Mapping) or not fields:
            raise DataError('fields must map names to arrays, as {"u": frames} does')
        if precision is not None and not (isinstance(precision, int | float | np.floating) and 0 < precision < 1):
            raise DataError("precision must be a share between 0 and 1, such as 5e-7 for seven digits")
        if y is None and z is not None:
            raise DataError("z needs y")
        self.fields = {str(name): finite(values, f"the field {name}") for name, values in fields.items()}
        self.precision = precision
        axes = [(name, axis) for name, axis in zip("xyz", (x, y, z)) if axis is not None]
        shape = next(iter(self.fields.values())).shape
        for name, values in self.fields.items():
            if values.shape != shape or len(shape) != 1 + len(axes) or shape[0] != len(self.times) or not values.size:
                wanted = ", ".join([f"{len(self.times)} frames", *(f"cells in {axis}" for axis, _ in axes)])
                raise DataError(f"the field {name} has the shape {values.shape}; all need one shape, ({wanted})")
        self.edges = tuple(self._take_axis(axis, name, given) for axis, (name, given) in enumerate(axes, 1))

    def _take_axis(self, axis: int, name: str, positions: ArrayLike) -> Array:
        """The edges along an axis, once a periodic grid's repeated node is out of the fields."""
        given, nodes = _rising(positions, name), next(iter(self.fields.values())).shape[axis]
        if len(given) in (2, nodes) and _repeats_first_node(self.fields.values(), axis):
            self.fields = {label: np.delete(values, -1, axis) for label, values in self.fields.items()}
            note = f"The last {name} repeats the first in every frame, as on a periodic grid, and is left out."
            self._notes += (note,)
            given, nodes = given[: nodes - 1], nodes - 1
        return _edges(given, name, nodes)

    def __getitem__(self, name: str) -> Array:
        return self.fields[name]

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in self.fields.items())
        return f"<graytwin.Run from t = {self.times[0]:g} to {self.times[-1]:g}: {shapes}>"

    @property
    def x(self) -> Array:
        """The cells' centres along the first axis."""
        if not self.edges:
            raise AttributeError("this run's mesh is no grid, so it has no x")
        return (self.edges[0][1:] + self.edges[0][:-1]) / 2

    def _packed(self, values: Array) -> bytes:
        """graytwin numbers a grid's cells with the first axis fastest."""
        grid = range(len(self.edges), 0, -1) if values.ndim == 1 + len(self.edges) else range(1, values.ndim)
        return values.transpose(0, *grid).tobytes()

    def _given(self) -> GivenRun:
        if not self.edges:
            raise DataError("only a run on a grid can be given in memory; write this one with `graytwin simulate`")

        def precision(values: Array) -> float:
            with np.errstate(over="ignore"):
                return self.precision or (SINGLE if np.array_equal(values, values.astype(np.float32)) else DOUBLE)

        fields = {name: finite(values, f"the field {name}") for name, values in self.fields.items()}
        given = [(name, precision(values), self._packed(values)) for name, values in fields.items()]
        return self.times.tolist(), [axis.tolist() for axis in self.edges], given, list(self._notes)

    @classmethod
    def _of(cls, shown: ShownRun) -> Run:
        times, edges, fields = shown
        run, grid = cls.__new__(cls), [len(axis) - 1 for axis in reversed(edges)]
        run.times, run.edges, run.fields = np.array(times), tuple(np.array(axis) for axis in edges), {}
        for name, components, content in fields:
            values: Array = np.frombuffer(content).reshape(len(times), -1)
            if components > 1:
                values = values.reshape(len(times), -1, components)
            elif grid and values.shape[1] == math.prod(grid):
                values = values.reshape(len(times), *grid).transpose(0, *range(len(grid), 0, -1))
            run.fields[name] = values
        return run
