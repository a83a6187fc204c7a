"""Runs of OPM Flow that each have something which the reservoir twin lacks or must guess, and some that it models."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from flow_decks import INJECTORS, PRODUCERS, VECTORS, Model, target, write
from flow_features import (
    AQUIFER,
    CARTER_TRACY,
    FEATURES,
    GROUPED,
    HYSTERETIC,
    INJECTING_UNDER_THP,
    LIVE_OIL,
    ON_RATES,
    SHEAR,
    UNDER_THP,
    polymer,
)

RATES = Model().controls
BY_PRODUCERS = (target("P1/2", "LRAT", 150), target("P2/4", "ORAT", 100))
QUANTITIES = "UDQDIMS\n 10 10 2 2 2 2 2 2 /\nUDADIMS\n 4 1* 4 /\n"
ACTIONS = "ACTDIMS\n 2 10 /\n"
WATCHED = VECTORS + "FLPR\nFWCT\nFPR\nWWCT\n/\n"


def following(formula: str, schedule: str) -> Model:
    events = {0: f"UDQ\n DEFINE FUAIM {formula} /\n/\n", 1: schedule}
    return Model(runspec=QUANTITIES, summary=WATCHED, events=events, controls=BY_PRODUCERS)


def acting(condition: str, action: str) -> Model:
    return Model(
        runspec=ACTIONS, summary=WATCHED, events={0: f"ACTIONX\n ACT 1 /\n {condition} /\n/\n{action}ENDACTIO\n"}
    )


def limited(items: str) -> Model:
    return Model(
        events={0: f"WECON\n P3 {items} /\n/\n"}, wells=INJECTORS + PRODUCERS.replace("LRAT 3* 150 1* 50", "BHP 5* 180")
    )


def multiplied(step: int, keyword: str, factor: float) -> Model:
    return Model(events={step: f"{keyword}\n 90*{factor} /\n"})


def without_deck(model: Model) -> Model:
    return replace(model, keeps_deck=False)


OPEN_SIDE = Model(grid="BC\n 6 6 3 3 1 3 X FREE /\n/\n")
LEAKING = Model(grid="BC\n 3 3 1 1 1 1 Y- RATE WATER 150 /\n/\n")
FORMULA = "GUIDERAT\n 0 OIL 1 0.5 1 1 /\n"
SHARING = Model(wells=INJECTORS + GROUPED + FORMULA + "GCONPROD\n GP LRAT 3* 400 RATE /\n/\n")
MAINTAINED = Model(
    regions="FIPNUM\n 90*1 /\n",
    wells=ON_RATES
    + "WCONINJE\n 'I*' WATER OPEN GRUP 2* 500 /\n/\n"
    + "GCONINJE\n GI WATER RATE 400 /\n/\nGPMAINT\n GI WINS 1 1* 205 5 100 /\n/\n",
    controls=BY_PRODUCERS,
)
INFLUENCE = "AQUTAB\n 0.01 0.11\n 0.1 0.32\n 1 0.8\n 3 1.3\n 10 2.6\n 100 18 /\n"
SPARSE = ("RPTRST\n BASIC=2 /\n", "RPTRST\n BASIC=3 FREQ=2 /\n")
VAPORIZING = replace(LIVE_OIL, solution="VAPPARS\n 0 0.5 /\n")

MODELS = {
    "udq-injection": following("FLPR * 0.6", "WCONINJE\n I1 WATER OPEN RATE FUAIM 1* 500 /\n/\n"),
    "udq-pressure": without_deck(
        following("300 + ( 200 - FPR ) * 4", "WCONINJE\n I1 WATER OPEN RATE FUAIM 1* 500 /\n/\n")
    ),
    "action-chokes": without_deck(acting("WWCT P3 > 0.2", "WELTARG\n P3 BHP 192 /\n/\n")),
    "action-shuts": acting("FWCT > 0.15", "WELOPEN\n P1 SHUT /\n/\n"),
    "water-cut-limit": limited("2* 0.3 2* WELL"),
    "oil-rate-limit": without_deck(limited("110")),
    "workover": without_deck(limited("2* 0.25 2* CON")),
    "later-workover": limited("2* 0.4 2* CON"),
    "multx-unseen": without_deck(multiplied(4, "MULTX", 0.3)),
    "multy": multiplied(3, "MULTY", 0.2),
    "multz": multiplied(2, "MULTZ", 0.05),
    "multx-slight-unseen": without_deck(multiplied(5, "MULTX", 0.8)),
    "open-side": OPEN_SIDE,
    "open-side-unseen": without_deck(OPEN_SIDE),
    "leak-unseen": without_deck(LEAKING),
    "leak": LEAKING,
    "thp-unseen": without_deck(replace(UNDER_THP, controls=RATES)),
    "injector-thp-unseen": without_deck(replace(INJECTING_UNDER_THP, controls=BY_PRODUCERS)),
    "guide-formula": SHARING,
    "guide-formula-unseen": without_deck(SHARING),
    "pressure-maintenance-unseen": without_deck(MAINTAINED),
    "pressure-maintenance": MAINTAINED,
    "reports-only": Model(summary="RPTONLY\n", steps=(60, 60, 30, 30, 30, 30)),
    "reports-only-with-gas": without_deck(
        replace(LIVE_OIL, summary=VECTORS + "RPTONLY\n", steps=(40, 40, 40, 30, 30, 30))
    ),
    "no-summary": without_deck(Model(keeps_summary=False, steps=(60, 60, 30, 30, 30, 30))),
    "change-between-restarts": Model(restarts=SPARSE, events={3: "WELTARG\n P1 LRAT 220 /\n/\n"}),
    "vappars": VAPORIZING,
    "vappars-unseen": without_deck(VAPORIZING),
    "shear-unseen": without_deck(polymer(desorbs=True, more=SHEAR)),
    "influence-table-unseen": without_deck(replace(AQUIFER, props=INFLUENCE, solution=CARTER_TRACY.format(2))),
    "capillary-hysteresis": replace(HYSTERETIC, props="EHYSTR\n 0.1 0 2* BOTH /\n"),
    "gas-only-free-dissolves": without_deck(replace(LIVE_OIL, events={0: "DRSDT\n 0.02 FREE /\n"})),
}
MODELLED = (
    "live-oil wet-gas stone-1 oil-and-gas end-points carlson thresholds rocktab inferred-rocktab fetkovich "
    "carter-tracy "
    "irreversible-adsorption shear-thinning efficiency reservoir-volume thp group-production reinjection segments "
    "drsdt water-alone three-end-points numerical-aquifer water-compaction valve spiral-device gas-sales"
)
MODELS |= {name: FEATURES[name] for name in MODELLED.split()}
HELD_OUT = (
    *("udq", "mult", "leak", "guide", "pressure-maintenance", "vappars", "water-cut-limit", "oil-rate-limit"),
    *("shear", "influence", "carter-tracy", "fetkovich", "wet-gas", "end-points", "thresholds", "reinjection"),
    *("three-end-points", "numerical-aquifer", "water-compaction", "valve", "spiral-device", "gas-sales"),
)
RUNS: dict[str, Callable[[Path], None]] = {
    name: partial(write, replace(model, seed=100 + seed)) for seed, (name, model) in enumerate(MODELS.items())
}
