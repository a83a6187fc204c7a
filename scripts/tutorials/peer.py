"""The slope that adjointOptimisationFoam gives on one of its own tutorials, with the tutorial's settings."""

import shutil
from pathlib import Path

import differences
import foamcase as fc
import numpy as np
import preparation


def applies(base: Path) -> bool:
    settings = preparation.text_of(base / "system/optimisationDict")
    return all(word in settings for word in ("singleRun", "PtLosses", "surfacePoints"))


def slope(base: Path) -> float:
    """Of the loss of total pressure along motions.npy. It starts from the solved flow, and all walls count."""
    case, mesh = base.with_name("peer"), fc.Mesh(base)
    shutil.rmtree(case, ignore_errors=True)
    shutil.copytree(base, case)
    for field in filter(Path.is_file, fc.latest(case).iterdir()):
        field.replace(case / "0" / field.name)
    shutil.rmtree(fc.latest(case))
    preparation.write_control(case, "adjointOptimisationFoam", 6000, 6000, "15")
    walls = " ".join(differences.walls(mesh))
    wanted = f"patches ({walls}); includeSurfaceArea true; writeAllSurfaceFiles true;"
    preparation.append(case / "system/optimisationDict", f"optimisation {{ designVariables {{ {wanted} }} }}")
    (case / "log").write_text(fc.foam(case, "adjointOptimisationFoam"))
    listed = next(fc.latest(case).glob("pointSensVec*")).read_text().split("internalField")[1].split(";")[0]
    by_point = fc.numbers(listed[listed.index("("):]).reshape(-1, 3)
    # Its objective is the loss times the flow rate, which the inlet holds.
    phi = fc.Field(base, "phi", mesh)
    rate = max(phi.on(name).sum() for name, kind in mesh.kinds.items() if kind == "patch")
    return float((np.load(base.with_name("motions.npy"))[0] * by_point).sum() / rate)
