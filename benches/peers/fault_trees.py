"""Sets `samlc pctl` beside SCRAM on static fault trees, and beside Storm on dynamic ones.

Usage: fault_trees.py SAMLC CASES.jsonl [TEXT]

Each line of the cases has a `model` beside that file, a `command` and a `property`. TEXT picks the
models whose name holds it. A peer that takes too long counts with its time limit. One that
crashes is listed as failed, and does not count.
"""

import json
import math
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import stormpy
import stormpy.dft
from timing import Failed, output_of, timed

RUNS = 5
# A peer that takes this many seconds is not run again.
SLOW = 2.0
LIMIT = 60.0

Timing = tuple[float, float]


def scram(model: Path, hours: str) -> Timing | None:
    """As a whole process, as samlc is."""
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", "--ccf", "true"]
    start = time.perf_counter()
    try:
        report = output_of([*command, "--mission-time", hours, str(model)], LIMIT)
    except subprocess.TimeoutExpired:
        return None
    seconds = time.perf_counter() - start
    return seconds, float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', report)[0])


def analyse(model: Path, hours: str) -> Timing:
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = True
    start = time.perf_counter()
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(model)))
    question = stormpy.parse_properties(f'Pmax=? [F<={hours} "failed"]')
    value = stormpy.dft.analyze_dft(tree, question, environment=environment)[0]
    return time.perf_counter() - start, value


def warm(model: Path, hours: str) -> Timing:
    runs = [analyse(model, hours)]
    while len(runs) < RUNS and runs[0][0] < SLOW:
        runs.append(analyse(model, hours))
    return sorted(runs)[len(runs) // 2]


def storm(model: Path, hours: str) -> Timing | None:
    """In a process of its own, so that a crash is seen. Its clock starts once Storm is loaded."""
    try:
        output = output_of([sys.executable, __file__, "--storm", str(model), hours], LIMIT)
    except subprocess.TimeoutExpired:
        return None
    seconds, value = json.loads(output.splitlines()[-1])
    return seconds, value


def peer(model: Path, hours: str) -> Timing | None:
    if model.suffix == ".dft":
        return storm(model, hours)
    first = scram(model, hours)
    if first is None or first[0] > SLOW:
        return first
    runs = [first, *filter(None, (scram(model, hours) for _ in range(RUNS - 1)))]
    return sorted(runs)[len(runs) // 2]


def main() -> None:
    samlc, listing, wanted = sys.argv[1], Path(sys.argv[2]), "".join(sys.argv[3:])
    gains = []
    print(f"{'tree':24}{'peer ms':>10}{'samlc ms':>10}{'speed-up':>10}")
    for case in map(json.loads, listing.read_text().splitlines()):
        model = listing.parent / case["model"]
        if case["command"] != "pctl" or wanted not in model.name:
            continue
        ours, output = timed([samlc, "pctl", str(model), case["property"], "--json"], RUNS)
        value = output["results"][0]["value"]
        try:
            theirs, their_value = peer(model, re.findall(r"=(\d+) h", case["property"])[0]) or (LIMIT, value)
        except Failed as failure:
            print(f"{model.stem:24}{'failed':>10}{1e3 * ours:10.1f}  {failure}", flush=True)
            continue
        gains.append(theirs / ours)
        remark = "  stopped" if theirs == LIMIT else ""
        if not math.isclose(value, their_value, rel_tol=1e-4):
            remark = f"  samlc gives {value}, and the peer {their_value}"
        print(f"{model.stem:24}{1e3 * theirs:10.1f}{1e3 * ours:10.1f}{gains[-1]:10.1f}{remark}", flush=True)
    print(f"geometric mean of the speed-up: {statistics.geometric_mean(gains):.1f}")


if __name__ == "__main__":
    if sys.argv[1] == "--storm":
        print(json.dumps(warm(Path(sys.argv[2]), sys.argv[3])))
    else:
        main()
