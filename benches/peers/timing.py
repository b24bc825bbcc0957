"""Times a command as a whole process."""

import json
import statistics
import subprocess
import time
from typing import Any


def timed(command: list[str], runs: int, limit: float | None = None) -> tuple[float, Any]:
    """The median seconds, and the JSON that the command printed."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        output = subprocess.run(command, capture_output=True, check=True, timeout=limit).stdout
        seconds.append(time.perf_counter() - start)
    # Storm prints its warnings before the result.
    return statistics.median(seconds), json.loads(output[(b"\n" + output).index(b"\n{") :])
