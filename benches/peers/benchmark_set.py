"""Sets `samlc pctl` beside the best of Storm's engines, on each family of the QComp 2020 benchmarks.

Usage: benchmark_set.py SAMLC FOLDER [CASE...]

FOLDER holds the models at any depth, as a checkout of the Quantitative Verification Benchmark Set does
(https://qcomp.org/benchmarks; Hartmanns, Klauck, Parker, Quatmann and Ruijters; CC-BY 4.0).
The cases in `benchmark_set.tsv` are from that set.

Storm is "over N" only if one of its engines was still working then. If none was, the row says
"failed", and is no win. Each failure's message goes to standard error.
"""

import csv
import math
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from timing import AT_A_LIMIT, Failed, storm, timed

ENGINES = ["hybrid", "sparse", "dd"]
MOST_SECONDS = 60.0
# Storm is stopped at this multiple of samlc's time, or after the least seconds if that is later.
LEAD = 2.0
LEAST_SECONDS = 3.0
# Storm's clock starts after Python's start-up.
START_UP = 0.5


def with_samlc(samlc: str, model: Path, case: dict[str, str]) -> tuple[float, float] | None:
    """The seconds and the value, or `None` at a limit. Any other failure ends the benchmark."""
    command = [samlc, "pctl", str(model), "--json", "--time-limit", str(MOST_SECONDS)]
    command += ["--prop", case["property"]] if model.suffix == ".jani" else [case["property"]]
    command += ["--const", case["constants"]] if case["constants"] else []
    try:
        seconds, output = timed(command, 1)
    except Failed as failure:
        if failure.status != AT_A_LIMIT:
            raise
        return None
    return seconds, output["results"][0]["value"]


@dataclass
class StormResult:
    # The seconds, the value and the name of the fastest engine.
    best: tuple[float, float, str] | None = None
    # The engines that crashed or refused the model.
    failed: list[str] = field(default_factory=list)


def with_storm(model: Path, case: dict[str, str], limit: float) -> StormResult:
    result = StormResult()
    for engine in ENGINES:
        try:
            seconds, value = storm([engine, str(model), case["property"], case["constants"]], 1, limit + START_UP)
        except subprocess.TimeoutExpired:
            continue
        except Failed as failure:
            print(f"{case['case']}: Storm's {engine} engine failed with {failure}", file=sys.stderr)
            result.failed.append(engine)
            continue
        if seconds < limit:
            result.best, limit = (seconds, value, engine), seconds
    return result


def row(samlc: str, folder: Path, case: dict[str, str]) -> str:
    model = next(folder.rglob(case["file"]), None) or sys.exit(f"{folder} has no {case['file']}")
    ours = with_samlc(samlc, model, case)
    limit = min(max(LEAD * ours[0], LEAST_SECONDS), MOST_SECONDS) if ours else MOST_SECONDS
    theirs = with_storm(model, case, limit)
    cells = [case["case"], f"{ours[0]:.2f}" if ours else "none"]
    if theirs.best:
        cells += [f"{theirs.best[0]:.2f}", theirs.best[2]]
    else:
        cells += ["failed" if theirs.failed == ENGINES else f"over {limit:.0f}", ""]
    cells.append(", ".join(theirs.failed))
    if ours and theirs.best and not math.isclose(ours[1], theirs.best[1], rel_tol=1e-5):
        cells.append(f"samlc gives {ours[1]}, and Storm {theirs.best[1]}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    samlc, folder, wanted = sys.argv[1], Path(sys.argv[2]), sys.argv[3:]
    print("| Case | samlc, s | Storm, s | Its engine | Its engines that failed |")
    with Path(__file__).with_suffix(".tsv").open() as cases:
        for case in csv.DictReader(cases, delimiter="\t", quoting=csv.QUOTE_NONE):
            if not wanted or any(case["case"].startswith(name) for name in wanted):
                print(row(samlc, folder, case), flush=True)


if __name__ == "__main__":
    main()
