"""What the functions return. `print` shows the command's summary, and `json` holds what `--json` prints."""

from __future__ import annotations

import html
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ._run import Array

Said = tuple[str, str, str | None]


@dataclass(frozen=True)
class Assumption:
    """Something that the twin takes for granted, and that a good fit does not vouch for."""

    what: str
    effect: str
    cure: str
    error: float | None
    """The share by which it may make the gradient wrong; `None` before there is a gradient."""
    sized: bool
    """Whether a rival twin gives that share."""


@dataclass(frozen=True)
class Diagnosis:
    """The field, the place and the time at which twin and data first part. `json["diagnosis"]` has its figures too."""

    sentence: str
    field: str | None
    """`None` if the twin cannot cross the interval at all."""
    interval: int
    times: list[float] | None
    """Of the interval's two frames; `None` for a steady run."""
    place: str
    is_local: bool
    wells: list[str]
    patches: list[str]
    cells: list[int]
    """The worst hundred at most, the worst first."""
    cell_count: int

    def __str__(self) -> str:
        return self.sentence


class Result:
    def __init__(self, said: Said) -> None:
        self.summary: str = said[0]
        self.json: dict[str, Any] = json.loads(said[1])
        self.assumptions: list[Assumption] = [
            Assumption(one["what"], one["effect"], one["cure"], one.get("error"), one["sized"])
            for one in self.json["assumptions"]
        ]

    def __repr__(self) -> str:
        return self.summary

    def _column(self, key: str) -> Array:
        return np.array([control[key] for control in self.json["controls"]], dtype=np.float64)


class Inspection(Result):
    """What a run holds, and what stands between it and a gradient."""

    def __init__(self, said: Said) -> None:
        super().__init__(said)
        self.format: str = self.json["format"]
        self.plugin: str | None = self.json["plugin"]
        self.times: Array = np.array(self.json["times"], dtype=np.float64)
        self.mesh: dict[str, Any] = self.json["mesh"]
        self.fields: dict[str, dict[str, Any]] = {field["name"]: field for field in self.json["fields"]}
        self.notes: list[str] = self.json["notes"]
        self.obstacles: list[str] = self.json["obstacles"]


class Judged(Result):
    """A result that rests on a gradient."""

    def __init__(self, said: Said, report: str | None = None) -> None:
        super().__init__(said)
        self.objective: float = self.json["objective"]
        self.estimated_error: float | None = self.json["estimated_error"]
        self.verdict: Literal["trusted", "doubtful", "unusable"] = self.json["verdict"]
        self.good_for: str | None = self.json["good_for"]
        self.reasons: list[str] = self.json["reasons"]
        found = self.json["diagnosis"]
        self.diagnosis: Diagnosis | None = (
            Diagnosis(**{key.name: found[key.name] for key in fields(Diagnosis)}) if found else None
        )
        self.files: list[Path] = [Path(name) for name in self.json["files"]]
        self.report: str | None = report

    def _repr_html_(self) -> str | None:
        """In a frame, so that the report's style stays out of the notebook."""
        if self.report is None:
            return None
        style = "width: 100%; height: 720px; border: 0"
        return f'<iframe sandbox title="graytwin report" style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'


class CheckResult(Judged):
    """A gradient beside the simulator's own differences. `complaint` says what to do unless they agree."""

    def __init__(self, said: Said) -> None:
        super().__init__(said)
        self.result: Literal["agrees", "inconclusive", "disagrees"] = self.json["result"]
        self.directions: list[dict[str, Any]] = self.json["directions"]
        self.complaint: str | None = said[2]


class OptimizeResult(Judged):
    """The best controls, `x`, and the simulator's objective there. The verdict is that of the least trusted step."""

    def __init__(self, said: Said) -> None:
        super().__init__(said)
        self.names: list[str] = [control["name"] for control in self.json["controls"]]
        self.x: Array = self._column("value")
        self.start_objective: float = self.json["start_objective"]
        self.stop: Literal["converged", "budget", "stalled"] = self.json["stop"]
        self.runs: int = self.json["runs"]
        self.steps: list[dict[str, Any]] = self.json["steps"]
        self.report = next((file.read_text("utf-8") for file in self.files if file.suffix == ".html"), None)
