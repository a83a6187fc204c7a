"""Each feature of the reservoir twin, on a small deck, against central differences of OPM Flow."""

import json
import math
import sys

import pytest
from support import ROOT, answer

sys.path.insert(0, str(ROOT / "scripts" / "calibration"))
from flow_decks import write  # noqa: E402
from flow_features import FEATURES  # noqa: E402

# As this test prints them.
MEASURED = json.loads((ROOT / "tests/real/black_oil_errors.json").read_text())


@pytest.mark.parametrize("name", FEATURES)
def test_the_gradient_is_flows(graytwin, tmp_path, name):
    write(FEATURES[name], tmp_path)
    result, _ = answer(graytwin, tmp_path, "gradient", "twin.toml")
    got = {control["name"]: control["gradient"] for control in result["controls"]}
    truth = json.loads((tmp_path / "truth.json").read_text())["controls"]
    # By relative changes, or a rate of gas would not count beside one of water.
    gap = math.hypot(*((got[one["name"]] - one["gradient"]) * one["value"] for one in truth))
    error = gap / math.hypot(*(one["gradient"] * one["value"] for one in truth))
    print(f"{name}: error {error:.1e}, estimated as {result['estimated_error']:.1e}")
    assert error < min(1e-2, 9 * MEASURED[name])
    assert result["verdict"] != "unusable"
