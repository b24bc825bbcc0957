"""Exceptions and warnings, which carry samlc's diagnostics."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from types import FrameType

from . import _native


@dataclass(frozen=True)
class Diagnostic:
    """An error, a warning or a note. As a string it is what the command prints, with the source line."""

    severity: str
    code: str
    message: str
    position: tuple[int, int] | None
    """The line and the column, from 1."""
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text.rstrip()


class SamlcError(Exception):
    """The model, a property or the data is at fault.

    >>> try:
    ...     samlc.parse(pumps).query("P=? [F dyr]")
    ... except samlc.SamlcError as error:
    ...     error.diagnostics[0].code, error.diagnostics[0].position
    ('unknown-name', (1, 8))
    """

    def __init__(self, diagnostics: Iterable[Diagnostic], bounds: tuple[float, float] | None = None) -> None:
        self.diagnostics = tuple(diagnostics)
        self.bounds = bounds
        """Guaranteed bounds on the value, if a query got as far as that."""
        super().__init__(self.diagnostics, bounds)

    def __str__(self) -> str:
        return "\n" + "\n".join(map(str, self.diagnostics))


class LimitError(SamlcError):
    """A limit of time or states was reached, or the precision could not be."""


class SamlcWarning(UserWarning):
    """A warning about the model or the question."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


class Infeasible(Exception):
    """An objective function raises this, with the reason, to reject a design."""


def error_of(failure: _native.Failure) -> SamlcError:
    remarks, bounds, is_limit = failure.args
    kind = LimitError if is_limit else SamlcError
    return kind([Diagnostic(*remark) for remark in remarks], bounds)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Each warning names the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for diagnostic in diagnostics:
        if diagnostic.severity != "note":
            warnings.warn(SamlcWarning(diagnostic), stacklevel=level)
