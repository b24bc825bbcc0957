"""The results of `critical_sets`, `fmea` and `safety`."""

from __future__ import annotations

from dataclasses import dataclass

from . import _native
from ._estimates import percentiles
from ._results import Bounded, Json, Result, Row, any_bounded, bounded, columns


@dataclass(frozen=True)
class CriticalSet:
    """Failure modes that together can cause the hazard, and of which none can be spared."""

    modes: frozenset[str]
    probability: Bounded
    share: float | None


@dataclass(frozen=True)
class Importance:
    """The importance measures of one failure mode."""

    birnbaum: Bounded | None
    fussell_vesely: Bounded | None
    risk_achievement: Bounded | None
    risk_reduction: Bounded | None


def sets(record: Json) -> list[CriticalSet]:
    """The likeliest first."""
    found = [CriticalSet(frozenset(own["modes"]), bounded(own["probability"]), own["share"]) for own in record["sets"]]
    return sorted(found, key=lambda own: -own.probability.value)


def importance(record: Json) -> dict[str, Importance]:
    measures = Importance.__dataclass_fields__
    rows = record.get("importance") or []
    return {row["mode"]: Importance(*(any_bounded(row[measure]) for measure in measures)) for row in rows}


class CriticalSets(Result):
    """The minimal critical sets of a hazard, the likeliest first."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.sets = sets(self.json)
        self.total = int(self.json["total"])
        """How many sets there are, also where only the likeliest are listed."""
        self.complete: bool = self.json["complete"]
        """Whether it is proved that there is no further set."""
        self.design_fault: bool = self.json["design_fault"]
        """Whether the hazard can come without any failure."""
        self.probability = any_bounded(self.json["probability"])
        self.importance = importance(self.json)
        """With `importance=True`, by failure mode."""

    def rows(self) -> list[Row]:
        return [
            {"modes": ", ".join(sorted(own.modes)), "order": len(own.modes), "share": own.share}
            | columns("probability", own.probability)
            for own in self.sets
        ]

    def _caption(self) -> str:
        fault = "The hazard can come without any failure. " if self.design_fault else ""
        return f"{fault}Sets in all: {self.total:,}{'' if self.complete else ', and larger ones may exist'}."


def mode_rows(record: Json) -> list[Row]:
    def effects(mode: Json) -> Row:
        pairs = zip(record["hazards"], mode["effects"], strict=True)
        return {f"{own['hazard']} {key}": value for own, effect in pairs for key, value in effect.items()}

    return [{key: mode[key] for key in ("mode", "rate", "per", "order")} | effects(mode) for mode in record["modes"]]


class Fmea(Result):
    """Each failure mode with its rate, and its effects on each hazard."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.probabilities: dict[str, Bounded | None] = {
            own["hazard"]: any_bounded(own["probability"]) for own in self.json["hazards"]
        }
        self.single_points: list[str] = [mode["mode"] for mode in self.json["modes"] if mode["order"] == 1]
        """The modes that alone can cause some hazard."""

    def rows(self) -> list[Row]:
        return mode_rows(self.json)


@dataclass(frozen=True)
class Hazard:
    """What `safety` found about one hazard."""

    probability: Bounded | None
    per_hour: Bounded | None
    sil: int | None
    """1 to 4, or 0 for none."""
    sets: list[CriticalSet]
    complete: bool
    importance: dict[str, Importance]
    percentiles: dict[float, Bounded]
    """Where constants are uncertain."""


def hazard(record: Json) -> Hazard:
    return Hazard(
        any_bounded(record["probability"]),
        any_bounded(record["per_hour"]),
        record["sil"],
        sets(record),
        record["complete"],
        importance(record),
        percentiles(record["uncertainty"]) if record["uncertainty"] else {},
    )


class Assessment(Result):
    """All findings about the hazards of a system."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.hazards: dict[str, Hazard] = {record["hazard"]: hazard(record) for record in self.json["hazards"]}
        self.fmea = mode_rows(self.json["fmea"])

    def rows(self) -> list[Row]:
        return [
            {"hazard": name, **columns("probability", own.probability), "SIL": own.sil, "sets": len(own.sets)}
            for name, own in self.hazards.items()
        ]
