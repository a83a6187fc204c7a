"""A gradient's true error, beside what graytwin said of it."""

import math
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Outcome:
    error: float
    estimate: float  # infinite if graytwin made none
    verdict: str
    terms: dict[str, tuple[float, float]] = field(repr=False)  # each source's signal, and what that counts for

    @staticmethod
    def of(answer: dict[str, Any], truth: dict[str, Any]) -> "Outcome":
        got = {control["name"]: control["gradient"] for control in answer["controls"]}
        gap = math.hypot(*(got[control["name"]] - control["gradient"] for control in truth["controls"]))
        size = math.hypot(*(control["gradient"] for control in truth["controls"]))
        terms = {one["source"]: (one["signal"], one["error"]) for one in answer["error_sources"]}
        return Outcome(
            gap / size if size else math.inf, answer["estimated_error"] or math.inf, answer["verdict"], terms
        )
