"""The results of `check` and of queries."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, overload

from . import _native
from ._errors import SamlcError
from ._results import Bounded, Json, Result, Row, bounded, columns, fraction, single


class Summary(Result):
    """A model without errors. A size is `None` if the model was not built whole."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        states = self.json.get("states")
        self.type: str | None = self.json.get("type")
        self.states: int | None = None if states is None else int(states)
        self.transitions: int | None = self.json.get("transitions")

    def rows(self) -> list[Row]:
        return [{"type": self.type, "states": self.states, "transitions": self.transitions}]


@dataclass(frozen=True)
class Pareto:
    """The corners of a trade-off, which lie within `gap` of the true curve."""

    objectives: tuple[str, ...]
    points: tuple[tuple[Bounded, ...], ...]
    gap: float


def pareto(record: Json) -> Pareto:
    points = tuple(tuple(map(bounded, point)) for point in record["points"])
    return Pareto(tuple(record["objectives"]), points, record["gap"])


class Answer(Result):
    """The answer to one property. The true value lies between `lower` and `upper`."""

    def __init__(self, reply: _native.Reply, redraw: Callable[[], str | None] | None = None) -> None:
        super().__init__(reply)
        record = self.json
        self.property: str = record["property"]
        self.name: str | None = record.get("name")
        self.exact: Fraction | None = fraction(record.get("exact"))
        """With `exact=True`, unless the value is infinite."""
        self.value: float | Fraction | bool | None = single(record["value"]) if self.exact is None else self.exact
        """`None` for a Pareto curve, and for initial states that disagree."""
        self.lower: float | None = single(record["lower"])
        self.upper: float | None = single(record["upper"])
        self.pareto = pareto(record["pareto"]) if record.get("pareto") else None
        self.trace: list[Json] | None = record["trace"]["steps"] if record.get("trace") else None
        """With `trace=True`: the steps, each with its `changes`."""
        self.strategy = reply.text
        """With `strategy=True`: the CSV that `--strategy` writes."""
        self._redraw = redraw

    def __float__(self) -> float:
        if self.value is None:
            raise ValueError(f"{self.property} has no single value")
        return float(self.value)

    def __bool__(self) -> bool:
        if not isinstance(self.value, bool):
            raise TypeError(f"{self.property} is not known to be true or false")
        return self.value

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_redraw": None}

    def rows(self) -> list[Row]:
        if self.pareto:
            named = (zip(self.pareto.objectives, point, strict=True) for point in self.pareto.points)
            return [{key: value for pair in point for key, value in columns(*pair).items()} for point in named]
        return [{"property": self.name or self.property, "value": self.value, "lower": self.lower, "upper": self.upper}]

    def _repr_html_(self) -> str:
        # A curve takes longer than its last point, so it is drawn only when somebody looks.
        if self.picture is None and self._redraw:
            with suppress(SamlcError):
                self.picture = self._redraw()
            self._redraw = None
        return super()._repr_html_()


class Answers(Result, Sequence[Answer]):
    """The answers to several properties, in order. One that has a name can be picked by it."""

    def __init__(self, replies: list[_native.Reply]) -> None:
        self._answers = [Answer(reply) for reply in replies]
        first = self._answers[0] if replies else None
        self.json = {"results": [answer.json for answer in self._answers]}
        self.diagnostics = () if first is None else first.diagnostics
        self.page = None if first is None else first.page
        self.picture = None if first is None else first.picture

    def __len__(self) -> int:
        return len(self._answers)

    @overload
    def __getitem__(self, key: int | str) -> Answer: ...
    @overload
    def __getitem__(self, key: slice) -> list[Answer]: ...
    def __getitem__(self, key: int | str | slice) -> Answer | list[Answer]:
        if isinstance(key, str):
            return {answer.name or answer.property: answer for answer in self._answers}[key]
        return self._answers[key]

    def rows(self) -> list[Row]:
        return [row for answer in self._answers for row in answer.rows()]
