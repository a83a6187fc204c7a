"""Export runs with foamToVTK, which keeps neither face fluxes, nor boundary conditions, nor dictionaries.

Usage: python3 generate.py [CASE ...]

With no case, the exports that the tests use are made. Any other case of ../simple or ../everyday is exported to a
folder of its name.
"""

import gzip
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SIMPLE = HERE.parent / "simple"
sys.path.insert(0, str(SIMPLE))

import foamcase as fc  # noqa: E402

KEPT = ("duct", "backflow", "tuned-spalart-allmaras", "realizable", "water", "water-cooled", "hidden-filter")
# The run behind `water`, and the density and outlet pressure that it is given.
WATER, DENSITY, AMBIENT = "velocity-wall-law", 998.2, 101325.0


def to_pascals(case: Path) -> None:
    """Write the pressure as a solver for liquids does, with the density beside it."""
    mesh, time = fc.Mesh(case), fc.latest(case)
    values = fc.Field(case, "p", mesh).inside * DENSITY + AMBIENT
    free = {name: "empty" if kind == "empty" else "zeroGradient" for name, kind in mesh.kinds.items()}
    listed = f"nonuniform List<scalar> {len(values)}({' '.join(map(repr, values.tolist()))})"
    fc.write_field(time / "p", "1 -1 -2", listed, free | {"outlet": f"fixedValue; value uniform {AMBIENT}"})
    fc.write_field(time / "rho", "1 -3", f"uniform {DENSITY}", free)


def export(name: str) -> None:
    source, folder = SIMPLE / (WATER if name == "water" else name), HERE / name
    source = source if source.exists() else HERE.parent / "everyday" / name
    shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        case = shutil.copytree(source / "output", Path(scratch) / "output")
        for path in list(case.rglob("*.gz")):
            path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
            path.unlink()
        if name == "water":
            to_pascals(case)
        fc.foam(case, "foamToVTK", "-latestTime", "-no-point-data")
        shutil.copytree(case / "VTK", folder / "output")
    config = (source / "twin.toml").read_text()
    motions = f"../../{source.parent.name}/{source.name}/motions.npy"
    (folder / "twin.toml").write_text(config.replace("motions.npy", motions))


if __name__ == "__main__":
    for name in sys.argv[1:] or KEPT:
        export(name)
