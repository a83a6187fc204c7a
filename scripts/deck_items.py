"""A deck as OPM's own parser reads it (PyPI's `opm`), in a form in which a copy can be compared with it."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

from opm.io.parser import ParseContext, Parser, action

# A keyword's name, and its records as the parser prints them.
Keyword = tuple[str, str]

# What Flow lets pass.
FORGIVEN = ["PARSE_RANDOM_SLASH", "PARSE_MISSING_DIMS_KEYWORD", "PARSE_LONG_KEYWORD"]
# These only ask for output, which a copy does in its own way.
REQUESTS = {"RPTRST", "RPTSOL", "RPTSCHED", "RPTONLY", "SUMTHIN", "INIT", "FMTOUT", "NOGGF", "SUMMARY"}
ADDED_VECTORS = {"TIMESTEP", "WBHP", "WWIR", "WCIR"}


def printed(part: Any) -> str:
    return " ".join(str(part).split())


def parse(path: Path) -> Any:
    return Parser().parse(str(path), ParseContext([(kind, action.ignore) for kind in FORGIVEN]))


def keywords(deck: Any) -> list[Keyword]:
    """Without the requests for output and the names of grid files, and with one keyword to a report step."""
    found: list[Keyword] = []
    for keyword in deck:
        if keyword.name == "TSTEP":
            found += [("TSTEP", repr(days)) for days in keyword[0][0].get_raw_data_list()]
        elif keyword.name == "DATES":
            found += [("DATES", printed(record)) for record in keyword]
        elif keyword.name == "GDFILE":
            found.append(("GDFILE", keyword[0][1].get_str(0)))
        elif keyword.name not in REQUESTS:
            found.append((keyword.name, printed(keyword)))
    # A copy's own vectors stand last in SUMMARY.
    end = next((at for at, (name, _) in enumerate(found) if name == "SCHEDULE"), 0)
    while end and found[end - 1][0] in ADDED_VECTORS:
        end -= 1
        del found[end]
    return found


def first_difference(original: list[Keyword], copy: list[Keyword]) -> str | None:
    for number, (ours, theirs) in enumerate(zip_longest(original, copy), 1):
        if ours != theirs:
            return f"keyword {number} is {str(ours)[:200]} in the deck, and {str(theirs)[:200]} in the copy"
    return None
