"""Results whose bounds hold at a confidence level."""

from __future__ import annotations

from . import _native
from ._results import Bounded, Json, Result, Row, bounded, single


class Estimate(Result):
    """A confidence interval, from observed counts or from random runs."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.property: str = self.json["property"]
        self.value: float | None = single(self.json["value"])
        self.lower = float(self.json["lower"])
        self.upper = float(self.json["upper"])
        self.level: float = self.json["level"]
        self.verdict: str | None = self.json["verdict"]
        """For a property with a threshold: whether the interval decides it."""

    def rows(self) -> list[Row]:
        return [{key: getattr(self, key) for key in ("property", "value", "lower", "upper", "level", "verdict")}]


def percentiles(record: Json) -> dict[float, Bounded]:
    return {float(own["percentile"]): bounded(own) for own in record["percentiles"]}


class Spread(Result):
    """How a value spreads under the uncertain constants."""

    def __init__(self, reply: _native.Reply) -> None:
        super().__init__(reply)
        self.percentiles = percentiles(self.json)
        """By percent. The bounds hold at the `level`."""
        self.level: float = self.json["level"]
        self.mean = float(self.json["mean"])
        self.samples = reply.samples
        self.converged: bool = self.json["converged"]
        self.variance_shares: dict[str, float] = self.json["variance_shares"]

    def rows(self) -> list[Row]:
        return [{"percentile": percent, **vars(own)} for percent, own in self.percentiles.items()]

    def _caption(self) -> str:
        return f"From {self.json['samples']:,} samples. The bounds hold with {100 * self.level:g}% confidence."
