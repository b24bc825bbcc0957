"""Times a command as a whole process, and Storm by its own clock."""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any


def timed(command: list[str], runs: int) -> tuple[float, Any]:
    """The median seconds, and the JSON that the command printed."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        output = subprocess.run(command, capture_output=True, check=True).stdout
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), json.loads(output)


def storm(arguments: list[str], runs: int, limit: float | None = None) -> tuple[float, Any]:
    """The median seconds without Python's start-up, and the value."""
    command = [sys.executable, str(Path(__file__).with_name("storm.py")), *arguments]
    outputs = [subprocess.run(command, capture_output=True, check=True, timeout=limit).stdout for _ in range(runs)]
    # Storm prints its warnings before the result.
    results = [json.loads(output.splitlines()[-1]) for output in outputs]
    return statistics.median(result["seconds"] for result in results), results[0]["value"]
