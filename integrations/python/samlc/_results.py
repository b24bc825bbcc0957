"""What all results share: their JSON, their table and their picture."""

from __future__ import annotations

import html
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._errors import Diagnostic

if TYPE_CHECKING:
    import pandas

Json: TypeAlias = dict[str, Any]
Row: TypeAlias = dict[str, object]
SHOWN_ROWS = 15
OUTWARDS = {"lower": ROUND_FLOOR, "upper": ROUND_CEILING}


@dataclass(frozen=True)
class Bounded:
    """A number with its bounds."""

    value: float
    lower: float
    upper: float

    def __float__(self) -> float:
        return self.value


def bounded(record: Json) -> Bounded:
    return Bounded(float(record["value"]), float(record["lower"]), float(record["upper"]))


def any_bounded(record: Json | None) -> Bounded | None:
    return None if record is None else bounded(record)


def columns(name: str, number: Bounded | None) -> Row:
    parts = (number.value, number.lower, number.upper) if number else (None, None, None)
    return dict(zip((name, f"{name} lower", f"{name} upper"), parts, strict=True))


def single(value: Any) -> Any:
    """JSON has no infinity, so samlc writes it as a string."""
    return float(value) if value in ("inf", "-inf") else value


def fraction(text: str | None) -> Fraction | None:
    if text is None or text.endswith("inf"):
        return None
    # `int` refuses a string of more than 4,300 digits, and a `Decimal` does not.
    numerator, _, denominator = text.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))


def cell(column: str, value: object) -> str:
    """Seven digits. A bound is rounded outwards, so that it stays one."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if rounding := OUTWARDS.get(column.rpartition(" ")[2]):
        value = float(Context(7, rounding).create_decimal(repr(value)))
    return f"{value:.7g}"


class Result(ABC):
    """The result of an analysis. It prints as a table, and in a notebook also shows its picture."""

    def __init__(self, reply: _native.Reply) -> None:
        self.json: Json = json.loads(reply.json)
        """Every detail, in the fields that the command's `--json` has."""
        self.diagnostics = tuple(Diagnostic(*remark) for remark in reply.diagnostics)
        self.page = reply.page
        """With `report=True`: the whole report, as HTML."""
        self.picture = reply.picture
        """With `report=True`: the report's pictures, as SVG."""

    @abstractmethod
    def rows(self) -> list[Row]:
        """The table, with one dictionary for each row."""

    def to_pandas(self) -> pandas.DataFrame:
        """The table as a data frame. Only this needs pandas."""
        import pandas

        return pandas.DataFrame(self.rows())

    def _caption(self) -> str:
        """What the table cannot say."""
        return ""

    def _cells(self) -> tuple[list[list[str]], str]:
        """The heading and the first rows, and a line to go below."""
        rows = self.rows()
        names = list(dict.fromkeys(name for row in rows for name in row))
        cells = [[cell(name, row.get(name)) for name in names] for row in rows[:SHOWN_ROWS]]
        rest = f"And {len(rows) - SHOWN_ROWS:,} more rows. " if len(rows) > SHOWN_ROWS else ""
        return [names, *cells], (rest + self._caption()).strip()

    def __repr__(self) -> str:
        cells, caption = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, caption]).strip()

    def _repr_html_(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row) + "</tr>"

        (names, *rows), caption = self._cells()
        table = f"<table>{line('th', names)}{''.join(line('td', row) for row in rows)}</table>"
        return f'{table}<p>{html.escape(caption)}</p><div style="max-width:760px">{self.picture or ""}</div>'
