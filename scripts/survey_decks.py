"""Take the gradient of each deck in a folder with no config, and check it along one direction against OPM Flow.

Only requests for output are added to a deck. The direction raises the rate target of every well and group, in every
report step, by one share, or lowers every pressure. Flow's central difference replays the run's ministeps
with tight tolerances. It needs flow and resfo.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parent / "calibration"))
from flow_decks import BEND, EVERY_STEP, ministep_times, produced, replaying, run  # noqa: E402

STEP = 0.002
# Factors on the tight tolerances. The second is for decks on which Flow does not reach the first.
SLACKS = (10, 3000)
# At a kink a few cells swing for ever and keep the mass balance near 1e-8. They are let go, or Flow would cut the step.
SWINGING = {"relaxed-max-pv-fraction": 1, "min-strict-cnv-iter": 15, "tolerance-cnv-relaxed": 1e-2}
LEAST_IMBALANCE = 3e-8
MOST_ROUNDS = 4
MINISTEPS = "ministeps.json"
# A slope below this share of what was produced is lost in Flow's tolerances.
NOISE = 1e-4
# Flow's well controls by the names that `inspect` gives them.
MODES = {
    "oil rate": "ORAT",
    "water rate": "WRAT",
    "gas rate": "GRAT",
    "liquid rate": "LRAT",
    "reservoir volume": "RESV",
}
GROUP_ITEMS = {"ORAT": 1, "WRAT": 2, "GRAT": 3, "LRAT": 4}
STEPS = r"(?m)^[ \t]*TSTEP\b([^/]*)/.*(?:\s*^[ \t]*/.*)?|^[ \t]*DATES\b((?:\s*[^/\s][^/]*/.*)+?)\s*/.*"


@dataclass(frozen=True)
class Move:
    """One control's part of the direction."""

    name: str
    step: int
    value: float
    sign: int
    keyword: str  # sets it, with {} for the value
    record: str = ""  # the same with the value in its place, if other moves may share it


def flattened(path: Path, root: Path, aliases: dict[str, str]) -> str:
    """A deck's text without its comments, and with its includes in place."""
    text = re.sub(r"(?m)('[^'\n]*')|--.*", lambda match: match[1] or "", path.read_text("latin-1"))
    for block in re.findall(r"(?ms)^PATHS\b(.*?)^\s*/", text):
        aliases |= dict(re.findall(r"'(\w+)'\s+'([^']*)'", block))

    def included(match: re.Match[str]) -> str:
        name = re.sub(r"\$(\w+)", lambda alias: aliases.get(alias[1], alias[0]), match[1] or match[2])
        return flattened(root / name.strip(), root, aliases) + "\n"

    text = re.sub(
        r"(?m)^(GDFILE|IMPORT)\s*'?([^'\s]+)'?", lambda match: f"{match[1]}\n '{root.resolve() / match[2]}'", text
    )
    return re.sub(r"(?m)^[ \t]*INCLUDE\b\s*(?:'([^']*)'|(\S+))\s*/.*", included, text)


def with_output(text: str) -> str:
    """The deck with every restart, the INIT file and every ministep asked for."""
    text = re.split(r"(?m)^END\s*$", text)[0]
    text = re.sub(
        r"(?m)^[ \t]*(?:(?:RPTRST|RPTSCHED|RPTSOL|SUMTHIN)\b[^/]*/.*|(?:RPTONLY|INIT|UNIFOUT|FMTOUT)\s*$)", "", text
    )
    if not re.search(r"(?m)^SUMMARY\b", text):
        text = re.sub(r"(?m)^SCHEDULE\b", "SUMMARY\nSCHEDULE", text, count=1)
    vectors = "TIMESTEP\n" + ("WWIR\n/\nWCIR\n/\n" if re.search(r"(?m)^POLYMER\b", text) else "")
    for section, request in [
        ("RUNSPEC", "UNIFOUT\n"),
        ("GRID", "INIT\n"),
        ("SOLUTION", EVERY_STEP),
        ("SUMMARY", vectors),
    ]:
        text = re.sub(rf"(?m)^{section}\b.*", f"{section}\n{request}", text, count=1)
    return text


def by_step(text: str) -> list[tuple[str, str]]:
    """For each report step, the text since the step before and the keyword that takes it."""
    steps: list[tuple[str, str]] = []
    at = 0
    for match in re.finditer(STEPS, text):
        if match[1]:
            runs = (word.rpartition("*") for word in match[1].split())
            found = [f"TSTEP\n {days} /\n" for times, _, days in runs for _ in range(int(times or 1))]
        else:
            found = [f"DATES\n {date.strip()} /\n/\n" for date in re.findall(r"([^/]+)/.*", match[2])]
        steps += zip([text[at : match.start()], *[""] * len(found)], found, strict=False)
        at = match.end()
    return steps


def last_record(text: str, keywords: str, owner: str, phase: str = "") -> tuple[str, list[str]]:
    """The last of those keywords that names a well or a group, and its items with the repeat counts written out."""
    for keyword, block in reversed(re.findall(rf"(?ms)^[ \t]*({keywords})\b(.*?)^\s*/", text)):
        for words in reversed([record.replace("'", "").split() for record in re.findall(r"([^/]+)/.*", block)]):
            if words and fnmatchcase(owner, words[0]) and (not phase or words[1][0] == phase[0].upper()):
                runs = (re.fullmatch(r"(?:(\d+)\*)?(.*)", word) for word in words[1:])
                return keyword, [item for run in runs if run for item in [run[2] or "1*"] * int(run[1] or 1)]
    return "", []


def places(items: list[str], value: float) -> list[int]:
    numbers = [at for at, item in enumerate(items) if re.fullmatch(r"[\d.]+([eE][+-]?\d+)?", item)]
    return [at for at in numbers if abs(float(items[at]) - value) < 1e-6 * value]


def written(keyword: str, owner: str, items: list[str], hole: int | None = None) -> str:
    return f"{keyword}\n '{owner}' {' '.join('{}' if at == hole else item for at, item in enumerate(items))} /\n/\n"


def group_setter(text: str, owner: str, value: float, infix: str) -> tuple[str, str] | None:
    """The keyword that sets a group's target, with {} in its place and without. `infix` is that of the control."""
    streams = [("GCONPROD", "production"), ("GCONINJE", "water"), ("GCONSALE", "gas"), ("GCONINJE", "gas")]
    for keyword, stream in streams:
        _, items = last_record(text, keyword, owner, stream if keyword == "GCONINJE" else "")
        found = places(items, value) if infix in ("", stream) else []
        if keyword == "GCONPROD" and items and (mode := infix or items[0]) in GROUP_ITEMS:
            found = [at for at in places(items, value) if at == GROUP_ITEMS[mode]]
        if found:
            return written(keyword, owner, items, found[0]), written(keyword, owner, items)
    return None


def setter(text: str, owner: str, value: float, holder: str) -> str | None:
    """The keyword that sets a well's rate, with {} in its place."""
    keyword, items = last_record(text, "WCON(?:PROD|INJE|HIST|INJH)", owner)
    at = next(iter(places(items, value)), None)
    mode = MODES.get(holder)
    if keyword in ("WCONPROD", "WCONINJE"):
        # A rate may hold in the first ministeps, and a pressure at the step's end.
        if holder in ("bhp", "thp") and at is not None:
            by_item = (
                {3: items[0][0] + "RAT", 4: "RESV"} if keyword == "WCONINJE" else dict(enumerate(MODES.values(), 2))
            )
            mode = by_item.get(at)
    elif at is not None and holder != "shut" and not (keyword == "WCONHIST" and holder == "liquid rate"):
        # WELTARG would take a well out of its history's mode.
        return written(keyword, owner, items, at)
    return f"WELTARG\n '{owner}' {mode} {{}} /\n/\n" if mode else None


def direction(steps: list[tuple[str, str]], wells: Any, controls: Any) -> list[Move]:
    held = {(well["name"], state["step"]): state["held_by"] for well in wells for state in well["steps"]}
    moves, texts = [], list(accumulate(before for before, _ in steps))
    schedules = [text[text.rfind("\nSCHEDULE") :] for text in texts]
    for control in controls:
        owner, *kind, number = control["name"].split("/")
        step, value = int(number), control["value"]
        if value <= 0 or step >= len(steps):
            continue
        if kind in (["bhp"], ["thp"]):
            moves.append(Move(control["name"], step, value, -1, f"WELTARG\n '{owner}' {kind[0].upper()} {{}} /\n/\n"))
        elif (owner, step) not in held:
            if keywords := group_setter(schedules[step], owner, value, "".join(kind)):
                moves.append(Move(control["name"], step, value, 1, *keywords))
        elif keyword := setter(schedules[step], owner, value, held[owner, step]):
            moves.append(Move(control["name"], step, value, 1, keyword))
    return moves


def moved(steps: list[tuple[str, str]], moves: list[Move], share: float) -> str:
    def setting(step: int, share: float) -> str:
        records: dict[str, list[str]] = {}
        for move in (move for move in moves if move.step == step):
            words = records.setdefault(move.record or move.name, move.keyword.split(" "))
            words[move.keyword.split(" ").index("{}")] = repr(move.value * (1 + move.sign * share))
        return "".join(" ".join(words) for words in records.values())

    return "".join(
        f"{setting(at - 1, 0)}{before}\n{setting(at, share)}{taking}" for at, (before, taking) in enumerate(steps)
    )


def on_ministeps(times: Sequence[float], scratch: Path, slack: float | None) -> list[str]:
    """Flow's flags for these ministeps: with tight tolerances times `slack`, or with its own."""
    # A time that was rounded up past its report's would add a tiny step.
    ends = [time if time.is_integer() else float(np.nextafter(np.float32(time), np.float32(0))) for time in times]
    flags = dict(flag.removeprefix("--").split("=") for flag in replaying(ends, scratch, slack or 1))
    if slack is None:
        return [f"--{flag}={value}" for flag, value in flags.items() if "time-step" in flag or "growth" in flag]
    eased = {**flags, **SWINGING, "tolerance-mb": max(LEAST_IMBALANCE, float(flags["tolerance-mb"]))}
    return [f"--{flag}={value}" for flag, value in eased.items()]


def slope(steps: list[tuple[str, str]], moves: list[Move], phase: str, work: Path, seconds: float) -> float | str:
    """Of what Flow produces, along the direction; or why there is none. Its ministeps are left in `work`.

    Flow's result has jumps. So where the slopes on the two sides differ, it is the median of two on each side.
    """

    @cache
    def replayed(share: float, slack: float, times: tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
        with tempfile.TemporaryDirectory() as name:
            stem = run(moved(steps, moves, share), Path(name) / "run", on_ministeps(times, Path(name), slack), seconds)
            return produced(stem, phase), tuple(ministep_times(stem))

    def objectives(shares: range, slack: float) -> list[float]:
        """Where tight tolerances make Flow cut a step in one run, all runs take that cut."""
        times = tuple(ministep_times(work / "base" / "CASE"))
        for _ in range(MOST_ROUNDS):
            runs = (replayed(share * STEP, slack, times) for share in shares)
            with_cuts = next((taken for _, taken in runs if len(taken) != len(times)), None)
            if with_cuts is None:
                (work / MINISTEPS).write_text(json.dumps(times))
                return [replayed(share * STEP, slack, times)[0] for share in shares]
            times = with_cuts
        raise subprocess.SubprocessError

    for slack in SLACKS:
        with suppress(subprocess.SubprocessError):
            ends = objectives(range(-1, 2), slack)
            if abs(ends[0] - 2 * ends[1] + ends[2]) > BEND * abs(ends[2] - ends[0]):
                ends = objectives(range(-2, 3), slack)
            return median(after - before for before, after in pairwise(ends)) / STEP
    return "Flow does not take the same ministeps with tight tolerances"


def answer(graytwin: str, seconds: float, *arguments: str) -> Any:
    done = subprocess.run([graytwin, *arguments, "--json"], capture_output=True, text=True, timeout=seconds)
    if done.returncode:
        raise RuntimeError(" ".join(done.stderr[done.stderr.rfind("error:") :].split())[-200:])
    return json.loads(done.stdout)


def gradient_of(graytwin: str, output: Path, seconds: float) -> Any:
    with tempfile.TemporaryDirectory() as out:
        return answer(graytwin, 10 * seconds, "gradient", str(output), "--out", out)


def along(result: Any, moves: list[Move], phase: str) -> float:
    gradient = {control["name"]: control["gradient"] for control in result["controls"]}
    # With oil, the objective is what is left of it.
    return float(sum(gradient[move.name] * move.value * move.sign for move in moves) * (-1 if phase == "oil" else 1))


def with_cuts(graytwin: str, text: str, work: Path, seconds: float) -> Any:
    """The gradient from a run on the ministeps of Flow's difference; None if those are the first run's."""
    times = json.loads((work / MINISTEPS).read_text()) if (work / MINISTEPS).exists() else []
    if len(times) <= len(ministep_times(work / "base" / "CASE")):
        return None
    with suppress(RuntimeError, subprocess.SubprocessError), tempfile.TemporaryDirectory() as name:
        stem = run(text, Path(name) / "run", on_ministeps(times, Path(name), None), seconds)
        return gradient_of(graytwin, stem.parent, seconds) if len(ministep_times(stem)) == len(times) else None
    return None


def survey(graytwin: str, deck: Path, work: Path, seconds: float) -> tuple[str, str]:
    """The deck's class, and the particulars. What Flow has found is kept in `work`."""
    work.mkdir(parents=True, exist_ok=True)
    record = work / "flow.json"
    known = json.loads(record.read_text()) if record.exists() else {}
    if "failure" not in known:
        try:
            run(with_output(flattened(deck, deck.parent, {})), work / "base", [], seconds)
            known["failure"] = None if ministep_times(work / "base" / "CASE") else "Flow takes no step"
        except (OSError, subprocess.SubprocessError, RecursionError) as error:
            known["failure"] = "Flow takes too long" if isinstance(error, subprocess.TimeoutExpired) else "Flow fails"
        record.write_text(json.dumps(known))
    if known["failure"]:
        return "left out", known["failure"]
    try:
        result = gradient_of(graytwin, work / "base", seconds)
        wells = answer(graytwin, seconds, "inspect", str(work / "base"))["reservoir"]["wells"]
    except (RuntimeError, subprocess.TimeoutExpired) as error:
        if "no well flows" in str(error):
            return "left out", "no well flows"
        return "no gradient", "it takes too long" if isinstance(error, subprocess.TimeoutExpired) else str(error)
    (work / "gradient.json").write_text(json.dumps(result))
    text = (work / "base" / "CASE.DATA").read_text("latin-1")
    steps, verdict = by_step(text), f"{result['verdict']}, estimated as {result['estimated_error'] or float('nan'):.1e}"
    moves = direction(steps, wells, result["controls"])
    phase = result["settings"]["objective"]["kind"].partition("-")[0]
    key = phase + "".join(move.name + move.keyword for move in moves)
    if key not in known:
        known[key] = slope(steps, moves, phase, work, 2 * seconds) if moves else "no target holds a well"
        record.write_text(json.dumps(known))
    if isinstance(known[key], str):
        return "unchecked", f"{known[key]}; {verdict}"
    own = along(result, moves, phase)
    if max(abs(own), abs(known[key])) < NOISE * produced(work / "base" / "CASE", phase):
        return "unchecked", f"the slope is zero, for Flow too; {verdict}"
    gap = abs(own - known[key]) / max(abs(known[key]), 1e-300)
    kind = "within 2%" if gap <= 0.02 else "within 5%" if gap <= 0.05 else f"over 5% and {result['verdict']}"
    particulars = f"{own:.5g} against {known[key]:.5g}, off by {gap:.1e}; {verdict}"
    if gap > 0.02 and (again := with_cuts(graytwin, text, work, seconds)):
        particulars += f"; Flow had to cut steps, and a run with those gives {along(again, moves, phase):.5g}"
    return kind, particulars


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graytwin")
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--seconds", type=float, default=60, help="for Flow to finish a deck; graytwin gets ten times as long"
    )
    parser.add_argument("--only", default="", help="a pattern for the decks' paths")
    parser.add_argument("--keep", type=Path, help="a folder for Flow's results, which a later survey then reuses")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for deck in sorted(arguments.folder.rglob("*.DATA")):
        name = deck.relative_to(arguments.folder).with_suffix("")
        if re.search(arguments.only, str(name)) and b"RUNSPEC" in deck.read_bytes():
            with tempfile.TemporaryDirectory() as scratch:
                kind, particulars = survey(
                    arguments.graytwin, deck, (arguments.keep or Path(scratch)) / name, arguments.seconds
                )
            counts[kind] += 1
            print(f"| `{name}` | {kind} | {particulars} |", flush=True)
    print(", ".join(f"{kind}: {count}" for kind, count in counts.most_common()))


if __name__ == "__main__":
    main()
