"""Make the two runs of simpleFoam here. Usage: python generate.py    (needs numpy and OpenFOAM v1912)"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parents[2] / "scripts/calibration"))
import simplefoam_runs as runs  # noqa: E402

PUSH = runs.drag(runs.screen(-0.1, -0.0675), 0).replace("(0 0 0)", "(-0.006 0 0)")
FEATURES = {
    "push": runs.Feature("laminar", source=PUSH, config=runs.NAMED),
    "developed-inlet": runs.FEATURES["developed-inlet"],
}

if __name__ == "__main__":
    for name in sys.argv[1:] or FEATURES:
        runs.write(name, FEATURES[name], HERE / name)
        base = HERE / name / "output"
        last = runs.cases.fc.latest(base)
        (last / "U").write_text((last / "U").read_text().replace("extrapolateProfile", "withheld"))
        runs.cases.fc.pack(base)
