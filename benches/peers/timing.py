"""Times a command as a whole process, and Storm by its own clock.

A run ends in one of three ways: with an answer, with `subprocess.TimeoutExpired`, or with `Failed`.
A failure says nothing about speed, so no script may count it as a timeout.
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

# samlc's exit status when it has reached a limit.
AT_A_LIMIT = 3


class Failed(Exception):
    """A tool has crashed, or refused its input."""

    def __init__(self, done: subprocess.CompletedProcess[str]) -> None:
        lines = (done.stderr or done.stdout).strip().splitlines()
        super().__init__(f"status {done.returncode}: {lines[-1][:200] if lines else 'no message'}")
        self.status = done.returncode


def output_of(command: list[str], limit: float | None = None) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=limit)
    if done.returncode != 0:
        raise Failed(done)
    return done.stdout


def timed(command: list[str], runs: int) -> tuple[float, Any]:
    """The median seconds, and the JSON that the command printed."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        output = output_of(command)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), json.loads(output)


def storm(arguments: list[str], runs: int, limit: float | None = None) -> tuple[float, Any]:
    """The median seconds without Python's start-up, and the value."""
    command = [sys.executable, str(Path(__file__).with_name("storm.py")), *arguments]
    # Storm prints its warnings before the result.
    results = [json.loads(output_of(command, limit).splitlines()[-1]) for _ in range(runs)]
    return statistics.median(result["seconds"] for result in results), results[0]["value"]
