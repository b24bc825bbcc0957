"""Sets `samlc pctl` beside Storm on the benchmark set's `cluster` and `majority`.

Usage: continuous_time.py SAMLC SHARED
"""

import math
import sys
from pathlib import Path

from timing import storm, timed

CASES = [
    ("cluster", "N=2", 'S=? ["premium"]', 9),
    ("cluster", "N=32", 'R{"time_not_min"}=? [C<=2000]', 1),
    ("majority", "", "P=? [F<=2100 (EE > 40 & CC < 20)]", 1),
]


def main() -> None:
    samlc, shared = sys.argv[1], Path(sys.argv[2])
    print(f"{'case':16}{'Storm s':>10}{'samlc s':>10}{'speed-up':>10}")
    for name, constants, question, runs in CASES:
        arguments = [str(shared / "conformance/models/qvbs" / f"{name}.prism"), question]
        arguments += ["--const", constants] if constants else []
        ours, output = timed([samlc, "pctl", *arguments, "--json"], runs)
        theirs, their_value = storm(shared, arguments, runs)
        value = output["results"][0]["value"]
        if not math.isclose(value, their_value, rel_tol=1e-5):
            sys.exit(f"{name}: samlc gives {value}, and Storm {their_value}")
        print(f"{name + ' ' + constants:16}{theirs:10.4f}{ours:10.4f}{theirs / ours:10.1f}", flush=True)


if __name__ == "__main__":
    main()
