"""Test that graytwin's copy of each deck in a folder is the same model as the deck.

The copy must parse to the same keywords and items in OPM's parser, but for the requests for output. With --runs, OPM
Flow runs the deck, and a copy in which every control is set to the deck's own value: both must have the same report
times and totals. It needs opm, resfo and flow, and `cargo build --example copy_deck`.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

import numpy as np
import resfo
from deck_items import first_difference, keywords, parse

sys.path.insert(0, str(Path(__file__).parent / "calibration"))
from flow_decks import FLAGS, SERIAL, TOTALS, WELLS, XWEL_STRIDE  # noqa: E402

# Of the largest total of a kind.
TOLERANCE = 1e-4
Finding = tuple[str, str]


class Refused(Exception):
    """graytwin says why it makes no copy, or has no twin."""


def write_copy(program: str, deck: Path, folder: Path, *more: str) -> Path:
    done = subprocess.run([program, str(deck), str(folder), *more], capture_output=True, text=True)
    if done.returncode == 1:
        raise Refused(" ".join(done.stderr.replace(str(deck), deck.name).split())[-300:])
    done.check_returncode()
    return folder / f"{deck.stem.upper()}.DATA"


def parsed(deck: Path) -> list[tuple[str, str]] | str:
    try:
        return keywords(parse(deck))
    except (RuntimeError, ValueError, IndexError) as error:
        return " ".join(str(error).split())[:200]


def parsed_apart(deck: Path) -> list[tuple[str, str]] | str:
    """The keywords, or why there are none. On some errors the parser ends its process."""
    try:
        with ProcessPoolExecutor(1) as pool:
            return pool.submit(parsed, deck).result()
    except BrokenProcessPool:
        return "the parser stops"


def compare_parses(program: str, deck: Path, scratch: Path) -> Finding:
    original = parsed_apart(deck)
    if isinstance(original, str):
        return "opm does not parse the deck", original
    copy = parsed_apart(write_copy(program, deck, scratch / "parsed"))
    difference = copy if isinstance(copy, str) else first_difference(original, copy)
    return ("PARSES OTHERWISE", difference) if difference else ("parses the same", "")


def flow(deck: Path, output: Path, seconds: int) -> str | None:
    """Why Flow gave no run. The limit is on CPU time, so that a busy machine changes no result."""
    output.mkdir(parents=True, exist_ok=True)
    command = ["prlimit", f"--cpu={seconds}", "flow", str(deck), f"--output-dir={output}", *FLAGS]
    done = subprocess.run(command, env={**os.environ, **SERIAL}, capture_output=True)
    return None if done.returncode == 0 else "Flow takes too long" if done.returncode == -9 else "Flow fails"


def run_original(deck: Path, work: Path, seconds: int) -> str | None:
    record = work / "original.json"
    if not record.exists():
        start = time.monotonic()
        failure = flow(deck, work / "original", seconds)
        record.write_text(json.dumps({"failure": failure, "seconds": time.monotonic() - start}))
    failure = json.loads(record.read_text())["failure"]
    return failure


def arrays(output: Path, pattern: str) -> list[tuple[str, Any]]:
    files = sorted(path for path in output.iterdir() if re.fullmatch(pattern, path.suffix))
    return [(name.strip(), values) for path in files for name, values in resfo.read(path)]


def results(output: Path) -> tuple[list[float], dict[tuple[str, float], Any]]:
    """The report times; and by kind and time, the totals of the summary and those of the wells in the restarts."""
    specification = dict(arrays(output, r"\.F?SMSPEC"))
    names = [bytes(name, "ascii") if isinstance(name, str) else name for name in specification.get("KEYWORDS", [])]
    rows: list[Any] = []
    starts_report = True
    for name, values in arrays(output, r"\.(F?UNSMRY|[AS]\d{4})"):
        if name == "PARAMS":
            rows[len(rows) - (not starts_report) :] = [values]
        starts_report = name == "SEQHDR" or (starts_report and name != "PARAMS")
    totals: dict[tuple[str, float], Any] = {}
    for kind in {name for name in names if re.fullmatch(rb"[FW][OWG][PI]T *", name)}:
        totals |= {(kind.decode().strip(), float(row[0])): row[[name == kind for name in names]] for row in rows}
    step: dict[str, Any] = {}
    for name, values in arrays(output, r"\.(F?UNRST|[FX]\d{4})"):
        step[name] = values
        if name == "XWEL" and step["INTEHEAD"][WELLS] > 0:
            wells = values.reshape(-1, step["INTEHEAD"][XWEL_STRIDE])[: step["INTEHEAD"][WELLS]]
            for kind, column in [("oil", 0), ("water", 1), ("gas", 2), ("injected water", 5), ("injected gas", 6)]:
                totals[kind, float(step["DOUBHEAD"][0])] = wells[:, TOTALS + column]
    return [float(row[0]) for row in rows], totals


def compare_results(original: Path, copy: Path) -> Finding:
    (times, totals), (copy_times, copy_totals) = results(original), results(copy)
    if times != copy_times:
        return "RUNS OTHERWISE", f"{len(times)} report times against {len(copy_times)}"
    shared = totals.keys() & copy_totals.keys()
    scales = {kind: 1.0 for kind, _ in shared}
    for kind, when in shared:
        scales[kind] = max(scales[kind], np.abs(totals[kind, when]).max())
    gaps = [(np.abs(totals[key] - copy_totals[key]).max() / scales[key[0]], key) for key in shared]
    if not gaps:
        return "the same times, with no totals to compare", ""
    gap, (kind, when) = max(gaps)
    return "runs the same" if gap <= TOLERANCE else "RUNS OTHERWISE", f"{gap:.0e} in {kind} at time {when:g}"


def compare_runs(program: str, deck: Path, work: Path, scratch: Path, seconds: int) -> Finding:
    if failure := run_original(deck, work, seconds):
        return failure, ""
    # The controls come from the deck's own output or, if that is too thin, from the plain copy's.
    cause = ""
    for source in (work / "original", scratch / "plain" / "output"):
        if not source.exists() and (failure := flow(write_copy(program, deck, source.parent), source, 3 * seconds)):
            return "RUNS OTHERWISE", f"{failure} on the plain copy"
        try:
            copy = write_copy(program, deck, scratch / "set", "--run", str(source))
            break
        except Refused as refusal:
            cause = str(refusal)
    else:
        kind, particulars = compare_results(work / "original", source)
        return f"{kind}, with no controls set", f"{particulars}; {cause}"
    if failure := flow(copy, copy.parent / "output", 3 * seconds):
        return "RUNS OTHERWISE", failure
    kind, particulars = compare_results(work / "original", copy.parent / "output")
    return kind, particulars + (cause and f"; from its own output: {cause}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("copy_deck")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", action="store_true", help="compare Flow's runs, in place of the parsed keywords")
    parser.add_argument("--seconds", type=int, default=60, help="of CPU time, for Flow to finish a deck")
    parser.add_argument("--only", default="", help="a pattern for the decks' paths")
    parser.add_argument("--keep", type=Path, help="a folder for the decks' own runs, which a later survey then reuses")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for deck in sorted(arguments.folder.resolve().rglob("*.DATA")):
        name = deck.relative_to(arguments.folder.resolve()).with_suffix("")
        if not re.search(arguments.only, str(name)) or b"RUNSPEC" not in deck.read_bytes():
            continue
        with tempfile.TemporaryDirectory() as folder:
            program, scratch = arguments.copy_deck, Path(folder)
            try:
                if arguments.runs:
                    work = (arguments.keep or scratch) / name
                    kind, particulars = compare_runs(program, deck, work, scratch, arguments.seconds)
                else:
                    kind, particulars = compare_parses(program, deck, scratch)
            except Refused as refusal:
                kind, particulars = "refused", str(refusal)
        counts[kind] += 1
        print(f"| `{name}` | {kind} | {particulars} |", flush=True)
    print("; ".join(f"{kind}: {count}" for kind, count in counts.most_common()))
    sys.exit(any("OTHERWISE" in kind for kind in counts))


if __name__ == "__main__":
    main()
