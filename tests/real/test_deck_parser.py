"""Our copy of a deck against OPM's own parser, on seeded decks that are spelt in every way that it takes."""

import json
import random
import sys
from itertools import groupby

import pytest
from opm.io.ecl_state import EclipseState
from opm.io.schedule import Schedule
from support import ROOT, TARGET, run

sys.path.insert(0, str(ROOT / "scripts"))
from deck_items import first_difference, keywords, parse  # noqa: E402

SEEDS = range(200)
# One of each pair starts as the other does, and some are named as keywords are.
PRODUCERS = ["P1", "PRODUCER_NORTH", "PRODUCER_SOUTH", "LONG_NAME_7", "INIT", "A/B-1", "12", "Å-1"]
INJECTORS = ["I1", "WATER_INJ_1", "GAS"]
REMARKS = ["new limit, 2020/02", "bar, 1/bar", "some words", "/", "TSTEP", "1 2 3 /", "-- it's a comment", "'a' b"]
COMMENTS = ["", "-- WCONPROD", "-- it's 1/2", "   --/", "\t"]
SKIPPED = ["TSTEP\n 99 /", " 1 FEB 2020 /", "INCLUDE\n 'gone.inc' /", "/", "END"]
ONE, LIST = "one record", "a list"


def setup(draw):
    """Keywords as (name, records, how they end)."""
    flags = lambda names: [(name, [], None) for name in names.split()]  # noqa: E731
    one = lambda name, *items: [(name, [list(items)], ONE)]  # noqa: E731
    maybe = lambda found: found if draw.random() < 0.6 else []  # noqa: E731
    arrays = {"DX": 50, "DY": 50, "DZ": 10, "TOPS": 2000, "PORO": 0.25, "PERMX": 100}
    return [
        *flags("RUNSPEC") + maybe(flags("FMTOUT")) + [("TITLE", [], None)] + one("DIMENS", 4, 3, 1),
        *flags("OIL WATER METRIC") + one("START", 1, "JAN", 2020) + maybe(flags("UNIFOUT")) + one("TABDIMS", 1, 1),
        *one("WELLDIMS", 20, 4, 4, 20, *[None] * 6, 5, 5) + flags("GRID") + maybe(flags("INIT")),
        *(keyword for name, value in arrays.items() for keyword in one(name, *[value] * 12)),
        ("COPY", [["PERMX", "PERMY"], ["PERMX", "PERMZ"]], LIST),
        *maybe(flags("NOGGF") + [("EQUALS", [["NTG", 0.9], ["MULTX", 0.5, 1, 2, None, None, 1, 1]], LIST)]),
        *maybe(flags("EDIT") + [("MULTIPLY", [["PORV", 2]], LIST)]),
        *flags("PROPS") + one("SWOF", 0.2, 0, 1, 0, 1, 1, 0, 0) + one("PVCDO", 200, 1.1, 1e-4, 2, 0),
        *one("PVTW", 200, 1, 4e-5, 0.5, None) + one("DENSITY", 800, 1020, None) + one("ROCK", 200, 5e-5),
        *flags("SOLUTION") + maybe(one("RPTSOL", "PRES", "SOIL")) + one("PRESSURE", *[200] * 12),
        *maybe(one("RPTRST", "BASIC=3", "FREQ=2")) + one("SWAT", *[0.2] * 12),
        *maybe(flags("SUMMARY FOPR") + maybe(flags("RPTONLY")) + one("WOPR", "P1", "INIT") + maybe(one("SUMTHIN", 30)))
        + flags("SCHEDULE"),
    ]


def schedule(draw):
    rate, pressure = lambda: draw.randrange(50, 400), lambda: draw.randrange(100, 190)
    found = [
        ("WELSPECS", [[well, "G", 1, 1, None, "OIL"] for well in PRODUCERS + INJECTORS], LIST),
        ("COMPDAT", [["*", None, None, 1, 1, "OPEN", None, None, 0.2]], LIST),
        ("WLIST", [["*ALL", "NEW", *PRODUCERS], ["*OPS", "NEW", "P1"], ["*OLD", "NEW", "INIT"]], LIST),
        ("WCONHIST", [["*ALL", "OPEN", "ORAT", rate(), 5, 0]], LIST),
        ("WCONINJE", [[well, "WATER", "OPEN", "RATE", rate(), None, 400] for well in INJECTORS], LIST),
    ]
    named = lambda: draw.choice([*PRODUCERS, "*OPS", "*OLD", "*O*", "PRODUCER*", "P*"])  # noqa: E731
    for year in range(2021, 2025):
        for _ in range(draw.randrange(5)):
            changed, kept = draw.sample([("*OPS", "P1"), ("*OLD", "INIT")], 2)
            others = draw.sample([well for well in PRODUCERS if well not in (changed[1], kept[1])], 2)
            choices = [
                ("WCONPROD", [[named(), "OPEN", "ORAT", rate(), *[None] * 4, pressure()]], LIST),
                ("WCONHIST", [[named(), "OPEN", "ORAT", rate(), 7, 0, None, None, None, pressure()]], LIST),
                ("WCONINJH", [[draw.choice(INJECTORS), "WATER", "OPEN", rate(), None, None]], LIST),
                ("WLIST", [[changed[0], draw.choice(["ADD", "DEL", "MOV"]), *others]], LIST),
                ("WLIST", [[changed[0], "NEW", changed[1], draw.choice(["PRODUCER*", others[0]])]], LIST),
                ("WEFAC", [[named(), 0.9], ["GAS", 0.8]], LIST),
                ("WPITAB", [["INIT", 0]], LIST),
                (draw.choice(["RPTRST", "RPTSCHED"]), [["FIP", "WELLS"]], ONE),
                ("TUNING", [[1, 30], [], [None, 2]], ONE),
                (draw.choice(["ECHO", "NOWARN", "SAVE"]), [], None),
            ]
            found.append(draw.choice(choices))
        dates = [[1, "JAN", year], [2, "JLY", year, "12:30:00"]][: draw.randint(1, 2)]
        found.append(("DATES", dates, LIST) if draw.random() < 0.5 else ("TSTEP", [[5, 5, 0.5]], ONE))
    return found


class Spelling:
    """Writes keywords to a deck and its includes."""

    def __init__(self, draw, folder):
        self.draw, self.folder, self.aliases = draw, folder, []

    def sometimes(self, text, share=0.25):
        return text if self.draw.random() < share else ""

    def between(self):
        skipped = f"{self.draw.choice(['SKIP', 'SKIP100  why'])}\n{self.draw.choice(SKIPPED)}\nENDSKIP\n"
        return self.sometimes(self.draw.choice(COMMENTS) + "\n") + self.sometimes(skipped, 0.05)

    def words(self, record):
        for item, same in groupby(record):
            count = len(list(same))
            if item is None:
                yield from self.draw.choice([[f"{count}*"], ["1*"] * count, ["*"] * count])
            elif isinstance(item, str):
                is_bare = item.isascii() and "/" not in item and item[0] != "*" and self.draw.random() < 0.5
                yield from [item if is_bare else f"'{item}'"] * count
            else:
                yield from self.draw.choice([[f"{count}*{item}"], [str(item)] * count])

    def record(self, record):
        gaps = [" ", " ", "  ", "\t", ", ", "\n", " -- a/b\n "]
        text = self.sometimes(" ", 0.7) + "".join(word + self.draw.choice(gaps) for word in self.words(record))
        return f"{text}/{self.sometimes(' words after it / and more')}\n"

    def keyword(self, name, records, end):
        if name == "TITLE":
            return "TITLE\n" + self.draw.choice(["END of the field", "RPTRST", "a title"]) + "\n"
        spelt = name + self.sometimes("X", 0.1 * (name in ("WCONPROD", "WELSPECS")))
        text = self.sometimes("  ") + (self.sometimes(spelt.lower()) or spelt)
        text += self.sometimes("  " + self.draw.choice(REMARKS)) + "\n"
        text += "".join(self.between() + self.record(record) for record in records)
        return text + (self.between() + "/\n" if end == LIST else "") + self.between()

    def text(self, found, depth=0):
        text = ""
        while found:
            count = self.draw.randint(1, 6)
            if depth < 2 and self.draw.random() < 0.15:
                text += self.include(found[:count], depth)
            else:
                text += "".join(self.keyword(*keyword) for keyword in found[:count])
            found = found[count:]
        return text

    def include(self, found, depth):
        name = f"part{len(self.aliases)}.inc"
        alias = f"F-{len(self.aliases)}"
        self.aliases.append([alias, f"inc/{name}"])
        text = self.text(found, depth + 1) + self.sometimes("ENDINC\nTSTEP\n 99 /\n")
        (self.folder / "inc" / name).write_text(text, "utf-8", newline=self.draw.choice(["\n", "\r\n"]))
        path = self.draw.choice([f"inc/{name}", f"./inc/../inc/{name}", f"$INC/{name}", f"${alias}"])
        return self.keyword("INCLUDE", [[path + " " * ("/" not in path)]], ONE)

    def deck(self, found):
        (self.folder / "inc").mkdir()
        rest = self.text(found[1:]) + self.sometimes("END\nTSTEP\n 99 /\n")
        paths = self.keyword("PATHS", [["INC", "./inc"], *self.aliases], LIST)
        (self.folder / "CASE.DATA").write_text(self.keyword(*found[0]) + paths + rest, "utf-8")
        return self.folder / "CASE.DATA"


def targets(deck):
    """By well and report step, all that OPM makes of its keywords."""
    known = Schedule(deck, EclipseState(deck))
    properties = {well: known.get_production_properties for well in PRODUCERS}
    properties |= {well: known.get_injection_properties for well in INJECTORS}
    steps = range(len(known.reportsteps) - 1)
    return {(well, step): of(well, step) for well, of in properties.items() for step in steps}


@pytest.fixture(scope="module")
def copy_deck():
    run(ROOT, "cargo", "build", "--locked", "--package", "graytwin", "--example", "copy_deck")
    return TARGET / "debug" / "examples" / "copy_deck"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_copy_parses_as_its_deck_but_for_the_controls(copy_deck, tmp_path, seed):
    draw = random.Random(seed)
    path = Spelling(draw, tmp_path).deck(setup(draw) + schedule(draw))
    original = parse(path)
    run(tmp_path, copy_deck, path, "plain")
    assert first_difference(keywords(original), keywords(parse(tmp_path / "plain/CASE.DATA"))) is None

    expected, controls = targets(original), []
    for (well, step), properties in expected.items():
        kind, rate = ("ORAT", "oil_rate") if well in PRODUCERS else ("WRAT", "surf_inj_rate")
        own = properties[rate]
        properties[rate] = draw.choice([own, draw.randrange(500, 900)])
        # Under history control, the liquid's rate is that of oil and water.
        if properties.get("liquid_rate"):
            properties["liquid_rate"] += properties[rate] - own
        # As the output has it, unless that would not tell two apart.
        name = well if well.startswith("PRODUCER") else well[:8]
        controls.append([f"{name}/{step}", kind, own, properties[rate]])
    run(tmp_path, copy_deck, path, "set", "--controls", json.dumps(controls))
    copy = parse(tmp_path / "set/CASE.DATA")
    for key, properties in targets(copy).items():
        assert properties == pytest.approx(expected[key]), key

    rest, added = keywords(original), set()
    for keyword in keywords(copy):
        if rest and keyword == rest[0]:
            rest.pop(0)
        else:
            added.add(keyword[0])
    assert not rest and added <= {"WELTARG", "WCONHIST", "WCONINJH"}
