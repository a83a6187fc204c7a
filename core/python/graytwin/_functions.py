"""The package's functions."""

from . import _native
from ._job import Changes, Job, Path, Source
from ._results import CheckResult, Inspection, OptimizeResult
from ._twin import GradientResult, Objective, Twin


def gradient(
    config_or_run: Source,
    data: Source | None = None,
    out: Path | None = None,
    set: Changes | None = None,
    *,
    objective: Objective | None = None,
    progress: bool | None = None,
    threads: int | None = None,
    memory: int | None = None,
    time_limit: float | None = None,
) -> GradientResult:
    """The gradient at the run's controls. A twin is trained unless a stored one fits.

    Args:
        config_or_run: a config, a folder or file of a simulator's output, or a `Run`.
        data: the run, in place of the config's.
        out: the folder for twins and results. A `Run` with no config and no `out` writes nothing.
        set: changes to the config by dotted key, such as `{"controls.shape": [5, 10]}`.
        objective: your own, in place of the config's.
        progress: whether to show it on standard error; by default only on a terminal.
        threads: by default one a core. The results do not depend on it.
        memory: the MiB that one adjoint may keep of its forward run; 256 by default.
        time_limit: the seconds after which training ends, with the best twin so far.
    """
    return Twin(Job(config_or_run, data, out, set, progress, threads, memory, time_limit)).gradient(objective)


def train(
    config_or_run: Source,
    data: Source | None = None,
    out: Path | None = None,
    set: Changes | None = None,
    *,
    progress: bool | None = None,
    threads: int | None = None,
    memory: int | None = None,
    time_limit: float | None = None,
) -> Twin:
    """The newest stored twin that fits, or else a new one. The arguments are those of `gradient`."""
    return Twin(Job(config_or_run, data, out, set, progress, threads, memory, time_limit))


def inspect(
    config_or_run: Source, data: Source | None = None, set: Changes | None = None, *, progress: bool | None = None
) -> Inspection:
    """What a run holds, what would be assumed of it, and everything for which `gradient` would refuse it."""
    return Inspection(_native.inspect(Job(config_or_run, data, None, set, progress, None, None)))


def check(
    config_or_run: Source,
    data: Source | None = None,
    out: Path | None = None,
    set: Changes | None = None,
    *,
    progress: bool | None = None,
    threads: int | None = None,
    memory: int | None = None,
    time_limit: float | None = None,
) -> CheckResult:
    """Tests the gradient against the simulator that `[simulator]` names. A disagreement is a result, and no error."""
    return CheckResult(_native.check(Job(config_or_run, data, out, set, progress, threads, memory, time_limit)))


def optimize(
    config_or_run: Source,
    data: Source | None = None,
    out: Path | None = None,
    set: Changes | None = None,
    *,
    progress: bool | None = None,
    threads: int | None = None,
    memory: int | None = None,
    time_limit: float | None = None,
) -> OptimizeResult:
    """Drives the simulator that `[simulator]` names toward the optimum that `[optimize]` asks for."""
    return OptimizeResult(_native.optimize(Job(config_or_run, data, out, set, progress, threads, memory, time_limit)))
