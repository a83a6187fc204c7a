"""Learns limiters that are on no list from PyClaw's runs, prints each gradient's error, and plots four of them.

python3 tests/cases/laws/pyclaw_runs.py FOLDER
python3 scripts/learned_limiters.py BINARY FOLDER docs/limiters.svg [CASE ...]
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Array = Any
WIDTH, HEIGHT, LARGEST_RATIO, TOP = 220, 170, 3.0, 3.0


def klein(r: Array) -> Array:
    near = np.minimum(r, 1 / np.maximum(r, 1e-9))
    return (r + abs(r)) / (1 + abs(r)) * (1 + near * (1 - near) * (1 - near**2))


TRUE: dict[str, Callable[[Array], Array]] = {
    "albada": lambda r: (r**2 + r) / (1 + r**2),
    "albada-3": lambda r: (1 + r) / 2 * (1 - abs(1 - r) ** 3 / (1 + abs(r) ** 3)),
    "klein": klein,
    "beam-warming": lambda r: r,
}


def closure(path: Path, f: Array) -> Array:
    """An exported closure at those f, and at a Courant number of one half."""
    table = np.atleast_2d(np.genfromtxt(path, delimiter=",", names=True))[0]
    names = list(table.dtype.names or [])
    table = table[np.isclose(table["courant"], 0.5)] if "courant" in names else table
    return np.interp(f, table["f"], table[names[-1]]) if "f" in names else np.full_like(f, table[names[-1]][0])


def learned(folder: Path, r: Array) -> Array:
    f = abs(r) / (1 + abs(r))
    smooth = closure(folder / "limiter.csv", np.minimum(f, 1 - f))
    smooth += np.maximum(2 * f - 1, 0) * closure(folder / "limiter_s_asymmetry.csv", f)
    shares = np.where(r < 0, closure(folder / "limiter_at_extrema.csv", f), smooth)
    return np.clip(shares, np.where(r > 1, 0, -2.5), 2.5) * (1 + abs(r)) / 2


def panel(place: int, name: str, folder: Path) -> str:
    r = np.linspace(-1, LARGEST_RATIO, 121)

    def point(ratio: float, value: float) -> tuple[float, float]:
        across = place * WIDTH + 25 + (ratio + 1) / (LARGEST_RATIO + 1) * (WIDTH - 40)
        return round(across, 1), round(25 + (TOP - min(max(value, -1), TOP)) / (TOP + 1) * (HEIGHT - 50), 1)

    def line(ratios: Array, values: Array, style: str) -> str:
        points = " ".join("{},{}".format(*point(*pair)) for pair in zip(ratios, values))
        return f'<polyline points="{points}" fill="none" {style}/>'

    def label(ratio: float, value: float, text: str, shift: str) -> str:
        return '<text x="{}" y="{}" {}>{}</text>'.format(*point(ratio, value), shift, text)

    parts = [line([-1, LARGEST_RATIO], [0, 0], 'stroke="#bbb"'), line([0, 0], [-1, TOP], 'stroke="#bbb"')]
    parts += [label(tick, 0, f"r = {tick}" if tick == 1 else str(tick), 'dy="13"') for tick in (1, 2, 3)]
    parts += [label(0, tick, f"φ = {tick}", 'dx="-18" dy="4"') for tick in (1, 2)]
    parts += [line(r, TRUE[name](r), 'stroke="#f0b060" stroke-width="5"'), line(r, learned(folder, r), 'stroke="#124"')]
    return "\n".join([*parts, label(1, TOP, name, 'dy="-10" font-weight="bold"')])


def main(binary: str, folder: Path, picture: Path, cases: list[str]) -> None:
    print("| limiter | error | estimate | verdict |\n|---|---|---|---|")
    for name in cases:
        command = [binary, "gradient", str(folder / name / "twin.toml"), "--out", str(folder / name / "out"), "--json"]
        printed = subprocess.run(
            [*command, "--set", 'twin.without=["van-albada"]'], capture_output=True, check=True
        ).stdout
        answer, truth = json.loads(printed), json.loads((folder / name / "truth.json").read_text())
        got, wanted = (np.array([control["gradient"] for control in it["controls"]]) for it in (answer, truth))
        error = np.linalg.norm(got - wanted) / np.linalg.norm(wanted)
        print(f"| `{name}` | {error:.1e} | {answer['estimated_error']:.0e} | {answer['verdict']} |", flush=True)
    panels = [panel(place, name, folder / name / "out/closures") for place, name in enumerate(TRUE)]
    key = f'<text x="{2 * WIDTH}" y="{HEIGHT - 4}">broad and orange: true; thin and dark: learned</text>'
    picture.write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {4 * WIDTH} {HEIGHT}" font-family="sans-serif" '
        f'font-size="11" text-anchor="middle">\n<rect width="100%" height="100%" fill="#fff"/>\n'
        + "\n".join([*panels, key, "</svg>\n"])
    )


if __name__ == "__main__":
    main(
        sys.argv[1],
        Path(sys.argv[2]),
        Path(sys.argv[3]),
        sys.argv[4:] or [*TRUE, "fromm", "third-order", "arora-roe", "superpower"],
    )
