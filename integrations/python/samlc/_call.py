"""The options of every analysis, and their way to the native module."""

from __future__ import annotations

import codecs
import difflib
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Literal, TypeAlias, TypedDict, TypeVar

from . import _native
from ._errors import error_of
from ._progress import Progress, StatusLine, is_watched

T = TypeVar("T")
Location: TypeAlias = str | os.PathLike[str]
Keywords: TypeAlias = dict[str, object]
UPPER_LIMITS = dict.fromkeys(["precision", "level", "tolerance", "gap"], 1.0) | dict.fromkeys(
    ["time_limit", "max_states", "threads", "top"], math.inf
)


class Options(TypedDict, total=False):
    """The keywords that every analysis takes. Each does what the command's flag of that name does."""

    constants: Mapping[str, object]
    """Numbers, fractions, Booleans or texts. For `sweep` and `optimize`, also lists, ranges and arrays."""
    observations: Location | Iterable[Location]
    """CSV files of counts, or logs."""
    precision: float
    engine: Literal["explicit", "partial", "modular", "symbolic"]
    reduce: Literal["all", "symmetry", "dead-variables", "none"]
    solver: Literal["squaring", "steps", "tiles", "biases", "excursions", "elimination", "product"]
    assume_large: bool
    explain: bool
    """Whether each plan is among the result's `diagnostics`."""
    nominal: bool
    max_states: int
    time_limit: float
    """In seconds."""
    threads: int
    report: bool
    """Whether the result has a `page` and a `picture`. In a notebook it has them by default."""
    progress: bool | Callable[[Progress], object]
    """By default it is shown on a terminal and in a notebook."""


def spelled(value: object) -> str:
    """A value as samlc's language writes it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return "{" + ",".join(map(spelled, value)) + "}"
    return str(value)


def settings(values: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(name, spelled(value)) for name, value in values.items()]


def read(path: Location) -> tuple[str, str]:
    """The name and the text of a file, in any encoding that a spreadsheet writes."""
    data = Path(path).read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return os.fspath(path), data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        return os.fspath(path), data.decode("cp1252", errors="replace")


def given(keywords: Mapping[str, object]) -> Keywords:
    return {key: value for key, value in keywords.items() if value is not None and value is not False}


def check_names(options: Options) -> None:
    for key in options.keys() - Options.__optional_keys__:
        similar = difflib.get_close_matches(key, Options.__optional_keys__, n=1)
        hint = f"did you mean {similar[0]!r}?" if similar else f"a constant is set by constants={{{key!r}: ...}}"
        raise TypeError(f"there is no option {key!r}; {hint}")


def check_ranges(keywords: Keywords) -> None:
    for key, most in UPPER_LIMITS.items():
        value = keywords.get(key)
        if isinstance(value, int | float) and not 0 < value < most:
            raise ValueError(f"{key} must lie between 0 and {most}, and not be {value}")


def call(work: Callable[[Keywords], T], options: Options, **more: object) -> T:
    """Runs some native work. `more` has the keywords that only this analysis takes."""
    check_names(options)
    keywords = given({**more, **options})
    check_ranges(keywords)
    if "constants" in keywords:
        keywords["constants"] = settings(options["constants"])
    if "observations" in keywords:
        paths = options["observations"]
        files = [paths] if isinstance(paths, str | os.PathLike) else paths
        keywords["observations"] = [read(path) for path in files]
    line = StatusLine()
    if progress := options.get("progress", is_watched()):
        watch = progress if callable(progress) else line
        keywords["progress"] = lambda *parts: watch(Progress(*parts))
    try:
        return guarded(lambda: work(keywords))
    finally:
        line.clear()


def guarded(work: Callable[[], T]) -> T:
    try:
        return work()
    except _native.Failure as failure:
        error = error_of(failure)
    # Raised out here, it does not hold on to the native exception, which cannot be pickled.
    raise error
