"""The arguments that all functions take, in the form that src/job.rs reads."""

from __future__ import annotations

import json
import logging
import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _command, _native
from ._errors import ConfigError, GraytwinWarning
from ._run import Run

Path = str | os.PathLike[str]
Source = Path | Run
Changes = Mapping[str, Any]

LOGGER = logging.getLogger("graytwin")
MOST_THREADS = 1024


def _plain(value: object) -> object:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a config holds no {type(value).__name__}")


def _assignment(key: str, value: object) -> str:
    try:
        return f"{key}={_native.as_toml(json.dumps(value, default=_plain, allow_nan=False))}"
    except (TypeError, ValueError, RecursionError) as cause:
        raise ConfigError(f"set[{key!r}]: {cause}; give finite numbers, text, lists or dicts") from None


def _path(path: object, argument: str, wanted: str = "a path or a graytwin.Run") -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ConfigError(f"{argument} must be {wanted}, not {'None' if path is None else type(path).__name__}")
    return os.path.expanduser(os.fsdecode(path))


def warn(text: str) -> None:
    """Blames the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, GraytwinWarning, stacklevel=level)


class Job:
    def __init__(
        self,
        config_or_run: Source,
        data: Source | None,
        out: Path | None,
        changes: Changes | None,
        progress: bool | None,
        threads: int | None,
        memory: int | None,
        time_limit: float | None = None,
    ) -> None:
        if isinstance(config_or_run, Run):
            if data is not None:
                raise ConfigError("data replaces the run of a config; with a run in memory, leave it out")
            config_or_run, data = "", config_or_run
        if threads is not None and not (isinstance(threads, int | np.integer) and 1 <= threads <= MOST_THREADS):
            raise ConfigError(f"threads must be from 1 to {MOST_THREADS}")
        if memory is not None and not (isinstance(memory, int | float | np.number) and 0 <= memory < 2**32):
            raise ConfigError("memory must be a number of MiB")
        if time_limit is not None and not (isinstance(time_limit, int | float | np.number) and time_limit > 0):
            raise ConfigError("time_limit must be a number of seconds above 0")
        if not isinstance(changes, Mapping | None):
            raise ConfigError('set must map keys to values, as {"controls.shape": [5, 10]} does')
        self.path = _path(config_or_run, "config_or_run")
        self.out = None if out is None else _path(out, "out", "a path")
        self.run = data._given() if isinstance(data, Run) else None
        self.data = None if data is None or isinstance(data, Run) else _path(data, "data")
        self.set = [_assignment(key, value) for key, value in (changes or {}).items()]
        self.threads, self.memory = threads or 0, None if memory is None else int(memory) << 20
        self.time_limit = None if time_limit is None else float(time_limit)
        self.own_command, self.library_folder = _command.own_command(), _command.library_folder()
        self.draws_bars = progress is not False and sys.stderr is not None and sys.stderr.isatty()
        is_printed = bool(progress) and not self.draws_bars
        is_logged = not is_printed and not self.draws_bars

        def listener(line: str, is_warning: bool) -> None:
            if is_warning:
                warn(line)
            elif is_logged:
                LOGGER.info("%s", line)
            elif is_printed:
                print(line, file=sys.stderr, flush=True)

        self.listener = listener
