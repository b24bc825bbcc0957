"""How far a long analysis has come."""

from __future__ import annotations

import sys
import time
from dataclasses import dataclass

QUIET_SECONDS = 0.5


@dataclass(frozen=True)
class Progress:
    """What the `progress` option's function is given, some twenty times a second."""

    activity: str
    done: int
    total: int | None
    bounds: tuple[float, float] | None
    """Guaranteed bounds on the value so far."""

    def __str__(self) -> str:
        count = f"{self.done:,} of {self.total:,}" if self.total else f"{self.done:,}"
        bounds = f", between {self.bounds[0]:.3g} and {self.bounds[1]:.3g}" if self.bounds else ""
        return f"{self.activity}: {count}{bounds}"


def is_notebook() -> bool:
    return "ipykernel" in sys.modules


def is_watched() -> bool:
    return is_notebook() or (sys.stderr is not None and sys.stderr.isatty())


class StatusLine:
    """One line on standard error, which is rewritten in place and left empty."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.width = 0

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() - self.start > QUIET_SECONDS:
            self.write(str(progress))

    def write(self, text: str) -> None:
        print(text.ljust(self.width), end="\r", file=sys.stderr, flush=True)
        self.width = len(text)

    def clear(self) -> None:
        if self.width:
            self.write("")
