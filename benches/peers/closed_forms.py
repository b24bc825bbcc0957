"""Sets `samlc param` beside Storm, and times `samlc confidence` on the largest FX model of the fragmentation paper.

Usage: closed_forms.py SAMLC CASES.jsonl...

Each line of the cases has an `id`, a `model` beside that file, and a `property`.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import Failed, storm, timed

STORM_LIMIT = 10


def storm_seconds(model: Path, question: str) -> str:
    try:
        seconds, _ = storm(["parametric", str(model), question], 1, STORM_LIMIT)
        return f"{seconds:.3f}"
    except subprocess.TimeoutExpired:
        return f"> {STORM_LIMIT}"
    except Failed as failure:
        print(f"{model.name}: Storm failed with {failure}", file=sys.stderr)
        return "failed"


def observed(model: str) -> str:
    """Gives each open probability of an FX model counts. Those that one state chooses among form one group."""
    counts = [("x", "600 400"), ("y", "300 600 100"), ("z", "270 530 200")]
    counts += [(f"z{operation}", "300 250 200 150 100") for operation in range(1, 7)]
    counts += [
        (f"p{operation}{service}", f"{1000 - 5 * service} {5 * service}")
        for operation in range(1, 7)
        for service in range(1, 6)
    ]
    model = re.sub(r"(?m)^const double \w+ *;", "", model)
    model = re.sub(r"\b(x|p\d\d)\b", r"\g<1>1", model)
    model = re.sub(r"\bz(\d\d)\b", r"pick\1", model)
    return model + "".join(f"\nparam double {re.sub(r'^z(?=.)', 'pick', name)} = {seen};" for name, seen in counts)


def time_confidence(samlc: str, largest: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "fx.prism"
        model.write_text(observed(largest.read_text()))
        seconds, output = timed([samlc, "confidence", str(model), "P=? [F state=10]", "--json"], 3)
        result = output["results"][0]
        print(f"{largest.stem}, all observed: [{result['lower']}, {result['upper']}] in {seconds:.3f} s")


def main() -> None:
    samlc = sys.argv[1]
    print(f"{'case':22}{'operations':>11}{'samlc ms':>10}{'Storm s':>10}")
    for cases in map(Path, sys.argv[2:]):
        for case in map(json.loads, cases.read_text().splitlines()):
            model = cases.parent / case["model"]
            seconds, output = timed([samlc, "param", str(model), case["property"], "--json"], 9)
            theirs = storm_seconds(model, case["property"])
            print(
                f"{case['id']:22}{output['results'][0]['operations']:11}{1000 * seconds:10.1f}{theirs:>10}", flush=True
            )
            if model.stem == "fx-prob-5":
                time_confidence(samlc, model)


if __name__ == "__main__":
    main()
