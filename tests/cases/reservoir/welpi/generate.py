"""Make this run with OPM Flow 2022.10: a waterflood in which WELPI sets P3's connection factors at step 4.

The deck lies apart from the output, where graytwin does not look for it.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[3] / "scripts/calibration"))

from flow_decks import Model, deck, target, write  # noqa: E402

CONTROLS = (target("I1/1", "WRAT", 300), target("I2/2", "WRAT", 200), target("P1/2", "LRAT", 150))
MODEL = Model(seed=7, events={4: "WELPI\n P3 4 /\n/\n"}, controls=CONTROLS, keeps_deck=False)

if __name__ == "__main__":
    write(MODEL, HERE)
    (HERE / "deck").mkdir(exist_ok=True)
    (HERE / "deck/CASE.DATA").write_text(deck(MODEL))
