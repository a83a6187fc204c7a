"""A small deck for each feature that the reservoir twin models. tests/real checks them against Flow."""

from dataclasses import replace

from flow_decks import INJECTORS, PRODUCERS, PVCDO, PVTW, SWOF, VECTORS, Control, Model, target

SGOF = (
    "SGOF\n 0 0 1 0\n 0.04 0 0.82 0.02\n 0.2 0.09 0.36 0.08\n 0.4 0.32 0.08 0.16\n 0.65 0.72 0 0.3\n 0.8 0.9 0 0.4 /\n"
)
PVDG = "PVDG\n 40 0.027 0.013\n 100 0.0105 0.015\n 160 0.0066 0.018\n 240 0.0046 0.023\n 500 0.003 0.035 /\n"
PVTG = """PVTG
 40 2e-5 0.027 0.013
    0 0.0272 0.0128 /
 160 6e-5 0.0066 0.018
     0 0.0067 0.017 /
 240 1.4e-4 0.0046 0.024
     0 0.0047 0.022 /
 500 4e-4 0.0031 0.04
     0 0.003 0.033 /
/
"""
IMBIBITION_SWOF = " 0.2 0 1 0.6\n 0.3 0.03 0.55 0.35\n 0.45 0.15 0.18 0.18\n 0.65 0.42 0 0.08\n 1 1 0 0 /\n"
IMBIBITION_SGOF = " 0 0 1 0\n 0.22 0 0.33 0.08\n 0.4 0.2 0.08 0.16\n 0.65 0.66 0 0.3\n 0.8 0.9 0 0.4 /\n"
VFPPROD = """VFPPROD
 1 1990 LIQ WCT GOR THP ' ' METRIC BHP /
 10 150 400 1200 /
 10 50 /
 0 1 /
 0 /
 0 /
 1 1 1 1 140 146 162 240 /
 1 2 1 1 165 172 190 275 /
 2 1 1 1 181 187 204 284 /
 2 2 1 1 206 213 232 319 /
"""
VFPINJ = (
    "VFPINJ\n 2 2000 WAT THP METRIC BHP /\n 1 300 900 3000 /\n 10 190 /\n 1 208 204 190 120 /\n 2 388 385 372 304 /\n"
)
ROCKTAB = (
    "ROCKTAB\n"
    + "".join(
        f" {p} {1 + 2e-4 * (p - 200) - 4e-7 * (p - 200) ** 2:.6f} {(p / 200) ** 0.8:.5f}\n" for p in range(60, 400, 20)
    )
    + "/\n"
)
ROCK2D = (
    "ROCKWNOD\n 0 0.5 /\n 0 0.5 /\nOVERBURD\n 1900 20 2100 30 /\n 1900 20 2100 30 /\n"
    "ROCK2D\n 50 0.98 0.93 /\n 400 1.02 0.99 /\n/\n 50 0.98 0.98 /\n 400 1.02 1.02 /\n/\n"
    "ROCK2DTR\n 50 0.8 0.5 /\n 400 1.2 0.8 /\n/\n 50 0.8 0.8 /\n 400 1.2 1.2 /\n/\n"
)
SLGOF = "SLGOF\n 0.2 0.9 0 0.4\n 0.35 0.72 0 0.3\n 0.6 0.32 0.08 0.2\n 0.8 0.09 0.36 0.1\n 0.96 0 0.82 0\n 1 0 1 0 /\n"
SEGMENTS = """WELSEGS
 P3 1950 0 1* ABS HF- /
 2 2 1 1 56.5 2006.5 0.03 1e-4 /
 3 3 1 2 61.5 2011.5 0.03 1e-4 /
/
COMPSEGS
 P3 /
 4 3 1 1 54 59 /
 4 3 2 1 59 64 /
/
"""
# Each connection of P3 lies behind a branch that is to hold a device.
BRANCHES = """WELSEGS
 P3 1950 0 1* ABS HFA /
 2 2 1 1 56.5 2006.5 0.04 1e-4 /
 3 3 1 2 61.5 2011.5 0.04 1e-4 /
 4 4 2 2 56.6 2006.5 0.04 1e-4 /
 5 5 3 3 61.6 2011.5 0.04 1e-4 /
/
COMPSEGS
 P3 /
 4 3 1 2 54 59 /
 4 3 2 3 59 64 /
/
"""


def live_oil(rs: float, p: float) -> str:
    """A row of PVTO. Flow's two tables meet, and its Newton converges tightly, if 1 / B and 1 / (B mu) are planes."""
    shrinkage, fluidity = 0.96 - 1.9e-3 * rs + 1.1e-4 * p, 0.33 + 3.2e-3 * rs - 2.5e-4 * p
    return f"{p} {1 / shrinkage:.10f} {shrinkage / fluidity:.10f}"


PVTO = (
    "PVTO\n"
    + "".join(
        f" {rs} {live_oil(rs, p)}\n {live_oil(rs, 600)} /\n"
        for rs, p in [(20, 40), (55, 100), (90, 160), (135, 240), (240, 420)]
    )
    + "/\n"
)


def gas_injector(rate: float) -> str:
    return f"WCONINJE\n I1 GAS OPEN RATE {rate} 1* 500 /\n/\n"


def group(name: str, value: float, keyword: str, items: str) -> Control:
    return Control(name, value, f"{keyword}\n {name.partition('/')[0]} {items} /\n/\n")


def polymer(desorbs: bool, more: str = "") -> Model:
    laws = f"""PLYVISC
 0 1
 0.5 2.2
 1 4
 2 9 /
PLYROCK
 0.05 1.6 2000 {1 if desorbs else 2} 4e-5 /
PLYADS
 0 0
 0.5 1.6e-5
 1 2.8e-5
 2 4e-5 /
PLMIXPAR
 1 /
PLYMAX
 2 0 /
"""
    slug = {step: f"WPOLYMER\n 'I*' {amount} 0 /\n/\n" for step, amount in [(1, 1.0), (4, 0.0)]}
    # With its default start of the wells, Flow 2022.10 aborts here while the producers give no water.
    flags = ("--alternative-well-rate-init=false",)
    return Model(runspec="POLYMER\n", props=laws + more, summary=VECTORS + "WCIR\n/\n", events=slug, flags=flags)


# A producer on a fixed pressure would die once gas breaks through.
ON_RATES = PRODUCERS.replace("BHP 5* 185", "LRAT 3* 150 1* 50")
LIVE_OIL = Model(
    phases="OIL\nWATER\nGAS\nDISGAS\n",
    fluids=SWOF + SGOF + PVTO + PVDG + PVTW,
    equilibrium="EQUIL\n 2000 200 2040 0 1900 0 1 /\nRSVD\n 1900 100\n 2100 100 /\n",
    wells=INJECTORS + ON_RATES + gas_injector(50000),
    controls=(target("I1/2", "GRAT", 50000), target("I2/5", "WRAT", 200)),
)
ALTERNATING = {3: INJECTORS, 5: gas_injector(50000), 7: INJECTORS}
GROUPED = "WCONPROD\n 'P*' OPEN GRUP 5* 150 /\n/\n"
BY_PRESSURE = (target("I1/2", "WRAT", 300), target("P3/bhp/4", "BHP", 185))
AQUIFER = Model(runspec="AQUDIMS\n 1 20 2 20 1 20 /\n", controls=BY_PRESSURE)
LINKS = "AQUANCON\n 1 1 6 1 1 3 3 J- /\n/\n"
CARTER_TRACY = "AQUCT\n 1 2010 215 40 0.2 1e-4 400 15 90 1 {} /\n/\n" + LINKS
UNDER_THP = Model(
    runspec="VFPPDIMS\n 4 2 2 1 1 2 /\nVFPIDIMS\n 3 2 2 /\n",
    wells=VFPPROD + INJECTORS + PRODUCERS + "WCONPROD\n P3 OPEN THP 5* 50 35 1 /\n/\n",
    controls=(target("I1/2", "WRAT", 300), target("P3/thp/4", "THP", 35)),
)
# With two phases, Flow 2022.10 aborts on an injector's THP, and its check of operability shuts the well.
INJECTING_UNDER_THP = replace(
    LIVE_OIL,
    runspec=UNDER_THP.runspec,
    flags=("--enable-well-operability-check=false",),
    wells=VFPINJ + INJECTORS + ON_RATES + "WCONINJE\n I1 WATER OPEN THP 2* 500 95 2 /\n/\n",
    controls=(target("I1/thp/2", "THP", 95), target("I2/5", "WRAT", 200)),
)
COMPACTING = Model(runspec="ROCKCOMP\n REVERS 1 /\n", rock=ROCKTAB, controls=BY_PRESSURE)
HYSTERETIC = replace(
    LIVE_OIL,
    tables=2,
    runspec="SATOPTS\n HYSTER /\n",
    fluids=SWOF + IMBIBITION_SWOF + SGOF + IMBIBITION_SGOF + PVTO + PVDG + PVTW,
    regions="SATNUM\n 90*1 /\nIMBNUM\n 90*2 /\n",
    events=ALTERNATING,
    controls=(target("I1/2", "GRAT", 50000), target("I1/4", "WRAT", 300)),
)
TWO_LEVELS = "GRUPTREE\n GA GP /\n GB GP /\n/\n" + Model().sites.replace("P3 GP", "P3 GB").replace(" GP ", " GA ")
BY_GROUP = (target("I1/2", "WRAT", 300), group("GP/5", 400, "GCONPROD", "LRAT 3* {} RATE"))
SELLING = (
    "WCONINJE\n I1 GAS OPEN GRUP {} 1* 500 /\n/\nGCONINJE\n FIELD GAS REIN 2* 1 /\n/\nGCONSUMP\n FIELD 4000 /\n/\n"
)


def behind(device: str) -> Model:
    return Model(
        runspec="WSEGDIMS\n 1 6 3 /\n",
        events={0: BRANCHES + device + "WCONPROD\n P3 OPEN BHP 5* 160 /\n/\n"},
        controls=(target("I2/2", "WRAT", 200), target("P3/bhp/4", "BHP", 160)),
    )


SHEAR = "PLYSHLOG\n 1 /\n 1e-4 1\n 0.01 0.95\n 0.1 0.8\n 1 0.6\n 10 0.5\n 1000 0.45 /\n"
SCALED = "SWL\n 30*0.12 30*0.17 30*0.25 /\nSWCR\n 30*0.2 30*0.22 30*0.3 /\nSOWCR\n 45*0.15 45*0.27 /\nKRW\n 90*0.8 /\n"

FEATURES: dict[str, Model] = {
    "inferred-rock": Model(keeps_deck=False, controls=BY_PRESSURE),
    "live-oil": replace(LIVE_OIL, keeps_deck=False),
    "drsdt": replace(LIVE_OIL, events={0: "DRSDT\n 0.02 /\n"}),
    "wet-gas": replace(
        LIVE_OIL,
        phases=LIVE_OIL.phases + "VAPOIL\n",
        fluids=SWOF + SGOF + PVTO + PVTG + PVTW,
        equilibrium="EQUIL\n 2008 200 2040 0 2008 0 /\n",
    ),
    "stone-2-by-the-race": replace(LIVE_OIL, props="STONE2\n", events=ALTERNATING, keeps_deck=False),
    "stone-1": replace(LIVE_OIL, props="STONE1\n", events=ALTERNATING),
    "oil-and-gas": replace(
        LIVE_OIL,
        phases="OIL\nGAS\nDISGAS\n",
        fluids=SGOF.replace("0.8 0.9", "1 1") + PVTO + PVDG,
        wells=ON_RATES.replace("LRAT 3* 150 1*", "ORAT 150 4*") + gas_injector(50000),
        summary="TIMESTEP\n",
        controls=(target("I1/2", "GRAT", 50000), target("P2/4", "ORAT", 100)),
    ),
    "water-alone": Model(
        phases="WATER\n",
        fluids=PVTW,
        equilibrium="PRESSURE\n 90*200 /\n",
        wells=INJECTORS + "WCONPROD\n P1 OPEN WRAT 1* 150 3* 50 /\n P3 OPEN BHP 5* 185 /\n/\n",
        controls=(target("I1/2", "WRAT", 300), target("P3/bhp/7", "BHP", 185)),
        produced="water",
    ),
    "end-points": Model(runspec="ENDSCALE\n/\n", props=SCALED + "SWATINIT\n 30*0.22 30*0.26 30*0.35 /\n"),
    "three-end-points": replace(
        LIVE_OIL,
        runspec="ENDSCALE\n/\n",
        props=SCALED + "SCALECRS\n YES /\nSGU\n 30*0.88 30*0.83 30*0.75 /\nSGCR\n 90*0.07 /\nKRWR\n 90*0.5 /\n",
    ),
    "carlson": replace(HYSTERETIC, props="EHYSTR\n 0.1 0 2* KR /\n"),
    # With gas on Killough's curves, Flow's Newton does not reach tight tolerances.
    "killough-by-the-race": replace(
        HYSTERETIC,
        phases=Model().phases,
        fluids=SWOF + IMBIBITION_SWOF + PVCDO + PVTW,
        props="EHYSTR\n 0.1 2 2* KR /\n",
        equilibrium="PRESSURE\n 90*200 /\nSWAT\n 90*0.24 /\n",
        wells=Model().wells,
        events={},
        controls=Model().controls,
        keeps_deck=False,
    ),
    "thresholds": Model(
        runspec="EQLOPTS\n THPRES /\n",
        regions_of_equilibrium=2,
        regions="EQLNUM\n" + " 3*1 3*2\n" * 15 + "/\n",
        equilibrium="EQUIL\n" + " 2000 200 2040 0 /\n" * 2 + "THPRES\n 1 2 6 /\n/\n",
    ),
    "rocktab": COMPACTING,
    "irreversible-rocktab": replace(
        COMPACTING, runspec="ROCKCOMP\n IRREVERS 1 /\n", events={3: "WELTARG\n I2 WRAT 500 /\n/\n"}
    ),
    "inferred-rocktab": replace(COMPACTING, keeps_deck=False),
    "fetkovich": replace(AQUIFER, solution="AQUFETP\n 1 2010 215 2e7 1e-4 12 1 /\n/\n" + LINKS),
    "carter-tracy": replace(AQUIFER, solution=CARTER_TRACY.format(1), keeps_deck=False),
    "numerical-aquifer": replace(
        AQUIFER, grid="AQUNUM\n 1 3 1 3 2e4 3000 0.25 300 2220 235 /\n/\nAQUCON\n 1 1 6 5 5 3 3 J+ /\n/\n"
    ),
    "irreversible-adsorption": replace(polymer(desorbs=False), keeps_deck=False),
    "shear-thinning": replace(polymer(desorbs=False, more=SHEAR), summary=VECTORS),
    "efficiency": Model(events={0: "WEFAC\n I1 0.8 /\n P2 0.9 /\n/\nGEFAC\n GP 0.85 /\n/\n"}),
    "reservoir-volume": Model(
        events={0: "WCONPROD\n P1 OPEN RESV 4* 170 50 /\n/\nWCONINJE\n I1 WATER OPEN RESV 1* 300 500 /\n/\n"},
        controls=(target("I1/2", "RESV", 300), target("P1/4", "RESV", 170)),
    ),
    "history": replace(
        LIVE_OIL,
        events={0: "WCONHIST\n P1 OPEN RESV 120 10 14000 /\n P2 OPEN ORAT 100 5 11000 /\n/\n"},
        controls=(target("I2/2", "WRAT", 200), Control("P1/4", 120, "WCONHIST\n P1 OPEN RESV {} 10 14000 /\n/\n")),
    ),
    "history-with-little-gas": replace(
        LIVE_OIL,
        events={0: "WCONHIST\n P1 OPEN RESV 120 10 9000 /\n/\n"},
        controls=(target("I2/2", "WRAT", 200), Control("P1/4", 120, "WCONHIST\n P1 OPEN RESV {} 10 9000 /\n/\n")),
    ),
    "thp": UNDER_THP,
    "injector-thp": INJECTING_UNDER_THP,
    "group-production": Model(
        wells=INJECTORS + GROUPED + "WELTARG\n P1 BHP 120 /\n/\nGCONPROD\n GP LRAT 3* 400 RATE /\n/\n",
        controls=(target("I1/2", "WRAT", 300), group("GP/5", 400, "GCONPROD", "LRAT 3* {} RATE")),
    ),
    "guide-rates": Model(
        events={
            0: "WCONINJE\n 'I*' WATER OPEN GRUP 2* 500 /\n/\n"
            "WGRUPCON\n I1 YES 3 RAT /\n I2 YES 1 RAT /\n/\nGCONINJE\n GI WATER RATE 480 /\n/\n"
        },
        controls=(group("GI/2", 480, "GCONINJE", "WATER RATE {}"), target("P2/4", "ORAT", 100)),
    ),
    "voidage-replacement": Model(
        wells=ON_RATES + "WCONINJE\n 'I*' WATER OPEN GRUP 2* 500 /\n/\nGCONINJE\n FIELD WATER VREP 3* 0.98 /\n/\n",
        controls=(target("P1/2", "LRAT", 150), target("P3/5", "LRAT", 150)),
    ),
    "reinjection": replace(
        LIVE_OIL,
        events={0: "WCONINJE\n I1 GAS OPEN GRUP 2* 500 /\n/\nGCONINJE\n FIELD GAS REIN 2* 0.6 /\n/\n"},
        controls=(target("I2/2", "WRAT", 200), target("P2/4", "ORAT", 100)),
    ),
    "segments": Model(runspec="WSEGDIMS\n 1 4 1 /\n", events={0: SEGMENTS + "WELTARG\n P3 BHP 178 /\n/\n"}),
    "stopped-well": Model(events={3: "WELOPEN\n P1 STOP /\n/\n"}),
    "late-and-sparse-restarts": Model(
        restarts=("", "RPTRST\n BASIC=3 FREQ=2 /\n"),
        controls=(target("I1/4", "WRAT", 300), target("I2/5", "WRAT", 200)),
    ),
    "drsdtr-and-slgof": replace(
        LIVE_OIL,
        pvt_tables=2,
        fluids=SWOF + SLGOF + "".join(table + table.partition("\n")[2] for table in (PVTO, PVDG, PVTW)),
        rock="ROCK\n 230 5e-5 /\n 230 9e-5 /\n",
        regions="PVTNUM\n 30*2 60*1 /\n",
        events={0: "DRSDTR\n 0.01 /\n 0.3 /\n"},
    ),
    # Flow 2022.10 gives the second cell the first one's peak of water, so the rock of those two does not yield to it.
    "water-compaction": replace(
        COMPACTING, runspec="ROCKCOMP\n REVERS 2 YES /\n", rock=ROCK2D, regions="ROCKNUM\n 2*2 88*1 /\n"
    ),
    "retested-well": Model(
        summary=VECTORS + "WBHP\n/\n",
        events={2: "TUNING\n 1 10 /\n/\n/\nWECON\n P3 1e4 /\n/\n", 4: "WECON\n P3 0 /\n/\nWTEST\n P3 65 E /\n/\n"},
    ),
    "valve": behind("WSEGVALV\n P3 4 0.7 3e-5 /\n P3 5 0.7 2e-5 /\n/\n"),
    "spiral-device": behind("WSEGSICD\n P3 4 5 2e-3 -1 /\n/\n"),
    "guide-rate-formula": Model(
        sites=TWO_LEVELS,
        wells=INJECTORS
        + GROUPED
        + "GUIDERAT\n 45 OIL 1 0.5 4 1 2* YES 0.5 /\n"
        + "GCONPROD\n GP LRAT 3* 400 RATE /\n GB FLD 4* RATE YES 1* FORM /\n GA FLD 4* RATE YES 1* FORM /\n/\n",
        controls=BY_GROUP,
    ),
    "guided-groups": Model(
        # On some rocks Flow cuts a step once a control is moved, and gives no difference.
        seed=1,
        sites=TWO_LEVELS,
        wells=INJECTORS
        + GROUPED
        + "GCONPROD\n GP LRAT 3* 400 RATE /\n GA FLD 4* RATE YES 3 LIQ /\n GB FLD 4* RATE YES 2 LIQ /\n/\n",
        controls=BY_GROUP,
    ),
    "potentials-under-thp": replace(
        UNDER_THP,
        wells=VFPPROD + INJECTORS + GROUPED.replace("5* 150", "5* 50 12 1") + "GCONPROD\n GP LRAT 3* 400 RATE /\n/\n",
        controls=(*BY_GROUP, target("P3/thp/4", "THP", 12)),
    ),
    "second-group-limit": Model(
        wells=INJECTORS + GROUPED + "GCONPROD\n GP LRAT 330 2* 400 RATE /\n/\n",
        controls=(target("I1/2", "WRAT", 300), group("GP/ORAT/1", 330, "GCONPROD", "LRAT {} 2* 400 RATE")),
    ),
    "gas-sales": replace(
        LIVE_OIL,
        runspec="NUPCOL\n 100 /\n",
        events={0: SELLING.format("1*"), 3: "GCONSALE\n FIELD 9000 1e6 0 RATE /\n/\n"},
        controls=(target("P2/1", "ORAT", 100), group("FIELD/4", 9000, "GCONSALE", "{} 1e6 0 RATE")),
    ),
    "sales-beyond-their-range": replace(
        LIVE_OIL,
        wells=INJECTORS + GROUPED + "GCONPROD\n FIELD ORAT 400 1* 1e5 1* RATE /\n/\n" + SELLING.format(20000),
        events={2: "GCONSALE\n FIELD 9000 11000 0 RATE /\n/\n"},
        controls=(target("I2/2", "WRAT", 200), group("FIELD/gas/2", 9000, "GCONSALE", "{} 11000 0 RATE")),
    ),
    "tied-limits": Model(
        wells=PRODUCERS + "WCONINJE\n I1 WATER OPEN GRUP 300 1* 500 /\n/\nGCONINJE\n GI WATER RATE 300 /\n/\n",
        controls=(target("I1/2", "WRAT", 300), group("GI/5", 300, "GCONINJE", "WATER RATE {}")),
    ),
    "tightening-fault": Model(
        runspec="FAULTDIM\n 2 /\n",
        grid="FAULTS\n F 3 3 1 5 1 3 X /\n/\n",
        events={2: "MULTFLT\n F 0.3 /\n/\n", 5: "MULTFLT\n F 0.5 /\n/\n"},
    ),
}
FEATURES = {name: replace(model, seed=model.seed or seed) for seed, (name, model) in enumerate(FEATURES.items())}
