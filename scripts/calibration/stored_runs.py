"""The runs of tests/cases that have a config and a truth of their own. The twins were built with them in view."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

CASES = Path(__file__).resolve().parents[2] / "tests/cases"
HELD_OUT = ()


def copy(config: Path, folder: Path) -> None:
    shutil.copytree(config.parent, folder, dirs_exist_ok=True)
    shutil.copy(config, folder / "twin.toml")


CONFIGS = [
    config
    for pattern in ("foreign/*/converted.toml", "laws/*/twin.toml", "simple/*/twin.toml")
    for config in sorted(CASES.glob(pattern))
    # FiPy made `wetting`, and is held out.
    if config.with_name("truth.json").exists() and config.parent.name != "wetting"
]
RUNS: dict[str, Callable[[Path], None]] = {
    f"{config.parent.parent.name}-{config.parent.name}": partial(copy, config) for config in CONFIGS
}
