"""The results of `sweep` and `optimize`, and objectives that Python computes."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, SupportsFloat, TypeAlias

from . import _native
from ._call import Keywords
from ._errors import Infeasible
from ._results import Json, Result, Row, single

Function: TypeAlias = Callable[[dict[str, Any]], SupportsFloat]
Objectives: TypeAlias = str | Iterable[str] | Mapping[str, str | Function]


@dataclass(frozen=True)
class Trial:
    """A design with its values, or with the reason why it has none."""

    design: dict[str, Any]
    values: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    reason: str | None


def trial(record: Json) -> Trial:
    values = record.get("objectives") or record.get("values") or {}
    bounds = record.get("bounds") or {}
    return Trial(
        record["design"],
        {name: single(value) for name, value in values.items()},
        {name: (float(lower), float(upper)) for name, (lower, upper) in bounds.items()},
        record.get("reason"),
    )


def row(own: Trial) -> Row:
    return {**own.design, **own.values, **({"reason": own.reason} if own.reason else {})}


class Sweep(Result):
    """Properties over ranges of constants."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.trials = [trial(record) for record in self.json["rows"]]

    def rows(self) -> list[Row]:
        return [row(own) for own in self.trials]


class Front(Result):
    """The designs that no evaluated design dominates."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.points = [trial(record) for record in self.json["front"]]
        self.infeasible = [trial(record) for record in self.json["infeasible"]]
        self.evaluations: int = self.json["evaluations"]
        self.complete: bool = self.json["complete"]
        """Whether every design was evaluated, so that this is the true front."""

    def rows(self) -> list[Row]:
        return [row(own) for own in self.points]

    def _caption(self) -> str:
        rest = "which are all" if self.complete else "so better ones may exist"
        return f"From {self.evaluations:,} designs, {rest}."


def for_native(name: str, function: Function) -> Callable[[str], float | str]:
    """The native module passes JSON, and takes a text as the reason against a design."""

    def evaluate(design: str) -> float | str:
        try:
            value = float(function(json.loads(design)))
        except Infeasible as reason:
            return str(reason) or f"`{name}` rejects it"
        return f"`{name}` is not a number" if math.isnan(value) else value

    return evaluate


def objectives(sense: str, wanted: Objectives) -> Keywords:
    if not isinstance(wanted, Mapping):
        return {sense: [wanted] if isinstance(wanted, str) else list(wanted)}
    return {
        sense: [f"{name} := {own}" for name, own in wanted.items() if isinstance(own, str)],
        f"{sense}_functions": [(name, for_native(name, own)) for name, own in wanted.items() if callable(own)],
    }
